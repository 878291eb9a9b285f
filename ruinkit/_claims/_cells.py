"""From a file to rows of cells: its encoding, its delimiter, or its worksheet."""

import codecs
import csv
import datetime
import io
import re
import warnings
import zipfile
from collections import Counter
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from .._display import optional
from .._errors import InputError, brief, suggestion

MAX_BYTES = 2**30
SAMPLE = 400
DELIMITERS = "\t;|,"
MARKS = (
    *((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig")),
    *((codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16")),
)

Rows = list[list[Any]]
"""Cells are text, or floats where a workbook holds numbers. Entry i is the file's row i + 1."""


def _decode(data: bytes, encoding: str | None) -> str:
    head = data[:4096]
    encoding = encoding or next((name for mark, name in MARKS if data.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"there is no encoding {encoding!r}") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"it is not text in {encoding}: {error}") from None
        text = data.decode("cp1252", "replace")  # digits are the same in every Windows code page
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"it is not a text file, nor an xlsx workbook: line {line} has a NUL character")
    return text.removeprefix("\ufeff").rstrip("\x1a")


def _delimiter(text: str) -> str:
    """The first that splits most lines alike. Commas are not one if they only stand inside one column of numbers."""
    lines = [line for line in text[: 1 << 18].splitlines()[:SAMPLE] if line.strip(DELIMITERS + " ")]
    for delimiter in DELIMITERS:
        counts = [len(row) for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True)]
        width = max(Counter(counts).items(), key=lambda item: item[::-1], default=(1, 0))[0]
        if delimiter == "," and lines:
            numbers = [bool(re.fullmatch(r"\D{0,4}\d[\d.\s']*(,\d[\d.]*)*\D{0,4}", line)) for line in lines]
            first = numbers.index(True) if True in numbers else 0
            if first and counts[first - 1] == 1 and sum(numbers) > (len(lines) - first) / 2:
                break
        if width > 1:
            return delimiter
    return "\0"


def _from_text(text: str, delimiter: str | None) -> tuple[Rows, str]:
    if hint := re.match(r'"?sep=(.)"?(?=[\r\n])', text):  # Excel's own hint
        text, delimiter = text[hint.end() :], delimiter or hint[1]
    delimiter = "\t" if delimiter == r"\t" else delimiter  # as it is typed in a shell
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise InputError(f"delimiter must be one character, not {delimiter!r}")
    rows: Rows = []
    try:
        delimiter = delimiter or _delimiter(text)
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=delimiter != " ")
        for row in reader:
            rows.append(row)
    except csv.Error as error:
        raise InputError(f"row {len(rows) + 1} cannot be read: {error}") from None
    if rows and any("\n" in cell.strip() for cell in rows[-1]) and text.count('"') % 2:
        raise InputError(f"row {len(rows)} opens a quotation mark that is never closed")
    return rows, delimiter


def _cell(value: Any) -> Any:
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return float(value) if type(value) in (int, float) else "" if value is None else str(value)


def _from_workbook(data: bytes, sheet: str | None) -> Rows:
    openpyxl = optional("openpyxl")
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > 2 * MAX_BYTES:
            raise InputError(f"unpacked, it is larger than the limit of {2 * MAX_BYTES:,} bytes")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that do not matter here
            book, sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True), {}
            for each in book.worksheets:
                if each.title.casefold() == sheet.casefold() if sheet else each.sheet_state == "visible":
                    each.reset_dimensions()
                    sheets[each.title] = [list(map(_cell, row)) for row in each.iter_rows(values_only=True)]
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"it is not an xlsx workbook that can be read: {brief(error)}") from None
    if sheet and not sheets:
        raise InputError(f"it has no sheet {sheet!r}. {suggestion(sheet, book.sheetnames)}")
    used = {name: rows for name, rows in sheets.items() if any(any(row) for row in rows)}
    used = {name: rows for name, rows in used.items() if any(float in map(type, row) for row in rows)} or used
    if len(used) > 1:
        raise InputError(f"it has the sheets {', '.join(map(repr, used))}; choose one with sheet= (--sheet)")
    return next(iter(used.values()), [])


def read_rows(path: Path, encoding: str | None, delimiter: str | None, sheet: str | None) -> tuple[Rows, str]:
    """The rows, and what parts their cells: nothing, in a workbook."""
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_BYTES:,} bytes")
    with path.open("rb") as file:
        data = b"".join(islice(iter(partial(file.read, 2**20), b""), MAX_BYTES // 2**20 + 1))  # a pipe has no size
    if len(data) > MAX_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_BYTES:,} bytes")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old xls workbook, or one with a password; save it as xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        return _from_workbook(data, sheet), ""
    if sheet is not None:
        raise InputError("it is a text file, so it has no sheet to choose")
    return _from_text(_decode(data, encoding), delimiter)
