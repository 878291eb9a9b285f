"""The Sparre Andersen model, with waits of any law."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ruinkit as rk
from period_truths import two_exponentials
from support import Bare, agree, holds, logarithmic, phase_type_laws, smooth_laws

U = np.array([0, 0.7, 4, 20])
EXPONENTIAL = rk.Exponential(rate=1)
PHASES = rk.ExponentialMixture(weights=[0.3, 0.7], rates=[0.5, 2.5])
PARETO = rk.Pareto(shape=3.5, scale=2.5)
MIXED = "ExponentialMixture(weights=[0.25, 0.75], rates=[0.4, 2])"
ERLANGS = (
    "Mixture([Erlang(shape=1, rate=2), Erlang(shape=2, rate=2), Erlang(shape=4, rate=2)], weights=[0.5, 0.25, 0.25])"
)
CYCLIC = "PhaseType(initial=[1, 0, 0], generator=[[-2, 2, 0], [0, -3, 3], [1, 0, -2]])"
PHASE_WAITS = [MIXED, ERLANGS, CYCLIC]
# The mean and the Laplace transform of each law of waits, for mpmath.
WAITS = {
    MIXED: (1, lambda s: 1 / (4 + 10 * s) + 1.5 / (2 + s)),
    ERLANGS: (1, lambda s: (2 * (z := 2 / (2 + s)) + z**2 + z**4) / 4),
    CYCLIC: ("8/3", lambda s: 6 / ((2 + s) ** 2 * (3 + s) - 6)),
    "Degenerate(value=2)": (2, lambda s: mpmath.exp(-2 * s)),
    "Gamma(shape=0.5, rate=0.5)": (1, lambda s: (1 + 2 * s) ** -0.5),
    "Uniform(low=0, high=3)": (1.5, lambda s: -mpmath.expm1(-3 * s) / (3 * s)),
    "Discrete(values=[0, 4], weights=[0.25, 0.75])": (3, lambda s: (1 + 3 * mpmath.exp(-4 * s)) / 4),
    "Pareto(shape=2.5, scale=3)": (2, lambda s: 2.5 * mpmath.exp(3 * s) * mpmath.expint(3.5, 3 * s)),
}
QUANTITIES = {
    "ruin_probability": {},
    "survival_probability": {},
    "severity_cdf": {"y": 0.8},
    "severity_pdf": {"y": 0.8},
    "severity_moment": {"order": 2},
    "prior_surplus_cdf": {"x": 1.5},
    "joint_cdf": {"x": 1.5, "y": 0.8},
    "ruin_time_transform": {"delta": 0.1},
    "gerber_shiu": {"penalty": lambda x, y: np.exp(-x) * y, "delta": 0.1},
}


def name(value):
    return str(value).partition("(")[0]


def decay(waits, loading, delta=0):
    """For Exp(1) claims, the R in `E[exp(-δT)] = (1 - R) exp(-R u)`. It solves `ŵ(δ + c R) = 1 - R`."""
    mean, transform = WAITS[waits]
    with mpmath.workdps(40):
        premium = (1 + mpmath.mpf(loading)) / mpmath.mpf(mean)
        return float(
            mpmath.findroot(lambda r: (transform(delta + premium * r) - 1 + r) / r, (1e-9, 1), "anderson", maxsteps=200)
        )


@pytest.mark.parametrize("loading", [0.001, 0.2])
@pytest.mark.parametrize("waits", WAITS, ids=name)
def test_exponential_claims_match_the_closed_form(waits, loading):
    model, root = rk.Renewal(EXPONENTIAL, waits=rk.parse(waits), loading=loading), decay(waits, loading)
    u = U / (5 * root)
    result, truth = rk.ruin_probability(model, u), (1 - root) * np.exp(-root * u)
    assert result.method == "exact"
    holds(result, truth, 1e-8 if loading < 0.01 else 1e-10)
    holds(rk.severity_cdf(model, u, 0.8), -math.expm1(-0.8) * truth, 1e-8)
    assert rk.adjustment_coefficient(model) == pytest.approx(root, rel=1e-9)
    root = decay(waits, loading, 0.125)
    holds(rk.ruin_time_transform(model, U, 0.125), (1 - root) * np.exp(-root * U), 1e-10)


@pytest.mark.parametrize("loading", [0.001, 0.2])
@pytest.mark.parametrize("waits", PHASE_WAITS, ids=name)
def test_phase_type_waits_need_only_the_claims_survival_function(waits, loading):
    model, root = rk.Renewal(Bare(EXPONENTIAL), waits=rk.parse(waits), loading=loading), decay(waits, loading)
    u = U / (5 * root)
    holds(rk.ruin_probability(model, u), (1 - root) * np.exp(-root * u), 1e-8 if loading < 0.01 else 1e-10)


@pytest.mark.parametrize("quantity", QUANTITIES)
@pytest.mark.parametrize("waits", PHASE_WAITS, ids=name)
def test_collocation_agrees_with_another_method(waits, quantity):
    model, function = rk.Renewal(PHASES, waits=rk.parse(waits), loading=0.3), getattr(rk, quantity)
    result = function(model, U, method="collocation", **QUANTITIES[quantity])
    # What depends on the surplus before ruin has no closed form.
    other = "lattice" if quantity in ("prior_surplus_cdf", "joint_cdf", "gerber_shiu") else "exact"
    agree(result, function(model, U, method=other, **QUANTITIES[quantity]))
    assert (result.error < 1e-9 * result.value).all()


@pytest.mark.parametrize("quantity", [each for each in QUANTITIES if each != "severity_pdf"])
@pytest.mark.parametrize(("waits", "claims"), [(MIXED, PARETO), (ERLANGS, PHASES)], ids=name)
def test_phase_type_waits_agree_with_simulation(waits, claims, quantity):
    model, function = rk.Renewal(claims, waits=rk.parse(waits), loading=0.5), getattr(rk, quantity)
    options = {"order": 1} if quantity == "severity_moment" else QUANTITIES[quantity]
    simulated = function(model, U[:3], method=rk.MonteCarlo(paths=20_000, confidence=0.9999), **options)
    agree(function(model, U[:3], **options), simulated)
    assert (simulated.error < 0.15).all()


@pytest.mark.parametrize("loading", [0.001, 0.3])
@pytest.mark.parametrize("waits", PHASE_WAITS, ids=name)
def test_the_two_routes_to_the_ladder_heights_agree(waits, loading):
    claims = rk.Mixture([rk.Erlang(shape=3, rate=4), PHASES], weights=[0.5, 0.5])
    one, other = (rk.Renewal(claims, waits=law, loading=loading) for law in (rk.parse(waits), Bare(rk.parse(waits))))
    for quantity in ("ruin_probability", "severity_cdf", "severity_moment", "ruin_time_transform"):
        first, second = (getattr(rk, quantity)(model, U, **QUANTITIES[quantity]) for model in (one, other))
        agree(first, second)
        assert first.value == pytest.approx(second.value, rel=1e-9)


@pytest.mark.parametrize("waits", [each for each in WAITS if each not in PHASE_WAITS], ids=name)
def test_the_lattice_agrees_with_exact(waits):
    model = rk.Renewal(PHASES, waits=rk.parse(waits), loading=0.2)
    exact = rk.ruin_probability(model, U, method="exact")
    holds(rk.ruin_probability(model, U, method="lattice"), exact.value, 5e-6, exact.error)


@pytest.mark.parametrize("waits", ["Degenerate(value=2)", "Gamma(shape=0.5, rate=0.5)"], ids=name)
def test_the_lattice_with_a_tiny_loading(waits):
    model, root = rk.Renewal(Bare(EXPONENTIAL), waits=rk.parse(waits), loading=0.001), decay(waits, 0.001)
    u = np.array([0, 10, 1000])
    holds(rk.ruin_probability(model, u), (1 - root) * np.exp(-root * u), 5e-6)


def test_the_lattice_with_heavy_claims():
    waits = rk.parse(MIXED)
    truth = rk.ruin_probability(rk.Renewal(PARETO, waits=waits, loading=0.2), U)
    result = rk.ruin_probability(rk.Renewal(PARETO, waits=Bare(waits), loading=0.2), U)
    assert result.method == "lattice"
    holds(result, truth.value, 5e-6, truth.error)


@pytest.mark.parametrize("unit", [1, 0.1, 1e6])
@pytest.mark.parametrize(("large", "long"), [(0.25, 0.5), (0.5, 0.75), (0.4995, 0.5)])
def test_two_discrete_laws_give_the_gamblers_ruin(large, long, unit):
    claims = rk.Discrete(values=[unit, 2 * unit], weights=[1 - large, large])
    model = rk.Renewal(claims, waits=rk.Discrete(values=[1, 2], weights=[1 - long, long]), premium=unit)
    u, odds = np.array([0, 0.5, 1, 3, 7.9, 12]), large * (1 - long) / ((1 - large) * long)
    holds(rk.ruin_probability(model, u * unit), odds ** (np.floor(u) + 1), 1e-6)
    assert rk.adjustment_coefficient(model) == pytest.approx(-math.log(odds) / unit, rel=1e-9)


def test_any_waits_and_claims_agree_with_simulation():
    model = rk.Renewal(rk.Uniform(low=0, high=2), waits=rk.Lognormal(meanlog=0, sdlog=0.7), loading=0.5)
    # Ruin after some 200 claims is far rarer than the simulation can see.
    simulated = rk.ruin_probability(model, U[:3], 250, method=rk.MonteCarlo(paths=10_000, confidence=0.9999))
    agree(rk.ruin_probability(model, U[:3]), simulated)
    assert (simulated.error < 0.03).all()


@pytest.mark.parametrize("quantity", QUANTITIES)
@pytest.mark.parametrize("shape", [1, 3])
def test_poisson_and_erlang_waits_match_the_dedicated_processes(shape, quantity):
    own = (
        rk.ErlangRenewal(PARETO, shape=3, rate=2, loading=0.2)
        if shape > 1
        else rk.Classical(PARETO, rate=2, loading=0.2)
    )
    # With its phases in reverse order, the Erlang law takes the general route.
    reverse = rk.PhaseType(initial=np.eye(shape)[-1], generator=2 * (np.eye(shape, k=-1) - np.eye(shape)))
    expected = getattr(rk, quantity)(own, U, **QUANTITIES[quantity])
    for waits in (rk.Erlang(shape=shape, rate=2), reverse):
        result = getattr(rk, quantity)(rk.Renewal(PARETO, waits=waits, loading=0.2), U, **QUANTITIES[quantity])
        assert result.value == pytest.approx(expected.value, rel=1e-10)


def test_poisson_waits_match_the_classical_process_in_finite_time():
    models = rk.Renewal(PHASES, waits=rk.Exponential(rate=2), loading=0.2), rk.Classical(PHASES, rate=2, loading=0.2)
    one, other = (rk.ruin_probability(model, U[:3], 5).value for model in models)
    assert one == pytest.approx(other, rel=1e-9)


@given(phase_type_laws, st.one_of(phase_type_laws, smooth_laws), logarithmic(0.001, 2))
def test_random_models_obey_lundberg(claims, waits, loading):
    model = rk.Renewal(claims, waits=waits, loading=loading)
    root = rk.adjustment_coefficient(model)
    assert claims.mgf(root) * waits.laplace(model.premium * root) == pytest.approx(1, rel=1e-9)
    result = rk.ruin_probability(model, U / (5 * root))
    assert (np.diff(result.value) < 0).all()
    assert (result.value - result.error <= np.exp(-U / 5)).all()


@given(phase_type_laws, phase_type_laws, logarithmic(0.001, 2))
def test_random_phase_type_models_agree_by_both_routes(claims, waits, loading):
    models = (
        rk.Renewal(claims, waits=Bare(waits), loading=loading),
        rk.Renewal(Bare(claims), waits=waits, loading=loading),
    )
    agree(*(rk.ruin_probability(model, U * claims.mean) for model in models))


@pytest.mark.parametrize("waits", [MIXED, "Degenerate(value=2)"], ids=name)
@pytest.mark.parametrize("claims", [PHASES, PARETO], ids=name)
def test_edges(claims, waits):
    for loading in (0, -0.2):
        assert (rk.ruin_probability(rk.Renewal(claims, waits=rk.parse(waits), loading=loading), U).value == 1).all()
    model = rk.Renewal(claims, waits=rk.parse(waits), loading=0.2)
    assert rk.ruin_probability(model, [-1, math.inf]).value.tolist() == [1, 0]
    assert rk.ruin_probability(model, []).value.shape == (0,)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("waits=2, loading=0.1", "waits must be a law"),
        ("waits=Degenerate(value=0), loading=0.1", "positive"),
        ("waits=Pareto(shape=1, scale=1), premium=1", "waits must be a law with a positive, finite mean"),
        ("waits=Exponential(rate=1)", "exactly one of premium and loading"),
        ("waits=Exponential(rate=1), premium=-1", "premium must be"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(rk.InputError, match=message):
        rk.parse(f"Renewal(Exponential(rate=1), {arguments})")


def test_refusals_give_reasons():
    model = rk.Renewal(PARETO, waits=rk.Degenerate(value=1), loading=0.2)
    with pytest.raises(rk.NotApplicableError, match="heavy"):
        rk.adjustment_coefficient(model)
    with pytest.raises(rk.NotApplicableError, match="lattice"):
        rk.ruin_probability(model, 1, method="exact")


def test_a_surplus_that_never_moves_is_not_called_ruined():
    with pytest.raises(rk.InputError, match="never moves"):
        rk.Renewal(rk.Degenerate(value=2), waits=rk.Degenerate(value=1), premium=2)


def test_rounding_does_not_add_up_over_a_million_cells_of_the_factorisation():
    model = rk.Renewal(rk.Erlang(shape=3, rate=3), waits=rk.Gamma(shape=0.443, rate=1), loading=0.00368)
    found, exact = (rk.ruin_probability(model, [0, 1400], method=method) for method in ("lattice", "exact"))
    assert (np.abs(found.value - exact.value) <= found.error).all()
    assert found.value[1] == pytest.approx(exact.value[1], rel=5e-9)


@pytest.mark.parametrize(("loading", "order"), [(3, 0), (3, 2), (-0.1, 1)])
def test_a_rare_slow_phase_does_not_stall_the_ladder(loading, order):
    claims = rk.ExponentialMixture(weights=[0.9967, 0.0033], rates=[1, 0.0089])
    model = rk.Renewal(claims, waits=rk.Degenerate(value=1), loading=loading)
    truth = [two_exponentials(0.0033, 0.0089, model.premium, u, order) for u in (0, 50)]
    holds(rk.severity_moment(model, [0, 50], order, method="exact"), truth, 1e-9)
