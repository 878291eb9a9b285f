"""The gamma family, with density `rate**shape x**(shape - 1) exp(-rate x) / Γ(shape)`."""

import math
from functools import cached_property
from typing import ClassVar

import attrs
import numpy as np
from scipy import special

from ruinkit import fields
from ruinkit.numerics import Array, log1p

from ._base import MAX_PHASES, Transforms, ratio

FRACTION_TERMS = 12
"""Terms of Legendre's continued fraction. Where it is used, each gains about two digits."""


class GammaFamily(Transforms):
    shape: float
    rate: float

    @property
    def mean(self) -> float:
        return self.shape / self.rate

    def _sf(self, x: Array) -> Array:
        return upper_gamma(self.shape, self.rate * x)

    def _cdf(self, x: Array) -> Array:
        return special.gammainc(self.shape, self.rate * x)

    def _pdf(self, x: Array) -> Array:
        return self.rate * np.exp(self._log_standard(x))

    def _log_standard(self, x: Array) -> Array:
        y = self.rate * x
        return special.xlogy(self.shape - 1, y) - y - special.gammaln(self.shape)

    def _log_pdf(self, x: Array) -> Array:
        return math.log(self.rate) + self._log_standard(x)

    def _log_sf(self, x: Array) -> Array:
        return log_upper_gamma(self.shape, self.rate * x)

    def _quantile(self, p: Array) -> Array:
        return special.gammaincinv(self.shape, p) / self.rate

    def _moment(self, order: float) -> float:
        if order == 1:
            return self.shape / self.rate
        return special.poch(self.shape, order) * np.power(self.rate, -float(order))

    def _limited_mean(self, x: Array) -> Array:
        return self.mean * special.gammainc(self.shape + 1, self.rate * x) + x * self._sf(x)

    def _stop_loss(self, x: Array) -> Array:
        return self.mean * upper_gamma(self.shape + 1, self.rate * x) - x * self._sf(x)

    def _laplace(self, s: Array) -> Array:
        return np.exp(-self.shape * log1p(s / self.rate))

    def _sf_transform(self, s: Array) -> Array:
        return ratio(-np.expm1(-self.shape * log1p(s / self.rate)), s, self.mean)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return rng.gamma(self.shape, 1 / self.rate, shape)

    @property
    def mgf_abscissa(self) -> float:
        return self.rate

    @property
    def phase_type(self) -> tuple[Array, Array] | None:
        if self.shape % 1 or self.shape > MAX_PHASES:
            return None
        size = int(self.shape)
        initial, generator = np.zeros(size), np.zeros((size, size))
        initial[0], generator.flat[:: size + 1], generator.flat[1 :: size + 1] = 1, -self.rate, self.rate
        return initial, generator


def upper_gamma(shape: float, y: Array) -> Array:
    """The regularised upper incomplete gamma function. SciPy's is slow for small arguments."""
    if shape == 1:
        return np.exp(-y)
    small = y < 1.1
    result = np.ones_like(y)
    result[small] -= special.gammainc(shape, y[small])
    rest = ~small | (result < 0.05)
    result[rest] = special.gammaincc(shape, y[rest])
    return result


def log_upper_gamma(shape: float, y: Array) -> Array:
    """Its logarithm. Where the function underflows, y is far above the shape, and the continued fraction is short."""
    if shape == 1:
        return -y
    result = np.log(upper_gamma(shape, y))
    if (far := (result < -600) & (y > 1) & (y < math.inf)).any():
        y, fraction = y[far], np.zeros(1)
        for k in range(FRACTION_TERMS, 0, -1):
            fraction = k * (shape - k) / (y + 2 * k + 1 - shape + fraction)
        result[far] = shape * np.log(y) - y - special.gammaln(shape) - np.log(y + 1 - shape + fraction)
    return result


@attrs.frozen
class Gamma(GammaFamily):
    """Gamma claims with mean `shape / rate`. They are phase-type if the shape is whole.

    Parameters:
        shape: above 0. Below 1, the density is unbounded at 0.
        rate: the reciprocal of the scale, above 0.

    The mean here is `2.5 / 2`, and the variance `2.5 / 2**2`.

    >>> law = rk.Gamma(shape=2.5, rate=2)
    >>> np.round([law.mean, law.moment(2) - law.mean**2], 6)
    array([1.25 , 0.625])
    """

    shape: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    rate: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)


@attrs.frozen
class Erlang(GammaFamily):
    """The sum of `shape` exponential amounts, with mean `shape / rate`.

    Parameters:
        shape: how many are summed, a whole number from 1.
        rate: the rate of each, above 0.

    Here `sf(x)` is `(1 + x) exp(-x)`.

    >>> law = rk.Erlang(shape=2, rate=1)
    >>> np.round([law.mean, law.sf(1)], 6)
    array([2.      , 0.735759])
    """

    shape: int = attrs.field(kw_only=True, converter=fields.integer, validator=fields.whole(1, 10**9))
    rate: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)


@attrs.frozen
class Exponential(GammaFamily):
    """Exponential claims with mean `1 / rate`.

    Parameters:
        rate: the reciprocal of the mean, above 0.

    Here `sf(x)` is `exp(-x / 2)`.

    >>> law = rk.Exponential(rate=0.5)
    >>> np.round([law.mean, law.sf(2)], 6)
    array([2.      , 0.367879])
    """

    shape: ClassVar[float] = 1.0  # type: ignore[misc]
    rate: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    @cached_property
    def phase_type(self) -> tuple[Array, Array]:
        return np.array((1.0,)), np.array(-self.rate, ndmin=2)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return rng.exponential(1 / self.rate, shape)

    def _quantile(self, p: Array) -> Array:
        return -np.log1p(-p) / self.rate

    def _stop_loss(self, x: Array) -> Array:
        return self._sf(x) / self.rate

    def _sf_transform(self, s: Array) -> Array:
        return 1 / (self.rate + s)
