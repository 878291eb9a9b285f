"""The moments of the time of ruin, against transforms in high precision and published closed forms."""

import json
import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ruinkit as rk
from support import agree, holds, logarithmic
from time_truths import from_zero, of_exponential_mixture, of_whole_claims

WEIGHTS, RATES = [0.25, 0.75], [0.4, 2]
MODEL = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
TEXT = "Classical(Exponential(rate=1), rate=1, loading=0.25)"


def mixed(rates=RATES, **given):
    process = rk.Perturbed if "sigma" in given else rk.ErlangRenewal if "shape" in given else rk.Classical
    return process(rk.ExponentialMixture(weights=WEIGHTS, rates=rates), **given)


def moments(model, u, order, **options):
    return rk.ruin_time_moment(model, u, np.arange(1, order + 1)[:, None], **options)


@pytest.mark.parametrize("loading", [0.2, -0.2])
@pytest.mark.parametrize("own", [{}, {"sigma": 0.7}, {"shape": 4}], ids=str)
def test_both_solvers_on_each_process(own, loading):
    u, given = [0.3, 5, 700], {"rate": 2, "loading": loading, **own}
    truth = of_exponential_mixture(WEIGHTS, RATES, u, 3, **given)
    holds(moments(mixed(**given), u, 3, method="collocation"), truth, 1e-10)
    holds(moments(mixed(**given), u[:2], 2, method="lattice"), truth[:2, :2], 1e-7)


@settings(max_examples=12)
@given(
    st.sampled_from([{}, {"sigma": 0.05}, {"sigma": 3.0}, {"shape": 2}, {"shape": 3}]),
    logarithmic(0.01, 0.9),
    st.sampled_from([-1, 1, 4]),
    logarithmic(1e-3, 1e3),
    logarithmic(0.01, 100),
)
def test_any_loading_in_any_units(own, size, factor, unit, rate):
    scaled = {"sigma": own["sigma"] * unit * rate**0.5} if "sigma" in own else own
    given, rates, u = {"rate": rate, "loading": size * factor, **scaled}, [0.4 / unit, 2 / unit], [unit, 40 * unit]
    holds(moments(mixed(rates, **given), u, 2), of_exponential_mixture(WEIGHTS, rates, u, 2, **given), 1e-9)


def test_a_high_order_and_a_surplus_at_which_ruin_underflows():
    u, given = [0, 900, 1e5], {"rate": 2, "loading": 3, "shape": 2}
    found, truth = moments(mixed(**given), u, 6), of_exponential_mixture(WEIGHTS, RATES, u, 6, **given)
    assert (np.abs(found.value - truth) <= found.error).all()
    assert (found.error <= 1e-9 * truth + 1e-130).all()


@pytest.mark.parametrize("loading", [0.15, -0.15])
@pytest.mark.parametrize(
    ("amounts", "u", "method"),
    [([1, 1, 2, 5], [0, 1, 3.3, 9], "collocation"), (list(range(1000, 1600, 3)), [0, 1010, 1100], "lattice")],
    ids=["few", "many"],
)
def test_claims_with_atoms(amounts, u, method, loading):
    found = moments(rk.Classical(rk.Empirical(amounts), rate=3, loading=loading), u, 2)
    assert found.method == method
    holds(found, of_whole_claims(amounts, u, 2, rate=3, loading=loading), 1e-8)


def test_observed_claims_under_erlang_waits():
    amounts = list(range(10, 100, 3))
    model = rk.ErlangRenewal(rk.Empirical(amounts), shape=2, rate=2, loading=0.2)
    truth = from_zero(
        lambda s: mp.fsum(mp.exp(-s * a) for a in amounts) / 30, lambda: mp.mpf(53.5), 2, shape=2, rate=2, loading=0.2
    )
    holds(rk.ruin_time_moment(model, 0, [1, 2]), truth, 1e-8)


@pytest.mark.parametrize(("tail", "loading"), [(3.75, 0.2), (1.5, -0.3)])
def test_a_heavy_tail_under_erlang_waits(tail, loading):
    def laplace(s):
        return tail * mp.exp(s) * s**tail * mp.gammainc(-tail, s)

    model = rk.ErlangRenewal(rk.Pareto(shape=tail, scale=1), shape=2, rate=2, loading=loading)
    truth = from_zero(laplace, lambda: 1 / (mp.mpf(tail) - 1), 2, shape=2, rate=2, loading=loading)
    holds(rk.ruin_time_moment(model, 0, [1, 2]), truth, 1e-10)


def test_a_tail_that_barely_has_the_moment():
    model = rk.Classical(rk.Pareto(shape=2.0625, scale=1.0625), rate=1, loading=0.25)
    holds(rk.ruin_time_moment(model, 0, 1, conditional=True), 34 / (2 * 0.25), 1e-10)  # E[X²] / (2 λ θ μ²)


