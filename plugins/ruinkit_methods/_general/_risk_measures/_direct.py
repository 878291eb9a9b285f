"""The risk measures from the law's own functions.

With S the survival function and q = 1 - p, the value at risk is the least x with S(x) ≤ q. The law's `quantile` is
only a guess at it. The error reaches to the amounts on both sides at which S is further from q than its own error.

The tail value at risk is the minimum of `g(x) = x + E[(X - x)₊] / q`, which lies at the value at risk, also at an atom.
As `g' = 1 - S / q`, an error in x is of the second order in g.
"""

from typing import NamedTuple

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, TINY, Array

from . import RISK_MEASURES, is_tail_mean
from ._search import LARGEST, least, nearest

ROUNDING = 64 * EPS
"""The relative error of a special function, such as the incomplete gamma. Less would miss; more blurs the steps."""
GOOD_GUESS = 1e-11
"""A guess with a smaller relative error is kept. Mending one takes dozens of calls of S."""
ON_STEP, MOST_OF_TAIL = 4 * EPS, 1e-3
"""A p so close to a step is on it, as 0.1 + 0.2 is on 0.3, unless that is more than this share of p or of q."""
LISTED = 1e-12
"""A computed S with a smaller error may be a sum of its atoms, whose rounding that error is."""
NARROWEST_STEP = 1e-9
"""Relative to the amounts. Rounding makes a smooth S flat over stretches that are narrower."""


class Bracket(NamedTuple):
    """An estimate of each quantile, and the amounts between which it certainly lies."""

    value: Array
    low: Array
    high: Array


def _rounding(tail: Array) -> Array:
    """The absolute error of a formula for S. In the tail, the rounding of its exponent is magnified."""
    return ROUNDING * tail * (1 - np.log(np.maximum(tail, TINY)))


def _noise(law: rk.Law, x: Array, tail: Array) -> Array:
    """The absolute error of S: what it declares, and EPS where its bits show that it was taken from 1."""
    return law.sf_error(x) + np.where(np.abs(1 - (1 - tail) - tail) < _rounding(tail), EPS, 0.0)


def _sf_range(law: rk.Law, x: Array) -> tuple[Array, Array]:
    """The least and the most that S can be."""
    tail = np.asarray(law.sf(x), float)
    if np.isnan(tail).any():
        raise rk.InputError(f"{type(law).__name__}.sf is NaN at x = {x[np.isnan(tail)][0]:g}")
    error = _noise(law, x, tail) + _rounding(tail)
    return tail - error, tail + error


def _certainly_below(law: rk.Law, q: Array, start: Array) -> Array:
    return nearest(lambda i, x: _sf_range(law, x)[0] > q[i], start, -1, _unit(law, start))


def _bracket(law: rk.Law, q: Array, value: Array) -> Bracket:
    high = nearest(lambda i, x: _sf_range(law, x)[1] <= q[i], value, 1, _unit(law, value))
    return Bracket(value, _certainly_below(law, q, value), high)


def _unit(law: rk.Law, start: Array) -> float:
    """It is needed only from a start of 0, and a law's mean may be dear."""
    return 1.0 if start.all() else law.typical_size


def _least_within(law: rk.Law, level: Array, start: Array) -> Array:
    return least(lambda i, x: np.asarray(law.sf(x)) <= level[i], start, _unit(law, start))


def _quantiles(law: rk.Law, p: Array) -> Bracket:
    """For each p exactly as floating point has it."""
    q, guess = 1 - p, np.array(law.quantile(p), float)
    if not (is_finite := guess < LARGEST).all():
        raise rk.NotApplicableError(f"the quantile at p = {float(p[~is_finite][0])!r} is beyond floating point")
    value, low, high = _bracket(law, q, guess)
    loose = np.flatnonzero(high - low > GOOD_GUESS * value)
    if len(loose):
        is_too_high = _sf_range(law, value[loose] * (1 - GOOD_GUESS))[1] <= q[loose]
        wrong = loose[is_too_high | (low[loose] == value[loose])]
        mended = _least_within(law, q[wrong], value[wrong])
        value[wrong], low[wrong], high[wrong] = _bracket(
            law, q[wrong], np.where(mended < LARGEST, mended, value[wrong])
        )
    return Bracket(value, low, high)


