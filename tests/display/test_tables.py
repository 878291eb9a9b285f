"""Numbers, tables and the help, as a person reads them."""

import math
import re
import sys
from decimal import Decimal
from html.parser import HTMLParser

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ruinkit as rk
from ruinkit import _figures
from ruinkit.cli import _ruinkit

MODEL = rk.Classical(rk.Exponential(rate=1e-6), rate=1, loading=0.25)
MARKUP = "<b>$1 & $2</b>"


def number(text):
    return Decimal(text.replace(",", "").removeprefix("<"))


@pytest.mark.parametrize(
    ("given", "is_money", "texts"),
    [
        ((1834.56, 261.19, 1573.3665, 2051.2), True, "1,830 270 1,570 2,060"),
        ((50_321.0, 9e6, 31_234.0, 9_050_321.0), True, "50,000 9,000,000 31,000 9,051,000"),
        ((1834.56, math.inf, 1573.3665, math.inf), True, "1,830 inf 1,570 inf"),
        ((12_345_678.9012, 1e-7), True, "12,345,678.90 <0.01"),
        ((12_345_678.9012, 4321.0), True, "12,345,700 4,400"),
        ((1.23456789e-7, None), True, "0.000000123457"),
        ((0.0, 0.0052, 0.0, 0.0052), False, "0.0000 0.0052 0.0000 0.0052"),
        ((1.04e-7, 8e-9, 9.61e-8, 1.119e-7), False, "1.040e-07 8.0e-09 9.61e-08 1.119e-07"),
        ((0.123456789, 3e-6), False, "0.123457 3.0e-06"),
        ((2_345_678.9, 32.0), False, "2,345,680 32"),
        ((1.0, 0.0), False, "1 0"),
        ((math.inf, 0.0), True, "inf 0"),
    ],
)
def test_digits_suit_the_error(given, is_money, texts):
    assert list(_figures.estimate(*given, is_money=is_money).values()) == texts.split()


@settings(max_examples=300)
@given(st.floats(1e-9, 1e14), st.floats(1e-14, 0.999), st.floats(1e-14, 1e3), st.booleans())
def test_an_interval_stays_one_and_shares_its_places(value, below, above, is_money):
    lower, upper = value * (1 - below), value * (1 + above)
    error = max(upper - value, value - lower)
    texts = _figures.estimate(value, error, lower, upper, is_money=is_money)
    shown = {name: number(text) for name, text in texts.items()}
    assert float(shown["lower"]) <= lower <= upper <= float(shown["upper"])
    assert shown["lower"] <= shown["value"] <= shown["upper"]
    assert abs(float(shown["value"]) - value) <= max(error / 10, 1e-5 * value)
    if max(shown.values()) < 1e15 and shown["lower"]:
        assert len({shown[name].as_tuple().exponent for name in ("value", "lower", "upper")}) == 1
    if is_money:
        assert all(re.fullmatch(r"<?\d{1,3}(,\d{3})*(\.\d+)?", text) for text in texts.values())


@settings(max_examples=200)
@given(st.floats(-1e308, 1e308), st.none() | st.floats(0), st.booleans())
def test_any_float_is_written(value, error, is_money):
    for text in (_figures.money(value), _figures.figure(value)):
        assert float(number(text)) == pytest.approx(value, rel=1e-5, abs=1e-320)
    assert float(number(_figures.estimate(value, error, is_money=is_money)["value"])) == pytest.approx(value, rel=0.06)


def test_arguments_are_short_but_never_alike():
    assert list(_figures.labels([0.9999999, 1 / 3, 1e6]).values()) == ["0.9999999", "0.333333", "1,000,000"]
    assert len(set(_figures.labels([1 / 3, 1 / 3 + 1e-9]).values())) == 2


def test_a_capital_is_money():
    capital = -5e6 * math.log(0.005 * 1.25)
    assert str(rk.required_capital(MODEL, 0.005)).splitlines()[2].split() == ["0.005", f"{capital:,.2f}", "<0.01"]
    assert str(rk.ruin_probability(MODEL, 2e7)).splitlines()[2].split()[0] == "20,000,000"


