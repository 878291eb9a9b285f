"""Work that does not fit in memory is refused. These sizes exceed any address space, so nothing is really taken."""

import attrs
import numpy as np
import pytest

import ruinkit as rk

MODEL = rk.Classical(rk.Pareto(shape=2, scale=1), rate=1, loading=0.1)
TOO_MANY = 10**17


@attrs.frozen
class Greedy(rk.Method):
    name = "greedy"
    kind = "numerical"
    reference = "a test"
    quantities = ("ruin", "reach_probability")

    def solve(self, query):
        return rk.Answer(np.empty(TOO_MANY), 0.0)


@attrs.frozen
class Wasteful(rk.Law):
    def sf(self, x):
        return np.exp(-np.maximum(x, 0))

    def draw(self, shape, rng):
        return np.empty(TOO_MANY)


@pytest.mark.parametrize(
    "call",
    [
        lambda: rk.ruin_probability(MODEL, np.broadcast_to(1, TOO_MANY)),
        lambda: rk.ruin_probability(MODEL, range(TOO_MANY)),
        lambda: rk.ruin_probability(MODEL, 1, method=Greedy()),
        lambda: rk.reach_probability(MODEL, 1, 2, method=Greedy()),
        lambda: rk.required_capital(MODEL, 0.01, method=Greedy()),
        lambda: MODEL.claims.sf(np.broadcast_to(1, TOO_MANY)),
        lambda: Wasteful().sample(10),
        lambda: rk.sample_paths(rk.Classical(Wasteful(), rate=1, loading=0.1), 1, 10),
    ],
)
def test_a_refusal_names_the_cause(call):
    with pytest.raises(rk.InputError, match="more memory than there is") as caught:
        call()
    assert isinstance(caught.value, MemoryError)


def test_a_comparison_goes_on():
    found = rk.compare(MODEL, 1, methods=[Greedy(), "collocation"])
    assert list(found.results) == ["collocation"]
    assert "more memory than there is" in found.skipped["greedy"]


def test_a_warning_still_names_the_callers_line():
    with pytest.warns(rk.AccuracyWarning) as caught:
        rk.ruin_probability(MODEL, 1, rtol=1e-17)
    assert caught[0].filename == __file__
