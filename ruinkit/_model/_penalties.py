"""Each infinite-horizon quantity as a penalty w(x, y) on the surplus x before ruin and the deficit y.

Its forcing term is the ladder's formula with the claim density f replaced by `ω(x) = ∫₀^∞ w(x, y) f(x + y) dy`.
Ruin by oscillation has x = y = 0.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import attrs
import numpy as np

from .._errors import InputError
from ..numerics import Array, Piecewise, damped_integrals, geometric_edges, resolve
from ..numerics._algebra import padded, plus, scaled, shifted, window_integral
from ..numerics._quadrature import half_line_integrals
from ._fallbacks import excess_moments
from ._heights import apply_operators, steepest_width
from ._ladder import Ladder
from ._law import Law

Function = Callable[[Array, Array], Array]
FEW = 20
BLOCK = 2**20
LEAST_DENSITY = 1e-300
NEAR_UNDERFLOW = 0.95
"""From this share of the way to where the density underflows, a penalty's mean is taken as 0."""


@attrs.frozen(eq=False)
class Tables:
    """What every penalty shares. The ladder's tables are those before `creep` is added."""

    ladder: Ladder
    upto: float
    sf: Piecewise
    heights: Piecewise
    survival: Piecewise
    breaks: Array


class Penalty(ABC):
    def reach(self, upto: float) -> float:
        """How far the shared tables must go."""
        return upto

    def on_oscillation(self) -> float:
        return 1.0

    def breaks(self, of_claims: Array) -> Array:
        """Where the forcing term is not smooth, besides where the claims are not."""
        return np.empty(0)

    @abstractmethod
    def on_claim(self, tables: Tables) -> Piecewise:
        """The forcing term before `creep` is added."""


@attrs.frozen
class Cause(Penalty):
    cause: str | None = None

    def on_oscillation(self) -> float:
        return float(self.cause != "claim")

    def on_claim(self, tables: Tables) -> Piecewise:
        return scaled(tables.survival, float(self.cause != "oscillation"))


@attrs.frozen
class Deficit(Penalty):
    """A deficit of at most y, or its density at y. The ladder's operators commute with a shift."""

    y: float
    density: bool = False

    def reach(self, upto: float) -> float:
        return (upto + self.y) * (1 + 1e-9)

    def on_oscillation(self) -> float:
        return float(not self.density)

    def breaks(self, of_claims: Array) -> Array:
        return of_claims[of_claims > self.y] - self.y

    def on_claim(self, tables: Tables) -> Piecewise:
        return (shifted if self.density else window_integral)(tables.heights, self.y, tables.upto)


@attrs.frozen
class Prior(Penalty):
    """A surplus before ruin of at most x, and a deficit of at most y."""

    x: float
    y: float = math.inf

    def reach(self, upto: float) -> float:
        return max(upto, self.x + (self.y if self.y < math.inf else 0)) * (1 + 1e-9)

    def breaks(self, of_claims: Array) -> Array:
        points = np.append(of_claims - self.y, self.x)
        return points[points > 0]

    def on_claim(self, tables: Tables) -> Piecewise:
        if not self.x:
            return scaled(tables.survival, 0.0)
        expected = shifted(tables.sf, 0.0, self.x)
        if self.y < math.inf:
            expected = plus(expected, scaled(shifted(tables.sf, self.y, self.x), -1))
        return apply_operators(tables.ladder, padded(expected, tables.sf.edges[-1]), (0.0, 0.0))


@attrs.frozen
class Power(Penalty):
    """A whole power of the deficit. Its ω is the survival function, integrated that many times."""

    order: int

    def on_oscillation(self) -> float:
        return 0.0

    def on_claim(self, tables: Tables) -> Piecewise:
        ladder, expected = tables.ladder, tables.sf
        last = self.order + (not ladder.roots[0])
        ends = list(zip(*excess_moments(ladder.claims, expected.edges[-1], np.arange(1, last + 1)), strict=True))
        for k in range(1, self.order + 1):
            expected = damped_integrals(
                expected, [0.0], [0, 1], gain=k, length=steepest_width(ladder), start=ends[k - 1]
            )[0]
        return apply_operators(ladder, expected, (ends[-1][0] / last, ends[-1][1] / last))


