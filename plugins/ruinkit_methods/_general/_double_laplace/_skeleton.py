"""Sum over δ at very many s, from a few of the δ.

At a high frequency, the transform varies slowly with δ, so its columns are all but combinations of a few. A pivoted QR
of some rows finds those few (an interpolative decomposition). The next best column is computed too, and any row on
which the few do not predict it is summed in full.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from ruinkit.numerics import Array

SAMPLE = 48
"""So many rows choose the columns. A band that needs more than two thirds as many columns is summed in full."""
RANK_TOLERANCE, ROW_TOLERANCE = 2e-15, 3e-13
"""Relative to a row's size: what the sample may leave unexplained, and what any other row may."""
BLOCK = 2**15
"""Entries that are computed at once, so that they stay in the processor's cache."""

Table = Callable[[Array, Array], Array]
"""The entries at some rows and columns."""


def _in_full(table: Table, rows: Array, columns: Array, weights: Array) -> Array:
    parts = np.array_split(rows, len(rows) * len(columns) // BLOCK + 1)
    return np.concatenate([table(part, columns) @ weights for part in parts])


def weighted_sums(table: Table, rows: Array, weights: Array) -> tuple[Array, float]:
    """`table @ weights` on these rows, and the total over them of the error in its first column."""
    every, scale = np.arange(len(weights)), np.abs(weights[:, 0]) + 1e-6 * np.abs(weights).max()
    if len(rows) < 4 * SAMPLE:
        return _in_full(table, rows, every, weights), 0.0
    sample = table(rows[np.geomspace(len(rows) / 4, 1.25 * len(rows) - 1, SAMPLE).astype(int) - len(rows) // 4], every)
    sample = sample * scale
    sample /= np.abs(sample).max(1, keepdims=True) + 1e-300
    triangle, order = linalg.qr(sample, mode="r", pivoting=True, check_finite=False)
    pivots = np.abs(triangle.diagonal())
    rank = int(np.count_nonzero(pivots > RANK_TOLERANCE * pivots[0]))
    if not 0 < rank <= 2 * SAMPLE // 3:
        return _in_full(table, rows, every, weights), 0.0

    # Every column as a combination of the first `rank` in `order`, and then the check on the next.
    combinations = linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank], check_finite=False)
    combinations *= scale[order[:rank], None] / scale[order]
    short = np.zeros((rank + 1, weights.shape[1] + 2), complex)
    short[:rank, :-2] = combinations @ weights[order]
    short[:, -2] = np.append(combinations[:, rank], -1) * scale[order[rank]]
    short[0, -1] = scale[order[0]]
    found = _in_full(table, rows, order[: rank + 1], short)
    sums, miss, size = found[:, :-2], np.abs(found[:, -2]), np.abs(found[:, -1])
    failed = miss > ROW_TOLERANCE * size
    if failed.any():
        sums[failed] = _in_full(table, rows[failed], every, weights)
    return sums, float(miss[~failed].sum())
