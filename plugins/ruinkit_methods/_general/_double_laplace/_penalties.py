"""A penalty w(y) on the deficit, as `ω(x) = E[w(X - x); X > x]`: its mean if a claim meets a surplus of x."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cache

import numpy as np

import ruinkit as rk
from ruinkit.numerics import Array, Bromwich, Piecewise, damped_integrals, spectrum

FADED = 45.0
"""A table of ω reaches so many e-folds of the slowest damping."""


class Penalty(ABC):
    at_oscillation: float
    """w(0)."""
    finest: float
    """The width of the narrowest feature that ω has besides those of the claims."""

    @abstractmethod
    def transform(self, s: Array) -> Array:
        """That of ω, for s right of 0."""

    @abstractmethod
    def spectrum(self, series: Bromwich, of_sf: Array) -> Array:
        """The same at every node of a long series, where the claims' `sf_transform` is `of_sf`."""

    def jumping_part(self, u: Array) -> Array | None:
        """The integral of ω up to u, if ω jumps where the claims have atoms."""
        return None

    def size(self, model: rk.Process, u: float, t: float) -> float:
        """About the most that the expected penalty can be, up to a few times this surplus and horizon."""
        return 1.0

    def relative_error(self) -> float:
        return 0.0


class AtMost(Penalty):
    """A deficit of at most y. ω is the claims' survival function, less that of their excess over y."""

    at_oscillation = 1.0

    def __init__(self, claims: rk.Law, y: float) -> None:
        self.claims, self.finest = claims, y
        self.excess = rk.Deductible(claims, deductible=y, per_loss=True)

    def transform(self, s: Array) -> Array:
        return self.claims.sf_transform(s) - self.excess.sf_transform(s)

    def spectrum(self, series: Bromwich, of_sf: Array) -> Array:
        return of_sf - self.excess.sf_spectrum(series)

    def jumping_part(self, u: Array) -> Array:
        return self.claims.limited_mean(u) - self.excess.limited_mean(u)


class Power(Penalty):
    """A whole power of the deficit. ω is the claims' survival function, integrated from above that many times."""

    at_oscillation, finest = 0.0, math.inf

    def __init__(self, claims: rk.Law, order: int) -> None:
        self.claims, self.order, self._table = claims, order, cache(self._integrated)
        self._relative_error = 0.0

    def _integrated(self, reach: float) -> Piecewise:
        table, length = self.claims.sf_table(reach), self.claims.typical_size / 16
        for k in range(1, self.order + 1):
            end = table.edges[-1]
            beyond = float(self.claims.stop_loss(end) if k == 1 else self.claims.excess_moment(end, k))
            table = damped_integrals(table, [0.0], [0, 1], gain=k, length=length, start=(beyond, 0.0))[0]
        self._relative_error = max(self._relative_error, table.error @ table.widths / table.integrals().sum())
        return table

    def _upto(self, reach: float) -> Piecewise:
        """One table serves many ranges, so that the transforms at the roots and on the contour are of one function."""
        size = self.claims.typical_size
        return self._table(size * 2.0 ** (16 * max(math.ceil(math.log2(reach / size) / 16), 1))).upto(reach)

    def transform(self, s: Array) -> Array:
        return self._upto(FADED / s.real.min()).transform(s)

    def spectrum(self, series: Bromwich, of_sf: Array) -> Array:
        return spectrum(lambda step, size, count: self._upto(step * size).cell_moments(step, size, count), series)

    def size(self, model: rk.Process, u: float, t: float) -> float:
        """The most, over x, of the chance of a claim above x times its mean penalty."""
        table = self._upto(5 * (u + model.premium * t) + self.claims.typical_size)
        x = table.edges[:-1]
        return float((table(x) / np.maximum(self.claims.sf(x), 1 / (1 + 5 * model.claim_rate * t))).max())

    def relative_error(self) -> float:
        return self._relative_error


def penalties_of(query: rk.Query) -> Iterator[tuple[Penalty | None, Array]]:
    """Each with the points that it serves. None stands for a penalty of 1."""
    claims = query.model.claims
    if len(query.y):
        for (y,), points in query.groups("y"):
            yield (AtMost(claims, y) if claims.sf(np.array([y]))[0] > 1e-200 else None), points
    elif len(query.order):
        for (order,), points in query.groups("order"):
            yield Power(claims, int(order)), points
    else:
        yield None, np.arange(len(query.u))
