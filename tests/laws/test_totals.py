"""Counts, and totals of claims, against sums over the number of claims."""

import itertools
import math
import pickle

import attrs
import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import ruinkit as rk
from ruinkit.testing import check_law
from support import holds, logarithmic

GAMMA = rk.Gamma(shape=0.7, rate=1)
LEVELS = [1e-6, 0.3, 0.9, 0.995, 1 - 1e-8]
COUNTS = {
    "Poisson(mean=0.1)": stats.poisson(0.1),
    "Poisson(mean=300)": stats.poisson(300),
    "NegativeBinomial(size=0.6, mean=40)": stats.nbinom(0.6, 0.6 / 40.6),
    "NegativeBinomial(size=25, mean=3)": stats.nbinom(25, 25 / 28),
    "Binomial(size=40, prob=0.1)": stats.binom(40, 0.1),
    "Binomial(size=1, prob=0.5)": stats.binom(1, 0.5),
    "Binomial(size=9, prob=1)": stats.binom(9, 1),
}
ANY_COUNT = {
    "Discrete(values=[0, 1, 2], weights=[0.6, 0.3, 0.1])": stats.rv_discrete(values=([0, 1, 2], [0.6, 0.3, 0.1])),
    "Discrete(values=[0, 50, 53], weights=[0.2, 0.5, 0.3])": stats.rv_discrete(values=([0, 50, 53], [0.2, 0.5, 0.3])),
}


def weights(count):
    n = np.arange(count.mean() + 60 * count.std() + 60).round()
    return n, count.pmf(n)


def gamma_sf(shape, x):
    return np.where(shape > 0, special.gammaincc(np.maximum(shape, 1e-9), np.maximum(x, 0)), x < 0)


def covers(law, x, truth, most):
    """The truth is itself a sum, with some rounding."""
    assert (np.abs(law.sf(x) - truth) <= law.sf_error(x) + 2e-13).all(), (law.sf(x) - truth, law.sf_error(x))
    assert law.sf_error(x).max() < most


@pytest.mark.parametrize("text", COUNTS)
def test_counts(text):
    law, (n, masses) = rk.parse(text), weights(COUNTS[text])
    x = np.array([0, 0.5, 1, 3.2, 9, 310])
    assert law.sf(x) == pytest.approx(COUNTS[text].sf(x), rel=1e-11, abs=1e-300)
    assert law.quantile(LEVELS).tolist() == COUNTS[text].ppf(LEVELS).tolist()
    assert [law.moment(k) for k in (1, 3, 0.5)] == pytest.approx([masses @ n**k for k in (1, 3, 0.5)], rel=1e-11)
    assert law.stop_loss(x) == pytest.approx(np.maximum(n - x[:, None], 0) @ masses, rel=1e-9, abs=1e-30)
    assert law.laplace(0.1 + 2j) == pytest.approx(masses @ np.exp(-(0.1 + 2j) * n), abs=1e-13)


def test_the_tail_of_a_large_poisson_count():
    with mp.workdps(25):
        first = mp.exp(-1e7 + 10_016_001 * mp.log(1e7) - mp.loggamma(10_016_002))
    truth = float(first) * (1 + np.cumprod(1e7 / np.arange(10_016_002, 10_050_000)).sum())
    assert rk.Poisson(mean=1e7).sf(10_016_000) == pytest.approx(truth, rel=1e-10)


