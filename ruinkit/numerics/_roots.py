"""Roots of real and of analytic functions."""

from collections.abc import Callable

import numpy as np

from ._chebyshev import EPS, Array


def bracketed_root(function: Callable[[float], float], low: float, high: float) -> float:
    """The root between two points where `function` has opposite signs, to full relative precision."""
    from scipy.optimize import brentq  # slow to import, and most questions never need it

    return float(brentq(function, low, high, xtol=1e-300, rtol=4 * EPS, maxiter=500))


def roots_in_disc(order: int, function: Callable[[Array], Array], known: Array) -> tuple[Array, float]:
    """The `order - 1` further roots of `w**order = function(w)` in the unit disc, and their error.

    `function` is a power series with non-negative terms that sum to at most 1. `known` holds its
    roots on (0, 1]. Aberth's iteration moves all the roots at once, and keeps them apart.
    """
    turns = np.exp(2j * np.pi * (np.arange(1, order) + 0.02) / order)
    w = turns * known.min() / 2
    for _ in range(3):
        w = turns * np.maximum(np.abs(function(w)) ** (1 / order), np.abs(w) / 4)
    best = last = np.inf
    for _ in range(200):
        nudge = -1e-7 * w
        here, there = function(np.append(w, w + nudge)).reshape(2, -1)
        power = w ** (order - 1)
        gaps = w[:, None] - np.append(w, known)
        np.fill_diagonal(gaps, np.inf)
        miss, slope = power * w - here, order * power - (there - here) / nudge
        step = miss / (slope - miss * (1 / gaps).sum(1))
        size = float(np.abs(step).max())
        moved = w - step / np.maximum(1.0, 2 * np.abs(step / w))
        outside = np.abs(moved) >= 1
        w = np.where(outside, moved / np.abs(moved) * (1 + np.abs(w)) / 2, moved)
        if size < 1e-11 and size < 1e-4 * last:
            return w, EPS
        if best < 1e-5 and size > best / 2:  # only noise in `function` still moves the roots
            return w, size
        best, last = min(best, size), size
    return w, size
