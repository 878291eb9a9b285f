"""The moments of the time of ruin."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import fields
from .._engine._method import Method
from .._engine._quantity import NOT_NEGATIVE, TimeMoment
from .._engine._question import DerivedQuestion
from .._engine._result import Result
from .._errors import InputError
from .._memory import within_memory
from .._model._process import Process, is_additive
from ._severity import ORDER, ask_psi, given_ruin, settle_edges

HIGHEST_ORDER = 20
"""The work grows with its square, and a higher moment of the claims could overflow and pass for an infinite one."""


@within_memory
def ruin_time_moment(
    model: Process,
    u: ArrayLike,
    order: ArrayLike,
    *,
    conditional: bool = False,
    method: str | Method = "auto",
    rtol: float | None = None,
) -> Result:
    """A moment of the time of ruin, of a whole `order` from 0 to 20; `inf` where it diverges.

    It counts no ruin as 0, unless it is `conditional` on ruin.

    Parameters:
        model: a process, such as `Classical`.
        u: the initial surplus.
        order: the power of the time of ruin T.
        conditional: whether to divide by the probability of ruin.
        method: a method or its name. `"auto"` takes the best that applies.
        rtol: a relative error to reach, or else warn. By default a method gives what it reaches at its normal cost.

    Returns:
        `E[T**order; T < ∞]`, or `E[T**order | T < ∞]` if it is conditional.

    Given ruin, the mean time here is `4 + 3.2 u`.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.ruin_time_moment(model, [0, 5], order=1, conditional=True).value.round(6)
    array([ 4., 20.])
    """
    given = {"u": fields.array("u", u), "order": fields.array("order", order, low=0, high=HIGHEST_ORDER)}
    if (is_broken := given["order"] % 1 != 0).any():
        raise InputError(f"order must be a whole number, not {given['order'][is_broken][0]:g}")
    if conditional:
        return given_ruin(_moments, model, method, rtol, given).result(RUIN_TIME_MOMENT, conditional=True)
    return _moments(DerivedQuestion(model, method, rtol, **given)).result(RUIN_TIME_MOMENT)


def _diverges(model: Process, order: float) -> bool:
    """For an additive surplus, and an order from 1."""
    if model.drift > 0:  # late ruin takes one claim that is as large as all the profit so far
        return not model.claims.mgf_abscissa and model.claims.moment(order + 1) == math.inf
    if model.drift < 0:  # ruin is certain, and only a long wait puts it off for long
        return model.waits is not None and model.waits.moment(order) == math.inf
    return True


def _moments(question: DerivedQuestion) -> DerivedQuestion:
    model, order = question.model, question.points["order"]
    settle_edges(question, lambda ruined: order[ruined] == 0)
    for each in np.unique(order[order > 0]) if is_additive(model) else ():
        question.settle((order == each) & _diverges(model, each), math.inf)
    question.ask(RUIN_TIME_MOMENT, order > 0)
    ask_psi(question, order == 0)
    return question


RUIN_TIME_MOMENT = TimeMoment(
    "ruin_time_moment",
    "the moments of the time of ruin",
    arguments=[ORDER],
    range=NOT_NEGATIVE,
    function=ruin_time_moment,
    title="Moment of the time of ruin",
)
QUANTITIES = (RUIN_TIME_MOMENT,)
