"""Claims on a few amounts, within a horizon: follow every path, and merge those that meet. It is exact.

A path's loss is the present value of its claims less its premiums. It ruins each initial surplus below that loss that
it has not ruined before, so one set of paths serves them all. For ψ, the last periods are taken from the end
instead, as the law of the capital that they need, so twice as many periods can be followed.
"""

from typing import NamedTuple

import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array

from ._problem import RUIN, TIE, Problem

MAX_BRANCHES = 6e6
"""The most pairs of a path and a claim, over all periods. So many take about a second."""
LEVEL_COST = 100
"""In such pairs, the cost of looking at one initial surplus in a period. Each costs one more for so many paths."""
MAX_GROWTH = 1e200


class Paths(NamedTuple):
    loss: Array
    ruined: Array
    """How many of the initial surpluses, from the least, it has ruined."""
    mass: Array

    def merged(self, premiums: float) -> "Paths":
        """Losses are the same if they differ only by the rounding of such amounts."""
        order = np.lexsort((self.loss, self.ruined))
        loss, ruined = self.loss[order], self.ruined[order]
        is_new = (np.diff(loss, prepend=-np.inf) > 8 * EPS * premiums) | (np.diff(ruined, prepend=-1) != 0)
        first = np.flatnonzero(is_new)
        return Paths(loss[first], ruined[first], np.add.reduceat(self.mass[order], first))


class Ending(NamedTuple):
    """The law of the capital that the last so many `periods` need."""

    periods: int
    needs: Array
    masses: Array
    premiums: float
    """Their present value."""

    def psi(self, levels: Array, paths: Paths, growth: float, premiums: float) -> Array:
        """At each level, the probability that a path which has not ruined it yet goes on to."""
        above = np.append(np.cumsum(self.masses[::-1], dtype=np.longdouble)[::-1], 0.0).astype(float)
        found = np.empty(len(levels))
        for index, level in enumerate(levels):
            alive, slack = paths.ruined <= index, TIE * ((level + premiums) * growth + self.premiums)
            surplus = (level - paths.loss[alive]) * growth + slack
            found[index] = (paths.mass[alive] * above[self.needs.searchsorted(surplus, "right")]).sum()
        return found


def _ending(problem: Problem, most: float) -> Ending:
    """It takes over half of the periods if it can, since it serves every level at once."""
    ending, branches = Ending(0, np.zeros(1), np.ones(1), 0.0), 0
    if problem.penalty != RUIN or problem.horizon.min() < problem.horizon.max():
        return ending
    for period in problem.schedule[: len(problem.schedule) // 3 : -1]:
        amounts, masses = period.claims.atoms
        branches += len(amounts) * len(ending.needs)
        if branches > most:
            break
        needs = np.maximum(period.needed(np.add.outer(amounts, ending.needs).ravel()), 0.0)
        premiums = ending.premiums / (1 + period.interest) + period.premium
        merged = Paths(needs, np.zeros(len(needs), int), np.outer(masses, ending.masses).ravel()).merged(premiums)
        ending = Ending(ending.periods + 1, merged.loss, merged.mass, premiums)
    return ending


def _worth(problem: Problem, levels: Array, paths: Paths, now_ruined: Array, growth: float, slack: Array) -> Array:
    """At each level, the mean penalty for the paths that ruin it in this period."""
    fell = np.flatnonzero(now_ruined > paths.ruined)
    loss, first, last, mass = paths.loss[fell], paths.ruined[fell], now_ruined[fell], paths.mass[fell]
    worth = np.zeros(len(levels))
    for index in range(first.min(initial=len(levels)), last.max(initial=0)):
        hit = (first <= index) & (index < last)
        worth[index] = (mass[hit] * problem.penalty((loss[hit] - levels[index]) * growth, slack[index] * growth)).sum()
    return worth


def enumerated(problem: Problem, most: float = MAX_BRANCHES) -> rk.Answer | None:
    """None if the paths are too many."""
    levels, level = np.unique(problem.u, return_inverse=True)
    paths, safe, penalty = Paths(np.zeros(1), np.zeros(1, int), np.ones(1)), problem.safe_levels(), problem.penalty
    (value, error), schedule = np.zeros((2, len(level))), problem.schedule
    growth, premiums, branches = 1.0, 0.0, 0
    ending = _ending(problem, most / 2)
    for count, period in enumerate(schedule[: len(schedule) - ending.periods], 1):
        amounts, masses = period.claims.atoms
        branches += len(amounts) * len(paths.loss) + len(levels) * (LEVEL_COST + len(paths.loss) // LEVEL_COST)
        if branches > most or growth > MAX_GROWTH:
            return None
        premiums += period.premium / growth
        losses = amounts / (growth * (1 + period.interest)) - period.premium / growth
        growth *= 1 + period.interest
        paths = Paths(
            np.add.outer(paths.loss, losses).ravel(),
            paths.ruined.repeat(len(amounts)),
            np.outer(paths.mass, masses).ravel(),
        )
        slack = TIE * (levels + premiums)
        ruined = np.maximum(paths.ruined, (levels + slack).searchsorted(paths.loss))
        counts = problem.horizon == count if penalty.is_last_only else problem.horizon >= count
        if counts.any():
            worth = _worth(problem, levels, paths, ruined, growth, slack)
            value[counts] += worth[level[counts]]
            if penalty.order:  # a deficit is a difference, and so has the rounding of the amounts
                moved = _worth(problem, levels - EPS * count * (levels + premiums), paths, ruined, growth, slack)
                error[counts] += (moved - worth)[level[counts]]
        # A path goes on only if the claims that are left can ruin the next level.
        going = (paths.loss + safe[len(schedule) - count] / growth > np.append(levels, np.inf)[ruined]) & (
            paths.mass > 0
        )
        if count == len(schedule) or not going.any():
            break
        paths = Paths(paths.loss[going], ruined[going], paths.mass[going]).merged(premiums)
    else:
        if len(levels) * len(paths.loss) > 4 * most:
            return None
        value += ending.psi(levels, paths, growth, premiums)[level]
    # Each period rounds a mass, a product and a sum.
    return rk.Answer(value, error + EPS * (3 * problem.horizon + 8 + penalty.order) * value + problem.unseen())
