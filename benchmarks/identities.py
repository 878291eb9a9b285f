"""Second opinions on the two quantities that only one method answers. Each returns values and their errors."""

import numpy as np
from scipy import special

import ruinkit as rk

POINTS = 2**16


def _compound(model: rk.Process, x: float, horizon: float, points: int, scheme: str) -> np.ndarray:
    """The law of the total claims on `points` steps up to x. A tilt keeps the transform from wrapping round."""
    tilt = np.exp(-3.0 * np.arange(8 * points) / points)
    masses = np.append(model.claims.discretise(x / points, points + 1, scheme), np.zeros(7 * points - 1))
    total = np.fft.irfft(np.exp(model.claim_rate * horizon * (np.fft.rfft(masses * tilt) - 1)))
    return (total / tilt)[: points + 1]


def total_claims(model: rk.Process, x: np.ndarray, horizon: float) -> tuple[np.ndarray, np.ndarray]:
    """Bounds from rounding each claim down and up. For a smooth law, a lattice that keeps the mean is closer."""
    value, error = np.full(len(x), np.exp(-model.claim_rate * horizon * model.claims.sf(0))), np.full(len(x), 1e-9)
    for i in np.flatnonzero(x > 0):
        if len(model.claims.breaks) or len(getattr(model.claims, "law", model.claims).breaks):
            high, low = (_compound(model, x[i], horizon, POINTS, side).sum() for side in ("round_down", "round_up"))
            value[i], error[i] = (high + low) / 2, error[i] + (high - low) / 2
        else:
            masses = (_compound(model, x[i], horizon, POINTS // k, "mean_preserving") for k in (1, 4, 16))
            sums = np.array([each.sum() - each[-1] / 2 for each in masses])
            value[i], error[i] = sums[0], error[i] + abs(sums[1] - sums[0]) + abs(sums[2] - sums[1]) / 16
    return value, error


def time_density(model: rk.Process, u: np.ndarray, horizon: float) -> tuple[np.ndarray, np.ndarray]:
    """The slope of ψ(u, t), by differences on each side. Where they disagree, there is a kink or too few digits."""
    step, k = horizon * 1e-3, np.arange(1, 5)
    weights = np.append(-(1 / k).sum(), -((-1.0) ** k) * special.comb(4, k) / k) / step
    psi = rk.ruin_probability(model, u[:, None], horizon + step * np.arange(-4, 5))
    later, earlier = psi.value[:, 4:] @ weights, -psi.value[:, 4::-1] @ weights
    plain = (psi.value[:, 5] - psi.value[:, 3]) / (2 * step)
    slope = (later + earlier) / 2
    return slope, np.abs(later - earlier) + np.abs(plain - slope) + psi.error.max(1) * np.abs(weights).sum()


IDENTITIES = {"aggregate_cdf": total_claims, "ruin_time_pdf": time_density}
