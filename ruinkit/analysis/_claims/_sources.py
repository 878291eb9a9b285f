"""From a path, a stream or a data frame to a table. The kind of a file is told by its first bytes, not its name."""

import bz2
import gzip
import io
import lzma
import os
import shutil
import sys
import tempfile
import zipfile
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ..._errors import InputError, brief, suggestion
from . import _frames, _workbooks
from ._cells import Table
from ._text import read_text

COMPRESSIONS: dict[tuple[bytes, ...], Any] = {(b"\x1f\x8b",): gzip, (b"BZh9", b"BZh1"): bz2, (b"\xfd7zXZ",): lzma}
MAX_PACKINGS = 3
"""How deep archives may lie in archives."""


def name_of(source: object) -> str:
    """What messages call the source."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else str(source)
    if _frames.is_frame(source):
        return "the table"
    if isinstance(source, io.IOBase):
        return "the stream"
    raise InputError(f"path must be the name of a file, an open file, or a pandas or polars table, not {brief(source)}")


def _seekable(file: IO[bytes], stack: ExitStack) -> IO[bytes]:
    """The file itself, or a copy on disk of what a pipe holds."""
    if file.seekable() and file.tell() == 0:
        return file
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(file, copy)
    copy.seek(0)
    return copy


def _member(archive: zipfile.ZipFile, wanted: str | None) -> tuple[str, str | None]:
    """The file to read from an archive, and the sheet that is still to be chosen."""
    paths = [PurePosixPath(each.filename) for each in archive.infolist() if not each.is_dir()]
    paths = [path for path in paths if not path.name.startswith(".") and "__MACOSX" not in path.parts]
    named = [path for path in paths if wanted in (str(path), path.name)]
    if len(named) == 1:
        return str(named[0]), None
    is_read_me = [path.stem.casefold() == "readme" or path.suffix.casefold() in (".md", ".pdf") for path in paths]
    tables = [str(path) for path, skipped in zip(paths, is_read_me, strict=True) if not skipped]
    if len(tables) == 1:
        return tables[0], wanted
    if not tables:
        raise InputError("the archive holds no table")
    if wanted:
        raise InputError(f"the archive has no file {wanted!r}. {suggestion(wanted, tables)}")
    raise InputError(f"the archive has the files {brief(tables)}; choose one with sheet= (--sheet)")


def _from_file(
    file: IO[bytes], stack: ExitStack, sheet: str | None, delimiter: str | None, encoding: str | None
) -> Table:
    for _ in range(MAX_PACKINGS + 1):
        start = file.read(8)
        file.seek(0)
        if module := next((module for marks, module in COMPRESSIONS.items() if start.startswith(marks)), None):
            file = stack.enter_context(module.open(file))
        elif start.startswith(b"PK\x03\x04"):
            try:
                archive = stack.enter_context(zipfile.ZipFile(file))
                if _workbooks.is_workbook(archive):
                    return _workbooks.read_zipped(file, archive, sheet, stack)
                name, sheet = _member(archive, sheet)
                file = stack.enter_context(archive.open(name))
            except (zipfile.BadZipFile, RuntimeError) as error:  # the second is for a password or an unknown packing
                raise InputError(f"it is not an xlsx workbook or a zip archive that can be read: {error}") from None
        elif start.startswith(b"\xd0\xcf\x11\xe0"):
            return _workbooks.read_xls(file, sheet)
        elif sheet is not None:
            raise InputError("it is not a workbook, so it has no sheet to choose")
        elif start.startswith(b"PAR1\x15"):
            return _frames.read_parquet(file)
        else:
            return read_text(file, encoding, delimiter)
    raise InputError(f"it is packed more than {MAX_PACKINGS} times")


def open_table(source: Any, stack: ExitStack, sheet: str | None, delimiter: str | None, encoding: str | None) -> Table:
    """The rows are read as they are asked for, so `stack` holds the files open until then."""
    if _frames.is_frame(source):
        if (sheet, delimiter, encoding) != (None, None, None):
            raise InputError("it is not a file, so it has no sheet, delimiter or encoding")
        return _frames.read_frame(source)
    if source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if isinstance(source, io.TextIOBase):
        source, encoding = io.BytesIO(source.read().encode(errors="replace")), "utf-8"
    elif not isinstance(source, io.IOBase):
        source = stack.enter_context(Path(source).open("rb"))  # noqa: SIM115
    return _from_file(_seekable(source, stack), stack, sheet, delimiter, encoding)
