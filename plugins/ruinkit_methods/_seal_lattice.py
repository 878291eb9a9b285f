"""Finite-time ruin in the classical model, for claims on a lattice: Seal's formula as a finite sum.

Count money in steps, and time by the premium. A path that is ruined but ends above zero crosses zero upwards for
the last time at one of the moments when u plus the premium is whole. So, exactly, for any real u and t,

    ψ(u, t) = P(S(t) > u + t) + Σ P(S(j - u) = j) σ(0, u + t - j),  over whole j in (u, u + t],

where σ(0, y) = E[(y - S(y))₊] / y is Prabhu's formula. Each term is a coefficient of a generating function, and in
the discrete Fourier basis the sum over j is a polynomial in one number per mode. That serves every u at once.
Claims that are on no lattice are moved to four, keeping their mean, and the results are extrapolated.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from numpy.fft import irfft, rfft

import ruinkit as rk
from ruinkit.numerics import EPS, Array

from ._grid import in_steps
from ._richardson import BLOCK, extrapolate, interpolate

CELLS = 2**13
MAX_CELLS = 2**19
USUAL = 3e-6
"""The relative error below which no finer lattice is tried, unless `rtol` asks for one."""
WORK = 2e9
"""About a second or two. A finer lattice may take three times that if the result would be warned of."""
MODES = 2048


def common_unit(claims: rk.Law) -> float | None:
    """The largest amount of which every claim is a whole multiple, if there is one of a useful size."""
    amounts, masses = claims.atoms
    if abs(masses.sum() - 1) > 1e-13:
        return None
    parts = 1
    for share in (amounts / amounts[-1]).tolist():
        if abs(share * parts - round(share * parts)) > 1e-13 * parts:
            parts = math.lcm(parts, Fraction(share).limit_denominator(10**5).denominator)
            if parts > 10**5 or abs(share * parts - round(share * parts)) > 1e-13 * parts:
                return None
    return float(amounts[-1] / parts)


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


def _ruin(modes: Modes, none: float, part: float, t: float, count: int) -> Array:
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


def _length(size: int, factor: int) -> int:
    return min(base << max(math.ceil(math.log2(factor * size / base)), 0) for base in (64, 80, 96))


def _on_lattice(claims: rk.Law, unit: float, rate: float, u: Array, t: float, aggregate: bool) -> tuple[Array, Array]:
    """Exact but for rounding, which shows as the difference between two dampings. Amounts are in steps."""
    size = int(u.max() + (0 if aggregate else t)) + 3
    above, values = claims.sf(unit * (np.arange(size) + 0.5)), np.empty((2, len(u)))
    index = np.floor(u).astype(int)
    parts = (u - index).round(13)
    for row, damping in zip(values, (35.0, 38.0), strict=True):
        modes = Modes(above, rate, _length(size, 4), damping)
        if aggregate:
            row[:] = modes.coefficients(np.exp(t * modes.exponent) / modes.gap, size)[index]
        for part in () if aggregate else np.unique(parts):
            points = np.flatnonzero(parts == part)
            row[points] = _ruin(modes, rate * above[0], part, t, index[points].max() + 1)[index[points]]
    floor = EPS * math.exp(35 / 4) * (1 + math.sqrt(rate * t))
    return values[0], 2 * np.abs(values[0] - values[1]) + floor


def _extrapolated(claims: rk.Law, rate: float, u: Array, t: float, cells: int, aggregate: bool) -> tuple[Array, Array]:
    """From four lattices. `rate` is per unit of premium, and t is the premium earned."""
    span = u.max() + (0 if aggregate else t)
    step, curves = span / (cells - 16 * BLOCK), []
    if not aggregate and t > 64 * step:  # every lattice then meets the horizon in the same way
        step = t / (8 * math.floor(t / (8 * step)))
    count = 8 * (int(u.max() / (8 * step)) + BLOCK)
    size = count + 8 * (0 if aggregate else int(t / (8 * step)) + 2)
    above = claims.sf_table(size * step).cell_moments(step, size, 1)[0]
    for level in (1, 2, 4, 8):
        width, tail = level * step, above.reshape(-1, level).mean(1)
        modes = Modes(tail, rate * width, _length(len(tail), 3), 30.0)
        if aggregate:  # a lattice law's cdf belongs to the middle of the next cell
            curve = modes.coefficients(np.exp(t / width * modes.exponent) / modes.gap, count // level)
        else:
            curve = _ruin(modes, rate * width * tail[0], 0.0, t / width, count // level)
        curves.append(interpolate(curve, (np.arange(count - 16) + 0.5 * aggregate) / level - 0.5 * aggregate))
    best, change = extrapolate(curves)
    position = u / step - 0.5 * aggregate
    doubt = change[(u / (step * BLOCK)).astype(int)]
    return interpolate(best, position), doubt + 2e-11 * (1 + math.sqrt(rate * t) / 10)


def finite_ruin(query: rk.Query) -> rk.Answer:
    """ψ(u, t), or for `"aggregate_cdf"` the first term alone."""
    model, aggregate = query.model, query.quantity == "aggregate_cdf"
    unit, rate = common_unit(model.claims), model.claim_rate / model.premium
    value, error = np.zeros(len(query.u)), np.full(len(query.u), np.inf)
    strict = query.rtol is not None and query.rtol < 1e-5
    for (horizon,), points in query.groups("horizon"):
        t, cells = horizon * model.premium, CELLS
        if aggregate:
            none = points[query.u[points] == 0]
            value[none], error[none] = math.exp(-rate * t * float(model.claims.sf(np.zeros(1))[0])), 4 * EPS
            points = points[query.u[points] > 0]
        while len(points):
            u = query.u[points]
            span = u.max() + (0 if aggregate else t)
            if unit and span / unit < (MAX_CELLS if strict else 32 * CELLS):
                scaled = rate * unit, in_steps(u, unit), t / unit
                value[points], error[points] = _on_lattice(model.claims, unit, *scaled, aggregate)
                break
            found, doubt = _extrapolated(model.claims, rate, u, t, cells, aggregate)
            better = doubt < error[points]
            value[points[better]], error[points[better]] = found[better], doubt[better]
            missed = error[points] > (query.rtol or USUAL) * value[points] + (1e-10 if strict else 1e-9)
            small = u + (0 if aggregate else t) < span / 4
            # The work grows with the square of the cells, less what dies away within 40 claims or so.
            work = (4 * cells) ** 2 * (0 if aggregate else min(t, 40 / rate) / span)
            poor = (error[points] > np.maximum(1e-5 * value[points], 1e-9))[~small].any()
            if (missed & ~small).any() and cells < MAX_CELLS and work < WORK * (50 if strict else 3 if poor else 1):
                points, cells = points[missed], min(4 * cells, MAX_CELLS)
            else:
                points, cells = points[missed & small], CELLS
    return rk.Answer(value, error)
