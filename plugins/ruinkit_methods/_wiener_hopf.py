"""Ultimate ruin for any waits and any claims, by a Wiener-Hopf factorisation on a lattice.

A claim less the premium of its wait has the generating function φ, and `1 - φ` is the product of a factor for the
ascending ladder heights and one for the descending. The logarithm turns that into a sum, which an FFT splits. Only
the descending factor is kept. It hardly depends on the far tails, which are cut off, and it gives the ascending
heights from the claims' whole tail. Four steps are extrapolated, and a shorter cut-off shows what that costs.
"""

import math

import numpy as np
from numpy.fft import fft, ifft, irfft, rfft

import ruinkit as rk
from ruinkit.numerics import EPS, Array

from ._convolutions import geometric_filter, solve_renewal
from ._grid import floor_ceiling
from ._richardson import BLOCK, envelope, extrapolate, interpolate
from ._seal_lattice import common_unit

CELLS = 2**13
MAX_CELLS = 2**17
MAX_POINTS = 2**20
USUAL = 3e-7


def _root(near: Array, far: Array, lost: float) -> float:
    """The r > 0 at which the walk's generating function is 1 again, on the side of the tail `near`, roughly."""
    j = np.arange(len(near))

    def level(r: float) -> float:
        rising = np.expm1(r) * (near * np.exp(r * j)).sum()
        return float((1 + rising) * (1 + np.expm1(-r) * (far * np.exp(-r * j)).sum()) - 1 - lost)

    low, high = 0.0, 20 / len(near)  # a root further out is too far from the circle to matter
    for _ in range(45 if level(high) > 0 else 0):
        low, high = (low, (low + high) / 2) if level((low + high) / 2) > 0 else ((low + high) / 2, high)
    return high


