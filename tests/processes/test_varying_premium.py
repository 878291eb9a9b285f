"""Interest, dividends, and any other premium that depends on the surplus."""

import math

import attrs
import mpmath as mp
import numpy as np
import pytest
import truths
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special

import ruinkit as rk
from ruinkit.testing import check_process
from support import Bare, agree, holds, logarithmic, smooth_laws

EXPONENTIAL, PARETO = rk.Exponential(rate=1), rk.Pareto(shape=2.5, scale=1.5)
EARNING = rk.WithInterest(PARETO, rate=1, loading=0.1, interest=0.05)
PAYING = rk.WithDividends(PARETO, rate=1, loading=0.4, level=5, dividend_rate=0.1)
AMOUNTS = np.exp(special.ndtri((np.arange(40) + 0.5) / 40)).round(3)
EACH_SOLVER = pytest.mark.parametrize(("method", "rtol"), [("collocation", 1e-9), ("lattice", 1e-5)])
SURE = rk.MonteCarlo(paths=20_000, confidence=0.99999)


@attrs.frozen
class Steps(rk.Process):
    """All that a third party must write. It does not declare its breaks, and between two of them it loses money."""

    claim_rate = 1.0

    def premium_by_surplus(self, surplus):
        return self.premium * np.select([surplus < 2.7, surplus < 7.1], [1.25, 0.5], 1.0)


STEPS = Steps(EXPONENTIAL, premium=1.5)


@pytest.mark.parametrize(("method", "rtol"), [("exact", 1e-10), ("collocation", 1e-9), ("lattice", 1e-5)])
@pytest.mark.parametrize(
    ("rate", "premium", "interest", "u"),
    [
        (1, 1.1, 0.05, [0, 1, 40, 120]),
        (1, 1, 0.05, [0, 10]),
        (0.01, 0.001, 0.2, [0, 0.001, 5]),
        (5000, 5050, 0.03, [0, 100, 1500]),
        (5000, 2500, 0.03, [0, 82_000, 83_333, 85_000]),  # g grows by 32,000 e-folds
    ],
)
def test_segerdahl(rate, premium, interest, u, method, rtol):
    model = rk.WithInterest(EXPONENTIAL, rate=rate, premium=premium, interest=interest)
    holds(rk.ruin_probability(model, u, method=method), truths.segerdahl(rate, premium, interest, u), rtol)


def test_the_exact_method_thins_claims_of_zero_and_takes_a_huge_book():
    claims = rk.PhaseType(initial=[0.5], generator=[[-1e-3]])
    model, u = rk.WithInterest(claims, rate=4e6, loading=0, interest=0.03), np.array([0, 1e4, 5e4])
    result = rk.ruin_probability(model, 1e3 * u)
    assert result.method == "exact"
    holds(result, truths.segerdahl(2e6, 2e6, 0.03, u), 1e-9)


def test_rounding_over_wide_panels_is_in_the_error():
    model, u = rk.WithInterest(EXPONENTIAL, rate=2920, premium=2777, interest=0.0127), [12_000, 15_500, 16_600]
    holds(rk.ruin_probability(model, u, method="collocation"), truths.segerdahl(2920, 2777, 0.0127, u), 2e-9)


def test_reference_values_for_a_heavy_tail():
    truth = [0.748077480019427, 0.456710501740599, 0.031043737337187, 0.00472437604246434]
    holds(rk.ruin_probability(EARNING, [0, 2, 16, 32]), truth, 1e-10, doubt=1e-10 * np.array(truth))


@pytest.mark.parametrize(("rate", "loading"), [(1, 0.1), (200, 0), (5000, -0.002)])
def test_observed_claims_from_no_surplus(rate, loading):
    model = rk.WithInterest(rk.Empirical(AMOUNTS), rate=rate, loading=loading, interest=0.04)
    exponent = truths.exponent_of_amounts(AMOUNTS, [1 / mp.mpf(40)] * 40)
    result = rk.ruin_probability(model, 0)
    assert result.method == "lattice"
    holds(result, truths.sundt_teugels(exponent, rate, model.premium, 0.04), 1e-6)


