"""`E[exp(-δT)]` at complex δ, from the roots of Lundberg's equation `ŵ(δ - c s) f̂(s) = 1`.

Its transform in u is `(1 - (1 - k̂(0)) / (1 - k̂(s))) / s`, for the discounted ladder heights k. `1 - k̂(s)` is the
factor of `1 - ŵ(δ - c s) f̂(s)` that has no root or pole right of 0. With phase-type waits the other factor is rational,
and with phase-type claims this one is.
"""

from functools import cached_property

import numpy as np

import ruinkit as rk
from ruinkit.numerics import Array

from ._lundberg import Lundberg
from ._rational import Rational

WORST_WAITS, WORST_CLAIMS = 1e-11, 1e-6
"""Limits to the error of a product form. That of the waits is not reported, so it must be below any inversion's."""
CHUNK = 2**13
"""Entries of the double transform that are computed at a time, so that the work stays in the processor's cache."""


class WaitRoots:
    """Phase-type waits, and any claims."""

    def __init__(self, claims: rk.Law, waits: rk.Law, premium: float) -> None:
        self.form, self.wait, self.earned = Rational(waits), waits.mean, premium * waits.mean
        self.equation, self.is_accurate = Lundberg(self.form, claims, 1 / self.earned), self.form.error <= WORST_WAITS

    def lundberg_roots(self, delta: Array) -> Array:
        shift = delta * self.wait
        return (shift[:, None] + self.equation.roots(shift)) / self.earned

    def _ratio(self, shift: Array, start: Array, roots: Array, z: Array, fall: Array) -> Array:
        """`(1 - k̂(0)) / (1 - k̂(z))`, with a row for each `shift`. `fall` is `1 - f̂(z)`.

        With x = shift - z, `1 - k̂(z)` is a constant times `(Q(x) (1 - f̂) + x Z(x) f̂) / Π(1 - z / ρ)`. Each product
        is taken over its value at z = 0, and the three share a factor that keeps them finite. `start` is the ratio of
        Q(x) to x Z(x) at z = 0.
        """
        x, size = shift - z, np.abs(z)
        below, above, ratio = np.tile(start, len(z)), np.ones_like(x), np.ones_like(x)
        for pole, zero, root in zip(self.form.poles, [0, *self.form.zeros], roots.T[:, :, None], strict=True):
            shrink = 1 / (1 + size * (1 / np.abs(pole + shift)))
            for product, factor, first in (
                (below, pole + x, pole + shift),
                (above, zero + x, zero + shift),
                (ratio, root - z, root),
            ):
                factor *= 1 / first
                factor *= shrink
                product *= factor
        return ratio / (below * fall + self.form.sharpened(x, below, above) * (1 - fall))

    def ruin_transform(self, delta: Array, roots: Array, s: Array, of_sf: Array, cause: str | None) -> Array:
        shift, roots = delta[:, None] * self.wait + 0j, roots * self.earned
        roots, table = np.take_along_axis(roots, np.abs(roots).argsort(1), 1), np.empty((len(s), len(delta)), complex)
        at_zero, rise, *_ = self.form.products(shift)
        start, width = at_zero / rise, max(CHUNK // max(len(delta), 1), 1)
        for part in (slice(first, first + width) for first in range(0, len(s), width)):
            ratio = self._ratio(shift, start, roots, s[part] * self.earned, s[part] * of_sf[part] + 0j)
            table[part] = ((1 - ratio) * (1 / s[part])).T
        return table


class ClaimRoots:
    """Phase-type claims, and any waits."""

    def __init__(self, claims: rk.Law, waits: rk.Law, premium: float) -> None:
        self.form, self.waits, self.size, self.premium = Rational(claims), waits, claims.mean, premium
        self.equation = Lundberg(self.form, waits, premium / self.size)
        self.is_accurate = self.form.error <= WORST_CLAIMS

    @cached_property
    def _error(self) -> float:
        """That of the claims' product form, and that of the table from which the waits' transform may come."""
        if self.waits.phase_type is not None or self.waits.atoms[1].sum() > 1 - 1e-13:
            return self.form.error
        return self.form.error + float(self.waits.sf_tail.above_error(np.zeros(1))[0]) / self.waits.mean

    def ruin_exponentials(self, delta: Array) -> tuple[Array, Array, float]:
        """The partial fractions of `(1 - Π(1 + s / λ) / Π(1 + s / R)) / s`, for the poles -λ and the roots -R."""
        rates = self.equation.roots(delta * (self.size / self.premium))
        rates = np.take_along_axis(rates, np.abs(rates).argsort(1), 1)
        weights = np.ones_like(rates)
        with np.errstate(invalid="ignore"):  # a row of NaN stays so
            for k, pole in enumerate(self.form.poles):
                gaps = (rates[:, [k]] - rates) / rates[:, [k]]
                gaps[:, k] = 1
                weights *= (pole - rates) / pole / gaps
        return weights, rates / self.size, self._error
