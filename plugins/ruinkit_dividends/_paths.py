"""Paths between 0 and a level, from one event to the next, with no time step.

An event is a claim, or the end of an exponential lifetime of rate δ, which does the discounting. Between events the
surplus is a Brownian motion with drift. Over an exponential wait it moves by an exponential amount of the rate `rise`
less one of the rate `fall`. Given where it ends, the strong Markov property gives the chance that it touched the level
or 0 first. With no diffusion, `fall` is infinite.
"""

import math
from functools import cached_property

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import Array


@attrs.frozen(slots=False)
class Strip:
    """The surplus between 0 and `level`."""

    model: rk.Process
    level: float
    delta: float

    @property
    def event_rate(self) -> float:
        return self.model.claim_rate + self.delta

    @cached_property
    def rise(self) -> float:
        """The positive root of `D s² + c s = event_rate`."""
        premium, volatility = self.model.premium, self.model.volatility
        return 2 * self.event_rate / (premium + math.hypot(premium, volatility * math.sqrt(2 * self.event_rate)))

    @cached_property
    def fall(self) -> float:
        """The size of the negative root."""
        return 2 * self.event_rate / (self.rise * self.model.volatility**2) if self.model.volatility else math.inf

    def clearance(self, way: Array | float) -> Array:
        """The share of the paths from one side that keep off the other, if they end so far from it."""
        if not self.model.volatility:
            return np.where(np.asarray(way) >= 0, 1.0, 0.0)
        both = self.rise + self.fall
        return np.expm1(-both * np.maximum(way, 0.0)) / math.expm1(-both * self.level)

    def _log_density(self, move: Array) -> Array:
        """Of a move over one wait, less a constant."""
        return np.where(move > 0, -self.rise * move, self.fall * move)

    def _wait(self, start: Array, rng: np.random.Generator) -> tuple[int, Array]:
        """How many paths reach the level before their next event, and where those are that meet it inside."""
        move = rng.exponential(1 / self.rise, len(start))
        if not self.model.volatility:
            is_up = start + move >= self.level
            return int(is_up.sum()), (start + move)[~is_up]
        move -= rng.exponential(1 / self.fall, len(start))
        end, room, free = start + move, self.level - start, self._log_density(move)
        up = self.clearance(start) * np.exp(self._log_density(move - room) - self.rise * room - free)
        down = self.clearance(room) * np.exp(self._log_density(end) - self.fall * start - free)
        chance = rng.random(len(start))
        is_inside = (chance >= up + down) & (end > 0) & (end < self.level)
        return int((chance < up).sum()), end[is_inside]

    def after_event(self, surplus: Array, rng: np.random.Generator) -> Array:
        """The paths that outlive an event. A claim that leaves exactly 0 is no ruin."""
        if self.delta:
            surplus = surplus[rng.random(len(surplus)) * self.event_rate >= self.delta]
        left = surplus - self.model.claims.draw(surplus.shape, rng) if len(surplus) else surplus
        return left[left >= 0]

    def arrivals(self, surplus: Array, rng: np.random.Generator) -> int:
        """How many paths from these surpluses reach the level, unruined and within their lifetimes."""
        count = 0
        while len(surplus):
            reached, surplus = self._wait(surplus, rng)
            count, surplus = count + reached, self.after_event(surplus, rng)
        return count

    def from_surplus(self, u: float, paths: int, rng: np.random.Generator) -> int:
        return paths if u >= self.level else self.arrivals(np.full(paths, u), rng)

    def from_level(self, paths: int, rng: np.random.Generator) -> int:
        """The arrivals after an event that comes while the surplus is held down to the level.

        With no floor, such events come at the rate `rise` per unit that is paid out, at an exponential depth.
        """
        surplus = self.level - rng.exponential(1 / self.fall, paths)
        return self.arrivals(self.after_event(surplus[rng.random(paths) < self.clearance(surplus)], rng), rng)

    def from_zero(self, paths: int, rng: np.random.Generator) -> int:
        """The arrivals after the first event of a path that has got away from 0, and is still below the level."""
        surplus = rng.exponential(1 / self.rise, paths)
        is_inside = rng.random(paths) < self.clearance(self.level - surplus)
        return self.arrivals(self.after_event(surplus[is_inside], rng), rng)
