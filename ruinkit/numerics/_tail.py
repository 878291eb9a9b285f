"""Integrals over the whole half-line of a non-increasing function that is known only by its values."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ._adapt import geometric_edges, resolve, resolve_with_error
from ._algebra import integral_above, integral_below
from ._arrays import EPS, TINY, Array
from ._continuation import UNDERFLOW, Continuation
from ._piecewise import Piecewise

LARGEST = 2.0**996


class Tail:
    """A function S that falls from at most 1 towards 0, such as a survival function.

    It is tabulated as far as floating point shows it, and continued as a power of x from there.

    Parameters:
        function: S, which takes an array.
        breaks: the points where it is known not to be smooth.
        error: gives the absolute error of its values, if that exceeds rounding.

    This is Pareto's tail. It has a mean of 1, of which a tenth lies above 9, and no second moment.

    >>> tail = rk.numerics.Tail(lambda x: (1 + x) ** -2.0, breaks=np.empty(0))
    >>> np.round([tail.moment(1), tail.above(np.array([9.0]))[0], tail.moment(2)], 6)
    array([1. , 0.1, inf])
    """

    def __init__(
        self, function: Callable[[Array], Array], breaks: Array, error: Callable[[Array], Array] | None = None
    ) -> None:
        self._function, self._breaks, self._error = function, np.asarray(breaks, float), error
        self.probes = x, values = self._probe()
        """The powers of two, and the function there."""
        self._finer: dict[int, Piecewise] = {}
        bulk = values >= 1e-3 * values[0]
        self.scale = float(x[bulk][np.argmax((x * values)[bulk])])
        """A typical size of x."""
        self.noise = 0.0
        """The absolute noise in the function's values, if it fades into noise rather than ending."""
        self.end = self._find_end(x, values)
        self.continuation = Continuation(function, self.end, self.noise)
        """The function beyond `end`."""
        self._last, self._power = self.continuation.last, self.continuation.power

    def _probe(self) -> tuple[Array, Array]:
        """Values at the powers of two, up to the first that is zero. Beyond it, formulas may overflow."""
        x, values = np.ldexp(1.0, np.arange(-320, 997)), np.empty(0)
        for stop in (*range(328, 400, 8), *range(400, len(x), 128), len(x)):
            values = np.append(values, self._function(x[len(values) : stop]))
            if not values.all():
                break
        count = len(values) if values.all() else int(np.argmax(values == 0)) + 1
        # A formula that comes back after it has faded away has broken down.
        broken = (values[1:count] > 1e-9) & (values[: count - 1] < 1e-13)
        count = int(broken.argmax()) + 1 if broken.any() else count
        return x[:count], values[:count]

    def _crossing(self, low: float, high: float, level: float) -> tuple[float, float]:
        """Neighbouring points between which the function falls to `level`."""
        while high - low > 2 * EPS * high:
            x = np.linspace(low, high, 257)
            index = max(int(np.argmax(np.append(self._function(x[:-1]), 0) <= level)), 1)
            low, high = float(x[index - 1]), float(x[index])
        return low, high

    def _find_end(self, x: Array, values: Array) -> float:
        self.noise = UNDERFLOW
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
        elif x[-1] < LARGEST and values[-1] > self.noise:
            self.noise = max(float(values[-1]), EPS)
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
        return resolve_with_error(self._function, self._error, edges, self._length, 8 * self.noise)

    @property
    def _length(self) -> float:
        return min(self.scale, self.end) / 64

    @cached_property
    def _blurred(self) -> bool:
        """Whether `table` is right only in its integral near 0."""
        x, values = (each[self.probes[0] < self._length] for each in self.probes)
        return bool((np.abs(self.table(x) - values) > 1e-11 * values).any())

    def _table_for(self, rate: float) -> Piecewise:
        """A table that is sharp at the scale of `1 / rate`."""
        level = int(max(math.log2(min(max(rate, TINY), 1e280)) + math.log2(self._length), 0) + 10) // 20
        if not level or not self._blurred:
            return self.table
        if level not in self._finer:
            length = math.ldexp(self._length, -20 * level)
            edges = np.union1d(geometric_edges(length, self._length)[:-1], self.table.edges)
            self._finer[level] = resolve_with_error(self._function, self._error, edges, length, 8 * self.noise)
        return self._finer[level]

    @property
    def decay(self) -> float:
        """The exponential rate at which the function fades: 0 if that rate is still falling at the end."""
        return self.continuation.decay

    @cached_property
    def _slopes(self) -> Piecewise:
        return self.table.derivative()

    def density(self, x: Array) -> Array:
        """Minus the slope of S."""
        result, inside = np.zeros(x.shape), x < self.end
        result[inside] = np.maximum(-self._slopes(x[inside]), 0.0)
        if self._last:
            result[~inside] = self._last * self._power / self.end * (x[~inside] / self.end) ** (-self._power - 1)
        return result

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
            return float(terms.sum() + self.continuation.integral(np.array(self.end), order))

    def above(self, x: Array) -> Array:
        """The integral from `x` to infinity."""
        inside = integral_above(self.table, np.minimum(x, self.end))
        return np.maximum(inside, 0.0) + self.continuation.integral(np.maximum(x, self.end), 1)

    def above_error(self, x: Array) -> Array:
        """The absolute error of `above`."""
        table = self.table
        later = np.cumsum((table.error * table.widths)[::-1])[::-1]
        inside = np.where(x < self.end, later[table.panel(x)], 0.0)
        return inside + self.continuation.integral_error(np.array(self.end), 1)

    def below(self, x: Array) -> Array:
        """The integral from 0 to `x`."""
        inside = integral_below(self.table, np.minimum(x, self.end))
        if not self._last:
            return inside
        span, slope = np.log(np.maximum(x, self.end) / self.end), 1 - self._power
        return inside + self._last * self.end * (np.expm1(slope * span) / slope if slope else span)

    def transform(self, s: Array, abscissa: float | None = None) -> Array:
        """The integral of `exp(-s x) S(x)`, where `s.real` is at least minus the `abscissa` at which S fades.

        It is NaN where it rests on values of S too small for floating point, unless a finite abscissa continues them.
        """
        table = self._table_for(float(np.abs(s).max(initial=0)))
        if s.size and float(s.real.min()) * self.end > 100 + math.log1p(
            float(np.abs(s).max()) / max(float(s.real.min()), TINY)
        ):
            return table.upto((45 + math.log1p(np.abs(s).max() / s.real.min())) / s.real.min()).transform(s)
        if s.size and s.real.min() >= 0:
            # What follows a point adds at most its integral, and at most twice its height over |s|.
            tops = np.abs(table.coefficients).sum(0)
            with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
                later = np.cumsum((tops * table.widths)[::-1])[::-1] + self.continuation.integral(np.array(self.end), 1)
                bound = np.fmin(later, 2 * tops / np.abs(s).min())
                negligible = bound < 1e-18 * tops[0] * min(self.scale, 1 / np.abs(s).max())
            if negligible.any():
                return table.upto(table.edges[np.argmax(negligible)]).transform(s)
        result = table.transform(s)
        if not self._last:
            return result
        before = self._function(np.array([self.end * 0.99]))[0]
        rate = max((math.log(before / self._last) * 100 - 1) / self.end, 1 / LARGEST)
        with np.errstate(all="ignore"):
            at_end = np.exp(math.log(self._last) - s * self.end)
            rest = np.nan_to_num(at_end / (s + rate), nan=0.0, posinf=0.0, neginf=0.0)
            felt = (s.real < 0) & ((s.real <= -rate) | ~(np.abs(rest) <= 1e-13 * np.abs(result)))
            if felt.any() and abscissa and abscissa < math.inf and not (self._breaks > self.end / 6).any():
                rest[felt] = at_end[felt] * self._continued(s[felt] + abscissa, abscissa)
            else:
                rest[felt] = math.nan
        return np.where(felt & ~np.isfinite(result), math.inf, result + rest)

    def _continued(self, s: Array, abscissa: float) -> Array:
        """The transform of `exp(abscissa y) S(end + y) / S(end)`, taken as a power of x times a series in 1 / x."""
        shares = np.array([1 / 6, 1 / 4.5, 1 / 3, 1 / 1.7] if self.noise < 1e-100 else [1 / 2])
        levels = np.log(self._function(self.end * shares) / self._last) + abscissa * self.end * (shares - 1)

        def basis(share: Array) -> Array:
            return np.column_stack([np.log(share), *(share**-k - 1 for k in range(1, len(shares)))])

        power, *_ = terms = np.linalg.solve(basis(shares), levels)
        far = geometric_edges(1.0, 1e15)
        table = resolve(lambda y: np.exp(np.minimum(basis(1 + y) @ terms, 600)), far, 1.0)
        # At the abscissa itself, only the power can make it converge.
        beyond = float(table(far[-1])) * far[-1] / (-1 - power) if power < -1.001 else math.inf
        return self.end * (table.transform(s * self.end) + np.where(s == 0, beyond, 0.0))
