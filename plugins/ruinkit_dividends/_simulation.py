"""Simulation, as a check that shares nothing with the scale function's equation.

Each quantity is a monotone function of one or two probabilities that a path reaches the level. Each of those has
Clopper and Pearson's exact interval, so the quantity's interval holds for any number of paths and any tail.
"""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import attrs
import numpy as np
from scipy import special

import ruinkit as rk
from ruinkit import fields, tasks
from ruinkit.numerics import EPS, Array

from ._paths import Strip
from ._quantities import EXPECTED_DIVIDENDS, REACH_PROBABILITY, SCALE_FUNCTION, asked, no_scale_function

USUAL_PATHS, FEWEST_PATHS = 100_000, 1000
USUAL_EVENTS = 5e7
"""Unless `paths` is given, there are fewer paths where they would meet more events than this in all."""
PATIENCE = 20
"""Unless `paths` is given, it refuses where even the fewest paths would meet so many times the usual events."""
CHUNK = 2**17
"""Paths that move together. More would take memory and save no time."""
ROUNDING = 16 * EPS
"""Of the formulas round the probabilities. It shows only where every path does the same."""


class Trial(NamedTuple):
    """One point of a query."""

    strip: Strip
    u: float
    paths: int
    risk: float
    """1 less the confidence."""
    seed: np.random.SeedSequence


def _share(count: Callable[[int, np.random.Generator], int], trial: Trial, rng: np.random.Generator) -> Array:
    """The share of the paths that `count` counts, between the two ends of its interval."""
    paths, tail = trial.paths, trial.risk / 2
    hits = sum(count(min(CHUNK, paths - done), rng) for done in range(0, paths, CHUNK))
    lower = special.betaincinv(hits, paths - hits + 1, tail) if hits else 0.0
    upper = special.betaincinv(hits + 1, paths - hits, 1 - tail) if hits < paths else 1.0
    return np.array([lower, hits / paths, upper])


def _reach_probability(trial: Trial) -> Array:
    return _share(partial(trial.strip.from_surplus, trial.u), trial, np.random.default_rng(trial.seed))


def _scale_function(trial: Trial) -> Array:
    """`1 / W(u)` is the rate at which paths leave 0 for u: with no event on the way, or after one."""
    strip, volatility = trial.strip, trial.strip.model.volatility
    rate = strip.event_rate / strip.rise
    direct = rate * math.exp(-strip.rise * strip.level)
    if volatility:
        direct *= (1 + strip.rise / strip.fall) / -math.expm1(-(strip.rise + strip.fall) * strip.level)
    after_event = rate * _share(strip.from_zero, trial, np.random.default_rng(trial.seed))
    with np.errstate(divide="ignore", over="ignore"):
        return 1 / (direct + after_event[::-1])


def _expected_dividends(trial: Trial) -> Array:
    """From the barrier, the dividends are exponential. Their rate is that of the departures that never come back."""
    strip, rng = trial.strip, np.random.default_rng(trial.seed)
    reached = np.ones(3)
    if trial.u < strip.level:
        trial = trial._replace(risk=trial.risk / 2)  # two intervals must hold together
        reached = _share(partial(strip.from_surplus, trial.u), trial, rng)
    rate = strip.rise * (1 - _share(strip.from_level, trial, rng))
    if strip.model.volatility:  # the diffusion alone reaches 0 too
        both = strip.rise + strip.fall
        rate += both * math.exp(-both * strip.level) / -math.expm1(-both * strip.level)
    with np.errstate(divide="ignore", over="ignore"):
        return np.divide(reached, rate, out=np.zeros(3), where=reached > 0) + max(trial.u - strip.level, 0.0)


ESTIMATORS = {
    SCALE_FUNCTION: _scale_function,
    REACH_PROBABILITY: _reach_probability,
    EXPECTED_DIVIDENDS: _expected_dividends,
}


def _levels(query: rk.Query) -> Array:
    return query.others.get("level", query.others.get("barrier", query.u))


