"""The scale function W in a form that neither overflows nor cancels.

Let ρ be the largest root of `κ(s) = δ`, D half the variance of the diffusion, and k the density of the discounted
ladder heights. With `speed = c + D ρ`,

    κ(s) - δ = (s - ρ) (speed + D s) (1 - k̂(s)).

So the damped function `w(u) = exp(-ρu) W(u)` has the slope `exp(-ρu) v(u) / speed`, where v is the renewal density
of the heights. It starts at `1 / c`, or at 0 under a diffusion, and `W′ = exp(ρu) (ρw + w′)`. No term is negative.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array

LEVEL_AFTER = 42.0
"""`w′ / w` is at most `ρ / (exp(ρu) - 1)`, so from this value of ρu on, w is constant to far less than rounding."""


class Estimate(NamedTuple):
    value: Array
    error: Array

    @property
    def relative_error(self) -> Array:
        """It is infinite where a value of 0 is in doubt."""
        with np.errstate(divide="ignore", over="ignore"):
            return self.error / np.where(self.error > 0, np.abs(self.value), 1.0)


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
        in δ is at most w.
        """
        return self.problem.root * (self.problem.speed * self.mass_error * height + 2 * EPS)

    def at(self, u: Array) -> Damped:
        return self.damped(np.minimum(u, self.problem.level_from))

    def undamped(self, u: Array, damped: Estimate, height: Array) -> Estimate:
        """`exp(ρu)` times an estimate, for u of either sign. `height` is the largest w on the way."""
        with np.errstate(over="ignore", invalid="ignore"):
            half = np.exp(self.problem.root * u / 2)  # the product may be in range when the whole factor is not
            value, error = (np.where(each > 0, each * half * half, 0.0) for each in damped)
            # Rounding of the exponent is in `root_error`.
            moved = np.where(value > 0, value * (np.expm1(self.root_error(height) * np.abs(u)) + 2 * EPS), 0.0)
        return Estimate(value, error + moved)

    def damped_derivative(self, found: Damped) -> Estimate:
        """`exp(-ρu) W′(u)`."""
        (height, slope), root = found, self.problem.root
        error = root * height.error + slope.error + self.root_error(height.value) * height.value
        return Estimate(root * height.value + slope.value, error)

    def derivative(self, u: Array) -> Estimate:
        """W′, from the right."""
        found = self.at(u)
        return self.undamped(u, self.damped_derivative(found), found.height.value)
