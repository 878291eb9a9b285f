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
