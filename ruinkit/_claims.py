"""Read claim amounts from a plain CSV file."""

import csv
import math
import os
from pathlib import Path

import attrs
import numpy as np

from ._errors import InputError, brief, suggestion
from ._query import array_key
from .numerics import Array

MAX_BYTES = 2**30


@attrs.frozen
class Claims:
    """The claims of a file."""

    amounts: Array = attrs.field(eq=array_key)


def _number(text: str) -> float | None:
    try:
        return None if "_" in text else float(text)
    except ValueError:
        return None


def _rows(path: Path) -> list[tuple[int, list[str]]]:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is larger than the limit of {MAX_BYTES:,} bytes")
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.reader(file, strict=True)
            return [(reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (UnicodeError, csv.Error) as error:
        raise InputError(f"{path} is not a CSV file in UTF-8: {error}") from None


def read_claims(path: str | os.PathLike[str], column: str | None = None) -> Claims:
    """Read a comma-separated file with a header. `column` may be left out if only one column holds numbers."""
    rows = _rows(Path(path))
    if len(rows) < 2 or any(_number(cell) is not None for cell in rows[0][1]):
        raise InputError(f"{path} must have a header row, and claims below it")
    header = rows[0][1]
    if column is None:
        numeric = [name for name, cell in zip(header, rows[1][1], strict=False) if _number(cell) is not None]
        if len(numeric) != 1:
            raise InputError(f"say which column of {path} holds the amounts: {', '.join(map(repr, header))}")
        column = numeric[0]
    if header.count(column) != 1:
        problem = "more than one" if column in header else "no"
        raise InputError(f"{path} has {problem} column {column!r}. {suggestion(column, header)}")
    amounts, index = [], header.index(column)
    for line, cells in rows[1:]:
        if len(cells) != len(header):
            raise InputError(f"{path}, row {line}: {len(cells)} cells, but the header has {len(header)}")
        amount = _number(cells[index])
        if amount is None or not 0 <= amount < math.inf:
            raise InputError(f"{path}, row {line}: the amount must be a number from 0, not {brief(cells[index])}")
        amounts.append(amount)
    return Claims(np.array(amounts))
