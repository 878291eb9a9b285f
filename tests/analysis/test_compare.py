"""Methods side by side, and the matrix of which apply."""

import csv
import json
import sys

import attrs
import numpy as np
import pytest

import ruinkit as rk

LIGHT_TEXT = "Classical(Erlang(shape=2, rate=2), rate=1, loading=0.25)"
HEAVY_TEXT = "Classical(Pareto(shape=2.5, scale=1.5), rate=1, loading=0.25)"
LIGHT, HEAVY, U = rk.parse(LIGHT_TEXT), rk.parse(HEAVY_TEXT), [0, 2, 10]
FEW = ["exact", "dufresne_gerber", "de_vylder", "subexponential"]


def third_party(kind="numerical", **members):
    return attrs.frozen(type("Theirs", (rk.Method,), {"name": "theirs", "kind": kind, "reference": "none"} | members))


@pytest.fixture(scope="module")
def few():
    return rk.compare(LIGHT, U, methods=FEW)


@pytest.mark.parametrize(("model", "reference"), [(LIGHT, "exact"), (HEAVY, "collocation")], ids=["light", "heavy"])
def test_every_method_runs_or_is_skipped_as_the_matrix_says(model, reference):
    found, matrix = rk.compare(model, U), rk.compatibility(model, quantities="ruin")
    reasons = {name: why for (_, name, _), why in matrix.reasons.items()}
    assert found.reference == reference
    assert found.skipped == {name: why for name, why in reasons.items() if why}
    assert set(found.results) == set(found.seconds) == {name for name, why in reasons.items() if not why}
    assert all(found.holds(name).all() for name in ("lattice", "fourier", "laplace", "dufresne_gerber"))


def test_deviations_and_verdicts(few):
    exact, fitted = (rk.ruin_probability(LIGHT, U, method=name) for name in ("exact", "de_vylder"))
    assert few.results["de_vylder"] == fitted
    assert few.deviation("de_vylder").tolist() == (fitted.value - exact.value).tolist()
    assert (few.holds("exact"), few.holds("de_vylder")) == (None, None)
    assert few.skipped == {"subexponential": "the claims are not heavy-tailed"}


def test_approximations_alone_have_no_reference():
    found = rk.compare(LIGHT, U, methods=["de_vylder", "tijms"])
    assert (found.reference, found.deviation("tijms"), found.holds("tijms")) == (None, None, None)
    assert "no method knows its error" in str(found)
    assert len(found.plot()) == 1


def test_one_computation_under_two_names_is_not_agreement():
    model = rk.Classical(rk.Uniform(low=0.5, high=2), rate=1, loading=0.2)
    found = rk.compare(model, [1, 3], horizon=2, methods=["lattice", "seal", rk.MonteCarlo(paths=1000)])
    assert (found.reference, found.holds("monte_carlo").all()) == ("lattice", True)
    assert " same " in next(line for line in str(found).splitlines() if line.startswith("seal"))
    assert all("each other: lattice, seal." in shown for shown in (str(found), found._repr_html_()))


def test_a_repeat_that_is_not_the_reference_is_still_checked():
    methods = [third_party(name=name, solve=lambda self, query: rk.Answer([0.8], 1e-3))() for name in ("one", "two")]
    found = rk.compare(LIGHT, 0, methods=["exact", *methods])
    assert (found.holds("one"), found.holds("two")) == (True, True)
    assert "each other: one, two." in str(found)


def test_equal_values_alone_are_agreement():
    methods = [
        third_party(name=name, solve=lambda self, query, error=error: rk.Answer([0.8], error))()
        for name, error in (("one", 1e-9), ("two", 1e-8))
    ]
    for u in (0, -1):
        found = rk.compare(LIGHT, u, methods=methods)
        assert found.holds("two")
        assert "One computation" not in str(found)


def test_one_method_with_two_settings():
    methods = [rk.DufresneGerber(step=0.1), rk.DufresneGerber(step=0.01)]
    found = rk.compare(LIGHT, U, methods=methods)
    assert (list(found.results), found.reference) == ([repr(each) for each in methods], repr(methods[1]))


@pytest.mark.parametrize(
    "answer",
    [rk.Answer([0.8, 0.5, 0.5], 1e-3), rk.Answer([0.8, 0.5, 0.5], lower=[0.7, 0.49, 0.49], upper=[0.9, 0.6, 0.6])],
)
def test_a_false_error_or_bound_is_shown_up(answer):
    method = third_party("bounds", solve=lambda self, query: answer)()
    found = rk.compare(LIGHT, [0, 10, 20], methods=["exact", method])
    assert found.holds("theirs").tolist() == [True, False, False]
    assert " NO " in str(found)


