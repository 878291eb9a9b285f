"""The scale function for phase-type claims, as a matrix exponential.

Laid end to end, the ladder heights make a Markov chain whose "time" is the surplus, and a diffusion adds one phase.
With the chain killed at the rate ρ, `speed w′` is the rate at which heights end, and w counts those that have. Nothing
is solved for and no term is negative, so repeated roots and a zero drift are no special cases.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, TINY, Array, geometric_edges, propagate, resolve

from ._method import ScaleMethod
from ._scale import Damped, Discounted, Estimate, Scale, Solver

SAMPLED = 2.0**-300
"""The chance that the end of a height moves the chain to a state that counts it.

That state's probability over this is the mean count. It is too small to disturb the chain, and far from underflow.
"""


class Chain(NamedTuple):
    """Before it is killed at the rate ρ."""

    initial: Array
    generator: Array
    endings: Array
    """The rate in each phase at which a height ends. The next one is missing with the ladder's defect."""


def _chain(ladder: rk.Ladder, claims: Array) -> Chain:
    """`claims` is their generator."""
    heights, endings = ladder.phases().clip(0), np.maximum(-claims.sum(1), 0.0)
    if not ladder.creep:
        return Chain(heights, claims + np.outer(endings, heights), endings)
    generator = np.block([[claims, endings[:, None]], [ladder.creep * heights, -ladder.creep]])
    creeping = np.eye(len(generator))[-1]
    return Chain(creeping, generator, ladder.creep * creeping)


@attrs.frozen(eq=False, slots=False)
class ChainScale(Scale):
    problem: Discounted
    upto: float

    @cached_property
    def _claims(self) -> Array:
        form = self.problem.model.claims.phase_type
        assert form is not None
        return form[1]

    @cached_property
    def _chain(self) -> Chain:
        return _chain(self.problem.ladder, self._claims)

    @cached_property
    def _fastest(self) -> float:
        """No phase is left at a higher rate."""
        return max(-self._claims.diagonal().min(), self.problem.ladder.creep or 0.0) + self.problem.root

    @cached_property
    def mass_error(self) -> float:
        ladder = self.problem.ladder
        return abs(math.fsum(ladder.phases()) + ladder.defect - 1) + ladder.relative_error + 2 * EPS

    @cached_property
    def edges(self) -> Array:
        edges = geometric_edges(min(1 / self._fastest, self.upto), self.upto)
        edges = np.append(edges[edges < self.upto], self.upto)
        return resolve(lambda u: self.derivative(u).value, edges, self.problem.ladder.scale).edges

    def _run(self, u: Array) -> Array:
        """Three rows: the probability that the chain still runs at u, the rate of endings there, and their count."""
        (initial, generator, endings), size, root = self._chain, len(self._chain.initial), self.problem.root
        counting = np.zeros((size + 1, size + 1))
        counting[:size, :size], counting[:size, size] = generator - root * np.eye(size), SAMPLED * endings
        exits = np.append(self.problem.ladder.defect * endings + root, 0.0)
        ends = np.zeros((size + 2, 3))
        ends[:size, 0], ends[:size, 1], ends[size, 2] = 1.0, endings, 1 / SAMPLED
        return propagate(np.append(initial, 0.0), counting, exits, ends, u).T

    def damped(self, u: Array) -> Damped:
        (running, rate, count), speed, defect = self._run(u), self.problem.speed, self.problem.ladder.defect
        height, slope = self.problem.at_zero + count / speed, rate / speed
        folds = -np.log(np.clip(running, TINY, 1.0))
        with np.errstate(over="ignore"):
            rounding = 4 * EPS * (len(self._claims) + np.log2(2 + np.minimum(u * self._fastest, 1 / TINY)))
            # An error in the heights' mass counts once for each height on the way to u.
            passed = 2 - u * self._claims.diagonal().min()
            if defect:
                passed = np.minimum(passed, (2 + folds) / defect)
            of_height = rounding + (self.mass_error + SAMPLED) * (1 + count)
            of_slope = rounding * (1 + folds) + self.mass_error * passed
            return Damped(
                Estimate(height, of_height * height + TINY / SAMPLED / speed),
                Estimate(slope, of_slope * slope + TINY * self._fastest / speed),
            )


@attrs.frozen
class ScaleExact(ScaleMethod):
    """The scale function's closed form, for exponential, Erlang, mixed exponential and all other phase-type claims.

    It also answers `reach_probability`, `expected_dividends` and `optimal_barrier`. With no discounting, W(u) is
    `(1 - ψ(u)) / drift`, which is `4 - 3.2 exp(-0.2 u)` here.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.scale_function(model, [0, 5], method=rk.ScaleExact()).value.round(6)
    array([0.8     , 2.822786])
    """

    name = "scale_exact"
    kind = "exact"
    reference = "the scale function of phase-type claims, from the Markov chain of their ladder heights"

    def refusal(self, query: rk.Query) -> str | None:
        if reason := super().refusal(query):
            return reason
        if (form := query.model.claims.phase_type) is None:
            return "the claims are not phase-type"
        initial, generator = form
        if initial.min() < 0 or (generator - np.diag(generator.diagonal())).min() < 0:
            return "the claims' phases have negative weights, which would cancel"
        return None

    def priority(self, query: rk.Query) -> float:
        return 30

    def _solvers(self, query: rk.Query) -> Sequence[Solver]:
        return [ChainScale]
