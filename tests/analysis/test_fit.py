import csv
import json
import math

import attrs
import numpy as np
import pytest
from scipy import integrate, optimize, stats

import ruinkit as rk

# Each takes its shapes and a scale. The second entry is the shapes from which claims are drawn.
PEERS = {
    "Exponential": (stats.expon, []),
    "Gamma": (stats.gamma, [2.5]),
    "Lognormal": (stats.lognorm, [1.2]),
    "Weibull": (stats.weibull_min, [0.7]),
    "InverseGaussian": (stats.invgauss, [0.8]),
    "Pareto": (stats.lomax, [2.2]),
    "Burr": (stats.burr12, [2.0, 1.3]),
    "Loglogistic": (stats.fisk, [2.0]),
    "InverseGamma": (stats.invgamma, [2.5]),
}


def draw(name, size=600):
    family, shapes = PEERS[name]
    return family(*shapes).rvs(size, random_state=np.random.default_rng(1))


def maximise(name, x, threshold=0.0, limit=math.inf):
    """SciPy's law at the maximum, and the log-likelihood there."""
    family, shapes = PEERS[name]
    exact, ends = x[x < limit], np.broadcast_to(limit, x.shape)[x >= limit]

    def cost(point):
        given = (*np.exp(point[:-1]), 0, np.exp(point[-1]))
        reported = len(x) * family.logsf(threshold, *given)
        return reported - family.logpdf(exact, *given).sum() - family.logsf(ends, *given).sum()

    options = {"xatol": 1e-7, "fatol": 1e-9}
    best = optimize.minimize(cost, np.log([*shapes, np.median(x)]), method="Nelder-Mead", options=options)
    assert best.success
    return family(*np.exp(best.x[:-1]), scale=np.exp(best.x[-1])), -best.fun


@pytest.mark.parametrize("name", PEERS)
@pytest.mark.parametrize("levels", [(0, 1), (0.2, 0.95)], ids=["complete", "threshold-and-limit"])
def test_fits_agree_with_scipy_in_any_unit(name, levels):
    family, shapes = PEERS[name]
    threshold, limit = family.ppf(levels, *shapes)
    x = draw(name)
    x = x[x >= threshold]
    peer, most = maximise(name, x, threshold, limit)
    points = np.quantile(x, [0.1, 0.5, 0.9])
    for unit in (1e-6, 1, 1e9):
        fit = rk.fit(x * unit, name, threshold=threshold * unit, limit=limit * unit).best
        assert fit.log_likelihood + (x < limit).sum() * math.log(unit) == pytest.approx(most, abs=1e-6)
        assert fit.law.sf(points * unit) == pytest.approx(peer.sf(points) / peer.sf(threshold), rel=1e-5)
        assert fit.aic == 2 * (len(shapes) + 1) - 2 * fit.log_likelihood


def test_closed_form_estimators_on_many_claims():
    x = draw("Lognormal", 20_000)
    law = rk.fit(x, "Lognormal").best.law
    assert (law.meanlog, law.sdlog) == pytest.approx((np.log(x).mean(), np.log(x).std()), abs=1e-7)
    x = x[x >= 2]
    limits = np.random.default_rng(2).choice([5, 20, math.inf], len(x))
    fits, capped = rk.fit(x, ["Exponential", "SingleParameterPareto"], threshold=2, limit=limits), np.minimum(x, limits)
    assert fits["Exponential"].ground_up.rate == pytest.approx((x < limits).sum() / (capped - 2).sum(), rel=1e-7)
    assert fits["SingleParameterPareto"].law.shape == pytest.approx((x < limits).sum() / np.log(capped / 2).sum(), 1e-7)
    assert fits["SingleParameterPareto"].parameter_count == 1
    assert "SingleParameterPareto" in fits
    assert "Uniform" not in fits


def test_goodness_of_fit_agrees_with_scipy():
    x = draw("Gamma")
    fit = rk.fit(x, "Lognormal").best
    peer = stats.lognorm(fit.law.sdlog, scale=math.exp(fit.law.meanlog))
    assert fit.ks == pytest.approx(stats.kstest(x, peer.cdf).statistic, rel=1e-9)
    assert fit.cramer_von_mises == pytest.approx(stats.cramervonmises(x, peer.cdf).statistic, rel=1e-9)
    known = {"s": fit.law.sdlog, "loc": 0, "scale": math.exp(fit.law.meanlog)}
    test = stats.goodness_of_fit(stats.lognorm, x, known_params=known, statistic="ad", n_mc_samples=1)
    assert fit.anderson_darling == pytest.approx(test.statistic, rel=1e-9)


