"""Set a recomputed table as its paper does, with a recomputed line below each printed one, and a key."""

import math
import textwrap
from collections.abc import Iterator, Sequence

import attrs

from ... import _display
from ._catalogue import Cell, Column, PrintedTable
from ._figures import CONVERGED, Figure

Lines = Sequence[Sequence[Figure]]

WIDTH = 100
"""In a terminal, words are wrapped to this, and a wider table is cut into panels."""
MARKS = {"misprint": "!", "slip": "#", "inexact": "*", "unexplained": "?", "rounding": "~"}
GENERAL_REASONS = {
    "rounding": "The gap is at most one unit of the last digit.",
    "unexplained": "No fault of the paper is known here, so the recomputation may be wrong.",
}
CAUSES = {"claim": "ruin by a claim: ", "oscillation": "ruin by oscillation: "}


def _title(table: PrintedTable) -> str:
    return f"{table.authors}, Table {table.number}: {table.title}"


def _heading(table: PrintedTable, cell: Cell) -> str:
    others = [f"{name}={value:g}" for name, value in cell.point.items() if name != table.down]
    needs_label = not table.is_stacked and len(table.columns) > 1
    return " ".join([*others, cell.column.label] if needs_label else others)


def _printed(figure: Figure) -> str:
    return f"{MARKS.get(figure.verdict, '')}{figure.cell.printed}"


def _recomputed(figure: Figure) -> str:
    return f"{figure.value:z.{figure.cell.decimals}f}"


def _grid(table: PrintedTable, lines: Lines) -> _display.Table:
    """The figures alone."""
    stub_header = [table.down, "", ""] if table.is_stacked else [table.down, ""]
    rows, above = [], None
    for line in lines:
        first = line[0].cell
        place = first.point[table.down]
        stub = ["" if place == above else f"{place:g}"]
        if table.is_stacked:
            stub.append(first.column.label)
        rows.append([*stub, "printed", *map(_printed, line)])
        rows.append([*("" for _ in stub), "recomputed", *map(_recomputed, line)])
        above = place
    header = [*stub_header, *(_heading(table, figure.cell) for figure in lines[0])]
    return _display.Table("", header, rows, text_columns=[len(stub_header) - 1])


def _key(column: Column, figures: Sequence[Figure]) -> str:
    """What a column is, and how far a method that is not exact lies from the truth."""
    own = [each for each in figures if each.cell.column is column]
    cause = CAUSES.get(column.options.get("cause", ""), "")
    text = f"{column.label}: {cause}{column.recipe.words}. Method: {column.recipe.method}"
    if own[0].kind in CONVERGED:
        return f"{text}."
    gap = max(abs(each.value - each.accurate) for each in own)
    return f"{text}, which is up to {gap:.1e} from the true value."


def _count(figures: Sequence[Figure]) -> str:
    return "1 figure" if len(figures) == 1 else f"{len(figures)} figures"


def _verdicts(figures: Sequence[Figure]) -> Iterator[str]:
    """How many figures agree, and what each mark means."""
    agreeing = [each.verdict for each in figures].count("agrees")
    if agreeing == len(figures):
        yield f"All {len(figures)} printed figures agree with the recomputation in every digit."
        return
    yield f"{agreeing} of {len(figures)} printed figures agree with the recomputation in every digit."
    for verdict, mark in MARKS.items():
        marked = [each for each in figures if each.verdict == verdict]
        for reason in dict.fromkeys(each.reason for each in marked):
            own = [each for each in marked if each.reason == reason]
            labels = ", ".join(sorted({each.cell.column.label for each in own}))
            gap = max(abs(float(each.cell.printed) - each.value) for each in own)
            size = "" if verdict == "rounding" else f", off by {'up to ' if len(own) > 1 else ''}{gap:.1e}"
            yield f"{mark} {verdict}: {_count(own)} in {labels}{size}. {reason or GENERAL_REASONS[verdict]}"


def _paragraphs(table: PrintedTable, lines: Lines) -> list[list[str]]:
    figures = [figure for line in lines for figure in line]
    return [
        [*(_key(column, figures) for column in table.columns), *table.notes],
        list(_verdicts(figures)),
        [f"Source: {table.reference}"],
    ]


def _grid_text(grid: _display.Table) -> str:
    """A marked figure is no number to `_display`, which aligns numbers by their points, so its column is set here."""
    columns = [list(column) for column in zip(grid.header, *grid.rows, strict=True)]
    marks = tuple(MARKS.values())
    marked = [index for index, column in enumerate(columns) if any(cell.startswith(marks) for cell in column)]
    for index in marked:
        width = max(map(len, columns[index]))
        columns[index] = [cell.rjust(width) for cell in columns[index]]
    header, *rows = zip(*columns, strict=True)
    return _display.as_text(_display.Table("", header, rows, text_columns=[*grid.text_columns, *marked])).lstrip("\n")


def _panels(table: PrintedTable, lines: Lines) -> list[str]:
    """The grid as text, in as few parts as fit the width. A group of columns stays together."""
    groups = len(table.across)
    group_size = len(lines[0]) // groups
    for count in range(1, groups + 1):
        size = group_size * math.ceil(groups / count)
        parts = [[line[start : start + size] for line in lines] for start in range(0, len(lines[0]), size)]
        panels = [_grid_text(_grid(table, part)) for part in parts]
        if all(len(line) <= WIDTH for panel in panels for line in panel.splitlines()):
            break
    return panels


def _wrapped(notes: Sequence[str]) -> str:
    return "\n".join(textwrap.fill(note, WIDTH, subsequent_indent="    ", break_on_hyphens=False) for note in notes)


def as_text(table: PrintedTable, lines: Lines) -> str:
    head = _wrapped([_title(table), f"Model: {table.model}"])
    return "\n\n".join([head, *_panels(table, lines), *map(_wrapped, _paragraphs(table, lines))])


def as_html(table: PrintedTable, lines: Lines) -> str:
    notes = [f"Model: {table.model}", *(note for paragraph in _paragraphs(table, lines) for note in paragraph)]
    return _display.as_html(attrs.evolve(_grid(table, lines), title=_title(table), notes=notes))
