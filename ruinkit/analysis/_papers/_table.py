"""`paper_table`, and what it returns."""

from typing import TYPE_CHECKING, Any

import attrs

from ... import _display
from ..._model._process import Process
from ..._plugins._parse import parse
from . import _layout
from ._catalogue import PrintedTable, printed_table
from ._figures import Figure, recompute

if TYPE_CHECKING:
    import pandas


@attrs.frozen(eq=False, repr=False)
class PaperTable:
    """What `paper_table` returns. It prints in the paper's layout."""

    model: Process
    """The surplus process of the table."""
    _printed: PrintedTable
    _lines: _layout.Lines

    @property
    def reference(self) -> str:
        """The paper that the printed figures come from."""
        return self._printed.reference

    @property
    def records(self) -> list[dict[str, Any]]:
        """The rows of `to_pandas` as dictionaries, with None for what is missing."""
        return [self._record(figure) for line in self._lines for figure in line]

    def to_pandas(self) -> "pandas.DataFrame":
        """One row per figure: where it stands, how it is computed, `printed`, the recomputed `value` and `verdict`."""
        return _display.optional("pandas").DataFrame(self.records).astype({"error": float})

    def __str__(self) -> str:
        return _layout.as_text(self._printed, self._lines)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return _layout.as_html(self._printed, self._lines)

    def _record(self, figure: Figure) -> dict[str, Any]:
        table, cell, column = self._printed, figure.cell, figure.cell.column
        unset_options = {name: None for each in table.columns for name in each.options}
        return {
            "paper": table.paper,
            "table": table.number,
            "column": column.label,
            "quantity": table.quantity,
            **cell.point,
            **table.options,
            **unset_options,
            **column.options,
            "method": column.recipe.method,
            "part": column.recipe.part,
            "printed": float(cell.printed),
            "decimals": cell.decimals,
            "value": figure.value,
            "error": figure.error,
            "accurate": figure.accurate,
            "verdict": figure.verdict,
            "reason": figure.reason,
        }


def paper_table(paper: str, table: str | int) -> PaperTable:
    """Recompute a table of one of the papers by the paper's own methods, and set it beside the printed figures.

    Each printed figure gets a verdict. It `agrees` in every digit, or differs by `rounding` of at most one unit of
    the last. A larger gap is a `misprint`, a `slip` in applying a formula, or `inexact` numerical work in the paper.
    It is `unexplained` if no fault is known there.

    Args:
        paper: `"dickson1995"`, `"lima2002"`, `"garcia2003"` or `"seixas2012"`.
        table: its number in the paper, such as `3` or `"3.10"`. The command `ruinkit table` lists them.

    Returns:
        A table that prints in the paper's layout. It has the `model`, the paper's `reference`, and a row for each
        figure in `records` and `to_pandas()`.

    Raises:
        InputError: if there is no such paper or table. The message lists the choices.

    Examples:
        >>> table = rk.paper_table("dickson1995", 2)
        >>> [(row["u"], row["printed"], round(row["value"], 5)) for row in table.records if row["reason"]]
        [(2.0, 0.17874, 0.17187)]
    """
    printed = printed_table(paper, table)
    model = parse(printed.model)
    return PaperTable(model, printed, recompute(printed, model))