def _events(strip: Strip) -> float:
    """Roughly how many a path meets, until its lifetime, its drift or its spread takes it out."""
    model, level = strip.model, strip.level
    stride = max(float(model.claims.limited_mean(level)), 1 / strip.fall)
    by_lifetime = model.claim_rate / strip.delta if strip.delta else math.inf
    by_drift = model.claim_rate * level / min(abs(model.drift), model.premium) if model.drift else math.inf
    by_spread = (level / stride) * (level / stride) if level else 0.0
    return 1 + min(by_lifetime, by_drift, by_spread)


@attrs.frozen
class BarrierSimulation(rk.Method):
    """Simulation with no time step. `lower` and `upper` are a confidence interval at each point.

    It answers `scale_function`, `reach_probability` and `expected_dividends`. Each point has paths of its own.

    Parameters:
        paths: how many to draw for each point. The default is 100,000, or fewer if they are long.
        confidence: the level of the interval, between 0 and 1.
        seed: gives the same numbers on any executor. `None` gives new ones each time.
        executor: a `concurrent.futures.Executor` that shares out the paths. By default they are drawn here.

    With these claims and no loading, the true value is `(1 + u) / (1 + level)`.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0)
    >>> result = rk.reach_probability(model, 4, level=9, method=rk.BarrierSimulation(paths=10_000, seed=1))
    >>> print(f"{result.value:.1f}", result.lower < 0.5 < result.upper)
    0.5 True
    """

    name = "barrier_simulation"
    kind = "simulation"
    reference = "simulated paths between 0 and the level, with Clopper and Pearson's (1934) interval"
    quantities = tuple(each.name for each in ESTIMATORS)

    paths: int | None = attrs.field(
        default=None,
        kw_only=True,
        converter=fields.integer,
        validator=attrs.validators.optional(fields.whole(1, 10**9)),
    )
    confidence: float = attrs.field(
        default=0.99,
        kw_only=True,
        converter=fields.number,
        validator=fields.such_that(lambda level: 0 < level < 1, "between 0 and 1"),
    )
    seed: int | None = attrs.field(default=0, kw_only=True, converter=fields.seed)
    executor: Executor | None = attrs.field(default=None, kw_only=True, eq=False, repr=False)

    def refusal(self, query: rk.Query) -> str | None:
        if reason := no_scale_function(query.model):
            return reason
        return "no path reaches an infinite level" if _levels(query).max() == math.inf else None

    def _paths(self, strips: list[Strip]) -> int:
        if self.paths is not None:
            return self.paths
        events = sum(map(_events, strips))
        if FEWEST_PATHS * events > PATIENCE * USUAL_EVENTS:
            raise rk.NotApplicableError(
                f"{FEWEST_PATHS:,} paths would meet about {FEWEST_PATHS * events:.1e} claims; "
                "give BarrierSimulation(paths=...) to wait for them"
            )
        return int(np.clip(USUAL_EVENTS / events, FEWEST_PATHS, USUAL_PATHS))

    def solve(self, query: rk.Query) -> rk.Answer:
        deltas = query.delta if len(query.delta) else np.zeros(len(query.u))
        strips = [Strip(query.model, *each) for each in zip(_levels(query).tolist(), deltas.tolist(), strict=True)]
        paths, seeds = self._paths(strips), np.random.SeedSequence(self.seed).spawn(len(strips))
        trials = [
            Trial(strip, u, paths, 1 - self.confidence, seed)
            for strip, u, seed in zip(strips, query.u.tolist(), seeds, strict=True)
        ]
        done = tasks.run(ESTIMATORS[asked(query)], trials, executor=self.executor, label="simulating")
        lower, value, upper = np.array(list(done)).T
        lower, upper = lower * (1 - ROUNDING), upper * (1 + ROUNDING)
        with np.errstate(invalid="ignore"):
            error = np.where(upper < math.inf, np.maximum(upper - value, value - lower), math.inf)
        return rk.Answer(value, error, lower, upper)
