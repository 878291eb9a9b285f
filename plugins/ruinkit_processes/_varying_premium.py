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

    `interest` is a force of interest, so an effective rate i for each unit of time is `log(1 + i)`. A loading leaves it
    out. With any interest, ruin is not certain at a loading of 0 or less, nor with an infinite mean claim.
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

    It is an amount per unit of time, and must be below the premium. A loading is before the dividends, and `drift` is
    after them. If they leave no profit, ruin is certain.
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
