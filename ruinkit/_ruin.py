"""The probabilities of ruin and of survival."""

import math

from numpy.typing import ArrayLike

from . import fields
from ._errors import InputError, brief
from ._method import Method
from ._process import Process
from ._question import Question
from ._result import Result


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
    question, hidden = _ruin(model, u, horizon, cause, method, rtol)
    return question.result(f"ruin_by_{cause}" if cause else "ruin", hidden)


def survival_probability(
    model: Process,
    u: ArrayLike,
    horizon: ArrayLike = math.inf,
    *,
    method: str | Method = "auto",
    rtol: float | None = None,
) -> Result:
    """The probability that a surplus which starts at `u` does not fall below zero by the time `horizon`."""
    question, hidden = _ruin(model, u, horizon, None, method, rtol)
    question.complement()
    return question.result("survival", hidden)


def _ruin(
    model: Process,
    u: ArrayLike,
    horizon: ArrayLike,
    cause: str | None,
    method: str | Method,
    rtol: float | None,
) -> tuple[Question, tuple[str, ...]]:
    horizon = fields.array("horizon", horizon, low=0)
    question = Question(model, method, rtol, u=fields.array("u", u), horizon=horizon)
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
    return question, ("horizon",) if horizon.ndim == 0 and horizon == math.inf else ()
