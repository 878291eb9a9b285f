"""What `Compound` and `Sum` share. A total's transform is exact, and its survival function is computed from that."""

import math
from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

import ruinkit as rk
from ruinkit import fields
from ruinkit.numerics import EPS, Array

from .._base import Formulas, Transforms, ratio
from .._counts import log_one_less
from ._bands import Fall, Problem, Values
from ._jumps import Jumps, OfJumps, on_lattice, pooled, tidy, unit_of
from ._remainder import NEGLIGIBLE, Asymptote, Chernoff, Remainder, least_reaching

UNSEEN = 1e-15
"""A part of the law with less probability than this is not worth taking out."""
FEW_AMOUNTS = 40
LOG_TAIL = math.log(1e-18)
"""The logarithm of the probability that may lie beyond an end of the total's range."""


class Leaf(NamedTuple):
    """A law that is no total itself, and the mean number of its amounts in the total."""

    law: rk.Law
    expected: float


def log_transform_of(law: rk.Law, fall: Fall) -> Array:
    return law._log_transform(fall) if isinstance(law, Total) else log_one_less(fall(law))


def leaves_of(law: rk.Law) -> list[Leaf]:
    return law._leaves if isinstance(law, Total) else [Leaf(law, 1.0)]


def jumps_of(law: rk.Law) -> Jumps | None:
    """All of a law's atoms; None if they are too many to list."""
    return law._all_jumps if isinstance(law, Total) else Jumps(*law.atoms)


def _share_of_atoms(law: rk.Law) -> float:
    share = float(law.atoms[1].sum())
    return 1.0 if share > 1 - 16 * EPS else share


def _fall_of_atoms(law: rk.Law, rates: Array) -> Array:
    """1 less the moment generating function of the atoms alone."""
    amounts, masses = law.atoms
    return 1 - _share_of_atoms(law) - np.expm1(np.outer(rates, amounts)) @ masses


def largest_jump_of(law: rk.Law, x: float) -> float:
    return law._largest_jump(x) if isinstance(law, Total) else float(law.atoms[1].max(initial=0.0))


