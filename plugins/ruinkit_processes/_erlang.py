"""The Sparre Andersen model with Erlang(n, β) waits between claims.

With premium rate c and f̂ the transform of the claims, Lundberg's equation is `(β + δ - c s)ⁿ = βⁿ f̂(s)`.
It has n roots with non-negative real part. Lima et al. (2002) treat n = 2.
"""

import math
from functools import cached_property

import attrs
import numpy as np

import ruinkit as rk
from ruinkit import fields
from ruinkit.numerics import Array, log1p

from ._complex_roots import complex_roots, roots_in_disc
from ._diffusing import markov_form, sigma_field
from ._erlang_moments import total_cumulants
from ._roots import log_laplace, root_below, spread_out

MAX_SHAPE = 200


@attrs.frozen
class ErlangRenewal(rk.Process):
    """The waits between claims are Erlang, with mean `shape / rate`. The first wait starts at time 0.

    Parameters:
        claims: the law of each claim.
        shape: the number of exponential stages in a wait, from 1. More stages make the claims come more regularly.
        rate: the rate of each stage, above 0. So claims come at the rate `rate / shape`.
        sigma: the surplus also has so many times a Wiener process.
        premium: the income for each unit of time. Give either this or `loading`.
        loading: the premium over the expected claims, less 1.

    With exponential claims of mean 1, ψ(u) is `(1 - R) exp(-R u)` for the adjustment coefficient R. Here R solves
    `(2 + 2 R)² (1 - R) = 4`, so it is `(√5 - 1) / 2`.

    >>> model = rk.ErlangRenewal(rk.Exponential(rate=1), shape=2, rate=2, premium=2)
    >>> rk.ruin_probability(model, [0, 5]).value.round(6)
    array([0.381966, 0.017377])
    """

    shape: int = attrs.field(kw_only=True, converter=fields.integer, validator=fields.whole(1, MAX_SHAPE))
    rate: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    sigma: float = sigma_field()

    @property
    def is_random_walk(self) -> bool:
        return True

    @property
    def volatility(self) -> float:
        return self.sigma

    @cached_property
    def markov_additive(self) -> rk.MarkovAdditive | None:
        return markov_form(self)

    @property
    def claim_rate(self) -> float:
        return self.rate / self.shape

    @property
    def poisson_rate(self) -> float | None:
        return self.rate if self.shape == 1 and not self.sigma else None

    def _log_ratio(self, s: float, delta: float) -> float:
        """The logarithm of the right side of Lundberg's equation over the left."""
        base = (delta - self.premium * s - self.sigma**2 / 2 * s * s) / self.rate
        return log_laplace(self.claims, s) - self.shape * math.log1p(base) if base > -1 else math.inf

    def lundberg_function(self, r: float) -> float:
        return self._log_ratio(-r, 0.0)

    def ladder(self, delta: float = 0.0) -> rk.Ladder | None:
        if self.sigma:
            return None
        return self._discounted(delta) if delta else self._undiscounted

    @cached_property
    def _undiscounted(self) -> rk.Ladder:
        return self._discounted(0.0)

    def _from_eigenvalues(self, delta: float, known: Array) -> Array | None:
        """For a few phases of claims, the roots in w are eigenvalues, which leaves the iteration a single step."""
        form, n, gain = self.claims.phase_type, self.shape, self.rate / self.premium
        if form is None or len(form[0]) + n > 12 or len(known) > 1 or form[0].sum() < 1 - 1e-12:
            return None
        matrix = np.eye(n + len(form[0]), k=1)
        matrix[n - 1, n:], matrix[n:, 0] = form[0], form[1].sum(1) / gain
        matrix[n:, n:] = np.eye(len(form[0])) * (1 + delta / self.rate) - form[1] / gain
        w = np.linalg.eigvals(matrix)
        w = w[np.abs(w).argsort()[: n - 1]] + 0j
        return w[None] if np.abs(w).min() > 0.01 else None

    def _discounted(self, delta: float) -> rk.Ladder:
        n, gain, centre = self.shape, self.rate / self.premium, (self.rate + delta) / self.premium
        first, others, error = 0.0, np.empty(0, complex), 0.0
        if delta or self.drift < 0:
            first = root_below(lambda s: min(self._log_ratio(s, delta), 1e3), centre)
        if n > 1:
            known = np.array([(centre - first) / gain] + [1.0] * (not delta and self.drift <= 0))
            w, error = roots_in_disc(
                n, lambda w: self.claims.laplace(centre - gain * w), known[None], self._from_eigenvalues(delta, known)
            )
            others = centre - gain * w[0]
        if first:
            defect = math.expm1(n * math.log1p(delta / self.rate)) * gain / first
        else:
            defect = max(self.loading, 0.0) * self.claims.mean * gain
        return rk.Ladder(
            self.claims,
            rate=gain,
            roots=spread_out(first, others),
            weights=[0] * (n - 1) + [1],
            defect=defect * float(np.prod(gain / others).real),
            error=error * float(np.abs(gain / others).sum()),
        )

    @property
    def waits(self) -> rk.Law:
        return rk.Erlang(shape=self.shape, rate=self.rate)

    def _power_sums(self, centre: Array, count: int, most: int) -> Array:
        """Those of the roots in w, which are the coefficients of `log(1 - f̂ / wⁿ)` on the unit circle.

        It has `count` points, and more, up to `most`, for each row whose coefficients have not died away.
        """
        n, w = self.shape, np.exp(2j * np.pi * np.arange(count) / count)
        s = centre - self.rate / self.premium * w
        series = np.fft.ifft(log1p((s * self.claims.sf_transform(s) - 1) / w**n))
        sums, again = series[:, : n + 1] * np.arange(n + 1), np.abs(series[:, count // 4 : count // 2]).max(1) > 1e-13
        if count < most and again.any():
            sums[again] = self._power_sums(centre[again], min(3 * count, most), most)
        return sums

    def _clustered(self, centre: Array, most: int) -> Array:
        """Roots in w that crowd round 0. One by one they drown in rounding, but their polynomial does not."""
        n, rows = self.shape, len(centre)
        sums = self._power_sums(centre, min(32 + 8 * n, most), most)
        terms, companion = np.ones((rows, n + 1), complex), np.tile(np.eye(n, k=-1, dtype=complex), (rows, 1, 1))
        for k in range(1, n + 1):  # Newton's identities
            terms[:, k] = (sums[:, k:0:-1] * terms[:, :k]).sum(1) / k
        companion[:, 0] = -terms[:, 1:]
        return np.linalg.eigvals(companion)

    def _in_disc(self, delta: Array) -> Array:
        n, gain, centre = self.shape, self.rate / self.premium, (self.rate + delta[:, None]) / self.premium
        edge = float(self.claims.laplace(delta.real.min() / self.premium))
        room = min(math.log1p(delta.real.min() / self.rate), -math.log(edge + 1e-300) / n)
        w = np.empty((len(delta), n), complex)
        crowded = (np.abs(1 - centre * self.claims.sf_transform(centre))[:, 0] < 1e-5) & (room > 0.01)
        if len(apart := centre[~crowded]):
            found, error = roots_in_disc(n, lambda w: self.claims.laplace(apart - gain * w), np.empty((len(apart), 0)))
            w[~crowded] = found if error < 1e-7 else np.nan
            crowded |= room > 0.01 and not error < 1e-12
        if crowded.any():
            w[crowded] = self._clustered(centre[crowded], 2 * n + int(36 / room))
        return centre - gain * w

    def lundberg_roots(self, delta: Array) -> Array | None:
        if self.sigma:
            return None
        if not len(delta):
            return np.empty((0, self.shape), complex)
        gain, batches = self.rate / self.premium, min(len(delta) * self.shape**2 // 2**20 + 1, len(delta))
        roots = np.vstack([self._in_disc(part) for part in np.array_split(delta, batches)])
        # A root near 0 has lost digits in that subtraction. The logarithm of the equation gives them back.
        row, column = np.nonzero(self.shape * np.abs(roots) < 0.2 * gain)

        def log_ratio(i: Array, s: Array) -> Array:
            base = (delta[row[i]] - self.premium * s) / self.rate
            return log1p(-s * self.claims.sf_transform(s)) - self.shape * log1p(base)

        if len(row):
            better = complex_roots(log_ratio, roots[row, column] * (1 + 1e-6), roots[row, column])
            is_same = np.abs(better - roots[row, column]) < 1e-3 * np.abs(better) + 1e-9 * gain
            roots[row, column] = np.where(is_same, better, roots[row, column])
        return roots

    def _renewals(self, delta: Array, roots: Array, s: Array, of_sf: Array) -> Array:
        """`(1 - k̂(0)) / (1 - k̂(s))`, with `1 - k̂(s) = ((β + δ - c s)ⁿ - βⁿ f̂(s)) / (cⁿ Π(ρⱼ - s))`."""
        s, of_sf, n = s[:, None], of_sf[:, None], self.shape
        shift, fade = -self.premium * s / (self.rate + delta), -n * log1p(delta / self.rate)
        # Both sides of the fraction are multiplied by the n-th power of this, to keep them finite. At large s, taking
        # that power through logarithms would magnify the rounding by their size.
        shrink = 1 / np.maximum(np.abs(1 + shift), 1)
        down, near = shrink**n, n * np.abs(shift) < 0.5
        right = np.exp(fade) * down
        plain = ((1 + shift) * shrink) ** n - right
        plain[near] = (np.expm1(n * log1p(shift[near])) - np.broadcast_to(np.expm1(fade), near.shape)[near]) * down[
            near
        ]
        ratio = -np.expm1(fade) / (plain + s * of_sf * right)
        for root in roots.T:
            ratio *= (1 - s * (1 / root)) * shrink
        return ratio

    def ruin_transform(self, delta: Array, roots: Array, s: Array, of_sf: Array, cause: str | None) -> Array:
        return (1 - self._renewals(delta, roots, s, of_sf)) / s[:, None]

    def penalty_transform(
        self, delta: Array, roots: Array, s: Array, of_sf: Array, of_penalty: Array, at_roots: Array
    ) -> Array:
        """The forcing term's transform is the divided difference of ω̂ over the roots and s, times `(-β / c)ⁿ`."""
        total, base = np.zeros((len(s), len(delta)), complex), 1 + delta[:, None] / self.rate
        for j, root in enumerate(roots.T):
            others = np.delete(roots, j, axis=1)
            weight = root * np.prod(others / base / (others - root[:, None]), axis=1)
            total += weight * (of_penalty[:, None] - at_roots[:, j]) / (root - s[:, None])
        defect = -np.expm1(-self.shape * log1p(delta / self.rate)) * base[:, 0]
        return self._renewals(delta, roots, s, of_sf) * total / defect

    def gain_cumulants(self, t: Array, order: int) -> Array:
        cumulants = (
            total_cumulants(self.claims, self.shape, self.rate, t, order) * (-1.0) ** np.arange(1, order + 1)[:, None]
        )
        cumulants[0] += self.premium * t
        cumulants[1:2] += self.sigma**2 * t
        return cumulants