@pytest.mark.parametrize(
    ("model", "u", "truth"),
    [
        ("Classical(Pareto(shape=4, scale=3), rate=1, loading=0.1)", 40, [372.128874390551, 277715.273204638]),
        ("Classical(Gamma(shape=0.3, rate=0.3), rate=1, loading=0.1)", 1, [33.1804557815632, 16583.388905726]),
        (
            "Classical(Lognormal(meanlog=-1.62, sdlog=1.8), rate=1, loading=0.1)",
            10,
            [427.549781842885, 3086448.17728198],
        ),
        ("Perturbed(Pareto(shape=4, scale=3), rate=1, loading=0.2, sigma=1)", 10, [54.5928558304384, 9673.0238990554]),
    ],
)
def test_given_ruin(model, u, truth):
    found = rk.ruin_time_moment(rk.parse(model), u, [1, 2], conditional=True)
    holds(found, truth, 1e-10, doubt=1e-12 * np.array(truth))


def test_erlang_waits_by_either_name():
    given = {"rate": 2, "loading": 0.2, "shape": 3}
    renewal = rk.Renewal(mixed(**given).claims, waits=rk.Erlang(shape=3, rate=2), loading=0.2)
    agree(moments(renewal, 4, 2, method="collocation"), moments(mixed(**given), 4, 2))


def test_edges():
    found = rk.ruin_time_moment(MODEL, [[-1], [math.inf], [0]], [0, 1])
    assert found.value == pytest.approx(np.array([[1, 0], [0, 0], [0.8, 3.2]]), rel=1e-12, abs=0)
    assert rk.ruin_time_moment(mixed(rate=1, loading=0.2, sigma=1), 0, [0, 2]).value.tolist() == [1, 0]
    assert rk.ruin_time_moment(MODEL, 3, 0, conditional=True).value == 1
    assert rk.ruin_time_moment(MODEL, [], 1).value.shape == (0,)


@pytest.mark.parametrize("conditional", [False, True])
def test_where_it_diverges(conditional):
    def is_finite(model):
        return np.isfinite(rk.ruin_time_moment(model, 2, [0, 1, 2], conditional=conditional).value).tolist()

    heavy = rk.Pareto(shape=3, scale=2)
    assert is_finite(rk.Classical(heavy, rate=1, loading=0.1)) == [True, True, False]
    assert is_finite(rk.Classical(rk.Pareto(shape=0.8, scale=1), rate=1, premium=5)) == [True, True, True]
    assert is_finite(MODEL.repriced(loading=0)) == [True, False, False]
    assert is_finite(rk.Renewal(heavy, waits=rk.Pareto(shape=1.5, scale=1), loading=0)) == [True, False, False]
    assert rk.ruin_time_moment(rk.Renewal(heavy, waits=heavy, loading=-0.2), 1, 3).value == math.inf


@pytest.mark.parametrize(
    ("model", "u", "order", "words"),
    [
        (MODEL, 1, [1, 1.5], "whole number, not 1.5"),
        (MODEL, 1, -1, "order"),
        (MODEL, 1, 21, "20"),
        (MODEL.repriced(loading=-0.1), math.inf, 1, "u must be finite"),
    ],
)
def test_bad_input(model, u, order, words):
    with pytest.raises(rk.InputError, match=words):
        rk.ruin_time_moment(model, u, order)


def test_what_the_solvers_refuse():
    reasons = rk.compatibility(rk.Renewal.example(MODEL.claims), quantities="ruin_time_moment").reasons
    assert "Poisson claims or Erlang waits" in reasons["ruin_time_moment", "collocation", "A"]
    assert "Poisson claims or Erlang waits" in reasons["ruin_time_moment", "lattice", "A"]
    with pytest.raises(rk.NotApplicableError, match="within rounding of 0"):
        rk.ruin_time_moment(MODEL.repriced(loading=1e-17), 1, 1, method="collocation")
    with pytest.raises(rk.NotApplicableError, match="too large for floating point"):
        rk.ruin_time_moment(rk.Classical(MODEL.claims, rate=1e-100, loading=0.1), 1, 4, method="collocation")


def test_it_has_a_command_and_is_compared_and_swept(cli):
    status, out, _ = cli("ruin-time-moment", TEXT, "-u", "5", "--order", "1", "--conditional", "--format", "json")
    assert (status, json.loads(out)[0]["value"]) == (0, pytest.approx(20))  # (1 + u / (1 + θ)) / θ
    assert rk.sweep([TEXT], "ruin_time_moment", u=0, order=1).results[0].value == pytest.approx(3.2)
    found = rk.compare(MODEL, [0, 5], quantity="ruin_time_moment", order=1, methods=["collocation", "lattice"])
    assert found.holds("lattice").all()
