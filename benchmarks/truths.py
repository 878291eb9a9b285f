"""True values that share no code with ruinkit: closed forms, Lundberg's bounds, enumeration and mpmath."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise, product
from typing import NamedTuple

import mpmath as mp
import numpy as np
from scipy import sparse, stats

Transform = Callable[[mp.mpf], mp.mpf]
"""A Laplace transform, in mpmath's numbers."""
DIGITS = 30


def _root(function: Transform, low: mp.mpf, high: mp.mpf) -> mp.mpf:
    """Of a function that is negative just right of `low`, and positive just left of `high`."""
    while function(low + (high - low) / 16) > 0:
        high = low + (high - low) / 16
    left, right = low + (high - low) / 16, high - (high - low) / 2
    while function(right) < 0:
        left, right = right, high - (high - right) / 16
        if right == high:
            return high
    return mp.findroot(function, (left, right), solver="illinois", tol=1e-50, maxsteps=150, verify=False)


@mp.workdps(DIGITS)
def mixed_exponential_ruin(weights: Sequence[float], rates: Sequence[float], gains: Transform, u: np.ndarray) -> list:
    """ψ(u) for any waits, where `gains` is the transform of a wait's premium. A root lies below each rising rate."""
    rates = [mp.mpf(rate) for rate in rates]

    def lundberg(r: mp.mpf) -> mp.mpf:
        return (gains(r) * (1 + r * mp.fsum(w / (b - r) for w, b in zip(weights, rates, strict=True))) - 1) / r

    roots = [_root(lundberg, low, high) for low, high in pairwise([mp.mpf(0), *rates])]
    factors = [mp.fprod(1 - r / b for b in rates) * mp.fprod(s / (s - r) for s in roots if s != r) for r in roots]
    return [float(mp.fsum(c * mp.exp(-r * x) for c, r in zip(factors, roots, strict=True))) for x in u]


@mp.workdps(DIGITS)
def gamma_ruin_bounds(shape: float, rate: float, gains: Transform, u: np.ndarray) -> np.ndarray:
    """Lundberg's two bounds on ψ(u) for any waits.

    They are `exp(-R u)` over the extremes of `E[exp(R (X - x)) | X > x]`, which for a gamma law lie at 0 and infinity.
    """
    r = _root(lambda r: (gains(r) * (1 - r / rate) ** -shape - 1) / r, mp.mpf(0), mp.mpf(rate))
    ends = sorted([(1 - r / rate) ** shape, 1 - r / rate])
    return np.array([[float(end * mp.exp(-r * x)) for x in u] for end in ends])


@mp.workdps(DIGITS)
def perturbed_ruin(claims: Transform, mean: float, rate: float, premium: float, sigma: float, u: np.ndarray) -> list:
    """ψ(u) for Poisson claims and positive u, by de Hoog's inversion of the Pollaczek-Khinchine formula."""

    def transform(s: mp.mpc) -> mp.mpc:
        return 1 / s - (premium - rate * mp.mpf(mean)) / (
            mp.mpf(sigma) ** 2 / 2 * s * s + premium * s - rate * (1 - claims(s))
        )

    return [float(mp.invertlaplace(transform, x, method="dehoog")) for x in u]


@mp.workdps(DIGITS)
def exponential_finite_ruin(claims_per_premium: float, u: np.ndarray, earned: float) -> list:
    """ψ(u, t) for Poisson claims of mean 1, where `earned` is the premium by t. The integral is over half a circle."""
    rate = mp.mpf(claims_per_premium)
    root = mp.sqrt(rate)

    def finite(x: float) -> float:
        def integrand(angle: mp.mpf) -> mp.mpf:
            gap, turn = 1 + rate - 2 * root * mp.cos(angle), x * root * mp.sin(angle)
            return (
                rate
                * mp.exp(-earned * gap + x * (root * mp.cos(angle) - 1))
                * (mp.cos(turn) - mp.cos(turn + 2 * angle))
                / gap
            )

        ultimate = rate * mp.exp(-(1 - rate) * x) if rate < 1 else 1
        return float(
            ultimate - mp.quad(integrand, [0, *mp.pi * mp.matrix([2.0**-k for k in range(10, -1, -1)])]) / mp.pi
        )

    return [finite(x) for x in u]


