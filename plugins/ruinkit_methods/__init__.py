"""Methods: one module, or one small package, each."""

import ruinkit as rk

from ._beekman_bowers import BeekmanBowers
from ._collocation import Collocation
from ._cramer_lundberg import CramerLundberg, Lundberg, Tijms
from ._de_vylder import DeVylder
from ._dufresne_gerber import DufresneGerber
from ._exact import Exact
from ._fourier import Fourier
from ._laplace import Laplace
from ._lattice import Lattice
from ._recursive import Recursive, RecursiveBounds
from ._subexponential import Subexponential

__all__ = [
    "BeekmanBowers",
    "Collocation",
    "CramerLundberg",
    "DeVylder",
    "DufresneGerber",
    "Exact",
    "Fourier",
    "Laplace",
    "Lattice",
    "Lundberg",
    "Recursive",
    "RecursiveBounds",
    "Subexponential",
    "Tijms",
]


@rk.hookimpl
def ruinkit_methods() -> list[type[rk.Method]]:
    return [globals()[name] for name in __all__]
