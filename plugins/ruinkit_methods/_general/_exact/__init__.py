"""Closed forms for phase-type claims.

The ladder heights are then phase-type too. Laid end to end they make one Markov chain, whose "time" is the depth
below the starting surplus, and ψ(u) is the probability that it still runs at depth u. A diffusion adds one
phase: ruin is by oscillation if the chain is in it. With the eigenvalues of the chain this is the sum of
exponentials of Lima et al. (2002, examples) and Seixas (2012, chapter 3).

The phase at depth u also gives the deficit, which is the time that the chain then stays in that ladder height.
"""

from functools import cache, partial

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array, propagate

from ..._dickson1995._recursive import discrete_answer, need_discrete_lattice
from ..._shared._markov import is_additive
from ..._shared._needs import CLOSED, ladder_of, need_profit, poisson_rate_of
from ..._shared._varying_premium import has_varying_premium, varying_refusal
from ._chain import Chain, chain_of, occupancy
from ._markov import ClaimPhases, markov_chain
from ._segerdahl import no_segerdahl, segerdahl


def _moves(generator: Array, y: float, ends: Array, after: float = 0.0) -> Array:
    """From each phase: the mean of `ends` at time y, and of `after` if the claim has ended by then."""
    if y == np.inf:
        return np.full(len(ends), after)
    exits = np.maximum(-generator.sum(1), 0.0)
    return propagate(np.eye(len(ends)), generator, exits, np.append(ends, after)[:, None], np.array([y]))[0, :, 0]


def _deficit(generator: Array, quantity: str, argument: float) -> tuple[Array, float]:
    """What each phase of a claim is worth at ruin, and what ruin by oscillation is."""
    if quantity == "severity_cdf":
        return _moves(generator, argument, np.zeros(len(generator)), 1.0), 1.0
    if quantity == "severity_pdf":
        return _moves(generator, argument, np.maximum(-generator.sum(1), 0.0)), 0.0
    worth = np.ones(len(generator))
    for k in range(1, int(argument) + 1):
        worth = k * np.linalg.solve(-generator, worth)
    return worth, float(argument == 0)


def _joint(chain: Chain, generator: Array, u: Array, x: float, y: float) -> tuple[Array, Array]:
    """F(u, x, y) in the classical model, by the formulas of Dickson et al. (1995, section 6)."""
    within = _moves(generator, y, np.zeros(len(generator)), 1.0)
    past, ones = _moves(generator, x, within), np.ones(len(generator))
    share, start = chain.initial @ past / chain.defect, np.maximum(u - x, 0)
    terms = [occupancy(chain, *pair) for pair in ((within, u), (past, start), (ones, start), (ones, u))]
    factors = np.where(u > x, [[1], [-1], [-share], [share]], [[1], [0], [0], [share]])
    values, errors = (factors * np.array(each) for each in zip(*terms, strict=True))
    values = np.vstack([values, np.where(u > x, 0.0, -share)])
    doubt = (chain.error / chain.defect + 8 * EPS) * np.abs(values[2:].sum(0))
    return values.sum(0), np.abs(errors).sum(0) + doubt + 4 * EPS * np.abs(values).sum(0)


def _claims_generator(model: rk.Process) -> Array:
    if model.markov_additive is not None:
        return ClaimPhases.of(model.markov_additive).generator
    if model.claims.phase_type is None:
        raise rk.NotApplicableError("the claims are not phase-type")
    return model.claims.phase_type[1]


def _chain(model: rk.Process, delta: float) -> Chain:
    return chain_of(model, delta) if model.markov_additive is None else markov_chain(model.markov_additive, delta)


@attrs.frozen
class Exact(rk.Method):
    """Closed forms for exponential, Erlang, mixed exponential and all other phase-type claims.

    For exponential claims with mean 1 and a loading of 0.25, ψ(u) is `0.8 exp(-0.2 u)`.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.ruin_probability(model, [0, 5], method=rk.Exact()).value.round(6)
    array([0.8     , 0.294304])
    """

    name = "exact"
    kind = "exact"
    reference = "the closed forms of Lima et al. (2002) and Seixas (2012), for any phase-type claims; Segerdahl (1942)"
    quantities = CLOSED

    def serves(self, model: rk.Process) -> bool:
        return is_additive(model) or has_varying_premium(model)

    def refusal(self, query: rk.Query) -> str | None:
        if has_varying_premium(query.model):
            return varying_refusal(query) or no_segerdahl(query.model)
        if query.model.period_claims is not None:
            need_discrete_lattice(query)
            return None
        _claims_generator(query.model)
        if len(query.x):
            poisson_rate_of(query.model, diffusion=False)
            need_profit(query.model)
        has_phases = type(query.model).ladder_phases is not rk.Process.ladder_phases and not query.model.volatility
        if not has_phases and query.model.markov_additive is None:
            ladder_of(query.model)
        return "it covers whole orders only" if len(query.order) and (query.order % 1).any() else None

    def priority(self, query: rk.Query) -> float:
        return 30

    def solve(self, query: rk.Query) -> rk.Answer:
        if has_varying_premium(query.model):
            return segerdahl(query)
        if query.model.period_claims is not None:
            return discrete_answer(query)
        names = [name for name in ("x", "y", "order", "delta") if len(getattr(query, name))]
        if not names:
            return rk.Answer(*self._part(query, _chain(query.model, 0.0), query.u, {}))
        (value, error), chains = np.empty((2, len(query.u))), cache(partial(_chain, query.model))
        for setting, points in query.groups(*names):
            given = dict(zip(names, setting, strict=True))
            value[points], error[points] = self._part(query, chains(given.pop("delta", 0.0)), query.u[points], given)
        return rk.Answer(value, error)

    def _part(self, query: rk.Query, chain: Chain, u: Array, setting: dict[str, float]) -> tuple[Array, Array]:
        generator = _claims_generator(query.model)
        if "x" in setting:
            return _joint(chain, generator, u, setting["x"], setting.get("y", np.inf))
        worth, creeping = np.full(len(generator), float(query.cause != "oscillation")), float(query.cause != "claim")
        if setting:
            worth, creeping = _deficit(generator, query.quantity, *setting.values())
        value, error = occupancy(chain, np.append(worth, [creeping] * (len(chain.initial) - len(worth))), u)
        if setting:
            error = error + 4 * EPS * (len(worth) + np.abs(np.log(np.abs(worth) + 1e-300)).max()) * np.abs(value)
        return value, error
