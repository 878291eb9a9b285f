"""Value at risk and tail value at risk, against closed forms, enumeration and mpmath."""

import math
from fractions import Fraction
from itertools import accumulate

import attrs
import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ruinkit as rk

MEASURES = (rk.value_at_risk, rk.tail_value_at_risk)
LEVELS = [1e-9, 0.001, 0.37, 0.5, 0.9, 0.995, 1 - 1e-10, 1 - 2**-53]
STEPS = rk.Discrete(values=[1, 2, 1e6], weights=[0.1, 0.2, 0.7])
quietly = pytest.mark.filterwarnings("ignore::ruinkit.AccuracyWarning")


def assert_holds(result, true, rtol=math.inf):
    assert np.all(np.abs(result.value - np.array(true, float)) <= result.error)
    assert rtol == math.inf or np.all(result.error <= rtol * np.array(true))


def upper_gamma(shape, x):
    return mp.gammainc(shape, x, mp.inf, regularized=True)


def gamma(shape):
    a = mp.mpf(shape)
    return (
        rk.Gamma(shape=shape, rate=1),
        lambda x: upper_gamma(a, x),
        lambda x: a * upper_gamma(a + 1, x) - x * upper_gamma(a, x),
    )


SMOOTH = {
    "gamma": gamma(0.75),
    "narrow gamma": gamma(130),
    "lognormal": (
        rk.Lognormal(meanlog=12, sdlog=2),
        lambda x: mp.ncdf((12 - mp.log(x)) / 2),
        lambda x: mp.exp(14) * mp.ncdf((16 - mp.log(x)) / 2) - x * mp.ncdf((12 - mp.log(x)) / 2),
    ),
    "pareto": (rk.Pareto(shape=1.25, scale=1), lambda x: (1 + x) ** -1.25, lambda x: 4 * (1 + x) ** -0.25),
    "far deductible": (rk.Deductible(rk.Exponential(rate=1), deductible=100), *[lambda x: mp.exp(-x)] * 2),
}


@pytest.mark.parametrize(("law", "sf", "stop_loss"), SMOOTH.values(), ids=SMOOTH)
def test_smooth_laws(law, sf, stop_loss):
    for p in LEVELS:
        at_risk, tail = (measure(law, p) for measure in MEASURES)
        with mp.workdps(40):
            q, start = 1 - mp.mpf(p), mp.log(at_risk.value)
            x = mp.exp(mp.findroot(lambda y, q=q: mp.log(sf(mp.exp(y)) / q), (start, start + 1e-9)))
            assert_holds(at_risk, float(x), 1e-11 if p > 0.1 else 1e-3)
            assert_holds(tail, float(x + stop_loss(x) / q), 1e-11)


@given(st.lists(st.tuples(st.integers(0, 10**6), st.integers(1, 9)), min_size=1, max_size=8), st.data())
def test_atoms_by_enumeration(pairs, data):
    """Half of these levels are exactly on a step."""
    values, counts = zip(*sorted(pairs), strict=True)
    p = Fraction(data.draw(st.integers(1, 2 * sum(counts) - 1)), 2 * sum(counts))
    tops = [Fraction(each, sum(counts)) for each in accumulate(counts)]
    at_risk = next(value for value, top in zip(values, tops, strict=True) if top >= p)
    tail = sum(
        value * max(top - max(bottom, p), 0) for value, bottom, top in zip(values, [0, *tops], tops, strict=False)
    ) / (1 - p)
    for law in (
        rk.Discrete(values=values, weights=np.divide(counts, sum(counts))),
        rk.Empirical(np.repeat(values, counts)),
    ):
        found = rk.value_at_risk(law, float(p))
        assert (found.value, found.error <= 1e-12 * at_risk) == (at_risk, True)
        assert_holds(rk.tail_value_at_risk(law, float(p)), float(tail), 1e-12)


@pytest.mark.parametrize(
    ("law", "p", "true"),
    [
        (STEPS, [0.1, 1 - 0.9, 0.3, 0.1 + 0.2, 1 - 0.7, 0.3 + 1e-12], [1, 1, 2, 2, 2, 1e6]),
        (rk.Mixture([rk.Uniform(low=0, high=1), rk.Uniform(low=2, high=3)], weights=[0.3, 0.7]), 0.1 + 0.2, 1),
        (rk.Empirical(np.arange(1, 1001)), [0.001, 0.995, 0.999], [1, 995, 999]),
        (rk.Discrete(values=[1, 2], weights=[1 - 1e-11, 1e-11]), [1 - 1e-11, 1 - 0.9e-11], [1, 2]),
        (rk.Discrete(values=[1, 2], weights=[1 - 5e-16, 5e-16]), 1 - 2**-53, 2),
        (rk.Limited(rk.Exponential(rate=1), limit=2), [0.5, 0.9, 1 - 2**-53], [math.log(2), 2, 2]),
        (rk.Deductible(rk.Exponential(rate=1), deductible=1, per_loss=True), [0.5, 0.9], [0, math.log(10) - 1]),
    ],
)
def test_steps_and_flat_parts(law, p, true):
    assert_holds(rk.value_at_risk(law, p), true, 1e-12)


