"""Worksheets: xlsx through openpyxl, which can tell a formula from its value, and xls and ods through calamine."""

import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from itertools import chain
from typing import IO, Any

from ..._display import optional
from ..._errors import InputError, RuinkitError, brief, suggestion
from ..._warnings import silenced
from ._cells import RECALCULATE, TYPED, UNCOMPUTED, Row, Table, cell_of, is_blank, sample_of

MAX_UNPACKED = 2**31
"""The libraries hold a workbook's texts in memory, and a small archive can unpack to any size."""

_COLUMN_SUMMARY = re.compile(r"=\s*(?:SUM|SUBTOTAL|AVERAGE|COUNTA?)\((?:\d+,)?\$?([A-Z]+)\$?\d+:\$?\1\$?\d+\)")
_FORMAT_CURRENCY = re.compile(r'\[\$([^-\]]+)|(?<!\[)([$£¥\u20a0-\u20cf])|"\s*([A-Z]{3})\s*"')
_ODS_UNCOMPUTED = re.compile(rb"<table:table-cell(?![^>]*value-type=)[^>]*table:formula=")


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return not {"[Content_Types].xml", "content.xml"}.isdisjoint(archive.namelist())


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    """The libraries raise errors of every class for a damaged file."""
    try:
        yield
    except RuinkitError:
        raise
    except Exception as error:
        raise InputError(f"it is not {kind} that can be read: {brief(error)}") from None


def _chosen(sheets: Mapping[str, Callable[[], Table]], visible: list[str], wanted: str | None) -> Table:
    """The sheet that is wanted, or else the one visible sheet with numbers on it."""
    if wanted is not None:
        for name, read in sheets.items():
            if name.casefold() == str(wanted).casefold():
                return read()
        raise InputError(f"it has no sheet {wanted!r}. {suggestion(str(wanted), sheets)}")
    tables = {name: sheets[name]() for name in visible}
    samples = {name: sample_of(table.rows) for name, table in tables.items()}
    cells = {name: list(chain.from_iterable(sample)) for name, sample in samples.items()}
    numeric = [name for name in visible if any(cell.startswith((TYPED, UNCOMPUTED)) for cell in cells[name])]
    used = numeric or [name for name in visible if not is_blank(cells[name])]
    if len(used) > 1:
        raise InputError(f"it has the sheets {', '.join(map(repr, used))}; choose one with sheet= (--sheet)")
    if not used:
        return Table(iter([]))
    return Table(chain(samples[used[0]], tables[used[0]].rows), currencies=tables[used[0]].currencies)


def _xlsx_sheet(values: Any, formulas: Callable[[], Any], zero_is_unknown: bool) -> Table:
    """`formulas` opens the same sheet with its formulas in view. It is read only as far as a cell needs it."""
    currencies: dict[int, set[str]] = {}

    @cache
    def formula_rows() -> Iterator[tuple[int, Any]]:
        (sheet := formulas()).reset_dimensions()
        return enumerate(sheet.iter_rows(), 1)

    def may_be_uncomputed(cell: Any) -> bool:
        is_written = hasattr(cell, "row") and cell.data_type == "n"
        return is_written and (cell.value is None or (zero_is_unknown and cell.value == 0))

    def rows() -> Iterator[Row]:
        with _reading("an xlsx workbook"):
            values.reset_dimensions()
            for number, cells in enumerate(values.iter_rows(), 1):
                row = [cell_of(cell.value) for cell in cells]
                for column, cell in enumerate(cells):
                    if row[column].startswith(TYPED) and (sign := _FORMAT_CURRENCY.search(cell.number_format)):
                        currencies.setdefault(column, set()).add("".join(sign.groups("")))
                if unknown := [column for column, cell in enumerate(cells) if may_be_uncomputed(cell)]:
                    written = next(written for place, written in formula_rows() if place == number)
                    for column in (column for column in unknown if written[column].data_type == "f"):
                        formula = str(getattr(written[column].value, "text", written[column].value))
                        # A sum of the column itself is no claim, so its value is not needed.
                        row[column] = "" if _COLUMN_SUMMARY.fullmatch(formula) else UNCOMPUTED + formula
                yield row

    return Table(rows(), currencies=currencies)


def _read_xlsx(file: IO[bytes], archive: zipfile.ZipFile, sheet: str | None, stack: ExitStack) -> Table:
    openpyxl = optional("openpyxl")
    stack.enter_context(silenced(UserWarning, "openpyxl"))  # of styles and extensions that do not matter here

    def formulas(name: str) -> Any:
        return openpyxl.load_workbook(file, read_only=True)[name]

    with _reading("an xlsx workbook"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        # Some writers store 0 for every formula, and ask for the workbook to be calculated when it is opened.
        stale = "xl/workbook.xml" in archive.namelist() and b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
        sheets = {
            each.title: partial(_xlsx_sheet, each, partial(formulas, each.title), stale) for each in book.worksheets
        }
        return _chosen(sheets, [each.title for each in book.worksheets if each.sheet_state == "visible"], sheet)


def _read_with_calamine(file: IO[bytes], sheet: str | None, kind: str) -> Table:
    calamine = optional("python_calamine")

    def read(name: str) -> Table:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        return Table(list(map(cell_of, row)) for row in rows)

    with _reading(kind):
        file.seek(0)
        book = calamine.CalamineWorkbook.from_filelike(file)
        visible = [each.name for each in book.sheets_metadata if each.visible == calamine.SheetVisibleEnum.Visible]
        return _chosen({name: partial(read, name) for name in book.sheet_names}, visible, sheet)


def read_xls(file: IO[bytes], sheet: str | None) -> Table:
    return _read_with_calamine(file, sheet, "an old xls workbook, or a workbook without a password,")


def read_zipped(file: IO[bytes], archive: zipfile.ZipFile, sheet: str | None, stack: ExitStack) -> Table:
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED:
        raise InputError(f"unpacked, it is larger than the limit of {MAX_UNPACKED:,} bytes")
    if "xl/workbook.bin" in archive.namelist():
        return _read_with_calamine(file, sheet, "an xlsb workbook")
    if "content.xml" not in archive.namelist():
        return _read_xlsx(file, archive, sheet, stack)
    if _ODS_UNCOMPUTED.search(archive.read("content.xml")):
        raise InputError(f"it has a formula with no stored value; {RECALCULATE}")
    return _read_with_calamine(file, sheet, "an ods workbook")
