"""The ripples in ψ(u, t) that a series in time is too short to show.

A lone jump or kink is felt at every frequency, so the end of any series shows it. But after many waits of nearly one
length, or on nearly one unit, only narrow bands are left, where the waits' characteristic function comes back near 1.
"""

import numpy as np

import ruinkit as rk
from ruinkit.numerics import Array

SPACING = 0.5
"""Between the frequencies that are tried, per long wait. A peak is about 1 wide."""
EVEN = 160
"""So many are evenly spaced. The rest grow by a ratio, which finds the short waits of a mixture."""
FARTHER = 2 ** (np.arange(1, 16 * 10) / 16)
MOST_EVEN, MOST_WORK = 2**15, 2**23
"""Atoms can peak at any frequency, so they get up to so many, and so many times their number."""
LOWEST = 0.02
"""A lower peak is gone after a few waits. Until then its band is wide, and the series shows it."""
SHARPENINGS = 3
"""Each takes a peak eight times closer."""
RANKS, SURE = np.array([0, 1, 2, 4, 8]), 2
"""The gaps that are tried, from the narrowest. Any one may be by chance, so only as far as the third reaches counts."""
ROUNDING = 1e-9
"""A gap below this share of the longest wait is rounding, as in the difference of two dates."""


def _sharpened(waits: rk.Law, rates: Array, step: float) -> Array:
    """The tops of the peaks near `rates`, by parabolas. A height is raised to a great power, so it needs its digits."""
    for _ in range(SHARPENINGS):
        before, here, after = waits.laplace(-1j * (rates + step * np.array([[-1], [0], [1]]))).real
        bend = np.maximum(2 * here - before - after, 1e-300)
        rates, step = rates + step * np.clip((after - before) / 2, -bend, bend) / bend, step / 8
    return rates


def _first_in_step(waits: rk.Law, searched: float, multiples: int) -> float:
    """The least frequency beyond `searched` at which the atoms may fall into step.

    Then its period goes into most gaps between them, as a minute does for times that were kept in days. So the
    frequencies to try are the multiples of those of some narrow gaps.
    """
    amounts, masses = waits.atoms
    gaps = np.sort(np.diff(amounts))
    gaps = gaps[gaps > ROUNDING * amounts[-1]]
    if len(gaps) <= RANKS[-1]:
        return searched
    rates = np.outer(2 * np.pi / gaps[RANKS], np.arange(1, multiples + 1))
    untried, rates = rates[SURE, -1], rates[rates > searched]
    return max(searched, rates[waits.laplace(-1j * rates).real > masses.sum() / 2].min(initial=untried))


class WaitRipples:
    """`highest` is the greatest frequency that counts, where the waits are on a common unit."""

    def __init__(self, waits: rk.Law, highest: float) -> None:
        masses, step = waits.atoms[1], SPACING / max(waits.mean, waits.sf_tail.scale)
        count = int(np.clip(MOST_WORK // len(masses), EVEN, MOST_EVEN)) if len(masses) > 1 else EVEN
        rates = step * np.append(np.arange(1, count + 1), count * FARTHER)
        rates = rates[: rates.searchsorted(highest) + 3]
        real = waits.laplace(-1j * rates).real
        peaks = np.flatnonzero((real[1:-1] > np.maximum(real[:-2], real[2:])) & (real[1:-1] > LOWEST)) + 1
        rates, is_high = rates[peaks], real[peaks] > 0.5
        if is_high.any():
            rates[is_high] = _sharpened(waits, rates[is_high], step)
        self.mean, self.rates = waits.mean, rates[rates <= highest + step]
        self.heights = np.minimum(np.abs(waits.laplace(-1j * self.rates)), 1)
        if len(masses) and count * step < highest:
            first = _first_in_step(waits, count * step, count // 16)
            self.rates, self.heights = np.append(self.rates, first), np.append(self.heights, masses.sum())

    def unseen(self, reach: float, t: float, *, of_density: bool) -> float:
        """What a series up to the frequency `reach` may miss from the time t on, over the density of T there.

        A ripple of the frequency ω is at most a sawtooth of the height π / ω, and fades with each wait. Ruin favours
        some waits over others, so only half of them are counted. The cut of the series shows any ripple that is not
        far stronger than those in its last half.
        """
        strengths, is_beyond = self.heights ** max(t / self.mean / 2, 1), self.rates > reach * 0.7
        shown = strengths[~is_beyond & (self.rates > reach * 0.4)].max(initial=0)
        sizes = np.pi * strengths if of_density else np.pi * strengths / self.rates
        return float(sizes[is_beyond & (strengths > 2 * shown)].sum())
