"""Ladder heights for phase-type claims `(α, T)` and any waits.

They are phase-type `(α₊, T)`, where `α₊ = α E[exp(W (c Q - δ))]` for `Q = T + t α₊`. Plain iteration of that crawls
when the loading is small, because a second solution lies close by. So Newton's method is used, with the further
condition that -R is an eigenvalue of Q, for the root R of Lundberg's equation. That tells the two apart.
Under a large loading it is the other way round: that condition is ill-conditioned, and plain iteration is quick.
"""

import math

import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, TINY, Array, propagate

from .._roots import log_laplace, root_below


class FixedPoint:
    def __init__(self, model: rk.Process, delta: float) -> None:
        claims, waits = model.claims, model.waits
        assert waits is not None
        assert claims.phase_type is not None
        self.model, self.waits, self.delta = model, waits, delta
        self.initial, self.generator = claims.phase_type
        self.exits, self.decay = -self.generator.sum(1), 0.0
        pole = float(-np.linalg.eigvals(self.generator).real.max())
        if delta or model.drift > 0:
            self.decay = root_below(self.lundberg, pole * (1 - 1e-12))
        shifted = -self.generator - self.decay * np.eye(len(self.initial))
        self.growth, self.area = np.linalg.solve(shifted, np.column_stack([self.exits, np.ones(len(shifted))])).T

    def lundberg(self, r: float) -> float:
        waiting = log_laplace(self.waits, self.delta + self.model.premium * r)
        return min(log_laplace(self.model.claims, -r) + waiting, 1e3)

    def has_leading_root(self, heights: Array) -> bool:
        """Whether -R is the largest eigenvalue of Q. Newton's method can end where a larger one, such as 0, is left."""
        rates = np.linalg.eigvals(self.generator + np.outer(self.exits, heights))
        return bool(rates.real.max() <= -self.decay / 2 + 1e-9 * np.abs(rates).max() and heights @ self.area > 0)

    def decay_error(self) -> float:
        """The rounding in R. With a small loading, the two terms of Lundberg's equation all but cancel."""
        half = self.decay / 2
        if not half:
            return 0.0
        term = log_laplace(self.model.claims, -half)
        # The equation is convex, so the chord from R / 2 is no steeper than it is at R.
        return 8 * EPS * self.decay * term / max(-self.lundberg(half), 8 * EPS * term)

    def mesh(self, split: int) -> tuple[Array, Array]:
        """Nodes in time, and weights times the waits' survival function."""
        table = self.waits.sf_tail.table
        fastest = self.model.premium * np.abs(self.generator).max() + self.delta
        end = min(table.edges[-1], 60 / max(self.delta + self.model.premium * self.decay, fastest * 1e-30))
        steps = max(int(split * math.log2(max(end * fastest, 2))), 1)
        table = table.on(
            np.union1d(np.append(table.edges[table.edges < end], end), end * 2.0 ** (-np.arange(steps + 1) / split))
        )
        nodes, weights = table.nodes()
        return nodes.ravel(), (weights * table.values()).ravel()

    def _masses(self, split: int) -> tuple[Array, Array]:
        """Times, and the probability of a wait near each."""
        table = self.waits.sf_tail.table
        end = min(table.edges[-1], 750 / max(self.delta + self.model.premium * self.decay, TINY))
        table = table.on(np.union1d(table.edges[table.edges < end], end * 2.0 ** (-np.arange(40 * split) / split)))
        (nodes, weights), (amounts, atoms) = table.nodes(), self.waits.atoms
        masses = weights * self.waits.pdf(nodes)
        first = max(float(self.waits.cdf(table.edges[1])) - atoms[amounts <= table.edges[1]].sum(), 0.0)
        masses[:, 0] = first * weights[:, 0] / table.edges[1]  # the density may be unbounded there
        return np.append(nodes[masses > 0], amounts), np.append(masses[masses > 0], atoms)

    def _step(self, heights: Array, times: Array, masses: Array) -> Array:
        size, start = len(heights), self.initial + (1 - self.initial.sum()) * heights
        moving = self.model.premium * (self.generator + np.outer(self.exits, heights)) - self.delta * np.eye(size)
        return masses @ propagate(start, moving, -moving.sum(1), np.eye(size + 1, size), times)

    def iterated(self, split: int) -> tuple[Array, float, float] | None:
        """Plain iteration, if the heights have little mass. Nothing cancels, so their tiny phases keep their digits."""
        mesh, heights = self._masses(split), 0 * self.initial
        steps = 0
        while (steps := steps + 1) <= 200:
            heights, before = self._step(heights, *mesh), heights
            if heights.sum() > 0.1:
                return None
            if (np.abs(heights - before) <= 8 * EPS * np.abs(heights)).all():
                break
        else:  # a rare, slow phase can hold it back although its mass is small
            return None
        finer = self._step(heights, *self._masses(2 * split))
        change = (2 * np.abs(finer - heights) + np.abs(heights - before)) / (np.abs(heights) + TINY)
        rounding = 4 * EPS * (len(heights) - np.log(np.abs(heights) + TINY).min())
        # An error in one step is a geometric series in the limit. The steps that were needed give its ratio.
        ratio = (8 * EPS) ** (1 / steps)
        return heights, 1 - float(heights.sum()), float(change.max() + rounding) / (1 - ratio)

    def residual(self, heights: Array, mesh: tuple[Array, Array]) -> Array:
        """By parts, `E[exp(W M)] = 1 + M ∫ exp(w M) P(W > w) dw`. A claim of 0 starts the next ladder height."""
        size, start = len(heights), self.initial + (1 - self.initial.sum()) * heights
        moving = self.model.premium * (self.generator + np.outer(self.exits, heights)) - self.delta * np.eye(size)
        states = propagate(start @ moving, moving, -moving.sum(1), np.eye(size + 1, size), mesh[0])
        mean = start + mesh[1] @ states
        return np.append(mean - heights, (heights @ self.growth - 1) / np.abs(self.growth).max())


