"""The probabilities of ruin and of survival, the time of ruin, and the total claims by a time."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import fields
from .._engine._method import Method
from .._engine._question import Question, broadcast
from .._engine._result import Result
from .._errors import InputError, brief
from .._model._process import Process
from ..numerics._arrays import greatest, least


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
    """
    if not (cause is None or (isinstance(cause, str) and cause in ("claim", "oscillation"))):
        raise InputError(f'cause must be "claim", "oscillation" or None, not {brief(cause)}')
    question, hidden = ruin_question(model, u, horizon, cause, method, rtol)
    if cause:
        return question.result("ruin_probability", hidden, cause=cause)
    return question.result("ruin_probability", hidden)


def survival_probability(
    model: Process,
    u: ArrayLike,
    horizon: ArrayLike = math.inf,
    *,
    method: str | Method = "auto",
    rtol: float | None = None,
) -> Result:
    """The probability that a surplus which starts at `u` does not fall below zero by the time `horizon`."""
    question, hidden = ruin_question(model, u, horizon, None, method, rtol)
    question.complement()
    return question.result("survival_probability", hidden)


def ruin_question(
    model: Process,
    u: ArrayLike,
    horizon: ArrayLike,
    cause: str | None,
    method: str | Method,
    rtol: float | None,
) -> tuple[Question, tuple[str, ...]]:
    u, hidden = fields.array("u", u), ("horizon",) if isinstance(horizon, float) and horizon == math.inf else ()
    if hidden and not cause and u.size and least(u) >= 0 and greatest(u) < math.inf:
        question = Question(model, method, rtol, u=u)
        if not model.volatility and model.drift > 0:  # the commonest call has no edge to settle
            question.ask("ruin")
            return question, ()
    question = Question(model, method, rtol, u=u, horizon=fields.array("horizon", horizon, low=0))
    u, t = question.points["u"], question.points["horizon"]
    ultimate = t == math.inf

    question.settle(u < 0, float(cause != "oscillation"))
    question.settle(t == 0, 0.0)
    if model.volatility:
        question.settle(u == 0, float(cause != "claim"))
    elif cause == "oscillation":
        question.settle(True, 0.0)
    else:
        cause = None
    if not model.drift > 0:
        if cause is None:
            question.settle(ultimate, 1.0)
        elif (question.open & ultimate & (u == math.inf)).any():
            raise InputError("u must be finite to split certain ruin by cause, not inf")
    question.settle(u == math.inf, 0.0)

    suffix = f"_by_{cause}" if cause else ""
    question.ask(f"ruin{suffix}", where=ultimate)
    question.ask(f"finite_ruin{suffix}")
    return question, hidden


def ruin_time_pdf(
    model: Process, u: ArrayLike, horizon: ArrayLike, *, method: str | Method = "auto", rtol: float | None = None
) -> Result:
    """The density of the time of ruin at the time `horizon`. It integrates to ψ(u)."""
    question = Question(model, method, rtol, u=fields.array("u", u), horizon=fields.array("horizon", horizon, low=0))
    u, t = question.points["u"], question.points["horizon"]
    question.settle((u < 0) | (u == math.inf) | (t == math.inf) | ((u == 0) & (model.volatility > 0)), 0.0)
    if model.waits is not None and (question.open & (t == 0)).any():
        tail = model.claims._checked_sf(np.where(question.open, u, 0.0))
        question.settle(t == 0, np.multiply(model.waits.pdf(0.0), tail, out=0 * tail, where=tail > 0))
    question.ask("ruin_time_pdf")
    return question.result("ruin_time_pdf")


def aggregate_cdf(
    model: Process, x: ArrayLike, horizon: ArrayLike, *, method: str | Method = "auto", rtol: float | None = None
) -> Result:
    """The probability that the claims up to the time `horizon` total at most `x`."""
    given = {"x": fields.array("x", x), "horizon": fields.array("horizon", horizon, low=0, high=1e300)}
    broadcast(given)
    question = Question(model, method, rtol, u=given["x"], horizon=given["horizon"])
    x, t = question.points["u"], question.points["horizon"]
    question.settle((x < 0) | (x == math.inf) | (t == 0), x >= 0)
    question.ask("aggregate_cdf")
    question.given = given
    return question.result("aggregate_cdf")
