"""`log_pdf` and `log_sf` against mpmath, far beyond where the values themselves underflow."""

import mpmath as mp
import numpy as np
import pytest

import ruinkit as rk


def upper(shape, y):
    return mp.gammainc(shape, y, mp.inf, regularized=True)


def inverse_gaussian(mean, shape):
    def sf(x):
        root = mp.sqrt(shape / x)
        return mp.ncdf(-root * (x / mean - 1)) - mp.exp(2 * mp.mpf(shape) / mean) * mp.ncdf(-root * (x / mean + 1))

    return sf


CASES = {
    "Exponential(rate=2)": (lambda x: mp.exp(-2 * x), 1e6),
    "Gamma(shape=2.5, rate=2)": (lambda x: upper(2.5, 2 * x), 400),
    "Gamma(shape=3000, rate=1)": (lambda x: upper(3000, x), 5900),
    "Lognormal(meanlog=1, sdlog=0.1)": (lambda x: mp.ncdf((1 - mp.log(x)) / mp.mpf(0.1)), 1e4),
    "Lognormal(meanlog=-5000, sdlog=50)": (lambda x: mp.ncdf((-5000 - mp.log(x)) / 50), 1e4),
    "Weibull(shape=1.5, scale=2)": (lambda x: mp.exp(-((x / 2) ** 1.5)), 1e4),
    "Weibull(shape=0.01, scale=1e-300)": (lambda x: mp.exp(-((x / mp.mpf(1e-300)) ** 0.01)), 1e12),
    "InverseGaussian(mean=2, shape=3)": (inverse_gaussian(2, 3), 1e5),
    "InverseGaussian(mean=1e-5, shape=1e-12)": (inverse_gaussian(mp.mpf(1e-5), mp.mpf(1e-12)), 1e6),
    "Pareto(shape=200, scale=3)": (lambda x: (3 / (3 + x)) ** 200, 1e9),
    "SingleParameterPareto(shape=200, minimum=0.5)": (lambda x: (2 * x) ** -200, 1e9),
    "Burr(shape1=30, shape2=7, scale=2)": (lambda x: (1 + (x / 2) ** 7) ** -30, 1e9),
    "TransformedBeta(shape1=90, shape2=2, shape3=3.5, scale=2)": (
        lambda x: mp.betainc(90, 3.5, 0, 1 / (1 + (x / 2) ** 2), regularized=True),
        1e4,
    ),
    "InverseGamma(shape=90, scale=2)": (lambda x: mp.gammainc(90, 0, 2 / x, regularized=True), 1e4),
    "Loggamma(shapelog=2, ratelog=90)": (lambda x: upper(2, 90 * mp.log(x)), 1e9),
    "ExtremeValuePareto(shape=0.01, scale=1)": (lambda x: (1 + mp.mpf(0.01) * x) ** (-1 / mp.mpf(0.01)), 1e9),
}


@pytest.mark.parametrize("text", CASES)
def test_far_in_the_tail(text):
    (sf, far), law = CASES[text], rk.parse(text)
    x = np.array([0.6, 1]) * far
    with mp.workdps(60):
        logs = [float(mp.log(sf(mp.mpf(each)))) for each in x]
        slopes = [float(mp.log(-mp.diff(lambda t: mp.log(sf(t)), each, h=each * 1e-15))) for each in map(mp.mpf, x)]
    assert logs[-1] < -745
    assert law.log_sf(x) == pytest.approx(logs, rel=1e-12, abs=1e-11)
    assert law.log_pdf(x) == pytest.approx(np.add(logs, slopes), rel=1e-12, abs=1e-11)
    assert (law.log_sf([-1, np.inf]).tolist(), law.log_pdf(-1)) == ([0, -np.inf], -np.inf)


def test_an_inverse_gaussian_tail_keeps_its_digits_at_a_small_shape():
    with mp.workdps(60):
        truth = [float(inverse_gaussian(mp.mpf(1e-5), mp.mpf(1e-12))(mp.mpf(x))) for x in (1e-9, 1, 1e3)]
    assert rk.InverseGaussian(mean=1e-5, shape=1e-12).sf([1e-9, 1, 1e3]) == pytest.approx(truth, rel=1e-13, abs=0)
