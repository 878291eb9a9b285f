"""The plots of some fits, of a search for a retention, of a comparison of methods, and of a sweep."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from .. import _display
from .._charts import Bar, Curve, bar_height, draw_bars, draw_curves, holds_curves, mark_at_edge
from .._engine._plots import (
    across_of,
    bars_of,
    curves_of,
    joined,
    label_axes,
    plot_bars,
    plot_curves,
    set_heading,
    settings,
    suits_bars,
    varying,
    with_interval,
)
from .._engine._result import Result
from .._engine._tables import is_money
from .._errors import NotApplicableError
from .._figures import figure
from .._plots import choose_scales, money_axis, new_axes, readable_axis, set_title
from ..numerics import Array
from ._sample import Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._compare import Comparison
    from ._fit import Fit
    from ._retention import Retention
    from ._sweep import Sweep

STYLES = {"exact": "-", "numerical": "-", "bounds": "-.", "approximation": "--", "simulation": ":"}
VALLEY = 2.5
"""A retention's plot reaches so many times as far from the best value as the lower side of its valley does."""
LEAST_VIEW, MOST_CAPITAL_VIEW = 0.05, 1.5
"""As shares of the best value: the least that it reaches, and for a capital the most."""
NEGLIGIBLE = 1e-250
"""A deviation below this is drawn as zero, or it would stretch the axis over hundreds of decades."""
LABEL_WIDTH = 40


def plot_fits(fits: Sequence["Fit"], count: int, sample: Sample, ax: "Iterable[Axes] | None") -> "list[Axes]":
    if ax is None:
        ax = _display.optional("matplotlib.pyplot").subplots(1, 2, figsize=(10, 4.5), layout="constrained")[1]
    tail, quantiles = ax
    x, survival = sample.survival
    middle = (survival + np.append(1, survival[:-1])) / 2
    # Every one of the largest claims, and enough of the rest.
    ranks = np.append(np.geomspace(1, len(x), 250), np.linspace(1, len(x), 150))
    shown = len(x) - np.unique(ranks.round().astype(int))[::-1]
    x, middle, grid = x[shown], middle[shown], np.geomspace(x[0], 1.5 * x[-1], 200)
    tail.loglog(x, middle, ".", color="black", ms=4, label="claims", zorder=3)
    for each in fits[:count]:
        label = f"{each.name} ({each.note})" if each.note else each.name
        (line,) = tail.loglog(grid, each.law.sf(grid), label=label)
        quantiles.loglog(each.law.quantile(1 - middle), x, ".", ms=4, color=line.get_color())
    quantiles.loglog(x[[0, -1]], x[[0, -1]], color="black", lw=0.8)
    which = f"the best {len(fits[:count])} of {len(fits)} fits" if len(fits[:count]) < len(fits) else "the fits"
    tail.set_title(f"Tails of {len(sample.amounts):,} claims and {which}")
    tail.set(xlabel="amount", ylabel="probability of a larger claim", ylim=(middle[-1] / 10, 1.5))
    quantiles.set(title="Observed against fitted quantiles", xlabel="fitted amount", ylabel="observed amount")
    for axis in (tail.xaxis, quantiles.xaxis, quantiles.yaxis):
        money_axis(axis)
    tail.legend()
    for each_axes in (tail, quantiles):
        each_axes.grid(alpha=0.3)
    return [tail, quantiles]


def _reach(found: "Retention") -> float:
    """How far from the best value the plot goes. Near no profit a capital is unbounded, and would flatten the rest."""
    losses = np.abs(found.values - found.value)
    sides = (losses[found.retentions < found.retention], losses[found.retentions > found.retention])
    reach = VALLEY * min((each.max() for each in sides if each.any()), default=0.0)
    if found.objective == "capital" and found.value > 0 and found.edge in (None, "no_cover", "largest_tried"):
        reach = min(reach, MOST_CAPITAL_VIEW * found.value)
    return min(max(reach, LEAST_VIEW * abs(found.value)), losses.max())


