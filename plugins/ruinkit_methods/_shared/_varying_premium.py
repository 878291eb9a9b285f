"""Ultimate ruin where the premium p(x) depends on the surplus (Harrison and Resnick 1976; Asmussen and Petersen 1988).

With S the claims' survival function and λ their rate, let g solve the renewal equation with a factor on the left,

    p(x) g(x) = λ S(x) + λ ∫₀ˣ S(x - y) g(y) dy.

Then ψ(u) is the mass of g above u, over 1 plus all its mass. This module says on which range g is needed, and sets up
its equation there. The general solvers solve it.
"""

import math
from functools import cached_property

import attrs
import numpy as np

import ruinkit as rk
from ruinkit.numerics import EPS, TINY, Array, Piecewise, with_found_jumps

from ._premium_scan import SCAN, dips, premium_at, scanned_table

OCTAVES = 500
"""A tail is followed to so many doublings of a typical claim. What lies further out is a geometric series."""
LARGEST = 1e290
GROWTH = 50.0
"""Under a negative loading g first grows. Only its last so many e-folds can show in a probability."""
UNDERFLOW = 630.0
"""So many e-folds below its peak, g is as good as zero."""
RATES = 2.0 ** (np.arange(-200, 33) / 4)
LAGS = 2.0 ** (np.arange(-40, 241) / 4)
"""The grids on which the local decay of g is foreseen, in units of a typical claim. It is needed to a tenth or so."""
STAYS_SHORT = "the premium does not stay clear above the expected claims, however large the surplus"


def has_varying_premium(model: rk.Process) -> bool:
    return not model.is_random_walk and not model.volatility and model.premium_by_surplus(np.zeros(1)) is not None


def share_short(model: rk.Process) -> float:
    """Of some huge surpluses, those at which the premium does not exceed the claims. It is 0 if ruin is certain."""
    largest = min(_size(model.claims) * 2.0**OCTAVES, LARGEST)
    return 0.0 if model.ruin_is_certain else float((_margin(model, largest / 2.0 ** np.arange(32)) <= 0).mean())


def varying_refusal(query: rk.Query) -> str | None:
    if query.quantity != "ruin":
        return "where the premium depends on the surplus, it covers only ultimate ruin"
    return STAYS_SHORT if share_short(query.model) else None


def _margin(model: rk.Process, surplus: Array) -> Array:
    """The premium for each claim, less the mean of a claim that is cut at the surplus. g falls where it is positive."""
    with np.errstate(over="ignore"):
        return premium_at(model, surplus) / model.claim_rate - model.claims.limited_mean(surplus)


def _size(claims: rk.Law) -> float:
    """With no mean, a law's own typical size may be far out in its tail, so take a small one of the positive claims."""
    return claims.mean if claims.mean < math.inf else float(claims.quantile(1 - 0.98 * claims.sf(0.0)))


def _outwards(size: float, start: float, end: float, features: Array) -> Array:
    """Points ever further from `start`, two to an octave, and the `features` of the premium."""
    first = max(size / 1024, 8 * EPS * start)
    steps = first * 2.0 ** (np.arange(2 * math.ceil(math.log2(end) - math.log2(first))) / 2)
    return np.union1d(np.append(start, start + steps), features[features > start])


def _peak(model: rk.Process, x: Array) -> float:
    """The last surplus at which the premium falls short of the claims, or 0. The search starts on the points x."""
    for _ in range(6):  # each time within one step of the last
        short = np.flatnonzero(_margin(model, x) <= 0)
        if not len(short):
            return float(x[0])
        if short[-1] == len(x) - 1:
            raise rk.NotApplicableError(STAYS_SHORT)
        x = np.linspace(x[short[-1]], x[short[-1] + 1], 33)
    return float(x[0])


