"""Discrete time with any claims, premium and interest."""

import math
from fractions import Fraction

import attrs
import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special

import period_truths as truth
import ruinkit as rk
from ruinkit.testing import check_process
from ruinkit_methods._general._periodwise import _cells, _problem

U = np.array([0.0, 2.0, 7.0])
GAMMA = rk.Gamma(shape=3, rate=3)
FEW = ({0: 0.6, 7: 0.3, 19: 0.1}, 5.5, 0.04)
TENTHS = ({0: 0.5, 0.3: 0.3, 0.7: 0.2}, 0.1, 0)


def holds(result, true, digits=9):
    """The truth is a float, so it has a rounding of its own."""
    true = np.asarray(true, float)
    assert (np.abs(result.value - true) <= result.error + 1e-15 * np.abs(true)).all()
    assert (result.error <= 10.0**-digits * np.abs(true) + 1e-25).all()


def of_atoms(law, premium, interest):
    return rk.DiscreteTime(
        rk.Discrete(values=list(law), weights=list(law.values())), premium=premium, interest=interest
    )


def exponential(premium, interest=0.0, rate=1.0):
    return rk.DiscreteTime(rk.Exponential(rate=rate), premium=premium, interest=interest)


def mean_over_ruins(periods, levels, worth=lambda time, deficit: 1):
    return [float(sum(p * worth(time, deficit) for time, deficit, p in truth.ruins(periods, u))) for u in levels]


@pytest.mark.parametrize(
    ("claims", "interest", "horizon", "true"),
    [
        (rk.Pareto(shape=2.5, scale=1.5), 0, 20, [0.667412076323656, 0.426035328993154, 0.174353264352633]),
        (rk.Pareto(shape=2.5, scale=1.5), 0.05, 10, [0.533268291608057, 0.254719436350675, 0.0641311815719642]),
        (GAMMA, 0.05, math.inf, [0.577916267508775, 0.0583147624335195, 1.66814662881614e-05]),
    ],
)
def test_reference_values(claims, interest, horizon, true):
    result = rk.ruin_probability(rk.DiscreteTime(claims, premium=1.1, interest=interest), U, horizon)
    assert result.method == "periodwise"
    assert result.value == pytest.approx(true, abs=2e-12)


def test_a_total_of_limited_claims():
    claims = rk.Compound(rk.Limited(rk.Lognormal(meanlog=0, sdlog=1.5), limit=50), counts=rk.Poisson(mean=200))
    result = rk.ruin_probability(rk.DiscreteTime(claims, loading=0.05, interest=0.03), [0, 170], 10)
    assert result.value == pytest.approx([0.436624482495882, 0.0744680806650319], abs=5e-10)
    assert (result.error < 1e-8).all()


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.floats(0.3, 3), st.floats(0.01, 0.3), st.integers(1, 12), st.floats(0, 20), st.sampled_from([1e-3, 1, 1e6]))
def test_exponential_claims_within_a_horizon(premium, interest, horizon, u, unit):
    result = rk.ruin_probability(exponential(premium * unit, interest, 1 / unit), u * unit, horizon)
    holds(result, truth.exponential([(1, premium, interest)] * horizon, u))


@pytest.mark.parametrize(("premium", "interest"), [(1.1, 0), (1.1, 0.05), (1, 0.02), (0.6, 0.1)])
def test_exponential_claims_for_ever(premium, interest):
    model, psi = exponential(premium, interest), np.array([truth.exponential_for_ever(premium, interest, u) for u in U])
    holds(rk.ruin_probability(model, U), psi)
    discounted = [truth.exponential_for_ever(premium, interest, u, mp.exp(-mp.mpf(0.1))) for u in U]
    holds(rk.ruin_time_transform(model, U, 0.1), discounted)
    # The deficit is exponential too.
    holds(rk.severity_cdf(model, U, 0.7), -math.expm1(-0.7) * psi)
    holds(rk.severity_moment(model, U, 1.5), math.gamma(2.5) * psi)


