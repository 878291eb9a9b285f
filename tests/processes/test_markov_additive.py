"""Claims in regimes, and renewal arrivals with a diffusion."""

import math

import attrs
import mpmath as mp
import numpy as np
import pytest
import truths
from hypothesis import given, settings
from known_answers import phases_of, true_ruin
from scipy import special

import ruinkit as rk
from ruinkit.numerics import stationary_law
from ruinkit.testing import check_process
from support import Bare, agree, brackets, holds, logarithmic, smooth_laws

EXPONENTIAL, ERLANG = rk.Exponential(rate=2), rk.Erlang(shape=2, rate=1)
PARETO, GAMMA = rk.Pareto(shape=2.5, scale=1.5), rk.Gamma(shape=2.5, rate=2.5)
OBSERVED = rk.Empirical(np.exp(special.ndtri((np.arange(60) + 0.5) / 60)).round(3))
SWITCHING = np.array([[-0.1, 0.1], [0.9, -0.9]])
BURSTY = rk.ExponentialMixture(weights=[0.25, 0.75], rates=[0.4, 2])
U = np.array([0, 0.4, 7, 150])
SURE = rk.MonteCarlo(paths=10_000, confidence=0.99999)
SOLVERS = [("exact", 1e-9), ("collocation", 1e-9), ("matrix_laplace", 1e-7)]


def regimes(claims=(EXPONENTIAL, ERLANG), pace=1, rates=(0.5, 3), **options):
    options = options if {"premium", "loading"} & set(options) else options | {"premium": 1.03}
    return rk.MarkovModulated(list(claims), rates=rates, generator=pace * SWITCHING, **options)


def without_eigenvectors(count):
    """Each state moves on to the next, or back to the first."""
    moves = np.eye(count, k=1)
    moves[1:, 0] = 1
    return moves - np.diag(moves.sum(1))


@pytest.mark.parametrize(("method", "rtol"), SOLVERS)
@pytest.mark.parametrize(
    "model",
    [
        pytest.param(regimes(), id="stationary"),
        pytest.param(regimes(initial=[0, 1]), id="from the bad state"),
        pytest.param(regimes(pace=1e-5), id="slow"),
        pytest.param(regimes(pace=1e4), id="fast"),
        pytest.param(regimes(rates=(0, 3), initial=[1, 0]), id="a state with no claims"),
        pytest.param(regimes(rates=(3, 0), premium=1.4, pace=1e-3), id="mostly at a loss"),
    ],
)
def test_regimes_against_mpmath(model, method, rtol):
    holds(rk.ruin_probability(model, U, method=method), true_ruin(model, U), rtol, 1e-14 * true_ruin(model, U))


@pytest.mark.parametrize(("pace", "rtol"), [(1e-9, 1e-5), (1e9, 1e-9)])
def test_extreme_switching_keeps_an_error_that_holds(pace, rtol):
    model = regimes(pace=pace, initial=[1, 0])
    holds(rk.ruin_probability(model, U[:3]), true_ruin(model, U[:3]), rtol)


@pytest.mark.parametrize(("method", "rtol"), [*SOLVERS, ("lattice", 1e-6)])
@pytest.mark.parametrize(
    ("waits", "sigma", "loading", "cause"),
    [
        (rk.Erlang(shape=3, rate=2), 0.7, 0.2, None),
        (rk.Erlang(shape=3, rate=2), 0.7, 0.2, "claim"),
        (BURSTY, 0.05, 0.3, "oscillation"),
        (BURSTY, 2, 0, "claim"),
        (rk.Erlang(shape=4, rate=4), 30, -0.02, "oscillation"),
    ],
)
def test_a_diffusion_against_mpmath(waits, sigma, loading, cause, method, rtol):
    model, u = rk.Renewal(ERLANG, waits=waits, sigma=sigma, loading=loading), [0.01, 1, 60]
    truth = true_ruin(model, u, cause=cause)
    holds(rk.ruin_probability(model, u, cause=cause, method=method), truth, rtol, 1e-14 * truth)


@pytest.mark.parametrize("method", ["exact", "collocation"])
@pytest.mark.parametrize("model", [regimes(), rk.ErlangRenewal(ERLANG, shape=2, rate=2, sigma=1, premium=1.5)], ids=str)
def test_the_transform_of_the_time_of_ruin(model, method):
    holds(rk.ruin_time_transform(model, [1, 9], 0.05, method=method), true_ruin(model, [1, 9], delta=0.05), 1e-9)


