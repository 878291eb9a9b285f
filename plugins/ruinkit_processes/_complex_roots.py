"""Roots of analytic functions, many at a time."""

from collections.abc import Callable

import numpy as np

from ruinkit.numerics import EPS, Array

MOST_STEPS = 300
"""Aberth's iteration usually takes under ten, but closes in on a crowd of roots only by a constant factor a step."""
ISOLATED = 0.1
"""Newton's step must be below this share of the distance to the other estimates, or two may stand for one root."""
PRESSED = 0.999
"""An estimate this share of the way from 0 to the edge is drawn to a root beyond it, so it starts again from afar."""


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


def roots_in_half_plane(
    function: Callable[[Array, Array], tuple[Array, Array]], start: Array, known: Array, edge: Array
) -> tuple[Array, Array, Array]:
    """All the roots right of 0 of each of many functions, but those `known`, by Aberth's iteration.

    `function(rows, z)` gives values and slopes right of each one's `edge`, which is at most 0 and hides no more roots.
    `start` has a row of guesses for each. Returns the roots, the relative error of each row, and whether it has settled
    on roots that are distinct.
    """
    roots, own = start + 0j, np.arange(start.shape[1])
    rows, error, settled = np.arange(len(start)), np.full(len(start), np.inf), np.zeros(len(start), bool)
    for count in range(MOST_STEPS):
        if not len(rows):
            break
        z, left, last = roots[rows], edge[rows, None], error[rows]
        with np.errstate(all="ignore"):
            miss, slope = function(rows, z)
            repulsion = 1 / (z[:, :, None] - np.concatenate([z, known[rows]], 1)[:, None, :])
            repulsion[:, own, own] = 0
            step = miss / (slope - miss * repulsion.sum(2))
            size, overlap = np.abs(step / z).max(1), (np.abs(miss / slope) * np.abs(repulsion).max(2)).max(1)
            moved = z - step / np.maximum(1, np.abs(step) / np.abs(z - left))
            # Done when the next step would be lost in rounding, or when only noise still moves the roots.
            is_exact, is_stalled = size * np.maximum(overlap, np.fmin(size / last, 1)) < EPS / 2, size > last / 2
        inside = np.where(moved.real > left, moved, left + (z.real - left) / 4 + 1j * moved.imag)
        afar = 2 * np.abs(start[rows]).max(1, keepdims=True) * np.exp(1j * np.sin(count + own))
        roots[rows] = np.where(inside.real < PRESSED * left, afar, inside)
        settled[rows] = (size < 1e-6) & (overlap < ISOLATED) & (is_exact | is_stalled)
        error[rows] = np.where(settled[rows] & is_exact, EPS, size)
        rows = rows[~settled[rows] & np.isfinite(moved).all(1)]
    return roots, error, settled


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
