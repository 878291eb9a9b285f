"""Numerical tools for plugins. Nothing here knows of insurance."""

from ._adapt import geometric_edges, local_scale, resolve, subdivide, with_found_jumps
from ._arrays import EPS, TINY, Array
from ._chebyshev import Rule, rule
from ._damped import damped_integrals
from ._inversion import Bromwich, invert_laplace
from ._long_series import SeriesSum, spectrum
from ._markov import propagate, stationary_law
from ._piecewise import Piecewise
from ._roots import bracketed_root, unit_mass_tilt
from ._series import log1p
from ._tail import Tail
from ._units import common_unit

__all__ = [
    "EPS",
    "TINY",
    "Array",
    "Bromwich",
    "Piecewise",
    "Rule",
    "SeriesSum",
    "Tail",
    "bracketed_root",
    "common_unit",
    "damped_integrals",
    "geometric_edges",
    "invert_laplace",
    "local_scale",
    "log1p",
    "propagate",
    "resolve",
    "rule",
    "spectrum",
    "stationary_law",
    "subdivide",
    "unit_mass_tilt",
    "with_found_jumps",
]
