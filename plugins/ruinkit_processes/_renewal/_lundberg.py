"""Lundberg's equation at a complex force of interest, when one of the two laws is phase-type.

Whichever that is, the equation is `g(-r) h(shift + r) = 1`, where g is its transform and h that of the other law.
With m phases it has m roots right of 0, and no other where `shift + r` is right of 0.

Where h is tiny, the roots crowd round the repeated poles of g. Rounding in h then moves each root its own way, and
spoils their symmetric functions, which are all that matters. So near a crowd, h is replaced by one power series, whose
rounding is the same for every root.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array

from .._complex_roots import roots_in_half_plane
from ._rational import Rational

Transform = Callable[[Array, Array], tuple[Array, Array]]
"""For some rows, and values of r in each: h and `1 - h`, each with its own digits."""

MAGNIFICATION = 100
"""How far rounding in h may be magnified. Less would take more rows to a series, and make each series longer."""
NEIGHBOURS = 0.4
"""Poles are in one crowd if their difference is below this share of their sum."""
RADII = (0.4, 0.96)
"""The limits to the radius of a series. A larger one serves more roots, and takes more values of h."""
WORST_ROOT = 1e-10
"""A root that noise leaves with a larger relative error counts as not found."""
NUDGE = 1e-7
"""The slope of h is a difference over this share of the distance to its singularities."""
GROUP = 16
"""The terms of a series are summed in groups of so many, as a matrix product."""
BATCH = 2**20
"""The entries in the largest array, which bounds the memory."""


class Crowd(NamedTuple):
    """A disc round some poles, in the variable `(r - centre) / (r + centre + 2 Re shift)`. h is analytic up to 1."""

    centre: float
    radius: float

    @property
    def terms(self) -> int:
        return GROUP * math.ceil(math.log(EPS) / math.log(self.radius) / GROUP)


def _crowds(poles: Array) -> list[Crowd]:
    linked = np.abs(poles[:, None] - poles) < NEIGHBOURS * np.abs(poles[:, None] + poles.conj())
    linked |= linked[:, np.abs(poles[:, None] - poles.conj()).argmin(1)]  # the centres are real
    labels = np.arange(len(poles))
    while ((merged := np.where(linked | linked.T, labels, len(poles)).min(1)) != labels).any():
        labels = merged
    crowds = []
    for members in (poles[labels == each] for each in np.unique(labels)):
        if len(members) > 1:
            centre = float(np.exp(np.log(np.abs(members)).mean()))
            reach = float(np.abs((members - centre) / (members + centre)).max())
            # The series' own rounding is magnified by the radius to the power of minus the other members.
            radius = MAGNIFICATION ** (-1 / (len(members) - 1))
            crowds.append(Crowd(centre, float(np.clip((radius + reach) / (1 + radius * reach), *RADII))))
    return crowds


def _summed(series: Array, w: Array) -> Array:
    """Each row's series at that row of `w`."""
    powers = np.vander(w.ravel(), GROUP + 1, increasing=True).reshape(*w.shape, -1)
    groups = powers[:, :, :-1] @ series.reshape(len(series), -1, GROUP).transpose(0, 2, 1)
    return np.polynomial.polynomial.polyval(powers[:, :, -1], groups.transpose(2, 0, 1), tensor=False)


