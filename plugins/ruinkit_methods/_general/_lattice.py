"""Product integration of the renewal equation `m = z + k * m` on a uniform grid, for laws with many atoms.

m is taken as constant on each cell, and the equation is averaged over each cell. The weights are then exact
integrals of k, wherever its jumps fall, and the error is of second order in the step. Four grids give three
Richardson extrapolations, whose differences are the error. m has a kink at each atom, but `m - z - m(0) ∫k` has
none, so that is what is interpolated. Small values of u get a finer grid of their own if they need one.

Finite horizons are in `_seal_lattice`, and waits that give no ladder heights in `_wiener_hopf`.
"""

from functools import partial
from typing import NamedTuple

import attrs
import numpy as np

import ruinkit as rk
from ruinkit import fields
from ruinkit.numerics import EPS, TINY, Array, Piecewise, damped_integrals, rule

from .._shared._convolutions import solve_renewal
from .._shared._needs import INFINITE_HORIZON, TIME_MOMENT, no_ladder, poisson_rate_of
from .._shared._refinement import Pass, Progress, Resolution, Tolerance, refine
from .._shared._richardson import BLOCK, envelope, extrapolate, interpolate
from .._shared._seal_lattice import finite_ruin, suits
from ._wiener_hopf import renewal_ruin

CELLS, USUAL_CELLS, MAX_CELLS = 2**14, 2**18, 2**21
"""The first grid, the finest by default, and the finest under `rtol`."""
GRIDS = 4
MARGIN = 32
"""Cells past the largest u, so that interpolation there is not one-sided."""
USUAL, ENOUGH = 1e-8, 1e-6
"""Without `rtol`: the relative errors at which small u need no grid of their own, and large u no more cells."""
FINEST, COARSE = 1e-9, 1 / 16
"""Steps in typical claims: one that is never worth shortening, and one that does not resolve the claims."""
TABLE_ORDER = 10
"""The terms on each panel of a tabulated solution. So many resolve a block of cells as well as the grids do."""


def _on_finest(values: Array, level: int) -> Array:
    """From the centres of cells to the centres of their halves, `level` times over."""
    for _ in range(level):
        values = interpolate(values, np.arange(2 * len(values)) / 2 - 0.25)
    return values


def _coarser(means: Array) -> Array:
    return (means[..., ::2] + means[..., 1::2]) / 2


class Cells(NamedTuple):
    """The equation on one uniform grid."""

    mass: Array
    """The kernel's integral over each cell."""
    moment: Array
    """The same, weighted by the position in the cell from 0 to 1."""
    forcings: Array
    """The mean of each forcing term on each cell."""
    tail: Array
    """The mean on each cell of the kernel's mass further out."""

    @property
    def weights(self) -> Array:
        """Averaged over a cell, a lag falls in two neighbouring cells of the solution."""
        return self.mass - self.moment + np.append(0.0, self.moment[:-1])

    def doubled(self) -> "Cells":
        """The same with twice the step."""
        moment = _coarser(self.moment) + self.mass[1::2] / 2
        return Cells(2 * _coarser(self.mass), moment, _coarser(self.forcings), _coarser(self.tail))


def _cells(equation: rk.Equation, tail: Piecewise, count: int) -> Cells:
    step = equation.upto / count
    mass, moment = equation.kernel.cell_moments(step, count, 2) * step
    # The mean of the tail over a cell is its value at the right edge plus the cell's first moment.
    at_right = np.append(np.cumsum(mass[:0:-1], dtype=np.longdouble)[::-1], 0).astype(float)
    forcings = np.array([forcing.cell_moments(step, count, 1)[0] for forcing in equation.forcings])
    return Cells(mass, moment, forcings, at_right + moment + float(tail(equation.upto)))


def solve_on_grid(equation: rk.Equation, points: list[Array], count: int) -> list[tuple[Array, Array]]:
    """Each solution and its error at its own `points`, from `count` cells up to `equation.upto`."""
    tail = damped_integrals(equation.kernel, [0.0], [0, 1], gain=1.0, length=equation.length, start=(0.0, 0.0))[0]
    step, cells = equation.upto / count, _cells(equation, tail, count)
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
        smooth, truncation = extrapolate([_on_finest(each[column], level) for level, each in enumerate(smooth_parts)])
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

    def integrals(table: Piecewise) -> Array:
        total = np.append(np.cumsum((table.error * table.widths)[::-1])[::-1], 0)
        return np.maximum(-np.diff(np.interp(grid, table.edges, total)), 0.0)

    size = np.abs(m).reshape(len(m), count, fold).mean(2)
    source = np.array([np.convolve(integrals(equation.kernel), row)[:count] for row in size])
    source += [integrals(forcing) / (step * fold) for forcing in equation.forcings]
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
        rtol = self.query.rtol
        is_short = progress.is_gaining & ~(progress.error <= Tolerance(rtol or ENOUGH).allowed(progress.value))
        if is_short.any() and self.cells < (MAX_CELLS if rtol else USUAL_CELLS):
            return Grid(self.query, min(4 * self.cells, MAX_CELLS))
        return None

    def crowded_out(self, points: Array) -> Array:
        u = self.query.u[points]
        return (u < u.max() / 8) & (self._steps(points) > FINEST)


@attrs.frozen
class Lattice(rk.Method):
    """The general solver for claims with many atoms or kinks, such as observed data."""

    name = "lattice"
    kind = "numerical"
    reference = "product integration of the defective renewal equation, with Richardson extrapolation"
    quantities = (*INFINITE_HORIZON, TIME_MOMENT, "finite_ruin")

    def refusal(self, query: rk.Query) -> str | None:
        if len(query.horizon):
            poisson_rate_of(query.model, diffusion=False)
        model = query.model
        if query.quantity == "ruin" and model.waits is not None and not model.volatility and not model.period_claims:
            return None
        query.equations(tabulate=partial(tabulate, count=CELLS))  # which refuses a model that has none
        return no_ladder(query.model)

    def priority(self, query: rk.Query) -> float:
        return 25 if len(query.horizon) and suits(query) else 10

    def solve(self, query: rk.Query) -> rk.Answer:
        if len(query.horizon):
            return finite_ruin(query)
        if query.model.ladder() is None:
            return renewal_ruin(query)
        return refine(Grid(query), len(query.u), Tolerance(query.rtol or USUAL))

    def tabulate(self, equation: rk.Equation, cells: int = CELLS) -> Piecewise:
        """As `Collocation.tabulate`, from so many `cells`, which is a power of 2."""
        if fields.count("cells", cells, low=2**10, high=MAX_CELLS) & (cells - 1):
            raise fields.reject(self, "cells", cells, "a power of 2")
        return tabulate(equation, cells)
