"""The probabilities of ruin and of survival, the time of ruin, and the total claims by a time."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import fields
from .._engine._method import Method
from .._engine._quantity import NOT_NEGATIVE, Argument, AtRuin, Quantity
from .._engine._query import Query
from .._engine._question import DerivedQuestion, broadcast
from .._engine._result import Result
from .._errors import InputError, brief
from .._memory import within_memory
from .._model._fallbacks import checked_sf
from .._model._penalties import Cause, Penalty
from .._model._process import Process, has_varying_premium, is_additive


@within_memory
def ruin_probability(
    model: Process,
    u: ArrayLike,
    horizon: ArrayLike = math.inf,
    *,
    cause: str | None = None,
    method: str | Method = "auto",
    rtol: float | None = None,
) -> Result:
    """The probability that a surplus which starts at `u` falls below zero by the time `horizon`.

    `cause` is `"claim"` or `"oscillation"`, to count ruin by that cause only. A negative `u` is ruin at once,
    and counts as ruin by a claim.

    Parameters:
        model: a process, such as `Classical`.
        u: the initial surplus. It is broadcast against `horizon`, as in NumPy.
        horizon: the time by which ruin counts, from 0. By default there is no end.
        cause: `"claim"`, `"oscillation"` for ruin by the diffusion, or `None` for both.
        method: a method or its name. `"auto"` takes the best that applies.
        rtol: a relative error to reach, or else warn. By default a method gives what it reaches at its normal cost.

    Returns:
        ψ(u, horizon), with its error and the name of the method that answered.

    Here ψ(u) is `0.8 exp(-0.2 u)`.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.ruin_probability(model, [0, 5]).value.round(6)
    array([0.8     , 0.294304])
    >>> rk.ruin_probability(model, 5, horizon=[1, 10, np.inf]).value.round(6)
    array([0.012931, 0.143795, 0.294304])
    """
    if not (cause is None or (isinstance(cause, str) and cause in ("claim", "oscillation"))):
        raise InputError(f'cause must be "claim", "oscillation" or None, not {brief(cause)}')
    question, hidden = ruin_question(model, u, horizon, cause, method, rtol)
    if cause:
        return question.result("ruin_probability", hidden, cause=cause)
    return question.result("ruin_probability", hidden)


@within_memory
def survival_probability(
    model: Process,
    u: ArrayLike,
    horizon: ArrayLike = math.inf,
    *,
    method: str | Method = "auto",
    rtol: float | None = None,
) -> Result:
    """The probability that a surplus which starts at `u` does not fall below zero by the time `horizon`.

    Parameters:
        model: a process, such as `Classical`.
        u: the initial surplus.
        horizon: the time by which ruin counts, from 0. By default there is no end.
        method: a method or its name. `"auto"` takes the best that applies.
        rtol: a relative error to reach, or else warn. By default a method gives what it reaches at its normal cost.

    Returns:
        `1 - ψ(u, horizon)`. If it is very close to 1, `ruin_probability` shows more digits.

    Here it is `1 - 0.8 exp(-0.2 u)`.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.survival_probability(model, [0, 5]).value.round(6)
    array([0.2     , 0.705696])
    """
    question, hidden = ruin_question(model, u, horizon, None, method, rtol)
    question.complement()
    return question.result("survival_probability", hidden)


def falls_only_by_claims(model: Process) -> bool:
    if has_varying_premium(model):
        return True
    return model.period_terms is not None or (is_additive(model) and not model.volatility)


def settle_infinite_surplus(question: DerivedQuestion) -> None:
    """A random walk is never ruined from there. Another process may be, as one that pays out all above a barrier is."""
    is_infinite = question.open & (question.points["u"] == math.inf)
    if not (is_additive(question.model) or falls_only_by_claims(question.model)) and is_infinite.any():
        raise InputError(f"u must be finite for {type(question.model).__name__}, not inf")
    question.settle(is_infinite, 0.0)


def ruin_question(
    model: Process,
    u: ArrayLike,
    horizon: ArrayLike,
    cause: str | None,
    method: str | Method,
    rtol: float | None,
    atol: float = 0.0,
) -> tuple[DerivedQuestion, tuple[str, ...]]:
    u, hidden = fields.array("u", u), ("horizon",) if isinstance(horizon, float) and horizon == math.inf else ()
    question = DerivedQuestion(model, method, rtol, u=u, horizon=fields.array("horizon", horizon, low=0))
    u, t = question.points["u"], question.points["horizon"]
    ultimate = t == math.inf

    question.settle(u < 0, float(cause != "oscillation"))
    question.settle(t == 0, 0.0)
    if model.volatility:
        question.settle(u == 0, float(cause != "claim"))
    elif falls_only_by_claims(model):
        question.settle(cause == "oscillation", 0.0)
        cause = None
    if model.ruin_is_certain:
        if cause is None:
            question.settle(ultimate, 1.0)
        elif (question.open & ultimate & (u == math.inf)).any():
            raise InputError("u must be finite to split certain ruin by cause, not inf")
    settle_infinite_surplus(question)

    suffix = f"_by_{cause}" if cause else ""
    question.ask(f"ruin{suffix}", where=ultimate)
    question.ask(f"finite_ruin{suffix}", atol=atol)
    return question, hidden


@within_memory
def ruin_time_pdf(
    model: Process, u: ArrayLike, horizon: ArrayLike, *, method: str | Method = "auto", rtol: float | None = None
) -> Result:
    """The density of the time of ruin at the time `horizon`. It integrates to ψ(u).

    In discrete time it is the probability of ruin in that period, so `horizon` must be whole.

    Parameters:
        model: a process, such as `Classical`.
        u: the initial surplus.
        horizon: the time at which to take the density, from 0.
        method: a method or its name. `"auto"` takes the best that applies.
        rtol: a relative error to reach, or else warn. By default a method gives what it reaches at its normal cost.

    Returns:
        The derivative of ψ(u, t) in t.

    At time 0 it is the rate of claims that exceed u, which is `exp(-1)` here.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.ruin_time_pdf(model, 1, horizon=[0, 1, 10]).value.round(6)
    array([0.367879, 0.140884, 0.009734])
    """
    question = DerivedQuestion(
        model, method, rtol, u=fields.array("u", u), horizon=fields.array("horizon", horizon, low=0)
    )
    u, t = question.points["u"], question.points["horizon"]
    if model.period_terms is not None:
        if (is_broken := t != np.floor(t)).any():
            raise InputError(f"in discrete time, ruin comes after a whole number of periods, not {t[is_broken][0]:g}")
        question.settle((t == 0) & (u >= 0), 0.0)
    question.settle((u < 0) | (t == math.inf) | ((u == 0) & (model.volatility > 0)), 0.0)
    settle_infinite_surplus(question)
    if model.is_random_walk and model.waits is not None and (question.open & (t == 0)).any():
        tail = checked_sf(model.claims, np.where(question.open, u, 0.0))
        question.settle(t == 0, np.multiply(model.waits.pdf(0.0), tail, out=0 * tail, where=tail > 0))
    question.ask("ruin_time_pdf")
    return question.result("ruin_time_pdf")


@within_memory
def aggregate_cdf(
    model: Process, x: ArrayLike, horizon: ArrayLike, *, method: str | Method = "auto", rtol: float | None = None
) -> Result:
    """The probability that the claims up to the time `horizon` total at most `x`.

    Parameters:
        model: a classical or perturbed process. Its premium plays no part.
        x: the total amount.
        horizon: the length of the period, finite and from 0.
        method: a method or its name. `"auto"` takes the best that applies.
        rtol: a relative error to reach, or else warn. By default a method gives what it reaches at its normal cost.

    Returns:
        The distribution function of the total claims at `x`.

    At 0 it is the chance of no claim, which is `exp(-2)` here.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.aggregate_cdf(model, [0, 5], horizon=2).value.round(6)
    array([0.135335, 0.913934])
    """
    given = {"x": fields.array("x", x), "horizon": fields.array("horizon", horizon, low=0, high=1e300)}
    broadcast(given)
    question = DerivedQuestion(model, method, rtol, u=given["x"], horizon=given["horizon"])
    x, t = question.points["u"], question.points["horizon"]
    question.settle((x < 0) | (x == math.inf) | (t == 0), x >= 0)
    question.ask("aggregate_cdf")
    question.given = given
    return question.result("aggregate_cdf")


def _by_cause(query: Query) -> Penalty:
    return Cause(query.cause)


HORIZON = Argument("horizon", "the horizon t", typical=lambda model: min(10 / model.claim_rate, model.longest_horizon))
_ASKED = (
    AtRuin("ruin", "ultimate ruin", penalty=_by_cause),
    AtRuin("ruin_by_claim", "ultimate ruin by a claim", penalty=_by_cause),
    AtRuin("ruin_by_oscillation", "ultimate ruin by oscillation", penalty=_by_cause),
    Quantity("finite_ruin", "ruin within a finite horizon", arguments=[HORIZON]),
    Quantity("finite_ruin_by_claim", "ruin by a claim within a finite horizon", arguments=[HORIZON]),
    Quantity("finite_ruin_by_oscillation", "ruin by oscillation within a finite horizon", arguments=[HORIZON]),
)
BY_EITHER_CAUSE = ("ruin", "finite_ruin")
QUANTITIES = (
    *_ASKED,
    Quantity(
        "ruin_probability",
        "probability of ruin",
        arguments=[HORIZON],
        function=ruin_probability,
        asks=[each.name for each in _ASKED],
    ),
    Quantity(
        "survival_probability",
        "probability of survival",
        arguments=[HORIZON],
        function=survival_probability,
        asks=BY_EITHER_CAUSE,
    ),
    Quantity(
        "ruin_time_pdf",
        "the density of the time of ruin",
        arguments=[HORIZON],
        range=NOT_NEGATIVE,
        function=ruin_time_pdf,
        title="Density of the time of ruin",
    ),
    Quantity(
        "aggregate_cdf",
        "the distribution of the total claims",
        arguments=[HORIZON],
        function=aggregate_cdf,
        title="Probability of total claims of at most x",
    ),
)
