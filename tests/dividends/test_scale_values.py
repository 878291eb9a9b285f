"""The four quantities against mpmath, by every exact and numerical method."""

import math

import attrs
import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scale_truths import Terms, by_inversion, by_roots, by_series, gamma_transform, least_slope, pareto_transform

import ruinkit as rk

DIGITS = {"scale_exact": 1e-10, "scale_collocation": 1e-10, "scale_lattice": 1e-5}
every_method = pytest.mark.parametrize("method", DIGITS)
numerical_methods = pytest.mark.parametrize("method", ["scale_collocation", "scale_lattice"])


def model_of(law, terms):
    if terms.sigma:
        return rk.Perturbed(law, rate=terms.rate, premium=terms.premium, sigma=terms.sigma)
    return rk.Classical(law, rate=terms.rate, premium=terms.premium)


def holds(result, truths, rtol=None):
    """The error covers the truth, and is no larger than the method should leave."""
    for value, error, true in zip(np.ravel(result.value), np.ravel(result.error), np.ravel(truths), strict=True):
        assert abs(value - true) <= error <= (rtol or DIGITS[result.method]) * abs(true)


def check_values(law, terms, truth, u, method="auto"):
    """W at each u, and the dividends from each under a barrier at the last."""
    model, heights = model_of(law, terms), np.array([truth(each) for each in u])
    holds(rk.scale_function(model, u, terms.delta, method=method), heights)
    with mp.workdps(30):
        holds(rk.expected_dividends(model, u, u[-1], terms.delta, method=method), heights / truth(u[-1], 1))
        if not terms.delta:
            holds(rk.reach_probability(model, u[:-1], u[-1], method=method), heights[:-1] / heights[-1])


@every_method
@pytest.mark.parametrize(
    "terms",
    [
        Terms(2, 3, delta=0.05),
        Terms(2, 3),
        Terms(2, 2.5),  # no drift
        Terms(2, 1),
        Terms(2, 3, sigma=0.7, delta=0.05),
        Terms(2, 2.5, sigma=2),
    ],
    ids=str,
)
def test_phase_type_claims(terms, method):
    law = rk.Mixture([rk.Erlang(shape=3, rate=4), rk.Exponential(rate=0.5)], weights=[0.6, 0.4])
    check_values(law, terms, by_roots(terms, [(0.6, 3, 4), (0.4, 1, 0.5)]), [1e-9, 0.7, 25], method)


@pytest.mark.parametrize("terms", [Terms(1.5, 1, math.sqrt(2), delta=2), Terms(1, 2, math.sqrt(2))], ids=str)
def test_a_repeated_root(terms):
    """With these claims, `κ(s) = δ` has a double root at -2. The second model has another at 0."""
    check_values(rk.Erlang(shape=2, rate=1), terms, by_inversion(terms, gamma_transform(2, 1)), [0.5, 4], "scale_exact")


@numerical_methods
@pytest.mark.parametrize(
    ("law", "transform", "terms"),
    [
        (rk.Gamma(shape=0.3, rate=0.3), gamma_transform(0.3, 0.3), Terms(1, 1.1, delta=0.01)),
        (rk.Gamma(shape=1.5, rate=1.5), gamma_transform(1.5, 1.5), Terms(1, 1, sigma=0.5)),
        (rk.Pareto(shape=0.5, scale=1), pareto_transform(0.5, 1), Terms(1, 3)),
    ],
    ids=["unbounded density", "no drift", "infinite mean"],
)
def test_smooth_claims(law, transform, terms, method):
    check_values(law, terms, by_inversion(terms, transform, digits=20), [0.5, 8], method)


@numerical_methods
@pytest.mark.parametrize("terms", [Terms(1, 2, delta=0.05), Terms(1, 1), Terms(1, 2, sigma=0.5, delta=0.05)], ids=str)
@pytest.mark.parametrize("barrier", [np.nextafter(3, 0), 3, 7.5])
def test_atoms(terms, barrier, method):
    """At the atom 3, W′ jumps, and the barrier takes the value on its right."""
    law = rk.Discrete(values=[1, 3], weights=[0.75, 0.25])
    check_values(law, terms, by_series(terms, [1, 3], [0.75, 0.25], digits=50), [1, barrier], method)


