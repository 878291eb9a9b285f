"""March from u = 0, refining panels until the solution is resolved, and carry its error along.

The error obeys the same renewal equation as the solution. Its forcing term is the rounding, and the errors of
the kernel and of z. Each panel's truncation error is added to it, and so is passed on to later panels.
"""

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, TINY, Array, Piecewise, local_scale, subdivide

from ._basis import NODES, ORDER, RADAU, extension
from ._mesh import initial_edges
from ._pieces import Convolution

TOLERANCE = 1e-12
BATCH = 40
"""Panels whose integrals are prepared at once."""
MAX_PANELS = 500
"""Refinement stops here. What is left unresolved shows in the error."""


@attrs.frozen(eq=False)
class Curve:
    """One solution. Its error is `table.error` plus `relative` times its size, on each panel."""

    table: Piecewise
    relative: Array
    tilt: float

    def __call__(self, u: Array) -> tuple[Array, Array]:
        within = np.minimum(u, self.table.edges[-1])
        panel = self.table.edges[1:-1].searchsorted(within)
        value = self.table(within, panel)
        error = self.table.error[panel] + self.relative[panel] * np.abs(value)
        if not self.tilt:
            return value, error + TINY
        error += np.where(u > within, 1, EPS * self.tilt * within) * np.abs(value)
        return value * np.exp(-self.tilt * u), error * np.exp(-self.tilt * within) + TINY


class March:
    def __init__(self, equation: rk.Equation) -> None:
        self.equation, self.count = equation, len(equation.forcings)
        self.edges = initial_edges(equation, TOLERANCE)
        self.convolution = Convolution(equation.kernel, self.edges[1])
        # Slots as in `Cuts`. The first columns hold the solutions, and the rest their errors.
        self.slots = np.zeros((1, ORDER, 2 * self.count))
        self.noise, self.at_right = np.zeros((0, self.count)), np.zeros((0, 2 * self.count))

    def run(self) -> None:
        done = 0
        while done < len(self.edges) - 1:
            last = min(done + BATCH, len(self.edges) - 1)
            self._advance(done, last)
            excess = np.zeros(len(self.edges) - 1)
            excess[done:last] = self._excess(last)[done:]
            done = last
            if excess.max() > 1 and len(self.edges) < MAX_PANELS:
                excess[np.argsort(-excess)[(MAX_PANELS - len(self.edges)) // 8 + 1 :]] = 0
                self.edges, parent = subdivide(self.edges, excess)
                done = min(int(np.flatnonzero(np.diff(parent) == 0).min(initial=last)), last)

    def _forcing(self, first: int, last: int) -> tuple[Array, Array]:
        """z and its error, by panel, node and column."""
        edges = self.edges[first : last + 1]
        u = edges[:-1, None] + np.outer(np.diff(edges), (1 + RADAU.nodes) / 2)
        u[:, -1] = edges[1:]
        values, errors = np.empty((2, *u.shape, self.count))
        for column, forcing in enumerate(self.equation.forcings):
            panel = forcing.edges[1:-1].searchsorted(u)
            panel[:, 0] = forcing.panel(edges[:-1])
            values[..., column] = forcing(u.ravel(), panel.ravel()).reshape(u.shape)
            errors[..., column] = forcing.error[panel]
        return values, errors

    def _advance(self, first: int, last: int) -> None:
        edges, count, size = self.edges, self.count, last - first
        node, slot, rows = self.convolution.pieces(edges, first, last)
        z, z_error = self._forcing(first, last)
        starts = node.searchsorted(np.arange(size * NODES + 1))
        mine = slot == 2 * (node // NODES + first) + 1
        own = np.zeros((size, ORDER, 2, ORDER))
        sums = np.add.reduceat(rows[mine], node[mine].searchsorted(np.arange(size * NODES)))
        own[:, 1:] = sums.reshape(size, NODES, 2, ORDER)
        inverse = np.linalg.inv(RADAU.to_values - own[:, :, 0])

        slots = np.concatenate([self.slots[: 2 * first + 1], np.zeros((2 * size, ORDER, 2 * count))])
        noise, at_right = np.empty((size, count)), np.empty((size, 2 * count))
        history = np.zeros((ORDER, 2, 2 * count))
        history[0, 0] = self.at_right[first - 1] if first else 0.0
        for i in range(size):
            j, bounds = first + i, starts[i * NODES : (i + 1) * NODES + 1]
            part, here = slice(bounds[0], bounds[-1]), slots[2 * j + 1]
            history[1:] = np.add.reduceat(rows[part] @ slots[slot[part]], bounds[:-1] - bounds[0])
            m = inverse[i] @ (z[i] + history[:, 0, :count])
            rounding = 4 * EPS * np.abs(RADAU.to_values @ m)
            fresh = inverse[i] @ (z_error[i] + np.abs(history[:, 1, :count] + own[i, :, 1] @ m) + rounding)
            here[:, :count], here[:, count:] = m, fresh + inverse[i] @ np.abs(history[:, 0, count:])
            here[0, count:] += np.abs(m[-1]) + np.abs(m[-2])
            noise[i], at_right[i] = fresh[0], here.sum(0)
            at_right[i, :count] -= z[i, -1]  # m - z is continuous
            history[0, 0] = at_right[i]
            head = extension(float(edges[j] / edges[j + 1]))
            slots[2 * j + 2] = head[:, :ORDER] @ slots[2 * j] + head[:, ORDER:] @ here * (edges[j + 1] - edges[j])
        self.slots, self.noise = slots, np.concatenate([self.noise[:first], np.abs(noise)])
        self.at_right = np.concatenate([self.at_right[:first], at_right])

    def _trailing(self, start: int, stop: int | None = None) -> Array:
        return np.abs(self.slots[1::2, start:stop, : self.count]).sum(1)

    def _excess(self, last: int) -> Array:
        """Each panel's truncation error over what is allowed, for the worst column."""
        edges, length = self.edges[: last + 1], self.equation.length
        size = np.abs(RADAU.to_values @ self.slots[1::2, :, : self.count])
        top, bottom = size.max(1), size.min(1)
        scale = np.column_stack([local_scale(edges, *pair, length) for pair in zip(top.T, bottom.T, strict=True)])
        slope = 8 * EPS * (edges[1:] / np.diff(edges))[:, None] * np.abs(self.slots[1::2, 1, : self.count])
        allowed = (TOLERANCE + self.noise / (size.mean(1) + TINY)) * scale + slope + 1e-280
        return (self._trailing(-2) / allowed).max(1)

    def curves(self) -> list[Curve]:
        panels = self.slots[1::2]
        size, carried = np.split(np.abs(RADAU.to_values @ panels), 2, axis=2)
        truncation, last = self._trailing(-2), self._trailing(-4)
        # After a kink that no edge meets, the coefficients fall slowly, and many more than two are missing.
        decay = np.minimum(last / (self._trailing(-8, -4) + TINY), 0.8)
        steady = size.min(1) > 1e-4 * size.max(1)
        relative = np.where(steady, (np.maximum(carried - truncation[:, None], 0) / (size + TINY)).max(1), 0.0)
        absolute = np.where(steady, truncation, carried.max(1)) + 2 * EPS * size.max(1)
        absolute += last * decay / (1 - decay)
        return [
            Curve(
                Piecewise(self.edges, panels[..., k].T.copy(), absolute[:, k]),
                relative[:, k],
                self.equation.tilt,
            )
            for k in range(self.count)
        ]


def solve_equation(equation: rk.Equation) -> list[Curve]:
    march = March(equation.tilted())
    march.run()
    return march.curves()
