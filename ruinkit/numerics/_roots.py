"""Roots of real and of analytic functions."""

from collections.abc import Callable

import numpy as np

from ._chebyshev import EPS, Array


def bracketed_root(function: Callable[[float], float], low: float, high: float) -> float:
    """The root between two points where `function` has opposite signs, to full relative precision."""
    from scipy.optimize import brentq  # slow to import, and most questions never need it

    return float(brentq(function, low, high, xtol=1e-300, rtol=4 * EPS, maxiter=500))


def complex_roots(function: Callable[[Array, Array], Array], first: Array, second: Array) -> Array:
    """The root with positive real part of each of many functions `function(i, z)`, by the secant method.

    It starts from two guesses for each. A root that is not found is NaN.
    """
    index, roots = np.arange(len(first)), np.full(len(first), np.nan + 0j)
    before, z, last = first + 0j, second + 0j, np.full(len(first), np.inf)
    with np.errstate(all="ignore"):
        earlier = function(index, before)
        for _ in range(80):
            here = function(index, z)
            step = np.where(here == earlier, 0, here * (z - before) / (here - earlier))
            size = np.abs(step / z)
            moved = z - step / np.maximum(1, size / 0.8)
            moved = np.where(moved.real > 0, moved, z.real / 4 + 1j * moved.imag)
            # Done when the next step would be lost in rounding, or when only noise still moves the root.
            done = (size < 1e-9) & ((size * last < 1e-17) | (size > last / 2) | (size == 0))
            roots[index[done]], open_ = moved[done], ~done & np.isfinite(moved)
            index, before, z, earlier, last = index[open_], z[open_], moved[open_], here[open_], size[open_]
            if not len(index):
                break
    return roots


def roots_in_disc(
    order: int, function: Callable[[Array], Array], known: Array, start: Array | None = None
) -> tuple[Array, float]:
    """The roots in the unit disc of `w**order = function(w)` for many functions, a row for each, and their error.

    Each function is analytic and at most 1 in size there. Where `known` has columns, they are its roots on (0, 1],
    and one root fewer is found. Aberth's iteration moves all the roots at once, and keeps them apart.
    """
    turns = np.exp(2j * np.pi * (np.arange(known.shape[1] > 0, order) + 0.02) / order)
    w, own = turns * known.min(1, keepdims=True, initial=1.0) / 2, np.arange(len(turns))
    w = w if start is None else start
    for _ in range(3 * (start is None)):
        values = function(w)
        spin = np.exp(1j * np.angle(values.mean(1, keepdims=True)) / order) if not known.size else 1
        w = turns * spin * np.clip(np.abs(values) ** (1 / order), np.abs(w) / 4, 0.999)
    best = last = np.inf
    for _ in range(200):
        nudge = -1e-7 * w
        values = function(np.concatenate([w, w + nudge], 1))
        here, there = values[:, : len(own)], values[:, len(own) :]
        power = w ** (order - 1)
        gaps = w[:, :, None] - np.concatenate([w, known], 1)[:, None, :]
        gaps[:, own, own] = np.inf
        miss, slope = power * w - here, order * power - (there - here) / nudge
        step = miss / (slope - miss * (1 / gaps).sum(2))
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


def invert_increasing(function: Callable[[Array, Array], tuple[Array, Array]], guess: Array) -> tuple[Array, Array]:
    """The positive root of each of many increasing functions, and its error.

    `function(i, x)` gives the values of the functions i at x, and their errors. It is called a dozen times or so,
    each time for all the roots that are still open. The error reaches to points where the sign is certain.
    """
    from scipy.optimize import elementwise  # slow to import

    index, low, high = np.arange(len(guess)), np.zeros(len(guess)), np.full(len(guess), np.inf)
    x, factor = guess.astype(float), 4.0
    while len(open_ := np.flatnonzero(((low == 0) | (high == np.inf)) & (x > 1e-240) & (x < 1e240))):
        above = function(open_, x[open_])[0] >= 0
        high[open_[above]], low[open_[~above]] = x[open_[above]], x[open_[~above]]
        x[open_] *= np.where(above, 1 / factor, factor)
        factor = min(factor**1.3, 1e30)
    root, error = np.where(low == 0, 0.0, high), np.where(high == np.inf, np.inf, 0.0)
    index = index[(low > 0) & (high < np.inf)]
    if not len(index):
        return root, error

    def settled(t: Array, i: Array) -> Array:
        """The function of log x, and 0 wherever its own error hides its sign."""
        value, doubt = function(i.astype(int), guess[i.astype(int)] * np.exp(t))
        return np.where(np.abs(value) <= doubt / 4, 0.0, value)

    ends = np.log(low[index] / guess[index]) - 1e-9, np.log(high[index] / guess[index]) + 1e-9
    found = elementwise.find_root(settled, ends, args=(index,), tolerances={"xatol": 1e-13, "xrtol": 0}, maxiter=60)
    root[index] = guess[index] * np.exp(np.where(np.isfinite(found.x), found.x, ends[1]))
    width = np.full(len(index), 1e-4)
    first = True
    while len(index):
        sides = root[index] * np.exp(np.outer([-1, 1], width))
        value, doubt = (each.reshape(2, -1) for each in function(np.tile(index, 2), sides.ravel()))
        sure = (value[0] < -doubt[0]) & (value[1] > doubt[1]) | (width > 50)
        error[index] = np.where(width > 50, np.inf, sides[1] - root[index])
        # A first, wide step gives the slope, and so the narrowest width that is worth a try.
        with np.errstate(all="ignore"):
            narrow = np.maximum(3 * width * (doubt / np.abs(value)).max(0), 3e-13)
        again = ~sure | (first & (narrow < width))
        index, width, first = index[again], np.where(sure, narrow, 4 * width)[again], False
    return root, error
