"""What parts the cells of a text file. Each delimiter is tried on the first lines, and the soundest reading wins."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import compress, pairwise
from typing import Any, NamedTuple

import attrs

from ..._errors import InputError
from ._amounts import is_number
from ._cells import SAMPLE, Row, is_blank, quoted
from ._dates import is_date
from ._words import Role, role_of

ONE_COLUMN = "\0"
SPACES = " "
GAPS = "\x1f"
"""Stands for two or more spaces, in a report whose texts have single ones."""
DELIMITERS = ("\t", ";", "|", ",", ONE_COLUMN, GAPS, SPACES)
"""Where two readings are as sound, the earlier wins."""
VECTOR_WIDTH = 5
"""R's `write` puts so many numbers on a line, and no claim has so many groups of digits."""
_MULTIPLIER = re.compile(r"(?i:k|m|mn|mln|mio|mill?|millions?|bn|billions?|thousands?|tsd|lakhs?|crores?)\.?")


@attrs.frozen
class Dialect:
    delimiter: str
    short_header: Row | None = None
    """A header with no cell for the row names that begin every other row, as R and pandas write it."""

    def reader(self, lines: Iterable[str]) -> Any:
        if self.delimiter == SPACES:
            lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
        elif self.delimiter == GAPS:
            lines = (re.sub(r"\s{2,}", GAPS, line.strip()) + "\n" for line in lines)
        return csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)

    def with_row_names(self, rows: Iterator[Row]) -> Iterator[Row]:
        if self.short_header is None:
            return rows
        return (["", *row] if row == self.short_header else row for row in rows)


class Soundness(NamedTuple):
    """Compared in this order."""

    respects_quotes: bool
    header_agrees: bool
    """Or there is no header to disagree."""
    regular_rows: int
    """Those of the usual width that hold a number or a date."""


def _respects_quotes(lines: list[str], delimiter: str) -> bool:
    """Whether each quotation begins and ends with a cell."""
    edge = r"\s" if delimiter in (SPACES, GAPS) else re.escape(delimiter) + r"\r\n"
    quotation = rf'(?<![^{edge}]) *"(?:[^"]|"")*+(?:" *(?![^{edge}])|\Z)'
    return '"' not in re.sub(quotation, "", "".join(lines))


class Reading:
    """The first lines under one delimiter."""

    def __init__(self, lines: list[str], delimiter: str) -> None:
        self.delimiter, rows = delimiter, list[Row]()
        with suppress(csv.Error):  # it is reported when the rows are read in earnest
            rows.extend(row for row in Dialect(delimiter).reader(lines) if not is_blank(row))
        has_value = [any(is_number(cell) or is_date(cell) for cell in row) for row in rows]
        self.data = list(compress(rows, has_value))
        widths = Counter(map(len, self.data))
        self.width = max(widths, key=lambda width: (widths[width], width), default=0)
        regular = [index for index, row in enumerate(rows) if has_value[index] and len(row) == self.width]
        # A title may hold a number too, so the data begin with two such rows together.
        first = next((index for index, following in pairwise(regular) if following == index + 1), max([0, *regular]))
        self.header = next((rows[index] for index in reversed(range(first)) if not has_value[index]), None)
        self.has_row_names = self._has_row_names(lines)
        self.soundness = Soundness(
            respects_quotes=_respects_quotes(lines, delimiter),
            header_agrees=self._header_fits() or self.has_row_names,
            regular_rows=len(regular),
        )

    def _header_fits(self) -> bool:
        return self.header is None or all(is_blank(row[len(self.header) :]) for row in self._regular())

    def _regular(self) -> list[Row]:
        return [row for row in self.data if len(row) == self.width]

    def _has_row_names(self, lines: list[str]) -> bool:
        if self.header is None or len(self.header) != self.width - 1 or self._header_fits():
            return False
        names = [row[0] for row in self._regular()]
        if len(set(names)) < len(self.data):
            return False
        is_quoted = all(line.startswith('"') for line in lines)
        if self.delimiter != ",":
            return is_quoted or all(name.isdecimal() for name in names)
        # A comma that the header lacks is more likely decimal, unless the rows are counted and the cents too long.
        is_counted = len(names) > 2 and names == [str(number + 1) for number in range(len(names))]
        return is_quoted or (is_counted and any(len(row[-1]) > 3 for row in self.data))

    @property
    def dialect(self) -> Dialect:
        return Dialect(self.delimiter, self.header if self.has_row_names else None)


def _is_possible(reading: Reading, lines: list[str]) -> bool:
    if reading.delimiter == ONE_COLUMN:
        return reading.width == 1
    if reading.width < 2 or reading.delimiter not in (SPACES, GAPS):
        return reading.width > 1
    # Any sentence splits at its spaces, so they need more in their favour.
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in lines]
    has_rival = any(all(mark in line for line in unquoted) for mark in ";|,")
    splits_amounts = any(_MULTIPLIER.fullmatch(cell) for row in reading.data for cell in row[1:])
    return reading.soundness.header_agrees and not has_rival and not splits_amounts


def _one_column_or_several(single: Reading, spaced: Reading) -> Reading:
    """Decide for lines such as `1 100`, which read as soundly for one amount as for two cells."""
    if not all(re.fullmatch(r"\s*\d+( [\d.,]+)+\s*", row[0]) for row in single.data if row[0].count(" ")):
        return single
    if spaced.header and not spaced.has_row_names and role_of(spaced.header[0]) in (Role.LABEL, Role.DATE):
        return spaced
    steps = [later - earlier for earlier, later in pairwise(float(re.sub(r"\D", "", row[0])) for row in spaced.data)]
    counts_rows = len(steps) > 1 and set(steps) == {1}
    is_named = single.header is not None and role_of(single.header[0]) is Role.AMOUNT
    may_number_rows = not is_named and min(steps, default=0) > 0
    if counts_rows or may_number_rows or spaced.width >= VECTOR_WIDTH:
        raise InputError(
            f"{quoted(single.data[0][0])} is ambiguous, since its spaces may part columns or thousands; "
            'give delimiter=" " for columns, or delimiter=";" for one amount (--delimiter)'
        )
    return single


def find_dialect(lines: list[str], delimiter: str | None) -> Dialect:
    lines = [line for line in lines if line.strip()][:SAMPLE]
    if delimiter is not None:
        return Reading(lines, delimiter).dialect
    readings = {each: Reading(lines, each) for each in DELIMITERS}
    possible = [each for each in readings.values() if _is_possible(each, lines)]
    if not possible:  # nothing reads as a number, and the header is all that there is to go by
        return Dialect(next((each for each in "\t;|," if all(each in line for line in lines[-2:])), ONE_COLUMN))
    best, spaced = max(possible, key=lambda each: each.soundness), readings[SPACES]
    is_rival = spaced in possible and (spaced.soundness == best.soundness or spaced.width >= VECTOR_WIDTH)
    if best.delimiter == ONE_COLUMN and is_rival:
        best = _one_column_or_several(best, spaced)
    return best.dialect
