"""Totals: of a random number of claims, and of several independent lines."""

import math
from contextlib import suppress
from functools import cached_property, reduce
from typing import Self

import attrs
import numpy as np
from scipy import special

import ruinkit as rk
from ruinkit import fields
from ruinkit.numerics import Array, bracketed_root

from .._combined import as_tuple, is_law, least_abscissa
from .._counts import Counting, Listed, Poisson, is_count
from ._bands import Fall
from ._jumps import NOTHING, Jumps, compounded, convolved, likeliest_split
from ._listing import jumps_of, largest_jump_of
from ._total import Total
from ._transform import Leaf, leaves_of, log_transform_of

MOST_DRAWN = 1000
"""With more expected claims than this, a total is drawn from its own quantiles, and not claim by claim."""
BLOCK = 2**20
LEVELS = special.ndtr(np.linspace(-4, 4, 4001))
"""Between these, quantiles are interpolated for drawing, which moves the distribution by under 1e-7."""
MOST_LISTED = 300
"""The totals of more expected claims than this are too many to list."""


def _moment_series(law: rk.Law, order: int, unit: float) -> Array:
    """The moment generating function's first terms, in this unit."""
    return np.array([law.moment(k) / unit**k / math.factorial(k) for k in range(order + 1)])


@attrs.frozen
class Compound(Total):
    """The total of independent claims of one `law`, whose number has the law `counts`.

    Parameters:
        law: the law of each claim.
        counts: any law on the whole numbers, such as `Poisson`, `NegativeBinomial` or `Binomial`.

    A geometric number of exponential claims has a closed form: here `sf(x)` is `0.75 exp(-x / 4)`.

    >>> law = rk.Compound(rk.Exponential(rate=1), counts=rk.NegativeBinomial(size=1, mean=3))
    >>> np.round([law.mean, law.sf(4)], 6)
    array([3.     , 0.27591])
    """

    law: rk.Law = attrs.field(validator=is_law)
    counts: rk.Law = attrs.field(kw_only=True, validator=is_count)

    @classmethod
    def example(cls) -> Self:
        return cls(rk.Gamma(shape=2.5, rate=1), counts=Poisson(mean=3))

    @cached_property
    def _counting(self) -> Counting:
        return self.counts if isinstance(self.counts, Counting) else Listed(self.counts)

    def _log_transform(self, fall: Fall) -> Array:
        is_total = isinstance(self.law, Total)
        return self._counting._log_pgf(-special.expm1(log_transform_of(self.law, fall)) if is_total else fall(self.law))

    @cached_property
    def _leaves(self) -> list[Leaf]:
        return [Leaf(law, expected * self.counts.mean) for law, expected in leaves_of(self.law)]

    @property
    def _singles(self) -> list[tuple[float, rk.Law]]:
        return [(self._counting._pgf_slope(float(self.law.sf(np.zeros(1))[0])), self.law)]

    @property
    def _pairs(self) -> float:
        inner = self.law._pairs / self.counts.mean if isinstance(self.law, Total) else 0.0
        return self._counting._binomial_moment(2) / self.counts.mean**2 + inner

    @property
    def _missing(self) -> float:
        return super()._missing + self._counting._left_out

    @property
    def _largest(self) -> float:
        return float(self.counts.quantile(1) * self.law.quantile(1))

    @cached_property
    def _heights_of_claim(self) -> Array:
        return np.abs(self.law.laplace(-1j * self._revivals_of_leaves[0]))

    def _ripples(self, x: float) -> tuple[Array, Array]:
        """A small total has fewer claims than most, and so keeps more of their ripples."""
        (rates, heights), fewest = self._revivals_of_leaves, max(x / self.law.typical_size / 2, 2.0)
        taken = self.law.atoms[1].sum() ** fewest if self._all_jumps and self._all_jumps.amounts.any() else 0.0
        return rates, np.maximum(heights, self._heights_of_claim**fewest - taken)

    def _listed_jumps(self) -> Jumps | None:
        claim = jumps_of(self.law) if self.counts.mean <= MOST_LISTED else None
        return None if claim is None else compounded(claim, *self.counts.atoms)

    def _largest_jump(self, x: float) -> float:
        count, masses = math.ceil(min(x / self.law.typical_size, 1e12)), self.law.atoms[1]
        split = likeliest_split(max(count, 2), masses) if len(masses) else 0.0
        return split * float(self.counts.atoms[1].max()) if split > 1e-30 else 0.0

    def _whole_moment(self, order: int) -> float:
        if order == 1:
            return self.counts.mean * self.law.mean
        ways = [self._counting._binomial_moment(k) for k in range(1, order + 1)]
        if math.inf in (self.law.moment(order), ways[-1]):
            return math.inf
        claim, power, total = _moment_series(self.law, order, self.mean or 1.0), np.ones(1), 0.0
        for count in ways:
            power = np.convolve(power, np.append(0, claim[1:]))[: order + 1]
            total += count * power[order]
        return total * math.factorial(order) * np.power(self.mean, order)

    @cached_property
    def mgf_abscissa(self) -> float | None:
        own, of_counts = self.law.mgf_abscissa, self.counts.mgf_abscissa
        if own == 0 or of_counts == 0:
            return 0.0
        if own is None or of_counts is None:
            return None
        return own if of_counts == math.inf else self._pole(own, of_counts)

    def _pole(self, own: float, of_counts: float) -> float:
        """Where the claims' moment generating function reaches the end of the counts' generating function."""

        def excess(r: float) -> float:
            with suppress(rk.NotApplicableError):
                return min(math.log1p(r * float(self.law.sf_transform(-r))) - of_counts, 1e3)
            return 1e3

        top = min(own, 1.01 * of_counts / self.law.mean)  # by Jensen's inequality
        return top if excess(top) <= 0 else bracketed_root(excess, 0.0, top)

    @cached_property
    def _quantiles(self) -> Array:
        return self.quantile(LEVELS)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        if self.counts.mean > MOST_DRAWN:
            p = rng.random(math.prod(shape))
            totals, is_exact = (
                np.interp(p, LEVELS, self._quantiles),
                (p < LEVELS[0]) | (p > LEVELS[-1]) | bool(self._exact),
            )
            totals[is_exact] = self.quantile(p[is_exact])
            return totals.reshape(shape)
        counts = self.counts.draw((math.prod(shape),), rng).astype(int)
        totals = np.zeros(len(counts))
        for part in np.array_split(np.arange(len(counts)), counts.sum() // BLOCK + 1):
            part = part[counts[part] > 0]
            claims = self.law.draw((int(counts[part].sum()),), rng)
            totals[part] = np.add.reduceat(claims, counts[part].cumsum() - counts[part])
        return totals.reshape(shape)


@attrs.frozen
class Sum(Total):
    """The sum of independent amounts, one of each of `laws`.

    Parameters:
        laws: one or more laws, such as the totals of several lines of business.

    Here `sf(x)` is `2 exp(-x) - exp(-2 x)`.

    >>> law = rk.Sum([rk.Exponential(rate=1), rk.Exponential(rate=2)])
    >>> np.round([law.mean, law.sf(1)], 6)
    array([1.5     , 0.600424])
    """

    laws: tuple[rk.Law, ...] = attrs.field(converter=as_tuple, validator=fields.vector(is_law))

    @classmethod
    def example(cls) -> Self:
        return cls([rk.Gamma(shape=2.5, rate=1), rk.Exponential(rate=2)])

    def _log_transform(self, fall: Fall) -> Array:
        return reduce(np.add, (log_transform_of(law, fall) for law in self.laws))

    @cached_property
    def _leaves(self) -> list[Leaf]:
        return [leaf for law in self.laws for leaf in leaves_of(law)]

    @property
    def _singles(self) -> list[tuple[float, rk.Law]]:
        at_zero = [float(law.cdf(np.zeros(1))[0]) for law in self.laws]
        return [(math.prod(at_zero[:i] + at_zero[i + 1 :]), law) for i, law in enumerate(self.laws)]

    @property
    def _pairs(self) -> float:
        return max([1.0, *(law._pairs for law in self.laws if isinstance(law, Total))])

    @property
    def _largest(self) -> float:
        return sum(float(law.quantile(1)) for law in self.laws)

    def _listed_jumps(self) -> Jumps | None:
        total: Jumps | None = NOTHING
        for part in map(jumps_of, self.laws):
            total = None if total is None or part is None else convolved(total, part)
        return total

    def _largest_jump(self, x: float) -> float:
        return math.prod(largest_jump_of(law, x * law.typical_size / self.typical_size) for law in self.laws)

    def _whole_moment(self, order: int) -> float:
        if order == 1:
            return sum(law.mean for law in self.laws)
        if any(law.moment(order) == math.inf for law in self.laws):
            return math.inf
        series = reduce(np.convolve, (_moment_series(law, order, self.mean or 1.0) for law in self.laws))
        return series[order] * math.factorial(order) * np.power(self.mean, order)

    @property
    def mgf_abscissa(self) -> float | None:
        return least_abscissa(self.laws)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return reduce(np.add, (law.draw(shape, rng) for law in self.laws))
