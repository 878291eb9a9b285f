"""The tail plot and the quantile plot of some fits, and the plot of a search for a retention."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .. import _display
from .._plots import new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._fit import Fit
    from ._retention import Retention


def plot_fits(fits: Sequence["Fit"], ax: "Iterable[Axes] | None") -> "list[Axes]":
    if ax is None:
        ax = _display.optional("matplotlib.pyplot").subplots(1, 2, figsize=(10, 4.5), layout="constrained")[1]
    tail, quantiles = ax
    x, survival = fits[0]._sample.survival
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


def plot_retention(found: "Retention", label: str, ax: "Axes | None") -> "Axes":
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
        label=f"best: {found.retention:.4g}",
    )
    positive = found.values[found.values > 0]
    ax.set(xlabel=f"{found.cover.replace('_', ' ')} retention", ylabel=label)
    ax.set_xscale("log" if found.cover == "excess_of_loss" else "linear")
    ax.set_yscale("log" if len(positive) and positive.max() > 20 * positive.min() else "linear")
    ax.grid(alpha=0.3)
    ax.legend()
    return ax
