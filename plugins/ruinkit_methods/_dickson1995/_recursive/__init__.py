"""The stable recursions of Dickson, Egídio dos Reis and Waters (1995).

Money is counted in steps, and a period is the time in which one step of premium comes in. With h the law of a
period's claims, a fall of y below the start has the probability `g(y) = (1 - H(y)) / h(0)`, by (3.5), and (3.8)
is the renewal equation in g. It is solved here for ψ and not for 1 - ψ, so small values keep their digits.
The classical model is compared with the discrete one in which a surplus of 0 is ruin, `ψ*(u) = ψ_d(u - 1)`.
"""

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array

from ..._shared._convolutions import solve_renewal
from ..._shared._grid import between, choose_step, floor_ceiling, in_steps, optional_positive, reach_of
from ..._shared._needs import DISTRIBUTIONS, moments_of, need_profit, poisson_rate_of
from . import _claims
from ._aggregate import compound_poisson, mean_of
from ._discrete import discrete_severity, period_masses, premiums_of
from ._forcing import forcing_terms

QUANTITIES = ("ruin", *DISTRIBUTIONS, "severity_moment")
COARSEST = 0.5
"""The largest step that is chosen for the user, in mean claims."""


def recursion(period: list[Array], forcing: Array) -> tuple[Array, Array]:
    """(3.8), with `forcing / h(0)` for the first fall that is ruin. Entry u + 1 is the discrete model's at u.

    Entry 0 is left at 0: it belongs to the starred model, which may start in ruin.
    """
    value, rounding = solve_renewal(np.append(0.0, period[1][1:]) / period[0][0], forcing / period[0][0])
    return np.insert(value, 0, 0.0, axis=-1), np.insert(rounding, 0, 0.0, axis=-1)


def starred_ruin(period: list[Array]) -> tuple[Array, Array]:
    """ψ* from 0, and its rounding."""
    mean = mean_of(period)
    if mean >= 1:
        return np.ones(len(period[0]) + 1), np.zeros(len(period[0]) + 1)
    value, rounding = recursion(period, period[2])
    value[0], rounding[0] = mean, 8 * EPS * mean
    return value, rounding


def need_discrete_lattice(query: rk.Query) -> None:
    """What `discrete_answer` needs. ψ takes claims of any size, and the other quantities need all their atoms."""
    if query.quantity not in QUANTITIES:
        raise rk.NotApplicableError("in discrete time it has no density and no transform")
    if query.quantity != "ruin":
        period_masses(query.model)


def discrete_answer(query: rk.Query) -> rk.Answer:
    """The exact values of a model that is in discrete time already."""
    if query.quantity != "ruin":
        return discrete_severity(query)
    claims, unit = query.model.period_claims, query.model.premium
    assert claims is not None
    index = premiums_of(query).astype(int) + 1
    value, rounding = starred_ruin(_claims.whole_multiples(claims, unit, index.max()))
    return rk.Answer(value[index], rounding[index])


def lattice_of(model: rk.Process, step: float | None, fine: float, reach: float) -> tuple[float, float]:
    """The step, and the mean number of claims in a period."""
    rate = poisson_rate_of(model, diffusion=False)
    need_profit(model)
    chosen = choose_step(step, fine * model.claims.mean, reach)
    if step is None and chosen > COARSEST * model.claims.mean:
        raise rk.NotApplicableError("the range is too long for a lattice that is finer than the claims")
    if rate * chosen / model.premium > 20:
        raise rk.InputError(f"step must be at most {20 * model.premium / rate:g}, the premium of 20 claims, not {step}")
    return chosen, rate * chosen / model.premium


