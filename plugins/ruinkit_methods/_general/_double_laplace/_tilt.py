"""Move the contours to the saddle point, so that a tiny probability is found to a relative error.

If `E[exp(r X)] E[exp(-(δ + c r - σ² r² / 2) W)] = 1` for a claim X and a wait W, and δ ≥ 0, then by Lundberg's
argument `ψ(u, t) ≤ exp(δ t - r u)`. The transform of ψ over that bound is the transform of ψ, shifted by -r and δ.
Where the bound is least, ψ is not far below it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import ruinkit as rk
from ruinkit.numerics import Array

WORTH_IT = -4.0
"""The logarithm of the largest bound that is worth a tilt."""
SLACK = 2.0
"""A tilt serves the points whose own best bound is within so many e-folds of it."""
LEAST_LEVEL = -650.0


class Tilt(NamedTuple):
    rate: float = 0.0
    delta: float = 0.0

    def level(self, u: Array, t: Array) -> Array:
        """The bound on ψ, by which what is inverted must be multiplied."""
        return np.exp(np.maximum(self.delta * t - self.rate * u, LEAST_LEVEL))


def _rates(claims: rk.Law, abscissa: float) -> Array:
    """Candidates for r, 3% apart, and crowding towards a pole."""
    top = min(abscissa, 300 / claims.mean)
    shares = np.append(np.geomspace(1e-9, 0.9, 700), 1 - np.geomspace(0.1, 1e-4, 100)[1:])
    return top * shares


def _log_mgf(claims: rk.Law, rates: Array) -> Array:
    """At the first of the `rates`, as far as it is known and moderate."""
    found = [np.empty(0)]
    for part in np.array_split(rates, len(rates) // 16):
        try:
            found.append(np.log1p(part * claims.sf_transform(-part)))
        except rk.NotApplicableError:
            break
        if not found[-1][-1] < 30:
            break
    logarithms = np.concatenate(found)
    return logarithms[logarithms < 30]


def _discounts(waits: rk.Law, log_mgf: Array) -> Array:
    """The x at which the waits' transform is 1 over each of these, by bisection and from above."""
    low, high = np.log(log_mgf / waits.mean), np.log(log_mgf / waits.mean) + 40  # the first by Jensen's inequality
    for _ in range(55):
        x = np.exp(middle := (low + high) / 2)
        fall = x * waits.sf_transform(x)
        is_above = np.where(fall < 0.5, -np.log1p(-fall.clip(0, 0.5)), -np.log(waits.laplace(x) + 1e-300)) >= log_mgf
        low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
    return np.exp(high)


def tilts_for(model: rk.Process, u: Array, t: Array) -> Iterator[tuple[Tilt, Array]]:
    """A few tilts, each with the points that it suits. There are none unless the claims declare a light tail."""
    if not len(u) or not model.claims.mgf_abscissa or model.waits is None:
        return
    rates = _rates(model.claims, model.claims.mgf_abscissa)
    log_mgf = _log_mgf(model.claims, rates)
    if not len(rates := rates[: len(log_mgf)]):
        return
    deltas = (_discounts(model.waits, log_mgf) - model.premium * rates + (model.volatility * rates) ** 2 / 2).clip(0)
    best = np.array([np.argmin(deltas * time - rates * start) for start, time in zip(u, t, strict=True)])
    least = deltas[best] * t - rates[best] * u
    open_ = (least < WORTH_IT) & (least > LEAST_LEVEL)
    while open_.any():
        index = best[np.where(open_, least, math.inf).argmin()]
        served = open_ & (deltas[index] * t - rates[index] * u <= least + SLACK)
        yield Tilt(float(rates[index]), float(deltas[index])), np.flatnonzero(served)
        open_ &= ~served
