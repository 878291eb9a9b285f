"""Helpers for the roots of Lundberg's equation."""

import math
from collections.abc import Callable

import numpy as np

import ruinkit as rk
from ruinkit.numerics import Array, bracketed_root


def log_laplace(law: rk.Law, s: float) -> float:
    """The logarithm of a law's transform, accurate near 0 too."""
    fall = s * float(law.sf_transform(s))
    return math.log1p(-fall) if fall < 0.9 else math.log(max(float(law.laplace(s)), 1e-320))


def root_below(function: Callable[[float], float], high: float) -> float:
    """The root of a function that is negative just right of 0, and positive from the root up to `high`."""
    if function(high) <= 0:
        return high
    while function(high / 8) > 0:
        high /= 8
        if high < 1e-290:
            return 0.0
    return bracketed_root(function, high / 8, high)


def spread_out(first: float, others: Array) -> list[complex]:
    """Leja's order: each root is far from those before it, which keeps divided differences stable."""
    if len(others) == 1:
        return [complex(first), complex(others[0].real)]
    others = np.where(np.abs(others.imag) < 1e-13 * np.abs(others), others.real, others)
    order, distance = [complex(first)], np.zeros(len(others))
    while len(others):
        distance = distance + np.log(np.abs(others - order[-1]) + 1e-300)
        best = int(distance.argmax())
        order.append(complex(others[best]))
        others, distance = np.delete(others, best), np.delete(distance, best)
    return order
