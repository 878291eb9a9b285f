"""The registry, with packages that are installed the way pip leaves them."""

import attrs
import numpy as np
import pytest

import ruinkit as rk
import ruinkit_laws
from ruinkit._plugins._registry import Registry

GOOD = """
import attrs, numpy as np, ruinkit as rk

@attrs.frozen
class {name}(rk.Law):
    def sf(self, x):
        return np.exp(-np.asarray(x))

@rk.hookimpl
def ruinkit_laws():
    return [{name}]
"""
RIVAL = """
import attrs, ruinkit as rk

@attrs.frozen
class Rival(rk.Method):
    name, kind, reference = "lattice", "approximation", "none"

    def solve(self, query):
        return rk.Answer(0 * query.u + 0.25)

@rk.hookimpl
def ruinkit_methods():
    return [Rival]
"""
MODEL = rk.Classical(rk.Pareto(shape=2, scale=1), rate=1, loading=0.1)

pytestmark = pytest.mark.usefixtures("fresh_registry")


def test_an_installed_law_works_like_a_bundled_one(install, cli):
    install("good", GOOD.format(name="Plain"))
    assert float(rk.ruin_probability(rk.Classical(rk.Plain(), rate=1, premium=2), 2)) == pytest.approx(np.exp(-1) / 2)
    assert "Plain" in dir(rk)
    assert "good,pack-good,1.2,Plain," in cli("plugins", "--format", "csv")[1]


@pytest.mark.parametrize(
    ("source", "problem"),
    [
        ("import no_such_module", "No module named 'no_such_module'"),
        ("raise SystemExit(3)", "SystemExit"),
        ("x = 1", "no function marked"),
        (GOOD.format(name="Half") + "def ruinkit_methods(): return []", "ruinkit_methods is not marked"),
        (GOOD.format(name="Half").replace("    def sf", "    def kinks(self): return []\n    def sf"), "be a property"),
        (GOOD.format(name="Half").replace("[Half]", "[Half, type('Half', (Half,), {})]"), "to two classes"),
        (GOOD.format(name="Half").replace("[Half]", "[Half, int]"), "not a subclass of ruinkit.Law"),
        (GOOD.format(name="Half").replace("def sf", "def survival"), "must define sf"),
        (GOOD.format(name="Half") + "@rk.hookimpl\ndef ruinkit_moment(law, power): return 7.0", "power"),
        (GOOD.format(name="Half") + "@rk.hookimpl\ndef ruinkit_lows(): pass", "ruinkit_lows"),
    ],
)
def test_a_broken_plugin_gives_one_warning_and_the_rest_work(install, cli, source, problem):
    install("broken", source)
    install("good", GOOD.format(name="Plain"))
    with pytest.warns(rk.PluginWarning, match=f"(?s)'broken' of pack-broken was left out: .*{problem}") as caught:
        assert rk.Plain().mean == pytest.approx(1)
    assert len(caught) == 1
    assert rk.Pareto is type(MODEL.claims)
    assert not hasattr(rk, "Half")
    assert "left out" in cli("plugins")[1]


def test_a_clash_is_settled_by_name_and_costs_only_the_bare_name(install, cli):
    install("b", GOOD.format(name="Twin").replace("(x))", "(x) / 2)"))
    install("a", GOOD.format(name="Twin"))
    with pytest.warns(rk.PluginWarning, match=r"'Twin' is taken by pack_a\.Twin; write pack_b\.Twin"):
        assert rk.Twin.__module__ == "pack_a"
    first, second = rk.parse("pack_a.Twin()"), rk.parse("pack_b.Twin()")
    assert (first.mean, second.mean, repr(first)) == (pytest.approx(1), pytest.approx(2), "Twin()")
    model = rk.Classical(rk.Limited(second, limit=9), rate=1, premium=4)
    assert rk.parse(repr(model)) == model
    assert " 0.500000000" in cli("ruin", "Classical(pack_b.Twin(), rate=1, premium=4)", "-u", 0)[1]
    assert cli("check", "pack-b")[0] == 0


@pytest.mark.parametrize("name", ["Pareto", "Result"])
def test_a_name_of_the_first_release_stays_with_ruinkit(install, name):
    own = getattr(rk, name) if name == "Result" else type(MODEL.claims)
    install("late", GOOD.format(name=name))
    with pytest.warns(rk.PluginWarning, match=rf"taken by ruinkit\.{name}; write pack_late\.{name}"):
        assert repr(rk.parse(f"pack_late.{name}()")) == f"pack_late.{name}()"
    assert getattr(rk, name) is own
    assert rk.parse("ruinkit.Pareto(shape=2, scale=1)") == MODEL.claims


def test_a_name_that_is_bundled_later_yields_and_is_stored_in_full(install, monkeypatch):
    @attrs.frozen
    class Later(rk.Law):
        def sf(self, x):
            return np.exp(-np.asarray(x) / 3)

    monkeypatch.setattr(ruinkit_laws, "Later", Later, raising=False)
    monkeypatch.setattr(ruinkit_laws, "__all__", [*ruinkit_laws.__all__, "Later"])
    assert Registry().classes["Later"] is Later
    stored = repr(Later())
    install("early", GOOD.format(name="Later"))
    with pytest.warns(rk.PluginWarning, match=r"taken by pack_early\.Later; write ruinkit\.Later"):
        assert rk.Later.__module__ == "pack_early"
    assert (stored, rk.parse(stored), repr(rk.Later())) == ("ruinkit.Later()", Later(), "Later()")


