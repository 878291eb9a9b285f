"""The classical model, with exponential capital injections at Poisson times.

With injections at the rate ν and of mean 1 / η, Lundberg's equation is `c s - λ s Ŝ(s) + ν s / (η - s) = δ`.
It has a root ρ₀ below η and a root ρ₁ above, and the ladder heights are `(λ / c) (T_ρ₀ f + (η - ρ₁) T_ρ₁ T_ρ₀ f)`.
"""

import attrs
import numpy as np

import ruinkit as rk
from ruinkit import fields
from ruinkit.numerics import bracketed_root


@attrs.frozen
class Injections(rk.Process):
    """Claims arrive at `rate`, and injections at `injection_rate`. The loading is on the claims alone."""

    rate: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    injection_rate: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    injection_mean: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    @property
    def claim_rate(self) -> float:
        return self.rate

    @property
    def drift(self) -> float:
        return super().drift + self.injection_rate * self.injection_mean

    def jumps(self, shape: tuple[int, ...], rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        total = self.rate + self.injection_rate
        is_claim = rng.random(shape) < self.rate / total
        amounts = np.where(is_claim, self.claims.draw(shape, rng), -rng.exponential(self.injection_mean, shape))
        return rng.exponential(1 / total, shape), amounts

    def ladder(self, delta: float = 0.0) -> rk.Ladder:
        c, nu, eta = self.premium, self.injection_rate, 1 / self.injection_mean

        def lundberg(s: float) -> float:  # times (η - s) / s, which clears the pole and the root at 0
            return (c - self.rate * float(self.claims.sf_transform(s)) - delta / s) * (eta - s) + nu

        low = bracketed_root(lundberg, 1e-100 * eta, eta) if delta or self.drift < 0 else 0.0
        high = bracketed_root(lundberg, eta, eta + 2 * (self.rate + nu + delta) / c)
        defect = (delta / low if low else self.drift) * eta / (c * high)
        rate = self.rate / c
        return rk.Ladder(self.claims, rate=rate, roots=[low, high], weights=[1, (eta - high) / rate], defect=defect)


@rk.hookimpl
def ruinkit_processes() -> list[type[rk.Process]]:
    return [Injections]
