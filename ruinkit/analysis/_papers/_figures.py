"""Recompute the figures of a printed table, and judge each printed one against its recomputation."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from ..._engine._quantity import entry_function
from ..._engine._result import Result
from ..._model._process import Process
from ..._plugins._parse import parse
from ...numerics import Array
from ._catalogue import Cell, Column, Fault, PrintedTable

CONVERGED = ("exact", "numerical")
"""The kinds of method whose values are the true ones, to within their error."""


@attrs.frozen(kw_only=True)
class Figure:
    cell: Cell
    value: float
    """By the paper's method."""
    error: float | None
    kind: str
    accurate: float
    """The quantity itself, of which `value` may be only a bound or an approximation."""
    verdict: str
    reason: str | None


def judge(cell: Cell, value: float, faults: Sequence[Fault]) -> tuple[str, str | None]:
    """The verdict on a printed figure, and the reason if a known fault gives one."""
    last_digits = abs(float(cell.printed) - value) * 10**cell.decimals
    if last_digits <= 0.5:
        return "agrees", None
    if last_digits <= 1:
        return "rounding", None
    fault = next((each for each in faults if each.covers(cell)), None)
    return ("unexplained", None) if fault is None else (fault.verdict, fault.reason)


def _part_of(result: Result, part: str) -> Array:
    """A result raises a negative lower bound to 0. A paper prints it as it is, and the bounds' average still has it."""
    if part == "lower":
        return np.where(result.lower > 0, result.lower, 2 * result.value - result.upper)
    return getattr(result, part)


@attrs.define
class _Solver:
    """Solves once for each method and options, since every column of a table has the same points."""

    table: PrintedTable
    model: Process
    _results: dict[Any, Result] = attrs.field(factory=dict, init=False)

    def figures(self, column: Column, cells: Sequence[Cell]) -> list[Figure]:
        result = self._solve(column.recipe.method, column, cells)
        accurate = result if result.kind in CONVERGED else self._solve("auto", column, cells)
        has_error = result.error is not None and column.recipe.part == "value"
        found = []
        for index, value in enumerate(_part_of(result, column.recipe.part).tolist()):
            verdict, reason = judge(cells[index], value, self.table.faults)
            figure = Figure(
                cell=cells[index],
                value=value,
                error=float(result.error[index]) if has_error else None,
                kind=result.kind,
                accurate=float(accurate.value[index]),
                verdict=verdict,
                reason=reason,
            )
            found.append(figure)
        return found

    def _solve(self, method: str, column: Column, cells: Sequence[Cell]) -> Result:
        key = (method, *column.options.items())
        if key not in self._results:
            points = {name: [cell.point[name] for cell in cells] for name in cells[0].point}
            self._results[key] = entry_function(self.table.quantity)(
                self.model,
                method=parse(method) if "(" in method else method,
                **points,
                **self.table.options,
                **column.options,
            )
        return self._results[key]


def recompute(table: PrintedTable, model: Process) -> list[list[Figure]]:
    """The figures of each line of the table."""
    lines, solver = list(table.lines()), _Solver(table, model)
    by_column = {
        column.label: iter(solver.figures(column, [cell for line in lines for cell in line if cell.column is column]))
        for column in table.columns
    }
    return [[next(by_column[cell.column.label]) for cell in line] for line in lines]
