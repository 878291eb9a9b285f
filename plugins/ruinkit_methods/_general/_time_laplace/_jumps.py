"""Where ψ(u, t) jumps in t: at the sums of the waits' atoms."""

import numpy as np

from ruinkit.numerics import Array

from ..._shared._grid import WHOLE

MOST_SUMS = 2**16
"""With more sums than this, no series could tell them apart."""


def _sums(amounts: Array, end: float) -> Array | None:
    """All of them up to `end`, in order; None if there are too many."""
    sums = np.zeros(1)
    for amount in amounts[amounts <= end]:
        if len(sums) * end / amount > 8 * MOST_SUMS:
            return None
        sums = np.add.outer(amount * np.arange(end // amount + 1), sums).ravel()
        sums = np.sort(sums[sums <= end])
        sums = sums[np.diff(sums, prepend=-1) > WHOLE * sums]
        if len(sums) > MOST_SUMS:
            return None
    return sums


def between_jumps(amounts: Array, t: Array) -> Array:
    """For waits that are all atoms: times with the same ψ as `t`, as far from its jumps as can be found."""
    amounts = amounts[amounts > 0]
    end = t.max() * (1 + WHOLE) + amounts[0]
    if (sums := _sums(amounts, end)) is None:
        return t
    last = sums.searchsorted(t * (1 + WHOLE), "right") - 1
    return (sums[last] + np.append(sums, end)[last + 1]) / 2
