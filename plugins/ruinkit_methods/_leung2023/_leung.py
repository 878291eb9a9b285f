"""Finite-time ruin by Fourier transforms along the real line: Leung (2023), with its algebra corrected.

Time is counted in expected claims, and P is the premium per claim. With `η(z) = p̂(z) - 1 - i z P` and ĝ the
transform of the survival function, equation (2) and ψ(u, 0) = 0 give, in place of the paper's (5),

    ψ̂(z, t) = ĝ (exp(η t) - 1) / η - P ∫₀ᵗ exp(η (t - s)) Λ(s) ds.

Here Λ(t) = ψ(0, t) = μ / P - E[(S_t - P t)₊] / (P t), of which the paper's (21) has only the last term. That
expectation is one integral along the real line, since `E|Y| = (2 / π) ∫₀^∞ (1 - E cos zY) / z² dz`.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import attrs
import numpy as np
from scipy import special

import ruinkit as rk
from ruinkit.numerics import Array, Piecewise, geometric_edges, resolve

from .._shared._needs import need_no_atoms, poisson_rate_of
from .._shared._tables import tabulate
from .._shared._transforms import Transform, from_parts

ACCURACY = 1e-11
TURNS = 600.0
"""A kink at b makes p̂ oscillate for ever. It is followed until z b is this."""


class Transforms:
    def __init__(self, model: rk.Process, longest: float, sf_fourier: Transform) -> None:
        claims, self.mean = model.claims, model.claims.mean
        self.premium, self.positive = model.premium / model.claim_rate, float(claims.sf(np.zeros(1))[0])
        self.kinked = bool(len(claims.breaks))
        self.last = TURNS / claims.breaks[-1] if self.kinked else 1e11 / self.mean
        edges = geometric_edges(min(1e-6 / longest, self.last / 4), self.last)
        self.last = edges[-1]

        # ĝ falls like 1 / z, so it is tabulated times this.
        def part(take: Callable[[Array], Array]) -> Piecewise:
            return resolve(
                lambda z: take(sf_fourier(z) * (1 / self.mean - 1j * z)),
                edges,
                1 / longest,
                atol=1e-14,
                spare=2000,
            )

        self._real, self._imaginary = part(np.real), part(np.imag)

    def g(self, z: Array) -> Array:
        return (self._real(z) + 1j * self._imaginary(z)) / (1 / self.mean - 1j * z)

    def _mesh(self, first: float) -> Array:
        edges = geometric_edges(first, self.last)
        if self.kinked:
            edges = np.append(edges[edges < 0.7 * self._real.edges[1]], self._real.edges[1:])
        return np.concatenate([[0.0, first], edges[(edges > 1.01 * first) & (edges < self.last)], [self.last]])

    def from_zero(self, t: float) -> tuple[float, float]:
        """Λ(t) and its error."""
        x, none = self.premium * t, math.exp(-self.positive * t)
        split = min(1 / x, self.last / 2)  # below this, exp(-i z x) does not oscillate
        least = 2.0**-46 * min(split, 1 / self.mean)

        def near(z: Array) -> Array:
            """z times the integrand, so that the noise of every octave counts alike."""
            z = np.maximum(z, least)
            return -np.expm1(1j * z * t * (self.g(z) - self.premium)).real / (x * z)

        def with_claims(z: Array) -> Array:
            """The characteristic function of S_t, less the part of no claim."""
            exponent = 1j * z * t * self.g(z)
            values = np.exp(exponent) - none if t > 1 else none * np.expm1(exponent + self.positive * t)
            return np.where(z > split, values, 0.0)

        edges = self._mesh(least)
        start = resolve(near, np.append(edges[edges < split], split), split, atol=ACCURACY, spare=200)
        z, weights = start.nodes()
        total = (start.values() * weights / np.maximum(z, least)).sum()
        error = start.error @ (start.widths / start.edges[1:]) + 20 * abs(start.coefficients[0, 0])
        for take, factor in ((np.real, 1), (np.imag, 1j)):
            options: dict[str, Any] = {"atol": ACCURACY * min(t, 1), "spare": 500}
            table = resolve(lambda z: take(with_claims(z)), self._mesh(split), split, **options)  # noqa: B023
            weighted = table.times(lambda z: np.maximum(z, split) ** -2.0)
            total -= (factor * weighted.transform(np.array([1j * x]))[0]).real / x
            error += (weighted.error @ weighted.widths + np.abs(table.coefficients[:, -1]).sum() / self.last) / x
        # The part of no claim has a closed form.
        some = -math.expm1(-self.positive * t) + 2 * none * math.sin(split * x / 2) ** 2
        total += some / (split * x) + none * (np.pi / 2 - float(special.sici(split * x)[0]))
        return (1 + self.mean / self.premium) / 2 - total / np.pi, float(error) / np.pi + 1e-14

    def ruin(self, from_zero: Piecewise, u: Array, t: float) -> tuple[Array, Array]:
        """The cosine inversion of ψ̂(z, t), whose real part falls like 1 / z² and does not oscillate."""
        earlier = from_zero.reflected(t)

        def real_part(z: Array) -> Array:
            eta = 1j * z * (self.g(z) - self.premium)
            eta = np.minimum(eta.real, 0) + 1j * eta.imag
            return (self.g(z) * np.expm1(eta * t) / eta - self.premium * earlier.transform(-eta)).real * (z + first)

        first = 1 / max(u.max(), self.premium * t, self.mean)
        noise = float(earlier.error.max())
        # Times z + first, the error of every octave counts alike.
        table = resolve(real_part, self._mesh(first), 64 * first, atol=ACCURACY + 4 * noise, spare=1000)
        weighted = table.times(lambda z: 1 / (z + first))
        rest = np.abs(table.coefficients[:, -1]).sum() * np.minimum(1, 4 / (u * self.last))
        # An error in Λ reaches ψ through the chance of crossing zero upwards, a few times at most.
        error = weighted.error @ weighted.widths + rest + noise * (2 + math.sqrt(t))
        return 2 / np.pi * weighted.transform(1j * u).real, 2 / np.pi * error


@attrs.frozen
class Leung(rk.Method):
    """Fourier inversion along the real line, with no series and no root finding.

    It gives ruin within a horizon in the classical model, for claims with no atoms. It is far slower than
    `DoubleLaplace`.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.1)
    >>> print(f"{rk.survival_probability(model, 0, horizon=10, method=rk.Leung()).value:.4f}")
    0.2146
    """

    name = "leung"
    kind = "numerical"
    reference = "Leung (2023), (2), (3) and (21), corrected"
    quantities = ("finite_ruin",)

    def refusal(self, query: rk.Query) -> str | None:
        poisson_rate_of(query.model, diffusion=False)
        need_no_atoms(query.model)
        return "the mean claim is infinite" if query.model.claims.mean == math.inf else None

    def priority(self, query: rk.Query) -> float:
        return 1

    def solve(self, query: rk.Query) -> rk.Answer:
        return from_parts(partial(self._answer, query), query.model.claims, query.model.claims.mean)

    def _answer(self, query: rk.Query, sf_fourier: Transform) -> tuple[Array, Array]:
        model, (value, error) = query.model, np.empty((2, len(query.u)))
        longest = max(query.u.max(), model.premium * query.horizon.max(), model.claims.mean)
        transforms, from_zero = Transforms(model, longest, sf_fourier), None
        for (horizon,), points in query.groups("horizon"):
            t, start, later = horizon * model.claim_rate, points[query.u[points] == 0], points[query.u[points] > 0]
            if len(start):
                value[start], error[start] = transforms.from_zero(t)
            if len(later):
                from_zero = from_zero or self._table(transforms, query.horizon.max() * model.claim_rate)
                value[later], error[later] = transforms.ruin(from_zero, query.u[later], t)
        return value, error

    @staticmethod
    def _table(transforms: Transforms, end: float) -> Piecewise:
        def values(times: Array) -> tuple[Array, Array]:
            value, error = np.array([transforms.from_zero(t) for t in times.tolist()]).T
            return value, error

        first = min(1.0, transforms.mean / transforms.premium) / 2
        return tabulate(values, first, end, 1e-7 if transforms.kinked else 1e-9)

    @staticmethod
    def root(model: rk.Process, theta: complex) -> complex:
        """Appendix B: the one z in the upper half-plane with `theta = i η(z)`, in the model's own units.

        Parameters:
            model: a classical process.
            theta: a complex number whose imaginary part is at least 0.

        Returns:
            z, which is i times the root of Lundberg's equation for the force of interest `-i theta`.
        """
        poisson_rate_of(model, diffusion=False)
        if not complex(theta).imag >= 0:
            raise rk.InputError(f"theta must have an imaginary part of at least 0, not {theta}")
        return complex(1j * rk.lundberg_roots(model, -1j * complex(theta))[0])
