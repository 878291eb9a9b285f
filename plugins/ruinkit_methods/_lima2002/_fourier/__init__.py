"""Fourier inversion from the real part of the transform: Lima et al. (2002), (1).

With Φ the real part of the Fourier transform of m′,

    m(u) = m(0) + (2 / π) ∫₀^∞ sin(u s) Φ(s) / s ds.

Φ comes from the claims' `cf_parts`, by the paper's (5) and (7), and by Seixas (2012, (2.4) to (2.7)) under a
diffusion. It does not depend on u, so it is tabulated once, and a rule integrates it against the sine.
"""

from functools import partial

import attrs
import numpy as np

import ruinkit as rk
from ruinkit import fields
from ruinkit.numerics import Array, Piecewise, geometric_edges, resolve

from ..._shared._needs import ULTIMATE, ladder_of, need_no_atoms, need_profit
from ..._shared._transforms import Transform, at_zero, data_error, from_parts, slope_transform
from ._rules import dichotomic_simpson, filon

ACCURACY = 1e-14
TAPER = 128
TURNS = 4000.0
"""A kink at b makes Φ oscillate for ever. It is followed until s b is this."""


@attrs.frozen
class Fourier(rk.Method):
    """Fourier inversion from the real part of the transform (Lima et al. 2002, (1)).

    Its error is absolute, and it refuses claims with atoms.

    Parameters:
        rule: `"filon"`, which is exact in the oscillation, or the paper's `"simpson"`, whose cost grows with u.
        tolerance: the paper's bound for each subdivision and for the truncation. It serves `"simpson"` only.

    The true values here are `0.8 exp(-0.2 u)`.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.ruin_probability(model, [0, 5], method=rk.Fourier()).value.round(6)
    array([0.8     , 0.294304])
    """

    name = "fourier"
    kind = "numerical"
    reference = "Lima et al. (2002), (1), (5), (7) and section 5; Seixas (2012), (2.7)"
    quantities = (*ULTIMATE, "severity_cdf", "severity_pdf")

    rule: str = attrs.field(default="filon", kw_only=True, validator=fields.one_of("filon", "simpson"))
    tolerance: float = attrs.field(
        default=1e-10,
        kw_only=True,
        converter=fields.number,
        validator=fields.such_that(lambda t: 1e-14 <= t < 1, "from 1e-14 to 1"),
    )

    def __attrs_post_init__(self) -> None:
        if self.rule != "simpson" and self.tolerance != attrs.fields(Fourier).tolerance.default:
            raise rk.InputError('Fourier: tolerance serves only rule="simpson"; give that too')

    def refusal(self, query: rk.Query) -> None:
        ladder_of(query.model)
        need_profit(query.model)
        need_no_atoms(query.model)
        if query.u.max() > 1e100 * query.model.claims.mean:
            raise rk.NotApplicableError("u is beyond 1e100 mean claims")

    def priority(self, query: rk.Query) -> float:
        return 1

    def solve(self, query: rk.Query) -> rk.Answer:
        ladder = ladder_of(query.model)
        return from_parts(partial(self._answer, query, ladder), ladder.claims, ladder.scale)

    def _answer(self, query: rk.Query, ladder: rk.Ladder, sf_fourier: Transform) -> tuple[Array, Array]:
        def heights_transform(s: Array) -> Array:
            return ladder.transform(-1j * s, lambda _: sf_fourier(s))

        if len(query.y):
            value, error = np.empty((2, len(query.u)))
            end = TAPER * max(query.u.max(), ladder.scale)
            for equation, groups in query.equations(upto=2 * end):
                for forcing, points in zip(equation.forcings, groups, strict=True):
                    value[points], error[points] = self._severity(
                        ladder, heights_transform, forcing, end, query.u[points]
                    )
            return value, error

        def real_part(s: Array) -> Array:
            return slope_transform(ladder, query.cause, -1j * s, heights_transform(s)).real

        change, error = self._invert(ladder, real_part, query.u, 1.0)
        value = at_zero(ladder, query.cause) + change
        return value, error + data_error(ladder, value, query.u)

    def _severity(
        self, ladder: rk.Ladder, heights_transform: Transform, forcing: Piecewise, end: float, u: Array
    ) -> tuple[Array, Array]:
        """Section 5: `m′ = z′ + z(0) k + k * m′`. z is tapered to 0 near `end`, where no u can feel it."""
        edges = np.union1d(forcing.edges[forcing.edges < 2 * end], end * np.arange(4, 33) / 16)
        slope = forcing.on(edges).times(lambda x: np.exp(-((x / end) ** 8))).derivative()
        start, size = float(forcing(0.0)), float(np.abs(forcing.coefficients).sum(0).max())

        def real_part(s: Array) -> Array:
            heights = heights_transform(s)
            return ((slope.transform(-1j * s) + start * heights) / (1 - heights)).real

        change, error = self._invert(ladder, real_part, u, size / ladder.defect + 1e-280)
        return start + change, error + 2 * forcing.error.sum() / ladder.defect + size * data_error(ladder, 0 * u, u)

    def _invert(self, ladder: rk.Ladder, real_part: Transform, u: Array, size: float) -> tuple[Array, Array]:
        """m(u) - m(0) and its error, for a function m of about that `size`."""
        first, breaks = 1 / max(u.max(), ladder.scale), ladder.claims.breaks
        probes = np.ldexp(1 / ladder.scale, np.arange(3, 120))
        felt = np.flatnonzero(np.abs(real_part(probes)) > 10 * ACCURACY * size)
        last = 2 * probes[felt.max(initial=0)]
        last = min(last, max(TURNS / breaks[-1], 64 * first)) if len(breaks) else last
        noise = ACCURACY * size / max(ladder.defect, 0.01)
        table = resolve(real_part, geometric_edges(first, last), 64 * first, atol=noise)
        # What lies beyond the table is at most the integral of |Φ| / s, found from its size in each octave.
        beyond = table.edges[-1] * 2 ** np.linspace(0, 60, 961)[:-1].reshape(60, 16)
        sizes = np.abs(real_part(beyond.ravel())).reshape(beyond.shape).max(1)
        rest = np.log(2) * (sizes * np.minimum(1, np.outer(u, beyond[:, -1]))).sum(1)
        if self.rule == "filon":
            integral, error = filon(table, u)
        else:
            integral, error = dichotomic_simpson(table, u, self.tolerance * size)
        return 2 / np.pi * integral, 2 / np.pi * (error + rest)
