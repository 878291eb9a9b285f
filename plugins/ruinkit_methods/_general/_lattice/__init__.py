"""Solvers on a uniform grid, for laws with many atoms.

The renewal equation is in `_renewal`, a premium that depends on the surplus in `_varying_premium`, finite horizons in
`_seal_lattice`, and waits that give no ladder heights in `_wiener_hopf`.
"""

from functools import partial

import attrs

import ruinkit as rk
from ruinkit import fields
from ruinkit.numerics import Piecewise

from ..._shared._markov import BY_EQUATION, is_additive, not_among
from ..._shared._needs import INFINITE_HORIZON, TIME_MOMENT, no_ladder, poisson_rate_of
from ..._shared._refinement import Tolerance, refine
from ..._shared._seal_lattice import finite_ruin, suits
from ..._shared._varying_premium import has_varying_premium, varying_refusal
from .._wiener_hopf import renewal_ruin
from ._cells import CELLS, MAX_CELLS, USUAL
from ._renewal import Grid, tabulate
from ._varying_premium import Ranges


@attrs.frozen
class Lattice(rk.Method):
    """The general solver for claims with many atoms or kinks, such as observed data.

    It chooses its own grid, and refines it until the tolerance is met. If every claim is 1 and the premium is 2,
    ψ(u) is `1 - exp(u / 2) / 2` for u up to 1.

    >>> model = rk.Classical(rk.Degenerate(value=1), rate=1, premium=2)
    >>> rk.ruin_probability(model, [0, 1], method=rk.Lattice()).value.round(6)
    array([0.5     , 0.175639])
    """

    name = "lattice"
    kind = "numerical"
    reference = "product integration of the defective renewal equation, with Richardson extrapolation"
    quantities = (*INFINITE_HORIZON, TIME_MOMENT, "finite_ruin")

    def serves(self, model: rk.Process) -> bool:
        return is_additive(model) or has_varying_premium(model)

    def refusal(self, query: rk.Query) -> str | None:
        if has_varying_premium(query.model):
            return varying_refusal(query)
        if (form := query.model.markov_additive) is not None:
            return "it solves no system of equations" if len(form.laws) > 1 else not_among(BY_EQUATION, query)
        if len(query.horizon):
            poisson_rate_of(query.model, diffusion=False)
        model = query.model
        if query.quantity == "ruin" and model.waits is not None and not model.volatility and not model.period_claims:
            return None
        query.equations(tabulate=partial(tabulate, count=CELLS))  # which refuses a model that has none
        return no_ladder(query.model)

    def priority(self, query: rk.Query) -> float:
        return 25 if len(query.horizon) and query.model.is_random_walk and suits(query) else 10

    def solve(self, query: rk.Query) -> rk.Answer:
        if has_varying_premium(query.model):
            return refine(Ranges(query), len(query.u), Tolerance(query.rtol or USUAL))
        if len(query.horizon):
            return finite_ruin(query)
        if query.model.ladder() is None and query.model.markov_additive is None:
            return renewal_ruin(query)
        return refine(Grid(query), len(query.u), Tolerance(query.rtol or USUAL))

    def tabulate(self, equation: rk.Equation, cells: int = CELLS) -> Piecewise:
        """As `Collocation.tabulate`, from so many `cells`, which is a power of 2."""
        if fields.count("cells", cells, low=2**10, high=MAX_CELLS) & (cells - 1):
            raise fields.reject(self, "cells", cells, "a power of 2")
        return tabulate(equation, cells)
