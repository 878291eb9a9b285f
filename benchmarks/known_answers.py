"""Seeded random questions whose answers are known from `truths`, in forms that hide ruinkit's closed forms."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import mpmath as mp
import numpy as np
import truths
from random_models import Bare, Draw, markov_additive
from scipy import special, stats

import ruinkit as rk


class Known(NamedTuple):
    name: str
    model: rk.Process
    arguments: dict[str, object]
    source: str
    value: np.ndarray
    error: np.ndarray | float
    """That of the truth itself."""


def _waits(draw: Draw) -> tuple[rk.Law, truths.Transform]:
    """Waits from regular to very bursty, and their transform."""
    shape, sdlog, power, gap = (
        draw.between(0.02, 8),
        draw.between(0.2, 3),
        1 + draw.between(0.1, 3),
        draw.between(3, 3000),
    )

    def lognormal(s: mp.mpf) -> mp.mpf:
        """1 less the transform is integrated, since that is small."""
        return 1 + mp.quad(lambda z: mp.expm1(-s * mp.exp(sdlog * z)) * mp.npdf(z), mp.linspace(-12, 15, 28))

    return draw.one_of(
        (rk.Gamma(shape=shape + 0.001, rate=1), lambda s: (1 + s) ** -(shape + 0.001)),
        (rk.Lognormal(meanlog=0, sdlog=sdlog), lognormal),
        (rk.Pareto(shape=power, scale=1), lambda s: power * mp.exp(s) * mp.expint(mp.mpf(power) + 1, s)),
        (rk.Degenerate(value=1), lambda s: mp.exp(-s)),
        (rk.Uniform(low=0, high=1), lambda s: -mp.expm1(-s) / s),
        (rk.Discrete(values=[1, gap], weights=[0.875, 0.125]), lambda s: (7 * mp.exp(-s) + mp.exp(-gap * s)) / 8),
        (rk.Erlang(shape=3, rate=1), lambda s: (1 + s) ** -3),
    )


def _down_to_small(draw: Draw, psi: Callable[[np.ndarray], np.ndarray], size: float) -> np.ndarray:
    """Values of u from 0 to where an exponentially falling ψ is about 1e-3 to 1e-9."""
    near, far = np.log(psi(np.array([20.0, 40.0]) * size))
    if near == far:  # very bursty waits make it fall too slowly to see
        return _down_to_small(draw, psi, 1e6 * size)
    return 20 * size * draw.rng.uniform(7, 20) / (near - far) * np.append(0, np.sort(draw.rng.random(4)) ** 2)


def any_waits(draw: Draw) -> Known:
    """Mixed exponential claims, whose phases are shown or hidden."""
    unit, (waits, transform) = draw.between(1e-3, 1e6), _waits(draw)
    weights = draw.one_of([1.0], [0.25, 0.75], [1 / 64, 63 / 64], [0.125, 0.375, 0.5])
    rates = np.cumprod([1 / unit, *(draw.between(1.5, 8) for _ in weights[1:])])
    claims = rk.ExponentialMixture(weights=weights, rates=rates)
    premium = (1 + draw.between(0.002, 3)) * claims.mean / waits.mean
    ruin = partial(truths.mixed_exponential_ruin, weights, rates, lambda r: transform(premium * r))
    u, model = (
        _down_to_small(draw, ruin, unit),
        rk.Renewal(draw.one_of(claims, Bare(claims), Bare(claims)), waits=waits, premium=premium),
    )
    return Known("ruin_probability", model, {"u": u}, "closed form", value := np.array(ruin(u)), 1e-15 * value)


def lundberg_bounds(draw: Draw) -> Known:
    """Gamma claims, from ruinkit or from SciPy, under any waits."""
    shape, unit, (waits, transform) = draw.between(0.3, 10) + 0.001, draw.between(1e-3, 1e6), _waits(draw)
    claims = draw.one_of(rk.Gamma(shape=shape, rate=1 / unit), rk.from_scipy(stats.gamma(shape, scale=unit)))
    premium = (1 + draw.between(0.002, 0.3)) * shape * unit / waits.mean
    bounds = partial(truths.gamma_ruin_bounds, shape, 1 / unit, lambda r: transform(premium * r))
    low, high = bounds(u := _down_to_small(draw, lambda u: bounds(u)[1], unit))
    model = rk.Renewal(claims, waits=waits, premium=premium)
    return Known("ruin_probability", model, {"u": u}, "Lundberg's bounds", (low + high) / 2, (high - low) / 2)


def inversion(draw: Draw) -> Known:
    """Gamma, inverse Gaussian and Pareto claims from SciPy, with or without a diffusion."""
    shape, power, sigma = draw.between(0.2, 6), 1 + draw.between(0.2, 5), draw.one_of(0, draw.between(0.1, 3))
    family, transform = draw.one_of(
        (stats.gamma(shape), lambda s: (1 + s) ** -shape),
        (stats.invgauss(shape), lambda s: mp.exp((1 - mp.sqrt(1 + 2 * mp.mpf(shape) ** 2 * s)) / shape)),
        (stats.lomax(power), lambda s: power * mp.exp(s) * mp.expint(mp.mpf(power) + 1, s)),
    )
    mean = 1 / (mp.mpf(power) - 1) if family.dist.name == "lomax" else mp.mpf(shape)
    premium, u = (
        float(mean) * (1 + draw.between(0.01, 1)),
        float(mean) * np.array([draw.between(0.1, 30) for _ in "123"]),
    )
    value = np.array(truths.perturbed_ruin(transform, mean, 1, premium, sigma, u))
    model = rk.Perturbed(rk.from_scipy(family), rate=1, sigma=sigma, premium=premium)
    return Known("ruin_probability", model, {"u": u}, "mpmath", value, 1e-14)


def deficit_moment(draw: Draw) -> Known:
    """From u = 0 it is `λ E[X**(k + 1)] / (c (k + 1))`. SciPy computes some of these tails as 1 - cdf."""
    order, extra = draw.one_of(1, 2, draw.between(0.3, 2.5)), draw.between(0.02, 3)
    k, power = order + 1, order + 1 + extra
    family, moment = draw.one_of(
        (stats.fisk(power), special.gamma(1 + k / power) * special.gamma(1 - k / power)),
        (stats.lomax(power), k * special.beta(k, power - k)),
        (stats.invgamma(power), special.gamma(power - k) / special.gamma(power)),
        (stats.burr(power, 1.5), 1.5 * special.beta(1.5 + k / power, 1 - k / power)),
        (stats.lognorm(extra**0.5), math.exp(k * k * extra / 2)),
    )
    premium = float(family.mean()) * (1 + draw.between(0.02, 2))
    value = np.array([moment / (premium * k), np.nan])  # the second point only stretches the tables
    arguments = {"u": np.array([0, draw.between(0.1, 1e7)]), "order": order}
    model = rk.Classical(rk.from_scipy(family), rate=1, premium=premium)
    return Known("severity_moment", model, arguments, "closed form", value, 1e-15 * power / extra * value)


def _growing(x: np.ndarray, y: np.ndarray, rate: float) -> np.ndarray:
    return np.exp(rate * y)


def growing_penalty(draw: Draw) -> Known:
    """The deficit of exponential claims is exponential, so a penalty of `exp(a y)` divides ψ by `1 - a`."""
    share, premium = 1 - draw.between(0.005, 1), 1 + draw.between(0.05, 2)
    u = draw.between(1, 50) * np.append(0, np.sort(draw.rng.random(3)))
    value = np.exp(-(1 - 1 / premium) * u) / premium / (1 - share)
    model = rk.Classical(draw.one_of(rk.Exponential(rate=1), rk.from_scipy(stats.expon())), rate=1, premium=premium)
    return Known(
        "gerber_shiu", model, {"u": u, "penalty": partial(_growing, rate=share)}, "closed form", value, 1e-14 * value
    )


def exponential_horizon(draw: Draw) -> Known:
    premium, horizon = 1 + draw.one_of(1, 1, -0.3) * draw.between(0.01, 1.5), draw.between(0.05, 300)
    u = min(6 * (1 + horizon) ** 0.5, 60) * np.append(0, np.sort(draw.rng.random(2)))
    value = np.array(truths.exponential_finite_ruin(1 / mp.mpf(premium), u, mp.mpf(premium) * horizon))
    claims = draw.one_of(Bare(rk.Exponential(rate=1)), rk.from_scipy(stats.expon()))
    model = rk.Classical(claims, rate=1, premium=premium)
    return Known("ruin_probability", model, {"u": u, "horizon": horizon}, "mpmath", value, 1e-15)


def _sums_insured(draw: Draw, count: int) -> tuple[list[int], np.ndarray, rk.Law]:
    """Amounts in cents, some of them round or nearly so, their weights, and their law."""
    base = draw.one_of(10**4, 10**5, 10**6)
    cents = sorted(
        {draw.one_of(base * k, base * k + 1, int(base * k * draw.between(1, 9))) for k in range(1, count + 1)}
    )
    weights = draw.weights(len(cents)) ** 2
    weights /= weights.sum()
    return cents, weights, rk.Discrete(values=np.array(cents) / 100, weights=weights)


def total_in_cents(draw: Draw) -> Known:
    (cents, weights, claims), count = _sums_insured(draw, draw.one_of(2, 3)), draw.between(0.3, 3000)
    x = count * claims.mean + math.sqrt(count * claims.moment(2)) * draw.rng.normal(size=4)
    x = (100 * np.abs(x)).astype(int) // (rounding := draw.one_of(1, 10**4)) * rounding
    value = truths.total_of_amounts(cents, count * weights, x)
    # Many more amounts, too unlikely to matter, keep ruinkit from enumerating.
    many = rk.Empirical(claims.mean * draw.rng.random(50))
    claims = draw.one_of(claims, rk.Mixture([claims, many], weights=[1 - 1e-15, 1e-15]))
    model = rk.Classical(claims, rate=count, loading=0.1)
    return Known("aggregate_cdf", model, {"x": x / 100, "horizon": 1.0}, "enumeration", value, 1e-14 * (10 + count))


def horizon_in_cents(draw: Draw) -> Known:
    """One or two sums insured under Poisson or Erlang waits. Some u lie on a kink of ψ, or next to one."""
    (cents, weights, claims), phases = _sums_insured(draw, draw.one_of(1, 2)), draw.one_of(1, 1, 2, 3, 10)
    premium, horizon = claims.mean * (1 + draw.between(0.02, 1)), draw.one_of(1.0, draw.between(0.3, 8))
    earned = Fraction(premium) * Fraction(horizon) * 100
    kink = max(round(sum(cents) * math.ceil(earned / sum(cents)) - earned), 0)
    u = np.array([0, cents[-1], kink, round(cents[-1] * draw.between(0.05, 3))])
    value = [
        truths.finite_ruin_of_amounts(cents, weights, phases, phases / premium / 100, Fraction(int(x)), earned)
        for x in u
    ]
    process = partial(rk.ErlangRenewal, shape=phases) if phases > 1 else rk.Classical
    model = process(claims, rate=phases, premium=premium)
    return Known("ruin_probability", model, {"u": u / 100, "horizon": horizon}, "enumeration", np.array(value), 1e-13)


def exponential_interest(draw: Draw) -> Known:
    """From one claim to a book of 50,000 for each unit of time, with the phase of the claims shown or hidden."""
    unit, rate, interest = draw.between(1e-6, 1e9), draw.between(0.01, 5e4), draw.between(0.003, 0.2)
    premium = rate * (1 + draw.one_of(0, draw.between(1e-3, 3), -draw.between(1e-3, 0.9)))
    spread = min(math.sqrt(rate / interest) + 1, premium / (premium - rate) if premium > rate else math.inf)
    u = (max(rate - premium, 0) / interest + spread * draw.between(1, 30)) * np.append(0, draw.rng.random(4) ** 0.3)
    claims = rk.Exponential(rate=1 / unit)
    model = rk.WithInterest(draw.one_of(claims, Bare(claims)), rate=rate, premium=premium * unit, interest=interest)
    value = np.array(truths.segerdahl(rate, premium, interest, u))
    return Known("ruin_probability", model, {"u": u * unit}, "closed form", value, 1e-16 * value)


def amounts_with_interest(draw: Draw) -> Known:
    """ψ(0) for a few amounts, or for too many for collocation. The second point only stretches the grids."""
    amounts = draw.between(1e-3, 1e6) * draw.rng.lognormal(0, draw.between(0.1, 2), draw.one_of(1, 3, 25))
    rate, interest, claims = draw.between(0.1, 5e3), draw.between(0.01, 0.2), rk.Empirical(amounts)
    premium = rate * claims.mean * (1 + draw.one_of(1, 1, -1) * draw.between(0.01, 1) * math.sqrt(interest / rate))
    exponent = truths.exponent_of_amounts(amounts, [1 / mp.mpf(len(amounts))] * len(amounts))
    value = np.array([truths.sundt_teugels(exponent, rate, premium := abs(premium), interest), np.nan])
    model = rk.WithInterest(claims, rate=rate, premium=premium, interest=interest)
    return Known(
        "ruin_probability", model, {"u": np.array([0, claims.mean * draw.between(1, 100)])}, "mpmath", value, 1e-15
    )


def exponential_dividends(draw: Draw) -> Known:
    premium, level = 1 + draw.between(0.01, 3), draw.between(0.01, 300)
    paid = (premium - 1) * draw.one_of(draw.between(0.01, 0.9), 1 - draw.between(1e-4, 0.5))
    u = np.append([0, level], (level + draw.between(1, 100)) * draw.rng.random(3))
    model = rk.WithDividends(rk.Exponential(rate=1), rate=1, premium=premium, level=level, dividend_rate=paid)
    value = np.array(truths.step_premium_ruin([level], [premium, premium - mp.mpf(paid)], u))
    return Known("ruin_probability", model, {"u": u}, "closed form", value, 1e-16 * value)


def phases_of(model: rk.Process) -> tuple[truths.Phases, np.ndarray]:
    """A model with phase-type claims as `truths` takes it, and the law of its first phase."""
    if isinstance(model, rk.MarkovModulated):
        claims = [[each.tolist() for each in law.phase_type] for law in model.laws]
        count, first = len(claims), model.stationary if model.initial is None else model.initial
        return truths.Phases(
            model.generator, np.diag(model.rates).tolist(), np.eye(count).tolist(), claims, model.premium
        ), first
    (first, waiting), claims = model.waits.phase_type, [[each.tolist() for each in model.claims.phase_type]]
    ends = -waiting.sum(1, keepdims=True)
    return truths.Phases(
        (waiting + ends * first).tolist(), ends.tolist(), [first.tolist()], claims, model.premium, model.sigma
    ), first


def true_ruin(model: rk.Process, u: object, **options: object) -> np.ndarray:
    """For a model that `phases_of` takes, with the options of `Phases.ruin`."""
    phases, first = phases_of(model)
    return np.array(phases.ruin(first, u, **options))


def markov_phases(draw: Draw) -> Known:
    def law(unit: float) -> rk.Law:
        mixture = rk.ExponentialMixture(weights=[0.25, 0.75], rates=[1 / unit, draw.between(1.5, 100) / unit])
        return draw.one_of(rk.Exponential(rate=1 / unit), rk.Erlang(shape=3, rate=1 / unit), mixture)

    model, arguments = markov_additive(draw, law, 2 + (draw.rng.random() < 0.4))
    value = true_ruin(model, **arguments)
    # The truth takes the premium as rounded, and the model takes the loading.
    doubt = 1e-15 * np.abs(value) * (1 + np.abs(np.log(np.abs(value) + 1e-300))) * (1 + 1 / abs(model.loading)) + 1e-80
    return Known("ruin_probability", draw.one_of(model, model.with_claims(Bare)), arguments, "mpmath", value, doubt)


KINDS = (
    *(any_waits, any_waits, lundberg_bounds, inversion, deficit_moment, growing_penalty),
    *(exponential_horizon, total_in_cents, horizon_in_cents, horizon_in_cents),
    *(exponential_interest, amounts_with_interest, exponential_dividends, markov_phases, markov_phases),
)


def known_answer(seed: int) -> Known:
    draw = Draw(seed)
    return draw.one_of(*KINDS)(draw)
