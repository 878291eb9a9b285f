"""Find where ψ falls to a target. Every probe is one solution for many u, and serves every target.

First the curve is followed out until it passes the least target. Then each target's bracket is probed around its
estimate, until the error of ψ explains what is left of it.
"""

import math
from typing import NamedTuple

import numpy as np

from .._engine._question import DerivedQuestion
from .._errors import InputError
from .._model._process import Process, has_varying_premium, is_additive
from ..numerics import TINY, Array
from ._ruin import ruin_question

FARTHEST = 1e200
ROUGH = 1e-3
"""Within a horizon each digit is dear, so the capital is first bracketed with this tolerance."""
TINY_TARGET = 1e-5
ROUNDS = 14
OFFSETS = np.concatenate([-(4.0 ** -np.arange(1, 19)), [0], 4.0 ** -np.arange(1, 19)])
"""Where the curve is probed around an estimate, in widths of its bracket."""
TIE = 1e-13
"""In discrete time, a surplus that is short by less than this share of all that came in counts as 0."""
STALLED = 2
"""A bracket within so many times the width that the curve's error explains is not worth another probe."""


class UnreachableError(InputError):
    """No capital or loading meets the target."""


class Bracket(NamedTuple):
    estimate: float
    low: float
    high: float
    """The capital surely lies from `low` to here."""
    explained: float
    """The width that the error of ψ accounts for."""


class Curve:
    """ψ at one horizon, wherever it has been probed, in search of targets from `least_target` up."""

    def __init__(self, outer: DerivedQuestion, horizon: float, least_target: float) -> None:
        self.outer, self.horizon, self.least_target = outer, horizon, least_target
        self.u, self.value, self.error = np.empty((3, 0))

    @property
    def may_be_dear(self) -> bool:
        """One set of paths serves every u for an additive surplus, and within a horizon for a premium that varies."""
        model = self.outer.model
        return not (is_additive(model) or (has_varying_premium(model) and self.horizon < math.inf))

    @property
    def is_dear(self) -> bool:
        """Whether each u is likely to need a solution of its own, as it does in a simulation with states."""
        return self.may_be_dear and any(each.kind == "simulation" for each in self.outer.used)

    def ask(self, u: Array, rtol: float | None) -> tuple[Array, Array]:
        """Within a horizon, values far below every target need none of their digits."""
        outer, atol = self.outer, self.least_target * (rtol or 0.0)
        rtol = rtol if self.horizon < math.inf else None
        question, _ = ruin_question(outer.model, u, self.horizon, None, outer.method or "auto", rtol, atol)
        return question.value, outer.absorb(question)

    def probe(self, u: Array, rtol: float | None) -> None:
        u = np.setdiff1d(u, self.u)
        value, error = self.ask(u, rtol)
        self.u, self.value, self.error = (
            np.append(self.u, u),
            np.append(self.value, value),
            np.append(self.error, error),
        )
        self._keep(self.u.argsort())

    def forget_inside(self, brackets: list[Bracket]) -> None:
        """Rough values there would hide the better ones that are to come."""
        for each in brackets:
            self._keep((self.u <= each.low) | (self.u >= each.high) | (self.u == self.u[-1]))

    def _keep(self, points: Array) -> None:
        self.u, self.value, self.error = self.u[points], self.value[points], self.error[points]

    def bracket(self, target: float) -> Bracket:
        high = self.u[self.value + self.error <= target].min(initial=math.inf)
        low = self.u[self.value - self.error > target].max(initial=0.0)
        after = int(np.argmax(self.value <= target))
        if not after:
            return Bracket(0.0, 0.0, high, high)
        near = slice(after - 1, after + 1)
        (left, right), (before, beyond) = self.u[near], np.log(np.maximum(self.value[near], TINY))
        share = (before - math.log(target)) / (before - beyond) if before > beyond else 1.0
        end = min(high, self.u[-1])
        at_low, at_end = self.value[self.u.searchsorted([low, end])]
        explained = 2 * self.error[near].max() * (end - low) / max(at_low - at_end, TINY)
        return Bracket(left + share * (right - left), min(low, high), max(low, high), explained)

    def width(self, bracket: Bracket) -> float:
        return min(bracket.high, self.u[-1]) - bracket.low


def _likely_top(model: Process, horizon: float) -> float:
    """A capital that is ample for most targets: many times the spread of the claims, and any expected loss."""
    size, rate = model.claims.typical_size, model.claim_rate
    if horizon == math.inf and not model.drift > 0:  # something else keeps it from ruin, such as interest
        return 32 * size
    claims_that_matter = rate * horizon
    if model.drift > 0:  # after so many, the drift has outgrown the spread
        claims_that_matter = min(claims_that_matter, (rate * size / model.drift) ** 2)
    loss = max(0.0, min(-model.drift, rate * size)) * min(horizon, 1e100)
    return 32 * size * math.sqrt(1 + claims_that_matter) + 2 * loss


