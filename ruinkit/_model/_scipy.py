"""SciPy's distributions as laws."""

import math
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from .. import fields
from .._errors import InputError, brief
from ..numerics import Array
from ._law import Law

MAX_ATOMS = 2**20


def _spelling(distribution: Any) -> str:
    if not hasattr(distribution, "dist"):
        return " ".join(repr(distribution).split())
    given = [
        *map(repr, distribution.args),
        *(f"{name}={value!r}" for name, value in distribution.kwds.items()),
    ]
    return f"scipy.stats.{distribution.dist.name}({', '.join(given)})"


@attrs.frozen(slots=False, repr=False, eq=False)
class FromScipy(Law):
    distribution: Any
    abscissa: float | None

    def __repr__(self) -> str:
        tail = "" if self.abscissa is None else f", mgf_abscissa={self.abscissa!r}"
        return f"from_scipy({_spelling(self.distribution)}{tail})"

    def _call(self, old: str, new: str, argument: Array) -> Array:
        frozen = hasattr(self.distribution, "sf")
        return np.asarray(getattr(self.distribution, old if frozen else new)(argument), float)

    @cached_property
    def _support(self) -> tuple[float, float]:
        low, high = self.distribution.support()
        return float(low), float(high)

    @cached_property
    def _discrete(self) -> bool:
        family = getattr(self.distribution, "dist", self.distribution)
        return any(cls.__name__ in ("rv_discrete", "DiscreteDistribution") for cls in type(family).__mro__)

    @cached_property
    def _unshifted(self) -> tuple["FromScipy", float]:
        """The same law at `loc=0`, and its `loc`. SciPy misses an atom whose place has been rounded."""
        given = self.distribution
        if not hasattr(given, "dist"):
            return self, 0.0
        count, others = given.dist.numargs, dict(given.kwds)
        shift = float(others.pop("loc", given.args[count] if len(given.args) > count else 0))
        return FromScipy(given.dist(*given.args[:count], **others), None), shift

    @cached_property
    def _places(self) -> tuple[Array, Array]:
        """The atoms of a discrete law, and their probabilities."""
        (low, high), family = self._support, getattr(self.distribution, "dist", self.distribution)
        if hasattr(family, "xk"):
            return np.asarray(family.xk, float), np.asarray(family.pk, float)
        count = 64
        while low + count <= high and self._call("sf", "ccdf", np.array(low + count - 1)) > 1e-300:
            count *= 2
            if count > MAX_ATOMS:
                raise InputError(f"from_scipy: a discrete law may have at most {MAX_ATOMS:,} atoms that matter")
        amounts = low + np.arange(min(count, high - low + 1))
        return amounts, self._call("pmf", "pmf", amounts)

    def _probability(self, old: str, new: str, x: Array) -> Array:
        """SciPy interpolates some discrete laws between their atoms."""
        if not self._discrete:
            return self._call(old, new, x)
        base = self._unshifted[0]
        return base._call(
            old, new, np.append(base._support[0] - 1, base._places[0])[self.atoms[0].searchsorted(x, "right")]
        )

    def sf(self, x: ArrayLike) -> Any:
        return fields.pointwise(lambda x: self._probability("sf", "ccdf", x), x, below=1.0)

    def cdf(self, x: ArrayLike) -> Any:
        return fields.pointwise(lambda x: self._probability("cdf", "cdf", x), x, beyond=1.0)

    def pdf(self, x: ArrayLike) -> Any:
        return fields.pointwise(lambda x: 0 * x if self._discrete else self._call("pdf", "pdf", x), x)

    def quantile(self, p: ArrayLike) -> Any:
        return np.maximum(self._call("ppf", "icdf", fields.array("p", p, low=0, high=1)), self._support[0])[()]

    @cached_property
    def atoms(self) -> tuple[Array, Array]:
        if not self._discrete:
            return super().atoms
        base, shift = self._unshifted
        return base._places[0] + shift, base._places[1]

    @property
    def kinks(self) -> Array:
        return np.array(self._support)

    @property
    def mgf_abscissa(self) -> float | None:
        return math.inf if self._support[1] < math.inf else self.abscissa


def from_scipy(distribution: Any, *, mgf_abscissa: float | None = None) -> Law:
    """Wrap a frozen or new-style `scipy.stats` distribution of non-negative amounts.

    Parameters:
        distribution: a continuous or discrete distribution, with its parameters set.
        mgf_abscissa: the supremum of the r for which `E[exp(r X)]` is finite. SciPy does not say whether a tail is
            light, so give this to have an adjustment coefficient.

    Returns:
        A law. Its `repr` does not read back.

    For exponential claims with mean 1, the adjustment coefficient is `loading / (1 + loading)`.

    >>> from scipy import stats
    >>> law = rk.from_scipy(stats.expon(), mgf_abscissa=1)
    >>> round(rk.adjustment_coefficient(rk.Classical(law, rate=1, loading=0.25)), 6)
    0.2
    """
    if (
        not hasattr(distribution, "support")
        or getattr(distribution, "numargs", 0) > 0
        or isinstance(distribution, type)
    ):
        example = "scipy.stats.gamma(2, scale=3)"
        raise InputError(
            f"from_scipy needs a distribution with its parameters, such as {example}, not {brief(distribution)}"
        )
    low = np.asarray(distribution.support()[0])
    if low.ndim or not low >= 0:
        raise InputError(
            f"from_scipy needs one valid distribution of non-negative amounts, but its support starts at {low}"
        )
    abscissa = None if mgf_abscissa is None else float(fields.array("mgf_abscissa", mgf_abscissa, low=0))
    return FromScipy(distribution, abscissa)
