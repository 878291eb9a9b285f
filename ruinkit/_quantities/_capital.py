"""The capital, or the loading, that brings the probability of ruin down to a target."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import fields
from .._engine._method import Method
from .._engine._quantity import ANY_SIGN, NOT_NEGATIVE, Argument, Quantity
from .._engine._question import DerivedQuestion
from .._engine._result import Result
from .._errors import InputError, NotApplicableError
from .._memory import within_memory
from .._model._process import Process, is_additive
from ..numerics import EPS, Array
from ..numerics._roots import invert_increasing
from ._capital_search import UnreachableError, find_capitals
from ._ruin import BY_EITHER_CAUSE, HORIZON, ruin_question

MOST_LOADING = 1e6


def _targets(target: ArrayLike) -> Array:
    targets = fields.array("target", target)
    for each in targets[~((targets > 0) & (targets < 1))].ravel()[:1]:
        raise InputError(f"target must be a probability between 0 and 1, such as 0.005, not {each:g}")
    return targets


@within_memory
def required_capital(
    model: Process,
    target: ArrayLike,
    horizon: ArrayLike = math.inf,
    *,
    method: str | Method = "auto",
    rtol: float | None = None,
) -> Result:
    """The least initial surplus for which the probability of ruin by `horizon` is at most `target`.

    Parameters:
        model: a process, such as `Classical`.
        target: the probability of ruin to allow, between 0 and 1.
        horizon: the time by which ruin counts, from 0. By default there is no end.
        method: a method or its name. `"auto"` takes the best that applies.
        rtol: a relative error to reach, or else warn. By default a method gives what it reaches at its normal cost.

    Returns:
        The capital. Its error reaches to surpluses at which ψ is surely on either side of the target.

    Here ψ(u) is `0.8 exp(-0.2 u)`, so the capital for ever is `5 log(160)`.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.required_capital(model, 0.005, horizon=[1, np.inf]).value.round(4)
    array([ 6.2702, 25.3759])
    """
    question = DerivedQuestion(
        model, method, rtol, target=_targets(target), horizon=fields.array("horizon", horizon, low=0)
    )
    targets, horizons = question.points["target"], question.points["horizon"]
    if model.ruin_is_certain and (horizons == math.inf).any():
        raise UnreachableError(
            "the target is unreachable: ultimate ruin is certain whatever the capital"
            + (", since the loading is not positive" if is_additive(model) else "")
        )
    found = np.zeros((3, len(targets)))
    for each in np.unique(horizons[horizons > 0]):
        found[:, horizons == each] = find_capitals(question, float(each), targets[horizons == each])
    (value, low, high), knows = found, question.knows_its_error
    question.replace(value, np.maximum(high - value, value - low) if knows else None, question.shape, **question.given)
    if knows and question.method is not None and question.method.kind in ("bounds", "simulation"):
        question.columns |= {"lower": low, "upper": high}
    return question.result("required_capital", ("horizon",) if np.ndim(horizon) == 0 and horizon == math.inf else ())


@within_memory
def required_loading(
    model: Process,
    u: ArrayLike,
    target: ArrayLike,
    horizon: ArrayLike = math.inf,
    *,
    method: str | Method = "auto",
    rtol: float | None = None,
) -> Result:
    """The least loading for which the probability of ruin is at most `target`. The model's own is ignored.

    Over a finite horizon, or with interest, it may be negative. If the capital is enough at any price, it is the least
    loading that the model takes: -1, or with dividends that at which they are the whole premium.

    Parameters:
        model: a process whose claims have a finite mean.
        u: the initial surplus.
        target: the probability of ruin to allow, between 0 and 1.
        horizon: the time by which ruin counts, from 0. By default there is no end.
        method: a method or its name. `"auto"` takes the best that applies.
        rtol: a relative error to reach, or else warn. By default a method gives what it reaches at its normal cost.

    Returns:
        The loading: 0.25 means a premium of 1.25 times the expected claims.

    With no capital, ψ is `1 / (1 + loading)` for any claims, so a target of a half needs a loading of 1.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.required_loading(model, u=[0, 10], target=[0.5, 0.005]).value.round(4)
    array([1.    , 0.8759])
    """
    given = {"u": fields.array("u", u), "target": _targets(target), "horizon": fields.array("horizon", horizon, low=0)}
    question = DerivedQuestion(model, method, rtol, **given)
    start, targets, horizons = question.points.values()
    if model.claims.mean == math.inf:
        raise NotApplicableError("the mean claim is infinite, so a loading has no meaning")
    if model.period_claims is not None and model.period_terms is None:
        raise NotApplicableError("in discrete time the claims are multiples of the premium, so its loading cannot vary")
    # The unknown is the excess over the least loading, or with no horizon over that at which a walk has no drift.
    floor = model.least_loading
    priced = model.repriced(loading=floor + 1)
    least = max(floor + 1 - priced.drift / priced.expected_claims, floor) if is_additive(model) else floor
    base = np.where(horizons == math.inf, least, floor)

    def margin(points: Array, excess: Array) -> tuple[Array, Array]:
        found = np.empty((2, len(points)))
        for column, (i, each) in enumerate(zip(points, excess.clip(1e-12, MOST_LOADING), strict=True)):
            loaded = priced.repriced(loading=base[i] + each)
            inner, _ = ruin_question(loaded, start[i], horizons[i], None, method, None)
            psi, error = max(inner.value[0], 1e-300), question.absorb(inner)[0]
            found[:, column] = math.log(targets[i] / psi), min(error / targets[i], 1e3) + 4 * EPS
        return found[0], found[1]

    every = np.arange(len(start))
    for i in every[margin(every, np.full(len(every), MOST_LOADING))[0] < 0][:1]:
        raise UnreachableError(
            f"the target {targets[i]:g} is unreachable at u = {start[i]:g} with any loading up to {MOST_LOADING:g}"
        )
    needed = every[margin(every, np.where(base == floor, 1e-6, 1e-12))[0] < 0]
    value, error = base + 0.0, np.where(base == floor, 1e-6, 1e-12)
    excess, error[needed] = invert_increasing(
        lambda i, x: margin(needed[i], x), np.where(base[needed] == floor, 1.0, 0.25)
    )
    value[needed] += excess
    question.replace(value, error if question.knows_its_error else None, question.shape, **given)
    return question.result("required_loading", ("horizon",) if np.ndim(horizon) == 0 and horizon == math.inf else ())


TARGET = Argument("target", "the target probability of ruin")
QUANTITIES = (
    Quantity(
        "required_capital",
        "required capital",
        arguments=[TARGET, HORIZON],
        range=NOT_NEGATIVE,
        function=required_capital,
        is_money=True,
        asks=BY_EITHER_CAUSE,
    ),
    Quantity(
        "required_loading",
        "required loading",
        arguments=[TARGET, HORIZON],
        range=ANY_SIGN,
        function=required_loading,
        asks=BY_EITHER_CAUSE,
    ),
)
