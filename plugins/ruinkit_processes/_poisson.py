"""The classical model, and the same with a diffusion.

The surplus is `u + c t - S(t) + σ W(t)`, where S is compound Poisson with rate λ. With D = σ² / 2 and Ŝ the
transform of the claims' survival function, its Laplace exponent is `κ(s) = s (D s + c - λ Ŝ(s))`.
"""

from functools import cached_property

import attrs
import numpy as np

import ruinkit as rk
from ruinkit import fields
from ruinkit.numerics import Array

from ._complex_roots import complex_roots
from ._roots import root_below


@attrs.frozen
class CompoundPoisson(rk.Process):
    rate: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    @property
    def claim_rate(self) -> float:
        return self.rate

    @property
    def poisson_rate(self) -> float | None:
        return self.rate

    def _slope(self, s: float) -> float:
        """κ(s) / s."""
        return self.volatility**2 / 2 * s + self.premium - self.rate * float(self.claims.sf_transform(s))

    def lundberg_function(self, r: float) -> float | None:
        return -self._slope(-r)

    def ladder(self, delta: float = 0.0) -> rk.Ladder | None:
        return self._discounted(delta) if delta else self._undiscounted

    @cached_property
    def _undiscounted(self) -> rk.Ladder:
        return self._discounted(0.0)

    def _discounted(self, delta: float) -> rk.Ladder:
        half_variance, root, drift = self.volatility**2 / 2, 0.0, self.drift
        if delta or drift < 0:
            root = root_below(lambda s: self._slope(s) - delta / s, (self.rate + delta) / self.premium)
        speed = self.premium + half_variance * root
        defect = (delta / root if root else max(drift, 0.0)) / speed
        creep = speed / half_variance if half_variance else None
        return rk.Ladder(self.claims, rate=self.rate / speed, roots=[root], weights=[1], defect=defect, creep=creep)

    @property
    def waits(self) -> rk.Law:
        return rk.Exponential(rate=self.rate)

    def _solve_quadratic(self, linear: float, square: float, value: Array) -> Array:
        root = np.sqrt(linear**2 + 4 * square * value + 0j)
        return (root - linear) / (2 * square) if linear < 0 else 2 * value / (root + linear)

    def lundberg_roots(self, delta: Array) -> Array | None:
        if not len(delta):
            return np.empty((0, 1), complex)
        half_variance = self.volatility**2 / 2

        def miss(i: Array, s: Array) -> Array:
            return s * (half_variance * s + self.premium - self.rate * self.claims.sf_transform(s)) - delta[i]

        def iterate(s: Array, i: Array) -> Array:
            """A contraction towards the root, which is slow when the drift is small."""
            return self._solve_quadratic(
                self.premium, half_variance, delta[i] + self.rate * s * self.claims.sf_transform(s)
            )

        def search(i: Array, guess: Array, spread: float) -> Array:
            """Under a downward drift, the secant can stall against 0, so a root must also meet the equation."""
            found = complex_roots(lambda j, s: miss(i[j], s), guess * (1 + spread), guess)
            s = np.where(np.isnan(found), guess, found)
            return np.where(
                np.abs(miss(i, s)) <= 1e-6 * np.abs(delta[i]) + 1e-9 * self.premium * np.abs(s), found, np.nan
            )

        # The first guess takes κ as the parabola that fits it near the real root of a typical size.
        size = float(np.abs(delta).min())
        reals = np.ldexp((self.rate + size) / self.premium, np.arange(-60, 2))
        slopes = half_variance * reals + self.premium - self.rate * self.claims.sf_transform(reals)
        at = max(int(np.argmax(reals * slopes >= size)) - 1, 0)
        square = max((slopes[at + 1] - slopes[at]) / reals[at], 1e-12 * self.premium / reals[-1])
        guess, every = self._solve_quadratic(slopes[at] - square * reals[at], square, delta), np.arange(len(delta))
        guess = iterate(np.maximum(guess.real, 0) + 1j * guess.imag, every)
        roots = search(every, guess, 1e-3)
        if len(lost := np.flatnonzero(np.isnan(roots))):
            guess = guess[lost]
            for _ in range(200):
                guess = iterate(guess, lost)
            roots[lost] = search(lost, guess, 1e-6)
        return roots[:, None]

    def _exponent(self, s: Array, of_sf: Array) -> Array:
        """κ(s), as a column."""
        return (s * (self.volatility**2 / 2 * s + self.premium - self.rate * of_sf))[:, None]

    def ruin_transform(self, delta: Array, roots: Array, s: Array, of_sf: Array, cause: str | None) -> Array:
        half_variance, root = self.volatility**2 / 2, roots[:, 0]
        by_claim: Array | float = 0.0
        if cause != "oscillation":
            by_claim = half_variance * root + self.premium - delta / root - self.rate * of_sf[:, None]
        creeping = half_variance * (s[:, None] - root) if half_variance and cause != "claim" else 0.0
        return (by_claim + creeping) / (self._exponent(s, of_sf) - delta)

    def penalty_transform(
        self, delta: Array, roots: Array, s: Array, of_sf: Array, of_penalty: Array, at_roots: Array
    ) -> Array:
        return self.rate * (at_roots[:, 0] - of_penalty[:, None]) / (self._exponent(s, of_sf) - delta)

    def gain_cumulants(self, t: Array, order: int) -> Array | None:
        rates = [
            self.drift,
            *((-1) ** k * self.rate * self.claims.moment(k) for k in range(2, order + 1)),
        ]
        if order > 1:
            rates[1] += self.volatility**2
        return np.outer(rates, t)


@attrs.frozen
class Classical(CompoundPoisson):
    """The Cramér-Lundberg model: claims arrive as a Poisson process of the given `rate`.

    Parameters:
        claims: the law of each claim.
        rate: the expected number of claims in each unit of time, above 0.
        premium: the income for each unit of time. Give either this or `loading`.
        loading: the premium over the expected claims, less 1.

    For these exponential claims, ψ(u) is `0.8 exp(-0.2 u)`.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> model.premium
    1.25
    >>> rk.ruin_probability(model, [0, 5]).value.round(6)
    array([0.8     , 0.294304])
    """


@attrs.frozen
class Perturbed(CompoundPoisson):
    """The classical model plus `sigma` times a Wiener process (Seixas 2012, chapter 1).

    Parameters:
        claims: the law of each claim.
        rate: the expected number of claims in each unit of time, above 0.
        sigma: the standard deviation of the diffusion over one unit of time, from 0.
        premium: the income for each unit of time. Give either this or `loading`.
        loading: the premium over the expected claims, less 1.

    The diffusion ruins a surplus of 0 at once. From any other, ruin has two causes.

    >>> model = rk.Perturbed(rk.Exponential(rate=1), rate=1, sigma=1, loading=0.25)
    >>> rk.ruin_probability(model, [0, 5]).value.round(6)
    array([1.      , 0.422257])
    >>> rk.ruin_probability(model, [0, 5], cause="oscillation").value.round(6)
    array([1.      , 0.126018])
    """

    sigma: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.non_negative)

    @property
    def volatility(self) -> float:
        return self.sigma
