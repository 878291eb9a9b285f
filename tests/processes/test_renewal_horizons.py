"""Ruin within a horizon in the Sparre Andersen model, where one of the two laws is phase-type."""

import math
from itertools import pairwise

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, interpolate, special, stats

import ruinkit as rk
from support import Bare, agree, logarithmic, phase_type_laws

EXPONENTIAL = rk.Exponential(rate=1)
MIXED = rk.ExponentialMixture(weights=[0.25, 0.75], rates=[0.4, 2])
ERLANGS = rk.Mixture([rk.Erlang(shape=2, rate=4), rk.Erlang(shape=6, rate=4)], weights=[0.5, 0.5])
PARETO, BURSTY = rk.Pareto(shape=2.5, scale=1.5), rk.Gamma(shape=0.5, rate=0.5)
CONSTANT = rk.Degenerate(value=1)


def covers(result, truth, most, doubt=1e-13):
    """The reported error covers the true one, and is at most `most`. `doubt` is the truth's own error."""
    assert (np.abs(result.value - truth) <= result.error + doubt).all(), f"{result.value - truth}, {result.error}"
    assert (result.error <= most).all(), f"reports {result.error}"


def ruin_by_claim(n, time, u, premium):
    """For Exp(1) claims, the chance that claim n ruins, given that it comes at `time`: a ballot theorem."""
    level = u + premium * time
    return np.exp(special.xlogy(n - 1, level) - level - special.gammaln(n)) * (u + premium * time / n) / level


def over_density(n, density, edges, u, premium):
    """That chance, integrated against a density that is smooth between the `edges`."""
    return sum(
        integrate.fixed_quad(lambda time: density(time) * ruin_by_claim(n, time, u, premium), low, high, n=40)[0]
        for low, high in pairwise(edges)
    )


def with_two_waits(short, long, share, u, premium, t):
    i, j = np.mgrid[: int(t / short) + 2, : int(t / long) + 2].reshape(2, -1)[:, 1:]
    times = i * short + j * long
    terms = stats.binom.pmf(i, i + j, share) * ruin_by_claim(i + j, times, u, premium)
    return terms[times <= t * (1 + 1e-14)].sum()


@pytest.mark.parametrize(
    ("claims", "waits", "premium", "method", "truth"),
    [
        (PARETO, MIXED, 1.3, "double_laplace", [0.366212593757385, 0.246317906867791]),
        (rk.Gamma(shape=0.3, rate=0.3), MIXED, 1.3, "double_laplace", [0.37095307673524, 0.288397185015008]),
        (EXPONENTIAL, BURSTY, 1.2, "time_laplace", [0.446829101247807, 0.203947373794567]),
        (EXPONENTIAL, rk.Pareto(shape=3, scale=2), 1.2, "time_laplace", [0.42486033121483, 0.215882552836632]),
        (
            EXPONENTIAL,
            rk.InverseGaussian(mean=1, shape=2),
            1.2,
            "time_laplace",
            [0.248778162010329, 0.0588997274177741],
        ),
    ],
)
def test_reference_values(claims, waits, premium, method, truth):
    result = rk.ruin_probability(rk.Renewal(claims, waits=waits, premium=premium), [1, 10], [2, 50])
    assert result.method == method
    covers(result, truth, 1e-9, doubt=1e-11)


@pytest.mark.parametrize("loading", [-0.3, 0, 0.02])
def test_constant_waits_up_to_a_long_horizon(loading):
    t, n = np.array([0.5, 1, 2.999, 3, 700.5, 1e5]), np.arange(1, 10**5 + 1)
    for u in (0, 30):
        truth = np.append(0, ruin_by_claim(n, n, u, 1 + loading).cumsum())[t.astype(int)]
        result = rk.ruin_probability(rk.Renewal(EXPONENTIAL, waits=CONSTANT, loading=loading), u, t)
        covers(result, truth, 1e-9, doubt=2e-12)


def test_erlang_claims_and_constant_waits_match_a_recursion():
    """Ruin is that the surplus and the premiums have paid for fewer phases than the claims have brought."""
    phases, u, premium, counts = 12, 0.4, 1.05, np.arange(400)
    spare, truth = stats.poisson.pmf(counts, phases * u), []
    for _ in range(20):
        spare = np.convolve(spare, stats.poisson.pmf(counts, phases * premium))[phases:][: len(counts)]
        truth.append(1 - spare.sum())
    model = rk.Renewal(rk.Erlang(shape=phases, rate=phases), waits=CONSTANT, premium=premium)
    covers(rk.ruin_probability(model, u, np.arange(1, 21)), truth, 1e-10)


@pytest.mark.parametrize(
    ("long", "t", "most"),
    [
        (1.01, 3.02, 1e-10),  # a common unit
        (1.01, 150.755, 1e-9),  # whose steps come back at a high frequency
        (math.sqrt(2), 2, 1e-9),  # no unit, and exactly on a jump
        (math.sqrt(2), 1 + math.sqrt(2) - 1e-9, 1e-9),
    ],
)
def test_waits_of_two_lengths(long, t, most):
    model = rk.Renewal(EXPONENTIAL, waits=rk.Discrete(values=[1, long], weights=[0.4, 0.6]), premium=1.1)
    covers(rk.ruin_probability(model, 1, t), with_two_waits(1, long, 0.4, 1, 1.1, t), most)


