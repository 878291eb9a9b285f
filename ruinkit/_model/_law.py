"""The contract of a claim law."""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import fields
from .._errors import InputError, NotApplicableError, brief
from .._memory import within_memory
from .._plugins._registry import contributed_through, registry
from ..numerics import EPS, TINY, Array, Bromwich, Piecewise, Tail, geometric_edges, spectrum
from ..numerics._adapt import resolve_with_error
from . import _fallbacks, _frequencies

MAX_POINTS = 2**24
"""The most points in a discretisation."""
MAX_ATOMS = 2**16
MAX_SAMPLE = 10**9
MAX_ORDER = 50
"""The highest order of a moment of an excess, the deficit, the surplus or the maximal loss."""


@contributed_through("ruinkit_laws")
class Law(ABC):
    """The distribution of a non-negative amount X. Instances must not change once built.

    A subclass need define only `sf`. It overrides whatever else it knows in closed form.
    ruinkit itself calls these methods with arrays of finite, non-negative floats.

    This law has only its survival function, and the rest is found from that. It is Pareto's, with a mean of 1.

    >>> class Heavy(rk.Law):
    ...     def sf(self, x):
    ...         return (1 + np.asarray(x)) ** -2.0
    >>> law = Heavy()
    >>> np.round([law.mean, law.quantile(0.99), law.stop_loss(9), law.moment(2)], 6)
    array([1. , 9. , 0.1, inf])
    """

    @abstractmethod
    def sf(self, x: ArrayLike) -> Any:
        """P(X > x)."""

    def sf_error(self, x: ArrayLike) -> Any:
        """The absolute error of an `sf` that is computed, as a total's is. It is 0 for a formula, which only rounds."""
        return np.zeros(np.shape(x))[()]

    @property
    def atoms(self) -> tuple[Array, Array]:
        """The amounts that have positive probability, in increasing order, and those probabilities."""
        return (np.empty(0), np.empty(0)) if self.atom_spacing is None else self._spaced_atoms

    @property
    def atom_spacing(self) -> float | None:
        """For a law on the whole multiples of one amount, such as 1: that amount. `atoms` then follow from `sf`."""
        return None

    @cached_property
    def _spaced_atoms(self) -> tuple[Array, Array]:
        """As far as they matter. Those of a heavy tail stop at `MAX_ATOMS`, and the tables' errors cover the rest."""
        amounts = (self.atom_spacing or 1.0) * np.arange(MAX_ATOMS)
        masses = -np.diff(self._checked_sf(amounts + amounts[1] / 2), prepend=1.0)
        return amounts[masses > TINY], masses[masses > TINY]

    @property
    def kinks(self) -> Array:
        """The amounts where the density is not smooth. The atoms and 0 need not be repeated."""
        return np.empty(0)

    @property
    def mgf_abscissa(self) -> float | None:
        """The supremum of the r with `E[exp(rX)]` finite: 0 for a heavy tail, None if not declared."""
        return None

    @property
    def phase_type(self) -> tuple[Array, Array] | None:
        """`(initial, generator)` such that `sf(x) = initial @ expm(generator x) @ 1`, if there are any."""
        return None

    @classmethod
    def example(cls) -> Self:
        """A typical law of this class, for the conformance kit and as a start for `fit`.

        The default gives 2 to each parameter that has no default, and wraps a gamma law where a law is wanted.
        """
        needed = [each for each in inspect.signature(cls).parameters.values() if each.default is each.empty]
        wrapped = registry.classes["Gamma"](shape=2.5, rate=1)
        return cls(**{each.name: wrapped if each.name == "law" else 2 for each in needed})

    @cached_property
    def breaks(self) -> Array:
        """The positive atoms and kinks together, in increasing order."""
        points = np.concatenate([self.atoms[0], self.kinks], dtype=float)
        if not len(points):
            return points
        points = np.unique(points)
        return points[(points > 0) & (points < math.inf)]

    def cdf(self, x: ArrayLike) -> Any:
        """P(X ≤ x)."""
        return fields.pointwise(lambda x: 1 - self._checked_sf(x), x, below=0.0, beyond=1.0)

    def pdf(self, x: ArrayLike) -> Any:
        """The density of the part of the law that is not in atoms."""
        return fields.pointwise(self.sf_tail.density, x)

    def log_sf(self, x: ArrayLike) -> Any:
        """The logarithm of `sf`. A formula for it lets `fit` reach claims at which `sf` underflows."""
        return fields.pointwise(lambda x: np.log(self._checked_sf(x)), x, beyond=-math.inf)

    def log_pdf(self, x: ArrayLike) -> Any:
        """The logarithm of `pdf`. A formula for it lets `fit` reach claims at which `pdf` underflows."""
        return fields.pointwise(lambda x: np.log(self.pdf(x)), x, below=-math.inf, beyond=-math.inf)

    def quantile(self, p: ArrayLike) -> Any:
        """The least x with `cdf(x)` ≥ p."""
        p = fields.array("p", p, low=0, high=1)
        return _fallbacks.quantile(self._checked_sf, self.cdf, self.sf_tail, p.ravel()).reshape(p.shape)[()]

    @within_memory
    def sample(self, size: int | tuple[int, ...], rng: np.random.Generator | int | None = None) -> Array:
        """Independent draws.

        Parameters:
            size: how many, or the shape of the array.
            rng: a NumPy generator or a seed. `None` gives new numbers each time.

        Returns:
            An array of amounts.
        """
        shape = fields.array("size", size, low=0, high=MAX_SAMPLE)
        if (shape % 1).any() or shape.prod() > MAX_SAMPLE:
            raise InputError(f"size must be whole, with at most {MAX_SAMPLE:,} draws, not {brief(size)}")
        try:
            generator = np.random.default_rng(rng)
        except (TypeError, ValueError):
            raise InputError(f"rng must be a NumPy generator, a seed from 0, or None, not {brief(rng)}") from None
        return self.draw(tuple(shape.astype(int).ravel()), generator)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        """What `sample` calls once its arguments are checked. The default inverts `cdf`."""
        return self.quantile(rng.random(shape))

    @property
    def mean(self) -> float:
        """E[X], which may be `inf`."""
        return self._mean

    @cached_property
    def _mean(self) -> float:
        return float(self.moment(1))

    @property
    def typical_size(self) -> float:
        """The mean, or where that is infinite, an amount in the bulk of the law. Methods take their units from it."""
        return self.mean if 0 < self.mean < math.inf else self.sf_tail.scale

    def moment(self, order: float) -> float:
        """`E[X**order]` for any real order from 0; `inf` where it diverges."""
        order = fields.scalar("order", order, low=0)
        if order == 0:
            return 1.0
        return float(self._answer(registry.hook.ruinkit_moment(law=self, order=order), "its moments"))

    def limited_mean(self, x: ArrayLike) -> Any:
        """E[min(X, x)]."""
        x = fields.array("x", x)
        return fields.pointwise(self.sf_tail.below, x, below=x, beyond=self.mean)

    def stop_loss(self, x: ArrayLike) -> Any:
        """E[max(X - x, 0)], the integral of `sf` above x."""
        x = fields.array("x", x)
        return fields.pointwise(self.sf_tail.above, x, below=self.mean - np.minimum(x, 0))

    def stop_loss_error(self, x: ArrayLike) -> Any:
        """The absolute error of `stop_loss`, which solvers add to their own. A formula only rounds."""
        if type(self).stop_loss is Law.stop_loss:
            return fields.pointwise(self.sf_tail.above_error, x)

        def rounding(x: Array) -> Array:
            tail = self._checked_sf(x)
            return 4 * EPS * (self.stop_loss(x) + x * tail) * (1 - np.log(tail + TINY))

        return fields.pointwise(rounding, x)

    def excess_moment(self, x: ArrayLike, order: int) -> Any:
        """`E[max(X - x, 0) ** order]` for x from 0 and a whole, positive order."""
        x, order = fields.array("x", x, low=0), fields.count("order", order, low=1, high=MAX_ORDER)
        whole = self.moment(order)

        def one(x: float) -> float:
            return _fallbacks.excess_moments(self, x, np.array([order]))[0][0] if x and whole < math.inf else whole

        return fields.pointwise(lambda x: np.array([one(each) for each in x]), x)

    def sf_table(self, upto: float, length: float | None = None) -> Piecewise:
        """`sf` on at least `[0, upto]`, as a piecewise polynomial that knows its error.

        The error is relative, except where `sf` falls faster than `exp(-x / length)`.
        """
        scale = min(self.typical_size, upto or math.inf, 1024 * (length or math.inf))
        edges = geometric_edges(2.0 ** round(math.log2(scale) - 3), upto, self.breaks)
        if _fallbacks.fades_into_noise(self, edges[-1]):
            return self.sf_tail.continuation.table(edges, length or scale / 16)
        table = resolve_with_error(self._checked_sf, self._own_error, edges, length or scale / 16)
        _fallbacks.check_decreasing(self, table)
        return table

    def sf_transform(self, s: ArrayLike) -> Any:
        """The Laplace transform of `sf`, `(1 - laplace(s)) / s`, without the cancellation at small s."""
        return fields.transform(lambda s: _fallbacks.sf_transform(self, s), s, lambda: _fallbacks.abscissa_of(self))

    def sf_spectrum(self, series: Bromwich, tilt: float = 0.0) -> Array:
        """`sf_transform` at `series.nodes - tilt`, by FFT. Towards the last node it has only about six digits."""
        return spectrum(partial(_frequencies.sf_moments, self), series, tilt)

    @cached_property
    def revivals(self) -> tuple[Array, Array]:
        """The angular frequencies at which the characteristic function rises again, and its size at each.

        Amounts that are nearly equal, or on a unit, cause them. They leave ripples in any sum of such amounts.
        """
        return _frequencies.revivals(self)

    def laplace(self, s: ArrayLike) -> Any:
        """`E[exp(-sX)]`, for real or complex s. It is `inf` for a real s where it diverges."""
        return fields.transform(
            lambda s: _fallbacks.laplace(self, self.sf_tail, s), s, lambda: _fallbacks.abscissa_of(self)
        )

    def mgf(self, r: ArrayLike) -> Any:
        """`E[exp(rX)]`; `inf` where it diverges."""
        return self.laplace(-fields.array("r", r))

    def cf_parts(self, s: ArrayLike) -> tuple[Any, Any]:
        """The characteristic function's real and imaginary parts, `E[cos sX]` and `E[sin sX]`."""
        parts = registry.hook.ruinkit_cf_parts(law=self, s=fields.array("s", s))
        real, imaginary = self._answer(parts, "its characteristic function")
        return real, imaginary

    @within_memory
    def discretise(self, step: float, size: int, scheme: str = "mean_preserving") -> Array:
        """The probabilities of 0, `step`, ..., `(size - 1) step` in a lattice law close to this one.

        Parameters:
            step: the distance between the lattice's points, above 0.
            size: the number of points.
            scheme: `"mean_preserving"`, `"round_down"`, `"round_up"`, `"nearest"`, `"moment_matching"`,
                `"moment_matching_3"`, or one that a plugin adds.

        Returns:
            A vector of `size` probabilities. They fall short of 1 by the probability of the lattice points further out.

        >>> rk.Uniform(low=0, high=2).discretise(1, 3).round(6)
        array([0.25, 0.5 , 0.25])
        """
        step, size = fields.number(step), fields.count("size", size, low=1, high=MAX_POINTS)
        if not isinstance(step, float) or not 0 < step < math.inf:
            raise fields.reject(self, "step", step, "a positive, finite number")
        result = registry.hook.ruinkit_discretise(law=self, step=step, size=size, scheme=scheme)
        return np.asarray(self._answer(result, f"the scheme {scheme!r}"), float)

    @cached_property
    def sf_tail(self) -> Tail:
        """`sf` on the whole half-line, for the integrals that have no formula."""
        tail = Tail(self._checked_sf, self.breaks, self._own_error)
        _fallbacks.check_probes(self, *tail.probes)
        return tail

    @property
    def _own_error(self) -> Callable[[Array], Array] | None:
        return None if type(self).sf_error is Law.sf_error else self.sf_error

    def _checked_sf(self, x: Array) -> Array:
        return _fallbacks.checked_sf(self, x)

    def _answer(self, result: Any, what: str) -> Any:
        if result is None:
            raise NotApplicableError(f"no plugin supplies {what} for {type(self).__name__}")
        return result
