"""Ruin within a horizon, by inverting its double Laplace transform (Garcia 2003, (16) to (21)).

The process gives the transform in u of `E[exp(-δT)]`, or of a discounted penalty. Over δ it is the transform of
ψ(u, t), and as it is, that of the density of T. Smooth claims need a short series in u, and claims with atoms or kinks
a long one. The error is absolute, but under `rtol` the contours are tilted to make it relative for a light tail.
"""

from contextlib import suppress

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import Array

from ..._shared._markov import is_additive, not_among
from ..._shared._needs import FINITE
from ..._shared._transforms import Ripples
from ._long import invert_long
from ._matrices import MatrixTransform
from ._penalties import penalties_of
from ._short import invert_short
from ._tilt import tilts_for
from ._transform import DoubleTransform

DEFICIT = ("finite_severity_cdf", "finite_severity_moment")
USELESS = 1e-3
"""With an error of this share of a penalty's size, a simulation would do as well."""


def _within_range(query: rk.Query) -> tuple[Array, Array]:
    """u and t. Outside these limits, ψ differs from its value at them by less than the error."""
    model, size = query.model, query.model.claims.typical_size
    earned, soonest = model.premium / model.claim_rate, np.full(len(query.u), 1e-30 / model.claim_rate)
    u = query.u.clip(0, 1e100 * max(size, earned))
    if model.volatility:
        soonest = np.minimum(soonest, np.maximum(u / model.volatility / 100, 1e-100) ** 2)
    else:
        u = np.maximum(u, 1e-14 * min(size, earned))
    return u, query.horizon.clip(soonest, 1e60 / model.claim_rate)


def _invert(transform: DoubleTransform, u: Array, t: Array) -> tuple[Array, Array]:
    value, error = (invert_long if transform.ripples.broken else invert_short)(transform, u, t)
    level = transform.tilt.level(u, t)
    return value * level, error * level


def _retry_tilted(transform: DoubleTransform, u: Array, t: Array, value: Array, error: Array) -> None:
    """Mend, in place, the values that are too small to meet `rtol`."""
    query = transform.query
    missed = np.flatnonzero(error > np.maximum((query.rtol or 1.0) * np.abs(value), query.atol))
    for tilt, served in tilts_for(query.model, u[missed], t[missed]):
        points = missed[served]
        with suppress(rk.NotApplicableError):  # the claims' transform may not be known so far to the left
            again, its_error = _invert(attrs.evolve(transform, tilt=tilt), u[points], t[points])
            better = its_error < error[points]
            value[points[better]], error[points[better]] = again[better], its_error[better]


@attrs.frozen
class DoubleLaplace(rk.Method):
    """The general solver for finite horizons. Its error is near 1e-10 for smooth claims, and 1e-9 for others.

    That error is absolute. With `rtol` and a light tail it is relative.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.1)
    >>> rk.survival_probability(model, [0, 1, 10], horizon=10, method=rk.DoubleLaplace()).value.round(4)
    array([0.2146, 0.3874, 0.9681])
    """

    name = "double_laplace"
    kind = "numerical"
    reference = "Garcia (2003), (21), inverted numerically"
    quantities = (*FINITE, "ruin_time_pdf", *DEFICIT)

    def serves(self, model: rk.Process) -> bool:
        return is_additive(model)

    def refusal(self, query: rk.Query) -> str | None:
        model, none = query.model, np.empty(0, complex)
        if model.markov_additive is not None:
            if Ripples(model.claims).broken:
                return "for a Markov additive surplus, it needs claims with no atoms or kinks"
            return not_among((*FINITE, "ruin_time_pdf"), query)
        if (roots := model.lundberg_roots(none)) is None:
            return f"{type(model).__name__} supplies no double transform"
        if (len(query.y) or len(query.order)) and model.penalty_transform(none, roots, none, none, none, roots) is None:
            return f"{type(model).__name__} supplies no double transform of a penalty"
        return "it covers whole orders only" if (query.order % 1).any() else None

    def priority(self, query: rk.Query) -> float:
        return 20

    def solve(self, query: rk.Query) -> rk.Answer:
        (u, t), form = _within_range(query), query.model.markov_additive
        ripples = Ripples(query.model.claims, [law for law in form.laws if law.mean] if form else ())
        value, error = np.empty((2, len(u)))
        for penalty, points in penalties_of(query):
            transform = (MatrixTransform if form else DoubleTransform)(query, ripples, penalty)
            value[points], error[points] = _invert(transform, u[points], t[points])
            if penalty and (error[points] > USELESS * penalty.size(query.model, u.max(), t.max())).any():
                raise rk.NotApplicableError("the transform of the penalty loses its digits for this model")
        if query.rtol and query.quantity in FINITE:
            _retry_tilted(transform, u, t, value, error)
        return rk.Answer(value, error)
