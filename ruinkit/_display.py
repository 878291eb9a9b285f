"""Tables for terminals and notebooks."""

import html
import importlib
import math
import re
from collections.abc import Sequence
from typing import Any

import attrs

from ._errors import RuinkitError

EXTRAS = {"matplotlib": "plot", "openpyxl": "excel", "python_calamine": "excel", "pyarrow": "parquet"}
ROWS = 60
"""Longer tables are printed with their middle left out."""


@attrs.frozen
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    text_columns: Sequence[int] = ()
    """These are set flush left, and the others flush right."""


class MissingPackageError(RuinkitError, ImportError):
    """An optional dependency is not installed."""


def optional(module: str) -> Any:
    """Import a package that ruinkit does not require, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        extra = f'ruinkit\'s extra "{EXTRAS[package]}", or ' if package in EXTRAS else ""
        raise MissingPackageError(f"this needs {package}: install {extra}`pip install {package}`") from error


def rounded(text: str) -> str:
    """An expression with its numbers to six digits."""
    return re.sub(r"\d+\.\d+(e[-+]\d+)?", lambda number: f"{float(number[0]):.6g}", text)


def shortened(text: str) -> str:
    return text if len(text) <= 160 else f"{text[:100]} ... {text[-55:]}"


def shown_rows(count: int, most: int | None) -> list[int]:
    """The rows to print, with -1 for the gap."""
    if most is None or count <= most:
        return list(range(count))
    return [*range(most // 4), -1, *range(count - most // 4, count)]


def value_text(value: float, error: float | None) -> str:
    """A value with the digits that its error supports, and one more."""
    if error is None:
        return f"{value:.6g}"
    if not (error > 0 and 0 < abs(value) < math.inf and error < math.inf):
        return f"{value:.12g}"
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 1
    return f"{value:#.{min(max(digits, 2), 12)}g}".rstrip(".")


def bound_text(bound: float, outwards: int) -> str:
    """A bound to eight digits, rounded so that it stays one."""
    text = f"{bound:.8g}"
    if (float(text) - bound) * outwards < 0:
        text = f"{float(text) + outwards * 10.0 ** (math.floor(math.log10(abs(bound))) - 7):.8g}"
    return text


def result_cells(row: dict[str, float]) -> list[str]:
    cells = {name: f"{number:.12g}" for name, number in row.items()}
    cells["value"] = value_text(row["value"], row.get("error"))
    if row.get("error"):
        cells["error"] = f"{row['error']:.1e}"
    cells |= {name: bound_text(row[name], way) for name, way in (("lower", -1), ("upper", 1)) if name in row}
    return list(cells.values())


def as_text(table: Table) -> str:
    lines = [line for line in (table.header, *table.rows) if line]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    body = [
        "  ".join(
            cell.ljust(width) if column in table.text_columns else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    ]
    return "\n".join([table.title, *body, *table.notes])


def as_html(table: Table) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        sides = ["left" if column in table.text_columns else "right" for column in range(len(cells))]
        parts = zip(sides, map(html.escape, cells), strict=True)
        return "<tr>" + "".join(f'<{tag} style="text-align:{side}">{cell}</{tag}>' for side, cell in parts) + "</tr>"

    head = f"<caption>{html.escape(table.title)}</caption><thead>{line('th', table.header)}</thead>"
    body = "".join(line("td", row) for row in table.rows)
    notes = "".join(f"<div>{html.escape(note)}</div>" for note in table.notes)
    return f"<table>{head}<tbody>{body}</tbody></table>{notes}"
