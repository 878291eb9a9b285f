"""Edges, errors, limits and results, which hold for every method."""

import math
import pickle

import attrs
import numpy as np
import pytest

import ruinkit as rk

PARETO = rk.Classical(rk.Pareto(shape=2, scale=1), rate=1, loading=0.1)
DIFFUSION = rk.Perturbed(rk.Exponential(rate=1), rate=1, loading=0.1, sigma=1)


@pytest.mark.parametrize("method", ["auto", "collocation", "lattice"])
def test_edges_of_u(method):
    result = rk.ruin_probability(PARETO, [100, -1, math.inf, 10, 100, 0, -math.inf], method=method)
    assert result.value == pytest.approx([0.164859140894, 1, 0, 0.627127949593, 0.164859140894, 1 / 1.1, 1], rel=1e-7)
    assert result.error[[1, 2, 6]].tolist() == [0, 0, 0]
    assert rk.ruin_probability(PARETO, np.empty((0, 3)), method=method).value.shape == (0, 3)
    assert rk.ruin_probability(PARETO, [0, 1e-300], method=method).value == pytest.approx(1 / 1.1, rel=1e-12)


def test_no_time_means_no_ruin():
    result = rk.ruin_probability(PARETO, [[-1], [10]], [0, math.inf])
    assert result.value == pytest.approx(np.array([[1, 1], [0, 0.627127949593]]))


@pytest.mark.parametrize("loading", [-0.1, 0], ids=["a negative loading", "no loading"])
@pytest.mark.parametrize("model", [PARETO, DIFFUSION, rk.ErlangRenewal(PARETO.claims, shape=2, rate=1, loading=1)])
def test_ruin_is_certain(model, loading):
    result = rk.ruin_probability(attrs.evolve(model, loading=loading), [0, 1e9, math.inf])
    assert (result.value.tolist(), result.error.tolist()) == ([1, 1, 1], [0, 0, 0])


@pytest.mark.parametrize("loading", [-0.4, 0])
@pytest.mark.parametrize("method", ["exact", "collocation", "lattice"])
def test_certain_ruin_still_splits_by_cause(loading, method):
    model, u = attrs.evolve(DIFFUSION, loading=loading), [0, 0.5, 200]
    claim, creep = (rk.ruin_probability(model, u, cause=cause, method=method) for cause in ("claim", "oscillation"))
    assert claim.value + creep.value == pytest.approx(1, abs=1e-8)
    assert 0.1 < claim.value[2] < 0.9


def test_without_a_diffusion_all_ruin_is_by_a_claim():
    assert rk.ruin_probability(PARETO, 10, cause="claim").value == rk.ruin_probability(PARETO, 10).value
    assert rk.ruin_probability(PARETO, 10, cause="oscillation").value == 0
    still = rk.Perturbed(PARETO.claims, rate=1, loading=0.1, sigma=0)
    assert rk.ruin_probability(still, 10).value == rk.ruin_probability(PARETO, 10).value


def test_an_infinite_mean_works_with_a_premium():
    assert float(rk.ruin_probability(rk.Classical(rk.Pareto(shape=0.8, scale=1), rate=1, premium=1e6), 1e9)) == 1


def test_underflow_is_zero():
    for method in ("exact", "collocation", "lattice"):
        result = rk.ruin_probability(DIFFUSION, [1e5, 1e300], method=method)
        assert (result.value + result.error < 1e-250).all()