@attrs.frozen
class General(Penalty):
    """Any penalty. Its ω is a quadrature over the density, and a sum over the atoms."""

    function: Function

    def on_oscillation(self) -> float:
        return float(self.function(np.zeros(1), np.zeros(1))[0])

    def _over_density(self, ladder: Ladder, x: Array, last: float) -> tuple[Array, Array]:
        claims, value, error = ladder.claims, np.zeros(len(x)), np.zeros(len(x))
        live = np.flatnonzero(x < (NEAR_UNDERFLOW * last if last < math.inf else claims.sf_tail.end))
        if not len(live) or claims.atoms[1].sum() > 1 - 1e-13:
            return value, error
        start = x[live]

        def integrand(row: Array, y: Array) -> Array:
            density = np.array(claims.pdf(start[row] + y), float)
            used = np.flatnonzero((density > 0) & (density < math.inf))  # a node may round onto a pole
            terms = np.zeros(len(y))
            terms[used] = density[used] * self.function(start[row[used]], y[used])
            return terms

        breaks = claims.breaks if len(claims.breaks) <= FEW else np.asarray(claims.kinks, float)[:FEW]
        least = 16 * max(start.max(), ladder.scale)
        most = min(2 * last if last < math.inf else claims.sf_tail.end, 1e12 * max(start.max(), 1e12 * ladder.scale))
        found = half_line_integrals(integrand, breaks - start[:, None], ladder.scale / 8, least, most, last - start)
        # Close to underflow there is no room to see the integrand fall, and what is lost is below any result.
        is_lost = ~(found[1] < 1e300) & (start > last / 2)
        value[live], error[live] = np.where(is_lost, 0.0, found)
        if type(claims).pdf is Law.pdf and claims.sf_tail.noise > 1e-100:  # the density is the slope of a noisy tail

            def uncertain(row: Array, y: Array) -> Array:
                return np.abs(integrand(row, y)) * claims.sf_tail.continuation.relative_error(start[row] + y)

            error[live] += _rough_integrals(uncertain, len(start), ladder.scale, last - start)
        return value, error

    def _expected(self, ladder: Ladder, x: Array, last: float) -> tuple[Array, Array]:
        (value, error), (amounts, masses) = self._over_density(ladder, x, last), ladder.claims.atoms
        for part in np.array_split(np.arange(len(x)), len(x) * len(amounts) // BLOCK + 1):
            row, atom = np.nonzero(amounts > x[part, None])
            if len(row):
                terms = masses[atom] * self.function(x[part][row], amounts[atom] - x[part][row])
                value[part] += np.bincount(row, terms, len(part))
        return _finite(value), error

    def on_claim(self, tables: Tables) -> Piecewise:
        ladder, end, seen = tables.ladder, tables.sf.edges[-1], []
        last = _last_density(ladder.claims)

        def expected(x: Array) -> Array:
            value, error = self._expected(ladder, x, last)
            seen.append((x, error, value))
            return value

        def noise(edges: Array) -> Array:
            """The largest error of the quadratures in each panel."""
            x, errors, _ = map(np.concatenate, zip(*seen, strict=True))
            doubt = np.zeros(len(edges) - 1)
            np.maximum.at(doubt, edges[1:-1].searchsorted(x, "right"), errors)
            return doubt

        edges = geometric_edges(end * 2.0 ** math.floor(math.log2(ladder.scale / end) - 3), end, tables.breaks)
        table = resolve(expected, edges, steepest_width(ladder), rtol=5e-13, atol=noise)
        doubt, rest = noise(table.edges), (0.0, 0.0)
        cut = NEAR_UNDERFLOW**2 * last - end
        if not ladder.roots[0] and cut > 0 and (last < math.inf or end < ladder.claims.sf_tail.end):
            later = tables.breaks[tables.breaks > end] - end
            seen.clear()
            least, most = (
                16 * later.max(initial=end),
                min(2 * last if last < math.inf else ladder.claims.sf_tail.end, 1e12 * end),
            )
            total, error = half_line_integrals(lambda _, t: expected(end + t), later[None], end / 8, least, most, cut)
            rest = float(_finite(total)[0]), float(error[0] + abs(total[0]) * _typical_share(seen))
        return apply_operators(ladder, attrs.evolve(table, error=table.error + doubt), rest)


def _rough_integrals(function: Function, count: int, scale: float, ends: Array) -> Array:
    """Of an error, which needs one digit and is too noisy for an adaptive rule: a sum over points a factor apart."""
    y = np.geomspace(scale * 1e-3, np.clip(ends, scale, scale * 1e100), 300).T
    return np.trapezoid(function(np.repeat(np.arange(count), y.shape[1]), y.ravel()).reshape(y.shape), y)


def _last_density(claims: Law) -> float:
    """About where the density underflows, or `inf` if the claims end first."""
    tail = claims.sf_tail
    if not tail.noise:
        return math.inf
    if type(claims).pdf is Law.pdf and tail.decay:  # its density goes on as a power, which a light tail does not
        return tail.end
    x = np.geomspace(tail.scale, 1e300, 1000)
    for _ in range(2):  # the second time within one step of the first
        with np.errstate(all="ignore"):
            seen = np.flatnonzero(claims.pdf(x[:-1]) > LEAST_DENSITY / min(tail.scale, 1))
        last = int(seen.max(initial=0))
        x = np.geomspace(x[last], x[last + 1], 100)
    return float(x[0])


def _typical_share(seen: list[tuple[Array, Array, Array]]) -> float:
    """The relative error of the inner integrals, weighted by what each adds to the outer one."""
    x, errors, values = map(np.concatenate, zip(*seen, strict=True))
    order = x.argsort()
    return float(np.trapezoid(errors[order], x[order]) / (np.trapezoid(np.abs(values[order]), x[order]) + 1e-300))


def _finite(value: Array) -> Array:
    if not np.isfinite(value).all():
        raise InputError("the expected penalty diverges: it grows too fast for the tail of the claims")
    return value


def deficit_power(order: float) -> Penalty:
    if order % 1:
        return General(lambda x, y: y**order)
    return Power(int(order)) if order else Cause()
