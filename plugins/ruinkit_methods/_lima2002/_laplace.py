"""The Bromwich form of Seal and Usábel: Lima et al. (2002), (2) and (3).

The trapezoidal rule on the line `Re s = A / 2u` gives an alternating series, which Euler summation accelerates.
Its sum is `ψ(u) + exp(-A) ψ(3u) + exp(-2A) ψ(5u) + …`. The paper's A of 35 or more would magnify rounding by
`exp(A / 2)`, so A is smaller here, and the second term is found by the same series and taken off.
The factor before the sum in (3) is `exp(A / 2) / u`; the paper prints half of that.
"""

import math

import attrs
import numpy as np

import ruinkit as rk
from ruinkit import fields
from ruinkit.numerics import EPS, Array

from .._shared._needs import ULTIMATE, ladder_of, need_no_atoms
from .._shared._transforms import at_zero, data_error, slope_transform

TERMS = (64, 256, 1024, 4096)
EULER = np.array([math.comb(20, k) for k in range(21)]) / 2**20
"""Euler summation is this average of the last partial sums."""
BLOCK = 2**17


@attrs.frozen
class Laplace(rk.Method):
    """Laplace inversion, to an absolute error near 1e-11.

    It gives ultimate ruin, and refuses claims with atoms.

    Parameters:
        damping: the A of Lima et al. (2002, (3)), from 2 to 60. A larger one has less aliasing, and more rounding.

    The true values here are `0.8 exp(-0.2 u)`.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.ruin_probability(model, [1, 5], method=rk.Laplace(damping=18)).value.round(6)
    array([0.654985, 0.294304])
    """

    name = "laplace"
    kind = "numerical"
    reference = "Lima et al. (2002), (2) and (3), with Euler summation"
    quantities = ULTIMATE

    damping: float = attrs.field(
        default=14.0,
        kw_only=True,
        converter=fields.number,
        validator=fields.such_that(lambda a: 2 <= a <= 60, "from 2 to 60"),
    )

    def refusal(self, query: rk.Query) -> None:
        ladder_of(query.model)
        need_no_atoms(query.model)

    def priority(self, query: rk.Query) -> float:
        return 2

    def solve(self, query: rk.Query) -> rk.Answer:
        ladder, alias = ladder_of(query.model), math.exp(-self.damping)
        # Below this, ψ differs from ψ(0) by less than rounding.
        u = np.maximum(query.u, 1e-18 * min(ladder.scale, 1 / (ladder.creep or 1e-300)))
        near, near_error = self._invert(ladder, query.cause, u, TERMS)
        far, far_error = self._invert(ladder, query.cause, np.minimum(3 * u, 1e308), TERMS[:1])
        value = near - alias * far
        error = near_error + alias * far_error + 2 * alias**2 * (1.0 if query.cause else np.abs(far) + far_error)
        return rk.Answer(value, error + data_error(ladder, value, u))

    def _invert(self, ladder: rk.Ladder, cause: str | None, u: Array, lengths: tuple[int, ...]) -> tuple[Array, Array]:
        value, error = np.empty((2, len(u)))
        open_ = np.arange(len(u))
        for terms in lengths:
            settled = []
            for part in np.array_split(open_, len(open_) * terms // BLOCK + 1):
                value[part], spread, rounding = self._series(ladder, cause, u[part], terms)
                error[part] = spread + rounding
                settled.append(spread <= np.maximum(4 * rounding, 1e-12))
            open_ = open_[~np.concatenate(settled)]
            if not len(open_):
                break
        return value, error

    def _series(self, ladder: rk.Ladder, cause: str | None, u: Array, terms: int) -> tuple[Array, Array, Array]:
        """The sum, how much it moves over the second half of its terms, and its rounding."""
        points = self.damping / 2 + 1j * np.pi * np.arange(terms)
        s = points / u[:, None]
        heights = ladder.transform(s)
        slope = slope_transform(ladder, cause, s, heights)
        rounding = (1 + np.abs(slope)) * (ladder.transform_error(s) + EPS * np.abs(heights)) / np.abs(1 - heights)
        factor = math.exp(self.damping / 2) * np.append(0.5, (-1.0) ** np.arange(1, terms))
        series = ((slope + at_zero(ladder, cause)) / points).real * factor
        # Evenly spaced ends could all meet a slow oscillation of the sums in the same phase.
        ends = np.unique(np.geomspace(terms // 2, terms, 24).round().astype(int))
        sums = series.cumsum(1)[:, ends[:, None] - 1 - np.arange(len(EULER))] @ EULER
        noise = (rounding + EPS * (np.abs(slope) + at_zero(ladder, cause))) * np.abs(factor / points)
        return sums[:, -1], 2 * np.ptp(sums, axis=1), 2 * np.sqrt(np.square(noise).sum(1))
