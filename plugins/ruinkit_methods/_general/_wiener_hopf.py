"""Ultimate ruin for any waits and any claims, by a Wiener-Hopf factorisation on a lattice.

A claim less the premium of its wait has the generating function φ, and `1 - φ` is the product of a factor for the
ascending ladder heights and one for the descending. The logarithm turns that into a sum, which an FFT splits. Only
the descending factor is kept, and it gives the ascending heights from the claims' whole tail.

The lattice reaches a few dozen claims down, however long the waits. From that deep, the chance of coming back falls
like `exp(-r depth)`, for the root r of Lundberg's equation. So a wait that goes y deeper is the same as one that
stops at the lattice's end with the probability `exp(-r y)`, and otherwise ends the walk. That keeps the root, on which
all small probabilities hang. For the same reason, a light tail gives `ψ(u) = C exp(-R u)` beyond the lattice.

Four steps are extrapolated, and a lattice of half the reach shows what the reach costs.
"""

import math
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np
from numpy.fft import fft, ifft, irfft, rfft

import ruinkit as rk
from ruinkit.numerics import EPS, TINY, Array, bracketed_root

from .._shared._convolutions import geometric_filter, solve_renewal
from .._shared._grid import floor_ceiling
from .._shared._refinement import Pass, Progress, Resolution, Tolerance, refine
from .._shared._richardson import BLOCK, envelope, extrapolate, interpolate
from .._shared._seal_lattice import unit_of

CELLS, USUAL_CELLS, MAX_CELLS = 2**14, 2**17, 2**19
"""Cells in the reach: at first, at most by default, and at most under `rtol`."""
MAX_POINTS = 2**20
"""The most cells up to the largest u."""
REACH = 64
"""The first reach, in mean claims. The terms that the reach leaves out fall by about e for each of them."""
LEVELS = ((1, 1), (2, 1), (4, 1), (8, 1), (4, 2), (8, 2))
"""The lattices of a pass: a multiple of the step, and a divisor of the reach."""
MOST_DAMPING = 3.0
"""In e-folds over the reach. What wraps round falls by eight times as many, and rounding grows by so many."""
PASSES = 6
USUAL = 3e-7


def _root(near: Array, far: Array, lost: float) -> float:
    """The r > 0 at which the walk's generating function is 1 again, on the side of the tail `near`, roughly."""
    j = np.arange(len(near))

    def slope(r: float) -> float:
        """Of the chord of the generating function, which is convex, from r = 0."""
        growth = np.exp(r * j)
        rising, falling = math.expm1(r) * (near @ growth), math.expm1(-r) * (far @ (1 / growth))
        return float(rising + falling + rising * falling - lost) / r

    high = 20 / len(near)  # a root further out is too far from the circle to matter
    low = 1e-14 * high
    if slope(high) <= 0:
        return high
    return low if slope(low) >= 0 else bracketed_root(slope, low, high)


