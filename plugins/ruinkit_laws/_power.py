"""Laws whose tails fall like a power of x."""

import math

import attrs
import numpy as np
from scipy import special

from ruinkit.numerics import Array

from ._base import Formulas, positive


class PowerTail(Formulas):
    @property
    def mgf_abscissa(self) -> float:
        return 0.0


def _growth(power: float, span: Array) -> Array:
    """The integral of `exp(power t)` from 0 to `span`."""
    return np.expm1(power * span) / power if power else span


@attrs.frozen
class Pareto(PowerTail):
    """Survival function `(scale / (scale + x)) ** shape`, also called Lomax or Pareto II."""

    shape: float = positive()
    scale: float = positive()

    def _sf(self, x: Array) -> Array:
        return np.exp(-self.shape * np.log1p(x / self.scale))

    def _cdf(self, x: Array) -> Array:
        return -np.expm1(-self.shape * np.log1p(x / self.scale))

    def _pdf(self, x: Array) -> Array:
        return self.shape / (self.scale + x) * self._sf(x)

    def _quantile(self, p: Array) -> Array:
        return self.scale * np.expm1(-np.log1p(-p) / self.shape)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return self.scale * rng.pareto(self.shape, shape)

    def _moment(self, order: float) -> float:
        if order >= self.shape:
            return math.inf
        if order == 1:
            return self.scale / (self.shape - 1)
        return np.power(self.scale, float(order)) * order * special.beta(order, self.shape - order)

    def _limited_mean(self, x: Array) -> Array:
        return self.scale * _growth(1 - self.shape, np.log1p(x / self.scale))

    def _stop_loss(self, x: Array) -> Array:
        return self.mean * np.exp((1 - self.shape) * np.log1p(x / self.scale))


@attrs.frozen
class SingleParameterPareto(PowerTail):
    """Survival function `(minimum / x) ** shape` above the minimum, also called Pareto I."""

    shape: float = positive()
    minimum: float = positive()

    def _span(self, x: Array) -> Array:
        return np.log1p(np.maximum(x - self.minimum, 0) / self.minimum)

    def _sf(self, x: Array) -> Array:
        return np.exp(-self.shape * self._span(x))

    def _cdf(self, x: Array) -> Array:
        return -np.expm1(-self.shape * self._span(x))

    def _pdf(self, x: Array) -> Array:
        return np.where(x < self.minimum, 0.0, self.shape / x * self._sf(x))

    def _quantile(self, p: Array) -> Array:
        return self.minimum * np.exp(-np.log1p(-p) / self.shape)

    def _moment(self, order: float) -> float:
        if order >= self.shape:
            return math.inf
        return np.power(self.minimum, float(order)) * self.shape / (self.shape - order)

    def _limited_mean(self, x: Array) -> Array:
        return np.minimum(x, self.minimum) + self.minimum * _growth(1 - self.shape, self._span(x))

    def _stop_loss(self, x: Array) -> Array:
        tail = self.minimum / (self.shape - 1) * np.exp((1 - self.shape) * self._span(x))
        return np.maximum(self.minimum - x, 0) + tail

    @property
    def kinks(self) -> Array:
        return np.array([self.minimum])


@attrs.frozen
class Burr(PowerTail):
    """Survival function `(1 + (x / scale) ** shape2) ** -shape1`."""

    shape1: float = positive()
    shape2: float = positive()
    scale: float = positive()

    def _span(self, x: Array) -> Array:
        power = (x / self.scale) ** self.shape2
        return np.where(power < 1e300, np.log1p(power), self.shape2 * (np.log(x) - math.log(self.scale)))

    def _sf(self, x: Array) -> Array:
        return np.exp(-self.shape1 * self._span(x))

    def _cdf(self, x: Array) -> Array:
        return -np.expm1(-self.shape1 * self._span(x))

    def _pdf(self, x: Array) -> Array:
        logarithm = special.xlogy(self.shape2 - 1, x / self.scale) - (self.shape1 + 1) * self._span(x)
        return self.shape1 * self.shape2 / self.scale * np.exp(logarithm)

    def _quantile(self, p: Array) -> Array:
        span = -np.log1p(-p) / self.shape1
        return self.scale * np.exp(span / self.shape2) * (-np.expm1(-span)) ** (1 / self.shape2)

    def _moment(self, order: float) -> float:
        power = order / self.shape2
        if power >= self.shape1:
            return math.inf
        return np.power(self.scale, float(order)) * power * special.beta(power, self.shape1 - power)

    def _share(self, x: Array) -> tuple[Array, Array]:
        """The shares of the mean that the integral of `sf` gathers below and above x."""
        a, b, span = 1 / self.shape2, self.shape1 - 1 / self.shape2, self._span(x)
        low, high = -np.expm1(-span), np.exp(-span)
        below = np.where(low < 0.5, special.betainc(a, b, low), special.betaincc(b, a, high))
        above = np.where(low < 0.5, special.betaincc(a, b, low), special.betainc(b, a, high))
        # Where the argument of the incomplete beta function underflows, its first term is exact.
        near, far = low < 1e-30, high < 1e-30
        first, last = x / self.mean, np.exp(-b * span) / (b * special.beta(a, b))
        return np.select([near, far], [first, 1 - last], below), np.select([near, far], [1 - first, last], above)

    def _limited_mean(self, x: Array) -> Array:
        return self.mean * self._share(x)[0] if self.mean < math.inf else super()._limited_mean(x)

    def _stop_loss(self, x: Array) -> Array:
        return self.mean * self._share(x)[1]
