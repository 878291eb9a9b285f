"""Values with their intervals, as curves or as labelled bars. What an axis cannot hold is marked at its edge."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from . import _display
from ._plots import literal, new_axes, spans_decades
from .numerics import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MARKED_POINTS = 25
"""A curve with no more points than this shows each one, and its interval as a whisker too."""
NAMED_CURVES = 12
"""With more curves than this, their colours run through a scale, and only some are named."""
INCHES_PER_BAR, TALLEST = 0.42, 40


class Curve(NamedTuple):
    """Points in increasing order of x. Any of these numbers may be infinite."""

    label: str | None
    x: Array
    value: Array
    lower: Array | None = None
    upper: Array | None = None


class Bar(NamedTuple):
    label: str
    text: str
    """What is written beside it."""
    value: float = math.nan
    lower: float | None = None
    upper: float | None = None


def _drawable(ax: "Axes", y: Array) -> Array:
    return np.isfinite(y) & ((y > 0) | (ax.get_yscale() != "log"))


def _name_once(ax: "Axes", marker: str, label: str) -> None:
    """A grey entry in the legend, for marks of any colour."""
    if label not in ax.get_legend_handles_labels()[1]:
        ax.scatter([], [], marker=marker, color="grey", label=label)


def mark_at_edge(ax: "Axes", x: Array, is_above: bool, colour: Any, label: str) -> None:
    """Triangles on the top or the bottom edge, for values that are beyond it."""
    if not len(x):
        return
    marker, style = "^" if is_above else "v", {"color": colour, "clip_on": False, "zorder": 3, "s": 22}
    y, inside = np.full(len(x), float(is_above)), np.isfinite(x)
    ax.update_datalim(np.column_stack([x, np.ones(len(x))])[inside], updatey=False)
    ax.scatter(x[inside], y[inside], marker=marker, transform=ax.get_xaxis_transform(), **style)
    ax.scatter(x[~inside] > 0, y[~inside], marker=marker, transform=ax.transAxes, **style)
    _name_once(ax, marker, label)


def _draw_limits(ax: "Axes", curve: Curve, colour: Any, across: str) -> None:
    """A value at an infinite x is a level across the plot, which ends in an arrow on that side."""
    for index in np.flatnonzero(np.isinf(curve.x) & _drawable(ax, curve.value)):
        is_right, value = curve.x[index] > 0, curve.value[index]
        marker = ">" if is_right else "<"
        ax.axhline(value, color=colour, ls="--", lw=1)
        ax.scatter(
            [float(is_right)], [value], marker=marker, color=colour, clip_on=False, transform=ax.get_yaxis_transform()
        )
        _name_once(ax, marker, f"{across} = {'∞' if is_right else '-∞'}")
        if curve.lower is not None and curve.upper is not None:
            ends = np.array([curve.lower[index], curve.upper[index]])
            ax.axhspan(*np.where(_drawable(ax, ends), ends, ax.get_ylim()), color=colour, alpha=0.12, lw=0)


def _draw_interval(ax: "Axes", curve: Curve, colour: Any) -> None:
    """An end that the axis cannot hold runs to its edge."""
    if curve.lower is None or curve.upper is None:
        return
    inside = np.isfinite(curve.x)
    x, lower, upper = curve.x[inside], curve.lower[inside], curve.upper[inside]
    bottom, top = ax.get_ylim()
    ends = np.where(_drawable(ax, lower), lower, bottom), np.where(upper < math.inf, np.maximum(upper, bottom), top)
    ax.fill_between(x, *ends, color=colour, alpha=0.25, linewidth=0)
    if len(x) <= MARKED_POINTS:
        ax.vlines(x, *ends, color=colour, lw=1)
    mark_at_edge(ax, x[upper == math.inf], True, colour, "infinite")


def draw_curves(ax: "Axes", curves: Sequence[Curve], across: str, styles: Sequence[dict[str, Any]] = ()) -> None:
    """The scales must be set first. `across` is the name of x."""
    colours = []
    for curve, style in zip(curves, styles or _styles(len(curves)), strict=True):
        inside = np.isfinite(curve.x)
        marker = "o" if inside.sum() <= MARKED_POINTS else ""
        usual: dict[str, Any] = {"label": curve.label and literal(curve.label), "marker": marker, "ms": 3}
        y = np.where(_drawable(ax, curve.value), curve.value, np.nan)
        colours.append(ax.plot(curve.x[inside], y[inside], **(usual | style))[0].get_color())
        for each in (curve.value, curve.lower, curve.upper):
            if each is not None:
                ax.update_datalim(np.column_stack([np.ones(len(each)), each])[_drawable(ax, each)], updatex=False)
    ax.autoscale_view()
    limits = ax.get_ylim()
    for curve, colour in zip(curves, colours, strict=True):
        _draw_interval(ax, curve, colour)
        _draw_limits(ax, curve, colour, across)
        is_off = ~_drawable(ax, curve.value) & ~np.isnan(curve.value)
        mark_at_edge(ax, curve.x[is_off & (curve.value > 0)], True, colour, "infinite")
        mark_at_edge(ax, curve.x[is_off & (curve.value == 0)], False, colour, "zero")
        mark_at_edge(ax, curve.x[is_off & (curve.value < 0)], False, colour, "negative, off the scale")
    ax.set_ylim(*limits, auto=None)
    ax.grid(alpha=0.3)


def _styles(count: int) -> list[dict[str, Any]]:
    if count <= 10:  # the length of the usual cycle of colours
        return [{}] * count
    scale, step = _display.optional("matplotlib").colormaps["viridis"], math.ceil(count / NAMED_CURVES)
    return [{"color": scale(0.9 * i / count)} | ({"label": None} if i % step else {}) for i in range(count)]


def bar_axes(count: int) -> "Axes":
    return new_axes((8, bar_height(count)))


def bar_height(count: int) -> float:
    """In inches, with room for a title and an axis."""
    return min(1.7 + INCHES_PER_BAR * count, TALLEST)


def holds_curves(ax: "Axes | None") -> bool:
    """Whether these axes are in use for something to which bars cannot be added."""
    return ax is not None and ax.has_data() and not ax.yaxis_inverted()


def draw_bars(ax: "Axes", bars: Sequence[Bar], *, is_log: bool | None = None) -> None:
    """A row for each, below any that are there. Its text stands on the right, so no value is lost to the scale."""
    earlier = [each.get_text() for each in ax.get_yticklabels()] if ax.yaxis_inverted() else []
    values, rows = np.array([each.value for each in bars]), len(earlier) + np.arange(len(bars))
    if is_log is None:
        is_log = ax.get_xscale() == "log" if earlier else spans_decades(values)
    shown = np.isfinite(values) & ((values > 0) | (not is_log))
    if is_log and shown.any():
        ax.set_xscale("log")
    (dots,) = ax.plot(values[shown], rows[shown], "o", zorder=3)
    if not is_log:  # a logarithmic axis has no zero for a bar to start from
        ax.barh(rows[shown], values[shown], height=0.6, color=dots.get_color(), alpha=0.35)
    ends = np.array([[each.lower, each.upper] for each in bars], float).reshape(-1, 2)
    held = np.isfinite(ends) & ((ends > 0) | (not is_log))
    ax.plot(ends[held], rows.repeat(2)[held.ravel()], "|", color="black", ms=9)
    left, right = ax.get_xlim()
    ax.hlines(rows, *np.where(held | np.isnan(ends), ends, [left, right]).T, color="black", lw=1.2)
    is_endless = (values == math.inf) | (ends[:, 1] == math.inf)
    beside = ax.get_yaxis_transform()
    ax.scatter(np.ones(is_endless.sum()), rows[is_endless], marker=">", color="black", clip_on=False, transform=beside)
    for row, bar in zip(rows, bars, strict=True):
        ax.annotate(literal(bar.text), (1, row), (8, 0), xycoords=beside, textcoords="offset points", va="center")
    ax.set_xlim(left, right, auto=None)
    ax.set_yticks(range(len(earlier) + len(bars)), [*earlier, *(literal(each.label) for each in bars)])
    ax.set_ylim(len(earlier) + len(bars) - 0.3, -0.7)
    ax.tick_params(axis="y", length=0)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="x", alpha=0.3)
