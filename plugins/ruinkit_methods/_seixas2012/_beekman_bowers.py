"""The Beekman-Bowers approximation: the maximal loss L, given that a claim adds to it, is taken as gamma.

Its two parameters match the first two moments of L. Under a diffusion, the first exponential part of L is kept
as it is, and the gamma law stands for the rest (Seixas 2012, (2.1)).
"""

import attrs
import numpy as np
from scipy import special

import ruinkit as rk
from ruinkit.numerics import Array, damped_integrals, geometric_edges, resolve

from .._shared._needs import ladder_of, moments_of


@attrs.frozen
class BeekmanBowers(rk.Method):
    """A gamma law for the maximal loss, with its first two moments.

    It needs claims with three moments, and does not know its error. The true values follow it here.

    >>> model = rk.Classical(rk.Gamma(shape=2.5, rate=2.5), rate=1, loading=0.1)
    >>> rk.ruin_probability(model, [1, 20], method=rk.BeekmanBowers()).value.round(4)
    array([0.8029, 0.0663])
    >>> rk.ruin_probability(model, [1, 20]).value.round(4)
    array([0.8079, 0.0663])
    """

    name = "beekman_bowers"
    kind = "approximation"
    reference = "Seixas (2012), section 2.3"

    def refusal(self, query: rk.Query) -> None:
        ladder_of(query.model)
        moments_of(query.model.claims, 3)

    def solve(self, query: rk.Query) -> rk.Answer:
        ladder = ladder_of(query.model)
        mass, first, second = ladder.moments(2)
        # The moments of a geometric sum of heights, given that there is at least one.
        mean = first / (mass * ladder.defect)
        variance = (second + 2 * first**2 / ladder.defect) / (mass * ladder.defect) - mean**2
        shape, rate = mean**2 / variance, mean / variance

        def beyond(x: Array) -> Array:
            return mass * special.gammaincc(shape, rate * x)

        if not ladder.creep:
            return rk.Answer(beyond(query.u))
        length = min(1 / rate, 1 / ladder.creep)
        table = resolve(beyond, geometric_edges(length, query.u.max()), length / 4)
        options = {"gain": ladder.creep, "length": length / 4}
        curve = damped_integrals(table, [ladder.creep], [0, 1], start=(1.0, 0.0), forward=True, **options)[0]
        return rk.Answer(np.maximum(curve(query.u), 0))
