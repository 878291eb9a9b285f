"""Tables for terminals and notebooks."""

import html
import importlib
import re
from collections.abc import Sequence
from typing import Any

import attrs

from ._errors import RuinkitError
from ._figures import figure

EXTRAS = {"matplotlib": "plot", "openpyxl": "excel", "python_calamine": "excel", "pyarrow": "parquet"}
ROWS = 60
"""Longer tables are printed with their middle left out."""
LARGEST_AMOUNT = 1e12
"""A larger parameter comes from a fit that ran away, and its last digits mean nothing."""
PADDING = "0.25em 0.6em"
"""A notebook pads its cells, but a plain browser lets the columns run together."""
NO_FORMULAS = "tex2jax_ignore mathjax_ignore"
"""In an element of these classes, a notebook does not typeset what stands between two dollar signs."""


@attrs.frozen
class Table:
    title: str
    header: Sequence[str]
    """A line break in a heading folds it in a terminal, and is left out elsewhere."""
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
        extra = f'install ruinkit\'s extra "{EXTRAS[package]}", or ' if package in EXTRAS else ""
        raise MissingPackageError(f"this needs {package}: {extra}run `pip install {package}`") from error


def rounded(text: str) -> str:
    """An expression with its numbers to six digits, or to their units. It has no separators, so `parse` reads it."""

    def written(found: re.Match[str]) -> str:
        number = float(found[0])
        return figure(number).replace(",", "") if number < LARGEST_AMOUNT else f"{number:.6g}"

    return re.sub(r"\d+\.\d+(e[-+]\d+)?", written, text)


def shortened(text: str) -> str:
    """One line, in which nothing can steer a terminal."""
    text = "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)
    return text if len(text) <= 160 else f"{text[:100]} ... {text[-55:]}"


def shown_rows(count: int, most: int | None) -> list[int]:
    """The rows to print, with -1 for the gap."""
    if most is None or count <= most:
        return list(range(count))
    return [*range(most // 4), -1, *range(count - most // 4, count)]


def _fraction_length(cell: str) -> int:
    """How much of a number follows its units."""
    found = re.fullmatch(r"[-<]?[\d,]+((\.\d+)?(e[-+]\d+)?)", cell)
    return len(found[1]) if found else 0


def _set_column(heading: list[str], cells: Sequence[str], is_text: bool) -> list[str]:
    """Text is set flush left, and numbers by their points."""
    if not is_text:
        longest = max(map(_fraction_length, cells), default=0)
        cells = [cell + " " * (longest - _fraction_length(cell)) for cell in cells]
    width = max(map(len, [*heading, *cells]))
    return [cell.ljust(width) if is_text else cell.rjust(width) for cell in (*heading, *cells)]


def as_text(table: Table) -> str:
    headings = [cell.split("\n") for cell in table.header]
    height = max(map(len, headings), default=0)
    columns = []
    for index in range(len(table.rows[0]) if table.rows else len(headings)):
        heading = headings[index] if headings else []
        heading = [""] * (height - len(heading)) + heading
        columns.append(_set_column(heading, [row[index] for row in table.rows], index in table.text_columns))
    body = ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]
    return "\n".join([table.title, *body, *table.notes])


def as_html(table: Table) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        sides = ["left" if column in table.text_columns else "right" for column in range(len(cells))]
        parts = zip(sides, map(html.escape, cells), strict=True)
        row = "".join(f'<{tag} style="text-align:{side};padding:{PADDING}">{cell}</{tag}>' for side, cell in parts)
        return f"<tr>{row}</tr>"

    title = "<br>".join(map(html.escape, table.title.split("\n")))
    notes = "".join(f"<div>{html.escape(note)}</div>" for note in table.notes)
    if table.header or table.rows:
        head = f"<thead>{line('th', unfolded(table.header))}</thead>" if table.header else ""
        rows = "".join(line("td", row) for row in table.rows)
        caption = f'<caption style="caption-side:top;text-align:left">{title}</caption>'
        body = f"<table>{caption}{head}<tbody>{rows}</tbody></table>"
    else:
        body = f"<div>{title}</div>"
    return f'<div class="{NO_FORMULAS}">{body}{notes}</div>'


def unfolded(header: Sequence[str]) -> list[str]:
    return [cell.replace("\n", "") for cell in header]


class Shown:
    """What prints as a table: with `print`, at a prompt and in a notebook."""

    __slots__ = ()

    def _table(self) -> Table:
        raise NotImplementedError

    def _tables(self) -> list[Table]:
        return [self._table()]

    def __repr__(self) -> str:
        return "\n\n".join(map(as_text, self._tables()))

    def _repr_html_(self) -> str:
        return "".join(map(as_html, self._tables()))
