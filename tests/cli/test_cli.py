import csv
import gzip
import json
import subprocess
import sys

import pytest

import ruinkit as rk

MODEL = "Classical(Pareto(shape=2, scale=1), rate=1, loading=0.1)"
FROM_DATA = "Classical(data, rate=197, loading=0.1)"


def test_table(cli):
    status, out, _ = cli("ruin", MODEL, "-u", "0:990:10")
    assert status == 0
    assert "0.627127949593" in out
    assert len(out.splitlines()) == 102


def test_csv_is_at_full_precision(cli):
    rows = list(csv.DictReader(cli("ruin", MODEL, "-u", "0:0.3:0.1,100", "--format", "csv")[1].splitlines()))
    assert list(rows[0]) == ["u", "value", "error", "lower", "upper", "method"]
    assert [row["u"] for row in rows] == ["0.0", "0.1", "0.2", "0.3", "100.0"]
    assert float(rows[-1]["value"]) == rk.ruin_probability(rk.parse(MODEL), [0, 100]).value[1]


def test_json_and_options(cli):
    out = cli("ruin", MODEL, "-u", "10,inf", "--survival", "--method", "Lattice()", "--format", "json")[1]
    first, last = json.loads(out, parse_constant=pytest.fail)
    assert (first["method"], first["lower"], last["u"]) == ("lattice", None, "inf")
    assert first["value"] == pytest.approx(1 - 0.627127949593)


@pytest.mark.filterwarnings("default::ruinkit.AccuracyWarning")
def test_a_warning_is_one_line_on_standard_error(cli):
    status, out, err = cli("ruin", MODEL, "-u", 1, "--method", "collocation", "--rtol", 1e-17)
    assert (status, len(out.splitlines()), len(err.splitlines())) == (0, 3, 1)
    assert err.startswith("Warning: ")


def test_claims_from_a_file(cli, tmp_path):
    path = tmp_path / "claims.csv"
    path.write_text("Date,Loss\n2020-01-01,1.5\n2020-02-01,4\n")
    expected = rk.ruin_probability(rk.Classical(rk.Empirical([1.5, 4]), rate=197, loading=0.1), 10)
    read = f"{rk.read_claims(path)}\n"
    assert cli("ruin", FROM_DATA, "--data", path, "--column", "Loss", "-u", 10)[1:] == (f"{read}{expected}\n", "")
    for command in (
        ["ruin", "-u", 10],
        ["capital", "--target", 0.1],
        ["compare", "-u", 1, "--method", "lattice"],
        ["methods"],
    ):
        _, out, err = cli(*command, FROM_DATA, "--data", path, "--format", "json")
        assert (bool(json.loads(out)), err) == (True, read)


def test_claims_from_standard_input():
    run = [sys.executable, "-m", "ruinkit.cli", "fit", "-", "--law", "Exponential", "--above", "0", "--format", "json"]
    done = subprocess.run(run, input=gzip.compress(b"Loss\n1\n-5\n3\n8\n"), capture_output=True, check=True)
    assert json.loads(done.stdout)[0]["mean"] == pytest.approx(4)
    assert b"Read 3 claims in the column 'Loss' of standard input" in done.stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Loss\n1\nabc\n", "row 3"),
        ("Loss\n1\n-2\n", "row 3"),
        ("Loss\n1\ninf\n", "row 3"),
        ("A,B\n1,2\n", "which column"),
        ("", "claims"),
    ],
)
def test_a_bad_file_is_refused(cli, tmp_path, text, message):
    (tmp_path / "bad.csv").write_text(text)
    status, out, err = cli("ruin", FROM_DATA, "--data", tmp_path / "bad.csv", "-u", 1)
    assert (status, out) == (2, "")
    assert message in err


def test_a_file_beyond_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2**30 + 1)
    with pytest.raises(rk.InputError, match="larger than the limit"):
        rk.read_claims(tmp_path / "huge.csv")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([MODEL, "-u", "ten"], "-u takes numbers"),
        ([MODEL, "-u", "0:10"], "-u takes numbers"),
        ([MODEL, "-u", "10:0:1"], "start ≤ stop"),
        ([MODEL, "-u", "0:1e12:1"], "limit"),
        ([MODEL, "-u", "1,000,000"], "thousands separators"),
        ([MODEL, "-u", "nan"], "NaN"),
        ([MODEL, "-u", "1", "--method", "exact"], "Methods that apply"),
        ([MODEL, "-u", "1", "--data", "x.csv"], "does not use it"),
        ([MODEL, "-u", "1", "--column", "x"], "needs --data"),
        ([FROM_DATA, "-u", "1"], "give --data"),
        ([MODEL, "-u", "1", "--above", "0"], "--above needs --data"),
        ([FROM_DATA, "-u", "1", "--data", "x.csv", "--limit", "5"], "--limit is for a fit"),
        ([FROM_DATA, "-u", "1", "--data", "absent.csv"], "cannot read absent.csv"),
        (["Exponential(rate=1)", "-u", "1"], "model must be a process"),
    ],
)
def test_bad_input_gives_one_message_and_status_2(cli, arguments, message):
    status, out, err = cli("ruin", *arguments)
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert message in err


def test_certain_ruin_is_explained(cli):
    assert "does not exceed the expected claims" in cli("ruin", MODEL.replace("0.1", "-0.1"), "-u", 5)[2]


def test_version(cli):
    assert cli("--version")[:2] == (0, f"ruinkit {rk.__version__}\n")


def test_a_first_answer_imports_nothing_slow():
    run = [sys.executable, "-X", "importtime", "-m", "ruinkit.cli", "ruin", MODEL, "-u", "10"]
    imported = subprocess.run(run, capture_output=True, text=True, check=True).stderr
    assert "scipy.special" in imported
    for module in (
        "scipy.stats",
        "scipy.signal",
        "scipy.integrate",
        "scipy.optimize",
        "scipy.fft",
        "scipy.sparse.",
        "pandas",
        "matplotlib",
        "mpmath",
    ):
        assert module not in imported
