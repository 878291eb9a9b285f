"""The recursion on one mesh: its values, their errors, and how much of those each panel is to blame for.

What a polynomial misses on a panel shows in its last coefficients. It counts by the chance of ending a period there,
and goes through the same recursion as the values. The transposed recursion then gives each panel's share.

An error has two columns: what a finer or longer mesh would lessen, and what it would not. Any quantity but ψ may be
a narrow bump that falls between nodes. Such a bump lies where ψ falls steeply, so ψ is carried beside it as a guard.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ruinkit.numerics import EPS, Array, Piecewise

from ._forcing import mean_penalty
from ._problem import RUIN, TIE, Penalty, Period, Problem
from ._transition import Mesh, basis, tie_slack, transition

LAST = 4
"""So many coefficients judge a panel. They cannot all vanish by chance where the function jumps."""
STEEP = 1e-3
"""Where the guard is missed by this share, a bump may hide."""
GUARD_DISCOUNT = 0.9
"""Where ruin is all but certain, ψ is flat. With a discount it still falls by a step for each period until ruin."""
SLOWEST = 1000.0
"""The most by which what lies beyond a mesh is taken to exceed the values on its outer part."""


class Miss(NamedTuple):
    """What is wrong with a function as the nodes give it."""

    panels: Array
    """The two errors of each panel, and last those of all beyond."""
    slopes: Array
    jumps: Array


def _share_felt(period: Period, mesh: Mesh) -> Array:
    """How much of a panel's miss is felt from each node. In a very wide panel a period ends close to its first node.

    The miss is 0 there, and its slope is at most `4 order / width` times its height.
    """
    moves = period.held(mesh.nodes) - mesh.nodes + period.claims.mean
    is_within = (mesh.edges[:-1] <= mesh.nodes[:, None]) & (mesh.nodes[:, None] <= mesh.edges[1:])
    shares = np.where(is_within, np.minimum(np.outer(moves, 4 * mesh.order / mesh.widths), 1.0), 1.0)
    return np.pad(shares, ((0, 0), (0, 1)), constant_values=1.0)


class Step:
    """One period on a mesh. The quantity is the first column of the forcing term, and its guard the last."""

    def __init__(self, period: Period, penalty: Penalty, mesh: Mesh, table: Piecewise) -> None:
        self.transition = transition(period, mesh, table)
        self.held = period.held(mesh.nodes)
        where = self.held, tie_slack(period, mesh), mesh.is_end
        found = [mean_penalty(period.claims, each, *where) for each in dict.fromkeys([penalty, RUIN])]
        self.forcing, self.forcing_error = np.column_stack([value for value, _ in found]), found[0][1]
        self.felt = self.transition.landing * _share_felt(period, mesh)

    def passed_on(self, miss: Miss) -> Array:
        """The two errors of the mean of a function, from those of its panels."""
        return np.column_stack([self.felt @ miss.panels[:, 0], self.transition.landing @ miss.panels[:, 1]])

    def noise(self, miss: Miss) -> Array:
        """What the error of the law's table does to the mean of a function."""
        return self.transition.error_within @ miss.slopes + self.transition.error_at_edges @ miss.jumps


