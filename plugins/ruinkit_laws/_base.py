"""What the bundled laws share: they write formulas for vectors of valid arguments, and this adds the edges."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import ruinkit as rk
from ruinkit import fields
from ruinkit.numerics import EPS, Array

from ._atoms import Atoms

MOST_TRIES = 10
"""For each draw by rejection. Inverting a distribution function may cost as much as so many."""
MAX_PHASES = 300
MANY_ATOMS, MOST_IN_ATOMS = 200, 0.9999
"""From so many, atoms are transformed apart from the density, unless that would be lost in their rounding."""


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


class Rest(rk.Law):
    """A law given that it is none of its `atoms`, which have the probability `share` in all."""

    def __init__(self, law: rk.Law, atoms: Atoms, share: float) -> None:
        self.law, self.taken, self.share = law, atoms, share

    def sf(self, x: ArrayLike) -> Any:
        in_atoms = self.share * self.taken.above[self.taken.index(np.asarray(x))]
        return ((self.law.sf(x) - in_atoms) / (1 - self.share)).clip(0, 1)

    def sf_error(self, x: ArrayLike) -> Any:
        return self.law.sf_error(x) / (1 - self.share)

    @property
    def kinks(self) -> Array:
        return np.append(self.law.kinks, self.taken.amounts[-1])

    @property
    def mgf_abscissa(self) -> float | None:
        return self.law.mgf_abscissa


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

    @cached_property
    def _only_atoms(self) -> Atoms | None:
        """If it has nothing else, as observed claims under a limit have, its integrals are sums."""
        amounts, masses = self.atoms
        is_all = len(amounts) and abs(masses.sum() - 1) <= 16 * EPS and not self._sf(amounts[-1:])[0]
        return Atoms(amounts, masses) if is_all else None

    @cached_property
    def _rest(self) -> Rest | None:
        """If it has many atoms and a density too, as observed claims with a fitted tail have: all but the atoms."""
        amounts, masses = self.atoms
        share = float(masses.sum())
        if len(amounts) < MANY_ATOMS or share > MOST_IN_ATOMS:
            return None
        return Rest(self, Atoms(amounts, masses / share), share)

    def _moment(self, order: float) -> float:
        return super().moment(order) if self._only_atoms is None else self._only_atoms.moment(order)

    def _limited_mean(self, x: Array) -> Array:
        return super().limited_mean(x) if self._only_atoms is None else self._only_atoms.limited_mean(x)

    def _stop_loss(self, x: Array) -> Array:
        return super().stop_loss(x) if self._only_atoms is None else self._only_atoms.stop_loss(x)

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
        if type(self)._stop_loss is Formulas._stop_loss and self._only_atoms is None:
            return fields.pointwise(self.sf_tail.above_error, x)
        return super().stop_loss_error(x)

    def laplace(self, s: ArrayLike) -> Any:
        atoms = self._only_atoms
        return super().laplace(s) if atoms is None else fields.transform(atoms.laplace, s, lambda: math.inf)

    def sf_transform(self, s: ArrayLike) -> Any:
        if self._only_atoms is not None:
            return fields.transform(self._only_atoms.sf_transform, s, lambda: math.inf)
        if (rest := self._rest) is None:
            return super().sf_transform(s)
        of_atoms, of_rest = fields.transform(rest.taken.sf_transform, s, lambda: math.inf), rest.sf_transform(s)
        with np.errstate(invalid="ignore"):
            return np.where(np.isfinite(of_rest), rest.share * of_atoms + (1 - rest.share) * of_rest, math.inf)[()]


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
