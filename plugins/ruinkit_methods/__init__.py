"""Methods: one module, or one small package, each."""

import ruinkit as rk

from ._beekman_bowers import BeekmanBowers
from ._collocation import Collocation
from ._cramer_lundberg import CramerLundberg, Lundberg, Tijms
from ._de_vylder import DeVylder
from ._double_laplace import DoubleLaplace
from ._dufresne_gerber import DufresneGerber
from ._exact import Exact
from ._fourier import Fourier
from ._garcia import Garcia
from ._laplace import Laplace
from ._lattice import Lattice
from ._leung import Leung
from ._monte_carlo import MonteCarlo
from ._recursive import Recursive, RecursiveBounds
from ._seal import Seal
from ._subexponential import Subexponential

__all__ = [
    "BeekmanBowers",
    "Collocation",
    "CramerLundberg",
    "DeVylder",
    "DoubleLaplace",
    "DufresneGerber",
    "Exact",
    "Fourier",
    "Garcia",
    "Laplace",
    "Lattice",
    "Leung",
    "Lundberg",
    "MonteCarlo",
    "Recursive",
    "RecursiveBounds",
    "Seal",
    "Subexponential",
    "Tijms",
]


@rk.hookimpl
def ruinkit_methods() -> list[type[rk.Method]]:
    return [globals()[name] for name in __all__]
