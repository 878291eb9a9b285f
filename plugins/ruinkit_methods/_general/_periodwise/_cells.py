"""Claims that are all atoms, with too many paths to follow: a least and a greatest value on each cell of a grid.

The quantity jumps at more points than any mesh could hold, and these bounds cover every jump. With no interest, and a
common unit for the claims and premiums, the surplus stays on a lattice, so the bounds meet.
"""

import math
from collections.abc import Iterator
from functools import reduce
from operator import iadd

import attrs
import numpy as np
from numpy.fft import irfft, rfft

import ruinkit as rk
from ruinkit.numerics import EPS, Array, bracketed_root, common_unit

from ..._shared._refinement import Pass, Progress, Resolution, refine
from ._problem import TIE, Period, Problem

FIRST_CELLS, MAX_CELLS = 2**11, 2**20
FIRST_ENDLESS_CELLS = 2**15
"""With no horizon, cells that are wider than a period's gain would keep the bounds from closing."""
WORK = 3e7
"""The most cells times periods in one pass, which then takes a second or two."""
LATTICE_WORK = 3e8
"""The same on a lattice, where the answer is exact and so worth more."""
USELESS = 0.02
"""Within a horizon, an error of this share of the largest penalty is several times that of a simulation."""
FEW_ATOMS = 24
"""Up to so many, a direct sum is as quick as an FFT, and keeps the digits of small values."""
DEPTH, LATTICE_DEPTH = 12.0, 40.0
"""The grid goes on until Lundberg's bound has fallen by `exp(-depth)`. A longer one has wider cells."""
MAX_BAND, MAX_ELIMINATION = 1e7, 4e9
"""For a banded system: the most entries, which bounds its memory, and the most products, which bounds its time."""
BLOCK = 2**20


class NoGridError(Exception):
    """No even grid can hold the surpluses that matter."""


def _exponent(losses: Array, masses: Array) -> float:
    """The r > 0 with `E[exp(r loss)] = 1`; 0 if the mean loss is not negative, and `inf` if no loss is positive."""
    if losses.max() <= 0:
        return math.inf
    scale = float(np.abs(losses).max())
    if not masses @ losses < -1e-6 * scale * masses[losses > 0].sum():
        return 0.0
    most = float((-np.log(masses[losses > 0] / 2) / losses[losses > 0]).min())
    return bracketed_root(lambda r: float(masses @ np.expm1(r * losses)) / r, 1e-12 * most, most)


@attrs.frozen
class Range:
    """The surpluses that the grid covers."""

    end: float
    beyond: float
    """ψ is at most this from `end` on."""


def _lundberg_range(period: Period, top: float, depth: float) -> Range:
    """Above any level, the surplus does at least as well as a random walk that earns the interest on that level."""
    (amounts, masses), best = period.claims.atoms, Range(math.inf, 1.0)
    for level in np.append(0.0, amounts[-1] / period.interest * 0.8 ** np.arange(40)) if period.interest else [0.0]:
        if rate := _exponent(amounts - ((level + period.premium) * (1 + period.interest) - level), masses):
            end = min(top, level + 2 * depth / rate) + depth / rate
            end = max(end, level + depth / rate)
            best = min(best, Range(end, math.exp(-rate * (end - level)) if rate < math.inf else 0.0), key=attrs.astuple)
    if best.end == math.inf and (rate := _exponent(period.premium - amounts, masses)):  # it seldom rises so far
        return Range(top + period.premium + 1.5 * depth / rate, 1.0)
    return best


def _range(problem: Problem, depth: float) -> Range:
    ranges = [
        Range(float(problem.safe_levels().max()), 0.0),
        Range(1.1 * problem.reach() + problem.periods[0].premium, 1),
    ]
    if len(problem.periods) == 1:
        ranges.append(_lundberg_range(problem.periods[0], float(problem.u.max()), depth))
    best = min(ranges, key=attrs.astuple)
    if best.end == math.inf:
        raise NoGridError("with no drift and claims that are all atoms, its bounds would not close")
    return best


