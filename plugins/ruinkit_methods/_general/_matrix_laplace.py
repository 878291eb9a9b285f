"""Ultimate ruin of a Markov additive surplus, by inverting its transform in u as one long series.

The claims count only through their transforms on an FFT's grid, so observed ones cost no more than smooth ones. With no
diffusion each atom leaves a kink in ψ, a known multiple of that in its law's stop loss, which is taken out of the
transform and put back exactly. A light tail is made level by the adjustment coefficient, which makes the error
relative.
"""

import math
from contextlib import suppress

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, TINY, Array, Bromwich, SeriesSum

from .._shared._markov import Sources, form_of, is_additive, lundberg_constant, ruin_transform
from .._shared._needs import ULTIMATE
from .._shared._refinement import Pass, Progress, Resolution, Tolerance, refine
from .._shared._transforms import clear_of_roots

SPAN = 8
"""One series serves u down to this share of its top. Its window then hides the jump at 0."""
FIRST_TERMS, USUAL_TERMS, MOST_TERMS = 2**11, 2**17, 2**20
"""At first, at most with no `rtol`, and at most."""
USUAL_WORK = 2**23
"""With no `rtol`, the terms times the square of the phases stay below this, which is about a second."""
USUAL = Tolerance(2e-9, 1e-13)
DAMPING, DAMPING_OF_A_CAUSE = 25.0, 30.0
"""More trades aliasing for rounding. A cause may be a small share of the ψ that bounds its aliasing."""
UNDERFLOW = 640.0


@attrs.frozen(eq=False)
class Problem:
    form: rk.MarkovAdditive
    cause: str | None
    sources: Sources
    roots: Array
    decay: float
    """The adjustment coefficient, or 0."""
    bound: float
    """Of `ψ(u) exp(decay u)`."""

    @classmethod
    def of(cls, query: rk.Query) -> "Problem":
        form, decay, bound = form_of(query.model), 0.0, 1.0
        with suppress(rk.NotApplicableError):
            decay = rk.adjustment_coefficient(query.model)
            bound = lundberg_constant(form, decay)
        roots = np.linalg.eigvals(form.solvents(np.zeros(1)).matrix)
        return cls(form, query.cause, Sources.of(form, np.zeros(1)), roots, decay, bound)

    def spectra(self, series: Bromwich, tilt: float) -> tuple[Array, float]:
        """Each law's `sf_transform` on the series, and its relative noise against that from which R was found."""
        own = self.form.sf_transforms(series.nodes[:4] - tilt)
        found = {law: law.sf_spectrum(series, tilt) for law in {self.form.laws[kind] for kind in self.form.kinds}}
        of_sf = np.column_stack([found.get(law, np.zeros(series.terms)) for law in self.form.laws])
        return of_sf, max(float((np.abs(of_sf[:4] - own) / (np.abs(own[0]) + TINY)).max()), 2 * EPS)

    def kink_sizes(self) -> Array:
        """For each kind of claim, the factor of its stop loss that has the kinks of ψ."""
        form = self.form
        if form.volatility:
            return np.zeros(len(form.laws))
        survives = 1 - form.restart @ self.sources.by_claim[0] / form.premium
        return form.initial @ form.restart @ form.rates * survives / form.premium


