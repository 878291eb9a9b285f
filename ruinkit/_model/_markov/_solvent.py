"""The matrix R whose eigenvalues are the roots of `det(F(s) - δ)` right of 0, by Newton's method.

R solves the exponent from the left. With H the matrix whose column j is `∫ exp(-R y) Λⱼ Sⱼ(y) dy`,

    D R² + c R + Q - δ - R H A = 0,

so that `F(s) - δ = (s - R) M(s)` for a factor M with no root right of 0. Roots that repeat or crowd are each
ill-conditioned, but R is not. With no discount and no loss, one root is 0, and its left eigenvector is the stationary
law. Holding R to that keeps all digits at a small drift, where a second root comes close.
"""

import math
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._errors import NotApplicableError
from ...numerics import EPS, Array
from ._operator import Operator

if TYPE_CHECKING:
    from . import MarkovAdditive

MOST_STEPS = 100
"""A state whose own drift is near 0 halves the distance to a tiny root with each step, until it is close."""
WELL_CONDITIONED = 200.0
"""Up to this condition number H comes from the eigenvectors. Beyond it that would lose digits, so it is integrated."""
DEFECTIVE = 1e5
"""Beyond this one, the Jacobian is that of a matrix nearby, which has eigenvectors enough."""
NUDGE = 1e-7
"""The relative step of the Jacobian's divided differences."""
FLAT = 30 * EPS / NUDGE
"""A Jacobian below this share of the premium is mostly that noise."""
LITTLE = 1e-12
"""A force of interest, as a share of the rate of claims."""
FASTEST = 1e14
"""Changes of phase for each claim. Beyond this, the rounding of the generator is as large as the claims' own terms."""
SPARSE = 4
"""Of many δ in a row, one in so many is solved first. The others start between their neighbours."""
TURNS = 5
"""A complex δ with no neighbour is reached from the real axis in so many steps."""


class Solvents(NamedTuple):
    """Each has a first axis for the values of δ."""

    matrix: Array
    """R."""
    heights: Array
    """H: a row for each phase, and a column for each kind of claim."""
    matrix_error: Array
    """Of any entry of R."""
    heights_error: Array
    """Of any entry in each column of H."""


class Eigen(NamedTuple):
    roots: Array
    right: Array
    left: Array
    condition: Array


def _size(matrices: Array) -> Array:
    return np.abs(matrices).max((-2, -1))


