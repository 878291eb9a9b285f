"""The transforms of ψ that `fourier` and `laplace` invert."""

import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array


def at_zero(ladder: rk.Ladder, cause: str | None) -> float:
    return float(cause != "claim") if ladder.creep else float(ladder.transform(0.0))


def slope_transform(ladder: rk.Ladder, cause: str | None, s: Array, heights: Array) -> Array:
    """The Laplace transform of ψ′, from that of the ladder heights (Seixas 2012, (2.4) to (2.6))."""
    first = ladder.creep / (ladder.creep + s) if ladder.creep else heights
    whole, creeping = -ladder.defect * first, heights - first
    return {None: whole, "oscillation": creeping, "claim": whole - creeping}[cause] / (1 - heights)


def data_error(ladder: rk.Ladder, value: Array, u: Array) -> Array:
    """The effect of the ladder's own error, which counts once for each height on the way down to u."""
    misfit = abs(float(ladder.transform(0.0)) + ladder.defect - 1)
    heights = 1 / ladder.defect if ladder.defect else np.inf
    return (ladder.relative_error + misfit) * np.minimum(2 * heights, 2 + 4 * u / ladder.scale) + EPS * np.abs(value)
