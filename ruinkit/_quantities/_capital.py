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
from .._model._process import Process
from ..numerics import EPS, Array
from ..numerics._roots import invert_increasing
from ._ruin import BY_EITHER_CAUSE, HORIZON, ruin_question

MOST_LOADING = 1e6
ROUGH = 0.01
"""Within a horizon each digit is dear, so the capital is first bracketed with this tolerance."""
OFFSETS = np.concatenate([-(4.0 ** -np.arange(1, 19)), [0], 4.0 ** -np.arange(1, 19)])
"""Where the curve is probed around an estimate, in widths of its bracket."""


class UnreachableError(InputError):
    """No capital or loading meets the target."""


def _targets(target: ArrayLike) -> Array:
    targets = fields.array("target", target)
    for each in targets[~((targets > 0) & (targets < 1))].ravel()[:1]:
        raise InputError(f"target must be a probability between 0 and 1, such as 0.005, not {each:g}")
    return targets


class Curve:
    """ψ at one horizon. Every probe is one solution for many u, and serves every target."""

    def __init__(self, outer: DerivedQuestion, horizon: float) -> None:
        self.outer, self.horizon = outer, horizon
        self.u, self.value, self.error = np.empty((3, 0))
        self.rtol = ROUGH if horizon < math.inf else None

    def sharpen(self, low: Array, high: Array) -> None:
        """From now on, solve to the accuracy that was asked for. Forget the rough values inside the brackets."""
        keep = ~((self.u[:, None] > low) & (self.u[:, None] < high)).any(1)
        self.u, self.value, self.error, self.rtol = (
            self.u[keep],
            self.value[keep],
            self.error[keep],
            self.outer.rtol and max(self.outer.rtol, 1e-9),
        )

    def probe(self, u: Array) -> None:
        u = np.setdiff1d(u, self.u)
        question, _ = ruin_question(self.outer.model, u, self.horizon, None, self.outer.method or "auto", self.rtol)
        error, order = self.outer.absorb(question), np.append(self.u, u).argsort()
        self.u, self.value, self.error = (
            np.append(old, new)[order] for old, new in ((self.u, u), (self.value, question.value), (self.error, error))
        )

    def locate(self, target: float) -> tuple[float, float, float, float]:
        """An estimate, the ends between which the capital surely lies, and the gap that the curve's error explains."""
        high = self.u[self.value + self.error <= target].min(initial=math.inf)
        low = self.u[self.value - self.error > target].max(initial=0.0)
        after = int(np.argmax(self.value <= target))
        if not after:
            return 0.0, 0.0, high, high
        near = slice(after - 1, after + 1)
        u, levels = self.u[near], np.log(np.maximum(self.value[near], 1e-300))
        share = (levels[0] - math.log(target)) / (levels[0] - levels[1]) if levels[0] > levels[1] else 1.0
        ends = self.value[self.u.searchsorted([low, min(high, self.u[-1])])]
        blur = 2 * self.error[near].max() * (min(high, self.u[-1]) - low) / max(ends[0] - ends[1], 1e-300)
        return u[0] + share * (u[1] - u[0]), min(low, high), max(low, high), blur


