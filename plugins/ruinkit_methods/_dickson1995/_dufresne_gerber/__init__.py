"""Guaranteed bounds on ψ: "Method 1" of Dufresne and Gerber, as in Seixas (2012, section 2.2).

The maximal loss L is a geometric sum of ladder heights. Rounding each height down to the lattice gives Lˡ ≤ L,
and rounding up gives Lᵘ ≥ L, so that `P(Lˡ ≥ u) ≤ ψ(u) ≤ P(Lᵘ > u)`. Under a diffusion, the exponential part of
each height is rounded on its own. Panjer's recursion is solved for the tail, so small values keep their digits.
"""

import math

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array

from ..._shared._convolutions import geometric_filter, solve_renewal
from ..._shared._grid import between, choose_step, floor_ceiling, optional_positive
from ..._shared._needs import DISTRIBUTIONS, ladder_of, need_profit, poisson_rate_of
from ._severity import SeverityBounds


def _tail_of_sum(above: Array, creep: float | None, up: bool) -> tuple[Array, Array]:
    """P(L > j) and its rounding, given the mass `above` each lattice point, and `creep` per step."""
    masses = -np.diff(above, prepend=above[0]) if up else -np.diff(above)
    tail, masses = (above[:-1], masses[:-1]) if up else (above[1:], masses)
    if creep:
        stay, first = math.exp(-creep), -math.expm1(-creep)
        masses, tail = (first * geometric_filter(np.append([0.0] * up, x)[: len(x)], stay) for x in (masses, tail))
        tail += np.exp(-creep * (np.arange(len(tail)) + (not up)))
    value, rounding = solve_renewal(masses, tail)
    return value, rounding + (4 * EPS * np.minimum(len(tail), 1 + 1 / creep) * value if creep else 0.0)


def psi_bounds(ladder: rk.Ladder, above: Array, doubt: Array, step: float) -> tuple[Array, Array]:
    """Bounds at the lattice points but the last. The errors of the heights' tail are taken outwards too."""
    creep = ladder.creep * step if ladder.creep else None
    least = np.minimum.accumulate(np.maximum(above - doubt, 0))
    most = np.maximum.accumulate(np.minimum(above + doubt, 1)[::-1])[::-1]
    (low, low_error), (high, high_error) = _tail_of_sum(least, creep, False), _tail_of_sum(most, creep, True)
    lower = np.append(1.0 if creep else least[0], (low - low_error)[:-1])
    # ψ falls, so a bound at one point serves on one side of it.
    return np.maximum.accumulate(np.maximum(lower, 0)[::-1])[::-1], np.minimum.accumulate(high + high_error)


def heights_above(ladder: rk.Ladder, x: Array) -> tuple[Array, Array]:
    table = ladder.survival(float(x.max()))
    above = table(x)
    return above, table.error[table.panel(x)] + ladder.relative_error * np.abs(above)


@attrs.frozen
class DufresneGerber(rk.Method):
    """Guaranteed bounds, and their average.

    The result's `lower` and `upper` hold the true value between them. Their gap shrinks in proportion to the step.

    Parameters:
        step: the lattice's step, in money. The default is about a hundredth of the mean claim.

    The true value here is `0.8 exp(-1) = 0.2943`.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> result = rk.ruin_probability(model, 5, method=rk.DufresneGerber(step=0.01))
    >>> print(f"{result.lower:.4f} to {result.upper:.4f}")
    0.2931 to 0.2955
    """

    name = "dufresne_gerber"
    kind = "bounds"
    reference = 'Dufresne and Gerber\'s "Method 1", in Dickson et al. (1995, 3.1, 4, 6) and Seixas (2012, 2.2)'
    quantities = ("ruin", *DISTRIBUTIONS)

    step: float | None = optional_positive()

    def refusal(self, query: rk.Query) -> None:
        ladder_of(query.model)
        need_profit(query.model)
        if query.quantity != "ruin":
            poisson_rate_of(query.model, diffusion=False)

    def solve(self, query: rk.Query) -> rk.Answer:
        ladder = ladder_of(query.model)
        step = choose_step(self.step, ladder.scale / 100, query.u.max())
        below, above = floor_ceiling(query.u, step)
        lower, upper = psi_bounds(ladder, *heights_above(ladder, step * np.arange(above.max() + 2)), step)
        if query.quantity == "ruin":
            return between(lower[above], upper[below])
        return between(*SeverityBounds(ladder, query, step, np.array([lower, upper])).solve())
