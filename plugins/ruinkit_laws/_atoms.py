"""Integrals over atoms. Their transform costs no more for a million of them than for a few hundred.

Within a bin no wider than `1 / |s|`, `exp(-s x)` is a short Taylor series, so the atoms there count only through
their moments about its left edge. The moments are kept, and those of wider bins follow from them.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ruinkit.numerics import Array

TERMS = 19
"""The next term of the series is below rounding."""
FEW = 64
"""So few atoms are summed one by one."""
BLOCK = 1 << 18
FADED = 60.0
"""Atoms that are damped by so many e-folds more than the first add nothing, however light that is."""


def running(terms: Array) -> Array:
    """0, then the partial sums, in extended precision where the machine has it."""
    return np.append(0.0, np.cumsum(terms, dtype=np.longdouble)).astype(float)


class Bins(NamedTuple):
    """The bins of one width that hold any atom."""

    width: float
    edges: Array
    moments: Array
    """Row k sums the masses times `t**k / k!`, where t is an atom's place in its bin from 0 to 1."""

    def widened(self, width: float) -> "Bins":
        """Every term is positive, so nothing cancels."""
        edges = np.floor(self.edges / width) * width
        starts, offset = np.flatnonzero(np.diff(edges, prepend=-1.0)), (self.edges - edges) / width
        own = self.moments * (self.width / width) ** np.arange(len(self.moments))[:, None]
        moments, factor = np.zeros((TERMS, len(starts))), np.ones(len(edges))
        for k in range(TERMS):
            part = np.add.reduceat(own[: TERMS - k] * factor, starts, axis=1)
            moments[k : k + len(part)] += part
            factor *= offset
            factor /= k + 1
        return Bins(width, edges[starts], moments)


class Atoms:
    """Increasing amounts, with masses that sum to 1."""

    def __init__(self, amounts: Array, masses: Array) -> None:
        self.amounts, self.masses = amounts, masses
        self._bins = {0.0: Bins(0.0, amounts, masses[None])}

    @cached_property
    def above(self) -> Array:
        """The mass from each atom on, and then 0."""
        tails = running(self.masses[::-1])[::-1]
        return tails / tails[0]

    @cached_property
    def _mean_below(self) -> Array:
        return running(self.amounts * self.masses)

    @cached_property
    def _stop_loss_at_atoms(self) -> Array:
        return running((np.diff(self.amounts) * self.above[1:-1])[::-1])[::-1]

    def index(self, x: Array) -> Array:
        """How many atoms are at most x."""
        return self.amounts.searchsorted(x, "right")

    def moment(self, order: float) -> float:
        return (self.masses * self.amounts**order).sum()

    def limited_mean(self, x: Array) -> Array:
        index = self.index(x)
        return self._mean_below[index] + x * self.above[index]

    def stop_loss(self, x: Array) -> Array:
        index = self.index(x)
        following = np.minimum(index, len(self.amounts) - 1)
        return self._stop_loss_at_atoms[following] + (self.amounts[following] - x) * self.above[index]

    def laplace(self, s: Array) -> Array:
        return self._mean_of(s, less_one=False)

    def sf_transform(self, s: Array) -> Array:
        return np.where(s == 0, self._mean_below[-1], -self._mean_of(s, less_one=True) / s)

    def _binned(self, width: float) -> Bins:
        if width not in self._bins:
            narrower = self._bins[max(each for each in list(self._bins) if each < width)]
            self._bins[width] = narrower.widened(width)
        return self._bins[width]

    def _widths(self, s: Array) -> Array:
        """For each s, a power of 4 up to `1 / |s|`, or 0 where bins would hold too few atoms to be worth it."""
        if len(self.amounts) <= FEW:
            return np.zeros(len(s))
        widths = 4.0 ** np.floor(np.log2(np.minimum(1 / np.abs(s), 4 * self.amounts[-1])) / 2)
        bulk = self.amounts[len(self.amounts) * 3 // 4] - self.amounts[len(self.amounts) // 4]
        return np.where(widths * len(self.amounts) > 4 * bulk, widths, 0.0)

    def _mean_of(self, s: Array, less_one: bool) -> Array:
        """`E[exp(-sX)]`, or that less 1 without the cancellation at small s."""
        result, widths = np.empty_like(s), self._widths(s)
        for width in np.unique(widths):
            bins, points = self._binned(float(width)), np.flatnonzero(widths == width)
            slowest = s.real[points].min()
            count = bins.edges.searchsorted(bins.edges[0] + FADED / slowest if slowest > 0 else math.inf, "right")
            edges, moments = bins.edges[:count], bins.moments[:, :count]
            for part in np.array_split(points, max(1, min(len(points), len(points) * count // BLOCK))):
                exponents = -np.outer(s[part], edges)
                at_edges = special.expm1(exponents) if less_one else np.exp(exponents)
                result[part] = at_edges @ moments[0]
                if width:
                    later = (at_edges + 1 if less_one else at_edges) @ moments[1:].T
                    result[part] += (later * np.vander(-s[part] * width, TERMS, increasing=True)[:, 1:]).sum(1)
            if less_one:
                result[points] -= bins.moments[0, count:].sum()
        return result
