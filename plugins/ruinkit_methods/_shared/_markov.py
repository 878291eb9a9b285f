"""What the methods for a Markov additive surplus share."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array

from ._needs import ULTIMATE

BY_EQUATION = (*ULTIMATE, "ruin_time_transform")


def is_additive(model: rk.Process) -> bool:
    """Whether how it moves does not depend on where it is, so that one path serves every initial surplus."""
    return model.is_random_walk or model.markov_additive is not None


def form_of(model: rk.Process) -> rk.MarkovAdditive:
    if model.markov_additive is None:
        raise rk.NotApplicableError(f"{type(model).__name__} supplies no Markov additive form")
    return model.markov_additive


def not_among(quantities: Collection[str], query: rk.Query) -> str | None:
    return None if query.quantity in quantities else "it does not cover that for a Markov additive surplus"


def lundberg_constant(form: rk.MarkovAdditive, decay: float) -> float:
    """The C of `ψ(u) ≤ C exp(-R u)`. The martingale has a factor for each phase, and C allows for the least."""
    factors = form.growth(decay)[1]
    at_ruin = factors if form.volatility else (form.restart @ factors)[form.kinds]
    with np.errstate(divide="ignore"):
        return float(form.initial @ form.restart @ factors / at_ruin.min())


class Sources(NamedTuple):
    """What the transform of ψ needs of each δ. Each has a row for each δ, and a column for each phase."""

    by_claim: Array
    by_oscillation: Array
    error: Array

    @classmethod
    def of(cls, form: rk.MarkovAdditive, delta: Array) -> "Sources":
        found, half_variance = form.solvents(delta), form.volatility**2 / 2
        error = found.heights_error.sum(1) + half_variance * found.matrix_error * len(form.generator) ** 0.5
        by_claim = found.heights.sum(2)
        return cls(by_claim, half_variance * found.matrix.sum(2), error[:, None] + EPS * np.abs(by_claim))


def ruin_transform(
    form: rk.MarkovAdditive, s: Array, of_sf: Array, delta: Array, sources: Sources, cause: str | None, noise: float
) -> tuple[Array, Array]:
    """The transform in u of `E[exp(-δT)]`, with a row for each s and a column for each δ, and its rounding.

    By phase it is `(F(s) - δ)⁻¹ (H 1 - Λ Ŝ(s) + D (s - R) 1)`, which is 0 / 0 at each root. `noise` is relative, in Ŝ.
    """
    claims, creeping = of_sf @ form.rates.T, form.volatility**2 / 2 * s[:, None]
    by_claim, by_oscillation = float(cause != "oscillation"), float(cause != "claim")
    of_s = by_oscillation * creeping - by_claim * claims
    of_delta = by_claim * sources.by_claim - by_oscillation * sources.by_oscillation
    # Ŝ is in F too, where it meets s times the transform, which is at most about 1.
    of_s_error = 2 * noise * np.abs(claims) + 2 * EPS * np.abs(creeping)
    table, rounding = np.empty((len(s), len(delta)), complex), np.empty((len(s), len(delta)))
    for part, weights in form.resolvent(s, of_sf, delta):
        table[part] = (weights * (of_s[part, None] + of_delta)).sum(2)
        rounding[part] = (np.abs(weights) * (of_s_error[part, None] + sources.error)).sum(2)
    return table, rounding + 4 * EPS * np.abs(table)
