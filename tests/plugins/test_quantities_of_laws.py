"""A quantity of a law works wherever one of a model does, and no method takes a law for a process."""

import json
import math

import attrs
import numpy as np
import pytest

import ruinkit as rk
from ruinkit.quantities import Argument, Quantity
from ruinkit.testing import check_method

TEXT = "Exponential(rate=1)"
MODEL = f"Classical({TEXT}, rate=1, loading=0.1)"
OWN = """
import attrs, ruinkit as rk
from ruinkit.quantities import Argument, LawQuestion, Quantity

def answer(law, level, *, method="auto", rtol=None):
    question = LawQuestion(law, method, rtol, level=rk.fields.array("level", level))
    question.ask(OWN)
    return question.result(OWN)

LEVEL = Argument("level", "the level", typical=lambda law: law.typical_size)
OWN = Quantity("{name}", "the chance of more", arguments=[LEVEL], function=answer, of_law=True)

@attrs.frozen
class Reading(rk.Method):
    name, kind, reference, quantities = "reading", "exact", "none", ("{name}",)
    def solve(self, query):
        return rk.Answer(query.law.sf(query.argument("level")), 1e-15)

ruinkit_quantities = rk.hookimpl(lambda: [OWN])
ruinkit_methods = rk.hookimpl(lambda: [Reading])
"""

pytestmark = pytest.mark.usefixtures("fresh_registry")


def test_compare_and_the_matrix():
    law = rk.Pareto(shape=2.5, scale=1)
    found = rk.compare(law, quantity="value_at_risk", p=[0.9, 0.995])
    assert (found.reference, list(found.results)) == ("direct", ["direct", "normal"])
    assert found.plot()[-1].get_xlabel() == "level of the quantile p"
    reasons = rk.compatibility(law).reasons
    assert {key[0] for key in reasons} == {"value_at_risk", "tail_value_at_risk"}
    assert found.skipped == {key[1]: why for key, why in reasons.items() if key[0] == "value_at_risk" and why}
    named = rk.compatibility(quantities=["ruin", "value_at_risk"]).reasons
    assert (named["value_at_risk", "normal_power", "lt"], named["ruin", "exact", "C:ph"]) == (None, None)
    for ask in (rk.compatibility, lambda model, quantities: rk.compare(model, quantity=quantities, p=0.9)):
        with pytest.raises(rk.InputError, match="takes a law"):
            ask(rk.parse(MODEL), quantities="value_at_risk")


def test_sweep():
    found = rk.sweep([TEXT, rk.Exponential(rate=2)], "tail_value_at_risk", p=1 - 1 / math.e)
    assert [each.value for each in found.results.values()] == pytest.approx([2, 1])


def test_bootstrap():
    """The median of a resample of 1, ..., 101 has a standard deviation near 5. A fitted mean's is a tenth of it."""
    amounts = np.arange(1.0, 102)
    found = rk.bootstrap(rk.Empirical(amounts), "value_at_risk", p=0.5, replicates=100)
    assert (found.value, found.lower, found.upper) == (51, pytest.approx(43, abs=3), pytest.approx(59, abs=3))
    fit = rk.fit(amounts, ["Exponential"]).best
    found = rk.bootstrap(rk.Scaled(fit.law, factor=2), "tail_value_at_risk", fit=fit, p=0.5, replicates=20)
    assert 0.8 * found.value < found.lower < found.value < found.upper < 1.2 * found.value
    total = rk.Compound(rk.Empirical(amounts), counts=rk.Poisson(mean=1000))
    found = rk.bootstrap(total, "value_at_risk", p=0.5, replicates=100, method="normal")
    assert (found.lower, found.upper) == pytest.approx((46_200, 55_800), rel=0.03)  # 1.645 standard errors
    with pytest.raises(rk.InputError, match="draw_rate needs a process"):
        rk.bootstrap(fit.law, "value_at_risk", fit=fit, p=0.5, draw_rate=True)
    with pytest.raises(rk.InputError, match="model must be a process"):
        rk.bootstrap(fit.law, fit=fit, u=1)


