"""Searches among the amounts that start from a guess and stay near it, since far-off values of a law can be dear."""

from collections.abc import Callable

import numpy as np

from ruinkit.numerics import Array

Test = Callable[[Array, Array], Array]
"""`test(i, x)` says whether something holds for each of the points i at its amount x."""

LARGEST = 1e300
STEPS = np.append(0.0, 2.0 ** np.arange(-53, 10)).reshape(8, 8)
"""Relative distances from the guess, a row for each call. Longer rows save calls, and waste values."""


def nearest(test: Test, start: Array, side: int, unit: float) -> Array:
    """An amount on one side of `start` that passes, at most twice as far as need be; else 0 below, and `inf` above.

    Distances from a start of 0 are in terms of `unit`.
    """
    found, points = np.full(len(start), np.inf if side > 0 else 0.0), np.arange(len(start))
    scale = np.where(start > 0, start, unit)
    for steps in STEPS:
        if not len(points):
            break
        x = np.maximum(start[points, None] + side * scale[points, None] * steps, 0.0)
        passes = test(points.repeat(len(steps)), x.ravel()).reshape(x.shape)
        is_found = passes.any(1)
        found[points[is_found]] = x[is_found, passes.argmax(1)[is_found]]
        points = points[~is_found & (x[:, -1] > 0)]
    return found


def least(test: Test, start: Array, unit: float) -> Array:
    """The least amount that passes a test which all larger ones pass, or else `LARGEST`.

    It bisects on the bits of a float, so it lands exactly on an atom.
    """
    low = nearest(lambda i, x: ~test(i, x), start, -1, unit).view(np.int64)
    low[low == 0] = -1  # 0 may pass too
    high = nearest(test, start, 1, unit).clip(max=LARGEST).view(np.int64)
    while len(points := np.flatnonzero(high - low > 1)):
        middle = low[points] + (high[points] - low[points]) // 2
        passes = test(points, middle.view(float))
        high[points[passes]], low[points[~passes]] = middle[passes], middle[~passes]
    return high.view(float)
