"""The discrete-time model of Dickson et al. (1995, section 2)."""

from typing import Self

import attrs
import numpy as np

import ruinkit as rk


@attrs.frozen
class DiscreteTime(rk.Process):
    """Each period brings the premium, and one total of `claims` that is a whole multiple of it.

    Ruin is a surplus below zero at the end of a period. The surplus before ruin includes that period's premium.

    In the paper's starred definition, a surplus of zero at the end of a period is ruin too. For its ψ, take one
    premium off a u that is a positive multiple of the premium, by (3.1), and leave any other positive u as it is.
    At u = 0 it is `min(1, 1 / (1 + loading))`, by (3.4).
    """

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        amounts, masses = self.claims.atoms
        steps = amounts / self.premium
        if abs(masses.sum() - 1) > 1e-12 or (np.abs(steps - steps.round()) > 1e-9 * steps).any():
            raise rk.InputError(f"DiscreteTime: claims must be whole multiples of the premium, {self.premium:g}")
        if steps.round().tolist() == [1]:
            raise rk.InputError("DiscreteTime: claims must not always equal the premium, or the surplus never moves")

    @property
    def claim_rate(self) -> float:
        return 1.0

    @property
    def period_claims(self) -> rk.Law:
        return self.claims

    @property
    def waits(self) -> rk.Law:
        return rk.Degenerate(value=1)

    @classmethod
    def example(cls, claims: rk.Law) -> Self:
        return cls(rk.parse("Discrete(values=[0, 1, 3], weights=[0.6, 0.2, 0.2])"), premium=1)
