"""Finite-time ruin in the classical model, by the sums of `_modes`.

Claims that are on no lattice are moved to four, keeping their mean, and the results are extrapolated.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array, common_unit

from ._grid import in_steps
from ._modes import Modes, circle_length, ruin_on_lattice
from ._refinement import Pass, Progress, Resolution, Tolerance, refine
from ._richardson import BLOCK, envelope, extrapolate, interpolate

CELLS, EXACT_CELLS, MAX_CELLS = 2**13, 2**18, 2**19
"""The first lattice, the longest that a common unit is usually worth, and the longest of all."""
LEVELS = (1, 2, 4, 8)
"""The steps of the four lattices, in those of the finest."""
DAMPING = 30.0
"""In e-folds round the circle. It trades what wraps round against rounding, which grows by a third as many."""
USUAL = Tolerance(3e-6, 1e-9)
"""Within this no finer lattice is tried, unless `rtol` asks for one."""
WARNED_OF = Tolerance(1e-5, 1e-9)
FEW_CLAIMS = 12
"""With so many expected, the paths that have few claims are too unlikely to leave a kink."""
WORK = 2e9
"""About a second or two. A finer lattice may take three times that if the result would be warned of."""


def _is_strict(rtol: float | None) -> bool:
    return rtol is not None and rtol < WARNED_OF.relative


def _tolerance_of(rtol: float | None, atol: float = 0.0) -> Tolerance:
    return Tolerance(rtol or USUAL.relative, max(atol, 1e-10 if _is_strict(rtol) else USUAL.absolute))


def _rounding_of(expected: float) -> float:
    """On an extrapolated value, for so many expected claims: `EPS exp(DAMPING / 3)` in each of a few terms."""
    return 2e-11 * (1 + math.sqrt(expected) / 10)


def unit_of(law: rk.Law) -> float | None:
    amounts, masses = law.atoms
    return common_unit(amounts) if abs(masses.sum() - 1) <= 1e-13 else None


def _twice(solve: Callable[[float], Array], expected: float) -> tuple[Array, Array]:
    """Values that are exact but for rounding, which shows as the difference between two dampings."""
    value, other = solve(35.0), solve(38.0)
    return value, 2 * np.abs(value - other) + EPS * math.exp(35 / 4) * (1 + math.sqrt(expected))


def _on_lattice(claims: rk.Law, unit: float, rate: float, u: Array, t: float) -> tuple[Array, Array]:
    """Amounts are in units, and so is the premium t. `rate` is per unit of it."""
    size = int(u.max() + t) + 3
    above, index = claims.sf(unit * (np.arange(size) + 0.5)), np.floor(u).astype(int)
    parts = (u - index).round(13)

    def ruin(damping: float) -> Array:
        modes, values = Modes(above, rate, circle_length(size, 4), damping), np.empty(len(u))
        for part in np.unique(parts):
            points = np.flatnonzero(parts == part)
            values[points] = ruin_on_lattice(modes, rate * above[0], part, t, index[points].max() + 1)[index[points]]
        return values

    return _twice(ruin, rate * t)


def _curves(above: Array, rate: float, t: float, count: int) -> list[Array]:
    """From four lattices, at the first `count` points of the finest. Amounts are in its steps."""
    curves = []
    for level in LEVELS:
        tail = above.reshape(-1, level).mean(1)
        modes = Modes(tail, rate * level, circle_length(len(tail), 3), DAMPING)
        curve = ruin_on_lattice(modes, rate * level * tail[0], 0.0, t / level, count // level)
        curves.append(interpolate(curve, np.arange(count - 16) / level))
    return curves


def _limit_of(curves: list[Array], position: Array, moments: Array) -> tuple[Array, Array]:
    """The extrapolated values, and their errors. `moments` are those of the claims' tail in each cell."""
    best, change = extrapolate(curves)
    # A kink close to a point of every lattice is rounded off alike on all, but it stands out in a fourth difference.
    kinks = envelope(np.pad(np.diff(curves[0], 4), 2)) / 4
    value, error = interpolate(best, position), (change + kinks)[(position.clip(0) / BLOCK).astype(int)]
    shared = np.arange(moments.shape[1]) @ moments[0]
    if shared + moments[0].sum() / 2 > 2 * (shared + moments[1].sum()):
        # The lattice more than doubles the claims' variance, so it says only that the truth is less spread out.
        finest = interpolate(curves[0], position).clip(0, 1)
        error = np.maximum(error, np.abs(value - finest) + finest)
    return value, error