def _visits(claim: Array, wait: Array, tilt: float) -> Array:
    """The mean number of times that a claim comes at each depth below the start, before the walk first rises.

    The arguments are tails on one lattice. Claims are cut off at its end, and a longer wait ends the walk.
    The result is lowered by `exp(-tilt depth)`, so that the rare visits near the start keep their digits.
    """
    size, lost = len(claim), float(wait[-1])
    length, short = 8 * size, wait - lost
    # The frequencies are half a step off, which avoids the root at 1. The two roots nearest it are divided out.
    twist, angle = np.exp(1j * np.pi * np.arange(size) / length), 2 * np.pi * (np.fft.fftfreq(length) + 0.5 / length)
    up, down = (
        -np.expm1(1j * angle) * ifft(claim * twist, length) * length,
        -np.expm1(-1j * angle) * fft(short / twist, length) + lost,
    )
    keep = 1 - lost
    right, left = (
        _root(claim, short / keep, lost / keep),
        _root(short / keep, claim, lost / keep) if lost > 1e-15 else 0.0,
    )
    logarithm = (
        np.log(up + down - up * down) - np.log(-np.expm1(1j * angle - right)) - np.log(-np.expm1(-1j * angle - left))
    )
    half = np.exp(1j * np.pi * np.arange(length // 2) / length)
    descending = (ifft(logarithm)[: length // 2] * half).real
    factors = np.array([irfft(np.exp(-rfft(descending, length)))[:size], -np.diff(wait, prepend=1.0)])
    steps = irfft(rfft(factors * np.exp(-tilt * np.arange(size)), 2 * size).prod(0))[:size]
    return geometric_filter(steps, math.exp(-left - tilt))


def _tail_of_maximum(
    claim: Array, rest: float, wait: Array, count: int, drift: float, tilt: float
) -> tuple[Array, Array]:
    """P(M > j) for j below `count`, and its rounding. `claim` has as many more entries as `wait` has."""
    size = len(wait)
    tilt, length = min(tilt, 600 / len(claim)), 1 << (len(claim) + size).bit_length()
    lift = np.exp(tilt * np.arange(len(claim)))
    lifted, lowered = claim * lift, _visits(claim[:size], wait, tilt)
    near = irfft(rfft(lifted, length) * rfft(lowered, length).conj())[: count + 1] / lift[: count + 1]
    noise = 4 * EPS * np.sqrt(np.square(lifted).sum() * np.square(lowered).sum()) / lift[:count]
    noise += 8 * EPS * claim[:count] / max(1 - claim[1] / claim[0], 1 / size)  # the waits' tail is rounded near 1
    # Deeper down, the visits are level at the defect over the drift, by Wald's identity.
    beyond = (np.cumsum(claim[::-1], dtype=np.longdouble)[::-1][size : size + count + 1] + rest).astype(float)
    defect = (1 - near[0]) / (1 + beyond[0] / drift)
    if not defect > 0:
        raise rk.NotApplicableError("the loading is too small for its lattice to resolve")
    # Rounding makes the far tail ripple. It is levelled, since clipping each mass at 0 would add up to a gain.
    above = np.maximum.accumulate((near + beyond * defect / drift)[::-1].clip(0))[::-1]
    (value, spread), rounding = solve_renewal(-np.diff(above[:-1], prepend=above[0]), np.array([above[:-1], noise]))
    # The same rounding is in the masses too, twice over, since they are differences.
    return value, 3 * np.abs(spread) + rounding[0] + 1e-14 / defect * (1 - np.log(value.clip(1e-300, 1))) * np.abs(
        value
    )


class Walk:
    def __init__(self, model: rk.Process) -> None:
        assert model.waits is not None
        self.claims, self.gains = model.claims, rk.Scaled(model.waits, factor=model.premium)
        self.drift = model.drift / model.claim_rate
        try:
            self.decay = rk.adjustment_coefficient(model)
        except rk.NotApplicableError:
            self.decay = 0.0

    def curves(
        self, step: float, size: int, count: int, levels: tuple[tuple[int, int], ...]
    ) -> list[tuple[Array, Array]]:
        """For each multiple of the step and each divisor of the cut-off: the mean of ψ on each cell."""
        total = size + count + 8
        claim, wait = (
            law.sf_table(n * step).cell_moments(step, n, 1)[0].clip(0)
            for law, n in ((self.claims, total), (self.gains, size))
        )
        rest, results = float(self.claims.stop_loss(total * step)) / step, []
        for factor, divisor in levels:
            tails = (each.reshape(-1, factor).mean(1) for each in (claim, wait[: size // divisor]))
            width = factor * step
            results.append(
                _tail_of_maximum(
                    next(tails), rest / factor, next(tails), count // factor, self.drift / width, self.decay * width
                )
            )
        return results

    def solve(self, u: Array, reach: float, cells: int) -> tuple[Array, Array, Array]:
        """Values, their errors from the step, and their errors from the cut-off."""
        step, (amounts, masses) = max(reach / cells, u.max() / MAX_POINTS), self.gains.atoms
        if masses.size and (atom := amounts[masses.argmax()]) > 8 * step:  # every lattice holds the likeliest wait
            step = atom / (8 * math.ceil(atom / (8 * step)))
        count = 8 * (int(u.max() / (8 * step)) + BLOCK)
        found = self.curves(step, cells, count, ((1, 1), (2, 1), (4, 1), (8, 1), (8, 2)))
        # The first position is u = 0, which lies half a cell before the first mean.
        position = np.append(0, np.arange(count - 16) + 0.5)
        *curves, cut = (
            interpolate(value, position / factor - 0.5)
            for (value, _), factor in zip(found, (1, 2, 4, 8, 8), strict=True)
        )
        (best, change), block = extrapolate(curves), (u / (step * BLOCK)).astype(int)
        of_step = change + 2 * envelope(found[0][1][: len(best)])
        return interpolate(best[1:], u / step - 0.5), of_step[block], 3 * envelope(cut - curves[-1])[block]


def renewal_ruin(query: rk.Query) -> rk.Answer:
    walk, u = Walk(query.model), query.u
    unit = common_unit(rk.Mixture([walk.claims, walk.gains], weights=[0.5, 0.5]))
    if unit:  # the walk is on a lattice already
        span = max(walk.claims.atoms[0][-1], walk.gains.atoms[0][-1]) / unit
        if span < MAX_CELLS / 32 and u.max() / unit < MAX_POINTS:
            index, size = floor_ceiling(u, unit)[0], 32 << int(span).bit_length()
            (value, rounding), (other, _) = walk.curves(unit, max(size, 1024), index.max() + 1, ((1, 1), (1, 2)))
            return rk.Answer(value[index], (rounding + 2 * np.abs(value - other))[index])
    value, error, open_ = np.zeros(len(u)), np.full(len(u), np.inf), np.arange(len(u))
    reach, cells = 32 * walk.gains.mean, CELLS
    while len(open_):
        found, of_step, of_cut = walk.solve(u[open_], reach, cells)
        better = of_step + of_cut < error[open_]
        value[open_[better]], error[open_[better]] = found[better], (of_step + of_cut)[better]
        missed = error[open_] > (query.rtol or USUAL) * value[open_] + (1e-200 if query.rtol else 1e-14)
        # The largest u may have forced a coarse step on the others.
        small = (
            missed
            & (u[open_] < u[open_].max() / 8)
            & (u[open_].max() / MAX_POINTS > min(reach / cells, walk.claims.mean))
        )
        if small.any():
            open_ = open_[small]
        elif cells < MAX_CELLS * (4 if query.rtol else 1):
            reach *= 4 if (of_cut > of_step)[missed].any() else 1
            open_, cells = open_[missed], 4 * cells
        else:
            break
    return rk.Answer(value, error)
