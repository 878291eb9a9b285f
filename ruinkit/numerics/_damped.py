"""Exponentially damped integrals of a piecewise polynomial.

`y(x) = ∫₀^∞ exp(-r t) g(x + t) dt` solves `y' = r y - g` from the right, and the convolution of g
with `exp(-r x)` solves `y' = g - r y` from the left. Each panel takes one step of Radau collocation,
which stays accurate when `r` times the width is huge, and is tridiagonal in the Legendre basis.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import get_lapack_funcs

from ._adapt import RTOL, SPARE_PANELS, local_scale, subdivide, tolerance
from ._arrays import EPS, TINY, Array
from ._chebyshev import end_values, rule
from ._piecewise import Piecewise

BLOCK = 8192


@cache
def legendre_tables(order: int) -> tuple[Array, Array, Array]:
    """Legendre to Chebyshev coefficients, the reverse, and integration from the left on [0, 1]."""
    gauss, k = rule(order), np.arange(order)
    to_chebyshev = np.triu(gauss.fit(legendre.legvander(gauss.nodes, order - 1)))
    to_chebyshev[(k[:, None] + k) % 2 == 1] = 0
    to_chebyshev /= to_chebyshev.sum(0)
    half = 1 / (4 * k + 2)
    integrate = np.diag(half[:-1], -1) - np.diag(half[1:], 1)
    integrate[0, 0], integrate[-1, -1] = half[0], half[-1]
    return to_chebyshev, np.linalg.inv(to_chebyshev), integrate


def _tridiagonal(below: Array, diagonal: Array, above: Array, right: Array) -> Array:
    if len(diagonal) == 1:
        return right / diagonal
    (solve,) = get_lapack_funcs(("gtsv",), (below, diagonal, right))
    return solve(below, diagonal, above, right)[3]


def march(g: Array, widths: Array, rate: complex, start: Array | None) -> tuple[Array, Array, Array]:
    """Solve `y' = g - rate y` for `g[column, panel, degree]`.

    Returns y, its values at the edges, and the rounding of its first column as that builds up from panel to panel.
    """
    columns, count, order = g.shape
    integrate = legendre_tables(order)[2]
    bands = [np.append(np.diag(integrate, -1), 0), np.diag(integrate), np.append(np.diag(integrate, 1), 0)]
    z = rate * widths[:, None]
    y = np.zeros((columns + 1, count, order), np.result_type(g, z))
    y[:columns] = g @ integrate.T * widths[:, None]
    y[columns, :, 0] = 1  # the last column becomes the response to an inflow of 1
    for first in range(0, count if rate else 0, BLOCK):
        part = y[:, first : first + BLOCK]
        below, diagonal, above = ((z[first : first + BLOCK] * band).ravel() for band in bands)
        solved = _tridiagonal(below[:-1], 1 + diagonal, above[:-1], part.reshape(columns + 1, -1).T)
        part[:] = solved.T.reshape(part.shape)
    if start is None:
        # The past is unknown, so enter on the smoothest solution: it has no layer to resolve.
        start = g[:, 0] @ (-1.0) ** np.arange(order) / rate
        stiffness = 1 + abs(z[0, 0])
        free = y[columns, 0, -1] * stiffness
        rough = (y[:columns, 0, -1] + start * y[columns, 0, -1]) * stiffness
        start = start - rough * np.conj(free) / (abs(free) ** 2 + 1e-6)
    outflow = y.sum(2)
    gained = np.vstack([start, outflow[:columns].T])
    ones, zeros = np.ones(count + 1), np.zeros(count)
    at_edges = _tridiagonal(-outflow[columns], ones, zeros, gained).T
    # Panels of one width round their damping alike, so it adds up for as long as the damping remembers.
    rounded = EPS * np.abs(at_edges[0, :-1] * outflow[columns]) * bool(rate)
    carried = _tridiagonal(-np.abs(outflow[columns]), ones, zeros, np.append(0, rounded))
    return y[:columns] + at_edges[:, :-1, None] * y[columns], at_edges, carried[:-1]


def damped_integrals(
    g: Piecewise,
    rates: Sequence[complex],
    weights: Sequence[complex],
    *,
    gain: float,
    length: float,
    start: tuple[float, float] | None = None,
    forward: bool = False,
) -> tuple[Piecewise, Array]:
    """A weighted sum of repeated, exponentially damped integrals of a table.

    The damped integral of y at the rate r is `∫₀^∞ exp(-r t) y(x + t) dt`. With y₀ = g, each yⱼ is `gain` times that
    of yⱼ₋₁ at `rates[j - 1]`.

    Parameters:
        g: the table.
        rates: one for each stage. They may be complex.
        weights: one for each yⱼ, from y₀.
        gain: the factor of each stage.
        length: the width of the finest feature that needs relative accuracy.
        start: y₁ and its error at the edge where the march begins. A convolution starts its later stages at 0.
            Without it, g must reach far enough past the region of interest for the damping to forget that edge.
        forward: whether to convolve with `exp(-r x)` instead.

    Returns:
        The real part of the sum of `weights[j] yⱼ`, and each yⱼ(0) for j from 1.

    At the rate 3, the damped integral of `exp(-x)` is `exp(-x) / 4`.

    >>> g = rk.numerics.resolve(lambda x: np.exp(-x), rk.numerics.geometric_edges(1, 64), length=1)
    >>> table, at_zero = rk.numerics.damped_integrals(g, [3], [0, 1], gain=1, length=1)
    >>> table(np.array([0.0, 1.0])).round(6)
    array([0.25   , 0.09197])
    """
    to_chebyshev, to_legendre, _ = legendre_tables(g.order)
    way = slice(None) if forward else slice(None, None, -1)
    mirror = (1.0 if forward else -1.0) ** np.arange(g.order)
    budget = len(g.edges) + 10 * SPARE_PANELS
    while True:
        # The error of g rides along as a second function, so it meets the same cancellations.
        y = np.zeros((2, len(g.error), g.order))
        y[0], y[1, :, 0] = (to_legendre @ g.coefficients).T[way] * mirror, g.error[way]
        total, widths = weights[0] * y, g.widths[way]
        excess, relative, origins = np.zeros(len(widths)), np.zeros(len(widths)), []
        rounding = abs(weights[0]) * np.abs(g.coefficients[0]) * 2 * EPS
        for stage, (rate, weight) in enumerate(zip(rates, weights[1:], strict=True)):
            inflow = np.array(start) * (stage == 0) if start is not None and (forward or stage == 0) else None
            y, at_edges, carried = march(gain * y, widths, rate.real if rate.imag == 0 else rate, inflow)
            total = total + weight * y
            origins.append(at_edges[0, 0 if forward else -1])
            series = to_chebyshev @ y[0].T
            miss = np.abs(end_values(series)[0] - at_edges[0, :-1])
            error = np.maximum(miss, np.abs(series[-2:]).sum(0))[way]
            ends = np.abs(at_edges[0, way])
            top = np.maximum(np.maximum(ends[:-1], ends[1:]), np.abs(series[0, way]))
            scale = local_scale(g.edges, top, np.minimum(ends[:-1], ends[1:]), length)
            allowed = tolerance(g.edges, series[:, way], scale, length, RTOL) + 4 * np.abs(y[1, way, 0])
            excess = np.maximum(excess, error / allowed)
            error += EPS * top + carried[way]
            if stage < len(rates) - 1:
                relative += error / (np.maximum(top, scale) + TINY)
            rounding = rounding + abs(weight) * (error + relative * top)
        edges = subdivide(g.edges, excess)[0] if excess.max() > 1 else g.edges
        if len(edges) == len(g.edges) or len(edges) > budget:
            break
        g = g.on(edges)
    result = total.real[:, way] * mirror
    error = np.abs(result[1]).sum(1) + rounding
    return Piecewise(g.edges, to_chebyshev @ result[0].T, error), np.array(origins)
