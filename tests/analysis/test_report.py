"""The report: its figures against outside truth, its commands, its words where a figure fails, and its errors."""

import contextlib
import csv
import doctest
import io
import json
import math
import os
import re
import shutil
import subprocess
import sys
import warnings
from html import unescape
from pathlib import Path

import attrs
import numpy as np
import pytest
from scipy import optimize, stats

import ruinkit as rk
from ruinkit.analysis import _report
from ruinkit.analysis._report import _computing, _digits, _page, _tables

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
FILE = "-<img src=x> it's $x^2$ & {{ 7*7 }}.csv"
COLUMN = '</dd><script>document.title="run"</script> $\\frac$ `id`\t' + "long" * 20
TOTAL = "Total <b>&amp;</b>"
RATE, LOADING, RETENTION, LAYER, REINSURER = 40, 0.2, 2000, 1500, 0.3
AMOUNTS = np.random.default_rng(1).exponential(1000, 6 * RATE).round(2)
STEADY = np.repeat(np.arange(2015, 2021), RATE)


def text_of(markup):
    return " ".join(unescape(re.sub("<[^>]*>", "", markup)).split())


class Page:
    def __init__(self, path):
        self.path, self.html = Path(path), Path(path).read_text("utf-8")

    def section(self, name):
        return re.search(f'<section id="{name}">(.*?)</section>', self.html, re.S)[1]

    def text(self, name):
        return text_of(self.section(name))

    def table(self, section, index=0):
        """The cells by the heading of their row. A note's text stands in brackets for its mark."""
        table = self.section(section).split('<div class="table')[1 + index]
        for mark, note in re.findall(r'<p class="note"><sup>(\w+)</sup> (.*?)</p>', table):
            table = table.replace(f"<sup>{mark}</sup>", f" [{note}]")
        rows = [re.findall("<t[hd][^>]*>(.*?)</t[hd]>", row) for row in re.findall("<tr>(.*?)</tr>", table, re.S)[1:]]
        return {text_of(heading): [text_of(cell) for cell in cells] for heading, *cells in rows}

    def commands(self):
        """The arguments that a real shell makes of each, by the title of their group."""
        groups = {}
        for title, body in re.findall("<h3>(.*?)</h3>(.*?)</div>", self.section("commands"), re.S):
            lines = [unescape(re.sub("<[^>]*>", "", each)) for each in re.findall("<pre>(.*?)</pre>", body, re.S)]
            script = "ruinkit() { printf '%s\\0' \"$@\"; echo; }\n" + "\n".join(lines)
            printed = subprocess.run(["bash", "-c", script], capture_output=True, check=True).stdout
            groups[title] = [each.split("\0") for each in os.fsdecode(printed).split("\0\n")[:-1]]
        return groups


def number(cell):
    return float(cell.replace(",", "").replace("−", "-"))


def three_digits(value):
    return float(f"{value:.3g}")


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """Exponential claims under a layer, in a file whose every text is awkward."""
    folder = tmp_path_factory.mktemp("report")
    rows = list(zip(STEADY, AMOUNTS, strict=True))
    with (folder / FILE).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(
            [["Year", COLUMN], *rows[:9], [2015, ""], *rows[9:], [TOTAL, AMOUNTS.sum().round(2)]]
        )
    options = {"laws": [rk.Exponential, "Lognormal"], "column": COLUMN, "replicates": 0}
    cover = {"excess_of_loss": RETENTION, "cover_limit": LAYER, "reinsurer_loading": REINSURER}
    with contextlib.chdir(folder), pytest.warns(rk.InputWarning):
        rk.report(f"./{FILE}", "a page.html", loading=LOADING, **options, **cover)
    return Page(folder / "a page.html")