class Total(Transforms):
    @abstractmethod
    def _log_transform(self, fall: Fall) -> Array:
        """The logarithm of its Laplace transform, from 1 less that of each of its `_leaves`."""

    @property
    @abstractmethod
    def _leaves(self) -> list[Leaf]: ...

    @property
    @abstractmethod
    def _singles(self) -> list[tuple[float, rk.Law]]:
        """Each law that may be the only positive amount in the total, with the factor of its `sf` in the total's."""

    @abstractmethod
    def _listed_jumps(self) -> Jumps | None:
        """Its atoms, by listing every sum; None if those are too many."""

    @abstractmethod
    def _largest_jump(self, x: float) -> float:
        """About the most that one set of atoms adds to the probability from x on."""

    @abstractmethod
    def _whole_moment(self, order: int) -> float: ...

    # Its transform, and the range that follows from it.

    def _log_laplace(self, s: Array) -> Array:
        return self._log_transform(lambda law: s * law.sf_transform(s))

    def _laplace(self, s: Array) -> Array:
        logarithm = self._log_laplace(s)
        return np.where(np.isnan(logarithm), math.inf, np.exp(logarithm))

    def _sf_transform(self, s: Array) -> Array:
        found = ratio(-special.expm1(self._log_laplace(s)), s, self.mean)
        return np.where(np.isnan(found), math.inf, found)

    def _chance(self, of_leaf: Callable[[rk.Law], Any]) -> Array:
        """That each of its amounts meets a condition, which one of a leaf does with the chance `of_leaf`."""
        return np.exp(self._log_transform(lambda law: 1 - np.atleast_1d(of_leaf(law))))

    @cached_property
    def _at_zero(self) -> float:
        return float(self._chance(lambda law: law.cdf(np.zeros(1)))[0])

    @cached_property
    def _in_atoms(self) -> float:
        return float(self._chance(_share_of_atoms)[0])

    @cached_property
    def typical_size(self) -> float:
        return (
            sum(law.typical_size * max(expected, 1.0) for law, expected in self._leaves)
            if self.mean == math.inf
            else self.mean
        )

    @cached_property
    def _largest_leaf(self) -> float:
        return max(law.typical_size for law, _ in self._leaves)

    @property
    def _bulk(self) -> float:
        """An amount that the total is not unlikely to exceed, if it exceeds 0."""
        return sum(expected * float(law.limited_mean(law.typical_size)) for law, expected in self._leaves)

    @cached_property
    def _lower_tail(self) -> tuple[Array, Array]:
        """Some s, and the logarithm of the transform at each. By Chernoff, `cdf(x)` is at most `exp(s x)` times it."""
        s = np.geomspace(1 / max(self.typical_size, self._largest_leaf), 8 / self._largest_leaf, 48)
        return s, self._log_laplace(s)

    @cached_property
    def _lower_end(self) -> tuple[float, float]:
        """The amount below which the total all but never lies, and the length over which its tail falls there."""
        s, logarithm = self._lower_tail
        ends = (LOG_TAIL - logarithm) / s
        return max(float(ends.max()), 0.0), 1 / float(s[ends.argmax()])

    @cached_property
    def _chernoff(self) -> Chernoff | None:
        if not (abscissa := self.mgf_abscissa):
            return None
        shares = np.append(np.geomspace(1e-8, 0.7, 90), 1 - np.geomspace(0.3, 1e-4, 23)[1:])
        rates, found = min(abscissa, 60 / self._largest_leaf) * shares, [np.empty(0)]
        with suppress(rk.NotApplicableError), np.errstate(all="ignore"):
            for part in np.array_split(rates, 14):
                found.append(self._log_laplace(-part))
        log_mgf = np.concatenate(found)
        count = int(np.append(np.isfinite(log_mgf) & (log_mgf < 1e30), False).argmin())
        return Chernoff(rates[:count], log_mgf[:count]) if count > 1 else None

    # Its atoms.

    @cached_property
    def _all_jumps(self) -> Jumps | None:
        """All its atoms; None if they are too many to list."""
        if self._in_atoms - self._at_zero < UNSEEN:
            count = int(self._at_zero > 0)
            return Jumps(np.zeros(count), np.full(count, self._at_zero), max(self._in_atoms - self._at_zero, 0.0))
        found = self._jumps_on_lattice() or self._listed_jumps()
        return None if found is None else found._replace(amounts=tidy(found.amounts))

    def _jumps_on_lattice(self) -> Jumps | None:
        """Few atoms are listed instead if they can be, which keeps the digits of the unlikely ones."""
        unit = unit_of(np.unique(np.concatenate([law.atoms[0] for law, _ in self._leaves])))
        if unit is None:
            return None
        if max(expected * len(law.atoms[0]) for law, expected in self._leaves) < 30 and (few := self._listed_jumps()):
            return few
        largest = max(law.atoms[0].max(initial=unit) for law, _ in self._leaves)
        rates = np.geomspace(1e-7 / largest, 40 / largest, 60)
        with np.errstate(all="ignore"):
            log_mgf = self._log_transform(lambda law: _fall_of_atoms(law, rates))
        high = float(np.nanmin(np.append((log_mgf - LOG_TAIL) / rates, math.inf)))
        return on_lattice(
            lambda fall: self._log_transform(lambda law: fall(Jumps(*law.atoms))),
            unit,
            self._lower_end[0],
            max(high, unit),
        )

    @cached_property
    def _taken_singles(self) -> list[tuple[float, rk.Law]]:
        return [(weight, law) for weight, law in self._singles if weight > UNSEEN]

    @cached_property
    def _declared_jumps(self) -> Jumps:
        """All of them, or else those of no claim and of one."""
        if self._all_jumps is not None:
            return self._all_jumps
        parts = [Jumps(np.zeros(1), np.full(1, self._at_zero))]
        for weight, law in self._taken_singles:
            amounts, masses = law.atoms
            parts.append(Jumps(amounts[amounts > 0], weight * masses[amounts > 0]))
        return pooled(parts)

    @property
    def atoms(self) -> tuple[Array, Array]:
        return self._declared_jumps.amounts, self._declared_jumps.masses

    @cached_property
    def _exact(self) -> Formulas | None:
        """The whole law, if it is all atoms and they are listed."""
        return OfJumps(self._all_jumps) if self._all_jumps is not None and self._in_atoms > 1 - 1e-14 else None

    @property
    def kinks(self) -> Array:
        return np.unique(np.concatenate([np.empty(0), *(law.kinks for _, law in self._taken_singles)]))

    # Its survival function: the parts that are known outright, and the remainder.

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

    def _sparse_jump(self, x: float) -> float:
        """Sums of a few amounts show in the transform only at rare frequencies. Those of many show at all of them."""
        if self._all_jumps is not None:
            return 0.0
        has_few = any(
            np.square(law.atoms[1][law.atoms[0] > 0] / (law.sf(0.0) or 1)).sum() > 1 / FEW_AMOUNTS
            for law, _ in self._leaves
        )
        return self._largest_jump(x) if has_few else 0.0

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
