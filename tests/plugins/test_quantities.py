"""A plugin's quantity works wherever a bundled one does."""

import json

import numpy as np
import pytest

import ruinkit as rk
from ruinkit.quantities import Argument, Quantity, Question

MODEL = "Classical(Exponential(rate=1), rate=1, premium=1.25)"
RECOVERY = "from ruinkit_recovery import ruinkit_methods, ruinkit_quantities"
OWN = """
import attrs, ruinkit as rk
from ruinkit.quantities import Quantity, Question

def answer(model, u, *, method="auto", rtol=None):
    question = Question(model, method, rtol, u=rk.fields.array("u", u))
    question.ask(OWN)
    return question.result(OWN)

OWN = Quantity("{name}", "a quarter", function=answer)

@attrs.frozen
class Quarter(rk.Method):
    name, kind, reference, quantities = "quarter", "exact", "none", ("{name}",)
    def solve(self, query):
        return rk.Answer(0 * query.u + 0.25, 0.0)

ruinkit_quantities = rk.hookimpl(lambda: [OWN])
ruinkit_methods = rk.hookimpl(lambda: [Quarter])
"""

pytestmark = pytest.mark.usefixtures("fresh_registry")


def truth(u, level):
    return (1 + np.array(level)) * 0.8 * np.exp(-0.2 * np.array(u)) / 0.25


def test_from_python(install):
    install("recovery", RECOVERY)
    model, u = rk.parse(MODEL), np.array([0, 1, 5])
    result = rk.recovery_time(model, u[:, None], [0, 2])
    assert result.value == pytest.approx(truth(u[:, None], [0, 2]))
    assert str(result).startswith("The mean time to recover from ruin, by wald")
    assert rk.recovery_time(model, 1, [0, 1, 2]).plot().get_xlabel() == "level to recover to"
    assert rk.recovery_time(model.repriced(loading=0), 1).value == np.inf
    assert list(rk.compare(model, u, quantity="recovery_time", level=1).results) == ["wald"]
    assert rk.sweep([MODEL], rk.recovery_time, u=1).results[0].value == pytest.approx(truth(1, 0))
    reasons = rk.compatibility().reasons
    assert (reasons["recovery_time", "wald", "C:ph"], reasons["recovery_time", "exact", "C:ph"]) == (
        None,
        "it does not cover the mean time to recover from ruin",
    )


def test_from_the_command_line(install, cli):
    install("recovery", RECOVERY)
    for command in (["recovery-time"], ["pack_recovery.recovery_time"], ["compare", "--quantity", "recovery_time"]):
        rows = json.loads(cli(*command, MODEL, "-u", 1, "--level", "0,2", "--format", "json")[1])
        assert [(row["level"], row["value"]) for row in rows] == [
            (each, pytest.approx(truth(1, each))) for each in (0, 2)
        ]
    assert "recovery-time" in cli("--help")[1]
    assert "The level to recover to" in cli("recovery-time", "--help")[1]
    assert cli("check", "pack-recovery")[0] == 0


def test_a_method_may_load_before_the_quantity_that_it_covers(install):
    install("a", "from ruinkit_recovery import ruinkit_methods")
    install("b", "from ruinkit_recovery import ruinkit_quantities")
    assert rk.recovery_time(rk.parse(MODEL), 0).method == "wald"


def test_a_quantity_that_loses_its_name_keeps_its_own_methods(install):
    install("own", OWN.format(name="severity_cdf"))
    with pytest.warns(rk.PluginWarning, match=r"write pack_own\.severity_cdf"):
        model = rk.parse(MODEL)
    assert "quarter" in rk.compare(model, 0, quantity="severity_cdf", y=1, methods=["quarter"]).skipped
    found = rk.compare(model, 0, quantity="pack_own.severity_cdf").results
    assert {name: float(each) for name, each in found.items()} == {"quarter": 0.25}


def test_mistakes_are_named():
    with pytest.raises(rk.InputError, match="its function must take level, rtol"):
        Quantity("odd", "words", arguments=[Argument("level", "a level")], function=lambda model, u, method: None)
    question = Question(rk.parse(MODEL), "auto", None, u=np.zeros(1))
    with pytest.raises(rk.InputError, match="not registered"):
        question.ask(Quantity("odd", "words"))
    with pytest.raises(rk.RuinkitError, match="must settle every point"):
        question.result("odd")


def test_the_kit_says_which_values_it_could_not_check(install, cli):
    install("own", OWN.format(name="own_thing"))
    status, output, _ = cli("check", "pack-own")
    assert status == 0
    assert "NOT CHECKED: its values of own_thing" in output
    assert "own_thing: 2 of 2 checks pass" in output


@pytest.mark.parametrize(
    ("right", "wrong", "problem"),
    [
        ('rk.fields.array("u", u)', '__import__("numpy").asarray(u)', "accepts NaN for u"),
        ("question.result(OWN)", 'question.result("ruin")', "must be of the quantity 'own_thing'"),
        ("lambda: [Quarter]", "lambda: []", "no method covers it"),
        ("Answer(0 * query.u + 0.25", "Answer([0.25]", "shape"),
    ],
)
def test_the_kit_tries_an_entry_function(install, cli, right, wrong, problem):
    install(
        "own", OWN.format(name="own_thing").replace(right, wrong).replace("0 * query.u + 0.25", "[0.25] * len(query.u)")
    )
    status, output, _ = cli("check", "pack-own")
    assert status == 1
    assert problem in output


def test_a_newly_bundled_quantity_yields_its_name(install):
    install("own", OWN.format(name="ruin_time_moment"))
    with pytest.warns(rk.PluginWarning, match="write ruinkit.ruin_time_moment"):
        model = rk.parse(MODEL)
    assert rk.ruin_time_moment(model, 0).value == 0.25
    methods = ["collocation", "lattice", rk.MonteCarlo(paths=2000)]
    found = rk.compare(model, 0, quantity="ruinkit.ruin_time_moment", order=1, methods=methods).results
    assert [abs(each.value - 3.2) <= each.error for each in found.values()] == [True] * 3
    assert found["lattice"].quantity == "ruinkit.ruin_time_moment"
