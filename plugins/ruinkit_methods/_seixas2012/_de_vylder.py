"""De Vylder's approximation: a surplus with exponential claims and the same first moments.

Three moments are matched in the classical model, and four under a diffusion (Seixas 2012, section 2.1).
Money is in units of the mean claim.
"""

import math

import attrs
import numpy as np

import ruinkit as rk

from .._shared._needs import ULTIMATE, moments_of, need_profit, poisson_rate_of


def _fit(model: rk.Process) -> tuple[float, float, float, float]:
    """β, λ*, the drift, and D = σ*² / 2."""
    rate, unit = poisson_rate_of(model, diffusion=True), model.claims.mean
    p = moments_of(model.claims, 4 if model.volatility else 3)
    need_profit(model)
    if not model.volatility:
        beta = 3 * p[2] / p[3]
        return beta, rate * p[2] * beta**2 / 2, model.drift / unit, 0.0
    beta = 4 * p[3] / p[4]
    fitted_rate = rate * p[3] * beta**3 / 6
    variance = (model.volatility / unit) ** 2 + rate * (p[2] - 4 * p[3] ** 2 / (3 * p[4]))
    if variance <= 0:
        raise rk.NotApplicableError("the fitted variance of the diffusion is not positive")
    return beta, fitted_rate, model.drift / unit, variance / 2


@attrs.frozen
class DeVylder(rk.Method):
    """The exact values for exponential claims that match the first moments of the surplus.

    It needs Poisson arrivals, and three moments, or four under a diffusion. The true values follow it here.

    >>> model = rk.Classical(rk.Gamma(shape=2.5, rate=2.5), rate=1, loading=0.1)
    >>> rk.ruin_probability(model, [1, 20], method=rk.DeVylder()).value.round(4)
    array([0.8075, 0.0663])
    >>> rk.ruin_probability(model, [1, 20]).value.round(4)
    array([0.8079, 0.0663])
    """

    name = "de_vylder"
    kind = "approximation"
    reference = "Seixas (2012), section 2.1"
    quantities = ULTIMATE

    def refusal(self, query: rk.Query) -> None:
        _fit(query.model)

    def solve(self, query: rk.Query) -> rk.Answer:
        beta, rate, drift, half_variance = _fit(query.model)
        premium, u = drift + rate / beta, query.u / query.model.claims.mean
        if not half_variance:
            return rk.Answer(rate / (beta * premium) * np.exp(-beta * drift / premium * u))
        # The roots of D r + λ* / (β - r) = c*, in a form that does not cancel.
        middle = premium + half_variance * beta
        middle += math.sqrt((premium - half_variance * beta) ** 2 + 4 * half_variance * rate)
        r = np.array([2 * beta * drift / middle, middle / (2 * half_variance)])
        whole = (r - beta) / beta * r[::-1] / (r - r[::-1])
        creeping = whole * r * half_variance / drift
        weights = {None: whole, "oscillation": creeping, "claim": whole - creeping}[query.cause]
        return rk.Answer(weights @ np.exp(-np.outer(r, u)))