@pytest.mark.parametrize("premium", [1.0, 0.8])
def test_the_deficit_of_certain_ruin(premium):
    holds(rk.severity_moment(exponential(premium), U, 2), [2, 2, 2], 7)
    holds(rk.severity_cdf(exponential(premium), U, 1), np.full(3, -math.expm1(-1)), 7)


def test_a_claim_too_rare_and_too_large_to_show_near_u():
    claims = rk.ExponentialMixture(weights=[1 - 1e-11, 1e-11], rates=[1, 1e-7])
    result = rk.ruin_probability(rk.DiscreteTime(claims, premium=2), 0, method="periodwise", rtol=1e-4)
    holds(result, truth.two_exponentials(1e-11, 1e-7, 2, 0, 0), 4)


def test_the_period_of_ruin_and_the_deficit_within_a_horizon():
    model, periods = exponential(1.1), np.array(truth.exponential_periods(1.1, 2, 30), float)
    holds(rk.ruin_time_pdf(model, 2, np.arange(31)), np.append(0, periods))
    holds(rk.severity_moment(model, 2, 1, horizon=30), periods.sum())
    holds(rk.severity_quantile(model, 2, 0.9, horizon=30), math.log(10), 8)


@pytest.mark.parametrize("limit", [math.inf, 2.5])
def test_heavy_and_limited_claims_against_quadrature(limit):
    pareto = rk.Pareto(shape=1.5, scale=1)
    atoms = {limit: (1 + mp.mpf(limit)) ** -1.5} if limit < math.inf else {}
    period = (lambda x: (1 + x) ** -1.5 * (x < limit), lambda x: 1.5 * (1 + x) ** -2.5, atoms, [0, limit], 1.1, 0.05)
    model = rk.DiscreteTime(rk.Limited(pareto, limit=limit) if atoms else pareto, premium=1.1, interest=0.05)
    with mp.workdps(25):
        holds(rk.ruin_probability(model, [0, 1.5], 2), [truth.nested([period] * 2, u) for u in (0, 1.5)])


def test_a_mean_of_a_thousand_spreads_and_a_loss_each_period():
    """The loss only grows, so ruin by period n is a gamma total above u less n times 20. The bumps are narrow."""
    model, u = rk.DiscreteTime(rk.Shifted(rk.Exponential(rate=1), shift=1000), premium=980), 126.0
    by = special.gammaincc(np.arange(1, 8), np.maximum(u - 20 * np.arange(1, 8), 0))
    holds(rk.ruin_probability(model, u, 6), by[5], 8)
    holds(rk.ruin_time_pdf(model, u, 7), by[6] - by[5], 8)


def test_the_error_of_a_computed_law_is_carried():
    @attrs.frozen
    class Computed(rk.Law):
        def sf(self, x):
            return np.exp(-np.asarray(x)) * (1 - 1e-6)

        def sf_error(self, x):
            return 1e-6 * np.exp(-np.asarray(x))

    result = rk.ruin_probability(rk.DiscreteTime(Computed(), premium=1.1, interest=0.05), U, 5, rtol=1e-4)
    holds(result, [truth.exponential([(1, 1.1, 0.05)] * 5, u) for u in U], 4)


@pytest.mark.parametrize("periods", [[FEW] * 6, [TENTHS] * 40, [TENTHS, FEW, ({0.1: 0.5, 11: 0.5}, 5, 0.1), FEW]])
def test_few_amounts_are_exact_and_ties_survive(periods):
    model, levels, n = rk.Projection([of_atoms(*each) for each in periods]), [0, 0.2, 0.6, 5], len(periods)
    holds(rk.ruin_probability(model, levels, n), mean_over_ruins(periods, levels), 12)
    holds(rk.ruin_time_pdf(model, levels, n), mean_over_ruins(periods, levels, lambda time, _: time == n), 12)
    shallow = mean_over_ruins(periods, levels, lambda _, deficit: deficit <= Fraction("0.2"))
    holds(rk.severity_cdf(model, levels, 0.2, horizon=n), shallow, 12)
    holds(rk.severity_moment(model, levels, 2, horizon=n), mean_over_ruins(periods, levels, lambda _, y: y * y), 10)


