"""The classical model, and the same with a diffusion.

The surplus is `u + c t - S(t) + σ W(t)`, where S is compound Poisson with rate λ. With D = σ² / 2 and Ŝ the
transform of the claims' survival function, its Laplace exponent is `κ(s) = s (D s + c - λ Ŝ(s))`.
"""

import attrs
import numpy as np

import ruinkit as rk
from ruinkit import fields
from ruinkit.numerics import Array

from ._roots import root_below


@attrs.frozen
class CompoundPoisson(rk.Process):
    rate: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    @property
    def claim_rate(self) -> float:
        return self.rate

    @property
    def poisson_rate(self) -> float:
        return self.rate

    def _slope(self, s: float) -> float:
        """κ(s) / s."""
        return self.volatility**2 / 2 * s + self.premium - self.rate * float(self.claims.sf_transform(s))

    def lundberg(self, r: float) -> float:
        return -self._slope(-r)

    def ladder(self, delta: float = 0.0) -> rk.Ladder:
        half_variance, root = self.volatility**2 / 2, 0.0
        if delta or self.drift < 0:
            root = root_below(lambda s: self._slope(s) - delta / s, (self.rate + delta) / self.premium)
        speed = self.premium + half_variance * root
        defect = (delta / root if root else max(self.drift, 0.0)) / speed
        creep = speed / half_variance if half_variance else None
        return rk.Ladder(self.claims, rate=self.rate / speed, roots=[root], weights=[1], defect=defect, creep=creep)

    def gain_cumulants(self, t: Array, order: int) -> Array:
        rates = [
            0.0,
            self.drift,
            *((-1) ** k * self.rate * self.claims.moment(k) for k in range(2, order + 1)),
        ]
        if order > 1:
            rates[2] += self.volatility**2
        return np.outer(rates, t)


@attrs.frozen
class Classical(CompoundPoisson):
    """The Cramér-Lundberg model: claims arrive as a Poisson process of the given `rate`."""


@attrs.frozen
class Perturbed(CompoundPoisson):
    """The classical model plus `sigma` times a Wiener process (Seixas 2012, chapter 1)."""

    sigma: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.non_negative)

    @property
    def volatility(self) -> float:
        return self.sigma