def plot_retention(found: "Retention", objective: str, edge: str | None, ax: "Axes | None") -> "Axes":
    ax, cover = ax or new_axes(), found.cover.replace("_", " ")
    is_capital, is_minimum = found.objective == "capital", found.objective != "adjustment_coefficient"
    covered, is_off = np.isfinite(found.retentions), np.abs(found.values - found.value) > _reach(found)
    low, high = sorted([found.value, found.value + (_reach(found) if is_minimum else -_reach(found))])

    def text(value: float) -> str:
        return figure(value, 4, is_money=is_capital)

    ax.set_xscale("log" if found.cover == "excess_of_loss" else "linear")
    (line,) = ax.plot(found.retentions[covered], found.values[covered], ".-", label="with cover")
    if not covered.all():
        label = f"no cover: {text(found.values[-1])}" + (", off the scale" if is_off[-1] else "")
        ax.axhline(found.values[-1], color="grey", ls="--", label=label)
    if (beyond := found.values[is_off & covered]).size:
        label = f"off the scale, as far as {text(beyond.max() if is_minimum else beyond.min())}"
        mark_at_edge(ax, found.retentions[is_off & covered], is_minimum, line.get_color(), label)
    best = f"best: {text(found.value)} at {figure(found.retention, 4, is_money=True).replace('inf', '∞')}"
    label = f"{best}\n({edge or f'net loading {figure(found.net_loading, 3)}'})"
    ax.plot(min(found.retention, found.retentions[covered][-1]), found.value, "o", color="tab:red", label=label)
    if 0 < 20 * low < high:
        ax.set_yscale("log")
        ax.set_ylim(low / (high / low) ** 0.05, high * (high / low) ** 0.05)
    elif low < high:
        ax.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
    readable_axis(ax.xaxis, found.cover != "quota_share")
    readable_axis(ax.yaxis, is_capital)
    ax.set(xlabel=f"{cover} retention", ylabel=objective)
    set_title(ax, f"{objective.capitalize()} by {cover} retention")
    ax.grid(alpha=0.3)
    ax.legend()
    return ax


def _errors(comparison: "Comparison", name: str) -> Result:
    """A method's distances from the reference as a result, or the reference's own errors."""
    result = comparison.results[name]
    error = np.abs(result.error if name == comparison.reference else comparison.deviation(name))
    return attrs.evolve(result, value=np.where(error > NEGLIGIBLE, error, 0.0), error=None, lower=None, upper=None)


def _named(comparison: "Comparison", name: str) -> str:
    return f"{name} (reference)" if name == comparison.reference else name


def _compare_bars(comparison: "Comparison", best: Result, axes: list["Axes"]) -> None:
    bars = [bar for name, each in comparison.results.items() for bar in bars_of(each, _named(comparison, name))]
    plot_bars(axes[0], bars, best)
    if comparison.reference and len(axes) > 1:
        bars = [
            bar for name in comparison.results for bar in bars_of(_errors(comparison, name), _named(comparison, name))
        ]
        draw_bars(
            axes[1], [each._replace(text=figure(each.value, 2, is_money=is_money(best))) for each in bars], is_log=True
        )
        axes[1].set_xlabel(f"absolute error against {comparison.reference} (for itself, its own estimate)")


def _compare_curves(comparison: "Comparison", best: Result, axes: list["Axes"]) -> None:
    colours, across = _display.optional("matplotlib").colormaps["tab20"].colors, across_of(best)
    curves, styles = list[Curve](), list[dict[str, Any]]()
    for index, (name, result) in enumerate(comparison.results.items()):
        is_best = name == comparison.reference
        colour = "black" if is_best else (colours[::2] + colours[1::2])[index % 20]
        for number, curve in enumerate(curves_of(result)):
            curves.append(curve._replace(label=None if number else _named(comparison, name)))
            styles.append({"color": colour, "ls": STYLES[result.kind], "lw": 1.3, "zorder": 2 + is_best})
    choose_scales(axes[0], np.ravel(best.arguments[across]), np.ravel(best.value))
    draw_curves(axes[0], curves, across, styles)
    label_axes(axes[0], best, across)
    if comparison.reference and len(axes) > 1:
        errors = [
            each._replace(label=None) for name in comparison.results for each in curves_of(_errors(comparison, name))
        ]
        if any((np.isfinite(each.value) & (each.value > 0)).any() for each in errors):
            axes[1].set_yscale("log")
        draw_curves(axes[1], errors, across, styles)
        axes[1].set_ylabel(f"absolute error against {comparison.reference}\n(black: its own estimate)")
        axes[1].set_xlabel(axes[0].get_xlabel())
        axes[0].set_xlabel("")
    for each in (each for each in axes if each.get_legend_handles_labels()[1]):
        each.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)


