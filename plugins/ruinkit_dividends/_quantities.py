"""The four entry functions, with their declarations and their edges.

A method sees an infinite argument in two cases only, both with a positive drift and no discounting: the u of the
scale function, and the level to reach. For the best barrier, u is 0.
"""

import math
import sys

import numpy as np
from numpy.typing import ArrayLike

import ruinkit as rk
from ruinkit import fields
from ruinkit.numerics import Array
from ruinkit.quantities import Argument, Quantity, Question


def no_scale_function(model: rk.Process) -> str | None:
    """Why these quantities are not found for a model; None if they are."""
    if model.is_random_walk and model.poisson_rate is not None:
        return None
    return f"it needs a constant premium and compound Poisson claims, which {type(model).__name__} does not have"


def asked(query: rk.Query) -> Quantity:
    """Which of ours a query is for. It comes with a full name if another plugin holds the bare one."""
    return next(each for each in QUANTITIES if each.name == query.quantity.rpartition(".")[2])


def _question(
    quantity: Quantity, model: rk.Process, method: str | rk.Method, rtol: float | None, **arguments: Array
) -> Question:
    """Any other process is refused before the edges are settled, since they need not hold for it."""
    if isinstance(model, rk.Process) and (reason := no_scale_function(model)):
        raise rk.NotApplicableError(f"{quantity.name} does not apply: {reason}")
    return Question(model, method, rtol, **arguments)


def _discount(delta: ArrayLike) -> Array:
    deltas = fields.array("delta", delta, low=0)
    if (deltas > sys.float_info.max).any():
        raise rk.InputError("delta must be finite, not inf")
    return deltas


def _is_ruined_at_once(question: Question) -> Array:
    u = question.points["u"]
    return u <= 0 if question.model.volatility else u < 0


def scale_function(
    model: rk.Process,
    u: ArrayLike,
    delta: ArrayLike = 0.0,
    *,
    method: str | rk.Method = "auto",
    rtol: float | None = None,
) -> rk.Result:
    """The scale function W, whose Laplace transform is `1 / (κ(s) - delta)` for the surplus's Laplace exponent κ.

    Parameters:
        model: a classical or perturbed process.
        u: the surplus. W is 0 below 0, and at 0 too under a diffusion.
        delta: the force of interest, from 0.
        method: a method or its name. `"auto"` takes the best that applies.
        rtol: a relative error to reach, or else warn. By default a method gives what it reaches at its normal cost.

    Returns:
        W(u), in units of time over money. It is `inf` where it overflows.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.scale_function(model, [0, 10], delta=0.05).value.round(6)
    array([0.8     , 8.097917])
    """
    question = _question(SCALE_FUNCTION, model, method, rtol, u=fields.array("u", u), delta=_discount(delta))
    is_unbounded = (question.points["delta"] > 0) | model.ruin_is_certain
    question.settle(_is_ruined_at_once(question), 0.0)
    question.settle((question.points["u"] == math.inf) & is_unbounded, math.inf)
    question.ask(SCALE_FUNCTION)
    return question.result(SCALE_FUNCTION)


def reach_probability(
    model: rk.Process, u: ArrayLike, level: ArrayLike, *, method: str | rk.Method = "auto", rtol: float | None = None
) -> rk.Result:
    """The probability that the surplus reaches `level` before ruin.

    Parameters:
        model: a classical or perturbed process.
        u: the initial surplus. From `level` on, the level is reached at once.
        level: from 0. An infinite one gives the probability of survival.
        method: a method or its name. `"auto"` takes the best that applies.
        rtol: a relative error to reach, or else warn. By default a method gives what it reaches at its normal cost.

    Returns:
        `W(u) / W(level)`, with no discounting.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0)
    >>> rk.reach_probability(model, [0, 4], level=9).value.round(6)
    array([0.1, 0.5])
    """
    given = {"u": fields.array("u", u), "level": fields.array("level", level, low=0)}
    question = _question(REACH_PROBABILITY, model, method, rtol, **given)
    start, goal = question.points.values()
    question.settle(start >= goal, 1.0)
    question.settle(_is_ruined_at_once(question), 0.0)
    question.settle((goal == math.inf) & model.ruin_is_certain, 0.0)
    question.ask(REACH_PROBABILITY)
    return question.result(REACH_PROBABILITY)