def test_a_simulation_and_a_bootstrap_show_their_level():
    method = rk.MonteCarlo(paths=200, confidence=0.975)
    simulated = rk.ruin_probability(MODEL, 1e6, 1, method=method)
    observed = rk.Classical(rk.Empirical([1e3, 2e3, 7e3]), rate=1, loading=0.2)
    resampled = rk.bootstrap(observed, u=1e4, replicates=3, confidence=0.8)
    assert (simulated.confidence, resampled.confidence, rk.ruin_probability(MODEL, 1).confidence) == (0.975, 0.8, None)
    assert "97.5% confidence interval" in str(simulated)
    assert "80% confidence interval" in str(resampled)
    assert "97.5% confidence" in str(rk.sweep([MODEL], u=1e6, horizon=1, method=method))
    assert "simulation, 97.5%" in str(rk.compare(MODEL, 1e6, methods=["exact", method]))


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def fits():
    return rk.fit([2e6, 3e6, 7e6], "Exponential", threshold=1e6)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: rk.optimal_barrier(MODEL, 0.01), "13,096,393"),
        (lambda: rk.read_claims(pd.DataFrame({MARKUP: [2e6, 3e6]})), MARKUP),
        (fits, "from 1,000,000"),
        (lambda: fits().best, "threshold=1000000)"),
        (lambda: rk.compare(MODEL, quantity="required_capital", target=0.005, methods=["exact"]), "25,375,869"),
        (lambda: rk.sweep({MARKUP: MODEL}, "required_capital", target=0.005), MARKUP),
        (lambda: rk.optimal_retention(MODEL, "quota_share", reinsurer_loading=2, target=0.005), "25,375,869"),
        (lambda: rk.sample_paths(MODEL, 1e9, 1, 100), "from 1,000,000,000: ruin on 0 of 100 paths"),
        (lambda: rk.compatibility(MODEL, quantities="ruin"), "no: the claims are not heavy-tailed"),
    ],
)
def test_whatever_is_returned_prints_alike_everywhere(make, words):
    shown = make()
    page = Page(shown._repr_html_())
    assert repr(shown) == str(shown) == f"{shown}"
    assert words in str(shown)
    assert words in page.text
    assert "e+0" not in str(shown)
    assert len(str(shown).splitlines()) < 40
    assert page.tags <= {"div", "table", "caption", "thead", "tbody", "tr", "th", "td"}


def test_a_label_cannot_steer_the_terminal():
    assert "a\\n\\x1b[2J" in str(rk.sweep({"a\n\x1b[2J": MODEL}, u=0))


def test_the_matrix_is_in_words():
    text = str(rk.compatibility(quantities="ruin"))
    first = {line.split()[0]: re.split("  +", line)[1:4] for line in reversed(text.splitlines()[8:]) if line}
    assert first["method"] == ["Classical", "Time", "Renewal"]
    assert first["exact"] == ["phase", "-", "phase"]
    assert first["fourier"] == ["no atoms", "-", "no atoms"]
    assert first["lundberg"] == ["light"] * 3
    assert first["lattice"] == ["yes"] * 3
    assert re.search(r"^light +all but heavy-tailed claims$", text, re.M)
    assert max(map(len, text.splitlines())) <= 120


def test_the_matrix_of_several_models_says_which_a_reason_is_for():
    heavy = rk.Classical(rk.Pareto(shape=2, scale=1), rate=1, loading=0.1)
    text = str(rk.compatibility([MODEL, heavy], quantities="ruin"))
    assert re.search(r"^exact +yes +-$", text, re.M)
    assert re.search(r"^exact +B: the claims are not phase-type$", text, re.M)


@pytest.mark.usefixtures("fresh_registry")
def test_the_help_has_every_summary_whole(cli, install):
    install("recovery", "from ruinkit_recovery import *")
    text = cli("--help")[1]
    sections = {each.split(":")[0]: re.findall(r"^  ([a-z-]+)  ", each, re.M) for each in text.split("\n\n")[4:]}
    assert "fit" in next(iter(sections.values()))
    assert sections["From the plugin recovery"] == ["recovery-time"]
    assert sorted(name for names in sections.values() for name in names) == _ruinkit.list_commands(None)
    for name in _ruinkit.list_commands(None):
        own = _ruinkit.get_command(None, name).help
        assert "".join(own.split("\n\n")[0].split()) in "".join(text.split())
        assert not re.search("Args:|Returns:|>>>", own)


def test_every_cell_is_padded_without_a_style_sheet():
    cells = re.findall(r"<t[hd]\b[^>]*>", rk.fit([1, 2, 4], "Exponential")._repr_html_())
    assert cells
    assert all("padding:" in each for each in cells)


def test_the_advice_for_a_missing_pandas(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"^this needs pandas: run `pip install pandas`$"):
        rk.fit([1, 2, 4], "Exponential").to_pandas()
