"""The transformed gamma family of Loss Models and its inverse, with actuar's parameter names, and the loggamma law.

`(X / scale) ** τ` is gamma with shape α. The inverse laws are those with a negative τ.
"""

import math
from abc import abstractmethod

import attrs
import numpy as np
from scipy import special

from ruinkit import fields
from ruinkit.numerics import Array

from ._base import Formulas, log_ratio, times_log
from ._gamma import Gamma, log_upper_gamma, upper_gamma
from ._power import PowerTail


class PowerOfGamma(Formulas):
    scale: float

    @property
    @abstractmethod
    def _shapes(self) -> tuple[float, float]:
        """α and τ."""

    def _power(self, x: Array, exponent: float) -> Array:
        """`(x / scale) ** exponent`, also where the ratio overflows."""
        ratio = x / self.scale
        power = ratio**exponent
        if (overflown := ratio == math.inf).any():
            power[overflown] = np.exp(exponent * log_ratio(x[overflown], self.scale))
        return power

    def _share(self, alpha: float, x: Array, above: bool) -> Array:
        tau = self._shapes[1]
        y = self._power(x, tau)
        # Where y underflows, the first term of the series is exact.
        first = self._power(x, tau * alpha) / special.gamma(alpha + 1)
        if above == (tau > 0):
            return np.where(y < 1e-100, 1 - first, upper_gamma(alpha, y))
        return np.where(y < 1e-100, first, -np.expm1(-y) if alpha == 1 else special.gammainc(alpha, y))

    def _sf(self, x: Array) -> Array:
        return self._share(self._shapes[0], x, above=True)

    def _cdf(self, x: Array) -> Array:
        return self._share(self._shapes[0], x, above=False)

    def _pdf(self, x: Array) -> Array:
        return np.exp(self._log_pdf(x))

    def _log_pdf(self, x: Array) -> Array:
        alpha, tau = self._shapes
        logarithm = times_log(alpha * tau - 1, log_ratio(x, self.scale)) - self._power(x, tau)
        constant = math.log(abs(tau)) - math.log(self.scale) - special.gammaln(alpha)
        return np.where(np.isnan(logarithm), -np.inf, logarithm + constant)

    def _log_sf(self, x: Array) -> Array:
        alpha, tau = self._shapes
        y = self._power(x, tau)
        if tau > 0:
            return log_upper_gamma(alpha, y)
        logarithm = np.log(self._sf(x))
        if (far := logarithm < -600).any():  # the series of the lower incomplete gamma function
            series = np.log(special.hyp1f1(1, alpha + 1, y[far])) - y[far]
            logarithm[far] = alpha * tau * log_ratio(x[far], self.scale) + series - special.gammaln(alpha + 1)
        return logarithm

    def _quantile(self, p: Array) -> Array:
        alpha, tau = self._shapes
        return self.scale * (special.gammaincinv if tau > 0 else special.gammainccinv)(alpha, p) ** (1 / tau)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            return self.scale * rng.standard_gamma(self._shapes[0], shape) ** (1 / self._shapes[1])

    def _moment(self, order: float) -> float:
        alpha, tau = self._shapes
        if alpha + order / tau <= 1e-15 * alpha:
            return math.inf
        return np.power(self.scale, float(order)) * special.poch(alpha, order / tau)

    def _limited_mean(self, x: Array) -> Array:
        if self.mean == math.inf:
            return super()._limited_mean(x)
        return self.mean * self._share(self._shapes[0] + 1 / self._shapes[1], x, above=False) + x * self._sf(x)

    def _stop_loss(self, x: Array) -> Array:
        return self.mean * self._share(self._shapes[0] + 1 / self._shapes[1], x, above=True) - x * self._sf(x)

    @property
    def mgf_abscissa(self) -> float:
        tau = self._shapes[1]
        return 0.0 if tau < 1 else 1 / self.scale if tau == 1 else math.inf

    @property
    def phase_type(self) -> tuple[Array, Array] | None:
        alpha, tau = self._shapes
        return Gamma(shape=alpha, rate=1 / self.scale).phase_type if tau == 1 else None


@attrs.frozen
class TransformedGamma(PowerOfGamma):
    """`(X / scale) ** shape2` is gamma with shape `shape1`.

    Parameters:
        shape1: above 0. With 1, it is `Weibull`.
        shape2: above 0. The tail is heavy for one below 1.
        scale: the unit of the amounts, above 0.

    Here `sf(10)` is `2 exp(-1)`, and the second moment is `2 * 10**2`.

    >>> law = rk.TransformedGamma(shape1=2, shape2=2, scale=10)
    >>> np.round([law.sf(10), law.moment(2)], 6)
    array([  0.735759, 200.      ])
    """

    shape1: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    shape2: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    scale: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    @property
    def _shapes(self) -> tuple[float, float]:
        return self.shape1, self.shape2