@pytest.mark.parametrize(
    ("call", "truth"),
    [
        (rk.ErlangRenewal(PARETO, shape=4, rate=4, loading=0.1, sigma=0.2), [0.801467353711492, 0.504729865138143]),
        (regimes([rk.Gamma(shape=0.3, rate=0.3), PARETO], premium=0.94), [0.723190468570297, 0.376497325497798]),
    ],
)
def test_reference_values_for_a_heavy_tail(call, truth):
    holds(rk.ruin_probability(call, [1, 10]), truth, 1e-10, doubt=1e-12)


def test_a_heavy_tail_keeps_its_digits():
    """Far out, ψ is the long-run rate of claims times their stop loss, over the drift."""
    model, u = regimes([GAMMA, PARETO], premium=1), np.array([1e13, 1e25])
    truth = 0.3 * PARETO.stop_loss(u) / 0.25
    holds(rk.ruin_probability(model, u), truth, 1e-9, doubt=1e-11 * truth)


def test_from_no_surplus_and_the_stationary_law_it_is_one_over_the_price():
    model = regimes([OBSERVED, rk.Degenerate(value=2)], loading=0.3)
    holds(rk.ruin_probability(model, 0), 1 / 1.3, 1e-9)


@pytest.mark.parametrize("claims", [PARETO, OBSERVED, rk.Limited(PARETO, limit=3)], ids=["smooth", "data", "limited"])
@pytest.mark.parametrize("generator", [[[0]], SWITCHING, without_eigenvectors(5)], ids=["one", "two", "defective"])
def test_equal_states_are_the_classical_model(claims, generator):
    model = rk.MarkovModulated([claims] * len(generator), rates=[2] * len(generator), generator=generator, loading=0.2)
    found = rk.ruin_probability(model, U)
    agree(found, rk.ruin_probability(rk.Classical(claims, rate=2, loading=0.2), U))
    assert (found.error < 1e-8 * found.value).all()


def test_constant_claims_in_equal_states():
    """Below two claims, Erlang's formula has two terms."""
    model, u = regimes([rk.Degenerate(value=1)] * 2, rates=(1, 1), premium=1.25), np.array([0.5, 1, 1.5, 2])
    survival = 0.2 * (np.exp(0.8 * u) - 0.8 * np.maximum(u - 1, 0) * np.exp(0.8 * (u - 1)))
    for method in ("collocation", "matrix_laplace"):
        holds(rk.ruin_probability(model, u, method=method), 1 - survival, 1e-8, 1e-15)


def test_twenty_states():
    rng = np.random.default_rng(1)
    moves = rng.random((20, 20)) * (1 - np.eye(20)) / 20
    claims = [rk.Erlang(shape=1 + i % 3, rate=1) for i in range(20)]
    model = rk.MarkovModulated(claims, rates=3 * rng.random(20), generator=moves - np.diag(moves.sum(1)), loading=0.2)
    exact = rk.ruin_probability(model, [0, 5, 30])
    assert (exact.method, exact.value[0]) == ("exact", pytest.approx(1 / 1.2, rel=1e-12))
    for method in ("collocation", "matrix_laplace"):
        agree(rk.ruin_probability(model, [0, 5, 30], method=method), exact)


def test_one_phase_is_the_perturbed_model():
    truth = truths.perturbed_ruin(lambda s: (1 + s / 2.5) ** -2.5, mp.mpf(1), 1, 1.2, 0.8, [0.5, 9])
    holds(
        rk.ruin_probability(rk.ErlangRenewal(GAMMA, shape=1, rate=1, sigma=0.8, premium=1.2), [0.5, 9]),
        truth,
        1e-10,
        1e-14,
    )


@pytest.mark.parametrize("claims", [PARETO, OBSERVED], ids=["smooth", "data"])
def test_a_vanishing_diffusion(claims):
    plain = rk.Renewal(claims, waits=BURSTY, loading=0.2)
    agree(rk.ruin_probability(attrs.evolve(plain, sigma=1e-8), U[1:]), rk.ruin_probability(plain, U[1:]))


def test_crowded_roots():
    """With constant claims, the 25 roots lie on a small loop, and their eigenvectors are all but parallel."""
    plain = rk.ErlangRenewal(rk.Degenerate(value=1), shape=25, rate=25, loading=0.1)
    found = rk.ruin_probability(attrs.evolve(plain, sigma=1e-7), [0.3, 2.5])
    agree(found, rk.ruin_probability(plain, [0.3, 2.5]))
    assert (found.error < 1e-7 * found.value).all()


