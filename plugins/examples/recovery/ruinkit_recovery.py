"""The time that a ruined surplus takes to climb back to a level.

It rises with no jumps, so by Wald's identity each unit of the way takes a mean time of 1 over the drift.
"""

import math

import attrs
from numpy.typing import ArrayLike

import ruinkit as rk
from ruinkit import fields
from ruinkit.quantities import Argument, Quantity, Question


def recovery_time(
    model: rk.Process,
    u: ArrayLike,
    level: ArrayLike = 0.0,
    *,
    method: str | rk.Method = "auto",
    rtol: float | None = None,
) -> rk.Result:
    """The mean time from ruin until the surplus is back at `level`. No ruin counts as 0."""
    question = Question(
        model, method, rtol, u=fields.array("u", u, low=0), level=fields.array("level", level, low=0, high=1e300)
    )
    if model.is_random_walk:
        question.settle(model.ruin_is_certain, math.inf)
        question.settle(question.points["u"] == math.inf, 0.0)
    question.ask(RECOVERY_TIME)
    return question.result(RECOVERY_TIME)


RECOVERY_TIME = Quantity(
    "recovery_time",
    "the mean time to recover from ruin",
    arguments=[Argument("level", "the level to recover to")],
    range=(0, math.inf),
    function=recovery_time,
)


@attrs.frozen
class Wald(rk.Method):
    """The mean deficit, and the way from 0 to the level, over the drift."""

    name = "wald"
    kind = "numerical"
    reference = "Wald's identity"
    quantities = ("recovery_time",)

    def refusal(self, query: rk.Query) -> str | None:
        if query.model.poisson_rate is None:
            return "it needs a compound Poisson surplus"
        return "the claims have no moment of order 2" if query.model.claims.moment(2) == math.inf else None

    def solve(self, query: rk.Query) -> rk.Answer:
        model, level = query.model, query.argument("level")
        deficit, psi = (rk.severity_moment(model, query.u, order, rtol=query.rtol) for order in (1, 0))
        return rk.Answer(
            (deficit.value + level * psi.value) / model.drift, (deficit.error + level * psi.error) / model.drift
        )


@rk.hookimpl
def ruinkit_quantities() -> list[Quantity]:
    return [RECOVERY_TIME]


@rk.hookimpl
def ruinkit_methods() -> list[type[rk.Method]]:
    return [Wald]
