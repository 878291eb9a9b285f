"""Risk processes."""

import ruinkit as rk

from ._discrete_time import DiscreteTime, Projection
from ._erlang import ErlangRenewal
from ._modulated import MarkovModulated
from ._poisson import Classical, Perturbed
from ._renewal import Renewal
from ._varying_premium import WithDividends, WithInterest

__all__ = [
    "Classical",
    "DiscreteTime",
    "ErlangRenewal",
    "MarkovModulated",
    "Perturbed",
    "Projection",
    "Renewal",
    "WithDividends",
    "WithInterest",
]


@rk.hookimpl
def ruinkit_processes() -> list[type[rk.Process]]:
    return [globals()[name] for name in __all__]
