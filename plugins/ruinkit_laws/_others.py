"""The lognormal, inverse Gaussian and uniform laws, parametrised as in R."""

import math
from typing import Self

import attrs
import numpy as np
from scipy import special

from ruinkit import fields
from ruinkit.numerics import Array, rule

from ._base import Formulas, Transforms, exp, log_ratio, ratio

FAR_MEANLOG = 600
"""Beyond this, the median is at the edge of floating point, and formulas stay in logarithms."""


@attrs.frozen
class Lognormal(Formulas):
    """The logarithm of the amount is normal, with mean `meanlog` and standard deviation `sdlog`.

    Parameters:
        meanlog: any finite number. The median is `exp(meanlog)`.
        sdlog: above 0.

    The mean here is `exp(1 / 2)`, and the median is 1.

    >>> law = rk.Lognormal(meanlog=0, sdlog=1)
    >>> np.round([law.mean, law.quantile(0.5)], 6)
    array([1.648721, 1.      ])
    """

    meanlog: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.finite)
    sdlog: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    def _score(self, x: Array) -> Array:
        if abs(self.meanlog) > FAR_MEANLOG:
            return (np.log(x) - self.meanlog) / self.sdlog
        return log_ratio(x, exp(self.meanlog)) / self.sdlog

    def _sf(self, x: Array) -> Array:
        return special.ndtr(-self._score(x))

    def _cdf(self, x: Array) -> Array:
        return special.ndtr(self._score(x))

    def _pdf(self, x: Array) -> Array:
        return ratio(np.exp(-(self._score(x) ** 2) / 2), x * self.sdlog * math.sqrt(2 * math.pi), 0.0)

    def _log_sf(self, x: Array) -> Array:
        return special.log_ndtr(-self._score(x))

    def _log_pdf(self, x: Array) -> Array:
        logarithm = -(self._score(x) ** 2) / 2 - np.log(x) - math.log(self.sdlog * math.sqrt(2 * math.pi))
        return np.where(x > 0, logarithm, -math.inf)

    def _quantile(self, p: Array) -> Array:
        return np.exp(self.meanlog + self.sdlog * special.ndtri(p))

    def _moment(self, order: float) -> float:
        if order == 1 and abs(self.meanlog) + self.sdlog**2 / 2 < FAR_MEANLOG:
            return exp(self.meanlog) * exp(self.sdlog**2 / 2)
        return exp(order * self.meanlog + (order * self.sdlog) ** 2 / 2)

    def _limited_mean(self, x: Array) -> Array:
        return self.mean * special.ndtr(self._score(x) - self.sdlog) + x * self._sf(x)

    def _stop_loss(self, x: Array) -> Array:
        return self.mean * special.ndtr(self.sdlog - self._score(x)) - x * self._sf(x)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return rng.lognormal(self.meanlog, self.sdlog, shape)

    @property
    def mgf_abscissa(self) -> float:
        return 0.0


