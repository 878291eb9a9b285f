"""The uniform grid of the papers' lattice methods."""

import math
from typing import Any

import attrs
import numpy as np

import ruinkit as rk
from ruinkit import fields
from ruinkit.numerics import Array

MAX_POINTS = 2**22
USUAL_POINTS = 2**18
"""A step that is chosen for the user grows with the range, so that there are no more points than this."""
WHOLE = 1e-13
"""An amount within this share of a lattice point is on it. That allows for some hundreds of roundings."""


def optional_positive() -> Any:
    return attrs.field(
        default=None, kw_only=True, converter=fields.number, validator=attrs.validators.optional(fields.positive)
    )


def _round_number(size: float, rounding: int) -> float:
    """1, 2 or 5 times a power of ten: the next below `size` for -1, or above it for 1."""
    power = math.floor(math.log10(size))
    choices = [float(f"{digit}e{power + shift}") for shift in (-1, 0, 1) for digit in (1, 2, 5)]
    return [each for each in choices if (each - size) * rounding >= -1e-9 * size][0 if rounding > 0 else -1]


def choose_step(step: float | None, fine: float, reach: float) -> float:
    """The user's step if there is room for it. Otherwise a round number: `fine`, or what `reach` needs."""
    if step is None:
        usual = _round_number(fine, -1)
        return usual if reach <= usual * USUAL_POINTS else _round_number(reach / USUAL_POINTS, 1)
    if reach > step * MAX_POINTS:
        raise rk.InputError(f"step {step:g} needs {reach / step:.3g} lattice points; the limit is {MAX_POINTS:,}")
    return step


def reach_of(query: rk.Query) -> float:
    """How far a lattice must go."""
    return float(max(query.u.max(), query.x.max(initial=0)) + query.y.max(initial=0))


def in_steps(amount: Array, step: float) -> Array:
    """`amount / step`, made whole where only rounding says otherwise."""
    position = amount / step
    return np.where(np.abs(position - position.round()) <= WHOLE * position, position.round(), position)


def floor_ceiling(amount: Array, step: float) -> tuple[Array, Array]:
    position = in_steps(amount, step)
    return np.floor(position).astype(int), np.ceil(position).astype(int)


def between(lower: Array, upper: Array) -> rk.Answer:
    """The average of two bounds. They may be outside [0, 1], and are clipped only after it is taken."""
    value = ((lower + upper) / 2).clip(0, 1)
    lower, upper = lower.clip(0, 1), upper.clip(0, 1)
    return rk.Answer(value, np.maximum(upper - value, value - lower), lower=lower, upper=upper)
