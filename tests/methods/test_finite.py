"""Ruin within a finite horizon, the time of ruin, and the total claims."""

import csv
import math
from itertools import combinations

import numpy as np
import pytest
from scipy import integrate, special, stats

import ruinkit as rk
from finite_truths import exponential_ruin, integer_ruin
from support import agree, holds, on_each_process

ERLANG, PARETO = rk.Erlang(shape=2, rate=0.7), rk.Pareto(shape=2.5, scale=1.5)
MIXED = rk.ExponentialMixture(weights=[0.3, 0.7], rates=[0.45, 1.9])
TEXT = "Classical(Exponential(rate=1), rate=1, premium=1.25)"
MODEL = rk.parse(TEXT)


@pytest.mark.parametrize("premium", [1.3, 1, 0.8], ids=["profit", "no loading", "loss"])
def test_exponential_claims_at_any_loading(premium):
    model, u, t = rk.Classical(rk.Exponential(rate=0.5), rate=3, premium=6 * premium), [0, 1.5, 8], [0.4, 6, 60]
    truth = [exponential_ruin(*point, premium) for point in zip(u, t, strict=True)]
    for method, rtol in [("garcia", 1e-12), ("seal", 1e-8), ("double_laplace", 1e-8)]:
        holds(rk.ruin_probability(model, 2 * np.array(u), np.array(t) / 3, method=method), truth, rtol)


def test_the_lattice_for_claims_with_no_atoms():
    truth = [exponential_ruin(u, 3, 1.25) for u in (0, 1.5)]
    holds(rk.ruin_probability(MODEL, [0, 1.5], 3, method="lattice"), truth, 1e-5)


@pytest.mark.parametrize("loading", [0.35, 0, -0.15])
@pytest.mark.parametrize("claims", [ERLANG, MIXED, PARETO, rk.Gamma(shape=0.6, rate=0.5)], ids=repr)
def test_the_methods_agree(claims, loading):
    model = rk.Classical(claims, rate=1.7, loading=loading)
    names = ["seal", "double_laplace", *(["garcia"] if claims in (ERLANG, MIXED) else [])]
    results = [rk.ruin_probability(model, [[0], [3.3]], [0.6, 14], method=name) for name in names]
    for one, other in combinations(results, 2):
        agree(one, other)
        assert np.abs(one.value - other.value).max() < 1e-6


@pytest.mark.parametrize(("claims", "loading"), [(MIXED, 0.35), (PARETO, -0.15)], ids=["light", "heavy, at a loss"])
def test_leung_agrees(claims, loading):
    model = rk.Classical(claims, rate=1.7, loading=loading)
    leung, other = (rk.ruin_probability(model, [0, 3.3], 2.5, method=name) for name in ("leung", "double_laplace"))
    agree(leung, other)
    assert (leung.error < 1e-6).all()


@pytest.mark.parametrize("theta", [0.7, -3, 2j, 1.5 + 0.2j])
def test_leungs_root_solves_lundbergs_equation(theta):
    z = rk.Leung.root(rk.Classical(ERLANG, rate=1.7, premium=6), theta)
    assert z.imag > 0
    assert 1j * (1.7 * ((0.7 / (0.7 - 1j * z)) ** 2 - 1) - 6j * z) == pytest.approx(theta, rel=1e-12)


def test_leungs_root_needs_the_upper_half_plane():
    with pytest.raises(rk.InputError, match="theta"):
        rk.Leung.root(MODEL, 1 - 1j)


@pytest.mark.parametrize("model", on_each_process(ERLANG) + on_each_process(PARETO))
def test_ruin_rises_with_the_horizon_towards_psi(model):
    result = rk.ruin_probability(model, [[0.5], [6]], [0, 0.1, 1, 10, 100, 1e8, math.inf])
    assert (np.diff(result.value[:, :-1]) > 0).all()
    assert not result.value[:, 0].any()
    assert result.value[:, -1] == pytest.approx(rk.ruin_probability(model, [0.5, 6]).value, rel=1e-10)
    assert result.value[:, -2] == pytest.approx(result.value[:, -1], abs=1e-8)


