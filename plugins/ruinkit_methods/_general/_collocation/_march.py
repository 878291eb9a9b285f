"""March from u = 0, refining panels until the solution is resolved, and carry its error along.

The error obeys the same renewal equation as the solution. Its forcing term is the rounding, and the errors of
the kernel and of z. Each panel's truncation error is added to it, and so is passed on to later panels.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, TINY, Array, Piecewise, local_scale, subdivide

from ._basis import NODES, ORDER, RADAU, SLOPES, extension
from ._mesh import initial_edges
from ._pieces import Convolution, Pieces

TOLERANCE = 1e-12
"""The relative truncation error of a panel. Rounding over many panels leaves little to gain below it."""
MAX_PANELS = 500
"""Refinement stops here. What is left unresolved shows in the error."""
MOST_PARTS = 8
"""`subdivide` makes up to about so many of one panel."""
SLOWEST_DECAY = 0.8
"""Of four coefficients against the four before. Those that are noise do not fall at all, and have no sum."""
LEVEL = 1e-4
"""On a panel whose least size is this share of its greatest, the inherited error is kept as a relative one."""
LAG_ROUNDING = 16 * EPS
"""A head places the kernel's mass only to this share of a panel's width. That shows where m is steep over many times
the kernel's range, as it is with a factor. With none, a tilt has made such an m level."""
ERROR_PARTS = 8
"""A table has one error for each panel, so a solution's are cut in so many. Fewer overstate it where m falls."""

Slack = Callable[[Array], Array]
"""From the left edges of panels: how many times the usual tolerance each may have."""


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

    def never_regaining(self, u: Array) -> tuple[Array, Array]:
        """The same for a solution that falls, whose kernel may be too rough to give its rate of decay.

        The error is of the first order, so it shrinks with a value that has collapsed. Once that has lost its digits,
        all that is known further on is that the truth is no larger than it could be there.
        """
        (value, error), edges = self(u), self.table.edges
        at_edges, its_error = self(edges)
        ceilings = np.where(its_error > np.abs(at_edges) / 2, np.abs(at_edges) + its_error, 0.0)
        return value, np.maximum(error, np.maximum.accumulate(ceilings)[edges.searchsorted(u, "right") - 1])


class Linear(Protocol):
    def __matmul__(self, columns: Array, /) -> Array: ...


class Panel(NamedTuple):
    """What one step of the march finds, with a column for each forcing term."""

    solution: Array
    """Its Chebyshev coefficients."""
    error: Array
    """Those of all its error: made here, inherited from earlier panels, and from truncation."""
    noise: Array
    """The part of the error that is made here and that a narrower panel would not lessen."""


def solve_panel(inverse: Linear, own_error: Linear, z: Array, z_error: Array, history: Array, rounding: Array) -> Panel:
    """Collocate on one panel, where `inverse` is that of the factor less the convolution over the panel itself.

    `history` is the convolution over the earlier panels. Its axes are the nodes, then the kernel and the kernel's
    error, then the solutions followed by their errors. `own_error` convolves the kernel's error over this panel.
    `rounding` is that of the equation at each node: a row for the size of the solution, and one for its `SLOPES`.
    """
    count = z.shape[1]
    of_solution, of_error, from_kernel_error = history[:, 0, :count], history[:, 0, count:], history[:, 1, :count]
    solution = inverse @ (z + of_solution)
    rounding = rounding[0] * np.abs(RADAU.to_values @ solution) + rounding[1] * np.abs(SLOPES @ solution)
    made_here = inverse @ (z_error + np.abs(from_kernel_error + own_error @ solution) + rounding)
    error = made_here + inverse @ np.abs(of_error)
    error[0] += np.abs(solution[-1]) + np.abs(solution[-2])  # truncation, as a constant
    return Panel(solution, error, np.abs(made_here[0]))


