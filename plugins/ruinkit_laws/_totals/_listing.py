"""Which atoms of a total are listed, and how large the others can be."""

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array

from .._base import Formulas
from ._jumps import Jumps, OfJumps, on_lattice, pooled, tidy, unit_of
from ._transform import LOG_TAIL, Transformed

UNSEEN = 1e-15
"""A part of the law with less probability than this is not worth taking out."""
FEW_AMOUNTS = 40
"""Claims count as falling on few amounts if two of them are equal more than once in so many times."""


def jumps_of(law: rk.Law) -> Jumps | None:
    """All of a law's atoms; None if they are too many to list."""
    return law._all_jumps if isinstance(law, WithJumps) else Jumps(*law.atoms)


def largest_jump_of(law: rk.Law, x: float) -> float:
    return law._largest_jump(x) if isinstance(law, WithJumps) else float(law.atoms[1].max(initial=0.0))


def _share_of_atoms(law: rk.Law) -> float:
    share = float(law.atoms[1].sum())
    return 1.0 if share > 1 - 16 * EPS else share


def _fall_of_atoms(law: rk.Law, rates: Array) -> Array:
    """1 less the moment generating function of the atoms alone."""
    amounts, masses = law.atoms
    return 1 - _share_of_atoms(law) - np.expm1(np.outer(rates, amounts)) @ masses


class WithJumps(Transformed):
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

    @cached_property
    def _in_atoms(self) -> float:
        return float(self._chance(_share_of_atoms)[0])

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

    def _sparse_jump(self, x: float) -> float:
        """Sums of a few amounts show in the transform only at rare frequencies. Those of many show at all of them."""
        if self._all_jumps is not None:
            return 0.0
        has_few = any(
            np.square(law.atoms[1][law.atoms[0] > 0] / (law.sf(0.0) or 1)).sum() > 1 / FEW_AMOUNTS
            for law, _ in self._leaves
        )
        return self._largest_jump(x) if has_few else 0.0