def test_jumps_too_close_to_tell_apart_are_covered():
    long = 1 + math.pi * 1e-7
    model = rk.Renewal(EXPONENTIAL, waits=rk.Discrete(values=[1, long], weights=[0.4, 0.6]), premium=1.1)
    with pytest.warns(rk.AccuracyWarning):
        result = rk.ruin_probability(model, 1, 2)
    covers(result, with_two_waits(1, long, 0.4, 1, 1.1, 2), most=ruin_by_claim(2, 2, 1, 1.1))


def test_a_unit_that_rounding_has_hidden_is_still_covered():
    ticks = np.random.default_rng(0).integers(1, 9000, 40)
    dates = 45_000 + np.append(0, ticks.cumsum()) / 1440
    clean, noisy = (rk.Renewal(EXPONENTIAL, waits=rk.Empirical(each), loading=0) for each in (ticks, np.diff(dates)))
    truth = rk.ruin_probability(clean, 0, 60_000)
    covers(rk.ruin_probability(noisy, 0, 60_000.01 / 1440), truth.value, 1e-5, doubt=truth.error)


@pytest.mark.parametrize(("shape", "t"), [(1e4, 40.25), (1e5, 200.01)])
def test_nearly_constant_waits_leave_ripples(shape, t):
    def term(n):
        law = stats.gamma(n * shape, scale=1 / shape)
        edges = np.linspace(law.ppf(1e-16), law.isf(1e-16), 4)
        # The density has lost digits at such a shape, but its share of a whole that has lost the same has not.
        whole = sum(integrate.fixed_quad(law.pdf, *edges[i : i + 2], n=40)[0] for i in range(3))
        return over_density(n, law.pdf, np.minimum(edges, t), 1, 1.0) / whole

    model = rk.Renewal(EXPONENTIAL, waits=rk.Gamma(shape=shape, rate=shape), loading=0)
    covers(rk.ruin_probability(model, 1, t), sum(map(term, range(1, int(t) + 2))), 1e-8, doubt=1e-10)


@pytest.mark.parametrize(("t", "most"), [(1.3, 1e-9), (2, 1e-9), (2 + 1e-5, 1e-6)])
def test_uniform_waits_at_and_near_a_kink(t, most):
    edges = np.append(np.arange(0, t, 2), t)
    splines = {n: interpolate.BSpline.basis_element(2.0 * np.arange(n + 1), False) for n in range(1, 25)}
    truth = sum(over_density(n, lambda x, f=f: np.nan_to_num(f(x)) / 2, edges, 1, 1.2) for n, f in splines.items())
    model = rk.Renewal(EXPONENTIAL, waits=rk.Uniform(low=0, high=2), premium=1.2)
    covers(rk.ruin_probability(model, 1, t), truth, most)


def test_limited_waits_at_and_near_their_jump():
    def before_jump(t):
        return sum(over_density(n, stats.gamma(n).pdf, [0, t], 1, 1.2) for n in range(1, 30))

    model = rk.Renewal(EXPONENTIAL, waits=rk.Limited(EXPONENTIAL, limit=2), premium=1.2)
    jump = math.exp(-2) * ruin_by_claim(1, 2, 1, 1.2)
    covers(rk.ruin_probability(model, 1, [1.5, 2]), [before_jump(1.5), before_jump(2) + jump], 1e-9)
    with pytest.warns(rk.AccuracyWarning):
        result = rk.ruin_probability(model, 1, 2 - 1e-9)
    covers(result, before_jump(2 - 1e-9), most=jump)


@pytest.mark.parametrize("loading", [-0.5, 0, 0.2])
def test_the_density_of_the_time_of_ruin(loading):
    t, n = np.array([0.05, 3, 40]), np.arange(1, 300)[:, None]
    truth = (stats.gamma.pdf(t, n / 2, scale=2) * ruin_by_claim(n, t, 2, 1 + loading)).sum(0)
    covers(rk.ruin_time_pdf(rk.Renewal(EXPONENTIAL, waits=BURSTY, loading=loading), 2, t), truth, 1e-8)


@pytest.mark.parametrize("loading", [-0.5, 0, 0.2])
def test_mixed_erlang_waits_need_only_the_claims_transform(loading):
    def term(n, t):
        long = np.arange(n + 1)[:, None]
        shares = stats.binom.pmf(long, n, 0.5)
        return over_density(
            n, lambda x: (shares * stats.gamma.pdf(x, 2 * n + 4 * long, scale=0.25)).sum(0), [0, t], 0.5, 1 + loading
        )

    truth = [sum(term(n, t) for n in range(1, 25)) for t in (0.1, 4)]
    result = rk.ruin_probability(rk.Renewal(Bare(EXPONENTIAL), waits=ERLANGS, loading=loading), 0.5, [0.1, 4])
    assert result.method == "double_laplace"
    covers(result, truth, 1e-9)