@pytest.fixture
def make(tmp_path, monkeypatch):
    """A page without plots or resamples, from amounts and their dates."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_page, "plots", lambda book, findings: {"tail": "", "quantiles": ""})

    def write(amounts=AMOUNTS, dates=None, **options):
        columns = {"Loss": amounts} if dates is None else {"Date": dates, "Loss": amounts}
        lines = [",".join(map(str, row)) for row in (columns, *zip(*columns.values(), strict=True))]
        Path("claims.csv").write_text("\n".join(lines))
        usual = {"loading": LOADING, "rate": RATE if dates is None else None, "laws": "Exponential", "replicates": 0}
        return Page(rk.report("claims.csv", "page.html", **usual | options))

    return write


@pytest.fixture
def unsolved(monkeypatch):
    """For tests of words that no solver has a part in."""
    monkeypatch.setattr(_computing, "_answer", lambda *arguments, **options: _computing.Figure(1.0))


def test_the_fitted_figures_have_closed_forms(page):
    mean, counts = AMOUNTS.mean(), np.arange(1, 200)
    weights = stats.poisson.pmf(counts, RATE)
    var = optimize.brentq(lambda x: weights @ stats.gamma.sf(x, counts, scale=mean) - 0.005, 0, 1e6)
    tvar = weights @ (counts * mean * stats.gamma.sf(var, counts + 1, scale=mean)) / 0.005
    premium = (1 + LOADING) * RATE * mean
    shown = [number(fitted) for _, fitted in page.table("year").values()]
    assert shown == [three_digits(each) for each in (RATE * mean, premium, var, tvar, var - premium)]
    for_ever = -mean * (1 + LOADING) / LOADING * math.log(0.005 * (1 + LOADING))
    assert number(page.table("capital")["For ever"][1]) == three_digits(for_ever)


@pytest.mark.parametrize("side", [0, 1], ids=["gross", "net"])
def test_the_observed_figures_agree_with_a_simulation(page, side):
    rng, years, most = np.random.default_rng(2), 100_000, 75
    ceded = side * (AMOUNTS - RETENTION).clip(0, LAYER)
    premium = RATE * ((1 + LOADING) * AMOUNTS.mean() - (1 + REINSURER) * ceded.mean())
    times = rng.exponential(1 / RATE, (years, most)).cumsum(1)
    totals = (rng.choice(AMOUNTS - ceded, (years, most)) * (times <= 1)).cumsum(1)
    worst = np.sort(totals[:, -1])[-years // 200 :]
    shown = {name: number(cells[side]) for name, cells in page.table("cover").items()}
    assert shown["Premium"] == three_digits(premium)
    assert [shown["VaR at 99.5%"], shown["TVaR at 99.5%"]] == pytest.approx([worst[0], worst.mean()], rel=0.01)
    assert shown["Capital for 1 year"] == pytest.approx(
        np.quantile((totals - premium * times).max(1), 0.995), rel=0.025
    )


def test_a_net_capital_has_a_command_that_names_the_cover(page):
    command = " ".join(page.commands()["The Exponential law, net"][0])
    assert command.startswith("capital Classical(fitted, rate=per_year, loading=0.2) --excess-of-loss 2000 ")
    assert "--cover-limit 1500 --reinsurer-loading 0.3" in command


def test_the_summary_has_the_net_figures(page):
    summary, observed, fitted = page.table("summary"), page.table("cover", 0), page.table("cover", 1)
    gross, net = zip(observed["Capital for 1 year"][:2], fitted["Capital for 1 year"][:2], strict=True)
    assert (summary["Capital for 1 year"], summary["Capital for 1 year without the cover"]) == ([*net], [*gross])
    assert f"a capital of {net[0]} if future claims are like those observed, or {net[1]} if" in page.text("summary")
    price = RATE * (1 + REINSURER) * (AMOUNTS - RETENTION).clip(0, LAYER).mean()
    assert f"Observed claims: the cover costs {three_digits(price):,.0f} a year" in page.text("cover")
    assert number(summary["Cost of the cover a year"][0]) == three_digits(price)
    assert summary["Premium a year, after the cover's cost"] == [observed["Premium"][1], fitted["Premium"][1]]
    assert "Before the cover, the premium is the expected claims with a loading of 20%" in page.text("summary")
    assert "Lognormal" in page.table("uncertainty", 1)


def test_the_interval_holds_the_net_premium_and_varies_the_rate(make, monkeypatch):
    monkeypatch.setattr(_report, "REPLICATES", 3)
    monkeypatch.setattr(_digits, "INTERVAL_DIGITS", 4)
    shown = make(dates=STEADY, quota_share=0.5, reinsurer_loading=LOADING, replicates=1)
    # Half of each claim at half of the premium needs half of the capital.
    fit = rk.fit(AMOUNTS, "Exponential").best
    model = rk.Classical(fit.law, rate=RATE, premium=(1 + LOADING) * RATE * AMOUNTS.mean())
    found = rk.bootstrap(model, "required_capital", fit=fit, draw_rate=True, replicates=3, target=0.005, horizon=1)
    interval, note = shown.table("summary")["Its 90% sampling interval"][1].split(" [")
    ends = [number(each) for each in interval.split(" to ")]
    assert "just the least and the greatest result of 3 resamples" in note
    assert ends == pytest.approx([found.lower / 2, found.upper / 2], rel=2e-3)
    assert "3 times with the seed 0" in shown.text("uncertainty")


def printed_values(cli, commands):
    values = []
    for arguments in commands:
        status, output, errors = cli(*arguments, "--format", "json")
        assert status == 0, errors
        values += [three_digits(row["value"]) for row in json.loads(output)]
    return sorted(values)


def shown_values(table, side):
    return sorted(number(cells[side]) for name, cells in table.items() if "VaR" in name or "Capital" in name)


@pytest.mark.filterwarnings("ignore::ruinkit.InputWarning")
def test_the_commands_give_the_figures(page, cli, monkeypatch):
    monkeypatch.chdir(page.path.parent)
    commands = page.commands()
    for index, claims in enumerate(["The observed claims", "The Exponential law"]):
        for side, name in enumerate(["gross", "net"]):
            assert printed_values(cli, commands[f"{claims}, {name}"]) == shown_values(page.table("cover", index), side)
    rival = page.table("uncertainty", 1)["Lognormal"]
    assert printed_values(cli, commands["The Lognormal law, net"]) == sorted(map(number, rival))
    fits = json.loads(cli(*commands["The fits"][0], "--format", "json")[1])
    assert [row["name"] for row in fits] == list(page.table("fits"))


@pytest.mark.filterwarnings("ignore::ruinkit.InputWarning")
def test_the_first_command_gives_the_same_page(page, cli, tmp_path, monkeypatch):
    shutil.copy(page.path.parent / FILE, tmp_path)
    monkeypatch.chdir(tmp_path)
    assert cli(*page.commands()["This page, with any sampling intervals"][0])[:2] == (0, "Wrote a page.html\n")
    assert Page("a page.html").html == page.html


@pytest.mark.parametrize("cover", [{"quota_share": 0.8}, {"excess_of_loss": 2500}], ids=["share", "excess"])
def test_the_commands_carry_the_options(make, cli, cover):
    options = {"above": 100, "limit": 4000, "totals": False, "delimiter": "\t", "target": 0.01, "rate": 50.5}
    shown = make(np.minimum(AMOUNTS, 4000), reinsurer_loading=REINSURER, **cover, **options)
    assert printed_values(cli, shown.commands()["The Exponential law, net"]) == shown_values(shown.table("cover", 1), 1)
    assert "Only claims from 100 are counted" in shown.text("summary")
    assert f"{(AMOUNTS <= 100).sum()} amounts of at most 100" in shown.text("claims")


def test_text_from_the_file_stays_text(page):
    assert re.findall("<script|<b>|<img src=x", page.html) == []
    assert all(each.startswith(("data:", "#")) for each in re.findall('(?:src|href)="([^"]*)"', page.html))
    read = page.text("claims")
    assert FILE in read
    assert " ".join(COLUMN.split()) in read
    assert "Warning from reading the file. Left out 1 empty amount, in row 11" in read
    assert read.count(TOTAL) == 2
    assert "Reading the file gave 2 warnings" in page.text("summary")


@pytest.mark.usefixtures("unsolved")
def test_a_name_that_is_not_unicode(make):
    make()
    name = os.fsdecode(b"caf\xe9\r.csv")
    os.rename("claims.csv", name)
    shown = Page(rk.report(name, "page.html", loading=0.1, rate=9, laws="Exponential", replicates=0))
    assert shown.commands()["The fits"][0][1] == name


PROBE = """<body><iframe src="a%20page.html" width="360"></iframe><iframe src="a%20page.html" width="1100"></iframe>
<pre id="found"></pre><script>
onload = () => found.textContent = JSON.stringify([frames[0], frames[1]].map(({document: page, performance}) => ({
  title: page.title,
  text: page.body.textContent,
  scripts: page.scripts.length,
  images: [...page.images].map(image => image.naturalWidth > 0),
  requests: performance.getEntriesByType("resource").map(entry => entry.name),
  too_wide: [...page.querySelectorAll("html, .scroll")].filter(e => e.scrollWidth > e.clientWidth).length,
  dead_links: [...page.links].filter(link => !page.querySelector(link.hash)).length,
  is_styled: getComputedStyle(page.querySelector("table")).borderCollapse == "collapse",
})))</script>"""


@pytest.mark.skipif(not CHROMIUM, reason="it needs Chromium")
def test_in_a_browser(page, tmp_path):
    def browse(*arguments):
        options = ["--headless", "--disable-gpu", "--disable-dev-shm-usage", f"--user-data-dir={tmp_path}"]
        options += ["--no-first-run", "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
        if hasattr(os, "geteuid") and os.geteuid() == 0:  # it will not start as root otherwise
            options.append("--no-sandbox")
        return subprocess.run([CHROMIUM, *options, *arguments], capture_output=True, check=True, timeout=300)

    (probe := page.path.with_name("probe.html")).write_text(PROBE)
    document = browse("--allow-file-access-from-files", "--dump-dom", probe.as_uri()).stdout.decode()
    phone, wide = json.loads(unescape(re.search('<pre id="found">(.*?)</pre>', document, re.S)[1]))
    assert phone == wide
    assert COLUMN in phone.pop("text")
    sound = {"scripts": 0, "images": [True] * 4, "requests": [], "too_wide": 0, "dead_links": 0, "is_styled": True}
    assert phone == {"title": f"Capital report: {FILE}", **sound}

    browse(f"--print-to-pdf={tmp_path / 'page.pdf'}", page.path.as_uri())
    sizes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", (tmp_path / "page.pdf").read_bytes())
    assert 4 <= len(sizes) <= 10
    assert np.array(sizes).astype(float) == pytest.approx(np.tile([595, 842], (len(sizes), 1)), abs=1.5)


def test_a_fit_with_an_infinite_mean(make):
    shown = make(100 * np.random.default_rng(3).pareto(0.6, 200), laws="Pareto")
    year, capital = shown.table("year"), shown.table("capital")
    assert number(year["Value at risk (VaR) at 99.5%"][1]) > 0
    assert year["Tail value at risk (TVaR) at 99.5%"][1] == "infinite [The fitted law has an infinite mean.]"
    assert all(number(observed) > 0 and "infinite mean" in fitted for observed, fitted in capital.values())
    assert "The capital cannot be given for a fitted law" in shown.text("summary")


def test_an_unreachable_capital_and_a_cover_that_is_too_dear(make):
    shown = make(loading=0, quota_share=0.5, reinsurer_loading=0.1)
    capital = shown.table("capital")
    assert all(re.match(r"out of reach \[.*ruin is certain", each) for each in capital["For ever"])
    assert all(number(each) > 0 for each in capital["10 years"])
    assert all("leaves no net profit" in each for each in shown.table("summary")["Capital for 1 year"])
    assert "The cover leaves no expected profit" in shown.text("summary")


def test_a_figure_that_misses_its_accuracy_has_a_note_and_fewer_digits(make, monkeypatch):
    def rough(model, target, horizon, **options):
        warnings.warn("it is rough", rk.AccuracyWarning, stacklevel=1)
        return rk.Result(value=12345.0, error=300.0, method="m", kind="numerical", quantity="", arguments={})

    monkeypatch.setattr(_computing, "required_capital", rough)
    shown = make()
    assert re.fullmatch(r"12,000 \[.*it is rough\.\]", shown.table("capital")["5 years"][0])
    assert "numerical error above 3% of its value" in shown.text("uncertainty")
    assert "missed the accuracy" in shown.text("summary")


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1234567, 0, "1,230,000"),
        (1234567, 5001, "1,200,000"),
        (1234567, 900000, "330,000 to 2,200,000"),
        (999.6, 0.4, "1,000"),
        (0.00012345, 1e-9, "0.000123"),
        (-2712.0, 1, "−2,710"),
        (0, 0, "0"),
        (0, 12.3, "0 to 13"),
    ],
)
def test_digits(value, error, text):
    assert _digits.amount(value, error) == text


DAYS = np.datetime64("2015-01-02") + 8 * np.arange(len(AMOUNTS))
CAUTIONS = {
    "The last year, 2020, may be incomplete": {"amounts": AMOUNTS[:-30], "dates": STEADY[:-30]},
    "varies more from year to year": {"dates": np.repeat([2015, 2016, 2017, 2018], [10, 40, 70, 120])},
    "above a threshold, but none was given": {"amounts": AMOUNTS + 1000},
    "understates the largest claims": {"amounts": np.append(AMOUNTS, 20000)},
    "overstates the largest claims": {"laws": "InverseGamma"},
    "fits poorly": {"amounts": AMOUNTS**2},
    "One claim is 50% of the total": {"amounts": np.append(AMOUNTS, AMOUNTS.sum()), "totals": False},
    "policy limit is exceeded": {"limit": 3000},
    "only 5 claims": {"amounts": AMOUNTS[:5]},
    "at least twice the expected claims": {"loading": 10},
}


@pytest.mark.usefixtures("unsolved")
@pytest.mark.parametrize("words", CAUTIONS)
def test_a_caution_is_in_the_summary_and_in_its_section(make, words):
    shown = make(**CAUTIONS[words])
    section = re.search(f'<a href="#(\\w+)">[^<]*{words}', shown.section("summary"))[1]
    assert words in shown.text(section)
    if re.search("threshold|poorly|understates", words):
        assert "fits them best, but that fitted figure is not to be relied on." in shown.text("summary")
        assert 'class="table key disowned"' in shown.section("summary")


@pytest.mark.usefixtures("unsolved")
@pytest.mark.parametrize(
    ("dates", "words"),
    [
        (
            STEADY,
            "2015 to 2020. The rate takes the first and the last year as whole. Rate 40 claims a year",
        ),
        (DAYS, "to 2020-03-28. The last year is only partly covered, and the rate allows for that"),
        (None, "None could be used, so the file gives no rate"),
    ],
    ids=["years", "days", "none"],
)
def test_sound_claims_get_no_caution(make, dates, words):
    shown = make(dates=dates)
    assert words in shown.text("claims")
    assert 'class="caution"' not in shown.html
    assert "relied on" not in shown.text("summary")


@pytest.mark.parametrize(
    ("rival", "capital", "is_cautioned"),
    [("Gamma", 500, True), ("Gamma", 20, True), ("Gamma", 140, False), ("Lognormal", 500, False)],
)
@pytest.mark.usefixtures("unsolved")
def test_a_law_as_good_as_the_best_with_another_capital(make, monkeypatch, rival, capital, is_cautioned):
    def given(model, target, horizon):
        return _computing.Figure(capital if type(model.claims).__name__ == rival else 100)

    monkeypatch.setattr(_computing, "_capital", given)
    shown = make(laws=["Exponential", rival])
    assert ("fits about as well as the best" in shown.text("summary")) == is_cautioned
    detail = f"is 100 under the Exponential law, but {capital} under the {rival} law"
    assert (detail in shown.text("uncertainty")) == is_cautioned


@pytest.mark.usefixtures("unsolved")
def test_the_command_prints_the_headlines_of_the_cautions(make, cli):
    shown = make(AMOUNTS + 1000)
    headlines = re.findall("<li><a [^>]*>(.*?)</a>", shown.section("summary"))
    status, output, errors = cli(*shown.commands()["This page, with any sampling intervals"][0])
    assert (status, output) == (0, "Wrote page.html\n")
    assert errors.splitlines() == [f"Caution: {text_of(each)}" for each in headlines]
    assert "--threshold" in errors


@pytest.mark.parametrize(("net", "is_explained"), [(120, True), (101, False), (80, False)])
@pytest.mark.usefixtures("unsolved")
def test_a_capital_that_rises_with_the_cover_is_explained(make, monkeypatch, net, is_explained):
    def given(model, target, horizon):
        return _computing.Figure(net if isinstance(model.claims, rk.Limited) else 100, error=1)

    monkeypatch.setattr(_computing, "_capital", given)
    shown = make(excess_of_loss=RETENTION, reinsurer_loading=REINSURER)
    assert ["higher with the cover" in shown.text(each) for each in ("summary", "cover")] == [is_explained] * 2


@pytest.mark.parametrize(("replicates", "are_extremes"), [(20, True), (40, False)])
@pytest.mark.usefixtures("unsolved")
def test_an_interval_that_is_only_the_extremes_says_so(make, monkeypatch, replicates, are_extremes):
    monkeypatch.setattr(_computing, "bootstrap", lambda *arguments, **options: _computing.Interval(1.0, 2.0))
    shown = make(replicates=replicates)
    assert ("just the least and the greatest" in shown.table("summary")["Its 90% sampling interval"][0]) == are_extremes
    assert ("the interval is just the least and the greatest" in shown.text("uncertainty")) == are_extremes


@pytest.mark.usefixtures("unsolved")
def test_round_amounts_are_ties_and_no_threshold(make):
    shown = make(np.repeat([1000, 2000, 5000, 10000, 50000], [32, 24, 14, 8, 2]))
    assert "Most claims are tied at a few amounts" in shown.text("summary")
    assert "Of the 80 claims, 80 share just 5 amounts" in shown.text("claims")
    assert "threshold" not in shown.text("summary")
    assert "tied" not in make(np.minimum(AMOUNTS, 500), limit=500).text("summary")


def test_the_ranking_starts_from_the_law_that_is_used():
    def rows(*fits):
        return [(row[0].text, row[2].text) for row in _tables.ranking(rk.Fits(fits, {}), has_limits=False).rows]

    first, second = rk.fit(AMOUNTS, ["Exponential", "Lognormal"])
    unused = attrs.evolve(first, converged=False)
    assert rows(unused, second) == [("Lognormal", "0.0"), ("Exponential", f"−{second.aic - first.aic:.1f}")]
    assert rows(unused) == [("Exponential", "–")]


@pytest.mark.usefixtures("unsolved")
def test_claims_that_no_law_fits(tmp_path):
    shown = Page(rk.report(io.StringIO("Loss\n5\n5\n"), tmp_path / "page.html", loading=0.1, rate=50, replicates=0))
    assert shown.table("capital")["1 year"][1] == "not available [No law could be fitted to these claims.]"
    assert "distinct amounts" in shown.text("fits")
    assert "put the file's name for FILE" in shown.text("commands")


@pytest.fixture
def no_work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_report, "compute", lambda *arguments: pytest.fail("the work began"))
    Path("claims.html").write_text("Loss\n1\n2\n4\n")
    Path("two.csv").write_text("Paid,Incurred\n1,2\n3,4\n")
    Path("link.html").symlink_to("claims.html")
    Path("folder.html").mkdir()
    Path("old.html").write_text("old")
    return lambda: {each.name: each.is_file() and each.read_text() for each in Path().iterdir()}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("claims.html", "no column of dates.*--rate"),
        ("claims.html --output old.html", "--rate"),
        ("two.csv --rate 1", "--column"),
        ("absent.csv", "cannot read absent.csv"),
        ("claims.html --output ./claims.html", "--output.*it is the claims file"),
        ("claims.html --output link.html", "it is the claims file"),
        ("claims.html --output two.csv", "must end in .html"),
        ("claims.html --output absent/page.html", "--output.*No such file"),
        ("claims.html --output folder.html", "--output.*directory"),
        ("claims.html --rate 0", "--rate.*positive"),
        ("claims.html --target 0.995", "--target.*such as 0.005"),
        ("claims.html --loading -1", "--loading"),
        ("claims.html --replicates -1", "--replicates"),
        ("claims.html --excess-of-loss 2", "--reinsurer-loading"),
        ("claims.html --excess-of-loss 2 --quota-share 0.5 --reinsurer-loading 0", "a cover is one of"),
        ("claims.html --quota-share 50 --reinsurer-loading 0", "--quota-share.*at most 1"),
        ("claims.html --cover-limit 2", "needs excess_of_loss"),
        ("claims.html --rate 1 --threshold 2", "--above"),
        ("claims.html --rate 1 --law Paretto", "Did you mean 'Pareto'"),
    ],
)
def test_bad_input_is_refused_before_the_work_and_changes_no_file(cli, no_work, arguments, message):
    before = no_work()
    status, output, errors = cli("report", "--loading", 0.1, "--output", "page.html", *arguments.split())
    assert (status, output, no_work()) == (2, "", before)
    assert re.search(message, errors)


@pytest.mark.usefixtures("make", "unsolved")
def test_the_example_runs():
    (example,) = doctest.DocTestFinder().find(rk.report)
    assert doctest.DocTestRunner().run(example).failed == 0


def test_python_is_refused_alike(no_work, monkeypatch):
    with open("claims.html") as file, pytest.raises(rk.InputError, match="it is the claims file"):
        rk.report(file, "claims.html", loading=0.1)
    with pytest.raises(rk.InputError, match="Did you mean 'column'"):
        rk.report("claims.html", "page.html", loading=0.1, colum="Loss")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(rk.RuinkitError, match='extra "plot"'):
        rk.report("claims.html", "page.html", loading=0.1, rate=1)
