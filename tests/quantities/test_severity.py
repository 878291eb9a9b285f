"""The deficit at ruin, the surplus before it, and the Gerber-Shiu function."""

import csv
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ruinkit as rk
from support import agree, brackets, holds, logarithmic, models, on_each_process, phase_type_laws, smooth_laws

TEXT = "Classical(Exponential(rate=0.5), rate=3, premium=7.5)"
MODEL, ERLANG, PARETO = rk.parse(TEXT), rk.Erlang(shape=3, rate=2), rk.Pareto(shape=3.5, scale=2)
ATOMS = rk.Discrete(values=[0.7, 2.5], weights=[0.6, 0.4])
DIFFUSION = rk.Perturbed(ERLANG, rate=2, sigma=0.7, loading=0.2)
U, HUGE = np.array([0, 0.4, 3, 20]), 1e100
QUANTITIES = {
    "severity_cdf": {"y": 0.8},
    "severity_pdf": {"y": 0.8},
    "severity_moment": {"order": 2},
    "prior_surplus_cdf": {"x": 1.3},
    "joint_cdf": {"x": 1.3, "y": 0.8},
    "ruin_time_transform": {"delta": 0.1},
}
any_model, quick = models(smooth_laws | phase_type_laws), settings(max_examples=8)


def same(one, other, rtol=1e-7):
    agree(one, other)
    assert (one.error <= rtol * np.abs(other.value) + 1e-14).all(), f"reports {one.error} for {other.value}"


@quick
@given(any_model)
def test_any_deficit_or_surplus_gives_psi(model):
    u = U * model.claims.mean
    for far in (HUGE, math.inf):
        same(rk.severity_cdf(model, u, far), rk.ruin_probability(model, u))
        same(rk.prior_surplus_cdf(model, u, far), rk.ruin_probability(model, u))


@quick
@given(any_model, logarithmic(0.05, 10))
def test_the_joint_law_has_its_margins(model, level):
    u, level = U * model.claims.mean, level * model.claims.mean
    for far in (HUGE, math.inf):
        same(rk.joint_cdf(model, u, far, level), rk.severity_cdf(model, u, level))
        same(rk.joint_cdf(model, u, level, far), rk.prior_surplus_cdf(model, u, level))


@quick
@given(any_model, logarithmic(1e-3, 3))
def test_a_penalty_of_1_gives_the_transform(model, delta):
    u, delta = U * model.claims.mean, delta * model.claim_rate
    same(rk.gerber_shiu(model, u, lambda x, y: np.ones_like(x), delta), rk.ruin_time_transform(model, u, delta))


@quick
@given(models(phase_type_laws) | models(st.just(PARETO)))
def test_no_interest_gives_psi(model):
    u = U * model.claims.mean
    psi = rk.ruin_probability(model, u)
    same(rk.gerber_shiu(model, u, lambda x, y: 1), psi)
    for delta in (0, 1e-30):
        same(rk.ruin_time_transform(model, u, delta), psi)


@quick
@given(models(st.builds(rk.Exponential, rate=logarithmic(0.1, 10))), logarithmic(0.01, 10))
def test_exponential_claims_give_an_exponential_deficit(model, y):
    u, rate = U * model.claims.mean, model.claims.rate
    psi, by_claim = (rk.ruin_probability(model, u, cause=cause) for cause in (None, "claim"))
    doubt, tail = psi.error + by_claim.error, by_claim.value * math.exp(-y)
    for method in ("exact", "collocation"):
        holds(rk.severity_cdf(model, u, y / rate, method=method), psi.value - tail, 1e-8, doubt)
        holds(rk.severity_pdf(model, u, y / rate, method=method), rate * tail, 1e-8, rate * doubt)


@pytest.mark.parametrize("name", QUANTITIES)
@pytest.mark.parametrize("model", on_each_process(ERLANG) + on_each_process(PARETO) + on_each_process(ATOMS))
def test_the_solvers_agree(model, name):
    found = rk.compare(model, U, quantity=name, methods=["exact", "collocation", "lattice"], **QUANTITIES[name])
    closed = model.claims == ERLANG and (isinstance(model, rk.Classical) or "x" not in QUANTITIES[name])
    assert set(found.skipped) == (set() if closed else {"exact"})
    same(found.results["lattice"], found.results["collocation"], 1e-5)
    same(found.results["collocation"], found.results["exact" if closed else "lattice"], 1e-8)


@pytest.mark.parametrize("claims", [ERLANG, PARETO], ids=repr)
def test_the_papers_methods(claims):
    model, u = rk.Classical(claims, rate=2, loading=0.2), [0, 0.4, 1.3, 3.1234, 20]
    for name in list(QUANTITIES)[:5]:
        methods = ["auto", "fourier", "recursive", "dufresne_gerber"]
        found = rk.compare(model, u, quantity=name, methods=methods, **QUANTITIES[name]).results
        if name in ("severity_cdf", "severity_pdf"):
            same(found["fourier"], found["auto"])
        if name != "severity_pdf":
            np.testing.assert_allclose(found["recursive"].value, found["auto"].value, rtol=0.02)
        if name.endswith("cdf"):
            brackets(found["dufresne_gerber"], found["auto"])


