"""Claims on the lattice, X_d in Dickson et al. (1995), each as its `tail_sums`."""

import math

import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array

from ._aggregate import tail_sums

SUMMED = 2**17
"""A rounded claim's mean is summed over at least so many points. The rest is bounded by an integral."""


def _from_tail(above: Array, rest: float) -> list[Array]:
    return [np.maximum(-np.diff(above, prepend=1.0), 0.0), *tail_sums(above, np.array([rest]))]


def mean_preserving(claims: rk.Law, step: float, size: int) -> list[Array]:
    """De Vylder and Goovaerts' scheme: P(X_d > j) is the mean of the survival function over cell j."""
    above = claims.sf_table(size * step).cell_moments(step, size, 1)[0]
    return _from_tail(np.maximum(above, 0.0), float(claims.stop_loss(size * step)) / step)


def _at_least(claims: rk.Law, step: float, size: int) -> Array:
    return np.append(1.0, claims.sf(step * (1 - 4 * EPS) * np.arange(1, size)))


def rounded_up(claims: rk.Law, step: float, size: int, loading_bound: bool) -> list[Array]:
    """Result 1. With `loading_bound`, its mean is taken as a whole step more than the claims', as in (3.9)."""
    above = _at_least(claims, step, size if loading_bound else max(size, SUMMED))
    if loading_bound:
        return _from_tail(above, max(1 + claims.mean / step - math.fsum(above), 0.0))
    last = step * (len(above) - 1)
    beyond = float(claims.stop_loss(last) + claims.stop_loss_error(last)) / step
    return _from_tail(above[:size], above[size:].sum() + beyond)


def rounded_down(claims: rk.Law, step: float, size: int, cap: float | None) -> list[Array]:
    """Result 2, in which no claim counts for more than `cap`."""
    above = _at_least(claims, step, max(size, SUMMED) + 1)[1:]
    top = math.inf if cap is None else math.floor(cap / step * (1 + 1e-13))
    above[int(min(top, len(above))) :] = 0
    ends = step * np.array([min(len(above), top) + 1, top + 1], float)
    beyond = max(float(-np.diff(claims.stop_loss(ends))[0] - claims.stop_loss_error(ends).sum()) / step, 0.0)
    return _from_tail(above[:size], above[size:].sum() + beyond)


def whole_multiples(claims: rk.Law, unit: float, size: int) -> list[Array]:
    """Claims that are on the lattice already."""
    return _from_tail(claims.sf(unit * (np.arange(size) + 0.5)), float(claims.stop_loss(size * unit)) / unit)


def moment_matching(claims: rk.Law, step: float, size: int, depth: int) -> list[Array]:
    """Panjer and Lutek's scheme for three moments, with `depth` tail sums. Past a span's end it keeps them too."""
    size += -size % 3
    masses, end = claims.discretise(step, size + 3, "moment_matching_3"), size * step
    span = -np.diff(claims.stop_loss(np.array([end, end + 3 * step])))[0] / step
    at_end = [masses[size:].sum() + (span - masses[size + 1] - 2 * masses[size + 2]) / 3]
    excess = np.array([claims.excess_moment(end, k) / step**k for k in range(1, depth)])
    for k in range(1, depth):  # the mean of the binomial coefficient of X_d - size over k
        at_end.append(np.polynomial.polynomial.polyfromroots(np.arange(k))[1:] @ excess[:k] / math.factorial(k))
    return tail_sums(masses[:size], np.array(at_end))