def _steps(law: rk.Law, p: Array, near: Array, points: Array) -> tuple[Array, Bracket]:
    """Those of the points whose p is on a flat part of the distribution function, and where that part starts."""
    slack = np.minimum(ON_STEP + 2 * law.sf_error(near[points]), MOST_OF_TAIL * np.minimum(p, 1 - p)[points])
    q = 1 - p[points]
    start, end = (_least_within(law, q + side * slack, near[points]) for side in (1, -1))
    is_wide = end - start > NARROWEST_STEP * end
    points, slack, start, end = points[is_wide], slack[is_wide], start[is_wide], end[is_wide]
    inside = start + (end - start) / 4
    level = np.asarray(law.sf(inside))
    is_flat = (level == law.sf(end - (end - start) / 4)) & (_noise(law, inside, level) <= slack)
    points, level, start = points[is_flat], level[is_flat], start[is_flat]
    edge = _least_within(law, level, start)
    low = _certainly_below(law, level, edge)
    is_sharp = edge - low <= NARROWEST_STEP * edge  # a tail that only fades into rounding is no step
    return points[is_sharp], Bracket(edge[is_sharp], low[is_sharp], edge[is_sharp])


def _grain(law: rk.Law, x: Array) -> Array:
    """How far x must move for S to change, unless that is a real gap. Under a deductible it is the loss that rounds."""
    tail, unit = np.asarray(law.sf(x)), law.typical_size
    gaps = np.abs([nearest(lambda i, y: law.sf(y) != tail[i], x, side, unit) - x for side in (-1, 1)])
    return np.where(gaps <= NARROWEST_STEP * (x + unit), gaps, 0.0).sum(0)


def _value_at_risk(law: rk.Law, p: Array) -> rk.Answer:
    value, low, high = _quantiles(law, p)
    error = law.sf_error(value)
    by_formula = np.flatnonzero((error == 0) & (high > 0))  # a certain 0 is final
    # A computed S shows a step only if its atoms are listed. Otherwise the error spans the step.
    is_listed = (error > 0) & (error < LISTED) & (high - low > NARROWEST_STEP * high)
    points, on_steps = _steps(law, p, value, np.union1d(by_formula, np.flatnonzero(is_listed)))
    value[points], low[points], high[points] = on_steps
    # S rounds its argument too, and most of all where it takes the logarithm.
    rounding = EPS * value * (2 + np.abs(np.log(np.maximum(value, TINY))))
    if len(by_formula):
        rounding[by_formula] += 2 * _grain(law, value[by_formula])  # at x, and at the threshold that S is divided by
    return rk.Answer(value, np.maximum(value - low, high - value) + rounding)


def _tail_value_at_risk(law: rk.Law, p: Array) -> rk.Answer:
    q, (x, low, high) = 1 - p, _quantiles(law, p)
    excess, (least_tail, most_tail) = law.stop_loss(x) / q, _sf_range(law, x)
    # Between x and its minimum, g is nowhere steeper than at x. A minimum above x is also at least x.
    if_below = (x - low) * np.maximum(1 - least_tail / q, 0.0)
    if_above = np.minimum((np.minimum(high, x + excess) - x) * np.maximum(most_tail / q - 1, 0.0), excess)
    # A formula for the excess is a difference of terms like x S(x), each with the rounding of a special function.
    rounding = (x + excess) * (_rounding(q) / q)
    return rk.Answer(x + excess, law.stop_loss_error(x) / q + np.maximum(if_below, if_above) + rounding)


@attrs.frozen
class Direct(rk.Method):
    """The quantile and the stop-loss premium of the law itself, with the errors that it declares.

    It answers `value_at_risk` and `tail_value_at_risk`. For this law they are `log(100)`, and 1 more.

    >>> law = rk.Exponential(rate=1)
    >>> print(f"{rk.value_at_risk(law, 0.99, method=rk.Direct()).value:.6f}")
    4.605170
    >>> print(f"{rk.tail_value_at_risk(law, 0.99, method=rk.Direct()).value:.6f}")
    5.605170
    """

    name = "direct"
    kind = "numerical"
    reference = "the law's own survival function and stop-loss premium"
    quantities = RISK_MEASURES

    def priority(self, query: rk.Query) -> float:
        return 10

    def solve(self, query: rk.Query) -> rk.Answer:
        measure = _tail_value_at_risk if is_tail_mean(query) else _value_at_risk
        return measure(query.law, query.argument("p"))
