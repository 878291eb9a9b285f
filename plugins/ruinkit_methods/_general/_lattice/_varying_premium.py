"""Ultimate ruin where the premium depends on the surplus, on uniform grids.

One grid cannot both resolve the claims and follow a heavy tail. But the surplus passes X only by rising to it, so

    ψ(u) = ψ(X) + (1 - ψ(X)) (the mass of g from u to X) / (1 + the mass of g up to X).

So the ranges shrink from the far tail inwards, and each takes ψ at its end from the one before. The grids are compared
in ψ, and not in g, since most of their error near 0 is a factor that cancels.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import ruinkit as rk
from ruinkit.numerics import EPS, TINY, Array, Piecewise, damped_integrals, resolve

from ..._shared._convolutions import solve_with_factor
from ..._shared._refinement import Pass, Progress, Resolution, Tolerance
from ..._shared._richardson import BLOCK, envelope, extrapolate, interpolate
from ..._shared._varying_premium import Outline, remainder
from ._cells import (
    CELLS,
    COARSE,
    FINEST,
    GRIDS,
    MARGIN,
    USUAL,
    Cells,
    cells_of,
    coarser,
    error_integrals,
    more_cells,
    on_finest,
)

SHRINK = 8
MOST_RANGES = 30
"""Above the largest u. A tail that is too slow to have fallen by then is left to the geometric series."""
FEWEST_CELLS = 2**10
FULL_SHARE = 1e-3
"""A range that holds less than this share of the least ψ gets fewer cells, in proportion."""
STEEPEST = 100.0
"""On a grid too coarse for its growth, g is held to this factor for each cell. Its tail depends only on its mass."""
RESOLVED = 1 / 4
"""The longest step, in typical claims, at which the place of an atom within its cell is allowed for."""
NEAR = 32
"""The blocks within one part in so many of a range count as near each other."""
MAGNIFIED = 16
"""Errors in the equation are made so much larger, so that their effect stands clear of rounding."""


class Level(NamedTuple):
    """The equation on one grid."""

    cells: Cells
    slowness: Array
    """The mean of 1 over the factor on each cell."""
    step: float
    resolves_claims: bool
    """Whether the finest grid of its range does."""

    def doubled(self) -> "Level":
        return self._replace(cells=self.cells.doubled(), slowness=coarser(self.slowness), step=2 * self.step)

    def _dipoles(self) -> Array:
        """What gives the forcing term its true first moment in each cell, and no mass.

        g jumps at an atom. Taken as level on that cell, it errs by the square of the step times a factor that depends
        on where in the cell the atom lies. Extrapolation neither removes such an error nor reliably shows it.
        """
        excess = np.pad((self.cells.moment - self.cells.mass / 2) / self.step, 1)
        dipoles = (excess[:-2] - excess[2:]) / 2
        dipoles[:2] += excess[1] * np.array([-1, 0.5])  # the first cell has no neighbour on its left
        return dipoles

    def solve(self) -> tuple[Array, Array]:
        """The mean of g on each cell, and the rounding that was added to its forcing term."""
        weights = self.cells.weights
        factor = np.maximum(1 / self.slowness, weights[0] + weights[1] / STEEPEST)
        dipoles = self._dipoles() if self.resolves_claims else 0.0
        g, rounding = solve_with_factor(factor, weights, self.cells.forcings[0] + dipoles)
        return g - dipoles / factor, rounding  # they only act through later claims


Ending = Callable[[Level, Array], tuple[float, float]]
"""From a grid and its g: ψ at the end of the range, and any error of it that the grids have in common."""


def _tails(level: Level, g: Array) -> Array:
    """The mass of g from each edge to the end of the range."""
    return np.append(np.cumsum(g[::-1], dtype=np.longdouble)[::-1].astype(float), 0.0) * level.step


def _at_edges(level: Level, g: Array, ending: Ending) -> Array:
    tails, at_end = _tails(level, g), ending(level, g)[0]
    return at_end + (1 - at_end) * tails / (1 + tails[0])


def _across_sign_changes(error: Array, values: Array) -> Array:
    """Each block gets the largest relative error near it.

    Where ψ falls steeply, its error is that of an exponent, which may take many blocks to pass through 0.
    """
    sizes, reach = np.abs(values) + TINY, len(values) // NEAR
    relative = np.pad(np.minimum(error, sizes) / sizes, reach, "edge")
    return np.maximum(error, sliding_window_view(relative, 2 * reach + 1).max(1) * sizes)


def _known(value: float, error: float) -> Ending:
    return lambda level, g: (value, error)


def _by_series(outline: Outline) -> Ending:
    def ending(level: Level, g: Array) -> tuple[float, float]:
        tails = _tails(level, g)
        positions = outline.last_steps(level.step * len(g)) / level.step
        rest, error = remainder(-np.diff(interpolate(tails, positions)), np.zeros(3))
        return rest / (1 + tails[0] + rest), min(error / (1 + tails[0]), 1.0)

    return ending


def _by_constant_premium(tail: Piecewise) -> Ending:
    """With K the kernel's tail, the equation gives g a mass of `(K + K * g)(X) / (p - K(0))` beyond the end X."""

    def ending(level: Level, g: Array) -> tuple[float, float]:
        end = level.step * len(g)
        factor = 1 / level.slowness[-1]
        margin = factor - float(tail(0.0))
        rest = (float(tail(end)) + level.step * g @ level.cells.tail[::-1]) / margin
        value = rest / (1 + level.step * g.sum() + rest)
        relative = (tail.error[0] + 4 * EPS * factor) / margin
        beyond = tail.error[tail.panel(np.array(end))] / margin  # in the tail that no table of the kernel holds
        return value, (1 - value) * (value * relative + (1 - value) * float(beyond))

    return ending


