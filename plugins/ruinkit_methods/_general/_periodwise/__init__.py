"""Discrete time with any claims, premiums and interest, by the recursion over one period.

It does not cover the surplus before ruin, a general penalty, or the moments of the time of ruin.
"""

import math

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import Array

from ._cells import FEW_ATOMS, NoGridError, bracketed, lattice_unit, on_lattice
from ._enumeration import MAX_BRANCHES, enumerated
from ._panels import collocated
from ._problem import LONG, RUIN, Problem, problems

FEW_BRANCHES = 2e4
"""Beyond so many, a lattice is quicker than following every path."""
APART = 64
"""Points share a grid if their distances from ruin, in the largest moves of a period, are within this factor."""


def _of_atoms(problem: Problem) -> rk.Answer:
    try:
        unit = lattice_unit(problem)
        if not problem.is_ultimate and (exact := enumerated(problem, FEW_BRANCHES if unit else MAX_BRANCHES)):
            return exact
        return on_lattice(problem, unit) if unit else bracketed(problem)
    except NoGridError:
        return collocated(problem)


def _diverges(problem: Problem) -> bool:
    """Whether the deficit's moment is infinite: a period's claims lack it, and the surplus can live to see them."""
    lacking = [each.claims.moment(problem.penalty.order) == math.inf for each in problem.periods]
    if any(lacking) and (before := lacking.index(True)):
        earlier = attrs.evolve(problem, periods=problem.periods[:before], penalty=RUIN, horizon=0 * problem.u + before)
        psi = _solved(earlier)
        if (np.asarray(psi.value) + np.asarray(psi.error) >= 1).any():
            raise rk.NotApplicableError("the claims of a period lack that moment, and ruin may be certain before it")
    return any(lacking)


def _by_distance(problem: Problem, points: Array) -> list[Array]:
    """A grid is even, so the far points must not share one with the near."""
    size = max(each.claims.atoms[0][-1] + each.premium for each in problem.periods)
    distance = np.floor(np.log1p(problem.u[points] / size) / math.log(APART))
    return [points[distance == each] for each in np.unique(distance)]


def _solved(problem: Problem) -> rk.Answer:
    (value, error), exposed = np.zeros((2, len(problem.u))), np.flatnonzero(~problem.is_safe())
    if len(exposed) and _diverges(problem):
        value[exposed] = math.inf
    elif len(exposed):
        is_atomic = all(each.is_atomic for each in problem.periods)
        for points in _by_distance(problem, exposed) if is_atomic else [exposed]:
            found = (_of_atoms if is_atomic else collocated)(problem.at(points))
            value[points], error[points] = found.value, found.error
    return rk.Answer(value, error)


@attrs.frozen
class Periodwise(rk.Method):
    """The general solver in discrete time, with or without interest. Claims on a few amounts are exact.

    Here the surplus falls by 1 with probability 0.4, and else rises by 1. From 0, ruin comes in the first period
    with probability 0.4, and in the third with `0.6 * 0.4 * 0.4`.

    >>> model = rk.DiscreteTime(rk.Discrete(values=[0, 2], weights=[0.6, 0.4]), premium=1)
    >>> rk.ruin_probability(model, 0, horizon=[1, 2, 3], method=rk.Periodwise()).value.round(6)
    array([0.4  , 0.4  , 0.496])
    """

    name = "periodwise"
    kind = "numerical"
    reference = "the recursion over one period, on adaptive piecewise polynomials or on the claims' atoms"
    quantities = (
        "ruin",
        "finite_ruin",
        "ruin_time_pdf",
        "ruin_time_transform",
        "severity_cdf",
        "severity_moment",
        "finite_severity_cdf",
        "finite_severity_moment",
    )

    def serves(self, model: rk.Process) -> bool:
        return model.period_terms is not None

    def refusal(self, query: rk.Query) -> str | None:
        if len(query.horizon):
            return f"it covers horizons of up to {LONG:,.0f} periods" if query.horizon.max() > LONG else None
        return (
            "with no horizon, it needs every period to be the same" if len(query.model.period_terms or ()) > 1 else None
        )

    def priority(self, query: rk.Query) -> float:
        """The Wiener-Hopf factorisation of `lattice` is better for many atoms, and for a tail with no variance."""
        claims = query.model.claims
        if query.quantity == "ruin" and query.model.is_random_walk:
            return 5 if len(claims.atoms[0]) > FEW_ATOMS or claims.moment(2) == math.inf else 20
        return 20

    def solve(self, query: rk.Query) -> rk.Answer:
        value, error = np.zeros((2, len(query.u)))
        for problem, points in problems(query):
            found = _solved(problem)
            value[points], error[points] = found.value, found.error
        return rk.Answer(value, error)
