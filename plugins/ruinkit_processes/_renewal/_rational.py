"""The transform g of a phase-type law, as a ratio of products.

In units of the mean, `1 - g(x) = x Z(x) / Q(x)`. Q is the product of `1 + x / λ` over the m eigenvalues λ of -T, and
Z is that over the eigenvalues of `-(T + t α)` other than 0. Repeated eigenvalues come out far from where they are, but
their product does not. This form has the exact mass and mean, so nothing cancels near x = 0.
"""

import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array


def _span(matrix: Array, start: Array) -> Array:
    """An orthonormal basis of all that `matrix` makes of `start`, by Arnoldi's process."""
    basis = start[None] / np.linalg.norm(start)
    while len(basis) < len(matrix):
        fresh = whole = matrix @ basis[-1]
        for _ in range(2):
            fresh = fresh - basis @ fresh @ basis
        if np.linalg.norm(fresh) <= 1e-11 * np.linalg.norm(whole):
            break
        basis = np.vstack([basis, fresh / np.linalg.norm(fresh)])
    return basis


def without_needless_phases(initial: Array, generator: Array) -> tuple[Array, Array, Array]:
    """A mixture of Erlang laws with one rate has more phases than it needs, and each would be a repeated root."""
    exits = -generator.sum(1)
    for transposed in (False, True):
        basis = _span(generator.T, initial) if transposed else _span(generator, exits)
        if len(basis) < len(initial):
            initial, generator, exits = basis @ initial, basis @ generator @ basis.T, basis @ exits
    return initial, generator, exits


def _by_size(values: Array) -> Array:
    return values[np.abs(values).argsort()] + 0j


class Rational:
    def __init__(self, law: rk.Law) -> None:
        assert law.phase_type is not None
        initial, generator, exits = without_needless_phases(*law.phase_type)
        self.mass = float(law.phase_type[0].sum())
        self.generator, self.restarts = generator * law.mean, np.outer(exits, initial) * law.mean
        self.poles = _by_size(np.linalg.eigvals(-self.generator))
        self.zeros = _by_size(np.linalg.eigvals(-self.generator - self.restarts / self.mass))[1:]
        x = np.abs(np.append(self.poles, law.phase_type[1].diagonal() * law.mean))
        below, above, *_ = self.products(x)
        self.error = float(np.abs(above / below * law.mean / x / law.sf_transform(x / law.mean) - 1).max()) + EPS
        """Relative, in the transform of the survival function. It grows with the spread of the rates."""

    def products(self, x: Array) -> tuple[Array, Array, Array, Array]:
        """Q(x) and x Z(x), and then their slopes. All four share a factor that keeps them finite."""
        size = np.abs(x)
        shrink = 1 / (1 + size / abs(self.poles[0]))
        below, above = (self.poles[0] + x) / self.poles[0] * shrink, x * shrink
        below_slope, above_slope = shrink / self.poles[0], shrink
        for pole, zero in zip(self.poles[1:], self.zeros, strict=True):
            shrink = 1 / (1 + size / abs(pole))
            below_slope = (below_slope * (pole + x) + below) * (shrink / pole)
            above_slope = (above_slope * (zero + x) + above) * (shrink / zero)
            below, above = below * (pole + x) * (shrink / pole), above * (zero + x) * (shrink / zero)
        return below, self.sharpened(x, below, above), below_slope, above_slope

    def sharpened(self, x: Array, below: Array, above: Array) -> Array:
        """`above`, such that near x = 0 its ratio to `below`, which is `1 - g(x)`, has one rounding and not m.

        With little drift, the other law's transform cancels all but the last digits of that ratio.
        """
        near = np.abs(x) * np.abs(1 / self.poles).sum() < 0.5
        if near.any():
            x = x[near]
            excess = -x / (self.poles[0] + x)  # of Z / Q over 1
            for pole, zero in zip(self.poles[1:], self.zeros, strict=True):
                excess += (1 + excess) * x * ((pole - zero) / zero) / (pole + x)
            above[near] = below[near] * (x + x * excess)
        return above

    def where_inverse_is(self, levels: Array) -> Array:
        """For each level, a row of the r with `1 / g(-r)` equal to it."""
        gains = levels / (1 - levels * (1 - self.mass))
        return np.linalg.eigvals(-self.generator - self.restarts * gains[:, None, None])
