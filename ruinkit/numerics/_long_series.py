"""A long Bromwich series by FFT, both ways: from a function to its transform at the nodes, and back.

On the way there, `exp(-s x)` is a Taylor series about the middle of each cell of the FFT's grid. So the function counts
only through its moments there, wherever its jumps fall and however many they are.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.fft import irfft, rfft
from scipy import special

from ._arrays import Array
from ._inversion import Bromwich

TERMS = 10
"""Of the Taylor series. Its relative error is 1e-8 at half of the highest frequency, and rounding at an eighth."""
FADED = 38.0
"""The function is followed until the series has damped it by so many e-folds."""

_ORDERS = np.arange(TERMS)
_CENTRED = special.comb(_ORDERS[:, None], _ORDERS) * (-0.5) ** (_ORDERS[:, None] - _ORDERS).clip(0)
"""From moments about the left edge of a cell to those about its middle."""

STENCIL = 12
"""So many points of the grid serve an interpolation. A series of under `PADDED` terms gets a grid twice as fine."""
PADDED = 2**12
_BARYCENTRIC = (-1.0) ** np.arange(STENCIL) * special.comb(STENCIL - 1, np.arange(STENCIL))
NEAR = 16
"""A truncation error oscillates, so it is the largest in a block of so many cells and in the two beside it."""


def spectrum(moments: Callable[[float, int, int], Array], series: Bromwich, tilt: float = 0.0) -> Array:
    """A function's Laplace transform at all the nodes of a long series, by FFT.

    Parameters:
        moments: gives the function's moments on a grid, as `Piecewise.cell_moments` does. It may stop short where
            the function has ended.
        series: the series whose nodes are wanted.
        tilt: moves the nodes to the left. The function times `exp(tilt x)` must be bounded.

    Returns:
        The transform at `series.nodes - tilt`.

    The transform of `exp(-x)` is `1 / (1 + s)`.

    >>> table = rk.numerics.resolve(lambda x: np.exp(-x), rk.numerics.geometric_edges(1, 64), length=1)
    >>> series = rk.numerics.Bromwich(top=4, terms=1024)
    >>> np.allclose(rk.numerics.spectrum(table.cell_moments, series), 1 / (1 + series.nodes), atol=1e-8)
    True
    """
    cells, s = 2 * series.terms, series.nodes - tilt
    step = 4 * series.top / cells
    found = moments(step, math.ceil(cells * FADED / series.damping), TERMS)
    damping = np.exp(np.minimum(-s[0].real * step * np.arange(found.shape[1]), 700))
    total, z = np.zeros(series.terms, complex), -s * step
    for k in range(TERMS - 1, -1, -1):
        row = _CENTRED[k, : k + 1] @ found[: k + 1] * damping / math.factorial(k)
        row[: max(len(row) - cells, 0)] += row[cells:]  # the grid is a circle
        total *= z
        total += rfft(row, cells)[:-1]
    return total * step * np.exp(z / 2)


class SeriesSum:
    """The functions whose transforms at `series.nodes` are the rows of `spectra`, up to `series.top`.

    Call it with a vector of x. The window hides a jump at 0 from 128 cells on, where a cell is `2 top / terms`.

    Parameters:
        series: a long series.
        spectra: a row for each function, and a column for each node.
        judged: `top_half` serves so many of the first rows.

    `1 / (1 + s)` is the transform of `exp(-x)`.

    >>> series = rk.numerics.Bromwich(top=4, terms=1024)
    >>> function = rk.numerics.SeriesSum(series, np.array([1 / (1 + series.nodes)]))
    >>> function(np.array([2.0, 3.0])).round(6)
    array([[0.135335, 0.049787]])
    """

    def __init__(self, series: Bromwich, spectra: Array, judged: int = 1) -> None:
        fineness = 2 if series.terms < PADDED else 1
        cells, window = 2 * fineness * series.terms, series.window()
        self._step, self._rate, self._block = 4 * series.top / cells, series.nodes[0].real, NEAR * fineness
        rows = np.vstack([spectra * window, spectra[:judged] * (window - series.window(0.5))])
        curves = irfft(rows, cells)[:, : cells // 4 + 3 * self._block] / self._step
        blocks = np.abs(curves[-judged:]).reshape(judged, -1, self._block).max(2)
        self._curves, self._top_half = curves[:-judged].copy(), blocks.copy()
        np.maximum(self._top_half[:, 1:], blocks[:, :-1], out=self._top_half[:, 1:])
        np.maximum(self._top_half[:, :-1], blocks[:, 1:], out=self._top_half[:, :-1])

    def __call__(self, x: Array) -> Array:
        """A row for each function, by the barycentric form of the polynomial through the nearest points."""
        position, nodes = x / self._step, np.arange(STENCIL)
        first = position.astype(int) - (STENCIL // 2 - 1)
        gaps = (position - first)[:, None] - nodes
        gaps[gaps == 0] = 1e-30
        weights = _BARYCENTRIC / gaps
        values = np.vecdot(self._curves[:, first[:, None] + nodes], weights) / weights.sum(1)
        return values * np.exp(self._rate * x)

    def top_half(self, x: Array) -> Array:
        """How much the top half of the terms adds near x, with a row for each function that is judged.

        At a kink, the terms that are left out would add as much again. At a jump, they would add about twice that.
        """
        return self._top_half[:, (x / (self._step * self._block)).astype(int)] * np.exp(self._rate * x)
