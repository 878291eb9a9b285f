"""Many integrals over the half-line at once, each on a mesh of its own.

`scipy.integrate.quad_vec` shares one mesh between all the integrands, so a jump that moves from one to the next
would refine it everywhere.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ._adapt import ORDER, geometric_edges, sample
from ._arrays import EPS, TINY, Array
from ._chebyshev import rule

Integrand = Callable[[Array, Array], Array]

RTOL = 2e-14
OCTAVES = 6
"""The range grows by so many doublings at a time."""
ROWS = 128
MOST_PANELS = 100
"""Splitting stops when so many panels per integral are still unresolved. They show in the error."""

_UNIFORM, _GRADED = np.linspace(0, 1, 9), np.append(0, 2.0 ** np.arange(-7, 1))


def _octaves(function: Integrand, rows: Array, edges: Array, breaks: Array, size: Array) -> tuple[Array, Array, Array]:
    """For each row: the integral over each panel of `edges`, the error of their sum, and that of the absolute value."""
    cuts = np.sort(np.hstack([np.tile(edges, (len(rows), 1)), breaks.clip(edges[0], edges[-1])]), axis=1)
    row, place = np.nonzero(np.diff(cuts, axis=1))
    low, high = cuts[row, place], cuts[row, place + 1]
    sums, error, size = np.zeros((len(rows), len(edges) - 1)), np.zeros(len(rows)), size.copy()
    means = rule(ORDER).weights @ rule(ORDER).to_values / 2
    while len(row):
        table = sample(lambda y, each=rows[row]: function(np.tile(each, ORDER + 2), y), low, high, ORDER)  # type: ignore[misc]
        value, doubt = means @ table[:ORDER] * (high - low), table[ORDER] * (high - low)
        allowed = RTOL * (size + np.bincount(row, np.abs(value), len(rows))) + TINY
        again = (doubt > allowed[row]) & (high - low > 64 * EPS * high) & (high > 1e-280)
        again &= again.sum() < MOST_PANELS * len(rows)
        done = ~again
        np.add.at(sums, (row[done], edges.searchsorted(low[done], "right") - 1), value[done])
        error += np.bincount(row[done], doubt[done], len(rows))
        size += np.bincount(row[done], np.abs(value[done]), len(rows))
        low, high = low[again, None], high[again, None]
        cuts = low + (high - low) * np.where(low == 0, _GRADED, _UNIFORM)
        row, low, high = np.repeat(row[again], 8), cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
    return sums, error, size


def _geometric_rest(before: Array, last: Array) -> Array:
    """The sum of the terms after `last`, if they go on falling in the same ratio."""
    with np.errstate(all="ignore"):
        ratio = last / before
        return np.where(last == 0, 0.0, np.where(np.abs(ratio) < 1 - 1e-9, last * ratio / (1 - ratio), np.inf))


def _beyond_cut(function: Integrand, rows: Array, cut: Array) -> tuple[Array, Array]:
    """The integral beyond each row's `cut` and its error, as a power or an exponential, whichever fits better there."""
    shares = np.array([0.9, 0.95, 1.0])[:, None]
    values = function(np.tile(rows, 3), (cut * shares).ravel()).reshape(3, -1)
    rests, errors = [], []
    with np.errstate(all="ignore"):
        falls = -np.diff(np.log(np.abs(values)), axis=0)
        # The integrand times y falls exponentially in log y if it is a power.
        for place, offset in ((shares, 0.0), (np.log(shares), 1.0)):
            earlier, rate = falls / np.diff(place, axis=0) - offset
            rest = np.where(rate > 0, values[-1] * cut / rate, np.copysign(np.inf, values[-1]))
            # The rate goes on drifting over the 1 / rate that carries the integral, and twice that for a margin.
            drift = np.abs(earlier - rate) / rate * (1 + 2 / (rate * np.diff(place[:, 0])[-1]))
            rests.append(rest)
            errors.append(np.nan_to_num(np.where(rate > 0, 2 * np.abs(rest) * drift, np.inf), nan=np.inf))
    better, known = np.argmin(errors, axis=0), values[-1] != 0
    return np.where(known, np.choose(better, rests), 0.0), np.where(known, np.choose(better, errors), 0.0)


def half_line_integrals(
    function: Integrand, breaks: Array, first: float, least: float, most: float = 1e150, cut: ArrayLike = math.inf
) -> tuple[Array, Array]:
    """The integral over y > 0 of `function(i, y)` for each row i of `breaks`, and its error.

    Panels double from `first` to `least`, and then on until what is left is negligible or falls like a power, or to
    about `most`. Beyond a row's `cut`, its integrand is lost to floating point, so it is continued as it was falling.
    An integral that diverges is infinite.
    """
    (value, error), cuts = np.zeros((2, len(breaks))), np.broadcast_to(cut, len(breaks))
    breaks = np.column_stack([breaks, cuts])

    def known(row: Array, y: Array) -> Array:
        inside, values = y < cuts[row], np.zeros(len(y))
        values[inside] = function(row[inside], y[inside])
        return values

    for start in range(0, len(breaks), ROWS):
        rows = np.arange(start, min(start + ROWS, len(breaks)))
        edges, size = geometric_edges(first, max(least, 16 * first)), np.zeros(len(rows))
        while len(rows):
            sums, doubt, size = _octaves(
                known if edges[-1] > cuts[rows].min() else function, rows, edges, breaks[rows], size
            )
            value[rows] += sums.sum(1)
            error[rows] += doubt
            rest = _geometric_rest(sums[:, -2], sums[:, -1])
            with np.errstate(all="ignore"):
                change = np.abs(_geometric_rest(sums[:, -3], sums[:, -2]) - sums[:, -1] - rest)
                change = np.where(sums[:, -1] == 0, 0.0, change * (2 + np.abs(rest / sums[:, -1])))
                done = (change <= RTOL * (size + np.abs(rest))) & np.isfinite(rest) & (size > 0) | (edges[-1] >= most)
            rest = np.where(np.isfinite(rest), rest, np.copysign(math.inf, sums[:, -1]))
            if (is_cut := edges[-1] > cuts[rows]).any():
                rest[is_cut], change[is_cut] = _beyond_cut(function, rows[is_cut], cuts[rows[is_cut]])
                done |= is_cut
            value[rows[done]] += rest[done]
            error[rows[done]] += np.nan_to_num(change[done], nan=math.inf) + 4 * EPS * size[done]
            rows, size = rows[~done], size[~done]
            edges = np.ldexp(edges[-1], np.arange(OCTAVES * (1 if edges[-1] < 1e12 * least else 8) + 1))
    return value, error
