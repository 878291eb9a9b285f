"""Quantiles of the deficit given ruin, as roots of its distribution function."""

import math

import numpy as np
from numpy.typing import ArrayLike

from . import fields
from ._dispatch import resolve_method
from ._errors import NotApplicableError
from ._method import Method
from ._process import Process
from ._question import Question
from ._result import Result
from ._severity import begin, distribution, need_some_ruin
from .numerics import EPS, Array
from .numerics._roots import invert_increasing


def severity_quantile(
    model: Process, u: ArrayLike, p: ArrayLike, *, method: str | Method = "auto", rtol: float | None = None
) -> Result:
    """The least y such that, given ruin, the deficit is at most y with probability `p`."""
    outer = Question(model, method, rtol, u=fields.array("u", u), p=fields.array("p", p, low=0, high=1))
    start, level = outer.points["u"], outer.points["p"]
    chosen = resolve_method(method)
    if chosen is not None and chosen.kind in ("bounds", "simulation"):
        raise NotApplicableError(f"the method {chosen.name!r} gives no quantiles")

    def cdf(points: Array, y: ArrayLike) -> tuple[Array, Array]:
        question = distribution(begin(model, method, None, start[points], y=y))
        error = outer.absorb(question)
        return question.value, error

    outer.settle(start < 0, -start)
    tail = model.claims.sf_tail
    outer.settle(level == 1, np.where((start == 0) & (model.volatility > 0), 0.0, math.inf if tail.noise else tail.end))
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

        value[points], error[points] = invert_increasing(shortfall, np.full(len(points), tail.scale))
    outer.replace(value, None if outer.columns.get("error", 0) is None else error, outer.shape, **outer.given)
    return outer.result("severity_quantile")
