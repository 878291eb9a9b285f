"""Simulate ruin within a horizon for every initial surplus at once, where the premium depends on the surplus.

A store that starts empty takes in the claims, and between them falls as the surplus would rise. ψ(u, t) is the chance
that it holds more than u at the time t (Asmussen and Petersen 1988). There is no time step.
"""

from collections.abc import Iterator

import attrs
import numpy as np

import ruinkit as rk

from ._records import Records

BLOCK = 2**16
"""Claims and waits are drawn so many at a time."""


@attrs.frozen
class Storage:
    model: rk.Process
    horizon: float

    def __call__(self, count: int, rng: np.random.Generator) -> Iterator[Records]:
        model, left, content = self.model, np.full(count, self.horizon), np.zeros(count)
        state = model.start(count, rng)
        while left.any():
            shape = (int(min(model.claim_rate * left.max(), BLOCK / count)) + 1, count)
            for waits, claims in zip(
                rng.exponential(1 / model.claim_rate, shape), model.claims.draw(shape, rng), strict=True
            ):
                span = np.minimum(waits, left)
                content = np.maximum(model.flow(content, state, -span), 0.0) + np.where(waits < left, claims, 0.0)
                left = left - span
        yield Records(np.zeros(count), content, np.ones(count), np.zeros(count))