def expected_dividends(
    model: rk.Process,
    u: ArrayLike,
    barrier: ArrayLike,
    delta: ArrayLike,
    *,
    method: str | rk.Method = "auto",
    rtol: float | None = None,
) -> rk.Result:
    """The mean present value of the dividends until ruin, if all of the surplus above `barrier` is paid out.

    Parameters:
        model: a classical or perturbed process.
        u: the initial surplus. Its excess over the barrier is paid at once.
        barrier: from 0. An infinite one pays nothing.
        delta: the force of interest, from 0.
        method: a method or its name. `"auto"` takes the best that applies.
        rtol: a relative error to reach, or else warn. By default a method gives what it reaches at its normal cost.

    Returns:
        `W(u) / W′(barrier)` for u up to the barrier, where W′ is the derivative from the right.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.expected_dividends(model, 2, barrier=[0, 5], delta=0.05).value.round(6)
    array([3.190476, 3.137181])
    """
    given = {"u": fields.array("u", u), "barrier": fields.array("barrier", barrier, low=0), "delta": _discount(delta)}
    question = _question(EXPECTED_DIVIDENDS, model, method, rtol, **given)
    start, limit, _ = question.points.values()
    question.settle(_is_ruined_at_once(question) | (limit == math.inf), 0.0)
    question.settle(start == math.inf, math.inf)
    question.settle((limit == 0) & bool(model.volatility), start)
    question.ask(EXPECTED_DIVIDENDS)
    return question.result(EXPECTED_DIVIDENDS)


def optimal_barrier(
    model: rk.Process, delta: ArrayLike, *, method: str | rk.Method = "auto", rtol: float | None = None
) -> rk.Result:
    """The barrier that gives the largest expected dividends from any initial surplus up to it.

    Parameters:
        model: a classical or perturbed process.
        delta: the force of interest, above 0.
        method: a method or its name. `"auto"` takes the best that applies.
        rtol: a relative error to reach, or else warn. By default a method gives what it reaches at its normal cost.

    Returns:
        The place of the global minimum of W′. Its error reaches every other barrier that may be as good.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.optimal_barrier(model, delta=[0.01, 0.2]).value.round(6)
    array([13.096393,  0.      ])
    """
    question = _question(OPTIMAL_BARRIER, model, method, rtol, delta=_discount(delta), u=np.zeros(()))
    if (question.points["delta"] == 0).any():
        raise rk.InputError(
            "delta must be above 0 for a best barrier: with no discounting, a profitable surplus pays more under "
            "every higher one"
        )
    question.ask(OPTIMAL_BARRIER)
    return question.result(OPTIMAL_BARRIER, hidden=("u",))


def _typical_level(model: rk.Process) -> float:
    """Above the surpluses at which the matrix and the kit try a method."""
    return 12 * model.claims.typical_size


DELTA = Argument("delta", "the force of interest", typical=lambda model: model.claim_rate / 100)
SCALE_FUNCTION = Quantity(
    "scale_function",
    "the scale function",
    arguments=[DELTA],
    range=(0, math.inf),
    function=scale_function,
    title="Scale function",
)
REACH_PROBABILITY = Quantity(
    "reach_probability",
    "the probability of reaching a level before ruin",
    arguments=[Argument("level", "the level to reach", typical=_typical_level, is_money=True)],
    function=reach_probability,
    title="Probability of reaching the level",
)
EXPECTED_DIVIDENDS = Quantity(
    "expected_dividends",
    "the expected dividends under a barrier",
    arguments=[Argument("barrier", "the dividend barrier", typical=_typical_level, is_money=True), DELTA],
    range=(0, math.inf),
    function=expected_dividends,
    title="Expected dividends",
    is_money=True,
)
OPTIMAL_BARRIER = Quantity(
    "optimal_barrier",
    "the best dividend barrier",
    arguments=[DELTA],
    range=(0, math.inf),
    function=optimal_barrier,
    title="Best dividend barrier",
    is_money=True,
)
QUANTITIES = (SCALE_FUNCTION, REACH_PROBABILITY, EXPECTED_DIVIDENDS, OPTIMAL_BARRIER)
