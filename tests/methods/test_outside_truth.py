"""Models on which an error figure is hard to keep, against values that share no code with ruinkit."""

import math
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
import truths
from scipy import special, stats

import ruinkit as rk
from support import Bare, holds

MAY_WARN = pytest.mark.filterwarnings("ignore::ruinkit.AccuracyWarning")


def lognormal(sdlog):
    return lambda s: 1 + mp.quad(lambda z: mp.expm1(-s * mp.exp(sdlog * z)) * mp.npdf(z), mp.linspace(-12, 15, 10))


@pytest.mark.parametrize(
    ("waits", "transform", "loading", "last"),
    [
        (rk.Lognormal(meanlog=0, sdlog=1.5), lognormal(1.5), 0.02, 3000),
        (rk.Lognormal(meanlog=0, sdlog=3), lognormal(3), 0.001, 4e7),
        (rk.Pareto(shape=1.125, scale=1), lambda s: 1.125 * mp.exp(s) * mp.expint(2.125, s), 0.5, 5e4),
        (rk.Gamma(shape=0.02, rate=1), lambda s: (1 + s) ** -0.02, 0.02, 17_000),
        (rk.Uniform(low=0, high=1), lambda s: -mp.expm1(-s) / s, 900, 7),
    ],
    ids=["lognormal", "very bursty", "no variance", "gamma", "a large loading"],
)
def test_any_waits_give_six_digits_far_into_the_tail(waits, transform, loading, last):
    model = rk.Renewal(Bare(rk.Exponential(rate=1)), waits=waits, loading=loading)
    u = last * np.array([0, 0.001, 0.1, 1])
    truth = truths.mixed_exponential_ruin([1], [1], lambda r: transform(model.premium * r), u)
    assert truth[-1] < 1e-5
    holds(rk.ruin_probability(model, u), truth, 1e-6)


def test_bursty_waits_stay_within_lundbergs_bounds():
    model = rk.Renewal(rk.Gamma(shape=2.5, rate=2.5), waits=rk.Lognormal(meanlog=0, sdlog=1.5), loading=0.02)
    capital, psi = rk.required_capital(model, 0.005), rk.ruin_probability(model, 1500)
    low, high = truths.gamma_ruin_bounds(2.5, 2.5, lambda r: lognormal(1.5)(model.premium * r), [capital.value, 1500])
    assert (low < [0.005, psi.value]).all()
    assert (high > [0.005, psi.value]).all()
    assert max(psi.error / psi.value, capital.error / capital.value) < 1e-5


def test_the_ladder_of_phase_type_claims_is_not_the_one_of_certain_ruin():
    model = rk.Renewal(
        rk.ExponentialMixture(weights=[0.01, 0.99], rates=[0.02, 1]), waits=rk.Degenerate(value=1), loading=0.1
    )
    truth = truths.mixed_exponential_ruin([0.01, 0.99], [0.02, 1], lambda r: mp.exp(-model.premium * r), [0, 500])
    holds(rk.ruin_probability(model, [0, 500], method="exact"), truth, 1e-9, doubt=1e-15)


TOTALS = [
    ([100000, 234567], [0.7, 0.3], 500, 70_000_000),
    ([100000, 123456], [0.99, 0.01], 2000, 200_000_000),
    ([1000000, 2500001], [0.5, 0.5], 1000, 1_750_200_000),
    ([100000, 200001, 314159], [0.5, 0.3, 0.2], 3, 500_001),
]


@pytest.mark.parametrize(("cents", "weights", "count", "x"), TOTALS)
def test_a_total_of_a_few_sums_insured_is_exact(cents, weights, count, x):
    model = rk.Classical(rk.Discrete(values=np.divide(cents, 100), weights=weights), rate=count, loading=0.1)
    truth = truths.total_of_amounts(cents, np.multiply(count, weights), [x - 1, x])
    holds(rk.aggregate_cdf(model, [(x - 1) / 100, x / 100], 1), truth, 1e-11, doubt=1e-14 * count)


@MAY_WARN
@pytest.mark.parametrize(("cents", "weights", "count", "x"), TOTALS)
def test_jumps_that_no_lattice_resolves_show_in_the_error(cents, weights, count, x):
    laws = [rk.Discrete(values=np.divide(cents, 100), weights=weights), rk.Empirical(np.sqrt(np.arange(1, 51)))]
    model = rk.Classical(rk.Mixture(laws, weights=[1 - 1e-15, 1e-15]), rate=count, loading=0.1)
    truth = truths.total_of_amounts(cents, np.multiply(count, weights), [x])
    holds(rk.aggregate_cdf(model, [x / 100], 1), truth, 0.02 if count > 3 else 0.3, doubt=1e-11)


@MAY_WARN
def test_the_ripples_of_claims_of_nearly_one_size_show_in_the_error():
    count, x = 3000, 3000 + np.array([0.25, 0.5, 0.75])
    model = rk.Classical(rk.Uniform(low=0.9999, high=1.0001), rate=count, loading=0.1)
    # The sum of 3,000 such claims is within 0.03 of their number, but for a chance below 1e-18.
    holds(rk.aggregate_cdf(model, x, 1), stats.poisson.cdf(x, count), 0.05, doubt=1e-12)


