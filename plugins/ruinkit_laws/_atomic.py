"""Laws made of atoms only."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Self

import attrs
import numpy as np

from ruinkit import fields
from ruinkit.numerics import EPS, Array

from ._base import Transforms, check_weights, normalised, ratio

BLOCK = 1 << 18
SPELLED_OUT = 10_000
"""With more amounts than this, a `repr` abbreviates them."""


def _running(terms: Array) -> Array:
    """0, then the partial sums, in extended precision where the machine has it."""
    return np.append(0.0, np.cumsum(terms, dtype=np.longdouble)).astype(float)


def merged(amounts: Array, masses: Array) -> tuple[Array, Array]:
    """Distinct amounts in increasing order, each with its total mass, which is positive."""
    distinct, index = np.unique(amounts[masses > 0], return_inverse=True)
    return distinct, np.bincount(index, masses[masses > 0], len(distinct))


class Atomic(Transforms):
    @cached_property
    def _above(self) -> Array:
        tails = _running(self.atoms[1][::-1])[::-1]
        return tails / tails[0]

    @cached_property
    def _below(self) -> Array:
        heads = _running(self.atoms[1])
        return heads / heads[-1]

    def _index(self, x: Array) -> Array:
        return self.atoms[0].searchsorted(x, "right")

    def _sf(self, x: Array) -> Array:
        return self._above[self._index(x)]

    def _cdf(self, x: Array) -> Array:
        return self._below[self._index(x)]

    def _pdf(self, x: Array) -> Array:
        return np.zeros_like(x)

    def _quantile(self, p: Array) -> Array:
        return self.atoms[0][self._below[1:].searchsorted(p * (1 - 4 * EPS))]

    def _moment(self, order: float) -> float:
        amounts, masses = self.atoms
        return (masses * amounts**order).sum()

    def _limited_mean(self, x: Array) -> Array:
        return _running(self.atoms[0] * self.atoms[1])[self._index(x)] + x * self._sf(x)

    def _stop_loss(self, x: Array) -> Array:
        amounts = self.atoms[0]
        at_atoms = _running((np.diff(amounts) * self._above[1:-1])[::-1])[::-1]
        following = np.minimum(self._index(x), len(amounts) - 1)
        return at_atoms[following] + (amounts[following] - x) * self._sf(x)

    def _average(self, function: Callable[[Array], Array], s: Array) -> Array:
        amounts, masses = self.atoms
        parts = np.array_split(s, max(1, min(len(s), len(s) * len(amounts) // BLOCK)))
        return np.concatenate([function(-np.outer(part, amounts)) @ masses for part in parts])

    def _laplace(self, s: Array) -> Array:
        return self._average(np.exp, s)

    def _sf_transform(self, s: Array) -> Array:
        return ratio(-self._average(np.expm1, s), s, self.mean)

    @property
    def mgf_abscissa(self) -> float:
        return math.inf


@attrs.frozen
class Degenerate(Atomic):
    """Every claim is `value`."""

    value: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    @property
    def atoms(self) -> tuple[Array, Array]:
        return np.array([self.value]), np.ones(1)


@attrs.frozen
class Discrete(Atomic):
    """Each of `values` has the probability at the same place in `weights`."""

    values: Sequence[float] = attrs.field(
        kw_only=True, converter=fields.numbers, validator=fields.vector(fields.non_negative)
    )
    weights: Sequence[float] = attrs.field(
        kw_only=True, converter=fields.numbers, validator=fields.vector(fields.non_negative)
    )

    def __attrs_post_init__(self) -> None:
        check_weights(self, self.weights, "values", len(self.values))

    @classmethod
    def example(cls) -> Self:
        return cls(values=[0, 1, 2.5], weights=[0.2, 0.5, 0.3])

    @cached_property
    def atoms(self) -> tuple[Array, Array]:
        return merged(np.array(self.values), normalised(self.weights))


def _amounts(value: Any) -> Array:
    amounts = fields.array("Empirical: amounts", value, low=0).copy()
    amounts.flags.writeable = False
    return amounts


@attrs.frozen(repr=False)
class Empirical(Atomic):
    """Each of the observed `amounts` is equally likely."""

    amounts: Array = attrs.field(converter=_amounts, eq=lambda amounts: amounts.tobytes())

    def __attrs_post_init__(self) -> None:
        if self.amounts.ndim != 1 or not len(self.amounts):
            raise fields.reject(self, "amounts", self.amounts, "a non-empty list")
        if self.amounts.max() == math.inf:
            raise fields.reject(self, "every amount", math.inf, "finite")

    @classmethod
    def example(cls) -> Self:
        return cls([0.4, 1.1, 1.1, 3])

    def __repr__(self) -> str:
        short = len(self.amounts) <= SPELLED_OUT
        return f"Empirical({self.amounts.tolist() if short else ' '.join(repr(self.amounts).split())})"

    @cached_property
    def atoms(self) -> tuple[Array, Array]:
        amounts, counts = np.unique(self.amounts, return_counts=True)
        return amounts, counts / len(self.amounts)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return self.amounts[rng.integers(len(self.amounts), size=shape)]
