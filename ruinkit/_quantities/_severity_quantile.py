"""Quantiles of the deficit given ruin, as roots of its distribution function."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .. import fields
from .._engine._dispatch import resolve_method
from .._engine._method import Method
from .._engine._quantity import NOT_NEGATIVE, Argument, Quantity
from .._engine._result import Result
from .._errors import NotApplicableError
from .._memory import within_memory
from .._model._process import Process, is_additive
from ..numerics import EPS, Array
from ..numerics._roots import invert_increasing
from ._severity import begin_within, distribution, need_some_ruin

WHOLE = 1e-13
"""A surplus within this share of a multiple of the premium is that multiple, as it is for the methods."""
MAX_PREMIUMS = 2**52
"""Beyond this, floating point cannot tell one multiple of the premium from the next."""

Shortfall = Callable[[Array, Array], tuple[Array, Array]]
"""For some points and a deficit at each: by what share the distribution function exceeds its target, and the error."""


def _least_whole(reached: Callable[[Array, Array], Array], count: int, most: float) -> Array:
    """For each of `count` points i, the least whole k from 1 with `reached(i, k)`, or else `most`."""
    low, high = np.zeros(count), np.full(count, most)
    while len(index := np.flatnonzero(high - low > 1)):
        trial = np.minimum(2 * low[index] + 1, (low[index] + high[index]) // 2)
        enough = reached(index, trial)
        high[index[enough]], low[index[~enough]] = trial[enough], trial[~enough]
    return high


def _lattice_quantile(model: Process, u: Array, p: Array, shortfall: Shortfall, largest: float) -> tuple[Array, Array]:
    """In discrete time, a deficit is k premiums less what u has above a multiple of them. So the search is over k.

    The error reaches from the first k that may meet the target to the first that surely does.
    """
    unit = model.premium
    spare = np.maximum(u - unit * np.floor(u / unit * (1 + WHOLE)), 0.0)
    most = float(np.rint(min(largest / unit, MAX_PREMIUMS))) - 1  # a claim is met with at least one premium

    def first(sign: int) -> Array:
        def reached(index: Array, k: Array) -> Array:
            excess, error = shortfall(index, (k + 0.5) * unit - spare[index])
            return excess >= sign * error

        return _least_whole(reached, len(u), most)

    possibly, surely = first(-1), first(1)
    if model.claims.cdf(0.0) > 0:  # the surplus can rise, so it can meet the largest claim from any level
        possibly[p == 1] = most
    value = possibly * unit - spare
    return value, np.abs(surely - possibly) * unit + 2 * EPS * (u + value)


def _knows_largest_deficit(model: Process, largest_claim: float, horizons: Array) -> bool:
    """In discrete time a bounded claim meets at least a premium, and how little more depends on the way there."""
    if model.period_terms is None:
        return is_additive(model)
    if largest_claim == math.inf:
        return len(model.period_terms) == 1
    return model.period_claims is not None and bool((horizons == math.inf).all())


@within_memory
def severity_quantile(
    model: Process,
    u: ArrayLike,
    p: ArrayLike,
    *,
    horizon: ArrayLike = math.inf,
    method: str | Method = "auto",
    rtol: float | None = None,
) -> Result:
    """The least y such that, given ruin by the time `horizon`, the deficit is at most y with probability `p`.

    Parameters:
        model: a process, such as `Classical`.
        u: the initial surplus.
        p: the level, from 0 to 1.
        horizon: the time by which ruin counts, from 0. By default there is no end.
        method: a method or its name. It may be neither a bound nor a simulation.
        rtol: a relative error to reach, or else warn. By default a method gives what it reaches at its normal cost.

    Returns:
        The quantile of the deficit, in money.

    Exponential claims leave a deficit of the same law, so here it is `-log(1 - p)`.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.severity_quantile(model, 5, p=[0.5, 0.99]).value.round(6)
    array([0.693147, 4.60517 ])
    """
    outer = begin_within(model, method, rtol, u, horizon, p=fields.array("p", p, low=0, high=1))
    start, level = outer.points["u"], outer.points["p"]
    ends = outer.points.get("horizon", np.full(len(start), math.inf))
    chosen = resolve_method(method)
    if chosen is not None and chosen.kind in ("bounds", "simulation"):
        raise NotApplicableError(f"the method {chosen.name!r} gives no quantiles")

    def cdf(points: Array, y: ArrayLike) -> tuple[Array, Array]:
        question = distribution(begin_within(model, method, None, start[points], ends[points], y=y))
        error = outer.absorb(question)
        return question.value, error

    outer.settle(start < 0, -start)
    tail = model.claims.sf_tail
    largest, discrete = math.inf if tail.noise else tail.end, model.period_claims is not None
    if (is_last := outer.open & (level == 1)).any() and not _knows_largest_deficit(model, largest, ends[is_last]):
        raise NotApplicableError(f"the largest deficit of {type(model).__name__} is not known, so p must be below 1")
    if not discrete or largest == math.inf:
        outer.settle(level == 1, np.where((start == 0) & (model.volatility > 0), 0.0, largest))
    points = np.flatnonzero(outer.open)
    value, error = outer.value, np.zeros(len(start))
    if len(points):
        (psi, psi_error), (at_zero, _) = cdf(points, math.inf), cdf(points, 0.0)
        need_some_ruin(psi, start[points])
        target, inside = level[points] * psi, level[points] * psi > at_zero
        points, target, doubt = points[inside], target[inside], (level[points] * psi_error)[inside]

        def shortfall(index: Array, y: Array) -> tuple[Array, Array]:
            found, found_error = cdf(points[index], y)
            return found / target[index] - 1, (found_error + doubt[index]) / target[index] + EPS

        if discrete:
            value[points], error[points] = _lattice_quantile(model, start[points], level[points], shortfall, largest)
        else:
            value[points], error[points] = invert_increasing(shortfall, np.full(len(points), tail.scale))
    outer.replace(value, error if outer.knows_its_error else None, outer.shape, **outer.given)
    return outer.result("severity_quantile")


QUANTITIES = (
    Quantity(
        "severity_quantile",
        "quantile of the deficit, given ruin",
        arguments=[Argument("p", "the level of the quantile")],
        range=NOT_NEGATIVE,
        function=severity_quantile,
        is_money=True,
        asks=["severity_cdf", "finite_severity_cdf"],
    ),
)
