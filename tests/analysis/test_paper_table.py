"""How a paper's table is judged, shown and asked for. tests/methods/test_reference.py checks every figure."""

import csv
import doctest
import json
import re

import attrs
import numpy as np
import pytest

import ruinkit as rk
from ruinkit.analysis._papers import _catalogue, _figures

COLUMNS = "paper table column quantity {} method part printed decimals value error accurate verdict reason"
PLUGIN = """
import attrs, ruinkit as rk
from ruinkit.quantities import Quantity, Question

def answer(model, u, *, method="auto", rtol=None):
    question = Question(model, method, rtol, u=rk.fields.array("u", u))
    question.ask(OWN)
    return question.result(OWN)

OWN = Quantity("NAME", "a quarter", function=answer)

@attrs.frozen
class Quarter(rk.Method):
    name, kind, reference, quantities = "quarter", "exact", "none", ("NAME",)
    def solve(self, query):
        return rk.Answer(0 * query.u + 0.25, 0.0)

ruinkit_quantities = rk.hookimpl(lambda: [OWN])
ruinkit_methods = rk.hookimpl(lambda: [Quarter])
"""
MODEL = "Classical(Exponential(rate=1), rate=1, premium=1.25)"


@pytest.fixture(scope="module")
def stacked():
    return rk.paper_table("dickson1995", 7)


@pytest.fixture(scope="module")
def wide():
    return rk.paper_table("garcia2003", 1)


def words(table):
    return " ".join(str(table).split())


def test_the_docstrings_example():
    (example,) = doctest.DocTestFinder().find(rk.paper_table, globs={"rk": rk})
    assert doctest.DocTestRunner().run(example) == (0, 2)


def test_members(stacked):
    assert [name for name in dir(stacked) if name[0] != "_"] == ["model", "records", "reference", "to_pandas"]
    assert stacked.model == rk.Classical(rk.Exponential(rate=1), rate=1, premium=1.1)
    assert "Some stable algorithms" in stacked.reference


@pytest.mark.parametrize(
    ("u", "value", "verdict"),
    [
        (2, 0.250004, "agrees"),
        (2, 0.249994, "rounding"),
        (2, 0.250009, "rounding"),
        (2, 0.250011, "misprint"),
        (4, 0.250011, "unexplained"),
    ],
)
def test_a_verdict_depends_on_the_last_printed_digit(u, value, verdict):
    table = _catalogue.printed_table("dickson1995", 2)
    cell = _catalogue.Cell(column=table.columns[0], point={"u": u}, printed="0.25000")
    assert _figures.judge(cell, value, table.faults)[0] == verdict


def test_the_figures_are_computed_from_the_model(monkeypatch):
    tables = _catalogue._read("seixas2012")
    other = "Perturbed(Exponential(rate=1), rate=1, premium=3, sigma=1)"
    monkeypatch.setitem(tables, "3.1", attrs.evolve(tables["3.1"], model=other))
    table = rk.paper_table("seixas2012", "3.1")
    record = table.records[2]
    assert record["value"] == pytest.approx(rk.ruin_probability(rk.parse(other), 1).value)
    assert record["verdict"] == "unexplained"
    assert "1 printed ?0.40470" in words(table)
    assert "the recomputation may be wrong" in words(table)


def test_the_slip_explains_its_whole_row(stacked):
    row = [record for record in stacked.records if record["column"] == "(3)"]
    u, x, y, printed = (np.array([record[name] for record in row]) for name in ("u", "x", "y", "printed"))
    smaller = rk.joint_cdf(stacked.model, u, x, y - 0.01, method=rk.Recursive(step=0.01))
    assert smaller.value == pytest.approx(printed, abs=1e-6)


def test_a_negative_bound_is_kept_only_in_the_table(stacked):
    first = stacked.records[0]
    assert first["value"] == pytest.approx(first["printed"], abs=1e-6)
    assert first["value"] < 0 == rk.joint_cdf(stacked.model, 20, 1, 1, method=rk.parse(first["method"])).lower


def test_a_stacked_table_reads_as_in_the_paper(stacked):
    text = words(stacked)
    assert text.startswith("Dickson, Egídio dos Reis and Waters (1995), Table 7: ")
    assert "Model: Classical(claims=Exponential(rate=1), rate=1, premium=1.1)" in text
    assert "u x=1 y=1 x=3 y=3 x=5 y=5 20 (1) printed -0.070275" in text
    assert re.search(r"\(3\) printed #\S+ #\S+ #\S+ recomputed 0.022662 0.108659 0.139146 \(4\)", text)
    assert "(2): the closed form. Method: exact. (3)" in text
    assert "Method: Recursive(step=0.01), which is up to 5.0e-04 from the true value." in text
    assert "40 of 45 printed figures agree" in text
    assert "# slip: 5 figures in (3), off by up to 1.3e-04. The paper computed" in text
    assert text.endswith(stacked.reference)
    assert repr(stacked) == str(stacked)


