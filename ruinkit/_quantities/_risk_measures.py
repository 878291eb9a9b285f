"""Value at risk, and tail value at risk. They are asked of a law, such as that of a year's claims."""

import math

from numpy.typing import ArrayLike

from .. import fields
from .._engine._method import Method
from .._engine._quantity import NOT_NEGATIVE, Argument, Quantity
from .._engine._question import LawQuestion
from .._engine._result import Result
from .._errors import InputError
from .._memory import within_memory
from .._model._law import Law
from ..numerics import Array


def _levels(p: ArrayLike) -> Array:
    levels = fields.array("p", p)
    if (outside := (levels <= 0) | (levels >= 1)).any():
        raise InputError(f"p must be above 0 and below 1, such as 0.995, not {levels[outside][0]:g}")
    return levels


@within_memory
def value_at_risk(law: Law, p: ArrayLike, *, method: str | Method = "auto", rtol: float | None = None) -> Result:
    """The least amount that a law stays within with a probability of at least `p`.

    It takes a law, not a model. A `p` within rounding of a step of the distribution function is on that step.

    Parameters:
        law: the law of an amount, such as a `Compound` for a year's claims.
        p: the level, between 0 and 1, such as 0.995.
        method: a method or its name. `"auto"` takes the best that applies.
        rtol: a relative error to reach, or else warn. By default a method gives what it reaches at its normal cost.

    Returns:
        The quantile. Its error reaches to amounts that are surely below and above it.

    For this law it is `(1 - p) ** -0.5 - 1`.

    >>> rk.value_at_risk(rk.Pareto(shape=2, scale=1), [0.75, 0.99]).value.round(6)
    array([1., 9.])
    """
    question = LawQuestion(law, method, rtol, p=_levels(p))
    question.ask(VALUE_AT_RISK)
    return question.result(VALUE_AT_RISK)


@within_memory
def tail_value_at_risk(law: Law, p: ArrayLike, *, method: str | Method = "auto", rtol: float | None = None) -> Result:
    """The mean of the quantiles of a law above `p`; `inf` if the law has no mean.

    It takes a law, not a model. At an atom it differs from the mean of the amounts above the value at risk.

    Parameters:
        law: the law of an amount, such as a `Compound` for a year's claims.
        p: the level, between 0 and 1, such as 0.995.
        method: a method or its name. `"auto"` takes the best that applies.
        rtol: a relative error to reach, or else warn. By default a method gives what it reaches at its normal cost.

    Returns:
        `VaR + law.stop_loss(VaR) / (1 - p)`, where VaR is the value at risk.

    For this law it is `2 VaR + 1`, and VaR is 1 and 9.

    >>> rk.tail_value_at_risk(rk.Pareto(shape=2, scale=1), [0.75, 0.99]).value.round(6)
    array([ 3., 19.])
    """
    question = LawQuestion(law, method, rtol, p=_levels(p))
    question.settle(law.mean == math.inf, math.inf)
    question.ask(TAIL_VALUE_AT_RISK)
    return question.result(TAIL_VALUE_AT_RISK)


LEVEL = Argument("p", "the level of the quantile", typical=lambda law: 0.95)
VALUE_AT_RISK = Quantity(
    "value_at_risk",
    "the value at risk",
    arguments=[LEVEL],
    range=NOT_NEGATIVE,
    function=value_at_risk,
    title="Value at risk",
    is_money=True,
    of_law=True,
)
TAIL_VALUE_AT_RISK = Quantity(
    "tail_value_at_risk",
    "the tail value at risk",
    arguments=[LEVEL],
    range=NOT_NEGATIVE,
    function=tail_value_at_risk,
    title="Tail value at risk",
    is_money=True,
    of_law=True,
)
QUANTITIES = (VALUE_AT_RISK, TAIL_VALUE_AT_RISK)
