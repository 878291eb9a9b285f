"""The plots of the page, each an SVG image that is the same on every run. No text from the file reaches them."""

import base64
import io
from typing import TYPE_CHECKING

import numpy as np

from ... import _display
from ..._plots import money_axis
from .._fit import Fits
from ._book import COMPARED, Book, Years
from ._computing import HORIZONS, Findings
from ._tables import horizon_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

HALF, WIDE = (4.4, 3.5), (6.0, 2.9)
"""In inches. Both can be read at the width of a phone."""
COLOURS = ("#1f4e79", "#c2571a")
"""Of the observed claims and of the fitted law."""
STYLE = {"svg.hashsalt": "ruinkit", "axes.spines.top": False, "axes.spines.right": False, "legend.fontsize": 9}
WIDE_RANGE = 30
"""Capitals that differ by a larger factor get a logarithmic axis."""


def _new_axes(size: tuple[float, float]) -> "Axes":
    """On a figure that pyplot does not know, so no window opens and a notebook shows nothing."""
    return _display.optional("matplotlib.figure").Figure(figsize=size, layout="constrained").subplots()


def _address(ax: "Axes") -> str:
    image = io.BytesIO()
    ax.figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})  # type: ignore[union-attr]
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()


def _counts(years: Years, rate: float) -> "Axes":
    ax, locator = _new_axes(WIDE), _display.optional("matplotlib.ticker").MaxNLocator
    ax.bar(years.labels[years.is_whole], years.counts[years.is_whole], color=COLOURS[0])
    if (partial := ~years.is_whole).any():
        ax.bar(
            years.labels[partial],
            years.counts[partial],
            color="white",
            ec=COLOURS[0],
            hatch="///",
            label="part of a year",
        )
    ax.axhline(rate, color=COLOURS[1], ls="--", label="the rate that is used")
    ax.xaxis.set_major_locator(locator(8, integer=True, min_n_ticks=1))
    ax.xaxis.set_major_formatter("{x:.0f}")
    ax.yaxis.set_major_locator(locator(5, integer=True))
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.set(ylabel="claims", xlim=(years.labels[0] - 0.8, years.labels[-1] + 0.8))
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)
    return ax


def _capitals(findings: Findings) -> "Axes | None":
    ax, shown = _new_axes(WIDE), []
    for basis, colour in zip(findings.bases, COLOURS, strict=True):
        lines = [(basis.gross, basis.label, "o-")]
        if basis.held is not basis.gross:
            lines = [(basis.gross, f"{basis.label}, gross", "o-"), (basis.held, f"{basis.label}, net", "s--")]
        for case, label, style in lines:
            values = np.array([case.capitals[each].value for each in HORIZONS])
            if np.isfinite(values).any():
                ax.plot(values, style, color=colour, label=label, clip_on=False)
                shown += values[np.isfinite(values)].tolist()
    if not any(shown):
        return None
    if 0 < WIDE_RANGE * min(shown) < max(shown):
        ax.set(yscale="log", ylabel="capital (logarithmic scale)")
    else:
        ax.set(ylim=(0, 1.08 * max(shown)), ylabel="capital")
    money_axis(ax.yaxis)
    ax.set_xticks(range(len(HORIZONS)), list(map(horizon_name, HORIZONS)))
    ax.set_xlim(-0.3, len(HORIZONS) - 0.7)
    ax.grid(axis="y", alpha=0.3)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, handlelength=3.5)
    return ax


def plots(book: Book, findings: Findings) -> dict[str, str]:
    """The address of each image that can be drawn, by name. The user's own style has no say."""
    with _display.optional("matplotlib.style").context(["default", STYLE]):
        drawn = {"counts": _counts(book.years, book.rate) if book.years else None, "capitals": _capitals(findings)}
        if book.fits:
            fits = Fits(tuple(book.compared), {}) if book.compared else book.fits
            drawn["tail"], drawn["quantiles"] = fits.plot([_new_axes(HALF), _new_axes(HALF)], COMPARED)
        return {name: _address(ax) for name, ax in drawn.items() if ax is not None}
