"""Dates in their usual spellings. Whether the day or the month comes first is found once for the whole column."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._errors import InputError, brief
from ..numerics import Array

_TIME = r"(?:[T\s,]+\d{1,2}:\d{2}.*)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/.](\d{{1,2}})[-/.](\d{{1,2}}){_TIME}")
_YEAR_LAST = re.compile(rf"(\d{{1,2}})([-/.]) ?(\d{{1,2}})\2 ?(\d{{4}}|\d{{2}}){_TIME}")
_DAY_NAME = re.compile(
    rf"(?:[^\W\d]+,? )?(\d{{1,2}})(?:st|nd|rd|th|\.)?[-/ ]?([^\W\d]{{3,}})\.?,?[-/ ]?(\d{{4}}|\d{{2}}){_TIME}"
)
_NAME_DAY = re.compile(
    rf"(?:[^\W\d]+,? )?([^\W\d]{{3,}})\.?[-/ ](\d{{1,2}})(?:st|nd|rd|th)?,?[-/ ](\d{{4}}|\d{{2}}){_TIME}"
)
_MONTHS = (
    *("jan gen ene", "feb fév fev", "mar mär mrz", "apr avr abr", "may mai mag maj", "jun giu juin"),
    *("jul lug juil", "aug ago aoû", "sep set", "oct okt ott out", "nov", "dec dez dic déc"),
)
EXCEL_ZERO = datetime.date(1899, 12, 30)


def _month(name: str) -> int:
    return next((i for i, starts in enumerate(_MONTHS, 1) if name.lower().startswith(tuple(starts.split()))), 0)


def _parts(text: str, day_first: bool) -> tuple[str, int, str] | None:
    """The year, month and day."""
    if match := _YEAR_FIRST.fullmatch(text):
        return match[1], int(match[2]), match[3]
    if match := _YEAR_LAST.fullmatch(text):
        return (match[4], int(match[3]), match[1]) if day_first else (match[4], int(match[1]), match[3])
    if (match := _DAY_NAME.fullmatch(text)) and _month(match[2]):
        return match[3], _month(match[2]), match[1]
    if (match := _NAME_DAY.fullmatch(text)) and _month(match[1]):
        return match[3], _month(match[1]), match[2]
    return None


def is_date(cell: Any) -> bool:
    return isinstance(cell, str) and _parts(cell.strip(), True) is not None


def _day_comes_first(first_rows: dict[str, int]) -> bool:
    unsure = None
    for text, row in first_rows.items():
        if match := _YEAR_LAST.fullmatch(text):
            if max(int(match[1]), int(match[3])) > 12 or match[2] == ".":
                return int(match[3]) <= 12
            unsure = unsure or ((row, text) if int(match[1]) != int(match[3]) else None)
    if unsure:
        options = "day_first=True or day_first=False (--day-first or --month-first)"
        raise InputError(
            f"row {unsure[0]}: {brief(unsure[1])} is ambiguous, as day or month may come first; give {options}"
        )
    return True


def _date(text: str, day_first: bool) -> datetime.date:
    if re.fullmatch(r"\d{8}(\.0)?", text):
        return datetime.date(int(text[:4]), int(text[4:6]), int(text[6:8]))
    if re.fullmatch(r"\d{5}([.,]\d*)?", text):  # a spreadsheet's count of days
        return EXCEL_ZERO + datetime.timedelta(int(text[:5]))
    if (parts := _parts(text, day_first)) is None:
        raise ValueError(text)
    year = int(parts[0]) + (0 if len(parts[0]) == 4 else 1900 if int(parts[0]) >= 69 else 2000)
    return datetime.date(year, parts[1], int(parts[2]))


def read_dates(cells: Sequence[Any], rows: Sequence[int], day_first: bool | None) -> Array:
    """Days, or years if that is all the column holds. An empty cell is NaT."""
    # Without the time of day there are few distinct dates, and each is read once.
    texts = re.sub(r"[T\s,]\d\d?:\d\d[^\0]*", "", "\0".join([str(cell).strip() for cell in cells])).split("\0")
    texts, first_rows = [text.rstrip(", \t") for text in texts], dict[str, int]()
    for text, row in zip(texts, rows, strict=True):
        first_rows.setdefault(text, row)
    first_rows.pop("", None)
    if all(re.fullmatch(r"\d{4}(\.0)?", text) for text in first_rows):
        return np.array([text[:4] or "NaT" for text in texts], "datetime64[Y]")
    order, days = _day_comes_first(first_rows) if day_first is None else day_first, {"": np.iinfo(np.int64).min}
    for text, row in first_rows.items():
        try:
            days[text] = (_date(text, order) - datetime.date(1970, 1, 1)).days
        except ValueError:
            raise InputError(f"row {row}: cannot read {brief(text)} as a date") from None
    return np.array([days[text] for text in texts], np.int64).view("datetime64[D]")
