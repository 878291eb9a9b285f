"""Product integration of the renewal equation `m = z + k * m` on a uniform grid.

m is taken as constant on each cell, and the equation is averaged over each cell. The weights are then exact
integrals of k, wherever its jumps fall, and the error is of second order in the step. Four grids give three
Richardson extrapolations, whose differences are the error. m has a kink at each atom, but `m - z - m(0) ∫k` has
none, so that is what is interpolated. Small values of u get a finer grid of their own if they need one.
"""

from functools import partial

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, TINY, Array, Piecewise, damped_integrals, rule

from ..._shared._convolutions import solve_renewal
from ..._shared._refinement import Pass, Progress, Resolution
from ..._shared._richardson import BLOCK, envelope, extrapolate, interpolate
from ._cells import CELLS, COARSE, FINEST, GRIDS, MARGIN, cells_of, error_integrals, more_cells, on_finest

TABLE_ORDER = 10
"""The terms on each panel of a tabulated solution. So many resolve a block of cells as well as the grids do."""


def solve_on_grid(equation: rk.Equation, points: list[Array], count: int) -> list[tuple[Array, Array]]:
    """Each solution and its error at its own `points`, from `count` cells up to `equation.upto`."""
    tail = damped_integrals(equation.kernel, [0.0], [0, 1], gain=1.0, length=equation.length, start=(0.0, 0.0))[0]
    step, cells = equation.upto / count, cells_of(equation, tail, count)
    at_zero = np.array([forcing(0.0) for forcing in equation.forcings])

    smooth_parts = []
    for level in range(GRIDS):
        m, rounding = solve_renewal(cells.weights, cells.forcings)
        smooth_parts.append(m - cells.forcings + at_zero[:, None] * cells.tail)
        if level == 0:
            noise = rounding + _table_error(equation, cells.weights, m, step)
        cells = cells.doubled()

    results = []
    for column, (forcing, u) in enumerate(zip(equation.forcings, points, strict=True)):
        smooth, truncation = extrapolate([on_finest(each[column], level) for level, each in enumerate(smooth_parts)])
        by_block = truncation + 2 * envelope(noise[column])  # extrapolation adds to the finest grid's noise
        # Interpolation is one-sided near 0, where the true value is known and shows how far off that is.
        by_block[:2] += 2 * abs(interpolate(smooth, np.array([-0.5]))[0] - at_zero[column] * tail(0.0))
        kinked = forcing(u) - at_zero[column] * tail(u)
        value = interpolate(smooth, u / step - 0.5) + kinked
        error = by_block[np.minimum(u / (step * BLOCK), len(by_block) - 1).astype(int)] + 4 * EPS * np.abs(kinked)
        results.append((np.where(u > 0, value, at_zero[column]), np.where(u > 0, error, forcing.error[0])))
    return results


def tabulate(equation: rk.Equation, count: int) -> Piecewise:
    """The solution for its one forcing term, on panels that end at its kinks and are no wider than a block of cells."""
    edges = np.union1d(equation.kernel.edges, np.linspace(0, equation.upto, count // BLOCK + 1))
    edges, gauss = edges[edges <= equation.upto], rule(TABLE_ORDER)
    u = edges[:-1] + np.diff(edges) * (1 + gauss.nodes[:, None]) / 2
    ((values, errors),) = solve_on_grid(equation, [u.ravel()], count)
    coefficients = gauss.fit(values.reshape(u.shape))
    return Piecewise(edges, coefficients, errors.reshape(u.shape).max(0) + np.abs(coefficients[-2:]).sum(0))


def _table_error(equation: rk.Equation, weights: Array, m: Array, step: float) -> Array:
    """How far the errors of the tables move the solution, found on a grid that is much coarser."""
    count, fold = 256, len(weights) // 256
    grid = step * fold * np.arange(count + 1)

    size = np.abs(m).reshape(len(m), count, fold).mean(2)
    source = np.array([np.convolve(error_integrals(equation.kernel, grid), row)[:count] for row in size])
    source += [error_integrals(forcing, grid) / (step * fold) for forcing in equation.forcings]
    blocks = weights.reshape(count, fold)
    moved = blocks @ (np.arange(fold) / fold)
    coarse = np.maximum(blocks.sum(1) - moved + np.append(0.0, moved[:-1]), 0.0)
    return np.repeat(np.abs(solve_renewal(coarse, source)[0]), fold, axis=1)


@attrs.frozen
class Grid(Resolution):
    """So many cells up to the largest u."""

    query: rk.Query
    cells: int = CELLS

    def _steps(self, points: Array) -> float:
        """The step, in typical claims."""
        return float(self.query.u[points].max()) / self.cells / self.query.model.claims.typical_size

    def solve(self, points: Array) -> Pass:
        query, cells = self.query.at(points), self.cells
        (value, error), coarseness = np.empty((2, len(points))), 0.0
        upto = float(query.u.max()) * (1 + MARGIN / cells)
        for whole, groups in query.equations(upto, tabulate=partial(tabulate, count=cells)):
            equation = whole.tilted()
            end = equation.upto if equation.upto == whole.upto else equation.upto * (1 - MARGIN / cells)
            within = [np.minimum(query.u[group], end) for group in groups]
            for group, u, (m, tilted_error) in zip(groups, within, solve_on_grid(equation, within, cells), strict=True):
                tilted_error = tilted_error + np.where(query.u[group] > u, 1, EPS * equation.tilt * u) * np.abs(m)
                value[group] = m * np.exp(-equation.tilt * query.u[group])
                error[group] = tilted_error * np.exp(-equation.tilt * u) + TINY
            coarseness = max(coarseness, equation.upto / cells / equation.scale)
        if coarseness > COARSE:  # the estimate then means little near 0
            error[self.crowded_out(points)] = np.inf
        return Pass(value, error, coarseness)

    def finer(self, progress: Progress) -> "Grid | None":
        cells = more_cells(self.cells, progress, self.query.rtol)
        return None if cells is None else Grid(self.query, cells)

    def crowded_out(self, points: Array) -> Array:
        u = self.query.u[points]
        return (u < u.max() / 8) & (self._steps(points) > FINEST)
