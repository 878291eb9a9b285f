"""Integrals over the whole half-line of a non-increasing function that is known only by its values."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ._adapt import geometric_edges, resolve
from ._arrays import EPS, TINY, Array
from ._piecewise import Piecewise

LARGEST = 2.0**996


class Tail:
    """A function S that falls from at most 1 towards 0, such as a survival function.

    It is tabulated as far as floating point shows it, and continued as a power of x from there.
    `breaks` are the points where it is known not to be smooth.
    """

    def __init__(self, function: Callable[[Array], Array], breaks: Array) -> None:
        self._function, self._breaks = function, np.asarray(breaks, float)
        x, values = self._probe()
        bulk = values >= 1e-3 * values[0]
        self.scale = float(x[bulk][np.argmax((x * values)[bulk])])
        """A typical size of x."""
        self.noise = 0.0
        """The absolute noise in the function's values, if it fades into noise rather than ending."""
        self.end = self._find_end(x, values)
        # The decay over the last two octaves gives the power, and their difference gives its doubt.
        far, near, last = function(self.end * np.array([0.25, 0.5, 1.0])) if self.noise else (1, 1, 0)
        self._last = float(last)
        self._power = math.log2(near / last) if last else math.inf
        self._before = math.log2(far / near)
        blur = 4 * (self.noise / last + EPS * self._power) if last else 0.0
        self._doubt = abs(self._power - self._before) + blur if last else 0.0

    def _probe(self) -> tuple[Array, Array]:
        """Values at the powers of two, up to the first that is zero. Beyond it, formulas may overflow."""
        x, values = np.ldexp(1.0, np.arange(-320, 997)), np.empty(0)
        for stop in (*range(328, 400, 8), *range(400, len(x), 128), len(x)):
            values = np.append(values, self._function(x[len(values) : stop]))
            if values[-1] == 0:
                break
        count = int(np.argmax(values == 0)) + 1 if values[-1] == 0 else len(values)
        return x[:count], values[:count]

    def _crossing(self, low: float, high: float, level: float) -> tuple[float, float]:
        """Neighbouring points between which the function falls to `level`."""
        while high - low > 2 * EPS * high:
            x = np.linspace(low, high, 257)
            index = max(int(np.argmax(np.append(self._function(x[:-1]), 0) <= level)), 1)
            low, high = float(x[index - 1]), float(x[index])
        return low, high

    def _find_end(self, x: Array, values: Array) -> float:
        self.noise = 1e-290
        if len(x) == 1:
            self.noise = 0.0
            return float(x[0])
        if values[-1] == 0 and values[-2] > self.noise:
            low, high = self._crossing(x[-2], x[-1], 0.0)
            before, last = self._function(np.array([low * (1 - 1e-9), low]))
            declared = self._breaks[np.abs(self._breaks - high) <= 1e-12 * high]
            # A real end is a jump of some size, or a slope down to zero. A tiny step is lost digits.
            if last > TINY and (len(declared) or last > 1e-13 or before > 2 * last):
                self.noise = 0.0
                return float(declared.max()) if len(declared) else high
            self.noise = max(self.noise, float(last))
        level = min(1e4 * self.noise, values[0] / 2)
        if values[-1] > level:
            return LARGEST
        index = int(np.argmax(values <= level))
        return self._crossing(x[index - 1], x[index], level)[0]

    @cached_property
    def table(self) -> Piecewise:
        """The function on `[0, end]`."""
        edges = geometric_edges(min(self.scale / 16, self.end), self.end, self._breaks)
        edges = np.append(edges[edges < self.end], self.end)
        length = min(self.scale, self.end) / 64
        return resolve(self._function, edges, length, atol=8 * self.noise)

    @property
    def decay(self) -> float:
        """The exponential rate at which the function fades: 0 if that rate is still falling at the end."""
        if not self._last:
            return math.inf
        steady = self._power > 1.9 * self._before
        return 2 * math.log(2) * self._power / self.end if steady else 0.0

    def _beyond(self, x: Array, order: float) -> Array:
        """The integral of `order t**(order - 1) S(t)` over t above `x`, which is at least `end`."""
        if not self._last:
            return np.zeros_like(x)
        if self._power - order <= min(2 * self._doubt, 1e-3) + 1e-12:
            return np.full_like(x, math.inf)
        logarithm = math.log(self._last) + order * np.log(x) - self._power * np.log(x / self.end)
        with np.errstate(over="ignore"):
            return np.exp(logarithm) * order / (self._power - order)

    def moment(self, order: float) -> float:
        """The integral of `order x**(order - 1) S(x)`; `inf` if it diverges."""
        table = self.table
        if order != round(order) or order > table.order:
            first = table.edges[1] * 2.0 ** -min(int(60 / order) + 1, 600)
            table = table.on(np.union1d(geometric_edges(first, table.edges[1]), table.edges))
        x, weights = table.nodes()
        with np.errstate(over="ignore", under="ignore", invalid="ignore"):
            root = x ** ((order - 1) / 2)
            terms = np.nan_to_num(order * (root * table.values()) * (root * weights), posinf=math.inf)
        if order < 1:
            terms[:, 0] = table.values()[:, 0] * table.edges[1] ** order / table.order
        with np.errstate(over="ignore"):
            return float(terms.sum() + self._beyond(np.array(self.end), order))

    def above(self, x: Array) -> Array:
        """The integral from `x` to infinity."""
        inside = self.table._remaining(np.minimum(x, self.end))
        return np.maximum(inside, 0.0) + self._beyond(np.maximum(x, self.end), 1)

    def above_error(self, x: Array) -> Array:
        """The absolute error of `above`."""
        table = self.table
        later = np.cumsum((table.error * table.widths)[::-1])[::-1]
        inside = np.where(x < self.end, later[table.panel(x)], 0.0)
        beyond = self._beyond(np.array(self.end), 1)
        if not 0 < beyond < math.inf:
            return inside
        # The power drifts by `_doubt` an octave, over the 1 / (power - 1) e-folds that carry the integral.
        reach = 1 / (self._power - 1)
        return inside + beyond * min(self._doubt * reach * (1 + 2 * reach), 1.0 + reach)

    def below(self, x: Array) -> Array:
        """The integral from 0 to `x`."""
        inside = self.table._accumulated(np.minimum(x, self.end))
        if not self._last:
            return inside
        span, slope = np.log(np.maximum(x, self.end) / self.end), 1 - self._power
        return inside + self._last * self.end * (np.expm1(slope * span) / slope if slope else span)

    def transform(self, s: Array) -> Array:
        """The integral of `exp(-s x) S(x)`. The caller knows whether it converges for `s.real` < 0."""
        table = self.table
        if s.size and float(s.real.min()) * self.end > 100 + math.log1p(
            float(np.abs(s).max()) / max(float(s.real.min()), TINY)
        ):
            return table.upto((45 + math.log1p(np.abs(s).max() / s.real.min())) / s.real.min()).transform(s)
        if s.size and s.real.min() >= 0:
            # What follows a point adds at most its integral, and at most twice its height over |s|.
            tops = np.abs(table.coefficients).sum(0)
            with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
                later = np.cumsum((tops * table.widths)[::-1])[::-1] + self._beyond(np.array(self.end), 1)
                bound = np.fmin(later, 2 * tops / np.abs(s).min())
                negligible = bound < 1e-18 * tops[0] * min(self.scale, 1 / np.abs(s).max())
            if negligible.any():
                return table.upto(table.edges[np.argmax(negligible)]).transform(s)
        result = table.transform(s)
        if self._last:
            before = self._function(np.array([self.end * 0.99]))[0]
            rate = max((math.log(before / self._last) * 100 - 1) / self.end, 1 / LARGEST)
            with np.errstate(all="ignore"):
                rest = np.exp(math.log(self._last) - s * self.end) / (s + rate)
            result = result + np.where(np.isfinite(rest), rest, 0.0)
        return result