def test_commands(cli):
    for command in (["tail-value-at-risk"], ["compare", "--quantity", "tail_value_at_risk", "--method", "direct"]):
        (row,) = json.loads(cli(*command, TEXT, "-p", 0.99, "--format", "json")[1])
        assert (row["p"], row["value"]) == (0.99, pytest.approx(1 + math.log(100)))
    assert "translated_gamma" in cli("methods", TEXT)[1]
    for words, problem in (
        (["value-at-risk", MODEL, "-p", 0.9], "takes a law"),
        (["value-at-risk", TEXT], "needs -p"),
        (["ruin", TEXT, "-u", 1], "must be a process"),
        (["methods", "3"], "must be a process"),
    ):
        status, _, errors = cli(*words)
        assert (status, problem in errors) == (2, True)


@pytest.mark.parametrize(("claims", "options", "square"), [("data", [], 10), ("fitted", ["--law", "Exponential"], 18)])
def test_a_total_from_a_file(cli, tmp_path, claims, options, square):
    """The claims have the mean 3. One deviation above the mean shows their rate and both their moments."""
    file = tmp_path / "claims.csv"
    file.write_text(
        "Date,Loss\n" + "".join(f"{2001 + i // 12}-{i % 12 + 1:02}-15,{2 + i % 2 * 2}\n" for i in range(36))
    )
    words = [f"Compound({claims}, counts=Poisson(mean=per_year))", "--data", file, *options, "--method", "normal"]
    (row,) = json.loads(cli("value-at-risk", *words, "-p", (1 + math.erf(0.5**0.5)) / 2, "--format", "json")[1])
    rate = rk.read_claims(file).per_year
    assert row["value"] == pytest.approx(3 * rate + math.sqrt(square * rate))


def test_a_method_that_expects_a_process_is_never_given_a_law():
    seen = []

    @rk.register
    @attrs.frozen
    class Earlier(rk.Method):
        name, kind, reference, quantities = "earlier", "exact", "none", ("ruin", "value_at_risk")

        def serves(self, model):
            seen.append(model)
            return True

        def priority(self, query):
            seen.append(query.model)
            return 99

        def solve(self, query):
            seen.append(query.model)

    law = rk.parse(TEXT)
    assert rk.value_at_risk(law, 0.9).method == "direct"
    assert rk.compare(law, quantity="value_at_risk", p=0.9).skipped["earlier"] == "it needs a process, not a law"
    assert seen == []


def test_the_kit_knows_the_value_at_risk():
    @attrs.frozen
    class Off(rk.Method):
        name, kind, reference, quantities = "off", "numerical", "none", ("value_at_risk",)

        def solve(self, query):
            return rk.Answer(query.law.quantile(query.argument("p")) + 1e-6, 1e-9)

    with pytest.raises(AssertionError, match="its error does not cover"):
        check_method(rk.register(Off))


def test_a_plugin_adds_one(install, cli):
    install("own", OWN.format(name="exceedance"))
    (row,) = json.loads(cli("exceedance", TEXT, "--level", 2, "--format", "json")[1])
    assert row["value"] == pytest.approx(math.exp(-2))
    status, output, _ = cli("check", "pack-own")
    assert (status, "NOT CHECKED: its values of exceedance" in output) == (0, True)
    with pytest.raises(rk.InputError, match="its own typical value"):
        Quantity("odd", "words", arguments=[Argument("level", "a level")], of_law=True)


def test_the_bundled_ones_yield_their_names(install):
    install("own", OWN.format(name="tail_value_at_risk"))
    with pytest.warns(rk.PluginWarning, match="write ruinkit.tail_value_at_risk"):
        law = rk.parse(TEXT)
    assert rk.tail_value_at_risk(law, 0).value == 1
    found = rk.compare(law, quantity="ruinkit.tail_value_at_risk", p=1 - 1 / math.e).results
    assert [found[name].value for name in ("direct", "translated_gamma")] == pytest.approx([2, 2])
