"""Logarithms: of numbers near 1, and of power series. Index k holds the moment or cumulant of order k."""

import math

import numpy as np
from scipy import special

from ._arrays import Array


def log1p(z: Array) -> Array:
    """`log(1 + z)`. NumPy's loses the real part of a small complex z.

    Parameters:
        z: real or complex numbers.

    Returns:
        An array of the same shape.

    >>> print(f"{rk.numerics.log1p(np.array(1e-20 + 1e-20j)):.3g}")
    1e-20+1e-20j
    """
    return special.log1p(z) if np.iscomplexobj(z) else np.log1p(z)


def moments_from_cumulants(cumulants: Array) -> Array:
    moments = np.ones_like(cumulants, dtype=float)
    for n in range(1, len(cumulants)):
        moments[n] = sum(math.comb(n - 1, k) * cumulants[n - k] * moments[k] for k in range(n))
    return moments
