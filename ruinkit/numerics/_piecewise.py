"""Piecewise polynomials that carry their own error."""

from collections.abc import Callable
from typing import Self

import attrs
import numpy as np

from ._arrays import EPS, Array
from ._chebyshev import clenshaw, rule
from ._filon import exponential_integral

CHUNK = 4096
"""Points evaluated at a time, so that the work stays in the processor's cache."""


@attrs.frozen(eq=False)
class Piecewise:
    """A function on `[0, edges[-1]]`: a Chebyshev series and an absolute error for each panel.

    `resolve` makes one from a function. Call it to evaluate it.

    Parameters:
        edges: the ends of the panels, in increasing order from 0.
        coefficients: a row for each degree, and a column for each panel.
        error: the absolute error on each panel.

    This is the line `f(x) = x`, as one panel from 0 to 2.

    >>> line = rk.numerics.Piecewise(np.array([0.0, 2.0]), np.array([[1.0], [1.0]]), np.zeros(1))
    >>> line(np.array([0.5, 2.0])), line.integrals().round(6)
    (array([0.5, 2. ]), array([2.]))
    """

    edges: Array
    coefficients: Array
    error: Array

    @property
    def order(self) -> int:
        """The number of coefficients on each panel, which is 1 more than the degree."""
        return len(self.coefficients)

    @property
    def widths(self) -> Array:
        """The width of each panel."""
        return self.edges[1:] - self.edges[:-1]

    def panel(self, x: Array) -> Array:
        """The panel of each point. An edge belongs to the panel on its right."""
        return self.edges[1:-1].searchsorted(x, "right")

    def __call__(self, x: Array | float, panel: Array | None = None) -> Array:
        """Evaluate at `x`. If given, `panel` names the panel of each column of `x`."""
        x = np.asarray(x)
        if panel is None:
            return self(x.ravel(), self.panel(x.ravel())).reshape(x.shape)
        result = np.empty(x.shape)
        for start in range(0, len(panel), CHUNK):
            part = slice(start, start + CHUNK)
            index = panel[part]
            low = self.edges[index]
            t = (x[..., part] - low) / (self.edges[index + 1] - low) * 2 - 1
            result[..., part] = clenshaw(self.coefficients.take(index, 1), t.clip(-1, 1))
        return result

    def nodes(self) -> tuple[Array, Array]:
        """Gauss nodes and weights, one column per panel."""
        gauss, half = rule(self.order), self.widths / 2
        return self.edges[:-1] + half * (1 + gauss.nodes[:, None]), half * gauss.weights[:, None]

    def values(self) -> Array:
        """The values at `nodes()`."""
        return rule(self.order).to_values @ self.coefficients

    def integrals(self) -> Array:
        """The integral over each panel."""
        return rule(self.order).weights @ self.values() * self.widths / 2

    def transform(self, s: Array) -> Array:
        """The integral of `exp(-s x)` times the function, for complex `s` of any size."""
        return exponential_integral(self.edges, self.coefficients, s)

    def on(self, edges: Array) -> Self:
        """The same function on a mesh whose every panel lies within one of ours."""
        panel = self.panel(edges[:-1])
        coefficients, error = self.coefficients[:, panel], self.error[panel]
        widths, old = edges[1:] - edges[:-1], self.widths[panel]
        cut = np.flatnonzero(widths != old)
        if len(cut):
            gauss = rule(self.order)
            offset = edges[cut] - self.edges[panel[cut]]
            t = (2 * offset + widths[cut] * (1 + gauss.nodes[:, None])) / old[cut] - 1
            coefficients[:, cut] = gauss.fit(clenshaw(coefficients[:, cut], t))
        return type(self)(edges, coefficients, error)

    def upto(self, end: float) -> Self:
        """The panels needed to cover `[0, end]`."""
        count = int(self.edges[1:-1].searchsorted(end)) + 1
        return type(self)(self.edges[: count + 1], self.coefficients[:, :count], self.error[:count])

    def reflected(self, end: float) -> "Piecewise":
        """`f(end - x)` on `[0, end]`."""

        def values(x: Array, middle: Array) -> tuple[Array, Array]:
            panel = self.panel(end - middle)
            return self(end - x, panel), self.error[panel]

        return fitted(self, np.unique(end - moved_edges(self, 0.0, end)), values)

    def derivative(self) -> Self:
        """The slope on each panel. It has no error of its own, since it integrates back to the function."""
        slopes = np.polynomial.chebyshev.chebder(self.coefficients) * (2 / self.widths)
        return type(self)(self.edges, np.vstack([slopes, 0 * slopes[0]]), 0 * self.error)

    def times(self, weight: Callable[[Array], Array]) -> Self:
        """The product with a monotone function that is smooth on every panel."""
        x, _ = self.nodes()
        factor = weight(x)
        coefficients = rule(self.order).fit(self.values() * factor)
        error = self.error * np.maximum(factor[0], factor[-1]) + np.abs(coefficients[-1])
        return type(self)(self.edges, coefficients, error + EPS * np.abs(coefficients[0]))

    def cell_moments(self, step: float, size: int, count: int) -> Array:
        """Row k, column j: the mean of `t**k f((j + t) step)` over t in [0, 1], for k below `count`."""
        grid = step * np.arange(size + 1)
        cuts = np.union1d(grid, self.edges[self.edges < grid[-1]])
        low, width = cuts[:-1], np.diff(cuts)
        panel, cell = self.panel(low), grid.searchsorted(low, "right") - 1
        # On a sliver of a panel the function is a polynomial of low degree, to rounding.
        sliver = 64 * width <= self.widths[panel]
        # Far out, rounding makes the cells unequal. A mean over `step` would turn that into noise in the differences.
        moments, steps = np.zeros((count, size)), np.diff(grid)[cell]
        for chosen, order in ((sliver, 3 + count // 2), (~sliver, (self.order + count) // 2 + 1)):
            gauss, indices = rule(order), np.flatnonzero(chosen)
            for start in range(0, len(indices), 16 * CHUNK):
                part = indices[start : start + 16 * CHUNK]
                inside = width[part] * (1 + gauss.nodes[:, None]) / 2
                terms = self(low[part] + inside, panel[part]) * (width[part] / (2 * steps[part]))
                t = (low[part] - grid[cell[part]] + inside) / steps[part]
                for row in moments:
                    row += np.bincount(cell[part], gauss.weights @ terms, size)
                    terms *= t
        return moments


def moved_edges(table: Piecewise, shift: float, end: float) -> Array:
    """The edges less `shift`, from 0 to `end`."""
    inner = table.edges - shift
    return np.concatenate([[0.0], inner[(inner > 0) & (inner < end)], [end]])


def fitted(table: Piecewise, edges: Array, function: Callable[[Array, Array], tuple[Array, Array]]) -> Piecewise:
    """Fit to values and errors at nodes. The second argument of `function` is the middle of each panel."""
    gauss, half = rule(table.order), np.diff(edges) / 2
    values, error = function(edges[:-1] + half * (1 + gauss.nodes[:, None]), edges[:-1] + half)
    return Piecewise(edges, gauss.fit(values), error + EPS * np.abs(values).max(0))
