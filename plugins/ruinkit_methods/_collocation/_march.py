"""March from u = 0, refining panels until the solution is resolved, and carry its error along.

The error obeys the same renewal equation as the solution. Its forcing term is the rounding, and the errors of
the kernel and of z. Each panel's truncation error is added to it, and so is passed on to later panels.
"""

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, TINY, Array, Piecewise, local_scale, subdivide

from ._basis import AT_LEFT, ORDER, RADAU, extension
from ._mesh import initial_edges
from ._pieces import Convolution

TOLERANCE = 1e-12
BATCH = 40
"""Panels whose integrals are prepared at once."""
MAX_PANELS = 600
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
        self.convolution = Convolution(equation.kernel)
        self.edges = initial_edges(equation, TOLERANCE)
        # Slots as in `Pieces`. The first columns hold the solutions, and the rest their errors.
        self.slots = np.zeros((1, ORDER, 2 * self.count))
        self.truncation, self.noise, self.at_right = np.zeros((3, 0, self.count))

    def run(self) -> None:
        done = 0
        while done < len(self.edges) - 1:
            last = min(done + BATCH, len(self.edges) - 1)
            self._advance(done, last)
            excess = np.zeros(len(self.edges) - 1)
            excess[done:last] = self._excess(last)[done:]
            done = last
            if excess.max() > 1 and len(self.edges) < MAX_PANELS:
                self.edges, parent = subdivide(self.edges, excess)
                done = min(int(np.flatnonzero(np.diff(parent) == 0).min(initial=last)), last)

    def _forcing(self, first: int, last: int) -> tuple[Array, Array]:
        """z and its error, by panel, node and column. Node 0 is the left edge."""
        edges = self.edges[first : last + 1]
        u = edges[:-1, None] + np.outer(np.diff(edges), np.append(0, (1 + RADAU.nodes) / 2))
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
        starts = node.searchsorted(np.arange(size * ORDER + 1))
        mine = slot == 2 * (node // ORDER + first) + 1
        own = np.add.reduceat(rows[mine], node[mine].searchsorted(np.arange(size * ORDER)))
        own = own.reshape(size, ORDER, 2, ORDER)
        inverse = np.linalg.inv(RADAU.to_values - own[:, :, 0])

        slots = np.concatenate([self.slots[: 2 * first + 1], np.zeros((2 * size, ORDER, 2 * count))])
        truncation, noise, at_right = np.empty((3, size, count))
        reached = self.at_right[first - 1] if first else 0.0
        for i in range(size):
            j, bounds = first + i, starts[i * ORDER : (i + 1) * ORDER + 1]
            part = slice(bounds[0], bounds[-1])
            history = np.add.reduceat(rows[part] @ slots[slot[part]], bounds[:-1] - bounds[0])
            known = z[i, 1:] + history[:, 0, :count]
            m = inverse[i] @ known
            values = RADAU.to_values @ m
            source = (
                z_error[i, 1:] + np.abs(history[:, 1, :count] + own[i, :, 1] @ m) + 4 * EPS * np.abs(values)
            )
            fresh = inverse[i] @ source
            # m - z is continuous, and the left edge is no node, so a jump there measures the truncation.
            jump = np.abs(AT_LEFT @ m - z[i, 0] - reached)
            reached = at_right[i] = values[-1] - z[i, -1]
            truncation[i], noise[i] = np.maximum(jump, np.abs(m[-1]) + np.abs(m[-2])), np.abs(fresh[0])
            here = slots[2 * j + 1]
            here[:, :count], here[:, count:] = m, fresh + inverse[i] @ np.abs(history[:, 0, count:])
            here[0, count:] += truncation[i]
            head = extension(float(edges[j] / edges[j + 1]))
            slots[2 * j + 2] = head[:, :ORDER] @ slots[2 * j] + head[:, ORDER:] @ here * (
                edges[j + 1] - edges[j]
            )
        self.slots = slots
        self.truncation, self.noise, self.at_right = (
            np.concatenate([old[:first], new])
            for old, new in ((self.truncation, truncation), (self.noise, noise), (self.at_right, at_right))
        )

    def _excess(self, last: int) -> Array:
        """Each panel's truncation error over what is allowed, for the worst column."""
        edges, length = self.edges[: last + 1], self.equation.length
        size = np.abs(RADAU.to_values @ self.slots[1::2, :, : self.count])
        top, bottom = size.max(1), size.min(1)
        scale = np.column_stack(
            [local_scale(edges, *pair, length) for pair in zip(top.T, bottom.T, strict=True)]
        )
        slope = 8 * EPS * (edges[1:] / np.diff(edges))[:, None] * np.abs(self.slots[1::2, 1, : self.count])
        allowed = (TOLERANCE + self.noise / (size.mean(1) + TINY)) * scale + slope + 1e-280
        return (self.truncation / allowed).max(1)

    def curves(self) -> list[Curve]:
        panels = self.slots[1::2]
        size, carried = np.split(np.abs(RADAU.to_values @ panels), 2, axis=2)
        steady = size.min(1) > 1e-4 * size.max(1)
        relative = np.where(
            steady, (np.maximum(carried - self.truncation[:, None], 0) / (size + TINY)).max(1), 0.0
        )
        absolute = np.where(steady, self.truncation, carried.max(1)) + 2 * EPS * size.max(1)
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
