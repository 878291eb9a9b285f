"""Dates in their usual spellings. The order of their fields is found once for the whole column."""

import datetime
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._errors import InputError
from ...numerics import Array
from ._cells import TYPED, Column, has_digit, is_missing, normal, quoted

_TIME = re.compile(r"(?:[T\s,]+|(?<=[A-Za-z]{3}\d{4}):|(?<=[A-Za-z]{3}\d\d):)\d\d?:\d\d[^\0]*")
_YEAR, _NAME, _WEEKDAY = r"(?P<year>\d{4}|\d\d)", r"(?P<name>[^\W\d]{3,})\.?", r"(?:[^\W\d]+\.?,? )?"
_DAYS = (
    r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)[.日]?",
    rf"{_WEEKDAY}(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?{_NAME},?[-/ ]?{_YEAR}",
    rf"{_WEEKDAY}{_NAME}[-/ ](?P<day>\d\d?)(?:st|nd|rd|th)?,?[-/ ]{_YEAR}",
    rf"(?P<year>\d{{4}})[-/ ]{_NAME}[-/ ](?P<day>\d\d?)",
)
_PERIODS = (
    r"(?P<year>(?:19|20)\d\d)(?:[-/]0|[-/](?=1\d)|M0?)(?P<month>[1-9]|1[0-2])",
    r"(?P<month>0?[1-9]|1[0-2])[-/](?P<year>(?:19|20)\d\d)",
    rf"(?P<year>\d{{4}})[-/ M]{_NAME}",
    rf"{_NAME}[-/ ]?{_YEAR}",
    r"(?P<year>\d{4})[-/ ]?[Qq]+(?P<quarter>[1-4])",
    rf"[Qq](?P<quarter>[1-4])[-/ ]{_YEAR}",
)
_DIGITS_ONLY = (
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<year>(?:19|20)\d\d)\.?(?P<month>0[1-9]|1[0-2])",
    r"(?P<month>0?[1-9]|1[0-2])\.(?P<year>(?:19|20)\d\d)",
    r"(?:[FAU]W?Y ?|')?(?P<year>\d{4}|\d\d?)",
)
"""These are dates only in a column that is known to hold dates."""
_THREE_FIELDS = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")
_FISCAL_YEAR = re.compile(r"(?:FY ?)?(\d{4})[-/–](?:\d\d)?(\d\d)")
_NO_DATE = re.compile(r"[-/.0 ]+|0?0[-/.]0?1[-/.]1900|0?1/0?0/1900|1900-01-00|9{4,8}|-1|\d\d?:\d\d(:\d\d)?")
"""Zeros, nines, and what a spreadsheet shows for a day count of 0."""
_MONTHS = (
    *("jan gen ene", "feb fév fev", "mar mär mrz mrt", "apr avr abr", "may mai mag maj mei", "jun giu juin"),
    *("jul lug juil", "aug ago aoû", "sep set", "oct okt ott out", "nov", "dec dez dic déc"),
)
EXCEL_ZERO = datetime.date(1899, 12, 30)
FIRST_SHORT_YEAR = 1969
"""Two-digit years run from this one, unless that would tear the claims a century apart."""
ORDERS = {"day": ("day", "month", "year"), "month": ("month", "day", "year"), "year": ("year", "month", "day")}


class Fields(NamedTuple):
    year: str
    month: int = 1
    day: int = 1
    months: int = 0
    """The length of the period that it names, or 0 for a day."""


class Dates(NamedTuple):
    days: Array
    """The first day of each date's period; NaT where it is missing."""
    months: int
    """The length of the periods, or 0 for days."""
    notes: list[str]


def _month(name: str) -> int:
    return next((i for i, starts in enumerate(_MONTHS, 1) if name.lower().startswith(tuple(starts.split()))), 0)


def _fields(text: str, patterns: tuple[str, ...]) -> Fields | None:
    for pattern in patterns:
        if match := re.fullmatch(pattern, text):
            found = match.groupdict()
            if "quarter" in found:
                return Fields(found["year"], 3 * int(found["quarter"]) - 2, months=3)
            if "month" not in found and "name" not in found:
                return Fields(found["year"], months=12)
            if month := int(found["month"]) if "month" in found else _month(found["name"]):
                return Fields(found["year"], month, int(found.get("day", 1)), months=0 if "day" in found else 1)
    return None


