"""Two rules for `∫ sin(u s) Φ(s) / s ds` over a table of Φ, whose first panel ends by 1 / u."""

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, Array, Piecewise

MAX_INTERVALS = 2**22
BLOCK = 2**15


def _table_error(table: Piecewise, u: Array) -> Array:
    size = (table.error + 4 * EPS * np.abs(table.coefficients).sum(0)) * table.widths
    lows = table.edges[1:-1]
    # |sin(u s) / s| is at most u, and at most 1 / s.
    split = lows.searchsorted(1 / np.maximum(u, 1e-300))
    return u * np.cumsum(size)[split] + np.append(np.cumsum((size[1:] / lows)[::-1])[::-1], 0)[split]


def filon(table: Piecewise, u: Array) -> tuple[Array, Array]:
    """Integrate each panel's polynomial against the sine exactly, however fast that oscillates."""
    (s, weights), first = table.nodes(), table.edges[1]
    near = u * (np.sinc(np.outer(u, s[:, 0]) / np.pi) @ (weights * table.values())[:, 0])
    rest = table.times(lambda s: np.where(s > first, 1 / s, 0.0))
    own = attrs.evolve(table, error=np.maximum(table.error, rest.error * table.edges[:-1]))
    return near + rest.transform(-1j * u).imag, _table_error(own, u)


def dichotomic_simpson(table: Piecewise, u: Array, tolerance: float) -> tuple[Array, Array]:
    """The rule of Lima et al. (2002, Appendix), on successive half periods of the sine until they are negligible."""
    heights = np.abs(table.coefficients).sum(0)[1:] / table.edges[1:-1]
    crude = np.append(np.cumsum((heights * table.widths[1:])[::-1])[::-1], 0)
    # The half periods alternate in sign, so what is left is at most the variation of Φ / s over u.
    variation = np.abs(table.coefficients[1:, 1:] * np.arange(1, table.order)[:, None]).sum(0) / table.edges[1:-1]
    swings = np.append(np.cumsum((2 * variation + heights * table.widths[1:] / table.edges[1:-1])[::-1])[::-1], 0)
    value, error = np.zeros((2, len(u)))
    for index in np.flatnonzero(u):
        rests = np.minimum(crude, (swings + np.append(heights, 0)) / u[index])
        stop = int(np.argmax(rests <= tolerance))
        edges = table.edges[: stop + 2]
        if edges[-1] * u[index] / np.pi > MAX_INTERVALS:
            raise rk.NotApplicableError(f"Simpson's rule would need more than {MAX_INTERVALS:,} half periods")
        cuts = np.union1d(edges, np.arange(0, edges[-1], np.pi / u[index]))
        for start in range(0, len(cuts) - 1, BLOCK):
            part, doubt = _halve(table, u[index], cuts[start : start + BLOCK + 1], tolerance)
            value[index] += part
            error[index] += doubt
        error[index] += rests[stop]
    return value, error + _table_error(table, u)


def _halve(table: Piecewise, u: float, cuts: Array, tolerance: float) -> tuple[float, float]:
    """Halve every interval, all at once, until Simpson's rule on it agrees with the rule on its halves."""
    low, width = cuts[:-1], np.diff(cuts)
    whole_rule, halves_rule = np.zeros(17), np.ones(17)
    whole_rule[::2], halves_rule[1:-1] = [1, 4, 2, 4, 2, 4, 2, 4, 1], [4, 2] * 7 + [4]
    total = gaps = 0.0
    while len(low):
        s = low + width * np.linspace(0, 1, 17)[:, None]
        values = u * np.sinc(u * s / np.pi) * table(s, table.panel(low))
        whole, halves = whole_rule @ values * width / 24, halves_rule @ values * width / 48
        again = (np.abs(whole - halves) > tolerance) & (width > 1e-12 * low)
        total += halves[~again].sum()
        # The error of the halves is a fifteenth of the gap once the rule has settled; an eighth allows for less.
        gaps += np.abs(whole - halves)[~again].sum() / 8
        width = np.tile(width[again] / 2, 2)
        low = np.append(low[again], low[again] + width[: again.sum()])
    return total, gaps
