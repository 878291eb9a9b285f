"""The scale function W in a form that neither overflows nor cancels.

Let ρ be the largest root of `κ(s) = δ`, D half the variance of the diffusion, and k the density of the discounted
ladder heights. With `speed = c + D ρ`,

    κ(s) - δ = (s - ρ) (speed + D s) (1 - k̂(s)).

So the damped function `w(u) = exp(-ρu) W(u)` has the slope `exp(-ρu) v(u) / speed`, where v is the renewal density
of the heights. It starts at `1 / c`, or at 0 under a diffusion, and `W′ = exp(ρu) (ρw + w′)`. No term is negative.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, TINY, Array

LEVEL_AFTER = 42.0
"""`w′ / w` is at most `ρ / (exp(ρu) - 1)`, so from this value of ρu on, w is constant to far less than rounding."""
LOST = 0.25
"""The errors are of first order. With a relative one above this, as far out under no drift, they bound nothing."""


class Estimate(NamedTuple):
    value: Array
    error: Array


class Damped(NamedTuple):
    """w, and its derivative from the right."""

    height: Estimate
    slope: Estimate


@attrs.frozen(eq=False, slots=False)
class Discounted:
    """A model at one force of interest."""

    model: rk.Process
    delta: float

    @cached_property
    def ladder(self) -> rk.Ladder:
        ladder = self.model.ladder(self.delta)
        assert ladder is not None
        return ladder

    @property
    def root(self) -> float:
        return self.ladder.roots[0].real

    @property
    def speed(self) -> float:
        return self.model.premium + self.model.volatility**2 / 2 * self.root

    @property
    def at_zero(self) -> float:
        """W(0)."""
        return 0.0 if self.ladder.creep else 1 / self.speed

    @cached_property
    def first_growth(self) -> Estimate:
        """`W′(0) / W(0)` with no diffusion: the rate at which a surplus of 0 is ruined or discounted, over c."""
        claims, rate = self.model.claims, self.model.claim_rate
        growth = (rate * claims.sf(0.0) + self.delta) / self.speed
        return Estimate(growth, rate * claims.sf_error(0.0) / self.speed + (self.ladder.relative_error + EPS) * growth)

    @property
    def level_from(self) -> float:
        """The surplus beyond which w need not be found."""
        return LEVEL_AFTER / self.root if self.root else math.inf


class Scale(ABC):
    """What a method has found of w, on `[0, upto]`. If that ends at `level_from`, it serves every surplus."""

    problem: Discounted
    upto: float

    @abstractmethod
    def damped(self, u: Array) -> Damped:
        """At surpluses up to `upto`."""

    @property
    @abstractmethod
    def edges(self) -> Array:
        """A mesh of `[0, upto]`, on each panel of which a polynomial resolves W′."""

    @property
    @abstractmethod
    def mass_error(self) -> float:
        """How far the heights' mass may be from 1 less their defect. It shows how well ρ solves its equation."""

    def root_error(self, height: Array) -> Array:
        """The error of the rate at which W grows, up to a surplus where w has this height.

        The computed ρ is the exact root for a δ that is off by `ρ speed mass_error`, and the derivative of `W′ / W`
        in δ is at most w. The rest is the rounding of ρu.
        """
        return self.problem.root * (self.problem.speed * self.mass_error * height + 2 * EPS)

    def at(self, u: Array) -> Damped:
        """At any surplus that it serves."""
        found = self.damped(np.minimum(u, self.problem.level_from))
        is_lost = (found.height.error > LOST * found.height.value) & (u > self.problem.ladder.scale)
        return Damped(*(Estimate(value, np.where(is_lost, math.inf, error)) for value, error in found))

    def undamped(self, u: Array, damped: Estimate, height: Array) -> Estimate:
        """`exp(ρu)` times an estimate, for u of either sign. `height` is the largest w on the way."""
        with np.errstate(over="ignore", invalid="ignore"):
            half = np.exp(self.problem.root * u / 2)  # the product may be in range when the whole factor is not
            value = damped.value * half * half
            of_factor = np.expm1(np.where(value == 0, 0.0, self.root_error(height) * np.abs(u))) + 2 * EPS
            error = damped.error * half * half + np.abs(value) * of_factor + TINY
        return Estimate(value, np.where(np.isnan(error), math.inf, error))

    def damped_derivative(self, found: Damped) -> Estimate:
        """`exp(-ρu) W′(u)`."""
        (height, slope), root = found, self.problem.root
        if not root:
            return slope
        error = root * height.error + slope.error + self.root_error(height.value) * height.value
        return Estimate(root * height.value + slope.value, error)

    def derivative(self, u: Array) -> Estimate:
        """W′, from the right."""
        found = self.at(u)
        return self.undamped(u, self.damped_derivative(found), found.height.value)


Solver = Callable[[Discounted, float], Scale]
"""It finds the scale function up to a surplus."""
