"""Laws built from other laws. Each passes on their atoms, kinks and class of tail."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

import ruinkit as rk
from ruinkit import fields
from ruinkit.numerics import Array

from ._atomic import merged
from ._base import MAX_PHASES, Formulas, Transforms, check_weights, normalised


def is_law(owner: object, attribute: "attrs.Attribute[Any]", value: object) -> None:
    if not isinstance(value, rk.Law):
        raise fields.reject(owner, attribute.alias or attribute.name, value, "a law, such as Exponential(rate=1)")


def same_side(inner: Array, x: Array, amounts: Array, images: Array) -> Array:
    """Move `inner` to the side of each of the atoms `amounts` that x is on of its image, where rounding has not."""
    if not len(amounts):
        return inner
    index = images.searchsorted(x, "right")
    return inner.clip(np.append(0, amounts)[index], np.append(np.nextafter(amounts, 0), math.inf)[index])


@attrs.frozen
class Limited(Formulas):
    """`min(X, limit)`: what is kept of a claim under excess-of-loss cover.

    Parameters:
        law: the law of X.
        limit: the most that is kept, above 0. The larger claims make an atom there.

    The mean here is `1 - exp(-2)`, and no amount exceeds 2.

    >>> law = rk.Limited(rk.Exponential(rate=1), limit=2)
    >>> np.round([law.mean, law.sf(2)], 6)
    array([0.864665, 0.      ])
    """

    law: rk.Law = attrs.field(validator=is_law)
    limit: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    def _sf(self, x: Array) -> Array:
        return np.where(x < self.limit, self.law.sf(np.minimum(x, self.limit)), 0.0)

    def sf_error(self, x: ArrayLike) -> Any:
        return fields.pointwise(
            lambda x: np.where(x < self.limit, self.law.sf_error(np.minimum(x, self.limit)), 0.0), x
        )

    def _cdf(self, x: Array) -> Array:
        return np.where(x < self.limit, self.law.cdf(x), 1.0)

    def _pdf(self, x: Array) -> Array:
        return np.where(x < self.limit, self.law.pdf(np.minimum(x, self.limit)), 0.0)

    def _quantile(self, p: Array) -> Array:
        return np.minimum(self.law.quantile(p), self.limit)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return np.minimum(self.law.draw(shape, rng), self.limit)

    @cached_property
    def atoms(self) -> tuple[Array, Array]:
        amounts, masses = self.law.atoms
        inside, beyond = amounts <= self.limit, self.law.sf(np.array([self.limit]))
        return merged(np.append(amounts[inside], self.limit), np.append(masses[inside], beyond))

    @property
    def kinks(self) -> Array:
        kinks = np.asarray(self.law.kinks, float)
        return kinks[kinks < self.limit]

    @property
    def mgf_abscissa(self) -> float:
        return math.inf


@attrs.frozen
class Scaled(Transforms):
    """`factor * X`: a change of unit, inflation, or a quota share.

    Parameters:
        law: the law of X.
        factor: above 0.

    This is the exponential law with the mean 3, so `sf(3)` is `exp(-1)`.

    >>> law = rk.Scaled(rk.Exponential(rate=1), factor=3)
    >>> np.round([law.mean, law.sf(3)], 6)
    array([3.      , 0.367879])
    """

    law: rk.Law = attrs.field(validator=is_law)
    factor: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    def _inner(self, x: Array) -> Array:
        return same_side(np.minimum(x / self.factor, 1e308), x, self.law.atoms[0], self.atoms[0])

    def _sf(self, x: Array) -> Array:
        return self.law.sf(self._inner(x))

    def sf_error(self, x: ArrayLike) -> Any:
        return fields.pointwise(lambda x: self.law.sf_error(np.minimum(x / self.factor, 1e308)), x)

    def _cdf(self, x: Array) -> Array:
        return self.law.cdf(self._inner(x))

    def _pdf(self, x: Array) -> Array:
        return self.law.pdf(x / self.factor) / self.factor

    def _quantile(self, p: Array) -> Array:
        return self.factor * self.law.quantile(p)

    def _moment(self, order: float) -> float:
        return np.power(self.factor, float(order)) * self.law.moment(order)

    def _limited_mean(self, x: Array) -> Array:
        return self.factor * self.law.limited_mean(x / self.factor)

    def _stop_loss(self, x: Array) -> Array:
        return self.factor * self.law.stop_loss(x / self.factor)

    def stop_loss_error(self, x: ArrayLike) -> Any:
        return self.factor * self.law.stop_loss_error(fields.array("x", x) / self.factor)

    def _laplace(self, s: Array) -> Array:
        return self.law.laplace(s * self.factor)

    def _sf_transform(self, s: Array) -> Array:
        return self.factor * self.law.sf_transform(s * self.factor)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return self.factor * self.law.draw(shape, rng)

    @cached_property
    def atoms(self) -> tuple[Array, Array]:
        return self.factor * self.law.atoms[0], self.law.atoms[1]

    @property
    def kinks(self) -> Array:
        return self.factor * np.asarray(self.law.kinks, float)

    @property
    def mgf_abscissa(self) -> float | None:
        return None if self.law.mgf_abscissa is None else self.law.mgf_abscissa / self.factor

    @property
    def phase_type(self) -> tuple[Array, Array] | None:
        form = self.law.phase_type
        return None if form is None else (form[0], form[1] / self.factor)


def least_abscissa(laws: Sequence[rk.Law]) -> float | None:
    """The heaviest tail sets it. One that is not declared leaves it unknown, unless another is heavy."""
    declared = [law.mgf_abscissa for law in laws]
    known = [each for each in declared if each is not None]
    return min(known) if len(known) == len(declared) or 0 in known else None


def as_tuple(value: Any) -> Any:
    return tuple(value) if isinstance(value, list | tuple) else value


@attrs.frozen
class Mixture(Transforms):
    """A claim follows each of `laws` with the probability at the same place in `weights`.

    Parameters:
        laws: one or more laws.
        weights: their probabilities, which sum to 1.

    One claim in a hundred is a total loss of 100 here.

    >>> law = rk.Mixture([rk.Exponential(rate=1), rk.Degenerate(value=100)], weights=[0.99, 0.01])
    >>> np.round([law.mean, law.sf(50)], 6)
    array([1.99, 0.01])
    """

    laws: tuple[rk.Law, ...] = attrs.field(converter=as_tuple, validator=fields.vector(is_law))
    weights: Sequence[float] = attrs.field(
        kw_only=True, converter=fields.numbers, validator=fields.vector(fields.non_negative)
    )

    def __attrs_post_init__(self) -> None:
        check_weights(self, self.weights, "laws", len(self.laws))

    @cached_property
    def _parts(self) -> list[tuple[float, rk.Law]]:
        return [(weight, law) for weight, law in zip(normalised(self.weights), self.laws, strict=True) if weight]

    def _average(self, of: Callable[[rk.Law], Any]) -> Any:
        return sum(weight * of(law) for weight, law in self._parts)

    def _sf(self, x: Array) -> Array:
        return np.minimum(self._average(lambda law: law.sf(x)), 1.0)

    def sf_error(self, x: ArrayLike) -> Any:
        return fields.pointwise(lambda x: self._average(lambda law: law.sf_error(x)), x)

    def _cdf(self, x: Array) -> Array:
        return np.minimum(self._average(lambda law: law.cdf(x)), 1.0)

    def _pdf(self, x: Array) -> Array:
        return self._average(lambda law: law.pdf(x))

    def _moment(self, order: float) -> float:
        return self._average(lambda law: law.moment(order))

    def _limited_mean(self, x: Array) -> Array:
        return self._average(lambda law: law.limited_mean(x))

    def _stop_loss(self, x: Array) -> Array:
        return self._average(lambda law: law.stop_loss(x))

    def stop_loss_error(self, x: ArrayLike) -> Any:
        return self._average(lambda law: law.stop_loss_error(x))

    def _laplace(self, s: Array) -> Array:
        return self._average(lambda law: law.laplace(s))

    def _sf_transform(self, s: Array) -> Array:
        return self._average(lambda law: law.sf_transform(s))

    @classmethod
    def example(cls) -> Self:
        return cls([rk.Exponential(rate=1), rk.Degenerate(value=2)], weights=[0.7, 0.3])

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        which = np.cumsum([weight for weight, _ in self._parts[:-1]]).searchsorted(rng.random(shape))
        result = np.empty(shape)
        for index, (_, law) in enumerate(self._parts):
            chosen = which == index
            result[chosen] = law.draw((int(chosen.sum()),), rng)
        return result

    @cached_property
    def atoms(self) -> tuple[Array, Array]:
        amounts = np.concatenate([law.atoms[0] for _, law in self._parts])
        return merged(amounts, np.concatenate([weight * law.atoms[1] for weight, law in self._parts]))

    @property
    def kinks(self) -> Array:
        return np.unique(np.concatenate([law.kinks for _, law in self._parts]))

    @property
    def mgf_abscissa(self) -> float | None:
        return least_abscissa([law for _, law in self._parts])

    @cached_property
    def phase_type(self) -> tuple[Array, Array] | None:
        forms = [(weight, form) for weight, law in self._parts if (form := law.phase_type) is not None]
        if len(forms) < len(self._parts) or sum(len(form[0]) for _, form in forms) > MAX_PHASES:
            return None
        initial = np.concatenate([weight * form[0] for weight, form in forms])
        return initial, linalg.block_diag(*(form[1] for _, form in forms))
