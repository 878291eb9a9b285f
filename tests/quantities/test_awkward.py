"""Models at the edge of what each method can resolve. The value may be rough there, but its error must hold."""

import attrs
import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

import ruinkit as rk
from support import agree, holds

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


EXPONENTIAL = rk.Exponential(rate=1)


@attrs.frozen
class OnlySf(rk.Law):
    function: object

    def sf(self, x):
        return self.function(x)


def classical(claims, **price):
    return rk.Classical(claims, rate=1, **price)


@pytest.mark.parametrize("loading", [15, 27.8])
def test_the_factorisation_under_a_large_loading(loading):
    model = rk.Renewal(EXPONENTIAL, waits=rk.Degenerate(value=2), loading=loading)
    agree(*(rk.ruin_probability(model, [0, 0.3, 9], method=each) for each in ("exact", "lattice")))


@pytest.mark.parametrize(
    ("claims", "same", "loading"),
    [
        (rk.Limited(EXPONENTIAL, limit=1000), EXPONENTIAL, 0.1),
        (rk.Layer(EXPONENTIAL, attachment=1, limit=1000), EXPONENTIAL, 3),
        (rk.Deductible(EXPONENTIAL, deductible=2), EXPONENTIAL, 1000),
        (rk.from_scipy(stats.gamma(0.1), mgf_abscissa=1), rk.Gamma(shape=0.1, rate=1), 5),
        (rk.from_scipy(stats.gamma(0.1), mgf_abscissa=1), rk.Gamma(shape=0.1, rate=1), 100),
    ],
)
def test_an_adjustment_coefficient_that_feels_the_underflow_of_the_tail(claims, same, loading):
    found, truth = (rk.adjustment_coefficient(classical(each, loading=loading)) for each in (claims, same))
    assert found == pytest.approx(truth, rel=1e-11)


def test_a_generating_function_that_cannot_be_known_is_refused():
    capped = rk.Limited(EXPONENTIAL, limit=1000)
    with pytest.raises(rk.NotApplicableError, match="too small for floating point"):
        capped.mgf(1)
    with pytest.raises(rk.NotApplicableError, match="cannot be found"):
        rk.adjustment_coefficient(classical(capped, loading=100))
    assert rk.Weibull(shape=2, scale=1).mgf(60) == np.inf


@pytest.mark.parametrize(
    "claims",
    [
        rk.Pareto(shape=0.1, scale=1),
        rk.Pareto(shape=0.005, scale=1),
        rk.Lognormal(meanlog=0, sdlog=10),
        OnlySf(lambda x: 0.99 * np.exp(-x) + 0.01 * np.exp(-1e-20 * x)),
    ],
)
def test_claims_whose_mean_is_far_above_the_premium(claims):
    """Within a horizon, every claim above u + c t is ruin, so a limit there changes nothing."""
    model, limited = classical(claims, premium=1), classical(rk.Limited(claims, limit=40), premium=1)
    truth = rk.ruin_probability(limited, [0, 30], 5, method="lattice")
    for method in ("double_laplace", "seal", "lattice"):
        agree(rk.ruin_probability(model, [0, 30], 5, method=method), truth)
    agree(rk.aggregate_cdf(model, [1, 30], 1), rk.aggregate_cdf(limited, [1, 30], 1))


def test_the_deficit_where_the_mean_claim_is_infinite():
    def tail(x):
        return (1 + x) ** mp.mpf(-0.1)

    root = mp.findroot(lambda s: mp.exp(s) * mp.expint(mp.mpf(0.1), s) - 1, 0.9)
    truth = mp.quad(lambda x: mp.exp(-root * x) * (tail(x) - tail(x + 1)), [0, 1, 10, mp.inf])
    holds(rk.severity_cdf(classical(rk.Pareto(shape=0.1, scale=1), premium=1), 0, 1), float(truth), 1e-10)