def test_a_tail_that_fades_into_rounding_is_no_step():
    """The distribution function is below one half up to 1,000, though not in floating point."""
    one = rk.Exponential(rate=1)
    law = rk.Mixture([one, rk.Shifted(one, shift=1000)], weights=[0.5, 0.5])
    with pytest.warns(rk.AccuracyWarning, match="at p = 0.5"):
        assert_holds(rk.value_at_risk(law, 0.5), 1000)
    assert_holds(rk.tail_value_at_risk(law, 0.5), 1001, 1e-10)


@pytest.mark.parametrize(
    ("claims", "counts", "p", "at_risk", "tail"),
    [
        ("Gamma(shape=0.7, rate=1)", "Poisson(mean=2)", 0.995, 7.67274845449356, 8.98301930623651),
        ("Gamma(shape=0.7, rate=1)", "Poisson(mean=100000)", 0.995, 70891.1022756451, 71000.9684421846),
        ("Gamma(shape=0.7, rate=1)", "NegativeBinomial(size=10, mean=5000)", 0.995, 7007.94164154667, 7584.51591866432),
        ("Gamma(shape=0.7, rate=1)", "Binomial(size=40, prob=0.1)", 0.995, 10.5873692903149, 12.0571787242115),
        (
            "Limited(Lognormal(meanlog=0, sdlog=1.5), limit=50)",
            "Poisson(mean=200)",
            0.995,
            844.8025162787,
            882.978176531434,
        ),
        ("Pareto(shape=2.5, scale=1.5)", "Poisson(mean=5)", 0.9999, 117.58861122581, 193.265364930105),
    ],
)
def test_smooth_totals_have_eight_digits(claims, counts, p, at_risk, tail):
    total = rk.parse(f"Compound({claims}, counts={counts})")
    assert_holds(rk.value_at_risk(total, p), at_risk, 1e-8)
    assert_holds(rk.tail_value_at_risk(total, p), tail, 1e-8)


def test_a_total_on_its_steps():
    """Two fair tosses for a claim of 1 or 3: the total is 0, 1, 2, 3, 4 or 6, in sixteenths 4, 4, 1, 4, 2 and 1."""
    total = rk.Compound(rk.Empirical([1, 3]), counts=rk.Binomial(size=2, prob=0.5))
    assert_holds(rk.value_at_risk(total, [0.2, 0.49, 0.51, 0.995]), [0, 1, 2, 6], 1e-12)
    assert_holds(rk.value_at_risk(total, [0.25, 0.5, 15 / 16]), [0, 1, 4], 1e-12)
    assert_holds(rk.tail_value_at_risk(total, [0.25, 0.5, 15 / 16]), [8 / 3, 3.5, 6], 1e-12)


@attrs.frozen
class Computed(rk.Law):
    """A unit exponential law, whose functions are off by nearly all that it declares."""

    in_sf: float = 0.0
    in_stop_loss: float = 0.0
    in_quantile: float = 0.0
    mean = 1.0

    def sf(self, x):
        assert np.max(x, initial=0) < 1e4, "far-off amounts are dear"
        return np.clip(np.exp(-np.asarray(x)) + self.in_sf, 0, 1)

    def sf_error(self, x):
        return np.full(np.shape(x), 1.01 * abs(self.in_sf))

    def quantile(self, p):
        return -np.log(np.maximum(1 - p - self.in_sf, 1e-3 * (1 - p))) + self.in_quantile

    def stop_loss(self, x):
        return np.exp(-x) + self.in_stop_loss

    def stop_loss_error(self, x):
        return np.full(np.shape(x), 1.01 * abs(self.in_stop_loss))

    @property
    def sf_tail(self):
        raise AssertionError("the table of the whole tail is dear")


