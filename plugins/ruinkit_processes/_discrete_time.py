"""A surplus that is counted once a period: `U' = (U + premium) (1 + interest) - claims`.

With no interest, and claims in whole multiples of the premium, it is the model of Dickson et al. (1995, section 2).
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Self

import attrs
import numpy as np

import ruinkit as rk
from ruinkit import fields
from ruinkit.numerics import Array

TIE = 1e-12
"""A simulated total is less by this share, so that one which takes just the whole surplus is never rounded to ruin."""


@attrs.frozen(slots=False)
class DiscreteTime(rk.Process):
    """Each period brings the premium, then `interest` on all that is held, and at its end one total of `claims`.

    Ruin is a surplus below zero at the end of a period. The surplus before ruin includes that period's premium and
    interest.

    In the starred definition of Dickson et al. (1995), a surplus of zero at the end of a period is ruin too. For its ψ,
    take one premium off a u that is a positive multiple of the premium, by (3.1), and leave any other positive u as it
    is. At u = 0 it is `min(1, 1 / (1 + loading))`, by (3.4).

    Parameters:
        claims: the law of a period's total, such as a `Compound`.
        interest: the effective rate for each period, from 0.
        premium: the income at the start of each period. Give either this or `loading`.
        loading: the premium over the expected claims, less 1. It leaves out the interest.

    This surplus moves up or down by 1, so ψ(u) is the gambler's `(0.4 / 0.6) ** (u + 1)`.

    >>> model = rk.DiscreteTime(rk.Discrete(values=[0, 2], weights=[0.6, 0.4]), premium=1)
    >>> rk.ruin_probability(model, [0, 1, 2]).value.round(6)
    array([0.666667, 0.444444, 0.296296])
    """

    interest: float = attrs.field(
        default=0.0,
        kw_only=True,
        converter=fields.number,
        validator=fields.such_that(lambda rate: 0 <= rate < math.inf, "a finite rate from 0, such as 0.03"),
    )

    def __repr__(self) -> str:
        price = f"premium={self._premium!r}" if self._loading is None else f"loading={self._loading!r}"
        interest = f", interest={self.interest!r}" if self.interest else ""
        return f"{type(self).__name__}({self.claims!r}, {price}{interest})"

    @property
    def claim_rate(self) -> float:
        return 1.0

    @cached_property
    def _multiples(self) -> Array | None:
        """The amounts of the claims in premiums, if they are all whole."""
        amounts, masses = self.claims.atoms
        steps = amounts / self.premium
        if abs(masses.sum() - 1) > 1e-12 or (np.abs(steps - steps.round()) > 1e-9 * steps).any():
            return None
        return steps.round()

    @property
    def is_random_walk(self) -> bool:
        """It is none with interest, nor if the claims always equal the premium, so that it never moves."""
        return not self.interest and (self._multiples is None or self._multiples.tolist() != [1])

    @property
    def period_claims(self) -> rk.Law | None:
        return self.claims if self.is_random_walk and self._multiples is not None else None

    @property
    def period_terms(self) -> tuple[tuple[rk.Law, float, float], ...]:
        return ((self.claims, self.premium, self.interest),)

    def repriced(self, *, premium: float | None = None, loading: float | None = None) -> Self:
        return attrs.evolve(self, premium=premium, loading=loading)

    def with_claims(self, change: Callable[[rk.Law], rk.Law]) -> Self:
        return attrs.evolve(self, claims=change(self.claims))

    def lundberg_function(self, r: float) -> float | None:
        if self.interest:
            return None
        # `E[exp(r X)] - 1` keeps its digits at a small r, and the logarithm does not overflow at a large premium.
        return math.log1p(r * float(np.real(self.claims.sf_transform(-r)))) / (r * self.premium) - 1

    @property
    def waits(self) -> rk.Law | None:
        return rk.Degenerate(value=1) if self.is_random_walk else None

    def jumps(self, shape: tuple[int, ...], rng: np.random.Generator) -> tuple[Array, Array] | None:
        waits = self.waits
        return None if waits is None else (waits.draw(shape, rng), _totals(self, shape, rng))

    def next_jump(self, surplus: Array, state: Array, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        return np.ones(surplus.shape), _totals(self, surplus.shape, rng), state

    def flow(self, surplus: Array, state: Array, time: Array) -> Array:
        return (surplus + self.premium * time) * (1 + self.interest) ** time

    @classmethod
    def example(cls, claims: rk.Law) -> Self:
        return cls(claims, loading=0.25)


def _totals(period: DiscreteTime, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Draws of a period's claims. Whole numbers add up without rounding, so they need no allowance for ties."""
    drawn = period.claims.draw(shape, rng)
    is_exact = not period.interest and period.premium % 1 == 0 and not (drawn % 1).any()
    return drawn if is_exact else drawn * (1 - TIE)