@attrs.frozen
class Recursive(rk.Method):
    """The stable recursion of Dickson et al. (1995, (3.8)).

    It approximates the classical model by a discrete one. For `DiscreteTime` with claims in whole multiples of the
    premium it is exact, and needs neither parameter.

    Parameters:
        step: the lattice's step, in money. The default is about a hundredth of the mean claim.
        scheme: any that `Law.discretise` knows. The default keeps the mean, or three moments for `severity_moment`.

    The true values here are `0.8 exp(-0.2 u)`, or 0.8 and 0.2943.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.ruin_probability(model, [0, 5], method=rk.Recursive(step=0.01)).value.round(4)
    array([0.8   , 0.2943])
    """

    name = "recursive"
    kind = "approximation"
    reference = "Dickson et al. (1995), (3.8), (4.2), (5.2), (6.6) and (6.9)"
    quantities = QUANTITIES

    step: float | None = optional_positive()
    scheme: str | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.scheme, str | None):
            raise rk.fields.reject(self, "scheme", self.scheme, 'the name of a scheme, such as "nearest"')

    def _lattice(self, query: rk.Query) -> tuple[float, float]:
        return lattice_of(query.model, self.step, 0.01, reach_of(query))

    def _period(self, query: rk.Query, step: float, count: float) -> list[Array]:
        """The `tail_sums` of a period's claims."""
        usual = "moment_matching_3" if len(query.order) else "mean_preserving"
        scheme = usual if self.scheme is None else self.scheme
        size, depth = int(reach_of(query) / step) + 3, int(query.order.max(initial=0)) + 2
        claim = _claims.discretised(query.model.claims, step, size, scheme, depth)
        if count * mean_of(claim) >= 1:
            raise rk.NotApplicableError(f"the scheme {scheme!r} leaves no positive loading at a step of {step:g}")
        return compound_poisson(count, claim)

    def refusal(self, query: rk.Query) -> str | None:
        if query.model.period_claims is not None:
            need_discrete_lattice(query)
            return None
        self._lattice(query)
        if len(query.order):
            moments_of(query.model.claims, int(query.order.max()) + 1)
        return None if set(query.order) <= {0, 1, 2, 3} else "it covers the orders 0 to 3 only"

    def solve(self, query: rk.Query) -> rk.Answer:
        if query.model.period_claims is not None:
            return discrete_answer(query)
        step, count = self._lattice(query)
        period, position, value = self._period(query, step, count), in_steps(query.u, step), np.empty(len(query.u))
        for forcing, points in forcing_terms(query, period, step, int(position.max()) + 2):
            curve = recursion(period, forcing[1:])[0]
            curve[0] = forcing[0]
            value[points] = np.interp(position[points], np.arange(len(curve)), curve)
        return rk.Answer(value)


@attrs.frozen
class RecursiveBounds(rk.Method):
    """Guaranteed bounds from claims rounded up and down (Dickson et al. 1995, Results 1 and 2).

    Parameters:
        step: the lattice's step, in money. The default is about a hundredth of the mean claim.
        cap: the paper's K, in money. In the lower bound, no claim counts for more than this.
        loading_bound: whether the upper bound takes the rounded claims' mean as a whole step above the true one, as
            in (3.9), in place of summing it.

    The true value here is `0.8 exp(-1) = 0.2943`.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> result = rk.ruin_probability(model, 5, method=rk.RecursiveBounds(step=0.01))
    >>> print(f"{result.lower:.4f} to {result.upper:.4f}")
    0.2870 to 0.3018
    """

    name = "recursive_bounds"
    kind = "bounds"
    reference = "Dickson et al. (1995), Results 1 and 2, and (3.9)"

    step: float | None = optional_positive()
    cap: float | None = optional_positive()
    loading_bound: bool = attrs.field(default=False, kw_only=True, validator=rk.fields.one_of(False, True))

    def _lattice(self, query: rk.Query) -> tuple[float, float]:
        # Rounding moves the loading by half a step, so a small loading needs a small step.
        return lattice_of(query.model, self.step, min(0.01, query.model.loading / 10), query.u.max())

    def refusal(self, query: rk.Query) -> None:
        self._lattice(query)

    def solve(self, query: rk.Query) -> rk.Answer:
        (step, count), claims = self._lattice(query), query.model.claims
        below, above = floor_ceiling(query.u, step)
        size = above.max() + 1
        small, large = (
            _claims.rounded_down(claims, step, size, self.cap),
            _claims.rounded_up(claims, step, size, self.loading_bound),
        )
        low, low_error = starred_ruin(compound_poisson(count, small, -1))
        high, high_error = starred_ruin(compound_poisson(count, large, 1))
        return between((low - low_error)[above], (high + high_error)[below])
