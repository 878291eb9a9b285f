"""Claims that are truncated by a threshold and censored by limits, and their likelihood under a law."""

import math
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np
from scipy import special

from .._model._law import Law
from ..numerics import Array

LEAST_LOG_TAIL = -1e5
"""The logarithm of the least chance of a reported claim. Below it, rounding in the logarithms would pass for gain."""
LEAST_LOG_VALUE = math.log(1e-300)
"""A value below this that is not computed as a logarithm has lost its digits."""
HALF_WIDTH = 1e-5
"""The relative step of the difference that stands in for a missing density. It balances rounding and truncation."""


class Tally(NamedTuple):
    """Distinct amounts in increasing order, and how many claims each stands for."""

    amounts: Array
    counts: Array

    def grouped(self, groups: int) -> "Tally":
        """The means of about so many groups. They are small at both ends, where single claims decide a fit."""
        if len(self.amounts) <= groups:
            return self
        ranks = np.cumsum(self.counts) - self.counts / 2
        odds = special.logit(ranks / self.counts.sum())
        group = np.unique(((odds - odds[0]) / np.ptp(odds) * groups).round(), return_inverse=True)[1]
        counts = np.bincount(group, self.counts)
        return Tally(np.bincount(group, self.counts * self.amounts) / counts, counts)


def _log_sf(law: Law, x: Array) -> Array:
    logarithm = law.log_sf(x)
    return np.where(logarithm > LEAST_LOG_VALUE, logarithm, -math.inf) if type(law).log_sf is Law.log_sf else logarithm


def _log_pdf(law: Law, x: Array) -> Array:
    if type(law).log_pdf is not Law.log_pdf:
        return law.log_pdf(x)
    if type(law).pdf is not Law.pdf:
        logarithm = law.log_pdf(x)
        return np.where(logarithm > LEAST_LOG_VALUE, logarithm, -math.inf)
    # A difference is far quicker than the table behind the fallback.
    before, after = _log_sf(law, x * (1 - HALF_WIDTH)), _log_sf(law, x * (1 + HALF_WIDTH))
    return (before + after) / 2 + np.log((before - after) / (2 * HALF_WIDTH * x))


class Likelihood(NamedTuple):
    exact: Tally
    censored: Tally
    threshold: float

    def grouped(self, groups: int) -> "Likelihood":
        return Likelihood(self.exact.grouped(groups), self.censored.grouped(groups), self.threshold)

    def __call__(self, law: Law) -> float:
        """Its logarithm, which is `-inf` where the law makes a claim impossible or floating point fails."""
        with np.errstate(all="ignore"):
            tails = _log_sf(law, np.append(np.nextafter(self.censored.amounts, 0), self.threshold))
            if not tails[-1] > LEAST_LOG_TAIL:
                return -math.inf
            total = self.exact.counts @ (_log_pdf(law, self.exact.amounts) - tails[-1])
            total += self.censored.counts @ (tails[:-1] - tails[-1])
        return float(total) if np.isfinite(total) else -math.inf


@attrs.frozen(eq=False, slots=False)
class Sample:
    """Amounts in increasing order. They are reported only from `threshold`, and none exceeds its limit."""

    amounts: Array
    limits: Array
    threshold: float

    def at(self, index: Array) -> "Sample":
        return Sample(self.amounts[index], self.limits[index], self.threshold)

    @cached_property
    def censored(self) -> Array:
        return self.amounts >= self.limits

    @cached_property
    def likelihood(self) -> Likelihood:
        parts = self.amounts[~self.censored], self.amounts[self.censored]
        exact, censored = (Tally(*np.unique(part, return_counts=True)) for part in parts)
        return Likelihood(exact, censored, self.threshold)

    @cached_property
    def survival(self) -> tuple[Array, Array]:
        """The distinct exact amounts, and Kaplan and Meier's estimate of the survival function there."""
        x, counts = self.likelihood.exact
        return x, np.cumprod(1 - counts / (len(self.amounts) - self.amounts.searchsorted(x)))
