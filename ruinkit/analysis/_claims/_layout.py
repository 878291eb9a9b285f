"""What each column holds, judged by its name and its first rows. A column is chosen only if it has no rival."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise

import attrs

from ..._errors import InputError, suggestion
from ._amounts import currency_of
from ._cells import Row, has_digit, is_blank, quoted, shown
from ._currencies import is_currency
from ._header import DATE, EMPTY, FAULTY, NUMBER, TEXT, kind_of
from ._words import Role, dates_a_later_step, dates_something_else, ends_as_amount, part_of_year, plain_name, role_of


@attrs.frozen(slots=False, eq=False)
class Profile:
    """One column of the first rows."""

    index: int
    name: str
    cells: Sequence[str]

    def __str__(self) -> str:
        return quoted(self.name) if self.name else str(self.index + 1)

    @cached_property
    def kinds(self) -> Counter[str]:
        return Counter(map(kind_of, self.cells))

    @cached_property
    def repeats(self) -> Counter[str]:
        return Counter(self.cells)

    @cached_property
    def kind(self) -> str:
        """That of most of the cells that are filled."""
        return max((NUMBER, DATE, FAULTY, TEXT), key=self.kinds.__getitem__) if self.filled else EMPTY

    @property
    def filled(self) -> int:
        return len(self.cells) - self.kinds[EMPTY]

    @property
    def has_numbers(self) -> bool:
        return self.kinds[NUMBER] + self.kinds[FAULTY] > 0

    @cached_property
    def role(self) -> Role:
        role = role_of(self.name)
        if role is Role.UNKNOWN and self.kind == NUMBER and any(len(currency_of(cell)) > 1 for cell in self.cells):
            return Role.AMOUNT
        is_figures = self.kind not in (DATE, TEXT) and not self.counts_rows_or_years
        return Role.AMOUNT if is_figures and ends_as_amount(self.name) else role

    @cached_property
    def _whole_numbers(self) -> list[int]:
        """Its numbers, if all are written as digits alone."""
        numbers = [shown(cell) for cell in self.cells if kind_of(cell) == NUMBER]
        return [int(text) for text in numbers] if all(re.fullmatch("[0-9]{1,18}", text) for text in numbers) else []

    @property
    def counts_rows_or_years(self) -> bool:
        numbers = self._whole_numbers
        is_serial = all(later == earlier + 1 for earlier, later in pairwise(numbers))
        return len(numbers) > 1 and (is_serial or all(1950 <= number <= 2050 for number in numbers))

    @property
    def holds_currencies(self) -> bool:
        codes = sum(is_currency(cell) and not cell.strip().istitle() for cell in self.cells)
        return self.role is Role.CURRENCY or (self.role is not Role.LABEL and codes > max(1, 0.8 * self.filled))


class Layout:
    def __init__(self, header: Row, body: list[Row], delimiter: str | None) -> None:
        self.header, self.delimiter = header, delimiter
        body = [row for row in body if not is_blank(row) and row != header]
        lengths = Counter(len("".join(map(kind_of, row)).rstrip()) for row in body)
        named = max((index + 1 for index, name in enumerate(header) if name.strip()), default=0)
        self.width = max(named, max(lengths, key=lambda length: (length > 0, lengths[length], length), default=0))
        if header and delimiter:  # a cell beyond the header is then a fault, and no column
            self.width = min(self.width, len(header))
        self.is_ragged = any(len(row) < self.width for row in body)
        self.columns = [
            Profile(index, _cell(header, index), [row[index] if index < len(row) else "" for row in body])
            for index in range(self.width)
        ]

    def named(self, wanted: str | int) -> Profile:
        """The column of this name, in any letter case, or of this number from 1."""
        for same in (str, lambda text: plain_name(text.casefold()).replace(" ", "")):
            found = [each for each in self.columns if each.name and same(each.name) == same(str(wanted).strip())]
            if len(found) > 1:
                raise InputError(f"more than one column is called {wanted!r}; give its number, counted from 1")
            if found:
                return found[0]
        if str(wanted).isdecimal() and 1 <= int(wanted) <= self.width:
            return self.columns[int(wanted) - 1]
        names = [each.name for each in self.columns if each.name]
        hint = suggestion(str(wanted), names) if names else f"It has no header; give a number from 1 to {self.width}."
        if not "".join([*names, str(wanted)]).isascii():
            hint += " If letters look wrong, give encoding= (--encoding)."
        raise InputError(f"it has no column {wanted!r}. {hint}")

    def is_row_names(self, column: Profile) -> bool:
        """R and pandas write them with no name, and as a rule first."""
        is_unnamed = not column.name and bool(self.header) and self.width > 1
        return is_unnamed and (column.index == 0 or column.counts_rows_or_years)

    def amounts(self, taken: Iterable[Profile]) -> Profile:
        """The one column that can hold the amounts. One that is named so counts even if it cannot be read."""
        free = [each for each in self.columns if each not in taken]
        if len(free) == 1 and free[0].role not in (Role.DATE, Role.LABEL):
            return free[0]
        others = [each for each in free if not self.is_row_names(each)]
        free = others if any(each.has_numbers or each.role is Role.AMOUNT for each in others) else free
        named = [each for each in free if each.role is Role.AMOUNT and _may_hold_amounts(each)]
        kinds = (NUMBER,) if named else (NUMBER, FAULTY)
        unnamed = [each for each in free if each.role in (Role.UNKNOWN, Role.COUNT) and each.kind in kinds]
        unnamed = unnamed or [each for each in free if each.role is Role.UNKNOWN and each.has_numbers and not named]
        found = sorted([*named, *unnamed], key=lambda each: each.index)
        if len(found) == 1 and not named:  # with no name to go by, a column that has failed is a rival
            found += [each for each in free if each.role is Role.UNKNOWN and _has_failed(each, found[0])]
        if not found or all(each.role is Role.COUNT for each in found):
            numeric = _listed(each for each in self.columns if each.has_numbers)
            raise InputError(
                f"no column seems to hold the amounts; those with numbers are {numeric}. Give column= (--column)"
                if numeric
                else "it holds no claims: no row has a number"
            )
        if len(found) > 1:
            raise InputError(
                f"which column holds the amounts: {_listed(found)}? Give column= (--column){self._hint(found)}"
            )
        return found[0]

    def check_not_split(self, amounts: Profile) -> None:
        """Refuse amounts whose thousands have spilled into a next column, which shorter rows leave out."""
        if self.delimiter == "," and self.is_ragged and amounts.index + 1 < self.width:
            pairs = zip(amounts.cells, self.columns[amounts.index + 1].cells, strict=True)
            spilled = [f"{whole},{rest}" for whole, rest in pairs if rest]
            if spilled and all(re.fullmatch(r"\D{0,4}\d{1,3},\d{3}(\.\d+)?", text) for text in spilled):
                raise InputError(f"{quoted(spilled[0])} seems to be one amount in two cells; it needs quotation marks")

    def _hint(self, rivals: list[Profile]) -> str:
        if any(each.role is Role.COUNT or plain_name(each.name) == "claims" for each in rivals):
            return ", and count_column= (--count-column) if a row stands for several claims"
        return "" if self.header else '. If the commas are decimal, give delimiter=";" (--delimiter)'

    def dates(self, taken: Iterable[Profile]) -> Profile:
        free = [each for each in self.columns if each not in taken and not dates_something_else(each.name)]
        found = [each for each in free if each.kind == DATE and each.role is not Role.LABEL]
        found = found or [each for each in free if each.kind == DATE]
        if all(dates_a_later_step(each.name) for each in found):  # the year of the accident is then a rival
            found += [each for each in free if each.role is Role.DATE and each not in found]
        if not found:
            hint = ". If it has one, give date_column= (--date-column)" if self.width > 1 else ""
            raise InputError(f"it has no column of dates, so there is no number of claims per year{hint}")
        if len(found) > 1:
            raise InputError(f"which column holds the dates: {_listed(found)}? Give date_column= (--date-column)")
        return found[0]

    def months_of(self, years: Profile) -> Profile | None:
        """The column of months, or else of quarters, that goes with a column of years."""
        parts = [each for each in self.columns if part_of_year(each.name) and each.kind in (NUMBER, TEXT)]
        is_years = all(re.fullmatch(r"\d{4}", shown(cell)) for cell in years.cells if has_digit(cell))
        return min(parts, key=lambda each: str(part_of_year(each.name)), default=None) if is_years else None

    def beside(self, amounts: Profile) -> list[Profile]:
        """The other columns of the table, without a summary that stands to its right beyond a blank column."""
        gaps = [each.index for each in self.columns[amounts.index :] if not each.name and not each.filled]
        return [each for each in self.columns[: min(gaps, default=self.width)] if each is not amounts]

    def keys(self, amounts: Profile) -> list[Profile]:
        """The columns that most claims fill, and that a total has no cause to. It may well sum the other numbers."""
        others = [each for each in self.beside(amounts) if not self.is_row_names(each)]
        return [
            each
            for each in others
            if (3 if each.kind == DATE else 2) * each.filled > len(each.cells)
            and (each.kind in (DATE, TEXT) or each.role in (Role.DATE, Role.LABEL) or each.counts_rows_or_years)
            and not each.holds_currencies
        ]


def _cell(row: Row, index: int) -> str:
    return shown(row[index]) if index < len(row) else ""


def _has_failed(column: Profile, other: Profile) -> bool:
    """Whether it may be amounts that are all missing, or that cannot be read while the `other` only counts."""
    if column.kind == EMPTY:
        return not is_blank(column.cells)
    return column.kind == TEXT and other.counts_rows_or_years and any(map(has_digit, column.cells))


def _may_hold_amounts(column: Profile) -> bool:
    """Anything but dates, or words alone as in a column "Paid" of yes and no, or references such as "C-17"."""
    if column.kind == TEXT and not column.has_numbers:
        is_reference = plain_name(column.name) in ("claim", "loss", "schaden", "sinistre")
        return not is_reference and 2 * sum(map(has_digit, column.cells)) > column.filled
    return column.kind != DATE or column.kinds[NUMBER] > 0


def _listed(columns: Iterable[Profile]) -> str:
    return ", ".join(map(str, columns))
