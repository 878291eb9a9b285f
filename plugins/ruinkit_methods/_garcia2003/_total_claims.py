"""The distribution of a Poisson total of claims that have atoms or kinks.

It is that of the law `Compound`. Poisson counts allow one thing more: each amount has a count of its own, so the
totals of a few amounts can be paired from two lists, where one list of them all would be too long.
"""

import math
from typing import NamedTuple

import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array

MOST_TOTALS = 2**21
"""The most totals that are listed for each half of the amounts. Sorting them takes a few tenths of a second."""
UNLIKELY = 1e-18
"""A count with less probability than this is not listed."""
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


def total_claims(query: rk.Query) -> rk.Answer:
    claims, (value, error) = query.model.claims, np.empty((2, len(query.u)))
    amounts, masses = claims.atoms
    is_all_atoms = abs(masses.sum() - 1) <= 1e-13
    for (horizon,), points in query.groups("horizon"):
        expected, x = horizon * query.model.claim_rate, query.u[points]
        found = _enumerated(Atoms(amounts[amounts > 0], expected * masses[amounts > 0]), x) if is_all_atoms else None
        if found is None:
            total = rk.parse(
                "ruinkit.Compound(claims, counts=ruinkit.Poisson(mean=mean))", claims=claims, mean=expected
            )
            found = total.cdf(x), total.sf_error(x) + EPS
        value[points], error[points] = found
    return rk.Answer(value, error)
