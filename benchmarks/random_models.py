"""Seeded random models and questions, across the laws, processes, quantities, units and loadings."""

from collections.abc import Callable
from functools import partial

import attrs
import numpy as np

import ruinkit as rk

SHAPED = (rk.Loglogistic, rk.Paralogistic, rk.InverseParalogistic, rk.InverseGamma, rk.InverseWeibull)
SHARE = 9
"""One seed in so many goes to a premium that varies, and one to a Markov additive surplus."""
TIMED = ("finite", "ruin_time_pdf", "aggregate_cdf")
AT_RUIN = (
    *("severity_cdf", "severity_pdf", "severity_moment", "prior_surplus_cdf", "joint_cdf"),
    *("ruin_time_transform", "gerber_shiu"),
)


@attrs.frozen
class Bare(rk.Law):
    """A law as a user would write it, with nothing but `sf`."""

    law: rk.Law

    def sf(self, x: np.ndarray) -> np.ndarray:
        return self.law.sf(x)


def capped_deficit(x: np.ndarray, y: np.ndarray, size: float) -> np.ndarray:
    return np.minimum(y / size, 1) * (x < 2 * size)


def faded_claim(x: np.ndarray, y: np.ndarray, size: float) -> np.ndarray:
    return np.exp(-(x + y) / size)


