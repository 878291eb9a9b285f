"""The time that a file's claims cover, which gives their rate. One false date can change it a hundredfold."""

from typing import NamedTuple

import numpy as np

from ..._errors import InputError
from ...numerics import Array
from ._dates import Dates, placeholder_note

DAYS_IN_YEAR = 365.25
ZEROS = np.array(
    ["0001-01-01", "1601-01-01", "1753-01-01", "1800-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1900-01-02"],
    "datetime64[D]",
)
"""The day from which some system counts, and which it shows for no date at all. No claims file reaches back to them."""
FAR_FUTURE = np.datetime64("2099-01-01")
STRAY_DATES = 3
"""At most so many distinct dates can be strays together."""
STRAY_CHANCE = 1e-3
"""A date is a stray if dates that came evenly would leave such a gap less often than this."""
PERIODS = {12: "year", 6: "half-year", 3: "quarter", 1: "month"}


class Timeline(NamedTuple):
    dates: Array
    """Days, or months or years if the column holds no more. A placeholder is NaT."""
    months: int
    """The length of the periods that the dates mark, or 0 if they are the claims' own days."""
    notes: list[str]

    @property
    def ends(self) -> Array:
        known = self.dates[~np.isnat(self.dates)]
        return np.array([known.min(), known.max()]) if len(known) else known

    def years(self, count: int) -> float:
        """The time in which `count` claims came: whole periods, or else first to last and one mean gap more."""
        ends = self.ends
        if len(ends) and self.months:
            return (int(np.ptp(ends.astype("datetime64[M]").astype(int))) + self.months) / 12
        if not len(ends) or ends[0] == ends[1]:
            raise InputError("the claims need two different dates to give a number per year")
        return int(np.ptp(ends.astype(int))) / DAYS_IN_YEAR * count / (count - 1)


def _strays(distinct: Array) -> Array:
    """The few dates at either end that lie far beyond all the others."""
    days = distinct.astype(int)
    if len(days) < 3:
        return distinct[:0]
    cut = int(np.diff(days).argmax()) + 1
    few, many = sorted((slice(cut), slice(cut, None)), key=lambda part: len(days[part]))
    gap, span = days[cut] - days[cut - 1], np.ptp(days[many])
    chance = (span / (span + gap)) ** (len(days[many]) - 1)
    is_far = gap > max(2 * DAYS_IN_YEAR, span / 4) and chance < STRAY_CHANCE
    if is_far and len(days[few]) <= min(STRAY_DATES, len(days[many]) - 1):
        return np.append(distinct[few], _strays(distinct[many]))
    return distinct[:0]


def _is_round(date: np.datetime64) -> bool:
    """Whether it is the first or the last day of a decade, as placeholders such as 1970-01-01 are."""
    return str(date)[3:] in ("0-01-01", "9-12-31") or str(date) == "1901-01-01"


def _marked_months(distinct: Array, count: int) -> int:
    """The length of the periods, if every date is the same day of one and the claims share those days."""
    months = distinct.astype("datetime64[M]")
    same_day = len(set((distinct - months).tolist())) == 1 or ((distinct + 1).astype(months.dtype) != months).all()
    if len(distinct) < 2 or not same_day:
        return 0
    step = int(np.gcd.reduce(np.diff(months.astype(int))))
    period = next(length for length in PERIODS if step % length == 0)
    return period if count > len(distinct) or (period == 12 and count > 2) else 0


def timeline(read: Dates, rows: Array) -> Timeline:
    days, months, notes = read.days, read.months, list(read.notes)
    unit = {0: "datetime64[D]", 12: "datetime64[Y]"}.get(months, "datetime64[M]")
    distinct = np.unique(days[~np.isnat(days)])
    false = np.isin(distinct, ZEROS) | (distinct >= FAR_FUTURE)
    if false.all() or (distinct[~false] < np.datetime64("1910-01-01")).any():  # the history really is so long
        false &= distinct >= FAR_FUTURE
    strays = _strays(distinct[~false])
    if not months:
        false |= np.isin(distinct, np.array([date for date in strays if _is_round(date)], distinct.dtype))
    for date in np.union1d(distinct[false], strays)[: 2 * STRAY_DATES]:
        text, row = str(date.astype(unit)), int(rows[np.argmax(days == date)])
        if date in distinct[false]:
            notes.append(placeholder_note(text, row))
        else:
            notes.append(f"the date {text!r} in row {row} lies far from the others; if it is false, so is the rate")
    if false.any():
        days = np.where(np.isin(days, distinct[false]), np.datetime64("NaT"), days)
    if not months and (months := _marked_months(distinct[~false], int((~np.isnat(days)).sum()))):
        name = PERIODS[months]
        notes.append(f"the dates seem only to mark the {name} of each claim, so the rate is over whole {name}s")
    return Timeline(days.astype(unit, copy=False), months, notes)