@attrs.frozen
class Weibull(PowerOfGamma):
    """Survival function `exp(-(x / scale) ** shape)`. The tail is heavy for a shape below 1.

    Parameters:
        shape: above 0. With 1, it is the exponential law.
        scale: the unit of the amounts, above 0.

    The mean is `scale Γ(1 + 1 / shape)`, and `sf(scale)` is `exp(-1)`.

    >>> law = rk.Weibull(shape=0.5, scale=10)
    >>> np.round([law.mean, law.sf(10)], 6)
    array([20.      ,  0.367879])
    """

    shape: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    scale: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    @property
    def _shapes(self) -> tuple[float, float]:
        return 1.0, self.shape


@attrs.frozen
class InverseTransformedGamma(PowerOfGamma):
    """`(scale / X) ** shape2` is gamma with shape `shape1`.

    Parameters:
        shape1: above 0. Moments exist below the order `shape1 * shape2`.
        shape2: above 0.
        scale: the unit of the amounts, above 0.

    Here `cdf(10)` is `2 exp(-1)`, and the second moment is `10**2`.

    >>> law = rk.InverseTransformedGamma(shape1=2, shape2=2, scale=10)
    >>> np.round([law.cdf(10), law.moment(2)], 6)
    array([  0.735759, 100.      ])
    """

    shape1: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    shape2: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    scale: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    @property
    def _shapes(self) -> tuple[float, float]:
        return self.shape1, -self.shape2


@attrs.frozen
class InverseGamma(PowerOfGamma):
    """`scale / X` is gamma with that `shape`.

    Parameters:
        shape: above 0. Moments exist below this order.
        scale: the unit of the amounts, above 0.

    The mean is `scale / (shape - 1)`.

    >>> law = rk.InverseGamma(shape=3, scale=10)
    >>> np.round([law.mean, law.moment(3)], 6)
    array([ 5., inf])
    """

    shape: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    scale: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    @property
    def _shapes(self) -> tuple[float, float]:
        return self.shape, -1.0


@attrs.frozen
class InverseWeibull(PowerOfGamma):
    """Distribution function `exp(-(scale / x) ** shape)`, also called Fréchet's.

    Parameters:
        shape: above 0. Moments exist below this order.
        scale: the unit of the amounts, above 0.

    The mean here is `10 √π`, and `cdf(scale)` is `exp(-1)`.

    >>> law = rk.InverseWeibull(shape=2, scale=10)
    >>> np.round([law.mean, law.cdf(10)], 6)
    array([17.724539,  0.367879])
    """

    shape: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    scale: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    @property
    def _shapes(self) -> tuple[float, float]:
        return 1.0, -self.shape


@attrs.frozen
class InverseExponential(PowerOfGamma):
    """Distribution function `exp(-scale / x)`. Its mean is infinite.

    Parameters:
        scale: the unit of the amounts, above 0.

    `cdf(scale)` is `exp(-1)`.

    >>> law = rk.InverseExponential(scale=10)
    >>> np.round([law.cdf(10), law.mean], 6)
    array([0.367879,      inf])
    """

    scale: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    @property
    def _shapes(self) -> tuple[float, float]:
        return 1.0, -1.0


@attrs.frozen
class Loggamma(PowerTail):
    """The logarithm of the amount is gamma, so the amount is at least 1.

    Parameters:
        shapelog: the shape of that gamma law, above 0.
        ratelog: its rate, above 0. Moments exist below this order.

    The mean is `(1 - 1 / ratelog) ** -shapelog`.

    >>> law = rk.Loggamma(shapelog=2, ratelog=3)
    >>> np.round([law.mean, law.sf(1)], 6)
    array([2.25, 1.  ])
    """

    shapelog: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    ratelog: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    def _logarithm(self, x: Array) -> Array:
        return np.log(np.maximum(x, 1))

    def _sf(self, x: Array) -> Array:
        return upper_gamma(self.shapelog, self.ratelog * self._logarithm(x))

    def _cdf(self, x: Array) -> Array:
        return special.gammainc(self.shapelog, self.ratelog * self._logarithm(x))

    def _pdf(self, x: Array) -> Array:
        return np.where(x > 1, Gamma(shape=self.shapelog, rate=self.ratelog).pdf(self._logarithm(x)) / x, 0.0)

    def _log_sf(self, x: Array) -> Array:
        return log_upper_gamma(self.shapelog, self.ratelog * self._logarithm(x))

    def _log_pdf(self, x: Array) -> Array:
        logarithm = self._logarithm(x)
        return np.where(x > 1, Gamma(shape=self.shapelog, rate=self.ratelog).log_pdf(logarithm) - logarithm, -math.inf)

    def _quantile(self, p: Array) -> Array:
        return np.exp(special.gammaincinv(self.shapelog, p) / self.ratelog)

    def _moment(self, order: float) -> float:
        return np.exp(-self.shapelog * math.log1p(-order / self.ratelog)) if order < self.ratelog else math.inf

    def _stop_loss(self, x: Array) -> Array:
        return self.mean * upper_gamma(self.shapelog, (self.ratelog - 1) * self._logarithm(x)) - x * self._sf(x)

    @property
    def kinks(self) -> Array:
        return np.ones(1)
