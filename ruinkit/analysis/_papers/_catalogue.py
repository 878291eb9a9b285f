"""The papers' tables as they were printed, read from a TOML file for each paper in `data`.

A file has the paper's `authors` and `reference`, its `recipes` by name, and its `tables` by number. Their keys are the
fields of the classes here. `figures` is text in the paper's layout: each line has a value of the argument `down`, then
a figure for each of `across` and each column. In a stacked table a line has one column only, named after that value.
"""

import functools
import itertools
import numbers
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from importlib import resources
from typing import Any

import attrs

from ..._errors import InputError, brief

PAPERS = ("dickson1995", "lima2002", "garcia2003", "seixas2012")
WITHOUT_TABLES = ("leung2023",)


@attrs.frozen(kw_only=True)
class Recipe:
    """How the figures of a column are computed."""

    words: str
    method: str
    """A name, or an expression for `parse`."""
    part: str = "value"
    """The member of the result: `value`, `lower` or `upper`."""


@attrs.frozen(kw_only=True)
class Column:
    label: str
    recipe: Recipe
    options: Mapping[str, Any] = attrs.field(factory=dict)
    """Keywords of the entry function, beside those of the whole table."""


@attrs.frozen(kw_only=True)
class Cell:
    column: Column
    point: Mapping[str, float]
    """The numeric arguments of the entry function."""
    printed: str
    """Text, since its trailing zeros tell how many digits the paper claims."""

    @property
    def decimals(self) -> int:
        return len(self.printed.partition(".")[2])


@attrs.frozen(kw_only=True)
class Fault:
    """A known reason for printed figures to be wrong. It says nothing of those that prove to be right."""

    verdict: str
    reason: str
    columns: Sequence[str]
    at: Mapping[str, Sequence[float]] = attrs.field(factory=dict)
    """The values of the arguments to which it is confined."""

    def covers(self, cell: Cell) -> bool:
        return cell.column.label in self.columns and all(cell.point[name] in self.at[name] for name in self.at)


@attrs.frozen(kw_only=True)
class PrintedTable:
    paper: str
    number: str
    authors: str
    reference: str
    title: str
    model: str
    quantity: str
    """The name of the entry function, and `options` are its keywords."""
    options: Mapping[str, Any] = attrs.field(factory=dict)
    columns: Sequence[Column]
    down: str
    """The argument that changes from line to line."""
    across: Sequence[Mapping[str, float]] = ({},)
    """The other arguments, for each group of figures in a line."""
    is_stacked: bool = False
    """Whether the paper sets its numbered columns below each other, as rows."""
    figures: str
    notes: Sequence[str] = ()
    faults: Sequence[Fault] = ()
    """The first that covers a figure explains it."""

    def lines(self) -> Iterator[list[Cell]]:
        for line in self.figures.splitlines():
            value, *figures = line.split()
            columns = self.columns
            if self.is_stacked:
                label, *figures = figures
                columns = [each for each in columns if each.label == label]
            places = itertools.product(self.across, columns)
            yield [
                Cell(column=column, point=_point({self.down: value, **others}), printed=printed)
                for (others, column), printed in zip(places, figures, strict=True)
            ]


def _point(arguments: Mapping[str, Any]) -> dict[str, float]:
    """With u first, as in a result."""
    return {name: float(arguments[name]) for name in sorted(arguments, key=lambda name: name != "u")}


@functools.cache
def _read(paper: str) -> dict[str, PrintedTable]:
    found = tomllib.loads((resources.files(__package__) / "data" / f"{paper}.toml").read_text("utf-8"))
    recipes = {name: Recipe(**each) for name, each in found["recipes"].items()}
    credit = {"paper": paper, "authors": found["authors"], "reference": found["reference"]}
    tables = {}
    for number, table in found["tables"].items():
        table["columns"] = [Column(**each | {"recipe": recipes[each["recipe"]]}) for each in table["columns"]]
        table["faults"] = [Fault(**each) for each in table.get("faults", ())]
        tables[number] = PrintedTable(number=number, **credit, **table)
    return tables


def _tables_of(paper: str) -> dict[str, PrintedTable]:
    choices = f"Choose from: {', '.join(PAPERS)}."
    if not isinstance(paper, str) or paper not in (*PAPERS, *WITHOUT_TABLES):
        raise InputError(f"there is no paper {brief(paper)}. {choices}")
    if paper in WITHOUT_TABLES:
        raise InputError(f"{paper} has no tables. {choices}")
    return _read(paper)


def printed_tables(paper: str | None = None) -> list[PrintedTable]:
    """Those of one paper, or of all."""
    return [table for each in (PAPERS if paper is None else [paper]) for table in _tables_of(each).values()]


def printed_table(paper: str, number: str | int) -> PrintedTable:
    tables = _tables_of(paper)
    choices = f"Choose from: {', '.join(tables)}."
    if isinstance(number, numbers.Real) and not isinstance(number, numbers.Integral):
        raise InputError(f"write the table {number} as a string, since a float cannot tell 3.1 from 3.10. {choices}")
    if str(number) not in tables:
        raise InputError(f"{paper} has no table {brief(number)}. {choices}")
    return tables[str(number)]