class Draw:
    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)

    def between(self, low: float, high: float) -> float:
        """Uniform in the logarithm, to three digits."""
        return float(f"{np.exp(self.rng.uniform(np.log(low), np.log(high))):.3g}")

    def one_of(self, *choices: object) -> object:
        return choices[self.rng.integers(len(choices))]

    def weights(self, count: int) -> np.ndarray:
        parts = self.rng.integers(1, 20, count)
        return parts / parts.sum()

    def phase_type(self, unit: float) -> rk.Law:
        size, ratio = int(self.rng.integers(2, 5)), self.between(1.05, 10)
        moves = self.rng.random((size, size)) * (self.rng.random((size, size)) < 0.6) * (1 - np.eye(size))
        return self.one_of(
            lambda: rk.Exponential(rate=1 / unit),
            lambda: rk.Erlang(shape=int(self.between(2, 20)), rate=1 / unit),
            lambda: rk.ExponentialMixture(
                weights=self.weights(size), rates=[self.between(0.02, 50) / unit for _ in moves]
            ),
            lambda: rk.ExponentialMixture(
                weights=[ratio / (ratio - 1), 1 / (1 - ratio)], rates=[1 / unit, ratio / unit]
            ),
            lambda: rk.PhaseType(
                initial=self.weights(size),
                generator=(moves - np.diag(moves.sum(1) + self.rng.random(size) + 0.01)) / unit,
            ),
        )()

    def smooth(self, unit: float) -> rk.Law:
        power, bend, other = 1 + self.between(0.1, 8), self.between(0.5, 5), self.between(0.4, 4)
        return self.one_of(
            lambda: rk.Gamma(shape=self.between(0.05, 100), rate=1 / unit),
            lambda: rk.Pareto(shape=power, scale=unit),
            lambda: rk.Lognormal(meanlog=round(float(np.log(unit)), 2), sdlog=self.between(0.1, 2.5)),
            lambda: rk.Weibull(shape=self.between(0.3, 6), scale=unit),
            lambda: rk.InverseGaussian(mean=unit, shape=unit * self.between(0.05, 30)),
            lambda: rk.Burr(shape1=power / bend, shape2=bend, scale=unit),
            lambda: rk.TransformedBeta(shape1=power / bend, shape2=bend, shape3=other, scale=unit),
            lambda: rk.GeneralisedPareto(shape1=power, shape2=other, scale=unit),
            lambda: rk.InverseBurr(shape1=other, shape2=power, scale=unit),
            lambda: rk.TransformedGamma(shape1=other, shape2=bend, scale=unit),
            lambda: rk.InverseTransformedGamma(shape1=power / bend, shape2=bend, scale=unit),
            lambda: self.one_of(*SHAPED)(shape=power, scale=unit),
            lambda: rk.ExtremeValuePareto(shape=1 / power, scale=unit),
        )()

    def kinked(self, unit: float, law: rk.Law | None = None) -> rk.Law:
        law, count = law or self.smooth(unit), int(self.rng.integers(1, 4))
        amount = float(law.quantile(self.rng.uniform(0.1, 0.9)))
        return self.one_of(
            lambda: rk.SingleParameterPareto(shape=1 + self.between(0.2, 8), minimum=unit),
            lambda: rk.Scaled(rk.Loggamma(shapelog=self.between(1, 4), ratelog=self.between(2, 8)), factor=unit),
            lambda: rk.Uniform(low=self.one_of(0, unit), high=unit * (1 + self.between(0.3, 5))),
            lambda: rk.Degenerate(value=unit),
            lambda: rk.Discrete(values=unit * self.rng.integers(1, 9, count), weights=self.weights(count)),
            lambda: rk.Empirical(unit * self.rng.lognormal(0, 1, int(self.between(30, 500)))),
            lambda: rk.Limited(law, limit=amount * self.between(1, 30)),
            lambda: rk.LeftTruncated(law, threshold=amount),
            lambda: rk.Shifted(law, shift=amount),
            lambda: rk.Deductible(
                law, deductible=amount, franchise=self.one_of(False, True), per_loss=self.one_of(False, True)
            ),
            lambda: rk.Layer(
                law, attachment=amount, limit=amount * self.between(0.3, 10), per_loss=self.one_of(False, True)
            ),
            lambda: rk.Spliced(law, rk.Pareto(shape=1 + self.between(0.3, 4), scale=amount), threshold=amount),
            lambda: rk.Mixture([law, rk.Degenerate(value=amount)], weights=self.weights(2)),
        )()

    def unusual(self, unit: float) -> rk.Law:
        """A law with only `sf`, or building blocks on building blocks."""
        shifted = rk.Shifted(self.smooth(unit), shift=unit * self.between(0.01, 3))
        mixed = rk.Mixture([self.smooth(unit), self.phase_type(unit * self.between(0.1, 10))], weights=self.weights(2))
        return self.one_of(
            lambda: Bare(self.smooth(unit)),
            lambda: Bare(self.one_of(shifted, mixed)),
            lambda: rk.Scaled(self.kinked(unit, self.one_of(shifted, mixed)), factor=self.between(0.1, 10)),
            lambda: mixed,
        )()

    def without_mean(self, unit: float) -> rk.Law:
        power = self.between(0.4, 1)
        return self.one_of(
            rk.Pareto(shape=power, scale=unit),
            rk.InverseGamma(shape=power, scale=unit),
            rk.InversePareto(shape=self.between(0.5, 4), scale=unit),
            rk.SingleParameterPareto(shape=power, minimum=unit),
        )

    def general_waits(self, unit: float) -> rk.Law:
        return self.one_of(
            rk.Degenerate(value=unit),
            rk.Gamma(shape=self.between(0.3, 5), rate=1 / unit),
            rk.Scaled(rk.Lognormal(meanlog=0, sdlog=self.between(0.2, 1.2)), factor=unit),
            rk.Uniform(low=0, high=unit),
        )

    def model(self, name: str) -> tuple[rk.Process, float]:
        """A model that can be asked for this quantity, and the size of its claims."""
        unit, rate, chance = self.between(1e-6, 1e9), self.between(0.01, 1e4), self.rng.random()
        if name != "ruin_probability" and chance < 0.05:
            claims, size = self.without_mean(unit), unit
            price = {"premium": unit * rate * self.between(0.5, 30)}
        else:
            claims = self.one_of(*[self.phase_type, self.smooth, self.smooth, self.kinked] * 2, self.unusual)(unit)
            loading = self.between(1e-5, 1e3) if chance > 0.8 else self.between(0.001, 5)
            loses = name != "ruin_probability" and chance < 0.2
            size, price = claims.mean, {"loading": -self.between(0.01, 0.7) if loses else loading}
        sigma = self.between(0.01, 10) * size * rate**0.5
        builders = [lambda: rk.Classical(claims, rate=rate, **price)] * 2
        if name != "aggregate_cdf":
            builders += [
                lambda: rk.Perturbed(claims, rate=rate, sigma=sigma, **price),
                lambda: rk.ErlangRenewal(claims, shape=int(self.between(2, 12)), rate=rate, **price),
            ]
        if name != "aggregate_cdf":
            builders += [lambda: rk.Renewal(claims, waits=self.phase_type(1 / rate), **price)]
        if name == "ruin_probability" and (claims.phase_type is not None or self.rng.random() < 0.3):
            # Other claims than phase-type need waits whose phases are hidden, for a second method to apply.
            waits = self.general_waits(1 / rate) if claims.phase_type is not None else Bare(self.phase_type(1 / rate))
            builders += [lambda: rk.Renewal(claims, waits=waits, **price)] * 2
        return self.one_of(*builders)(), size


