"""Mixtures of exponentials, and phase-type laws."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import attrs
import numpy as np
from scipy import linalg, special

import ruinkit as rk
from ruinkit import fields
from ruinkit.numerics import EPS, Array, Piecewise, geometric_edges, propagate, resolve

from ._base import MAX_PHASES, MOST_TRIES, Transforms, check_weights


@attrs.frozen
class ExponentialMixture(Transforms):
    """Survival function `Σ weights[i] exp(-rates[i] x)`. Weights may be negative while the density is not.

    Parameters:
        weights: they sum to 1.
        rates: one for each weight, above 0.

    The mean here is `0.25 / 0.5 + 0.75 / 2`.

    >>> law = rk.ExponentialMixture(weights=[0.25, 0.75], rates=[0.5, 2])
    >>> np.round([law.mean, law.sf(1)], 6)
    array([0.875   , 0.253134])
    """

    weights: Sequence[float] = attrs.field(
        kw_only=True, converter=fields.numbers, validator=fields.vector(fields.finite)
    )
    rates: Sequence[float] = attrs.field(
        kw_only=True, converter=fields.numbers, validator=fields.vector(fields.positive)
    )

    def __attrs_post_init__(self) -> None:
        check_weights(self, self.weights, "rates", len(self.rates))
        if len(self.rates) > MAX_PHASES:
            raise rk.InputError(f"ExponentialMixture has {len(self.rates):,} rates; the limit is {MAX_PHASES}")
        if min(self.weights) < 0 and not self._density_is_non_negative():
            raise fields.reject(self, "weights", self.weights, "such that the density is never negative")

    @classmethod
    def example(cls) -> Self:
        return cls(weights=[0.25, 0.75], rates=[0.4, 2])

    def _density_is_non_negative(self) -> bool:
        weights, rates = self._terms
        if weights[0] < 0 or len(rates) == 1:
            return bool(weights[0] > 0)
        gaps = rates - rates[0]
        x = np.append(0, np.geomspace(1e-4 / gaps[-1], 1e3 / gaps[1], 2000))
        for _ in range(3):  # close in on the lowest point
            terms = np.exp(-np.outer(x, gaps)) * (weights * rates)
            level = terms.sum(1) / np.abs(terms).sum(1)
            if level.min() < -1e-12:
                return False
            lowest = int(level[1:].argmin()) + 1
            x = np.linspace(x[lowest - 1], x[min(lowest + 1, len(x) - 1)], 200)
        return True

    @cached_property
    def _terms(self) -> tuple[Array, Array]:
        """Weights and rates, with the rates distinct and increasing, and no weight zero."""
        merged: dict[float, float] = {}
        total = math.fsum(self.weights)
        for rate, weight in sorted(zip(self.rates, self.weights, strict=True)):
            merged[rate] = merged.get(rate, 0.0) + weight / total
        rates = [rate for rate in merged if merged[rate]]
        return np.array([merged[rate] for rate in rates]), np.array(rates)

    def _sum(self, x: Array, power: int) -> Array:
        return np.maximum(sum(w * r**power * np.exp(-r * x) for w, r in zip(*self._terms, strict=True)), 0.0)

    def _rise(self, x: Array, power: int) -> Array:
        return np.maximum(sum(-w * r**power * np.expm1(-r * x) for w, r in zip(*self._terms, strict=True)), 0.0)

    def _sf(self, x: Array) -> Array:
        return np.minimum(self._sum(x, 0), 1.0)

    def _cdf(self, x: Array) -> Array:
        return np.minimum(self._rise(x, 0), 1.0)

    def _pdf(self, x: Array) -> Array:
        return self._sum(x, 1)

    def _moment(self, order: float) -> float:
        weights, rates = self._terms
        return special.gamma(order + 1) * (weights @ rates ** -float(order))

    def _limited_mean(self, x: Array) -> Array:
        return self._rise(x, -1)

    def _stop_loss(self, x: Array) -> Array:
        return self._sum(x, -1)

    def _laplace(self, s: Array) -> Array:
        return np.asarray(sum(w * r / (r + s) for w, r in zip(*self._terms, strict=True)))

    def _sf_transform(self, s: Array) -> Array:
        return np.asarray(sum(w / (r + s) for w, r in zip(*self._terms, strict=True)))

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        weights, rates = self._terms
        positive = weights.clip(0)
        if positive.sum() > MOST_TRIES:
            return super().draw(shape, rng)
        terms = (positive.cumsum()[:-1] / positive.sum()).searchsorted(rng.random(shape), "right")
        x = rng.standard_exponential(shape) / rates[terms]
        if weights.min() < 0:  # the positive terms alone lie above the density, so some of their draws are rejected
            above = sum(w * r * np.exp(-r * x) for w, r in zip(positive, rates, strict=True))
            if (rejected := rng.random(shape) * above > self._pdf(x)).any():
                x = np.array(x)
                x[rejected] = self.draw((int(rejected.sum()),), rng)
        return x

    @property
    def mgf_abscissa(self) -> float:
        return float(self._terms[1][0])

    @cached_property
    def phase_type(self) -> tuple[Array, Array]:
        return self._terms[0], np.diag(-self._terms[1])


def _reachable(start: Array, links: Array) -> Array:
    while ((grown := start | links[start].any(0)) != start).any():
        start = grown
    return start


@attrs.frozen
class PhaseType(Transforms):
    """The time until a Markov chain leaves its phases. If `initial` sums to less than 1, the rest is an atom at 0.

    Parameters:
        initial: the probability of starting in each phase.
        generator: the square matrix of the rates between phases. What a row lacks of a sum of 0 is the rate of leaving.

    Two phases in a row make an Erlang law, whose `sf(x)` is `(1 + x) exp(-x)`.

    >>> law = rk.PhaseType(initial=[1, 0], generator=[[-1, 1], [0, -1]])
    >>> np.round([law.mean, law.sf(1)], 6)
    array([2.      , 0.735759])
    """

    initial: Sequence[float] = attrs.field(
        kw_only=True, converter=fields.numbers, validator=fields.vector(fields.non_negative)
    )
    generator: Sequence[Sequence[float]] = attrs.field(
        kw_only=True, converter=fields.numbers, validator=fields.vector(fields.vector(fields.finite))
    )

    def __attrs_post_init__(self) -> None:
        size = len(self.initial)
        if size > MAX_PHASES:
            raise rk.InputError(f"PhaseType has {size:,} phases; the limit is {MAX_PHASES}")
        if not 0 < math.fsum(self.initial) <= 1 + 1e-9:
            raise fields.reject(self, "initial", self.initial, "probabilities with a positive sum of at most 1")
        if {len(self.generator), *map(len, self.generator)} != {size}:
            raise fields.reject(self, "generator", self.generator, f"{size} by {size}, to match initial")
        matrix = np.array(self.generator)
        moves, exits = matrix - np.diag(matrix.diagonal()), self._exits(matrix)
        if (moves < 0).any() or (exits < 0).any():
            allowed = "non-negative off the diagonal, with rows that sum to at most 0"
            raise fields.reject(self, "generator", self.generator, allowed)
        if not _reachable(exits > 0, moves.T > 0).all():
            raise fields.reject(self, "generator", self.generator, "such that every phase leads to an exit")

    @classmethod
    def example(cls) -> Self:
        return cls(initial=[0.6, 0.4], generator=[[-2, 1], [0.5, -1]])

    @staticmethod
    def _exits(matrix: Array) -> Array:
        exits = -np.array([math.fsum(row) for row in matrix])
        return np.where(np.abs(exits) <= 4 * EPS * np.abs(matrix.diagonal()), 0.0, exits)

    @cached_property
    def phase_type(self) -> tuple[Array, Array]:
        initial, matrix, total = np.array(self.initial), np.array(self.generator), math.fsum(self.initial)
        used = _reachable(initial > 0, matrix > 0)
        return initial[used] / (total if total > 1 - 1e-9 else 1), matrix[np.ix_(used, used)]

    @property
    def _at_zero(self) -> float:
        rest = 1 - math.fsum(self.initial)
        return rest if rest >= 1e-9 else 0.0

    def _at(self, x: Array, in_phase: Array | float, after: float) -> Array:
        initial, matrix = self.phase_type
        ends = np.append(np.broadcast_to(in_phase, len(initial)), after)[:, None]
        return propagate(initial, matrix, self._exits(matrix), ends, x)[:, 0]

    def _sf(self, x: Array) -> Array:
        return np.minimum(self._at(x, 1.0, 0.0), 1.0)

    def _cdf(self, x: Array) -> Array:
        return np.minimum(self._at_zero + self._at(x, 0.0, 1.0), 1.0)

    def _pdf(self, x: Array) -> Array:
        if len(x) < 5000:
            return self._density(x)
        return np.where(x < self._densities.edges[-1], np.maximum(self._densities(x), 0), 0.0)

    def _density(self, x: Array) -> Array:
        return self._at(x, self._exits(self.phase_type[1]), 0.0)

    @cached_property
    def _densities(self) -> Piecewise:
        """A table as far as the density underflows, which is much quicker for many points."""
        fastest = 1 / np.abs(self.phase_type[1]).max()
        end = (750 + 5 * len(self.initial)) / self.mgf_abscissa
        return resolve(self._density, geometric_edges(fastest, end), fastest / 8, rtol=2e-14)

    def _moment(self, order: float) -> float:
        if order % 1 or order > 170:
            return super()._moment(order)
        row, matrix = self.phase_type
        for k in range(1, int(order) + 1):
            row = k * np.linalg.solve(-matrix.T, row)
        return row.sum()

    def _stop_loss(self, x: Array) -> Array:
        matrix = self.phase_type[1]
        return self._at(x, np.linalg.solve(-matrix, np.ones(len(matrix))), 0.0)

    @cached_property
    def _schur(self) -> tuple[Array, Array]:
        return linalg.schur(self.phase_type[1], output="complex")

    def _resolvent(self, s: Array, ends: Array) -> Array:
        """`initial @ inv(s - generator) @ ends`, by back substitution for many s at once."""
        triangle, basis = self._schur
        left, right = self.phase_type[0] @ basis, basis.conj().T @ ends
        result = np.empty(len(s), complex)
        for start in range(0, len(s), 8192):
            part = s[start : start + 8192]
            solved = np.zeros((len(right), len(part)), complex)
            for i in reversed(range(len(right))):
                solved[i] = (right[i] + triangle[i, i + 1 :] @ solved[i + 1 :]) / (part - triangle[i, i])
            result[start : start + 8192] = left @ solved
        return result if np.iscomplexobj(s) else np.where(s > -self.mgf_abscissa, result.real, math.inf)

    def _laplace(self, s: Array) -> Array:
        return self._at_zero + self._resolvent(s, self._exits(self.phase_type[1]))

    def _sf_transform(self, s: Array) -> Array:
        return self._resolvent(s, np.ones(len(self.phase_type[0])))

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        initial, matrix = self.phase_type
        rates = -matrix.diagonal()
        jumps = np.cumsum(matrix / rates[:, None] + np.eye(len(rates)), axis=1)
        total = np.zeros(math.prod(shape))
        alive, phase = np.arange(len(total)), initial.cumsum().searchsorted(rng.random(len(total)), "right")
        while (inside := phase < len(rates)).any():
            alive, phase = alive[inside], phase[inside]
            total[alive] += rng.standard_exponential(len(alive)) / rates[phase]
            # Row i of `jumps` is moved up by 2 i, so that one search serves every phase.
            stacked = (jumps + 2 * np.arange(len(rates))[:, None]).ravel()
            phase = stacked.searchsorted(2 * phase + rng.random(len(alive)), "right") - len(rates) * phase
        return total.reshape(shape)

    @property
    def atoms(self) -> tuple[Array, Array]:
        return (np.zeros(1), np.array([self._at_zero])) if self._at_zero else super().atoms

    @property
    def mgf_abscissa(self) -> float:
        return float(-self._schur[0].diagonal().real.max())
