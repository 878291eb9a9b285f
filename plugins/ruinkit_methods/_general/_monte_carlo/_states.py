"""Simulate a surplus that is no random walk, one jump at a time, with its state. There is no time step.

Where it is matters to how it moves, so each initial surplus has paths of its own. A force of interest ends each path at
an exponential time. With no horizon at all, Russian roulette ends the paths that have risen far.
"""

import math
from collections.abc import Iterator
from functools import partial

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import Array

from ._records import Records

MAX_JUMPS = 10**6
"""For one path. A surplus that neither rises nor is ruined would go on for ever."""
PILOT_PATHS, PILOT_JUMPS = 64, 20_000
"""A few paths show how long all will take. If half of them outlast so many jumps, they are too long to simulate."""


def _sinking_times(
    model: rk.Process, time: Array, surplus: Array, state: Array, span: Array, chosen: Array, levels: Array
) -> Array:
    """When each flow passes zero, which it does within `span` of `time`. It bisects on the bits of a float."""
    low, high = np.zeros(len(chosen), np.int64), np.array(span[chosen], float).view(np.int64)
    while (high - low > 1).any():
        middle = low + (high - low) // 2
        has_sunk = model.flow(surplus[chosen], state[chosen], middle.view(float)) < 0
        low, high = np.where(has_sunk, low, middle), np.where(has_sunk, middle, high)
    return time[chosen] + low.view(float)


@attrs.frozen
class States:
    model: rk.Process
    u: float
    horizon: float = math.inf
    delta: float = 0.0
    height: float = math.inf
    """A path survives a surplus of x above this with the probability `(height / x) ** power`."""
    power: float = 1.5

    def steps(self) -> float:
        """The cost of a path with no horizon. All move together, so the few that last longest set it."""
        for jumps, (going, _) in enumerate(self._jumps(PILOT_PATHS, np.random.default_rng(0)), 1):
            if jumps >= PILOT_JUMPS and going > PILOT_PATHS / 2:
                raise rk.NotApplicableError(f"most paths are neither ruined nor far above zero after {jumps:,} jumps")
            if going <= PILOT_PATHS / 8:
                break
        return float(jumps)

    def outlasts_pilot(self, paths: int) -> bool:
        """Whether the luckiest of so many paths takes too long over the second half of its climb."""
        top = self.height * paths ** (1 / self.power)
        try:
            attrs.evolve(self, u=top / 2, height=top, power=math.inf).steps()
        except rk.NotApplicableError:
            return True
        return False

    def __call__(self, count: int, rng: np.random.Generator) -> Iterator[Records]:
        for _, records in self._jumps(count, rng):
            yield from records

    def _jumps(self, count: int, rng: np.random.Generator) -> Iterator[tuple[int, list[Records]]]:
        """After each jump: how many paths go on, and the records of those that were ruined."""
        model, u = self.model, self.u
        end = rng.exponential(1 / self.delta, count) if self.delta else np.full(count, self.horizon)
        ceiling = self.height * (1 - rng.random(count)) ** (-1 / self.power)
        time, surplus, highest, state = np.zeros(count), np.full(count, u), np.full(count, u), model.start(count, rng)
        for _ in range(MAX_JUMPS if end.max() == math.inf else 10**12):
            if not len(time):
                return
            drawn = model.next_jump(surplus, state, rng)
            assert drawn is not None
            waits, amounts, next_state = drawn
            is_due = time + waits <= end
            span = np.minimum(waits, end - time)
            before = model.flow(surplus, state, span)
            highest = np.maximum(highest, before)
            alive, weight = highest < ceiling, np.maximum(highest / self.height, 1) ** self.power
            has_sunk, after = alive & (before < 0), before - amounts
            has_fallen = alive & is_due & ~has_sunk & (after < 0)
            sinking = partial(_sinking_times, model, *(each[has_sunk] for each in (time, surplus, state, span)))
            records = []
            for ruined, deficit, when, prior, passage in (
                (has_sunk, 0 * after, time, None, sinking),
                (has_fallen, -after, time + waits, (u - before[has_fallen]).take, None),
            ):
                start, passed = np.full(ruined.sum(), u), np.maximum(u + deficit[ruined], np.nextafter(u, math.inf))
                records.append(Records(start, passed, weight[ruined], when[ruined], prior, passage))
            going = alive & is_due & ~has_sunk & ~has_fallen
            time, surplus, state = (time + waits)[going], after[going], next_state[going]
            highest, end, ceiling = np.maximum(highest, after)[going], end[going], ceiling[going]
            yield len(time), records
        raise rk.NotApplicableError(f"a path was neither ruined nor far above zero after {MAX_JUMPS:,} jumps")