def lattice_unit(problem: Problem) -> float | None:
    """The unit in which the surplus moves, if it has one that is coarse enough for a grid."""
    if any(each.interest for each in problem.periods):
        return None
    amounts = np.unique(np.concatenate([np.append(each.claims.atoms[0], each.premium) for each in problem.periods]))
    unit = common_unit(amounts)
    if unit is None:
        return None
    cells = _range(problem, LATTICE_DEPTH).end / unit
    return (
        unit if cells <= MAX_CELLS and (problem.is_ultimate or cells * problem.horizon.max() <= LATTICE_WORK) else None
    )


def _largest_penalty(problem: Problem) -> float:
    return float(max(each.claims.atoms[0][-1] for each in problem.periods) ** problem.penalty.order)


class Grid:
    """Cell j holds the surpluses from j steps up to j + 1. On a lattice it holds only `j + fraction` steps.

    Bounds are two rows: the least value, and minus the greatest. So both are widened by taking a minimum.
    """

    def __init__(self, problem: Problem, span: Range, step: float, fraction: float | None = None) -> None:
        self.problem, self.step, self.fraction = problem, step, fraction
        self.size = int(span.end / step) + 1
        self.most = _largest_penalty(problem)
        self.beyond = np.array([[0.0], [-self.most * span.beyond]])
        self.moves = {id(each): Move(self, each) for each in {id(each): each for each in problem.periods}.values()}

    def penalties(self, cells: Array) -> Array:
        """The bounds on cells below zero."""
        penalty = self.problem.penalty
        if self.fraction is not None:
            deficit = -(cells + self.fraction) * self.step
            size = deficit + self.problem.u.max()
            least, most = (penalty(deficit + sign * EPS * size, TIE * size) for sign in (-2, 2))
            return np.array([least, -most])
        ends = penalty(-cells * self.step), penalty(-(cells + 1) * self.step)
        return np.array([np.minimum(*ends), -np.maximum(*ends)])

    def answer(self, period: Period, bounds: Array, u: Array, is_penalised: bool) -> Array:
        """The bounds at `u` itself, with one more period before those of `bounds`."""
        (amounts, masses), found = period.claims.atoms, np.empty((2, len(u)))
        padded = np.hstack([bounds, self.beyond])
        for part in np.array_split(np.arange(len(u)), len(u) * len(amounts) // BLOCK + 1):
            held = period.held(u[part])[:, None]
            left, slack = held - amounts, TIE * held
            cells = np.floor((left + slack) / self.step).clip(-1, self.size).astype(int)
            least, most = (self.problem.penalty(sign * EPS * held - left, slack) * is_penalised for sign in (-2, 2))
            found[:, part] = np.where(cells < 0, np.array([least, -most]), padded[:, cells]) @ masses
        return found * self.problem.penalty.discount


class Move:
    """One period on a grid."""

    def __init__(self, grid: Grid, period: Period) -> None:
        self.grid, (amounts, masses), penalty = grid, period.claims.atoms, grid.problem.penalty
        held = period.held(grid.step * np.arange(grid.size + 1.0)) / grid.step
        if not penalty.order:  # all claims beyond this are the same ruin
            deepest = (held[-1] + 4) * grid.step + (penalty.limit if penalty.limit < math.inf else 0.0)
            amounts = np.minimum(amounts, math.ceil(deepest / grid.step) * grid.step)
        if grid.fraction is None:
            steps = np.ceil(amounts / grid.step).astype(int)
            first, last = np.floor(held[:-1] * (1 - TIE)).astype(int), np.floor(held[1:] * (1 + TIE)).astype(int)
        else:
            steps, first = np.rint(amounts / grid.step).astype(int), np.rint(held[:-1]).astype(int)
            last = first
        self.extra = int(grid.fraction is None)
        """A claim that is rounded up leaves the surplus in one of two cells."""
        low, high = int(first[0] - steps[-1]), int(last[-1] - steps[0]) + 1 + self.extra
        if high - low > 16 * MAX_CELLS:
            raise NoGridError("the claims or the interest are too large for a grid of the surplus")
        self.below = grid.penalties(np.arange(low, min(high, 0)))
        self.inside, self.above = slice(max(low, 0), max(high, 0)), max(high - max(low, grid.size), 0)
        self.masses = np.bincount(steps - steps[0], masses)
        self.covered = [np.minimum(first + k, last) - first[0] for k in range(int((last - first).max()) + 1)]
        self.length = 2 ** math.ceil(math.log2(high - low))
        self.offsets = np.flatnonzero(self.masses)
        self.spectrum = rfft(self.masses, self.length) if len(self.offsets) > FEW_ATOMS else None
        self.work = (high - low) * (1 + min(len(self.offsets), 2 * FEW_ATOMS) / 8)

    def _mean_over_claims(self, bounds: Array) -> Array:
        last, size = len(self.masses) - 1, bounds.shape[1]
        if self.spectrum is None:
            return reduce(iadd, (self.masses[k] * bounds[:, last - k : size - k] for k in self.offsets))
        rounding = 4 * EPS * np.abs(bounds).max()  # of the transforms, which spread it over every cell
        return irfft(rfft(bounds, self.length) * self.spectrum, self.length)[:, last:size] - rounding

    def __call__(self, bounds: Array, is_penalised: bool) -> Array:
        beyond = self.grid.beyond.repeat(self.above, 1)
        after = np.hstack([self.below * is_penalised, bounds[:, self.inside], beyond])
        mean = self._mean_over_claims(np.minimum(after[:, 1:], after[:, :-1]) if self.extra else after)
        before = mean.take(self.covered[0], 1)
        for cells in self.covered[1:]:
            np.minimum(before, mean.take(cells, 1), out=before)
        return before * self.grid.problem.penalty.discount


def _within_horizon(grid: Grid) -> tuple[Array, int]:
    problem, bounds = grid.problem, np.zeros((2, grid.size))
    found, schedule = np.empty((2, len(problem.u))), problem.schedule
    for count, period in enumerate(reversed(schedule), 1):
        is_penalised, due = count == 1 or not problem.penalty.is_last_only, problem.horizon == count
        if due.any():
            found[:, due] = grid.answer(period, bounds, problem.u[due], is_penalised)
        if count < len(schedule):
            bounds = grid.moves[id(period)](bounds, is_penalised)
    return found, len(schedule)


def _for_ever(grid: Grid, work: float) -> tuple[Array, int]:
    """Bounds that know nothing close in from both sides, until more periods no longer narrow them."""
    problem, (period,), (move,) = grid.problem, grid.problem.periods, grid.moves.values()
    bounds, count, before = np.array([[0.0], [-grid.most]]).repeat(grid.size, 1), 0, np.inf
    if grid.fraction is not None and (solved := _by_elimination(grid)) is not None:
        return grid.answer(period, solved, problem.u, True), 1
    while True:
        for _ in range(more := max(8, count // 3)):
            bounds = move(bounds, True)
        found, count = grid.answer(period, bounds, problem.u, True), count + more
        width = -found.sum(0)
        is_open = width > np.maximum(problem.tolerance.allowed(found[0]) / 100, EPS * count * found[0])
        has_stalled = (width > 0.9 * before) & (width < grid.most / 20)
        if not (is_open & ~has_stalled).any() or count * (move.work + FIRST_CELLS) > work:
            return found, count
        before = width


def _by_elimination(grid: Grid) -> Array | None:
    """On a lattice with no horizon the equations are banded. None if the band is too wide."""
    from scipy.linalg import solve_banded  # slow to import

    (period,), (move,), problem = grid.problem.periods, grid.moves.values(), grid.problem
    gains = np.rint((period.premium - period.claims.atoms[0]) / grid.step).astype(int)
    is_inside = np.abs(gains) < grid.size
    up, down = gains[is_inside].max(initial=0), -gains[is_inside].min(initial=0)
    if grid.size * (up + down) > MAX_BAND or grid.size * up * down > MAX_ELIMINATION:
        return None
    band = np.bincount(
        up - gains[is_inside], -problem.penalty.discount * period.claims.atoms[1][is_inside], up + down + 1
    )
    band = (band + (np.arange(len(band)) == up))[:, None].repeat(grid.size, 1)
    bounds = solve_banded((down, up), band, move(np.zeros((2, grid.size)), True).T).T
    residual = np.abs(move(bounds, True) - bounds).max(0) + 2 * EPS * np.abs(bounds).max(0)
    rounding = np.abs(solve_banded((down, up), band, residual))
    return bounds - rounding


def _solved(grid: Grid, work: float) -> tuple[Pass, float]:
    """The answer, and the work that it took."""
    problem = grid.problem
    (low, minus_high), count = _for_ever(grid, work) if problem.is_ultimate else _within_horizon(grid)
    value = (low - minus_high) / 2
    error = np.abs(low + minus_high) / 2 + EPS * (2 * count + 8) * np.abs(value) + problem.unseen()
    return Pass(value, error, grid.step), count * max(each.work for each in grid.moves.values())


def _fractions(problem: Problem, unit: float) -> Iterator[tuple[float, Array]]:
    """What the surpluses have above a whole number of units. Only a deficit feels it."""
    position = problem.u / unit
    spare = np.maximum(position - np.floor(position + TIE * (position + problem.periods[0].premium / unit)), 0.0)
    spare *= problem.penalty.order > 0 or problem.penalty.limit < math.inf
    return ((float(each), np.flatnonzero(spare == each)) for each in np.unique(spare))


def on_lattice(problem: Problem, unit: float) -> rk.Answer:
    value, error = np.empty((2, len(problem.u)))
    for fraction, points in _fractions(problem, unit):
        part = problem.at(points)
        found, _ = _solved(Grid(part, _range(part, LATTICE_DEPTH), unit, fraction), LATTICE_WORK)
        value[points], error[points] = found.value, found.error
    return rk.Answer(value, error)


@attrs.define
class Cells(Resolution):
    problem: Problem
    count: int = FIRST_CELLS
    work: float = 0.0

    def solve(self, points: Array) -> Pass:
        part = self.problem.at(points)
        span = _range(part, DEPTH)
        widest = max(float(each.claims.atoms[0][-1]) for each in part.periods) if part.penalty.order else 0.0
        found, self.work = _solved(Grid(part, span, max(span.end, widest) / self.count), 2 * WORK)
        return found

    def finer(self, progress: Progress) -> "Cells | None":
        """The error falls as the step does."""
        wanted = 1.5 * (progress.error / self.problem.tolerance.allowed(progress.value)).max()
        factor = min(max(wanted, 2), WORK / self.work, MAX_CELLS / self.count)
        return Cells(self.problem, int(self.count * factor)) if factor >= 2 else None


def bracketed(problem: Problem) -> rk.Answer:
    widest_move = max(each.claims.atoms[0][-1] + each.premium for each in problem.periods)
    if _range(problem, DEPTH).end > FIRST_ENDLESS_CELLS * widest_move:
        raise NoGridError("its cells would be as wide as the claims")
    first = Cells(problem, FIRST_ENDLESS_CELLS if problem.is_ultimate else FIRST_CELLS)
    found = refine(first, len(problem.u), problem.tolerance)
    if not problem.is_ultimate and np.asarray(found.error).max() > USELESS * _largest_penalty(problem):
        raise rk.NotApplicableError("the claims are all atoms, and over so many periods its bounds are too far apart")
    return found
