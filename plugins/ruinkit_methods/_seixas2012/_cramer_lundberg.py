"""What follows from the adjustment coefficient R: Lundberg's bound, the asymptote, and Tijms' correction of it.

By the key renewal theorem, `m(u) ~ C exp(-R u)`, where C is the integral of `exp(R x) z(x)` over that of
`x exp(R x) k(x)` (Seixas 2012, (1.18) to (1.20)).
"""

import math

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS

from .._shared._markov import is_additive, lundberg_constant
from .._shared._needs import ULTIMATE, ladder_of


def asymptote(model: rk.Process, cause: str | None = None) -> tuple[float, float]:
    """C and R."""
    ladder, decay = ladder_of(model), rk.adjustment_coefficient(model)
    creep = ladder.creep or math.inf
    # The denominator is a derivative of the ladder's transform, found by Cauchy's formula.
    room = min(decay, creep - decay, (model.claims.mgf_abscissa or math.inf) - decay) / 8
    if room < 1e-9 * decay:
        raise rk.NotApplicableError("the adjustment coefficient is within rounding of a singularity")
    turns = np.exp(2j * np.pi * (np.arange(16) + 0.5) / 16)
    slope = -float((ladder.transform(room * turns - decay) / turns).mean().real) / room
    whole, creeping = ladder.defect / (decay * (1 - decay / creep)), 1 / (creep - decay)
    return {None: whole, "oscillation": creeping, "claim": whole - creeping}[cause] / slope, decay


@attrs.frozen
class Lundberg(rk.Method):
    """Lundberg's inequality, ψ(u) ≤ exp(-R u). The value is that upper bound, and there is no lower one.

    Where a chain of phases sets the claims, the bound has a constant factor.

    Here R is 0.2, and the true values are 0.8 times the bound.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.ruin_probability(model, [0, 5], method=rk.Lundberg()).value.round(6)
    array([1.      , 0.367879])
    """

    name = "lundberg"
    kind = "bounds"
    reference = "Seixas (2012), Theorem 4"

    def serves(self, model: rk.Process) -> bool:
        return is_additive(model)

    def refusal(self, query: rk.Query) -> str | None:
        model = query.model
        rk.adjustment_coefficient(model)
        if model.volatility and model.markov_additive is None and model.ladder() is None:
            return "a diffusion can ruin in the middle of a wait, and the bound is not known for these waits"
        return None

    def solve(self, query: rk.Query) -> rk.Answer:
        decay, form = rk.adjustment_coefficient(query.model), query.model.markov_additive
        constant = 1.0
        if form is not None:  # any lower rate gives a bound too, so R gives up what the rounding of the drift may add
            decay *= max(1 - 16 * EPS * form.premium / form.drift, 0.5)
            constant = min(lundberg_constant(form, decay), 1e300)
        bound = np.maximum(np.exp(math.log(constant) - decay * query.u), 1e-300)
        return rk.Answer(bound, upper=bound)


@attrs.frozen
class CramerLundberg(rk.Method):
    """The asymptote `C exp(-R u)` for light tails, with a constant for each cause.

    R is the adjustment coefficient. The true values follow it here, and it nears them as u grows.

    >>> model = rk.Classical(rk.Gamma(shape=2.5, rate=2.5), rate=1, loading=0.1)
    >>> rk.ruin_probability(model, [0, 1, 20], method=rk.CramerLundberg()).value.round(4)
    array([0.9221, 0.8083, 0.0663])
    >>> rk.ruin_probability(model, [0, 1, 20]).value.round(4)
    array([0.9091, 0.8079, 0.0663])
    """

    name = "cramer_lundberg"
    kind = "approximation"
    reference = "Seixas (2012), (1.18) to (1.20)"
    quantities = ULTIMATE

    def refusal(self, query: rk.Query) -> None:
        asymptote(query.model)

    def solve(self, query: rk.Query) -> rk.Answer:
        constant, decay = asymptote(query.model, query.cause)
        return rk.Answer(constant * np.exp(-decay * query.u))


def _tijms(model: rk.Process) -> tuple[float, float, float, float]:
    """C, R, A and S."""
    (constant, decay), ladder = asymptote(model), ladder_of(model)
    at_zero = 1.0 if ladder.creep else 1 - ladder.defect
    mean = rk.max_loss_moment(model, 1)
    weight, area = at_zero - constant, mean - constant / decay
    if abs(weight) < 1e-9 and abs(area) < 1e-9 * mean:  # the first term is exact, and S is 0 / 0
        return constant, decay, 0.0, decay
    if weight * area <= 0:
        raise rk.NotApplicableError("the fitted rate S of its second term is not positive")
    return constant, decay, weight, weight / area


@attrs.frozen
class Tijms(rk.Method):
    """The asymptote plus `A exp(-S u)`, chosen so that ψ(0) and the mean maximal loss are right.

    It needs an adjustment coefficient, and a positive fitted S. The true values follow it here.

    >>> model = rk.Classical(rk.Gamma(shape=2.5, rate=2.5), rate=1, loading=0.1)
    >>> rk.ruin_probability(model, [0, 1, 20], method=rk.Tijms()).value.round(4)
    array([0.9091, 0.8079, 0.0663])
    >>> rk.ruin_probability(model, [0, 1, 20]).value.round(4)
    array([0.9091, 0.8079, 0.0663])
    """

    name = "tijms"
    kind = "approximation"
    reference = "Seixas (2012), section 2.4"

    def refusal(self, query: rk.Query) -> None:
        _tijms(query.model)

    def solve(self, query: rk.Query) -> rk.Answer:
        constant, decay, weight, rate = _tijms(query.model)
        return rk.Answer(constant * np.exp(-decay * query.u) + weight * np.exp(-rate * query.u))
