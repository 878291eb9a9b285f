"""Simulation, as a check on the other methods and for the models that they do not cover."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import attrs
import numpy as np

import ruinkit as rk
from ruinkit import fields, tasks
from ruinkit.numerics import Array

from ..._shared._markov import is_additive
from ..._shared._needs import DISTRIBUTIONS, FINITE, TIME_MOMENT, ULTIMATE, is_time_moment, ladder_of
from ..._shared._varying_premium import STAYS_SHORT, Outline, has_varying_premium, share_short
from . import _moments
from ._heights import Heights
from ._paths import Walk, jump_rate
from ._records import Records, interval, largest_penalty, tally
from ._states import States
from ._storage import Storage

USUAL_PATHS = 100_000
USUAL_STEPS, WALK_STEPS = 1e8, 2e7
"""Unless `paths` is given, there are fewer paths where they would take more steps than this in all.

The first is for a process whose moves depend on its level. It gets more, since within a horizon nothing else answers.
"""
MAX_STEPS = 2e11
CHUNK = 4096
ROULETTE_CLAIMS = 50
"""With no drift to go by, roulette starts so many claims above u. Sooner is quicker, and adds to the variance."""
ROULETTE_FALL = 4.0
"""Where the fall of ψ can be foreseen, roulette also waits for so many e-folds of it."""


class Run(NamedTuple):
    """One set of paths, and the points that it serves."""

    simulate: Callable[[int, np.random.Generator], Iterator[Records]]
    points: Array
    steps: float
    largest: Array | None = None
    """The largest weight of a path at each point, unless all weights are 1."""


class Chunk(NamedTuple):
    """Some of the paths of a run."""

    query: rk.Query
    simulate: Callable[[int, np.random.Generator], Iterator[Records]]
    paths: int
    seed: np.random.SeedSequence

    def sums(self) -> Array:
        return tally(self.query, self.simulate(self.paths, np.random.default_rng(self.seed)))


def _roulette_power(model: rk.Process, powers: tuple[float, ...] = _moments.POWERS) -> float:
    """The weights have a finite variance if the claims have a moment of order 1 more than this."""
    for power in powers:
        if model.claims.moment(power + 1.1) < math.inf:
            return power
    raise rk.NotApplicableError("with no ladder heights and so heavy a tail, its estimate would have no variance")


def _endless(query: rk.Query, points: Array) -> Iterator[Run]:
    """Runs for points with no horizon and no force of interest."""
    model, u = query.model, query.u[points]
    levels, rate = (float(u.min()), float(u.max())), model.claim_rate
    if model.drift < 0:
        size = min(model.claims.mean, model.premium / rate)
        steps = 1 + (levels[1] + size / abs(model.loading)) * rate / min(-model.drift, model.premium)
        yield Run(Walk(model, levels), points, steps * jump_rate(model) / rate)
    elif is_time_moment(query):  # ladder heights keep no time
        yield _with_roulette(model, levels, points, _moments.roulette_depth(query), _moments.roulette_power(query))
    elif model.ladder() is None:
        depth = model.claims.mean * 3 * (1 + model.claims.mean * rate / model.drift) + levels[1]
        depth += 3 * _moments.other_variance(model) / (2 * model.drift)
        yield _with_roulette(model, levels, points, depth, _roulette_power(model))
    else:
        yield from _of_heights(query, points)


def _with_roulette(model: rk.Process, levels: tuple[float, float], points: Array, depth: float, power: float) -> Run:
    steps = 1 + depth * jump_rate(model) / model.drift * power / (power - 1)
    return Run(Walk(model, levels, depth=depth, power=power), points, steps, np.full(len(points), 3.0))


def _of_heights(query: rk.Query, points: Array) -> Iterator[Run]:
    model = query.model
    while len(points):
        top = float(query.u[points].max())
        heights = Heights(
            ladder_of(model), top, far=bool(len(query.y) or len(query.order) or query.penalty or len(query.x))
        )
        # One tilt suits the surpluses near its top, and all those that single heights rarely pass.
        near = heights.tilt * (top - query.u[points]) <= 2
        served = near | np.array(
            [heights.share_above(each) * (1 + top / heights.stride) < 0.01 for each in query.u[points]]
        )
        largest = heights.boost * np.exp(0.5 - heights.tilt * query.u[points[served]])
        yield Run(heights, points[served], 4 * (1 + top / heights.stride), largest)
        points = points[~served]


def _roulette_height(model: rk.Process, u: float) -> float:
    height = u + ROULETTE_CLAIMS * model.claims.typical_size
    if has_varying_premium(model) and not model.ruin_is_certain:
        with suppress(rk.NotApplicableError):  # which it is if the premium keeps falling short
            outline = Outline.of(model, u)
            return max(height, outline.origin + outline.reach(u - outline.origin, ROULETTE_FALL))
    return height


def _runs_of_storage(query: rk.Query) -> Iterator[Run]:
    for (horizon,), points in query.groups("horizon"):
        yield Run(Storage(query.model, horizon), points, 1 + query.model.claim_rate * horizon)


def _runs_with_states(query: rk.Query) -> Iterator[Run]:
    if query.quantity == "finite_ruin" and has_varying_premium(query.model):
        yield from _runs_of_storage(query)
        return
    model, names = query.model, [name for name in ("u", "horizon", "delta") if len(query.argument(name))]
    for values, points in query.groups(*names):
        given = dict(zip(names, values, strict=True))
        if "horizon" in given or given.get("delta"):
            time = given["horizon"] if "horizon" in given else 1 / given["delta"]
            yield Run(States(model, **given), points, 1 + model.claim_rate * time)
        else:
            height = _roulette_height(model, given["u"])
            if is_time_moment(query):
                height, power = max(height, _moments.roulette_depth(query)), _moments.roulette_power(query)
            else:
                power = _roulette_power(model, _moments.POWERS_WITH_STATES)
            paths = States(model, given["u"], height=height, power=power)
            yield Run(paths, points, max(paths.steps(), 30 * ROULETTE_CLAIMS), np.full(len(points), 3.0))


def _runs(query: rk.Query) -> Iterator[Run]:
    model, every = query.model, np.arange(len(query.u))

    def levels(points: Array) -> tuple[float, float]:
        return float(query.u[points].min()), float(query.u[points].max())

    if len(query.horizon):  # a diffusion is stopped at its horizon, so each horizon needs its own paths
        for _, points in query.groups("horizon") if model.volatility else [((), every)]:
            horizon = float(query.horizon[points].max())
            yield Run(Walk(model, levels(points), horizon), points, 1 + horizon * jump_rate(model))
        return
    for (delta,), points in query.groups("delta") if len(query.delta) else [((0.0,), every)]:
        if delta:
            yield Run(Walk(model, levels(points), delta=delta), points, 1 + jump_rate(model) / delta)
        else:
            yield from _endless(query, points)


def _has_stragglers(run: Run) -> bool:
    """Under a gentle roulette a few paths go very far, and each of their jumps costs as much as one of all."""
    paths = run.simulate
    if not isinstance(paths, States):
        return False
    return paths.power in _moments.POWERS and paths.model.drift > 0 and paths.outlasts_pilot(USUAL_PATHS)


def _is_plain_moment(query: rk.Query) -> bool:
    return is_time_moment(query) or bool(len(query.order) and len(query.horizon))


@attrs.frozen
class MonteCarlo(rk.Method):
    """Simulation. `lower` and `upper` are a confidence interval at each point, and `error` reaches both.

    Parameters:
        paths: how many to draw, from 2. The default is 100,000, or fewer if they are long.
        seed: gives the same numbers on any executor. `None` gives new ones each time.
        confidence: the level of the interval, between 0 and 1.
        executor: a `concurrent.futures.Executor` that shares out the paths. By default they are drawn here.

    The interval holds the true value, `0.8 exp(-1)`.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> result = rk.ruin_probability(model, 5, method=rk.MonteCarlo(paths=20_000, seed=1))
    >>> print(f"{result.value:.2f}", result.lower < 0.8 * np.exp(-1) < result.upper)
    0.29 True
    """

    name = "monte_carlo"
    kind = "simulation"
    reference = "simulated paths, and tilted ladder heights for an infinite horizon"
    quantities = (
        *ULTIMATE,
        *FINITE,
        *DISTRIBUTIONS,
        "severity_moment",
        "ruin_time_transform",
        "gerber_shiu",
        "finite_severity_cdf",
        "finite_severity_moment",
        TIME_MOMENT,
    )

    paths: int | None = attrs.field(
        default=None,
        kw_only=True,
        converter=fields.integer,
        validator=attrs.validators.optional(fields.whole(2, 10**10)),
    )
    seed: int | None = attrs.field(default=0, kw_only=True, converter=fields.seed)
    confidence: float = attrs.field(
        default=0.99,
        kw_only=True,
        converter=fields.number,
        validator=fields.such_that(lambda p: 0 < p < 1, "between 0 and 1"),
    )
    executor: Executor | None = attrs.field(default=None, kw_only=True, eq=False, repr=False)

    def serves(self, model: rk.Process) -> bool:
        return is_additive(model) or not model.volatility

    def refusal(self, query: rk.Query) -> str | None:
        model, rng = query.model, np.random.default_rng(0)
        drawn = (
            model.jumps((1,), rng) if model.is_random_walk else model.next_jump(query.u[:1], model.start(1, rng), rng)
        )
        if drawn is None:
            return f"{type(model).__name__} supplies no paths"
        if _is_plain_moment(query):
            return _moments.no_variance(query)
        if len(query.horizon) or (len(query.delta) and query.delta.all()):
            return None
        if len(query.order) and model.claims.moment(2 * query.order.max() + 1) == math.inf:
            return "the claims' tail is too heavy for its estimate of that moment to have a variance"
        if has_varying_premium(model) and share_short(model) == 1:
            return STAYS_SHORT
        if not is_additive(model):
            _roulette_power(model)
            return None
        if model.drift == 0:
            return "with no drift, a path takes an infinite mean time to be ruined"
        if model.drift > 0 and model.ladder() is None:
            _roulette_power(model)
        return None

    def solve(self, query: rk.Query) -> rk.Answer:
        runs = list(_runs(query) if is_additive(query.model) else _runs_with_states(query))
        if self.paths is None and is_time_moment(query) and any(map(_has_stragglers, runs)):
            raise rk.NotApplicableError(
                "under so heavy a tail a few paths would climb for minutes; give MonteCarlo(paths=...) to take fewer"
            )
        columns = np.empty((4, len(query.u)))
        steps = sum(run.steps for run in runs)
        usual = WALK_STEPS if is_additive(query.model) else USUAL_STEPS
        paths = self.paths or int(np.clip(usual / steps, 1000, USUAL_PATHS))
        if paths * steps > (MAX_STEPS if self.paths else 20 * USUAL_STEPS):
            problem = f"{paths:,} paths would take about {paths * steps:.1e} steps"
            if self.paths:
                raise rk.InputError(f"{problem}; the limit is {MAX_STEPS:.0e}")
            raise rk.NotApplicableError(f"{problem}; give MonteCarlo(paths=...) to wait for them")
        size = max(CHUNK, min(-(-paths // 500), 64 * CHUNK))
        counts = [min(size, paths - start) for start in range(0, paths, size)]
        chunks = [
            Chunk(part, run.simulate, *each)
            for run, seed in zip(runs, np.random.SeedSequence(self.seed).spawn(len(runs)), strict=True)
            for part in [query.at(run.points)]
            for each in zip(counts, seed.spawn(len(counts)), strict=True)
        ]
        done = tasks.run(Chunk.sums, chunks, executor=self.executor, label="simulating")
        for run in runs:
            sums = np.zeros((3, len(run.points)))
            for each in islice(done, len(counts)):
                sums[:2], sums[2] = sums[:2] + each[:2], np.maximum(sums[2], each[2])
            largest = run.largest
            if len(query.order) or query.penalty:  # nothing bounds a penalty that has not been seen
                possible = largest_penalty(query, paths) * (1.0 if largest is None else largest)
                if _is_plain_moment(query):
                    possible = _moments.unseen_worth(query.at(run.points), paths, run.steps, sums[2])
                largest = np.where(sums[2] > 0, np.maximum(sums[2], possible), math.inf)
            answer = interval(sums, paths, self.confidence, largest, signed=query.penalty is not None)
            columns[:, run.points] = attrs.astuple(answer, recurse=False)
        next(done, None)  # which ends its progress bar
        return rk.Answer(*columns)
