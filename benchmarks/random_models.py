"""Seeded random models and questions, across the laws, processes, quantities, units and loadings."""

import numpy as np

import ruinkit as rk

SHAPED = (rk.Loglogistic, rk.Paralogistic, rk.InverseParalogistic, rk.InverseGamma, rk.InverseWeibull)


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

    def kinked(self, unit: float) -> rk.Law:
        law, count = self.smooth(unit), int(self.rng.integers(1, 4))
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

    def model(self, loading: float, renewal: bool) -> rk.Process:
        unit, rate = self.between(1e-6, 1e9), self.between(0.01, 1e4)
        claims = self.one_of(self.phase_type, self.smooth, self.smooth, self.kinked)(unit)
        sigma = self.between(0.01, 10) * claims.mean * rate**0.5
        builders = (
            *[lambda: rk.Classical(claims, rate=rate, loading=loading)] * 2,
            lambda: rk.Perturbed(claims, rate=rate, sigma=sigma, loading=loading),
            lambda: rk.ErlangRenewal(claims, shape=int(self.between(2, 12)), rate=rate, loading=loading),
            lambda: rk.Renewal(claims, waits=self.phase_type(1 / rate), loading=loading),
        )
        return self.one_of(*builders[: None if renewal else -1])()


def question(seed: int) -> tuple[str, rk.Process, dict[str, object]]:
    """The name of an entry function, a model, and the function's other arguments."""
    draw = Draw(seed)
    name = draw.one_of(
        *["ruin_probability"] * 4,
        *["finite"] * 2,
        *("severity_cdf", "severity_pdf", "severity_moment", "prior_surplus_cdf", "joint_cdf", "ruin_time_transform"),
    )
    loses = name != "ruin_probability" and draw.rng.random() < 0.15
    model = draw.model(-draw.between(0.01, 0.7) if loses else draw.between(0.001, 5), renewal=name != "finite")
    mean, count = model.claims.mean, draw.between(0.05, 3000)
    if name == "ruin_probability" and model.claims.phase_type is not None and draw.rng.random() < 0.3:
        waits = draw.one_of(
            rk.Degenerate(value=2), rk.Gamma(shape=draw.between(0.3, 5), rate=3), rk.Lognormal(meanlog=1, sdlog=0.8)
        )
        model = rk.Renewal(model.claims, waits=waits, loading=model.loading)
    reach = {"finite": 10 * (1 + count) ** 0.5, "ruin_probability": draw.between(1, 1e4)}.get(
        name, draw.between(1, 300)
    )
    arguments: dict[str, object] = {"u": mean * reach * np.append(0, np.sort(draw.rng.random(5)) ** 3)}
    if name in ("finite", "ruin_probability") and model.volatility:
        arguments["cause"] = draw.one_of(None, "claim", "oscillation")
    amounts = {"x": mean * draw.between(0.05, 30), "y": mean * draw.between(0.05, 30)}
    arguments |= {
        "finite": {"horizon": count / model.claim_rate},
        "severity_moment": {"order": draw.one_of(1, 2)},
        "ruin_time_transform": {"delta": model.claim_rate * draw.between(1e-4, 10)},
        "prior_surplus_cdf": {"x": amounts["x"]},
        "joint_cdf": amounts,
        "ruin_probability": {},
    }.get(name, {"y": amounts["y"]})
    return "ruin_probability" if name == "finite" else name, model, arguments
