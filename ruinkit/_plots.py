"""Axes, with their scales, ticks and titles. Importing matplotlib is left until a plot is drawn."""

import textwrap
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from . import _display, _figures
from .numerics import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

TITLE_WIDTH = 64
LEGEND_INSIDE = 7
SIDE_HEIGHT = 10
"""The amounts that fit up the side of a plot."""
BOTTOM_WIDTH = 56
"""The characters that fit along the bottom of a plot. Long amounts get fewer ticks, or would run into each other."""


def new_axes(size: tuple[float, float] | None = None) -> "Axes":
    return _display.optional("matplotlib.pyplot").subplots(figsize=size, layout="constrained")[1]


def literal(text: str) -> str:
    """Text as it is. Matplotlib would typeset it between dollar signs, and hide it for a leading underscore."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def set_title(ax: "Axes", title: str, details: str = "") -> None:
    lines = [line for each in (title, details) for line in textwrap.wrap(each, TITLE_WIDTH)]
    ax.set_title(literal("\n".join(lines)), fontsize="medium" if details else "large", pad=9)


def add_legend(ax: "Axes") -> None:
    """A long one stands beside the plot, where it hides nothing."""
    if (count := len(ax.get_legend_handles_labels()[1])) > LEGEND_INSIDE:
        ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")
    elif count:
        ax.legend()


def spans_decades(values: Array) -> bool:
    """Whether they need a logarithmic axis, and can have one."""
    positive = values[(values > 0) & np.isfinite(values)]
    return bool(len(positive) and positive.max() / 50 > positive.min() and not (values < 0).any())


def choose_scales(ax: "Axes", x: Array, y: Array) -> None:
    """Logarithmic axes for what spans decades."""
    if spans_decades(y):
        ax.set_yscale("log", nonpositive="mask")
    x = np.unique(x[np.isfinite(x)])
    if len(x) > 3 and x[0] >= 0 and x[-1] > 10 * np.median(x):
        if x[0] > 0:
            ax.set_xscale("log")
        else:
            ax.set_xscale("symlog", linthresh=x[1], linscale=0.5)


def _between_powers(decades: float, room: int) -> Sequence[int]:
    """The first digits of the ticks to name between powers of ten, on an axis with room for so many names."""
    for digits in (range(2, 10), (2, 3, 5), (2, 5), (3,)):
        closest = np.diff(np.log10([1, *digits, 10])).min()
        if decades / closest <= room:
            return digits
    return ()


def _room(axis: "Axis") -> int:
    """How many amounts fit along it."""
    longest = len(_figures.figure(np.abs(axis.get_view_interval()).max(), 1, is_money=True))
    return max(BOTTOM_WIDTH // (longest + 2), 2) if axis is axis.axes.xaxis else SIDE_HEIGHT


def _major_text(axis: "Axis", amount: float, position: float) -> str:
    is_rounded_zero = axis.get_scale() == "linear" and abs(amount) < 1e-9 * np.ptp(axis.get_view_interval())
    return _figures.figure(0.0 if is_rounded_zero else amount, _figures.MOST_DIGITS, is_money=True)


def _minor_text(axis: "Axis", amount: float, position: float) -> str:
    """A short logarithmic axis has too few powers of ten to be read by."""
    low, high = sorted(axis.get_view_interval())
    is_named = high < 2 * low or int(f"{amount:e}"[0]) in _between_powers(np.log10(high / low), _room(axis))
    return _major_text(axis, amount, position) if is_named else ""


def money_axis(axis: "Axis") -> None:
    """Write its ticks with thousands separators, and with no exponent or offset. Its scale and data come first."""
    axis.set_major_formatter(partial(_major_text, axis))
    if axis.get_scale() == "log":
        axis.set_minor_formatter(partial(_minor_text, axis))
    locator, ticker = axis.get_major_locator(), _display.optional("matplotlib.ticker")
    if axis is axis.axes.xaxis and isinstance(locator, ticker.MaxNLocator):
        locator.set_params(nbins=min(_room(axis), 8))
    elif axis is axis.axes.xaxis and isinstance(locator, ticker.LogLocator | ticker.SymmetricalLogLocator):
        locator.set_params(numticks=_room(axis) + 2)


def readable_axis(axis: "Axis", is_money: bool) -> None:
    """Large numbers on a linear axis are written as money is, since a moment or a penalty may be money too."""
    is_large = 1000 <= np.abs(axis.get_view_interval()).max() < _figures.PLAIN[1]
    if is_money or (is_large and axis.get_scale() == "linear"):
        money_axis(axis)
