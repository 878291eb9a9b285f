"""What the methods that invert a transform share."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array, Bromwich

Transform = Callable[[Array], Array]

SMALL = 0.25
"""Below this frequency, per unit of the claims' scale, `1 - E[cos sX]` has lost the digits that matter."""
PROBES = SMALL * 2 ** (np.arange(8 * 24) / 8)
"""The frequencies, in those units, at which two transforms are compared: eight in each of 24 octaves."""


def clear_of_roots(top: float, terms: int, roots: Array, least: float = 25.0) -> Bromwich:
    """The transform is 0 / 0 at a root of Lundberg's equation, so take the damping whose nodes keep furthest away."""
    scaled = roots.ravel() * (4 * top)
    off_line = (scaled.imag + np.pi) % (2 * np.pi) - np.pi
    dampings = (least, least + 1, least + 2)
    return Bromwich(top, terms, max(dampings, key=lambda each: min(np.hypot(scaled.real - each, off_line).min(), 1.0)))


def at_zero(ladder: rk.Ladder, cause: str | None) -> float:
    return float(cause != "claim") if ladder.creep else float(ladder.transform(0.0))


def slope_transform(ladder: rk.Ladder, cause: str | None, s: Array, heights: Array) -> Array:
    """The Laplace transform of ψ′, from that of the ladder heights (Seixas 2012, (2.4) to (2.6))."""
    first = ladder.creep / (ladder.creep + s) if ladder.creep else heights
    whole, creeping = -ladder.defect * first, heights - first
    return {None: whole, "oscillation": creeping, "claim": whole - creeping}[cause] / (1 - heights)


def data_error(ladder: rk.Ladder, value: Array, u: Array) -> Array:
    """The effect of the ladder's own error, which counts once for each height on the way down to u."""
    misfit = abs(float(ladder.transform(0.0)) + ladder.defect - 1)
    if ladder.claims.phase_type is None:  # its transform may come from a table
        misfit += float(ladder.claims.sf_tail.above_error(np.zeros(1))[0]) / ladder.scale
    heights = 1 / ladder.defect if ladder.defect else np.inf
    return (ladder.relative_error + misfit) * np.minimum(2 * heights, 2 + 4 * u / ladder.scale) + EPS * np.abs(value)


def _sf_fourier(claims: rk.Law, scale: float, s: Array) -> Array:
    """The Fourier transform of the survival function, from `cf_parts` (Lima et al. 2002, Property 2).

    At small s it is the law's own transform.
    """
    real, imaginary = claims.cf_parts(s)
    result, small = (imaginary + 1j * (1 - real)) / s, s * scale < SMALL
    result[small] = claims.sf_transform(-1j * s[small])
    return result


def _parts_are_own(claims: rk.Law, scale: float) -> bool:
    """Whether `cf_parts` is the law's own transform, to the rounding of a number of size 1."""
    s = PROBES / scale
    return bool((s * np.abs(_sf_fourier(claims, scale, s) - claims.sf_transform(-1j * s)) <= 8 * EPS).all())


def from_parts(solve: Callable[[Transform], tuple[Array, Array]], claims: rk.Law, scale: float) -> rk.Answer:
    """What `solve` finds from the Fourier transform of the survival function, by way of `cf_parts`.

    A plugin's parts may be of another law, with which the law's own transform at small s would blend. The error then
    reaches the answer from the law's own transform alone.
    """
    value, error = solve(partial(_sf_fourier, claims, scale))
    if not _parts_are_own(claims, scale):
        own, own_error = solve(lambda s: claims.sf_transform(-1j * s))
        error = np.maximum(error, np.abs(value - own) + own_error)
    return rk.Answer(value, error)


def _has_hidden_jumps(claims: rk.Law) -> bool:
    """Whether a law with no density of its own has atoms that it did not declare. Its table closes in on them."""
    if type(claims).pdf is not rk.Law.pdf:
        return False
    table = claims.sf_tail.table
    sudden = claims.sf_tail.end < 1e290 and claims.sf(table.edges[-1:] * (1 - 1e-9))[0] > 1e-9
    return bool(sudden or (table.widths < 1e-9 * table.edges[1:]).any())


class Ripples:
    """Claims of nearly one size leave ripples in what is inverted, which too short a series would never show.

    They are where the characteristic function revives. After n claims, a ripple has its height to the power n.
    """

    def __init__(self, claims: rk.Law, regimes: Sequence[rk.Law] = ()) -> None:
        """The claims of one of the `regimes` come in runs, so their ripples are not thinned by the others."""
        self.scale, self.broken = claims.typical_size, bool(len(claims.breaks)) or _has_hidden_jumps(claims)
        self.rates, self.heights = map(np.concatenate, zip(*(law.revivals for law in regimes or [claims]), strict=True))

    def sizes(self, amount: float) -> Array:
        """The height of each ripple in a probability that the claims exceed `amount`."""
        count = max(amount / self.scale / 2, 1.0)
        return self.heights**count / (self.rates * self.scale * np.sqrt(count))