def test_scipy_laws_that_scipy_itself_gets_wrong():
    shifted = rk.from_scipy(stats.poisson(2, loc=0.3))
    assert shifted.atoms[1].sum() == pytest.approx(1, abs=1e-14)
    holds(rk.ruin_probability(classical(shifted, premium=3.5), 0), 2.3 / 3.5, 1e-10)
    # Its survival function overflows, and is 1 again from 1e154.
    holds(rk.ruin_probability(classical(rk.from_scipy(stats.kappa3(2)), premium=10), 0), 2**0.5 / 10, 1e-10)


def test_a_survival_function_that_comes_back_is_no_infinite_mean():
    with pytest.raises(rk.InputError, match="must not increase"):
        classical(OnlySf(lambda x: np.where(x < 1e4, (1 + x) ** -2.0, 1.0)), premium=10)


def test_a_diffusion_that_is_all_but_absent():
    model = rk.Perturbed(EXPONENTIAL, rate=1, sigma=1e-12, loading=0)
    agree(*(rk.ruin_time_transform(each, 1, 0.1) for each in (model, classical(EXPONENTIAL, loading=0))))


def test_claims_that_are_all_but_absent():
    u, t = 2 * 0.001**0.5, 0.001
    truth = special.ndtr(-(u + t) / t**0.5) + np.exp(-2 * u) * special.ndtr((t - u) / t**0.5)
    holds(rk.ruin_probability(rk.Perturbed(EXPONENTIAL, rate=1e-30, sigma=1, premium=1), u, t), truth, 1e-8)


def test_the_total_of_many_claims_of_nearly_one_size():
    counts = np.arange(600, 1500)
    truth = stats.poisson.pmf(counts, 1000) @ special.gammainc(2000.5 * counts, 2_190_000)
    model = classical(rk.Gamma(shape=2000.5, rate=1), loading=0.1)
    holds(rk.aggregate_cdf(model, 2_190_000, 1000), truth, 1e-9, doubt=2e-12)


def test_the_total_claims_at_their_jumps():
    x, counts = np.array([0.5, 1 - 1e-9, 1, 2, 2.5]), np.arange(40)
    chance = stats.poisson.pmf(counts, 1)
    rest = x[:, None, None] - counts[:, None]
    truth = np.where(rest < 0, 0, np.where(counts, special.gammainc(counts.clip(1), rest.clip(0)), 1)) @ chance @ chance
    mixed = rk.Mixture([EXPONENTIAL, rk.Degenerate(value=1)], weights=[0.5, 0.5])
    holds(rk.aggregate_cdf(classical(mixed, loading=0.1), x, 2), truth, 1e-4)
    # With no common unit, or an atom that is not declared, the jump is in the error.
    unrelated = rk.Discrete(values=[1, 2**0.5], weights=[0.5, 0.5])
    holds(rk.aggregate_cdf(classical(unrelated, loading=0.1), [1, 2], 2), np.exp(-2) * np.array([2, 3.5]), 1)
    holds(rk.aggregate_cdf(classical(OnlySf(lambda x: 1.0 * (x < 1)), loading=0.1), 3, 2), stats.poisson.cdf(3, 2), 1)


def test_a_lattice_too_coarse_for_the_claims_claims_no_digits():
    found = rk.aggregate_cdf(classical(rk.Uniform(low=0, high=2), loading=0.1), 1e8 + 2 * (4e8 / 3) ** 0.5, 1e8)
    holds(found, special.ndtr(2), 1, doubt=1e-4)


def test_a_density_with_a_pole_away_from_zero():
    claims = rk.Shifted(rk.Weibull(shape=0.7, scale=1), shift=1)
    model = classical(claims, loading=0.2)
    holds(rk.gerber_shiu(model, 0, lambda x, y: 1), 1 / 1.2, 1e-9)
    holds(rk.severity_moment(model, 0, 1.5), claims.moment(2.5) / 2.5 / model.premium, 1e-9)


def test_a_penalty_whose_mean_is_zero():
    result = rk.gerber_shiu(classical(EXPONENTIAL, loading=0.2), 1, lambda x, y: y - 1)
    assert abs(result.value) <= result.error < 1e-12