def test_survival_is_the_complement():
    result = rk.survival_probability(PARETO, [-1, 10, math.inf])
    assert result.value == pytest.approx([0, 1 - 0.627127949593, 1], abs=1e-12)
    assert 0 < result.error[1] < 1e-12


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"u": math.nan}, "u must be a number, not NaN"),
        ({"u": [1, None]}, "u must be"),
        ({"u": "10"}, "u must be a real number"),
        ({"u": 1j}, "u must be a real number"),
        ({"horizon": -1}, "horizon must be at least 0, not -1.0"),
        ({"u": [1, 2], "horizon": [0, 0, 0]}, r"u has shape \(2,\), horizon has shape \(3,\)"),
        ({"u": np.zeros((10**5, 1)), "horizon": np.zeros(10**5)}, "the limit is"),
        ({"cause": "claims"}, "cause must be"),
        ({"rtol": 0}, "rtol must be between 0 and 1"),
        ({"method": "colocation"}, "Did you mean 'collocation'"),
        ({"method": 3}, "method must be"),
        ({"model": PARETO.claims}, "model must be a process"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(rk.InputError, match=message) as caught:
        rk.ruin_probability(**{"model": PARETO, "u": 1} | options)
    assert isinstance(caught.value, ValueError)
    assert isinstance(caught.value, rk.RuinkitError)


def test_a_refusal_names_the_reason_and_the_alternatives():
    with pytest.raises(rk.NotApplicableError, match=r"not phase-type\. Methods that apply: .*collocation.*lattice"):
        rk.ruin_probability(PARETO, 1, method="exact")


def test_a_tolerance_is_reached_or_warned_of():
    result = rk.ruin_probability(PARETO, [1, 1000], method="lattice", rtol=1e-10)
    assert (result.error <= 1e-10 * result.value).all()
    with pytest.warns(rk.AccuracyWarning, match="misses rtol=1e-17") as caught:
        rk.ruin_probability(DIFFUSION, 10, rtol=1e-17)
    assert caught[0].filename == __file__


class TestResult:
    result = rk.ruin_probability(PARETO, [[10], [100]], [0, math.inf])

    def test_fields(self):
        one = rk.ruin_probability(PARETO, 10)
        assert (one.method, one.kind, one.lower, one.upper) == ("collocation", "numerical", None, None)
        assert isinstance(one.value, float)
        assert f"{one:.1%}" == "62.7%"
        assert float(one) == np.asarray(one) == one.value
        with pytest.raises(TypeError, match="4 values"):
            float(self.result)

    def test_says_what_was_asked(self):
        by_claim = rk.ruin_probability(DIFFUSION, 1, cause="claim")
        assert (by_claim.quantity, by_claim.options) == ("ruin_probability", {"cause": "claim"})
        assert rk.severity_moment(DIFFUSION, 1, 1, conditional=True).options == {"conditional": True}
        assert self.result.options == {}

    def test_is_a_value(self):
        again = rk.ruin_probability(PARETO, [[10], [100]], [0, math.inf])
        assert again == self.result == pickle.loads(pickle.dumps(self.result))
        assert hash(again) == hash(self.result)
        with pytest.raises(ValueError, match="read-only"):
            self.result.value[0] = 0

    def test_does_not_share_the_callers_array(self):
        u = np.array([1.0, 2.0])
        result = rk.ruin_probability(PARETO, u)
        u[0] = 5
        assert result.arguments["u"][0] == 1

    def test_tables(self):
        assert "0.627127949593" in str(self.result)
        assert "<td" in self.result._repr_html_()
        assert len(str(rk.ruin_probability(PARETO, np.arange(1000))).splitlines()) < 40
        frame = self.result.to_pandas()
        assert list(frame) == ["u", "horizon", "value", "error", "lower", "upper", "method"]
        assert frame["u"].tolist() == [10, 10, 100, 100]

    def test_plot(self):
        result = rk.ruin_probability(DIFFUSION, [200, 0, 100])
        ax = result.plot()
        assert ax.get_yscale() == "log"
        assert ax.lines[0].get_ydata().tolist() == sorted(result.value, reverse=True)


def test_a_query_is_a_value():
    query = rk.Query(PARETO, "ruin", [1, 2], rtol=1e-3)
    again = eval(repr(query), {name: getattr(rk, name) for name in dir(rk)})
    assert again == query == pickle.loads(pickle.dumps(query))
    assert hash(again) == hash(query)