def _capital(curve: Curve, targets: Array) -> Array:
    model = curve.outer.model
    size = model.claims.typical_size
    count = min(
        model.claim_rate * curve.horizon, (model.claim_rate * size / model.drift) ** 2 if model.drift > 0 else math.inf
    )
    top = 32 * size * math.sqrt(1 + count) + 2 * max(0.0, min(-model.drift, model.claim_rate * size)) * min(
        curve.horizon, 1e100
    )
    points = 193 if curve.horizon == math.inf else 25  # within a horizon, each u may cost an inversion of its own
    curve.probe(np.append(0, top * 2 ** np.linspace(-6, 0, points)))
    growth = 3
    while curve.value[-1] > targets.min():
        if top > 1e200:
            raise UnreachableError(
                f"the target {targets.min():g} is unreachable: ψ is still {curve.value[-1]:.3g} at u = {top:.1e}"
            )
        curve.probe(top * 2 ** np.linspace(0, growth, 32 * min(growth, 16) + 1))
        top, growth = top * 2**growth, min(2 * growth, 64)
    before = np.full(len(targets), math.inf)
    enough = curve.outer.rtol or (1e-13 if curve.horizon == math.inf else 1e-6)
    enough = enough if model.period_claims is None else 1e-13  # a step must be pinned to its whole number
    rough = curve.horizon < math.inf
    for _ in range(14):
        estimate, low, high, blur = found = np.array([curve.locate(target) for target in targets]).T
        width = np.minimum(high, curve.u[-1]) - low
        open_ = (width > 6 * blur + enough * estimate) & (width < before / 2)
        if rough and not open_.any():
            open_, rough = width > enough * estimate, False
            curve.sharpen(low[open_], high[open_])
        if not open_.any():
            break
        around = estimate[open_, None] + np.outer(width[open_], OFFSETS)
        curve.probe(np.append(around.clip(0), np.linspace(low[open_], (low + width)[open_], 33)))
        before = width
    if model.period_claims is not None:  # ψ falls only at whole multiples of the premium
        return model.premium * np.ceil(found[:3] / model.premium * (1 - 1e-10) - 1e-10).clip(0) + 0.0
    return found[:3]


def required_capital(
    model: Process,
    target: ArrayLike,
    horizon: ArrayLike = math.inf,
    *,
    method: str | Method = "auto",
    rtol: float | None = None,
) -> Result:
    """The least initial surplus for which the probability of ruin by `horizon` is at most `target`."""
    question = DerivedQuestion(
        model, method, rtol, target=_targets(target), horizon=fields.array("horizon", horizon, low=0)
    )
    targets, horizons = question.points["target"], question.points["horizon"]
    if model.ruin_is_certain and (horizons == math.inf).any():
        raise UnreachableError(
            "the target is unreachable: ultimate ruin is certain whatever the capital"
            + (", since the loading is not positive" if model.is_random_walk else "")
        )
    value, low, high = found = np.zeros((3, len(targets)))
    for each in np.unique(horizons[horizons > 0]):
        found[:, horizons == each] = _capital(Curve(question, float(each)), targets[horizons == each])
    knows = question.columns.get("error", 0) is not None
    question.replace(value, np.maximum(high - value, value - low) if knows else None, question.shape, **question.given)
    if knows and question.method is not None and question.method.kind in ("bounds", "simulation"):
        question.columns |= {"lower": low, "upper": high}
    return question.result("required_capital", ("horizon",) if np.ndim(horizon) == 0 and horizon == math.inf else ())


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

    Over a finite horizon it may be negative, and it is -1 if the capital is enough with no premium at all.
    """
    given = {"u": fields.array("u", u), "target": _targets(target), "horizon": fields.array("horizon", horizon, low=0)}
    question = DerivedQuestion(model, method, rtol, **given)
    start, targets, horizons = question.points.values()
    if model.claims.mean == math.inf:
        raise NotApplicableError("the mean claim is infinite, so a loading has no meaning")
    if model.period_claims is not None:
        raise NotApplicableError("in discrete time the claims are multiples of the premium, so its loading cannot vary")
    # The unknown is the excess over the loading at which the drift is 0, or over -1 if the horizon is finite.
    priced = model.repriced(loading=0.0)
    least = max(-priced.drift / priced.premium, -1.0) if model.is_random_walk else -1.0
    base = np.where(horizons == math.inf, least, -1.0)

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
    needed = every[margin(every, np.where(base == -1, 1e-6, 1e-12))[0] < 0]
    value, error = base + 0.0, np.where(base == -1, 1e-6, 1e-12)
    excess, error[needed] = invert_increasing(
        lambda i, x: margin(needed[i], x), np.where(base[needed] == -1, 1.0, 0.25)
    )
    value[needed] += excess
    question.replace(value, error if question.columns.get("error", 0) is not None else None, question.shape, **given)
    return question.result("required_loading", ("horizon",) if np.ndim(horizon) == 0 and horizon == math.inf else ())


TARGET = Argument("target", "the target probability of ruin")
QUANTITIES = (
    Quantity(
        "required_capital",
        "required capital",
        arguments=[TARGET, HORIZON],
        range=NOT_NEGATIVE,
        function=required_capital,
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