@MAY_WARN
@pytest.mark.parametrize("u", [13530863.91, 9876543, 5000000])
def test_two_sums_insured_over_a_horizon(u):
    model = rk.Classical(rk.Discrete(values=[1234.56, 98765.43], weights=[0.95, 0.05]), rate=1, loading=0.2)
    earned = Fraction(1000 * model.premium)
    truth = truths.finite_ruin_of_amounts([123456, 9876543], [0.95, 0.05], 1, 0.01 / model.premium, Fraction(u), earned)
    holds(rk.ruin_probability(model, u / 100, 10, method="lattice"), truth, 3e-4)
    holds(rk.ruin_probability(model, u / 100, 10), truth, 1e-9, doubt=1e-14)


@pytest.mark.parametrize("loading", [0.1, 0.5])
def test_regular_waits_and_constant_claims_from_no_surplus(loading):
    model = rk.ErlangRenewal(rk.Degenerate(value=1), shape=10, rate=10, loading=loading)
    truth = truths.finite_ruin_of_amounts([1], [1.0], 10, 10 / model.premium, Fraction(0), Fraction(model.premium))
    holds(rk.ruin_probability(model, 0, 1, method="double_laplace"), truth, 1e-8)


@pytest.mark.parametrize("share", [0.97, 0.99, 0.999])
@pytest.mark.parametrize("u", [0, [0, 1, 3.5, 10]], ids=["alone", "in a vector"])
def test_a_penalty_that_outlasts_the_density(share, u):
    model = rk.Classical(rk.Exponential(rate=1), rate=1, premium=1.25)
    truth = 0.8 * np.exp(-0.2 * np.array(u)) / (1 - share)
    holds(rk.gerber_shiu(model, u, lambda x, y: np.exp(share * y)), truth, 1e-8, doubt=1e-13 * truth)


@MAY_WARN
@pytest.mark.parametrize("far", [1, 1e8])
@pytest.mark.parametrize(
    ("family", "order", "moment", "rtol"),
    [
        (stats.fisk(2.5), 1, special.gamma(1.8) * special.gamma(0.2), 1e-3),
        (stats.fisk(3.5), 2, special.gamma(1 + 3 / 3.5) * special.gamma(1 - 3 / 3.5), 1e-2),
        (stats.lomax(3.01), 2, 6 / math.prod([2.01, 1.01, 3.01 - 3]), 1e-7),
    ],
    ids=["1 - cdf", "1 - cdf, second moment", "nearly divergent"],
)
def test_moments_that_rest_on_a_tail_beyond_floating_point(family, order, moment, rtol, far):
    result = rk.severity_moment(rk.Classical(rk.from_scipy(family), rate=1, premium=2), [0, far], order)
    truth = moment / (2 * (order + 1))
    assert abs(result.value[0] - truth) - 1e-13 * truth <= result.error[0] <= rtol * truth


@MAY_WARN
@pytest.mark.parametrize("offset", [0, 0.1, math.pi / 10])
def test_steps_on_a_coarser_lattice_than_the_amounts(offset):
    waits = rk.Discrete(values=[1 + offset, 7 + offset], weights=[0.6, 0.4])
    model, rise = rk.Renewal(rk.Degenerate(value=3 + offset), waits=waits, premium=1), (7**0.5 - 1) / 2
    holds(rk.ruin_probability(model, [1, 31]), [rise, rise**16], 1e-3)  # the walk steps up by 2, or down by 4


def test_a_cent_in_a_total_of_billions():
    model = rk.Classical(rk.Discrete(values=[1000000000.01, 2.5e9], weights=[0.5, 0.5]), rate=100, loading=0.1)
    truth = truths.total_of_amounts([100000000001, 250000000000], [50, 50], [17500000000049, 17500000000050])
    holds(rk.aggregate_cdf(model, [175000000000.49, 175000000000.50], 1), truth, 1e-11, doubt=1e-13)


def test_totals_at_the_ends_of_floating_point():
    model = rk.Classical(rk.Limited(rk.Exponential(rate=0.01), limit=1), rate=2, loading=0.1)
    holds(rk.aggregate_cdf(model, [5e-324, 1e200, 1.7e308], 1), [math.exp(-2), 1, 1], 1e-8)


class FromCdf(rk.Law):
    def sf(self, x):
        return 1 - stats.fisk.cdf(x, 4)


@MAY_WARN
def test_moments_of_tails_that_fade_into_rounding():
    moment = special.gamma(1 + 3.5 / 4) * special.gamma(1 - 3.5 / 4)
    holds(rk.severity_moment(rk.Classical(FromCdf(), rate=1, premium=2), 0, 2.5), moment / 7, 1e-3)
    rayleigh = rk.Classical(rk.from_scipy(stats.rice(0)), rate=1, premium=2)
    result = rk.severity_moment(rayleigh, 0, 30)  # its tail is light, so the moment is finite, if hardly known
    assert abs(result.value - 2**15.5 * special.gamma(16.5) / 62) <= result.error < math.inf


def test_penalties_near_underflow_do_not_diverge():
    model = rk.Classical(rk.Exponential(rate=1), rate=1, premium=1.25)
    holds(rk.gerber_shiu(model, 700, lambda x, y: y**40), 0.8 * math.exp(-140) * math.factorial(40), 1e-8)
    hidden = rk.Classical(Bare(model.claims), rate=1, premium=1.25)
    holds(rk.gerber_shiu(hidden, 0, lambda x, y: y * np.exp(0.95 * y)), 320, 1e-6)
