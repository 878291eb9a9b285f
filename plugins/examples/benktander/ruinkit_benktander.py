"""The two Benktander laws and the Lindley law."""

from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

import ruinkit as rk
from ruinkit import fields


@attrs.frozen(kw_only=True)
class BenktanderI(rk.Law):
    """A tail a little lighter than the lognormal's, above 1. It defines only `sf`."""

    a: float = attrs.field(converter=fields.number, validator=fields.positive)
    b: float = attrs.field(converter=fields.number, validator=fields.positive)

    def __attrs_post_init__(self) -> None:
        if self.b > self.a * (self.a + 1) / 2:
            raise fields.reject(self, "b", self.b, "at most a (a + 1) / 2")

    def sf(self, x: ArrayLike) -> Any:
        log = np.log(np.maximum(x, 1))
        return (1 + 2 * self.b / self.a * log) * np.exp(-(self.a + 1 + self.b * log) * log)


@attrs.frozen(kw_only=True)
class BenktanderII(rk.Law):
    """A Weibull-like tail above 1. It adds a formula, its kink, and its class of tail."""

    a: float = attrs.field(converter=fields.number, validator=fields.positive)
    b: float = attrs.field(converter=fields.number, validator=fields.such_that(lambda b: 0 < b <= 1, "in (0, 1]"))

    @classmethod
    def example(cls) -> Self:
        return cls(a=1.5, b=0.5)

    def _fade(self, x: ArrayLike) -> Any:
        return np.exp(-self.a / self.b * np.expm1(self.b * np.log(np.maximum(x, 1))))

    def sf(self, x: ArrayLike) -> Any:
        return np.maximum(x, 1) ** (self.b - 1) * self._fade(x)

    def stop_loss(self, x: ArrayLike) -> Any:
        return np.maximum(np.subtract(1, x), 0) + self._fade(x) / self.a

    @property
    def kinks(self) -> np.ndarray:
        return np.array([1.0])

    @property
    def mgf_abscissa(self) -> float:
        return self.a if self.b == 1 else 0.0


@attrs.frozen(kw_only=True)
class Lindley(rk.Law):
    """A mixture of an exponential and an Erlang law. Its phase-type form brings the method `exact`."""

    rate: float = attrs.field(converter=fields.number, validator=fields.positive)

    def sf(self, x: ArrayLike) -> Any:
        y = self.rate * np.maximum(x, 0)
        return (1 + y / (1 + self.rate)) * np.exp(-y)

    @property
    def mgf_abscissa(self) -> float:
        return self.rate

    @property
    def phase_type(self) -> tuple[np.ndarray, np.ndarray]:
        return np.array([1, self.rate]) / (1 + self.rate), self.rate * np.array([[-1, 1], [0, -1]])


@rk.hookimpl
def ruinkit_laws() -> list[type[rk.Law]]:
    return [BenktanderI, BenktanderII, Lindley]