@attrs.frozen(eq=False)
class Series(Resolution):
    problem: Problem
    u: Array
    most: int
    terms: int = FIRST_TERMS
    stretch: int = 1
    """The series is for so many times the largest u, with so many times the terms. That moves its contour left."""

    def solve(self, points: Array) -> Pass:
        problem, form, u = self.problem, self.problem.form, self.u[points]
        tilt, damping = problem.decay, DAMPING_OF_A_CAUSE if problem.cause else DAMPING
        series = clear_of_roots(float(u.max()) * self.stretch, self.terms * self.stretch, problem.roots + tilt, damping)
        s, (of_sf, noise) = series.nodes - tilt, problem.spectra(series, tilt)
        table, rounding = ruin_transform(form, s, of_sf, np.zeros(1), problem.sources, problem.cause, noise)
        spectrum, kinks = table[:, 0], np.zeros(len(u))
        for law, size, transform in zip(form.laws, problem.kink_sizes(), of_sf.T, strict=True):
            if size:
                spectrum -= size * (law.mean - transform) / s
                kinks += size * np.exp(np.log(law.stop_loss(u) + 1e-320) + tilt * u)

        summed = SeriesSum(series, spectrum[None])
        served = np.maximum(u, u.max() / SPAN)
        value, cut = summed(served)[0] + kinks, 2 * summed.top_half(served)[0]
        rounded = 3 * np.linalg.norm(rounding) * np.exp(series.nodes[0].real * u) / (2 * series.top)
        # What is folded back from further out is below the bound, and below ψ itself if that is what is inverted.
        folded = problem.bound if tilt or problem.cause else np.abs(value)
        lasting = rounded + math.exp(-series.damping) * (folded + np.abs(kinks))
        lasting += problem.form.solvents(np.zeros(1)).heights_error.sum() / form.premium * tilt * u * np.abs(value)
        level = np.exp(-tilt * u)
        error = np.where(self.crowded_out(points), np.inf, (cut + lasting) * level)
        return Pass(value * level, error, series.top / series.terms, lasting * level)

    def finer(self, progress: Progress) -> "Series | None":
        if self.terms * self.stretch < self.most and progress.is_gaining.any():
            return attrs.evolve(self, terms=min(4 * self.terms, self.most // self.stretch))
        # Rounding is left. It is large where the contour runs through a crowd of roots.
        contour = Bromwich(float(self.u[progress.points].max()) * self.stretch).nodes[0].real
        if (
            self.stretch < SPAN**2
            and (np.abs(np.log(self.problem.roots.real.clip(TINY)) - math.log(contour)) < 1).sum() > 2
        ):
            return attrs.evolve(self, terms=FIRST_TERMS, stretch=SPAN * self.stretch)
        return None

    def crowded_out(self, points: Array) -> Array:
        return self.u[points] < self.u[points].max() / SPAN


@attrs.frozen
class MatrixLaplace(rk.Method):
    """For claims in regimes, and for phase-type waits with a diffusion, with any claim laws.

    It gives ultimate ruin. Two equal regimes make the classical model, where ψ(u) is `0.8 exp(-0.2 u)` here.

    >>> claims = rk.Exponential(rate=1)
    >>> model = rk.MarkovModulated([claims, claims], rates=[1, 1], generator=[[-1, 1], [1, -1]], loading=0.25)
    >>> rk.ruin_probability(model, [0, 5], method=rk.MatrixLaplace()).value.round(6)
    array([0.8     , 0.294304])
    """

    name = "matrix_laplace"
    kind = "numerical"
    reference = "the transform of ψ by the matrix exponent of a Markov additive process, inverted by FFT"
    quantities = ULTIMATE

    def serves(self, model: rk.Process) -> bool:
        return is_additive(model)

    def refusal(self, query: rk.Query) -> None:
        form_of(query.model)

    def priority(self, query: rk.Query) -> float:
        return 12

    def solve(self, query: rk.Query) -> rk.Answer:
        problem, form = Problem.of(query), form_of(query.model)
        # Below this, ψ differs from ψ(0) by less than rounding. Beyond the last, it is below any error.
        least = 1e-16 * min(
            form.scale, form.premium / form.rates.sum(1).max(), form.volatility**2 / form.premium or 1e300
        )
        u = query.u.clip(least, UNDERFLOW / problem.decay if problem.decay else 1e100 * form.scale)
        affordable = 2 ** int(math.log2(max(USUAL_WORK / len(form.generator) ** 2, FIRST_TERMS)))
        series = Series(problem, u, MOST_TERMS if query.rtol else min(USUAL_TERMS, affordable))
        tolerance = Tolerance(query.rtol or USUAL.relative, 1e-270 if problem.decay else USUAL.absolute)
        found = refine(series, len(u), tolerance)
        value, error = np.asarray(found.value), np.asarray(found.error)
        return rk.Answer(value, np.where(query.u > u, error + (np.abs(value) if problem.form.drift > 0 else 0), error))