def test_a_lattice_for_ever_is_the_gamblers_ruin():
    model = of_atoms({0.1: 0.6, 0.5: 0.4}, 0.3, 0)
    holds(rk.ruin_probability(model, [0, 0.6, 0.7], method="periodwise"), (2 / 3) ** np.array([1, 4, 4]), 12)
    holds(rk.severity_moment(model, 0.65, 1), 0.15 * (2 / 3) ** 4, 12)


def test_bounds_cover_the_jumps_that_are_not_followed(monkeypatch):
    monkeypatch.setattr(_cells, "WORK", 1e5)
    ((problem, _),) = _problem.problems(rk.Query(of_atoms(*FEW), "finite_ruin", U, horizon=[8] * 3))
    holds(_cells.bracketed(problem), mean_over_ruins([FEW] * 8, U), 2)
    levels = np.arange(0, 20, 0.05).round(2)
    ((problem, _),) = _problem.problems(rk.Query(of_atoms(*FEW), "finite_ruin", levels, horizon=3 + 0 * levels))
    coarse = _cells.Cells(problem, 64).solve(np.arange(len(levels)))
    assert (np.abs(coarse.value - mean_over_ruins([FEW] * 3, levels)) <= coarse.error).all()


def test_bounds_for_ever():
    """With 100% interest the surplus is doubled, less 0 or 1. It meets a random binary fraction, so ψ(u) = 1 - u."""
    model, u = of_atoms({2: 0.5, 3: 0.5}, 1, 1), np.array([0.1, 1 / 3, 0.9])
    holds(rk.ruin_probability(model, u, rtol=1e-2), 1 - u, 2)


@pytest.mark.parametrize("claims", [rk.Uniform(low=0, high=3), rk.Discrete(values=[0, 3], weights=[0.5, 0.5])])
def test_interest_makes_bounded_claims_safe(claims):
    """From 7 on, the premium and the interest pay the largest claim."""
    result = rk.ruin_probability(rk.DiscreteTime(claims, premium=1, interest=0.25), [3, 7, 1e9, math.inf], rtol=0.1)
    assert result.value[0] > result.error[0]
    assert not result.value[1:].any()
    assert not result.error[1:].any()


def test_a_surplus_that_never_moves_is_never_ruined():
    assert float(rk.ruin_probability(rk.DiscreteTime(rk.Degenerate(value=2), premium=2), 0)) == 0


def test_a_plan_of_exponential_years():
    periods = [(1, 1.2, 0.03), (0.4, 2.0, 0.0), (3, 0.2, 0.1)]
    model = rk.Projection([exponential(premium, interest, rate) for rate, premium, interest in periods])
    holds(rk.ruin_probability(model, 2, [1, 2, 3]), [truth.exponential(periods[:n], 2) for n in (1, 2, 3)])
    simulated = rk.ruin_probability(model, 2, 3, method="monte_carlo")
    assert abs(simulated.value - truth.exponential(periods, 2)) < simulated.error


def test_a_moment_diverges_only_from_the_period_that_lacks_it():
    model = rk.Projection([exponential(1), rk.DiscreteTime(rk.Pareto(shape=1.5, scale=1), premium=3)])
    assert rk.severity_moment(model, 0, 2, horizon=[1, 2]).value == pytest.approx([2 / math.e, math.inf])


def test_capital_loading_and_adjustment_coefficient():
    def psi(premium, u):
        return truth.exponential([(1, premium, 0.03)] * 10, u) - 0.005

    capital = optimize.brentq(lambda u: psi(1.1, u), 0, 30, xtol=1e-14)
    holds(rk.required_capital(exponential(1.1, 0.03), 0.005, 10), capital, 8)
    holds(rk.required_loading(exponential(2, 0.03), capital, 0.005, 10), 0.1, 7)
    root = 1 + special.lambertw(-1.1 * math.exp(-1.1)).real / 1.1
    assert rk.adjustment_coefficient(exponential(1.1)) == pytest.approx(root, rel=1e-12)
    with pytest.raises(rk.NotApplicableError, match="random walk"):
        rk.adjustment_coefficient(exponential(1.1, 0.03))


