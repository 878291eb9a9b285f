"""From the bytes of a text file to its rows, a piece at a time."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import IO, Any

from ..._errors import InputError
from ._amounts import is_number
from ._cells import BLOCK, Row, Table
from ._dialect import ONE_COLUMN, find_dialect

PIECE = 2**20
"""Bytes that are decoded at a time, and the most characters in a line."""
MARKS = (
    *((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8")),
    *((codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16")),
)
WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
"""Bytes that are not UTF-8 are taken as Western text. Digits are the same in every Windows code page."""


def _declared_encoding(head: bytes) -> str | None:
    for mark, name in MARKS:
        if head.startswith(mark):
            return name
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _decoded(file: IO[bytes], encoding: str | None) -> Iterator[str]:
    data = file.read(PIECE)
    encoding = encoding or _declared_encoding(data[:4096])
    try:
        "".encode(encoding or "utf-8")  # this also refuses codecs that are not for text
        decoder = codecs.getincrementaldecoder(encoding or "utf-8")("strict" if encoding else "surrogateescape")
        while data:
            following = file.read(PIECE)
            text = decoder.decode(data, final=not following)
            yield text.translate(WESTERN) if re.search("[\udc80-\udcff]", text) else text
            data = following
    except LookupError:
        raise InputError(f"there is no encoding {encoding!r}") from None
    except UnicodeError as error:
        raise InputError(f"it is not text in {encoding}: {error}") from None


def _pieces(file: IO[bytes], encoding: str | None) -> Iterator[list[str]]:
    """Whole lines, with their ends."""
    count, rest = 0, ""
    for text in _decoded(file, encoding):
        lines = io.StringIO(rest + text, newline="").readlines()
        rest = lines.pop() if lines else ""  # it may go on in the next piece
        if len(rest) > PIECE:
            raise InputError(f"line {count + len(lines) + 1} is larger than the limit of {PIECE:,} characters")
        yield _without_nul(lines, count)
        count += len(lines)
    yield _without_nul([rest.rstrip("\x1a")], count)


def _without_nul(lines: list[str], before: int) -> list[str]:
    if "\0" in "".join(lines):
        number = before + next(number for number, line in enumerate(lines, 1) if "\0" in line)
        raise InputError(f"it is not a text file, nor a workbook: line {number} has a NUL character")
    return lines


def _has_swallowed_rows(row: Row, delimiter: str) -> bool:
    """Whether a cell of several lines is really several rows, each with a number, between stray quotation marks."""
    lines = [line.split(delimiter) for line in delimiter.join(row).splitlines() if line.strip()]
    return len(lines) > 1 and all(len(cells) >= len(row) and any(map(is_number, cells)) for cells in lines)


def _blocks(reader: Any, delimiter: str) -> Iterator[list[Row]]:
    """The reader's lines end with an added blank one, which is a row of its own unless a quotation is open."""
    done, last = 0, []
    while True:
        lines_before, rows = reader.line_num, list[Row]()
        try:
            rows.extend(islice(reader, BLOCK))
        except csv.Error as error:
            hint = "it may open a quotation mark that is never closed"
            raise InputError(f"row {done + len(rows) + 1} cannot be read ({error}); {hint}") from None
        if not rows:
            break
        if reader.line_num - lines_before > len(rows):
            for number, row in enumerate(rows, done + 1):
                if _has_swallowed_rows(row, delimiter):
                    raise InputError(f"row {number} opens a quotation mark that is not closed in that row")
        done, last = done + len(rows), rows[-1]
        yield rows
    if any(last):
        raise InputError(f"row {done} opens a quotation mark that is never closed")


def read_text(file: IO[bytes], encoding: str | None, delimiter: str | None) -> Table:
    delimiter = "\t" if delimiter == r"\t" else delimiter  # as it is typed in a shell
    if delimiter is not None and (not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n'):
        raise InputError(f"delimiter must be one character, not {delimiter!r}")
    lines = chain.from_iterable(_pieces(file, encoding))
    head = list(islice(lines, BLOCK))
    head[0] = head[0].removeprefix("\ufeff")
    if hint := re.fullmatch(r'"?sep=(.)"?[\r\n]+', head[0]):  # Excel's own hint
        head[0], delimiter = "\n", delimiter or hint[1]
    dialect = find_dialect(head, delimiter)
    rows = chain.from_iterable(_blocks(dialect.reader(chain(head, lines, ["\n"])), dialect.delimiter))
    return Table(dialect.with_row_names(rows), None if dialect.delimiter == ONE_COLUMN else dialect.delimiter)