@pytest.mark.parametrize("text", COUNTS | ANY_COUNT)
def test_gamma_claims(text):
    law, (n, masses) = rk.Compound(GAMMA, counts=rk.parse(text)), weights((COUNTS | ANY_COUNT)[text])
    x = np.append(law.quantile(LEVELS), [1e-9, 1e4, 1e200])[:, None]
    covers(law, x[:, 0], gamma_sf(0.7 * n, x) @ masses, 1e-10)
    excess = (0.7 * n * gamma_sf(0.7 * n + 1, x) - x * gamma_sf(0.7 * n, x)) @ masses
    assert (np.abs(law.stop_loss(x[:, 0]) - excess) <= law.stop_loss_error(x[:, 0]) + 2e-13 * law.mean).all()
    assert law.pdf(x[2, 0]) == pytest.approx(
        stats.gamma.pdf(x[2, 0], 0.7 * n[1:]) @ masses[1:] if x[2, 0] else law.pdf(0), rel=1e-7
    )
    assert law.moment(3) == pytest.approx(masses @ special.poch(0.7 * n, 3), rel=1e-11)


def test_a_million_claims_need_no_more_work_than_a_thousand():
    law = rk.Compound(GAMMA, counts=rk.Poisson(mean=1e6))
    x, spread = float(law.quantile(0.995)), math.sqrt(1.19e6)
    with mp.workdps(25):  # Gil-Pelaez's formula
        integral = mp.quad(
            lambda w: mp.im(mp.exp(1e6 * ((1 - 1j * w) ** mp.mpf("-0.7") - 1) - 1j * w * x)) / w,
            mp.linspace(0, 12 / spread, 5),
        )
    covers(law, np.array([x]), float(0.5 + integral / mp.pi), 1e-10)
    assert law.sf(x) == pytest.approx(0.005, rel=1e-9)
    assert (
        sum(band._cell > band.top / 1000 for band in law._remainder._bands.values()) == len(law._remainder._bands) <= 4
    )


@pytest.mark.parametrize("mean", [0.3, 200])
def test_a_tail_with_no_mean_is_never_cut(mean):
    """A sum of n Lévy amounts is n² times one."""
    law, (n, masses) = (
        rk.Compound(rk.InverseGamma(shape=0.5, scale=1), counts=rk.Poisson(mean=mean)),
        weights(stats.poisson(mean)),
    )
    x = np.array([1, 1e4, 1e9, 1e20, 1e60, 1e200])
    truth = special.erf(n / np.sqrt(x[:, None])) @ masses
    covers(law, x, truth, 1e-10)
    assert law.sf(x) == pytest.approx(truth, rel=1e-6, abs=0)
    assert law.mean == law.stop_loss(5) == math.inf
    assert law.mgf_abscissa == 0


@pytest.mark.parametrize(("mean", "most"), [(0.5, 1e-4), (6, 1e-4), (150, 1e-10)])
def test_total_losses_and_partial_ones(mean, most):
    """The total jumps at each multiple of the sum insured, and has a kink there."""
    claims = rk.Mixture([rk.Degenerate(value=3), rk.Exponential(rate=1)], weights=[0.3, 0.7])
    law, n = rk.Compound(claims, counts=rk.Poisson(mean=mean)), np.arange(260)
    x = np.array([2.999, 3, 3.001, 6, 7.5, 1.6 * mean])
    truth = [
        stats.poisson.pmf(n, 0.3 * mean) @ gamma_sf(n, each - 3 * n[:, None]) @ stats.poisson.pmf(n, 0.7 * mean)
        for each in x
    ]
    covers(law, x, truth, most)


def test_nearly_equal_claims_leave_a_comb():
    law, (n, masses) = rk.Compound(rk.Gamma(shape=3000, rate=1), counts=rk.Poisson(mean=60)), weights(stats.poisson(60))
    x = 3000 * np.array([50.1, 60.25, 75.4])
    covers(law, x, gamma_sf(3000 * n, x[:, None]) @ masses, 1e-10)


@pytest.mark.parametrize("larger", [0.3, 0.1 * math.pi])
@pytest.mark.parametrize("mean", [2, 150])
def test_claims_on_two_amounts_are_exact_at_their_atoms(larger, mean):
    law, n = (
        rk.Compound(rk.Discrete(values=[0.1, larger], weights=[0.5, 0.5]), counts=rk.Poisson(mean=mean)),
        np.arange(200),
    )
    totals, masses = np.add.outer(0.1 * n, larger * n), np.outer(*[stats.poisson.pmf(n, mean / 2)] * 2)
    x = np.append(0.3, law.quantile([0.5, 0.995]))
    covers(law, x, [masses[totals > each * (1 + 1e-12)].sum() for each in x], 1e-12)
    assert all(np.abs(totals - each).min() < 1e-12 for each in x)


