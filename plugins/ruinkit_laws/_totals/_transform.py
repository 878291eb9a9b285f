"""A total's transform, which is exact, and the range of the total that follows from it."""

import math
from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

import ruinkit as rk
from ruinkit.numerics import Array

from .._base import Transforms, ratio
from .._counts import log_one_less
from ._bands import Fall
from ._remainder import Chernoff

LOG_TAIL = math.log(1e-18)
"""The logarithm of the probability that may lie beyond an end of the total's range."""


class Leaf(NamedTuple):
    """A law that is no total itself, and the mean number of its amounts in the total."""

    law: rk.Law
    expected: float


def log_transform_of(law: rk.Law, fall: Fall) -> Array:
    return law._log_transform(fall) if isinstance(law, Transformed) else log_one_less(fall(law))


def leaves_of(law: rk.Law) -> list[Leaf]:
    return law._leaves if isinstance(law, Transformed) else [Leaf(law, 1.0)]


class Transformed(Transforms):
    @abstractmethod
    def _log_transform(self, fall: Fall) -> Array:
        """The logarithm of its Laplace transform, from 1 less that of each of its `_leaves`."""

    @property
    @abstractmethod
    def _leaves(self) -> list[Leaf]: ...

    def _log_laplace(self, s: Array) -> Array:
        return self._log_transform(lambda law: s * law.sf_transform(s))

    def _laplace(self, s: Array) -> Array:
        logarithm = self._log_laplace(s)
        return np.where(np.isnan(logarithm), math.inf, np.exp(logarithm))

    def _sf_transform(self, s: Array) -> Array:
        found = ratio(-special.expm1(self._log_laplace(s)), s, self.mean)
        return np.where(np.isnan(found), math.inf, found)

    def _chance(self, of_leaf: Callable[[rk.Law], Any]) -> Array:
        """That each of its amounts meets a condition, which one of a leaf does with the chance `of_leaf`."""
        return np.exp(self._log_transform(lambda law: 1 - np.atleast_1d(of_leaf(law))))

    @cached_property
    def _at_zero(self) -> float:
        return float(self._chance(lambda law: law.cdf(np.zeros(1)))[0])

    @cached_property
    def typical_size(self) -> float:
        return (
            sum(law.typical_size * max(expected, 1.0) for law, expected in self._leaves)
            if self.mean == math.inf
            else self.mean
        )

    @cached_property
    def _largest_leaf(self) -> float:
        return max(law.typical_size for law, _ in self._leaves)

    @cached_property
    def _lower_tail(self) -> tuple[Array, Array]:
        """Some s, and the logarithm of the transform at each. By Chernoff, `cdf(x)` is at most `exp(s x)` times it."""
        s = np.geomspace(1 / max(self.typical_size, self._largest_leaf), 8 / self._largest_leaf, 48)
        return s, self._log_laplace(s)

    @cached_property
    def _lower_end(self) -> tuple[float, float]:
        """The amount below which the total all but never lies, and the length over which its tail falls there."""
        s, logarithm = self._lower_tail
        ends = (LOG_TAIL - logarithm) / s
        return max(float(ends.max()), 0.0), 1 / float(s[ends.argmax()])

    @cached_property
    def _chernoff(self) -> Chernoff | None:
        if not (abscissa := self.mgf_abscissa):
            return None
        shares = np.append(np.geomspace(1e-8, 0.7, 90), 1 - np.geomspace(0.3, 1e-4, 23)[1:])
        rates, found = min(abscissa, 60 / self._largest_leaf) * shares, [np.empty(0)]
        with suppress(rk.NotApplicableError), np.errstate(all="ignore"):
            for part in np.array_split(rates, 14):
                found.append(self._log_laplace(-part))
        log_mgf = np.concatenate(found)
        count = int(np.append(np.isfinite(log_mgf) & (log_mgf < 1e30), False).argmin())
        return Chernoff(rates[:count], log_mgf[:count]) if count > 1 else None
