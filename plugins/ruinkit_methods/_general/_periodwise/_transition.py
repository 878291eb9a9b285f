"""One period as a matrix, which acts on a piecewise polynomial that is known by its values at the nodes of a mesh.

On a panel from a to b, `E[p(v - X); a ≤ v - X < b] = p(b) S(v - b) - p(a) S(v - a) - ∫ p'(y) S(v - y) dy`. So only the
survival function S is needed, and an atom is no special case. The integral is exact for the law's table of S.
"""

from functools import cache, cached_property
from typing import NamedTuple

import attrs
import numpy as np
from numpy.polynomial import chebyshev

import ruinkit as rk
from ruinkit.numerics import EPS, Array, Piecewise, rule

from ._problem import TIE, Period

BLOCK = 2**16
"""Cuts that are worked on at a time. More would take more memory, and no less time."""


class Basis(NamedTuple):
    """Chebyshev's points with both ends. Without the ends, a panel that is far wider than a claim would be cut off."""

    nodes: Array
    to_coefficients: Array
    to_slope_coefficients: Array
    to_slopes: Array


@cache
def basis(order: int) -> Basis:
    nodes = chebyshev.chebpts2(order)
    to_coefficients = np.linalg.inv(chebyshev.chebvander(nodes, order - 1))
    derivative = chebyshev.chebder(to_coefficients)
    return Basis(nodes, to_coefficients, derivative, chebyshev.chebvander(nodes, order - 2) @ derivative)


@attrs.frozen(eq=False, slots=False)
class Mesh:
    edges: Array
    order: int

    @property
    def count(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.edges)

    @cached_property
    def nodes(self) -> Array:
        """Panel by panel, so each inner edge comes twice."""
        share = (1 + basis(self.order).nodes) / 2
        return (self.edges[:-1, None] * (1 - share) + self.edges[1:, None] * share).ravel()

    @cached_property
    def is_end(self) -> Array:
        """The nodes that take the limit from the left."""
        return np.arange(len(self.nodes)) % self.order == self.order - 1


def snapped(claims: rk.Law, x: Array, slack: Array, is_from_left: Array) -> Array:
    """Amounts within `slack` of an atom are put on it, or just below it for a limit from the left."""
    atoms = claims.atoms[0]
    if not len(atoms):
        return x
    near = atoms[np.minimum(atoms.searchsorted(x - slack), len(atoms) - 1)]
    return np.where(np.abs(x - near) <= slack, np.where(is_from_left, np.nextafter(near, -1), near), x)


def survival_table(claims: rk.Law, upto: float, length: float, floor: float) -> Piecewise:
    """S as far as `upto`. From where it is below `floor`, one panel of zeros has that for its error."""
    table = claims.sf_table(upto, length)
    tops = np.abs(table.coefficients).sum(0) + table.error
    later = np.maximum.accumulate(tops[::-1])[::-1]
    kept = max(int(np.count_nonzero(later > floor)), 1)
    if kept == len(tops):
        return table
    coefficients = np.pad(table.coefficients[:, :kept], ((0, 0), (0, 1)))
    edges = np.append(table.edges[: kept + 1], table.edges[-1])
    return Piecewise(edges, coefficients, np.append(table.error[:kept], later[kept]))


class Transition(NamedTuple):
    """Each has a row for each node, at which the period starts."""

    kernel: Array
    """The mean of a function at the period's end, from its values at the nodes. Ruin, and all beyond, count as 0."""
    landing: Array
    """The probability of ending in each panel, and last that of ending beyond them."""
    error_within: Array
    """The integral over each panel of the error of S, which the function's slope there multiplies."""
    error_at_edges: Array
    """The error of S at each edge, which the function's jump there multiplies."""


def _integrals(mesh: Mesh, table: Piecewise, x: Array) -> tuple[Array, Array]:
    """For claims `x` that lead to each edge: the integrals over each panel of S times each T_k, and of S's error."""
    rows, size = len(x), len(x) * mesh.count
    cuts = np.hstack([np.maximum(x, 0), table.edges.clip(np.maximum(x[:, -1:], 0), x[:, :1])])
    order = cuts.argsort(1, kind="stable")
    cuts, panels = np.take_along_axis(cuts, order, 1), mesh.count - np.cumsum(order <= mesh.count, 1)
    row, piece = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
    low, width, panel = cuts[row, piece], np.diff(cuts)[row, piece], panels[row, piece]
    own, cell = table.panel(low), row * mesh.count + panel
    error = np.bincount(cell, table.error[own] * width, size).reshape(rows, -1)
    is_live = np.abs(table.coefficients).max(0)[own] > 0
    row, low, width, panel, own, cell = (each[is_live] for each in (row, low, width, panel, own, cell))

    gauss = rule((mesh.order + table.order) // 2 - 1)
    inside, half = width * (1 + gauss.nodes[:, None]) / 2, mesh.widths[panel] / 2
    twice = 2 * (((x[row, panel] - low) - inside) / half - 1)
    before = table(low + inside, own) * (width / (2 * half))
    moments, last = [gauss.weights @ before], before * twice / 2
    for _ in range(mesh.order - 2):
        moments.append(gauss.weights @ last)
        before, last = last, np.subtract(twice * last, before, out=before)
    return np.stack([np.bincount(cell, each, size) for each in moments], 1).reshape(rows, mesh.count, -1), error


def tie_slack(period: Period, mesh: Mesh) -> Array:
    """At each node. It stays far below the distance to the next one."""
    return np.minimum(TIE * period.held(mesh.nodes), 1e-4 * mesh.widths.repeat(mesh.order))


def transition(period: Period, mesh: Mesh, table: Piecewise) -> Transition:
    held, own = period.held(mesh.nodes), basis(mesh.order)
    x = held[:, None] - mesh.edges
    tied = snapped(period.claims, x, tie_slack(period, mesh)[:, None], mesh.is_end[:, None])
    is_reached = tied >= 0
    tail, error_at_edges = np.ones(x.shape), np.zeros(x.shape)
    tail[is_reached], error_at_edges[is_reached] = table(tied[is_reached]), table.error[table.panel(tied[is_reached])]

    blocks = np.array_split(x, len(x) * (len(table.edges) + mesh.count) // BLOCK + 1)
    moments, error_within = map(np.concatenate, zip(*(_integrals(mesh, table, each) for each in blocks), strict=True))
    kernel = -moments @ own.to_slope_coefficients
    kernel[:, :, 0] -= tail[:, :-1] * is_reached[:, :-1]
    kernel[:, :, -1] += tail[:, 1:] * is_reached[:, 1:]
    # The panel that holds v ends there, with S = 1.
    row = np.flatnonzero(~is_reached[:, -1])
    panel = is_reached[row].sum(1) - 1
    position = (2 * x[row, panel] / mesh.widths[panel] - 1).clip(-1, 1)
    kernel[row, panel] += chebyshev.chebvander(position, mesh.order - 1) @ own.to_coefficients
    # Where S is near 1 the three terms cancel, but for the rounding of each position within the panel.
    error_within += 2 * EPS * held[:, None] * tail[:, 1:] * is_reached[:, :-1]
    landing = np.maximum(np.diff(tail, append=1.0), 0.0)
    return Transition(kernel.reshape(len(x), -1), landing, error_within, error_at_edges)