def _without_time(text: str) -> str:
    return _TIME.sub("", text.replace(TYPED, ""))


def is_date(cell: str) -> bool:
    """Whether it can only be a date, or a month or a quarter."""
    text = _without_time(normal(cell)).strip()
    return bool(_THREE_FIELDS.fullmatch(text) or _is_fiscal_year(text) or _fields(text, _DAYS + _PERIODS))


def _is_fiscal_year(text: str) -> bool:
    match = _FISCAL_YEAR.fullmatch(text)
    return match is not None and (int(match[1]) + 1) % 100 == int(match[2])


def _any_fields(text: str, order: str) -> Fields | None:
    if match := _THREE_FIELDS.fullmatch(text):
        named = dict(zip(ORDERS[order], match.group(1, 3, 4), strict=True))
        return Fields(named["year"], int(named["month"]), int(named["day"]))
    if re.fullmatch(r"\d{5}([.,]\d*)?", text):  # a spreadsheet's count of days
        date = EXCEL_ZERO + datetime.timedelta(int(text[:5]))
        return Fields(str(date.year), date.month, date.day)
    return _fields(text.removesuffix(".0"), _DAYS + _PERIODS + _DIGITS_ONLY)


def _first_short_year(years: set[int]) -> int:
    """The century of two-digit years starts after the longest gap between them, if 1969 lies in none so long."""
    usual = sorted(FIRST_SHORT_YEAR + (year - FIRST_SHORT_YEAR) % 100 for year in years)
    return next((later - 100 for earlier, later in pairwise(usual) if later - earlier > 50), FIRST_SHORT_YEAR)


def _read(first_rows: dict[str, int], order: str) -> tuple[dict[str, datetime.date], int]:
    """Each text's date, and the length in months of the longest period among them."""
    if first_rows and all(map(_is_fiscal_year, first_rows)) and len(first_rows) > 1:
        return {text: datetime.date(int(re.findall(r"\d{4}", text)[0]), 1, 1) for text in first_rows}, 12
    fields = {text: _any_fields(text, order) for text in first_rows}
    known = [each for each in fields.values() if each is not None]
    first = _first_short_year({int(each.year) for each in known if len(each.year) < 4})
    dates = {}
    for text, each in fields.items():
        with suppress(ValueError):
            if each is not None:
                year = int(each.year) if len(each.year) == 4 else first + (int(each.year) - first) % 100
                dates[text] = datetime.date(year, each.month, each.day)
        if text not in dates:
            raise InputError(f"row {first_rows[text]}: cannot read {quoted(text)} as a date")
        if each is not None and each.months != known[0].months:
            raise InputError(f"row {first_rows[text]}: {quoted(text)} is not the same kind of date as those above it")
    return dates, known[0].months if known else 0


def _day_or_month_first(matches: dict[int, re.Match[str]]) -> str | None:
    """None if no date shows it, and it matters."""
    for match in matches.values():
        if max(int(match[1]), int(match[3])) > 12:
            return "day" if int(match[3]) <= 12 else "month"
    unsure = any(match[2] != "." and int(match[1]) != int(match[3]) for match in matches.values())
    return None if unsure else "day"


def _in_turn(first_rows: dict[str, int], order: str) -> list[datetime.date]:
    """The distinct dates as the file has them, or none if this order does not read them all."""
    try:
        return list(_read(first_rows, order)[0].values())
    except InputError:
        return []


def _disorder(dates: list[datetime.date]) -> tuple[bool, int]:
    """Less for the likelier reading. Files tend to be sorted, and days taken for years spread over three decades."""
    return dates not in (sorted(dates), sorted(dates, reverse=True)), (max(dates) - min(dates)).days


