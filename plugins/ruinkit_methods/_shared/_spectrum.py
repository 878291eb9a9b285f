"""The transform of a survival function at every node of a long Bromwich series, by a few FFTs.

In each cell of the FFT's grid, `exp(-s x)` is a Taylor series about the middle. So the function counts only through
its moments there, wherever its jumps fall and however many they are.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.fft import rfft
from scipy import special

import ruinkit as rk
from ruinkit.numerics import EPS, Array, Bromwich

TERMS = 10
"""Of the Taylor series. Its relative error is 1e-8 at half of the highest frequency, and rounding at an eighth."""
FADED = 38.0
"""The function is followed until the series has damped it by so many e-folds."""

_ORDERS = np.arange(TERMS)
_CENTRED = special.comb(_ORDERS[:, None], _ORDERS) * (-0.5) ** (_ORDERS[:, None] - _ORDERS).clip(0)
"""From moments about the left edge of a cell to those about its middle."""

Moments = Callable[[float, int, int], Array]
"""As `Piecewise.cell_moments`. It may stop short where the function has ended."""


def is_all_atoms(law: rk.Law) -> bool:
    amounts, masses = law.atoms
    return bool(len(amounts) and abs(masses.sum() - 1) <= 16 * EPS and not law.sf(amounts[-1:])[0])


def sf_moments(law: rk.Law, step: float, size: int, count: int) -> Array:
    """The `Moments` of a survival function."""
    if not is_all_atoms(law):
        is_bounded = law.mgf_abscissa == math.inf and len(law.breaks) and not law.sf(law.breaks[-1:])[0]
        size = int(min(size, law.breaks[-1] / step + 1)) if is_bounded else size
        return law.sf_table(size * step).cell_moments(step, size, count)
    amounts, masses = law.atoms
    size = int(min(size, amounts[-1] / step + 1))
    inside = int(amounts.searchsorted(size * step))
    position = amounts[:inside] / step
    cell = np.minimum(position.astype(int), size - 1)
    starts, place = np.flatnonzero(np.diff(cell, prepend=-1)), position - cell
    # An atom fills every cell before its own, and its own as far as its place.
    within = np.zeros(size + 1, np.longdouble)
    within[cell[starts]], within[size] = np.add.reduceat(masses[:inside], starts), masses[inside:].sum()
    moments, terms = np.tile(np.cumsum(within[:0:-1])[::-1].astype(float), (count, 1)), masses[:inside].copy()
    for k, row in enumerate(moments):
        terms *= place
        row[cell[starts]] += np.add.reduceat(terms, starts)
        row /= k + 1
    return moments


def spectrum(moments: Moments, series: Bromwich, tilt: float = 0.0) -> Array:
    """The transform at `series.nodes - tilt`. The function times `exp(tilt x)` must be bounded."""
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
