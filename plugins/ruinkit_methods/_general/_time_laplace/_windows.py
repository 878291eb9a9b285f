"""Ways to cut a Fourier series in time, each with an estimate of its error.

The sums are kept complex. On a jump J their real parts agree, on the wrong value, but their imaginary parts grow by
`J log(2) / π` with each doubling of the series. So the differences of the complex sums show a jump wherever it is.
"""

import math
from typing import NamedTuple

import attrs
import numpy as np

from ruinkit.numerics import Array, Bromwich

SAFETY = 3
"""The error over the change from halving the series is at most `π / (2 log 2)` = 2.27, which it is on a jump."""
HALVINGS = 4
"""Two go to extrapolate, one to measure a jump, and one to check that."""
NEIGHBOURS = np.array([-2, -1, 1, 2])
"""Many jumps can cancel in a check by chance. So it is made at these distances too, in the shortest wavelengths."""
SHORTEST = 192
"""From this length on, the windows have one shape, which extrapolation needs."""


class Cut(NamedTuple):
    """Weights for the terms. The value is the real part of a sum, and the error is the size of the largest check."""

    value: Array
    checks: Array


def _windows(series: Bromwich, terms: int) -> Array:
    """Rows: those of a series of only so many terms, with the factor of the trapezoidal rule."""
    windows = attrs.evolve(series, terms=terms).weights(np.zeros(1))[:, 0]
    return np.pad(windows, ((0, 0), (0, series.terms - terms)))


def whole(series: Bromwich) -> Cut:
    """Every term of a generating function on half of its circle, which leaves nothing out."""
    weights = np.full(series.terms, 1 / (2 * series.top), complex)
    weights[[0, -1]] /= 2
    return Cut(weights, np.zeros((1, series.terms)))


def _checks(differences: Array) -> Array:
    """Those between windows, of which the last is the widest, and is moved to the neighbouring times too."""
    shares = np.arange(differences.shape[1]) / differences.shape[1]
    return SAFETY * np.vstack([differences, differences[-1] * np.exp(2j * np.pi * np.outer(NEIGHBOURS, shares))])


def plain(series: Bromwich) -> Cut:
    longest, *shorter = _windows(series, series.terms)
    return Cut(longest, _checks(np.array(shorter) - longest))


def can_extrapolate(series: Bromwich) -> bool:
    return series.terms >= SHORTEST * 2**HALVINGS


def extrapolated(series: Bromwich) -> tuple[Cut, Cut]:
    """For a time exactly on a kink, where the error is a series in 1 / terms; and for one exactly on a jump too."""
    limits = np.array([_windows(series, series.terms >> k)[0] for k in range(HALVINGS + 1)])
    for ratio in (2, 4):
        limits = (ratio * limits[:-1] - limits[1:]) / (ratio - 1)
    growth = limits[:-1] - limits[1:]
    # ψ includes a jump at the horizon, and the series gives only half of it.
    half_jump = 1j * math.pi / (2 * math.log(2)) * growth[0]
    return Cut(limits[0], SAFETY * growth), Cut(limits[0] + half_jump, SAFETY * np.diff(growth, axis=0))