class March:
    """The panels that are solved so far.

    `slots` are numbered as in `Cuts`: an odd one holds a panel's coefficients, and an even one the head up to an edge.
    Their first `count` columns are the solutions, and the rest their errors.
    """

    batch = 40
    """Panels whose integrals are prepared at once."""

    def __init__(self, equation: rk.Equation, slack: Slack = np.ones_like) -> None:
        self.equation, self.count, self.slack = equation, len(equation.forcings), slack
        self.edges = initial_edges(equation, TOLERANCE)
        self.convolution = Convolution(equation.kernel, self.edges[1])
        self.slots = np.zeros((1, ORDER, 2 * self.count))
        self.noise = np.zeros((0, self.count))
        self.at_right = np.zeros((0, 2 * self.count))
        """At each panel's right edge: the convolution, which is continuous wherever m jumps, and its error."""

    def run(self) -> None:
        done = 0
        while done < len(self.edges) - 1:
            last = min(done + self.batch, len(self.edges) - 1)
            self._advance(done, last)
            done = self._split_unresolved(done, last)

    def _split_unresolved(self, first: int, last: int) -> int:
        """Split the panels of a batch that need it, the worst first. Returns how many panels from 0 still stand."""
        excess = np.zeros(len(self.edges) - 1)
        excess[first:last] = self._excess(last)[first:]
        if not excess.max() > 1 or len(self.edges) >= MAX_PANELS:
            return last
        affordable = (MAX_PANELS - len(self.edges)) // MOST_PARTS + 1
        excess[np.argsort(-excess)[affordable:]] = 0
        self.edges, parent = subdivide(self.edges, excess)
        return int(np.flatnonzero(np.diff(parent) == 0).min(initial=last))

    def _at_nodes(self, tables: Sequence[Piecewise], first: int, last: int) -> tuple[Array, Array]:
        """Their values and errors, by panel, node and column."""
        edges = self.edges[first : last + 1]
        u = edges[:-1, None] + np.outer(np.diff(edges), (1 + RADAU.nodes) / 2)
        u[:, -1] = edges[1:]
        values, errors = np.empty((2, *u.shape, len(tables)))
        for column, table in enumerate(tables):
            panel = table.edges[1:-1].searchsorted(u)
            panel[:, 0] = table.panel(edges[:-1])
            values[..., column] = table(u.ravel(), panel.ravel()).reshape(u.shape)
            errors[..., column] = table.error[panel]
        return values, errors

    def _factor(self, first: int, last: int) -> tuple[Array, Array]:
        """The factor by panel and node, and each panel's `rounding`."""
        if self.equation.factor is None:
            ones = np.ones((last - first, ORDER, 1))
            return ones, np.stack([4 * EPS * ones, 0 * ones], axis=1)
        factor, error = self._at_nodes([self.equation.factor], first, last)
        return factor, np.stack([4 * EPS * factor + error, LAG_ROUNDING * factor], axis=1)

    def _advance(self, first: int, last: int) -> None:
        """Solve the panels from `first` up to `last`, in place of any that were there."""
        size, pieces = last - first, self.convolution.pieces(self.edges, first, last)
        z, z_error = self._at_nodes(self.equation.forcings, first, last)
        factor, rounding = self._factor(first, last)
        own = _over_own_panel(pieces, first, size)
        inverse = np.linalg.inv(factor * RADAU.to_values - own[:, :, 0])
        starts = pieces.node.searchsorted(np.arange(size * NODES + 1))

        self._make_room(first, last)
        for i in range(size):
            history = self._history(first + i, pieces, starts[i * NODES : (i + 1) * NODES + 1])
            panel = solve_panel(inverse[i], own[i, :, 1], z[i], z_error[i], history, rounding[i])
            self._store(first + i, panel, z[i, -1], factor[i, -1])

    def _make_room(self, first: int, last: int) -> None:
        size = last - first
        self.slots = np.concatenate([self.slots[: 2 * first + 1], np.zeros((2 * size, *self.slots.shape[1:]))])
        self.noise = np.concatenate([self.noise[:first], np.empty((size, self.count))])
        self.at_right = np.concatenate([self.at_right[:first], np.empty((size, 2 * self.count))])

    def _history(self, index: int, pieces: Pieces, starts: Array) -> Array:
        """The convolution over the panels before `index`, at nodes whose pieces begin at `starts`."""
        part, history = slice(starts[0], starts[-1]), np.zeros((ORDER, 2, 2 * self.count))
        history[0, 0] = self.at_right[index - 1] if index else 0.0
        history[1:] = np.add.reduceat(pieces.rows[part] @ self.slots[pieces.slot[part]], starts[:-1] - starts[0])
        return history

    def _store(self, index: int, panel: Panel, z_at_right: Array, factor_at_right: Array) -> None:
        left, right = self.edges[index], self.edges[index + 1]
        head, here, longer_head = self.slots[2 * index : 2 * index + 3]
        here[:, : self.count], here[:, self.count :] = panel.solution, panel.error
        self.noise[index], self.at_right[index] = panel.noise, factor_at_right * here.sum(0)
        self.at_right[index, : self.count] -= z_at_right
        extend = extension(float(left / right))
        longer_head[:] = extend[:, :ORDER] @ head + extend[:, ORDER:] @ here * (right - left)

    def _trailing(self, start: int, stop: int | None = None) -> Array:
        """The total size of some of each panel's last coefficients."""
        return np.abs(self.slots[1::2, start:stop, : self.count]).sum(1)

    def _excess(self, last: int) -> Array:
        """Each panel's truncation error over what is allowed, for the worst column."""
        edges, length = self.edges[: last + 1], self.equation.length
        size = np.abs(RADAU.to_values @ self.slots[1::2, :, : self.count])
        top, bottom = size.max(1), size.min(1)
        scale = np.column_stack([local_scale(edges, *pair, length) for pair in zip(top.T, bottom.T, strict=True)])
        # The nodes of a narrow panel far from 0 are rounded, which moves the values along the slope.
        jitter = 8 * EPS * (edges[1:] / np.diff(edges))[:, None] * np.abs(self.slots[1::2, 1, : self.count])
        tolerance = TOLERANCE * self.slack(edges[:-1, None])
        allowed = (tolerance + self.noise / (size.mean(1) + TINY)) * scale + jitter + 1e-280
        return (self._trailing(-2) / allowed).max(1)

    def curves(self) -> list[Curve]:
        panels = self.slots[1::2]
        size, carried = np.split(np.abs(RADAU.to_values @ panels), 2, axis=2)
        truncation, last = self._trailing(-2), self._trailing(-4)
        # After a kink that no edge meets, the coefficients fall slowly, and the missing ones are a geometric series.
        decay = np.minimum(last / (self._trailing(-8, -4) + TINY), SLOWEST_DECAY)
        is_level = size.min(1) > LEVEL * size.max(1)
        relative = np.where(is_level, (np.maximum(carried - truncation[:, None], 0) / (size + TINY)).max(1), 0.0)
        absolute = np.where(is_level, truncation, carried.max(1)) + 2 * EPS * size.max(1) + last * decay / (1 - decay)
        return [
            Curve(Piecewise(self.edges, panels[..., k].T.copy(), absolute[:, k]), relative[:, k], self.equation.tilt)
            for k in range(self.count)
        ]