@pytest.mark.parametrize(("method", "rtol"), [("exact", 1e-10), ("collocation", 1e-10), ("lattice", 1e-6)])
def test_the_transform_for_exponential_claims(method, rtol):
    decay = -min(np.roots([7.5, 3.75 - 3 - 0.2, -0.1]))
    truth = (1 - 2 * decay) * np.exp(-decay * U)
    holds(rk.ruin_time_transform(MODEL, U, 0.2, method=method), truth, rtol, 1e-14 * truth)


@pytest.mark.parametrize("claims", [PARETO, ATOMS, ERLANG], ids=repr)
def test_closed_forms_with_no_initial_surplus(claims):
    model, limited = rk.Classical(claims, rate=2, premium=5), claims.limited_mean
    holds(rk.joint_cdf(model, 0, 1.3, 0.8), 0.4 * (limited(1.3) + limited(0.8) - limited(2.1)), 1e-10, 1e-15)
    holds(rk.severity_pdf(model, 0, 0.8), 0.4 * claims.sf(0.8), 1e-10)
    for order in (0.3, 1, 2.25):
        holds(rk.severity_moment(model, 0, order), 0.4 * claims.moment(order + 1) / (order + 1), 1e-9, 1e-14)


@pytest.mark.parametrize(
    ("name", "penalty"),
    [
        ("severity_cdf", lambda x, y: y <= 0.8),
        ("severity_moment", lambda x, y: y**2),
        ("prior_surplus_cdf", lambda x, y: x <= 1.3),
        ("joint_cdf", lambda x, y: (x <= 1.3) & (y <= 0.8)),
    ],
)
@pytest.mark.parametrize("model", [*on_each_process(ERLANG), on_each_process(PARETO)[0], on_each_process(ATOMS)[0]])
def test_a_penalty_gives_each_special_quantity(model, name, penalty):
    same(rk.gerber_shiu(model, U, penalty), getattr(rk, name)(model, U, **QUANTITIES[name]), 1e-5)


@pytest.mark.parametrize("u", [0, 5, 275], ids=["0", "5", "psi is 1e-12"])
def test_conditional_moments_and_quantiles_of_an_exponential_deficit(u):
    orders, p = [0, 0.5, 1, 2.7, 4], np.array([0.01, 0.5, 0.995])
    for method in ("auto", "collocation"):
        moments = rk.severity_moment(MODEL, u, orders, conditional=True, method=method)
        holds(moments, [2**k * math.gamma(k + 1) for k in orders], 1e-8, 1e-15)
        holds(rk.severity_quantile(MODEL, u, p, method=method), -2 * np.log1p(-p), 1e-7)


def test_a_conditional_mean_far_in_a_heavy_tail():
    # The deficit tends to the excess over u of a ladder height, which is Pareto(2.5, 2 + u).
    model, u = rk.Classical(PARETO, rate=1, loading=0.2), 1e6
    assert float(rk.ruin_probability(model, u)) < 1e-12
    mean, median = (2 + u) / 1.5, (2 + u) * (2**0.4 - 1)
    holds(rk.severity_moment(model, u, 1, conditional=True), mean, 1e-8, 100 / u * mean)
    holds(rk.severity_quantile(model, u, 0.5), median, 1e-7, 100 / u * median)


@pytest.mark.parametrize("model", on_each_process(PARETO))
def test_moments_diverge_one_order_before_the_claims(model):
    for conditional in (False, True):
        result = rk.severity_moment(model, 2, [2.4, 2.5, 3], conditional=conditional)
        assert np.isinf(result.value).tolist() == [False, True, True]


@pytest.mark.parametrize("model", on_each_process(PARETO))
def test_quantiles_invert_the_distribution(model):
    p = np.array([0.5, 0.995])
    reached = rk.severity_cdf(model, 3, rk.severity_quantile(model, 3, p).value)
    assert reached.value / rk.ruin_probability(model, 3).value == pytest.approx(p, rel=1e-9)


def test_quantiles_at_the_ends():
    assert rk.severity_quantile(MODEL, [1, 1, -3], [0, 1, 0.5]).value.tolist() == [0, math.inf, 3]
    assert float(rk.severity_quantile(rk.Classical(ATOMS, rate=1, loading=0.1), 1, 1)) == 2.5
    with pytest.raises(rk.NotApplicableError, match="conditional on ruin"):
        rk.severity_quantile(MODEL, 1e6, 0.5)


def test_a_negative_surplus_is_ruin_at_once():
    assert rk.severity_cdf(MODEL, -2, [1.9, 2]).value.tolist() == [0, 1]
    assert rk.joint_cdf(MODEL, -2, 0, [1.9, 2]).value.tolist() == [0, 1]
    assert float(rk.severity_moment(MODEL, -2, 3)) == 8
    assert float(rk.ruin_time_transform(MODEL, -2, 5)) == 1
    assert float(rk.gerber_shiu(MODEL, -2, lambda x, y: 10 * x + y, 5)) == 2
    assert rk.severity_cdf(MODEL, [math.inf, 1], [1, 0]).value.tolist() == [0, 0]
    assert rk.severity_cdf(MODEL, [], 1).value.shape == (0,)


