"""What is left of a total's law, on the whole half-line: flat at first, then by `Band`s, and then by a far tail."""

import math
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ruinkit.numerics import EPS, TINY, Array

from ._bands import Band, Problem, Values

NEGLIGIBLE = 1e-17
FADED = 30.0
"""The far tail starts where the values have fallen to so many times their rounding, or to `LEAST`."""
LEAST = 1e-16
_LOCK = threading.RLock()


class Asymptote(NamedTuple):
    """The chance that one claim takes a heavy-tailed total past x."""

    sf: Callable[[Array], Array]
    pdf: Callable[[Array], Array]
    integral: Callable[[Array], Array]
    """As `Values.integral`, but for a constant if the mean is infinite."""
    has_mean: bool


class Chernoff(NamedTuple):
    """The bounds `exp(log_mgf - rates x)` of a light tail."""

    rates: Array
    log_mgf: Array

    def __call__(self, x: Array) -> tuple[Array, Array]:
        """The logarithm of the best bound, and its rate."""
        best = (np.diff(self.log_mgf) / np.diff(self.rates)).searchsorted(x)
        return self.log_mgf[best] - self.rates[best] * x, self.rates[best]


class FarTail:
    """From `start` on. What exceeds the asymptote there goes on as a bound does, or else as the power that it showed.

    All of that part counts as error, so the error is absolute unless the asymptote has been reached.
    """

    def __init__(self, start: float, origin: float, at: Values, power: float, model: Asymptote | Chernoff) -> None:
        self.start, self.origin, self.at, self.power, self.model = start, origin, at, power, model

    def __call__(self, x: Array) -> Values:
        model, at, start = self.model, self.at, np.array([self.start])
        if isinstance(model, Chernoff):
            bound, rate = model(x)
            sf = at.sf * np.exp(bound - model(start)[0])
            error = np.minimum(np.exp(np.minimum(bound, 0.0)), at.sf + at.error)
            return Values(sf, error, sf * rate, -sf / rate, np.exp(np.minimum(bound, 0.0)) / rate)
        y, excess = x - self.origin, at.sf - model.sf(start)
        fall = ((self.start - self.origin) / y) ** self.power
        # The excess is one power smaller than the tail. A shortfall fades with the asymptote, and never outweighs it.
        share = (fall if excess > 0 else model.sf(x) / (model.sf(start) + TINY)) * ((self.start - self.origin) / y)
        if -excess > at.sf:  # the asymptote is far off, and says only how the tail falls
            share = model.sf(x) / model.sf(start)
        error, reach = (np.minimum(np.abs(excess), at.sf) + at.error) * fall, y / max(self.power - 1, 0.05)
        sf, pdf = model.sf(x) + excess * share, model.pdf(x) + excess * share * (self.power + 1) / y
        if not model.has_mean:
            integral = at.integral + model.integral(x) - model.integral(start)
            return Values(sf, error, pdf, integral, at.integral_error + error * reach)
        integral = (
            model.integral(x) * sf / (model.sf(x) + TINY)
            if excess < 0
            else model.integral(x) - excess * share * y / self.power
        )
        return Values(sf, error, pdf, integral, error * reach)


