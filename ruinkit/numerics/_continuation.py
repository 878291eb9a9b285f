"""A falling function beyond the point where floating point last shows it."""

import math
from collections.abc import Callable

import attrs
import numpy as np
from scipy import special

from ._adapt import resolve
from ._arrays import EPS, Array
from ._piecewise import Piecewise

UNDERFLOW = 1e-290
"""The noise of a function that keeps all its digits for as long as floating point can."""


class Continuation:
    """S goes on from `end` as a power of x. With no `noise`, it ends there."""

    def __init__(self, function: Callable[[Array], Array], end: float, noise: float) -> None:
        self._function, self.end, self.noise = function, end, noise
        # The decay over the last two octaves gives the power, and their difference gives its error.
        far, near, last = function(end * np.array([0.25, 0.5, 1.0])) if noise else (1, 1, 0)
        self.last = float(last)
        """S at `end`."""
        self.power, self._power_error, self.decay = math.inf, 0.0, math.inf
        if last:
            self.power, earlier = math.log2(near / last), math.log2(far / near)
            rounding = EPS * self.power + (noise / last if noise > UNDERFLOW else 0.0)
            self._power_error = abs(self.power - earlier) + 4 * rounding
            is_exponential = self.power > 1.9 * earlier  # its power then doubles with each octave
            self.decay = 2 * math.log(2) * self.power / end if is_exponential else 0.0

    def integral(self, x: Array, order: float) -> Array:
        """The integral of `order t**(order - 1) S(t)` over t above `x`, which is at least `end`."""
        if not self.last:
            return np.zeros_like(x)
        if self.decay and self.power < order + 1:  # a light tail has every moment, so it goes on as an exponential
            rate = 10 * math.log(float(self._function(np.array([0.9 * self.end]))[0]) / self.last) / self.end
            size = math.log(self.last) + rate * self.end + math.lgamma(order + 1) - order * math.log(rate)
            return math.exp(min(size, 709)) * special.gammaincc(order, rate * x)
        if self.power - order <= min(2 * self._power_error, 1e-3) + 1e-12:
            return np.full_like(x, math.inf)
        logarithm = math.log(self.last) + order * np.log(x) - self.power * np.log(x / self.end)
        with np.errstate(over="ignore"):
            return np.exp(logarithm) * order / (self.power - order)

    def integral_error(self, x: Array, order: float) -> Array:
        """The absolute error of `integral`, where that is finite."""
        beyond = self.integral(x, order)
        if not self.last or not np.isfinite(beyond).all():
            return np.zeros_like(beyond)
        # The power drifts by its error an octave, over the 1 / (power - order) e-folds that carry the integral.
        reach = 1 / max(self.power - order, 1.0 if self.decay else 0.0) + np.log(x / self.end)
        return beyond * np.minimum(self._power_error * reach * (1 + 2 * reach), 1.0 + order * reach)

    def relative_error(self, x: Array) -> Array:
        """Of S and its slope at x, from the noise in its values and the error of the power beyond `end`."""
        folds = np.log(np.maximum(x / self.end, 1))
        noise = 8 * self.noise / np.maximum(self._function(np.minimum(x, self.end)), self.last)
        return noise + np.minimum(self._power_error * (1 + folds) ** 2, 1 + folds) * (folds > 0)

    def logarithm(self, x: Array) -> Array:
        """The logarithm of S, as a power of x beyond `end` if its values have faded into noise there."""
        with np.errstate(divide="ignore"):
            if not self.last:
                return np.log(self._function(x))
            return np.log(self._function(np.minimum(x, self.end))) - self.power * np.log(np.maximum(x / self.end, 1))

    def table(self, edges: Array, length: float) -> Piecewise:
        """A table of S that goes on beyond `end`, where its error grows with the error of the power."""
        edges = np.union1d(edges, [self.end])
        noise = 8 * self.noise
        table = resolve(lambda x: np.exp(self.logarithm(x)), edges, length, atol=lambda e: noise * (e[:-1] < self.end))
        share = np.where(table.edges[1:] > self.end, self.relative_error(table.edges[1:]), 0.0)
        return attrs.evolve(table, error=table.error + share * np.abs(table.coefficients).sum(0))