def test_observed_claims():
    amounts, terms = np.arange(20.0, 60), Terms(5, 230, delta=0.1)
    truth = by_series(terms, amounts.tolist(), [1] * 40, digits=40)
    assert rk.scale_function(model_of(rk.Empirical(amounts), terms), 100).method == "scale_lattice"
    check_values(rk.Empirical(amounts), terms, truth, [10, 50, 130])


@numerical_methods
def test_an_unbounded_density_at_the_barrier(method):
    """Up to the smallest claim nothing comes back, so the barrier pays `c / λ` from itself."""
    spike = rk.Gamma(shape=0.1, rate=0.1)
    holds(rk.expected_dividends(model_of(spike, Terms(1, 1.25)), 0, 0, 0, method=method), 1.25, rtol=1e-14)
    with pytest.warns(rk.AccuracyWarning):
        found = rk.expected_dividends(model_of(rk.Shifted(spike, shift=1), Terms(1, 1.25)), 1, 1, 0, method=method)
    holds(found, 1.25, rtol=0.05)


@given(
    parts=st.lists(st.tuples(st.floats(0.1, 1), st.integers(1, 2)), min_size=1, max_size=2),
    loading=st.sampled_from([-0.5, 0, 1e-4, 0.2, 10]),
    sigma=st.sampled_from([0, 0.05, 3]),
    delta=st.sampled_from([0, 1e-6, 0.02, 2]),
    unit=st.sampled_from([1e-6, 1, 1e9]),
    method=st.sampled_from(["scale_exact", "scale_collocation"]),
)
def test_any_loading_and_unit(parts, loading, sigma, delta, unit, method):
    parts = [(weight, shape, 7.0**index / unit) for index, (weight, shape) in enumerate(parts)]
    weights = np.array([each[0] for each in parts])
    law = rk.Mixture([rk.Erlang(shape=shape, rate=rate) for _, shape, rate in parts], weights=weights / weights.sum())
    terms = Terms(1, (1 + loading) * law.mean, sigma * unit, delta)
    check_values(law, terms, by_roots(terms, parts), law.mean * np.array([0.1, 12]), method)


@pytest.mark.parametrize("method", ["scale_exact", "scale_collocation"])
def test_ratios_outlast_an_overflow(method):
    terms = Terms(1, 0.8, delta=0.125)
    model, far = model_of(rk.Exponential(rate=1), terms), 2.0**40
    assert rk.scale_function(model, far, method=method).value == math.inf
    with mp.workdps(30):
        plain, discounted = (by_roots(each, [(1, 1, 1)]) for each in (terms._replace(delta=0), terms))
        holds(rk.reach_probability(model, far - 3, far, method=method), plain(far - 3) / plain(far))
        found = rk.expected_dividends(model, far - 3, far, 0.125, method=method)
        holds(found, discounted(far - 3) / discounted(far, 1))


def test_undiscounted_dividends_keep_their_digits_under_a_high_barrier():
    terms = Terms(1, 1.5)
    check_values(rk.Exponential(rate=1), terms, by_roots(terms, [(1, 1, 1)]), [1, 150], "scale_collocation")


def test_no_drift_far_out_has_no_bound():
    with pytest.warns(rk.AccuracyWarning):
        found = rk.scale_function(rk.Classical(rk.Exponential(rate=1), rate=1, loading=0), [1e3, 1e25])
    assert abs(found.value[0] - 1001) <= found.error[0] < 1e-8
    assert found.error[1] == math.inf


TWO_MINIMA = rk.Erlang(shape=2, rate=1)
GRID = np.append(0, np.geomspace(0.01, 30, 60))