@quietly
@pytest.mark.parametrize(
    ("law", "rtol"),
    [
        *((Computed(in_sf=sign * 1e-10), 1e-7) for sign in (-1, 1)),
        *((Computed(in_sf=sign * 1e-3), 0.3) for sign in (-1, 1)),
        (Computed(in_sf=0.01), math.inf),
        (Computed(in_stop_loss=1e-9), 1e-7),
        *((Computed(in_sf=1e-15, in_quantile=sign * 1e-3), 1e-11) for sign in (-1, 1)),
    ],
)
def test_a_laws_own_errors_reach_the_result(law, rtol):
    p = np.array([0.5, 0.995])
    assert_holds(rk.value_at_risk(law, p), -np.log1p(-p), rtol)
    assert_holds(rk.tail_value_at_risk(law, p), 1 - np.log1p(-p), rtol)


@quietly
def test_a_tail_that_is_taken_from_one_has_few_digits_and_says_so():
    class OneLess(rk.Law):
        def sf(self, x):
            return 1 - (1 - (1 + np.asarray(x)) ** -3.0)

    p = 1 - np.array([1e-3, 1e-10, 1e-13])
    assert_holds(rk.value_at_risk(OneLess(), p), (1 - p) ** (-1 / 3) - 1, 0.01)


def test_a_small_payment_has_the_rounding_of_a_large_loss():
    law, p = rk.Deductible(rk.Exponential(rate=1), deductible=1e5), np.array([1e-6, 0.37, 0.9])
    assert_holds(rk.value_at_risk(law, p), -np.log1p(-p), 1e-3)


def test_no_mean():
    law = rk.Pareto(shape=0.5, scale=1)
    assert_holds(rk.value_at_risk(law, 0.75), 15, 1e-12)
    assert rk.tail_value_at_risk(law, [0.1, 0.995]).value.tolist() == [math.inf] * 2
    with pytest.raises(rk.NotApplicableError, match="beyond floating point"):
        rk.value_at_risk(rk.Pareto(shape=0.001, scale=1), 0.995)


@pytest.mark.parametrize("measure", MEASURES)
def test_manners(measure):
    assert measure(STEPS, [[0.2], [0.9]]).value.shape == (2, 1)
    assert measure(STEPS, []).value.shape == (0,)
    for p in (0, 1, -0.1, 99.5, math.nan, [0.5, math.inf]):
        with pytest.raises(rk.InputError, match="p must be"):
            measure(STEPS, p)
    with pytest.raises(rk.InputError, match=r"takes a law, not a model.*Compound\(claims"):
        measure(rk.Classical(STEPS, rate=1, loading=0.1), 0.9)
    with pytest.raises(rk.InputError, match="law must be a law"):
        measure([1, 2, 3], 0.9)
    with pytest.warns(rk.AccuracyWarning, match="rtol=1e-17"):
        measure(rk.Exponential(rate=1), 0.9, rtol=1e-17)


@pytest.mark.parametrize(
    ("method", "quantile"),
    [
        ("normal", lambda z: 14 + 2 * z),
        ("normal_power", lambda z: 14 + 2 * (z + (z**2 - 1) / 6)),
    ],
)
def test_normal_approximations(method, quantile):
    """The mean is 14, the standard deviation 2 and the skewness 1."""
    law, z = rk.Shifted(rk.Gamma(shape=4, rate=1), shift=10), mp.sqrt(2) * mp.erfinv(0.99)
    tail = mp.quad(lambda t: quantile(t) * mp.npdf(t), [z, mp.inf]) / 0.005
    found = [measure(law, 0.995, method=method) for measure in MEASURES]
    assert [each.value for each in found] == pytest.approx([float(quantile(z)), float(tail)], rel=1e-9)
    assert [each.error for each in found] == [None, None]


def test_the_translated_gamma_is_exact_for_its_own_family():
    law = rk.Shifted(rk.Exponential(rate=0.5), shift=10)
    found = [measure(law, 0.99, method="translated_gamma").value for measure in MEASURES]
    assert found == pytest.approx([10 + 2 * math.log(100), 12 + 2 * math.log(100)], rel=1e-9)


@pytest.mark.parametrize(
    ("method", "law", "reason"),
    [
        ("normal", rk.Pareto(shape=2, scale=1), "no moment of order 2"),
        ("normal", rk.Degenerate(value=0.3), "varies too little"),
        ("normal_power", rk.Pareto(shape=3, scale=1), "no moment of order 3"),
        ("normal_power", rk.Discrete(values=[0, 1], weights=[0.01, 0.99]), "falls as p rises"),
        ("translated_gamma", rk.Uniform(low=1, high=2), "positive skewness"),
        ("collocation", STEPS, "does not cover the value at risk"),
    ],
)
def test_refusals(method, law, reason):
    with pytest.raises(rk.NotApplicableError, match=f"{reason}.*Methods that apply: direct"):
        rk.value_at_risk(law, 0.995, method=method)
