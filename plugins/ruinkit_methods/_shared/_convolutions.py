"""Convolutions, and the discrete renewal equation `m = z + w * m`, in O(n log n) and accurate far into the tail.

One FFT over the whole range would be accurate only relative to the largest term. Instead the range
doubles at each step, as in Newton's iteration for a power series, and no product pairs the large start
of one sequence with the large start of the other. That suits tails which fall like a power. Tails that
fall faster are made level, block by block, by tilting.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.fft import irfft, rfft
from scipy.linalg import blas, toeplitz

from ruinkit.numerics import EPS, TINY, Array, unit_mass_tilt

DIRECT = (64, 72, 80, 96, 100, 108, 120, 128)
"""The first block is summed directly. Its size is the one of these that doubles to the least length."""
FLOOR = 1e-290
STEEP = 10.0
"""A stretch that falls by less than this factor is not worth tilting."""
RELAXED_BLOCK = 256
"""With a factor, so many terms are solved at once. Fewer cost more in calls, and more cost more in arithmetic."""


def _padded(*rows: Array) -> tuple[int, list[Array]]:
    """The size of the first block, and the rows lengthened to that times a power of two."""
    count = rows[0].shape[-1]
    total, first = min((base << (-(-count // base) - 1).bit_length(), -base) for base in DIRECT)
    return -first, [np.concatenate([row, np.zeros((*row.shape[:-1], total - count))], axis=-1) for row in rows]


def _slope(rows: Array) -> float:
    """The least rate per step at which any of the rows falls towards its end."""
    quarter = rows.shape[-1] // 4
    early, late = (np.abs(rows[..., -k * quarter :][..., :quarter]).sum(-1) for k in (2, 1))
    with np.errstate(all="ignore"):
        return max(float(np.where(late > TINY, np.log(early) - np.log(late), np.inf).min()) / quarter, 0.0)


class _Tilt:
    """Multiplies term j by `exp(rate j)`, in two halves so that the factor cannot overflow."""

    def __init__(self, rate: float, length: int) -> None:
        self.rate = min(rate, 1400 / length) if rate * length > 3 else 0.0
        self._root = np.exp(self.rate / 2 * np.arange(length)) if self.rate else None

    def up(self, rows: Array) -> Array:
        root = None if self._root is None else self._root[: rows.shape[-1]]
        return rows if root is None else rows * root * root

    def down(self, block: Array) -> Array:
        root = None if self._root is None else self._root[len(self._root) // 2 :]
        return block if root is None else block / root / root


def _norm(a: Array) -> Array:
    with np.errstate(over="ignore"):
        squares = np.vecdot(a, a)[..., None]
    if squares.min() > 1e-280 and squares.max() < 1e280:
        return np.sqrt(squares)
    top = np.abs(a).max(-1, keepdims=True) + TINY
    return top * np.sqrt(np.square(a / top).sum(-1, keepdims=True))


class _Workspace:
    """Rows for real FFTs. Transforming rows together, in memory that is used again, takes half the time."""

    def __init__(self, rows: int, longest: int) -> None:
        self._real, self._complex = np.empty(rows * longest), np.empty(rows * (longest // 2 + 1), complex)

    def forward(self, parts: Sequence[Array], length: int) -> Array:
        """The spectrum of each part, padded to `length`. They last until the next call of `forward`."""
        rows = self._real[: len(parts) * length].reshape(-1, length)
        for row, part in zip(rows, parts, strict=True):
            row[: len(part)], row[len(part) :] = part, 0
        return rfft(rows, out=self._complex[: len(parts) * (length // 2 + 1)].reshape(len(parts), -1))

    def back(self, spectra: Array) -> Array:
        """The rows that have these spectra. They last until the next call of either method."""
        return irfft(spectra, out=self._real[: 2 * (spectra.size - len(spectra))].reshape(len(spectra), -1))


def _next_block(w: Array, m: Array, z: Array, work: _Workspace) -> tuple[Array, Array]:
    """The second half of each solution, and the rounding of its history. Row 0 of the first half m is the resolvent."""
    count, size = m.shape
    half, length = size // 2, 2 * size
    early, late, far, near = m[:, :half], m[:, half:], w[half:], w[: size + half]
    # Both products are shifted by `half`, and what wraps round lands before the part that is kept.
    spectra = work.forward([far, near, *early, *late], length)
    first, second = spectra[2 : 2 + count], spectra[2 + count :]
    resolvent = np.tile([1, -1j, -1, 1j], size // 4 + 1)[: size + 1] * second[0]
    resolvent += first[0]
    first *= spectra[0]
    second *= spectra[1]
    first += second
    history = work.back(first)[:, half : size + half] + z
    rounding = EPS * (_norm(early) * _norm(far) + _norm(late) * _norm(near) + _norm(history))
    spectra = work.forward(list(history), length)
    spectra *= resolvent
    return work.back(spectra)[:, :size], rounding


def _block_rate(w: Array, others: Array) -> float:
    """The tilt that makes the end of a solution level, given the kernel and forcing terms up to there."""
    most = min(_slope(w), _slope(others))
    return unit_mass_tilt(np.arange(len(w), dtype=float), w, most) if most * len(w) > 3 else 0.0


def convolution_powers(masses: Array, kernel: Array) -> Iterator[tuple[Array, Array]]:
    """`masses` convolved with itself once, twice and so on, each cut to its length and with its rounding.

    They are accurate relative to the solution of a renewal equation with that `kernel`.
    """
    count = len(masses)
    first, (masses, kernel) = _padded(masses, kernel)
    sizes = [first << k for k in range((len(masses) // first).bit_length() - 1)]
    tilts = [
        _Tilt(_block_rate(kernel[:end], kernel[:end]), 2 * size) for size in sizes for end in [min(2 * size, count)]
    ]
    fixed, work = [], _Workspace(3, len(masses))
    for size, tilt in zip(sizes, tilts, strict=True):
        lifted = tilt.up(masses[: 2 * size])
        # Early, middle and late terms. The shifts line up the three products that reach the block.
        parts = lifted[: size // 2], lifted[size // 2 : size], np.append(np.zeros(size // 2), lifted[size:])
        fixed.append((work.forward(parts, 2 * size).copy(), np.array([_norm(part) for part in parts])))
    power = masses
    while True:
        result, noise = np.zeros((2, len(masses)))
        result[:first] = np.convolve(power[:first], masses[:first])[:first]
        for size, tilt, (own, norms) in zip(sizes, tilts, fixed, strict=True):
            lifted, half = tilt.up(power[: 2 * size]), size // 2
            parts = lifted[half:], lifted[: size + half], lifted[:size]
            spectra = work.forward(parts, 2 * size)
            spectra *= own
            spectra[0] += spectra[1]
            spectra[0] += spectra[2]
            result[size : 2 * size] = tilt.down(work.back(spectra[:1])[0, half : size + half])
            noise[size : 2 * size] = tilt.down(EPS * (norms * [_norm(part) for part in parts]).sum(0))
        power = result
        yield result[:count], noise[:count] + 4 * EPS * np.abs(result[:count])


def geometric_filter(x: Array, ratio: float) -> Array:
    """`y[j] = x[j] + ratio y[j - 1]`. This is `scipy.signal.lfilter`, without its slow import."""
    return blas.dtbsv(1, np.full((2, len(x)), -ratio, order="F"), x, lower=True, diag=True)


def solve_renewal(w: Array, z: Array) -> tuple[Array, Array]:
    """Solve for m, given non-negative `w` that sums to at most 1. Returns m and its rounding error.

    `z` may hold several right-hand sides, one per row.
    """
    count, rows = z.shape[-1], np.atleast_2d(z)
    size, (kernel, forcing) = _padded(w[:count], np.vstack([np.eye(1, count), rows]))
    m, noise = np.zeros((2, *forcing.shape))  # row 0 is the resolvent
    resolvent = blas.dtrsv(np.eye(size) - toeplitz(kernel[:size]), forcing[0, :size], lower=True)
    m[:, :size] = [np.convolve(resolvent, row[:size])[:size] for row in forcing]
    visits, work = np.ones(len(kernel)), _Workspace(2 + 2 * len(m), len(kernel))
    visits[:size] = np.cumsum(resolvent)
    while size < len(kernel):
        end, block = min(2 * size, count), slice(size, 2 * size)
        rate = _block_rate(kernel[:end], forcing[1:, :end])
        if rate * size > 700:  # the rest underflows
            break
        tilt = _Tilt(rate, 2 * size)
        lifted, known = tilt.up(kernel[: 2 * size]), tilt.up(m[:, :size])
        fresh, rounding = _next_block(lifted, known, tilt.up(forcing[:, : 2 * size])[:, size:], work)
        # What the last block got wrong lives on for as long as the renewals do.
        reached = known[0].cumsum()
        lasting = (1 - (1 - lifted.sum()) * reached).clip(EPS, 1)
        inherited = noise[:, size - 1, None] * math.exp(tilt.rate * size) * lasting
        rounding = rounding * _norm(known[0]) + inherited
        m[:, block], noise[:, block] = tilt.down(fresh), tilt.down(rounding)
        # Each visit to the kernel rounds once more, and the resolvent sums to the number of visits.
        visits[block] = reached[-1] + np.abs(fresh[0]).cumsum() + 2 * tilt.rate * size
        size *= 2
    error = noise[1:] + 8 * EPS * visits * np.abs(m[1:]) + FLOOR
    return m[1:, :count].reshape(z.shape), error[:, :count].reshape(z.shape)


class _Lags:
    """The kernel from some lag to twice that, ready to be convolved with many stretches of the same length."""

    def __init__(self, w: Array, length: int) -> None:
        self.terms = w[length : 2 * length]
        self.slope = min(_slope(self.terms), 700 / length)
        self.spectrum, self.norm = rfft(self.terms, 2 * length), float(_norm(self.terms)[0])

    def times(self, stretch: Array) -> tuple[Array, Array | float]:
        """The convolution and its rounding. If both fall steeply, they are made level first."""
        length = len(stretch)
        if not (stretch[0] > STEEP * stretch[-1] and self.slope * length > math.log(STEEP)):
            return irfft(rfft(stretch, 2 * length) * self.spectrum), EPS * self.norm * length**0.5 * abs(stretch).max()
        fade = np.exp(-min(_slope(stretch), self.slope) / 2 * np.arange(2 * length))
        rows = np.array([stretch, self.terms]) / fade[:length] / fade[:length]
        spectra = rfft(rows, 2 * length)
        return irfft(spectra[0] * spectra[1]) * fade * fade, EPS * _norm(rows).prod() * fade * fade


def solve_with_factor(factor: Array, w: Array, z: Array) -> tuple[Array, Array]:
    """Solve `factor m = z + w * m`, for a length that is a power of 2. Returns m, and the rounding as a forcing term.

    There is no resolvent now, so m is found block by block. As soon as a stretch of it is known, it is convolved with
    the lags from its own length to twice that, in O(n log² n) in all. Neither of the two then spans many decades.
    """
    count, size = len(z), min(RELAXED_BLOCK, len(z))
    (m, history), noise = np.zeros((2, 3 * count)), np.zeros(3 * count)
    history[:count], longest = z, int(np.flatnonzero(w).max(initial=0))
    lags = {size << k: _Lags(w, size << k) for k in range((longest // size).bit_length())}
    system = np.asfortranarray(toeplitz(-w[:size], np.zeros(size)))
    spill = toeplitz(np.zeros(size), np.append(0.0, w[size - 1 : 0 : -1]))  # the short lags into the next block
    for start in range(0, count, size):
        end = start + size
        np.fill_diagonal(system, factor[start:end] - w[0])
        m[start:end] = blas.dtrsv(system, history[start:end], lower=True)
        history[end : end + size] += spill @ m[start:end]
        for length in (each for each in lags if not end % each and end < count):
            product, rounding = lags[length].times(m[end - length : end])
            history[end : end + 2 * length] += product
            noise[end : end + 2 * length] += rounding
    return m[:count], noise[:count] + 4 * EPS * factor * np.abs(m[:count]) + FLOOR
