"""A horizon for claims with atoms or kinks, the deficit within it, and tiny probabilities."""

import math

import attrs
import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import ruinkit as rk
from finite_truths import exponential_ruin, integer_ruin
from support import agree, holds

EXPONENTIAL = rk.Exponential(rate=1)
KINKED = rk.Limited(EXPONENTIAL, limit=90)
"""It is exponential to 39 digits, and takes the route of a law with an atom."""
LIMITED = rk.Limited(rk.Lognormal(meanlog=0, sdlog=1.5), limit=50)
PARETO = rk.Pareto(shape=2.5, scale=1.5)
INVERT = "double_laplace"


def observed(size):
    return rk.Empirical((1000 * np.exp(1.5 * special.ndtri((np.arange(size) + 0.5) / size))).round(2))


def processes(claims, loading):
    return [
        rk.Classical(claims, rate=1, loading=loading),
        rk.Perturbed(claims, rate=1, sigma=0.7, loading=loading),
        rk.ErlangRenewal(claims, shape=3, rate=3, loading=loading),
    ]


@pytest.mark.parametrize("premium", [1.2, 1, 0.9], ids=["profit", "no loading", "loss"])
@pytest.mark.parametrize("t", [40, 3000])
def test_a_kinked_law_at_any_loading(premium, t):
    model, u = rk.Classical(KINKED, rate=1, premium=premium), [0, 1e-3, 2, 25]
    result = rk.ruin_probability(model, u, t)
    assert result.method == INVERT
    holds(result, [exponential_ruin(each, t, premium) for each in u], 2e-7, 1e-14)


def test_the_density_of_the_time_of_ruin_for_a_kinked_law():
    result = rk.ruin_time_pdf(rk.Classical(KINKED, rate=1, premium=1.1), 3, [30, 45])
    holds(result, [exponential_ruin(3, t, 1.1, density=True) for t in (30, 45)], 1e-7)


def test_a_limited_law_on_and_off_its_limit():
    model = rk.Classical(LIMITED, rate=100, loading=0.1)
    holds(rk.ruin_probability(model, [20, 75], 1), [0.540791256154124, 0.151311914987956], 1e-8, 1e-9)
    holds(rk.required_capital(model, 0.151311914988, 1), 75, 1e-6, 1e-6)
    agree(*(rk.ruin_probability(model, [49.9, 50, 100], 1, method=name) for name in (INVERT, "seal")))


def test_a_hundred_thousand_observed_claims():
    model = rk.Classical(observed(100_000), rate=100_000, loading=0.1)
    holds(rk.ruin_probability(model, [1e5, 5e5], 1), [0.416673981722889, 0.0553052122691113], 1e-7, 1e-9)
    holds(rk.required_capital(model, 0.05530521226911, 1), 5e5, 1e-6, 0.02)


@pytest.mark.parametrize("shape", [1, 2])
@pytest.mark.parametrize("loading", [0.1, -0.1])
def test_the_error_covers_the_ripples_of_whole_claims(shape, loading):
    """The ripples in time are finer than the series follows, and those in u are on it."""
    claims, masses = rk.Discrete(values=[2, 3, 7], weights=[0.5, 0.4, 0.1]), [0, 0, 0.5, 0.4, 0, 0, 0, 0.1]
    model, u = rk.ErlangRenewal(claims, shape=shape, rate=shape, loading=loading), [0, 7, 20.3]
    truth = [integer_ruin(masses, shape, model.premium, each, 300, shape) for each in u]
    holds(rk.ruin_probability(model, u, 300, method=INVERT, rtol=1e-4), truth, 1e-4, 1e-12)


def test_the_error_covers_a_kink_in_u_that_is_not_taken_out():
    """Claims of 1 leave one at u = 2. After so long, ψ is Erlang's sum."""
    model, u = rk.Classical(rk.Degenerate(value=1), rate=1, premium=2), [2, 9]
    terms = [[((k - x) / 2) ** k / math.factorial(k) * math.exp((x - k) / 2) for k in range(x + 1)] for x in u]
    holds(
        rk.ruin_probability(model, u, 1e5, method=INVERT, rtol=1e-3), [1 - sum(each) / 2 for each in terms], 1e-3, 1e-13
    )


def test_the_error_covers_a_kink_in_time():
    """The premium of the horizon brings this surplus just to the size of a claim."""
    model = rk.Classical(rk.Discrete(values=[7, 30], weights=[0.1, 0.9]), rate=0.3, premium=20)
    truth = integer_ruin(np.bincount([7, 30], [0.1, 0.9]), 0.3, 20, 10, 1)
    holds(rk.ruin_probability(model, 10, 1, method=INVERT, rtol=0.05), truth, 0.05)