class Newton:
    def __init__(self, form: "MarkovAdditive", is_pinned: bool) -> None:
        self.form, self.is_pinned = form, is_pinned
        self.identity, self.half_variance = np.eye(len(form.generator)), form.volatility**2 / 2

    def _held(self, matrix: Array) -> Array:
        return matrix - (self.form.stationary @ matrix)[:, None] if self.is_pinned else matrix

    def _eigen(self, matrix: Array) -> Eigen:
        roots, right = np.linalg.eig(matrix)
        left = np.linalg.pinv(right, rcond=1e-100)
        if self.is_pinned:
            roots[np.arange(len(roots)), np.abs(roots).argmin(1)] = 0
        return Eigen(roots + 0j, right, left, np.linalg.norm(left, axis=2).max(1))

    def start(self, delta: Array) -> Array:
        """The roots start above their values, as if paths ended at the highest rate of claims.

        From below, Newton's method could head for a root left of 0.
        """
        form, ending = self.form, self.form.rates.sum(1).max()
        linear = self._held((delta + ending)[:, None, None] * self.identity - form.generator)
        if not self.half_variance:
            return linear / form.premium
        values, right, left, _ = self._eigen(linear)
        roots = 2 * values / (form.premium + np.sqrt(form.premium**2 + 4 * self.half_variance * values))
        matrix = self._held((right * roots[:, None]) @ left)
        return matrix if np.iscomplexobj(delta) else matrix.real

    def _heights(self, matrix: Array, eigen: Eigen, of_sf: Array, integrate: Array) -> Array:
        heights = eigen.right @ (of_sf * (eigen.left @ self.form.rates))
        for i in np.flatnonzero(integrate):
            heights[i] = Operator(self.form, matrix[i], self.is_pinned).heights()
        return heights if np.iscomplexobj(matrix) else heights.real

    def _jacobians(self, matrix: Array, eigen: Eigen, of_sf: Array) -> Array:
        """M at each root. In the basis of the left eigenvectors, each row of Newton's step needs just one of these."""
        form, roots = self.form, eigen.roots
        beside = np.where(roots == 0, NUDGE * form.claim_rate / form.premium, roots * (1 + NUDGE))
        rises = (beside[..., None] * form.sf_transforms(beside))[:, :, None] - (roots[..., None] * of_sf)[:, None]
        slopes = rises / (beside[:, :, None] - roots[:, None])[..., None]
        by_claims = eigen.right[:, None] @ (slopes * (eigen.left @ form.rates)[:, None]) @ form.restart
        own = (form.premium + self.half_variance * roots)[..., None, None] * self.identity
        jacobians = own + self.half_variance * matrix[:, None] - by_claims
        jacobians[roots == 0] = form.premium * self.identity  # that row does not move
        return jacobians

    def _residual(self, matrix: Array, heights: Array, delta: Array) -> Array:
        """Along the stationary law it is taken without the generator, whose rounding would swamp a root near 0."""
        form, stationary = self.form, self.form.stationary[None]
        factor = self.half_variance * matrix + form.premium * self.identity - heights @ form.restart
        residual = matrix @ factor + form.generator - delta * self.identity
        return (residual - stationary @ residual) + ((stationary @ matrix) @ factor - delta * stationary)

    def _step(self, matrix: Array, eigen: Eigen, of_sf: Array, residual: Array) -> Array:
        if (is_defective := eigen.condition > DEFECTIVE).any():
            scatter = np.cos(np.arange(self.identity.size) ** 2.0).reshape(self.identity.shape)
            matrix = self._held(matrix + (is_defective * _size(matrix) / DEFECTIVE)[:, None, None] * scatter)
            eigen = self._eigen(matrix)
            eigen = eigen._replace(roots=np.abs(eigen.roots.real) + 1j * eigen.roots.imag)
            of_sf = self.form.sf_transforms(eigen.roots)
        rows = np.linalg.solve(self._jacobians(matrix, eigen, of_sf).mT, (eigen.left @ residual)[..., None])[..., 0]
        step = self._held(eigen.right @ rows)
        return step if np.iscomplexobj(matrix) else step.real

    def _moved(self, matrix: Array, step: Array) -> tuple[Array, Eigen]:
        """By as much of the step as keeps every root right of 0."""
        for _ in range(60):
            eigen = self._eigen(moved := self._held(matrix - step))
            is_left = (eigen.roots.real <= 0).sum(1) > self.is_pinned
            if not is_left.any():
                return moved, eigen
            step = step * np.where(is_left, 0.5, 1.0)[:, None, None]
        raise NotApplicableError("a root of Lundberg's equation is within rounding of 0")

    def _heights_error(self, eigen: Eigen, of_sf: Array, matrix_error: Array) -> Array:
        """From the rounding of H, and from the error of R along the steepest chord of each transform."""
        nearer = eigen.roots - eigen.roots.real / 2
        rises = np.abs(self.form.sf_transforms(nearer)[:, :, None] - of_sf[:, None])
        runs = np.abs(nearer[:, :, None] - eigen.roots[:, None]) + nearer.real[..., None]
        runs[nearer == 0] = math.inf  # that root is exact
        steepest = (rises / runs[..., None]).max((1, 2))
        rounding = 4 * EPS * np.minimum(eigen.condition, WELL_CONDITIONED)[:, None] * np.abs(of_sf).max(1)
        return (rounding + matrix_error[:, None] * steepest) * self.form.rates.sum(0)

    def _stalled_root(self, eigen: Eigen) -> Array:
        """With all but no drift, the Jacobian at a tiny root is lost in the noise of its differences, and so is it."""
        form, least = self.form, np.abs(eigen.roots).min(1)
        return np.where(abs(form.drift) / form.premium + least * form.scale < FLAT, least, 0.0)

    def solve(self, delta: Array, matrix: Array) -> Solvents:
        """From a first `matrix` for each δ. Where it does not settle, the errors are infinite."""
        form, count = self.form, len(delta)
        heights, errors = np.zeros((count, *form.rates.shape), matrix.dtype), np.full((count, len(form.laws)), math.inf)
        found = Solvents(matrix.copy(), heights, np.full(count, math.inf), errors)
        open_, last, eigen = np.arange(count), np.full(count, math.inf), self._eigen(matrix)
        for _ in range(MOST_STEPS):
            of_sf = form.sf_transforms(eigen.roots)
            # Integrating H is slow, so it waits until the next step would be lost in the eigenvectors' rounding.
            scale, is_sharp = _size(matrix), eigen.condition <= WELL_CONDITIONED
            integrate = ~is_sharp & (np.minimum(last / scale, 1) ** 2 < 100 * EPS * eigen.condition)
            heights = self._heights(matrix, eigen, of_sf, integrate)
            step = self._step(matrix, eigen, of_sf, self._residual(matrix, heights, delta[open_, None, None]))
            size = _size(step)
            # Done when the step is lost in rounding, or when only noise still moves it.
            is_lost = size <= 4 * EPS * len(self.identity) ** 0.5 * scale
            done = (is_sharp | integrate) & (is_lost | ((size > 0.8 * last) & (size < 1e-8 * scale)))
            if done.any():
                error = (2 * size + 2 * EPS * scale + self._stalled_root(eigen))[done]
                own = self._heights_error(Eigen(*(each[done] for each in eigen)), of_sf[done], error)
                for column, new in zip(found, (matrix[done], heights[done], error, own), strict=True):
                    column[open_[done]] = new
            if done.all():
                break
            open_, last = open_[~done], size[~done]
            matrix, eigen = self._moved(matrix[~done], step[~done])
        return found

    def pinned(self) -> Solvents:
        """With a root held at 0, the steps may wander. With a little discount they fall steadily, to a close start."""
        none, little = np.zeros(1), np.array([LITTLE * self.form.claim_rate])
        with suppress(NotApplicableError, np.linalg.LinAlgError):
            if (found := self.solve(none, self.start(none))).matrix_error[0] < math.inf:
                return found
        return self.solve(none, self._held(Newton(self.form, False).from_real_axis(little).matrix))

    def from_real_axis(self, delta: Array) -> Solvents:
        found = self.solve(np.abs(delta), self.start(np.abs(delta)))
        for share in np.linspace(0, 1, TURNS + 1)[1:] if np.iscomplexobj(delta) else ():
            turned = delta if share == 1 else np.abs(delta) * np.exp(1j * share * np.angle(delta))
            found = self.solve(turned, found.matrix + 0j)
        return found

    def in_a_row(self, delta: Array) -> Solvents:
        if len(delta) <= 2 * SPARSE:
            return self.from_real_axis(delta)
        index = np.arange(len(delta))
        first = np.union1d(index[::SPARSE], [1, index[-1]])  # the first root changes fastest near the real axis
        known, position = self.in_a_row(delta[first]).matrix, np.interp(index, first, np.arange(len(first)))
        below, share = np.floor(position).astype(int), (position % 1)[:, None, None]
        between = (1 - share) * known[below] + share * known[np.ceil(position).astype(int)]
        is_sound = np.linalg.eigvals(between).real.min(1) > 0
        found = self.solve(delta, np.where(is_sound[:, None, None], between, known[below]))
        if len(lost := np.flatnonzero(found.matrix_error == math.inf)):
            for column, again in zip(found, self.from_real_axis(delta[lost]), strict=True):
                column[lost] = again
        return found


def has_zero_root(form: "MarkovAdditive", delta: complex) -> bool:
    return not delta and form.drift >= 0


def solve(form: "MarkovAdditive", delta: Array) -> Solvents:
    if np.abs(form.generator).max() > FASTEST * form.claim_rate:
        raise NotApplicableError(f"a phase changes over {FASTEST:.0e} times as fast as claims come, so they round away")
    newton = Newton(form, has_zero_root(form, delta[0]))
    with suppress(np.linalg.LinAlgError):
        found = newton.pinned() if newton.is_pinned else newton.in_a_row(delta)
        if np.isfinite(found.heights_error).all():
            return found
    raise NotApplicableError("the roots of Lundberg's equation were not found")