def _over_own_panel(pieces: Pieces, first: int, size: int) -> Array:
    """The convolution over each panel itself: by panel, node, the kernel or its error, and coefficient."""
    is_own = pieces.slot == 2 * (pieces.node // NODES + first) + 1
    sums = np.add.reduceat(pieces.rows[is_own], pieces.node[is_own].searchsorted(np.arange(size * NODES)))
    own = np.zeros((size, ORDER, 2, ORDER))
    own[:, 1:] = sums.reshape(size, NODES, 2, ORDER)
    return own


def solve_equation(equation: rk.Equation) -> list[Curve]:
    march = March(equation.tilted())
    march.run()
    return march.curves()


def tabulate(equation: rk.Equation, slack: Slack = np.ones_like) -> Piecewise:
    """The solution for its one forcing term, with the tilt that it came with."""
    march = March(equation, slack)
    march.run()
    (curve,) = march.curves()
    edges = curve.table.edges
    parts = edges[:-1, None] + np.outer(np.diff(edges), np.arange(ERROR_PARTS) / ERROR_PARTS)
    table = curve.table.on(np.union1d(parts, edges))
    relative = curve.relative[curve.table.panel(table.edges[:-1])]
    return attrs.evolve(table, error=table.error + relative * np.abs(table.coefficients).sum(0))
