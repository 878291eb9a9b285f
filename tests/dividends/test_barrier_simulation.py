"""Simulation against truth, and against the solvers where they follow a convention."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scale_truths import Terms, by_roots

import ruinkit as rk

SURE = rk.BarrierSimulation(paths=100_000, confidence=0.9999)
ERLANG = rk.Erlang(shape=2, rate=2)


def brackets(result, truths, width=0.1):
    truths = np.array(truths, float)
    assert (result.lower <= truths).all()
    assert (truths <= result.upper).all()
    assert (result.upper - result.lower <= width * truths).all()


@pytest.mark.parametrize("sigma", [0, 0.4, 3])
@pytest.mark.parametrize("premium", [0.7, 1.5])
def test_each_quantity_is_unbiased(sigma, premium):
    model, u = rk.Perturbed(ERLANG, rate=1, premium=premium, sigma=sigma), [0.5, 2]
    plain, discounted = (by_roots(Terms(1, premium, sigma, delta), [(1, 2, 2)]) for delta in (0, 0.2))
    brackets(rk.scale_function(model, u, 0.2, method=SURE), [discounted(each) for each in u])
    brackets(rk.reach_probability(model, u, 3, method=SURE), [plain(each) / plain(3) for each in u])
    for delta, scale in ((0, plain), (0.2, discounted)):
        truths = [scale(0.5) / scale(2, 1), scale(2) / scale(2, 1) + 1]
        brackets(rk.expected_dividends(model, [0.5, 3], 2, delta, method=SURE), truths)


def test_a_claim_of_just_the_barrier_is_no_ruin():
    model, barriers = rk.Classical(rk.Degenerate(value=1), rate=1, premium=2), [1 - 1e-12, 1]
    solved = rk.expected_dividends(model, barriers, barriers, 0).value
    assert solved == pytest.approx([2, 2 / (1 - math.exp(-0.5))])
    brackets(rk.expected_dividends(model, barriers, barriers, 0, method=SURE), solved)


def test_claims_of_zero_and_of_no_mean():
    law = rk.Mixture(
        [rk.Discrete(values=[0, 1], weights=[0.5, 0.5]), rk.Pareto(shape=0.5, scale=1)], weights=[0.5, 0.5]
    )
    model = rk.Classical(law, rate=2, premium=3)
    solved = rk.expected_dividends(model, 1, [0, 4], 0.1).value
    assert solved[0] == pytest.approx(1 + 3 / 1.6, rel=1e-14)
    brackets(rk.expected_dividends(model, 1, [0, 4], 0.1, method=SURE), solved)


def test_the_interval_holds_with_few_paths():
    model, scale = rk.Classical(ERLANG, rate=1, premium=1.5), by_roots(Terms(1, 1.5), [(1, 2, 2)])
    found = rk.expected_dividends(model, np.ones(200), 4, 0, method=rk.BarrierSimulation(paths=10, confidence=0.9))
    true = float(scale(1) / scale(4, 1))
    assert np.mean((found.lower <= true) & (true <= found.upper)) >= 0.9
    assert (found.upper == math.inf).any()


def test_a_seed_gives_the_same_on_an_executor():
    model = rk.Classical(ERLANG, rate=1, premium=1.5)
    with ThreadPoolExecutor(2) as executor:
        methods = [rk.BarrierSimulation(paths=500, **options) for options in ({}, {"executor": executor}, {"seed": 1})]
        alone, shared, other = (rk.reach_probability(model, [0, 1, 2], 5, method=each) for each in methods)
    assert alone == shared != other


@pytest.mark.parametrize(("level", "reason"), [(math.inf, "infinite level"), (1e9, r"BarrierSimulation\(paths")])
def test_refusals(level, reason):
    with pytest.raises(rk.NotApplicableError, match=reason):
        rk.reach_probability(rk.Classical(ERLANG, rate=1, premium=1.5), 1, level, method="barrier_simulation")
