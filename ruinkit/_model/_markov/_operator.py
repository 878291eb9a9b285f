"""The matrix form of the ladder's operator, `T g(x) = ∫₀^∞ exp(-R y) g(x + y) dy`, on the claims of each kind."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._errors import NotApplicableError
from ...numerics import EPS, Array, Piecewise, damped_integrals
from ...numerics._coupled import Coupled, coupled_integrals
from .._heights import FORGET

if TYPE_CHECKING:
    from . import MarkovAdditive


class Heights(NamedTuple):
    """For one kind of claim, with a function for each phase."""

    density: Coupled
    """T on the rates times the claims' density."""
    survival: Coupled
    """The same on their survival function."""


def steepest_width(form: "MarkovAdditive") -> float:
    """The width of the steepest feature that can matter to a relative error."""
    claims = form.claim_rate * form.scale
    return form.scale / (16 + 2 * math.log(max(form.premium / claims, 1)))


class Operator:
    """A root at 0 never forgets, so its part is split off as a plain integral, and R is shifted clear of it."""

    def __init__(self, form: "MarkovAdditive", matrix: Array, has_zero_root: bool) -> None:
        self.form, self.shifted = form, matrix
        self.projector: Array = np.zeros(matrix.shape)
        if has_zero_root:
            size, ones = np.abs(matrix).max() or 1 / form.scale, np.ones(len(matrix))
            right = np.linalg.solve(matrix / size + np.outer(ones, form.stationary), ones)
            self.projector = np.outer(right, form.stationary)
            self.shifted = matrix + size * self.projector
        if not (slowest := np.linalg.eigvals(self.shifted).real.min()) > 2 * EPS * np.abs(self.shifted).max():
            raise NotApplicableError("a root of Lundberg's equation is within rounding of 0")
        self.memory = (FORGET + len(matrix)) / slowest

    def _damped(self, kind: int, upto: float) -> tuple[Piecewise, Coupled]:
        """The claims' survival function, and T on it but for the root at 0."""
        rates, length = self.form.rates[:, kind], steepest_width(self.form)
        sf = self.form.laws[kind].sf_table(2 * (upto + self.memory), length)
        return sf, coupled_integrals(Coupled.of(sf, rates - self.projector @ rates), self.shifted, length)

    def heights(self) -> Array:
        """H: the `survival` of each kind at 0."""
        found = np.zeros(self.form.rates.shape, complex)
        for kind in self.form.kinds:
            found[:, kind] = self._damped(kind, 0.0)[1].at_zero()
            if self.projector.any():
                found[:, kind] += self.projector @ self.form.rates[:, kind] * self.form.laws[kind].mean
        return found

    def tables(self, kind: int, upto: float) -> Heights:
        """On `[0, upto]`. By parts, `T f = S - R T S`, so no density is needed."""
        law, rates = self.form.laws[kind], self.form.rates[:, kind]
        sf, damped = self._damped(kind, upto)
        survival = damped.upto(upto)
        density = Coupled.of(sf, rates).upto(upto) + survival.mixed(-self.shifted)
        if self.projector.any():
            end = sf.edges[-1]
            rest = float(law.stop_loss(end)), float(law.stop_loss_error(end))
            tail = damped_integrals(sf, [0.0], [0, 1], gain=1.0, length=steepest_width(self.form), start=rest)[0]
            survival += Coupled.of(tail, self.projector @ rates).upto(upto)
        return Heights(density, survival)
