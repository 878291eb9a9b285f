"""The chain of ladder heights for a Markov additive surplus whose claims are all phase-type.

The heights that start in each phase of the surplus, and in each phase of a claim, solve the Sylvester equation
`R X - X T = Λ β`, for the claims' generator T and initial vectors β. A diffusion adds a creeping phase for each phase.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

import ruinkit as rk
from ruinkit.numerics import EPS, TINY, Array

from ._chain import MAGNIFIED, Chain

MAX_PHASES = 400


class ClaimPhases(NamedTuple):
    """The phases of all kinds of claim together."""

    initials: Array
    """A row for each kind."""
    generator: Array
    kinds: Array
    """Of each phase."""

    @classmethod
    def of(cls, form: rk.MarkovAdditive) -> "ClaimPhases":
        known = {kind: found for kind in form.kinds if (found := form.laws[kind].phase_type) is not None}
        if len(known) < len(form.kinds):
            raise rk.NotApplicableError("the claims are not phase-type")
        kinds = np.repeat(form.kinds, [len(initial) for initial, _ in known.values()])
        if len(kinds) > MAX_PHASES:
            raise rk.NotApplicableError(f"the claims have more than {MAX_PHASES} phases in all")
        initials = np.zeros((len(form.laws), len(kinds)))
        initials[kinds, np.arange(len(kinds))] = np.concatenate([initial for initial, _ in known.values()])
        return cls(initials, linalg.block_diag(*(generator for _, generator in known.values())), kinds)


def _killing(form: rk.MarkovAdditive, matrix: Array, delta: float) -> Array:
    """The rate at which the heights end for good, times the premium: `M(0) 1`, without its cancellation."""
    ones = np.ones(len(matrix))
    if delta:
        return delta * np.linalg.solve(matrix, ones).clip(0)
    if form.drift <= 0:
        return 0 * ones
    shifted = matrix / (np.abs(matrix).max() or 1.0) + np.outer(ones, form.stationary)
    return form.drift * np.linalg.solve(shifted, ones).clip(0)


def _assembled(form: rk.MarkovAdditive, matrix: Array, heights: Array, killing: Array) -> Chain:
    _, generator, kinds = ClaimPhases.of(form)
    ends, next_phase = np.maximum(-generator.sum(1), 0.0), form.restart[kinds]
    first, half_variance = form.initial @ form.restart, form.volatility**2 / 2
    defect = float((killing / (killing + np.abs(heights).sum(1) + TINY)).clip(0, 1).max())
    if not half_variance:
        restarts, exits = ends[:, None] * next_phase @ heights, ends * (next_phase @ killing)
        return Chain(
            first @ heights / form.premium, generator + restarts / form.premium, exits / form.premium, 4 * EPS, defect
        )
    creep = matrix + form.premium / half_variance * np.eye(len(matrix))
    whole = np.block([[generator, ends[:, None] * next_phase], [heights / half_variance, -creep]])
    none = np.zeros(len(generator))
    return Chain(np.append(none, first), whole, np.append(none, killing / half_variance), 4 * EPS, defect)


def markov_chain(form: rk.MarkovAdditive, delta: float) -> Chain:
    initials, generator, kinds = ClaimPhases.of(form)
    matrix, masses, matrix_error, errors = (each[0] for each in form.solvents(np.array([delta])))
    heights = linalg.solve_sylvester(matrix, -generator, form.rates @ initials)
    killing = _killing(form, matrix, delta)
    # The masses are known twice, and with the killing they must make up the premium.
    by_kind = heights @ (kinds[:, None] == np.arange(len(form.laws)))
    misfit = (np.maximum(errors, np.abs(by_kind - masses).max(0)) / (masses.max(0) + TINY))[kinds]
    unbalanced = np.abs(heights.sum(1) + killing - form.premium - form.volatility**2 / 2 * matrix.sum(1))
    largest = np.abs(heights).max(0)
    # A phase is as sensitive to R as the rest of its claim is long, so a rare slow one may hold all of the error.
    sensitive = largest * np.abs(np.linalg.solve(generator, np.ones(len(generator))))
    shares = np.maximum(largest / largest.sum(), sensitive / sensitive.sum())
    error = MAGNIFIED * ((misfit + 4 * EPS) * largest + np.outer(unbalanced + misfit @ largest, shares))
    perturbed = _assembled(form, matrix, heights + error, killing - error.sum(1))
    chain, of_creeping = (
        _assembled(form, matrix, heights, killing),
        form.volatility**2 / 2 / form.premium * matrix_error,
    )
    return chain._replace(error=chain.error + of_creeping, perturbed=perturbed)
