"""One law for the body of the claims, and another for their tail."""

import math
from functools import cached_property
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

import ruinkit as rk
from ruinkit import fields
from ruinkit.numerics import EPS, Array

from ._atomic import merged
from ._base import MOST_TRIES, Formulas
from ._combined import is_law
from ._coverage import LeftTruncated

_SHARE = fields.such_that(lambda share: 0 < share < 1, "between 0 and 1")


@attrs.frozen
class Spliced(Formulas):
    """`body` given that it is at most `threshold`, with probability `weight`; else `tail` given that it is above.

    The default weight is the body's own probability up to the threshold. For a tail that is fitted to the excesses,
    pass `Shifted(tail, shift=threshold)`.

    Parameters:
        body: the law of the smaller claims.
        tail: the law of the larger ones.
        threshold: where they meet, above 0.
        weight: the probability of a claim of at most the threshold.

    A tenth of the claims exceed 5 here, and a quarter of those exceed 10.

    >>> law = rk.Spliced(rk.Exponential(rate=1), rk.SingleParameterPareto(shape=2, minimum=5), threshold=5, weight=0.9)
    >>> law.sf([5, 10]).round(6)
    array([0.1  , 0.025])
    """

    body: rk.Law = attrs.field(validator=is_law)
    tail: rk.Law = attrs.field(validator=is_law)
    threshold: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    weight: float | None = attrs.field(
        default=None, kw_only=True, converter=fields.number, validator=attrs.validators.optional(_SHARE)
    )

    def __attrs_post_init__(self) -> None:
        if not self._below > 0 or not float(self.tail.sf(np.array([self.threshold]))[0]) > 1e-250:
            raise fields.reject(self, "threshold", self.threshold, "above some of the body and below some of the tail")
        if not self._above > 0:
            raise rk.InputError("Spliced: the body has nothing above the threshold, so give weight")

    @classmethod
    def example(cls) -> Self:
        return cls(rk.Gamma(shape=2, rate=2), rk.Pareto(shape=3.5, scale=2), threshold=2)

    @cached_property
    def _below(self) -> float:
        return float(self.body.cdf(self.threshold))

    @cached_property
    def _above(self) -> float:
        """The probability of the tail."""
        return float(self.body.sf(np.array([self.threshold]))[0]) if self.weight is None else 1 - self.weight

    @property
    def _factor(self) -> float:
        return 1.0 if self.weight is None else self.weight / self._below

    @cached_property
    def _large(self) -> LeftTruncated:
        return LeftTruncated(self.tail, threshold=self.threshold)

    def _between(self, x: Array) -> Array:
        """The body's probability from x up to the threshold."""
        return self.body.sf(np.minimum(x, self.threshold)) - self.body.sf(np.array([self.threshold]))

    def _sf(self, x: Array) -> Array:
        return np.minimum(self._factor * self._between(x) + self._above * self._large.sf(x), 1.0)

    def _sf_error(self, x: Array) -> Array:
        """Each part has an error at x, and one at the threshold, by whose probability it is divided."""
        body, at_threshold = self.body.sf_error(x), self.body.sf_error(self.threshold)
        of_body = np.where(x < self.threshold, self._factor * (body + 2 * at_threshold / self._below), 0.0)
        of_weight = at_threshold if self.weight is None else 0.0
        return of_body + of_weight * self._large.sf(x) + self._above * self._large.sf_error(x)

    def sf_error(self, x: ArrayLike) -> Any:
        return fields.pointwise(self._sf_error, x)

    def _cdf(self, x: Array) -> Array:
        return np.where(x < self.threshold, self._factor * self.body.cdf(x), 1 - self._sf(x))

    def _pdf(self, x: Array) -> Array:
        return np.where(x < self.threshold, self._factor * self.body.pdf(x), self._above * self._large.pdf(x))

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        large, result = rng.random(shape) < self._above, np.empty(shape)
        result[large] = self._large.draw((int(large.sum()),), rng)
        result[~large] = self._draw_body(int((~large).sum()), rng)
        return result

    def _draw_body(self, count: int, rng: np.random.Generator) -> Array:
        """By rejection, since some laws are slow to invert, unless it would take too many tries."""
        if self._below * MOST_TRIES < 1:
            return self.body.quantile(self._below * rng.random(count))
        kept = np.empty(0)
        while len(kept) < count:
            drawn = self.body.draw((math.ceil((count - len(kept)) / self._below),), rng)
            kept = np.append(kept, drawn[drawn <= self.threshold])
        return kept[:count]

    def _moment(self, order: float) -> float:
        if self.tail.moment(order) == math.inf:
            return math.inf
        return self._stop_loss(np.zeros(1))[0] if order == 1 else super()._moment(order)

    def _stop_loss(self, x: Array) -> Array:
        ends = np.append(np.minimum(x, self.threshold), self.threshold)
        means = self.body.limited_mean(ends)
        body = means[-1] - means[:-1] - (self.threshold - ends[:-1]) * self.body.sf(ends[-1:])
        return self._factor * body + self._above * self._large.stop_loss(x)

    def stop_loss_error(self, x: ArrayLike) -> Any:
        computed = 2 * self.threshold * self.body.sf_error(self.threshold * np.linspace(0, 1, 65)).max()
        body = self._factor * (8 * EPS * float(self.body.limited_mean(self.threshold)) + computed)
        body = body * (np.asarray(x) < self.threshold)
        return body + self._above * self._large.stop_loss_error(x)

    @cached_property
    def atoms(self) -> tuple[Array, Array]:
        (amounts, masses), (large, shares) = self.body.atoms, self._large.atoms
        small = amounts <= self.threshold
        return merged(np.append(amounts[small], large), np.append(self._factor * masses[small], self._above * shares))

    @property
    def kinks(self) -> Array:
        kinks = np.asarray(self.body.kinks, float)
        return np.union1d(kinks[kinks < self.threshold], self._large.kinks)

    @property
    def mgf_abscissa(self) -> float | None:
        return self.tail.mgf_abscissa