def _origin(model: rk.Process, peak: float, features: Array) -> float:
    """The surplus below which ruin is certain to rounding, or 0. g grows at the rate θ with `λ Ŝ(θ) = p(x)`."""
    shares = 2.0 ** -(np.arange(8, 400) / 8)
    x = np.union1d(peak * np.append(shares, 1 - shares), features[(features > 0) & (features < peak)])
    per_claim = premium_at(model, x) / model.claim_rate
    if peak < GROWTH * per_claim.min() or per_claim.max() > model.claims.mean:
        return 0.0
    rates = 2.0 ** -np.arange(math.log2(per_claim.min()), math.log2(peak) + 4, 0.5)
    theta = np.interp(per_claim, model.claims.sf_transform(rates), rates, right=0.0)
    to_come = np.cumsum((np.diff(x) * (theta[1:] + theta[:-1]) / 2)[::-1])[::-1]
    return float(x[:-1][to_come > GROWTH].max(initial=0.0))


def _survival(claims: rk.Law, x: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.nan_to_num(claims.sf(x)).clip(0)


def _lundberg_rates(model: rk.Process, size: float, x: Array, margin: Array) -> Array:
    """The adjustment coefficient at each surplus, if the premium stayed as it is there and no claim exceeded it."""
    masses = _survival(model.claims, size * LAGS) * LAGS * size * math.log(LAGS[1] / LAGS[0])
    excess = np.cumsum(np.expm1(np.minimum(np.outer(RATES, LAGS), UNDERFLOW)) * (masses / masses.sum()), axis=1)
    columns = np.minimum(LAGS.searchsorted(x / size), len(LAGS) - 1)
    below = (excess[:, columns] < margin / masses.sum()).sum(0)
    return np.append(0.0, RATES)[below] / size


def _fall(model: rk.Process, size: float, x: Array) -> Array:
    """By how many e-folds the mass of g above each x is less than that above the first, or fewer.

    g falls as many small claims let it, at Lundberg's rate, or as one large claim does, whichever is slower.
    """
    margin = np.maximum(_margin(model, x), EPS * size)
    rates, survival = _lundberg_rates(model, size, x, margin), _survival(model.claims, x)
    by_many = np.diff(x) * (rates[1:] + rates[:-1]) / 2
    is_past_rates = (x > max(4 * x[0], size / RATES[0] / 1024)) & ((margin > 1e-9 * size) | (survival > TINY))
    by_many[is_past_rates[:-1]] = np.inf
    by_one = np.where(survival[1:] > TINY, np.diff(np.log(margin) - np.log(survival + TINY)), np.inf)
    steps = np.minimum(by_many, by_one).clip(max=1e6)
    log_masses = np.log(np.diff(x) / (1 + steps.clip(0))) - np.append(0.0, np.cumsum(steps[:-1]))
    log_tails = np.logaddexp.accumulate(log_masses[::-1])[::-1]
    return log_tails[0] - log_tails


def _with_error(table: Piecewise, factor: float, relative_error: float) -> Piecewise:
    error = table.error + relative_error * np.abs(table.coefficients).sum(0)
    return Piecewise(table.edges, table.coefficients * factor, error * factor)


@attrs.frozen(eq=False)
class Outline:
    """Where g lives, foreseen from the premium and the claims. Its positions are counted from the `origin`."""

    model: rk.Process
    size: float
    """A typical claim."""
    origin: float
    """The equation takes a fall below this surplus for ruin, so that g cannot overflow on its way up."""
    x: Array
    """From the peak of g outwards."""
    fall: Array

    @classmethod
    def of(cls, model: rk.Process, u: float) -> "Outline":
        """For surpluses up to `u`."""
        size = _size(model.claims)
        end = min(max(size * 2.0**OCTAVES, u * 2.0**100), LARGEST)
        features = np.append(np.outer(model.premium_breaks, [1 - 8 * EPS, 1 + 8 * EPS]), dips(model, size))
        peak = _peak(model, _outwards(size, 0.0, end, features))
        x, origin = _outwards(size, peak, end, features), _origin(model, peak, features) if peak else 0.0
        return cls(model, size, origin, x[:-1] - origin, _fall(model, size, x))

    def fall_at(self, x: float) -> float:
        return float(np.interp(x, self.x, self.fall))

    def reach(self, x: float, further: float) -> float:
        """Where the mass of g has fallen by `further` e-folds more than at `x`, or has underflowed."""
        return float(np.interp(min(self.fall_at(x), UNDERFLOW) + further, self.fall, self.x))

    def last_steps(self, end: float) -> Array:
        """Four points up to `end` in a constant ratio, at most an octave or three e-folds apart, for `remainder`."""
        before = float(np.interp(self.fall_at(end) - 3, self.fall, self.x))
        return end * max(min(before / end, 1 - 1e-6), 1 / 2) ** np.arange(3.0, -1, -1)

    @cached_property
    def finest(self) -> float:
        """The scale on which g changes near 0: that of a claim, or the premium between two if that is less."""
        at_origin = float(premium_at(self.model, np.array([self.origin]))[0])
        return min(self.size, at_origin / self.model.claim_rate)

    @cached_property
    def constant_from(self) -> float:
        """The premium does not change beyond this, if it is finite."""
        premium = premium_at(self.model, self.x + self.origin)
        changes = np.flatnonzero(premium != premium[-1])
        first = int(changes.max(initial=-1)) + 1
        return float(self.x[first]) if first < len(self.x) - 1 else math.inf

    def steepest_before(self, x: float) -> float:
        """About the highest rate at which g falls below x."""
        surplus = self.origin + x * np.array([0.5, 1 - 1e-9])
        return float(_lundberg_rates(self.model, self.size, surplus, _margin(self.model, surplus)).max())

    def underflow(self, end: float) -> float:
        """The mass that g can lose below the least float. A power tail has a range long enough to show it."""
        return TINY * max(end, end / self.size, 1.0)

    def origin_error(self, survival: float) -> float:
        """The relative error that the origin leaves in ψ, given the chance of never falling below it from there.

        The surplus comes back from below the origin about as often as 1 over the loading that it lacks there.
        """
        if not self.origin:
            return 0.0
        return survival / (1 - float(premium_at(self.model, np.array([self.origin]))[0]) / self.model.expected_claims)

    def equation(self, upto: float, x: float) -> rk.Equation:
        """That of g on `[0, upto]`, with relative accuracy as far as `x`."""
        model, claims, size = self.model, self.model.claims, self.size
        unit, at_x = premium_at(model, self.origin + np.array([0.0, min(x, upto)]))
        length = size / (16 + 2 * math.log(max(at_x / (model.claim_rate * size), 1)))
        sf = claims.sf_table(upto, length)
        # A loading sets the premium through the mean claim, which may itself be computed.
        of_mean = float(claims.stop_loss_error(0.0)) / claims.mean if claims.mean < math.inf else 0.0
        kernel = _with_error(sf, model.claim_rate / unit, 2 * EPS + of_mean)

        declared, scan = np.asarray(model.premium_breaks, float) - self.origin, size * SCAN - self.origin
        scan = scan[:0] if model.force_of_interest is not None else scan  # a line hides nothing
        factor, steps = scanned_table(lambda x: premium_at(model, self.origin + x) / unit, declared, scan, size, upto)
        jumps = with_found_jumps(claims.breaks, sf)
        return rk.Equation(kernel, (kernel,), upto, size, length, jumps, np.union1d(jumps, steps), 0.0, factor, steps)


def remainder(masses: Array, errors: Array) -> tuple[float, float]:
    """The mass beyond three steps, as a geometric series, and its error. Its ratio may drift on as it did over them."""
    first, second, last = masses.tolist()
    if last <= 4 * errors[-1] + TINY:
        return 0.0, 8 * float(errors[-1]) + TINY
    if not first > second > last:
        return 0.0, math.inf
    ratio, noise = last / second, float((errors / masses).sum())
    rest = last * ratio / (1 - ratio)
    return rest, 2 * rest * (abs(second / first / ratio - 1) / (1 - ratio) + noise) / (1 - ratio)
