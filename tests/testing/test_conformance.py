"""The conformance kit passes what is bundled, and catches what is wrong."""

import math

import attrs
import numpy as np
import pytest

import ruinkit as rk
import ruinkit_laws
import ruinkit_methods
import ruinkit_processes
from ruinkit.testing import check_law, check_method, check_process, checks

BUNDLED = [*ruinkit_laws.ruinkit_laws(), *ruinkit_processes.ruinkit_processes(), *ruinkit_methods.ruinkit_methods()]
PLUGIN = """
import attrs, numpy as np, ruinkit as rk

@attrs.frozen
class Plain(rk.Law):
    def sf(self, x):
        return np.exp(-np.asarray(x))
    {extra}

@rk.hookimpl
def ruinkit_laws():
    return [Plain]
"""


@attrs.frozen
class Plain(rk.Law):
    def sf(self, x):
        return np.exp(-np.asarray(x))


@attrs.frozen
class Poisson(rk.Process):
    claim_rate = 1.0

    @property
    def waits(self):
        return rk.Exponential(rate=1)

    def ladder(self, delta=0.0):
        return rk.Classical(self.claims, rate=1, premium=self.premium).ladder(delta)


@attrs.frozen
class Pessimist(rk.Method):
    name, kind, reference = "pessimist", "exact", "none"

    def serves(self, model):
        return hasattr(model, "is_gloomy")

    def solve(self, query):
        return rk.Answer(np.ones(len(query.u)), 0.0)


@attrs.frozen
class Formula(rk.Method):
    """Classical ruin for exponential claims."""

    name, kind, reference = "formula", "exact", "Cramér (1930)"

    def refusal(self, query):
        model = query.model
        fits = isinstance(model, rk.Classical) and isinstance(model.claims, rk.Exponential)
        return None if fits else "the model is not classical with exponential claims"

    def solve(self, query):
        return rk.Answer(psi(query), np.full(len(query.u), 1e-14))


def psi(query):
    at_zero = 1 / (1 + query.model.loading)
    return at_zero * np.exp(-(1 - at_zero) * query.u / query.model.claims.mean)


def wrong(base, rule, message, **members):
    """A case: a subclass of `base` whose `members` break `rule`."""
    cls = attrs.frozen(type("Wrong", (base,), members))
    return pytest.param(cls, rule, message, id=f"{rule}-{'-'.join(members)}")


def constant(value):
    return property(lambda self: value)


def ladder_of(model, delta, factor):
    return rk.Classical(model.claims, rate=1, premium=factor * model.premium).ladder(delta)


def answer(factor=1.0, error=None, **bounds):
    def solve(self, query):
        true = psi(query)
        errors = None if error is None else np.full(len(true), error)
        return rk.Answer(factor * true, errors, **{name: share * true for name, share in bounds.items()})

    return solve


