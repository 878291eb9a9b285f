"""The papers' tables, one test for each, and the hard cases, one test for each model and quantity."""

import csv
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

import ruinkit as rk
from ruinkit.analysis._papers import printed_tables

TIGHT = {"auto": 1e-10, "exact": 1e-10, "garcia": 1e-9, "fourier": 1e-8, "seal": 1e-8}
"""Any other method must match to one unit of the last printed digit."""
ARGUMENTS = {"u": "u", "t": "horizon", "x": "x", "y": "y", "order": "order", "delta": "delta"}

# What is wrong with a figure that does not agree, unless it is the paper's numerical work that is inexact.
MISPRINTS = {
    ("dickson1995", "2", "(1)", ("u", 2)),
    ("garcia2003", "1", "(1)", ("u", 10), ("horizon", 3)),
    ("garcia2003", "3", "(2)", ("u", 10), ("horizon", 5)),
}
SLIP = ("dickson1995", "7", "(3)")


def grouped(name, key):
    found = defaultdict(list)
    for row in csv.DictReader((Path(__file__).parents[1] / "reference" / name).read_text().splitlines()):
        found[key(row)].append(row)
    return found


TABLES = grouped("paper_tables.csv", lambda row: (row["paper"], row["table"]))
HARD_CASES = grouped("hard_cases.csv", lambda row: (row["group"], row["model"], row["quantity"], bool(row["t"])))


def place_of(row):
    """Where a figure stands, from a row of the reference file or a record of `paper_table`."""
    given = {ARGUMENTS.get(key, key): row[key] for key in row}
    point = [(name, float(given[name])) for name in ARGUMENTS.values() if given.get(name, "") != ""]
    return (row["paper"], row["table"], row["column"], *point)


def check_error(value, error, true, tolerance):
    doubt = np.maximum(tolerance / 50, 1e-11 * true)  # the reference's own uncertainty
    assert np.all(np.abs(value - true) - doubt <= error)
    assert np.all(error <= 100 * tolerance)


def check_figure(record, row):
    method = rk.parse(record["method"]).name if "(" in record["method"] else record["method"]
    value, true = record["value"], float(row["true"])
    tolerance = TIGHT.get(method, 10.0 ** -record["decimals"])
    assert method == row["method"]
    assert abs(value - float(row["expected"])) <= tolerance
    assert record["part"] != "lower" or value <= true + 1e-11
    assert record["part"] != "upper" or value >= true - 1e-11
    assert record["accurate"] == pytest.approx(true, rel=1e-8, abs=1e-8)
    if method in TIGHT:
        check_error(value, record["error"], true, tolerance)


def expected_verdict(record, row):
    if row["printed_agrees"] == "yes":
        return "agrees" if round(float(row["expected"]), record["decimals"]) == record["printed"] else "rounding"
    if place_of(row) in MISPRINTS:
        return "misprint"
    return "slip" if place_of(row)[:3] == SLIP else "inexact"


def test_every_table_has_its_reference_values():
    assert [(each.paper, each.number) for each in printed_tables()] == list(TABLES)
    assert (len(TABLES), sum(map(len, TABLES.values()))) == (28, 1329)


@pytest.mark.parametrize("key", TABLES, ids="-".join)
def test_paper_table(key):
    table, rows = rk.paper_table(*key), TABLES[key]
    assert list(map(place_of, table.records)) == list(map(place_of, rows))
    for record, row in zip(table.records, rows, strict=True):
        check_figure(record, row)
        assert record["verdict"] == expected_verdict(record, row), record
        assert (record["reason"] is None) == (row["printed_agrees"] == "yes")
    assert max(map(len, str(table).splitlines())) <= 100


def solve(rows):
    first, quantity = rows[0], rows[0]["quantity"]
    options = {name: [float(row[key]) for row in rows] for key, name in ARGUMENTS.items() if first[key]}
    if quantity == "conditional_severity_moment":
        quantity, options["conditional"] = "severity_moment", True
    elif quantity.startswith("ruin_by_"):
        quantity, options["cause"] = "ruin_probability", quantity.removeprefix("ruin_by_")
    elif quantity in ("ruin", "survival"):
        quantity += "_probability"
    return getattr(rk, quantity)(rk.parse(first["model"]), **options)


@pytest.mark.parametrize(
    "rows", [pytest.param(rows, id="-".join(key[:3])) for key, rows in HARD_CASES.items() if "danish" not in key[1]]
)
def test_hard_case(rows):
    result = solve(rows)
    true, atol, rtol = (np.array([float(row[name]) for row in rows]) for name in ("true", "atol", "rtol"))
    tolerance = atol + rtol * true
    assert (np.abs(result.value - np.maximum(true, 0)) <= tolerance).all()
    check_error(result.value, result.error, true, tolerance)