def test_the_error_covers_jumps_that_are_too_many_to_list():
    amounts = np.random.default_rng(0).lognormal(0, 1, 150)
    law = rk.Compound(rk.Empirical(amounts), counts=rk.Binomial(size=3, prob=0.7))
    totals, x = [np.zeros(1)], np.append(2 * amounts[:4], amounts[:4] + amounts[4:8] + 1e-9)
    for _ in range(3):
        totals.append(np.add.outer(totals[-1], amounts).ravel())
    truth = sum(
        stats.binom.pmf(n, 3, 0.7) * np.array([(each > level).mean() for level in x]) for n, each in enumerate(totals)
    )
    covers(law, x, truth, 1e-3)


def test_the_error_covers_the_scattered_jumps_of_three_amounts():
    amounts, n = np.array([1, 2**0.5, math.pi]), np.arange(90, 260)
    law, x = (
        rk.Compound(rk.Discrete(values=amounts, weights=[1 / 3] * 3), counts=rk.Poisson(mean=510)),
        np.linspace(900, 1000, 40),
    )
    two, masses = np.add.outer(n, amounts[1] * n).ravel(), np.outer(*[stats.poisson.pmf(n, 170)] * 2).ravel()
    covers(law, x, [masses @ special.pdtrc(np.floor((each - two) / math.pi), 170) for each in x], 2e-3)


def test_the_error_covers_a_unit_that_is_too_fine_for_a_lattice():
    """Claims of 1 make the total a count."""
    law, x = (
        rk.Compound(rk.Degenerate(value=1), counts=rk.NegativeBinomial(size=2, mean=1e6)),
        np.array([1e6, 1e6 + 0.999]),
    )
    covers(law, x, stats.nbinom.sf(x, 2, 2 / (2 + 1e6)), 1e-5)


def test_a_sum_of_lines():
    lines = [rk.Compound(GAMMA, counts=rk.Poisson(mean=mean)) for mean in (2, 3)]
    law, (n, masses) = rk.Sum([*lines, rk.Gamma(shape=4, rate=1), rk.Degenerate(value=2)]), weights(stats.poisson(5))
    x = np.array([1, 2.5, 9, 30])
    covers(law, x, gamma_sf(0.7 * n + 4, x[:, None] - 2) @ masses, 1e-9)
    assert law.moment(2) == pytest.approx(9.5**2 + 4 + 5 * 1.19)
    dice = rk.Sum([rk.Discrete(values=range(1, 7), weights=[1 / 6] * 6)] * 3)
    assert dice.sf(10) == pytest.approx(np.mean([sum(each) > 10 for each in itertools.product(range(1, 7), repeat=3)]))
    assert dice.quantile(1) == 18


def test_a_tail_that_ends_at_a_cliff():
    law, x = rk.Sum([rk.Uniform(low=100, high=101)] * 3), np.array([302.2, 302.9, 303.5, 1e3])
    covers(law, x, np.maximum(303 - x, 0) ** 3 / 6, 1e-5)


def test_totals_of_totals():
    """Events of two claims each."""
    law = rk.Compound(rk.Compound(GAMMA, counts=rk.Degenerate(value=2)), counts=rk.Poisson(mean=4))
    x, (n, masses) = np.array([0.1, 5, 20]), weights(stats.poisson(4))
    covers(law, x, gamma_sf(1.4 * n, x[:, None]) @ masses, 1e-10)


def geometric_total():
    """It is 0 with the probability 1 / 4, and else exponential with a mean of 4."""
    return rk.Compound(rk.Exponential(rate=1), counts=rk.NegativeBinomial(size=1, mean=3))


