"""What happens at ruin: the deficit, the surplus before it, and when it comes.

Ruin by oscillation has a deficit of 0 and a surplus of 0 before it. A negative u is ruin at time 0, with a deficit
of -u and a surplus of 0 before it. Only the conditional quantities are given ruin; the rest include its probability.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np
from numpy.typing import ArrayLike

from .. import fields
from .._engine._method import Method
from .._engine._quantity import ANY_SIGN, NOT_NEGATIVE, Argument, AtRuin, Quantity
from .._engine._question import DerivedQuestion, broadcast
from .._engine._result import Result
from .._errors import InputError, NotApplicableError, brief
from .._memory import within_memory
from .._model._law import MAX_ORDER
from .._model._penalties import Cause, Deficit, General, Prior, deficit_power
from .._model._process import Process, has_varying_premium, is_additive
from ..numerics import EPS, Array
from ._ruin import HORIZON, falls_only_by_claims, settle_infinite_surplus

FAR = 1e250
"""An x or y beyond this is as good as infinite."""


def begin(
    model: Process, method: str | Method, rtol: float | None, u: ArrayLike, **others: ArrayLike
) -> DerivedQuestion:
    checked = {name: fields.array(name, value, low=0) for name, value in others.items()}
    return DerivedQuestion(model, method, rtol, u=fields.array("u", u), **checked)


def settle_edges(question: DerivedQuestion, at_once: Callable[[Array], ArrayLike]) -> None:
    """`at_once` gives the values at the points that are ruined at time 0."""
    u, model = question.points["u"], question.model
    question.settle((question.points.get("horizon", math.inf) == 0) & (u >= 0), 0.0)
    ruined = (u <= 0) if model.volatility else (u < 0)
    if ruined.any():
        values = np.zeros(len(u))
        values[ruined] = at_once(ruined)
        question.settle(ruined, values)
    undiscounted = (question.points.get("delta", 0) == 0) & is_ultimate(question)
    if model.ruin_is_certain and (question.open & (u == math.inf) & undiscounted).any():
        raise InputError("u must be finite where ruin is certain, not inf")
    settle_infinite_surplus(question)


def begin_within(
    model: Process, method: str | Method, rtol: float | None, u: ArrayLike, horizon: ArrayLike, **others: ArrayLike
) -> DerivedQuestion:
    """A horizon that is left at infinity is no argument of the result."""
    return begin(model, method, rtol, u, **others, **horizon_argument(horizon))


def horizon_argument(horizon: ArrayLike) -> dict[str, Array]:
    given = fields.array("horizon", horizon, low=0)
    return {"horizon": given} if given.ndim or given < math.inf else {}


def is_ultimate(question: DerivedQuestion) -> Array:
    return question.points.get("horizon", np.full(len(question.open), math.inf)) == math.inf


def ask_psi(question: DerivedQuestion, where: ArrayLike) -> None:
    ultimate = is_ultimate(question)
    if question.model.ruin_is_certain:
        question.settle(ultimate & where, 1.0)
    question.ask("ruin", ultimate & where)
    question.ask("finite_ruin", where)


def distribution(question: DerivedQuestion) -> DerivedQuestion:
    """Settle F(u, x, y), where a missing or infinite argument sets no limit."""
    u, x, y = (question.points.get(name, np.full(len(question.open), math.inf)) for name in "uxy")
    settle_edges(question, lambda ruined: -u[ruined] <= y[ruined])
    if falls_only_by_claims(question.model):
        question.settle((x == 0) | (y == 0), 0.0)
    ask_psi(question, (x > FAR) & (y > FAR))
    question.ask(FINITE_CDF, ~is_ultimate(question))
    question.ask("severity_cdf", x > FAR)
    question.ask("prior_surplus_cdf", y > FAR)
    question.ask("joint_cdf")
    return question


@within_memory
def severity_cdf(
    model: Process,
    u: ArrayLike,
    y: ArrayLike,
    *,
    horizon: ArrayLike = math.inf,
    method: str | Method = "auto",
    rtol: float | None = None,
) -> Result:
    """G(u, y), the probability of ruin by the time `horizon` with a deficit of at most `y`.

    Parameters:
        model: a process, such as `Classical`.
        u: the initial surplus.
        y: the deficit, which is how far below zero the surplus is at ruin.
        horizon: the time by which ruin counts, from 0. By default there is no end.
        method: a method or its name. `"auto"` takes the best that applies.
        rtol: a relative error to reach, or else warn. By default a method gives what it reaches at its normal cost.

    Returns:
        `P(T ≤ horizon, Y ≤ y)` for the time of ruin T and the deficit Y. It rises to ψ, and not to 1.

    Exponential claims leave an exponential deficit, so here it is `0.8 (1 - exp(-y))`.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.severity_cdf(model, 0, y=[1, np.inf]).value.round(6)
    array([0.505696, 0.8     ])
    """
    return distribution(begin_within(model, method, rtol, u, horizon, y=y)).result("severity_cdf")


@within_memory
def prior_surplus_cdf(
    model: Process, u: ArrayLike, x: ArrayLike, *, method: str | Method = "auto", rtol: float | None = None
) -> Result:
    """F(u, x), the probability of ruin from a surplus of at most `x`.

    Parameters:
        model: a process, such as `Classical`.
        u: the initial surplus.
        x: the surplus just before ruin.
        method: a method or its name. `"auto"` takes the best that applies.
        rtol: a relative error to reach, or else warn. By default a method gives what it reaches at its normal cost.

    Returns:
        `P(T < ∞, X ≤ x)` for the time of ruin T and the surplus X before it. It rises to ψ, and not to 1.

    From u = 0 it has the law of the deficit, so here it is `0.8 (1 - exp(-x))`.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.prior_surplus_cdf(model, 0, x=[1, np.inf]).value.round(6)
    array([0.505696, 0.8     ])
    """
    return distribution(begin(model, method, rtol, u, x=x)).result("prior_surplus_cdf")


@within_memory
def joint_cdf(
    model: Process,
    u: ArrayLike,
    x: ArrayLike,
    y: ArrayLike,
    *,
    method: str | Method = "auto",
    rtol: float | None = None,
) -> Result:
    """F(u, x, y), the probability of ruin from a surplus of at most `x`, with a deficit of at most `y`.

    Parameters:
        model: a process, such as `Classical`.
        u: the initial surplus.
        x: the surplus just before ruin.
        y: the deficit, which is how far below zero the surplus is at ruin.
        method: a method or its name. `"auto"` takes the best that applies.
        rtol: a relative error to reach, or else warn. By default a method gives what it reaches at its normal cost.

    Returns:
        `P(T < ∞, X ≤ x, Y ≤ y)` for the time of ruin T, the surplus X before it, and the deficit Y.

    Here it is `0.8 (1 - exp(-x)) (1 - exp(-y))`.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.joint_cdf(model, 0, x=1, y=[1, np.inf]).value.round(6)
    array([0.319661, 0.505696])
    """
    return distribution(begin(model, method, rtol, u, x=x, y=y)).result("joint_cdf")


@within_memory
def severity_pdf(
    model: Process, u: ArrayLike, y: ArrayLike, *, method: str | Method = "auto", rtol: float | None = None
) -> Result:
    """g(u, y), the density of ruin by a claim with a deficit of `y`.

    Parameters:
        model: a process, such as `Classical`.
        u: the initial surplus.
        y: the deficit, which is how far below zero the surplus is at ruin.
        method: a method or its name. `"auto"` takes the best that applies.
        rtol: a relative error to reach, or else warn. By default a method gives what it reaches at its normal cost.

    Returns:
        The derivative of `severity_cdf` in y. Ruin by oscillation is an atom at 0, and is left out.

    Here it is `0.8 exp(-y)`.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.severity_pdf(model, 0, y=[0, 1]).value.round(6)
    array([0.8     , 0.294304])
    """
    question = begin(model, method, rtol, u, y=y)
    settle_edges(question, lambda ruined: 0.0)
    question.settle(question.points["y"] > FAR, 0.0)
    question.ask("severity_pdf")
    return question.result("severity_pdf")


@within_memory
def severity_moment(
    model: Process,
    u: ArrayLike,
    order: ArrayLike,
    *,
    horizon: ArrayLike = math.inf,
    conditional: bool = False,
    method: str | Method = "auto",
    rtol: float | None = None,
) -> Result:
    """A moment of the deficit, of any real `order` from 0; `inf` where it diverges.

    It counts no ruin by the time `horizon` as 0, unless it is `conditional` on that ruin.

    Parameters:
        model: a process, such as `Classical`.
        u: the initial surplus.
        order: the power of the deficit Y.
        horizon: the time by which ruin counts, from 0. By default there is no end.
        conditional: whether to divide by the probability of ruin.
        method: a method or its name. `"auto"` takes the best that applies.
        rtol: a relative error to reach, or else warn. By default a method gives what it reaches at its normal cost.

    Returns:
        `E[Y**order; T ≤ horizon]` for the time of ruin T, or `E[Y**order | T ≤ horizon]` if it is conditional.

    Exponential claims leave a deficit of the same law, whose moments here are `order!`.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.severity_moment(model, 5, order=[1, 2, 3], conditional=True).value.round(6)
    array([1., 2., 6.])
    """
    given = {"u": fields.array("u", u), "order": fields.array("order", order, low=0, high=MAX_ORDER)}
    given |= horizon_argument(horizon)
    if not conditional:
        return _moments(DerivedQuestion(model, method, rtol, **given)).result("severity_moment")
    return given_ruin(_moments, model, method, rtol, given).result("severity_moment", conditional=True)


def given_ruin(
    moments: Callable[[DerivedQuestion], DerivedQuestion],
    model: Process,
    method: str | Method,
    rtol: float | None,
    given: dict[str, Array],
) -> DerivedQuestion:
    """What `moments` answers, over what it answers for the order 0, which is the probability of ruin."""
    shape = broadcast(given)
    orders = np.stack([np.broadcast_to(given["order"], shape), np.zeros(shape)])
    question = moments(DerivedQuestion(model, method, rtol, **given | {"order": orders}))
    moment, psi = question.value.reshape(2, -1)
    need_some_ruin(psi, question.points["u"])
    value, errors = moment / psi, question.columns.get("error", 0 * question.open)
    if errors is not None:
        top, bottom = errors.reshape(2, -1)
        with np.errstate(all="ignore"):
            errors = (top + value * bottom) / np.maximum(psi - bottom, 0) + EPS * value * (top > 0)
        errors = np.where(value == math.inf, 0.0, errors)
    question.replace(value, errors, shape, **given)
    return question


def need_some_ruin(psi: Array, u: Array) -> None:
    if (psi < 1e-270).any():
        where = u[np.argmin(psi)]
        raise NotApplicableError(
            f"nothing can be conditional on ruin at u = {where:g}: its probability is found to be 0"
        )


def _moments(question: DerivedQuestion) -> DerivedQuestion:
    model, u, order = question.model, question.points["u"], question.points["order"]
    settle_edges(question, lambda ruined: np.abs(u[ruined]) ** order[ruined])
    for each in np.unique(order[order > 0]) if is_additive(model) or has_varying_premium(model) else ():
        if model.claims.moment(each) == math.inf:
            question.settle(order == each, math.inf)
        # A ladder height has a tail one power heavier than a claim's, unless the drift is downwards.
        elif is_additive(model) and model.drift >= 0 and model.claims.moment(each + 1) == math.inf:
            question.settle((order == each) & is_ultimate(question), math.inf)
    question.ask("severity_moment", is_ultimate(question))
    ask_psi(question, order == 0)
    question.ask(FINITE_MOMENT)
    return question


@within_memory
def ruin_time_transform(
    model: Process, u: ArrayLike, delta: ArrayLike, *, method: str | Method = "auto", rtol: float | None = None
) -> Result:
    """`E[exp(-delta T); T < ∞]` for the time of ruin T.

    Parameters:
        model: a process, such as `Classical`.
        u: the initial surplus.
        delta: the force of interest, from 0.
        method: a method or its name. `"auto"` takes the best that applies.
        rtol: a relative error to reach, or else warn. By default a method gives what it reaches at its normal cost.

    Returns:
        The present value of 1 that is paid at ruin. With a `delta` of 0 it is ψ(u).

    Here it is `(1 - R) exp(-R u)`, where -R is the negative root of Lundberg's equation: 0.5 with no discounting, and
    0.75 for a `delta` of 1.5.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, premium=2)
    >>> rk.ruin_time_transform(model, 0, delta=[0, 1.5]).value.round(6)
    array([0.5 , 0.25])
    """
    question = begin(model, method, rtol, u, delta=delta)
    settle_edges(question, lambda ruined: 1.0)
    question.settle(question.points["delta"] == math.inf, 0.0)
    ask_psi(question, question.points["delta"] == 0)
    question.ask("ruin_time_transform")
    return question.result("ruin_time_transform")


@attrs.frozen
class CheckedPenalty:
    function: Callable[[Array, Array], ArrayLike]

    def _call(self, x: Array, y: Array) -> Array:
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(self.function(x.copy(), y.copy()))
        except (TypeError, ValueError) as error:
            raise InputError(f"penalty(x, y) must work on two arrays, but raised: {error}") from error
        if values.dtype.kind not in "biuf":
            raise InputError(f"penalty must return real numbers, not {brief(values.ravel()[:1].tolist())}")
        return values.astype(float)

    def __call__(self, x: Array, y: Array) -> Array:
        values = self._call(x, y)
        if (
            not values.ndim
            and (np.isnan(values) or values == self._call(np.array([0.3, 7.0]), np.array([1.1, 2.9]))).all()
        ):
            values = np.full(x.shape, values)  # a constant, and not a sum over the arrays
        if values.shape != x.shape:
            raise InputError(f"penalty must return the shape of its arguments, {x.shape}, not {values.shape}")
        if not np.isfinite(values).all():
            i = int(np.argmin(np.isfinite(values)))
            found = "NaN" if np.isnan(values[i]) else "infinite"
            raise InputError(f"penalty must be finite, but is {found} at x = {x[i]:g}, y = {y[i]:g}")
        return values


@within_memory
def gerber_shiu(
    model: Process,
    u: ArrayLike,
    penalty: Callable[[Array, Array], ArrayLike],
    delta: ArrayLike = 0.0,
    *,
    method: str | Method = "auto",
    rtol: float | None = None,
) -> Result:
    """`E[exp(-delta T) penalty(x, y); T < ∞]`, for the surplus x before ruin and the deficit y.

    Parameters:
        model: a process, such as `Classical`.
        u: the initial surplus.
        penalty: takes x and y as two arrays of one shape, and returns an array of that shape. It may jump.
        delta: the force of interest, from 0.
        method: a method or its name. `"auto"` takes the best that applies.
        rtol: a relative error to reach, or else warn. By default a method gives what it reaches at its normal cost.

    Returns:
        The expected discounted penalty. Ruin by oscillation counts as `penalty(0, 0)`.

    This is the price of a guarantee that pays the deficit up to 1. It is `ψ(u) (1 - exp(-1))`, and ψ(0) is 0.8.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.gerber_shiu(model, [0, 5], lambda x, y: np.minimum(y, 1)).value.round(6)
    array([0.505696, 0.186035])
    """
    if not callable(penalty):
        raise InputError(f"penalty must be a function of x and y, not {brief(penalty)}")
    question, checked = begin(model, method, rtol, u, delta=delta), CheckedPenalty(penalty)
    start, size = question.points["u"], model.claims.typical_size
    checked(size * np.array([0.1, 0.2, 0.3]), size * np.array([0.3, 0.1, 0.2]))
    settle_edges(question, lambda ruined: checked(np.zeros(ruined.sum()), -start[ruined]))
    question.settle(question.points["delta"] == math.inf, 0.0)
    question.ask("gerber_shiu", penalty=checked)
    return question.result("gerber_shiu")


X, Y = Argument("x", "the surplus before ruin", is_money=True), Argument("y", "the deficit", is_money=True)
ORDER = Argument("order", "the order of the moment", typical=lambda model: 1.0)
DELTA = Argument("delta", "the force of interest", typical=lambda model: model.claim_rate / 10)
FINITE_CDF = Quantity("finite_severity_cdf", "the distribution of the deficit within a horizon", arguments=[Y, HORIZON])
FINITE_MOMENT = Quantity(
    "finite_severity_moment",
    "the moments of the deficit within a horizon",
    arguments=[ORDER, HORIZON],
    range=NOT_NEGATIVE,
)
QUANTITIES = (
    AtRuin(
        "severity_cdf",
        "the distribution of the deficit",
        arguments=[Y],
        function=severity_cdf,
        title="Probability of ruin with a deficit of at most y",
        penalty=lambda query, y: Deficit(y),
    ),
    FINITE_CDF,
    FINITE_MOMENT,
    AtRuin(
        "severity_pdf",
        "the density of the deficit",
        arguments=[Y],
        range=NOT_NEGATIVE,
        function=severity_pdf,
        title="Density of ruin with a deficit of y",
        penalty=lambda query, y: Deficit(y, density=True),
    ),
    AtRuin(
        "severity_moment",
        "the moments of the deficit",
        arguments=[ORDER],
        range=NOT_NEGATIVE,
        function=severity_moment,
        title="Moment of the deficit",
        penalty=lambda query, order: deficit_power(order),
    ),
    AtRuin(
        "prior_surplus_cdf",
        "the distribution of the surplus before ruin",
        arguments=[X],
        function=prior_surplus_cdf,
        title="Probability of ruin from a surplus of at most x",
        penalty=lambda query, x: Prior(x),
    ),
    AtRuin(
        "joint_cdf",
        "the joint distribution of the surplus before ruin and the deficit",
        arguments=[X, Y],
        function=joint_cdf,
        title="Probability of ruin from at most x, by at most y",
        penalty=lambda query, x, y: Prior(x, y),
    ),
    AtRuin(
        "ruin_time_transform",
        "the transform of the time of ruin",
        arguments=[DELTA],
        function=ruin_time_transform,
        title="Laplace transform of the time of ruin",
        penalty=lambda query: Cause(),
    ),
    AtRuin(
        "gerber_shiu",
        "a general penalty",
        arguments=[DELTA],
        range=ANY_SIGN,
        function=gerber_shiu,
        title="Expected discounted penalty",
        penalty=lambda query: General(query.penalty) if query.penalty else Cause(),
    ),
)
