"""The general solvers against truth that does not come from ruinkit."""

import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given

import ruinkit as rk
from support import LAWS, Bare, agree, holds, models, phase_type_laws, smooth_laws

SOLVERS = [("exact", 1e-10), ("collocation", 1e-10), ("lattice", 1e-6)]


def inverted(transform, u):
    with mp.workdps(50):
        return [float(mp.invertlaplace(transform, each, method="talbot", degree=90)) for each in u]


@pytest.mark.parametrize(("method", "rtol"), SOLVERS)
def test_exponential_claims(method, rtol):
    u = np.array([0, 0.01, 3, 100, 2000])
    result = rk.ruin_probability(rk.Classical(rk.Exponential(rate=0.5), rate=3, premium=7.5), u, method=method)
    holds(result, [0.8 * float(mp.exp(-mp.mpf(each) / 10)) for each in u], rtol)


@pytest.mark.parametrize(("method", "rtol"), SOLVERS)
def test_erlang_waits_with_a_premium_rate_other_than_1(method, rtol):
    model = rk.ErlangRenewal(rk.Exponential(rate=1), shape=2, rate=1, premium=0.55)
    decay = (0.55 - 2 + math.sqrt(0.55**2 + 4 * 0.55)) / 1.1  # Lima et al. (2002), example 4
    result = rk.ruin_probability(model, 5, method=method)
    holds(result, (1 - decay) * math.exp(-5 * decay), rtol, doubt=1e-15)
    assert float(result) == pytest.approx(0.48315, abs=1e-5)


@pytest.mark.parametrize("n", [1, 7, 60, 200])
@pytest.mark.parametrize("method", ["exact", "collocation"])
def test_erlang_waits_of_any_shape(n, method):
    with mp.workdps(40):
        decay = mp.findroot(lambda r: mp.log(1 - r) + n * mp.log(1 + 1.25 * r / n), (0.05, 0.9), solver="anderson")
    model = rk.ErlangRenewal(rk.Exponential(rate=1), shape=n, rate=n, premium=1.25)
    holds(
        rk.ruin_probability(model, [0, 10], method=method),
        [(1 - decay) * mp.exp(-u * decay) for u in (0, 10)],
        1e-9,
    )


@pytest.mark.parametrize(("method", "rtol"), SOLVERS)
@pytest.mark.parametrize("cause", [None, "claim", "oscillation"])
def test_diffusion_split_by_cause(method, rtol, cause):
    def transform(s):
        sf = (1 - (3 / (3 + s)) ** 3) / s
        parts = {"oscillation": 0.125, "claim": (1 - sf) / s}
        return (parts[cause] if cause else sum(parts.values())) / (0.125 * s + 1.25 - sf)

    model, u = rk.Perturbed(rk.Erlang(shape=3, rate=3), rate=1, premium=1.25, sigma=0.5), [0.02, 1, 40]
    holds(rk.ruin_probability(model, u, cause=cause, method=method), inverted(transform, u), rtol)


@pytest.mark.parametrize(("method", "rtol"), SOLVERS[1:])
@pytest.mark.parametrize("size", [1.0, 10.2024])
def test_constant_claims(method, rtol, size):
    def psi(u):
        with mp.workdps(120):
            terms = [(mp.mpf(k) - u) / mp.mpf("1.25") for k in range(int(u) + 1)]
            return 1 - sum(mp.exp(-t) * t**k / mp.factorial(k) for k, t in enumerate(terms)) / 5

    u = np.array([0.3, 1, 2, 2.001, 5, 7.5, 60])
    model = rk.Classical(rk.Degenerate(value=size), rate=1, loading=0.25)
    truth = np.array([float(psi(each)) for each in u])
    holds(rk.ruin_probability(model, u * size, method=method), truth, rtol, doubt=1e-14 * truth)


def test_a_heavy_tail_far_beyond_any_grid():
    u = np.array([1e12, 1e15, 1e40])
    result = rk.ruin_probability(rk.Classical(rk.Pareto(shape=3, scale=2), rate=1, loading=0.1), u)
    asymptote = 10 * (2 / (2 + u)) ** 2
    holds(result, asymptote, 1e-10, doubt=100 / u * asymptote)


@pytest.mark.parametrize("unit", [1e-6, 1e8, 1e9], ids=["small", "a mean claim of 1e8", "large"])
@pytest.mark.parametrize("method", ["exact", "collocation", "lattice"])
def test_units_of_money_and_time_do_not_matter(unit, method):
    def curves(money, time):
        claims, u = rk.Erlang(shape=2, rate=2 / money), money * np.array([0, 1, 50])
        yield rk.ruin_probability(rk.ErlangRenewal(claims, shape=3, rate=time, loading=0.1), u, method=method)
        model = rk.Perturbed(claims, rate=time, sigma=money * time**0.5, loading=0.1)
        yield rk.ruin_probability(model, u, method=method)

    for one, other in zip(curves(1, 1), curves(unit, 5e4), strict=True):
        agree(one, other)
        assert (other.error <= 1e-7 * other.value).all()


