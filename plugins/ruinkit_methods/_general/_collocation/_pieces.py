"""The convolution at each node, as a sum of integrals of one polynomial times another. Gauss's rule is exact."""

from typing import NamedTuple

import numpy as np

from ruinkit.numerics import Array, Piecewise

from ._basis import GAUSS, INSIDE, NODES, ORDER, SHARES, extension
from ._geometry import DEPTH, Forms, cut, forms_of, template

CHUNK = 512
MEANS = SHARES @ GAUSS.to_values
POINTS = np.append(INSIDE, [0.21, 0.79])[:, None]
"""Gauss's nodes for the kernel, and two nodes for its error."""
SUMS = np.array([[1.0] * ORDER + [0.0, 0.0], [0.0] * ORDER + [0.5, 0.5]])


class Pieces(NamedTuple):
    """Pieces in order of their nodes. A piece's integral is its row times its slot of the solution."""

    node: Array
    slot: Array
    rows: Array
    """For each piece, the row for the kernel and the row for the kernel's error."""


def _doublings(edges: Array) -> Array:
    """For each edge, how many times in a row the edges have doubled to reach it."""
    index = np.arange(len(edges))
    return index - np.maximum.accumulate(np.where(edges != 2 * np.append(1, edges[:-1]), index, 0))


