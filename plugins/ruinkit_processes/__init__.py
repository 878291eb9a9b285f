"""Risk processes."""

import ruinkit as rk

from ._discrete_time import DiscreteTime
from ._erlang import ErlangRenewal
from ._poisson import Classical, Perturbed

__all__ = ["Classical", "DiscreteTime", "ErlangRenewal", "Perturbed"]


@rk.hookimpl
def ruinkit_processes() -> list[type[rk.Process]]:
    return [globals()[name] for name in __all__]