def test_crowded_roots_keep_their_product():
    """With Erlang(6) waits and constant claims, `(1 + δ - s)⁶ = exp(-s)` is solved by Lambert's function."""
    waits = rk.PhaseType(initial=np.eye(6)[-1], generator=np.eye(6, k=-1) - np.eye(6))
    deltas = np.array([1e-4 + 1e-3j, 0.5 + 2j, 25 + 3j, 33 + 70j, 1000 + 1j])
    found = rk.Renewal(CONSTANT, waits=waits, premium=1).lundberg_roots(deltas)
    with mpmath.workdps(40):
        for delta, roots in zip(deltas, found, strict=True):
            centre = 1 + mpmath.mpc(delta)
            truth = [centre + 6 * mpmath.lambertw(-each * mpmath.exp(-centre / 6) / 6) for each in mpmath.unitroots(6)]
            assert roots.prod() == pytest.approx(complex(mpmath.fprod(truth)), rel=1e-13, abs=0)


def test_a_root_is_not_lost_to_its_neighbour_left_of_zero():
    waits = rk.PhaseType(initial=np.eye(16)[-1], generator=2 * (np.eye(16, k=-1) - np.eye(16)))
    model = rk.Renewal(rk.Gamma(shape=50, rate=50), waits=waits, loading=-0.25)
    deltas = (25 + 2j * np.pi * np.arange(300)) / 1000
    roots = model.lundberg_roots(deltas)
    assert (roots.real > 0).all()
    assert np.abs((1 + (deltas[:, None] - model.premium * roots) / 2) ** 16 * (1 + roots / 50) ** 50 - 1).max() < 1e-6


def test_a_root_that_drowns_in_rounding_is_not_given():
    model = rk.Renewal(PARETO, waits=MIXED, loading=0)
    assert np.isnan(model.lundberg_roots(np.array([1e-40 + 1e-40j]))).all()
    with pytest.raises(rk.NotApplicableError, match="not found"):
        rk.ruin_probability(rk.Renewal(MIXED, waits=BURSTY, loading=0), 1, 1e40, method="time_laplace")


def test_the_double_transform_serves_any_subset_of_delta_and_s_left_of_zero():
    model, deltas = rk.Renewal(EXPONENTIAL, waits=ERLANGS, premium=1.2), np.array([0.3 + 1j, 2 - 5j, 0.01 + 0.1j])
    s, z = np.array([-0.01 + 3j, 0.5, 1e12j]), 0
    for _ in range(2000):
        phase = 4 / (4 + deltas + 1.2 * (1 - z))
        z = (phase**2 + phase**6) / 2
    table = model.ruin_transform(deltas[::2], model.lundberg_roots(deltas)[::2], s, 1 / (1 + s), None)
    assert table == pytest.approx((z / (s[:, None] + 1 - z))[:, ::2], rel=1e-11, abs=0)


@settings(max_examples=15)
@given(phase_type_laws, phase_type_laws, st.sampled_from([-0.6, -0.01, 0, 0.01, 3]), logarithmic(0.05, 1e5))
def test_random_phase_type_models_agree_by_both_routes(claims, waits, loading, count):
    model, u = rk.Renewal(claims, waits=waits, loading=loading), claims.mean * np.array([0, 1.3 * math.sqrt(count)])
    one, other = (
        rk.ruin_probability(model, u, count * waits.mean, method=each) for each in ("time_laplace", "double_laplace")
    )
    agree(one, other)
    assert (one.error + other.error < 1e-8).all()


def test_atoms_at_zero_in_both_laws():
    claims, waits = (rk.PhaseType(initial=[0.5, each], generator=[[-2, 1], [0.5, -1]]) for each in (0.1, 0.3))
    model, simulation = rk.Renewal(claims, waits=waits, loading=0.1), rk.MonteCarlo(paths=20_000, confidence=0.9999)
    first, *others = (
        rk.ruin_probability(model, [0, 2], 3, method=each) for each in ("time_laplace", "double_laplace", simulation)
    )
    for other in others:
        agree(first, other)


def test_capital_and_loading_within_a_horizon():
    model, n = rk.Renewal(EXPONENTIAL, waits=CONSTANT, premium=1.1), np.arange(1, 31)
    target = ruin_by_claim(n, n, 12, 1.1).sum()
    covers(rk.required_capital(model, target, 30), 12, 1e-4)
    covers(rk.required_loading(model, 12, target, 30), 0.1, 1e-6)


def test_refusals_give_reasons():
    with pytest.raises(rk.NotApplicableError, match="not phase-type"):
        rk.ruin_probability(rk.Renewal(PARETO, waits=MIXED, loading=0.1), 1, 5, method="time_laplace")
    with pytest.raises(rk.NotApplicableError, match="no density"):
        rk.ruin_time_pdf(rk.Renewal(MIXED, waits=CONSTANT, loading=0.1), 1, 5, method="time_laplace")
