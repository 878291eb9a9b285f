"""A total's survival function and what follows from it: the parts that are known outright, and a remainder."""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import ruinkit as rk
from ruinkit import fields
from ruinkit.numerics import EPS, Array

from ._bands import Problem, Values
from ._jumps import Jumps, OfJumps
from ._listing import UNSEEN, WithJumps
from ._remainder import NEGLIGIBLE, Asymptote, Chernoff, Remainder, least_reaching
from ._transform import LOG_TAIL


class Total(WithJumps):
    @abstractmethod
    def _whole_moment(self, order: int) -> float: ...

    @property
    def _bulk(self) -> float:
        """An amount that the total is not unlikely to exceed, if it exceeds 0."""
        return sum(expected * float(law.limited_mean(law.typical_size)) for law, expected in self._leaves)

    @cached_property
    def _known(self) -> list[tuple[float, rk.Law]]:
        """The singles, and the atoms that are not theirs."""
        known, jumps = list(self._taken_singles), self._all_jumps
        if jumps is None or not jumps.amounts.any():
            return known
        own = [(-weight, Jumps(*law.atoms)) for weight, law in known if law.atoms[0].any()]
        return known + [(weight * each.masses.sum(), OfJumps(each)) for weight, each in [(1.0, jumps), *own]]

    def _of_known(self, member: str, x: Array) -> Array:
        return sum((weight * getattr(law, member)(x) for weight, law in self._known), np.zeros(len(x)))

    @cached_property
    def _revivals_of_leaves(self) -> tuple[Array, Array]:
        """Their rates, and the size of the remainder's characteristic function at each."""
        rates, jumps = np.unique(np.concatenate([law.revivals[0] for law, _ in self._leaves])), self._declared_jumps
        taken = jumps.masses.sum() * OfJumps(jumps).laplace(-1j * rates) if len(jumps.amounts) else 0.0
        return rates, np.abs(self.laplace(-1j * rates) - taken)

    def _ripples(self, x: float) -> tuple[Array, Array]:
        return self._revivals_of_leaves

    def _up_to(self, x: Array) -> Array:
        """A bound on the remainder's probability from 0 to x."""
        (end, _), (s, logarithm) = self._lower_end, self._lower_tail
        if end:
            return np.where(x <= end, math.exp(LOG_TAIL), 1.0)
        octaves, place = np.unique(np.ceil(np.log2(x.clip(1e-300, 1e300))), return_inverse=True)
        tops = 2.0**octaves
        risen = sum((expected * (law.cdf(tops) - law.cdf(0.0)) for law, expected in self._leaves), 0 * tops)
        bounds = (
            np.exp((np.outer(tops, s) + logarithm).min(1).clip(max=0)),
            np.abs(self._chance(lambda law: law.cdf(tops)) - self._at_zero) + EPS * self._at_zero,  # none exceeds x
            self._pairs * risen**2 + UNSEEN * risen,  # once the singles are out, it takes two positive amounts
        )
        return np.min(bounds, axis=0)[place]

    @property
    @abstractmethod
    def _pairs(self) -> float:
        """A bound on the mean number of pairs of amounts, over the square of their mean number."""

    def _asymptote(self) -> Asymptote | Chernoff:
        if self._chernoff is not None:
            return self._chernoff
        others = self.mean if self.mean < math.inf else 0.0

        def summed(member: str) -> Callable[[Array], Array]:
            def function(x: Array) -> Array:
                left = np.maximum(x - others, x / 2)
                whole = sum(expected * getattr(law, member)(left) for law, expected in self._leaves)
                return whole - self._of_known(member, x)

            return function

        stop_loss = summed("stop_loss")
        integral = (lambda x: -stop_loss(x)) if self.mean < math.inf else summed("limited_mean")
        return Asymptote(summed("sf"), summed("pdf"), integral, self.mean < math.inf)

    @cached_property
    def _remainder(self) -> Remainder:
        (end, length), origin, first_top = self._lower_end, 0.0, self._largest_leaf
        if end and not self._known:
            # The series then sees the flat start from half of its top, and damps no leaf's transform to nothing.
            first_top = min(2 * max(16 * length, self._largest_leaf), 2 * end)
            origin = end - first_top / 2
        mean = (
            self.mean - origin - sum(weight * law.mean for weight, law in self._known)
            if self.mean < math.inf
            else math.inf
        )
        problem = Problem(self._log_transform, self._known, origin, mean, self._ripples, self._up_to, self._sparse_jump)
        mass = 1 - self._at_zero - float(self._of_known("sf", np.zeros(1))[0])
        return Remainder(problem, mass, first_top, self._bulk, self._asymptote)

    @cached_property
    def _error_of_mean(self) -> float:
        """An error in a leaf's law moves the total by about this."""
        errors = [expected * float(law.stop_loss_error(0.0)) for law, expected in self._leaves if law.mean < math.inf]
        return sum(errors)

    @property
    def _missing(self) -> float:
        """The probability that is not accounted for."""
        return self._declared_jumps.error

    def _sf(self, x: Array) -> Array:
        if self._exact:
            return self._exact.sf(x)
        return (self._remainder(x).sf + self._of_known("sf", x)).clip(0, 1)

    def _sf_error(self, x: Array) -> Array:
        if self._exact:
            bound = 1.0 if self._chernoff is None else np.exp(np.minimum(self._chernoff(x)[0], 0.0))
            return np.minimum(np.full(len(x), self._missing), bound + self._exact.sf(x))
        found = self._remainder(x)
        own = sum((abs(weight) * law.sf_error(x) for weight, law in self._known), np.zeros(len(x)))
        missing = (
            np.minimum(self._missing, np.abs(found.sf) + found.error)
            if self._chernoff
            else self._missing * (found.sf > NEGLIGIBLE)
        )
        return found.error + own + self._error_of_mean * np.abs(found.pdf) + missing

    def sf_error(self, x: ArrayLike) -> Any:
        return fields.pointwise(self._sf_error, x)

    def _cdf(self, x: Array) -> Array:
        return self._exact.cdf(x) if self._exact else np.where(x == 0, self._at_zero, 1 - self._sf(x))

    def _pdf(self, x: Array) -> Array:
        if self._in_atoms > 1 - 1e-14:
            return np.zeros_like(x)
        return np.maximum(self._remainder(x).pdf + self._of_known("pdf", x), 0.0)

    def _limited_mean(self, x: Array) -> Array:
        if self._exact:
            return self._exact.limited_mean(x)
        problem = self._remainder.problem
        from_origin = self._remainder(x).integral + (problem.mean if problem.mean < math.inf else 0.0)
        return np.minimum(problem.origin + from_origin + self._of_known("limited_mean", x), x)

    def _stop_loss(self, x: Array) -> Array:
        if self._exact:
            return self._exact.stop_loss(x)
        return self._of_known("stop_loss", x) - self._remainder(x).integral

    def _stop_loss_error(self, x: Array) -> Array:
        if self._exact:
            beyond = np.maximum(self.atoms[0][-1] - x, 0.0) + self._largest_leaf
            return self._exact.stop_loss_error(x) + self._sf_error(x) * beyond
        found: Values = self._remainder(x)
        own = sum((abs(weight) * law.stop_loss_error(x) for weight, law in self._known), np.zeros(len(x)))
        is_solved = np.abs(found.sf) > 1e3 * found.error  # there the mean was taken off, with its error
        return (
            found.integral_error
            + own
            + (self._error_of_mean + EPS * self.mean) * np.where(is_solved, 1, np.abs(found.sf))
        )

    def stop_loss_error(self, x: ArrayLike) -> Any:
        return fields.pointwise(self._stop_loss_error, x) if self.mean < math.inf else np.zeros(np.shape(x))[()]

    def _moment(self, order: float) -> float:
        if order % 1 == 0:
            return self._whole_moment(int(order))
        if any(law.moment(order) == math.inf for law, _ in self._leaves):
            return math.inf
        return self._exact.moment(order) if self._exact else super()._moment(order)

    @property
    def _largest(self) -> float:
        return math.inf

    def _quantile(self, p: Array) -> Array:
        if self._exact:
            return np.where(p == 1, self._largest, self._exact.quantile(p))
        found, inside = np.where(p == 1, self._largest, 0.0), (p > self._at_zero) & (p < 1)
        found[inside] = least_reaching(self._sf, 1 - p[inside], self._remainder)
        return found
