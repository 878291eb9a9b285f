"""The rules for a process. Whatever it supplies by formula is compared with its own simulated paths."""

import math

import numpy as np

from .._engine._method import Method
from .._errors import NotApplicableError
from .._model._process import Process
from .._plugins._parse import parse
from .._quantities._characteristics import adjustment_coefficient
from .._quantities._ruin import ruin_probability
from .._quantities._severity import ruin_time_transform
from ._common import close, is_a_value, require

PATHS = "its simulated paths"


def example(cls: type[Process]) -> Process:
    return cls.example(parse("ExponentialMixture(weights=[0.25, 0.75], rates=[0.5, 1.5])"))


def _simulation() -> Method:
    return parse("MonteCarlo(paths=40000, confidence=0.99999)")


def _has_paths(model: Process) -> bool:
    return model.jumps((1,), np.random.default_rng(0)) is not None


def supplies_something(model: Process) -> None:
    require(0 < model.claim_rate < math.inf, f"claim_rate must be positive and finite, not {model.claim_rate}")
    require(model.ladder() is not None or _has_paths(model), "it supplies neither ladder heights nor paths")
    require(model.ladder() is None or _has_paths(model), "it supplies no paths to check its ladder heights by")


def drift(model: Process) -> None:
    drawn = model.jumps((400, 500), np.random.default_rng(1))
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
    if model.ladder() is None or not _has_paths(model):
        return
    u, delta = model.claims.mean * np.array([0.1, 1, 3, 8]), model.claim_rate / 20
    if model.ladder(delta) is not None:
        solved, simulated = (ruin_time_transform(model, u, delta, method=each) for each in ("auto", _simulation()))
        close("the ladder's transform of the time of ruin", solved.value, simulated.value, simulated.error, u, PATHS)
        limit = ruin_time_transform(model, u, 1e-12 * delta).value
        close("the ladder's ψ", ruin_probability(model, u).value, limit, 1e-3, u, "the ladder for a tiny delta")
    elif model.drift > 0:
        horizon = min(60 * model.claim_rate * model.claims.moment(2) / model.drift**2, 2000 / model.claim_rate)
        simulated = ruin_probability(model, u, horizon, method=_simulation())
        close("the ladder's ψ", ruin_probability(model, u).value, simulated.value, simulated.error + 0.005, u, PATHS)


def lundberg_equation(model: Process) -> None:
    try:
        decay, ladder = adjustment_coefficient(model), model.ladder()
    except NotApplicableError:
        return
    if ladder is not None:
        close("the ladder's transform at -R", float(ladder.transform(-decay)), 1.0, 1e-7, decay, "Lundberg's equation")


def finite_horizon(model: Process) -> None:
    if _has_paths(model) and (model.poisson_rate or model.lundberg_roots(np.empty(0, complex)) is not None):
        u, horizon = model.claims.mean * np.array([0.1, 2]), 5 / model.claim_rate
        solved, simulated = (ruin_probability(model, u, horizon, method=each) for each in ("auto", _simulation()))
        close(f"ψ(u, t) by {solved.method}", solved.value, simulated.value, simulated.error + solved.error, u, PATHS)


RULES = (
    is_a_value,
    supplies_something,
    drift,
    ladder_mass,
    ladder_against_simulation,
    lundberg_equation,
    finite_horizon,
)
