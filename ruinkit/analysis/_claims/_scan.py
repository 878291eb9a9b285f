"""One pass over the rows, which keeps only the columns that are needed, and notes the rows that stand out."""

import re
from array import array
from collections.abc import Iterable, Sequence
from itertools import islice, zip_longest
from typing import AnyStr

import numpy as np

from ..._errors import InputError, brief
from ...numerics import Array
from ._book import Oddity
from ._cells import BLOCK, Column, Row, has_digit, is_blank, is_missing, quoted, shapes_of, shown
from ._currencies import currency_name
from ._dates import is_date
from ._dialect import GAPS, SPACES
from ._header import DATE, TEXT
from ._layout import Layout, Profile
from ._words import LABEL_HINTS, Label, Role, label_of

MAX_ROWS = 10**8
Cells = Sequence[str]


def _among(cells: Sequence[AnyStr], chosen: set[AnyStr]) -> Array:
    return np.fromiter(map(chosen.__contains__, cells), bool, len(cells)) if chosen else np.zeros(len(cells), bool)


def _holds_digits(column: Profile) -> bool:
    """Whether its claims have a date or a reference there, and not just words."""
    references = sum(has_digit(cell) and " " not in cell.strip() for cell in column.cells)
    return column.kind != TEXT or references >= max(2, 0.9 * (column.filled - 2))  # a footer or two may have none


def _labels(cells: Cells) -> dict[str, Label]:
    """The cells that may announce a total."""
    text = "\0".join(cells).lower()
    hints = [hint for hint in LABEL_HINTS if hint in text]
    hinted = [cell for cell in set(cells) if any(hint in cell.lower() for hint in hints)] if hints else []
    return {cell: label for cell in hinted if (label := label_of(cell))}


