"""Ladder heights: the amounts by which the surplus sets each new record low."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from .. import fields
from .._errors import NotApplicableError
from ..numerics import EPS, Array, Piecewise
from ._fallbacks import abscissa_of
from ._heights import claims_table, height_density, height_survival
from ._law import Law


def _complex_tuple(values: Sequence[complex] | Array) -> tuple[complex, ...]:
    return tuple(map(complex, values))


@attrs.frozen(slots=False)
class Ladder:
    """The defective density of a ladder height, which is the kernel of the renewal equation.

    A ladder height is the amount by which the surplus sets a new record low. With f the claim density and
    `T_r g(x) = ∫₀^∞ exp(-r y) g(x + y) dy`, its density is

        k = Σⱼ weights[j] rate**(j + 1) T_roots[j] … T_roots[0] f,

    convolved with the exponential density of rate `creep` if the surplus has a diffusion.

    Parameters:
        claims: the law whose density is f.
        rate: the factor of each stage. In the classical model it is the rate of claims over the premium.
        roots: those of the Lundberg equation with non-negative real part. The first is real, and only it may be 0.
        weights: one for each root.
        defect: 1 less the mass of k, which is the chance that no new low ever comes.
        creep: the rate of the exponential amount that a diffusion adds to each height, or `None`.
        error: the relative error of k, if it exceeds rounding.

    For this classical model, k(x) is `0.8 exp(-x)`.

    >>> ladder = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25).ladder()
    >>> round(ladder.defect, 6)
    0.2
    >>> ladder.density(upto=1)(np.array([0.0, 1.0])).round(6)
    array([0.8     , 0.294304])
    """

    claims: Law
    rate: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    roots: tuple[complex, ...] = attrs.field(kw_only=True, converter=_complex_tuple)
    weights: tuple[complex, ...] = attrs.field(kw_only=True, converter=_complex_tuple)
    defect: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.non_negative)
    creep: float | None = attrs.field(kw_only=True, default=None)
    error: float = attrs.field(kw_only=True, default=0.0)

    def __attrs_post_init__(self) -> None:
        if not self.roots or len(self.weights) != len(self.roots):
            raise fields.reject(self, "weights", self.weights, "one for each of one or more roots")
        if (
            self.roots[0].imag
            or self.roots[0].real < 0
            or (len(self.roots) > 1 and min(root.real for root in self.roots[1:]) <= 0)
        ):
            raise fields.reject(self, "roots", self.roots, "a real one from 0, then any right of 0")

    @cached_property
    def scale(self) -> float:
        """A typical size of a claim."""
        mean, root = self.claims.mean, self.roots[0].real
        if root * mean < 1:
            return mean
        felt = float(self.claims.sf_transform(root))  # the mean of the claims as far as the discount reaches
        return min(max(felt, self.claims.sf_tail.scale), 1024 * felt)

    @cached_property
    def relative_error(self) -> float:
        """`error`, with the rounding of the parameters and the error of the mean claim, which sets a premium."""
        mean = self.claims.mean
        doubt = float(self.claims.stop_loss_error(0.0)) / mean if mean < math.inf else 0.0
        return self.error + doubt + 2 * EPS * len(self.roots)

    def transform(self, s: ArrayLike, sf_transform: Callable[[Array], Array] | None = None) -> Any:
        """The Laplace transform of the density, for real or complex s; `inf` where it diverges.

        `sf_transform` stands in for the claims' own, for a method that finds it in another way.
        """
        formula = partial(self._transform, sf_transform or self.claims.sf_transform)
        return fields.transform(formula, s, lambda: min(abscissa_of(self.claims), self.creep or math.inf))

    def transform_error(self, s: Array) -> Array:
        """The rounding in `transform` for s off the left half-plane. With many roots, it is large among them."""
        # The claims' own rounding shows as roughness between points that are all but equal.
        probes = self.claims.sf_transform(
            np.outer([0.01, 1, 10j, 100j], 1 + 1e-10 * np.arange(12)) * (1 - 0.1j) / self.scale
        )
        rough = max(float(np.abs(np.diff(probes, 2) / probes[:, :1]).max()) / 2, EPS)
        stage = rough * self.rate * self.scale / np.maximum(1, np.abs(s) * self.scale / 2)
        stage = (
            stage * (np.abs(s) + self.roots[0].real) / np.maximum(np.abs(s - self.roots[0]), self.roots[0].real / 32)
        )
        total = abs(self.weights[0]) * stage
        for root, weight, origin in zip(self.roots[1:], self.weights[1:], self._origins, strict=True):
            stage = (4 * (rough + self.error) * abs(origin) + self.rate * stage) / np.maximum(
                np.abs(s - root), root.real / 800
            )
            total = total + abs(weight) * stage
        return total * (self.creep / np.abs(self.creep + s) if self.creep else 1.0)

    def density(self, upto: float) -> Piecewise:
        """The density of the heights, before `creep` is added, on at least `[0, upto]`."""
        return height_density(self, claims_table(self, upto))[0]

    def survival(self, upto: float) -> Piecewise:
        """The mass of the heights above x, before `creep` is added, on at least `[0, upto]`."""
        return height_survival(self, claims_table(self, upto))

    def moments(self, order: int) -> Array:
        """The integrals of `x**j k(x)` for j from 0 to `order`; `inf` where they diverge. The first root is 0."""
        raw = np.array([self.claims.moment(j + 1) / (j + 1) for j in range(order + 1)]) * self.rate
        count = int(np.isfinite(raw).sum())
        stage = raw[:count].astype(complex)
        total = self.weights[0] * stage
        for root, weight, origin in zip(self.roots[1:], self.weights[1:], self._origins, strict=True):
            for j in range(count):
                stage[j] = (self.rate * stage[j] - (j * stage[j - 1] if j else origin)) / root
            total = total + weight * stage
        result = total.real
        for j in range(1, count if self.creep else 0):
            result[j] += j * result[j - 1] / (self.creep or 1.0)
        return np.append(result, raw[count:])

    def phases(self) -> Array:
        """For phase-type claims, the initial vector of the heights before `creep` is added. The generator is theirs."""
        form = self.claims.phase_type
        if form is None:
            raise NotApplicableError("the claims are not phase-type")
        stage, generator = form
        total, identity = np.zeros(len(stage)), np.eye(len(stage))
        for root, weight in zip(self.roots, self.weights, strict=True):
            stage = self.rate * np.linalg.solve((root if root.imag else root.real) * identity - generator.T, stage)
            total += (weight * stage).real
        return total

    @cached_property
    def _origins(self) -> Array:
        if len(self.roots) == 1:
            return np.empty(0)
        return height_density(self, claims_table(self, 0.0))[1]

    def _transform(self, sf_transform: Callable[[Array], Array], s: Array) -> Array:
        roots = np.array(self.roots)
        gaps = np.abs(roots[:, None] - roots) + np.diag(np.full(len(roots), math.inf))
        radius = np.minimum(roots.real / 8, np.maximum(gaps.min(1) / 3, roots.real / 200))
        near = np.abs(s[:, None] - roots) < radius / 4
        result = self._divided(sf_transform, s)
        if near.any():  # the formula is 0 / 0 at a root, so take the mean over a circle round it
            point, root = np.nonzero(near)
            circle = s[point, None] + radius[root, None] * np.exp(2j * np.pi * (np.arange(20) + 0.5) / 20)
            result[point] = self._divided(sf_transform, circle.ravel()).reshape(circle.shape).mean(1)
        if self.creep:
            result = result * (self.creep / (self.creep + s))
        return result if np.iscomplexobj(s) else np.where(np.isfinite(result), result.real, math.inf)

    def _divided(self, sf_transform: Callable[[Array], Array], s: Array) -> Array:
        stage, root = sf_transform(s) + 0j, self.roots[0].real
        if root:
            stage = (s * stage - root * self.claims.sf_transform(root)) / (s - root)
        stage = self.rate * stage
        total = self.weights[0] * stage
        for later, weight, origin in zip(self.roots[1:], self.weights[1:], self._origins, strict=True):
            stage = (origin - self.rate * stage) / (s - later)
            total = total + weight * stage
        return total
