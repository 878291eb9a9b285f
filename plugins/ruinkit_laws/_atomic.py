"""Laws made of atoms only."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import attrs
import numpy as np

from ruinkit import Claims, fields
from ruinkit.numerics import EPS, Array

from ._atoms import Atoms, running
from ._base import Transforms, check_weights, normalised

SPELLED_OUT = 10_000
"""With more amounts than this, a `repr` abbreviates them."""


def merged(amounts: Array, masses: Array) -> tuple[Array, Array]:
    """Distinct amounts in increasing order, each with its total mass, which is positive."""
    distinct, index = np.unique(amounts[masses > 0], return_inverse=True)
    return distinct, np.bincount(index, masses[masses > 0], len(distinct))


class Atomic(Transforms):
    @cached_property
    def _only_atoms(self) -> Atoms:
        return Atoms(*self.atoms)

    @cached_property
    def _below(self) -> Array:
        heads = running(self.atoms[1])
        return heads / heads[-1]

    def _sf(self, x: Array) -> Array:
        return self._only_atoms.above[self._only_atoms.index(x)]

    def _cdf(self, x: Array) -> Array:
        return self._below[self._only_atoms.index(x)]

    def _pdf(self, x: Array) -> Array:
        return np.zeros_like(x)

    def _quantile(self, p: Array) -> Array:
        return self.atoms[0][self._below[1:].searchsorted(p * (1 - 4 * EPS))]

    def _laplace(self, s: Array) -> Array:
        return self._only_atoms.laplace(s)

    def _sf_transform(self, s: Array) -> Array:
        return self._only_atoms.sf_transform(s)

    @property
    def mgf_abscissa(self) -> float:
        return math.inf


@attrs.frozen
class Degenerate(Atomic):
    """Every claim has the same size.

    Args:
        value: that size, above 0.

    >>> import ruinkit as rk
    >>> rk.Degenerate(value=5).sf([4, 5]).tolist()
    [1.0, 0.0]
    """

    value: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)

    @property
    def atoms(self) -> tuple[Array, Array]:
        return np.array([self.value]), np.ones(1)


@attrs.frozen
class Discrete(Atomic):
    """A claim is one of a few amounts.

    Args:
        values: the amounts, from 0, in any order.
        weights: the probability of each. They add up to 1.

    >>> import ruinkit as rk
    >>> round(rk.Discrete(values=[1, 3], weights=[0.75, 0.25]).mean, 6)
    1.5
    """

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
    amounts = fields.array("Empirical: amounts", value.amounts if isinstance(value, Claims) else value, low=0).copy()
    amounts.flags.writeable = False
    return amounts


@attrs.frozen(repr=False)
class Empirical(Atomic):
    """Each observed claim is equally likely. So no claim will ever exceed the largest so far.

    Args:
        amounts: a list or an array of amounts from 0, or the `Claims` that `read_claims` returns.

    >>> import ruinkit as rk
    >>> law = rk.Empirical([100, 200, 200, 700])
    >>> round(law.mean), float(law.sf(200))
    (300, 0.25)
    """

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
