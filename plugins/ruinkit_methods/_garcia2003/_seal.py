"""Seal's formulas, with Prabhu's for u = 0 (Garcia 2003, section 1).

With F_t and f_t the distribution and the density of the total claims by time t,

    σ(u, t) = F_t(u + c t) - c ∫₀ᵗ f_τ(u + c τ) σ(0, t - τ) dτ,    σ(0, y) = ∫₀^(cy) F_y(x) dx / (c y).

For smooth claims, F and f come from their Laplace transforms. With atoms or kinks the claims go on a lattice,
where the integral is a sum.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array, Bromwich, Piecewise, invert_laplace, rule

from .._shared._needs import poisson_rate_of
from .._shared._seal_lattice import finite_ruin
from .._shared._tables import tabulate
from .._shared._transforms import Ripples
from ._total_claims import total_claims

GOAL = 1e-11


class Totals:
    """The total claims of a compound Poisson process. Time is counted in expected claims."""

    def __init__(self, claims: rk.Law, quantity: str) -> None:
        self.claims, self.ripples = claims, Ripples(claims)
        self.most = 2**17 if quantity == "aggregate_cdf" else 2**13
        """The longest series. Seal's formula needs thousands of inversions, and the distribution only one."""
        self.positive, self._known = float(claims.sf(np.zeros(1))[0]), dict[tuple[complex, int], Array]()

    def _exponent(self, s: Array) -> Array:
        if (key := (complex(s[0]), len(s))) not in self._known:
            self._known[key] = -s * self.claims.sf_transform(s)
        return self._known[key]

    def _least(self, series: Bromwich) -> float:
        return series.terms_for(self.ripples.rates[self.ripples.sizes(series.top / 2) > GOAL].max(initial=0))

    def _invert(self, transform: Callable[[Array, Array, Array], Array], x: Array, count: Array) -> tuple[Array, Array]:
        def rows(points: Array, s: Array) -> Array:
            return transform(count[points, None] * self._exponent(s), s, points)

        value, error = invert_laplace(rows, x, GOAL, self._least, most=self.most)
        tops = 2 ** np.ceil(np.log2(x))
        for top in np.unique(tops) if len(self.ripples.rates) else ():
            unseen = Bromwich(top).terms_for(1.0) * self.ripples.rates > self.most
            error[tops == top] += self.ripples.sizes(top / 2)[unseen].sum()
        return value, error + math.exp(-30) + EPS * math.exp(7.5) * (1 + np.sqrt(count))

    def cdf(self, x: Array, count: Array) -> tuple[Array, Array]:
        value, error = self._invert(lambda power, s, _: np.exp(power) / s, np.where(x > 0, x, 1.0), count)
        return np.where(x > 0, value, np.exp(-count * self.positive)), error

    def mean_cdf(self, x: Array, count: Array) -> tuple[Array, Array]:
        """The mean of the distribution function over [0, x]."""
        value, error = self._invert(lambda power, s, points: np.exp(power) / (s * s * x[points, None]), x, count)
        return value, error + 8 * math.exp(-30)  # its alias is the integral up to as much as 9 x, over x

    def scaled_pdf(self, x: Array, count: Array) -> tuple[Array, Array]:
        """x times the density. The chance of no claim is an atom, which is left out."""
        none = np.exp(-count * self.positive)
        return self._invert(lambda power, _, points: (np.exp(power) - none[points, None]) * x[points, None], x, count)


def _convolution(one: Piecewise, other: Piecewise, t: float) -> tuple[float, float]:
    """The integral of `one(τ) other(t - τ)` over [0, t], which Gauss's rule gives exactly, and its error."""
    cuts = np.union1d(np.append(one.edges[one.edges < t], t), t - other.edges[other.edges < t])
    gauss, half = rule(one.order), np.diff(cuts) / 2
    middle = cuts[:-1] + half
    here, there, tau = one.panel(middle), other.panel(t - middle), middle + half * gauss.nodes[:, None]
    left, right = one(tau, here), other(t - tau, there)
    doubt = np.abs(left) * other.error[there] + np.abs(right) * one.error[here]
    return float(gauss.weights @ (left * right) @ half), float(gauss.weights @ doubt @ half)


@attrs.frozen
class Seal(rk.Method):
    """Seal's formulas for the classical model, and the distribution of the total claims that they rest on.

    It gives ruin within a horizon, and `aggregate_cdf`, for any claim law.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.1)
    >>> rk.survival_probability(model, [0, 1, 10], horizon=10, method=rk.Seal()).value.round(4)
    array([0.2146, 0.3874, 0.9681])
    """

    name = "seal"
    kind = "numerical"
    reference = "Seal's and Prabhu's formulas, in Garcia (2003), section 1"
    quantities = ("finite_ruin", "aggregate_cdf")

    def refusal(self, query: rk.Query) -> None:
        poisson_rate_of(query.model, diffusion=query.quantity == "aggregate_cdf")

    def priority(self, query: rk.Query) -> float:
        return 2

    def solve(self, query: rk.Query) -> rk.Answer:
        model = query.model
        if len(model.claims.breaks) or (totals := Totals(model.claims, query.quantity)).ripples.broken:
            return total_claims(query) if query.quantity == "aggregate_cdf" else finite_ruin(query)
        t, c = query.horizon * model.claim_rate, model.premium / model.claim_rate
        if query.quantity == "aggregate_cdf":
            return rk.Answer(*totals.cdf(query.u, t))
        first = min(1.0, totals.ripples.scale / c) / 4
        noise = 3 * GOAL * (1 + math.sqrt(t.max()))
        from_zero = tabulate(lambda y: totals.mean_cdf(c * y, y), first, t.max(), noise)
        survival, error = totals.cdf(query.u + c * t, t)
        for (u,), points in query.groups("u"):
            if not u:
                survival[points], error[points] = totals.mean_cdf(c * t[points], t[points])
                continue

            def crossing(tau: Array, u: float = u) -> tuple[Array, Array]:
                value, doubt = totals.scaled_pdf(u + c * tau, tau)
                return value * c / (u + c * tau), doubt * c / (u + c * tau)

            end = t[points].max()
            rate = tabulate(crossing, min(first, max(u / c, 1e-9)), end, noise * c / (u + c * end))
            for point in points:
                crossed, doubt = _convolution(rate, from_zero, t[point])
                survival[point], error[point] = survival[point] - crossed, error[point] + doubt
        return rk.Answer(1 - survival, error)
