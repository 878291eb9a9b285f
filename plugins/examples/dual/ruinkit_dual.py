"""The dual model: expenses at a constant rate, and gains at Poisson times.

The surplus falls only between jumps, so ruin leaves no deficit, and `E[exp(-δT)] = exp(-R u)` for the largest root R
of `c R - λ (1 - E[exp(-R X)]) = δ`.
"""

import attrs
import numpy as np

import ruinkit as rk
from ruinkit import fields
from ruinkit.numerics import EPS, bracketed_root


@attrs.frozen
class Dual(rk.Process):
    """`claims` is the law of a gain, and `premium` the rate of the expenses."""

    rate: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    is_random_walk = False

    @classmethod
    def example(cls, claims: rk.Law) -> "Dual":
        return cls(claims, rate=1, loading=-0.25)

    @property
    def claim_rate(self) -> float:
        return self.rate

    @property
    def drift(self) -> float:
        return self.expected_claims - self.premium

    @property
    def ruin_is_certain(self) -> bool:
        return self.drift <= 0

    def next_jump(self, surplus: np.ndarray, state: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
        return rng.exponential(1 / self.rate, surplus.shape), -self.claims.draw(surplus.shape, rng), state

    def flow(self, surplus: np.ndarray, state: np.ndarray, time: np.ndarray) -> np.ndarray:
        return surplus - self.premium * time


@attrs.frozen
class DualExact(rk.Method):
    """Ultimate ruin and the transform of its time, for any law of the gains."""

    name = "dual_exact"
    kind = "exact"
    reference = "the exponential martingale of the dual model"
    quantities = ("ruin", "ruin_time_transform")

    def serves(self, model: rk.Process) -> bool:
        return isinstance(model, Dual)

    def solve(self, query: rk.Query) -> rk.Answer:
        deltas = query.delta if len(query.delta) else 0 * query.u
        found = {delta: decay(query.model, delta) for delta in set(deltas)}
        root, root_error = np.array([found[delta] for delta in deltas]).T
        value = np.exp(-root * query.u)
        return rk.Answer(value, value * (query.u * root_error + EPS))


def decay(model: Dual, delta: float) -> tuple[float, float]:
    """R, and its error."""

    def lundberg(r: float) -> float:  # divided by r, which clears the root at 0
        return model.premium - model.rate * float(model.claims.sf_transform(r)) - delta / r

    top = 2 * (model.rate + delta) / model.premium
    root = bracketed_root(lundberg, 1e-100 * top, top)
    # The equation is concave, so the chord to 2 R is no steeper than it is at R.
    rounding = 16 * EPS * model.premium + model.rate * float(model.claims.sf_tail.above_error(np.array(0.0)))
    return root, root * rounding / lundberg(2 * root)


@rk.hookimpl
def ruinkit_processes() -> list[type[rk.Process]]:
    return [Dual]


@rk.hookimpl
def ruinkit_methods() -> list[type[rk.Method]]:
    return [DualExact]
