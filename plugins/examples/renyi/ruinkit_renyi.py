"""Rényi's approximation: a geometric sum of many ladder heights is nearly exponential."""

import math

import attrs
import numpy as np

import ruinkit as rk


@attrs.frozen
class Renyi(rk.Method):
    """An exponential tail for the maximal loss, with the right ψ(0) and the right mean."""

    name = "renyi"
    kind = "approximation"
    reference = "Rényi's limit theorem for geometric sums"
    quantities = ("ruin",)

    def refusal(self, query: rk.Query) -> str | None:
        if query.model.ladder() is None:
            return "the process supplies no ladder heights"
        if query.model.claims.moment(2) == math.inf:
            return "the claims have no moment of order 2"
        return None

    def solve(self, query: rk.Query) -> rk.Answer:
        at_zero = float(rk.ruin_probability(query.model, 0))
        mean = rk.max_loss_moment(query.model, 1)
        return rk.Answer(at_zero * np.exp(-query.u * at_zero / mean))


@rk.hookimpl
def ruinkit_methods() -> list[type[rk.Method]]:
    return [Renyi]
