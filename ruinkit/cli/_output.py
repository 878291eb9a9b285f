"""Write results as a table, CSV or JSON."""

import csv
import json
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from pathlib import Path
from typing import Any

import click

from .._display import Table, as_text, optional
from .._engine._result import Result
from .._engine._tables import columns_of, table_of
from .._errors import InputError


def remark(text: object) -> None:
    """Keep words for a person until the output is ready, so that bad input gives its one message and nothing else."""
    click.get_current_context().meta.setdefault("ruinkit.remarks", []).append(text)


def _write_remarks(*, err: bool) -> None:
    for text in click.get_current_context().meta.pop("ruinkit.remarks", []):
        click.echo(text, err=err)


def write_table(table: object) -> None:
    _write_remarks(err=False)
    click.echo(table)


def result_rows(result: Result) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
    columns = columns_of(result)
    cells = [repeat(None) if column is None else column.tolist() for column in columns.values()]
    return [*columns, "method"], zip(*cells, repeat(result.method))


def _for_json(cell: Any) -> Any:
    """JSON has no infinity, so that is the string "inf"."""
    return str(cell) if isinstance(cell, float) and not math.isfinite(cell) else cell


def _for_csv(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula is marked as text."""
    cell = ", ".join(cell) if isinstance(cell, list) else cell
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def write_records(form: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """CSV, or a JSON list of objects, at full precision. Remarks go to standard error."""
    _write_remarks(err=True)
    if form == "csv":
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(map(_for_csv, row) for row in rows)
    else:
        records = (json.dumps(dict(zip(header, map(_for_json, row), strict=True))) for row in rows)
        click.echo("[\n" + ",\n".join(f"  {record}" for record in records) + "\n]")


def write_result(result: Result, form: str) -> None:
    if form == "table":
        write_table(as_text(table_of(result, most=None)))
    else:
        write_records(form, *result_rows(result))


def write_wrapped(table: Table) -> None:
    """A table of words, fitted to the terminal. Cells are never read as markup."""
    from rich import box, console, text
    from rich import table as tables

    shown = tables.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, name in enumerate(table.header):
        shown.add_column(name, overflow="fold", no_wrap=index == 0)
    for row in table.rows:
        shown.add_row(*map(text.Text, row))
    console.Console(width=None if sys.stdout.isatty() else 120, highlight=False).print(shown)


def prepare_plot(path: str | None) -> None:
    """Fail now, and not after the work, if the plot cannot be saved."""
    if path is not None:
        optional("matplotlib").use("Agg")
        endings = optional("matplotlib.backend_bases").FigureCanvasBase.get_supported_filetypes()
        if Path(path).suffix[1:].lower() not in endings:
            raise InputError(f"--plot {path}: the file must end in one of {', '.join(endings)}")
        if not Path(path).parent.is_dir():
            raise InputError(f"--plot {path}: there is no such folder")


def save_plot(shown: Any, path: str | None) -> None:
    if path is not None:
        drawn = shown.plot()
        try:
            (drawn[0] if isinstance(drawn, list) else drawn).figure.savefig(path, dpi=150)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None
