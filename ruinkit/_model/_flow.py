"""How a surplus moves between claims, if all that is known is its premium at each level."""

import math
from collections.abc import Callable

import numpy as np

from .._errors import InputError
from ..numerics import Array, geometric_edges, resolve

OCTAVES = 20, 80
"""The table runs from so many halvings of a typical claim to so many doublings."""
PARTS = 512
"""Of each panel. The time to cross a part is exact to about 1e-7, which no simulation can see."""


class Flow:
    """The time that the surplus takes to rise from 0 to each level, which turns a flow into a sum of times."""

    def __init__(self, premium: Callable[[Array], Array], breaks: Array, size: float) -> None:
        self._premium = premium
        unit = 2.0 ** round(math.log2(size))
        edges = geometric_edges(unit / 2.0 ** OCTAVES[0], unit * 2.0 ** OCTAVES[1], np.asarray(breaks, float))
        edges = resolve(self._slowness, edges, size).edges  # which closes in on any jump that is not declared
        self._levels = np.unique(np.linspace(edges[:-1], edges[1:], PARTS + 1))
        middles = (self._levels[:-1] + self._levels[1:]) / 2
        self._times = np.append(0.0, np.cumsum(np.diff(self._levels) * self._slowness(middles)))

    def _slowness(self, surplus: Array) -> Array:
        with np.errstate(over="ignore"):
            premium = np.broadcast_to(self._premium(surplus), surplus.shape)
        if not (premium > 0).all():
            where = np.argmin(premium > 0)
            raise InputError(f"premium_by_surplus must be positive, not {premium[where]:g} at {surplus[where]:g}")
        return 1 / np.minimum(premium, 1e300)

    def __call__(self, surplus: Array, time: Array) -> Array:
        moved = np.interp(np.interp(surplus, self._levels, self._times) + time, self._times, self._levels)
        return np.where(surplus < self._levels[-1], moved, surplus)
