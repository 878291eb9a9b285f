"""Tools for comparing the values on one uniform grid with those on another."""

from itertools import pairwise

import numpy as np

from ruinkit.numerics import TINY, Array

BLOCK = 16


def interpolate(values: Array, position: Array) -> Array:
    """The cubic through the four nearest of `values`, which stand at the positions 0, 1, 2, ..."""
    index = np.clip(position.astype(int) - 1, 0, len(values) - 4)
    t = position - index
    a, b, c, d = (values[index + k] for k in range(4))
    return a + t * (b - a + (t - 1) / 2 * (c - 2 * b + a + (t - 2) / 3 * (d - a + 3 * (b - c))))


def envelope(values: Array) -> Array:
    """The largest size in each block and its neighbours, since a difference may pass through zero by chance."""
    top = np.pad(np.maximum.reduceat(np.abs(values), np.arange(0, len(values), BLOCK)), 1, "edge")
    return np.maximum(np.maximum(top[:-2], top[2:]), top[1:-1])


def extrapolate(curves: list[Array]) -> tuple[Array, Array]:
    """From values at the same points, found with four steps that double: the limit, and its error by block."""
    best, rougher, roughest = (fine + (fine - coarse) / 3 for fine, coarse in pairwise(curves))
    # Terms of two orders can cancel in one difference, so the next coarser one stands guard.
    change = np.maximum(envelope(best - rougher), envelope(rougher - roughest) / 8)
    # Near a kink the order is below 2, and as low as 1/2. The rest of a geometric series then exceeds the third taken.
    last, before, first = (envelope(fine - coarse) for fine, coarse in pairwise(curves))
    ratio = np.maximum(last / (before + TINY), before / (first + TINY)).clip(1 / 4, 2**-0.5)
    return best, 2 * np.maximum(change, last * (ratio / (1 - ratio) - 1 / 3))
