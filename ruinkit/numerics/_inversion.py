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
    """A Fourier series that inverts a Laplace transform, for every x from half of `top` up to it.

    Parameters:
        top: the largest x. The series has the period `4 top`.
        terms: the number of points at which the transform is needed.
        damping: the aliasing error is about `exp(-damping)`, and rounding grows by `exp(damping / 4)`.
        rough: whether the function may have kinks. Near one the error falls only like 1 / terms, so it takes a window
            of half the length to show it.

    `1 / (1 + s)` is the transform of `exp(-x)`.

    >>> series = rk.numerics.Bromwich(top=2)
    >>> (series.weights(np.array([1.0, 2.0]))[0] @ (1 / (1 + series.nodes))).real.round(6)
    array([0.367879, 0.135335])
    """

    top: float
    terms: int = FEWEST
    damping: float = 25.0
    rough: bool = False

    @staticmethod
    def octaves(x: Array) -> Iterator[tuple[float, Array]]:
        """The top of each octave that holds some of the positive x, and those points."""
        level = np.floor(np.log2(x.max()) - np.log2(x)).astype(int)
        for each in np.unique(level):
            points = np.flatnonzero(level == each)
            yield float(x[points].max()), points

    @property
    def nodes(self) -> Array:
        """The complex points at which the series needs the transform."""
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
    """Invert a Laplace transform at each positive x. Each point may have a different function.

    The tops of the series are powers of two, so that the same nodes come again.

    Parameters:
        transform: `transform(points, s)` has a row for each of those indices of x, and a column for each s.
        x: the points.
        goal: the absolute error to aim for. A series doubles in length until it is met.
        least: gives the number of terms to start with, from the `Bromwich` series of a point's octave.
        most: no series doubles once it has so many terms.

    Returns:
        The values, and the sum of their truncation and rounding errors.

    `1 / (1 + s)` is the transform of `exp(-x)`.

    >>> x = np.array([1.0, 5.0])
    >>> value, error = rk.numerics.invert_laplace(lambda points, s: 1 / (1 + s), x, 1e-10, lambda series: 0)
    >>> value.round(6), bool((abs(value - np.exp(-x)) < 1e-9).all())
    (array([0.367879, 0.006738]), True)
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
