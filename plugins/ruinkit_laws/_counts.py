"""Laws of counts, and what a total needs of any law on the whole numbers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Self

import attrs
import numpy as np
from scipy import special

import ruinkit as rk
from ruinkit import fields
from ruinkit.numerics import TINY, Array, log1p

from ._atoms import Atoms
from ._base import Transforms, ratio

MOST_ATOMS = 2**20
"""So many of a count's values are listed as atoms, around the likeliest."""
LARGEST = 10**12


def log_one_less(fall: Array) -> Array:
    """`log(1 - fall)`. It stops short of minus infinity, which would make a complex product NaN."""
    with np.errstate(divide="ignore"):
        return np.where(fall == 1, -800.0, log1p(-fall))


class Counting(ABC):
    """A number of claims N."""

    _left_out = 0.0
    """The probability of the values that it leaves out."""

    @abstractmethod
    def _log_pgf(self, fall: Array) -> Array:
        """`log E[(1 - fall)**N]`."""

    @abstractmethod
    def _pgf_slope(self, fall: float) -> float:
        """`E[N (1 - fall)**(N - 1)]`."""

    @abstractmethod
    def _binomial_moment(self, order: int) -> float:
        """The mean number of ways to choose so many of the claims."""


class Listed(Counting):
    """Any law on the whole numbers, by its atoms."""

    def __init__(self, law: rk.Law) -> None:
        values, masses = law.atoms
        self.law, self._left_out = law, float(law.sf(values[-1:])[0])
        values, masses = values[masses > 0], masses[masses > 0]
        self.least, self.beyond_least = values[0], Atoms(values - values[0], masses / masses.sum())

    def _log_pgf(self, fall: Array) -> Array:
        s = -log_one_less(fall)
        with np.errstate(all="ignore"):
            own = s * self.beyond_least.sf_transform(s)
            found = log_one_less(own)
            if (is_small := np.abs(1 - own) < 0.5).any():
                found[is_small] = np.log(self.beyond_least.laplace(s[is_small]) + 1e-320)
        return found - self.least * s

    def _pgf_slope(self, fall: float) -> float:
        values = self.beyond_least.amounts + self.least
        return float(self.beyond_least.masses @ (values * (1 - fall) ** np.maximum(values - 1, 0)))

    def _binomial_moment(self, order: int) -> float:
        if self._left_out < 1e-200:
            return float(self.beyond_least.masses @ special.comb(self.beyond_least.amounts + self.least, order))
        raw = [self.law.moment(k) for k in range(order + 1)]
        falling = np.polynomial.polynomial.polyfromroots(np.arange(order))
        return math.inf if raw[-1] == math.inf else float(falling @ raw) / math.factorial(order)


