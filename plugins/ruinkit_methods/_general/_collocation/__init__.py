"""Collocation for the renewal equation `m = z + k * m`, when the claims' law is piecewise smooth.

m is a polynomial on each of some panels, which double in width unless m needs them finer. The equation holds at
the Radau nodes of each panel, and is solved panel by panel from u = 0. The cost grows with the logarithm of
the range of u, and further values of u cost only an interpolation.
"""

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import Piecewise, common_unit

from ..._shared._markov import BY_EQUATION, is_additive, not_among
from ..._shared._needs import INFINITE_HORIZON, TIME_MOMENT, is_time_moment, no_ladder
from ..._shared._varying_premium import has_varying_premium, varying_refusal
from ._march import solve_equation, tabulate
from ._system import ruin_in_regimes
from ._varying_premium import varying_ruin

FEW_BREAKS = 8
"""With more atoms and kinks than this, "auto" prefers the lattice."""
FEW_UNRELATED = 6
"""The same where their sums all differ, and the equation reaches far past u."""
MAX_BREAKS = 20


def _multiplies_kinks(query: rk.Query) -> bool:
    breaks = query.model.claims.breaks
    return has_varying_premium(query.model) and len(breaks) > 1 and common_unit(breaks, 100) is None


@attrs.frozen
class Collocation(rk.Method):
    """The general solver for claims that are smooth, or have few atoms and kinks.

    It serves an infinite horizon, and takes up to 20 atoms and kinks. Its error is relative, so a small probability
    keeps its digits. The true value here is `0.8 exp(-100) = 2.976061e-44`.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> print(f"{rk.ruin_probability(model, 500, method=rk.Collocation()).value:.6e}")
    2.976061e-44
    """

    name = "collocation"
    kind = "numerical"
    reference = "adaptive Radau collocation for the defective renewal equation"
    quantities = (*INFINITE_HORIZON, TIME_MOMENT)

    def serves(self, model: rk.Process) -> bool:
        return is_additive(model) or has_varying_premium(model)

    def refusal(self, query: rk.Query) -> str | None:
        if (count := self._breaks(query)) > MAX_BREAKS:
            return f"the claims have {count:,} atoms or kinks in range, and its limit is {MAX_BREAKS}"
        if has_varying_premium(query.model):
            return varying_refusal(query)
        if query.model.markov_additive is not None:
            return not_among(BY_EQUATION, query)
        query.equations(tabulate=tabulate)  # which refuses a model that has none
        return no_ladder(query.model)

    def priority(self, query: rk.Query) -> float:
        breaks, form = self._breaks(query), query.model.markov_additive
        if breaks > (FEW_UNRELATED if _multiplies_kinks(query) else FEW_BREAKS):
            return 5
        # The sums of two breaks make a hundred panels, which take a system seconds. `matrix_laplace` goes first.
        return 11 if breaks > 1 and form is not None and len(form.laws) > 1 else 20

    @staticmethod
    def _breaks(query: rk.Query) -> int:
        has_later_terms = is_time_moment(query) and query.model.poisson_rate is None
        if has_later_terms or has_varying_premium(query.model):  # these equations reach far past u
            return len(query.model.claims.breaks)
        return int(query.model.claims.breaks.searchsorted(query.u.max() + query.y.max(initial=0), "right"))

    def solve(self, query: rk.Query) -> rk.Answer:
        if has_varying_premium(query.model):
            return varying_ruin(query)
        if query.model.markov_additive is not None and len(query.model.markov_additive.laws) > 1:
            return ruin_in_regimes(query)
        value, error = np.empty((2, len(query.u)))
        for equation, groups in query.equations(tabulate=tabulate):
            for curve, points in zip(solve_equation(equation), groups, strict=True):
                value[points], error[points] = curve(query.u[points])
        return rk.Answer(value, error)

    def tabulate(self, equation: rk.Equation) -> Piecewise:
        """The solution of an equation with one forcing term, on `[0, upto]`, with the tilt that it came with."""
        return tabulate(equation)