@EACH_SOLVER
def test_constant_claims_below_the_first(method, rtol):
    """There any claim ruins, so the chance of survival grows as a power of the premium."""
    model, u = rk.WithInterest(rk.Degenerate(value=2), rate=1, premium=2.1, interest=0.3), np.array([0, 0.7, 1.99, 2])
    at_zero = 1 - truths.sundt_teugels(truths.exponent_of_amounts([2], [1]), 1, 2.1, 0.3)
    holds(rk.ruin_probability(model, u, method=method), 1 - at_zero * (1 + u / 7) ** (1 / 0.3), rtol, 1e-15)


@pytest.mark.parametrize(("method", "rtol"), [("collocation", 1e-10), (rk.Lattice(), 1e-5)])
def test_an_infinite_mean_claim(method, rtol):
    """For Lévy's law, S has the transform `(1 - exp(-√s)) / s`, whose integral is known."""
    claims = rk.InverseGamma(shape=0.5, scale=0.25)
    entire = truths.exponent_of_amounts([1], [2])
    truth = truths.sundt_teugels(lambda s: entire(mp.sqrt(s)), 1, 30, 0.5)
    model = rk.WithInterest(claims, rate=1, premium=30, interest=0.5)
    holds(rk.ruin_probability(model, 0, method=method), truth, rtol, 1e-15)


def test_the_far_tail_keeps_its_digits():
    """One claim ruins before the interest has carried the surplus away: ψ tends to `λ S(u) / (r α)`."""
    u = np.array([1e14, 1e40])
    holds(rk.ruin_probability(EARNING, u), PARETO.sf(u) / (0.05 * 2.5), 1e-9, 1e-11 * PARETO.sf(u))


def test_a_tail_too_slow_to_follow_is_summed():
    claims, u = rk.Pareto(shape=1.02, scale=1), 1e30
    model = rk.WithDividends(claims, rate=1, premium=1e6, level=3, dividend_rate=1e5)
    share = 50 / 9e5
    first_order = share * u**-0.02 / (1 - share)
    assert float(rk.ruin_probability(model, u)) == pytest.approx(first_order, rel=1e-4)


@EACH_SOLVER
@pytest.mark.parametrize(("level", "paid"), [(5, 0.06), (0.01, 0.2), (200, 0.2999), (0, 0.1)])
def test_dividends_with_exponential_claims(level, paid, method, rtol):
    model = rk.WithDividends(EXPONENTIAL, rate=1, premium=1.3, level=level, dividend_rate=paid)
    u = [0, 0.999 * level, level, level + 0.3, level + 50]
    truth = truths.step_premium_ruin([level], [1.3, 1.3 - mp.mpf(paid)], u)
    holds(rk.ruin_probability(model, u, method=method), truth, rtol)


@pytest.mark.parametrize("claims", [rk.Empirical(AMOUNTS), rk.Lognormal(meanlog=0, sdlog=1.5)], ids=["data", "smooth"])
def test_below_the_level_survival_is_a_multiple_of_the_classical(claims):
    u, mean = np.array([0, 3, 8]), claims.mean
    classical = rk.survival_probability(rk.Classical(claims, rate=1, loading=0.3), u)
    model = rk.WithDividends(claims, rate=1, loading=0.3, level=8, dividend_rate=0.2 * mean)
    truth = 1 - classical.value * 0.1 / (0.3 - 0.2 * classical.value[-1])
    holds(rk.ruin_probability(model, u), truth, 1e-6, doubt=2 * classical.error.max())


@EACH_SOLVER
def test_a_third_party_gets_the_solvers(method, rtol):
    u = [0, 1, 5, 9, 60]
    truth = truths.step_premium_ruin([2.7, 7.1], [1.875, 0.75, 1.5], u)
    holds(rk.ruin_probability(STEPS, u, method=method), truth, rtol)


def test_a_third_party_gets_paths_and_passes_the_kit():
    check_process(STEPS)
    moved = STEPS.flow(np.array([0.0, 8.0]), None, np.array([2.7 / 1.875 + 2, -0.6 - 1]))
    assert moved == pytest.approx([2.7 + 1.5, 7.1 - 0.75], rel=1e-9)


