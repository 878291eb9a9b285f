"""Models at the edge of what each method can resolve. The value may be rough there, but its error must hold."""

import numpy as np
import pytest

import ruinkit as rk
from support import agree

pytestmark = pytest.mark.filterwarnings("ignore::ruinkit.AccuracyWarning")


def test_a_penalty_that_diverges_gets_no_finite_estimate():
    model = rk.Classical(rk.Pareto(shape=2, scale=1), rate=1, loading=0.1)
    with pytest.raises(rk.InputError, match="diverges"):
        rk.gerber_shiu(model, 1, lambda x, y: y)


@pytest.mark.parametrize(
    ("text", "horizon"),
    [
        ("ErlangRenewal(Lognormal(meanlog=0, sdlog=0.08), shape=3, rate=1, loading=7)", 0.15),
        ("ErlangRenewal(Weibull(shape=8, scale=1), shape=3, rate=3, loading=1.2)", 1.4),
        ("ErlangRenewal(Discrete(values=[2, 6], weights=[0.5, 0.5]), shape=2, rate=1, loading=-0.1)", 0.04),
    ],
)
def test_erlang_roots_that_crowd_together(text, horizon):
    model, simulation = rk.parse(text), rk.MonteCarlo(paths=400_000, confidence=0.99999)
    solved = rk.ruin_probability(model, [0, 0.3], horizon, method="double_laplace")
    agree(solved, rk.ruin_probability(model, [0, 0.3], horizon, method=simulation))
    assert solved.error.max() < 1e-6


def test_claims_of_nearly_one_size_leave_ripples():
    model, u = rk.Classical(rk.Gamma(shape=200.5, rate=200), rate=1, loading=0.1), [0.4, 12.3]
    solved = rk.ruin_probability(model, u, 20)
    agree(solved, rk.ruin_probability(model, u, 20, method="lattice"))
    assert solved.error.max() < 1e-8


def test_the_double_inversion_near_a_kink():
    model = rk.Classical(rk.Discrete(values=[1, 3], weights=[0.75, 0.25]), rate=1, loading=0.1)
    u = np.linspace(0.5, 3.5, 31)
    agree(rk.ruin_probability(model, u, 0.7, method="double_laplace"), rk.ruin_probability(model, u, 0.7))


def test_a_kink_that_meets_an_edge_to_within_rounding():
    model = rk.Classical(rk.Limited(rk.Exponential(rate=1 / 1.04), limit=10.2024), rate=1, loading=0.0344)
    solved = rk.ruin_probability(model, [60, 4000], method="collocation")
    agree(solved, rk.ruin_probability(model, [60, 4000], method="lattice"))
    assert (solved.error < 1e-9 * solved.value).all()


def test_panels_far_wider_than_any_claim():
    model = rk.Classical(rk.Uniform(low=0, high=2), rate=1, loading=0.002)
    asymptote = rk.ruin_probability(model, 1e5, method="cramer_lundberg")
    assert float(rk.ruin_probability(model, 1e5)) == pytest.approx(float(asymptote), rel=1e-8)


@pytest.mark.parametrize("method", ["laplace", "fourier"])
@pytest.mark.parametrize(
    "text",
    [
        "ErlangRenewal(Lognormal(meanlog=0, sdlog=0.19), shape=23, rate=1, loading=0.56)",
        "Classical(PhaseType(initial=[0.2, 0.8], generator=[[-0.9, 0.3], [0.5, -0.55]]), rate=1, loading=0.02)",
        "Classical(ExponentialMixture(weights=[101, -100], rates=[1, 1.01]), rate=1, loading=0.065)",
    ],
)
def test_inversion_knows_the_rounding_of_its_transform(text, method):
    model = rk.parse(text)
    u = model.claims.mean * np.array([0, 0.33, 0.575, 20, 1300])
    agree(rk.ruin_probability(model, u, method=method), rk.ruin_probability(model, u))


def test_simulation_from_no_surplus_at_all():
    model = rk.ErlangRenewal(rk.Pareto(shape=3, scale=2), shape=2, rate=2, loading=0.2)
    agree(rk.ruin_probability(model, 0, method="monte_carlo"), rk.ruin_probability(model, 0))


def test_general_waits_under_a_large_loading():
    model = rk.Renewal(rk.Erlang(shape=17, rate=17), waits=rk.Degenerate(value=1), premium=2.85)
    result = rk.ruin_probability(model, [0, 0.925, 3])
    # Ruin is all but always by the first claim, and the first two together add the rest.
    first, second = (
        model.claims.sf(2.85 + result.arguments["u"]),
        rk.Erlang(shape=34, rate=17).sf(5.7 + result.arguments["u"]),
    )
    assert (first <= result.value + result.error).all()
    assert (result.value[:2] <= first[:2] + 1.1 * second[:2]).all()
    assert ((result.error > 0) & (result.error < 1e-10 * result.value)).all()


@pytest.mark.parametrize(
    "waits", ["Gamma(shape=0.7, rate=0.7)", "Lognormal(meanlog=0, sdlog=0.3)", "Uniform(low=0.5, high=2)"]
)
def test_exponential_claims_under_a_large_loading(waits):
    model = rk.parse(f"Renewal(Exponential(rate=1), waits={waits}, loading=40)")
    decay = rk.adjustment_coefficient(model)
    at_zero = float(model.waits.laplace(model.premium * decay))
    assert rk.ruin_probability(model, [0, 9]).value == pytest.approx(at_zero * np.exp([0, -9 * decay]), rel=1e-9)
