"""Integrals of a piecewise polynomial against `exp(-s x)`, exact however fast that oscillates or decays.

On a panel of half-width h, put z = s h. For small z the integral is a Taylor series in z, and for
large z integration by parts ends after finitely many terms.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from ._arrays import Array
from ._chebyshev import rule

SWITCH = 3.0
TERMS = 28
BLOCK = 1 << 15
SPREAD = 1e9


@cache
def _tables(order: int) -> tuple[Array, Array, Array]:
    """Maps from coefficients to the Taylor terms, and to the derivatives at the two ends."""
    gauss, k = rule((order + TERMS) // 2 + 1), np.arange(TERMS)
    powers = (-gauss.nodes) ** k[:, None] / np.cumprod(np.maximum(k, 1.0))[:, None]
    taylor = (powers * gauss.weights) @ chebyshev.chebvander(gauss.nodes, order - 1)
    n, j = np.arange(order), np.arange(order - 1)[:, None]
    right = np.vstack([np.ones(order), np.cumprod((n**2 - j**2) / (2 * j + 1), axis=0)])
    return taylor, right * (-1.0) ** (n + n[:, None]), right


def _series(table: Array, rows: Array, columns: Array) -> Array:
    """`Σₖ table[k, j] (rows[i] columns[j])**k` as one matrix product, wherever that argument is at most `SWITCH`.

    The `rows` are within a factor of `SPREAD` in size, so no power that matters overflows.
    """
    top, count = float(np.abs(rows).max()), len(table)
    with np.errstate(over="ignore"):
        weighted = table * np.vander(np.minimum(columns * top, 2 * SWITCH * SPREAD), count, True).T
    return np.vander(rows / top if top else rows, count, True) @ weighted


def _alike(s: Array, most: int) -> Iterator[Array]:
    """The entries of `s` in groups of at most `most`, each within a factor of `SPREAD` in size."""
    level = np.floor(np.log(np.abs(s).clip(5e-324, 1e308)) / np.log(SPREAD) + 0.5)
    for each in np.unique(level):
        points = np.flatnonzero(level == each)
        yield from np.split(points, np.arange(most, len(points), most))


def exponential_integral(edges: Array, coefficients: Array, s: Array) -> Array:
    """The integral over all panels, for each entry of the one-dimensional `s`."""
    s = np.asarray(s, complex if np.iscomplexobj(s) else float)
    result = np.zeros_like(s)
    live = np.flatnonzero(coefficients.any(0))
    for first in range(0, len(live), BLOCK):
        panels = live[first : first + BLOCK]
        low, high = edges[panels], edges[panels + 1]
        half = (high - low) / 2
        # Working with unit-sized coefficients lets a huge exponential meet a tiny function in logarithms.
        size = np.abs(coefficients[:, panels]).max(0)
        unit, log_size = coefficients[:, panels] / size, np.log(size)
        taylor, left, right = (table @ unit for table in _tables(len(coefficients)))
        for points in _alike(s, max(1, BLOCK // len(panels))):
            rates, growing = s[points], s.real[points, None] < 0
            with np.errstate(over="ignore"):
                z, reached = np.abs(rates[:, None]) * half, rates.real[:, None] * low < 750
            terms, small = np.zeros(z.shape, s.dtype), z <= SWITCH
            shift, scale = np.where(growing, log_size, 0.0), np.where(growing, 1.0, size)
            i, j = np.nonzero(small & reached)
            if len(i):
                middle = np.exp(shift[i, j] - rates[i] * (low + half)[j])
                terms[i, j] = half[j] * middle * _series(taylor, rates, half)[i, j]
            i, j = np.nonzero(~small & reached & np.isfinite(z))
            if len(i):
                enter = np.exp(shift[i, j] - rates[i] * low[j]) * _series(left, 1 / rates, 1 / half)[i, j]
                leave = np.exp(shift[i, j] - rates[i] * high[j]) * _series(right, 1 / rates, 1 / half)[i, j]
                terms[i, j] = (enter - leave) / rates[i]
            result[points] += (terms * scale).sum(1)
    return result
