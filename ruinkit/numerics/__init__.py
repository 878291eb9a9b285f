"""Numerical tools for plugins. Nothing here knows of insurance."""

from ._adapt import geometric_edges, local_scale, resolve, subdivide, tabulate
from ._chebyshev import EPS, TINY, Array, Rule, rule
from ._damped import damped_integrals
from ._inversion import Bromwich, invert_laplace
from ._markov import propagate
from ._piecewise import Piecewise
from ._renewal import convolution_powers, geometric_filter, solve_renewal, unit_mass_tilt
from ._roots import bracketed_root, complex_roots, roots_in_disc
from ._series import cumulants_from_moments, log1p
from ._tail import Tail

__all__ = [
    "EPS",
    "TINY",
    "Array",
    "Bromwich",
    "Piecewise",
    "Rule",
    "Tail",
    "bracketed_root",
    "complex_roots",
    "convolution_powers",
    "cumulants_from_moments",
    "damped_integrals",
    "geometric_edges",
    "geometric_filter",
    "invert_laplace",
    "local_scale",
    "log1p",
    "propagate",
    "resolve",
    "roots_in_disc",
    "rule",
    "solve_renewal",
    "subdivide",
    "tabulate",
    "unit_mass_tilt",
]
