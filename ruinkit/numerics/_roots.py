"""Roots of real functions."""

import math
from collections.abc import Callable

import numpy as np

from ._arrays import EPS, TINY, Array


def bracketed_root(function: Callable[[float], float], low: float, high: float) -> float:
    """The root between two points where `function` has opposite signs, to full relative precision.

    Parameters:
        function: a continuous function of one float.
        low: one end of the bracket.
        high: the other.

    Returns:
        The root.

    >>> round(rk.numerics.bracketed_root(lambda x: x * x - 2, 0, 2), 12)
    1.414213562373
    """
    from scipy.optimize import brentq  # slow to import, and most questions never need it

    return float(brentq(function, low, high, xtol=1e-300, rtol=4 * EPS, maxiter=500))


def unit_mass_tilt(x: Array, masses: Array, most: float = math.inf) -> float:
    """The r ≥ 0 for which `masses * exp(r x)` sums to 1.

    Parameters:
        x: where the masses lie, from 0.
        masses: they are not negative.
        most: the largest r to return.

    Returns:
        r, to about six digits or better. It is 0 if no mass lies above x = 0, or the masses sum to 1 or more already.

    A mass of a half at 1 needs `log(2)`.

    >>> print(f"{rk.numerics.unit_mass_tilt(np.array([1.0]), np.array([0.5])):.6f}")
    0.693147
    """
    keep = masses > TINY
    x, logs = x[keep], np.log(masses[keep])
    if not (x > 0).any() or masses[keep].sum() >= 1:
        return 0.0
    # The logarithm of the sum is convex, so Newton's method from the right never overshoots.
    r = min(float((-logs[x > 0] / x[x > 0]).min()), most)
    for _ in range(100):
        terms = np.exp(logs + r * x)
        total = terms.sum()
        step = math.log(total) * total / (terms * x).sum()
        r -= max(step, 0.0)
        if step <= 1e-6 * r:
            break
    return max(r, 0.0)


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
