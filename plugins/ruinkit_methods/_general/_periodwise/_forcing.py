"""The mean penalty for ruin in the coming period, `E[w(X - v); X > v]`, and its error."""

import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, TINY, Array, rule

from ._problem import Penalty
from ._transition import snapped

GRADED = 2.0 ** -np.arange(0, 60, 1.5)
"""Panels shrink so towards a deficit of 0, where a power that is not whole is singular."""
NEGLIGIBLE = 1e-17


def _tail(claims: rk.Law, x: Array) -> tuple[Array, Array]:
    """A formula's rounding grows with its exponent."""
    value = np.asarray(claims.sf(x))
    return value, claims.sf_error(x) + 2 * EPS * value * (1 - np.log(value + TINY))


def _excess_moments(claims: rk.Law, held: Array, order: float) -> tuple[Array, Array]:
    """The integral of `order y**(order - 1) S(v + y)`, over the law's table of its whole tail."""
    tail = claims.sf_tail
    table, gauss, end = tail.table, rule(tail.table.order + int(order) // 2), np.array(tail.end)
    rest, rest_error = (
        float(tail.continuation.integral(end, order)),
        float(tail.continuation.integral_error(end, order)),
    )
    value, error = np.full(len(held), rest), np.full(len(held), rest_error)
    error += rest * np.minimum(order * held / tail.end, 1.0)  # what is beyond the table is taken from 0, not from v
    with np.errstate(divide="ignore"):
        sizes = order * np.log(table.edges[1:]) + np.log(np.abs(table.coefficients).sum(0) + table.error)
    for index in np.flatnonzero(held < tail.end):
        first = int(table.panel(held[index]))
        last = first + np.flatnonzero(sizes[first:] >= sizes[first:].max() + 2 * np.log(NEGLIGIBLE))[-1]
        ends = table.edges[first + 1 : min(last + 3, len(table.edges))] - held[index]
        cuts = np.union1d(ends, min(ends[-1], 2 * held[index]) * GRADED if order % 1 else [0.0])
        panel, half = first + ends.searchsorted(cuts[:-1], "right"), np.diff(cuts) / 2
        y = cuts[:-1] + half * (1 + gauss.nodes[:, None])
        root = y ** ((order - 1) / 2)  # twice, since the power itself may overflow
        weights = order * half * gauss.weights[:, None]
        value[index] += (root * table(held[index] + y, panel) * root * weights).sum()
        value[index] += cuts[0] ** order * table(held[index])
        error[index] += (root * table.error[panel] * root * weights).sum() + cuts[0] ** order * table.error[first]
    return value, error + EPS * (8 + order) * value


def mean_penalty(claims: rk.Law, penalty: Penalty, held: Array, slack: Array, is_end: Array) -> tuple[Array, Array]:
    tied = snapped(claims, held, slack, is_end)
    if penalty.order == 1:
        return np.asarray(claims.stop_loss(held)), np.asarray(claims.stop_loss_error(held))
    if penalty.order:
        return _excess_moments(claims, tied, penalty.order)
    value, error = _tail(claims, tied)
    if penalty.limit == np.inf:
        return value, error
    deeper, deeper_error = _tail(
        claims, snapped(claims, held + penalty.limit, slack * (1 + penalty.limit / held), is_end)
    )
    return value - deeper, error + deeper_error