def test_the_causes_add_up_for_observed_claims():
    model = rk.ErlangRenewal(OBSERVED, shape=3, rate=3, sigma=0.5, loading=0.2)
    whole, *parts = (rk.ruin_probability(model, U[1:], cause=cause) for cause in (None, "claim", "oscillation"))
    holds(whole, sum(each.value for each in parts), 1e-8, doubt=sum(each.error for each in parts))
    agree(whole, rk.ruin_probability(model, U[1:], method="lattice"))


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (regimes([EXPONENTIAL, rk.Exponential(rate=0.5)], initial=[0, 1]), None),
        (regimes([EXPONENTIAL, rk.Exponential(rate=0.5)], pace=1e-4, loading=-0.2), None),
        (rk.ErlangRenewal(EXPONENTIAL, shape=2, rate=2, sigma=0.5, loading=0.1), "oscillation"),
    ],
)
def test_within_a_horizon(model, cause):
    phases, first = phases_of(model)
    truth = phases.finite_ruin(first, [0.1, 1.5], 6, cause)
    holds(rk.ruin_probability(model, [0.1, 1.5], 6, cause=cause), truth, 1e-7, doubt=1e-11)
    holds(rk.ruin_probability(model, [0.1, 1.5], 6, cause=cause, method=SURE), truth, 1)


def test_a_horizon_with_observed_claims_is_simulated():
    found = rk.ruin_probability(regimes([OBSERVED] * 2, rates=(2, 2), loading=0.2), [1, 5], 4)
    assert found.method == "monte_carlo"
    agree(found, rk.ruin_probability(rk.Classical(OBSERVED, rate=2, loading=0.2), [1, 5], 4))


@settings(max_examples=12)
@given(smooth_laws, smooth_laws, logarithmic(1e-3, 1e3), logarithmic(0.02, 2), logarithmic(1e-6, 1e9))
def test_the_two_solvers_agree_in_any_unit(good, bad, pace, loading, unit):
    model = regimes([good, bad], pace, loading=loading, initial=[0.3, 0.7])
    u, scaled = model.claims.mean * np.array([0, 2, 40]), model.with_claims(lambda law: rk.Scaled(law, factor=unit))
    agree(
        rk.ruin_probability(model, u, method="collocation"),
        rk.ruin_probability(scaled, unit * u, method="matrix_laplace"),
    )


@pytest.mark.parametrize(
    "model",
    [regimes(initial=[0, 1]), regimes(pace=1e6), rk.Renewal(ERLANG, waits=BURSTY, sigma=3, loading=0.4)],
    ids=["regimes", "fast", "diffusion"],
)
def test_the_adjustment_coefficient_and_lundbergs_bound(model):
    near, far = true_ruin(model, [300, 400])
    assert rk.adjustment_coefficient(model) == pytest.approx(math.log(near / far) / 100, rel=1e-11)
    bound = rk.ruin_probability(model, U, method="lundberg")
    assert (bound.upper >= true_ruin(model, U) * (1 - 1e-12)).all()
    assert bound.upper[-1] < 3 * true_ruin(model, U)[-1]


def test_a_start_in_the_bad_state_needs_the_constant():
    cycle = [[-0.1, 0.1, 0], [0, -1, 1], [1, 0, -1]]  # the first bad state leads to a second
    model = rk.MarkovModulated([EXPONENTIAL] * 3, rates=[1, 20, 20], generator=cycle, initial=[0, 1, 0], loading=0.5)
    assert true_ruin(model, [50])[0] > math.exp(-50 * rk.adjustment_coefficient(model))
    assert float(rk.ruin_probability(model, 50, method="lundberg")) > true_ruin(model, [50])[0]


def test_other_waits_are_simulated():
    hidden = rk.Renewal(ERLANG, waits=Bare(rk.Erlang(shape=2, rate=2)), sigma=1, loading=0.6)
    shown = attrs.evolve(hidden, waits=hidden.waits.law)
    assert [name for (_, name, _), why in rk.compatibility(hidden, quantities="ruin").reasons.items() if not why] == [
        "monte_carlo"
    ]
    brackets(
        rk.ruin_probability(hidden, [1, 6], method=attrs.evolve(SURE, paths=2000)), rk.ruin_probability(shown, [1, 6])
    )
    assert rk.adjustment_coefficient(hidden) == pytest.approx(rk.adjustment_coefficient(shown), rel=1e-10)


def test_the_deficit():
    model = regimes([EXPONENTIAL] * 2, initial=[0, 1], premium=0.6)
    psi = true_ruin(model, [2])[0]
    holds(rk.severity_moment(model, 2, 2), psi / 2, 1e-10)
    holds(rk.severity_cdf(model, 2, 0.3, method=SURE), psi * -math.expm1(-0.6), 0.4)