class Remainder:
    """Bands are solved when they are first needed, and kept."""

    def __init__(
        self,
        problem: Problem,
        mass: float,
        first_top: float,
        bulk: float,
        far: Callable[[], Asymptote | Chernoff],
    ) -> None:
        """`mass` is its probability above 0, and `bulk` an amount that is not yet in its far tail."""
        self.problem, self.mass, self.first_top, self._far_model = problem, mass, first_top, far
        self._bands, self._far = dict[int, Band](), list[FarTail]()
        self._searched = max(int(self._levels(np.array([bulk]))[0]), 0)
        self.bulk_top = math.ldexp(first_top, self._searched)

    def _band(self, level: int) -> Band:
        if level not in self._bands:
            self._bands[level] = Band(self.problem, math.ldexp(self.first_top, level))
        return self._bands[level]

    def _far_tail(self, level: int) -> FarTail | None:
        """If it starts in a band up to this one."""
        with _LOCK:
            while not self._far and self._searched <= level:
                band = self._band(self._searched)
                y = band.top * np.linspace(0.5, 1, 129)
                lasting = np.flatnonzero(band(y).sf > np.maximum(FADED * band.noise(y), LEAST)).max(initial=-1)
                if lasting < len(y) - 1:
                    self._far.append(self._continued(float(y[lasting + 1])))
                self._searched += 1
        return self._far[0] if self._far else None

    def _continued(self, y: float) -> FarTail:
        origin = self.problem.origin
        at, before = (self._near(np.array([origin + each])) for each in (y, y / 2))
        model = self._far_model()
        least = TINY if isinstance(model, Chernoff) else np.minimum(model.sf(np.array([origin + y])), at.error)
        at = at._replace(sf=np.maximum(at.sf, np.maximum(least, TINY)))  # noise must not cut a heavy tail
        power = math.log2(max(before.sf[0] / (at.sf[0] + at.error[0]), 1.01))
        return FarTail(origin + y, origin, at, power, model)

    def _levels(self, x: Array) -> Array:
        return np.ceil(np.log2(np.maximum(x - self.problem.origin, TINY)) - math.log2(self.first_top)).astype(int)

    def _near(self, x: Array) -> Values:
        problem, found, bound = self.problem, np.zeros((5, len(x))), self.problem.below(x)
        y, is_flat = x - problem.origin, bound < NEGLIGIBLE
        found[0], found[1] = self.mass, bound
        found[3] = self.mass * y - (problem.mean if problem.mean < math.inf else 0.0)
        levels = self._levels(x)
        for level in np.unique(levels[~is_flat]):
            chosen = ~is_flat & (levels == level)
            found[:, chosen] = self._band(int(level))(y[chosen])
        return Values(*found)

    def __call__(self, x: Array) -> Values:
        far = self._far_tail(int(self._levels(x).max(initial=-1)))
        if far is None or not (is_far := x > far.start).any():
            return self._near(x)
        found = np.empty((5, len(x)))
        found[:, ~is_far], found[:, is_far] = self._near(x[~is_far]), far(x[is_far])
        return Values(*found)


def least_reaching(sf: Callable[[Array], Array], levels: Array, remainder: Remainder) -> Array:
    """The least x at which `sf` is at most each level. It asks for no band that the search does not pass through."""
    if not len(levels):
        return levels
    origin, edges = remainder.problem.origin, [remainder.bulk_top]
    while sf(np.array([origin + edges[-1]]))[0] > levels.min() and edges[-1] < 1e300:
        edges.append(2 * edges[-1])
    while sf(origin + np.array(edges[:1]))[0] <= levels.max() and edges[0] > TINY + EPS * origin:
        edges.insert(0, edges[0] / 2)
    x = np.append(origin, origin + np.array(edges))
    after = (-np.minimum.accumulate(sf(x))).searchsorted(-levels).clip(1, len(x) - 1)
    # Cutting the bits of a float finds a jump as surely as a slope. Few levels can afford many cuts at a time.
    low, high, cuts = x[after - 1].view(np.int64), x[after].view(np.int64), max(256 // len(levels), 2)
    rows = np.arange(len(levels))
    while (high - low > 1).any():
        trials = np.minimum(low[:, None] + np.outer(-((low - high) // cuts), np.arange(cuts + 1)), high[:, None])
        is_reached = sf(trials[:, 1:-1].ravel().view(float)).reshape(len(levels), -1) <= levels[:, None]
        first = np.column_stack([is_reached, np.ones(len(levels), bool)]).argmax(1)
        low, high = trials[rows, first], trials[rows, first + 1]
    return np.where(levels < sf(x[-1:]), math.inf, high.view(float))