def test_a_wide_table_is_cut_into_panels_that_lose_nothing(wide):
    lines = [line.split() for line in str(wide).splitlines()]
    assert [line[1::4] for line in lines if line[:1] == ["horizon"]] == [["u=0", "u=1"], ["u=2", "u=10"]]
    shown = [float(cell.lstrip("!*")) for line in lines if line[1:2] == ["printed"] for cell in line[2:]]
    assert sorted(shown) == sorted(record["printed"] for record in wide.records)
    assert "! misprint: 1 figure in (1), off by 9.0e-02." in words(wide)
    assert "* inexact: 40 figures in (2)" in words(wide)


def test_a_marked_figure_stands_above_its_recomputation(stacked, wide):
    for table in (stacked, wide):
        lines = [line for line in str(table).splitlines() if re.search(r"(printed|recomputed) +\S?\d\.", line)]
        points = [[found.start() for found in re.finditer(r"\.", line)] for line in lines]
        assert points[::2] == points[1::2] != []


def test_a_table_without_faults_has_no_marks():
    text = words(rk.paper_table("dickson1995", 5))
    assert "u order=1 order=2 0 printed" in text
    assert "All 12 printed figures agree with the recomputation in every digit. Source:" in text


def test_a_notebook_gets_one_table(wide):
    page = wide._repr_html_()
    assert page.count("<table") == 1
    assert (len(re.findall(r">!0\.9", page)), len(re.findall(r">\*0\.", page))) == (1, 40)
    for part in ("Garcia (2003), Table 1", "Model: Classical(", "! misprint", "Source: Garcia"):
        assert part in page


def test_to_pandas(wide):
    frame = wide.to_pandas()
    assert list(frame) == COLUMNS.format("u horizon").split()
    assert frame.verdict.value_counts().to_dict() == {"inexact": 40, "agrees": 39, "misprint": 1}
    assert (frame[["printed", "value", "error", "accurate"]].dtypes == "float64").all()


def test_the_command_prints_what_python_does(cli):
    table = rk.paper_table("seixas2012", "3.1")
    assert cli("table", "seixas2012", "3.1") == (0, f"{table}\n", "")
    assert json.loads(cli("table", "seixas2012", "3.1", "--format", "json")[1]) == table.records
    rows = list(csv.DictReader(cli("table", "seixas2012", "3.1", "--format", "csv")[1].splitlines()))
    assert list(rows[0]) == COLUMNS.format("u cause").split()
    assert [float(row["value"]) for row in rows] == [record["value"] for record in table.records]
    assert [row["cause"] for row in rows[:2]] == ["", "oscillation"]


def test_the_command_lists_the_tables(cli):
    status, out, _ = cli("table")
    listed = json.loads(cli("table", "--format", "json")[1])
    assert (status, len(listed), list(listed[0])) == (0, 28, ["paper", "table", "title", "model", "reference"])
    assert re.findall(r"^(\w+\d{4}) +(\S+)", out, re.M) == [(row["paper"], row["table"]) for row in listed]
    assert re.findall(r"^(\w+\d{4}) +(\S+)", cli("table", "garcia2003")[1], re.M) == [("garcia2003", n) for n in "123"]
    assert re.search(r"^ +table ", cli("--help")[1], re.M)


@pytest.mark.parametrize(
    ("paper", "table", "message"),
    [
        ("dickson", 1, "no paper 'dickson'. Choose from: dickson1995, lima2002, garcia2003, seixas2012."),
        (None, 1, "no paper None. Choose from: dickson1995"),
        ("leung2023", 1, "leung2023 has no tables. Choose from: dickson1995"),
        ("garcia2003", 4, "garcia2003 has no table 4. Choose from: 1, 2, 3."),
        ("garcia2003", True, "garcia2003 has no table True."),
        ("seixas2012", 3.10, "as a string, since a float cannot tell 3.1 from 3.10. Choose from: 3.1, 3.2"),
    ],
)
def test_a_wrong_choice_gets_the_right_ones(paper, table, message):
    with pytest.raises(rk.InputError, match=re.escape(message)):
        rk.paper_table(paper, table)


@pytest.mark.parametrize("arguments", [["dickson"], ["dickson", 1], ["garcia2003", 4]])
def test_a_wrong_choice_on_the_command_line(cli, arguments):
    status, out, err = cli("table", *arguments)
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert "Choose from: " in err


@pytest.mark.usefixtures("fresh_registry")
def test_the_function_yields_to_a_plugins(install):
    install("own", PLUGIN.replace("NAME", "paper_table"))
    assert rk.paper_table(rk.parse(MODEL), 1).value == 0.25


@pytest.mark.usefixtures("fresh_registry")
def test_the_command_yields_to_a_plugins(install, cli):
    install("own", PLUGIN.replace("NAME", "table"))
    assert json.loads(cli("table", MODEL, "-u", 1, "--format", "json")[1])[0]["value"] == 0.25
    assert len(re.findall(r"^ +table ", cli("--help")[1], re.M)) == 1
    assert "Table 3.1" in cli("ruinkit.table", "seixas2012", "3.1")[1]