def test_the_capital_for_few_amounts_is_at_a_jump_and_meets_its_target():
    capital = float(rk.required_capital(of_atoms(*FEW), 0.01, 6))
    below, above = mean_over_ruins([FEW] * 6, [capital - 1e-10, capital + 1e-10])
    assert below > 0.01 >= above
    assert float(rk.ruin_probability(of_atoms(*FEW), capital, 6)) <= 0.01


@pytest.mark.parametrize("period", [TENTHS, ({0: 0.5, 0.77: 0.5}, 0.7, 0.1), ({0: 0.5, 0.8: 0.5}, 0.1, 0)])
def test_simulated_ties_survive(period):
    for u in (0, 0.7):
        result = rk.ruin_probability(of_atoms(*period), u, 3, method=rk.MonteCarlo(paths=20000))
        assert abs(result.value - mean_over_ruins([period] * 3, [u])[0]) <= result.error


def test_the_mean_period_of_ruin_by_simulation_with_no_loading():
    step = mp.mpf(10) ** -6
    slope = (truth.exponential_for_ever(1, 0.1, 1, 1 + step) - truth.exponential_for_ever(1, 0.1, 1, 1 - step)) / 2e-6
    result = rk.ruin_time_moment(exponential(1, 0.1), 1, 1, method=rk.MonteCarlo(paths=20000))
    assert abs(result.value - slope) < result.error < 0.2 * slope


def test_no_method_takes_interest_for_a_random_walk():
    model = of_atoms({0: 0.6, 2: 0.4}, 1, 0.01)
    assert model.period_claims is None
    reasons = rk.compatibility(model).reasons
    assert {method for (_, method, _), why in reasons.items() if why is None} == {"periodwise", "monte_carlo"}


def test_horizons():
    plan = rk.Projection([exponential(1.1)] * 2)
    assert rk.ruin_probability(plan, 1, [0.5, 1.5]).value == pytest.approx([0, math.exp(-2.1)])
    with pytest.raises(rk.InputError, match=r"whole number of periods, not 1\.5"):
        rk.ruin_time_pdf(plan, 1, 1.5)
    for call in (
        lambda: rk.ruin_probability(plan, 1, 3),
        lambda: rk.ruin_probability(plan, 1),
        lambda: rk.required_capital(plan, 0.1),
        lambda: rk.severity_cdf(plan, 1, 1),
        lambda: rk.sample_paths(plan, 1, 2.5),
    ):
        with pytest.raises(rk.InputError, match="horizon of at most 2"):
            call()


@pytest.mark.parametrize("interest", [-0.01, math.inf, math.nan, "3%"])
def test_a_bad_interest(interest):
    with pytest.raises(rk.InputError, match="interest"):
        exponential(1, interest)


@pytest.mark.parametrize("periods", [[], exponential(1), [rk.Classical(GAMMA, rate=1, loading=0.1)]])
def test_bad_periods(periods):
    with pytest.raises(rk.InputError, match="list of DiscreteTime"):
        rk.Projection(periods)


def test_a_plan_is_priced_and_covered_in_every_period():
    plan = rk.Projection([exponential(1.1, 0.03), exponential(3, rate=0.5)])
    assert rk.parse(repr(plan)) == plan
    assert [(each.premium, each.interest) for each in plan.repriced(loading=0.5).periods] == [(1.5, 0.03), (3, 0)]
    halved = plan.with_claims(lambda law: rk.Scaled(law, factor=0.5))
    assert [each.claims.mean for each in halved.periods] == [0.5, 1]


@pytest.mark.parametrize("process", [rk.DiscreteTime, rk.Projection])
def test_the_kit(process):
    check_process(process)
