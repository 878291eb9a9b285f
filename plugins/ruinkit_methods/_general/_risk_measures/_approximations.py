"""The classical approximations to a total, from its mean, standard deviation and skewness γ.

Each gives the measure of the standardised total. Below, z is the normal quantile at p, and φ the normal density.
"""

import math
from typing import NamedTuple

import attrs
import numpy as np
from scipy import special

import ruinkit as rk
from ruinkit.numerics import EPS, Array

from . import RISK_MEASURES, is_tail_mean

RESOLVED = 1000 * EPS
"""A central moment is a difference of raw ones. Below this share of them it has fewer than three digits."""
LEAST_SKEWNESS = 1e-5
"""A smaller one may be the rounding of none, and takes a gamma law of a shape above 4e10."""


class Shape(NamedTuple):
    mean: float
    deviation: float
    skewness: float

    def answer(self, standardised: Array) -> rk.Answer:
        return rk.Answer(self.mean + self.deviation * standardised)


def _shape(law: rk.Law, order: int) -> Shape:
    """From the moments up to `order`. For 2 the skewness is taken as 0."""
    moments = [law.moment(k) for k in range(order + 1)]
    if math.inf in moments:
        raise rk.NotApplicableError(f"the law has no moment of order {moments.index(math.inf)}")
    mean = moments[1]
    variation = math.sqrt(max(moments[2] / mean**2 - 1, 0.0)) if mean else 0.0
    if variation**order < RESOLVED:
        raise rk.NotApplicableError("the law varies too little for its moments to show")
    skewness = (moments[3] / mean**3 - 1 - 3 * variation**2) / variation**3 if order == 3 else 0.0
    return Shape(mean, mean * variation, skewness)


def _normal_power(query: rk.Query, order: int) -> rk.Answer:
    shape, p = _shape(query.law, order), query.argument("p")
    z, gamma = special.ndtri(p), shape.skewness
    if (gamma * z <= -3).any():
        raise rk.NotApplicableError("the law is so skewed that the approximate quantile falls as p rises")
    if is_tail_mean(query):
        return shape.answer(np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi) / (1 - p) * (1 + gamma * z / 6))
    return shape.answer(z + gamma * (z**2 - 1) / 6)


@attrs.frozen
class NormalApproximation(rk.Method):
    """The normal law with the same mean and variance: z, and `φ(z) / (1 - p)` for the tail.

    z is the normal quantile at p, and φ the normal density. It answers `value_at_risk` and `tail_value_at_risk`, and
    needs two moments. This total has the mean 100 and the variance 200, and its true value at risk is 139.2.

    >>> total = rk.Compound(rk.Exponential(rate=1), counts=rk.Poisson(mean=100))
    >>> print(f"{rk.value_at_risk(total, 0.995, method=rk.NormalApproximation()).value:.1f}")
    136.4
    """

    name = "normal"
    kind = "approximation"
    reference = "the central limit theorem"
    quantities = RISK_MEASURES

    def refusal(self, query: rk.Query) -> None:
        self.solve(query)

    def solve(self, query: rk.Query) -> rk.Answer:
        return _normal_power(query, 2)


@attrs.frozen
class NormalPower(rk.Method):
    """The normal quantile, corrected for the skewness γ.

    With z the normal quantile at p and φ the normal density, the standardised value at risk is `z + γ (z² - 1) / 6`,
    and its mean above p is `φ(z) (1 + γ z / 6) / (1 - p)`. It needs three moments, and `γ z > -3`. The true value at
    risk here is 139.2.

    >>> total = rk.Compound(rk.Exponential(rate=1), counts=rk.Poisson(mean=100))
    >>> print(f"{rk.value_at_risk(total, 0.995, method=rk.NormalPower()).value:.1f}")
    139.2
    """

    name = "normal_power"
    kind = "approximation"
    reference = "the Cornish-Fisher expansion, as far as the skewness"
    quantities = RISK_MEASURES

    def refusal(self, query: rk.Query) -> None:
        self.solve(query)

    def solve(self, query: rk.Query) -> rk.Answer:
        return _normal_power(query, 3)


@attrs.frozen
class TranslatedGamma(rk.Method):
    """A gamma law of the shape `4 / γ²`, scaled and shifted to the same mean and variance.

    γ is the skewness, which must be positive. It answers `value_at_risk` and `tail_value_at_risk`. The true value at
    risk here is 139.2.

    >>> total = rk.Compound(rk.Exponential(rate=1), counts=rk.Poisson(mean=100))
    >>> print(f"{rk.value_at_risk(total, 0.995, method=rk.TranslatedGamma()).value:.1f}")
    139.2
    """

    name = "translated_gamma"
    kind = "approximation"
    reference = "a shifted gamma law with the same three moments"
    quantities = RISK_MEASURES

    def refusal(self, query: rk.Query) -> str | None:
        return "it needs a positive skewness" if _shape(query.law, 3).skewness < LEAST_SKEWNESS else None

    def solve(self, query: rk.Query) -> rk.Answer:
        shape, p = _shape(query.law, 3), query.argument("p")
        alpha = 4 / shape.skewness**2
        measure = special.gammaincinv(alpha, p)
        if is_tail_mean(query):  # in the form with the excess, which a quantile that underflows does no harm
            excess = alpha * special.gammaincc(alpha + 1, measure) - measure * special.gammaincc(alpha, measure)
            measure = measure + excess / (1 - p)
        return shape.answer((measure - alpha) / math.sqrt(alpha))
