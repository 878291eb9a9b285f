"""Bounds on G, F(u, x) and F(u, x, y) from bounds on ψ: Dickson et al. (1995), sections 4 and 6.

Every quantity here is a pair of rows, the lower bound and the upper. `[::-1]` swaps them, as a minus sign needs.
"""

import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array

from ..._shared._grid import floor_ceiling, in_steps, reach_of


class SeverityBounds:
    def __init__(self, ladder: rk.Ladder, query: rk.Query, step: float, on_lattice: Array) -> None:
        self.query, self.step, self.on_lattice, self.defect = query, step, on_lattice, ladder.defect
        self.above = ladder.survival(2 * reach_of(query) + step)
        """ψ(0) - G(0, x)."""
        self.mass = float(self.above(0.0))
        # Summed by parts, each bound holds at most a dozen values of the table, over δ(0).
        self.rounding = 12 * (self.above.error.max() + ladder.relative_error + 4 * EPS) / ladder.defect

    def psi(self, u: Array) -> Array:
        below, above = floor_ceiling(u, self.step)
        return np.array([self.on_lattice[0, above], self.on_lattice[1, below]])

    def deficit(self, u: Array, y: Array) -> Array:
        """(4.5). Off the lattice, the cells of ψ stay where they are and the last is cut short."""
        cells = floor_ceiling(u, self.step)[1]
        offset = (cells - in_steps(u, self.step)) * self.step
        integral = np.zeros((2, len(u)))
        settings, which = np.unique(np.column_stack([offset, y]), axis=0, return_inverse=True)
        for index, (short, width) in enumerate(settings):
            points = np.flatnonzero(which.ravel() == index)
            z = np.maximum(self.step * np.arange(cells[points].max() + 1) - short, 0)
            weights = np.diff(self.above(z + width) - self.above(z))
            for point, count in zip(points, cells[points], strict=True):
                ends = self.on_lattice[0, 1 : count + 1], self.on_lattice[1, :count]
                integral[:, point] = [(each[::-1] * weights[:count]).sum() for each in ends]
        direct = self.above(u) - self.above(u + y)
        return (integral + direct - self.psi(u)[::-1] * (self.mass - self.above(y))) / self.defect

    def prior(self, u: Array, x: Array) -> Array:
        """The paper prints one bound on ψ in both places for u ≥ x. A bound needs one of each."""
        start, share = np.maximum(u - x, 0), self.above(x) / self.defect
        near = (1 + share) * self.psi(u) - share
        return np.where(u <= x, near, self.deficit(start, x) - (1 + share) * (self.psi(start)[::-1] - self.psi(u)))

    def joint(self, u: Array, x: Array, y: Array) -> Array:
        start, first, second = np.maximum(u - x, 0), self.mass - self.above(x), self.mass - self.above(x + y)
        near = (1 - self.psi(u)) * (first - second) / self.defect
        gap = self.psi(start) - self.psi(u)[::-1]
        far = (
            self.deficit(start, x) - self.deficit(start, x + y)[::-1] + (first * gap - second * gap[::-1]) / self.defect
        )
        return self.deficit(u, y) + np.where(u <= x, near, far)

    def solve(self) -> tuple[Array, Array]:
        query = self.query
        if not len(query.x):
            lower, upper = self.deficit(query.u, query.y)
        else:
            lower, upper = self.joint(query.u, query.x, query.y) if len(query.y) else self.prior(query.u, query.x)
        return lower - self.rounding, upper + self.rounding
