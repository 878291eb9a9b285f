"""Laplace inversion by a Fourier series under a smooth window, so that one series serves a whole octave of x.

With γ P = A, the trapezoidal rule of spacing 2π / P on the line `Re s = γ` gives `f(x) + exp(-A) f(x + P) + …`.
P is four times the largest x, so rounding is magnified by only `exp(A / 4)` (Choudhury, Lucantoni and Whitt's
l = 2). The window does what Euler summation does for one x: it hides the jump of f at 0.
"""

from collections.abc import Callable, Iterator
from functools import cache

import attrs
import numpy as np
from scipy import special

from ._arrays import EPS, Array

FEWEST = 144
SHORTER, SHORTEST = (0.87, 0.75), (0.62, 0.5)
"""The error is how far the sum moves when the window is cut to these shares of its length."""


@cache
def _window(terms: int, share: float) -> Array:
    """1 for the first terms, and then a fall to 0 whose slope is a Kaiser window."""
    length = int(terms * share)
    falling = max(min(length, 96), length // 2)
    slope = special.i0(25 * np.sqrt(1 - np.linspace(-1, 1, falling) ** 2))
    return np.concatenate(
        [np.ones(length - falling), slope[::-1].cumsum()[::-1] / slope.sum(), np.zeros(terms - length)]
    )


@attrs.frozen
class Bromwich:
    """The series for every x from half of `top` up to it."""

    top: float
    terms: int = FEWEST
    damping: float = 25.0
    rough: bool = False
    """Near a kink the error falls only like 1 / terms, so it takes a window of half the length to show it."""

    @staticmethod
    def octaves(x: Array) -> Iterator[tuple[float, Array]]:
        """The top of each octave that holds some of the positive x, and those points."""
        level = np.floor(np.log2(x.max()) - np.log2(x)).astype(int)
        for each in np.unique(level):
            points = np.flatnonzero(level == each)
            yield float(x[points].max()), points

    @property
    def nodes(self) -> Array:
        return (self.damping + 2j * np.pi * np.arange(self.terms)) / (4 * self.top)

    def terms_for(self, rate: float) -> float:
        """So many terms follow an oscillation of this angular `rate`."""
        return 3.2 * rate * 4 * self.top / (2 * np.pi)

    def window(self, share: float = 1.0) -> Array:
        """The factor of each term, if the series is cut to this share of its length."""
        return _window(self.terms, share)

    def weights(self, x: Array) -> Array:
        """`f(x)` is the real part of `weights[0] @ transform(nodes)`. The later entries use the shorter windows."""
        plain = np.exp(np.outer(x, self.nodes)) / (2 * self.top)
        plain[:, 0] /= 2
        return np.array([plain * self.window(share) for share in (1.0, *SHORTER, *(SHORTEST if self.rough else ()))])


def invert_laplace(
    transform: Callable[[Array, Array], Array],
    x: Array,
    goal: float,
    least: Callable[[Bromwich], float],
    *,
    most: int = 2**13,
) -> tuple[Array, Array]:
    """Invert a different function at each positive x. Returns the values, and their truncation and rounding errors.

    `transform(points, s)` has a row for each of the points. Series start with `least` terms, and double towards `goal`
    until they pass `most`.
    Their tops are powers of two, so that the same nodes come again.
    """
    value, error, tops = np.empty(len(x)), np.full(len(x), np.inf), 2 ** np.ceil(np.log2(x))
    rounding = np.empty(len(x))
    for top in np.unique(tops):
        points, terms = np.flatnonzero(tops == top), FEWEST
        while terms < min(least(Bromwich(top)), most):
            terms *= 2
        while len(points):
            series, before = Bromwich(top, terms, 30.0), error[points]
            for part in np.array_split(points, len(points) * terms // 2**17 + 1):
                summands = series.weights(x[part]) * transform(part, series.nodes)
                sums = summands.sum(2)
                # The rounding of s x shifts the phase of each term, and the shifts add up at random.
                rounding[part] = EPS * np.linalg.norm(summands[0] * (x[part, None] * series.nodes), axis=1)
                # The differences oscillate in x, so their real parts alone may all be small by chance.
                value[part], error[part] = sums[0].real, 2 * np.abs(sums[1:] - sums[0]).max(0)
            noisy = (error[points] < 1000 * goal) & (error[points] > before / 3)
            points, terms = points[(error[points] > goal) & ~noisy & (terms < most)], 2 * terms
    return value, error + rounding
