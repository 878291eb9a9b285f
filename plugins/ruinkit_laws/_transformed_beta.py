"""The transformed beta family of Klugman, Panjer and Willmot's Loss Models, with actuar's parameter names.

With `v = (x / scale) ** γ`, the variable `v / (1 + v)` is beta with parameters τ and α. Moments exist below order α γ.
"""

import math
from abc import abstractmethod

import attrs
import numpy as np
from scipy import special

from ruinkit import fields
from ruinkit.numerics import Array

from ._base import log_ratio, times_log
from ._power import PowerTail


def _beta_split(a: float, b: float, log_odds: Array) -> tuple[Array, Array]:
    """The beta probabilities below and above a point, each to its own relative accuracy."""
    result = np.empty((2, len(log_odds)))
    for side, (p, q, chosen) in enumerate(((a, b, log_odds <= 0), (b, a, log_odds > 0))):
        logarithm = special.log_expit(-np.abs(log_odds[chosen]))
        point = np.exp(logarithm)
        # Where the point underflows, the first term of the series is exact.
        near = np.where(point < 1e-30, np.exp(p * logarithm - special.betaln(p, q)) / p, special.betainc(p, q, point))
        far, lost = 1 - near, (near > 0.9) & (point >= 1e-30)
        far[lost] = special.betaincc(p, q, point[lost])
        result[side, chosen], result[1 - side, chosen] = near, far
    return result[0], result[1]


class BetaFamily(PowerTail):
    scale: float

    @property
    @abstractmethod
    def _shapes(self) -> tuple[float, float, float]:
        """α, γ and τ."""

    def _log_odds(self, x: Array) -> Array:
        return self._shapes[1] * log_ratio(x, self.scale)

    def _split(self, x: Array) -> tuple[Array, Array]:
        alpha, _, tau = self._shapes
        if tau == 1:
            logarithm = alpha * special.log_expit(-self._log_odds(x))
            return -np.expm1(logarithm), np.exp(logarithm)
        if alpha == 1:
            logarithm = tau * special.log_expit(self._log_odds(x))
            return np.exp(logarithm), -np.expm1(logarithm)
        return _beta_split(tau, alpha, self._log_odds(x))

    def _sf(self, x: Array) -> Array:
        return self._split(x)[1]

    def _cdf(self, x: Array) -> Array:
        return self._split(x)[0]

    def _pdf(self, x: Array) -> Array:
        return np.exp(self._log_pdf(x))

    def _log_pdf(self, x: Array) -> Array:
        (alpha, gamma, tau), span = self._shapes, log_ratio(x, self.scale)
        # The power of x on either side of the scale is formed first, or large shapes would cancel.
        power = np.where(span > 0, -(gamma * alpha + 1) * span, times_log(gamma * tau - 1, span))
        bend = (alpha + tau) * special.log_expit(np.abs(gamma * span))
        return power + bend + (math.log(gamma) - math.log(self.scale) - special.betaln(alpha, tau))

    def _log_sf(self, x: Array) -> Array:
        alpha, _, tau = self._shapes
        power = alpha * special.log_expit(-self._log_odds(x))
        if tau == 1:
            return power
        logarithm = np.log(self._sf(x))
        if (far := logarithm < -600).any():  # the series of the incomplete beta function
            series = special.hyp2f1(alpha, 1 - tau, alpha + 1, np.exp(power[far] / alpha))
            logarithm[far] = power[far] + np.log(series) - math.log(alpha) - special.betaln(alpha, tau)
        return logarithm

    def _quantile(self, p: Array) -> Array:
        alpha, gamma, tau = self._shapes
        if tau == 1:
            span = -np.log1p(-p) / alpha
            return self.scale * np.exp(span / gamma) * (-np.expm1(-span)) ** (1 / gamma)
        return self.scale * (special.betaincinv(tau, alpha, p) / special.betainccinv(alpha, tau, p)) ** (1 / gamma)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        alpha, gamma, tau = self._shapes
        with np.errstate(divide="ignore", over="ignore"):
            return self.scale * (rng.standard_gamma(tau, shape) / rng.standard_gamma(alpha, shape)) ** (1 / gamma)

    def _moment(self, order: float) -> float:
        alpha, gamma, tau = self._shapes
        if order >= alpha * gamma * (1 - 1e-15):
            return math.inf
        return (
            np.power(self.scale, float(order)) * special.poch(tau, order / gamma) * special.poch(alpha, -order / gamma)
        )

    def _shares(self, x: Array) -> tuple[Array, Array]:
        """The shares of the mean that come from amounts below and above x."""
        alpha, gamma, tau = self._shapes
        return _beta_split(tau + 1 / gamma, alpha - 1 / gamma, self._log_odds(x))

    def _limited_mean(self, x: Array) -> Array:
        if self.mean == math.inf:
            return super()._limited_mean(x)
        return self.mean * self._shares(x)[0] + x * self._sf(x)

    def _stop_loss(self, x: Array) -> Array:
        return self.mean * self._shares(x)[1] - x * self._sf(x)


