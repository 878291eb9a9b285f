"""The convolution at each node, as a sum of integrals of one polynomial times another.

At a node u, the lags from 0 to u are cut wherever the kernel or the solution changes panel, and Gauss's rule is
exact on each piece. The many tiny panels near 0 would make many pieces, so they are lumped into a head: the
kernel's wherever the solution is one polynomial across them, and the solution's wherever the kernel is.
"""

from typing import NamedTuple

import numpy as np

from ruinkit.numerics import Array, Piecewise

from ._basis import GAUSS, INSIDE, ORDER, RADAU, basis, extension

CHUNK = 512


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
        self._heads, self._head_error = heads, np.append(0, np.cumsum(kernel.error * kernel.widths))

    def pieces(self, edges: Array, first: int, last: int) -> Pieces:
        """The pieces for the nodes of the panels from `first` up to `last`."""
        lags = self.kernel.edges
        own = np.repeat(np.arange(first, last), ORDER)
        left = edges[own]
        offset = np.outer(edges[first + 1 : last + 1] - edges[first:last], (1 + RADAU.nodes) / 2).ravel()
        u = left + offset
        far = np.minimum(lags.searchsorted(u), len(lags) - 1) - 1
        near = np.minimum(lags.searchsorted(offset, "right") - 1, far)
        head = np.minimum(edges.searchsorted(u - lags[far], "right") - 1, own)

        # One row of cuts per node: 0, the kernel's edges, the solution's edges, and u. Gaps are infinite.
        k = near[:, None] + np.arange((far - near).max() + 1)
        j = own[:, None] - np.arange((own - head).max() + 1)
        of_kernel = np.where(k <= far[:, None], lags.take(k, mode="clip"), np.inf)
        of_solution = np.where(
            j >= head[:, None], left[:, None] - edges.take(j, mode="clip") + offset[:, None], np.inf
        )
        cuts = np.column_stack([0 * u, of_kernel, of_solution, u])
        order = cuts.argsort(1, kind="stable")
        cuts = np.take_along_axis(cuts, order, 1)
        node, place = np.nonzero((cuts[:, 1:] > cuts[:, :-1]) & (cuts[:, 1:] <= u[:, None]))
        crossed = (order > k.shape[1]).cumsum(1)[node, place]
        low, high = cuts[node, place], cuts[node, place + 1]
        panel, lag_panel = own[node] - crossed, near[node] + place - crossed - 1
        in_head, in_lag_head = panel < head[node], lag_panel < near[node]

        panel = np.maximum(panel, 0)
        scale = 2 / (edges[panel + 1] - edges[panel])
        start = (left[node] - edges[panel] + offset[node] - low) * scale - 1
        rows = np.empty((len(node), 2, ORDER))
        for begin in range(0, len(node), CHUNK):
            part = slice(begin, begin + CHUNK)
            index = np.where(in_lag_head[part], lag_panel[part] + 1, lag_panel[part])
            spans = (low[part], high[part] - low[part], start[part], scale[part])
            self._fill(rows[part], *spans, index, in_lag_head[part], in_head[part])
        return Pieces(node, np.where(in_head, 2 * head[node], 2 * panel + 1), rows)

    def _fill(
        self,
        rows: Array,
        low: Array,
        width: Array,
        start: Array,
        scale: Array,
        index: Array,
        lumped: Array,
        old: Array,
    ) -> None:
        """`lumped` marks the pieces that are a head of the kernel, and `old` those that are one of the solution."""
        inside = INSIDE[:, None] * width
        values, error = self.kernel(low + inside, index), self.kernel.error[index]
        weights = np.where(lumped, self._heads[index].T, values * (GAUSS.weights[:, None] / 2 * width))
        table = basis((start - inside * scale).clip(-1, 1))
        rows[:, 0] = np.einsum("bgp,gp->pb", table, weights)
        rows[:, 1] = (GAUSS.weights / 2 @ table * np.where(lumped, self._head_error[index], error * width)).T
        rows[old, 0], rows[old, 1] = values[::-1, old].T, error[old, None]
