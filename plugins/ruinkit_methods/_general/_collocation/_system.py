"""The march for a system of renewal equations, whose kernel is a matrix. Its columns are the entries of one solution.

Where a convolution is cut depends only on the meshes, which all entries of the kernel share. So each piece is one
bilinear form of the kernel's weights and the solution's coefficients, and it serves them all.
"""

from typing import NamedTuple

import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array

from ..._shared._markov import form_of
from ._basis import NODES, ORDER, RADAU
from ._march import March, solve_panel
from ._pieces import Convolution


class OnAllEntries(NamedTuple):
    """A matrix that acts on the coefficients of all entries at once."""

    matrix: Array

    def __matmul__(self, columns: Array) -> Array:
        return (self.matrix @ columns.ravel()).reshape(columns.shape)


class SystemMarch(March):
    batch = 8
    """No work is shared between panels, so a short batch wastes less when some of them are split."""

    def __init__(self, equation: rk.Equation) -> None:
        super().__init__(equation)
        entries = [[Convolution(kernel, self.edges[1]) for kernel in row] for row in equation.kernels]
        self.convolution = entries[0][0]
        self.sources = np.array([[each.sources for each in row] for row in entries]).transpose(2, 0, 3, 1).copy()
        """By source, row of the kernel, weight, and column of the kernel."""

    def _convolved(self, index: int) -> tuple[Array, Array]:
        """The `history` of a panel, and the convolution over the panel itself for the kernel and for its error."""
        forms, count = self.convolution.forms(self.edges, index), self.count
        kernels, is_own = self.sources[forms.source], forms.slot == 2 * index + 1
        against = forms.matrices @ self.slots[forms.slot]
        terms = np.zeros((len(kernels), 2, 2 * count))
        flat = kernels[:, :, :ORDER].reshape(len(kernels), count, -1)
        for part in (slice(count), slice(count, None)):
            terms[:, 0, part] = (flat @ against[:, :ORDER, part].reshape(len(kernels), -1, 1))[..., 0]
        terms[:, 1, :count] = (kernels[:, :, ORDER] @ np.abs(against[:, ORDER, :count, None]))[..., 0]
        history = np.zeros((ORDER, 2, 2 * count))
        history[0, 0] = self.at_right[index - 1] if index else 0.0
        history[1:] = np.add.reduceat(terms, forms.node.searchsorted(np.arange(NODES)))

        own, starts = np.zeros((2, ORDER, count, ORDER, count)), forms.node[is_own].searchsorted(np.arange(NODES))
        kernels, matrices = kernels[is_own], forms.matrices[is_own, None].mT
        for kind, part in enumerate((slice(ORDER), slice(ORDER, None))):
            own[kind, 1:] = np.add.reduceat(matrices[..., part] @ kernels[:, :, part], starts)
        return history, own.reshape(2, ORDER * count, -1)

    def _advance(self, first: int, last: int) -> None:
        z, z_error = self._at_nodes(self.equation.forcings, first, last)
        left_side = np.kron(RADAU.to_values, np.eye(self.count))
        self._make_room(first, last)
        for i in range(last - first):
            history, own = self._convolved(first + i)
            inverse = OnAllEntries(np.linalg.inv(left_side - own[0]))
            panel = solve_panel(inverse, OnAllEntries(own[1]), z[i], z_error[i], history, np.array([4 * EPS, 0]))
            self._store(first + i, panel, z[i, -1], np.ones(1))


def ruin_in_regimes(query: rk.Query) -> rk.Answer:
    form, (value, error) = form_of(query.model), np.empty((2, len(query.u)))
    for (delta,), points in query.groups("delta") if len(query.delta) else [((0.0,), np.arange(len(query.u)))]:
        u = query.u[points]
        march = SystemMarch(form.equation(float(u.max()), delta, query.cause).tilted())
        march.run()
        by_kind = [curve.never_regaining(u) for curve in march.curves()]
        value[points], error[points] = np.tensordot(form.initial, by_kind, 1)
    return rk.Answer(value, error)
