"""Polynomials on [-1, 1] in the Chebyshev basis: one row per degree, one column per polynomial."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from ._arrays import Array


class Rule(NamedTuple):
    """A Gauss-Legendre rule, with the matrices between values at its nodes and coefficients.

    Attributes:
        nodes: the points, between -1 and 1.
        weights: their weights, which sum to 2.
        to_values: the matrix that takes Chebyshev coefficients to the values at the nodes.
        to_coefficients: its inverse.

    `2 x**2` is the sum of the Chebyshev polynomials of degrees 0 and 2.

    >>> gauss = rk.numerics.rule(3)
    >>> np.abs(gauss.fit(2 * gauss.nodes**2)).round(6)
    array([1., 0., 1.])
    """

    nodes: Array
    weights: Array
    to_values: Array
    to_coefficients: Array

    def fit(self, values: Array) -> Array:
        """Interpolate each column. A constant comes out exactly, so flat functions carry no noise."""
        base = values[len(values) // 2]
        coefficients = self.to_coefficients @ (values - base)
        coefficients[0] += base
        return coefficients


@cache
def rule(order: int) -> Rule:
    """The Gauss-Legendre rule on [-1, 1] with `order` nodes.

    Parameters:
        order: the number of nodes. The rule is exact for polynomials of a degree below twice that.

    Returns:
        The rule. It is cached, so its arrays must not be changed.

    >>> gauss = rk.numerics.rule(3)
    >>> print(f"{gauss.weights @ gauss.nodes**4:.6f}")
    0.400000
    """
    nodes, weights = legendre.leggauss(order)
    to_values = chebyshev.chebvander(nodes, order - 1)
    return Rule(nodes, weights * (2 / weights.sum()), to_values, np.linalg.inv(to_values))


def clenshaw(coefficients: Array, t: Array) -> Array:
    """Evaluate column j at `t[..., j]`. Unlike NumPy's `chebval`, the loop allocates nothing."""
    twice = 2 * t
    last, before, spare = np.zeros_like(twice), np.zeros_like(twice), np.empty_like(twice)
    for row in coefficients[:0:-1]:
        np.multiply(twice, last, out=spare)
        spare -= before
        spare += row
        last, before, spare = spare, last, before
    return t * last - before + coefficients[0]


def end_values(coefficients: Array) -> tuple[Array, Array]:
    """The values at -1 and at 1."""
    even, odd = coefficients[::2].sum(0), coefficients[1::2].sum(0)
    return even - odd, even + odd
