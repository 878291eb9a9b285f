"""Ladder heights for phase-type waits.

With m phases, `ŵ(δ - c s) = P(s) / det(A - s)` for `A = (δ - T) / c`, and Lundberg's equation has m roots ρ on the
right. Then `1 - k̂(s) = (det(A - s) - P(s) f̂(s)) / Π(ρⱼ - s)`, and Leibniz's rule for divided differences makes
the weight of `T_ρⱼ … T_ρ₀ f` the divided difference of P over the roots from j on.
"""

from functools import cached_property

import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array

from .._complex_roots import roots_in_half_plane
from .._roots import log_laplace, root_below, spread_out
from ._rational import without_needless_phases

MAX_PHASES = 60


class PhaseWaits:
    def __init__(self, model: rk.Process) -> None:
        assert model.waits is not None
        assert model.waits.phase_type is not None
        self.model, self.waits, self.unit = model, model.waits, model.claim_rate / model.premium
        # Amounts are in units of the premium of a mean wait, so that no determinant overflows.
        initial, generator, exits = without_needless_phases(*model.waits.phase_type)
        self.initial, self.generator, self.exits = initial, generator / model.claim_rate, exits / model.claim_rate

    def _sides(self, delta: float, s: Array) -> tuple[Array, Array]:
        """det(A - s) and P(s)."""
        size = len(self.initial)
        whole = np.zeros((len(s), size + 1, size + 1), complex)
        whole[:, :size, :size] = np.eye(size) * (delta - s)[:, None, None] - self.generator
        whole[:, :size, size], whole[:, size, :size] = self.exits, self.initial
        return np.linalg.det(whole[:, :size, :size]), -np.linalg.det(whole)

    def _other_roots(self, delta: float, known: Array) -> tuple[Array, float]:
        """Aberth's iteration, from the roots that a constant in place of f̂ would give. Also their relative error."""
        size = len(self.initial)
        start = np.linalg.eigvals(
            delta * np.eye(size) - self.generator - np.outer(self.exits, self.initial) * (0.3 + 0.05j)
        )
        start = start[np.argsort(start.real)[1:]]

        def miss(_: Array, s: Array) -> tuple[Array, Array]:
            nudge = 1e-7 * s
            left, right = self._sides(delta, points := np.append(s, s + nudge))
            here, there = (left - right * self.model.claims.laplace(points * self.unit)).reshape(2, 1, -1)
            return here, (there - here) / nudge

        start = np.abs(start.real) + 1j * start.imag
        (roots,), (error,), _ = roots_in_half_plane(miss, start[None], known[None], np.zeros(1))
        if not error < 1e-6:
            raise rk.NotApplicableError("a root of Lundberg's equation was not found")
        return roots, float(error)

    def ladder(self, delta: float) -> rk.Ladder:
        return self._discounted(delta) if delta else self._undiscounted

    @cached_property
    def _undiscounted(self) -> rk.Ladder:
        return self._discounted(0.0)

    def _discounted(self, delta: float) -> rk.Ladder:
        model, waits, size, scaled = self.model, self.waits, len(self.initial), delta / self.model.claim_rate
        first, others, error = 0.0, np.empty(0, complex), 0.0
        if delta or model.drift < 0:
            pole = (delta + (waits.mgf_abscissa or 0.0)) / model.premium * (1 - 1e-15)
            first = root_below(
                lambda s: min(log_laplace(model.claims, s) + log_laplace(waits, delta - model.premium * s), 1e3), pole
            )
        if size > 1:
            others, error = self._other_roots(
                scaled, np.array([first / self.unit] + [0.0] * (not delta and model.drift <= 0))
            )
        roots = np.array(spread_out(first / self.unit, others))
        (*_, at_zero), (*values, _) = self._sides(scaled, np.append(roots, 0))
        weights = np.array(values)
        for level in range(1, size):
            rest = slice(size - level)
            weights[rest] = (weights[rest] - weights[size - level]) / (roots[size - level] - roots[rest])
        # The same kernel in partial fractions shows what the rounding of each P(ρ) does to it.
        masses = 1 / np.maximum(roots.real, 1 / (model.claims.mean * self.unit))
        rounding = 4 * EPS * float((np.abs(values) / np.abs(roots[:, None] - roots + np.eye(size)).prod(1)) @ masses)
        gain = (
            delta * float(waits.sf_transform(delta)) / roots[0].real if first else max(model.drift, 0.0) / model.premium
        )
        defect = float((at_zero * gain / np.prod(roots[1:])).real)
        error = error * size + rounding / max(1 - defect, 1e-300)
        return rk.Ladder(
            model.claims, rate=self.unit, roots=roots * self.unit, weights=weights, defect=defect, error=error
        )
