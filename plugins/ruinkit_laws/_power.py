"""The Pareto laws."""

import math

import attrs
import numpy as np
from scipy import special

from ruinkit import fields
from ruinkit.numerics import Array

from ._base import Formulas


class PowerTail(Formulas):
    @property
    def mgf_abscissa(self) -> float:
        return 0.0


def _growth(power: float, span: Array) -> Array:
    """The integral of `exp(power t)` from 0 to `span`."""
    return np.expm1(power * span) / power if power else span


@attrs.frozen
class Pareto(PowerTail):
    """Survival function `(scale / (scale + x)) ** shape`, also called Lomax or Pareto II.

    Parameters:
        shape: the tail's index, above 0. Moments exist below this order.
        scale: the unit of the amounts, above 0.

    The mean here is `scale / (shape - 1)`, and there is no variance.

    >>> law = rk.Pareto(shape=2, scale=1)
    >>> np.round([law.sf(1), law.mean, law.moment(2)], 6)
    array([0.25, 1.  ,  inf])
    """

    shape: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    scale: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    def _sf(self, x: Array) -> Array:
        return np.exp(self._log_sf(x))

    def _log_sf(self, x: Array) -> Array:
        return -self.shape * np.log1p(x / self.scale)

    def _log_pdf(self, x: Array) -> Array:
        return math.log(self.shape) - np.log(self.scale + x) + self._log_sf(x)

    def _cdf(self, x: Array) -> Array:
        return -np.expm1(self._log_sf(x))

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
    """Survival function `(minimum / x) ** shape` above the minimum, also called Pareto I.

    Parameters:
        shape: the tail's index, above 0. Moments exist below this order.
        minimum: the least amount, above 0.

    The mean is `shape * minimum / (shape - 1)`.

    >>> law = rk.SingleParameterPareto(shape=2, minimum=10)
    >>> np.round([law.sf(20), law.mean], 6)
    array([ 0.25, 20.  ])
    """

    shape: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    minimum: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    def _span(self, x: Array) -> Array:
        return np.log1p(np.maximum(x - self.minimum, 0) / self.minimum)

    def _sf(self, x: Array) -> Array:
        return np.exp(self._log_sf(x))

    def _log_sf(self, x: Array) -> Array:
        return -self.shape * self._span(x)

    def _log_pdf(self, x: Array) -> Array:
        return np.where(x < self.minimum, -math.inf, np.log(self.shape / x) + self._log_sf(x))

    def _cdf(self, x: Array) -> Array:
        return -np.expm1(self._log_sf(x))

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
class ExtremeValuePareto(Formulas):
    """The generalised Pareto law of extreme value theory: survival function `(1 + shape x / scale) ** (-1 / shape)`.

    A `shape` of 0 gives the exponential law, and a negative one ends at `scale / -shape`.

    Parameters:
        shape: the extreme value index ξ, of either sign. If it is positive, moments exist below the order `1 / shape`.
        scale: the unit of the amounts, above 0.

    The mean is `scale / (1 - shape)`.

    >>> law = rk.ExtremeValuePareto(shape=0.5, scale=1)
    >>> np.round([law.sf(2), law.mean], 6)
    array([0.25, 2.  ])
    """

    shape: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.finite)
    scale: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    def _hazard(self, x: Array) -> Array:
        return np.log1p(np.maximum(self.shape * x / self.scale, -1)) / self.shape if self.shape else x / self.scale

    def _sf(self, x: Array) -> Array:
        return np.exp(-self._hazard(x))

    def _cdf(self, x: Array) -> Array:
        return -np.expm1(-self._hazard(x))

    def _pdf(self, x: Array) -> Array:
        return np.exp(self._log_pdf(x))

    def _log_sf(self, x: Array) -> Array:
        return -self._hazard(x)

    def _log_pdf(self, x: Array) -> Array:
        hazard = self._hazard(x)
        return np.where(hazard < math.inf, -(1 + self.shape) * hazard - math.log(self.scale), -math.inf)

    def _quantile(self, p: Array) -> Array:
        return self.scale * _growth(self.shape, -np.log1p(-p))

    def _moment(self, order: float) -> float:
        if order * self.shape >= 1:
            return math.inf
        if order % 1 or order > 100:
            return super()._moment(order)
        return math.prod(k * self.scale / (1 - k * self.shape) for k in range(1, int(order) + 1))

    def _limited_mean(self, x: Array) -> Array:
        return self.scale * _growth(self.shape - 1, self._hazard(x))

    def _stop_loss(self, x: Array) -> Array:
        return self.mean * np.exp((self.shape - 1) * self._hazard(x))

    @property
    def kinks(self) -> Array:
        return np.array([-self.scale / self.shape] if self.shape < 0 else [])

    @property
    def mgf_abscissa(self) -> float:
        return 0.0 if self.shape > 0 else math.inf if self.shape else 1 / self.scale

    @property
    def phase_type(self) -> tuple[Array, Array] | None:
        return None if self.shape else (np.ones(1), np.array([[-1 / self.scale]]))