def test_a_method_that_loses_its_name_is_still_compared(install):
    install("rival", RIVAL)
    with pytest.warns(rk.PluginWarning, match=r"write pack_rival\.lattice"):
        found = rk.compare(MODEL, 1, methods=["lattice", "pack_rival.lattice", "ruinkit.collocation"])
    assert [each.method for each in found.results.values()] == list(found.results)
    assert list(found.results) == ["lattice", "pack_rival.lattice", "collocation"]
    assert found.results["pack_rival.lattice"].value == 0.25
    assert rk.compatibility(MODEL, quantities="ruin").reasons["ruin", "pack_rival.lattice", "A"] is None


@pytest.mark.parametrize(
    "wrapper",
    [
        "@rk.hookimpl(wrapper=True)\ndef ruinkit_laws():\n    return change((yield))",
        "@rk.hookimpl(hookwrapper=True)\ndef ruinkit_laws():\n    got = yield\n"
        "    got.force_result(change(got.get_result()))",
    ],
    ids=["new style", "old style"],
)
def test_a_wrapper_may_add_and_withdraw_classes(install, cli, wrapper):
    change = "def change(results):\n    return [[Own], *([c for c in r if c.__name__ != 'Plain'] for r in results)]\n"
    install("around", GOOD.format(name="Own").partition("@rk.hookimpl")[0] + change + wrapper)
    install("good", GOOD.format(name="Plain"))
    assert (rk.Own().mean, hasattr(rk, "Plain"), rk.Pareto) == (pytest.approx(1), False, type(MODEL.claims))
    assert "around,pack-around,1.2,Own," in cli("plugins", "--format", "csv")[1]


def test_a_plugin_imported_first_may_use_bundled_names(install):
    install("early", "import ruinkit as rk\nBASE = rk.Exponential(rate=1)\n" + GOOD.format(name="Early"))
    assert __import__("pack_early").Early is rk.Early


def test_plugins_can_be_disabled(install, monkeypatch, cli):
    install("good", GOOD.format(name="Plain"))
    monkeypatch.setenv("RUINKIT_DISABLE_PLUGINS", "other, good")
    assert not hasattr(rk, "Plain")
    assert "disabled by RUINKIT_DISABLE_PLUGINS" in cli("plugins")[1]


def test_a_mistyped_name_suggests_the_nearest():
    with pytest.raises(AttributeError, match="Did you mean 'Lognormal'"):
        _ = rk.LogNormal


def test_registered_hooks_come_before_the_fallbacks():
    class Hooks:
        @rk.hookimpl
        def ruinkit_discretise(self, size, scheme):
            return np.full(size, 1 / size) if scheme == "flat" else None

        @rk.hookimpl
        def ruinkit_moment(self, order):
            return 42.0 if order == 7 else None

        @rk.hookimpl
        def ruinkit_cf_parts(self, s):
            return np.cos(s), np.sin(s)

    rk.register(Hooks())
    law = rk.Limited(rk.Exponential(rate=1), limit=1)
    assert law.discretise(1, 2, "flat").tolist() == [0.5, 0.5]
    assert law.discretise(1, 2, "round_up").tolist() == [0, 1]
    assert (law.moment(7), law.moment(1)) == pytest.approx((42, 1 - np.exp(-1)))
    assert law.cf_parts(2) == (np.cos(2), np.sin(2))


def method(name="guess", kind="approximation", **members):
    members = {
        "name": name,
        "kind": kind,
        "reference": "none",
        "solve": lambda self, q: rk.Answer(0 * q.u + 2),
    } | members
    return attrs.frozen(type(name.title(), (rk.Method,), members))


def test_registering_again_replaces_only_what_was_registered():
    rk.register(method())
    again = rk.register(method())
    assert rk.Guess is again
    result = rk.ruin_probability(MODEL, 1, method="guess")
    assert (result.value, result.error) == (1, None)
    with pytest.raises(rk.InputError, match="'Lattice' is taken by ruinkit"):
        rk.register(method("lattice"))
    with pytest.raises(rk.InputError, match="kind cannot be 'exakt'"):
        rk.register(method(kind="exakt"))


def test_auto_takes_no_approximation_and_survives_a_broken_method():
    rk.register(method(priority=lambda self, query: 99))
    rk.register(method("broken", "numerical", priority=lambda self, query: 99, refusal=lambda self, query: 1 / 0))
    assert rk.ruin_probability(MODEL, 1).method == "collocation"


def test_a_large_error_is_warned_of_and_auto_moves_on():
    rk.register(
        method("rough", "numerical", priority=lambda *_: 99, solve=lambda self, q: rk.Answer(0 * q.u + 0.5, 0.4))
    )
    with pytest.warns(rk.AccuracyWarning, match="rough misses the usual accuracy"):
        rk.ruin_probability(MODEL, 1, method="rough")
    assert rk.ruin_probability(MODEL, 1).method == "collocation"


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (0.5, "must return"),
        (rk.Answer([0.5]), "must report an error"),
        (rk.Answer([0, 0], 0), "shape"),
        (rk.Answer([np.nan], 0), "NaN"),
        (rk.Answer([0.5], -1), "negative error"),
    ],
)
def test_a_malformed_answer_names_its_method(answer, message):
    with pytest.raises(rk.RuinkitError, match=f"'odd' .*{message}"):
        rk.ruin_probability(MODEL, 1, method=method("odd", "numerical", solve=lambda self, query: answer)())


def test_a_process_that_supplies_nothing_is_told_what_is_missing():
    @attrs.frozen
    class Opaque(rk.Process):
        claim_rate = 1.0

    with pytest.raises(rk.NotApplicableError, match="Opaque supplies no ladder heights"):
        rk.ruin_probability(Opaque(MODEL.claims, loading=0.1), 1)
