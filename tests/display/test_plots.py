"""Every value is somewhere in its plot, which has a title and readable money."""

import math

import numpy as np
import pytest

import ruinkit as rk


def model(loading=0.25):
    return rk.Classical(rk.Exponential(rate=1e-6), rate=1, loading=loading)


def result(value, u, **more):
    given = {"method": "theirs", "kind": "numerical", "quantity": "severity_quantile", "arguments": {"u": u}}
    return rk.Result(value=value, **given | more)


def texts(artists):
    return [each.get_text().strip() for each in artists]


def legend(ax):
    return texts(ax.get_legend().get_texts())


def marks(ax, label):
    """The places of the marks that have the shape of this entry in the legend."""
    (named,) = (each for each in ax.collections if each.get_label() == label)
    shape = named.get_paths()[0].vertices
    alike = [each for each in ax.collections if np.array_equal(each.get_paths()[0].vertices, shape)]
    return [point for each in alike for point in each.get_offsets().tolist()]


def test_a_capital_for_a_year_and_for_ever():
    capital = rk.required_capital(model(), 0.005, [1, math.inf])
    ax = capital.plot()
    assert [bar.get_width() for bar in ax.patches] == list(capital)
    assert texts(ax.get_yticklabels()) == ["horizon = 1", "horizon = ∞"]
    assert texts(ax.texts) == [f"{each:,.0f}" for each in capital]
    assert ax.get_title() == "Required capital\ntarget = 0.005"
    assert "20,000,000" in texts(ax.get_xticklabels())


def test_one_value_with_its_interval():
    ax = result(1834.56, 0, error=261.19, lower=1573.3665, upper=2051.2, kind="simulation", confidence=0.9).plot()
    assert ax.collections[0].get_segments()[0][:, 0].tolist() == [1573.3665, 2051.2]
    assert texts(ax.texts) == ["1,830\n(1,570 to 2,060)"]
    assert "90% confidence interval" in ax.get_title()


@pytest.mark.parametrize("ends", [{"lower": [4, 2], "upper": [6, 4]}, {}])
def test_a_simulated_curve_has_a_band(ends):
    ax = result([5, 3], [0, 1], error=[1, 1], kind="simulation", **ends).plot()
    assert {*map(tuple, ax.collections[0].get_paths()[0].vertices)} == {(0, 4), (0, 6), (1, 2), (1, 4)}
    assert ax.get_ylim()[0] < 2 < 6 < ax.get_ylim()[1]


def test_what_an_axis_cannot_hold_is_marked_at_its_edge():
    ax = result([0, *np.geomspace(1, 1e6, 12), math.inf, 5e6], [*range(14), math.inf]).plot()
    assert ax.get_yscale() == "log"
    assert (marks(ax, "zero"), marks(ax, "infinite"), marks(ax, "u = ∞")) == ([[0, 0]], [[13, 1]], [[1, 5e6]])
    assert ax.get_xlim()[0] < 0 < 13 < ax.get_xlim()[1]
    assert ax.get_ylim()[1] > 5e6
    assert "1,000,000" in texts(ax.get_yticklabels())


def test_a_full_grid_has_a_curve_for_each_setting():
    u, y = np.meshgrid([0, 1e6, 2e6], [1e6, 2e6])
    found = rk.severity_cdf(model(), u, y)
    assert [line.get_ydata().tolist() for line in found.plot().lines] == found.value.tolist()


def test_plots_share_axes():
    ax = result(7, 1).plot(result([5, 3], [0, 2]).plot())
    assert ax.lines[-1].get_xydata().tolist() == [[1, 7]]
    ax = result(7, 1, method="other").plot(result(5, 1).plot())
    assert texts(ax.get_yticklabels()) == ["theirs", "other"]


def test_the_best_retention_lies_in_a_visible_valley():
    best = rk.optimal_retention(model(), "quota_share", reinsurer_loading=0.4, target=0.01)
    ax = best.plot()
    low, high = ax.get_ylim()
    assert low < best.value < best.values[-1] < high < best.values.max() / 2
    assert (best.values[-1] - best.value) / (high - low) > 0.25
    beyond = marks(ax, f"off the scale, as far as {best.values.max():,.0f}")
    assert {x for x, _ in beyond} >= {*best.retentions[best.values > high]}


def test_a_sweep_of_named_models():
    with pytest.warns(rk.InputWarning):
        found = rk.sweep({"$\\bad$": model(), "_low": model(0.1), "loss": model(-0.1)}, "required_capital", target=0.01)
    ax = found.plot()
    ax.figure.canvas.draw()  # which fails if a label is typeset
    assert [bar.get_width() for bar in ax.patches] == list(map(float, found.results.values()))
    assert (texts(ax.get_yticklabels())[1:], texts(ax.texts)[-1]) == (["_low", "loss"], "failed")
    assert legend(rk.sweep({"_a": model(), "b": model(0.1)}, u=[0, 1e6]).plot()) == ["_a", "b"]


def test_a_sweep_along_its_labels():
    with pytest.warns(rk.InputWarning):
        found = rk.sweep({each: model(each) for each in (0.4, -0.1, 0.1, 0.2)}, "required_capital", target=[0.01, 0.1])
    ax = found.plot()
    assert ax.lines[1].get_xydata().tolist() == [[each, found.results[each][1]] for each in (0.1, 0.2, 0.4)]
    assert legend(ax) == ["target = 0.01", "target = 0.1"]
    assert "failed for -0.1" in ax.get_title()
    with pytest.raises(rk.NotApplicableError, match="nothing to plot"):
        rk.sweep([], u=1).plot()


def test_a_comparison_at_one_point_has_a_row_for_each_method():
    found = rk.compare(model(), 1e6, methods=["exact", "lundberg"])
    values, errors = found.plot()
    assert [bar.get_width() for bar in values.patches] == list(map(float, found.results.values()))
    assert errors.lines[0].get_xdata()[1] == found.deviation("lundberg")


def test_fits_and_paths_have_titles_and_money():
    tail, quantiles = rk.fit([2e6, 3e6, 7e6, 4e7], "Exponential").plot()
    paths = rk.sample_paths(model(), 1e7, 5).plot()
    for axis in (tail.xaxis, quantiles.xaxis, quantiles.yaxis, paths.yaxis):
        assert "10,000,000" in texts(axis.get_ticklabels())
        assert axis.axes.get_title()