@EACH_SOLVER
@pytest.mark.parametrize(("low", "high", "inside", "u"), [(20, 21, 0.1, 5), (10, 10.5, 0.3, 5), (520, 700, 0.5, 50)])
def test_a_band_that_is_not_declared(low, high, inside, u, method, rtol):
    @attrs.frozen
    class Band(Steps):
        def premium_by_surplus(self, surplus):
            return np.where((surplus >= low) & (surplus < high), inside, 1.2)

    truth = truths.step_premium_ruin([low, high], [1.2, inside, 1.2], [u])
    holds(rk.ruin_probability(Band(EXPONENTIAL, premium=1), [u], method=method), truth, rtol)


@pytest.mark.parametrize(("depth", "place", "width", "u"), [(1, 215, 10, 50), (0.5, 21, 0.05, 10)])
def test_a_smooth_dip_above_the_surplus(depth, place, width, u):
    @attrs.frozen
    class Dip(Steps):
        def premium_by_surplus(self, surplus):
            return 1.2 - depth * np.exp(-(((surplus - place) / width) ** 2))

    def slopes(x, state):
        """Of `log(p g)`, and of the mass of g over the value of `p g`, from the right."""
        growth = 1 / model.premium_by_surplus(x) - 1
        return [growth, -growth * state[1] - growth - 1]

    model, end = Dip(EXPONENTIAL, premium=1), place + 10 * width
    solved = integrate.solve_ivp(slopes, (end, 0), [0, 5], "DOP853", [u, 0], rtol=1e-12, atol=1e-12, max_step=width)
    (at_u, at_zero), (above_u, above_zero) = solved.y
    holds(rk.ruin_probability(model, u), above_u * math.exp(at_u - at_zero) / (1 + above_zero), 1e-8, doubt=1e-9)


@pytest.mark.filterwarnings("ignore::ruinkit.AccuracyWarning")
@pytest.mark.parametrize(
    ("method", "left", "level", "u"), [("lattice", 1e-6, 40, [0, 3e5]), ("collocation", 2.0**-40, 60, [0, 1e6])]
)
def test_dividends_that_leave_almost_no_profit(method, left, level, u):
    model = rk.WithDividends(EXPONENTIAL, rate=1, premium=2, level=level, dividend_rate=1 - left)
    result, truth = (
        rk.ruin_probability(model, u, method=method),
        truths.step_premium_ruin([level], [2, 2 - mp.mpf(1 - left)], u),
    )
    assert (np.abs(result.value - truth) <= result.error).all()
    assert result.error[0] < (1e-6 if method == "lattice" else 0.2)


@pytest.mark.filterwarnings("ignore::ruinkit.AccuracyWarning")
@pytest.mark.parametrize("method", ["collocation", "lattice"])
def test_a_power_tail_past_underflow(method):
    result = rk.ruin_probability(EARNING, 1e100, method=method)
    assert abs(result.value - PARETO.sf(1e100) / 0.125) <= result.error


def test_a_third_party_whose_premium_stays_short():
    assert rk.ruin_probability(Steps(EXPONENTIAL, premium=0.9), [0, 1e9]).value.tolist() == [1, 1]
    with pytest.raises(rk.NotApplicableError, match="does not stay clear above the expected claims"):
        rk.ruin_probability(Steps(EXPONENTIAL, premium=1), 3)


@settings(max_examples=12)
@given(smooth_laws, logarithmic(0.1, 300), st.floats(-0.2, 1), logarithmic(0.01, 0.2), logarithmic(1e-6, 1e9))
def test_interest_helps_and_units_do_not_matter(claims, rate, loading, interest, unit):
    u, model = (
        claims.mean * np.array([0, 3, 30]),
        rk.WithInterest(claims, rate=rate, loading=loading, interest=interest),
    )
    result = rk.ruin_probability(model, u)
    other = rk.WithInterest(rk.Scaled(claims, factor=unit), rate=12 * rate, loading=loading, interest=12 * interest)
    agree(result, rk.ruin_probability(other, unit * u))
    classical = rk.ruin_probability(rk.Classical(claims, rate=rate, loading=loading), u) if loading > 1e-3 else None
    assert (result.value - result.error <= (classical.value if classical else 1)).all()


