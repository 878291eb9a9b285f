"""A diffusion on top of renewal arrivals (Seixas 2012, future work). Phase-type waits make it Markov additive."""

from typing import Any

import attrs
import numpy as np

import ruinkit as rk
from ruinkit import fields

MAX_PHASES = 60
"""The work grows with their fourth power. Waits with more count as general ones."""


def sigma_field() -> Any:
    return attrs.field(
        default=0.0, kw_only=True, converter=fields.number, validator=fields.non_negative, metadata={"quiet": True}
    )


def markov_form(model: rk.Process) -> rk.MarkovAdditive | None:
    """A claim ends the wait, and the next starts from the waits' initial vector."""
    form = model.waits.phase_type if model.volatility and model.waits is not None else None
    if form is None or len(form[0]) > MAX_PHASES or abs(form[0].sum() - 1) > 1e-12:
        return None
    initial, generator = form
    moves = generator - np.diag(generator.diagonal())
    if initial.min() < 0 or moves.min() < 0:
        return None
    is_met = (initial > 0) @ np.linalg.matrix_power((moves > 0) | np.eye(len(moves), dtype=bool), len(moves))
    initial, generator = initial[is_met] / initial.sum(), generator[is_met][:, is_met]
    exits = np.maximum(-generator.sum(1), 0.0)
    return rk.MarkovAdditive(
        [model.claims],
        generator=generator + np.outer(exits, initial),
        rates=exits[:, None],
        restart=initial[None],
        initial=[1],
        premium=model.premium,
        drift=model.drift,
        volatility=model.volatility,
    )
