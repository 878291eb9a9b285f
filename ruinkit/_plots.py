"""Axes and their scales. Importing matplotlib is left until a plot is drawn."""

from typing import TYPE_CHECKING, Any

import numpy as np

from . import _display, _figures
from .numerics import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

WIDE_TICKS = 5
"""The most intervals between amounts along the bottom, where long ones would run into each other."""


def new_axes() -> "Axes":
    return _display.optional("matplotlib.pyplot").subplots(layout="constrained")[1]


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


def money_axis(axis: "Axis") -> None:
    """Write its ticks with thousands separators, and with no exponent or offset. Its scale must be set first."""
    is_linear = axis.get_scale() == "linear"

    def major(amount: float, position: int | None) -> str:
        is_rounded_zero = is_linear and abs(amount) < 1e-9 * np.ptp(axis.get_view_interval())
        return _figures.figure(0.0 if is_rounded_zero else amount, _figures.MOST_DIGITS, is_money=True)

    def minor(amount: float, position: int | None) -> str:
        """A short logarithmic axis has too few powers of ten to be read by."""
        low, high = sorted(axis.get_view_interval())
        named = range(10) if high < 3 * low else (2, 5) if high < 50 * low else ()
        return major(amount, position) if int(f"{amount:e}"[0]) in named else ""

    axis.set_major_formatter(major)
    if axis.get_scale() == "log":
        axis.set_minor_formatter(minor)
    if axis is axis.axes.xaxis:
        locator: Any = axis.get_major_locator()
        locator.set_params(**({"nbins": WIDE_TICKS} if is_linear else {"numticks": WIDE_TICKS + 2}))
