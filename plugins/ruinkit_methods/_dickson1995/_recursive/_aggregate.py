"""The total claims of one period, S_d in Dickson et al. (1995), with tails that keep their digits.

For a sequence a, `(T a)[j]` is the sum of a beyond j. So `T h` is `1 - H_d`, and each further T gives the sums
that the next moment needs. Every such sum runs from the right, starting from its value past the lattice.
"""

import math

import numpy as np
from scipy import special

from ruinkit.numerics import Array, unit_mass_tilt

from ..._shared._convolutions import convolution_powers


def tail_sums(masses: Array, at_end: Array) -> list[Array]:
    """`masses`, then T of it, T of that, and so on, given their last entries."""
    sums = [masses]
    for last in at_end:
        sums.append(np.cumsum(np.append(last, sums[-1][:0:-1]), dtype=np.longdouble)[::-1].astype(float))
    return sums


def mean_of(sums: list[Array]) -> float:
    """The mean of a law on the lattice, in steps, from its `tail_sums`."""
    return float(sums[1][0] + sums[2][0])


def compound_poisson(mean: float, claim: list[Array], outwards: int = 0) -> list[Array]:
    """The `tail_sums` of a Poisson sum, from those of a claim. `outwards` is the side that rounding must take."""
    masses, depth = claim[0], len(claim) - 1
    # Far out in a light tail, the number of claims is Poisson with a larger mean.
    lifted = 2 * mean + 2 * unit_mass_tilt(np.arange(len(masses), dtype=float), mean * np.abs(claim[1]))
    counts = np.arange(1, 60 + 3 * int(lifted))
    most = int(counts[np.argmax(special.pdtrc(counts, lifted) < 1e-13 * lifted)])
    # The sum of all of a sequence is its first entry plus T of it there.
    totals = [1.0, *(claim[i][0] + claim[i + 1][0] for i in range(1, depth))]

    power, ends = masses, np.array([each[-1] for each in claim[1:]])
    total, at_end = np.eye(1, len(masses))[0] * math.exp(-mean), np.zeros(depth)
    powers = convolution_powers(masses, mean * np.abs(claim[1]))
    for count in range(1, most + 1):
        chance = math.exp(count * math.log(mean) - mean - math.lgamma(count + 1))
        total += chance * power
        at_end += chance * ends
        if count < most:
            # T(a * b) = a * T b + (Σ b) T a, applied again and again.
            ends = np.convolve(totals, ends)[:depth] + [np.einsum("i,i", power, each[::-1]) for each in claim[1:]]
            power, rounding = next(powers)
            if outwards:  # each power inherits the rounding of those before it
                power = np.maximum(power + outwards * count * rounding, 0.0)
    return tail_sums(total, at_end)
