"""The one loop that refines a solution until it is accurate enough. A solver supplies a pass, and the next finer one.

The loop never picks a pass for its small error alone, since a pass that is far too coarse can be wrong by a factor,
and its absolute error then shrinks with its value.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple, Self

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import Array


class Pass(NamedTuple):
    value: Array
    error: Array
    """It is `inf` where the pass cannot judge its own value."""
    coarseness: float
    """Such as the step. Of two passes that disagree, the one with less is believed."""
    rounding: Array | float = 0.0
    """The part of the error that a finer pass would not lessen."""


class Progress(NamedTuple):
    """Where the points that are still open stand after a pass."""

    points: Array
    value: Array
    error: Array
    is_gaining: Array
    """The last pass halved the error, or showed that it had been too small."""


@attrs.frozen
class Tolerance:
    relative: float
    absolute: float = 1e-270

    def allowed(self, value: Array) -> Array:
        return self.relative * np.abs(value) + self.absolute


class Resolution(ABC):
    """A solver at one resolution."""

    @abstractmethod
    def solve(self, points: Array) -> Pass: ...

    @abstractmethod
    def finer(self, progress: Progress) -> Self | None:
        """The next resolution for points that miss the tolerance, or None if it would cost too much or gain nothing."""

    def crowded_out(self, points: Array) -> Array:
        """Which of the points need so little of the grid's range that a grid of their own would serve them better."""
        return np.zeros(len(points), bool)


class Estimates:
    """The best value so far at each point, with an error that is consistent with the passes."""

    def __init__(self, count: int) -> None:
        self.value = np.zeros(count)
        self.error, self.coarseness = np.full((2, count), np.inf)
        self.is_confirmed = np.zeros(count, bool)

    def absorb(self, points: Array, new: Pass) -> Array:
        """Take in a pass. Returns where it has gained."""
        value, error = self.value[points], self.error[points]
        gap, is_finer = np.abs(new.value - value), new.coarseness <= self.coarseness[points]
        agree = ~(gap > error + new.error)
        # An error that exceeds its value was found in units that may themselves be wrong.
        is_refuted = (error > np.abs(value)) & (gap > error) & is_finer & np.isfinite(new.error)
        take = np.where(agree, (new.error <= error) | is_refuted, is_finer)
        kept, other = np.where(take, new.error, error), np.where(take, error, new.error)
        self.value[points] = np.where(take, new.value, value)
        # If they disagree, one of the errors is too small, and the widened one reaches the other pass's range.
        self.error[points] = np.where(agree, kept, gap - np.where(agree, 0.0, other))
        self.coarseness[points[take]] = new.coarseness
        self.is_confirmed[points] = agree & ~is_refuted & np.isfinite(error + new.error)
        return (new.error < error / 2) | ~agree | is_refuted

    def misses(self, points: Array, tolerance: Tolerance, rounding: Array | float) -> Array:
        """A value that is smaller than its error needs a second pass to agree, unless only rounding is left."""
        value, error = self.value[points], self.error[points]
        is_unproven = (error > np.maximum(np.abs(value), 2 * rounding + 1e-270)) & ~self.is_confirmed[points]
        return ~(error <= tolerance.allowed(value)) | is_unproven


def refine(first: Resolution, count: int, tolerance: Tolerance) -> rk.Answer:
    """Answer the points from 0 to `count`. Those that the far ones crowd out start again on a grid of their own."""
    best, points, resolution = Estimates(count), np.arange(count), first
    while len(points):
        found = resolution.solve(points)
        is_gaining = best.absorb(points, found)
        missed, crowded = best.misses(points, tolerance, found.rounding), resolution.crowded_out(points)
        far = points[missed & ~crowded]
        progress = Progress(far, best.value[far], best.error[far], is_gaining[missed & ~crowded])
        if len(far) and (finer := resolution.finer(progress)) is not None:
            points, resolution = points[missed], finer
        else:
            points, resolution = points[missed & crowded], first
    return rk.Answer(best.value, best.error)
