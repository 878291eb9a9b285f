"""Segerdahl's (1942) formula, for exponential claims with interest on the surplus.

In units of the mean claim, with `a = λ / r` and `z = c / r`, it is `ψ(u) = a Γ(a, z + u) / Γ(a + 1, z)`. For a book
of many claims both of these underflow, or SciPy's lose digits. So their common integrand is tabulated about its peak.
"""

import math

import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, TINY, Array, damped_integrals, geometric_edges, resolve

UNDERFLOW = 700.0
NEGLIGIBLE = 60.0
"""The integrand is followed so many e-folds past the largest u, and so many below its peak on the left."""


def no_segerdahl(model: rk.Process) -> str | None:
    form = model.claims.phase_type
    if model.force_of_interest is None or form is None or len(form[0]) > 1:
        return "where the premium depends on the surplus, it needs interest and exponential claims"
    return None


def segerdahl(query: rk.Query) -> rk.Answer:
    model, form, r = query.model, query.model.claims.phase_type, query.model.force_of_interest
    assert form is not None
    assert r is not None
    decay = -float(form[1][0, 0])
    a, z, u = model.claim_rate * float(form[0][0]) / r, model.premium * decay / r, query.u * decay
    peak = max(a - 1 - z, 0.0)

    def exponent(from_peak: Array | float) -> Array:
        return (a - 1) * np.log1p(np.maximum(from_peak / (z + peak), EPS - 1)) - from_peak

    distances = 2.0 ** np.arange(0, 1000, 0.25)
    start = peak - min(distances[np.argmax(exponent(-distances) < -NEGLIGIBLE)], peak) if peak > NEGLIGIBLE else 0.0
    lowest = max(float(exponent(max(u.max() - peak, 0.0))), -UNDERFLOW) - NEGLIGIBLE
    end = peak - start + distances[np.argmax(exponent(distances) < lowest)]
    edges = geometric_edges(2.0 ** math.floor(math.log2(min(z + start, 1.0))), end)
    integrand = resolve(lambda x: np.exp(exponent(x + (start - peak))), edges, 1 / 16)
    tail = damped_integrals(integrand, [0.0], [0, 1], gain=1.0, length=1 / 16, start=(0.0, 0.0))[0]

    x, total = (u - start).clip(0, edges[-1]), float(tail(0.0)) + (z + start) / a * math.exp(exponent(start - peak))
    value = tail(x) / total
    # Rounding a and z moves the exponent by EPS for each unit of the way from the bulk of the integrand.
    way = np.abs(x + start - peak) + min(total, 2 * math.sqrt(a))
    error = (tail.error[tail.panel(x)] + value * tail.error[0]) / total + 4 * EPS * (1 + way) * value
    return rk.Answer(value, error + TINY)
