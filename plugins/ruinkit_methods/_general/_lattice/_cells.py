"""An equation on uniform grids, and how far those are refined."""

from typing import NamedTuple

import numpy as np

import ruinkit as rk
from ruinkit.numerics import Array, Piecewise

from ..._shared._refinement import Progress, Tolerance
from ..._shared._richardson import interpolate

CELLS, USUAL_CELLS, MAX_CELLS = 2**14, 2**18, 2**21
"""The first grid, the finest by default, and the finest under `rtol`."""
GRIDS = 4
MARGIN = 32
"""Cells past the largest u, so that interpolation there is not one-sided."""
USUAL, ENOUGH = 1e-8, 1e-6
"""Without `rtol`: the relative errors at which small u need no grid of their own, and large u no more cells."""
FINEST, COARSE = 1e-9, 1 / 16
"""Steps in typical claims: one that is never worth shortening, and one that does not resolve the claims."""


def on_finest(values: Array, level: int, at_edges: bool = False) -> Array:
    """From the centres of cells, or their edges, to those of their halves, `level` times over."""
    for _ in range(level):
        halves = np.arange(2 * len(values)) / 2
        values = interpolate(values, halves[:-1] if at_edges else halves - 0.25)
    return values


def coarser(means: Array) -> Array:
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
        moment = coarser(self.moment) + self.mass[1::2] / 2
        return Cells(2 * coarser(self.mass), moment, coarser(self.forcings), coarser(self.tail))


def cells_of(equation: rk.Equation, tail: Piecewise, count: int) -> Cells:
    step = equation.upto / count
    mass, moment = equation.kernel.cell_moments(step, count, 2) * step
    # The mean of the tail over a cell is its value at the right edge plus the cell's first moment.
    at_right = np.append(np.cumsum(mass[:0:-1], dtype=np.longdouble)[::-1], 0).astype(float)
    forcings = np.array([forcing.cell_moments(step, count, 1)[0] for forcing in equation.forcings])
    return Cells(mass, moment, forcings, at_right + moment + float(tail(equation.upto)))


def more_cells(cells: int, progress: Progress, rtol: float | None) -> int | None:
    """Those of the next pass, or None if it would cost too much or gain nothing."""
    is_short = progress.is_gaining & ~(progress.error <= Tolerance(rtol or ENOUGH).allowed(progress.value))
    if is_short.any() and cells < (MAX_CELLS if rtol else USUAL_CELLS):
        return min(4 * cells, MAX_CELLS)
    return None


def error_integrals(table: Piecewise, edges: Array) -> Array:
    """Of a table's error, between each two edges."""
    above = np.append(np.cumsum((table.error * table.widths)[::-1])[::-1], 0)
    return np.maximum(-np.diff(np.interp(edges, table.edges, above)), 0.0)
