"""The compound binomial model, against its paths counted in fractions."""

from fractions import Fraction
from functools import cache

import numpy as np
import pytest

import ruinkit as rk
from support import brackets, holds

LAWS = {
    "profit": {0: 14, 1: 2, 2: 1, 3: 2, 5: 1},
    "gaps": {0: 17, 4: 3},
    "fair": {0: 12, 1: 3, 3: 3, 4: 2},
    "loss": {0: 8, 1: 2, 2: 5, 5: 5},
    "never_rises": {1: 10, 2: 4, 4: 6},
}
"""Claims in premiums, each with its probability in twentieths."""
CEILING = 500
"""Paths are followed up to this level. From there, ruin has a chance below 1e-30 under a positive loading."""
SURPLUSES = [Fraction(each) for each in ("0", "1", "3", "2.25", "0.7", "17")]


def model_of(name, premium=1):
    values = [float(each * premium) for each in LAWS[name]]
    return rk.DiscreteTime(
        rk.Discrete(values=values, weights=[p / 20 for p in LAWS[name].values()]), premium=float(premium)
    )


@cache
def endings(name):
    """For each whole start, the probability of ruin from each level m by a claim of m + k.

    This eliminates forwards in the equations of one period, `f(n) = Σ h(s) f(n + 1 - s)`, with a surplus that cannot
    rise above the ceiling. Unless the loading is positive, the ceiling's effect dies away geometrically.
    """
    h = {claim: Fraction(p, 20) for claim, p in LAWS[name].items()}
    rows = []  # f(n) = up f(n + 1) + the endings that come first
    for n in range(CEILING + 1):
        known = {n + 1 - s: p for s, p in h.items() if s <= n + 1}
        ends = {(n + 1, s - n - 1): p for s, p in h.items() if s > n + 1}
        for level in range(max(n - max(h), 0), n):
            weight, (up, theirs) = known.pop(level, 0), rows[level]
            known[level + 1] = known.get(level + 1, 0) + weight * up
            ends = {key: ends.get(key, 0) + weight * theirs.get(key, 0) for key in ends | theirs}
        leave = 1 - known.get(n, 0)
        rows.append((known.get(n + 1, 0) / leave, {key: p / leave for key, p in ends.items()}))
    up, ends = rows[-1]
    profit = sum(s * p for s, p in h.items()) < 1
    found = [{key: p if profit else p / (1 - up) for key, p in ends.items()}]
    for up, ends in rows[-2::-1]:
        found.append({key: ends.get(key, 0) + up * p for key, p in found[-1].items()})
    return found[::-1]


def outcomes(name, u):
    """Each X, Y and probability, in premiums."""
    return [(m + u % 1, k - u % 1, p) for (m, k), p in endings(name)[int(u)].items() if p]


def mean(name, u, penalty):
    return float(sum(p * penalty(x, y) for x, y, p in outcomes(name, u)))


def exact(result, truth):
    assert result.method in ("exact", "recursive")
    assert (np.abs(result.value - truth) <= result.error + 2e-16 * np.array(truth)).all()
    assert (result.error <= 1e-12 * np.array(truth) + 1e-250).all()


@pytest.mark.parametrize("method", ["auto", "recursive"])
@pytest.mark.parametrize("premium", [1, Fraction(1, 10), Fraction(5, 2)], ids=str)
@pytest.mark.parametrize("name", LAWS)
def test_the_distribution_functions(name, premium, method):
    limits = [Fraction(each) for each in ("0", "0.3", "0.75", "1", "1.7", "2", "2.25", "3", "1e30")]
    points = [(u, x, y) for u in SURPLUSES for x in limits for y in limits]
    model, (u, x, y) = model_of(name, premium), (np.array(points) * premium).astype(float).T
    exact(
        rk.joint_cdf(model, u, x, y, method=method),
        [mean(name, u, lambda a, b, x=x, y=y: a <= x and b <= y) for u, x, y in points],
    )
    exact(rk.severity_cdf(model, u, y, method=method), [mean(name, u, lambda _, b, y=y: b <= y) for u, _, y in points])
    exact(
        rk.prior_surplus_cdf(model, u, x, method=method),
        [mean(name, u, lambda a, _, x=x: a <= x) for u, x, _ in points],
    )