def _unreachable(target: float, psi: float, u: float) -> UnreachableError:
    return UnreachableError(f"the target {target:g} is unreachable: ψ is still {psi:.3g} at u = {u:.1e}")


def _density(curve: Curve) -> int:
    """Probes to an octave. They are all but free in the general solvers, but not in every method within a horizon."""
    if curve.is_dear:
        return 1
    return 4 if curve.horizon < math.inf and curve.outer.method else 32


def _follow_out(curve: Curve) -> None:
    """Probe ever further, until the curve has fallen to the least target."""
    model, target, octaves = curve.outer.model, curve.least_target, 3
    top = _likely_top(model, curve.horizon)
    if curve.may_be_dear and (model.period_terms is None or curve.outer.method):
        if curve.horizon < math.inf and (psi := curve.ask(np.array([FARTHEST]), ROUGH)[0][0]) > target:
            raise _unreachable(target, psi, FARTHEST)  # as under a barrier, where more capital is paid out
        curve.probe(np.zeros(1), ROUGH)  # which shows whether it is dear
    per_octave = _density(curve)
    curve.probe(np.append(0, top * 2 ** np.linspace(-6, 0, 6 * per_octave + 1)), ROUGH)
    while curve.value[-1] > target:
        if top > FARTHEST:
            raise _unreachable(target, curve.value[-1], top)
        curve.probe(top * 2 ** np.linspace(0, octaves, per_octave * min(octaves, 16) + 1), ROUGH)
        top, octaves = top * 2**octaves, min(2 * octaves, 64)


def _trials(curve: Curve, bracket: Bracket) -> Array:
    """Ever closer to the estimate, and evenly across the bracket in case that is poor."""
    width = curve.width(bracket)
    offsets, across = (OFFSETS[abs(OFFSETS) > 0.05], 5) if curve.is_dear else (OFFSETS, 33)
    return np.append((bracket.estimate + width * offsets).clip(0), bracket.low + np.linspace(0, width, across))


def _is_stepwise(model: Process) -> bool:
    """Whether ψ falls only by jumps, as it does in discrete time if the claims are all atoms."""
    laws = [claims for claims, _, _ in model.period_terms or ()]
    return model.period_claims is not None or (bool(laws) and all(law.atoms[1].sum() > 1 - TIE for law in laws))


def _at_jump(model: Process, horizon: float, found: Bracket) -> Bracket:
    """A jump that is pinned is taken from above, where the target is met, and as a short decimal if there is one."""
    slack = 2 * TIE * (found.high + model.premium * min(horizon, 100))
    if not 0 < found.high - found.low < 4 * slack < math.inf:
        return found
    short = float(f"{found.high + slack:.10g}")
    return found._replace(estimate=short if 0 <= short - found.high <= slack else found.high, high=found.high + slack)


def _tolerance(curve: Curve) -> float:
    """The share of the capital to which a bracket need be narrowed."""
    if _is_stepwise(curve.outer.model):  # a step must be pinned
        return 1e-13
    if curve.outer.model.period_terms is not None:  # digits are cheap there, within a horizon too
        return curve.outer.rtol or 1e-9
    return curve.outer.rtol or (1e-13 if curve.horizon == math.inf else 1e-6)


def _accuracy(curve: Curve) -> float | None:
    """The `rtol` of ψ near a target. The usual absolute error would leave a tiny target no digits."""
    if curve.outer.rtol is not None:
        return max(curve.outer.rtol / 4, 1e-9)
    return 1e-6 if curve.least_target < TINY_TARGET else None


def _narrowed(curve: Curve, targets: Array) -> list[Bracket]:
    earlier, tolerance = np.full(len(targets), math.inf), _tolerance(curve)
    is_rough = curve.horizon < math.inf and not curve.is_dear
    for _ in range(ROUNDS):
        brackets = [curve.bracket(target) for target in targets]
        widths = np.array([curve.width(each) for each in brackets])
        open_ = [
            each
            for each, width, before in zip(brackets, widths, earlier, strict=True)
            if tolerance * each.estimate + (0 if is_rough else STALLED * each.explained) < width < before / 2
        ]
        if not open_:
            break
        if is_rough:
            curve.forget_inside(open_)
        curve.probe(np.concatenate([_trials(curve, each) for each in open_]), _accuracy(curve))
        earlier, is_rough = widths, False
    return brackets


def find_capitals(outer: DerivedQuestion, horizon: float, targets: Array) -> Array:
    """Rows: the capital for each target, and the least and the most that it can be."""
    curve, model = Curve(outer, horizon, targets.min()), outer.model
    _follow_out(curve)
    brackets = _narrowed(curve, targets)
    if model.period_claims is None and _is_stepwise(model):
        brackets = [_at_jump(model, horizon, each) for each in brackets]
    found = np.array([(each.estimate, each.low, each.high) for each in brackets]).T
    if model.period_claims is not None:  # ψ falls only at whole multiples of the premium
        return model.premium * np.ceil(found / model.premium * (1 - 1e-10) - 1e-10).clip(0) + 0.0
    return found
