"""Integrals of a piecewise polynomial against `exp(-s x)`, exact however fast that oscillates or decays.

On a panel of half-width h, put z = s h. For small z the integral is a Taylor series in z, and for
large z integration by parts ends after finitely many terms.
"""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from ._arrays import Array
from ._chebyshev import rule

SWITCH = 3.0
TERMS = 28
BLOCK = 1 << 15


@cache
def _tables(order: int) -> tuple[Array, Array, Array]:
    """Maps from coefficients to the Taylor terms, and to the derivatives at the two ends."""
    gauss, k = rule((order + TERMS) // 2 + 1), np.arange(TERMS)
    powers = (-gauss.nodes) ** k[:, None] / np.cumprod(np.maximum(k, 1.0))[:, None]
    taylor = (powers * gauss.weights) @ chebyshev.chebvander(gauss.nodes, order - 1)
    n, j = np.arange(order), np.arange(order - 1)[:, None]
    right = np.vstack([np.ones(order), np.cumprod((n**2 - j**2) / (2 * j + 1), axis=0)])
    return taylor, right * (-1.0) ** (n + n[:, None]), right


def _horner(table: Array, panel: Array, z: Array) -> Array:
    total = np.zeros_like(z)
    for row in table[::-1]:
        total *= z
        total += row.take(panel)
    return total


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
        rows = max(1, BLOCK // len(panels))
        for start in range(0, len(s), rows):
            rates = s[start : start + rows]
            with np.errstate(over="ignore"):
                z, reached = rates[:, None] * half, rates.real[:, None] * low < 750
            terms, small = np.zeros_like(z), np.abs(z) <= SWITCH
            growing = rates.real < 0
            shift, scale = np.where(growing[:, None], log_size, 0.0), np.where(growing[:, None], 1.0, size)
            i, j = np.nonzero(small & reached)
            middle = np.exp(shift[i, j] - rates[i] * (low + half)[j])
            terms[i, j] = half[j] * middle * _horner(taylor, j, z[i, j])
            i, j = np.nonzero(~small & reached & np.isfinite(z))
            inverse = 1 / z[i, j]
            enter = np.exp(shift[i, j] - rates[i] * low[j]) * _horner(left, j, inverse)
            leave = np.exp(shift[i, j] - rates[i] * high[j]) * _horner(right, j, inverse)
            terms[i, j] = (enter - leave) / rates[i]
            result[start : start + rows] += (terms * scale).sum(1)
    return result
