"""Read claims from CSV, TSV and xlsx files, as people really save them."""

import gc
import math
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from .._errors import InputError, InputWarning, brief
from ..numerics import Array
from ._amounts import OPTION, read_amounts
from ._cells import Rows, read_rows
from ._dates import read_dates
from ._layout import Layout, is_empty, totals_among


@attrs.frozen(eq=False, slots=False)
class Claims:
    """The claims of a file. Its dates are read when they are first needed, so a fault in them blocks nothing else."""

    amounts: Array
    column: str
    """The name of the column of amounts, if it has one."""
    _read_dates: Callable[[], Array] = attrs.field(repr=False)

    @cached_property
    def dates(self) -> Array:
        """A `datetime64` for each amount; NaT where the cell is empty."""
        return self._read_dates()

    @property
    def per_year(self) -> float:
        """Claims per year: the gaps between them over the time from first to last, or the count over whole years."""
        known = self.dates[~np.isnat(self.dates)]
        span = int((known.max() - known.min()).astype(int)) if len(known) else 0
        if len(known) and known.dtype == "datetime64[Y]":
            return len(self.amounts) / (span + 1)
        if not span:
            raise InputError("the claims need two different dates to give a number per year")
        return (len(self.amounts) - 1) / (span / 365.25)


def _dates(path: Path, cells: list[Any] | str, rows: list[int], day_first: bool | None) -> Array:
    try:
        if isinstance(cells, str):
            raise InputError(cells)
        return read_dates(cells, rows, day_first)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _some(rows: list[int]) -> str:
    return ("row " if len(rows) == 1 else "rows ") + ", ".join(map(str, rows[:5])) + (", ..." if len(rows) > 5 else "")


@contextmanager
def _no_collection() -> Iterator[None]:
    """Rows hold no cycles, and the collector would spend most of the time in looking for some."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _body(rows: Rows, layout: Layout, column: int, delimiter: str) -> tuple[Rows, list[int], list[int]]:
    """The rows that have an amount, their numbers, and the numbers of those that have none."""
    body, numbers, empty, width = [], [], [], layout.width
    most = len(layout.header) if layout.header and delimiter else math.inf
    for number, row in enumerate(rows[layout.start :], layout.start + 1):
        if len(row) > most and not all(map(is_empty, row[len(layout.header) :])):
            hint = f"A {delimiter!r} inside an amount or a text needs quotation marks"
            raise InputError(f"row {number} has more cells than the header: {brief(row)}. {hint}")
        if len(row) < width:
            row = [*row, *[""] * (width - len(row))]
        if not is_empty(row[column]):
            if row != layout.header:  # a header that is repeated on each page
                body.append(row)
                numbers.append(number)
        elif not all(map(is_empty, row)):
            empty.append(number)
    return body, numbers, empty


def read_claims(
    path: str | os.PathLike[str],
    column: str | int | None = None,
    *,
    date_column: str | int | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    totals: bool = True,
) -> Claims:
    """Read a CSV, TSV or xlsx file. A column is given by its name, in any letter case, or by its number from 1.

    The other options are needed only where the file is ambiguous, and then the message names the one to give.
    Rows of totals are left out with a warning, unless `totals` is False because the file has none.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {brief(path)}")
    if decimal not in (None, ".", ","):
        raise InputError(f"give {OPTION}, not {brief(decimal)}")
    path = Path(path)
    try:
        with _no_collection():
            rows, delimiter = read_rows(path, encoding, delimiter, sheet)
            layout = Layout(rows)
            index = layout.amounts(column)
            body, numbers, empty = _body(rows, layout, index, delimiter)
            if not body:
                raise InputError(f"it holds no claims in column {index + 1}")
            amounts = read_amounts([row[index] for row in body], numbers, decimal, "." if delimiter == "," else None)
            summed = totals_among(body, amounts, index, layout) if totals else []
            kept = np.delete(np.arange(len(body)), summed)
            for i in kept[~((amounts[kept] >= 0) & (amounts[kept] < np.inf))][:1]:
                fault = "negative" if amounts[i] < 0 else "not finite"
                raise InputError(f"row {numbers[i]}: the amount {brief(body[i][index])} is {fault}")
            if not len(kept):
                raise InputError("it holds no claims, only totals")
            try:
                place = layout.dates(date_column, index)
                dates: list[Any] | str = [body[i][place] for i in kept.tolist()]
            except InputError as error:
                if date_column is not None:
                    raise
                dates = str(error)
            del rows, body
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if empty:
        message = f"{path}: left out {len(empty):,} empty amount{'s' * (len(empty) > 1)}, in {_some(empty)}"
        warnings.warn(message, InputWarning, stacklevel=2)
    if summed:
        where = _some([numbers[i] for i in summed])
        message = f"{path}: left out {where} as totals; totals=False (--no-totals) keeps every row"
        warnings.warn(message, InputWarning, stacklevel=2)
    return Claims(
        amounts[kept], layout.name(index), partial(_dates, path, dates, np.array(numbers)[kept].tolist(), day_first)
    )
