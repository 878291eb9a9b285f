"""The plots of some fits, of a search for a retention, and of a comparison of methods."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _display
from .._engine._plots import axis_label, curves
from .._engine._tables import title_of
from .._errors import NotApplicableError
from .._plots import choose_scales, new_axes
from ._sample import Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._compare import Comparison
    from ._fit import Fit
    from ._retention import Retention

STYLES = {"exact": "-", "numerical": "-", "bounds": "-.", "approximation": "--", "simulation": ":"}


def plot_fits(fits: Sequence["Fit"], sample: Sample, ax: "Iterable[Axes] | None") -> "list[Axes]":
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
    for each in fits:
        label = f"{each.name} ({each.note})" if each.note else each.name
        (line,) = tail.loglog(grid, each.law.sf(grid), label=label)
        quantiles.loglog(each.law.quantile(1 - middle), x, ".", ms=4, color=line.get_color())
    quantiles.loglog(x[[0, -1]], x[[0, -1]], color="black", lw=0.8)
    tail.set(title="Tail", xlabel="amount", ylabel="probability of a larger claim", ylim=(middle[-1] / 10, 1.5))
    quantiles.set(title="Quantiles", xlabel="fitted", ylabel="observed")
    tail.legend()
    for each_axes in (tail, quantiles):
        each_axes.grid(alpha=0.3)
    return [tail, quantiles]


def plot_retention(found: "Retention", label: str, edge: str | None, ax: "Axes | None") -> "Axes":
    ax = ax or new_axes()
    shown = np.isfinite(found.retentions)
    ax.plot(found.retentions[shown], found.values[shown], ".-", label="with cover")
    if not shown.all():
        ax.axhline(found.values[-1], color="grey", ls="--", label="no cover")
    ax.plot(
        min(found.retention, found.retentions[shown][-1]),
        found.value,
        "o",
        color="tab:red",
        label=f"best: {found.retention:.4g}, net loading {found.net_loading:.3g}" + (f"\n({edge})" if edge else ""),
    )
    positive = found.values[found.values > 0]
    ax.set(xlabel=f"{found.cover.replace('_', ' ')} retention", ylabel=label)
    ax.set_xscale("log" if found.cover == "excess_of_loss" else "linear")
    ax.set_yscale("log" if len(positive) and positive.max() > 20 * positive.min() else "linear")
    ax.grid(alpha=0.3)
    ax.legend()
    return ax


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
    axes[0].set(ylabel=title_of(best))
    axes[0].legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    if len(axes) > 1 and any(np.isfinite(line.get_ydata()).any() for line in axes[1].lines):
        axes[1].set(yscale="log", ylabel=f"absolute error against {comparison.reference}\n(black: its own estimate)")
    axes[-1].set(xlabel=axis_label(best, across))
    for each in axes:
        each.grid(alpha=0.3)
    return axes