def test_the_causes_add_up_and_reach_their_limits():
    model = rk.Perturbed(ERLANG, rate=2, sigma=1.5, loading=0.2)
    whole, *parts = (rk.ruin_probability(model, 2, [1, 1e5], cause=cause) for cause in (None, "claim", "oscillation"))
    holds(whole, parts[0].value + parts[1].value, 1e-7, parts[0].error + parts[1].error)
    assert parts[1].value[1] == pytest.approx(float(rk.ruin_probability(model, 2, cause="oscillation")), abs=1e-8)


def test_with_hardly_any_claims_a_diffusion_is_brownian_motion():
    model, t = rk.Perturbed(ERLANG, rate=1e-13, sigma=2, premium=0.5), np.array([0.3, 2, 30])
    spread = 2 * np.sqrt(t)
    truth = special.ndtr((-1.5 - t / 2) / spread) + math.exp(-0.375) * special.ndtr((t / 2 - 1.5) / spread)
    holds(rk.ruin_probability(model, 1.5, t), truth, 1e-7, 1e-13 * t)


def test_fifty_thousand_claims_a_year():
    model, u = rk.Classical(rk.Exponential(rate=1), rate=50_000, loading=0.002), [50, 400]
    holds(rk.ruin_probability(model, u, 1), [exponential_ruin(each, 50_000, 1.002) for each in u], 1e-7, 1e-13)
    skewed = rk.Classical(rk.Gamma(shape=0.3, rate=0.3), rate=50_000, loading=0.002)
    result = rk.ruin_probability(skewed, 400, 1)
    agree(result, rk.ruin_probability(skewed, 400, 1, method="seal"))
    assert result.error < 1e-8


@pytest.mark.parametrize("premium", [4.3, 3.4, 2.9], ids=["profit", "no loading", "loss"])
def test_integer_claims_at_any_real_surplus_and_horizon(premium):
    model = rk.Classical(rk.Discrete(values=[1, 2, 5], weights=[0.6, 0.3, 0.1]), rate=2, premium=premium)
    u, t = [0, 0, 0.37, 2, 4.999, math.pi, 12.5], [0.1, 3, 0.05, 1, 2.5, math.e, 9.1]
    truth = [integer_ruin([0, 0.6, 0.3, 0, 0, 0.1], 2, premium, *point) for point in zip(u, t, strict=True)]
    result = rk.ruin_probability(model, u, t)
    assert result.method == "lattice"
    holds(result, truth, 1e-7, 1e-14)


@pytest.mark.parametrize("t", [0.05, 3, 200])
def test_total_claims_are_a_poisson_sum_of_gammas(t):
    model, n = rk.Classical(rk.Gamma(shape=1.7, rate=0.8), rate=2, loading=0.1), np.arange(1, 900)
    x = np.array([0, 0.8, 1, 1.3]) * 4.25 * t
    weights = np.exp(n * math.log(2 * t) - 2 * t - special.gammaln(n + 1))
    truth = math.exp(-2 * t) + special.gammainc(1.7 * n, 0.8 * x[:, None]) @ weights
    result = rk.aggregate_cdf(model, x, t)
    assert (np.abs(result.value - truth) <= result.error + 1e-12).all()
    assert (result.error < 1e-9).all()


def test_total_claims_of_one_size_are_poisson():
    model = rk.Classical(rk.Degenerate(value=1.5), rate=2, loading=0.1)
    holds(rk.aggregate_cdf(model, [0, 1.49, 1.5, 7], 2), special.pdtr([0, 0, 1, 4], 4), 1e-7)
    assert rk.aggregate_cdf(model, [-1, math.inf, 0], [1, 1, 0]).value.tolist() == [0, 1, 1]


