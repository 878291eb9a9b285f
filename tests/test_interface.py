"""What programs may rely on: the names and signatures, and the columns of every output."""

import csv
import json
import math

import pytest

import ruinkit as rk
from surface import PINNED, surface

MODEL = "Classical(Exponential(rate=1), rate=1, loading=0.25)"
RESULT = "value error lower upper method"
FIT = "name parameter_count log_likelihood aic ks cramer_von_mises anderson_darling converged note mean law"
COVER = ["--reinsurer-loading", 0.3, "--target", 0.01]


def test_nothing_public_is_taken_away():
    assert sorted(set(PINNED.read_text().splitlines()) - set(surface())) == []


def test_nothing_becomes_public_by_accident():
    assert sorted(set(surface()) - set(PINNED.read_text().splitlines())) == [], "if meant, run python tests/surface.py"


@pytest.mark.parametrize(
    ("arguments", "columns"),
    [
        (["ruin", MODEL, "-u", 1], f"u {RESULT}"),
        (["ruin", MODEL, "-u", 1, "--horizon", "1,inf"], f"u horizon {RESULT}"),
        (["ruin", MODEL, "-u", 1, "--horizon", "inf"], f"u horizon {RESULT}"),
        (["joint-cdf", MODEL, "-u", 1, "-y", 2, "-x", 3], f"u x y {RESULT}"),
        (["aggregate-cdf", MODEL, "-x", 1, "--horizon", 1], f"x horizon {RESULT}"),
        (["capital", MODEL, "--target", 0.01], f"target {RESULT}"),
        (["capital", MODEL, "--target", 0.01, "-u", 10], f"u target {RESULT}"),
        (["capital", MODEL, "--quota-share", 0.5, *COVER], f"quota_share target {RESULT}"),
        (["capital", MODEL, "--excess-of-loss", 3, *COVER], f"excess_of_loss target {RESULT}"),
        (["compare", MODEL, "-u", 1, "--method", "exact"], f"u {RESULT} kind deviation holds seconds"),
        (["fit", "claims.csv", "--law", "Exponential"], FIT),
        (["methods"], "method kind quantities reference"),
        (["methods", MODEL, "--quantity", "ruin"], "quantity method model applies reason"),
        (["plugins"], "plugin package version contributes problem"),
    ],
)
def test_columns(cli, tmp_path, monkeypatch, arguments, columns):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "claims.csv").write_text("Loss\n1\n2\n4\n")
    assert next(csv.reader(cli(*arguments, "--format", "csv")[1].splitlines())) == columns.split()
    assert list(json.loads(cli(*arguments, "--format", "json")[1])[0]) == columns.split()


def test_lists_are_lists_in_json(cli):
    methods = {row["method"]: row for row in json.loads(cli("methods", "--format", "json")[1])}
    assert methods["lundberg"]["quantities"] == list(rk.Lundberg.quantities)
    assert any("Pareto" in set(row["contributes"]) for row in json.loads(cli("plugins", "--format", "json")[1]))


def test_the_retention_is_in_its_column(cli):
    (row,) = json.loads(cli("capital", MODEL, "--quota-share", 0.5, *COVER, "--format", "json")[1])
    loading = (1.25 - 1.3 * 0.5) / 0.5 - 1
    capital = -0.5 * (1 + loading) / loading * math.log(0.01 * (1 + loading))
    assert (row["quota_share"], row["value"]) == (0.5, pytest.approx(capital, rel=1e-9))


def test_total_claims_from_the_command_line(cli):
    model = "Classical(Degenerate(value=1), rate=2, loading=0.1)"
    rows = json.loads(cli("aggregate-cdf", model, "-x", "0,1.5", "--horizon", 1, "--format", "json")[1])
    assert [row["value"] for row in rows] == pytest.approx([math.exp(-2), 3 * math.exp(-2)], rel=1e-9)
