"""Reinsurance of a year's claims: on each claim, on a share, and on the total."""

import math

import numpy as np
import pytest
from scipy import optimize, special, stats

import ruinkit as rk
from support import holds

CLAIM = rk.Exponential(rate=0.5)
TOTAL = rk.Compound(CLAIM, counts=rk.Poisson(mean=10))
YEAR = rk.DiscreteTime(TOTAL, premium=24, interest=0.03)
N = np.arange(1, 90)


def total_sf(x):
    return special.gammaincc(N, x / 2) @ stats.poisson.pmf(N, 10)


def total_excess(x):
    return (2 * N * special.gammaincc(N + 1, x / 2) - x * special.gammaincc(N, x / 2)) @ stats.poisson.pmf(N, 10)


def test_excess_of_loss_acts_on_each_claim():
    net = rk.excess_of_loss(YEAR, 4, reinsurer_loading=0.3)
    assert net.claims == rk.Compound(rk.Limited(CLAIM, limit=4), counts=rk.Poisson(mean=10))
    assert (net.premium, net.interest) == pytest.approx((24 - 1.3 * 20 * math.exp(-2), 0.03))


def test_it_reaches_them_through_a_share_and_a_sum():
    lines = rk.DiscreteTime(rk.Sum([TOTAL, rk.Exponential(rate=0.25)]), premium=40)
    net = rk.excess_of_loss(rk.quota_share(lines, 0.5, reinsurer_loading=0), 2, reinsurer_loading=0.5)
    ceded = 10 * math.exp(-2) + 2 * math.exp(-1)
    assert (net.claims.mean, net.premium) == pytest.approx((12 - ceded, 28 - 1.5 * ceded))


def test_stop_loss_acts_on_the_total():
    net = rk.stop_loss(YEAR, 35, reinsurer_loading=0.5)
    assert net.premium == pytest.approx(24 - 1.5 * total_excess(35), rel=1e-11)
    result = rk.ruin_probability(net, [0, 5, 11], 1)
    holds(result, [total_sf(net.premium * 1.03), total_sf((5 + net.premium) * 1.03), 0], 1e-8, 1e-14)


def test_each_period_of_a_projection_pays_for_its_own_cover():
    later = rk.DiscreteTime(rk.Compound(CLAIM, counts=rk.Poisson(mean=30)), premium=70)
    net = rk.excess_of_loss(rk.Projection([YEAR, later]), 4, reinsurer_loading=0)
    assert [each.premium for each in net.periods] == pytest.approx([24 - 20 * math.exp(-2), 70 - 60 * math.exp(-2)])


def test_the_best_stop_loss_for_one_year():
    """The capital is the retention, discounted, less the net premium, as long as that is below the value at risk."""
    year = rk.DiscreteTime(TOTAL, premium=26, interest=0.03)
    found = rk.optimal_retention(year, "stop_loss", reinsurer_loading=2, target=0.005, horizon=1)
    best = optimize.minimize_scalar(lambda x: x / 1.03 - 26 + 3 * total_excess(x), bounds=(20, 45))
    least = optimize.brentq(lambda x: 2 * total_excess(x) - 6, 1, 60)
    assert least < best.x
    assert found.retention == pytest.approx(best.x, rel=0.02)
    assert found.value == pytest.approx(best.fun, abs=0.03)


@pytest.mark.parametrize("cover", ["excess_of_loss", "quota_share"])
def test_the_least_net_loading_holds_in_a_year(cover):
    found = rk.optimal_retention(YEAR, cover, reinsurer_loading=0.3, target=0.005, horizon=1, least_net_loading=0.15)
    assert (found.edge, found.net_loading) == ("least_net_loading", pytest.approx(0.15, abs=2e-3))


def test_refusals():
    continuous = rk.Classical(CLAIM, rate=1, loading=0.2)
    with pytest.raises(rk.NotApplicableError, match="has no periods"):
        rk.stop_loss(continuous, 5, reinsurer_loading=0.3)
    with pytest.raises(rk.NotApplicableError, match="has no periods"):
        rk.optimal_retention(continuous, "stop_loss", reinsurer_loading=0.3)
    with pytest.raises(rk.NotApplicableError, match="put that cover on first"):
        rk.excess_of_loss(rk.stop_loss(YEAR, 35, reinsurer_loading=0.5), 4, reinsurer_loading=0.3)
    with pytest.raises(rk.InputError, match="no net profit"):
        rk.stop_loss(YEAR, 1, reinsurer_loading=0.5)


def test_stop_loss_on_the_command_line(cli):
    status, output, _ = cli(
        "capital",
        repr(YEAR),
        "--target",
        0.005,
        "--horizon",
        1,
        "--stop-loss",
        35,
        "--reinsurer-loading",
        0.5,
        "--format",
        "csv",
    )
    header, row = (line.split(",") for line in output.splitlines())
    assert (status, header[0]) == (0, "stop_loss")
    assert float(row[header.index("value")]) == pytest.approx(35 / 1.03 - 24 + 1.5 * total_excess(35), rel=1e-5)


@pytest.mark.parametrize(
    ("retention", "limit"), [(3, 4), (0.5, 4), (0.25, 0.25), (3, 100), (5.5, 0.25), (2, 3), (20, 1), (3, math.inf)]
)
def test_what_a_layer_leaves_and_costs(retention, limit):
    amounts, x = np.array([1.0, 2, 2, 5, 7, 12]), np.arange(0, 13, 0.125)
    ceded = (amounts - retention).clip(0, limit)
    gross = rk.Classical(rk.Empirical(amounts), rate=2, premium=20)
    net = rk.excess_of_loss(gross, retention, reinsurer_loading=0.3, limit=limit)
    assert net.claims.sf(x) == pytest.approx((amounts - ceded > x[:, None]).mean(1), abs=1e-14)
    assert net.premium == pytest.approx(20 - 1.3 * 2 * ceded.mean())


def test_a_layer_reaches_each_claim_of_a_share_of_a_total():
    half = rk.quota_share(YEAR, 0.5, reinsurer_loading=0)  # ten claims with a mean of 1, and a premium of 14
    net, ceded = rk.excess_of_loss(half, 1, reinsurer_loading=0.3, limit=2), 10 * (math.exp(-1) - math.exp(-3))
    assert (net.expected_claims, net.premium) == pytest.approx((10 - ceded, 14 - 1.3 * ceded))


@pytest.mark.parametrize("limit", [0, -1, math.nan, "wide"])
def test_a_bad_limit_is_refused(limit):
    with pytest.raises(rk.InputError, match="limit"):
        rk.excess_of_loss(YEAR, 1, reinsurer_loading=0.3, limit=limit)
