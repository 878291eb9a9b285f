"""Axes and their scales. Importing matplotlib is left until a plot is drawn."""

from typing import TYPE_CHECKING

import numpy as np

from . import _display
from .numerics import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