@pytest.mark.parametrize("order", [0, 0.5, 1, 2, 7])
@pytest.mark.parametrize("name", LAWS)
def test_moments_of_any_order(name, order):
    premium = Fraction(3, 10)
    result = rk.severity_moment(model_of(name, premium), [float(u * premium) for u in SURPLUSES], order)
    exact(result, [mean(name, u, lambda _, y: Fraction((y * premium) ** order)) for u in SURPLUSES])


@pytest.mark.parametrize("name", LAWS)
def test_far_from_ruin(name):
    truth = [mean(name, Fraction(u), lambda x, y: x <= 2 and y <= 1) for u in (130, 200)]
    holds(rk.joint_cdf(model_of(name), [130, 200], 2, 1), truth, 1e-10)


@pytest.mark.parametrize("name", LAWS)
def test_quantiles_are_deficits_that_can_happen(name):
    premium, levels = Fraction(1, 10), [Fraction(each) for each in ("0.01", "0.37", "0.83", "0.999", "1")]
    for u in SURPLUSES:
        deficits = sorted({y for _, y, _ in outcomes(name, u)})
        below = {each: sum(p for _, y, p in outcomes(name, u) if y <= each) for each in deficits}
        truth = [min(y for y in deficits if below[y] >= level * below[deficits[-1]]) * premium for level in levels]
        result = rk.severity_quantile(model_of(name, premium), float(u * premium), np.array(levels, float))
        exact(result, np.array(truth, float))


def test_a_quantile_at_a_jump_says_that_it_may_be_the_next():
    # From 0, the deficits 1, 2 and 3 are equally likely.
    with pytest.warns(rk.AccuracyWarning):
        result = rk.severity_quantile(model_of("gaps"), 0, 1 / 3)
    assert (result.value, result.error) == pytest.approx((1, 1))


@pytest.mark.parametrize("name", ["profit", "loss"])
def test_simulation_means_the_same_surplus_before_ruin(name):
    model, u, x = model_of(name, Fraction(5, 2)), [[0], [3.125]], [2, 2.5, 3.125, 5, 7.5]
    simulated = rk.joint_cdf(model, u, x, 5, method=rk.MonteCarlo(paths=5000, confidence=0.9999))
    brackets(simulated, rk.joint_cdf(model, u, x, 5))


def test_claims_that_never_ruin():
    model = rk.DiscreteTime(rk.Discrete(values=[0, 1], weights=[0.5, 0.5]), premium=1)
    assert rk.severity_moment(model, [0, 2.5], 1).value.tolist() == [0, 0]


def test_what_it_cannot_do_is_refused():
    wide = rk.DiscreteTime(rk.Discrete(values=[0, 1e7], weights=[1 - 1e-8, 1e-8]), premium=1)
    with pytest.raises(rk.NotApplicableError, match="too many premiums"):
        rk.severity_cdf(wide, 0, 1, method="exact")
    with pytest.raises(rk.NotApplicableError, match="no density"):
        rk.severity_pdf(model_of("profit"), 0, 1, method="exact")


@pytest.mark.parametrize("u", [0, 0.5, 1, 1.5, 4])
def test_the_recipe_for_the_starred_definition(u):
    model, h = rk.DiscreteTime(rk.Discrete(values=[0, 2, 6], weights=[0.6, 0.2, 0.2]), premium=2), [0.2, 0, 0.2, 0.6]
    # The law of the surplus, period by period. It loses what reaches zero or less.
    alive, ruined = np.eye(1, int(u) + 1, int(u))[0], []
    for _ in range(3000):
        alive, solvent = np.convolve(alive, h), 2 if u % 1 else 3
        ruined.append(alive[:solvent].sum())
        alive[:solvent] = 0
        alive = alive[2:]
    if u == 0:
        recipe = min(1, 1 / (1 + model.loading))
    else:
        recipe = rk.ruin_probability(model, 2 * u if u % 1 else 2 * u - model.premium).value
    assert recipe == pytest.approx(sum(ruined), rel=1e-12)