def test_capital_loading_and_reinsurance():
    model = regimes(initial=[0, 1])
    capital = float(rk.required_capital(model, 0.005))
    assert true_ruin(model, [capital]) == pytest.approx([0.005], rel=1e-10)
    holds(rk.required_loading(model, capital, 0.005), 1.03 / 0.825 - 1, 1e-8, 1e-12)
    net = rk.excess_of_loss(model, 1, reinsurer_loading=0.3)
    assert net.laws == (rk.Limited(EXPONENTIAL, limit=1), rk.Limited(ERLANG, limit=1))
    assert net.premium == pytest.approx(1.03 - 1.3 * (0.45 * math.exp(-2) / 2 + 0.3 * 3 * math.exp(-1)))
    best = rk.optimal_retention(model, "quota_share", reinsurer_loading=0.35, u=20)
    assert best.value == pytest.approx(true_ruin(best.model, [20])[0])


def test_no_profit_makes_ruin_certain():
    assert rk.ruin_probability(regimes(loading=0), [0, 1e9]).value.tolist() == [1, 1]
    assert float(rk.ruin_probability(regimes([GAMMA, rk.Pareto(shape=0.5, scale=1)]), 3)) == 1


def test_paths_keep_their_state():
    """In its first state the model has no claims, and it hardly ever leaves it."""
    paths = rk.sample_paths(regimes(rates=(0, 3), pace=1e-9, initial=[1, 0]), 2, 50, 5)
    assert [each[-1] for each in paths.surplus] == pytest.approx([2 + 1.03 * 50] * 5)


def test_the_moments_of_the_surplus_have_the_diffusion():
    plain = rk.ErlangRenewal(GAMMA, shape=2, rate=2, loading=0.1)
    noisy, quiet = (rk.surplus_moment(each, 0, 3, 2, central=True) for each in (attrs.evolve(plain, sigma=2), plain))
    assert noisy - quiet == pytest.approx(12)


def test_the_kit_and_the_stored_form():
    diffusing = rk.Renewal(EXPONENTIAL, waits=BURSTY, sigma=0.5, loading=0.6)
    check_process(diffusing)
    assert "sigma" not in repr(attrs.evolve(diffusing, sigma=0))
    assert rk.parse(repr(regimes(initial=[0, 1]))) == regimes(initial=[0, 1])


def test_a_third_party_gets_the_engine():
    @attrs.frozen
    class Alternating(rk.Process):
        """Each claim switches the state, so the waits are in turn short and long."""

        claim_rate = 1.5

        @property
        def markov_additive(self):
            chain = {"generator": [[-1, 1], [3, -3]], "rates": [[1, 0], [0, 3]], "restart": [[0, 1], [1, 0]]}
            return rk.MarkovAdditive([self.claims] * 2, **chain, initial=[1, 0], premium=self.premium, drift=self.drift)

    phases = truths.Phases([[-1, 1], [3, -3]], [[1, 0], [0, 3]], [[0, 1], [1, 0]], [([1], [[-2]])] * 2, 1)
    for method, rtol in [*SOLVERS, (SURE, 0.3)]:
        holds(
            rk.ruin_probability(Alternating(EXPONENTIAL, premium=1), [0, 2], method=method),
            phases.ruin([0, 1], [0, 2]),
            rtol,
        )


def test_the_stationary_law_keeps_a_rare_state():
    law = stationary_law(np.array([[-1e-30, 1e-30, 0], [1, -2, 1], [0, 1e20, -1e20]]))
    assert law == pytest.approx([1, 1e-30, 1e-50], rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"generator": [[-1, 1], [1, -2]]}, "row 1 sums to -1"),
        ({"generator": [[0.9, 0.1], [0.5, 0.5]]}, "not a period's probabilities"),
        ({"generator": [[1, -1], [1, -1]]}, r"generator\[0\]\[1\] .* must not be negative"),
        ({"generator": [[-1, 1], [0, 0]]}, "state 0 is never reached from state 1"),
        ({"generator": [[-1, 1], [0]]}, "rows of one length"),
        ({"generator": [[0]]}, "generator must have 2 rows of 2"),
        ({"rates": [1, 2, 3]}, "rates must have 2 entries"),
        ({"rates": [1, -2]}, "rates must not be negative"),
        ({"rates": [1, math.nan]}, "rates must hold finite numbers"),
        ({"rates": [0, 0]}, "some state must have claims"),
        ({"initial": [1]}, "initial must have 2 entries"),
        ({"initial": [0.5, 0.6]}, "initial must be probabilities that sum to 1"),
        ({"claims": EXPONENTIAL}, "claims must be a list with a law for each state"),
        ({"claims": [EXPONENTIAL] * 21}, "from 1 to 20 laws"),
        ({"loading": 0.1}, "exactly one of premium and loading"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(rk.InputError, match=message):
        attrs.evolve(regimes(), **change)
