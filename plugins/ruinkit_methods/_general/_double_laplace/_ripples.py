"""Ripples in time, which a short series would never show: from nearly equal waits, and from claims on a unit."""

import numpy as np

import ruinkit as rk
from ruinkit.numerics import Array

from ..._shared._transforms import Ripples

FULL = 0.99
SAWTOOTH = 10.0
"""Over its harmonics, a ripple has the height `(π² / 3) k / (ω μ)`, where the density of the surplus changes by k times
its mean over a mean claim μ. k is at most 2 where that density rises in a line from zero, and 3 allows for a
convex one."""


def of_waits(model: rk.Process, t: float) -> tuple[Array, Array]:
    """Their angular rates, and their heights as a share of the density of the time of ruin."""
    waits = model.waits
    if waits is None or model.poisson_rate:
        return np.empty(0), np.empty(0)
    ripples = Ripples(waits)
    return ripples.rates, 2 * ripples.heights ** max(t / waits.mean - 1, 1.0)


def of_claims(model: rk.Process, ripples: Ripples, t: float, finest: float, followed: float) -> tuple[Array, Array]:
    """The same, for claims whose characteristic function revives at the rate ω.

    The surplus then has a comb of that rate in its density, which the premium moves past zero. The rate of ruin
    averages the comb over the surpluses that a claim can ruin, or over the `finest` range that a penalty tells apart.

    If the series has `followed` the rate of a full comb, its harmonics are kinks in time, which the windows show.
    """
    rates, expected = ripples.rates, model.claim_rate * t
    comb = np.exp(-expected * (1 - ripples.heights) - (model.volatility * rates) ** 2 * t / 2)
    if (comb[model.premium * rates <= followed] > FULL).any():
        return np.empty(0), np.empty(0)
    return model.premium * rates, comb * SAWTOOTH / np.maximum(rates * min(ripples.scale, finest), SAWTOOTH / 2)
