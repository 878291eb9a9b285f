"""Which row is the header. A title or a preamble may stand above it, and units below."""

import re
from collections import Counter

from ..._errors import InputError
from ._amounts import is_no_amount, is_number
from ._cells import UNCOMPUTED, Row, has_digit, is_blank, is_missing, shown
from ._currencies import CURRENCY
from ._dates import is_date
from ._words import Role, is_only_amount, role_of

EMPTY, DATE, NUMBER, TEXT = " ", "d", "n", "t"
FAULTY = "f"
"""The kind of a cell that seems meant as a number, such as "1.2m" or "about 500"."""
PREAMBLE = 30
"""The most rows above a header, if some of them hold numbers."""


def kind_of(cell: str) -> str:
    if cell.startswith(UNCOMPUTED):
        return FAULTY
    if not has_digit(cell):
        return EMPTY if is_no_amount(cell) else TEXT
    if is_date(cell):
        return DATE
    if re.fullmatch(rf"\W?(?:{CURRENCY})? ?['’]?000s?\W?", cell.strip()):  # thousands, as a unit
        return TEXT
    if is_number(cell):
        return NUMBER
    return (
        FAULTY
        if re.fullmatch(r"=.*|(\W{0,2}|(?i:about|approx\.?|ca?\.?) ?)\d[-\d.,'’\s]*\S{0,8}", cell.strip())
        else TEXT
    )


def _is_units(row: Row) -> bool:
    """Whether a row holds only such things as "EUR", "(in thousands)", "dd/mm/yyyy" or a rule of dashes."""
    scale = r"in|x|k|m|mn|mio|bn|tsd|thousands?|millions?|1?'?0{3}s?|dd|mm|yy|days?|years?"
    if all(is_no_amount(cell) and "---" not in cell for cell in row):
        return False
    pattern = rf"(?:[\W_]|{CURRENCY}|(?i:{scale}))*+"
    return all(re.fullmatch(pattern, cell) and kind_of(cell) != NUMBER for cell in row)


def _has_default_names(rows: list[Row]) -> bool:
    """Whether the first row is 0, 1, 2 and so on, as pandas names columns. A lone 0 may be a nil claim instead."""
    names = [shown(cell) for cell in rows[0]]
    numbered = names[1:] if len(names) > 1 and not names[0] else names
    if len(rows) < 2 or numbered != [str(number) for number in range(len(numbered))]:
        return False
    # pandas would have written an amount of 0 as 0.0, like the others.
    has_other_kinds = any(kind_of(cell) in (TEXT, DATE) for cell in rows[1])
    return (
        len(numbered) < len(names)
        or has_other_kinds
        or all("." in row[-1] or kind_of(row[-1]) != NUMBER for row in rows[1:])
    )


class _Page:
    """The first rows that are not blank, by their index, with a letter for the kind of each cell."""

    def __init__(self, sample: list[Row]) -> None:
        self.rows = {index: row for index, row in enumerate(sample) if not is_blank(row)}
        found = {index: "".join(map(kind_of, row)).rstrip() for index, row in self.rows.items()}
        self.kinds = {index: each.replace(FAULTY, NUMBER) for index, each in found.items()}
        sound = [self.kinds[index] for index, each in found.items() if NUMBER in each]
        counts = Counter(sound or [each for each in self.kinds.values() if NUMBER in each])
        if not counts:
            raise InputError("it holds no claims: no row has a number")
        self.usual = max(counts, key=lambda each: (counts[each], len(each.replace(EMPTY, ""))))
        self.first = min(index for index, each in self.kinds.items() if each == self.usual)

    def _over_numbers(self, index: int) -> Row:
        return [cell for cell, kind in zip(self.rows[index], self.usual, strict=False) if kind == NUMBER]

    def names_amounts(self, index: int) -> bool:
        return any(role_of(cell) is Role.AMOUNT and not is_number(cell) for cell in self._over_numbers(index))

    def is_heading(self, index: int) -> bool:
        """Words stand over a column of numbers. Beside a known name, a year may name a column."""
        values = [cell for cell in self.rows[index] if kind_of(cell) in (NUMBER, DATE)]
        if values:
            is_named = self.names_amounts(index) or (
                index == min(self.rows) and role_of(self.rows[index][0]) is not Role.UNKNOWN
            )
            return is_named and all(re.fullmatch(r"(19|20)\d\d", shown(value)) for value in values)
        is_under_heading = index - 1 in self.rows and self.kinds[index - 1].count(TEXT) >= self.words(index)
        if is_under_heading and _is_units(self.rows[index]):
            return False
        return any(kind_of(cell) == TEXT for cell in self._over_numbers(index))

    def words(self, index: int) -> int:
        return len(self.kinds[index].replace(EMPTY, ""))

    def is_wide(self, index: int) -> bool:
        """Whether a heading is more than a title."""
        row = self.rows[index]
        over_row_names = len(row) == len(self.usual) and not row[0].strip()
        filled = self.words(index) + over_row_names
        return 2 * filled > len(self.usual.replace(EMPTY, "")) or self.names_amounts(index)

    def header_among(self, headings: list[int]) -> int | None:
        most = max(map(self.words, headings), default=0)
        widest = [index for index in headings if self.words(index) == most and self.is_wide(index)]
        named = [index for index in widest if any(map(is_only_amount, self._over_numbers(index)))]
        # A first amount that cannot be read must not pass for the header, and the header for a title.
        if named and all(index in self.rows for index in range(named[-1], widest[-1])):
            return named[-1]
        return max(widest, default=None)

    def ends_preamble(self, index: int, earlier: int | None) -> bool:
        """Whether a heading below rows such as "Valuation year,2024" is the header. `earlier` is its rival."""
        if index == max(self.rows) or not self.is_wide(index):
            return False
        is_apart, is_named = index - 1 not in self.rows, self.names_amounts(index)
        if earlier is None:
            return is_apart or is_named
        return is_apart and is_named and not self.names_amounts(earlier)

    def is_title(self, index: int) -> bool:
        is_words = set(self.kinds[index]) <= {EMPTY, TEXT} and not all(map(is_missing, self.rows[index]))
        return is_words and (self.is_heading(index) or len(self.rows[index]) < len(self.usual))


def find_header(sample: list[Row]) -> tuple[Row, int]:
    """The header, which is empty if there is none, and the index of the first row of the table under it."""
    page = _Page(sample)
    if _has_default_names(list(page.rows.values())):
        return page.rows[min(page.rows)], min(page.rows) + 1
    place = page.header_among([index for index in page.rows if index <= page.first and page.is_heading(index)])
    later = [index for index in list(page.rows)[:PREAMBLE] if index > page.first and page.is_heading(index)]
    place = next((index for index in later if page.ends_preamble(index, place)), place)
    if place is None:
        return [], next(index for index in page.rows if not page.is_title(index))
    start = place + 1
    while start in page.rows and _is_units(page.rows[start]):
        start += 1
    return page.rows[place], start
