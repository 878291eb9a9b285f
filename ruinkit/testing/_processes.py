"""The rules for a process. Whatever it supplies by formula is compared with its own simulated paths."""

import math
import sys
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np

from .._engine._compatibility import typical_query
from .._engine._dispatch import refusal
from .._engine._method import Method
from .._engine._quantity import headings
from .._engine._query import Query
from .._errors import InputError, NotApplicableError
from .._model._process import Process, has_varying_premium
from .._plugins._parse import parse
from .._plugins._registry import registry
from .._quantities._characteristics import adjustment_coefficient
from .._quantities._ruin import ruin_probability
from .._quantities._severity import ruin_time_transform
from ._common import close, is_a_value, require

PATHS = "its simulated paths"


def example(cls: type[Process]) -> Process:
    return cls.example(parse("ExponentialMixture(weights=[0.25, 0.75], rates=[0.5, 1.5])"))


def examples(cls: type[Process]) -> list[Process]:
    """Its usual example, and one with exponential claims if it takes them, since many a closed form needs those."""
    found = [example(cls)]
    with suppress(InputError):
        found.append(cls.example(parse("Exponential(rate=1)")))
    return list(dict.fromkeys(found))


def simulation() -> Method:
    return parse("MonteCarlo(paths=40000, confidence=0.99999)")


def _has_paths(model: Process) -> bool:
    rng = np.random.default_rng(0)
    if model.is_random_walk:
        return model.jumps((1,), rng) is not None
    return model.next_jump(np.ones(1), model.start(1, rng), rng) is not None


def _solvers(query: Query) -> list[Method]:
    """The exact and numerical methods that apply: those installed, and those in the process's own module."""
    module = sys.modules.get(type(query.model).__module__)
    classes = [*registry.methods.values(), *(vars(module).values() if module else ())]
    kinds = ("exact", "numerical")
    solvers = [
        cls
        for cls in classes
        if isinstance(cls, type) and issubclass(cls, Method) and getattr(cls, "kind", "") in kinds
    ]
    return [cls() for cls in dict.fromkeys(solvers) if refusal(cls(), query) is None]


def supplies_something(model: Process) -> None:
    require(0 < model.claim_rate < math.inf, f"claim_rate must be positive and finite, not {model.claim_rate}")
    require(
        model.ladder() is not None
        or _has_paths(model)
        or any(_solvers(typical_query(model, name)) for name, each in headings().items() if not each.of_law),
        "it supplies neither ladder heights nor paths, and no method serves it",
    )
    if type(model).is_random_walk is Process.is_random_walk:  # one that says so itself may be a walk only at times
        moves = [
            name for name in ("flow", "next_jump", "start") if getattr(type(model), name) is not getattr(Process, name)
        ]
        require(not moves, f"it defines {' and '.join(moves)}, which only count if is_random_walk is False")


def independent_jumps(model: Process) -> None:
    """A simulation draws them in blocks of any shape, so no draw may depend on its neighbours along either axis."""
    drawn = model.jumps((300, 300), np.random.default_rng(2)) if model.is_random_walk else None
    halves = [] if drawn is None else [(each > np.median(each)) - (each > np.median(each)).mean() for each in drawn]
    for one, other, turn in product(halves, halves, (np.asarray, np.transpose)):
        products = turn(one)[1:] * turn(other)[:-1]
        require(
            abs(products.mean()) <= 5 * products.std() / math.sqrt(products.size) + 1e-12,
            "its jumps depend on one another, so it is no random walk; set is_random_walk to False, and give next_jump",
        )


def moves_with_a_state(model: Process) -> None:
    if model.is_random_walk or not _has_paths(model):
        return
    rng = np.random.default_rng(3)
    surplus, state = model.claims.typical_size * np.linspace(0, 20, 50), model.start(50, rng)
    drawn = model.next_jump(surplus, state, rng)
    require(drawn is not None and len(drawn) == 3, "next_jump must give the waits, the amounts and the states")
    assert drawn is not None
    require(
        np.shape(drawn[0]) == np.shape(drawn[1]) == (50,) and drawn[0].min() >= 0,
        "next_jump must give one wait and amount for each path",
    )
    require(
        np.shape(drawn[2]) == np.shape(state) and len(state) == 50,
        "start and next_jump must give a state for each path",
    )
    steps = np.diff([model.flow(surplus, state, share * drawn[0]) for share in np.linspace(0, 1, 9)], axis=0)
    require((steps.min(0) >= -1e-9 * surplus[-1]) | (steps.max(0) <= 1e-9 * surplus[-1]), "flow must move one way")


