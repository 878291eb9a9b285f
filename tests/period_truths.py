"""Truth for discrete time that shares no code with ruinkit."""

from collections import defaultdict
from fractions import Fraction

import mpmath as mp


def ruins(periods, u):
    """Every ruin as (period, deficit, probability), in fractions. A period is ({amount: mass}, premium, interest)."""
    alive, found = {Fraction(str(u)): Fraction(1)}, []
    for time, (law, premium, interest) in enumerate(periods, 1):
        after = defaultdict(Fraction)
        for surplus, chance in alive.items():
            held = (surplus + Fraction(str(premium))) * (1 + Fraction(str(interest)))
            for amount, mass in law.items():
                after[held - Fraction(str(amount))] += chance * Fraction(str(mass))
        found += [(time, -surplus, chance) for surplus, chance in after.items() if surplus < 0]
        alive = {surplus: chance for surplus, chance in after.items() if surplus >= 0}
    return found


def exponential(periods, u):
    """ψ for exponential claims, where a period is (rate, premium, interest). It is a sum of exponentials in u."""
    with mp.workdps(60 + 12 * len(periods)):
        terms = []
        for rate, premium, interest in (map(mp.mpf, each) for each in reversed(periods)):
            terms = [(size * rate / (rate - decay), decay) for size, decay in terms]
            terms.append((1 - sum(size for size, _ in terms), rate))
            terms = [
                (size * mp.exp(-decay * (1 + interest) * premium), decay * (1 + interest)) for size, decay in terms
            ]
        return float(sum(size * mp.exp(-decay * u) for size, decay in terms))


def exponential_periods(premium, u, horizon):
    """The probability of ruin in each period, for a mean claim of 1 and no interest."""
    with mp.workdps(40):
        c, u = mp.mpf(premium), mp.mpf(u)
        return [
            (u + c) * (u + n * c) ** (n - 2) / mp.factorial(n - 1) * mp.exp(-u - n * c) for n in range(1, horizon + 1)
        ]


def exponential_for_ever(premium, interest, u, discount=1):
    """`E[discount ** T]` for a mean claim of 1. With interest it is a series in `exp(-(1 + interest) ** k u)`."""
    with mp.workdps(150):
        c, growth, discount = mp.mpf(premium), 1 + mp.mpf(interest), mp.mpf(discount)
        if not interest:
            rest = -mp.lambertw(-c * discount * mp.exp(-c)).real / c
            return float(rest * mp.exp(-(1 - rest) * u))
        size, decay, total, at_zero = discount * mp.exp(-growth * c), growth, 0, 0
        while decay * c < 400 or abs(size) > mp.mpf(10) ** -100:
            total, at_zero = total + size * mp.exp(-decay * u), at_zero + size / (1 - decay)
            size, decay = discount * size / (1 - decay) * mp.exp(-decay * growth * c), decay * growth
        return float(total / (1 + at_zero))


def nested(periods, u, penalty_mean=None):
    """Quadrature, where a period is (sf, pdf, {atom: mass}, breaks, premium, interest). `breaks` bound the density."""
    (sf, pdf, atoms, breaks, premium, interest), later = periods[0], periods[1:]
    held = (mp.mpf(u) + premium) * (1 + mp.mpf(interest))
    total = (penalty_mean or sf)(held)
    if later:
        *_, next_breaks, next_premium, next_interest = later[0]
        turns = [held - each / (1 + mp.mpf(next_interest)) + next_premium for each in next_breaks]
        end = min(held, breaks[-1])
        cuts = sorted({breaks[0], end, *(each for each in [*breaks, *turns] if breaks[0] < each < end)})
        if end > breaks[0]:
            total += mp.quad(lambda x: pdf(x) * nested(later, held - x, penalty_mean), cuts)
        total += sum(mass * nested(later, held - x, penalty_mean) for x, mass in atoms.items() if x <= held)
    return total


def two_exponentials(weight, rate, premium, u, order):
    """A moment of the deficit for ever, at no interest. A claim has the mean 1, or with that weight a lower `rate`."""
    with mp.workdps(60):
        weight, rate, c, gap = mp.mpf(weight), mp.mpf(rate), mp.mpf(premium), mp.mpf(10) ** -40

        def lundberg(r):
            return (((1 - weight) / (1 - r) + weight * rate / (rate - r)) * mp.exp(-r * c) - 1) / r

        def root(low, high):
            for _ in range(190):
                middle = (low + high) / 2
                low, high = (middle, high) if lundberg(middle) < 0 else (low, middle)
            return low

        roots = [root(gap, rate) if lundberg(gap) < 0 else 0, root(rate + gap, 1)]
        rows = mp.matrix([[each / (each - r) for r in roots] for each in (1, rate)])
        sizes = mp.lu_solve(rows, [mp.factorial(order) / each**order for each in (1, rate)])
        return float(sum(size * mp.exp(-r * u) for size, r in zip(sizes, roots, strict=True)))