def _newton(problem: FixedPoint, split: int, warm_up: int) -> tuple[Array, float] | None:
    """The heights and their relative error, from a start of so many plain steps; None if it does not converge."""
    size, mesh, heights, last = len(problem.initial), problem.mesh(split), 0 * problem.initial, math.inf
    for _ in range(warm_up):
        heights = heights + problem.residual(heights, mesh)[:-1]
        heights = heights / (heights @ problem.growth)
    for _ in range(60):
        miss = problem.residual(heights, mesh)
        if last > 1e-5:
            nudge = 1e-7 * np.abs(heights).max()
            jacobian = (
                np.array([miss - problem.residual(heights - nudge * each, mesh) for each in np.eye(size)]).T / nudge
            )
            inverse = np.linalg.pinv(jacobian)
        step = inverse @ miss
        heights, change = heights - step, float(np.abs(step).sum() / np.abs(heights).sum())
        if change < 1e-6 and (change > last / 2 or change < 4 * EPS):
            break
        last = change
    else:
        return None
    # A finer quadrature moves the solution by about its error, and the residual shows what cannot be met at all.
    miss = problem.residual(heights, problem.mesh(2 * split))
    error = 2 * float(np.abs(inverse @ miss).sum() + np.abs(miss).sum()) / float(np.abs(heights).sum()) + change
    error += problem.decay_error() / float(np.abs(problem.exits).max())  # R is a difference of rates of that size
    return heights, error + 8 * EPS


def ladder_phases(model: rk.Process, delta: float) -> tuple[Array, float, float]:
    problem = FixedPoint(model, delta)
    split = 1 + len(problem.initial) // 4
    if found := problem.iterated(2 * split):
        return found
    for warm_up in (4, 40, 400):
        if (solution := _newton(problem, split, warm_up)) and problem.has_leading_root(solution[0]):
            heights, error = solution
            return heights, problem.decay * float(heights @ problem.area), error
    raise rk.NotApplicableError("the iteration for its ladder heights did not converge")
