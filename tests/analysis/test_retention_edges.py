"""What the best retention leaves of the profit, and when it lies at an edge."""

import math

import pytest

import ruinkit as rk

MODEL = rk.Classical(rk.Exponential(rate=1), rate=2, loading=0.2)
TEXT = "Classical(Exponential(rate=1), rate=2, loading=0.2)"


def test_an_optimum_inside_the_range():
    best = rk.optimal_retention(MODEL, "quota_share", reinsurer_loading=0.3)
    share = (1 - 0.2 / 0.3) * (1 + 1 / math.sqrt(1.3))
    assert best.edge is None
    assert best.expected_profit == pytest.approx(2 * (0.2 - 0.3 * (1 - share)), rel=1e-3)
    assert best.net_loading == pytest.approx(0.3 - 0.1 / share, rel=1e-3)
    slack = rk.optimal_retention(MODEL, "quota_share", reinsurer_loading=0.3, least_net_loading=0.13)
    assert (slack.edge, slack.retention) == (None, pytest.approx(share, rel=1e-3))


def test_within_a_horizon_no_profit_is_left():
    best = rk.optimal_retention(MODEL, "quota_share", reinsurer_loading=0.3, u=3, horizon=1)
    assert best.edge == "no_profit"
    assert 0 < best.net_loading < 0.005
    assert "no profit is left" in str(best)
    assert "no profit is left" in best.plot().get_legend().get_texts()[-1].get_text()


@pytest.mark.parametrize(("cover", "retention"), [("quota_share", 5 / 6), ("excess_of_loss", math.log(6))])
def test_a_least_net_loading(cover, retention):
    # A sixth of the claims is ceded: (0.2 - 0.3 / 6) / (5 / 6) is 0.18.
    best = rk.optimal_retention(MODEL, cover, reinsurer_loading=0.3, least_net_loading=0.18)
    assert (best.edge, best.retention) == ("least_net_loading", pytest.approx(retention, rel=1e-9))
    assert 0.18 <= best.net_loading < 0.18 + 1e-9


def test_no_cover_is_an_edge_too():
    best = rk.optimal_retention(MODEL, "quota_share", reinsurer_loading=2, u=10)
    assert (best.edge, best.expected_profit) == ("no_cover", pytest.approx(0.4))


@pytest.mark.parametrize(("least", "words"), [(0.2, "below the model's own loading, 0.2"), (-1, "least_net_loading")])
def test_a_least_net_loading_that_cannot_be(least, words):
    with pytest.raises(rk.InputError, match=words):
        rk.optimal_retention(MODEL, reinsurer_loading=0.3, least_net_loading=least)


def test_from_the_command_line(cli):
    command = ("capital", TEXT, "--target", 0.01, "--reinsurer-loading", 0.3, "--least-net-loading", 0.18)
    status, out, _ = cli(*command, "--quota-share", "best")
    assert status == 0
    assert "retention: 0.8333" in out
    assert "held back by the least net loading" in out
    status, _, err = cli(*command, "--quota-share", 0.9)
    assert (status, 'needs "best"' in err) == (2, True)
