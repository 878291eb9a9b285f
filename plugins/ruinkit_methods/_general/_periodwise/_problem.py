"""What every solver in discrete time is given: the periods, what ruin is worth, and the points that share them.

With `v = (u + premium) (1 + interest)` and X the claims, a quantity m over one more period is
`m(u) = discount (E[w(X - v); X > v] + E[m(v - X); X ≤ v])`, for its penalty w on the deficit.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array

from ..._shared._refinement import Tolerance

TIE = 1e-13
"""Amounts that differ by less than this share are equal, so that a surplus of just 0 is never rounded to ruin."""
ALL_ATOMS = 1e-13
"""The most probability that a law may have outside its atoms, and still count as made of them."""
LONG = 1e4
"""The longest finite horizon, in periods. The work grows in step with it."""
USUAL = Tolerance(1e-10, 1e-30)
"""Each decade of the absolute part costs panels in a light tail."""


class Period(NamedTuple):
    claims: rk.Law
    premium: float
    interest: float

    def held(self, u: Array) -> Array:
        """The surplus that meets the claims."""
        return (u + self.premium) * (1 + self.interest)

    def needed(self, held: Array) -> Array:
        """The surplus that grows to so much."""
        return held / (1 + self.interest) - self.premium

    @property
    def is_atomic(self) -> bool:
        return bool(abs(self.claims.atoms[1].sum() - 1) <= ALL_ATOMS)

    @property
    def largest_claim(self) -> float:
        """`inf` unless the law ends at an atom or a kink that it declares."""
        last = self.claims.breaks[-1:]
        has_ended = len(last) and not self.claims.sf(last)[0] and not self.claims.sf_error(last)[0]
        return float(last[0]) if has_ended else math.inf


class Penalty(NamedTuple):
    """Ruin is worth `deficit ** order`, if the deficit is at most `limit`."""

    limit: float = math.inf
    order: float = 0.0
    discount: float = 1.0
    """For each period up to ruin."""
    is_last_only: bool = False
    """Whether ruin counts only in the last period of the horizon."""

    def __call__(self, deficit: Array, slack: Array | float = 0.0) -> Array:
        return np.where(deficit <= self.limit + slack, np.maximum(deficit, 0.0) ** self.order, 0.0)


RUIN = Penalty()


@attrs.frozen(eq=False)
class Problem:
    periods: tuple[Period, ...]
    """In order of time. If there are several, then every horizon is their number."""
    penalty: Penalty
    u: Array
    horizon: Array
    """Whole numbers from 1, or else all `inf`."""
    tolerance: Tolerance

    @property
    def is_ultimate(self) -> bool:
        return bool(self.horizon[0] == math.inf)

    @property
    def schedule(self) -> tuple[Period, ...]:
        """Each period up to the longest horizon, which is finite."""
        return self.periods if len(self.periods) > 1 else self.periods * int(self.horizon.max())

    def at(self, points: Array) -> "Problem":
        return attrs.evolve(self, u=self.u[points], horizon=self.horizon[points])

    def reach(self) -> float:
        """The most that the surplus can be at the start of a period."""
        if self.is_ultimate:
            return math.inf
        surplus = float(self.u.max())
        for each in self.schedule[:-1]:
            surplus = (surplus + each.premium) * (1 + each.interest)
        return surplus

    def safe_levels(self) -> Array:
        """Entry n is the least surplus that the last n periods cannot ruin. With no horizon, there is one entry."""
        if self.is_ultimate:
            (period,) = self.periods
            loss = period.largest_claim - period.premium * (1 + period.interest)
            if loss <= 4 * EPS * period.premium:
                return np.zeros(1)
            return np.array([loss / period.interest if period.interest else math.inf])
        levels, largest = [0.0], {id(each): each.largest_claim for each in self.periods}
        for each in reversed(self.schedule):
            levels.append(max((levels[-1] + largest[id(each)]) / (1 + each.interest) - each.premium, 0.0))
        return np.array(levels)

    def unseen(self) -> Array:
        """For laws that count as atoms: the worth of the claims that they do not list, or list with a wrong mass."""
        worth = 0.0
        for each in self.periods:
            amounts = each.claims.atoms[0]
            chance = float(each.claims.sf(amounts[-1:])[0] + each.claims.sf_error(amounts).max())
            worth = max(worth, chance * amounts[-1] ** self.penalty.order)
        return worth * np.minimum(self.horizon, LONG)

    def is_safe(self) -> Array:
        """The points from which ruin is impossible."""
        levels = self.safe_levels()[0 if self.is_ultimate else self.horizon.astype(int)]
        first = self.periods[0]
        # With no horizon, the level is a difference of amounts over the interest, which magnifies their rounding.
        rounding = 4 * EPS * (self.u + first.premium / (first.interest if self.is_ultimate and first.interest else 1))
        return self.u + rounding >= levels


def _periods(model: rk.Process) -> list[Period]:
    """Equal periods are one object, so that they can share their work."""
    periods: list[Period] = []
    for terms in model.period_terms or ():
        periods.append(next((each for each in periods if each == terms), Period(*terms)))
    return periods


def problems(query: rk.Query) -> Iterator[tuple[Problem, Array]]:
    """The query in parts, each with its points. Those whose horizon ends within the first period are in none."""
    periods = _periods(query.model)
    whole = attrs.evolve(query, horizon=np.floor(query.horizon) if len(query.horizon) else math.inf + query.u)
    names = [name for name in ("y", "order", "delta") if len(query.argument(name))] + ["horizon"] * (len(periods) > 1)
    usual = Tolerance(query.rtol) if query.rtol else USUAL
    tolerance = Tolerance(usual.relative, max(usual.absolute, query.atol))
    for values, points in whole.groups(*names) if names else [((), np.arange(len(query.u)))]:
        given, points = dict(zip(names, values, strict=True)), points[whole.horizon[points] > 0]
        penalty = Penalty(
            given.get("y", math.inf),
            given.get("order", 0.0),
            math.exp(-given.get("delta", 0.0)),
            is_last_only=query.quantity == "ruin_time_pdf",
        )
        count = int(given.get("horizon", 1))
        own = periods[:count] + periods[-1:] * (count - len(periods))
        if len(points):
            yield Problem(tuple(own), penalty, query.u[points], whole.horizon[points], tolerance), points