@pytest.mark.parametrize("method", ["collocation", "lattice"])
def test_oscillation_is_a_deficit_of_0_from_a_surplus_of_0(method):
    creeping = rk.ruin_probability(DIFFUSION, U, cause="oscillation", method="exact")
    same(rk.severity_cdf(DIFFUSION, U, 0, method=method), creeping, 1e-5)
    same(rk.prior_surplus_cdf(DIFFUSION, U, 0, method=method), creeping, 1e-5)
    same(rk.gerber_shiu(DIFFUSION, U, lambda x, y: y == 0, method=method), creeping, 1e-5)
    assert float(rk.severity_moment(DIFFUSION, 0, 1, method=method)) == 0
    assert float(rk.severity_quantile(DIFFUSION, 3, 0.01, method=method)) == 0


@pytest.mark.parametrize("loading", [0, -0.2])
def test_the_deficit_where_ruin_is_certain(loading):
    model = rk.Classical(rk.Exponential(rate=0.5), rate=3, loading=loading)
    for method in ("exact", "collocation"):
        holds(rk.severity_cdf(model, U, 1, method=method), -math.expm1(-0.5), 1e-9)


@pytest.mark.parametrize("bad", [-1, math.nan])
@pytest.mark.parametrize(
    ("name", "argument"),
    [*((name, each) for name in QUANTITIES for each in QUANTITIES[name]), ("gerber_shiu", "delta")],
)
def test_a_bad_argument_is_named(name, argument, bad):
    with pytest.raises(rk.InputError, match=f"(?i)^{argument} must .*{bad}"):
        getattr(rk, name)(MODEL, 1, **QUANTITIES.get(name, {"penalty": np.add}) | {argument: bad})


@pytest.mark.parametrize(
    ("penalty", "message"),
    [
        (lambda x, y: x * np.nan, "is NaN at x = "),
        (lambda x, y: np.sqrt(5 - y), "is NaN at x = "),
        (lambda x, y: x[:2], "must return the shape"),
        (lambda x, y: np.sum(x + y), "must return the shape"),
        (lambda x, y: 1j * x, "real numbers"),
        (lambda x, y: max(x, y), "must work on two arrays"),
        (3, "must be a function"),
    ],
)
def test_a_bad_penalty_is_explained(penalty, message):
    with pytest.raises(rk.InputError, match=message):
        rk.gerber_shiu(MODEL, 1, penalty)


@pytest.mark.parametrize(
    ("arguments", "share"),
    [
        (["severity-cdf", "-y", "1,2"], [1 - math.exp(-0.5), 1 - math.exp(-1)]),
        (["severity-pdf", "-y", 2], [math.exp(-1) / 2]),
        (["severity-moment", "--order", "1,2"], [2, 8]),
        (["severity-moment", "--order", 1, "--conditional"], [2.5 * math.e]),
        (["severity-quantile", "-p", 0.5], [2.5 * math.e * math.log(2)]),
        (["prior-surplus-cdf", "-x", 1000], [1]),
        (["joint-cdf", "-x", 1000, "-y", 2], [1 - math.exp(-1)]),
        (["ruin-time-transform", "--delta", 0], [1]),
        (["gerber-shiu", "--penalty", "min(y, 2) * (x < 1000)"], [2 - 2 * math.exp(-1)]),
        (["gerber-shiu", "--penalty", "exp(-y / 2)", "--delta", 0], [0.5]),
    ],
)
def test_commands(cli, arguments, share):
    out = cli(*arguments, TEXT, "-u", 10, "--format", "csv")[1]
    values = [float(row["value"]) for row in csv.DictReader(out.splitlines())]
    assert values == pytest.approx(0.8 / math.e * np.array(share), rel=1e-8)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["severity-cdf"], "needs -y"),
        (["severity-cdf", "-y", -1], "y must"),
        (["severity-quantile", "-p", 1.5], "p must"),
        (["gerber-shiu"], "needs --penalty"),
        (["gerber-shiu", "--penalty", "x.real"], "a penalty may hold"),
        (["gerber-shiu", "--penalty", "log(-y)"], "NaN"),
    ],
)
def test_commands_refuse_bad_input(cli, arguments, message):
    status, out, err = cli(*arguments, TEXT, "-u", 1)
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert message in err


def test_a_moment_from_a_surplus_below_most_of_many_claims():
    amounts = np.random.default_rng(0).integers(100, 3000, 1500)
    model = rk.Classical(rk.Empirical(amounts), rate=1, loading=0.25)
    found = rk.severity_moment(model, [0, 420], 1)
    assert found.value[0] == pytest.approx((amounts**2).mean() / (2.5 * amounts.mean()), rel=1e-12)
    assert (found.error < 1e-10 * found.value).all()
