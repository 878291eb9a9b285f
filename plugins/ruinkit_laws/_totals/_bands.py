"""A total's survival function, from its transform, on octaves of the amount above an origin.

With many claims the origin lies just below the bulk, so the work does not grow with their number. The parts of the law
that are known outright, which have its largest jumps and kinks, are taken out of the transform first.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

import ruinkit as rk
from ruinkit.numerics import EPS, Array, Bromwich, SeriesSum

FEWEST_TERMS, MOST_TERMS = 2**9, 2**15
"""The most take a few tens of milliseconds, and leave about 1e-6 right at a kink that is not taken out."""
DAMPING = 28.0
"""Aliasing is then below 1e-12 of the value, and rounding is magnified a thousand times."""
GOAL = 2e-11
NUDGE = 1e-9

Fall = Callable[[rk.Law], Array]
"""1 less a law's Laplace transform, at some points."""


class Values(NamedTuple):
    """Of what is left of the law when the known parts are taken out."""

    sf: Array
    error: Array
    pdf: Array
    integral: Array
    """Of `sf`: from the origin if the mean is infinite, and else minus that to infinity."""
    integral_error: Array


class Problem(NamedTuple):
    log_transform: Callable[[Fall], Array]
    known: Sequence[tuple[float, rk.Law]]
    """Weights, which may be negative, and laws."""
    origin: float
    mean: float
    """That of the amount above the origin, without the known parts."""
    ripples: Callable[[float], tuple[Array, Array]]
    """Near an amount: their angular rates, and their heights as a share of the density."""
    below: Callable[[Array], Array]
    """A bound on the probability from 0 to an amount."""
    sparse_jump: Callable[[float], float]
    """Near an amount, the largest of the jumps that a series may not show at all."""


def _transform(problem: Problem, series: Bromwich) -> tuple[Array, Array]:
    """That of the survival function at the nodes, and its rounding."""
    s, found = series.nodes, dict[int, Array]()

    def of_sf(law: rk.Law) -> Array:
        if id(law) not in found:
            found[id(law)] = law.sf_transform(s) if series.terms == FEWEST_TERMS else law.sf_spectrum(series)
        return found[id(law)]

    logarithm = problem.log_transform(lambda law: s * of_sf(law))
    nudged = problem.log_transform(lambda law: s * of_sf(law) * (1 + NUDGE))
    shifted, size = logarithm + s * problem.origin, np.exp(logarithm.real + s.real * problem.origin)
    whole, known = -special.expm1(shifted) / s, [weight * of_sf(law) for weight, law in problem.known]
    moved = np.abs(np.exp(nudged.real + s.real * problem.origin) - size) + size * np.abs(
        np.sin((nudged - logarithm).imag)
    )
    rounding = (moved / NUDGE + size * np.abs(s * problem.origin)) / np.abs(s) + sum(map(np.abs, [whole, *known]))
    return whole - sum(known), 2 * EPS * rounding


class Band:
    """From half of `top` up to it."""

    def __init__(self, problem: Problem, top: float) -> None:
        self.problem, self.top = problem, top
        rates, heights = problem.ripples(problem.origin + top / 2)
        needed = Bromwich(top).terms_for(1.0) * rates
        self._jump = problem.sparse_jump(problem.origin + top / 2)
        terms, share = (
            MOST_TERMS if self._jump > GOAL else FEWEST_TERMS,
            problem.below(np.array([problem.origin + top])),
        )
        while terms < needed[(needed <= MOST_TERMS) & (heights * share / (rates * top) > GOAL / 100)].max(initial=0):
            terms *= 2
        while not (is_enough := self._solve(Bromwich(top, terms, DAMPING))) and terms < MOST_TERMS:
            terms = min(4 * terms, MOST_TERMS)
        self._safety = 2 if is_enough else 4  # a series that has not converged may be on a jump
        # The harmonics of a ripple make a sawtooth, whose height is the probability in half a period.
        self._unseen = float((np.pi * heights / rates)[needed > terms].sum())

    def _solve(self, series: Bromwich) -> bool:
        """Returns whether this series is long enough."""
        (transform, rounding), s = _transform(self.problem, series), series.nodes
        # The integral is from the nearer end, so that it is small.
        mean = self.problem.mean if self.problem.mean < self.top else 0.0
        self._offset = self.problem.mean - mean if self.problem.mean < math.inf else 0.0
        self._sum = SeriesSum(series, np.array([transform, (transform - mean) / s, -s * transform]), judged=2)
        norms = np.linalg.norm([rounding, (rounding + EPS * abs(mean)) / np.abs(s)], axis=1)
        self._rounding, self._cell = 3 * norms / (2 * self.top), 2 * self.top / series.terms
        y = self.top * np.linspace(0.5, 1, series.terms // 32)
        allowed = GOAL * min(1.0, 100 * abs(self._sum(y[:1])[0, 0]))  # a small tail must keep some digits
        return bool((self._sum.top_half(y)[0] <= allowed + 2 * self.noise(y)).all())

    def noise(self, y: Array) -> Array:
        return self._rounding[0] * np.exp(DAMPING * y / (4 * self.top))

    def __call__(self, y: Array) -> Values:
        (sf, integral, pdf), folded = self._sum(y), math.exp(-DAMPING)
        truncation = self._safety * self._sum.top_half(y)
        # Jumps that are scattered as if at random depart from their mean by the root of their number in a cell.
        jump = self._jump * np.minimum(np.abs(pdf) * self.top, 1.0)
        ripple = self._unseen * np.abs(pdf) + jump + 2 * np.sqrt(jump * np.abs(pdf) * self._cell)
        error = truncation[0] + ripple + self.noise(y) + folded * np.abs(sf)
        # A ripple that is too fine for the series adds to the integral over less than a cell.
        rounding = self.noise(y) * (self._rounding[1] / self._rounding[0]) + 9 * folded * np.abs(integral)
        return Values(sf, error, pdf, integral - self._offset, truncation[1] + self._cell * ripple + rounding)
