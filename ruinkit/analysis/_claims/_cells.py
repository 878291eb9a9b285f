"""What every source becomes, a stream of rows of text, and how one column of it is kept."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any

import attrs

from ...numerics import Array

Row = list[str]

SAMPLE = 400
"""The dialect and the layout are judged from so many rows that are not blank."""
BLOCK = 5000
"""So many rows are held at a time. More would be no faster, and a wide table would fill the memory."""
LISTED = 5
"""So many rows of one kind does a message name."""
TYPED = "\x01"
"""Marks a number that the source held as a number. It has a decimal point, whatever the text around it has."""
UNCOMPUTED = "\x02"
"""Marks a workbook's formula that has no stored value."""
RECALCULATE = "open the file in a spreadsheet program, and save it again"

_SHAPE = bytes.maketrans(b"23456789", b"11111111")
_MISSING = re.compile(
    r"[-–—.?*_ ]*|#?n[./]? ?[adv]\.?|<na>|nan|nat|\(?(null|none|blank|empty)\)?|nil|\\n|k\. ?a\.?|\.[a-z]"
    r"|missing|unknown|not (available|known)|tb[acd]|pending"
)


@attrs.frozen
class Table:
    rows: Iterator[Row]
    delimiter: str | None = None
    """What parted the cells, if the source was text with several columns."""
    header: Row | None = None
    """The names of the columns, if the source keeps them apart from the rows."""
    currencies: dict[int, set[str]] = attrs.field(factory=dict)
    """Those that a workbook's number formats show in each column. It fills as the rows are read."""


def cell_of(value: Any) -> str:
    """A value from a workbook or a data frame, as a cell."""
    if isinstance(value, str):
        return value.replace("\0", " ")
    if value is None:
        return ""
    if isinstance(value, float | int | Decimal) and not isinstance(value, bool):
        return "" if math.isnan(value) else TYPED + repr(float(value)).removesuffix(".0")
    return value.isoformat()[:10] if isinstance(value, datetime.date) else str(value)


def shown(cell: str) -> str:
    return cell.strip().lstrip(TYPED + UNCOMPUTED)


def quoted(cell: str) -> str:
    """A cell for a message, in which it can neither steer a terminal nor run on."""
    text = shown(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def normal(text: str) -> str:
    """With ordinary digits and spaces, and no invisible marks."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
        for each in set(text):
            if unicodedata.category(each) == "Cf":
                text = text.replace(each, "")
    return text


def is_blank(row: Iterable[str]) -> bool:
    return not "".join(row).strip()


def is_missing(cell: str) -> bool:
    """Empty, or one of the usual spellings of a missing value."""
    return _MISSING.fullmatch(normal(cell).strip().casefold()) is not None


def has_digit(cell: str) -> bool:
    return re.search(r"\d", cell) is not None


def shapes_of(block: str) -> list[bytes]:
    """For cells that are joined by NUL. Those that differ only in their digits, 0 apart, have one shape."""
    return block.encode(errors="replace").translate(_SHAPE).split(b"\0")


def sample_of(rows: Iterator[Row]) -> list[Row]:
    """Take rows, blank ones too, until `SAMPLE` of them are filled."""
    sample, filled = [], 0
    for row in rows:
        sample.append(row)
        filled += not is_blank(row)
        if filled == SAMPLE:
            break
    return sample


def some_rows(numbers: Sequence[int] | Array) -> str:
    listed = ", ".join(str(number) for number in numbers[:LISTED])
    return f"row {listed}" if len(numbers) == 1 else f"rows {listed}{', ...' if len(numbers) > LISTED else ''}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class Column:
    """Cells packed into one string a block, since a string for each would cost fifty bytes more."""

    def __init__(self) -> None:
        self.blocks: list[str] = []

    def extend(self, cells: Sequence[str]) -> None:
        if cells:
            self.blocks.append("\0".join(cells))

    def __getitem__(self, index: int) -> str:
        for block in self.blocks:
            if index <= block.count("\0"):
                return block.split("\0")[index]
            index -= block.count("\0") + 1
        raise IndexError(index)
