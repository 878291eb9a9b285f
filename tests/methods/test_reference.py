"""The papers' tables and the hard cases, one test for each model, quantity and method."""

import csv
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

import ruinkit as rk

TIGHT = {"auto": 1e-10, "exact": 1e-10, "garcia": 1e-9, "fourier": 1e-8, "seal": 1e-8}


def cases():
    found = defaultdict(list)
    for name in ("hard_cases.csv", "paper_tables.csv"):
        path = Path(__file__).parents[1] / "reference" / name
        for row in csv.DictReader(path.read_text().splitlines()):
            method = row.get("method", "auto")
            if "danish" not in row["model"]:
                source = f"{row['paper']}-{row['table']}" if "paper" in row else row["group"]
                found[source, row["model"], row["quantity"], method, row.get("column", "value"), bool(row["t"])].append(
                    row
                )
    return [pytest.param(rows, id="-".join(key[:5])) for key, rows in found.items()]


def solve(rows):
    first = rows[0]
    quantity, method = first["quantity"], first.get("method", "auto")
    names = {"u": "u", "t": "horizon", "x": "x", "y": "y", "order": "order", "delta": "delta"}
    options = {name: [float(row[key]) for row in rows] for key, name in names.items() if first.get(key)}
    if method == "recursive_bounds" and first["table"] == "2":
        method = rk.RecursiveBounds(step=0.01, cap=350, loading_bound=True)
    elif method in ("dufresne_gerber", "recursive", "recursive_bounds"):
        method = getattr(rk, method.title().replace("_", ""))(step=0.01)
    if quantity == "conditional_severity_moment":
        quantity, options["conditional"] = "severity_moment", True
    elif quantity.startswith("ruin_by_"):
        quantity, options["cause"] = "ruin_probability", quantity.removeprefix("ruin_by_")
    elif quantity in ("ruin", "survival"):
        quantity += "_probability"
    return getattr(rk, quantity)(rk.parse(first["model"]), method=method, **options)


@pytest.mark.parametrize("rows", cases())
def test_reference_values(rows):
    result, column, method = solve(rows), rows[0].get("column", "value"), rows[0].get("method", "auto")
    got, true = getattr(result, column), np.array([float(row["true"]) for row in rows])
    expected = np.maximum([float(row.get("expected", row["true"])) for row in rows], 0)
    if "printed" in rows[0]:
        tolerance = np.array([TIGHT.get(method, 10.0 ** -len(row["printed"].partition(".")[2])) for row in rows])
    else:
        tolerance = np.array([float(row["atol"]) + float(row["rtol"]) * float(row["true"]) for row in rows])
    assert (np.abs(got - expected) <= tolerance).all()
    assert column != "lower" or (got <= true + 1e-11).all()
    assert column != "upper" or (got >= true - 1e-11).all()
    if method in TIGHT:
        doubt = np.maximum(tolerance / 50, 1e-11 * true)  # the reference's own uncertainty
        assert (np.abs(got - true) - doubt <= result.error).all()
        assert (result.error <= 100 * tolerance).all()