class Sweep(ABC):
    """`value` and `error` are at the problem's points."""

    def __init__(self, problem: Problem, mesh: Mesh, steps: dict[int, Step], is_closed: bool) -> None:
        """A mesh `is_closed` if ruin is impossible beyond it."""
        self.problem, self.mesh, self.steps, self.is_closed = problem, mesh, steps, is_closed
        self.value, self.error = np.zeros(len(problem.u)), np.zeros((len(problem.u), 2))
        has_atoms = any(len(each.claims.atoms[0]) for each in problem.periods)
        # A jump's last coefficients add up to at least 1.5 / order of it. That all counts only if an atom can land by
        # it. Otherwise the miss is averaged, or the function is smooth, and twice their sum is ample.
        self.factor = mesh.order / 1.5 if has_atoms else 2.0
        self.premium = max(each.premium for each in problem.periods)
        tied = problem.u + TIE * (problem.u + self.premium) * has_atoms
        self.panel = mesh.edges[1:].searchsorted(tied, "right")
        """That of each point, or one more than the last for a point beyond them."""
        inside = np.minimum(self.panel, mesh.count - 1)
        self.position = (2 * (problem.u - mesh.edges[inside]) / mesh.widths[inside] - 1).clip(-1, 1)
        self.node = inside * mesh.order + basis(mesh.order).nodes[1:-1].searchsorted(self.position)
        """Each point lies between this node and the next."""

    def miss(self, values: Array, noise: Array) -> Miss:
        """The errors beyond the mesh are left at 0."""
        mesh, own = self.mesh, basis(self.mesh.order)
        by_panel = values.T.reshape(-1, mesh.count, mesh.order)
        centred, sizes = by_panel - by_panel[..., :1], np.abs(by_panel).max(2)
        missed = self.factor * np.abs(centred @ own.to_coefficients[-LAST:].T).sum(2)
        slopes = np.abs(centred[0] @ own.to_slopes.T).max(1) * 2 / mesh.widths
        floor = self.factor * 2 * LAST * EPS * sizes[0] + noise.reshape(mesh.count, -1).max(1)
        panels = np.zeros((mesh.count + 1, 2))
        panels[:-1, 0] = np.maximum(missed[0] - floor, 0.0)
        # The sums round the values, and v itself is rounded.
        panels[:-1, 1] = np.minimum(missed[0], floor) + EPS * (4 * sizes[0] + (mesh.edges[1:] + self.premium) * slopes)
        if len(by_panel) > 1:
            panels[:-1, 0] += np.where(missed[1] > STEEP * sizes[1], self.size(values) * missed[1], 0.0)
        jumps = np.abs(np.append(by_panel[0, :, 0], 0.0) - np.append(0.0, by_panel[0, :, -1]))
        return Miss(panels, slopes, jumps)

    def size(self, values: Array) -> float:
        """What a ruin is worth."""
        return float(np.abs(values[:, 0]).max()) if self.problem.penalty.order else 1.0

    def read(self, points: Array, values: Array, errors: Array, miss: Miss) -> None:
        mesh, panel, node = self.mesh, self.panel[points], self.node[points]
        by_panel = values[:, 0].reshape(mesh.count, -1)
        coefficients = (by_panel - by_panel[:, :1]) @ basis(mesh.order).to_coefficients.T
        coefficients[:, 0] += by_panel[:, 0]
        inside = chebyshev.chebval(self.position[points], coefficients[node // mesh.order].T, tensor=False)
        self.value[points] = np.where(panel < mesh.count, inside, self.value_beyond(values))
        self.error[points] = np.maximum(errors[node], errors[node + 1]) + miss.panels[panel]

    def value_beyond(self, values: Array) -> float:
        return 0.0

    def sources(self, weights: Array) -> tuple[Array, Array]:
        """The weights of the points, gathered by node and by panel."""
        size = len(self.mesh.nodes)
        by_node = (np.bincount(self.node, weights, size) + np.bincount(self.node + 1, weights, size)) / 2
        return by_node, np.bincount(self.panel, weights, self.mesh.count + 1)

    @abstractmethod
    def blame(self, weights: Array) -> Array:
        """Each panel's share in the weighted sum of the errors that can be lessened, and last that of all beyond."""


class WithinHorizon(Sweep):
    def __init__(self, problem: Problem, mesh: Mesh, steps: dict[int, Step], is_closed: bool) -> None:
        super().__init__(problem, mesh, steps, is_closed)
        self.history: list[tuple[Step, Array]] = []
        """From the last period back: its step, and what the panels miss of the values at its start."""
        miss = None
        for count, period in enumerate(reversed(problem.schedule), 1):
            step = steps[id(period)]
            if miss is None:
                values, noise = step.forcing, step.forcing_error
                errors, beyond = np.column_stack([0 * noise, noise]), 0.0
            else:
                counts = np.array([not problem.penalty.is_last_only, True][: values.shape[1]])
                noise = step.noise(miss) + counts[0] * step.forcing_error
                both = step.transition.kernel @ np.hstack([errors, values])
                values, errors = both[:, 2:] + counts * step.forcing, np.abs(both[:, :2])
                errors += step.passed_on(miss)
                errors[:, 1] += noise
            miss = self.miss(values, noise)
            if not is_closed:  # ψ falls, so beyond the mesh it is at most what it can be at the end
                last = np.abs(values[-1]) * [1.0, self.size(values)][: values.shape[1]]
                miss.panels[-1, 0] = beyond = max(beyond, errors[-1, 0]) + last.max()
                miss.panels[-1, 1] = errors[-1, 1]
            self.history.append((step, miss.panels[:, 0]))
            if (due := np.flatnonzero(problem.horizon == count)).size:
                self.read(due, values, errors, miss)

    def blame(self, weights: Array) -> Array:
        blame, visits = np.zeros((2, self.mesh.count + 1))
        adjoint = np.zeros(len(self.mesh.nodes))
        for count, (step, missed) in reversed(list(enumerate(self.history, 1))):
            if (is_due := self.problem.horizon == count).any():
                by_node, by_panel = self.sources(weights * is_due)
                adjoint, visits = adjoint + by_node, visits + by_panel
            blame += visits * missed
            adjoint, visits = adjoint @ step.transition.kernel, np.abs(adjoint @ step.felt)
        return blame


class Resolvent:
    """Solves `m = z + kernel m`. One round of refinement keeps the digits of values far smaller than the rest."""

    def __init__(self, kernel: Array) -> None:
        from scipy.linalg import lu_factor  # slow to import

        self.matrix = np.eye(len(kernel)) - kernel
        self.factors = lu_factor(self.matrix, check_finite=False)

    def __call__(self, forcing: Array, is_transposed: bool = False) -> Array:
        from scipy.linalg import lu_solve

        first = lu_solve(self.factors, forcing, int(is_transposed), check_finite=False)
        residual = forcing - (self.matrix.T if is_transposed else self.matrix) @ first
        return first + lu_solve(self.factors, residual, int(is_transposed), check_finite=False)


class ForEver(Sweep):
    """Beyond the mesh the quantity is taken as 0. If ruin is certain it levels out, so it is taken as at the end."""

    def __init__(self, problem: Problem, mesh: Mesh, steps: dict[int, Step], is_closed: bool) -> None:
        super().__init__(problem, mesh, steps, is_closed)
        (self.period,), (step,), discount = problem.periods, steps.values(), problem.penalty.discount
        self.drift = self.period.premium * (1 + self.period.interest) - self.period.claims.mean
        self.levels_out = discount == 1 and not self.period.interest and self.drift <= 0
        kernel, self.felt = discount * step.transition.kernel, discount * step.felt
        if self.levels_out:
            kernel[:, -1] += step.transition.landing[:, -1]
        self.resolvent = Resolvent(kernel)
        values = self.resolvent(discount * step.forcing)
        residual = np.abs(discount * step.forcing[:, 0] - self.resolvent.matrix @ values[:, 0])
        if self.drift < 0 and problem.penalty.limit < math.inf:
            values[:, 1] = Resolvent(GUARD_DISCOUNT * kernel)(step.forcing[:, 1])
        noise = discount * (step.noise(self.miss(values, 0 * residual)) + step.forcing_error) + residual
        self.missed = miss = self.miss(values, noise)
        if not is_closed:
            miss.panels[-1, 0] = self._beyond(values, miss, step)
        errors = np.abs(self.resolvent(discount * step.passed_on(miss) + np.outer(noise, [0, 1])))
        self.read(np.arange(len(problem.u)), values, errors, miss)

    def value_beyond(self, values: Array) -> float:
        return float(values[-1, 0]) * self.levels_out

    def _beyond(self, values: Array, miss: Miss, step: Step) -> float:
        """How far the quantity may be, beyond the mesh, from what it is taken to be."""
        mesh, end = self.mesh, self.mesh.edges[-1]
        sure = np.abs(values[:, 0] - self.value_beyond(values)) - miss.panels[:-1].sum(1).repeat(mesh.order)
        outer, wider = (float(sure[mesh.nodes >= share * end].max(initial=0.0)) for share in (0.24, 0.06))
        # Cut off at the end, a power that falls by ρ over a factor of 4 shows as `outer = (ρ - 1) beyond`, and
        # `wider = (ρ + 1) outer`. That is doubled, since it is a power only in the limit.
        fall = wider / outer - 2 if outer else math.inf
        beyond = outer * min(max(2 / fall, 1.0), SLOWEST) if fall > 0 else outer * SLOWEST
        gain = self.drift + self.period.interest * end
        if gain > 0 and step.forcing[-1, -1] > 0:  # a claim too large and too rare to show on the mesh
            worth = step.forcing[-1, 0] / step.forcing[-1, -1] if self.problem.penalty.order else 1.0
            beyond = max(beyond, 2 * worth * float(self.period.claims.stop_loss(step.held[-1])) / gain)
        return beyond if self.problem.penalty.order else min(beyond, 1.0)

    def blame(self, weights: Array) -> Array:
        by_node, by_panel = self.sources(weights)
        return (by_panel + np.abs(self.resolvent(by_node, True) @ self.felt)) * self.missed.panels[:, 0]
