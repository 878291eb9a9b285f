"""Tables of the ladder heights, from a table of the claims' survival function."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..numerics import Array, Piecewise, damped_integrals
from ..numerics._algebra import scaled

if TYPE_CHECKING:
    from ._ladder import Ladder

FORGET = 45.0
"""After so many e-folds, a damped integral has forgotten where it started."""


def steepest_width(ladder: "Ladder") -> float:
    """The width of the steepest feature that can matter to a relative error."""
    return ladder.scale / (16 - 2 * math.log(max(1 - ladder.defect, 1e-30)))


def reach_of(ladder: "Ladder", upto: float) -> float:
    """How far a function must be known, to have its damped integrals on `[0, upto]`."""
    rates = [root.real for root in ladder.roots if root]
    return max(upto, ladder.scale) if not rates else 2 * (upto + (FORGET + len(rates)) / min(rates))


def height_density(ladder: "Ladder", sf: Piecewise) -> tuple[Piecewise, Array]:
    """The density before `creep` is added, and each stage after the first at 0."""
    root = ladder.roots[0].real
    first = scaled(sf, ladder.rate)
    if root:  # T_r f = S - r T_r S, so no density is needed
        first = damped_integrals(first, [root], [1, -1], gain=root, length=steepest_width(ladder))[0]
    if len(ladder.roots) == 1:
        return scaled(first, ladder.weights[0].real), np.empty(0)
    return damped_integrals(first, ladder.roots[1:], ladder.weights, gain=ladder.rate, length=steepest_width(ladder))


def apply_operators(ladder: "Ladder", function: Piecewise, rest: tuple[float, float]) -> Piecewise:
    """The operators of the density, on `function` in place of f. `rest` is its further integral."""
    start = None if ladder.roots[0] else (ladder.rate * rest[0], ladder.rate * rest[1])
    weights = (0, *ladder.weights)
    return damped_integrals(
        function, ladder.roots, weights, gain=ladder.rate, length=steepest_width(ladder), start=start
    )[0]


def height_survival(ladder: "Ladder", sf: Piecewise) -> Piecewise:
    if ladder.roots[0]:
        return apply_operators(ladder, sf, (0.0, 0.0))
    # A careless formula rounds to 0 too soon, and what it loses that way is an error too.
    ends = np.array([sf.edges[np.flatnonzero(sf.coefficients[0] > 0)[-1] + 1], sf.edges[-1]])
    (lost, rest), error = ladder.claims.stop_loss(ends), ladder.claims.stop_loss_error(ends)
    return apply_operators(ladder, sf, (float(rest), float(abs(lost - rest) + error.max())))


def claims_table(ladder: "Ladder", upto: float) -> Piecewise:
    """The claims' survival function, as far as the heights on `[0, upto]` need it."""
    return ladder.claims.sf_table(reach_of(ladder, upto), steepest_width(ladder))
