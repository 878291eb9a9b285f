"""From a scale function to the four quantities. The methods differ only in how they find that function.

The level is reached with the probability `W(u) / W(level)`, and a barrier b pays `W(u) / W′(b)`.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array

from ._barrier import best_barrier, search_range
from ._quantities import (
    EXPECTED_DIVIDENDS,
    OPTIMAL_BARRIER,
    QUANTITIES,
    REACH_PROBABILITY,
    SCALE_FUNCTION,
    asked,
    no_scale_function,
)
from ._scale import Discounted, Estimate, Scale, Solver

ENOUGH = 1e-7
"""Without `rtol`, no finer solver is tried once the relative error is below this."""
UNDERFLOW = 1e-270
"""An error this small is enough whatever the value."""
LEAST_RANGE = 2.0**-10
"""In typical claims. A solver needs some range, even if only u = 0 is asked for."""


def with_ladder(model: rk.Process) -> rk.Process:
    """A process that gives only its `poisson_rate` is the perturbed one under another name."""
    if type(model).ladder is not rk.Process.ladder:
        return model
    return rk.Perturbed(model.claims, rate=model.poisson_rate, premium=model.premium, sigma=model.volatility)


def highest_surplus(query: rk.Query) -> float:
    """How far the scale function is needed. For a best barrier that is not known beforehand."""
    quantity = asked(query)
    if quantity is OPTIMAL_BARRIER:
        return math.inf
    if quantity is EXPECTED_DIVIDENDS:
        return float(query.argument("barrier").max())
    levels = np.append(query.u, query.others.get("level", []))
    return float(levels[levels < math.inf].max(initial=0.0))


def _height(scale: Scale, u: Array) -> Estimate:
    """w. An infinite u comes with a positive drift and no discounting, and there W tends to 1 over the drift."""
    model, is_finite = scale.problem.model, u < math.inf
    height = scale.at(np.where(is_finite, u, 0.0)).height
    if is_finite.all():
        return height
    limit_error = model.premium * scale.problem.ladder.relative_error / model.drift**2
    return Estimate(np.where(is_finite, height.value, 1 / model.drift), np.where(is_finite, height.error, limit_error))


def _quotient(above: Estimate, below: Estimate) -> Estimate:
    """Of two positive amounts. It has no bound where the one below may be 0."""
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        value = above.value / np.maximum(below.value, 0.0)
        error = (above.error + value * below.error) / (below.value - below.error) + EPS * value
    return Estimate(value, np.where(below.value > below.error, error, math.inf))


def _scale_function(scale: Scale, query: rk.Query) -> Estimate:
    height = _height(scale, query.u)
    return scale.undamped(np.where(query.u < math.inf, query.u, 0.0), height, height.value)


def _reach_probability(scale: Scale, query: rk.Query) -> Estimate:
    level = query.argument("level")
    start = np.minimum(query.u, level)
    at_level = _height(scale, level)
    way = np.where(level < math.inf, start - level, 0.0)
    return scale.undamped(way, _quotient(_height(scale, start), at_level), at_level.value)


def _expected_dividends(scale: Scale, query: rk.Query) -> Estimate:
    barrier = query.argument("barrier")
    start, at_barrier = np.minimum(query.u, barrier), scale.at(barrier)
    ratio = _quotient(scale.at(start).height, scale.damped_derivative(at_barrier))
    later = scale.undamped(start - barrier, ratio, at_barrier.height.value)
    at_once = query.u - start
    return Estimate(later.value + at_once, later.error + EPS * at_once)


def _optimal_barrier(scale: Scale, query: rk.Query) -> Estimate:
    return Estimate(*(np.full(len(query.u), each) for each in best_barrier(scale)))


FORMULAS = {
    SCALE_FUNCTION: _scale_function,
    REACH_PROBABILITY: _reach_probability,
    EXPECTED_DIVIDENDS: _expected_dividends,
    OPTIMAL_BARRIER: _optimal_barrier,
}


def _answer(query: rk.Query, problem: Discounted, solvers: Sequence[Solver]) -> Estimate:
    """From the first solver that is accurate enough, or else from the last."""
    if asked(query) is OPTIMAL_BARRIER:
        scale, upto = search_range(problem, solvers[0])
    else:
        upto = min(max(highest_surplus(query), LEAST_RANGE * problem.ladder.scale), problem.level_from)
        scale = solvers[0](problem, upto)
    formula = FORMULAS[asked(query)]
    found = formula(scale, query)
    for finer in solvers[1:]:
        if (found.error <= (query.rtol or ENOUGH) * found.value + UNDERFLOW).all():
            break
        found = formula(finer(problem, upto), query)
    return found


class ScaleMethod(rk.Method):
    """A method that finds the scale function once for each force of interest."""

    quantities = tuple(each.name for each in QUANTITIES)

    @abstractmethod
    def _solvers(self, query: rk.Query) -> Sequence[Solver]:
        """One, or several from the coarsest to the finest."""

    def refusal(self, query: rk.Query) -> str | None:
        return no_scale_function(query.model)

    def solve(self, query: rk.Query) -> rk.Answer:
        model, (value, error) = with_ladder(query.model), np.empty((2, len(query.u)))
        for (delta,), points in query.groups("delta") if len(query.delta) else [((0.0,), np.arange(len(query.u)))]:
            value[points], error[points] = _answer(query.at(points), Discounted(model, delta), self._solvers(query))
        return rk.Answer(value, error)
