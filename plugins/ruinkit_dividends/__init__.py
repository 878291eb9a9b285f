"""The scale function of a compound Poisson surplus, and what follows from it: reaching a level, and dividends."""

import ruinkit as rk
from ruinkit.quantities import Quantity

from ._exact import ScaleExact
from ._numerical import ScaleCollocation, ScaleLattice
from ._quantities import QUANTITIES, expected_dividends, optimal_barrier, reach_probability, scale_function
from ._simulation import BarrierSimulation

__all__ = [
    "BarrierSimulation",
    "ScaleCollocation",
    "ScaleExact",
    "ScaleLattice",
    "expected_dividends",
    "optimal_barrier",
    "reach_probability",
    "scale_function",
]


@rk.hookimpl
def ruinkit_quantities() -> list[Quantity]:
    return list(QUANTITIES)


@rk.hookimpl
def ruinkit_methods() -> list[type[rk.Method]]:
    return [ScaleExact, ScaleCollocation, ScaleLattice, BarrierSimulation]