def test_the_kinks_of_many_atoms_are_taken_out():
    amounts = np.ceil(np.random.default_rng(1).lognormal(3.5, 0.8, 300)).astype(int)
    model, u = (
        rk.Classical(rk.Empirical(amounts), rate=600, loading=0.4),
        np.array([0, amounts[0], amounts[0] + 0.5, 400]),
    )
    result = rk.ruin_probability(model, u, 1, method=INVERT)
    agree(result, rk.ruin_probability(model, u, 1, method="seal"))
    assert result.error.max() < 1e-8


@settings(max_examples=8, derandomize=True, deadline=None)
@given(
    st.lists(st.integers(1, 12), min_size=1, max_size=5), st.floats(-0.2, 0.5), st.floats(0, 30), st.integers(40, 90)
)
def test_the_error_holds_for_any_whole_claims(amounts, loading, u, t):
    model = rk.Classical(rk.Empirical(amounts), rate=1, loading=loading)
    result = rk.ruin_probability(model, u, t, method=INVERT, rtol=0.01)
    truth = integer_ruin(np.bincount(amounts) / len(amounts), 1, model.premium, u, t)
    assert abs(result.value - truth) <= result.error + 1e-12


@pytest.mark.parametrize("model", processes(observed(300), 0.1)[1:])
def test_observed_claims_against_simulation(model):
    model = attrs.evolve(model, sigma=3000) if model.volatility else model
    paths = rk.MonteCarlo(paths=20_000, confidence=0.9999)
    agree(*(rk.ruin_probability(model, [1e3, 3e4], 60, method=each) for each in ("auto", paths)))


def test_nearly_equal_waits_leave_a_ripple_that_the_series_follows():
    """Exp(1) claims ruin a surplus of 0 at the n-th claim with a chance that Lagrange's inversion gives."""
    shape, premium, t, n = 200, 1.1, 40.3, np.arange(1, 70)
    rate = shape + premium
    stages = n[:, None] * shape + n[:, None] - 1
    # The time of ruin has the density of n waits, times exp(-c t) (c t)**(n - 1) / n!.
    logs = n * shape * math.log(shape / rate) + (n - 1) * math.log(premium / rate) - special.gammaln(n + 1)
    logs += special.gammaln(stages[:, 0]) - special.gammaln(n * shape)
    truth = np.exp(logs) @ special.gammainc(stages[:, 0], rate * t)
    model = rk.ErlangRenewal(EXPONENTIAL, shape=shape, rate=shape, premium=premium)
    holds(rk.ruin_probability(model, 0, t), truth, 1e-6, 1e-11)


@pytest.mark.parametrize("model", processes(rk.Gamma(shape=3, rate=1), -0.4))
def test_ruin_is_all_but_certain_long_after_a_loss_is(model):
    holds(rk.ruin_probability(model, 1, [1e4, 1e7]), [1, 1], 1e-9)


@pytest.mark.parametrize("claims", [EXPONENTIAL, KINKED], ids=["smooth", "kinked"])
def test_an_exponential_deficit_forgets_when_it_came(claims):
    model, psi = rk.Classical(claims, rate=1, premium=1.1), exponential_ruin(2, 40, 1.1)
    holds(rk.severity_cdf(model, 2, [0.5, 200], horizon=40), [psi * -math.expm1(-0.5), psi], 1e-7)
    holds(rk.severity_moment(model, 2, [0, 1, 3], horizon=40), [psi, psi, 6 * psi], 1e-7)
    holds(rk.severity_moment(model, 2, 2, horizon=40, conditional=True), 2, 1e-7)
    holds(rk.severity_quantile(model, 2, 0.5, horizon=40), math.log(2), 1e-6)


@pytest.mark.parametrize("waits", [2, 5])
def test_so_it_does_under_erlang_waits(waits):
    model = rk.ErlangRenewal(EXPONENTIAL, shape=waits, rate=waits, loading=0.1)
    psi = rk.ruin_probability(model, [0, 4], [1, 30])
    holds(rk.severity_moment(model, [0, 4], 2, horizon=[1, 30]), 2 * psi.value, 1e-6, 2 * psi.error)