class Convolution:
    def __init__(self, kernel: Piecewise, first_edge: float) -> None:
        count = max(int(np.log2(kernel.edges[1] / first_edge)) + DEPTH + 1, 0)
        self.kernel = kernel = kernel.on(np.insert(kernel.edges, 1, np.ldexp(kernel.edges[1], np.arange(-count, 0))))
        edges, self._doubled = kernel.edges, _doublings(kernel.edges)
        state = np.zeros((len(edges), 2 * ORDER))
        state[:-1, ORDER : ORDER + kernel.order] = (kernel.coefficients * kernel.widths).T
        for j, ratio in enumerate((edges[:-1] / edges[1:]).tolist()):
            state[j + 1, :ORDER] = extension(ratio) @ state[j]
        # For each source: its Gauss weights, and then the integral of its error.
        self.sources = np.zeros((2 * len(edges), ORDER + 1))
        heads, panels = self.sources[::2], self.sources[1::2]
        heads[:, :ORDER], panels[:, :ORDER] = state[:, :ORDER], state[:, ORDER:] @ GAUSS.to_values.T * SHARES
        panels[:-1, ORDER] = kernel.error * kernel.widths
        heads[1:, ORDER] = panels[:-1, ORDER].cumsum()
        # Rounding would otherwise drift in the mass, to which a small loading makes the solution most sensitive.
        heads[1:, 0] += panels[:-1, :ORDER].sum(1).cumsum() - heads[1:, :ORDER].sum(1)

    def _matching(self, edges: Array, panels: Array) -> tuple[Array, Array, Array]:
        """Whether each panel has a template, that template's depth, and the kernel's edge at the panel's end."""
        lags, ends = self.kernel.edges, edges[panels + 1]
        below, match = np.minimum(panels, DEPTH + 1), np.minimum(lags.searchsorted(ends), len(lags) - 1)
        regular = (lags[match] == ends) & (self._doubled[match] > DEPTH) & (_doublings(edges)[panels + 1] >= below)
        return regular, below, match

    def forms(self, edges: Array, panel: int) -> Forms:
        """One panel's pieces, for any kernel on this mesh."""
        (regular,), (below,), (match,) = self._matching(edges, np.array([panel]))
        if not regular:
            return forms_of(edges, self.kernel.edges, panel)
        node, slot, source, matrices, in_head = template(int(below))
        matrices = matrices * np.where(in_head, 2 / edges[panel + 1], 1.0)[:, None, None]
        return Forms(node, slot + 2 * panel, source + 2 * (match - 1), matrices, in_head)

    def pieces(self, edges: Array, first: int, last: int) -> Pieces:
        """The pieces for the nodes of the panels from `first` up to `last`. Nodes are counted from 0."""
        panels, ends = np.arange(first, last), edges[first + 1 : last + 1]
        regular, below, match = self._matching(edges, panels)
        found = []
        for depth in dict.fromkeys(below[regular].tolist()):
            alike = regular & (below == depth)
            found.append(self._rescaled(depth, panels[alike, None], match[alike, None], ends[alike, None]))
        if not regular.all():
            found.append(self._general(edges, panels[~regular]))
        node, slot, rows = map(np.concatenate, zip(*found, strict=True))
        order = slice(None) if (node[1:] >= node[:-1]).all() else node.argsort(kind="stable")
        return Pieces(node[order] - first * NODES, slot[order], rows[order])

    def _rescaled(self, depth: int, panels: Array, match: Array, ends: Array) -> Pieces:
        """For a column of panels that share a template. `match` is the kernel's edge at each one's end."""
        node, slot, source, matrices, in_head = template(depth)
        sources, rows = self.sources.take(source + 2 * (match - 1), 0), np.empty((len(panels), len(node), 2, ORDER))
        sources *= np.where(in_head, 2 / ends, 1.0)[:, :, None]
        np.matmul(sources[:, :, :ORDER].swapaxes(0, 1), matrices[:, :ORDER], out=rows[:, :, 0].swapaxes(0, 1))
        np.multiply(sources[:, :, ORDER:], matrices[:, ORDER], out=rows[:, :, 1])
        return Pieces((node + panels * NODES).ravel(), (slot + 2 * panels).ravel(), rows.reshape(-1, 2, ORDER))

    def _general(self, edges: Array, panels: Array) -> Pieces:
        lags = self.kernel.edges
        node, slot, source, low, high, top, bottom = cut(edges, lags, panels)
        panel, lumped, in_head, width = source // 2, source % 2 == 0, slot % 2 == 0, high - low
        weights = self.sources[:, :ORDER].T.take(source, 1)
        error = np.where(lumped, self.sources[source, ORDER], self.kernel.error[panel] * width)
        # A piece that fills a panel of the kernel, or of the solution, needs no polynomial evaluated.
        part = np.flatnonzero(~lumped & ((low != lags[panel]) | (high != lags[panel + 1])))
        weights[:, part] = self._partial(panel[part], low[part], width[part])
        rows = np.empty((len(node), 2, ORDER))
        rows[:, 0], rows[:, 1] = weights.T @ GAUSS.to_values[::-1], error[:, None] * MEANS
        span = width[in_head, None]
        rows[in_head, 0], rows[in_head, 1] = weights[::-1, in_head].T / (span * SHARES), error[in_head, None] / span
        part = np.flatnonzero(~in_head & ((high != top) | (low != bottom) | lumped))
        scale = 2 / np.diff(edges)[slot[part] // 2]
        rows[part] = _against_basis(
            weights.take(part, 1), error[part], (top - low)[part] * scale - 1, width[part] * scale
        )
        return Pieces(node, slot, rows)

    def _partial(self, panel: Array, low: Array, width: Array) -> Array:
        """Gauss weights times the kernel, on parts of its panels."""
        values = np.empty((ORDER, len(panel)))
        for begin in range(0, len(panel), CHUNK):
            part = slice(begin, begin + CHUNK)
            values[:, part] = self.kernel(low[part] + INSIDE[:, None] * width[part], panel[part])
        return values * (SHARES[:, None] * width)


def _against_basis(weights: Array, error: Array, start: Array, span: Array) -> Array:
    """Sum the weights, and average the error, against each Chebyshev polynomial from `start` down by `span`."""
    rows = np.empty((ORDER, 2, len(start)))
    for begin in range(0, len(start), CHUNK):
        part = slice(begin, begin + CHUNK)
        twice = 2 * (start[part] - POINTS * span[part]).clip(-1, 1)
        before = np.vstack([weights[:, part], error[part], error[part]])
        last, spare = before * twice / 2, np.empty_like(before)
        for row in rows:
            np.matmul(SUMS, before, out=row[:, part])
            np.multiply(twice, last, out=spare)
            spare -= before
            before, last, spare = last, spare, before
    return rows.T