WRONG = [
    wrong(Plain, "survival_function", "must not increase", sf=lambda _, x: np.exp(-x) * np.cos(x) ** 2),
    wrong(Plain, "survival_function", "fall to 0", sf=lambda _, x: 0.5 + np.exp(-x) / 2),
    wrong(Plain, "shapes_and_edges", "pdf must keep the shape", pdf=lambda _, x: np.exp(-np.ravel(x))),
    wrong(Plain, "shapes_and_edges", "cdf gives NaN", cdf=lambda _, x: -np.expm1(-x) * x / x),
    wrong(
        Plain, "is_a_value", "does not read back", __eq__=lambda self, other: self is other, __hash__=object.__hash__
    ),
    wrong(Plain, "atoms", "mass of the atom", atoms=constant((np.ones(1), np.array([0.1])))),
    wrong(Plain, "atoms", "must include 0", sf=lambda _, x: 0.9 * np.exp(-x)),
    wrong(Plain, "atoms", "no atom is declared", sf=lambda _, x: np.exp(-x) * np.where(x < 1.3, 1, 0.5)),
    wrong(Plain, "distribution", "cdf at", cdf=lambda _, x: -np.expm1(-1.0001 * x)),
    wrong(Plain, "distribution", "pdf at", pdf=lambda _, x: 1.0001 * np.exp(-x)),
    wrong(Plain, "quantiles", "quantile at", quantile=lambda _, p: -np.log(p)),
    wrong(Plain, "moments", "moment at 0.5", moment=lambda _, order: math.factorial(int(order))),
    wrong(Plain, "moments", "moment at 3", moment=lambda _, order: math.gamma(order + 1) if order < 3 else math.inf),
    wrong(Plain, "stop_loss", "stop_loss at", stop_loss=lambda _, x: (1 + x) * np.exp(-x)),
    wrong(Plain, "stop_loss", "limited_mean at", limited_mean=lambda _, x: np.minimum(x, 1)),
    wrong(Plain, "transforms", "imaginary part", cf_parts=lambda _, s: (1 / (1 + s * s), -s / (1 + s * s))),
    wrong(Plain, "tail_class", "falls at the rate", mgf_abscissa=constant(3.0)),
    wrong(Plain, "tail_class", "only exponentially", mgf_abscissa=constant(math.inf)),
    wrong(Plain, "tail_class", "heavy", mgf_abscissa=constant(1.0), sf=lambda _, x: (1 + x) ** -4.0),
    wrong(Plain, "phase_type", "phase_type at", phase_type=constant((np.ones(1), np.array([[-1.001]])))),
    wrong(Plain, "sampling", "share of draws", draw=lambda _, shape, rng: rng.exponential(1.2, shape)),
    wrong(Plain, "sampling", "generator", draw=lambda _, shape, rng: np.random.default_rng().exponential(1, shape)),
    wrong(Plain, "discretisation", "loses", discretise=lambda _, *given: 0.9 * Plain().discretise(*given)),
    wrong(Plain, "discretisation", "moment", discretise=lambda _, h, n, scheme: Plain().discretise(h, n, "nearest")),
    wrong(
        Poisson, "is_a_value", "define the classmethod example", example=classmethod(lambda cls, claims: cls(claims))
    ),
    wrong(Poisson, "supplies_something", "neither", waits=None, ladder=lambda _, delta=0.0: None),
    wrong(Poisson, "supplies_something", "only count if", flow=lambda _, surplus, state, time: surplus),
    wrong(
        Poisson,
        "independent_jumps",
        "depend on one another",
        jumps=lambda _, shape, rng: (np.sort(rng.random(shape), 0),) * 2,
    ),
    wrong(Poisson, "moves_with_a_state", "for each path", is_random_walk=False, next_jump=lambda *_: (np.ones(2),) * 3),
    wrong(
        Poisson,
        "follows_its_premium",
        "slope of flow",
        premium_by_surplus=lambda _, surplus: 2 + surplus,
        flow=lambda _, surplus, state, time: surplus + 2 * time,
    ),
    wrong(Poisson, "own_methods_against_paths", "ruin by pessimist", __module__=__name__, is_gloomy=True),
    wrong(Poisson, "drift", "simulated paths", waits=constant(rk.Exponential(rate=1.1))),
    wrong(Poisson, "ladder_mass", "defect", ladder=lambda m, d=0.0: attrs.evolve(ladder_of(m, d, 1), defect=0.5)),
    wrong(Poisson, "ladder_against_simulation", "simulated paths", ladder=lambda m, d=0.0: ladder_of(m, d, 1.1)),
    wrong(Poisson, "lundberg_equation", "Lundberg's equation", lundberg_function=lambda _, r: r - 0.1),
    wrong(Poisson, "finite_horizon", "simulated paths", poisson_rate=1.2, claim_rate=1.2),
    wrong(Formula, "declarations", "lower case", name="Formula"),
    wrong(Formula, "declarations", "kind cannot be 'exactly'", kind="exactly"),
    wrong(Formula, "refusals", "None or a reason, not False", refusal=lambda _, query: False),
    wrong(Formula, "refusals", "refuses every", refusal=lambda _, query: "it is not ready"),
    wrong(Formula, "known_answers", "error does not cover", solve=answer(1 + 1e-7, 1e-12)),
    wrong(Formula, "known_answers", "too large to be of use", solve=answer(1, 0.5)),
    wrong(Formula, "known_answers", "lower bound", kind="bounds", solve=answer(1.01, lower=1.001, upper=1.02)),
    wrong(Formula, "known_answers", "upper bound", kind="bounds", solve=answer(0.99, lower=0.98, upper=0.999)),
    wrong(Formula, "known_answers", "a reference method", kind="approximation", solve=answer(0.01)),
    wrong(
        Formula,
        "units",
        "other units",
        kind="approximation",
        refusal=lambda _, query: None,
        solve=lambda _, query: rk.Answer(0.8 * np.exp(-0.2 * query.u)),
    ),
]


