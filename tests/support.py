"""Laws, strategies and assertions that several test modules share."""

import attrs
import numpy as np
import pytest
from hypothesis import strategies as st

import ruinkit as rk

LAWS = [
    "Exponential(rate=2)",
    "Gamma(shape=0.3, rate=0.5)",
    "Gamma(shape=7.5, rate=3)",
    "Erlang(shape=3, rate=2)",
    "ExponentialMixture(weights=[0.25, 0.75], rates=[0.4, 2])",
    "ExponentialMixture(weights=[2, -1], rates=[1, 2])",
    "PhaseType(initial=[0.6, 0.3, 0], generator=[[-2, 2, 0], [0, -3, 2.5], [1, 0, -1.5]])",
    "Pareto(shape=3.5, scale=2)",
    "SingleParameterPareto(shape=3.2, minimum=0.5)",
    "Lognormal(meanlog=-0.3, sdlog=0.9)",
    "Weibull(shape=0.6, scale=1)",
    "Weibull(shape=2, scale=1.5)",
    "InverseGaussian(mean=1.5, shape=2)",
    "Burr(shape1=2, shape2=1.8, scale=1.2)",
    "Uniform(low=0.5, high=2)",
    "Degenerate(value=1.25)",
    "Discrete(values=[0, 1, 2.5], weights=[0.2, 0.5, 0.3])",
    "Empirical([0.4, 1.1, 1.1, 3])",
    "Limited(Pareto(shape=1.5, scale=1), limit=4)",
    "Scaled(Gamma(shape=2, rate=1), factor=0.3)",
    "Mixture([Exponential(rate=1), Degenerate(value=2)], weights=[0.7, 0.3])",
]


@attrs.frozen
class Bare(rk.Law):
    """A law that shows only the survival function and the breaks of another."""

    law: rk.Law

    def sf(self, x):
        return self.law.sf(x)

    @property
    def atoms(self):
        return self.law.atoms

    @property
    def kinks(self):
        return self.law.kinks


def holds(result, truth, rtol, doubt=0.0):
    """The reported error covers the true one, and is within `rtol`. `doubt` is the truth's own error."""
    truth = np.asarray(truth, float)
    miss = np.abs(result.value - truth) - doubt - 4e-16 * np.abs(truth)
    assert (miss <= result.error).all(), f"off by {np.abs(result.value - truth)}, but reports {result.error}"
    assert (result.error <= rtol * np.abs(truth) + 1e-250).all(), f"reports {result.error} for {truth}"


def agree(one, other):
    """Two results differ by no more than their errors."""
    gap = np.abs(one.value - other.value)
    assert (gap <= one.error + other.error).all(), f"{one.method} and {other.method} differ by {gap}"


def logarithmic(low, high):
    return st.floats(np.log(low), np.log(high)).map(lambda each: float(np.exp(each)))


smooth_laws = st.one_of(
    st.builds(rk.Gamma, shape=logarithmic(0.2, 20), rate=logarithmic(0.1, 10)),
    st.builds(rk.Pareto, shape=logarithmic(1.2, 8), scale=logarithmic(0.1, 10)),
    st.builds(rk.Lognormal, meanlog=st.floats(-2, 2), sdlog=logarithmic(0.3, 2)),
    st.builds(rk.Weibull, shape=logarithmic(0.4, 3), scale=logarithmic(0.1, 10)),
)
phase_type_laws = st.one_of(
    st.builds(rk.Erlang, shape=st.integers(1, 8), rate=logarithmic(0.1, 10)),
    st.builds(rk.ExponentialMixture, weights=st.just([0.2, 0.3, 0.5]), rates=st.tuples(*[logarithmic(0.05, 20)] * 3)),
)


@st.composite
def models(draw, laws):
    claims, loading, rate = draw(laws), draw(logarithmic(0.01, 2)), draw(logarithmic(0.1, 100))
    process = draw(st.sampled_from([rk.Classical, rk.ErlangRenewal, rk.Perturbed]))
    own = {
        rk.Classical: {},
        rk.ErlangRenewal: {"shape": draw(st.integers(2, 5))},
        rk.Perturbed: {"sigma": draw(logarithmic(0.05, 3)) * claims.mean * rate**0.5},
    }
    return process(claims, rate=rate, loading=loading, **own[process])


def on_each_process(claims, loading=0.2):
    """The classical, Erlang(3) and perturbed processes with these claims, as parameters of a test."""
    found = [
        rk.Classical(claims, rate=2, loading=loading),
        rk.ErlangRenewal(claims, shape=3, rate=2, loading=loading),
        rk.Perturbed(claims, rate=2, sigma=0.7, loading=loading),
    ]
    return [pytest.param(model, id=f"{type(model).__name__}-{type(claims).__name__}") for model in found]


def brackets(bounds, truth):
    """The bounds admit the result `truth`, to within its error."""
    assert (bounds.lower <= truth.value + truth.error).all(), f"{bounds.lower} is above {truth.value}"
    assert (bounds.upper >= truth.value - truth.error).all(), f"{bounds.upper} is below {truth.value}"
