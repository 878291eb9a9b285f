"""The distribution of a Poisson total of claims that have atoms or kinks.

It is exact if the claims have a common unit or only a few amounts. Otherwise it is extrapolated from four lattices.
Moving each claim to a lattice blurs the total by about the step times the root of the number of claims. Any finer
structure is lost on all four alike, so their differences cannot show it. Its size is found from the total's
characteristic function instead, by Gil-Pelaez's formula: a frequency ω adds at most `|φ(ω)| dω / (π ω)`.
"""

import math
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np
from numpy.fft import rfft

import ruinkit as rk
from ruinkit.numerics import EPS, Array, common_unit

from .._shared._grid import in_steps
from .._shared._modes import Modes, circle_length
from .._shared._refinement import Pass, Progress, Resolution, refine
from .._shared._richardson import BLOCK, interpolate
from .._shared._seal_lattice import (
    CELLS,
    DAMPING,
    LEVELS,
    MAX_CELLS,
    limit_of,
    rounding_of,
    tolerance_of,
    twice,
)
from .._shared._transforms import Ripples

MOST_TOTALS = 2**21
"""The most totals that are listed for each half of the amounts. Sorting them takes a few tenths of a second."""
UNLIKELY = 1e-18
"""A count with less probability than this is not listed."""
FREQUENCIES = 2**16
"""So many frequencies are scanned, which reaches structure of a ten-thousandth of the total's standard deviation."""
TAYLOR_TERMS = 9
TIE = 8 * EPS
"""A total within this share of x is x but for rounding. That still tells cents apart in a trillion."""


class Atoms(NamedTuple):
    """Positive amounts, and the expected number of claims of each."""

    amounts: Array
    means: Array


def _counts(mean: float) -> tuple[Array, Array]:
    """The likely values of a Poisson count, and their probabilities. Ratios keep digits that logarithms would lose."""
    mode, reach = math.floor(mean), 10 * math.sqrt(mean) + 25
    above, below = np.arange(mode + 1, mode + reach), np.arange(mode, max(mode - reach, 0), -1)
    weights = np.concatenate([np.cumprod(below / mean)[::-1], [1.0], np.cumprod(mean / above)])
    weights /= math.fsum(weights)
    return (mode - len(below) + np.arange(len(weights)))[weights > UNLIKELY], weights[weights > UNLIKELY]


def _enumerated(atoms: Atoms, x: Array) -> tuple[Array, Array] | None:
    """Each amount has its own Poisson count. The totals of two halves of the amounts are listed, and then paired."""
    if len(atoms.amounts) > 40 or atoms.means.max() > 1e10:
        return None
    halves: list[tuple[Array, Array]] = [(np.zeros(1), np.ones(1))] * 2
    top = x.max() * (1 + TIE)
    for index in np.argsort(-atoms.means):
        (totals, chances), other = sorted(halves, key=lambda half: len(half[0]))
        counts, weights = _counts(atoms.means[index])
        if len(totals) * len(counts) > MOST_TOTALS:
            return None
        totals, chances = np.add.outer(totals, counts * atoms.amounts[index]), np.outer(chances, weights)
        keep = (totals <= top) & (chances > UNLIKELY / 1e3)
        halves = [(totals[keep], chances[keep]), other]
    (few, weights), (many, chances) = sorted(halves, key=lambda half: len(half[0]))
    if len(few) * len(x) > 32 * MOST_TOTALS:
        return None
    order, rising = many.argsort(), few.argsort()[::-1]
    many, below = many[order], np.append(0, np.cumsum(chances[order], dtype=np.longdouble)).astype(float)
    value = np.array(
        [weights[rising] @ below[many.searchsorted(each * (1 + TIE) - few[rising], "right")] for each in x]
    )
    unlisted = len(atoms.amounts) * MOST_TOTALS * UNLIKELY / 1e3
    return value, unlisted + 8 * EPS * (1 + np.sqrt(atoms.means)).sum() * value