class Counts(Transforms, Counting):
    """Panjer's class, in which `P(N = n) / P(N = n - 1)` is `a + b / n`."""

    @abstractmethod
    def _above(self, n: Array) -> Array:
        """P(N > n), for whole n from 0."""

    @abstractmethod
    def _at_most(self, n: Array) -> Array: ...

    @abstractmethod
    def _ratio(self, n: Array) -> Array:
        """P(N = n) / P(N = n - 1)."""

    @property
    @abstractmethod
    def _others(self) -> "Counts | None":
        """The law of the number of other claims, seen from one of them; None if there are never any."""

    def _pgf_slope(self, fall: float) -> float:
        return self.mean * (1.0 if self._others is None else math.exp(self._others._log_pgf(np.array([fall]))[0]))

    @property
    def atom_spacing(self) -> float:
        return 1.0

    @cached_property
    def atoms(self) -> tuple[Array, Array]:
        """From the ratios, which keep digits that logarithms of factorials would lose."""
        middle = float(self._quantile(np.array([0.5]))[0])
        low = max(float(self._first(lambda n: self._at_most(n) > TINY)[0]), middle - MOST_ATOMS // 2)
        high = min(float(self._first(lambda n: self._above(n) <= TINY)[0]), low + MOST_ATOMS - 1)
        down, up = np.arange(middle, low, -1), np.arange(middle + 1, high + 1)
        weights = np.concatenate([np.cumprod(1 / self._ratio(down))[::-1], [1.0], np.cumprod(self._ratio(up))])
        inside = 1 - float(self.cdf(low - 1)) - float(self.sf(high))
        return np.arange(low, high + 1), weights * (inside / math.fsum(weights))

    @staticmethod
    def _first(is_reached: Callable[[Array], Array], count: int = 1) -> Array:
        """For each of so many conditions, the least whole number from which it holds."""
        low, high = np.full(count, -1.0), np.full(count, 2.0**53)
        while (high - low > 1).any():
            middle = np.maximum(np.floor(low + (high - low) / 2), 0)
            reached = is_reached(middle)
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return high

    def _sf(self, x: Array) -> Array:
        return self._above(np.floor(np.minimum(x, 2.0**53)))

    def _cdf(self, x: Array) -> Array:
        return self._at_most(np.floor(np.minimum(x, 2.0**53)))

    def _pdf(self, x: Array) -> Array:
        return np.zeros_like(x)

    def _quantile(self, p: Array) -> Array:
        def is_reached(n: Array) -> Array:
            return np.where(p > 0.5, self._above(n) <= 1 - p, self._at_most(n) >= np.maximum(p, 5e-324))

        return np.where(p == 1, self._largest, self._first(is_reached, len(p)))

    @property
    def _largest(self) -> float:
        return math.inf

    def _moment(self, order: float) -> float:
        if order % 1:
            return float(self.atoms[1] @ self.atoms[0] ** order)
        whole = range(1, int(order) + 1)
        return sum(special.stirling2(int(order), k) * special.factorial(k) * self._binomial_moment(k) for k in whole)

    def _limited_mean(self, x: Array) -> Array:
        below = x >= 1 if self._others is None else self._others.cdf(x - 1)
        return self.mean * below + x * self._sf(x)

    def _stop_loss(self, x: Array) -> Array:
        above = x < 1 if self._others is None else self._others.sf(x - 1)
        return self.mean * above - x * self._sf(x)

    def _laplace(self, s: Array) -> Array:
        return np.exp(self._log_pgf(-special.expm1(-s)))

    def _sf_transform(self, s: Array) -> Array:
        return ratio(-special.expm1(self._log_pgf(-special.expm1(-s))), s, self.mean)


_MEAN = fields.such_that(lambda mean: 0 < mean <= LARGEST, f"a positive number up to {LARGEST:.0e}")


@attrs.frozen
class Poisson(Counts):
    """A count whose variance is its `mean`.

    Parameters:
        mean: the expected count, above 0.

    The chance of no claim here is `exp(-2)`, and the variance is 2.

    >>> law = rk.Poisson(mean=2)
    >>> np.round([law.cdf(0), law.moment(2) - law.mean**2], 6)
    array([0.135335, 2.      ])
    """

    mean: float = attrs.field(kw_only=True, converter=fields.number, validator=_MEAN)

    def _as_beta(self, n: Array) -> tuple[Array, float, float]:
        """It is the limit of a negative binomial. SciPy's incomplete gamma loses the tails of a mean above 1e5."""
        size = 1e20 * (1 + self.mean**2)
        return n + 1, size, self.mean / size

    def _above(self, n: Array) -> Array:
        return special.betainc(*self._as_beta(n))

    def _at_most(self, n: Array) -> Array:
        return special.betaincc(*self._as_beta(n))

    def _ratio(self, n: Array) -> Array:
        return self.mean / n

    @property
    def _others(self) -> Self:
        return self

    def _log_pgf(self, fall: Array) -> Array:
        return -self.mean * fall

    def _binomial_moment(self, order: int) -> float:
        return math.prod(self.mean / (k + 1) for k in range(order))

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return rng.poisson(self.mean, shape).astype(float)

    @property
    def mgf_abscissa(self) -> float:
        return math.inf


@attrs.frozen
class NegativeBinomial(Counts):
    """A count whose variance is `mean + mean**2 / size`: a Poisson one whose own mean is uncertain.

    Parameters:
        size: the shape of the gamma law of that uncertain mean, above 0. A large one gives nearly a Poisson count.
        mean: the expected count, above 0.

    The chance of no claim here is `(4 / 6) ** 4`, and the variance is 3.

    >>> law = rk.NegativeBinomial(size=4, mean=2)
    >>> np.round([law.cdf(0), law.moment(2) - law.mean**2], 6)
    array([0.197531, 3.      ])
    """

    size: float = attrs.field(kw_only=True, converter=fields.number, validator=fields.positive)
    mean: float = attrs.field(kw_only=True, converter=fields.number, validator=_MEAN)

    def _tails(self, n: Array) -> tuple[Array, Array]:
        """P(N ≤ n) and P(N > n), from whichever of the two shares is small, and so not rounded."""
        if self.size < self.mean:
            given = self.size, n + 1, self.size / (self.size + self.mean)
            return special.betainc(*given), special.betaincc(*given)
        reverse = n + 1, self.size, self.mean / (self.size + self.mean)
        return special.betaincc(*reverse), special.betainc(*reverse)

    def _above(self, n: Array) -> Array:
        return self._tails(n)[1]

    def _at_most(self, n: Array) -> Array:
        return self._tails(n)[0]

    def _ratio(self, n: Array) -> Array:
        return (self.size + n - 1) / n * (self.mean / (self.size + self.mean))

    @cached_property
    def _others(self) -> "NegativeBinomial":
        return NegativeBinomial(size=self.size + 1, mean=self.mean * (1 + 1 / self.size))

    def _log_pgf(self, fall: Array) -> Array:
        return -self.size * log_one_less(-self.mean / self.size * fall)

    def _binomial_moment(self, order: int) -> float:
        return math.prod(self.mean * (1 + k / self.size) / (k + 1) for k in range(order))

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return rng.poisson(rng.gamma(self.size, self.mean / self.size, shape)).astype(float)

    @property
    def mgf_abscissa(self) -> float:
        return math.log1p(self.size / self.mean)


@attrs.frozen
class Binomial(Counts):
    """The number of `size` independent risks that claim, each with the probability `prob`.

    Parameters:
        size: a whole number from 1.
        prob: above 0, and at most 1.

    The chance of no claim here is `0.9 ** 10`, and the mean is 1.

    >>> law = rk.Binomial(size=10, prob=0.1)
    >>> np.round([law.cdf(0), law.mean], 6)
    array([0.348678, 1.      ])
    """

    size: int = attrs.field(kw_only=True, converter=fields.integer, validator=fields.whole(1, LARGEST))
    prob: float = attrs.field(
        kw_only=True, converter=fields.number, validator=fields.such_that(lambda p: 0 < p <= 1, "above 0 and at most 1")
    )

    @classmethod
    def example(cls) -> Self:
        return cls(size=7, prob=0.3)

    def _above(self, n: Array) -> Array:
        return np.where(n < self.size, special.betainc(n + 1, np.maximum(self.size - n, 1), self.prob), 0.0)

    def _at_most(self, n: Array) -> Array:
        return np.where(n < self.size, special.betaincc(n + 1, np.maximum(self.size - n, 1), self.prob), 1.0)

    def _ratio(self, n: Array) -> Array:
        return (self.size - n + 1) * self.prob / (n * (1 - self.prob))

    @cached_property
    def _others(self) -> "Binomial | None":
        return Binomial(size=self.size - 1, prob=self.prob) if self.size > 1 else None

    @property
    def _largest(self) -> float:
        return self.size

    def _log_pgf(self, fall: Array) -> Array:
        return self.size * log_one_less(self.prob * fall)

    def _binomial_moment(self, order: int) -> float:
        return math.prod(max(self.size - k, 0) * self.prob / (k + 1) for k in range(order))

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return rng.binomial(self.size, self.prob, shape).astype(float)

    @property
    def mgf_abscissa(self) -> float:
        return math.inf


def is_count(owner: object, attribute: "attrs.Attribute[rk.Law]", law: object) -> None:
    allowed = "a law on the whole numbers, such as Poisson(mean=3)"
    if not isinstance(law, rk.Law):
        raise fields.reject(owner, attribute.name, law, allowed)
    if isinstance(law, Counts):
        return
    values, masses = law.atoms
    is_listed = len(values) and (law.atom_spacing is not None or abs(masses.sum() - 1) < 1e-12)
    if not is_listed or (values % 1).any():
        raise fields.reject(owner, attribute.name, law, allowed)
    if not 0 < law.mean < math.inf:
        raise fields.reject(owner, attribute.name, law, "a count with a positive, finite mean")