class Lundberg:
    """The equation for the law `rational` in units of its mean, and `h(z) = other.laplace(unit z)`."""

    def __init__(self, rational: Rational, other: rk.Law, unit: float) -> None:
        self.rational, self.other, self.unit = rational, other, unit

    @cached_property
    def _crowds(self) -> list[Crowd]:
        return _crowds(self.rational.poles)

    def _fall(self, z: Array) -> Array:
        """`1 - h(z)`."""
        return z * self.unit * self.other.sf_transform(z * self.unit)

    def _start(self, shift: Array) -> Array:
        """The roots for a constant in place of h. It is rounded, so that many rows share one eigenvalue problem."""
        phases = len(self.rational.poles)
        level = 1 - self._fall(shift + np.abs(self.rational.poles).mean())
        coarse, sectors = max(phases / 8, 0.25), max(32 // phases, 1)
        fade = np.ceil(-np.log(np.abs(level).clip(1e-12, 0.9)) / coarse) * coarse
        turn = np.round(np.angle(level) / (2 * np.pi) * sectors) + 0.1  # real guesses could never leave the real line
        levels, which = np.unique(np.exp(2j * np.pi * turn / sectors - fade), return_inverse=True)
        start = self.rational.where_inverse_is(levels)[which]
        return np.abs(start.real) + 1j * start.imag

    def _is_crowded(self, roots: Array) -> Array:
        """Whether an error in h at each root is magnified too far in their product. It is for a row of NaN."""
        poles, own = np.abs(self.rational.poles), np.arange(roots.shape[1])
        gaps = np.abs(roots[:, :, None] - roots[:, None, :])
        gaps[:, own, own] = np.maximum(np.abs(roots), poles[0])
        with np.errstate(all="ignore"):
            below, above, *_ = self.rational.products(-roots)
            spread = np.log((poles + np.abs(roots)[:, :, None]) / gaps).sum(2)
            return ~((np.abs(below - above) * np.exp(spread)).sum(1) <= MAGNIFICATION)

    def _direct(self, shift: Array) -> Transform:
        def transform(rows: Array, r: Array) -> tuple[Array, Array]:
            fall = self._fall(shift[rows, None] + r)
            return 1 - fall, fall

        return transform

    def _series(self, shift: Array, crowd: Crowd) -> Array:
        """The coefficients of h for each row, from its values on the rim of the disc."""
        w = crowd.radius * np.exp(2j * np.pi * np.arange(crowd.terms) / crowd.terms)
        rim = (crowd.centre + shift.real[:, None]) * (1 + w) / (1 - w) + 1j * shift.imag[:, None]
        series = np.fft.fft(1 - self._fall(rim)) / crowd.terms
        series[np.abs(series[:, 0]) < EPS / 16, 0] = EPS / 16  # which is no error, and keeps the roots distinct
        return series

    def _smoothed(self, shift: Array) -> Transform:
        tables = [(crowd, self._series(shift, crowd)) for crowd in self._crowds]

        def transform(rows: Array, r: Array) -> tuple[Array, Array]:
            h, nearest = np.zeros_like(r), np.full(r.shape, np.inf)
            for crowd, series in tables:
                w = (r - crowd.centre) / (r + crowd.centre + 2 * shift.real[rows, None])
                inside = np.abs(w) < np.minimum(nearest, crowd.radius)
                h[inside] = _summed(series[rows], np.where(inside, w / crowd.radius, 0))[inside]
                nearest[inside] = np.abs(w[inside])
            fall, outside = 1 - h, nearest == np.inf
            if outside.any():
                fall[outside] = self._fall((shift[rows, None] + r)[outside])
            return np.where(outside, 1 - fall, h), fall

        return transform

    def _solve(self, shift: Array, start: Array, transform: Transform) -> Array:
        def miss(rows: Array, r: Array) -> tuple[Array, Array]:
            """`Q (1 - g h)`, which has no poles, and its slope."""
            nudge = NUDGE * (shift.real[rows, None] + r.real)
            (h, h_on), (fall, fall_on) = (np.hsplit(each, 2) for each in transform(rows, np.hstack([r, r + nudge])))
            h_slope = np.where(np.abs(h) < 0.5, h_on - h, fall - fall_on) / nudge
            below, above, below_slope, above_slope = self.rational.products(-r)
            return below * fall + above * h, (above - below) * h_slope - below_slope * fall - above_slope * h

        roots, error, settled = roots_in_half_plane(miss, start, start[:, :0], -shift.real)
        return np.where((settled & (error <= WORST_ROOT))[:, None], roots, np.nan)

    def _batch(self, shift: Array) -> Array:
        start = self._start(shift)
        if not self._crowds:
            return self._solve(shift, start, self._direct(shift))
        roots, crowded = start.copy(), self._is_crowded(start)
        roots[~crowded] = self._solve(shift[~crowded], start[~crowded], self._direct(shift[~crowded]))
        if (crowded := crowded | self._is_crowded(roots)).any():
            start = np.where(np.isnan(roots), start, roots)[crowded]
            roots[crowded] = self._solve(shift[crowded], start, self._smoothed(shift[crowded]))
        return roots

    def roots(self, shift: Array) -> Array:
        """A row of the m roots r for each `shift`. It is NaN unless all of them are found."""
        phases = len(self.rational.poles)
        if not len(shift):
            return np.empty((0, phases), complex)
        rows = BATCH // max([phases * max(phases, 2 * GROUP), *(crowd.terms for crowd in self._crowds)]) + 1
        return np.vstack([self._batch(shift[first : first + rows] + 0j) for first in range(0, len(shift), rows)])