def test_a_total_as_the_claims_of_an_event():
    model, u = rk.Classical(geometric_total(), rate=1, loading=0.25), np.array([0, 5, 100])
    holds(rk.ruin_probability(model, u), 0.8 * np.exp(-u / 20), 1e-7)
    assert (geometric_total().mgf_abscissa, rk.adjustment_coefficient(model)) == pytest.approx((0.25, 0.05))


@attrs.frozen
class Computed(rk.Law):
    def sf(self, x):
        return np.exp(-np.asarray(x)) * (1 - 1e-6 * -np.expm1(-np.asarray(x)))

    def sf_error(self, x):
        return 1e-6 * np.exp(-np.asarray(x))


@pytest.mark.parametrize(
    "wrap",
    [
        lambda law: law,
        lambda law: rk.Limited(law, limit=80),
        lambda law: rk.Scaled(rk.Mixture([law], weights=[1]), factor=1),
        lambda law: rk.Deductible(law, deductible=0.5),
        lambda law: rk.Spliced(law, law, threshold=1),
        lambda law: rk.Compound(law, counts=rk.Binomial(size=1, prob=1)),
    ],
)
def test_the_error_of_a_computed_law_reaches_the_result(wrap):
    model = rk.Classical(wrap(Computed()), rate=1, premium=1.25)
    holds(rk.ruin_probability(model, 3, rtol=1e-3), 0.8 * math.exp(-0.6), 1e-3)
    holds(rk.ruin_probability(model, 3, 1e6, rtol=1e-3), 0.8 * math.exp(-0.6), 1e-3)


def test_the_error_of_computed_claims_reaches_their_total():
    law, (n, masses) = rk.Compound(Computed(), counts=rk.Poisson(mean=30)), weights(stats.poisson(30))
    covers(law, np.array([30.0]), gamma_sf(n, 30.0) @ masses, 1e-4)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(logarithmic(0.2, 30), logarithmic(0.1, 2000), logarithmic(1e-6, 1e9), st.floats(0.001, 0.9999))
def test_the_error_holds_in_any_unit(shape, mean, unit, p):
    law = rk.Compound(rk.Gamma(shape=shape, rate=1 / unit), counts=rk.Poisson(mean=mean))
    x, (n, masses) = law.quantile([p]), weights(stats.poisson(mean))
    assert abs(law.sf(x) - gamma_sf(shape * n, x / unit) @ masses / masses.sum()) <= law.sf_error(x) + 1e-12


@pytest.mark.parametrize(
    "law",
    [
        rk.Compound(rk.Pareto(shape=3.5, scale=2), counts=rk.NegativeBinomial(size=3, mean=20)),
        rk.Compound(rk.Discrete(values=[1, 2.5], weights=[0.5, 0.5]), counts=rk.Binomial(size=6, prob=0.4)),
        rk.Compound(GAMMA, counts=rk.Poisson(mean=5000)),
        rk.Limited(geometric_total(), limit=6),
    ],
    ids=["heavy", "atoms", "many", "limited"],
)
def test_totals_pass_the_kit(law):
    check_law(law)
    assert rk.parse(repr(law)) == pickle.loads(pickle.dumps(law)) == law


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("Compound(Exponential(rate=1), counts=Exponential(rate=1))", "counts must be a law on the whole numbers"),
        ("Compound(Exponential(rate=1), counts=Degenerate(value=2.5))", "counts must be a law on the whole numbers"),
        ("Compound(Exponential(rate=1), counts=3)", r"such as Poisson\(mean=3\)"),
        ("Binomial(size=2.5, prob=0.5)", "size must be a whole number"),
        ("Poisson(mean=0)", "mean must be a positive"),
        ("Sum([])", "laws must be a non-empty list"),
    ],
)
def test_bad_input(text, problem):
    with pytest.raises(rk.InputError, match=problem):
        rk.parse(text)
