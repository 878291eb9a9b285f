"""The amounts of a file with its odd rows, and the arithmetic that can show one of those to be a total."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...numerics import EPS, Array
from ._cells import BLOCK
from ._words import Label

MOST_ROUNDING = 0.005
"""A sum that is off by a larger share than this is no evidence, however coarsely the amounts are rounded."""
COINCIDENCE = 1e-3
"""A match that is less likely than this to come by chance is evidence even against a row that looks like a claim."""


class Oddity(NamedTuple):
    """How a row differs from a claim."""

    text: str
    """Its label, or the words that may be one."""
    label: Label
    lacks: bool
    """It has no date, or lacks half of what the claims have."""
    is_bare: bool
    """Beside its label, it has nothing of what the claims have."""
    is_shared: bool
    """What it has, such as a year, it shares with other rows."""
    is_misplaced: bool = False
    """The label stands where the claims have a date or a reference."""
    is_recurring: bool = False


class Group(NamedTuple):
    """Claims of which a row may be the sum."""

    total: float = 0.0
    size: int = 0

    def plus(self, other: "Group") -> "Group":
        return Group(self.total + other.total, self.size + other.size)

    def less(self, other: "Group") -> "Group":
        return Group(self.total - other.total, self.size - other.size)


def _last_digit(values: Array, largest_power: int) -> float:
    """The place of the last digit that the values show; 0 if they go on beyond millionths."""
    for power in range(largest_power, -7, -1):
        scaled = values / 10.0**power
        if (np.abs(scaled - scaled.round()) <= 4 * EPS * np.abs(scaled)).all():
            return 10.0**power
    return 0.0


class Book:
    """`amounts` is NaN where one is missing. `odd` has the rows that are to be examined, by their places."""

    def __init__(self, amounts: Array, odd: dict[int, Oddity], has_partial_losses: bool, has_keys: bool) -> None:
        self.amounts, self.has_partial_losses, self.has_keys = amounts, has_partial_losses, has_keys
        self.is_known = np.isfinite(amounts)
        self.odd = odd
        self.places = sorted(place for place in odd if self.is_known[place])
        self.suspects = [place for place in self.places if odd[place].lacks or odd[place].label > Label.LOSS]
        with np.errstate(over="ignore"):
            self._sums = np.where(self.is_known, amounts, 0.0).cumsum()
        self._sizes = self.is_known.cumsum(dtype=np.int32)
        ends = np.append(amounts[:BLOCK], amounts[-BLOCK:])
        self.unit = _last_digit(ends[np.isfinite(ends)], largest_power=6)

    def above(self, place: int) -> Group:
        """The rows before this place."""
        return Group(float(self._sums[place - 1]), int(self._sizes[place - 1])) if place else Group()

    def between(self, first: int, last: int) -> Group:
        """The rows between two places, without either."""
        return self.above(last).less(self.above(first + 1))

    def without(self, places: list[int]) -> Group:
        return self.above(len(self.amounts)).less(Group(float(self.amounts[places].sum()), len(places)))

    def _slack(self, amount: float, size: int) -> float:
        """Each part is rounded by up to half a unit, and so is the total. Many parts stay within four deviations."""
        own_unit = max(self.unit, _last_digit(np.array(amount), largest_power=0))
        rounding = self.unit * min(size / 2, 4 * math.sqrt(size / 12)) + own_unit / 2
        return min(rounding, MOST_ROUNDING * abs(amount)) + 1e-9 * abs(amount)

    def is_sum(self, amount: float, group: Group) -> bool:
        miss = abs(amount - group.total)
        return group.size > 0 and miss < 2 * MOST_ROUNDING * abs(amount) and miss <= self._slack(amount, group.size)

    def is_beyond_chance(self, amount: float, group: Group) -> bool:
        return group.size > 2 and max(2 * abs(amount - group.total), self.unit) < COINCIDENCE * abs(amount)

    @cached_property
    def _ordinary(self) -> Array:
        is_ordinary = self.is_known.copy()
        is_ordinary[self.suspects] = False
        return self.amounts[is_ordinary]

    @cached_property
    def largest(self) -> float:
        """Of the rows that are not suspects."""
        return float(self._ordinary.max(initial=0))

    @cached_property
    def _statistics(self) -> dict[str, float]:
        claims = self._ordinary
        functions = {"count": len, "mean": np.mean, "median": np.median, "least": np.min, "largest": np.max}
        return {name: float(function(claims)) for name, function in functions.items() if len(claims)}  # type: ignore[operator]

    def statistics_equal_to(self, amount: float) -> set[str]:
        return {name for name, value in self._statistics.items() if abs(amount - value) <= self._slack(amount, 0)}

    @cached_property
    def ends(self) -> set[int]:
        """The first and the last row with an amount, and the run of suspects that either begins."""
        ends, suspects = set(), set(self.suspects)
        for places, size_above in ((self.places, 0), (self.places[::-1], int(self._sizes[-1]) - 1)):
            for run, place in enumerate(places):
                if abs(self.above(place).size - size_above) != run or (run and place not in suspects):
                    break
                ends.add(place)
                if place not in suspects:
                    break
        return ends