@every_method
@pytest.mark.parametrize(
    "terms",
    [
        Terms(10, 21.4, delta=0.1),  # the least value is at 0, and another minimum near 10
        Terms(10, 21.4, delta=0.06),
        Terms(10, 21.4, sigma=1.4, delta=0.1),
        Terms(10, 21.4, sigma=2, delta=0.1),
        Terms(10, 15, sigma=2, delta=0.1),
    ],
    ids=str,
)
def test_the_best_barrier_is_the_global_minimum(terms, method):
    found = rk.optimal_barrier(model_of(TWO_MINIMA, terms), terms.delta, method=method)
    holds(found, least_slope(by_roots(terms, [(1, 2, 1)]), GRID), rtol=100 * DIGITS[method])


@pytest.mark.parametrize("method", ["scale_exact", "scale_collocation"])
def test_a_tie_is_in_the_error(method):
    def minima(delta):
        scale = by_roots(Terms(10, 21.4, delta=delta), [(1, 2, 1)])
        far = least_slope(scale, [10, 25])
        return far, scale(far, 1) - scale(0, 1)

    with mp.workdps(25):
        tie = float(mp.findroot(lambda delta: minima(delta)[1], (0.06, 0.08), "illinois", verify=False))
    model = model_of(TWO_MINIMA, Terms(10, 21.4))
    with pytest.warns(rk.AccuracyWarning):
        found = rk.optimal_barrier(model, tie, method=method)
    assert found.error >= max(found.value, abs(found.value - minima(tie)[0]))
    beside = tie * np.array([1 - 1e-8, 1 + 1e-8])
    holds(rk.optimal_barrier(model, beside, method=method), [minima(beside[0])[0], 0], rtol=1e-8)


@pytest.mark.parametrize("method", ["scale_exact", "scale_collocation"])
@pytest.mark.parametrize(("loading", "delta"), [(0.25, 1e-10), (0.002, 1e-9)])
def test_a_flat_or_distant_minimum(loading, delta, method):
    terms = Terms(1, 1 + loading, delta=delta)
    found = rk.optimal_barrier(model_of(rk.Exponential(rate=1), terms), delta, method=method)
    holds(found, least_slope(by_roots(terms, [(1, 1, 1)]), np.arange(0, 9000, 10.0)), rtol=1e-7)


def test_the_best_barrier_of_a_heavy_tail():
    terms = Terms(1, 1.4, delta=0.01)
    found = rk.optimal_barrier(model_of(rk.Pareto(shape=2.5, scale=1.5), terms), 0.01)
    truth = by_inversion(terms, pareto_transform(2.5, 1.5), digits=20)
    assert truth(found.value - found.error, 2) < 0 < truth(found.value + found.error, 2)
    assert found.error < 1e-10 * found.value


@pytest.mark.parametrize(("delta", "best"), [(0.5, 1), (0.3, 2)], ids=["a jump", "a kink"])
def test_the_best_barrier_at_a_total_of_atoms(delta, best):
    terms = Terms(1, 3, delta=delta)
    truth = by_series(terms, [1], [1], digits=30)
    assert min(np.arange(0, 8, 0.125), key=lambda u: truth(u, 1)) == best
    model = model_of(rk.Degenerate(value=1), terms)
    holds(rk.optimal_barrier(model, delta), best)
    with pytest.warns(rk.AccuracyWarning):  # its grids do not follow the kinks, and it says so
        coarse = rk.optimal_barrier(model, delta, method="scale_lattice")
    assert abs(coarse.value - best) <= coarse.error


def test_the_best_barrier_past_an_atom_that_is_not_declared():
    @attrs.frozen
    class Hidden(rk.Law):
        def sf(self, x):
            return np.where(np.asarray(x) < 1.3, 1.0, 0.0)

    terms = Terms(1, 3, delta=0.07)
    truth = by_series(terms, [1.3], [1], digits=30)
    found = rk.optimal_barrier(model_of(Hidden(), terms), terms.delta)
    holds(found, least_slope(truth, np.arange(3, 9.0)), rtol=1e-8)
