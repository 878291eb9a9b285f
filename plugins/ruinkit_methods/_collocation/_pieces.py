"""The convolution at each node, as a sum of integrals of one polynomial times another.

At a node u, the lags from 0 to u are cut wherever the kernel or the solution changes panel, and Gauss's rule is
exact on each piece. The many tiny panels near 0 would make many pieces, so they are lumped into a head: the
kernel's wherever the solution is one polynomial across them, and the solution's wherever the kernel is.
"""

from typing import NamedTuple

import numpy as np

from ruinkit.numerics import Array, Piecewise

from ._basis import GAUSS, INSIDE, NODES, ORDER, RADAU, extension

CHUNK = 768
SHARES = GAUSS.weights / 2
MEANS = SHARES @ GAUSS.to_values
POINTS = np.append(INSIDE, [0.21, 0.79])[:, None]
"""Gauss's nodes for the kernel, and two nodes for its error."""
SUMS = np.array([[1.0] * ORDER + [0.0, 0.0], [0.0] * ORDER + [0.5, 0.5]])


class Pieces(NamedTuple):
    """Pieces in order of their nodes. A piece's integral is its row times its slot of the solution."""

    node: Array
    slot: Array
    """2 j for the solution's head on `[0, edges[j]]`, and 2 j + 1 for its coefficients on panel j."""
    rows: Array
    """For each piece, the row for the kernel and the row for the kernel's error."""


class Convolution:
    def __init__(self, kernel: Piecewise) -> None:
        self.kernel = kernel
        edges, count = kernel.edges, len(kernel.error)
        state = np.zeros((count + 1, 2 * ORDER))
        state[:-1, ORDER : ORDER + kernel.order] = (kernel.coefficients * kernel.widths).T
        for j, ratio in enumerate((edges[:-1] / edges[1:]).tolist()):
            state[j + 1, :ORDER] = extension(ratio) @ state[j]
        heads = state[:, :ORDER]
        # Rounding would otherwise drift in the mass, to which a small loading makes the solution most sensitive.
        heads += np.outer(np.append(0, kernel.integrals().cumsum()) - heads.sum(1), np.eye(ORDER)[0])
        whole = SHARES[:, None] * (GAUSS.to_values @ state[:-1, ORDER:].T)
        self._weights = np.hstack([whole, heads.T])
        self._head_error = np.append(0, np.cumsum(kernel.error * kernel.widths))

    def pieces(self, edges: Array, first: int, last: int) -> Pieces:
        """The pieces for the nodes of the panels from `first` up to `last`."""
        lags = self.kernel.edges
        own = np.repeat(np.arange(first, last), NODES)
        left = edges[own]
        offset = np.outer(edges[first + 1 : last + 1] - edges[first:last], (1 + RADAU.nodes[1:]) / 2).ravel()
        u = left + offset
        far = np.minimum(lags.searchsorted(u), len(lags) - 1) - 1
        near = np.minimum(lags.searchsorted(offset, "right") - 1, far)
        head = np.minimum(edges.searchsorted(u - lags[far], "right") - 1, own)
        while (astride := left - edges[head] + offset < lags[far]).any():  # by a rounding error
            head -= astride

        # One row of cuts per node: 0, the kernel's edges, the solution's edges, and u. Gaps are infinite.
        k = near[:, None] + np.arange((far - near).max() + 1)
        j = own[:, None] - np.arange((own - head).max() + 1)
        of_kernel = np.where(k <= far[:, None], lags.take(k, mode="clip"), np.inf)
        of_solution = np.where(j >= head[:, None], left[:, None] - edges.take(j, mode="clip") + offset[:, None], np.inf)
        cuts = np.column_stack([0 * u, of_kernel, of_solution, u])
        order = cuts.argsort(1, kind="stable")
        cuts = np.take_along_axis(cuts, order, 1)
        node, place = np.nonzero((cuts[:, 1:] > cuts[:, :-1]) & (cuts[:, 1:] <= u[:, None]))
        crossed = (order > k.shape[1]).cumsum(1)[node, place]
        low, high = cuts[node, place], cuts[node, place + 1]
        panel, lag_panel = own[node] - crossed, near[node] + place - crossed - 1
        in_head, in_lag_head = panel < head[node], lag_panel < near[node]

        lag_panel, panel, width = lag_panel + in_lag_head, np.maximum(panel, 0), high - low
        error = np.where(in_lag_head, self._head_error[lag_panel], self.kernel.error[lag_panel] * width)

        # A piece that fills a panel of the kernel, or of the solution, needs no polynomial evaluated.
        weights = self._weights.take(lag_panel + in_lag_head * len(self.kernel.error), 1)
        cut = np.flatnonzero(~in_lag_head & ((low != lags[lag_panel]) | (high != lags[lag_panel + 1])))
        weights[:, cut] = self._partial(lag_panel[cut], low[cut], width[cut])
        rows = np.empty((len(node), 2, ORDER))
        rows[:, 0], rows[:, 1] = weights.T @ GAUSS.to_values[::-1], error[:, None] * MEANS
        span = width[in_head, None]
        rows[in_head, 0] = weights[::-1, in_head].T / (span * SHARES)
        rows[in_head, 1] = error[in_head, None] / span
        top, bottom = (left[node] - edges[panel + side] + offset[node] for side in (0, 1))
        cut = np.flatnonzero(~in_head & ((high != top) | (low != bottom) | in_lag_head))
        scale = 2 / (edges[panel[cut] + 1] - edges[panel[cut]])
        rows[cut] = _against_basis(weights.take(cut, 1), error[cut], (top - low)[cut] * scale - 1, width[cut] * scale)
        return Pieces(node, np.where(in_head, 2 * head[node], 2 * panel + 1), rows)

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