class Scan:
    """The rows that are not blank. The amounts come first among the columns that are `kept`."""

    def __init__(self, layout: Layout, kept: list[Profile]) -> None:
        self.layout, self.amounts = layout, kept[0]
        self.columns = {each: Column() for each in kept}
        self.keys = layout.keys(self.amounts)
        self.has_partial_losses = any("parti" in cell.lower() for each in self.keys for cell in each.cells)
        self.currencies: dict[Profile, dict[str, str]] = {each: {} for each in layout.columns if each.holds_currencies}
        self._others = layout.beside(self.amounts)
        self._coded = [each for each in self.keys if _holds_digits(each)]
        dated = [each for each in self.keys if each.kind == DATE]
        self._dated = dated or [each for each in self.keys if each.role is Role.DATE]
        self._numbers = array("i")
        self._odd: dict[int, Oddity] = {}
        self._distinct: dict[Oddity, Oddity] = {}  # so that a million rows with the same gap share one record
        self._ends: list[tuple[int, Oddity]] = []

    @property
    def rows(self) -> Array:
        """Their numbers in the file."""
        return np.frombuffer(self._numbers, np.intc)

    def oddities(self) -> dict[int, Oddity]:
        """The rows that are unlike the rest, and the first and last with an amount, by their places among `rows`."""
        self._odd.update(self._ends[:1] + self._ends[-1:])
        return self._odd

    def read(self, rows: Iterable[Row], first_number: int) -> None:
        rows, header = iter(rows), self.layout.header
        while block := list(islice(rows, BLOCK)):
            if first_number > MAX_ROWS:
                raise InputError(f"it has more rows than the limit of {MAX_ROWS:,}")
            # A header may be repeated on each page.
            if used := [i for i, row in enumerate(block) if "".join(row).strip() and row != header]:
                self._add([block[i] for i in used], [first_number + i for i in used])
            first_number += len(block)

    def _check_width(self, row: Row, number: int) -> None:
        header, width, delimiter = self.layout.header, self.layout.width, self.layout.delimiter
        if delimiter in (SPACES, GAPS) and len(row) != width and any(map(has_digit, row)):
            raise InputError(
                f"row {number} has {len(row)} cells where the others have {width}: {brief(row)}. "
                "Between spaces, an empty cell needs NA, and a text with spaces needs quotation marks"
            )
        if header and delimiter and not is_blank(row[len(header) :]):
            hint = f"A {delimiter!r} inside an amount or a text needs quotation marks"
            raise InputError(f"row {number} has more cells than the header: {brief(row)}. {hint}")

    def _add(self, block: list[Row], numbers: list[int]) -> None:
        width = self.layout.width
        if set(map(len, block)) != {width}:
            for row, number in zip(block, numbers, strict=True):
                self._check_width(row, number)
        cells: dict[Profile, Cells] = dict.fromkeys(self.layout.columns, ("",) * len(block))
        cells.update(zip(self.layout.columns, zip_longest(*block, fillvalue=""), strict=False))
        for profile, column in self.columns.items():
            column.extend(cells[profile])
        for profile, found in self.currencies.items():
            for cell in dict.fromkeys(cells[profile]):
                if currency_name(cell) not in found and not is_missing(cell) and not label_of(cell):
                    found[currency_name(cell)] = f"{quoted(cell)} in row {numbers[cells[profile].index(cell)]}"
        self._note_oddities(cells, start=len(self._numbers))
        self._numbers.extend(numbers)

    def _gaps(self, key: Profile, cells: Cells) -> Array:
        """Where the cells lack what the claims have in this column."""
        if key.kind == DATE:
            shapes = shapes_of("\0".join(cells))
            others = {shape for shape, cell in dict(zip(shapes, cells, strict=True)).items() if not is_date(cell)}
            return _among(shapes, others)
        if key in self._coded:
            return _among(cells, set(re.findall(r"\0([^\d\0]*+)(?=\0)", "\0" + "\0".join(cells) + "\0")))
        return _among(cells, {cell for cell in set(cells) if len(cell.strip()) <= len("#N/A") and is_missing(cell)})

    def _note_oddities(self, cells: dict[Profile, Cells], start: int) -> None:
        gaps = {key: self._gaps(key, cells[key]) for key in self.keys}
        lacks = np.zeros(len(cells[self.amounts]), bool)
        if self.keys:
            lacks |= 2 * np.sum(list(gaps.values()), axis=0) >= len(self.keys)
        if self._dated:
            lacks |= np.all([gaps[key] for key in self._dated], axis=0)
        labels = {each: _labels(cells[each]) for each in self._others}
        is_odd = np.any([lacks, *(_among(cells[each], set(labels[each])) for each in self._others)], axis=0)

        def examine(i: int, is_end: bool = False) -> Oddity:
            row = {each: cells[each][i] for each in self._others}
            found = {each: labels[each][cell] for each, cell in row.items() if cell in labels[each]}
            return self._oddity(row, found, [key for key in self.keys if gaps[key][i]], bool(lacks[i]), is_end)

        for i in np.flatnonzero(is_odd).tolist():
            oddity = examine(i)
            self._odd[start + i] = self._distinct.setdefault(oddity, oddity)
        for places in (range(len(lacks)), reversed(range(len(lacks)))):
            if (end := next((i for i in places if has_digit(cells[self.amounts][i])), None)) is not None:
                self._ends.append((start + end, examine(end, is_end=True)))

    def _oddity(
        self, row: dict[Profile, str], labels: dict[Profile, Label], gaps: list[Profile], lacks: bool, is_end: bool
    ) -> Oddity:
        # Words in place of a date or a reference are a label too, in whatever language, and so may a last row's be.
        unknown = next((key for key in gaps if not is_missing(row[key])), None)
        holder = max(labels, key=labels.__getitem__, default=unknown)
        details = [key for key in self.keys if key is not holder and key not in gaps]
        if holder is None and is_end and len(details) == 1 and details[0] not in self._coded:
            holder = details.pop()
        is_shared = all(key.repeats[row[key]] > 1 for key in details)
        if holder is None:
            return Oddity("", Label.NONE, lacks, is_bare=not details, is_shared=is_shared)
        return Oddity(
            shown(row[holder]),
            labels.get(holder, Label.NONE),
            lacks,
            is_bare=not details,
            is_shared=is_shared,
            is_misplaced=holder in self._coded and holder in gaps and (holder in labels or not has_digit(row[holder])),
            is_recurring=holder.repeats[row[holder]] > 1,
        )
