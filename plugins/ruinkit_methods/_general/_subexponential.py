"""The asymptote for heavy tails, where ruin comes from one large claim.

ψ(u) tends to the expected claims above u per unit of time, over the drift. It does so slowly, so it is a
guide to the far tail only.
"""

import attrs

import ruinkit as rk


@attrs.frozen
class Subexponential(rk.Method):
    """The heavy-tail asymptote: the stop-loss function over the loading times the mean claim.

    It is a guide to the far tail only. Here it is `10 / (1 + u)`: too low by 40% at 100, and by 2% at 10,000.

    >>> model = rk.Classical(rk.Pareto(shape=2, scale=1), rate=1, loading=0.1)
    >>> rk.ruin_probability(model, [100, 10_000], method=rk.Subexponential()).value.round(6)
    array([0.09901, 0.001  ])
    >>> rk.ruin_probability(model, [100, 10_000]).value.round(6)
    array([0.164859, 0.001017])
    """

    name = "subexponential"
    kind = "approximation"
    reference = "the asymptote for subexponential claims, known as Veraverbeke's"

    def refusal(self, query: rk.Query) -> str | None:
        model, claims = query.model, query.model.claims
        if model.waits is None and model.poisson_rate is None:
            return "the process does not show that its only jumps are independent claims after renewal waits"
        abscissa = claims.sf_tail.decay if claims.mgf_abscissa is None else claims.mgf_abscissa
        return "the claims are not heavy-tailed" if abscissa > 0 else None

    def solve(self, query: rk.Query) -> rk.Answer:
        model = query.model
        return rk.Answer(model.claim_rate * model.claims.stop_loss(query.u) / model.drift)