@attrs.frozen
class TransformedBeta(BetaFamily):
    """The transformed beta law, also called the generalised beta of the second kind.

    With `v = (X / scale) ** γ`, the variable `v / (1 + v)` is beta with the parameters τ and α.

    Parameters:
        shape1: α, above 0. Moments exist below the order α γ.
        shape2: γ, above 0.
        shape3: τ, above 0. Near 0, the distribution function grows as the power γ τ.
        scale: the unit of the amounts, above 0.

    With τ = 1 it is the Burr law, so `sf(scale)` is `2 ** -3` here.

    >>> law = rk.TransformedBeta(shape1=3, shape2=2, shape3=1, scale=10)
    >>> np.round([law.sf(10), law.moment(6)], 6)
    array([0.125,   inf])
    """

    shape1: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    shape2: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    shape3: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    scale: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    @property
    def _shapes(self) -> tuple[float, float, float]:
        return self.shape1, self.shape2, self.shape3


@attrs.frozen
class Burr(BetaFamily):
    """Survival function `(1 + (x / scale) ** shape2) ** -shape1`.

    Parameters:
        shape1: above 0. Moments exist below the order `shape1 * shape2`.
        shape2: above 0.
        scale: the unit of the amounts, above 0.

    Here `sf(10)` is `2 ** -2`, and `sf(20)` is `9 ** -2`.

    >>> law = rk.Burr(shape1=2, shape2=3, scale=10)
    >>> np.round([law.sf(10), law.sf(20)], 6)
    array([0.25    , 0.012346])
    """

    shape1: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    shape2: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    scale: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    @property
    def _shapes(self) -> tuple[float, float, float]:
        return self.shape1, self.shape2, 1.0


@attrs.frozen
class GeneralisedPareto(BetaFamily):
    """The generalised Pareto law of Loss Models. For that of extreme value theory, see `ExtremeValuePareto`.

    `scale / (scale + X)` is beta with the parameters `shape1` and `shape2`. It is `TransformedBeta` with γ = 1.

    Parameters:
        shape1: above 0. Moments exist below this order.
        shape2: above 0. With 1, it is `Pareto`.
        scale: the unit of the amounts, above 0.

    The mean is `scale * shape2 / (shape1 - 1)`.

    >>> law = rk.GeneralisedPareto(shape1=3, shape2=2, scale=10)
    >>> np.round([law.mean, law.moment(3)], 6)
    array([10., inf])
    """

    shape1: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    shape2: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    scale: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    @property
    def _shapes(self) -> tuple[float, float, float]:
        return self.shape1, 1.0, self.shape2


@attrs.frozen
class InverseBurr(BetaFamily):
    """Distribution function `(1 + (x / scale) ** -shape2) ** -shape1`.

    Parameters:
        shape1: above 0.
        shape2: above 0. Moments exist below this order.
        scale: the unit of the amounts, above 0.

    Here `cdf(10)` is `2 ** -2`, and `cdf(5)` is `9 ** -2`.

    >>> law = rk.InverseBurr(shape1=2, shape2=3, scale=10)
    >>> np.round([law.cdf(10), law.cdf(5)], 6)
    array([0.25    , 0.012346])
    """

    shape1: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    shape2: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    scale: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    @property
    def _shapes(self) -> tuple[float, float, float]:
        return 1.0, self.shape2, self.shape1


@attrs.frozen
class Loglogistic(BetaFamily):
    """Survival function `1 / (1 + (x / scale) ** shape)`.

    Parameters:
        shape: above 0. Moments exist below this order.
        scale: the median, above 0.

    The mean here is `10 π / 2`.

    >>> law = rk.Loglogistic(shape=2, scale=10)
    >>> np.round([law.sf(10), law.mean], 6)
    array([ 0.5     , 15.707963])
    """

    shape: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    scale: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    @property
    def _shapes(self) -> tuple[float, float, float]:
        return 1.0, self.shape, 1.0


@attrs.frozen
class Paralogistic(BetaFamily):
    """The Burr law with both shapes equal.

    Parameters:
        shape: above 0. Moments exist below the order `shape**2`.
        scale: the unit of the amounts, above 0.

    Here `sf(x)` is `(1 + (x / 10) ** 2) ** -2`.

    >>> law = rk.Paralogistic(shape=2, scale=10)
    >>> np.round([law.sf(10), law.sf(20)], 6)
    array([0.25, 0.04])
    """

    shape: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    scale: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    @property
    def _shapes(self) -> tuple[float, float, float]:
        return self.shape, self.shape, 1.0


@attrs.frozen
class InverseParalogistic(BetaFamily):
    """The inverse Burr law with both shapes equal.

    Parameters:
        shape: above 0. Moments exist below this order.
        scale: the unit of the amounts, above 0.

    Here `cdf(x)` is `(1 + (10 / x) ** 2) ** -2`.

    >>> law = rk.InverseParalogistic(shape=2, scale=10)
    >>> np.round([law.cdf(10), law.cdf(5)], 6)
    array([0.25, 0.04])
    """

    shape: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    scale: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    @property
    def _shapes(self) -> tuple[float, float, float]:
        return 1.0, self.shape, self.shape


@attrs.frozen
class InversePareto(BetaFamily):
    """Distribution function `(x / (x + scale)) ** shape`. Its mean is infinite.

    Parameters:
        shape: above 0.
        scale: the unit of the amounts, above 0.

    Here `cdf(10)` is `2 ** -2`.

    >>> law = rk.InversePareto(shape=2, scale=10)
    >>> np.round([law.cdf(10), law.mean], 6)
    array([0.25,  inf])
    """

    shape: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    scale: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    @property
    def _shapes(self) -> tuple[float, float, float]:
        return 1.0, 1.0, self.shape
