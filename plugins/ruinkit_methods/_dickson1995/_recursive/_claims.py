"""Claims on the lattice, X_d in Dickson et al. (1995), each as its `tail_sums`.

`Law.discretise` gives the probabilities of finitely many points, but the recursions need the mass and the mean of
what lies beyond them too. So the lattice is taken far past the points that are needed, and the law gives the rest.
"""

import math

import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array

from ..._shared._grid import WHOLE
from ._aggregate import tail_sums

SUMMED = 2**17
"""A claim's mean is summed over at least so many points. More take longer, and leave less to the law's integral."""
SPAN = 6
"""A scheme that keeps moments on spans of 1, 2 or 3 steps ends a span at each multiple of this."""
MASS_ROUNDING = 32 * EPS
"""The rounding in a scheme's total mass, for each step in the mean claim. A mass sums terms of up to 27 times `sf`."""
MAX_EXCESS = 1e-9
"""Probabilities that exceed 1 in total by more than this are a fault of the scheme, and not of its quadrature."""


def _from_tail(above: Array, rest: float) -> list[Array]:
    return [np.maximum(-np.diff(above, prepend=1.0), 0.0), *tail_sums(above, np.array([rest]))]


def _masses(claims: rk.Law, step: float, size: int, scheme: str) -> Array:
    masses = claims.discretise(step, size, scheme)
    if masses.shape != (size,) or not np.isfinite(masses).all():
        raise rk.InputError(f"the scheme {scheme!r} must give {size:,} finite probabilities")
    return masses


def _mass_beyond(claims: rk.Law, step: float, masses: Array, scheme: str) -> float:
    """The probability of the last `SPAN` points of `masses` and of all further out.

    1 less the others has no digits in a small tail. So it is the figure for a scheme that keeps the mean on that
    span, unless the two differ by more than rounding.
    """
    size = len(masses) - SPAN
    mean_sf = -np.diff(claims.stop_loss(step * np.array([size, size + SPAN])))[0] / (SPAN * step)
    if_mean_is_kept = float(mean_sf + (1 - np.arange(SPAN) / SPAN) @ masses[size:])
    shortfall = float(1 - masses[:size].sum(dtype=np.longdouble))
    if abs(shortfall - if_mean_is_kept) <= MASS_ROUNDING * (1 + claims.mean / step):
        return if_mean_is_kept
    if shortfall < -MAX_EXCESS:
        raise rk.InputError(f"the scheme {scheme!r} gives probabilities that sum to {1 - shortfall:.10g}")
    return shortfall if shortfall > MASS_ROUNDING else 0.0


def _sums_beyond(claims: rk.Law, step: float, above: Array, depth: int) -> Array:
    """For each k below `depth`, the mean of the binomial coefficient over k of the steps past the lattice.

    Those claims keep the law's moments, except that the scheme moves their mean as it moves that of the others.
    """
    end, mass = len(above) * step, above[-1]
    if mass == 0:
        return np.zeros(depth - 1)
    shift = above.sum() - float(claims.limited_mean(end)) / step
    excess = [max(float(claims.stop_loss(end)) / step + shift * mass, 0.0)]
    excess += [claims.excess_moment(end, k) / step**k for k in range(2, depth)]
    falling = np.polynomial.polynomial.polyfromroots
    return np.array([falling(np.arange(k))[1:] @ excess[:k] / math.factorial(k) for k in range(1, depth)])


def discretised(claims: rk.Law, step: float, size: int, scheme: str, depth: int) -> list[Array]:
    """The claims under any scheme of `Law.discretise`, with `depth` tail sums."""
    length = SPAN * math.ceil(max(1.25 * size, SUMMED) / SPAN)
    masses = _masses(claims, step, length + SPAN, scheme)
    above = tail_sums(masses[:length], np.array([_mass_beyond(claims, step, masses, scheme)]))[1]
    sums = tail_sums(above, _sums_beyond(claims, step, above, depth))
    return [each[:size] for each in (masses, *sums)]


def _at_least(claims: rk.Law, step: float, size: int) -> Array:
    return np.append(1.0, claims.sf(step * (1 - 4 * EPS) * np.arange(1, size)))


def _tail_of_scheme(claims: rk.Law, step: float, scheme: str, sure: Array) -> Array:
    """P(X_d > j) under a scheme, on the points of the tail `sure` and ending as it does."""
    masses = _masses(claims, step, len(sure), scheme).clip(0, 1)
    return np.minimum(tail_sums(masses, sure[-1:])[1], 1.0)


def rounded_up(claims: rk.Law, step: float, size: int, loading_bound: bool) -> list[Array]:
    """Result 1. With `loading_bound`, its mean is taken as a whole step more than the claims', as in (3.9).

    The scheme `"round_up"` counts only where it makes the claims larger still, so no plugin can break the bound.
    """
    sure = _at_least(claims, step, size if loading_bound else max(size, SUMMED))
    above = np.maximum(sure, _tail_of_scheme(claims, step, "round_up", sure))
    if loading_bound:
        return _from_tail(above, max(1 + claims.mean / step - math.fsum(sure), 0.0))
    last = step * (len(above) - 1)
    beyond = float(claims.stop_loss(last) + claims.stop_loss_error(last)) / step
    return _from_tail(above[:size], above[size:].sum() + beyond)


def rounded_down(claims: rk.Law, step: float, size: int, cap: float | None) -> list[Array]:
    """Result 2, in which no claim counts for more than `cap`.

    The scheme `"round_down"` counts only where it makes the claims smaller still.
    """
    sure = _at_least(claims, step, max(size, SUMMED) + 1)[1:]
    above = np.minimum(sure, _tail_of_scheme(claims, step, "round_down", sure))
    top = math.inf if cap is None else math.floor(cap / step * (1 + WHOLE))
    above[int(min(top, len(above))) :] = 0
    ends = step * np.array([min(len(above), top) + 1, top + 1], float)
    beyond = max(float(-np.diff(claims.stop_loss(ends))[0] - claims.stop_loss_error(ends).sum()) / step, 0.0)
    return _from_tail(above[:size], above[size:].sum() + beyond)


def whole_multiples(claims: rk.Law, unit: float, size: int) -> list[Array]:
    """Claims that are on the lattice already."""
    return _from_tail(claims.sf(unit * (np.arange(size) + 0.5)), float(claims.stop_loss(size * unit)) / unit)