def test_repeated_roots():
    # Needless phases leave the chain a repeated eigenvalue, and no basis of eigenvectors.
    claims = rk.Mixture(
        [rk.Erlang(shape=2, rate=2), rk.Erlang(shape=3, rate=2), rk.Erlang(shape=3, rate=2)],
        weights=[0.5, 0.25, 0.25],
    )

    def transform(s):
        sf = (1 - (2 / (2 + s)) ** 2 / 2 - (2 / (2 + s)) ** 3 / 2) / s
        return (1.25 - sf) / s / (1.5 - sf)

    result = rk.ruin_probability(rk.Classical(claims, rate=1, premium=1.5), [0.1, 3, 80], method="exact")
    holds(result, inverted(transform, [0.1, 3, 80]), 1e-10)


@pytest.mark.parametrize("text", LAWS)
def test_every_law_on_every_process(text):
    for process in (
        "Classical(X, rate=2",
        "ErlangRenewal(X, shape=3, rate=2",
        "Perturbed(X, sigma=0.7, rate=2",
    ):
        model, u = rk.parse(f"{process}, loading=0.2)", X=rk.parse(text)), [0, 0.7, 2.5, 30]
        best = rk.ruin_probability(model, u)
        agree(best, rk.ruin_probability(model, u, method="lattice"))
        assert (best.error <= 1e-9 * best.value).all()


@given(models(phase_type_laws))
def test_collocation_agrees_with_the_closed_form(model):
    u = model.claims.mean * np.array([0, 0.2, 7, 300])
    agree(rk.ruin_probability(model, u, method="exact"), rk.ruin_probability(model, u, method="collocation"))


@given(models(smooth_laws))
def test_psi_falls_and_the_causes_add_up(model):
    u = model.claims.mean * np.array([0, 0.01, 1, 10, 100])
    whole, *parts = (rk.ruin_probability(model, u, cause=cause) for cause in (None, "claim", "oscillation"))
    assert (np.diff(whole.value) < 0).all()
    assert parts[0].value + parts[1].value == pytest.approx(whole.value, rel=1e-10)


def test_a_law_with_only_a_survival_function():
    law, u = rk.Pareto(shape=1.5, scale=1), [0, 10, 1e5]
    bare, known = (rk.ruin_probability(rk.Classical(each, rate=1, loading=0.1), u) for each in (Bare(law), law))
    agree(bare, known)
    assert (bare.error < 1e-10 * bare.value).all()


@pytest.mark.filterwarnings("ignore::ruinkit.AccuracyWarning")
@pytest.mark.parametrize("method", ["collocation", "lattice"])
@pytest.mark.parametrize(
    ("sf", "text"),
    [
        (lambda x: 1 - (1 - (1 + x) ** -2.0), "Pareto(shape=2, scale=1)"),
        (lambda x: np.where(x < 2.3, np.exp(-x), 0), "Limited(Exponential(rate=1), limit=2.3)"),
        (lambda x: np.minimum(1, (0.7 / x) ** 3), "SingleParameterPareto(shape=3, minimum=0.7)"),
    ],
    ids=["cancellation", "undeclared atom", "undeclared kink"],
)
def test_the_error_holds_for_a_careless_law(sf, text, method):
    careless, u = type("Careless", (rk.Law,), {"sf": staticmethod(sf)})(), [0.5, 2.3, 4.6, 50, 1e4]
    true = rk.ruin_probability(rk.Classical(rk.parse(text), rate=1, loading=0.1), u)
    agree(rk.ruin_probability(rk.Classical(careless, rate=1, loading=0.1), u, method=method), true)


def test_many_atoms_go_to_the_lattice():
    claims = rk.Empirical(np.random.default_rng(1).pareto(1.5, 2000))
    model, u = rk.Classical(claims, rate=100, loading=0.1), [0, 0.5, 20, 700]
    result = rk.ruin_probability(model, u)
    assert result.method == "lattice"
    finer = rk.ruin_probability(model, u, rtol=1e-10)
    holds(result, finer.value, 1e-6, doubt=finer.error)
    with pytest.raises(rk.NotApplicableError, match="atoms or kinks"):
        rk.ruin_probability(model, u, method="collocation")


@pytest.mark.parametrize("method", ["collocation", "lattice"])
@pytest.mark.parametrize("sigma", [30, 1e3, 1e7])
def test_errors_hold_where_a_diffusion_dwarfs_the_claims(method, sigma):
    """The ladder's exponential part then outlasts hundreds of panels of the claims' table."""
    model = rk.Perturbed(rk.Erlang(shape=3, rate=1), rate=1, sigma=sigma, loading=0.25)
    u = [1, sigma, sigma**2 / 10, 5 * sigma**2]
    found, exact = (rk.ruin_probability(model, u, method=each) for each in (method, "exact"))
    assert (np.abs(found.value - exact.value) <= found.error + exact.error).all()
