"""Regimes and diffusions at the edge of floating point: the error holds, or the question is refused."""

import numpy as np
import pytest
from known_answers import true_ruin

import ruinkit as rk
from support import holds

pytestmark = pytest.mark.filterwarnings("ignore::ruinkit.AccuracyWarning")
UNIT = rk.Exponential(rate=1)


def two_states(pace, rates=(1, 1), **options):
    return rk.MarkovModulated([UNIT, UNIT], rates=rates, generator=[[-pace, pace], [pace, -pace]], **options)


def four_states(claims, rates, switching, **options):
    laws = [rk.ExponentialMixture(weights=[1 - rare, rare], rates=both) for rare, *both in claims]
    return rk.MarkovModulated(laws, rates=rates, generator=switching - np.diag(np.sum(switching, 1)), **options)


@pytest.mark.parametrize("method", ["exact", "collocation"])
@pytest.mark.parametrize(("loss", "rtol"), [(1e-3, 1e-10), (1e-7, 1e-10), (1e-10, 1e-5), (1e-15, 1e-5)])
def test_the_cause_of_ruin_under_a_slight_loss(loss, rtol, method):
    model, u = rk.ErlangRenewal(UNIT, shape=2, rate=2, sigma=1, premium=1 - loss), [0.1, 1, 30]
    found = rk.ruin_probability(model, u, cause="oscillation", method=method)
    holds(found, true_ruin(model, u, cause="oscillation"), rtol)


@pytest.mark.parametrize(("pace", "delta"), [(1e6, 1e-12), (1e8, 1e-12), (1e7, 1e-6), (1e13, 1e-2)])
def test_fast_switching_under_a_small_discount(pace, delta):
    model = two_states(pace, premium=1.0001)
    holds(rk.ruin_time_transform(model, [1, 50], delta), true_ruin(model, [1, 50], delta=delta), 1e3)


def test_a_solution_that_has_collapsed_does_not_regain_its_digits():
    model = two_states(1e-13, rates=(1, 3), premium=2.0002, initial=[1, 0])
    found = rk.ruin_probability(model, 5e17, method="collocation")
    assert abs(found.value - true_ruin(model, [5e17])[0]) <= found.error


def test_a_perturbed_chain_that_overflows():
    model, u = two_states(1e-6, rates=(100, 0), loading=1e-7, initial=[1, 0]), [0, 1, 1e15, 3e16]
    found = rk.ruin_probability(model, u, method="exact")
    assert (np.abs(found.value - true_ruin(model, u)) <= found.error).all()


def test_rare_large_claims():
    claims = [(0.0014, 26.5, 1.31), (0.0033, 0.0489, 0.00772), (0.0098, 77.6, 1.62), (0.0013, 0.0702, 0.00457)]
    switching = [[0, 2140, 0, 1.93], [0, 0, 0.845, 0], [163000, 8020, 0, 0.207], [1690, 0, 0, 0]]
    model = four_states(claims, [0.0344, 0.41, 1, 0.112], switching, premium=20, initial=[0, 0, 0, 1])
    u = [0, 20, 400, 3000]
    holds(rk.ruin_probability(model, u, method="exact"), true_ruin(model, u), 1e-4)


def test_lundbergs_bound_with_stiff_switching_and_hardly_a_profit():
    claims = [(3e-4, 23, 0.72), (3e-3, 1.7, 0.037), (3e-4, 0.19, 0.16), (0.5, 40, 20)]
    switching = [[0, 0.69, 0, 0], [0.15, 0, 4288, 0], [9e-4, 6.4, 0, 11.4], [1.8e-4, 0, 0, 0]]
    model = four_states(claims, [31, 1, 21, 0.93], switching, loading=1e-7, initial=[1, 0, 0, 0])
    model = model.repriced(premium=model.premium)
    u = np.array([10, 20]) / rk.adjustment_coefficient(model)
    truth = true_ruin(model, u)
    assert np.log(truth[0] / truth[1]) == pytest.approx(10, rel=1e-8)
    assert (rk.ruin_probability(model, u, method="lundberg").upper >= truth).all()


@pytest.mark.parametrize("pace", [1e16, 1e60])
def test_switching_that_rounds_the_claims_away_is_refused(pace):
    with pytest.raises(rk.NotApplicableError, match="times as fast as claims come"):
        rk.ruin_probability(two_states(pace, premium=1.2), 0, 2)


def test_a_singular_matrix_is_a_refusal():
    with pytest.raises(rk.NotApplicableError, match=r"beyond floating point|within rounding"):
        rk.ruin_time_transform(two_states(1e6, premium=1.2), 1, 1e-12, method="collocation")


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_a_generator_may_be_a_numpy_matrix():
    model = rk.MarkovModulated([UNIT, UNIT], rates=[1, 1], generator=np.matrix([[-1, 1], [1, -1]]), premium=2)
    assert model == two_states(1, premium=2)