@pytest.mark.usefixtures("fresh_registry")
@pytest.mark.parametrize(
    ("members", "reason"),
    [
        ({"solve": lambda self, query: 1 / 0}, "ZeroDivisionError"),
        ({"solve": lambda self, query: rk.Answer(query.u * np.nan, 0)}, "NaN"),
        ({"solve": lambda self, query: 0.5}, "must return a ruinkit.Answer"),
        ({"solve": lambda self, query: None, "refusal": lambda self, query: {}["key"]}, "KeyError"),
    ],
)
def test_a_failing_method_does_not_stop_the_rest(members, reason):
    rk.register(third_party(**members))
    found = rk.compare(LIGHT, U, methods=["theirs", "exact"])
    assert list(found.results) == ["exact"]
    assert reason in found.skipped["theirs"]
    assert reason in str(found)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"quantity": "survival"}, {"fourier", "dufresne_gerber", "lundberg"}),
        ({"quantity": rk.severity_cdf, "y": 1}, {"fourier", "dufresne_gerber", "recursive"}),
        ({"quantity": "joint_cdf", "x": 3, "y": 1}, {"dufresne_gerber", "recursive"}),
        ({"quantity": "severity_moment", "order": 2, "conditional": True}, {"recursive"}),
        ({"horizon": 3}, {"garcia", "seal", "double_laplace"}),
    ],
    ids=["survival", "deficit", "joint", "moment", "finite"],
)
def test_any_quantity(arguments, expected):
    found = rk.compare(LIGHT, U, methods=["exact", "lattice", *sorted(expected)], **arguments)
    assert expected <= set(found.results)
    for name in expected - {"lundberg"}:
        assert np.abs(found.deviation(name)).max() < 0.01
    assert all(found.holds(name) is None or found.holds(name).all() for name in found.results)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"horizon": -1}, "horizon"),
        ({"quantity": "severity_cdf"}, "missing.*'y'"),
        ({"quantity": "severity_cfd"}, "severity_cdf"),
        ({"quantity": len}, "one of ruinkit's entry functions"),
        ({"methods": ["furier"]}, "fourier"),
        ({"method": "exact"}, "methods="),
    ],
)
def test_bad_arguments_raise_and_no_method_is_blamed(arguments, message):
    with pytest.raises(rk.InputError, match=message):
        rk.compare(LIGHT, U, **arguments)


def test_text_html_and_pandas(few):
    for shown in (str(few), few._repr_html_()):
        assert all(words in shown for words in (*FEW, "errors against exact", "not heavy-tailed"))
    assert "<table" in few._repr_html_()
    frame = few.to_pandas()
    assert frame["method"].tolist() == np.repeat(FEW[:3], 3).tolist()
    bounds = frame[frame["method"] == "dufresne_gerber"]
    assert (bounds["u"].tolist(), bounds["holds"].tolist()) == (U, [True] * 3)
    assert bounds["upper"].tolist() == few.results["dufresne_gerber"].upper.tolist()


def test_html_escapes_a_reason():
    method = third_party(solve=lambda self, query: None, refusal=lambda self, query: "it needs u <b and more")()
    assert "u &lt;b" in rk.compare(LIGHT, U, methods=["exact", method])._repr_html_()


def test_the_plot_has_the_curves_and_their_errors(few):
    curves, errors = few.plot()
    assert [line.get_label() for line in curves.lines] == ["exact (reference)", *FEW[1:3]]
    assert curves.lines[2].get_ydata().tolist() == few.results["de_vylder"].value.tolist()
    assert errors.lines[2].get_ydata().tolist() == np.abs(few.deviation("de_vylder")).tolist()
    assert errors.get_yscale() == "log"


def test_nothing_applies():
    found = rk.compare(HEAVY, U, methods=["exact"])
    assert "No method applies" in str(found)
    assert found.to_pandas().empty
    with pytest.raises(rk.NotApplicableError, match="nothing to plot"):
        found.plot()


def test_the_representative_matrix():
    matrix = rk.compatibility()
    assert {f"{process}:{law}" for process in ("C", "ER", "P") for law in ("ph", "lt", "ht", "at")} <= set(
        matrix.models
    )
    assert matrix.reasons["ruin", "exact", "ER:ph"] is None
    assert matrix.reasons["ruin", "exact", "C:ht"] == "the claims are not phase-type"
    assert matrix.reasons["finite_ruin", "seal", "P:lt"] == "it does not cover a diffusion"
    assert ("ruin_by_claim", "exact", "C:ph") not in matrix.reasons
    assert not [why for why in matrix.reasons.values() if why and "failed" in why]
    assert all("the claims are not phase-type" in shown for shown in (str(matrix), matrix._repr_html_()))
    assert matrix.to_pandas()["applies"].tolist() == [why is None for why in matrix.reasons.values()]