def test_a_law_that_shows_only_its_sf():
    agree(
        rk.ruin_probability(attrs.evolve(EARNING, claims=Bare(PARETO)), [0, 99]), rk.ruin_probability(EARNING, [0, 99])
    )


@pytest.mark.parametrize(
    "model",
    [attrs.evolve(EARNING, interest=0), attrs.evolve(PAYING, dividend_rate=0, loading=0.1)],
    ids=["interest", "dividends"],
)
def test_with_none_it_is_the_classical_model(model):
    classical, horizon = rk.Classical(PARETO, rate=1, loading=0.1), [[5], [math.inf]]
    found, truth = (rk.ruin_probability(each, [0, 10], horizon) for each in (model, classical))
    assert (found.value == truth.value).all()


@pytest.mark.parametrize("model", [EARNING, PAYING], ids=["interest", "dividends"])
def test_no_method_that_assumes_a_constant_premium_answers(model):
    matrix = rk.compatibility(attrs.evolve(model, claims=EXPONENTIAL)).reasons
    answering = {(quantity, method) for (quantity, method, _), why in matrix.items() if why is None}
    solvers = {"exact", "collocation", "lattice"} if model is EARNING else {"collocation", "lattice"}
    assert {each for each in answering if each[1] != "monte_carlo"} == {("ruin", each) for each in solvers}
    for describe in (rk.adjustment_coefficient, rk.lundberg_roots, lambda model: rk.max_loss_moment(model, 1)):
        with pytest.raises(rk.NotApplicableError):
            describe(model)


@pytest.mark.parametrize("model", [EARNING, PAYING, STEPS], ids=["interest", "dividends", "third party"])
def test_the_store_and_the_surplus_simulate_the_same_horizon(model):
    u = [0, 4, 6]
    agree(rk.ruin_probability(model, u, 8, method=SURE), rk.severity_cdf(model, u, 1e200, horizon=8, method=SURE))


def test_a_horizon_with_one_claim_that_can_ruin():
    """With claims of 10, a surplus of 2 is ruined by any claim until it has grown to 10."""
    model = rk.WithInterest(rk.Degenerate(value=10), rate=0.1, premium=1, interest=0.5)
    safe = 2 * math.log((10 + 2) / (2 + 2))
    holds(rk.ruin_probability(model, 2, [1, safe]), -np.expm1(-0.1 * np.array([1, safe])), 0.03)


def test_the_deficit_of_exponential_claims_is_exponential():
    model = rk.WithInterest(EXPONENTIAL, rate=1, loading=0, interest=0.2)
    (psi,) = truths.segerdahl(1, 1, 0.2, [2])
    holds(rk.severity_cdf(model, 2, 0.5, method=SURE), psi * -math.expm1(-0.5), 0.15)
    holds(rk.severity_moment(model, 2, 1, method=SURE), psi, 0.15)
    assert 0 < float(rk.ruin_time_moment(model, 2, 1, method=SURE)) < math.inf
    assert float(rk.severity_moment(EARNING, 2, 2.5)) == math.inf


@pytest.mark.parametrize("model", [EARNING, PAYING], ids=["interest", "dividends"])
def test_flow_solves_the_differential_equation(model):
    solved = integrate.solve_ivp(lambda t, x: model.premium_by_surplus(x), (0, 6), [0, 4, 7], rtol=1e-11, atol=1e-11)
    start, end = solved.y[:, 0], solved.y[:, -1]
    assert model.flow(start, None, np.full(3, 6.0)) == pytest.approx(end, abs=1e-7)
    assert model.flow(end, None, np.full(3, -6.0)) == pytest.approx(start, abs=1e-7)


