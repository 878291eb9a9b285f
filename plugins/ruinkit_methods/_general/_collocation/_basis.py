"""The tables that every panel shares."""

from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev, legendre

from ruinkit.numerics import Array, Rule, rule

ORDER = 20
GAUSS = rule(ORDER)
INSIDE = (1 + GAUSS.nodes) / 2
"""Gauss nodes on [0, 1]."""
SHARES = GAUSS.weights / 2


def _radau() -> Rule:
    """The left end, then Radau's nodes, which include the right end. Gauss's would be unstable on wide panels."""
    nodes = np.append(-1.0, np.sort(legendre.legroots([0] * (ORDER - 2) + [-1, 1]).real))
    nodes[-1] = 1
    to_values = chebyshev.chebvander(nodes, ORDER - 1)
    return Rule(nodes, np.empty(0), to_values, np.linalg.inv(to_values))


RADAU = _radau()
SLOPES = 2 * RADAU.to_values[:, :-1] @ chebyshev.chebder(np.eye(ORDER))
"""From coefficients to the slope at each node, times the width of the panel."""
NODES = ORDER - 1
"""The equation holds at so many nodes of a panel. At the left end, the solution continues the panel before."""


@lru_cache(maxsize=1024)
def extension(ratio: float) -> Array:
    """Extends a head by one panel, which starts at `ratio` times its own right edge.

    A function's head on [0, e] is the weights at the Gauss nodes there that integrate its product with any
    polynomial. The matrix takes the old head, then the panel's coefficients times its width, to the new head.
    """
    points = np.append(ratio * INSIDE, ratio + (1 - ratio) * INSIDE)
    lagrange = (chebyshev.chebvander(2 * points - 1, ORDER - 1) @ GAUSS.to_coefficients).T
    lagrange /= lagrange.sum(0)
    return np.hstack([lagrange[:, :ORDER], lagrange[:, ORDER:] * (GAUSS.weights / 2) @ GAUSS.to_values])
