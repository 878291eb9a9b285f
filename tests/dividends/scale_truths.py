"""Scale functions in mpmath, with no code from ruinkit. Each is a function of u and of the order of a derivative."""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

import mpmath as mp
import numpy as np


class Terms(NamedTuple):
    rate: float
    premium: float
    sigma: float = 0.0
    delta: float = 0.0

    @property
    def polynomial(self):
        """`D s² + c s - λ - δ`, from the highest power."""
        linear = [mp.mpf(self.premium), -mp.mpf(self.rate) - self.delta]
        return np.array([mp.mpf(self.sigma) ** 2 / 2, *linear] if self.sigma else linear)


def _roots(polynomial):
    return mp.polyroots(list(polynomial)[::-1], maxsteps=2000, extraprec=600, asc=True)


def by_roots(terms, parts):
    """For claims that mix Erlang laws, given as (weight, shape, rate): a sum over the simple roots of κ = δ."""
    with mp.workdps(80):
        above, below, total = np.array([mp.mpf(0)]), np.array([mp.mpf(1)]), mp.fsum(each[0] for each in parts)
        for weight, shape, rate in parts:
            factor = np.array([mp.binomial(shape, k) / mp.mpf(rate) ** k for k in range(shape, -1, -1)])
            above, below = np.polyadd(np.convolve(above, factor), below * weight / total), np.convolve(below, factor)
        whole = list(np.polyadd(np.convolve(terms.polynomial, below), above * terms.rate))
        whole[-1] -= mp.mpf(10) ** -50 * terms.rate  # which parts the double root of a zero drift
        roots = _roots(whole)
        weights = [np.polyval(below, r) / np.polyval(np.polyder(whole), r) for r in roots]

    @mp.workdps(80)
    def scale(u, order=0):
        return mp.re(mp.fsum(w * r**order * mp.exp(r * u) for w, r in zip(weights, roots, strict=True)))

    return scale


def by_inversion(terms, transform, digits=40):
    """For claims with this Laplace transform, by Talbot's contour to the right of the largest root."""

    def exponent(s):
        return np.polyval(terms.polynomial, s) + terms.rate * transform(s)

    with mp.workdps(digits):
        shift = 2 * (mp.mpf(terms.rate) + terms.delta) / terms.premium
        low = shift * mp.mpf(10) ** -12
        for _ in range(40):
            middle = mp.sqrt(low * shift)
            low, shift = (low, middle) if exponent(middle) > 0 else (middle, shift)

    @mp.workdps(digits)
    def scale(u, order=0):
        # The powers of s that W(0) and W′(0) add have their inverses at u = 0 only, and the contour drops them.
        found = mp.invertlaplace(lambda s: (s + shift) ** order / exponent(s + shift), u, method="talbot")
        return mp.exp(shift * u) * found

    return scale


def gamma_transform(shape, rate):
    return lambda s: (1 + s / rate) ** -mp.mpf(shape)


def pareto_transform(shape, scale):
    return lambda s: shape * mp.exp(s * scale) * mp.expint(mp.mpf(shape) + 1, s * scale)


def by_series(terms, values, weights, digits=120):
    """For claims on some positive values: the finite sum over the numbers of claims whose total is at most u."""

    @cache
    def totals(count):
        if not count:
            return {mp.mpf(0): mp.mpf(1)}
        found, whole = defaultdict(mp.mpf), mp.fsum(weights)
        for total, chance in totals(count - 1).items():
            for value, weight in zip(values, weights, strict=True):
                found[total + value] += chance * weight / whole
        return found

    @cache
    def roots():
        return _roots(terms.polynomial)

    def inverse(n, x, order):
        """A derivative of the function whose transform is the polynomial to the power `-(n + 1)`."""
        found = 0
        for index, root in enumerate(roots()):
            gap = root - roots()[1 - index] if terms.sigma else None
            for k in range(n + 1 if terms.sigma else 1):
                factor, power = mp.binomial(-n - 1, k) / gap ** (n + 1 + k) if terms.sigma else 1, n - k
                found += (factor * mp.exp(root * x)) * mp.fsum(
                    mp.binomial(order, j) * root ** (order - j) * x ** (power - j) / mp.factorial(power - j)
                    for j in range(min(order, power) + 1)
                )
        return found / terms.polynomial[0] ** (n + 1)

    @mp.workdps(digits)
    def scale(u, order=0):
        return mp.fsum(
            (-mp.mpf(terms.rate)) ** n * chance * inverse(n, u - total, order)
            for n in range(int(u / min(values)) + 2)
            for total, chance in totals(n).items()
            if total <= u
        )

    return scale


def least_slope(scale, grid):
    """The global minimum of a smooth W′ on a grid from 0 that parts its local ones."""
    bends = [scale(u, 2) for u in grid]
    places = [grid[0]]
    for low, high, before, after in zip(grid, grid[1:], bends, bends[1:], strict=False):
        if before < 0 <= after:
            with mp.workdps(30):
                size = after - before
                ends = mp.mpf(low), mp.mpf(high)
                places.append(mp.findroot(lambda u, size=size: scale(u, 2) / size, ends, "illinois", verify=False))
    return min(places, key=lambda u: scale(u, 1))
