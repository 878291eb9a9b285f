"""The refinement driver, on passes that are written out."""

import attrs
import numpy as np
import pytest

import ruinkit as rk
from ruinkit_methods._shared._refinement import Pass, Resolution, Tolerance, refine


@attrs.frozen
class Scripted(Resolution):
    passes: tuple

    def solve(self, points):
        value, error, *rounding = self.passes[0]
        return Pass(np.full(len(points), value), np.full(len(points), error), len(self.passes), *rounding)

    def finer(self, progress):
        return Scripted(self.passes[1:]) if self.passes[1:] else None


@pytest.mark.parametrize(
    ("passes", "value", "error"),
    [
        pytest.param([(0.5, 1e-3), (0.5005, 1e-8), (9, 9)], 0.5005, 1e-8, id="stops once it is accurate"),
        pytest.param([(0.5, 1e-4), (0.5001, 1e-3)], 0.5, 1e-4, id="keeps the sharper of two that agree"),
        pytest.param([(0.5, 1e-4), (0.6, 1e-8)], 0.6, 0.1 - 1e-4, id="widens the error of two that disagree"),
        pytest.param([(0.5, 1e-4), (0.6, 1e-8), (0.6, 1e-9)], 0.6, 1e-9, id="narrows it when a third agrees"),
        pytest.param([(1e-10, 4e-10), (7e-4, 1e-9)], 7e-4, 7e-4 - 5e-10, id="doubts a value below its error"),
        pytest.param([(1e-10, 4e-10), (7e-4, 1e-3)], 7e-4, 1e-3, id="prefers a finer pass to a value with no digit"),
        pytest.param([(1e-12, 2e-11, 2e-11), (9, 9)], 1e-12, 2e-11, id="accepts what is only rounding"),
    ],
)
def test_passes(passes, value, error):
    found = refine(Scripted(tuple(passes)), 2, Tolerance(1e-6, 1e-9))
    assert [*found.value, *found.error] == pytest.approx([value, value, error, error], rel=1e-9, abs=0)


@pytest.mark.usefixtures("fresh_registry")
def test_two_methods_that_disagree_widen_the_error():
    for name, priority, answer in (("first", 99, rk.Answer([0.5], 1e-3)), ("second", 98, rk.Answer([0.6], 1e-2))):
        members = {"name": name, "kind": "numerical", "reference": "", "solve": lambda *_, answer=answer: answer}
        rk.register(attrs.frozen(type(name.title(), (rk.Method,), members | {"priority": lambda *_, p=priority: p})))
    with pytest.warns(rk.AccuracyWarning):
        result = rk.ruin_probability(rk.Classical(rk.Pareto(shape=2, scale=1), rate=1, loading=0.1), 1)
    assert (result.method, result.value, result.error) == ("first", 0.5, pytest.approx(0.09))