def follows_its_premium(model: Process) -> None:
    """Forwards and backwards in time, `flow` must move at the rate of `premium_by_surplus`."""
    if not has_varying_premium(model):
        return
    surplus, rng = model.claims.typical_size * np.geomspace(0.0137, 1370, 41), np.random.default_rng(4)
    premium: Any = model.premium_by_surplus(surplus)
    require(
        np.shape(premium) == surplus.shape and (premium > 0).all(),
        "premium_by_surplus must be positive at each surplus",
    )
    state, time = model.start(len(surplus), rng), 1e-4 * surplus / premium
    for sign in (1, -1):
        slope = (model.flow(surplus, state, sign * time) - surplus) / (sign * time)
        close("the slope of flow", slope, premium, 0.01 * premium, surplus, "premium_by_surplus")
    if (interest := model.force_of_interest) is not None:
        linear = model.premium + interest * surplus
        close("premium_by_surplus", premium, linear, 1e-12 * premium, surplus, "force_of_interest")


def own_methods_against_paths(model: Process) -> None:
    """Methods from outside ruinkit, and any for a process with no ladder: for ultimate ruin and within a horizon."""
    for quantity in ("ruin", "finite_ruin") if _has_paths(model) else ():
        query = typical_query(model, quantity)
        u, horizon = query.u * [1, 0.3], query.horizon if len(query.horizon) else math.inf
        is_solved_by_form = has_varying_premium(model) or model.markov_additive is not None
        solvers = [
            each
            for each in _solvers(query)
            if is_solved_by_form or not type(each).__module__.startswith("ruinkit_methods")
        ]
        if not solvers or refusal(simulation(), query) is not None:
            continue
        simulated = ruin_probability(model, u, horizon, method=simulation())
        for method in solvers:
            solved = ruin_probability(model, u, horizon, method=method)
            close(
                f"{quantity} by {method.name}", solved.value, simulated.value, simulated.error + solved.error, u, PATHS
            )


def drift(model: Process) -> None:
    drawn = model.jumps((400, 500), np.random.default_rng(1)) if model.is_random_walk else None
    if drawn is not None and model.claims.moment(2) < math.inf:
        waits, amounts = drawn
        require(
            waits.shape == amounts.shape == (400, 500) and waits.min() >= 0,
            "jumps must give waits and amounts of that shape",
        )
        gains = (model.premium - model.drift) * waits - amounts
        close(
            "drift",
            model.drift,
            model.drift + gains.mean() / waits.mean(),
            6 * gains.std() / waits.mean() / 447,
            0,
            PATHS,
        )


def ladder_mass(model: Process) -> None:
    for delta in (0.0, model.claim_rate / 10):
        if (ladder := model.ladder(delta)) is not None:
            close(
                "the ladder's defect, by delta,",
                ladder.defect,
                1 - float(ladder.transform(0.0)),
                1e-9,
                delta,
                "its mass",
            )


def ladder_against_simulation(model: Process) -> None:
    if model.ladder() is None or not model.is_random_walk or not _has_paths(model):
        return
    u, delta = model.claims.mean * np.array([0.1, 1, 3, 8]), model.claim_rate / 20
    if model.ladder(delta) is not None:
        solved, simulated = (ruin_time_transform(model, u, delta, method=each) for each in ("auto", simulation()))
        close("the ladder's transform of the time of ruin", solved.value, simulated.value, simulated.error, u, PATHS)
        limit = ruin_time_transform(model, u, 1e-12 * delta).value
        close("the ladder's ψ", ruin_probability(model, u).value, limit, 1e-3, u, "the ladder for a tiny delta")
    elif model.drift > 0:
        horizon = min(60 * model.claim_rate * model.claims.moment(2) / model.drift**2, 2000 / model.claim_rate)
        simulated = ruin_probability(model, u, horizon, method=simulation())
        close("the ladder's ψ", ruin_probability(model, u).value, simulated.value, simulated.error + 0.005, u, PATHS)


def lundberg_equation(model: Process) -> None:
    try:
        decay, ladder = adjustment_coefficient(model), model.ladder()
    except NotApplicableError:
        return
    if ladder is not None:
        close("the ladder's transform at -R", float(ladder.transform(-decay)), 1.0, 1e-7, decay, "Lundberg's equation")


def finite_horizon(model: Process) -> None:
    none = np.empty(0, complex)
    has_solver = model.poisson_rate or any(
        each(none) is not None for each in (model.lundberg_roots, model.ruin_exponentials)
    )
    if model.is_random_walk and _has_paths(model) and has_solver:
        u, horizon = model.claims.mean * np.array([0.1, 2]), 5 / model.claim_rate
        solved, simulated = (ruin_probability(model, u, horizon, method=each) for each in ("auto", simulation()))
        close(f"ψ(u, t) by {solved.method}", solved.value, simulated.value, simulated.error + solved.error, u, PATHS)


RULES = (
    is_a_value,
    supplies_something,
    independent_jumps,
    moves_with_a_state,
    follows_its_premium,
    drift,
    ladder_mass,
    ladder_against_simulation,
    lundberg_equation,
    finite_horizon,
    own_methods_against_paths,
)
