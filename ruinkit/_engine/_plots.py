"""A result as curves against one of its arguments."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._plots import choose_scales, new_axes
from .._plugins._registry import registry
from ..numerics import Array
from ._quantity import U
from ._tables import columns_of, title_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._result import Result

LEGEND = 12
"""With more curves than this, only some are named."""


def axis_label(result: "Result", name: str) -> str:
    arguments = getattr(registry.find_quantity(result.quantity), "arguments", ())
    words = next((each.words.removeprefix("the ") for each in (*arguments, U) if each.name == name), name)
    return f"{words} {name}" if len(name) == 1 and words != name else words


def curves(result: "Result") -> tuple[str, list[tuple[str, Array]]]:
    """The argument with the most values, and for each setting of the others a label and its points in order."""
    columns: dict[str, Any] = columns_of(result)
    counts = {name: len(np.unique(columns[name])) for name in result.arguments}
    across = max(counts, key=lambda name: counts[name])
    others = [name for name in counts if name != across and counts[name] > 1]
    order = np.argsort(columns[across], kind="stable")
    order = order[np.isfinite(columns[across][order])]
    if not others or all(np.shape(result.arguments[name]) == np.shape(result.arguments[across]) for name in others):
        return across, [("", order)]
    settings, which = np.unique(np.column_stack([columns[name][order] for name in others]), return_inverse=True, axis=0)
    labels = [", ".join(f"{name} = {value:g}" for name, value in zip(others, row, strict=True)) for row in settings]
    return across, [(label, order[which.ravel() == index]) for index, label in enumerate(labels)]


def plot_result(result: "Result", ax: "Axes | None") -> "Axes":
    ax = ax or new_axes()
    columns: dict[str, Any] = columns_of(result)
    across, lines = curves(result)
    for index, (label, points) in enumerate(lines):
        x, named = columns[across][points], index % -(-len(lines) // LEGEND) == 0
        style = "o-" if len(points) <= 25 else "-"
        (line,) = ax.plot(x, columns["value"][points], style, ms=3, label=(label or result.method) if named else None)
        if result.lower is not None and result.upper is not None:
            band = columns["lower"][points], columns["upper"][points]
            ax.fill_between(x, *band, color=line.get_color(), alpha=0.25, linewidth=0)
    choose_scales(ax, columns[across], columns["value"])
    ax.set(xlabel=axis_label(result, across), ylabel=title_of(result))
    ax.grid(alpha=0.3)
    ax.legend()
    return ax