@pytest.mark.parametrize("check", checks(*BUNDLED), ids=str)
def test_bundled_classes_conform(check):
    check()


@pytest.mark.parametrize(("check", "cls"), [(check_law, Plain), (check_process, Poisson), (check_method, Formula)])
def test_the_classes_that_the_wrong_ones_come_from_conform(check, cls):
    check(cls)


@pytest.mark.parametrize(("cls", "rule", "message"), WRONG)
def test_a_fault_is_caught(cls, rule, message):
    (check,) = (each for each in checks(cls) if str(each) == f"Wrong-{rule}")
    with pytest.raises(AssertionError, match=f"^Wrong breaks the rule {rule}: .*{message}"):
        check()


def test_every_rule_has_a_wrong_class():
    rules = {str(check).partition("-")[2] for check in checks(Plain, Poisson, Formula)}
    assert rules == {case.values[1] for case in WRONG}


@pytest.mark.parametrize(
    ("check", "base", "members", "rule"),
    [
        (check_law, Plain, {"quantile": lambda _, p: p}, "quantiles"),
        (check_process, Poisson, {"waits": None, "ladder": lambda _, delta=0.0: None}, "supplies_something"),
        (check_method, Formula, {"solve": answer(0.9, 1e-9)}, "known_answers"),
    ],
)
def test_the_check_functions_name_class_and_rule(check, base, members, rule):
    cls = attrs.frozen(type("Faulty", (base,), {**members, "__qualname__": "<locals>.Faulty"}))
    with pytest.raises(AssertionError, match=f"^Faulty breaks the rule {rule}"):
        check(cls)


def test_a_block_round_an_unregistered_law_conforms():
    check_law(rk.Deductible(Plain(), deductible=1))


def test_a_law_must_be_a_frozen_attrs_class():
    class Loose(rk.Law):
        sf = Plain.sf

    with pytest.raises(AssertionError, match=r"Loose breaks the rule is_a_value: .*@attrs\.frozen"):
        check_law(Loose())


@pytest.mark.parametrize(("check", "subject"), [(check_law, Formula), (check_method, Plain()), (checks, "Pareto")])
def test_a_subject_of_another_kind_is_refused(check, subject):
    with pytest.raises(rk.InputError, match=r"is not a ruinkit\."):
        check(subject)


@pytest.mark.usefixtures("fresh_registry")
class TestCommand:
    @pytest.mark.parametrize("name", ["good", "pack-good", "Pack_Good"])
    def test_a_sound_plugin_has_status_0(self, install, cli, name):
        install("good", PLUGIN.format(extra=""))
        count = len(checks(Plain))
        assert cli("check", name) == (0, f"Plain: {count} of {count} checks pass\n{count} passed, 0 failed\n", "")

    def test_a_broken_rule_has_status_1(self, install, cli):
        install("bad", PLUGIN.format(extra="mgf_abscissa = 3.0"))
        status, output, _ = cli("check", "pack-bad")
        assert status == 1
        assert "Plain breaks the rule tail_class" in output
        assert output.endswith(" passed, 1 failed\n")

    def test_a_mistyped_package_has_status_2(self, install, cli):
        install("good", PLUGIN.format(extra=""))
        status, output, errors = cli("check", "pack-godo")
        assert (status, output) == (2, "")
        assert "no plugin 'pack-godo' is installed" in errors
        assert "pack-good" in errors

    def test_a_plugin_that_does_not_load_has_status_2(self, install, cli):
        install("broken", "import no_such_module")
        status, output, errors = cli("check", "broken")
        assert (status, output) == (2, "")
        assert "No module named 'no_such_module'" in errors