def _as_periods(given: object) -> tuple[DiscreteTime, ...]:
    periods = tuple(given) if isinstance(given, list | tuple) else ()
    if not periods or not all(isinstance(each, DiscreteTime) for each in periods):
        raise rk.InputError("Projection: periods must be a list of DiscreteTime models, with at least one")
    return periods


@attrs.frozen(slots=False)
class Projection(rk.Process):
    """A business plan: a `DiscreteTime` model for each period in turn. A horizon is at most their number.

    Its `claims` are those of a period that is picked at random, and its `premium` is the mean of the periods' own.

    Parameters:
        periods: one `DiscreteTime` model for each period, with its own claims, premium and interest.

    Ruin in the first year here needs claims above 3 + 2, which have the chance `exp(-5)`.

    >>> first = rk.DiscreteTime(rk.Exponential(rate=1), premium=2)
    >>> second = rk.DiscreteTime(rk.Exponential(rate=0.5), premium=3, interest=0.02)
    >>> rk.ruin_probability(rk.Projection([first, second]), 3, horizon=[1, 2]).value.round(6)
    array([0.006738, 0.038265])
    """

    periods: tuple[DiscreteTime, ...] = attrs.field(converter=_as_periods)
    claims: rk.Law = attrs.field(init=False, eq=False)
    _premium: float | None = attrs.field(init=False, eq=False)
    _loading: float | None = attrs.field(init=False, eq=False, default=None)

    @claims.default
    def _mixed_claims(self) -> rk.Law:
        laws = [each.claims for each in self.periods]
        if all(law == laws[0] for law in laws):
            return laws[0]
        return rk.Mixture(laws, weights=[1 / len(laws)] * len(laws))

    @_premium.default
    def _mean_premium(self) -> float:
        return math.fsum(each.premium for each in self.periods) / len(self.periods)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({list(self.periods)!r})"

    @property
    def claim_rate(self) -> float:
        return 1.0

    @property
    def is_random_walk(self) -> bool:
        return False

    @property
    def period_terms(self) -> tuple[tuple[rk.Law, float, float], ...]:
        return tuple(each.period_terms[0] for each in self.periods)

    @property
    def longest_horizon(self) -> float:
        return float(len(self.periods))

    def repriced(self, *, premium: float | None = None, loading: float | None = None) -> Self:
        """Every period gets that premium, or that loading on its own claims."""
        return type(self)([each.repriced(premium=premium, loading=loading) for each in self.periods])

    def with_claims(self, change: Callable[[rk.Law], rk.Law]) -> Self:
        return type(self)([each.with_claims(change) for each in self.periods])

    def next_jump(self, surplus: Array, state: Array, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """The state is the number of periods gone by. Past the end nothing is claimed."""
        amounts = np.zeros(surplus.shape)
        for index in np.unique(state[state < len(self.periods)]):
            now = state == index
            amounts[now] = self.periods[int(index)].claims.draw((int(now.sum()),), rng) * (1 - TIE)
        return np.ones(surplus.shape), amounts, state + 1

    def flow(self, surplus: Array, state: Array, time: Array) -> Array:
        terms = np.array([(each.premium, each.interest) for each in self.periods])
        premium, interest = terms[np.minimum(state, len(terms) - 1).astype(int)].T
        return (surplus + premium * time) * (1 + interest) ** time

    @classmethod
    def example(cls, claims: rk.Law) -> Self:
        return cls([DiscreteTime(claims, loading=0.05 * year, interest=0.03) for year in (1, 2, 3, 4, 5)])
