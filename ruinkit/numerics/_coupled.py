"""Several functions on one mesh, and their damped integrals where the damping is a matrix."""

from typing import Self

import attrs
import numpy as np
from scipy import linalg

from ._adapt import RTOL, SPARE_PANELS, local_scale, subdivide, tolerance
from ._arrays import EPS, Array
from ._chebyshev import end_values
from ._damped import legendre_tables, march
from ._piecewise import Piecewise


@attrs.frozen(eq=False)
class Coupled:
    """As `Piecewise`, with a first axis for the functions."""

    edges: Array
    coefficients: Array
    error: Array

    @classmethod
    def of(cls, table: Piecewise, factors: Array) -> Self:
        """One function times each of the `factors`."""
        return cls(table.edges, np.multiply.outer(factors, table.coefficients), np.outer(np.abs(factors), table.error))

    def tables(self) -> tuple[Piecewise, ...]:
        return tuple(Piecewise(self.edges, *each) for each in zip(self.coefficients, self.error, strict=True))

    def at_zero(self) -> Array:
        return end_values(self.coefficients[:, :, 0].T)[0]

    def on(self, edges: Array) -> Self:
        if np.array_equal(edges, self.edges):
            return self
        moved = [each.on(edges) for each in self.tables()]
        return type(self)(
            edges, np.array([each.coefficients for each in moved]), np.array([each.error for each in moved])
        )

    def upto(self, end: float) -> Self:
        return self.on(np.append(self.edges[self.edges < end], end))

    def __add__(self, other: Self) -> Self:
        edges = np.union1d(self.edges, other.edges)
        one, two = self.on(edges), other.on(edges)
        return type(self)(edges, one.coefficients + two.coefficients, one.error + two.error)

    def mixed(self, matrix: Array) -> Self:
        """The matrix times the vector of functions."""
        error = np.abs(matrix) @ (self.error + EPS * np.abs(self.coefficients[:, 0]))
        return type(self)(self.edges, np.tensordot(matrix, self.coefficients, 1), error)

    def blurred(self, share: Array | float) -> Self:
        """With this share of the largest function added to the error of each."""
        return attrs.evolve(self, error=self.error + share * np.abs(self.coefficients).sum(1).max(0))


def _substituted(g: Array, widths: Array, triangle: Array, start: Array | None) -> tuple[Array, Array, Array]:
    """`march` for `y' = g - triangle y`, from the last function to the first. g has them on a first axis."""
    y, at_edges = np.zeros(g.shape, complex), np.zeros((len(g), len(widths) + 1), complex)
    carried = np.zeros(len(widths))
    for k in reversed(range(len(g))):
        source = g[k] - np.tensordot(triangle[k, k + 1 :], y[k + 1 :], 1)
        y[k], (at_edges[k], _), own = march(source, widths, triangle[k, k], None if start is None else start[k])
        carried = np.maximum(carried, own)
    return y, at_edges, carried


def coupled_integrals(g: Coupled, matrix: Array, length: float, start: Array | None = None) -> Coupled:
    """`∫₀^∞ exp(-matrix t) g(x + t) dt`, or given a `start`, the solution of `y' = g - matrix y` from it at 0.

    The matrix is made triangular by a unitary change of basis, so it need have no eigenvectors. The error is relative
    to the largest of the functions. Without `start`, g must reach far enough for the damping to forget its last edge.
    """
    order, forward = g.coefficients.shape[1], start is not None
    (to_chebyshev, to_legendre, _), (triangle, basis) = legendre_tables(order), linalg.schur(matrix, "complex")
    way, mirror = slice(None, None, 1 if forward else -1), (1.0 if forward else -1.0) ** np.arange(order)
    inflow = None if start is None else np.outer(basis.conj().T @ start, [1, 0])
    budget = len(g.edges) + 10 * SPARE_PANELS // len(matrix)
    while True:
        # The error of g rides along as a second function.
        source = np.zeros((len(matrix), 2, len(g.edges) - 1, order), g.coefficients.dtype)
        source[:, 0], source[:, 1, :, 0] = (to_legendre @ g.coefficients).mT[:, way] * mirror, g.error[:, way]
        y, at_edges, carried = _substituted(
            np.tensordot(basis.conj().T, source, 1), np.diff(g.edges)[way], triangle, inflow
        )
        y, at_edges = np.tensordot(basis, y, 1), basis @ at_edges
        miss = np.abs(y[:, 0] @ (-1.0) ** np.arange(order) - at_edges[:, :-1]).max(0)[way]
        series, inherited = to_chebyshev @ (y[:, 0, way] * mirror).mT, np.abs(y[:, 1, way]).sum(2)
        error = np.maximum(miss, np.abs(series[:, -2:]).sum(1).max(0))
        ends, sizes = np.abs(at_edges).max(0)[way], np.abs(series).max(0)
        top = np.maximum(np.maximum(ends[:-1], ends[1:]), sizes[0])
        scale = local_scale(g.edges, top, np.minimum(ends[:-1], ends[1:]), length)
        excess = error / (tolerance(g.edges, sizes, scale, length, RTOL) + 4 * inherited.max(0))
        edges = subdivide(g.edges, excess)[0] if excess.max() > 1 else g.edges
        if len(edges) == len(g.edges) or len(edges) > budget:
            rounding = 2 * EPS * np.sqrt(len(matrix)) * top + carried[way]
            return Coupled(g.edges, series if np.iscomplexobj(matrix) else series.real, inherited + error + rounding)
        g = g.on(edges)
