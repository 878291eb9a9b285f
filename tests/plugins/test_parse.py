import pytest

import ruinkit as rk


def test_reads_python_spelling():
    law = rk.parse(" ExponentialMixture(weights=[1/3, 2/3], rates=(2**-1, +2))\n")
    assert law == rk.ExponentialMixture(weights=[1 / 3, 2 / 3], rates=[0.5, 2])
    assert rk.parse("Classical(data, rate=1, loading=-0.1)", data=law).claims is law
    assert rk.parse("Lattice()") == rk.Lattice()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Paretto(shape=2, scale=1)", "Did you mean 'Pareto'"),
        ("Pareto(2, 1)", r"Write Pareto\(shape=..., scale=...\)"),
        ("Pareto(shap=2, scale=1)", "unexpected keyword argument 'shap'"),
        ("Pareto(shape=2, shape=3, scale=1)", "twice"),
        ("Pareto", "needs brackets"),
        ("rk.Exponential(rate=1)", "without 'rk.'"),
        ("Exponential(rate=1", "cannot read"),
        ("", "cannot read"),
        ("__import__('os')", "there is no law"),
        ("Exponential(rate=1).__class__", "not Attribute"),
        ("Exponential(**{'rate': 1})", "not Call"),
        ("[x for x in [1]]", "not ListComp"),
        ("[0] * 10**9", "numbers only"),
        ("9**9**9", "cannot calculate"),
        ("1/0", "cannot calculate"),
        pytest.param("[" * 60 + "]" * 60, "nested more than 50", id="deep"),
        pytest.param("-" * 100_000 + "1", "nested", id="deeper"),
        pytest.param("1" + " " * 10**6, "the limit is", id="long"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(rk.InputError, match=message):
        rk.parse(text)
