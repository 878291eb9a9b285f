"""Poisson claims, and a premium that depends on the surplus: through interest on it, or dividends above a level."""

import math
from collections.abc import Callable
from typing import Self

import attrs
import numpy as np

import ruinkit as rk
from ruinkit import fields
from ruinkit.numerics import EPS, Array

from ._poisson import CompoundPoisson

LONGEST = 700.0
"""In e-folds of interest. A surplus that has grown for longer is beyond any claim."""


@attrs.frozen
class VaryingPremium(CompoundPoisson):
    """The classical model's formulas hold only if the premium stays constant after all."""

    def repriced(self, *, premium: float | None = None, loading: float | None = None) -> Self:
        return attrs.evolve(self, premium=premium, loading=loading)

    def with_claims(self, change: Callable[[rk.Law], rk.Law]) -> Self:
        return attrs.evolve(self, claims=change(self.claims))

    @property
    def poisson_rate(self) -> float | None:
        return self.rate if self.is_random_walk else None

    def ladder(self, delta: float = 0.0) -> rk.Ladder | None:
        return super().ladder(delta) if self.is_random_walk else None

    def lundberg_function(self, r: float) -> float | None:
        return super().lundberg_function(r) if self.is_random_walk else None

    def lundberg_roots(self, delta: Array) -> Array | None:
        return super().lundberg_roots(delta) if self.is_random_walk else None

    def gain_cumulants(self, t: Array, order: int) -> Array | None:
        return super().gain_cumulants(t, order) if self.is_random_walk else None


@attrs.frozen
class WithInterest(VaryingPremium):
    """The classical model, in which the surplus earns `interest`: between claims, `dU = (premium + interest U) dt`.

    With any interest, ruin is not certain at a loading of 0 or less, nor with an infinite mean claim.

    Parameters:
        claims: the law of each claim.
        rate: the expected number of claims in each unit of time, above 0.
        interest: the force of interest, from 0. An effective rate i for each unit of time is `log(1 + i)`.
        premium: the income for each unit of time. Give either this or `loading`.
        loading: the premium over the expected claims, less 1. It leaves out the interest.

    If all the parameters are 1, Segerdahl's (1942) formula gives `ψ(u) = exp(-u) / 2`.

    >>> model = rk.WithInterest(rk.Exponential(rate=1), rate=1, premium=1, interest=1)
    >>> rk.ruin_probability(model, [0, 1]).value.round(6)
    array([0.5    , 0.18394])
    """

    interest: float = attrs.field(
        kw_only=True,
        converter=fields.number,
        validator=fields.such_that(lambda rate: 0 <= rate < math.inf, "a finite rate from 0, such as 0.03"),
    )

    @classmethod
    def example(cls, claims: rk.Law) -> Self:
        return cls(claims, rate=2, interest=0.05, loading=0.25)

    @property
    def is_random_walk(self) -> bool:
        return not self.interest

    @property
    def force_of_interest(self) -> float:
        return self.interest

    def premium_by_surplus(self, surplus: Array) -> Array:
        return self.premium + self.interest * surplus

    def flow(self, surplus: Array, state: Array, time: Array) -> Array:
        if not self.interest:
            return surplus + self.premium * time
        with np.errstate(over="ignore"):
            growth = np.expm1(np.minimum(self.interest * time, LONGEST)) / self.interest
            return np.minimum(surplus + self.premium_by_surplus(surplus) * growth, 1e300)


@attrs.frozen
class WithDividends(VaryingPremium):
    """The classical model, in which `dividend_rate` of the premium is paid out while the surplus is above `level`.

    The model's `drift` is after the dividends. If they leave no profit, ruin is certain.

    Parameters:
        claims: the law of each claim.
        rate: the expected number of claims in each unit of time, above 0.
        level: the surplus above which dividends are paid, from 0.
        dividend_rate: the amount that is paid for each unit of time, below the premium.
        premium: the income for each unit of time. Give either this or `loading`.
        loading: the premium over the expected claims, less 1. It is before the dividends.

    With a level of 0 the premium is always 1.25, so ψ(u) is `0.8 exp(-0.2 u)`. A higher level is safer.

    >>> for level in (0, 10):
    ...     model = rk.WithDividends(rk.Exponential(rate=1), rate=1, premium=1.5, level=level, dividend_rate=0.25)
    ...     print(rk.ruin_probability(model, [0, 5]).value.round(6))
    [0.8      0.294304]
    [0.67441  0.146222]
    """

    level: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.non_negative)
    dividend_rate: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.non_negative)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if not self.dividend_rate < self.premium:
            raise fields.reject(self, "dividend_rate", self.dividend_rate, f"below the premium, {self.premium:.6g}")

    @classmethod
    def example(cls, claims: rk.Law) -> Self:
        return cls(claims, rate=2, level=3 * claims.mean, dividend_rate=0.4 * claims.mean, loading=0.7)

    @property
    def is_random_walk(self) -> bool:
        return not self.dividend_rate

    @property
    def drift(self) -> float:
        """A profit within the rounding of the premium counts as none."""
        drift = super().drift - self.dividend_rate
        return 0.0 if self.dividend_rate and abs(drift) <= 4 * EPS * self.premium else drift

    @property
    def ruin_is_certain(self) -> bool:
        return not self.drift > 0

    @property
    def least_loading(self) -> float:
        return self.dividend_rate / self.expected_claims - 1

    @property
    def premium_breaks(self) -> Array:
        return np.array([self.level])

    def premium_by_surplus(self, surplus: Array) -> Array:
        return np.where(surplus < self.level, self.premium, self.premium - self.dividend_rate)

    def flow(self, surplus: Array, state: Array, time: Array) -> Array:
        # The time since the surplus was at the level, or until it will be, tells where it is.
        since = (surplus - self.level) / self.premium_by_surplus(surplus)
        time_above = np.maximum(since + time, 0) - np.maximum(since, 0)
        return surplus + self.premium * time - self.dividend_rate * time_above
