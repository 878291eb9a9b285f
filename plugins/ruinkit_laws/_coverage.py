"""Truncation, shifts, deductibles and layers: what is paid of a loss X. Each keeps the class of its tail."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

import ruinkit as rk
from ruinkit import fields
from ruinkit.numerics import EPS, Array, propagate

from ._atomic import merged
from ._base import Formulas
from ._combined import is_law, same_side

REMOTE, REMOTEST = -200.0, -1e6
"""Between these logarithms of the chance of a payment, work is done in logarithms. Beyond, their rounding shows."""


@attrs.frozen
class Terms:
    """A loss above `threshold` pays itself less `offset`, up to `limit`. Others pay 0 `per_loss`, or do not count."""

    threshold: float
    offset: float
    per_loss: bool = False
    limit: float = math.inf


@attrs.frozen
class Beyond(rk.Law):
    """A law without atoms, given that it exceeds `threshold`, from the logarithms of its tail and density."""

    law: rk.Law
    threshold: float

    def sf(self, x: ArrayLike) -> Any:
        above = self.law.log_sf(np.maximum(x, self.threshold))
        return np.exp(np.minimum(above - self.law.log_sf(self.threshold), 0.0))

    def pdf(self, x: ArrayLike) -> Any:
        density = np.exp(self.law.log_pdf(np.maximum(x, self.threshold)) - self.law.log_sf(self.threshold))
        return np.where(np.less(x, self.threshold), 0.0, density)[()]

    @property
    def kinks(self) -> Array:
        return np.append(self.law.kinks, self.threshold)

    @property
    def mgf_abscissa(self) -> float | None:
        return self.law.mgf_abscissa


class Payment(Formulas):
    law: rk.Law

    @property
    @abstractmethod
    def _terms(self) -> Terms: ...

    @cached_property
    def _losses(self) -> rk.Law:
        """`law`, or its part that counts if that is too unlikely for floating point."""
        terms = self._terms
        if terms.per_loss or terms.threshold <= 0 or len(self.law.atoms[0]):
            return self.law
        is_remote = REMOTEST < float(self.law.log_sf(terms.threshold)) < REMOTE
        return Beyond(self.law, terms.threshold) if is_remote else self.law

    def __attrs_post_init__(self) -> None:
        if not self._paid > 1e-250:
            raise rk.InputError(f"{type(self).__name__}: no loss exceeds {self._terms.threshold:g}")

    @cached_property
    def _paid(self) -> float:
        """The probability that a loss is paid."""
        return 1.0 if self._terms.threshold < 0 else float(self._losses.sf(np.array([self._terms.threshold]))[0])

    @property
    def _counted(self) -> float:
        return 1.0 if self._terms.per_loss else self._paid

    @property
    def _least(self) -> float:
        """The least payment."""
        return max(self._terms.threshold, 0) - self._terms.offset

    def _loss(self, x: Array) -> Array:
        amounts = self._losses.atoms[0]
        loss = same_side(np.minimum(x + self._terms.offset, 1e308), x, amounts, amounts - self._terms.offset)
        return np.maximum(loss, max(self._terms.threshold, 0))

    def _sf(self, x: Array) -> Array:
        above = np.where(x < self._least, self._paid, self._losses.sf(self._loss(x)))
        return np.where(x < self._terms.limit, np.minimum(above / self._counted, 1.0), 0.0)

    def _sf_error(self, x: Array) -> Array:
        error = self.law.sf_error(np.minimum(np.maximum(x + self._terms.offset, self._terms.threshold), 1e308))
        if error.any() and not self._terms.per_loss:  # the chance of a payment, by which it is divided, has one too
            error = (error + self._sf(x) * self.law.sf_error(self._terms.threshold)) / self.law.sf(
                self._terms.threshold
            )
        return np.where(x < self._terms.limit, error, 0.0)

    def sf_error(self, x: ArrayLike) -> Any:
        return fields.pointwise(self._sf_error, x)

    def _cdf(self, x: Array) -> Array:
        return 1 - self._sf(x)

    def _pdf(self, x: Array) -> Array:
        inside = (x >= self._least) & (x < self._terms.limit)
        return np.where(inside, self._losses.pdf(self._loss(x)) / self._counted, 0.0)

    def _pay(self, loss: Array) -> Array:
        terms = self._terms
        return np.where(loss > terms.threshold, np.minimum(loss - terms.offset, terms.limit), 0.0)

    def _quantile(self, p: Array) -> Array:
        if self._counted == 1:
            return self._pay(self._losses.quantile(p))
        return super()._quantile(p)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        if self._counted == 1:
            return self._pay(self._losses.draw(shape, rng))
        if self._counted < 1e-4:  # 1 - p would lose the digits that matter
            return super().draw(shape, rng)
        loss = self._losses.quantile(np.minimum(1 - self._counted * rng.random(shape), 1 - EPS / 2))
        return self._pay(np.maximum(loss, np.nextafter(self._terms.threshold, math.inf)))

    def _moment(self, order: float) -> float:
        if self._terms.limit == math.inf:
            if self._losses.moment(order) == math.inf:
                return math.inf
            if order == 1:
                return self._stop_loss(np.zeros(1))[0]
        return super()._moment(order)

    def _stop_loss(self, x: Array) -> Array:
        if self._terms.limit < math.inf:
            return super()._stop_loss(x)
        return (self._losses.stop_loss(self._loss(x)) + self._paid * np.maximum(self._least - x, 0)) / self._counted

    def stop_loss_error(self, x: ArrayLike) -> Any:
        if self._terms.limit < math.inf:
            return fields.pointwise(self.sf_tail.above_error, x)
        inherited = fields.pointwise(lambda x: self._losses.stop_loss_error(self._loss(x)) / self._counted, x)
        return inherited + super().stop_loss_error(x)

    @cached_property
    def atoms(self) -> tuple[Array, Array]:
        terms, (amounts, masses) = self._terms, self._losses.atoms
        paid, ends = amounts > terms.threshold, [(0.0, 1 - self._paid if terms.per_loss else 0.0)]
        if terms.limit < math.inf:
            paid &= amounts - terms.offset <= terms.limit
            ends.append((terms.limit, float(self._losses.sf(self._loss(np.array([terms.limit])))[0])))
        places, weights = np.array(ends).T
        return merged(np.append(amounts[paid] - terms.offset, places), np.append(masses[paid], weights) / self._counted)

    @property
    def kinks(self) -> Array:
        kinks = np.append(np.asarray(self._losses.kinks, float) - self._terms.offset, self._least)
        return np.unique(kinks[(kinks >= self._least) & (kinks > 0) & (kinks < self._terms.limit)])

    @property
    def mgf_abscissa(self) -> float | None:
        return math.inf if self._terms.limit < math.inf else self._losses.mgf_abscissa

    @cached_property
    def phase_type(self) -> tuple[Array, Array] | None:
        form = self._losses.phase_type
        if form is None or self._least or self._terms.limit < math.inf:
            return None
        (initial, generator), size = form, len(form[0])
        exits, time = np.maximum(-generator.sum(1), 0.0), np.array([self._terms.offset])
        return propagate(initial, generator, exits, np.eye(size + 1, size), time)[0] / self._counted, generator


@attrs.frozen
class LeftTruncated(Payment):
    """X, given that it exceeds `threshold`: the losses that are reported.

    Parameters:
        law: the law of X.
        threshold: from 0. X must have some chance of exceeding it.

    An exponential amount has no memory, so the mean here is 5 + 1, and `sf(6)` is `exp(-1)`.

    >>> law = rk.LeftTruncated(rk.Exponential(rate=1), threshold=5)
    >>> np.round([law.mean, law.sf(6)], 6)
    array([6.      , 0.367879])
    """

    law: rk.Law = attrs.field(validator=is_law)
    threshold: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.non_negative)

    @property
    def _terms(self) -> Terms:
        return Terms(self.threshold, 0.0)


@attrs.frozen
class Shifted(Payment):
    """`X + shift`, for a shift from 0. To take an amount off, use `Deductible`.

    Parameters:
        law: the law of X.
        shift: the amount that is added to each claim, such as a fixed expense.

    The mean here is 2 + 1, and `sf(3)` is `exp(-1)`.

    >>> law = rk.Shifted(rk.Exponential(rate=1), shift=2)
    >>> np.round([law.mean, law.sf(3)], 6)
    array([3.      , 0.367879])
    """

    law: rk.Law = attrs.field(validator=is_law)
    shift: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.non_negative)

    @property
    def _terms(self) -> Terms:
        return Terms(-1.0, -self.shift)


@attrs.frozen
class Deductible(Payment):
    """What is paid of a loss above `deductible`: the excess, or with `franchise` the whole loss.

    This is the law per payment. With `per_loss`, smaller losses count as payments of 0.

    Parameters:
        law: the law of the loss.
        deductible: from 0.
        franchise: whether a loss above the deductible is paid in full.
        per_loss: whether to keep the smaller losses, as an atom at 0. The process then needs the rate of losses, and
            not that of payments.

    The mean payment here is 1, or 3 under a franchise, or `exp(-2)` for each loss.

    >>> loss = rk.Exponential(rate=1)
    >>> options = [{}, {"franchise": True}, {"per_loss": True}]
    >>> np.round([rk.Deductible(loss, deductible=2, **each).mean for each in options], 6)
    array([1.      , 3.      , 0.135335])
    """

    law: rk.Law = attrs.field(validator=is_law)
    deductible: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.non_negative)
    franchise: bool = attrs.field(default=False, kw_only=True, validator=fields.one_of(False, True))
    per_loss: bool = attrs.field(default=False, kw_only=True, validator=fields.one_of(False, True))

    @property
    def _terms(self) -> Terms:
        return Terms(self.deductible, 0.0 if self.franchise else self.deductible, self.per_loss)


@attrs.frozen
class Layer(Payment):
    """`limit` in excess of `attachment`: `min(X - attachment, limit)`, per payment unless `per_loss`.

    Parameters:
        law: the law of the loss X.
        attachment: where the layer starts, from 0.
        limit: its width, above 0.
        per_loss: whether to keep the losses that do not reach the layer, as an atom at 0.

    The mean for each loss here is `exp(-1) - exp(-3)`, and a loss reaches the layer with the chance `exp(-1)`.

    >>> law = rk.Layer(rk.Exponential(rate=1), attachment=1, limit=2, per_loss=True)
    >>> np.round([law.mean, law.sf(0)], 6)
    array([0.318092, 0.367879])
    """

    law: rk.Law = attrs.field(validator=is_law)
    attachment: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.non_negative)
    limit: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    per_loss: bool = attrs.field(default=False, kw_only=True, validator=fields.one_of(False, True))

    @property
    def _terms(self) -> Terms:
        return Terms(self.attachment, self.attachment, self.per_loss, self.limit)