@attrs.frozen(eq=False)
class Curve:
    """ψ on one range: a smooth part at the edges of the finest grid, and a part with the kinks."""

    step: float
    smooth: Array
    kinked: Callable[[Array], Array]
    error_by_block: Array
    inherited: float
    """The error at the end of the range, which no finer grid within it can lessen."""

    def __call__(self, u: Array) -> tuple[Array, Array]:
        value = interpolate(self.smooth, u / self.step) + self.kinked(u)
        own = self.error_by_block[(u / (self.step * BLOCK)).astype(int)]
        return value, own + self.inherited + 8 * EPS * np.abs(value) + TINY


@attrs.frozen(eq=False)
class Tables:
    """What all ranges share."""

    outline: Outline
    equation: rk.Equation
    kernel_tail: Piecewise
    slowness: Piecewise
    """1 over the factor."""
    first_claim_tail: Piecewise
    """The tail of z over the factor. That is the part of g which jumps at each atom."""

    @classmethod
    def of(cls, outline: Outline, upto: float, u: float) -> "Tables":
        equation, claims = outline.equation(upto, u), outline.model.claims
        kernel, factor = equation.kernel, equation.factor
        assert factor is not None

        def tail(table: Piecewise, start: tuple[float, float]) -> Piecewise:
            return damped_integrals(table, [0.0], [0, 1], gain=1.0, length=equation.length, start=start)[0]

        rest, end = (0.0, 0.0), kernel.edges[-1]
        if claims.mean < math.inf:
            scale = float(kernel.integrals().sum() / claims.limited_mean(end))
            rest = scale * float(claims.stop_loss(end)), scale * float(claims.stop_loss_error(end))
        slowness = resolve(lambda x: 1 / factor(x), factor.edges, equation.length)
        edges = np.union1d(kernel.edges, slowness.edges)
        first_claim = kernel.on(edges[edges <= min(end, factor.edges[-1])]).times(slowness)
        return cls(outline, equation, tail(kernel, rest), slowness, tail(first_claim, (0.0, 0.0)))

    def aligned(self, end: float, count: int) -> float:
        """An end no nearer, at which the first break of the premium falls between two cells of every grid."""
        coarsest, breaks = count >> (GRIDS - 1), self.equation.factor_breaks
        cells = math.floor(breaks[0] / end * coarsest) if len(breaks) and breaks[0] < end else 0
        return float(breaks[0] / cells * coarsest) if cells else end

    def _kinked(self, level: Level, g: Array, weight: float) -> Callable[[Array], Array]:
        """The part of ψ with its kinks. They are at the claims' atoms, and wherever the premium jumps."""
        end, breaks = level.step * len(g), self.equation.factor_breaks
        breaks = breaks[breaks < end]
        later_claims = np.interp(
            breaks / level.step - 0.5, np.arange(len(g)), g / level.slowness - level.cells.forcings[0]
        )
        jumps = later_claims * (self.slowness(breaks * (1 - 1e-12)) - self.slowness(breaks * (1 + 1e-12)))
        at_end = float(self.first_claim_tail(end))
        return lambda u: weight * (self.first_claim_tail(u) - at_end + np.maximum(breaks - u[:, None], 0) @ jumps)

    def _perturbed(self, level: Level, rounding: Array) -> Level:
        """The equation with its errors added, all in the direction that raises ψ."""
        cells, edges = level.cells, level.step * np.arange(len(level.slowness) + 1)
        by_cell = MAGNIFIED * error_integrals(self.equation.kernel, edges)
        # An error lies where the cell's mass does. Its middle, on a coarse grid, would be a far longer lag.
        moment = cells.moment * (1 + by_cell / (cells.mass + TINY))
        forcings = cells.forcings + by_cell / level.step + MAGNIFIED * rounding
        slowness = level.slowness + MAGNIFIED * error_integrals(self.slowness, edges) / level.step
        return level._replace(cells=Cells(cells.mass + by_cell, moment, forcings, cells.tail), slowness=slowness)

    def curve(self, end: float, count: int, ending: Ending) -> Curve:
        cells = cells_of(attrs.evolve(self.equation, forcings=(), upto=end), self.kernel_tail, count)
        cells = cells._replace(forcings=cells.mass[None] * (count / end))  # z is the kernel itself
        slowness = self.slowness.cell_moments(end / count, count, 1)[0]
        level = Level(cells, slowness, end / count, end / count <= RESOLVED * self.outline.finest)
        g, rounding = level.solve()
        (at_end, inherited), total = ending(level, g), 1 + level.step * g.sum()
        kinked = self._kinked(level, g, (1 - at_end) / total)
        kinks = kinked(level.step * np.arange(count + 1))

        smooth_parts = [_at_edges(level, g, ending) - kinks]
        for depth in range(1, GRIDS):
            level, rounding = level.doubled(), coarser(rounding)
            g = level.solve()[0]
            values = _at_edges(level, g, ending)
            smooth_parts.append(on_finest(values - kinks[:: 2**depth], depth, at_edges=True))
        smooth, truncation = extrapolate(smooth_parts)
        truncation = _across_sign_changes(truncation, (smooth + kinks)[::BLOCK])
        perturbed = self._perturbed(level, rounding)
        moved = np.abs(_at_edges(perturbed, perturbed.solve()[0], ending) - values) / MAGNIFIED
        noise = envelope(np.repeat(moved, 2 ** (GRIDS - 1))[: count + 1])
        inherited += self.outline.origin_error((1 - at_end) / total) * at_end + self.outline.underflow(end)
        return Curve(end / count, smooth, kinked, truncation + 2 * noise, inherited)


