"""The explicit series of Garcia (2003): (39), (53) and (67).

In the inversion of the double transform, put δ in terms of the negative root R of Lundberg's equation. Then

    ψ(u, t) = Σ Res (1 / ρ - 1 / R) exp(δ t + u R),  over the poles R = -α of the claims' transform.

With z = R + α, each residue is the coefficient of 1 / z in `H(z) exp((u + c t) z + b / z**m)`, where m is the order
of the pole and H is a power series. The terms cancel heavily, so they are summed in decimal arithmetic, with the
number of terms and of digits taken from Cauchy's bound on them.
"""

from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array

from ..._shared._needs import poisson_rate_of
from ._series import Pole, laurent_terms

MAX_CLAIMS = 1000
MAX_WORK = 3e11
"""The most terms times digits squared. That is a minute or so for each point."""
FEW_POINTS = 1000
PLACES = 40
"""Values are found to so many decimal places."""


def poles_of(model: rk.Process) -> list[Pole]:
    """In units of the mean claim and of the mean wait."""
    poisson_rate_of(model, diffusion=False)
    initial, generator = model.claims.phase_type or (np.empty(0), np.empty((0, 0)))
    rates, premium = (
        (-generator.diagonal() * model.claims.mean).tolist(),
        model.premium / model.claim_rate / model.claims.mean,
    )
    moves, weights = generator - np.diag(generator.diagonal()), initial.tolist()
    if len(rates) in (1, 2) and not moves.any():
        if rates[0] == rates[-1]:
            return [Pole(premium, rates[0], sum(weights))]
        return [Pole(premium, rates[i], weights[i], rates[1 - i], weights[1 - i]) for i in (0, 1)]
    if (
        len(rates) == 2
        and rates[0] == rates[1]
        and not weights[1]
        and moves.tolist() == [[0, -generator[0, 0]], [0, 0]]
    ):
        return [Pole(premium, rates[0], weights[0], order=2)]
    raise rk.NotApplicableError("the claims are not exponential, Erlang(2) or a mixture of two exponentials")


def plan(poles: list[Pole], a: float, t: float) -> tuple[list[int], int]:
    """The terms for each pole, and the digits for all."""
    sizes = [pole.size(a, t, PLACES) for pole in poles]
    terms, digits = [each[0] for each in sizes], max(each[1] for each in sizes)
    if (sum(terms) + a * max(pole.rate for pole in poles) ** 0.5) * digits**2 > MAX_WORK:
        raise rk.NotApplicableError(f"its series would need {sum(terms):,} terms of {digits:,} digits")
    return terms, digits


@attrs.frozen
class Garcia(rk.Method):
    """Exact series for exponential, Erlang(2) and two-exponential claims, up to 1,000 expected claims.

    It gives ruin within a horizon in the classical model, and chooses its own number of terms and of digits.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.1)
    >>> rk.survival_probability(model, [0, 1, 10], horizon=10, method=rk.Garcia()).value.round(4)
    array([0.2146, 0.3874, 0.9681])
    """

    name = "garcia"
    kind = "exact"
    reference = "Garcia (2003), (39), (53) and (67)"
    quantities = ("finite_ruin",)

    @staticmethod
    def _scaled(query: rk.Query) -> tuple[Array, Array]:
        """u + c t, and t."""
        model = query.model
        return (query.u + model.premium * query.horizon) / model.claims.mean, query.horizon * model.claim_rate

    def refusal(self, query: rk.Query) -> str | None:
        poles, (a, t) = poles_of(query.model), self._scaled(query)
        if t.max() > MAX_CLAIMS or a.max() > 100 * MAX_CLAIMS:
            return (
                f"its range ends at {MAX_CLAIMS:,} expected claims, and a surplus of {100 * MAX_CLAIMS:,} mean claims"
            )
        plan(poles, a[t == t.max()].min(), t.max())
        return None

    def priority(self, query: rk.Query) -> float:
        """Where the general solver misses `rtol`, as it may for a tiny value, this is the next to try."""
        return 15 if query.rtol and len(query.u) <= FEW_POINTS else 3

    def solve(self, query: rk.Query) -> rk.Answer:
        poles, (a, t), value = poles_of(query.model), self._scaled(query), np.empty(len(query.u))
        for _, points in query.groups("horizon"):
            time, plans = float(t[points[0]]), [plan(poles, a[point], t[point]) for point in points]
            with localcontext(Context(prec=max(digits for _, digits in plans), Emax=MAX_EMAX, Emin=MIN_EMIN)):
                most = np.max([terms for terms, _ in plans], axis=0)
                series = [pole.series(time, int(count)) for pole, count in zip(poles, most, strict=True)]
                for point, (terms, _) in zip(points, plans, strict=True):
                    amount = Decimal(query.u[point] / query.model.claims.mean) + Decimal(poles[0].premium) * Decimal(
                        time
                    )
                    total = Decimal(0)
                    for pole, coefficients, count in zip(poles, series, terms, strict=True):
                        laurent = laurent_terms(amount, pole.strength(time), pole.order, count)
                        total += pole.factor(amount, time) * sum(
                            h * term for h, term in zip(coefficients, laurent, strict=False)
                        )
                    value[point] = float(total)
        # The series is exact for parameters that were rounded to floats, and each is felt once per claim or so.
        felt = 4 * EPS * (4 + np.sqrt(t) + a - poles[0].premium * t) * (1 + np.log1p(1 / (np.abs(value) + 1e-40)))
        return rk.Answer(value, felt * np.abs(value) + 10.0 ** (5 - PLACES))