@attrs.frozen
class InverseGaussian(Transforms):
    """The inverse Gaussian law, with variance `mean**3 / shape`.

    Parameters:
        mean: above 0.
        shape: above 0. A larger one gives less spread.

    The variance here is `2**3 / 4`.

    >>> law = rk.InverseGaussian(mean=2, shape=4)
    >>> np.round([law.mean, law.moment(2) - law.mean**2], 6)
    array([2., 2.])
    """

    mean: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    shape: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    def _arguments(self, x: Array) -> tuple[Array, Array]:
        root = np.sqrt(self.shape / (2 * x))
        return root * (x / self.mean - 1), root * (x / self.mean + 1)

    def _scaled_sf(self, x: Array) -> Array:
        """`erfcx(early) - erfcx(late)`. Where the two all but cancel, it is the integral of the slope between them."""
        (early, late), half = self._arguments(x), np.sqrt(self.shape / (2 * x))
        result = special.erfcx(early) - special.erfcx(late)
        if (close := half < 0.01 * np.maximum(late, 1)).any():
            gauss = rule(6)
            t = half[close] * (x[close] / self.mean + gauss.nodes[:, None])
            asymptotic = np.polynomial.polynomial.polyval(0.5 / t**2, [0, 1, -3, 15, -105, 945, -10395])
            slope = np.where(t > 30, asymptotic, 1 - math.sqrt(math.pi) * t * special.erfcx(t)) * 2 / math.sqrt(math.pi)
            result[close] = half[close] * (gauss.weights @ slope)
        return result

    def _terms(self, x: Array) -> tuple[Array, Array, Array]:
        """`cdf` is the first term plus the last, and `sf` is the second less the last."""
        early, late = self._arguments(x)
        fade = np.exp(-(early**2)) / 2
        # Far out, the two terms share this factor, so that its rounding is not magnified by their difference.
        upper = np.where(early > 0, fade * special.erfcx(np.abs(early)), special.erfc(early) / 2)
        return special.erfc(-early) / 2, upper, fade * special.erfcx(late)

    def _sf(self, x: Array) -> Array:
        early, _ = self._arguments(x)
        result, far = np.ones_like(x), early > -1
        result[far] = np.exp(-(early[far] ** 2)) * self._scaled_sf(x[far]) / 2
        result[~far] -= self._cdf(x[~far])
        return result

    def _cdf(self, x: Array) -> Array:
        lower, _, mirror = self._terms(x)
        return np.minimum(lower + mirror, 1.0)

    def _pdf(self, x: Array) -> Array:
        return np.exp(self._log_pdf(x))

    def _log_pdf(self, x: Array) -> Array:
        logarithm = -self.shape * (x / self.mean - 1) ** 2 / (2 * x) - 1.5 * np.log(x)
        return np.where(x > 0, math.log(self.shape / (2 * math.pi)) / 2 + logarithm, -math.inf)

    def _log_sf(self, x: Array) -> Array:
        early, _ = self._arguments(x)
        return np.where(early > -1, np.log(self._scaled_sf(x) / 2) - early**2, np.log(self._sf(x)))

    def _moment(self, order: float) -> float:
        z = self.shape / self.mean
        return np.power(self.mean, float(order)) * (special.kve(order - 0.5, z) / special.kve(0.5, z))

    def _limited_mean(self, x: Array) -> Array:
        lower, _, mirror = self._terms(x)
        return self.mean * (lower - mirror) + x * self._sf(x)

    def _stop_loss(self, x: Array) -> Array:
        _, upper, mirror = self._terms(x)
        return self.mean * (upper + mirror) - x * self._sf(x)

    def _exponent(self, s: Array) -> Array:
        return -2 * self.mean * s / (1 + np.sqrt(1 + s / self.mgf_abscissa))

    def _laplace(self, s: Array) -> Array:
        return np.exp(self._exponent(s))

    def _sf_transform(self, s: Array) -> Array:
        return ratio(-np.expm1(self._exponent(s)), s, self.mean)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return rng.wald(self.mean, self.shape, shape)

    @property
    def mgf_abscissa(self) -> float:
        return self.shape / self.mean / (2 * self.mean)


@attrs.frozen
class Uniform(Transforms):
    """Equal density from `low` to `high`.

    Parameters:
        low: the least amount, from 0.
        high: the largest, above `low`.

    The mean here is 3, and a quarter of the claims exceed 4.

    >>> law = rk.Uniform(low=1, high=5)
    >>> np.round([law.mean, law.sf(4)], 6)
    array([3.  , 0.25])
    """

    low: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.non_negative)
    high: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    def __attrs_post_init__(self) -> None:
        if not self.high > self.low:
            raise fields.reject(self, "high", self.high, f"above low, which is {self.low}")

    @classmethod
    def example(cls) -> Self:
        return cls(low=0.5, high=2)

    def _sf(self, x: Array) -> Array:
        return ((self.high - x) / (self.high - self.low)).clip(0, 1)

    def _cdf(self, x: Array) -> Array:
        return ((x - self.low) / (self.high - self.low)).clip(0, 1)

    def _pdf(self, x: Array) -> Array:
        return ((x >= self.low) & (x <= self.high)) / (self.high - self.low)

    def _quantile(self, p: Array) -> Array:
        return self.low + p * (self.high - self.low)

    def _moment(self, order: float) -> float:
        share = (self.high - self.low) / self.high
        covered = -math.expm1((order + 1) * math.log1p(-share)) if share < 1 else 1.0
        return np.power(self.high, float(order)) * covered / (share * (order + 1))

    def _limited_mean(self, x: Array) -> Array:
        return np.minimum(x, self.high) - (self.high - self.low) * self._cdf(x) ** 2 / 2

    def _stop_loss(self, x: Array) -> Array:
        return np.maximum(self.low - x, 0) + (self.high - self.low) * self._sf(x) ** 2 / 2

    def _laplace(self, s: Array) -> Array:
        z = s * (self.high - self.low)
        return np.exp(-s * self.low) * ratio(-np.expm1(-z), z, 1.0)

    def _sf_transform(self, s: Array) -> Array:
        z = s * (self.high - self.low)
        series = np.polynomial.polynomial.polyval(-z, 1 / special.factorial(np.arange(2, 20)))
        ramp = np.where(np.abs(z) < 1, series, (np.expm1(-z) / z + 1) / z) * (self.high - self.low)
        return ratio(-np.expm1(-s * self.low), s, self.low) + np.exp(-s * self.low) * ramp

    @property
    def kinks(self) -> Array:
        return np.array([self.low, self.high])

    @property
    def mgf_abscissa(self) -> float:
        return math.inf
