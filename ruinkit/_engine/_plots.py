"""Results as curves against one of their arguments, or as bars if they have too few values for a curve."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from .._charts import Bar, Curve, bar_axes, draw_bars, draw_curves, holds_curves
from .._figures import figure
from .._plots import add_legend, choose_scales, new_axes, readable_axis, set_title
from .._plugins._registry import registry
from ..numerics import Array
from ._quantity import ANY_SIGN
from ._tables import argument_of, argument_texts, columns_of, estimates, is_money, level_of, title_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._result import Result

NARROWEST = 1e-6
"""An interval with a smaller relative width is not written beside its bar, whose value has six digits."""
MOST_BARS = 12
"""Up to so many values are drawn as bars if an infinite argument would leave one of them off a curve."""


def axis_label(result: "Result", name: str) -> str:
    words = argument_of(result, name).words.removeprefix("the ")
    return f"{words} {name}" if len(name) == 1 and words != name else words


def _finite_count(values: Array) -> int:
    return len(np.unique(values[np.isfinite(values)]))


def across_of(result: "Result") -> str:
    """The argument with the most finite values."""
    return max(result.arguments, key=lambda name: _finite_count(np.ravel(result.arguments[name])))


def varying(result: "Result") -> list[str]:
    return [name for name, values in result.arguments.items() if len(np.unique(values)) > 1]


def suits_bars(result: "Result") -> bool:
    x = np.ravel(result.arguments[across_of(result)])
    return _finite_count(x) < 2 or (np.size(result.value) <= MOST_BARS and not np.isfinite(x).all())


def settings(result: "Result", names: Sequence[str], points: Array) -> list[str]:
    """For each of these points, the values of the named arguments in words."""
    columns: dict[str, Any] = columns_of(result)
    texts = {name: argument_texts(result, name, columns[name][points]) for name in names}
    return [", ".join(f"{name} = {texts[name][i].replace('inf', '∞')}" for name in names) for i in range(len(points))]


def joined(*parts: str | None) -> str:
    return ", ".join(filter(None, parts))


def with_interval(result: "Result") -> "Result":
    """A simulated result that has errors but no ends gets those that its errors reach."""
    if result.kind != "simulation" or result.lower is not None or result.error is None:
        return result
    low, high = getattr(registry.find_quantity(result.quantity), "range", ANY_SIGN)
    with np.errstate(invalid="ignore"):
        lower, upper = np.fmax(result.value - result.error, low), np.fmin(result.value + result.error, high)
    return attrs.evolve(result, lower=lower, upper=upper)


def curves_of(result: "Result") -> list[Curve]:
    """One for each setting of the other arguments. Those that move in step with x make no curves of their own."""
    columns: dict[str, Any] = columns_of(with_interval(result))
    across, groups, labels = across_of(result), np.zeros(np.size(result.value), int), [""]
    others = [name for name in varying(result) if name != across]
    if others and _has_several_values_at_one_x(result, across, others):
        table = np.column_stack([columns[name] for name in others])
        _, first, groups = np.unique(table, return_index=True, return_inverse=True, axis=0)
        labels = settings(result, others, first)
    order = np.argsort(columns[across], kind="stable")
    found = []
    for index, label in enumerate(labels):
        points = order[groups.ravel()[order] == index]
        ends = (None if columns[name] is None else columns[name][points] for name in ("lower", "upper"))
        found.append(Curve(label, columns[across][points], columns["value"][points], *ends))
    return found


def _has_several_values_at_one_x(result: "Result", across: str, others: list[str]) -> bool:
    x = result.arguments[across]
    return any(np.shape(result.arguments[name]) != np.shape(x) for name in others) or len(np.unique(x)) < np.size(x)


def _digit_count(text: str) -> int:
    return len(text.strip("0,"))


def bars_of(result: "Result", name: str = "") -> list[Bar]:
    """One for each distinct point. Each label begins with the `name`."""
    result = with_interval(result)
    columns: dict[str, Any] = columns_of(result)
    table = np.column_stack([columns[each] for each in result.arguments])
    points, bars = np.sort(np.unique(table, return_index=True, axis=0)[1]), []
    labels = settings(result, varying(result), points)
    for point, label, texts in zip(points, labels, estimates(result, points), strict=True):
        ends = [columns[each][point] for each in ("lower", "upper")] if {"lower", "upper"} <= set(texts) else []
        value = columns["value"][point]
        if ends and not math.isclose(*ends, rel_tol=NARROWEST):
            text = f"{texts['value']}\n({texts['lower']} to {texts['upper']})"
        else:
            text = min(texts["value"], figure(value, is_money=is_money(result)), key=_digit_count)
        bars.append(Bar(joined(name, label), text.replace("inf", "∞"), value, *ends))
    return bars


def _interval_words(result: "Result") -> str:
    return level_of(result) or ("with an interval" if result.kind == "simulation" else "with bounds")


def set_heading(ax: "Axes", results: Sequence["Result"], remark: str = "") -> None:
    """The quantity, and below it the arguments that do not vary and the level of any interval."""
    first = results[0]
    fixed = [name for name in first.arguments if name not in varying(first)]
    given = settings(first, fixed, np.arange(min(np.size(first.value), 1)))
    intervals = (_interval_words(each) for each in map(with_interval, results) if each.lower is not None)
    set_title(ax, title_of(first), "; ".join(filter(None, [*given, *dict.fromkeys(intervals), remark])))


def plot_bars(ax: "Axes | None", bars: Sequence[Bar], result: "Result") -> "Axes":
    """The `result` is any of those that they come from."""
    ax = ax or bar_axes(len(bars))
    draw_bars(ax, bars)
    readable_axis(ax.xaxis, is_money(result))
    ax.set_xlabel(title_of(result))
    return ax


def plot_curves(ax: "Axes | None", curves: Sequence[Curve], result: "Result", across: str) -> "Axes":
    ax = ax or new_axes()
    choose_scales(ax, np.concatenate([each.x for each in curves]), np.concatenate([each.value for each in curves]))
    draw_curves(ax, curves, across)
    label_axes(ax, result, across)
    add_legend(ax)
    return ax


def label_axes(ax: "Axes", result: "Result", across: str) -> None:
    readable_axis(ax.xaxis, argument_of(result, across).is_money)
    readable_axis(ax.yaxis, is_money(result))
    ax.set(xlabel=axis_label(result, across), ylabel=title_of(result))


def plot_result(result: "Result", ax: "Axes | None") -> "Axes":
    if np.size(result.value) and suits_bars(result) and not holds_curves(ax):
        ax = plot_bars(ax, [each._replace(label=each.label or result.method) for each in bars_of(result)], result)
    else:
        curves = [each._replace(label=each.label or result.method) for each in curves_of(result)]
        ax = plot_curves(ax, curves, result, across_of(result))
    set_heading(ax, [result])
    return ax
