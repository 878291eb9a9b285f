"""The claims and changes of phase of a Markov additive surplus, drawn one event at a time."""

from typing import TYPE_CHECKING

import numpy as np

from ...numerics import Array

if TYPE_CHECKING:
    from . import MarkovAdditive


class Events:
    """A change of phase with no claim is a jump of 0."""

    def __init__(self, form: "MarkovAdditive") -> None:
        self._form, count = form, len(form.generator)
        moves = (form.generator - form.rates @ form.restart).clip(0) * (1 - np.eye(count))
        # From each phase: by each kind of claim or by none, to each phase.
        outcomes = np.concatenate([form.rates[:, :, None] * form.restart, moves[:, None]], axis=1)
        self._leaving = outcomes.sum((1, 2))
        phase, self._kind, self._next = np.nonzero(outcomes)
        self._ends = np.cumsum(outcomes[outcomes > 0] / self._leaving[phase])
        self._last = phase.searchsorted(np.arange(count), "right") - 1
        self.rate = float(form.stationary @ self._leaving)
        """Of events, in the long run."""

    def start(self, count: int, rng: np.random.Generator) -> Array:
        """The phases of so many new paths."""
        first = self._form.initial @ self._form.restart
        return rng.choice(len(first), count, p=first / first.sum())

    def draw(self, phase: Array, steps: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """For paths in these phases: the waits and the amounts of their next events, in rows, and the last phases."""
        waits, kinds = rng.standard_exponential((steps, len(phase))), np.empty((steps, len(phase)), int)
        for row, chance in enumerate(rng.random(waits.shape)):
            outcome = np.minimum(self._ends.searchsorted(phase + chance, "right"), self._last[phase])
            waits[row] /= self._leaving[phase]
            kinds[row], phase = self._kind[outcome], self._next[outcome]
        amounts = np.zeros(waits.shape)
        for kind, law in enumerate(self._form.laws):
            if count := np.count_nonzero(kinds == kind):
                amounts[kinds == kind] = law.draw((int(count),), rng)
        return waits, amounts, phase
