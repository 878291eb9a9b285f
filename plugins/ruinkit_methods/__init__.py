"""Methods: one module, or one small package, each."""

import ruinkit as rk

from ._dickson1995._dufresne_gerber import DufresneGerber
from ._dickson1995._recursive import Recursive, RecursiveBounds
from ._garcia2003._garcia import Garcia
from ._garcia2003._seal import Seal
from ._general._collocation import Collocation
from ._general._double_laplace import DoubleLaplace
from ._general._exact import Exact
from ._general._lattice import Lattice
from ._general._matrix_laplace import MatrixLaplace
from ._general._monte_carlo import MonteCarlo
from ._general._periodwise import Periodwise
from ._general._risk_measures._approximations import NormalApproximation, NormalPower, TranslatedGamma
from ._general._risk_measures._direct import Direct
from ._general._subexponential import Subexponential
from ._general._time_laplace import TimeLaplace
from ._general._uniformisation import Uniformisation
from ._leung2023._leung import Leung
from ._lima2002._fourier import Fourier
from ._lima2002._laplace import Laplace
from ._seixas2012._beekman_bowers import BeekmanBowers
from ._seixas2012._cramer_lundberg import CramerLundberg, Lundberg, Tijms
from ._seixas2012._de_vylder import DeVylder

__all__ = [
    "BeekmanBowers",
    "Collocation",
    "CramerLundberg",
    "DeVylder",
    "Direct",
    "DoubleLaplace",
    "DufresneGerber",
    "Exact",
    "Fourier",
    "Garcia",
    "Laplace",
    "Lattice",
    "Leung",
    "Lundberg",
    "MatrixLaplace",
    "MonteCarlo",
    "NormalApproximation",
    "NormalPower",
    "Periodwise",
    "Recursive",
    "RecursiveBounds",
    "Seal",
    "Subexponential",
    "Tijms",
    "TimeLaplace",
    "TranslatedGamma",
    "Uniformisation",
]


@rk.hookimpl
def ruinkit_methods() -> list[type[rk.Method]]:
    return [globals()[name] for name in __all__]
