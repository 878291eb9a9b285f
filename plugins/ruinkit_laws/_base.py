"""What the bundled laws share: they write formulas for vectors of valid arguments, and this adds the edges."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import ruinkit as rk
from ruinkit import fields
from ruinkit.numerics import Array

MAX_PHASES = 300


def check_weights(owner: object, weights: Sequence[float], name: str, count: int) -> None:
    """Weights must pair with the `count` entries of `name`, and sum to 1."""
    if len(weights) != count:
        raise fields.reject(owner, "weights", weights, f"one for each of the {count} {name}")
    if abs(math.fsum(weights) - 1) > 1e-9:
        raise rk.InputError(f"{type(owner).__name__}: weights must sum to 1, not {math.fsum(weights):.12g}")


def normalised(weights: Sequence[float]) -> Array:
    return np.array(weights) / math.fsum(weights)


def exp(logarithm: float) -> float:
    return math.exp(logarithm) if logarithm < 709.7 else math.inf


def ratio(top: Array, bottom: Array, at_zero: ArrayLike) -> Array:
    return np.where(bottom == 0, at_zero, top / bottom)


def log_ratio(x: Array, scale: float) -> Array:
    """`log(x / scale)`, also where the ratio is beyond floating point."""
    quotient = x / scale
    return np.where((quotient < 1e300) & (quotient > 1e-300), np.log(quotient), np.log(x) - math.log(scale))


def times_log(power: float, logarithm: Array) -> Array:
    """The logarithm of a power, with `0 ** 0` as 1."""
    return power * logarithm if power else np.zeros_like(logarithm)


class Formulas(rk.Law):
    """A law with closed forms. The methods that are not abstract fall back on numerical ones."""

    @abstractmethod
    def _sf(self, x: Array) -> Array: ...

    @abstractmethod
    def _cdf(self, x: Array) -> Array: ...

    @abstractmethod
    def _pdf(self, x: Array) -> Array: ...

    def _log_sf(self, x: Array) -> Array:
        return np.log(self._sf(x))

    def _log_pdf(self, x: Array) -> Array:
        return np.log(self._pdf(x))

    def _quantile(self, p: Array) -> Array:
        return super().quantile(p)

    def _moment(self, order: float) -> float:
        return super().moment(order)

    def _limited_mean(self, x: Array) -> Array:
        return super().limited_mean(x)

    def _stop_loss(self, x: Array) -> Array:
        return super().stop_loss(x)

    def sf(self, x: ArrayLike) -> Any:
        return fields.pointwise(self._sf, x, below=1.0)

    def cdf(self, x: ArrayLike) -> Any:
        return fields.pointwise(self._cdf, x, beyond=1.0)

    def pdf(self, x: ArrayLike) -> Any:
        return fields.pointwise(self._pdf, x)

    def log_sf(self, x: ArrayLike) -> Any:
        return fields.pointwise(self._log_sf, x, beyond=-math.inf)

    def log_pdf(self, x: ArrayLike) -> Any:
        return fields.pointwise(self._log_pdf, x, below=-math.inf, beyond=-math.inf)

    def quantile(self, p: ArrayLike) -> Any:
        return fields.pointwise(self._quantile, fields.array("p", p, low=0, high=1))

    def moment(self, order: float) -> float:
        order = fields.scalar("order", order, low=0)
        if order == 0:
            return 1.0
        with np.errstate(over="ignore"):
            return float(self._moment(order))

    def limited_mean(self, x: ArrayLike) -> Any:
        x = fields.array("x", x)
        return fields.pointwise(self._limited_mean, x, below=x, beyond=self.mean)

    def stop_loss(self, x: ArrayLike) -> Any:
        x = fields.array("x", x)
        if self.mean == math.inf:
            return np.full(x.shape, math.inf)[()]
        return fields.pointwise(lambda x: np.maximum(self._stop_loss(x), 0), x, below=self.mean - np.minimum(x, 0))

    def stop_loss_error(self, x: ArrayLike) -> Any:
        if type(self)._stop_loss is Formulas._stop_loss:
            return fields.pointwise(self.sf_tail.above_error, x)
        return super().stop_loss_error(x)


class Transforms(Formulas):
    """A law whose Laplace transform has a closed form too."""

    @abstractmethod
    def _laplace(self, s: Array) -> Array: ...

    @abstractmethod
    def _sf_transform(self, s: Array) -> Array: ...

    def laplace(self, s: ArrayLike) -> Any:
        return fields.transform(self._laplace, s, self._bound)

    def sf_transform(self, s: ArrayLike) -> Any:
        return fields.transform(self._sf_transform, s, self._bound)

    def _bound(self) -> float:
        declared = self.mgf_abscissa
        return self.sf_tail.decay if declared is None else declared

    def cf_parts(self, s: ArrayLike) -> tuple[Any, Any]:
        value = self.laplace(-1j * fields.array("s", s))
        return value.real, value.imag
