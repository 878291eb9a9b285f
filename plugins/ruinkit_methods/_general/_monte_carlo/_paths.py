"""Simulate the surplus from jump to jump. There is no time step.

Between jumps, the largest loss of a diffusion is drawn from the law of the maximum of a Brownian bridge. A
force of interest ends each path at an exponential time. With no horizon at all, Russian roulette ends the paths
that have drifted far from ruin, and the others' weights make up for them, so there is no truncation either.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import TINY, Array

from ..._shared._markov import form_of
from ._records import Records

BLOCK = 2**15


class Bridges(NamedTuple):
    """The loss of a diffusion between two jumps, given both of its ends."""

    stop: Array
    """The time at which each ends."""
    duration: Array
    variance: Array
    first: Array
    last: Array

    def passage(self, rng: np.random.Generator, chosen: Array, levels: Array) -> Array:
        """When each first passes a level, given that it does. The time before over that after is inverse Gaussian."""
        stop, duration, variance, first, last = (each[chosen] for each in self)
        climb, rest = np.maximum(levels - first, TINY), np.abs(levels - last)
        # The two roots of Michael, Schucany and Haas, in a form that does not cancel when `rest` is small.
        noise = variance * rng.standard_normal(len(chosen)) ** 2 / 2
        root = climb * rest + noise + np.sqrt(noise * (noise + 2 * climb * rest))
        is_early = rng.random(len(chosen)) * (root + climb * rest) <= root
        return stop - duration * np.where(is_early, root / (root + climb**2), rest**2 / (root + rest**2))


def jump_rate(model: rk.Process) -> float:
    """With claims in regimes, each switch is a jump too."""
    form = model.markov_additive
    return model.claim_rate if model.is_random_walk or form is None else form.events.rate


def _jumps(model: rk.Process, phase: Array, steps: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Rows of waits and of amounts, and the phases after them."""
    if not model.is_random_walk:
        return form_of(model).events.draw(phase, steps, rng)
    drawn = model.jumps((steps, len(phase)), rng)
    assert drawn is not None
    return *drawn, phase


@attrs.frozen
class Walk:
    model: rk.Process
    levels: tuple[float, float]
    """The least and the greatest initial surplus."""
    horizon: float = math.inf
    delta: float = 0.0
    depth: float = math.inf
    """A path survives a gain of d beyond this with the probability `(depth / d) ** power`."""
    power: float = 1.5

    def __call__(self, count: int, rng: np.random.Generator) -> Iterator[Records]:
        model = self.model
        end = rng.exponential(1 / self.delta, count) if self.delta else np.full(count, self.horizon)
        floor = -self.depth * (1 - rng.random(count)) ** (-1 / self.power)
        time, loss, lowest, peak = np.zeros(count), np.zeros(count), np.zeros(count), np.full(count, self.levels[0])
        phase = np.zeros(count) if model.is_random_walk else model.start(count, rng)
        while len(time):
            remaining = (end - time).mean() * jump_rate(model)
            waits, amounts, phase = _jumps(model, phase, int(max(2, min(BLOCK / len(time), remaining + 2))), rng)
            clock = _running(np.add, waits.copy(), time)
            alive, steps, spread = clock <= end, amounts - model.premium * waits, 0 * waits[:1]
            if model.volatility:
                waits = np.clip(end - (clock - waits), 0, waits)
                spread = model.volatility**2 * waits
                drift = np.sqrt(spread) * rng.standard_normal(waits.shape) - model.premium * waits
                steps = drift + amounts * alive
            after, weights = _running(np.add, steps, loss), None
            before = after - amounts * alive if model.volatility or self.depth < math.inf else after
            if self.depth < math.inf:
                low = _running(np.minimum, before.copy(), lowest)
                alive &= low > floor
                weights, lowest = np.maximum(-low / self.depth, 1) ** self.power, low[-1]
            tops = np.where(alive, after, -np.inf)
            if model.volatility:
                crest = before + (np.sqrt(drift**2 + 2 * spread * rng.standard_exponential(waits.shape)) - drift) / 2
                crest[waits == 0] = -np.inf
                if self.depth < math.inf:
                    crest[low <= floor] = -np.inf
                tops = np.maximum(tops, crest)
            # Few paths set a record in any one block, so only theirs are followed step by step.
            rising = np.flatnonzero(tops.max(0) > peak)
            if len(rising):
                new = _running(np.maximum, tops.take(rising, 1), peak[rising])
                old = np.vstack([peak[rising], new[:-1]])
                step, column = np.nonzero(new > old)
                at, start, stop = (step, rising[column]), old[step, column], new[step, column]
                weight = np.ones(len(step)) if weights is None else weights[at]
                if model.volatility:
                    middle, until = np.maximum(crest[at], start), np.minimum(clock[at], end[at[1]])
                    bridges = Bridges(until, waits[at], spread[at], before[at] - drift[at], before[at])
                    yield Records(start, middle, weight, until, passage=partial(bridges.passage, rng))
                    start = middle
                yield Records(start, stop, weight, clock[at], (after[at] - amounts[at]).take)
                peak[rising] = new[-1]
            time, loss, going = clock[-1], after[-1], alive[-1] & (peak <= self.levels[1])
            if not going.all():
                time, loss, lowest, peak, end, floor = (each[going] for each in (time, loss, lowest, peak, end, floor))
                phase = phase[going]


def _running(operation: np.ufunc, rows: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Accumulate down the rows in place. NumPy's own is slow for few, long rows."""
    operation(rows[0], start, out=rows[0])
    if len(rows) > rows.shape[1]:
        return operation.accumulate(rows, out=rows)
    for index in range(1, len(rows)):
        operation(rows[index], rows[index - 1], out=rows[index])
    return rows