def _order(first_rows: dict[str, int]) -> tuple[str, list[str]]:
    """Which field comes first in dates of three numbers, and a note if that is a guess."""
    matches = {row: match for text, row in first_rows.items() if (match := _THREE_FIELDS.fullmatch(text))}
    order = _day_or_month_first(matches)
    all_short = matches and all(len(match[1]) == len(match[4]) == 2 for match in matches.values())
    year_first = _in_turn(first_rows, "year") if all_short else []
    if year_first and max(year_first) <= datetime.date.today():
        if not (year_last := _in_turn(first_rows, order or "day")):
            return "year", []
        if order is not None:
            guess = "year" if _disorder(year_first) < _disorder(year_last) else order
            example = quoted(next(iter(matches.values())).string)
            options = "year_first=True (--year-first) or day_first= (--day-first, --month-first) settles it"
            return guess, [f"dates such as {example} are ambiguous, and were read {guess} first; {options}"]
    if order is None:
        row, match = next((row, match) for row, match in matches.items() if int(match[1]) != int(match[3]))
        options = "day_first=True or day_first=False (--day-first or --month-first)"
        options += ", or year_first=True (--year-first)" if year_first else ""
        raise InputError(
            f"row {row}: {quoted(match.string)} is ambiguous, as day or month may come first; give {options}"
        )
    return order, []


def _may_be_days_of_months(dates: dict[str, datetime.date]) -> bool:
    """Whether dates such as "Jan 09", read as months, are in no order and years apart."""
    if not dates or not all(re.fullmatch(rf"{_NAME}[-/ ]?([0-2]\d|3[01])", text) for text in dates):
        return False
    is_unsorted, span = _disorder(list(dates.values()))
    return is_unsorted and span > 300 * len(dates)


def with_parts(years: Column, parts: Column, joint: str) -> Column:
    """One column of dates from one of years and one of their months or quarters."""
    joined = Column()
    for whole, within in zip(_texts(years), _texts(parts), strict=True):
        joined.extend(
            [
                f"{year}{joint}{part.strip()}" if has_digit(year) else ""
                for year, part in zip(whole, within, strict=True)
            ]
        )
    return joined


def _texts(column: Column) -> Iterator[list[str]]:
    """Without the time of day there are few distinct dates, and each is read once."""
    return (_without_time(block).split("\0") for block in column.blocks)


def read_dates(column: Column, rows: Array, wanted: Array, order: str | None) -> Dates:
    """The dates of the `wanted` cells. `order` is the field that comes first, if the user has said."""
    codes, places = np.empty(len(rows), np.int32), dict[str, int]()
    done = 0
    for texts in _texts(column):
        places.update({text: place for place, text in enumerate(set(texts) - places.keys(), len(places))})
        codes[done : done + len(texts)] = list(map(places.__getitem__, texts))
        done += len(texts)
    codes, texts = codes[wanted], [(normal(text) if has_digit(text) else text).strip(", \t") for text in places]
    first_row = np.full(len(texts), np.iinfo(rows.dtype).max, rows.dtype)
    np.minimum.at(first_row, codes, rows[wanted])
    used = [place for place in np.argsort(first_row).tolist() if first_row[place] <= rows[-1]]
    first_rows: dict[str, int] = {}
    for place in used:
        if not is_missing(texts[place]):
            first_rows.setdefault(texts[place], int(first_row[place]))
    is_short_years = all(re.fullmatch(r"\d\d?", text) for text in first_rows)
    placeholders = [] if is_short_years else [text for text in first_rows if _NO_DATE.fullmatch(text)]
    notes = [placeholder_note(text, first_rows.pop(text)) for text in placeholders]
    if order is None:
        order, guessed = _order(first_rows)
        notes += guessed
    dates, months = _read(first_rows, order)
    if _may_be_days_of_months(dates):
        raise InputError(
            f"{quoted(next(iter(dates)))} is ambiguous, as its number may be a day or a year; write years in full"
        )
    return Dates(np.array([dates.get(text) for text in texts], "datetime64[D]")[codes], months, notes)


def placeholder_note(text: str, row: int) -> str:
    return f"the date {quoted(text)}, first in row {row}, was taken for a placeholder and counts as missing"