def _visits(claim: Array, wait: Array, lost: float, tilt: float) -> tuple[Array, float]:
    """The mean number of times that a claim comes at each depth before the walk first rises, and its relative aliasing.

    The arguments are tails on one lattice. Both are cut off at its end, and the waits' holds the chance `lost` that
    the walk ends. The result is lowered by `exp(-tilt depth)`, so that rare visits near the start keep their digits.
    """
    size = len(claim)
    half, short, keep = 4 * size, wait - lost, 1 - lost
    right = _root(claim, short / keep, lost / keep)
    left = _root(short / keep, claim, lost / keep) if lost > 1e-15 else 0.0
    # Steps that are nearly multiples of one amount have more roots beside these two, on both their circles. So the
    # contour runs between the circles. Its frequencies are half a step off, and the two real roots are divided out.
    # Every other frequency is enough, since the rest are their conjugates.
    damping, j = min(right / 2, MOST_DAMPING / size), np.arange(half)
    lifted, turn = np.exp(damping * j), np.exp(0.5j * np.pi / half * j)
    round_circle = np.expm1(2j * np.pi * (np.fft.fftfreq(half) + 0.25 / half))

    def one_less(log_radius: float, rotation: Array) -> Array:
        """`1 - z`, with its digits near z = 1."""
        return -math.expm1(log_radius) - math.exp(log_radius) * rotation

    twist = lifted[:size] * turn[:size]
    up = one_less(damping, round_circle) * ifft(claim * twist, half, norm="forward")
    down = one_less(-damping, round_circle.conj()) * fft(short / twist, half) + lost
    roots = one_less(damping - right, round_circle) * one_less(-damping - left, round_circle.conj())
    rest = (up + down - up * down) / roots
    # The first half of the series is the real part of this, and the second is less the imaginary part.
    series = ifft(np.log(np.abs(rest)) + 1j * np.angle(rest)) * turn
    factor = irfft(np.exp(-rfft(series.real, 2 * half)))[:size] * lifted[:size]
    factors = np.array([factor, -np.diff(wait, prepend=1.0)])
    steps = irfft(rfft(factors * np.exp(-tilt * np.arange(size)), 2 * size).prod(0))[:size]
    # The series has fallen so far in half the circle, and what wraps round has fallen twice as far.
    halfway = size * max(np.abs(series.real[-size // 8 :]).max(), np.abs(series.imag[: size // 8]).max())
    return geometric_filter(steps, math.exp(-left - tilt)), 8 * float(halfway) ** 2


def _tail_of_maximum(
    claim: Array, rest: float, wait: Array, lost: float, count: int, drift: float, tilt: float
) -> tuple[Array, Array]:
    """P(M > j) for j below `count`, and its rounding. `claim` has as many more entries as `wait` has."""
    size = len(wait)
    tilt, length = min(tilt, 600 / len(claim)), 1 << (len(claim) + size).bit_length()
    lift = np.exp(tilt * np.arange(len(claim)))
    lifted, (lowered, aliasing) = claim * lift, _visits(claim[:size], wait, lost, tilt)
    near = irfft(rfft(lifted, length) * rfft(lowered, length).conj())[: count + 1] / lift[: count + 1]
    noise = 4 * EPS * np.sqrt(np.square(lifted).sum() * np.square(lowered).sum()) / lift[:count]
    noise += 8 * EPS * claim[:count] / max(1 - claim[1] / claim[0], 1 / size)  # the waits' tail is rounded near 1
    # Deeper down, the visits are level at the defect over the drift, by Wald's identity.
    beyond = (np.cumsum(claim[::-1], dtype=np.longdouble)[::-1][size : size + count + 1] + rest).astype(float)
    defect = max(1 - near[0], EPS) / (1 + beyond[0] / drift)
    # Rounding makes the far tail ripple. It is levelled, since clipping each mass at 0 would add up to a gain.
    above = np.maximum.accumulate((near + beyond * defect / drift)[::-1].clip(0))[::-1]
    (value, spread), rounding = solve_renewal(-np.diff(above[:-1], prepend=above[0]), np.array([above[:-1], noise]))
    # The same rounding is in the masses too, twice over, since they are differences.
    # An error in the masses counts once for each ladder height on the way down to u.
    passed = 2 + 2 * np.arange(len(value)) * above[0] / (above.sum() + TINY)
    heights = np.minimum((1 - np.log(value.clip(1e-300, 1))) / defect, passed)
    return value, 3 * np.abs(spread) + rounding[0] + (1e-14 + aliasing) * heights * np.abs(value)


class Curve(NamedTuple):
    """The mean of ψ on each cell of one lattice."""

    value: Array
    rounding: Array


class Walk:
    def __init__(self, model: rk.Process) -> None:
        assert model.waits is not None
        self.model, self.claims, self.gains = model, model.claims, rk.Scaled(model.waits, factor=model.premium)
        self.drift = model.drift / model.claim_rate
        self._lost: dict[float, float] = {}

    def _root_for(self, claims: rk.Law) -> float:
        try:
            return rk.adjustment_coefficient(rk.Renewal(claims, waits=self.gains, premium=1))
        except rk.NotApplicableError:
            return 0.0

    @cached_property
    def decay(self) -> float:
        """The adjustment coefficient, or 0. A tail counts as light if it is so as far as floating point shows."""
        claims = self.claims
        if claims.mgf_abscissa is None and claims.sf_tail.decay > 0:
            claims = rk.Limited(claims, limit=claims.sf_tail.end)
        return self._root_for(claims)

    def decay_error(self) -> float:
        """Lundberg's equation divided by r is a difference of two means, which starts at the drift."""
        means = sum(
            float(law.sf_tail.above_error(np.zeros(1))[0]) + 16 * EPS * law.mean for law in (self.claims, self.gains)
        )
        return self.decay * 4 * means / min(self.drift, self.claims.mean)

    def lost(self, reach: float) -> float:
        """The chance that a wait ends the walk, under the root for claims that are cut off at the reach too."""
        if reach not in self._lost:
            longer = float(self.gains.sf(np.array([reach]))[0])
            if longer > 1e-30 and (root := self._root_for(rk.Limited(self.claims, limit=reach))):
                longer *= min(root * float(rk.Deductible(self.gains, deductible=reach).sf_transform(root)), 1.0)
            self._lost[reach] = longer
        return self._lost[reach]

    def curves(self, step: float, size: int, count: int, levels: tuple[tuple[int, int], ...]) -> list[Curve]:
        """For each multiple of the step and each divisor of the reach, of `size` steps, on `count` steps."""
        total = size + count + 8
        claim, wait = (
            law.sf_table(n * step).cell_moments(step, n, 1)[0].clip(0)
            for law, n in ((self.claims, total), (self.gains, size))
        )
        rest, results = float(self.claims.stop_loss(total * step)) / step, []
        for factor, divisor in levels:
            claims, waits = (each.reshape(-1, factor).mean(1) for each in (claim, wait[: size // divisor]))
            width, lost = factor * step, min(self.lost(step * size / divisor), waits[-1])
            scaled = count // factor, self.drift / width, self.decay * width
            results.append(Curve(*_tail_of_maximum(claims, rest / factor, waits, lost, *scaled)))
        return results


class Shares(NamedTuple):
    """The relative error at each point, by its source."""

    step: Array
    reach: Array
    span: Array


def _reach_error(whole: list[Array], half: list[Array], noise: Array) -> Array:
    """By block, from two steps on each reach. It is relative, since the bias is a factor that grows with u."""
    value, shorter = (np.maximum(fine + (fine - coarse) / 3, TINY) for fine, coarse in (whole, half))
    change = np.where(np.abs(shorter - value) > noise, np.abs(np.log(shorter) - np.log(value)), 0.0)
    # Three times the last change covers all the later ones, even if they fall only like the root of the reach.
    return np.expm1(np.minimum(3 * envelope(change), 600))


@attrs.define
class Lattice(Resolution):
    """So many cells in the `reach`. ψ is solved up to `span`, and continued from there by its exponential decay."""

    walk: Walk
    query: rk.Query
    reach: float
    span: float
    cells: int = CELLS
    passes: int = 1
    _shares: Array = attrs.field(init=False, default=None)
    """From the last `solve`: a row for each of the `Shares`."""

    def _step(self, end: float) -> float:
        step, (amounts, masses) = max(self.reach / self.cells, end / MAX_POINTS), self.walk.gains.atoms
        if masses.size and (atom := amounts[masses.argmax()]) > 8 * step:  # every lattice holds the likeliest wait
            step = atom / (8 * math.ceil(atom / (8 * step)))
        return step

    def solve(self, points: Array) -> Pass:
        walk, u = self.walk, self.query.u[points]
        end = min(u.max(), self.span)
        step, near = self._step(end), np.minimum(u, end)
        count = 8 * (int(end / (8 * step)) + BLOCK)
        found = walk.curves(step, self.cells, count, LEVELS)
        # The first position is u = 0, which lies half a cell before the first mean.
        position = np.append(0, np.arange(count - 16) + 0.5)
        curves = [interpolate(each.value, position / level[0] - 0.5) for each, level in zip(found, LEVELS, strict=True)]
        (best, change), block = extrapolate(curves[:4]), (near / (step * BLOCK)).astype(int)
        value, noise = interpolate(best[1:], near / step - 0.5), 2 * found[0].rounding[: len(best)]
        size, fall = np.maximum(np.abs(value), TINY), np.exp(-walk.decay * (u - near))
        continuing = self._unsettled(best[1:], step, end) + u * walk.decay_error() if u.max() > end else 0.0
        shares = Shares(
            step=change[block] / size,
            reach=_reach_error(curves[2:4], curves[4:], noise)[block],
            span=np.where(u > end, continuing, 0.0),
        )
        self._shares = np.zeros((3, len(self.query.u)))
        self._shares[:, points] = shares
        rounding, bound = envelope(noise)[block] * fall, np.exp(-walk.decay * (1 - 1e-6) * u)  # Lundberg's
        error = np.minimum(np.sum(shares, axis=0) * size * fall + rounding, bound) + TINY
        return Pass((value * fall).clip(0, bound), error, 1 / self.passes, rounding)

    def _unsettled(self, curve: Array, step: float, end: float) -> float:
        """How far `ψ(u) exp(R u)` may still move beyond `end`, from how much less it moved in each of two octaves."""
        cells = np.arange(int(end / step))
        level = np.log(np.maximum(curve[cells], TINY)) + self.walk.decay * step * cells
        earlier, later = (float(np.ptp(level[len(cells) // k : 2 * len(cells) // k])) for k in (4, 2))
        # A movement that does not die away is the lattice's own error in R, if it is small, and else a slower term.
        is_dying = later < max(earlier / 2, 10 * USUAL)
        return math.expm1(min(2 * later, 600)) if is_dying else 1e260

    def finer(self, progress: Progress) -> "Lattice | None":
        step, reach, span = self._shares[:, progress.points].max(1)
        most, goal = MAX_CELLS if self.query.rtol else USUAL_CELLS, self.query.rtol or USUAL
        if self.passes == PASSES or (self.passes > 2 and not progress.is_gaining.any() and not self.walk.decay):
            return None
        following = attrs.evolve(self, passes=self.passes + 1)
        if span > max(4 * (step + reach), goal / 2) and reach < 1e-3:  # a reach that is too short never settles
            return attrs.evolve(following, span=8 * self.span)
        if reach > 1e4 * step:  # a step four times as long has up to 256 times the error
            return attrs.evolve(following, reach=4 * self.reach, span=max(self.span, 8 * self.reach))
        if self.cells < most:
            growth = min(4, most // self.cells)
            return attrs.evolve(
                following, cells=growth * self.cells, reach=self.reach * (growth if reach > step else 1)
            )
        return None

    def crowded_out(self, points: Array) -> Array:
        u = np.minimum(self.query.u[points], self.span)
        return (u < u.max() / 8) & (u.max() / MAX_POINTS > min(self.reach / self.cells, self.walk.claims.mean))


def _on_common_unit(walk: Walk, u: Array) -> rk.Answer | None:
    """For a walk that is on a lattice already."""
    unit = unit_of(rk.Mixture([walk.claims, walk.gains], weights=[0.5, 0.5]))
    if not unit:
        return None
    span = max(walk.claims.atoms[0][-1], walk.gains.atoms[0][-1]) / unit
    if span >= USUAL_CELLS / 32 or u.max() / unit >= MAX_POINTS:
        return None
    index, size = floor_ceiling(u, unit)[0], 32 << int(span).bit_length()
    wanted = min(8 * MOST_DAMPING / (walk.decay * unit), USUAL_CELLS) if walk.decay else 0  # room for the damping
    whole, half = walk.curves(unit, max(size, 1024, 1 << int(wanted).bit_length()), index.max() + 1, ((1, 1), (1, 2)))
    return rk.Answer(whole.value[index], (whole.rounding + 2 * np.abs(whole.value - half.value))[index])


def renewal_ruin(query: rk.Query) -> rk.Answer:
    walk = Walk(query.model)
    if exact := _on_common_unit(walk, query.u):
        return exact
    tail = float(walk.claims.quantile(1 - 1e-10)) if walk.decay else 0.0
    reach = max(REACH * walk.claims.mean, tail) + 4 * float(walk.gains.quantile(1e-3))  # some waits must end within it
    first = Lattice(walk, query, reach, 2 * reach if walk.decay else math.inf)
    return refine(first, len(query.u), Tolerance(query.rtol or USUAL, 1e-200 if query.rtol else 1e-14))