def varying_premium(draw: Draw) -> tuple[rk.Process, np.ndarray]:
    """A model with interest or dividends, and surpluses across the range in which ψ falls."""
    unit, rate, interest = draw.between(1e-6, 1e9), draw.between(0.01, 1e4), draw.between(0.005, 0.2)
    shares = np.append(0, np.sort(draw.rng.random(5)) ** 2)
    if draw.rng.random() < 0.1:
        premium = unit * rate * draw.between(0.5, 30)
        model = rk.WithInterest(draw.without_mean(unit), rate=rate, interest=interest, premium=premium)
        return model, unit * (1 + rate / interest) * draw.between(10, 1e6) * shares
    claims = draw.one_of(*[draw.phase_type, draw.smooth, draw.smooth, draw.kinked] * 2, draw.unusual)(unit)
    if draw.rng.random() < 0.4:
        loading, level = draw.between(0.01, 5), claims.mean * draw.between(0.01, 300)
        paid = rate * claims.mean * loading * draw.one_of(draw.between(0.01, 0.9), 1 - draw.between(1e-3, 0.5))
        model = rk.WithDividends(claims, rate=rate, level=level, dividend_rate=paid, loading=loading)
        return model, claims.mean * draw.between(1, 3000) * shares
    loading = draw.one_of(0, draw.between(1e-3, 5), draw.between(1e-3, 5), -draw.between(0.01, 0.7))
    reach = 2 * max(-loading, 0) * rate / interest + draw.between(1, 30) * (1 + rate / interest) ** 0.5
    return rk.WithInterest(claims, rate=rate, interest=interest, loading=loading), claims.mean * reach * shares


def chain(draw: Draw, count: int) -> np.ndarray:
    """An irreducible generator: a cycle with some shortcuts, at one pace or at very different ones."""
    moves = (np.roll(np.eye(count), 1, 1) + (draw.rng.random((count, count)) < 0.4)) * (1 - np.eye(count))
    spread = draw.one_of(1.001, 3, 3, 300)
    moves *= [[draw.between(1 / spread, spread) for _ in moves] for _ in moves]
    moves *= draw.one_of(draw.between(0.01, 10), draw.between(1e-7, 1e6))
    return moves - np.diag(moves.sum(1))


