"""Simulation of the time of ruin, and of the deficit within a horizon, on random walks and on other processes."""

import attrs
import numpy as np
import pytest
from ruinkit_dual import Dual

import ruinkit as rk
from time_truths import of_exponential_mixture

CLAIMS, HEAVY = rk.Exponential(rate=1), rk.Pareto(shape=2.5, scale=1.5)
PATHS, MANY = rk.MonteCarlo(paths=20_000, confidence=0.9999), rk.MonteCarlo(paths=100_000, confidence=0.999)


@attrs.frozen
class Stepwise(rk.Process):
    """The classical model, which does not let on that it is a random walk."""

    is_random_walk, claim_rate = False, 1.0

    def next_jump(self, surplus, state, rng):
        return rng.exponential(1, len(surplus)), self.claims.draw(surplus.shape, rng), state


def covers(result, truth, rtol):
    assert (result.lower <= truth).all(), (result.lower, truth)
    assert (result.upper >= truth).all(), (result.upper, truth)
    assert (result.error <= np.multiply(rtol, truth)).all(), result.error / truth


@pytest.mark.parametrize(
    ("process", "given"),
    [
        (rk.Classical, {"rate": 1, "loading": 1}),
        (rk.ErlangRenewal, {"rate": 2, "loading": -0.3, "shape": 3}),
        (rk.Perturbed, {"rate": 0.1, "loading": 9, "sigma": 2}),  # ruin is mostly by oscillation, early in a long wait
        (rk.Perturbed, {"rate": 0.1, "loading": -0.8, "sigma": 0.3}),
    ],
)
def test_the_time_of_ruin_of_a_random_walk(process, given):
    found = rk.ruin_time_moment(process(CLAIMS, **given), [0.5, 2], [[1], [2]], method=MANY)
    covers(found, of_exponential_mixture([1], [1], [0.5, 2], 2, **given), [[0.15], [0.8]])


@pytest.mark.parametrize("loading", [1, -0.4])
def test_the_time_of_ruin_with_states(loading):
    found = rk.ruin_time_moment(Stepwise(CLAIMS, loading=loading), 1, [1, 2], method=MANY)
    covers(found, of_exponential_mixture([1], [1], [1], 2, rate=1, loading=loading)[:, 0], [0.15, 0.8])


def test_a_surplus_that_sinks_between_jumps():
    # With a drift of -d, the mean is u / d and the variance is u λ E[X²] / d³.
    covers(rk.ruin_time_moment(Dual(CLAIMS, rate=1, premium=3), 2, [1, 2], method=MANY), [1, 1.5], 0.1)


def test_a_simple_random_walk_in_discrete_time():
    model = rk.DiscreteTime(rk.Discrete(values=[0, 2], weights=[0.25, 0.75]), premium=1)
    covers(rk.ruin_time_moment(model, [0, 3], 1, method=PATHS), [2, 8], 0.1)


@pytest.mark.parametrize(
    ("model", "cdf", "mean"),
    [
        (rk.Classical(HEAVY, rate=1, loading=0.1), [0.2136464246, 0.1345058021], [0.5650725275, 1.600741781]),
        (Stepwise(HEAVY, loading=0.1), [0.2136464246, 0.1345058021], [0.5650725275, 1.600741781]),
        (rk.Perturbed(HEAVY, rate=1, loading=0.2, sigma=1), [0.34771466, 0.1503853364], [0.4894669229, 1.383541104]),
    ],
    ids=["classical", "stepwise", "perturbed"],
)
def test_the_deficit_within_a_horizon(model, cdf, mean):
    covers(rk.severity_cdf(model, [1, 10], 2, horizon=[2, 50], method=PATHS), cdf, 0.1)
    covers(rk.severity_moment(model, [1, 10], 1, horizon=[2, 50], method=PATHS), mean, 0.6)


def test_the_interval_allows_for_claims_that_no_path_met():
    # A claim of 10,000 comes once in 100,000, and makes up nearly all of this moment.
    claims = rk.Discrete(values=[2, 1e4], weights=[1 - 1e-5, 1e-5])
    found = rk.severity_moment(
        rk.Classical(claims, rate=1, premium=3), 0, 2, horizon=0.1, method=rk.MonteCarlo(paths=1000)
    )
    assert found.value < 1
    assert found.upper > 1e8 * 1e-5 * 0.1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: rk.ruin_time_moment(rk.Classical(HEAVY, rate=1, loading=1), 1, 1, method=PATHS), "order 4.2"),
        (lambda: rk.ruin_time_moment(rk.Renewal(CLAIMS, waits=HEAVY, loading=-0.5), 1, 2), "waits have no moment"),
        (lambda: rk.ruin_time_moment(Dual(CLAIMS, rate=1, loading=0), 1, 1), "no drift"),
        (lambda: rk.severity_moment(Stepwise(HEAVY, loading=1), 1, 2, horizon=1), "no moment of order 4"),
    ],
)
def test_an_estimate_with_no_variance_is_refused(call, words):
    with pytest.raises(rk.NotApplicableError, match=words):
        call()


def test_paths_that_would_climb_for_minutes_are_refused():
    with pytest.raises(rk.NotApplicableError, match="a few paths would climb"):
        rk.ruin_time_moment(Stepwise(rk.Pareto(shape=4.3, scale=3), loading=0.5), 2, 1)
