"""The discrete renewal equation `m = z + w * m`, in O(n log n), accurate relative to m far into its tail.

One FFT over the whole range would be accurate only relative to the largest term. Instead the range
doubles at each step, as in Newton's iteration for a power series, and no product pairs the large start
of one sequence with the large start of the other. That suits tails which fall like a power. Tails that
fall exponentially are first made level by tilting.
"""

import math

import numpy as np
from scipy.linalg import blas, toeplitz

from ._chebyshev import EPS, TINY, Array

DIRECT = 128
"""So many terms are found by the plain recursion."""


def unit_mass_tilt(x: Array, masses: Array) -> float:
    """The r ≥ 0 for which `masses * exp(r x)` sums to 1, or 0 if no mass lies above x = 0."""
    keep = masses > TINY
    x, logs = x[keep], np.log(masses[keep])
    if not (x > 0).any() or masses[keep].sum() >= 1:
        return 0.0
    # The logarithm of the sum is convex, so Newton's method from the right never overshoots.
    r = float((-logs[x > 0] / x[x > 0]).min())
    for _ in range(100):
        terms = np.exp(logs + r * x)
        total = terms.sum()
        step = math.log(total) * total / (terms * x).sum()
        r -= step
        if step <= 1e-9 * r:
            break
    return max(r, 0.0)


def _tilt(w: Array) -> float:
    """The rate per step at which the solution decays towards the end of the range."""
    half = len(w) // 2
    rate = unit_mass_tilt(np.arange(len(w), dtype=float), w)
    early, late = w[half : half + half // 2].sum(), w[half + half // 2 : 2 * half].sum()
    if late > TINY and early > TINY:
        rate = min(rate, max(math.log(early / late) / (half // 2), 0.0))
    return rate


def _norm(a: Array) -> Array:
    top = np.abs(a).max(-1, keepdims=True) + TINY
    return top * np.sqrt(np.square(a / top).sum(-1, keepdims=True))


def _extend(w: Array, z: Array, m: Array, size: int) -> tuple[Array, Array]:
    """The next `size` terms of each row, and the rounding in each. Row 0 of `m` is the resolvent."""
    half, length = size // 2, 2 * size
    early, late, far, rfft = m[:, :half], m[:, half:size], w[half:length], np.fft.rfft
    # Both products are shifted by `half`, and what wraps round lands before the part that is kept.
    spectrum = rfft(early, length) * rfft(far, length) + rfft(late, length) * rfft(w[: size + half], length)
    history = np.fft.irfft(spectrum, length)[:, half : size + half] + z[:, size:length]
    resolvent = m[0, :size]
    block = np.fft.irfft(rfft(history, length) * rfft(resolvent, length), length)[:, :size]
    before = _norm(early) * _norm(far) + _norm(late) * _norm(w[: size + half])
    return block, EPS * (before * _norm(resolvent) + _norm(history) * _norm(resolvent))


def solve_renewal(w: Array, z: Array) -> tuple[Array, Array]:
    """Solve for m, given non-negative `w` that sums to at most 1. Returns m and its rounding error.

    `z` may hold several right-hand sides, one per row.
    """
    count = z.shape[-1]
    w, rows = w[:count], np.atleast_2d(z)
    rate = _tilt(w)
    kept = min(count, int(680 / rate) + 1) if rate * count > 680 else count  # the rest underflows
    total = max(DIRECT, 1 << (kept - 1).bit_length())
    lift = np.exp(rate * np.arange(kept))
    kernel, forcing = np.zeros(total), np.zeros((len(rows) + 1, total))
    kernel[:kept], forcing[1:, :kept], forcing[0, 0] = w[:kept] * lift, rows[:, :kept] * lift, 1

    m, noise = np.zeros_like(forcing), np.zeros_like(forcing)
    resolvent = blas.dtrsv(np.eye(DIRECT) - toeplitz(kernel[:DIRECT]), forcing[0, :DIRECT], lower=True)
    m[:, :DIRECT] = [np.convolve(resolvent, row[:DIRECT])[:DIRECT] for row in forcing]
    size = DIRECT
    while size < total:
        m[:, size : 2 * size], noise[:, size : 2 * size] = _extend(kernel, forcing, m, size)
        # What the last block got wrong lives on for as long as the renewals do.
        lasting = (1 - (1 - kernel.sum()) * m[0, :size].cumsum()).clip(EPS, 1)
        noise[:, size : 2 * size] += noise[:, size - 1, None] * lasting
        size *= 2
    # Each visit to the kernel rounds once more, and the resolvent sums to the number of visits.
    visits = np.cumsum(m[0, :kept])
    value, error = np.zeros(rows.shape), np.full(rows.shape, 1e-290)
    value[:, :kept] = m[1:, :kept] / lift
    error[:, :kept] = (noise[1:, :kept] + 8 * EPS * (visits + np.log(lift)) * np.abs(m[1:, :kept])) / lift
    return value.reshape(z.shape), error.reshape(z.shape)
