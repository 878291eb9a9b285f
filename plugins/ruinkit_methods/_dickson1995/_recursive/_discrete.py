"""Exact values for a model that is in discrete time already: the compound binomial model of Dickson et al. (1995).

Money is counted in premiums, and h is the law of a period's claims. The surplus X before ruin includes that
period's premium, so X + Y is the claim. A surplus of n + r keeps its fraction r for ever: ruin from the whole
level m by a claim of m + k has X = m + r and Y = k - r.

Let v be the probability that the surplus ever gains one premium. Before it first falls below n, it meets a claim
at the level m > n on `v**(m - n) / h(0)` occasions, on average. That gives both terms of the renewal equation. For
v = 1 they are those of (4.2), (5.2), (6.6) and (6.9); v is less than 1 only under a negative loading.
"""

from collections.abc import Iterator

import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array, bracketed_root

from ..._shared._convolutions import geometric_filter, solve_renewal
from ..._shared._grid import MAX_POINTS, WHOLE, in_steps

MAX_TERMS = 1e9
"""The most pairs of a claim and a deficit that it can leave. So many take some seconds for each x, y or order."""
ROUNDING = 8 * EPS
"""The relative rounding of a term of the equation: of a mass, a penalty, their sums, and the division by h(0)."""


def premiums_of(query: rk.Query) -> Array:
    """u, in premiums."""
    if query.u.max() > query.model.premium * MAX_POINTS:
        raise rk.InputError(f"u must be at most {MAX_POINTS:,} premiums in discrete time, not {query.u.max():g}")
    return in_steps(query.u, query.model.premium)


def period_masses(model: rk.Process) -> Array:
    """h, up to the largest claim, and at least to 2."""
    claims = model.period_claims
    assert claims is not None
    amounts, masses = claims.atoms
    steps = np.rint(amounts / model.premium)
    if not len(steps) or claims.sf(model.premium * (steps[-1:] + 0.5))[0] > 0:
        raise rk.NotApplicableError("the claims of a period go beyond the atoms that they declare")
    if steps[-1] > MAX_POINTS or steps.sum() > MAX_TERMS:
        raise rk.NotApplicableError("the claims of a period are too many premiums for its lattice")
    return np.bincount(steps.astype(int), masses, minlength=3)


def _sums_after(terms: Array) -> Array:
    """Entry n is the sum of the terms after n."""
    return np.cumsum(np.append(0.0, terms[:0:-1]), dtype=np.longdouble)[::-1].astype(float)


class FirstFall:
    """The first fall of the surplus below its start."""

    def __init__(self, masses: Array) -> None:
        tail = _sums_after(masses)[1:]
        powers = np.arange(len(tail))
        self.rise, self.rounding = 1.0, ROUNDING
        """v, and the relative error of what `expected` returns."""
        if tail.sum() > masses[0]:  # Lundberg's equation, `v = Σ h(k) v**k`, with its root at 1 divided out
            self.rise = bracketed_root(lambda v: v * (tail * v**powers).sum() - masses[0], 0.0, 1.0)
            # The rounding of v counts once for each level that is climbed.
            self.rounding *= 1 + 1 / max(1 - self.rise, 1 / len(masses))
        self.divisor = (tail * self.rise**powers).sum() if self.rise < 1 else masses[0]
        """h(0) / v, in a form that serves where both are 0."""

    def expected(self, worth: Array) -> Array:
        """For each start n, the mean sum of `worth[m]` over the levels m at which claims are met up to that fall."""
        if self.rise == 1:
            return _sums_after(worth) / self.divisor
        return geometric_filter(np.append(0.0, worth[:0:-1]), self.rise)[::-1] / self.divisor


def _worth(masses: Array, penalties: Array, highest: int) -> Array:
    """For each level m up to `highest`, the sum of `h(m + k) penalties[k - 1]`. No term is negative."""
    worth = np.zeros(len(masses), np.longdouble)
    for claim in np.flatnonzero(masses).tolist():
        count = min(claim, len(penalties))
        worth[claim - count : claim] += masses[claim] * penalties[:count][::-1]
    worth[highest + 1 :] = 0
    return worth.astype(float)


def _whole_limit(query: rk.Query, limit: Array, shift: Array, largest: int) -> Array:
    """The most whole premiums within `limit` plus `shift` premiums, from 0 to `largest`. No limit gives that."""
    if not len(limit):
        return np.full(len(query.u), largest)
    unit = query.model.premium
    steps = np.minimum(limit, (largest + 1) * unit) / unit
    return np.floor(steps + shift + WHOLE * (steps + query.u / unit)).clip(0, largest)


def _penalties(query: rk.Query, fraction: Array, largest: int) -> Iterator[tuple[Array, int, Array]]:
    """The penalty for each k from 1, the highest level m that counts, and the points that have them."""
    if len(query.order):
        columns = [query.order, np.where(query.order > 0, fraction, 0.0)]
    else:
        columns = [_whole_limit(query, query.x, -fraction, largest), _whole_limit(query, query.y, fraction, largest)]
    settings, which = np.unique(np.column_stack(columns), axis=0, return_inverse=True)
    for index, setting in enumerate(settings):
        points = np.flatnonzero(which.ravel() == index)
        if len(query.order):
            order, spare = setting
            yield (query.model.premium * (np.arange(1, largest) - spare)) ** order, largest, points
        else:
            highest, deepest = setting.astype(int)
            yield np.ones(deepest), highest, points


def discrete_severity(query: rk.Query) -> rk.Answer:
    """The laws of the deficit and of the surplus before ruin, and the deficit's moments of any order."""
    masses, position = period_masses(query.model), premiums_of(query)
    start, fraction, fall = position.astype(int), position % 1, FirstFall(masses)
    kernel, (value, error) = np.append(0.0, fall.expected(masses)[1:]), np.zeros((2, len(start)))
    for penalties, highest, points in _penalties(query, fraction, len(masses) - 1):
        forcing, size = fall.expected(_worth(masses, penalties, highest)), start[points].max() + 1
        if (scale := forcing.max()) > 0:  # a high moment would overflow in the solver
            curve, rounding = solve_renewal(*(np.pad(each, (0, size))[:size] for each in (kernel, forcing / scale)))
            value[points], error[points] = scale * curve[start[points]], scale * rounding[start[points]]
    # The way to ruin has at most one fall for each level, and each fall brings its own rounding.
    relative = fall.rounding * (start + 1)
    if len(query.order):  # a deficit is rounded, and off the lattice the smallest one feels the rounding of u
        relative += EPS * query.order * (1 + np.where(fraction > 0, position / (1 - fraction), 0.0))
    return rk.Answer(value, error + relative * np.abs(value))