def _exactly(atoms: Atoms, x: Array) -> tuple[Array, Array] | None:
    """The distribution of the total of claims that are all atoms, and its rounding, if that is within reach."""
    expected = float(atoms.means.sum())
    if len(atoms.amounts) > 10**5:
        return None
    unit = common_unit(atoms.amounts)
    if (unit is None or x.max() / unit > MAX_CELLS) and (found := _enumerated(atoms, x)):
        return found
    if unit is None or x.max() / unit > 8 * MAX_CELLS:
        return None
    index = np.floor(in_steps(x, unit)).astype(int)
    masses = np.bincount(
        np.minimum(atoms.amounts / unit + 0.5, index.max() + 3).astype(int), atoms.means / expected, index.max() + 4
    )
    above = np.cumsum(masses[:0:-1])[::-1]

    def distribution(damping: float) -> Array:
        modes = Modes(above, expected, circle_length(len(above), 4), damping)
        return modes.coefficients(np.exp(modes.exponent) / modes.gap, len(above))[index]

    return twice(distribution, expected)


def _curves(above: Array, expected: float, count: int) -> list[Array]:
    """From four lattices, in the middle of the first `count` cells of the finest, where a lattice law's cdf belongs."""
    curves = []
    for level in LEVELS:
        tail = above.reshape(-1, level).mean(1)
        modes = Modes(tail, expected, circle_length(len(tail), 3), DAMPING)
        curve = modes.coefficients(np.exp(modes.exponent) / modes.gap, count // level)
        curves.append(interpolate(curve, (np.arange(count - 16) + 0.5) / level - 0.5))
    return curves


@attrs.frozen(slots=False)
class Total:
    claims: rk.Law
    expected: float

    @cached_property
    def atoms(self) -> Atoms:
        amounts, masses = self.claims.atoms
        return Atoms(amounts[amounts > 0], self.expected * masses[amounts > 0])

    @cached_property
    def chance_of_atoms(self) -> float:
        """That every claim is an atom, which is where the total jumps."""
        if not len(self.claims.breaks):  # the atoms are undeclared
            return 1.0
        return math.exp(-self.expected * max(1 - float(self.claims.atoms[1].sum()), 0.0))

    @cached_property
    def _spectrum(self) -> tuple[Array, Array]:
        """Frequencies, and the size there of the characteristic function where the claims are atoms, and not none."""
        amounts, means = self.atoms
        # Peaks are at least 1 / σ wide. Atoms much larger than the rest only modulate them, so σ leaves those out.
        usual = np.minimum(amounts, 30 * amounts[min(np.cumsum(means).searchsorted(means.sum() / 2), len(means) - 1)])
        spacing = 1 / math.sqrt((means / min(means.sum(), 1.0)) @ usual**2)
        size, frequencies = 4 * FREQUENCIES, spacing * np.arange(1, FREQUENCIES)
        # The transform of atoms off a grid, by Taylor's series about its points.
        position = amounts * spacing / (2 * np.pi) % 1 * size
        nearest, angle = position.round(), -2j * np.pi * np.arange(1, FREQUENCIES) / size
        transform = sum(
            angle**k
            / math.factorial(k)
            * rfft(np.bincount(nearest.astype(int) % size, means * (position - nearest) ** k, size))[1:FREQUENCIES]
            for k in range(TAYLOR_TERMS)
        )
        return frequencies, self.chance_of_atoms * np.abs(np.exp(transform - means.sum()) - math.exp(-means.sum()))

    @cached_property
    def _revivals(self) -> tuple[Array, Array]:
        """Single frequencies at which it may revive, and its size there: of round units, and of like claims."""
        amounts, means = self.atoms
        ripples = Ripples(self.claims)
        rates, sizes = ripples.rates, np.exp(-self.expected * (1 - ripples.heights)) - math.exp(-self.expected)
        if len(amounts) and self.chance_of_atoms > 1e-13:
            units = np.append(10.0 ** np.arange(-9, 10), common_unit(amounts, most=10**7) or 1.0)
            beyond = 2 * np.pi / units[(2 * np.pi / units > self._spectrum[0][-1]) & (units > 1e-13 * amounts[-1])]
            heights = np.array([math.exp(means @ (np.cos(rate * amounts) - 1)) for rate in beyond])
            rates, sizes = np.append(rates, beyond), np.append(sizes, self.chance_of_atoms * heights)
        return rates, sizes

    def lost_structure(self, blur: float, density: Array, has_jumps: bool) -> Array:
        """What extrapolation from a lattice with this standard deviation of `blur` cannot bring back."""

        def lost_share(frequencies: Array) -> Array:
            kept = np.exp(-((frequencies * blur) ** 2) / 2)
            return 1 - (4 * kept - kept**4) / 3

        rates, sizes = self._revivals
        # A revival is a sawtooth of half a period's probability, if it has the full size.
        error = density * float((np.pi / rates * sizes * lost_share(rates)).sum())
        if has_jumps and len(self.atoms.amounts):
            frequencies, sizes = self._spectrum
            error += float((sizes * lost_share(frequencies) / frequencies).sum()) * frequencies[0] / np.pi
            error += 2 * float(sizes[FREQUENCIES // 2 :].mean())  # no jump exceeds the mean size, by Wiener's theorem
        return error


@attrs.frozen
class Lattices(Resolution):
    total: Total
    x: Array
    jumps: tuple[Array, Array] | None
    """The exact distribution and its rounding where every claim is an atom, if that part can be taken out."""
    cells: int = CELLS

    def solve(self, points: Array) -> Pass:
        total, x, chance = self.total, self.x[points], self.total.chance_of_atoms
        step = x.max() / (self.cells - 16 * BLOCK)
        count, position = 8 * (int(x.max() / (8 * step)) + BLOCK), x / step - 0.5
        moments = total.claims.sf_table(count * step).cell_moments(step, count, 2)
        curves = _curves(moments[0], total.expected, count)
        exact, rounding = np.zeros(len(x)), np.full(len(x), rounding_of(total.expected))
        if self.jumps is not None:
            amounts, means = total.atoms
            atoms = rk.Discrete(values=amounts.tolist(), weights=(means / means.sum()).tolist())
            above = atoms.sf_table(count * step).cell_moments(step, count, 1)[0]
            curves = [each - chance * own for each, own in zip(curves, _curves(above, means.sum(), count), strict=True)]
            exact, rounding = chance * self.jumps[0][points], rounding + chance * self.jumps[1][points]
        value, error = limit_of(curves, position, moments, is_distribution=True)
        # Rounding a claim adds to its variance at most a quarter of a step squared, and a sixth on average.
        blur = math.sqrt(total.expected * max(float(moments[0].sum() - 2 * moments[1].sum()), 1 / 6))
        reach = 3 * blur + 2
        ends = [interpolate(curves[0], (position + side * reach).clip(0, count - 17)) for side in (-1, 1)]
        nearby = np.abs(ends[1] - ends[0])  # no blur moves more probability past x than lies near it
        has_jumps = self.jumps is None and chance > 1e-13
        lost = total.lost_structure(blur * step, nearby / (2 * reach * step), has_jumps)
        if has_jumps and not len(total.claims.breaks):
            lost = nearby
        return Pass(value + exact, error + np.minimum(lost, nearby) + rounding, step, rounding)

    def finer(self, progress: Progress) -> "Lattices | None":
        return attrs.evolve(self, cells=min(4 * self.cells, MAX_CELLS)) if self.cells < MAX_CELLS else None

    def crowded_out(self, points: Array) -> Array:
        return self.x[points] < self.x[points].max() / 4


def _distribution(total: Total, x: Array, rtol: float | None) -> rk.Answer:
    jumps = _exactly(total.atoms, x) if len(total.atoms.amounts) and total.chance_of_atoms > 1e-13 else None
    if jumps is not None and total.claims.atoms[1].sum() > 1 - 1e-13:
        return rk.Answer(*jumps)
    return refine(Lattices(total, x, jumps), len(x), tolerance_of(rtol))


def total_claims(query: rk.Query) -> rk.Answer:
    claims, (value, error) = query.model.claims, np.empty((2, len(query.u)))
    for (horizon,), points in query.groups("horizon"):
        total = Total(claims, horizon * query.model.claim_rate)
        value[points], error[points] = math.exp(-total.expected * float(claims.sf(np.zeros(1))[0])), 4 * EPS
        # To pass x, the claims must be very many, or one must exceed its share of x.
        most = total.expected + 10 * math.sqrt(total.expected) + 40
        is_sure = total.expected * claims.sf(query.u[points] / most) < EPS
        value[points[is_sure & (query.u[points] > 0)]] = 1.0
        if len(points := points[~is_sure & (query.u[points] > 0)]):
            x = query.u[points].clip(1e-290, 1e120 * claims.typical_size)  # or a lattice would leave floating point
            found = _distribution(total, x, query.rtol)
            value[points], error[points] = found.value, found.error
    return rk.Answer(value, error)