def markov_additive(draw: Draw, law: Callable[[float], rk.Law], most: int) -> tuple[rk.Process, dict[str, object]]:
    """Claims in regimes, or phase-type waits with a diffusion, and the arguments of a probability of ruin."""
    unit, rate, count = draw.between(1e-6, 1e9), draw.between(0.01, 1e4), int(draw.between(2, most + 1))
    loading = draw.one_of(draw.between(0.01, 2), draw.between(0.01, 2), draw.between(1e-4, 100))
    shares = np.append(0, np.sort(draw.rng.random(4)) ** 3)
    if draw.rng.random() < 0.55:
        laws = [law(unit * draw.between(0.3, 3)) for _ in range(count)]
        rates = [
            rate * draw.one_of(1, draw.between(0.1, 10), draw.between(0.1, 10), 0 if i else 1) for i in range(count)
        ]
        model = rk.MarkovModulated(
            draw.one_of(laws, laws, laws[:1] * count),
            rates=rates,
            generator=rate * chain(draw, count),
            initial=draw.one_of(None, np.eye(count)[draw.rng.integers(count)]),
            loading=loading,
        )
        return model, {"u": model.claims.mean * draw.between(1, 3000) * shares}
    claims, cause = law(unit), draw.one_of(None, "claim", "oscillation")
    waits = draw.one_of(rk.Erlang(shape=int(draw.between(1, 4 * most)), rate=rate), draw.phase_type(1 / rate))
    waits = (
        waits if waits.phase_type[0].min() >= 0 and len(waits.phase_type[0]) <= 4 * most else rk.Exponential(rate=rate)
    )
    sigma = draw.one_of(draw.between(0.1, 3), draw.between(1e-4, 30)) * claims.mean / waits.mean**0.5
    loading = draw.one_of(loading, loading, -draw.between(0.01, 0.7)) if cause else loading
    model = rk.Renewal(claims, waits=waits, sigma=sigma, loading=loading)
    return model, {"u": claims.mean * draw.between(1, 1000) * shares, "cause": cause}


def question(seed: int) -> tuple[str, rk.Process, dict[str, object]]:
    """The name of an entry function, a model, and the function's other arguments."""
    draw = Draw(seed)
    if seed % SHARE == 4:
        model, u = varying_premium(draw)
        return "ruin_probability", model, {"u": u}
    if seed % SHARE == 7:
        model, arguments = markov_additive(
            draw, lambda unit: draw.one_of(draw.smooth, draw.smooth, draw.kinked)(unit), 5
        )
        return "ruin_probability", model, arguments
    name = draw.one_of(*["ruin_probability"] * 5, *["finite"] * 2, *TIMED, *AT_RUIN)
    (model, size), count = draw.model(name), draw.between(0.05, 3000)
    reach = 10 * (1 + count) ** 0.5 if name in TIMED else draw.between(1, 1e4 if name == "ruin_probability" else 300)
    u = size * reach * np.append(0, np.sort(draw.rng.random(5)) ** 3)
    x, y = size * draw.between(0.05, 30), size * draw.between(0.05, 30)
    horizon, delta = count / model.claim_rate, model.claim_rate * draw.between(1e-4, 10)
    if name == "aggregate_cdf":
        return name, model, {"x": u + size * max(count - reach / 3, 0), "horizon": horizon}
    cause = {"cause": draw.one_of(None, "claim", "oscillation")} if model.volatility else {}
    penalty = partial(draw.one_of(capped_deficit, faded_claim), size=y)
    arguments = {
        "ruin_probability": cause,
        "finite": {"horizon": horizon} | cause,
        "ruin_time_pdf": {"horizon": horizon},
        "severity_moment": {"order": draw.one_of(1, 2, draw.between(0.2, 3))},
        "ruin_time_transform": {"delta": delta},
        "gerber_shiu": {"penalty": penalty, "delta": draw.one_of(0, delta)},
        "prior_surplus_cdf": {"x": x},
        "joint_cdf": {"x": x, "y": y},
    }.get(name, {"y": y})
    if name in ("severity_cdf", "severity_moment") and draw.rng.random() < 0.5:
        arguments |= {"horizon": horizon}
    if name == "ruin_time_transform" and abs(model.loading) > 0.01 and draw.rng.random() < 0.5:
        name, arguments = "ruin_time_moment", {"order": draw.one_of(1, 2)}
    return "ruin_probability" if name == "finite" else name, model, {"u": u} | arguments
