"""Edges, refusals, and the rest of ruinkit with these quantities."""

import doctest
import json
import math

import attrs
import numpy as np
import pytest

import ruinkit as rk
import ruinkit_dividends

INF = math.inf
TEXT = "Classical(Exponential(rate=1), rate=1, loading=0.25)"
CLASSICAL = rk.parse(TEXT)
PERTURBED = rk.Perturbed(rk.Pareto(shape=2.5, scale=1.5), rate=1, loading=0.25, sigma=1)
CALLS = {
    "scale_function": {"u": 2, "delta": 0.01},
    "reach_probability": {"u": 2, "level": 5},
    "expected_dividends": {"u": 2, "barrier": 5, "delta": 0.01},
    "optimal_barrier": {"delta": 0.01},
}
every_quantity = pytest.mark.parametrize("name", CALLS)


def test_edges_of_the_scale_function():
    assert rk.scale_function(CLASSICAL, [-INF, -1, 0, INF]).value == pytest.approx([0, 0, 0.8, 4], rel=1e-14)
    assert rk.scale_function(PERTURBED, [0, INF], 0.1).value.tolist() == [0, INF]
    assert rk.scale_function(CLASSICAL.repriced(loading=0), INF).value == INF


def test_edges_of_reaching_a_level():
    assert rk.reach_probability(PERTURBED, [-1, 0, 0, 3, 4, INF], [0, 0, 3, 3, 3, INF]).value.tolist() == [
        0,
        1,
        0,
        1,
        1,
        1,
    ]
    assert rk.reach_probability(CLASSICAL, 5, INF).value == pytest.approx(1 - 0.8 / math.e, rel=1e-13)
    assert rk.reach_probability(CLASSICAL.repriced(loading=0), 5, INF).value == 0


def test_edges_of_the_dividends():
    found = rk.expected_dividends(PERTURBED, [-1, 0, 2, 2, INF, INF], [1, 1, 0, INF, 1, INF], 0.1)
    assert found.value.tolist() == [0, 0, 2, 0, INF, 0]
    assert rk.expected_dividends(CLASSICAL, [0, 2], 0, [0, 0.25]).value == pytest.approx([1.25, 3], rel=1e-14)
    assert np.diff(rk.expected_dividends(PERTURBED, [4, 7], 4, 0.1).value) == pytest.approx(3, rel=1e-14)


@pytest.mark.parametrize("law", [rk.Exponential(rate=1), rk.Pareto(shape=2.5, scale=1.5), rk.Degenerate(value=1)])
def test_a_best_barrier_of_zero_is_exact(law):
    found = rk.optimal_barrier(rk.Classical(law, rate=1, loading=0.25), 2, rtol=1e-12)
    assert (found.value, found.error) == (0, 0)


def test_no_discounting_gives_survival():
    found = rk.scale_function(PERTURBED, [0.1, 10, 1e5]).value * PERTURBED.drift
    assert found == pytest.approx(rk.survival_probability(PERTURBED, [0.1, 10, 1e5]).value, rel=1e-11)


@every_quantity
def test_shapes(name):
    function, arguments = getattr(rk, name), CALLS[name]
    last = list(arguments)[-1]
    assert function(CLASSICAL, **arguments | {last: []}).value.shape == (0,)
    many = function(CLASSICAL, **arguments | {last: arguments[last] * np.array([[2], [1], [2]])})
    assert many.value.shape == (3, 1)
    assert many.value[0] == many.value[2] != many.value[1]
    assert many.value[1, 0] == pytest.approx(function(CLASSICAL, **arguments).value, rel=1e-14)
    assert list(many.arguments) == list(arguments)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("optimal_barrier", {"delta": [0.1, 0]}, "delta must be above 0 for a best barrier"),
        ("scale_function", {"delta": -0.1}, "delta must be at least 0"),
        ("scale_function", {"delta": INF}, "delta must be finite"),
        ("reach_probability", {"level": -1}, "level must be at least 0"),
        ("expected_dividends", {"barrier": math.nan}, "barrier must be at least 0, not NaN"),
        ("optimal_barrier", {"model": rk.Exponential(rate=1)}, "model must be a process"),
    ],
)
def test_bad_input(name, change, message):
    with pytest.raises(rk.InputError, match=message):
        getattr(rk, name)(**{"model": CLASSICAL} | CALLS[name] | change)


