"""A result stands for its value, and constructors say how they are called."""

import dataclasses
import inspect
import math
import operator

import attrs
import numpy as np
import pandas as pd
import pytest

import ruinkit as rk

LAW = rk.Exponential(rate=1)
MODEL = rk.Classical(LAW, rate=1, loading=0.25)
ONE = rk.required_capital(MODEL, 0.005)
MANY = rk.ruin_probability(MODEL, [0, 5, 10])
GRID = rk.ruin_probability(MODEL, [[1], [5]], [0, math.inf])
OPERATORS = "add sub mul truediv floordiv mod pow lt le gt ge"


@pytest.mark.parametrize("operation", [*(getattr(operator, name) for name in OPERATORS.split()), divmod])
def test_operators_on_either_side(operation):
    for result in (ONE, MANY):
        for other in (2, 0.5, np.float64(3), np.array([1.0, 2, 30]), ONE, MANY):
            bare = getattr(other, "value", other)
            np.testing.assert_array_equal(operation(result, other), operation(result.value, bare), strict=True)
            np.testing.assert_array_equal(operation(other, result), operation(bare, result.value), strict=True)


@pytest.mark.parametrize(
    "use",
    [abs, int, round, math.ceil, math.trunc, math.log, operator.neg, "{:,.1f}".format, lambda x: round(x, 2), np.sqrt],
)
def test_one_value_is_a_number(use):
    assert use(ONE) == use(ONE.value)


@pytest.mark.parametrize(
    "use",
    [
        *(len, list, sorted, sum, max, np.log, np.mean, np.diff, np.argmin, np.shape, np.cumsum, pd.Series),
        lambda x: [*reversed(x)],
        lambda x: x[::-1],
        lambda x: x[x > 0.2],
        lambda x: x @ [1, 2, 3],
        lambda x: np.round(x, 2),
        lambda x: np.concatenate([x, x]),
        lambda x: np.interp(2, [0, 5, 10], x),
        lambda x: np.where(x < 0.5, x, 0),
        lambda x: 0.8 in x,
    ],
)
def test_many_values_are_an_array(use):
    np.testing.assert_array_equal(use(MANY), use(MANY.value), strict=True)


def test_one_value_is_no_list():
    assert GRID[1, 1] == MANY[1]
    assert not np.iterable(ONE)
    assert np.array([ONE, ONE]).tolist() == [ONE.value] * 2
    assert len(pd.DataFrame({"u": [1, 2], "capital": ONE})) == 2
    with pytest.raises(TypeError, match="one number"):
        len(ONE)


def test_equality_hashing_and_truth_are_those_of_the_whole_result():
    assert operator.eq(ONE, float(ONE)) is False
    assert operator.eq(MANY, rk.ruin_probability(MODEL, [0, 5, 10])) is True
    assert attrs.evolve(ONE, method="another") != ONE
    assert len({ONE, attrs.evolve(ONE, confidence=0.9), MANY}) == 2
    assert all([rk.ruin_probability(MODEL, math.inf), rk.ruin_probability(MODEL, []), MANY])


def test_as_an_argument():
    loading = rk.required_loading(MODEL, 10, 0.01)
    priced = rk.Classical(LAW, rate=1, loading=loading)
    assert repr(priced) == f"Classical(Exponential(rate=1.0), rate=1.0, loading={float(loading)!r})"
    assert float(rk.ruin_probability(priced, 10)) == pytest.approx(0.01)
    assert float(rk.ruin_probability(MODEL, u=ONE)) == pytest.approx(0.005)
    assert rk.parse("Exponential(rate=1 / mean)", mean=ONE) == rk.Exponential(rate=1 / ONE)


@pytest.mark.parametrize(
    "build",
    [
        lambda x: rk.excess_of_loss(MODEL, x, reinsurer_loading=0.3),
        lambda x: rk.quota_share(MODEL, 0.9, reinsurer_loading=x / 100),
        lambda x: rk.Pareto(shape=2, scale=x),
        lambda x: rk.Discrete(values=[x, 1], weights=[0.5, 0.5]),
        lambda x: rk.Empirical([x, x]),
        lambda x: rk.MarkovModulated([LAW, LAW], rates=[x, 1], generator=[[-1, 1], [1, -1]], loading=x),
        lambda x: rk.DufresneGerber(step=x),
        lambda x: MODEL.repriced(premium=x),
        lambda x: rk.sample_paths(MODEL, x, x).surplus[0].tolist(),
    ],
)
def test_what_is_built_holds_a_plain_number(build):
    assert repr(build(ONE)) == repr(build(float(ONE)))


def test_many_values_are_no_parameter():
    with pytest.raises(rk.InputError, match=r"rate must be a positive, finite number, not array\(\[0.8"):
        rk.Exponential(rate=MANY)


def test_empirical_takes_claims():
    assert rk.Empirical(rk.read_claims(pd.DataFrame({"Loss": [3.5, 1, 2]}))) == rk.Empirical([3.5, 1, 2])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("Exponential(5)", "Exponential takes rate by keyword only. Write Exponential(rate=5)"),
        ("Pareto(2, 1)", "Pareto takes shape and scale by keyword only. Write Pareto(shape=..., scale=...)"),
        ("Scaled(Exponential(rate=1), 2)", "Write Scaled(law, factor=2)"),
        ("Classical(Exponential(rate=1), 1, 0.1)", "Write Classical(claims, rate=..., premium=..., loading=...)"),
        ("Exact(1)", "Exact takes no parameters. Write Exact()"),
    ],
)
def test_a_positional_parameter_is_told_its_keyword(cli, call, message):
    with pytest.raises(TypeError) as called:
        eval(call, {name: getattr(rk, name) for name in dir(rk)})
    with pytest.raises(rk.InputError) as parsed:
        rk.parse(call)
    assert str(called.value) == str(parsed.value)
    assert str(called.value).endswith(message)
    assert cli("ruin", call, "-u", 1) == (2, "", f"Error: {called.value}\n")


def test_every_class_names_its_keywords():
    classes = [each for name in dir(rk) if isinstance(each := getattr(rk, name), type) and not inspect.isabstract(each)]
    for cls in (each for each in classes if issubclass(each, rk.Law | rk.Process | rk.Method)):
        parameters = inspect.signature(cls).parameters.values()
        with pytest.raises(rk.InputError) as caught:
            cls(*[1] * (len(parameters) + 1))
        assert all(f"{each.name}=" in str(caught.value) for each in parameters if each.kind is each.KEYWORD_ONLY)


@pytest.mark.usefixtures("fresh_registry")
@pytest.mark.parametrize(
    "decorate",
    [attrs.frozen(kw_only=True), lambda cls: rk.register(dataclasses.dataclass(frozen=True, kw_only=True)(cls))],
)
def test_a_third_party_needs_no_code_for_either(decorate):
    @decorate
    class Theirs(rk.Law):
        power: float

        def sf(self, x):
            return (1 + x) ** -self.power

    assert repr(Theirs(power=ONE)).endswith(f"Theirs(power={float(ONE)!r})")
    with pytest.raises(TypeError, match=r"Write Theirs\(power=3\)"):
        Theirs(3)
    with pytest.raises(TypeError, match="unexpected keyword argument 'powr'"):
        Theirs(powr=3)
