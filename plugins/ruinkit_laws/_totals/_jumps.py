"""The atoms of a total: the ways in which every amount in it is an atom."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import attrs
import numpy as np
from numpy.fft import irfft, rfft
from scipy import special

from ruinkit.numerics import EPS, Array, common_unit

from .._atomic import Atomic

MOST_PAIRS = 2**20
"""The most sums that one convolution may list. Sorting them takes a tenth of a second."""
MOST_WORK = 2**22
MOST_CELLS = 2**20
"""Of a lattice that holds the whole total."""
UNLIKELY = 1e-18
TIE = 128 * EPS
"""Sums within this share of each other differ only by rounding."""


class Jumps(NamedTuple):
    """Increasing amounts, and probabilities that may sum to less than 1."""

    amounts: Array
    masses: Array
    error: float = 0.0
    """Of any sum of the probabilities."""


NOTHING = Jumps(np.zeros(1), np.ones(1))


@attrs.frozen(eq=False)
class OfJumps(Atomic):
    """The law of an amount, given that it is one of these atoms."""

    jumps: Jumps

    @property
    def atoms(self) -> tuple[Array, Array]:
        return self.jumps.amounts, self.jumps.masses / self.jumps.masses.sum()


def tidy(amounts: Array) -> Array:
    """A sum such as 0.1 + 0.2 is the 0.3 that a user would ask about."""
    scale = 10.0 ** (13 - np.floor(np.log10(amounts + 1e-280))).clip(0, 22)
    rounded = np.round(amounts * scale) / scale
    return np.where(np.abs(rounded - amounts) <= TIE * amounts, rounded, amounts)


def pooled(parts: Iterable[Jumps]) -> Jumps:
    """Those of all the parts, without the ones that are too unlikely to matter."""
    every_amount, every_mass, errors = zip(*parts, strict=True)
    amounts, masses = np.concatenate(every_amount), np.concatenate(every_mass)
    is_kept = masses > UNLIKELY
    order = amounts[is_kept].argsort()
    error, amounts, masses = sum(errors) + masses[~is_kept].sum(), amounts[is_kept][order], masses[is_kept][order]
    starts = np.flatnonzero(np.diff(amounts, prepend=-1.0) > TIE * amounts)
    return Jumps(amounts[starts], np.add.reduceat(masses, starts), float(error))


def convolved(one: Jumps, other: Jumps) -> Jumps | None:
    if len(one.amounts) * len(other.amounts) > MOST_PAIRS:
        return None
    amounts, masses = np.add.outer(one.amounts, other.amounts), np.outer(one.masses, other.masses)
    return pooled([Jumps(amounts.ravel(), masses.ravel(), one.error + other.error + 2 * EPS)])


def compounded(claim: Jumps, counts: Array, chances: Array) -> Jumps | None:
    """By listing the sums of each number of claims in turn; None if they are too many."""
    weights = chances * claim.masses.sum() ** counts
    counts, chances, left_out = counts[weights > UNLIKELY], chances[weights > UNLIKELY], weights[weights <= UNLIKELY]
    parts, work = [Jumps(np.empty(0), np.empty(0), float(left_out.sum()))], 0
    power: Jumps | None = NOTHING
    for steps, chance in zip(np.diff(counts, prepend=0).astype(int), chances, strict=True):
        for _ in range(steps):
            assert power is not None
            work += len(power.amounts) * len(claim.amounts) + 2000  # a step costs as much however short it is
            if work > MOST_WORK or (power := convolved(power, claim)) is None:
                return None
        assert power is not None
        parts.append(Jumps(power.amounts, chance * power.masses, chance * power.error))
    return pooled(parts)


def likeliest_split(count: int, masses: Array) -> float:
    """The chance of about the likeliest way in which so many claims can fall on atoms with these masses."""
    share = count * masses / masses.sum()
    counts = np.floor(share)
    counts[np.argsort(counts - share)[: count - int(counts.sum())]] += 1
    return math.exp(math.lgamma(count + 1) + (special.xlogy(counts, masses) - special.gammaln(counts + 1)).sum())


def unit_of(amounts: Array) -> float | None:
    """The unit of some increasing amounts, if a lattice of it could hold them."""
    return common_unit(amounts, MOST_CELLS) if len(amounts) and amounts[-1] > 0 else None


def on_lattice(
    log_transform: Callable[[Callable[[Jumps], Array]], Array], unit: float, low: float, high: float
) -> Jumps | None:
    """The atoms of a total that lies from `low` to `high`, by one FFT round a circle that is just long enough.

    `log_transform` takes a function that gives 1 less the transform of some atoms.
    """
    from scipy.fft import next_fast_len  # slow to import

    first = math.floor(max(low, 0.0) / unit)
    if not high / unit - first < MOST_CELLS:
        return None
    cells = next_fast_len(math.ceil(high / unit) - first + 2, real=True)
    one_less_z = -np.expm1(-2j * np.pi * np.arange(cells // 2 + 1) / cells)

    def fall(jumps: Jumps) -> Array:
        """From the sums of the tail, in which nothing cancels at low frequencies."""
        masses = np.bincount(np.rint(jumps.amounts / unit).astype(int), jumps.masses)
        above = np.cumsum(masses[:0:-1], dtype=np.longdouble)[::-1].astype(float)
        folded = np.bincount(np.arange(len(above)) % cells, above, cells)
        lacking = 1 - jumps.masses.sum()
        return (lacking if lacking > 16 * EPS else 0.0) + one_less_z * rfft(folded)

    logarithm = log_transform(fall)
    transform = np.exp(logarithm)
    masses = np.roll(irfft(transform, cells), -first % cells)
    # A term is wrong by its logarithm's rounding, and adds that over its frequency to a sum of the masses.
    rounding = 4 * EPS * np.abs(transform) * (1 + np.abs(logarithm))
    noise = 2 * max(float(np.linalg.norm(rounding)) / cells, -masses.min())
    is_kept = masses > noise
    error = float(rounding @ (1 / np.arange(1, len(rounding) + 1)) + np.abs(masses[~is_kept].cumsum()).max(initial=0))
    return Jumps(unit * (first + np.flatnonzero(is_kept)), masses[is_kept], 2 * error)
