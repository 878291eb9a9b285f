"""The cumulants of the total claims by a time, under Erlang waits."""

import math

import numpy as np
from numpy.polynomial import polynomial
from scipy import special

import ruinkit as rk
from ruinkit.numerics import Array

MAX_STAGES = 1e11
"""The most stages of waiting that may be expected by the time at which moments are asked."""


def _cumulants_from_moments(moments: Array) -> Array:
    cumulants = np.zeros_like(moments, dtype=float)
    for n in range(1, len(moments)):
        cumulants[n] = moments[n] - sum(math.comb(n - 1, k) * cumulants[n - k] * moments[k] for k in range(1, n))
    return cumulants


def total_cumulants(claims: rk.Law, shape: int, rate: float, t: Array, order: int) -> Array:
    """A row for each order from 1. Their generating function is that of the number of claims, taken at a claim's."""
    if t.max(initial=0) * rate > MAX_STAGES:
        raise rk.InputError(f"t must be at most {MAX_STAGES / rate:g} for Erlang waits, not {t.max():g}")
    factorials = special.factorial(np.arange(order + 1))
    claim = _cumulants_from_moments(np.array([claims.moment(k) for k in range(order + 1)])) / factorials
    powers = np.zeros((order + 1, order + 1))
    for k in range(1, order + 1):
        series = polynomial.polypow(claim, k)[: order + 1]
        powers[: len(series), k] = series / factorials[k]
    times, index = np.unique(t, return_inverse=True)
    counts = np.array([_count_cumulants(shape, rate * time, order) for time in times]).reshape(-1, order + 1).T
    return ((powers @ counts)[:, index] * factorials[:, None])[1:]


def _count_cumulants(shape: int, mean: float, order: int) -> Array:
    """Of a Poisson number of events with this `mean`, every `shape`-th is a claim."""
    if mean == 0:
        return np.zeros(order + 1)
    reach = (10 + order / 2) * math.sqrt(mean) + 40 + order * shape
    stages = np.arange(max(int(mean - reach), 0), int(mean + reach))
    logs = np.append(0.0, np.cumsum(np.log(mean / stages[1:])))
    weights, counts = special.softmax(logs), stages // shape
    centre = weights @ counts
    cumulants = _cumulants_from_moments(np.array([weights @ (counts - centre) ** k for k in range(order + 1)]))
    cumulants[1] = centre
    return cumulants
