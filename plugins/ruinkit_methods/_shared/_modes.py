"""Seal's formula for claims on a lattice, as a finite sum.

Count money in steps, and time by the premium. A path that is ruined but ends above zero crosses zero upwards for
the last time at one of the moments when u plus the premium is whole. So, exactly, for any real u and t,

    ψ(u, t) = P(S(t) > u + t) + Σ P(S(j - u) = j) σ(0, u + t - j),  over whole j in (u, u + t],

where σ(0, y) = E[(y - S(y))₊] / y is Prabhu's formula. Each term is a coefficient of a generating function, and in
the discrete Fourier basis the sum over j is a polynomial in one number per mode. That serves every u at once.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.fft import irfft, rfft

from ruinkit.numerics import Array

MODES = 2048


def _powers(logarithm: Array, count: int) -> Array:
    """Row j is `exp(j logarithm)`. Doubling the rows needs few exponentials, and keeps the rounding small."""
    table = np.empty((count, len(logarithm)), complex)
    table[0], done = 1, 1
    while done < count:
        np.multiply(table[: min(done, count - done)], np.exp(done * logarithm), out=table[done : 2 * done])
        done *= 2
    return table


class Modes:
    """The total claims on a circle of `length` points, damped so that `exp(-damping)` of them wraps round."""

    def __init__(self, above: Array, rate: float, length: int, damping: float) -> None:
        """`above` is P(X > j), and `rate` is the number of claims per step of premium."""
        self.length, self.fade = length, damping / length
        self.log_z = -self.fade - 2j * np.pi * np.arange(length // 2 + 1) / length
        self.gap, damped = -np.expm1(self.log_z), np.exp(-self.fade * np.arange(len(above) + 1))
        # Claims beyond the range are one step beyond it, which is all the same to what lies within.
        self.exponent = -rate * self.gap * rfft(above * damped[:-1], length)
        self.log_ratio = self.exponent - self.log_z

    def _batches(self, count: int) -> Iterator[tuple[Array, Array, Array]]:
        """For each batch of modes: its powers below some B, and those of B, as far as they matter."""
        order = np.argsort(-self.log_ratio.real)
        for start in range(0, len(order), MODES):
            modes = order[start : start + MODES]
            fall = -self.log_ratio[modes[0]].real
            needed = min(count, int(40 / fall) + 2) if fall > 40 / count else count
            width = math.isqrt(needed - 1) + 1
            yield (
                modes,
                _powers(self.log_ratio[modes], width),
                _powers(width * self.log_ratio[modes], -(-needed // width)),
            )

    def coefficients(self, spectrum: Array, count: int) -> Array:
        """The coefficients of z⁰, z¹, ... of a generating function."""
        return irfft(spectrum, self.length)[:count] * np.exp(self.fade * np.arange(count))

    def survival_from_zero(self, part: float, count: int) -> Array:
        """σ(0, j + part) for j below `count`."""
        weights = np.exp(part * self.exponent) * (part + (1 - self.gap) / self.gap) / self.gap * (2 / self.length)
        weights[[0, -1]] /= 2
        total = np.zeros(count)
        for modes, near, far in self._batches(count):
            block = ((far * weights[modes]).conj().view(float) @ near.view(float).T).ravel()[:count]
            total[: len(block)] += block
        total[1:] /= np.arange(1, count) + part
        return total

    def polynomial(self, coefficients: Array) -> Array:
        """The sum of `coefficients[j]` times the j-th power of each mode's ratio."""
        result = np.empty(len(self.gap), complex)
        for modes, near, far in self._batches(len(coefficients)):
            grid = np.zeros(len(near) * len(far))
            grid[: len(coefficients)] = coefficients[: len(grid)]
            result[modes] = ((grid.reshape(-1, len(near)) @ near.view(float)).view(complex) * far).sum(0)
        return result


def ruin_on_lattice(modes: Modes, none: float, part: float, t: float, count: int) -> Array:
    """ψ(i + part, t) for i below `count`. `none` is the rate at which the chance of no claim falls."""
    whole = math.floor(t + part + 1e-12 * t)
    below = modes.coefficients(np.exp(t * modes.exponent) / modes.gap, whole + count)[whole:]
    if not whole:
        return 1 - below
    rest = max(t + part - whole, 0.0)
    survival = modes.survival_from_zero(rest, whole)
    survival[0] = math.exp(-none * rest)
    crossings = modes.polynomial(survival[::-1]) * np.exp((1 - part) * modes.exponent)
    return 1 - below + modes.coefficients(crossings, count + 1)[1:]


def circle_length(size: int, factor: int) -> int:
    return min(base << max(math.ceil(math.log2(factor * size / base)), 0) for base in (64, 80, 96))