def test_goodness_of_fit_between_a_threshold_and_a_limit():
    x = 1 + draw("Weibull", 40)
    fit = rk.fit(x, "Exponential", threshold=1, limit=3).best
    levels = stats.expon(1, 1 / fit.ground_up.rate).cdf([*np.sort(x[x < 3]), 3])

    def distance(weight):
        def square(p):
            return ((levels[:-1] <= p).sum() / 40 - p) ** 2 * weight(p)

        return 40 * integrate.quad(square, 0, levels[-1], points=levels[:-1], limit=200)[0]

    assert fit.cramer_von_mises == pytest.approx(distance(lambda p: 1), rel=1e-7)
    assert fit.anderson_darling == pytest.approx(distance(lambda p: 1 / (p * (1 - p))), rel=1e-7)


def test_ranking_and_notes():
    fits = rk.fit(draw("Gamma"))
    assert [each.aic for each in fits] == sorted(each.aic for each in fits)
    assert (fits.best.name, fits.best.note) == ("Gamma", "")
    assert fits["Pareto"].note == "not converged"  # its likelihood rises for ever towards the exponential's
    assert "not converged" in str(fits)
    assert fits.to_pandas()["name"].tolist() == [each.name for each in fits]
    with pytest.raises(rk.NotApplicableError, match="no fit has converged"):
        _ = rk.fit(draw("Gamma"), "Pareto").best
    assert rk.fit(stats.lomax(0.7).rvs(500, random_state=1), "Pareto").best.note == "infinite mean"


@attrs.frozen(kw_only=True)
class Rayleigh(rk.Law):
    scale: float = attrs.field(converter=float, validator=attrs.validators.gt(0))

    def sf(self, x):
        return np.exp(-((np.maximum(x, 0) / self.scale) ** 2))


class Plugin:
    @rk.hookimpl
    def ruinkit_laws(self):
        return [Rayleigh]


def test_a_third_party_law_with_only_a_survival_function(fresh_registry):
    x = 1e5 * stats.rayleigh.rvs(size=400, random_state=3)
    x = x[x > 5e4]
    rk.register(Plugin())
    fit = rk.fit(x, threshold=5e4)["Rayleigh"]
    assert fit.converged
    assert fit.ground_up.scale == pytest.approx(math.sqrt((x**2 - 5e4**2).mean()), rel=1e-6)
    assert float(rk.ruin_probability(rk.Classical(fit.law, rate=1, loading=0.25), 0)) == pytest.approx(0.8)


def test_an_interior_maximum_is_not_lost_to_a_ridge():
    x = np.array([103, 110, 117, 125, 134, 146, 165, 209.0])
    shape, scale = np.meshgrid(np.linspace(1, 15, 400), np.linspace(20, 200, 400))
    peer = stats.fisk(shape, scale=scale)
    grid = peer.logpdf(x[:, None, None]).sum(0) - 8 * peer.logsf(100)
    fit = rk.fit(x, "Loglogistic", threshold=100)[0]
    assert fit.converged
    assert 0 <= fit.log_likelihood - grid.max() < 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_a_truncated_burr_law_reaches_the_maximum_of_many_starts(seed):
    rng = np.random.default_rng(seed)
    x = stats.burr12.ppf(rng.uniform(0.15, 1, 300), 6, 0.6, scale=1.7e6)

    def cost(point):
        given = (*np.exp(point[:2]), 0, 1e6 * np.exp(point[2]))
        return 300 * stats.burr12.logsf(x.min(), *given) - stats.burr12.logpdf(x, *given).sum()

    with np.errstate(all="ignore"):
        most = -min(optimize.minimize(cost, rng.normal(size=3), method="Nelder-Mead").fun for _ in range(4))
    assert rk.fit(x, "Burr", threshold=x.min())[0].log_likelihood >= most - 1e-6


def test_claims_whose_density_or_tail_underflows():
    x = np.array([1.0] * 1000 + [1e6])
    assert rk.fit(x, "Exponential").best.law.mean == pytest.approx(x.mean(), rel=1e-7)
    x = 1e6 + 100 * draw("Exponential")  # the threshold is 10,000 mean claims out
    law = rk.fit(x, "Exponential", threshold=1e6).best.law
    assert law.mean - 1e6 == pytest.approx((x - 1e6).mean(), rel=1e-5)
    assert law.sf(1e6 + 500) == pytest.approx(math.exp(-500 / (x - 1e6).mean()), rel=1e-4)


@attrs.frozen(kw_only=True)
class Geometric(rk.Law):
    """A law on the integers that does not say so."""

    size: float = attrs.field(converter=float, validator=attrs.validators.gt(0))

    def sf(self, x):
        return np.exp(-np.floor(x) / self.size)


@pytest.mark.parametrize("offset", [0, 0.5])
def test_a_law_without_a_density_has_no_likelihood(fresh_registry, offset):
    rk.register(Geometric)
    fits = rk.fit(np.ceil(50 * draw("Gamma", 100)) + offset, ["Gamma", "Geometric"])
    assert ([each.name for each in fits], list(fits.skipped)) == (["Gamma"], ["Geometric"])


