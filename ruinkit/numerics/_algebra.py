"""Sums, shifts and integrals of piecewise polynomials, for the core. They are not members, so not public."""

import numpy as np

from ._arrays import EPS, Array
from ._chebyshev import rule
from ._piecewise import Piecewise, fitted, moved_edges


def scaled(table: Piecewise, factor: float, relative_error: float = 0.0) -> Piecewise:
    """The function times a number that is known to `relative_error`."""
    error = table.error + relative_error * np.abs(table.coefficients).sum(0)
    return Piecewise(table.edges, table.coefficients * factor, error * abs(factor))


def plus(table: Piecewise, other: Piecewise) -> Piecewise:
    """The sum with a function of the same order on the same range."""
    edges = np.union1d(table.edges, other.edges)
    one, two = table.on(edges), other.on(edges)
    return Piecewise(edges, one.coefficients + two.coefficients, one.error + two.error)


def padded(table: Piecewise, end: float) -> Piecewise:
    """The function continued by 0 up to `end`."""
    if end <= table.edges[-1]:
        return table
    coefficients = np.column_stack([table.coefficients, np.zeros(table.order)])
    return Piecewise(np.append(table.edges, end), coefficients, np.append(table.error, 0.0))


def shifted(table: Piecewise, shift: float, end: float) -> Piecewise:
    """`f(x + shift)` on `[0, end]`."""

    def values(x: Array, middle: Array) -> tuple[Array, Array]:
        panel = table.panel(middle + shift)
        return table(x + shift, panel), table.error[panel]

    return fitted(table, moved_edges(table, shift, end), values)


def window_integral(table: Piecewise, width: float, end: float) -> Piecewise:
    """The integral from x to `x + width` on `[0, end]`, with no cancellation however narrow that is."""
    whole = np.append(np.cumsum(table.integrals()[::-1])[::-1], 0.0)
    doubt = np.append(np.cumsum((table.error * table.widths)[::-1])[::-1], 0.0)

    def values(x: Array, middle: Array) -> tuple[Array, Array]:
        near, far = table.panel(middle), table.panel(middle + width)
        first = np.where(far > near, table.edges[near + 1] - x, width)
        last = np.where(far > near, width - (table.edges[far] - x), 0.0)
        inner = np.minimum(near + 1, far)
        total = _within(table, x, first, near) + _within(table, table.edges[far] + 0 * x, last, far)
        error = table.error[near] * first.max(0) + table.error[far] * last.max(0) + doubt[inner] - doubt[far]
        return total + (whole[inner] - whole[far]), error + EPS * np.abs(whole[inner]) * (far > inner)

    return fitted(table, np.union1d(moved_edges(table, 0.0, end), moved_edges(table, width, end)), values)


def integral_above(table: Piecewise, x: Array) -> Array:
    """The integral from `x` to the last edge, summed from the right to keep small tails accurate."""
    panel = table.panel(x)
    later = np.append(np.cumsum(table.integrals()[:0:-1])[::-1], 0.0)
    return later[panel] + _within(table, x, table.edges[panel + 1] - x, panel)


def integral_below(table: Piecewise, x: Array) -> Array:
    """The integral from 0 to `x`."""
    panel = table.panel(x)
    earlier = np.append(0.0, np.cumsum(table.integrals()[:-1]))
    return earlier[panel] + _within(table, table.edges[panel], x - table.edges[panel], panel)


def _within(table: Piecewise, low: Array, width: Array, panel: Array) -> Array:
    gauss = rule(table.order // 2)
    values = table(low + np.multiply.outer((1 + gauss.nodes) / 2, width), panel)
    return np.tensordot(gauss.weights / 2, values, 1) * width