def test_capital_and_loading():
    model = rk.WithInterest(EXPONENTIAL, rate=200, loading=-0.02, interest=0.05)
    capital = rk.required_capital(model, 1e-6)
    assert truths.segerdahl(200, 196, 0.05, [capital.value]) == pytest.approx([1e-6], rel=1e-9)
    holds(rk.required_loading(model, capital.value, 1e-6), -0.02, 1e-7, 1e-12)
    within = rk.required_capital(model, 0.05, 0.5)
    assert float(rk.severity_cdf(model, within.value, 1e9, horizon=0.5, method=SURE)) == pytest.approx(0.05, abs=0.008)


def test_the_loading_under_dividends_that_exceed_the_claims():
    model = rk.WithDividends(EXPONENTIAL, rate=1, loading=5, level=2, dividend_rate=3)
    premium = 1 + float(rk.required_loading(model, 10, 0.01))
    assert truths.step_premium_ruin([2], [premium, premium - 3], [10]) == pytest.approx([0.01], rel=1e-9)
    assert float(rk.required_loading(model, 100, 0.01, 1)) == pytest.approx(2)


@pytest.mark.parametrize("paid", [0.1, 0.5])
def test_dividends_that_leave_no_profit_make_ruin_certain(paid):
    model = rk.WithDividends(EXPONENTIAL, rate=1, premium=1.1, level=50, dividend_rate=paid)
    assert rk.ruin_probability(model, [0, 1e6, math.inf]).value.tolist() == [1, 1, 1]
    with pytest.raises(rk.InputError, match="ruin is certain"):
        rk.required_capital(model, 0.5)


def test_edges():
    result = rk.ruin_probability(attrs.evolve(EARNING, claims=rk.Uniform(low=0, high=2)), [-1, 1e4, math.inf])
    holds(result, [1, 0, 0], 0)
    assert float(rk.ruin_probability(EARNING, 3, cause="oscillation")) == 0


def test_bad_input():
    with pytest.raises(rk.InputError, match=r"interest must be a finite rate from 0, .* not -0.01"):
        attrs.evolve(EARNING, interest=-0.01)
    with pytest.raises(rk.InputError, match=r"dividend_rate must be below the premium, 1.4, not 1.4"):
        attrs.evolve(PAYING, dividend_rate=1.4)


def test_reinsurance_and_the_bootstrap():
    model = rk.WithInterest(EXPONENTIAL, rate=2, premium=2.6, interest=0.05)
    net = rk.quota_share(model, 0.5, reinsurer_loading=0.4)
    holds(rk.ruin_probability(net, 3), truths.segerdahl(2, 2.4, 0.05, [6])[0], 1e-10)
    best = rk.optimal_retention(model, "quota_share", reinsurer_loading=0.4, u=3)
    assert best.value == pytest.approx(truths.segerdahl(2, 2.8 - 0.2 / best.retention, 0.05, [3 / best.retention])[0])
    observed = rk.WithInterest(rk.Empirical([1, 2, 2, 5]), rate=1, premium=4, interest=0.1)
    spread = rk.bootstrap(observed, u=3, replicates=20, draw_rate=True)
    assert spread.lower < float(rk.ruin_probability(observed, 3)) < spread.upper


def test_the_lattice_allows_for_where_an_atom_lies_in_its_cell():
    """The finest grid has this atom near an edge, and the coarser ones do not."""
    model = rk.WithInterest(rk.Degenerate(value=0.000247), rate=99.2, interest=0.0409, loading=-0.0161)
    u = np.linspace(0, 0.06462554, 400)
    agree(rk.ruin_probability(model, u, method="lattice"), rk.ruin_probability(model, u, method="collocation"))


def test_the_lattice_keeps_its_error_where_that_changes_sign():
    claims = rk.Limited(rk.Pareto(shape=2, scale=1), limit=1.0216340878544234)
    model = rk.WithInterest(claims, rate=8.590313819504775, interest=0.05605684216401781, loading=0.040886012914428255)
    u = np.linspace(0, 23.443738662152246, 200)
    agree(rk.ruin_probability(model, u, method="lattice"), rk.ruin_probability(model, u, method="collocation"))