def plot_comparison(comparison: "Comparison", ax: "Iterable[Axes] | Axes | None") -> list["Axes"]:
    if not comparison.results:
        raise NotApplicableError("no method applies, so there is nothing to plot")
    best = comparison.results[comparison.reference or next(iter(comparison.results))]
    count, panels = np.size(best.value) * len(comparison.results), 2 if comparison.reference else 1
    as_bars = count > 0 and suits_bars(best)
    if ax is None:
        size = (9, panels * bar_height(count) if as_bars else 7)
        pyplot = _display.optional("matplotlib.pyplot")
        ax = pyplot.subplots(panels, sharex=not as_bars, figsize=size, layout="constrained")[1]
    axes = list(ax) if isinstance(ax, Iterable) else [ax]
    (_compare_bars if as_bars and not holds_curves(axes[0]) else _compare_curves)(comparison, best, axes)
    set_heading(axes[0], [best, *comparison.results.values()])
    return axes


def _runs_along_labels(sweep: "Sweep", first: Result) -> bool:
    """Whole numbers do not make an axis, since they may only count the models."""
    are_numbers = all(isinstance(key, float | int) for key in sweep.results)
    has_fraction = any(isinstance(key, float) for key in sweep.results)
    return are_numbers and has_fraction and len(sweep.results) > max(np.size(first.value), 2)


def _curves_along_labels(sweep: "Sweep", first: Result) -> list[Curve]:
    """One for each point of a result. A result with no interval has its value for both ends."""
    keys = sorted(sweep.results)
    results = [with_interval(sweep.results[key]) for key in keys]

    def table(name: str) -> Array:
        return np.array(
            [np.ravel(each.value if getattr(each, name) is None else getattr(each, name)) for each in results]
        )

    has_ends = any(each.lower is not None and each.upper is not None for each in results)
    tables = [table(name) for name in (("value", "lower", "upper") if has_ends else ("value",))]
    labels = settings(first, varying(first), np.arange(np.size(first.value)))
    return [Curve(label, np.array(keys, float), *(each[:, i] for each in tables)) for i, label in enumerate(labels)]


def _short(label: str) -> str:
    return label if len(label) <= LABEL_WIDTH else f"{label[: LABEL_WIDTH - 13]}…{label[-12:]}"


def plot_sweep(sweep: "Sweep", labels: Mapping[Any, str], ax: "Axes | None") -> "Axes":
    results, names = list(sweep.results.values()), {key: _short(label) for key, label in labels.items()}
    if not results or not np.size((first := results[0]).value):
        raise NotApplicableError("no model has a value, so there is nothing to plot")
    failed = [names[key] for key in sweep.failed]
    if _runs_along_labels(sweep, first):
        ax = plot_curves(ax, _curves_along_labels(sweep, first), first, "model")
    elif suits_bars(first) and not holds_curves(ax):
        bars = [bar for key, each in sweep.results.items() for bar in bars_of(each, names[key])]
        ax, failed = plot_bars(ax, bars + [Bar(name, "failed") for name in failed], first), []
    else:
        curves = [
            curve._replace(label=joined(names[key], curve.label))
            for key, each in sweep.results.items()
            for curve in curves_of(each)
        ]
        ax = plot_curves(ax, curves, first, across_of(first))
    set_heading(ax, results, f"failed for {_short(', '.join(failed))}" if failed else "")
    return ax
