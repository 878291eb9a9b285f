"""Plots. Importing matplotlib is left until one is drawn."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _display
from ._errors import NotApplicableError
from .numerics import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._compare import Comparison
    from ._paths import Paths
    from ._result import Result

LABELS = {
    "u": "initial surplus u",
    "horizon": "horizon t",
    "x": "surplus before ruin x",
    "y": "deficit y",
    "target": "target probability of ruin",
}
LEGEND = 12
"""With more curves than this, only some are named."""


def new_axes() -> "Axes":
    return _display.optional("matplotlib.pyplot").subplots(layout="constrained")[1]


def curves(result: "Result") -> tuple[str, list[tuple[str, Array]]]:
    """The argument with the most values, and for each setting of the others a label and its points in order."""
    columns: dict[str, Any] = result._columns()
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


def choose_scales(ax: "Axes", x: Array, y: Array) -> None:
    """Logarithmic axes for what spans decades."""
    positive = y[(y > 0) & np.isfinite(y)]
    if len(positive) and positive.max() > 50 * positive.min() and (y >= 0).all():
        ax.set_yscale("log", nonpositive="mask")
    x = np.unique(x[np.isfinite(x)])
    if len(x) > 3 and x[0] >= 0 and x[-1] > 10 * np.median(x):
        if x[0] > 0:
            ax.set_xscale("log")
        else:
            ax.set_xscale("symlog", linthresh=x[1], linscale=0.5)


def plot_result(result: "Result", ax: "Axes | None") -> "Axes":
    ax = ax or new_axes()
    columns: dict[str, Any] = result._columns()
    across, lines = curves(result)
    for index, (label, points) in enumerate(lines):
        x, named = columns[across][points], index % -(-len(lines) // LEGEND) == 0
        style = "o-" if len(points) <= 25 else "-"
        (line,) = ax.plot(x, columns["value"][points], style, ms=3, label=(label or result.method) if named else None)
        if result.lower is not None and result.upper is not None:
            band = columns["lower"][points], columns["upper"][points]
            ax.fill_between(x, *band, color=line.get_color(), alpha=0.25, linewidth=0)
    choose_scales(ax, columns[across], columns["value"])
    ax.set(xlabel=LABELS.get(across, across), ylabel=result._title)
    ax.grid(alpha=0.3)
    ax.legend()
    return ax


STYLES = {"exact": "-", "numerical": "-", "bounds": "-.", "approximation": "--", "simulation": ":"}


def plot_comparison(comparison: "Comparison", ax: "Iterable[Axes] | Axes | None") -> list["Axes"]:
    if not comparison.results:
        raise NotApplicableError("no method applies, so there is nothing to plot")
    colours = _display.optional("matplotlib").colormaps["tab20"].colors
    if ax is None:
        pyplot = _display.optional("matplotlib.pyplot")
        ax = pyplot.subplots(2 if comparison.reference else 1, sharex=True, figsize=(9, 7), layout="constrained")[1]
    axes = list(ax) if isinstance(ax, Iterable) else [ax]
    best = comparison.results[comparison.reference or next(iter(comparison.results))]
    across, lines = curves(best)
    x = np.ravel(np.broadcast_to(best.arguments[across], np.shape(best.value)))
    for index, (name, result) in enumerate(comparison.results.items()):
        main = name == comparison.reference
        style: dict[str, Any] = {
            "color": "black" if main else (colours[::2] + colours[1::2])[index % 20],
            "ls": STYLES[result.kind],
        }
        style |= {"marker": "o" if len(lines[0][1]) <= 12 else "", "ms": 3, "lw": 1.3, "zorder": 2 + main}
        error = np.abs(result.error if main else comparison.deviation(name)) if comparison.reference else None
        for number, (_, points) in enumerate(lines):
            label = None if number else f"{name} (reference)" if main else name
            axes[0].plot(x[points], np.ravel(result.value)[points], label=label, **style)
            if error is not None and len(axes) > 1:
                axes[1].plot(x[points], np.ravel(np.where(error > 1e-250, error, np.nan))[points], **style)
    choose_scales(axes[0], x, np.ravel(best.value))
    axes[0].set(ylabel=best._title)
    axes[0].legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    if len(axes) > 1 and any(np.isfinite(line.get_ydata()).any() for line in axes[1].lines):
        axes[1].set(yscale="log", ylabel=f"absolute error against {comparison.reference}\n(black: its own estimate)")
    axes[-1].set(xlabel=LABELS.get(across, across))
    for each in axes:
        each.grid(alpha=0.3)
    return axes


def plot_paths(paths: "Paths", ax: "Axes | None") -> "Axes":
    ax = ax or new_axes()
    ruined = np.isfinite(paths.ruin_times)
    for times, surplus, lost in zip(paths.times, paths.surplus, ruined, strict=True):
        ax.plot(times, surplus, color="tab:red" if lost else "tab:blue", alpha=0.8 if lost else 0.45, lw=0.9)
    ends = [surplus[-1] for surplus, lost in zip(paths.surplus, ruined, strict=True) if lost]
    ax.plot(paths.ruin_times[ruined], ends, "x", color="black", label=f"ruin: {ruined.sum()} of {len(ruined)} paths")
    ax.axhline(0, color="black", lw=0.8)
    ax.set(xlabel="time t", ylabel="surplus")
    ax.legend()
    return ax
