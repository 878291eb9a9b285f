"""Euler summation: the sum of an alternating series, as a binomial average of its partial sums."""

from functools import cache

import numpy as np
from scipy import special

from ._chebyshev import Array


@cache
def euler_weights(terms: int, averaged: int) -> Array:
    """The weight of each of `terms` terms, when the last `averaged + 1` partial sums are averaged."""
    shares = special.comb(averaged, np.arange(averaged + 1)) / 2.0**averaged
    return np.append(np.ones(terms - averaged), shares[:0:-1].cumsum()[::-1])