def test_the_density_of_the_time_of_ruin_for_exponential_claims():
    t = [0, 0.2, 3, 40]
    holds(rk.ruin_time_pdf(MODEL, 2, t), [exponential_ruin(2, each, 1.25, density=True) for each in t], 1e-6)


@pytest.mark.parametrize("model", on_each_process(PARETO))
def test_the_density_integrates_to_the_probability(model):
    area = integrate.fixed_quad(lambda t: rk.ruin_time_pdf(model, 2, t).value, 1, 4, n=20)[0]
    assert area == pytest.approx(np.diff(rk.ruin_probability(model, 2, [1, 4]).value)[0], abs=1e-8)


def test_garcia_reaches_hundreds_of_claims():
    holds(rk.ruin_probability(MODEL, 5, 300, method="garcia"), exponential_ruin(5, 300, 1.25), 1e-12)
    for claims in (ERLANG, MIXED):
        model = rk.Classical(claims, rate=1, loading=0.1)
        agree(*(rk.ruin_probability(model, 5, 100, method=name) for name in ("garcia", "double_laplace")))


@pytest.mark.parametrize(
    ("method", "model", "horizon", "reason"),
    [
        ("garcia", MODEL, 1001, "range ends at 1,000 expected claims"),
        ("garcia", rk.Classical(rk.Erlang(shape=3, rate=1), rate=1, loading=0.1), 1, "not exponential, Erlang"),
        ("seal", rk.Perturbed(ERLANG, rate=1, sigma=1, loading=0.1), 1, "does not cover a diffusion"),
        ("leung", rk.Classical(rk.Pareto(shape=0.8, scale=1), rate=1, premium=3), 1, "mean claim is infinite"),
    ],
)
def test_refusals(method, model, horizon, reason):
    with pytest.raises(rk.NotApplicableError, match=f"{reason}.*apply: .*double_laplace"):
        rk.ruin_probability(model, 1, horizon, method=method)


@pytest.mark.parametrize("function", [rk.ruin_probability, rk.survival_probability, rk.ruin_time_pdf, rk.aggregate_cdf])
@pytest.mark.parametrize("horizon", [-1, math.nan])
def test_a_bad_horizon(function, horizon):
    with pytest.raises(rk.InputError, match="horizon must"):
        function(MODEL, 1, horizon)


def test_the_horizon_on_the_command_line(cli):
    rows = list(csv.DictReader(cli("ruin", TEXT, "-u", "0,2", "--horizon", "1,5", "--format", "csv")[1].splitlines()))
    points = [(float(row["u"]), float(row["horizon"])) for row in rows]
    assert points == [(0, 1), (0, 5), (2, 1), (2, 5)]
    truth = [exponential_ruin(*point, 1.25) for point in points]
    assert [float(row["value"]) for row in rows] == pytest.approx(truth, abs=1e-9)
    status, _, err = cli("ruin", TEXT, "-u", 1, "--horizon", -1)
    assert status == 2
    assert "horizon must" in err


def test_a_plot_against_the_horizon():
    result = rk.ruin_probability(MODEL, [[0], [2]], [1, 2, 3, 4])
    ax = result.plot()
    assert ax.get_xlabel() == "horizon t"
    assert [line.get_label() for line in ax.lines] == ["u = 0", "u = 2"]
    assert [line.get_ydata().tolist() for line in ax.lines] == result.value.tolist()


def test_seals_error_holds_at_every_point_of_an_octave():
    model, t = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.1), np.geomspace(1e-12, 1e-9, 300)
    first_claim = rk.ruin_probability(model, 0, t, method="seal")
    assert (np.abs(first_claim.value - t) <= first_claim.error).all()
    x, n = np.linspace(0.01, 8, 5000), np.arange(1, 30)
    total = rk.aggregate_cdf(model, x, 0.1)
    true = np.exp(-0.1) + special.gammainc(n, x[:, None]) @ stats.poisson.pmf(n, 0.1)
    assert (np.abs(total.value - true) <= total.error).all()