@every_quantity
def test_other_processes_are_refused(name):
    model = rk.ErlangRenewal(rk.Exponential(rate=1), shape=2, rate=2, loading=0.2)
    with pytest.raises(rk.NotApplicableError, match="compound Poisson claims, which ErlangRenewal does not have"):
        getattr(rk, name)(model, **CALLS[name])
    assert None not in rk.compatibility(model, quantities=name).reasons.values()


def test_limits_are_refused_with_a_reason():
    with pytest.raises(rk.NotApplicableError, match="too small to be told from no discounting"):
        rk.optimal_barrier(CLASSICAL, 1e-300)
    with pytest.raises(rk.NotApplicableError, match=r"beyond 1e\+30 typical claims"):
        rk.reach_probability(PERTURBED, 1, 1e40)


def test_a_process_needs_only_its_poisson_rate():
    @attrs.frozen
    class Bare(rk.Process):
        claim_rate = poisson_rate = 1.0

    found = rk.optimal_barrier(Bare(rk.Exponential(rate=1), loading=0.25), 0.01)
    assert found.value == pytest.approx(rk.optimal_barrier(CLASSICAL, 0.01).value, rel=1e-11)


@every_quantity
def test_every_method_agrees_under_reinsurance(name):
    gross = rk.Classical(rk.Pareto(shape=2.5, scale=1.5), rate=1, loading=0.3)
    comparison = rk.compare(rk.excess_of_loss(gross, 3, reinsurer_loading=0.4), quantity=name, **CALLS[name])
    assert comparison.reference == "scale_collocation"
    others = ["scale_lattice"] if name == "optimal_barrier" else ["scale_lattice", "barrier_simulation"]
    assert list(comparison.results) == ["scale_collocation", *others]
    assert all(map(comparison.holds, others))
    assert comparison.plot()[0].lines


def test_sweep_bootstrap_and_plot():
    models = [CLASSICAL, rk.quota_share(CLASSICAL, 0.5, reinsurer_loading=0.25)]
    whole, half = rk.sweep(models, "optimal_barrier", delta=0.01).results.values()
    assert half.value == pytest.approx(whole.value / 2, rel=1e-10)
    observed = rk.Classical(rk.Empirical([1, 1, 2, 4]), rate=1, loading=0.3)
    spread = rk.bootstrap(observed, "optimal_barrier", delta=0.01, replicates=6)
    assert spread.lower < spread.upper
    assert rk.optimal_barrier(CLASSICAL, [0.01, 0.02]).plot().get_xlabel() == "force of interest"


@every_quantity
def test_commands(cli, name):
    flags = [each for key, value in CALLS[name].items() for each in ("-u" if key == "u" else f"--{key}", value)]
    (row,) = json.loads(cli(name.replace("_", "-"), TEXT, *flags, "--format", "json")[1])
    assert list(row) == [*CALLS[name], "value", "error", "lower", "upper", "method"]
    assert row["value"] == getattr(rk, name)(CLASSICAL, **CALLS[name]).value
    described = cli(name.replace("_", "-"), "--help")[1]
    assert "Parameters" not in described
    assert ">>>" not in described


def test_the_kit_passes(cli):
    assert cli("check", "dividends")[0] == 0


@every_quantity
def test_examples_in_docstrings(name):
    (example,) = doctest.DocTestFinder().find(getattr(ruinkit_dividends, name), globs={"rk": rk})
    assert tuple(doctest.DocTestRunner().run(example)) == (0, 2)


@pytest.mark.usefixtures("fresh_registry")
def test_the_names_yield_to_an_installed_plugin(install):
    expected = "[Quantity(name, 'another thing') for name in ('scale_function', 'optimal_barrier')]"
    install(
        "rival",
        f"""
        import ruinkit as rk
        from ruinkit.quantities import Quantity
        ruinkit_quantities = rk.hookimpl(lambda: {expected})
        """,
    )
    with pytest.warns(rk.PluginWarning, match="is taken by pack_rival"):
        model = rk.parse(TEXT)
    found = rk.compare(model, 0, quantity="ruinkit.scale_function").results
    assert [each.value for each in found.values()] == pytest.approx([0.8] * 4)
    assert ruinkit_dividends.optimal_barrier(model, 1).quantity == "ruinkit.optimal_barrier"