@attrs.define
class Ranges(Resolution):
    """Ranges of so many cells, from the far tail down to the least u that needs one of its own."""

    query: rk.Query
    cells: int = CELLS
    is_blind: bool = False
    """Whether the last pass was too coarse to see how g falls on its way to a break of the premium."""

    def _count(self, outline: Outline, end: float, u: float) -> int:
        share = math.exp(-max(outline.fall_at(end / SHRINK) - outline.fall_at(u), 0.0))
        wanted = self.cells * min(share / FULL_SHARE, 1.0)
        return 2 ** math.ceil(math.log2(max(wanted, FEWEST_CELLS)))

    def solve(self, points: Array) -> Pass:
        outline = Outline.of(self.query.model, float(self.query.u[points].max()))
        u, size = np.maximum(self.query.u[points] - outline.origin, 0.0), outline.finest
        top, tolerance = float(u.max()), Tolerance(min(self.query.rtol or USUAL, USUAL))
        settled = max(top, outline.constant_from, size) * (1 + MARGIN / FEWEST_CELLS)
        end = min(
            outline.reach(top, -math.log(tolerance.relative)),
            settled,
            max(top, outline.x[0], size) * SHRINK**MOST_RANGES,
        )
        tables = Tables.of(outline, 2 * end, top)
        ending = _by_constant_premium(tables.kernel_tail) if end == settled else _by_series(outline)

        value, error, count = np.zeros(len(u)), np.full(len(u), np.inf), self._count(outline, end, top)
        end = tables.aligned(end, count)
        # All four grids may then give the mass beyond the break far too much weight, and agree.
        coarsest, breaks = min(end, SHRINK * max(top, size)) / count * 2 ** (GRIDS - 1), tables.equation.factor_breaks
        self.is_blind = any(
            coarsest * outline.steepest_before(each) > 1 for each in breaks[(breaks < end) & (breaks > size)][:SHRINK]
        )
        while True:
            curve, inside = tables.curve(end, count, ending), u <= end
            found, found_error = curve(np.minimum(u, end))
            is_near = u < end / SHRINK
            if curve.step > COARSE * size:  # the estimate then means little near 0
                found_error[is_near] = np.inf
            is_better = inside & ~(error < found_error)
            value[is_better], error[is_better] = found[is_better], found_error[is_better]
            error[~inside] = np.where(np.isinf(error), found + found_error, error)[~inside]  # past underflow
            if (
                curve.step < FINEST * size
                or not (error > np.maximum(tolerance.allowed(value), SHRINK * curve.inherited))[is_near].any()
            ):
                break
            count = self._count(outline, end / SHRINK, top)
            end = tables.aligned(end / SHRINK, count)
            ending = _known(*(float(each[0]) for each in curve(np.array([end]))))
        if np.isnan(value).any():
            raise rk.NotApplicableError("its solution is beyond the range of floating point")
        return Pass(value, np.maximum(error, np.abs(value)) if self.is_blind else error, 1 / self.cells)

    def crowded_out(self, points: Array) -> Array:
        u = self.query.u[points]
        return (u < u.max() / SHRINK) & self.is_blind

    def finer(self, progress: Progress) -> "Ranges | None":
        progress = progress._replace(is_gaining=progress.is_gaining | self.is_blind)
        cells = more_cells(self.cells, progress, self.query.rtol)
        return None if cells is None else Ranges(self.query, cells)