@attrs.frozen
class Lattices(Resolution):
    """So many cells in the range of u and the premium that is `earned` by the horizon."""

    query: rk.Query
    earned: float
    cells: int = CELLS

    @property
    def _rate(self) -> float:
        """Of claims, per unit of premium."""
        return self.query.model.claim_rate / self.query.model.premium

    def _span(self, points: Array) -> float:
        return float(self.query.u[points].max()) + self.earned

    def _work(self, cells: float, span: float) -> float:
        """It grows with the square of the cells, less what dies away within 40 claims or so that leave their cell."""
        rate = self._rate * min(1.0, self.query.model.claims.mean * cells / span)
        return cells**2 * min(self.earned, 40 / rate) / span

    def _affordable_unit(self, span: float) -> float | None:
        unit, most = unit_of(self.query.model.claims), MAX_CELLS if _is_strict(self.query.rtol) else EXACT_CELLS
        return unit if unit and span / unit < most and self._work(span / unit, span) < 50 * WORK else None

    def solve(self, points: Array) -> Pass:
        claims, u, t, rate = self.query.model.claims, self.query.u[points], self.earned, self._rate
        if unit := self._affordable_unit(self._span(points)):
            value, error = _on_lattice(claims, unit, rate * unit, in_steps(u, unit), t / unit)
            return Pass(value, error, 0.0, rounding=error)
        step = self._span(points) / (self.cells - 16 * BLOCK)
        if t > 64 * step:  # every lattice then meets the horizon in the same way
            step = t / (8 * math.floor(t / (8 * step)))
        count = 8 * (int(u.max() / (8 * step)) + BLOCK)
        size = count + 8 * (int(t / (8 * step)) + 2)
        moments, rounding = claims.sf_table(size * step).cell_moments(step, size, 2), _rounding_of(rate * t)
        curves = _curves(moments[0], rate * step, t / step, count)
        value, error = _limit_of(curves, u / step, moments)
        return Pass(value, error + rounding, step, rounding)

    def finer(self, progress: Progress) -> "Lattices | None":
        span = self._span(progress.points)
        if self.cells == MAX_CELLS or self._affordable_unit(span):
            return None
        is_poor = (progress.error > np.maximum(WARNED_OF.relative * progress.value, WARNED_OF.absolute)).any()
        budget = 50 * WORK if _is_strict(self.query.rtol) else 3 * WORK if is_poor else WORK
        cells = min(4 * self.cells, MAX_CELLS)
        return attrs.evolve(self, cells=cells) if self._work(cells, span) < budget else None

    def crowded_out(self, points: Array) -> Array:
        span = self._span(points)
        return (self.query.u[points] + self.earned < span / 4) & (self._affordable_unit(span) is None)


def finite_ruin(query: rk.Query) -> rk.Answer:
    (value, error), tolerance = np.empty((2, len(query.u))), _tolerance_of(query.rtol, query.atol)
    for (horizon,), points in query.groups("horizon"):
        found = refine(Lattices(query.at(points), horizon * query.model.premium), len(points), tolerance)
        value[points], error[points] = found.value, found.error
    return rk.Answer(value, error)


def suits(query: rk.Query) -> bool:
    """Whether ψ has kinks or ripples in time, which these sums follow and an inversion does not."""
    claims, model = query.model.claims, query.model
    if not len(claims.breaks):
        return False
    if query.horizon.min() * model.claim_rate < FEW_CLAIMS:
        return True
    if (unit := unit_of(claims)) is None:
        return False
    cells = (query.u.max() + query.horizon.max() * model.premium) / unit
    passes = len(np.unique((in_steps(query.u, unit) % 1).round(13))) * len(np.unique(query.horizon))
    return bool(cells < CELLS or (cells < EXACT_CELLS and cells * passes < 4 * EXACT_CELLS))
