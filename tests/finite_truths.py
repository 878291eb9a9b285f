"""Ruin within a horizon, by means that share no code with ruinkit."""

import math
from itertools import pairwise

import mpmath as mp
import numpy as np
from scipy import stats


def exponential_ruin(u, t, premium, density=False, digits=25):
    """ψ(u, t), or its slope in t, as an integral over the half circle. Claims and waits have mean 1."""
    with mp.workdps(digits):
        beta = 1 / mp.mpf(premium)
        root = mp.sqrt(beta)

        def term(angle):
            decay, turn = 1 + beta - 2 * root * mp.cos(angle), u * root * mp.sin(angle)
            size = beta * mp.exp(u * (root * mp.cos(angle) - 1) - decay * t * premium) / mp.pi
            return size * (mp.cos(turn) - mp.cos(turn + 2 * angle)) * (premium if density else 1 / decay)

        total = mp.quad(term, [0, 0.01, 0.03, 0.1, 0.5, 1.5, mp.pi], method="gauss-legendre")
        return float(total if density else min(1, beta * mp.exp((beta - 1) * u)) - total)


def integer_ruin(masses, rate, premium, u, t, shape=1):
    """Carry the law of the total claims forward, and cut it at each whole number that the premiums reach.

    Events come at `rate`, and every `shape`-th is a claim. Row k of the law has had k events since the last claim.
    """
    top = math.floor(u + premium * t)
    times = [0, *((level - u) / premium for level in range(math.floor(u) + 1, top + 1)), t]
    alive = np.zeros((shape, top + 1))
    alive[0, 0] = 1
    for level, (start, end) in enumerate(pairwise(times), math.floor(u)):
        mean = rate * (end - start)
        term, alive = alive, np.zeros_like(alive)
        for chance in stats.poisson.pmf(np.arange(int(mean + 10 * mean**0.5 + 15)), mean):
            alive += chance * term
            term = np.roll(term, 1, axis=0)
            term[0] = np.convolve(term[0], masses)[: top + 1]
            term[0, level + 1 :] = 0
    return 1 - alive.sum()
