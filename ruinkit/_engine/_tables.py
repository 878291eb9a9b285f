"""A result as a title, columns and a table."""

from typing import TYPE_CHECKING

import numpy as np

from .. import _display
from .._plugins._registry import registry
from ..numerics import Array

if TYPE_CHECKING:
    from ._result import Result

QUALIFIERS = {
    ("cause", "claim"): " by a claim",
    ("cause", "oscillation"): " by oscillation",
    ("conditional", True): ", given ruin",
}


def title_of(result: "Result") -> str:
    found = registry.find_quantity(result.quantity)
    title = result.quantity if found is None else found.title or found.words[:1].upper() + found.words[1:]
    return title + "".join(QUALIFIERS.get(each, "") for each in result.options.items())


def columns_of(result: "Result") -> dict[str, Array | None]:
    shape = np.shape(result.value)
    given = result.arguments | {name: getattr(result, name) for name in ("value", "error", "lower", "upper")}
    return {name: None if each is None else np.broadcast_to(each, shape).ravel() for name, each in given.items()}


def table_of(result: "Result", most: int | None = _display.ROWS) -> _display.Table:
    columns = {name: column for name, column in columns_of(result).items() if column is not None}
    rows = []
    for index in _display.shown_rows(np.size(result.value), most):
        row = {name: float(column[index]) for name, column in columns.items()} if index >= 0 else {}
        rows.append(_display.result_cells(row) if row else ["…"] * len(columns))
    return _display.Table(f"{title_of(result)}, by {result.method} ({result.kind})", list(columns), rows)