@pytest.mark.usefixtures("fresh_registry")
def test_a_third_party_joins_the_matrix():
    rk.register(third_party(solve=lambda self, query: None, refusal=lambda self, query: 1 / 0))
    assert "ZeroDivisionError" in rk.compatibility(LIGHT).reasons["ruin", "theirs", "A"]


def test_the_matrix_takes_the_name_of_an_entry_function():
    by_entry = rk.compatibility(LIGHT, quantities="required_capital")
    assert by_entry.reasons == rk.compatibility(LIGHT, quantities=["ruin", "finite_ruin"]).reasons


def test_the_matrix_checks_its_arguments():
    with pytest.raises(rk.InputError, match="no quantity 'riun'"):
        rk.compatibility(LIGHT, quantities="riun")
    with pytest.raises(rk.InputError, match="model"):
        rk.compatibility(LIGHT.claims, quantities="ruin")


def test_the_compare_command(cli, few):
    command = ("compare", LIGHT_TEXT, "-u", "0,2,10", "--method", ",".join(FEW))
    status, out, _ = cli(*command)
    assert status == 0
    assert "Skipped subexponential: the claims are not heavy-tailed." in out
    _, out, err = cli(*command, "--format", "csv")
    assert [float(row["value"]) for row in csv.DictReader(out.splitlines())] == few.to_pandas()["value"].tolist()
    assert err == "Skipped subexponential: the claims are not heavy-tailed.\n"


def test_the_compare_command_for_another_quantity(cli):
    options = ("--quantity", "severity_cdf", "-y", "1,2", "--method", "exact", "--method", "DufresneGerber(step=0.1)")
    rows = json.loads(cli("compare", LIGHT_TEXT, "-u", 3, *options, "--format", "json")[1])
    assert [(row["y"], row["holds"]) for row in rows] == [(1, None), (2, None), (1, True), (2, True)]
    status, _, err = cli("compare", LIGHT_TEXT, "-u", 3, "-y", 1)
    assert (status, err) == (2, "Error: ruin_probability does not take -y\n")


def test_the_methods_command(cli):
    rows = {row["method"]: row for row in csv.DictReader(cli("methods", "--format", "csv")[1].splitlines())}
    assert (rows["tijms"]["kind"], rows["garcia"]["quantities"]) == ("approximation", "finite_ruin")
    listed = cli("methods")[1]
    assert all(name in listed for name in rows)
    assert cli("methods", HEAVY_TEXT)[1].strip() == str(rk.compatibility(HEAVY)).strip()
    found = json.loads(cli("methods", "--matrix", "--quantity", "joint_cdf", "--format", "json")[1])
    assert {(row["quantity"], row["applies"]) for row in found} == {("joint_cdf", True), ("joint_cdf", False)}


@pytest.mark.parametrize(("command", "name", "start"), [("ruin", "a.png", b"\x89PNG"), ("compare", "a.pdf", b"%PDF")])
def test_a_plot_is_saved(cli, tmp_path, command, name, start):
    assert cli(command, LIGHT_TEXT, "-u", "0:20:2", "--method", "exact", "--plot", tmp_path / name)[0] == 0
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(("name", "message"), [("a.doc", "must end in"), ("absent/a.png", "no such folder")])
def test_a_plot_that_cannot_be_saved_is_refused_first(cli, tmp_path, name, message):
    status, out, err = cli("compare", LIGHT_TEXT, "-u", 1, "--plot", tmp_path / name)
    assert (status, out) == (2, "")
    assert message in err


def test_without_matplotlib_the_extra_is_named(cli, few, monkeypatch, tmp_path):
    for module in ("matplotlib", "matplotlib.pyplot"):
        monkeypatch.setitem(sys.modules, module, None)
    for shown in (few, few.results["exact"], rk.sample_paths(LIGHT, 1, 1)):
        with pytest.raises(rk.RuinkitError, match=r'matplotlib.*extra "plot"'):
            shown.plot()
    status, out, err = cli("ruin", LIGHT_TEXT, "-u", 1, "--plot", tmp_path / "a.png")
    assert (status, out) == (2, "")
    assert 'extra "plot"' in err