@pytest.mark.parametrize(
    ("model", "cdf", "mean"),
    [
        (rk.Classical(PARETO, rate=1, loading=0.1), [0.213646424647964, 0.134505802113629], 1.60074178061859),
        (rk.Perturbed(PARETO, rate=1, loading=0.2, sigma=1), [0.347714659982873, 0.150385336363791], 1.38354110398418),
    ],
)
def test_the_deficit_of_heavy_claims(model, cdf, mean):
    holds(rk.severity_cdf(model, [1, 10], 2, horizon=[2, 50]), cdf, 1e-8, 1e-11)
    holds(rk.severity_moment(model, 10, 1, horizon=50), mean, 1e-8, 1e-10)


def test_the_deficit_of_observed_claims_from_zero_after_a_long_time():
    amounts = observed(200).amounts
    model = rk.Classical(rk.Empirical(amounts), rate=1, loading=0.5)
    holds(rk.severity_cdf(model, 0, 900, horizon=1e6), np.minimum(amounts, 900).mean() / model.premium, 1e-8)
    holds(rk.severity_moment(model, 0, 1, horizon=1e6), (amounts**2).mean() / 2 / model.premium, 1e-8)


@pytest.mark.parametrize("model", processes(rk.Limited(PARETO, limit=4), 0.4))
def test_a_long_horizon_is_none(model):
    u = [0.5, 3, 4]
    agree(rk.severity_cdf(model, u, 1, horizon=1e5), rk.severity_cdf(model, u, 1))
    agree(rk.severity_moment(model, u, 2, horizon=1e5), rk.severity_moment(model, u, 2))


def test_the_edges_of_a_deficit_within_a_horizon():
    model = rk.Classical(PARETO, rate=1, loading=0.1)
    assert rk.severity_cdf(model, [-1, -3, 1, math.inf], 2, horizon=[0, 0, 0, 5]).value.tolist() == [1, 0, 0, 0]
    # A ladder height has no second moment here, but a claim has.
    within, ever = rk.severity_moment(model, 1, 2, horizon=[5, math.inf]).value
    assert within < ever == rk.severity_moment(model, 1, 3, horizon=5).value == math.inf
    assert list(rk.severity_cdf(model, 1, 2).arguments) == ["u", "y"]
    with pytest.raises(rk.InputError, match="horizon must"):
        rk.severity_cdf(model, 1, 2, horizon=-1)
    with pytest.raises(rk.NotApplicableError, match="whole orders"):
        rk.severity_moment(model, 1, 0.5, horizon=5, method=INVERT)


def tiny_exponential_ruin(u, t, premium):
    """The integral of the density of the time of ruin, in which nothing cancels (Dickson, Hughes and Zhang 2005)."""

    def density(time):
        level = u + premium * time
        z = 2 * mp.sqrt(time * level)
        return mp.exp(-level - time) * (mp.besseli(0, z) - premium * time / level * mp.besseli(2, z))

    return float(mp.quad(lambda time: density(time) * 1e15, np.linspace(0, t, 9).tolist()) / 1e15)


@pytest.mark.parametrize("claims", [EXPONENTIAL, KINKED], ids=["smooth", "kinked"])
@pytest.mark.parametrize(("t", "premium", "u"), [(0.5, 1.1, [25, 40]), (30, 0.8, [70, 85]), (200, 2, [45, 65])])
def test_six_digits_of_a_tiny_probability(claims, t, premium, u):
    truth = [tiny_exponential_ruin(each, t, premium) for each in u]
    assert truth[1] < 1e-11
    result = rk.ruin_probability(rk.Classical(claims, rate=1, premium=premium), u, t, rtol=1e-6, method=INVERT)
    holds(result, truth, 1e-6, 1e-12 * np.array(truth))


def test_a_tiny_probability_under_a_diffusion():
    model, u = rk.Perturbed(EXPONENTIAL, rate=1e-30, sigma=2, premium=0.5), np.array([16, 21])
    truth = special.ndtr((-u - 1) / 8**0.5) + np.exp(-u / 4) * special.ndtr((1 - u) / 8**0.5)
    holds(rk.ruin_probability(attrs.evolve(model, claims=rk.Exponential(rate=10)), u, 2, rtol=1e-6), truth, 1e-6)


def test_a_capital_for_a_tiny_target():
    model = rk.Classical(EXPONENTIAL, rate=1, premium=1.1)
    holds(rk.required_capital(model, tiny_exponential_ruin(50, 5, 1.1), 5), 50, 1e-5, 1e-10)


def test_garcia_takes_over_where_it_does_better():
    result = rk.ruin_probability(rk.Classical(EXPONENTIAL, rate=1, premium=1.1), 30, 2, rtol=1e-12)
    assert result.method == "garcia"
    holds(result, tiny_exponential_ruin(30, 2, 1.1), 1e-12, 1e-14 * result.value)
