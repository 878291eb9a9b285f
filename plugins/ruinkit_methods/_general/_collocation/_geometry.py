"""Where the convolution at each node is cut into pieces, on each of which both factors are polynomials.

At a node u, the lags from 0 to u are cut wherever the kernel or the solution changes panel. The many tiny panels
near 0 would make many pieces, so they are lumped into a head: the kernel's wherever the solution is one polynomial
across them, and the solution's wherever the kernel is.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ruinkit.numerics import Array

from ._basis import GAUSS, INSIDE, NODES, ORDER, RADAU, SHARES

DEPTH = 9
"""No piece of a panel's nodes feels an edge that is more than so many halvings below it."""
CHUNK = 128
"""Pieces whose forms are computed at a time, so that the work stays in the processor's cache."""


class Cuts(NamedTuple):
    """Pieces in order of their nodes. Each covers the lags from `low` to `high`."""

    node: Array
    slot: Array
    """2 j for the solution's head on `[0, edges[j]]`, and 2 j + 1 for its coefficients on panel j."""
    source: Array
    """The same for the kernel."""
    low: Array
    high: Array
    top: Array
    """The lag of the left edge of the solution's panel."""
    bottom: Array
    """The lag of its right edge."""


def cut(edges: Array, lags: Array, panels: Array) -> Cuts:
    """The pieces for the nodes of some `panels` of the solution, where the kernel has the edges `lags`."""
    own = np.repeat(panels, NODES)
    left, offset = edges[own], np.outer(edges[panels + 1] - edges[panels], (1 + RADAU.nodes[1:]) / 2).ravel()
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
    panel, lag_panel = own[node] - crossed, near[node] + place - crossed - 1
    slot, source = 2 * panel + 1 + (panel < head[node]), 2 * lag_panel + 1 + (lag_panel < near[node])
    top, bottom = (left[node] - edges[panel + side] + offset[node] for side in (0, 1))
    return Cuts(own[node] * NODES + node % NODES, slot, source, cuts[node, place], cuts[node, place + 1], top, bottom)


class Forms(NamedTuple):
    """The pieces of one panel, as bilinear forms that serve any kernel. Its nodes are counted from 0."""

    node: Array
    slot: Array
    source: Array
    matrices: Array
    """For each piece: from its source's weights, and then its error, to its two rows."""
    in_head: Array


@cache
def template(below: int) -> Forms:
    """For a panel that ends at 2, with so many `below` it, where both meshes double. Any such panel is a rescaling.

    Slots and sources are counted from the panel's own.
    """
    edges, lags = (np.append(0, 2.0 ** np.arange(1 - count, 2)) for count in (below, DEPTH + 1))
    node, slot, source, matrices, in_head = forms_of(edges, lags, below)
    return Forms(node, slot - 2 * below, source - 2 * (DEPTH + 1), matrices, in_head)


def _polynomials(x: Array) -> Array:
    """Chebyshev's, along a last axis. NumPy leaves that axis strided, which makes products with it slow."""
    return np.ascontiguousarray(chebyshev.chebvander(x.clip(-1, 1), ORDER - 1))


def _matrices(lags: Array, pieces: Cuts) -> Array:
    _, slot, source, low, high, top, bottom = pieces
    x, lumped, in_head = low[:, None] + np.outer(high - low, INSIDE), source % 2 == 0, slot % 2 == 0
    start, width = lags[source // 2, None], np.diff(lags)[source // 2, None]
    with np.errstate(all="ignore"):  # a head has no panel of its own
        basis = _polynomials(2 * (top[:, None] - x) / (top - bottom)[:, None] - 1)
    basis[in_head] = np.eye(ORDER)[::-1] / (SHARES * (high - low)[in_head, None, None])
    weighted = basis * np.outer(np.where(lumped, 1.0, (high - low) / width[:, 0]), SHARES)[:, :, None]
    lagrange = _polynomials(2 * (x - start) / width - 1) @ (GAUSS.to_coefficients / SHARES)
    matrices = np.concatenate([lagrange.mT @ weighted, weighted.sum(1, keepdims=True)], axis=1)
    matrices[lumped, :ORDER] = basis[lumped]
    return matrices


def forms_of(edges: Array, lags: Array, panel: int) -> Forms:
    pieces = cut(edges, lags, np.array([panel]))
    parts = (Cuts(*(each[first : first + CHUNK] for each in pieces)) for first in range(0, len(pieces.node), CHUNK))
    matrices = np.concatenate([_matrices(lags, part) for part in parts])
    return Forms(pieces.node - panel * NODES, pieces.slot, pieces.source, matrices, pieces.slot % 2 == 0)