def test_the_paid_law_keeps_the_limit():
    x = np.minimum(draw("Exponential"), 2)
    fits = rk.fit(x, "Exponential", limit=2)
    rate = (x < 2).sum() / x.sum()
    assert fits.best.paid == rk.Limited(fits.best.law, limit=2)
    assert fits.best.paid.mean == pytest.approx(-math.expm1(-2 * rate) / rate)
    assert "Best: Limited(law=Exponential(" in str(fits)
    assert rk.parse(fits.to_pandas()["paid"][0]) == fits.best.paid
    assert (unlimited := rk.fit(x, "Exponential").best).paid is unlimited.law
    mixed = rk.fit(x, "Exponential", limit=[2, 2, math.inf] * 200).best
    assert mixed.paid.sf([1, 3]) == pytest.approx(mixed.law.sf([1, 3]) * [1, 1 / 3])
    with pytest.raises(rk.NotApplicableError, match="600 different limits"):
        _ = rk.fit(x, "Exponential", limit=2 + np.arange(600)).best.paid


def test_from_a_file_to_a_capital_with_no_pasting(cli, tmp_path):
    x, caps = 1 + draw("Exponential", 40).round(2), np.resize([3, 4], 40)
    rows = [f"{2020 + i % 2},{min(amount, cap)},{cap}\n" for i, (amount, cap) in enumerate(zip(x, caps, strict=True))]
    (path := tmp_path / "claims.csv").write_text("".join(["Year,Loss,Cap\n2020,0.5,3\n2021,-2,3\n", *rows]))
    model, options = (
        "Classical(fitted, rate=per_year, premium=60)",
        ("--above", 1, "--limit", "Cap", "--law", "Exponential"),
    )
    status, out, err = cli("capital", model, "--data", path, *options, "--target", 0.01, "--format", "json")
    law = rk.Shifted(rk.Exponential(rate=(x < caps).sum() / (np.minimum(x, caps) - 1).sum()), shift=1)
    paid = rk.Mixture([rk.Limited(law, limit=cap) for cap in (3, 4)], weights=[0.5, 0.5])
    assert status == 0
    assert json.loads(out)[0]["value"] == pytest.approx(
        float(rk.required_capital(rk.Classical(paid, rate=20, premium=60), 0.01))
    )
    assert all(words in err for words in ("Read 40 claims", "2 amounts of at most 1", "Fitted Mixture("))


def test_a_law_that_cannot_be_fitted_loses_no_other():
    fits = rk.fit([1, 2, 4], ["Exponential", "Burr", "Empirical"])
    assert ([each.name for each in fits], list(fits.skipped)) == (["Exponential"], ["Burr", "Empirical"])


@pytest.mark.parametrize(
    ("claims", "options", "message"),
    [
        ([1, 2, 3], {"threshold": 2}, "1 of the claims are below the threshold"),
        ([0, 2, 3], {}, "are 0"),
        ([1, 2, 3], {"threshold": 1, "limit": 1}, "limit must be above"),
        ([1, 2, 3], {"limit": [4, 5]}, "one for each claim"),
        ([1, math.nan], {}, "NaN"),
        ([], {}, "list of amounts"),
        ([1, 2, 3], {"laws": "lognormal"}, "Did you mean 'Lognormal'"),
        ([1, 2, 3], {"laws": []}, "at least one law"),
    ],
)
def test_bad_input(claims, options, message):
    with pytest.raises(rk.InputError, match=message):
        rk.fit(claims, **options)


def test_plots():
    x = np.sort(draw("Exponential", 50))
    tail, quantiles = rk.fit(x, "Exponential").plot()
    levels = 1 - (np.arange(50) + 0.5) / 50
    assert tail.lines[0].get_xydata() == pytest.approx(np.column_stack([x, levels]))
    assert tail.lines[1].get_ydata() == pytest.approx(np.exp(-tail.lines[1].get_xdata() / x.mean()), rel=1e-6)
    assert quantiles.lines[0].get_xydata() == pytest.approx(np.column_stack([-x.mean() * np.log(levels), x]), rel=1e-6)


def test_command(cli, tmp_path):
    x, path = 1 + draw("Exponential", 28), tmp_path / "claims.csv"
    path.write_text("Date,Loss\n" + "".join(f"2020-02-{day:02},{each}\n" for day, each in enumerate(x, 1)))
    command = ("fit", path, "--law", "Exponential,Weibull", "--threshold", 1, "--limit", 3)
    status, out, err = cli(*command, "--plot", tmp_path / "fits.png")
    assert (status, err) == (0, "")
    assert "Claims per year: 365.25" in out
    assert (tmp_path / "fits.png").read_bytes().startswith(b"\x89PNG")
    rows = list(csv.DictReader(cli(*command, "--format", "csv")[1].splitlines()))
    laws = {row["name"]: row["law"] for row in rows}
    assert laws == {row["name"]: row["law"] for row in json.loads(cli(*command, "--format", "json")[1])}
    assert rk.parse(laws["Exponential"]).mean == pytest.approx(1 + (np.minimum(x, 3) - 1).sum() / (x < 3).sum())
    assert cli("fit", path, "--threshold", 2)[:2] == (2, "")