def total_of_amounts(cents: Sequence[int], means: Sequence[float], x_in_cents: np.ndarray) -> np.ndarray:
    """The distribution of a Poisson total of a few whole amounts, by summing over the counts of all but the last."""
    totals, chances = np.zeros(1, np.int64), np.ones(1)
    for amount, mean in zip(cents[:-1], means[:-1], strict=True):
        counts = np.arange(max(int(mean - 9 * mean**0.5 - 20), 0), int(mean + 9 * mean**0.5 + 20))
        weights = stats.poisson.pmf(counts, mean)
        totals, chances = (
            np.add.outer(totals, amount * counts).ravel(),
            np.outer(chances, weights / weights.sum()).ravel(),
        )
    return np.array([chances @ stats.poisson.cdf((x - totals) // cents[-1], means[-1]) for x in x_in_cents])


def finite_ruin_of_amounts(
    cents: Sequence[int], weights: Sequence[float], phases: int, phase_rate: float, u: Fraction, earned: Fraction
) -> float:
    """ψ(u, t) for a few whole amounts and Erlang waits, by following the chance of each total and phase.

    Time is the premium earned. The same totals are safe until the surplus passes another.
    """
    totals = {0}
    for amount in cents:
        totals = {total + k * amount for total in totals for k in range(int((u + earned - total) // amount) + 1)}
    place = {total: index for index, total in enumerate(sorted(totals))}
    moves = [(place[t + a], place[t], w) for t in place for a, w in zip(cents, weights, strict=True) if t + a in place]
    to, source, chance = zip(*moves, strict=True) if moves else ((), (), ())
    claim = sparse.csr_array((chance, (to, source)), shape=(len(place), len(place)))
    state = np.zeros((len(place), phases))
    state[0, 0] = 1
    for start, end in pairwise([0, *(total - u for total in place if 0 < total - u < earned), earned]):
        safe, mean = sum(total <= u + start for total in place), phase_rate * float(end - start)
        term, state = state, np.zeros_like(state)
        for weight in stats.poisson.pmf(np.arange(int(mean + 10 * math.sqrt(mean) + 14)), mean):
            state += weight * term
            term = np.column_stack([claim @ term[:, -1], term[:, :-1]])
            term[safe:] = 0
    return 1 - float(state.sum())


def segerdahl(rate: float, premium: float, interest: float, u: Sequence[float]) -> list[float]:
    """ψ with interest, for exponential claims of mean 1. mpmath's own incomplete gamma fails for a large book."""
    with mp.workdps(30):
        a, z = mp.mpf(rate) / interest, mp.mpf(premium) / interest

        def upper(shape: mp.mpf, x: mp.mpf) -> mp.mpf:
            top = max(x, shape)
            width = min(mp.sqrt(top) + 1, top / (x - shape) if x > shape else mp.inf)
            cuts = sorted({x, *(max(x, top + width * k) for k in (-30, -10, -3, 0, 3, 10, 30, 120))})
            cuts = sorted({*cuts, *(x * 8**k for k in range(20) if x * 8**k < 1)})
            height = (shape - 1) * mp.log(top) - top
            return mp.quad(lambda t: mp.exp((shape - 1) * mp.log(t) - t - height), cuts) * mp.exp(height)

        whole = upper(a + 1, z)
        return [float(a * upper(a, z + each) / whole) for each in u]


def sundt_teugels(exponent: Transform, rate: float, premium: float, interest: float) -> float:
    """ψ(0) with interest (Sundt and Teugels 1995). `exponent(s)` is `∫ S(x) (1 - exp(-s x)) / x dx`."""
    with mp.workdps(22):

        def integrand(y: mp.mpf) -> mp.mpf:
            return mp.exp(rate / mp.mpf(interest) * exponent(interest * y / premium) - y)

        cuts = [0, *(mp.mpf(2) ** k for k in range(-2, 40))]
        last = next(i for i, y in enumerate(cuts) if integrand(y) < 1e-25)
        return float(1 - 1 / mp.quad(integrand, cuts[: last + 1]))


def exponent_of_amounts(amounts: Sequence[float], weights: Sequence[float]) -> Transform:
    """For `sundt_teugels`: each amount adds the entire exponential integral."""

    def entire(x: mp.mpf) -> mp.mpf:
        return x * mp.hyp2f2(1, 1, 2, 2, -x) if x < 1 else mp.e1(x) + mp.log(x) + mp.euler

    return lambda s: mp.fsum(weight * entire(s * amount) for amount, weight in zip(amounts, weights, strict=True))


def step_premium_ruin(levels: Sequence[float], premiums: Sequence[float], u: Sequence[float]) -> list[float]:
    """For Exp(1) claims at the rate 1, and a premium that changes at each of the `levels`.

    Differentiating the renewal equation gives `p g = exp(∫ (1 / p - 1))`, an exponential on each stretch.
    """
    with mp.workdps(40):

        def mass_above(x: float) -> mp.mpf:
            total, height = mp.mpf(0), mp.mpf(1)
            for low, high, premium in zip([0, *levels], [*levels, mp.inf], map(mp.mpf, premiums), strict=True):
                decay, low = 1 - 1 / premium, mp.mpf(low)
                if x < high:
                    near, far = max(x - low, 0), high - low
                    part = (mp.exp(-decay * near) - mp.exp(-decay * far)) / decay if decay else far - near
                    total += height * part / premium
                height *= mp.exp(-decay * (high - low))
            return total

        return [float(mass_above(each) / (1 + mass_above(0))) for each in u]


class Phases(NamedTuple):
    """A surplus whose claims depend on a chain. Each kind of claim has rates by phase, a next phase, and a law."""

    generator: Sequence[Sequence[float]]
    rates: Sequence[Sequence[float]]
    restart: Sequence[Sequence[float]]
    claims: Sequence[tuple[Sequence[float], Sequence[Sequence[float]]]]
    """The initial vector and generator of each."""
    premium: float
    sigma: float = 0.0

    def system(self, delta: complex) -> mp.matrix:
        """`E[exp(-δT)]` by phase, its mean over the rest of a claim in each phase, and its slope solve `y' = A y`."""
        count, sizes = len(self.generator), [len(initial) for initial, _ in self.claims]
        inner = count + sum(sizes)
        whole, equation = mp.zeros(inner + count * bool(self.sigma)), mp.zeros(count, inner)
        for i, k in product(range(count), repeat=2):
            by_claims = mp.fdot(self.rates[i], [each[k] for each in self.restart])
            leaving = mp.fsum(self.generator[i][j] for j in range(count) if j != i)
            equation[i, k] = (-leaving - delta if i == k else self.generator[i][k]) - by_claims
        for kind, (initial, generator) in enumerate(self.claims):
            for p, row in enumerate(generator, first := count + sum(sizes[:kind])):
                for q, rate in enumerate(row, first):
                    whole[p, q] = rate
                whole[p, p] *= 1 + mp.mpf(10) ** -40 * p  # which parts repeated roots
                for i in range(count):
                    whole[p, i] = -mp.fsum(whole[p, count:inner]) * self.restart[kind][i] / mp.fsum(self.restart[kind])
                    equation[i, p] = mp.mpf(self.rates[i][kind]) * initial[p - first] / mp.fsum(initial)
        if not self.sigma:
            whole[:count, :] = -equation / self.premium
            return whole
        half_variance = mp.mpf(self.sigma) ** 2 / 2
        whole[inner:, :inner] = -equation / half_variance
        for i in range(count):
            whole[i, inner + i], whole[inner + i, inner + i] = 1, -self.premium / half_variance
        return whole

    def ruin(self, first: Sequence[float], u: Sequence[float], cause: str | None = None, delta: complex = 0) -> list:
        """From the phase law `first`. It is the mix of the falling solutions that has the right values at 0."""
        with mp.workdps(120):
            count, (rates, vectors) = len(self.generator), mp.eig(self.system(delta))
            known = range(0 if self.sigma else count, len(rates) - count * bool(self.sigma))
            falling = sorted(range(len(rates)), key=lambda k: rates[k].real)[: len(known)]
            at_zero = [cause != ("claim" if row < count else "oscillation") for row in known]
            mix = mp.lu_solve([[vectors[row, k] for k in falling] for row in known], list(map(int, at_zero)))
            weights = [mix[j] * mp.fdot(first, vectors[:count, k]) / mp.fsum(first) for j, k in enumerate(falling)]
            found = [mp.fdot(weights, [mp.exp(rates[k] * each) for k in falling]) for each in u]
            return [each if isinstance(delta, mp.mpc) else float(each.real) for each in found]

    def finite_ruin(
        self, first: Sequence[float], u: Sequence[float], t: float, cause: str | None = None
    ) -> list[float]:
        """To about 1e-12, by Abate and Whitt's Euler sum."""
        with mp.workdps(30):
            nodes = [mp.mpc(14, k * mp.pi) / t for k in range(40)]
            terms = np.array([[(each / delta).real for each in self.ruin(first, u, cause, delta)] for delta in nodes])
            sums = np.cumsum(terms.T * (-1) ** np.arange(40), axis=1) - terms[0][:, None] / 2
            return [
                float(mp.fdot(row[-16:], [math.comb(15, k) for k in range(16)]) * mp.exp(14) / t / 2**15)
                for row in sums
            ]
