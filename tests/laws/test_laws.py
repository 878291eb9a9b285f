import math
import pickle

import attrs
import numpy as np
import pytest
from scipy import integrate, linalg, stats

import ruinkit as rk
from ruinkit.testing import check_law
from support import LAWS, Bare

X = np.array([0, 0.03, 0.45, 0.9, 1.7, 3.3, 12])


@pytest.fixture(params=LAWS)
def law(request):
    return rk.parse(request.param)


@pytest.mark.parametrize(
    ("text", "peer"),
    [
        ("Exponential(rate=2)", stats.expon(scale=0.5)),
        ("Gamma(shape=0.3, rate=0.5)", stats.gamma(0.3, scale=2)),
        ("Erlang(shape=3, rate=2)", stats.gamma(3, scale=0.5)),
        ("PhaseType(initial=[1, 0], generator=[[-2, 2], [0, -2]])", stats.gamma(2, scale=0.5)),
        ("Pareto(shape=3.5, scale=2)", stats.lomax(3.5, scale=2)),
        ("SingleParameterPareto(shape=3, minimum=0.5)", stats.pareto(3, scale=0.5)),
        ("Lognormal(meanlog=-0.3, sdlog=0.9)", stats.lognorm(0.9, scale=math.exp(-0.3))),
        ("Weibull(shape=0.6, scale=3)", stats.weibull_min(0.6, scale=3)),
        ("InverseGaussian(mean=1.5, shape=2)", stats.invgauss(0.75, scale=2)),
        ("Burr(shape1=2, shape2=1.8, scale=1.2)", stats.burr12(1.8, 2, scale=1.2)),
        ("Uniform(low=0.5, high=2)", stats.uniform(0.5, 1.5)),
    ],
)
def test_parametrisation_matches_scipy(text, peer):
    law, p = rk.parse(text), [0.001, 0.4, 0.999]
    for name in ("sf", "cdf", "pdf"):
        assert getattr(law, name)(X[1:]) == pytest.approx(getattr(peer, name)(X[1:]), rel=1e-11)
    assert law.quantile(p) == pytest.approx(peer.ppf(p), rel=1e-10)
    assert [law.mean, law.moment(2)] == pytest.approx([peer.mean(), peer.moment(2)], rel=1e-12)


def test_closed_forms_agree_with_the_fallbacks(law):
    bare, s = Bare(law), np.array([0.01, 0.7, 30])
    for name in ("cdf", "limited_mean", "stop_loss"):
        assert getattr(bare, name)(X) == pytest.approx(getattr(law, name)(X), rel=1e-10, abs=1e-15)
    assert bare.pdf(X[1:]) == pytest.approx(law.pdf(X[1:]), rel=1e-7, abs=1e-10)
    assert bare.quantile([0.01, 0.45, 0.99]) == pytest.approx(law.quantile([0.01, 0.45, 0.99]), rel=1e-9)
    for order in (0.5, 1, 2, 3):
        assert bare.moment(order) == pytest.approx(law.moment(order), rel=1e-11)
    assert bare.laplace(s + 2j) == pytest.approx(law.laplace(s + 2j), abs=1e-13)
    assert np.array(bare.cf_parts(s)) == pytest.approx(np.array(law.cf_parts(s)), abs=1e-12)


def test_transform_matches_quadrature(law):
    edges = [0, *law.breaks, 80]
    parts = [integrate.quad(lambda x: math.exp(-0.7 * x) * law.sf(x), *edges[i : i + 2]) for i in range(len(edges) - 1)]
    assert law.laplace(0.7) == pytest.approx(1 - 0.7 * sum(part[0] for part in parts), abs=1e-8)


def test_edges_and_shapes(law):
    ends = [-1, math.inf]
    assert (law.sf(ends).tolist(), law.cdf(ends).tolist(), law.pdf(ends).tolist()) == ([1, 0], [0, 1], [0, 0])
    assert law.stop_loss(ends).tolist() == [law.mean + 1, 0]
    assert law.limited_mean(ends).tolist() == [-1, law.mean]
    for function in (law.sf, law.cdf, law.pdf, law.quantile, law.stop_loss, law.limited_mean, law.laplace):
        assert isinstance(function(0.5), float)
        assert function(np.full((2, 3), 0.5)).shape == (2, 3)
        assert function([]).shape == (0,)
        with pytest.raises(rk.InputError, match="NaN"):
            function(math.nan)


def test_is_a_value(law):
    assert rk.parse(repr(law)) == law == pickle.loads(pickle.dumps(law))
    assert hash(rk.parse(repr(law))) == hash(law)
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        setattr(law, attrs.fields(type(law))[0].name, 1)


def test_samples_follow_the_law(law):
    draws = law.sample(20_000, 1)
    assert np.abs((draws[:, None] > X).mean(0) - law.sf(X)).max() < 0.015
    assert (law.sample((2, 3), np.random.default_rng(5)) == law.sample((2, 3), 5)).all()


@pytest.mark.parametrize("text", [text for text in LAWS if rk.parse(text).phase_type is not None])
def test_phase_type_form(text):
    law = rk.parse(text)
    initial, generator = law.phase_type
    assert [(initial @ linalg.expm(generator * x)).sum() for x in X] == pytest.approx(law.sf(X), rel=1e-10)


@pytest.mark.parametrize(("shape", "order"), [(2, 2), (2, 2.5), (0.9, 1), (1, 1), (3, 4)])
def test_a_divergent_moment_is_noticed(shape, order):
    law = rk.Pareto(shape=shape, scale=3)
    assert law.moment(order) == Bare(law).moment(order) == math.inf


def test_a_moment_that_barely_converges():
    assert Bare(rk.Pareto(shape=1.01, scale=1)).mean == pytest.approx(100, rel=1e-10)


def test_moment_generating_function():
    assert rk.Gamma(shape=2, rate=3).mgf([1, 3, 4]).tolist() == pytest.approx([2.25, math.inf, math.inf])
    assert Bare(rk.Gamma(shape=2, rate=3)).mgf([1, 4]).tolist() == pytest.approx([2.25, math.inf], rel=1e-11)
    assert rk.Lognormal(meanlog=0, sdlog=0.2).mgf(1e-6) == Bare(rk.Pareto(shape=9, scale=1)).mgf(1e-6) == math.inf


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Exponential(rate=-1)", "rate must be a positive, finite number, not -1.0"),
        ("Exponential(rate='1')", "rate must be"),
        ("Pareto(shape=inf - inf, scale=1)", "shape must be .* not nan"),
        ("Erlang(shape=2.5, rate=1)", "shape must be a whole number"),
        ("Uniform(low=2, high=1)", "high must be above low"),
        ("ExponentialMixture(weights=[-1, 2], rates=[1, 2])", "density is never negative"),
        ("ExponentialMixture(weights=[3, -2], rates=[1, 2])", "density is never negative"),
        ("ExponentialMixture(weights=[1], rates=[1, 2])", "one for each of the 2 rates"),
        ("PhaseType(initial=[1, 0], generator=[[-1, 1], [1, -1]])", "leads to an exit"),
        ("PhaseType(initial=[1, 0], generator=[[-1, 2], [0, -1]])", "sum to at most 0"),
        ("PhaseType(initial=[1], generator=[[-1, 0]])", "1 by 1"),
        ("Discrete(values=[-1], weights=[1])", "every entry of values"),
        ("Empirical([])", "non-empty"),
        ("Empirical([1, -2])", r"at least 0, not -2.0 \(entry 1\)"),
        ("Limited(3, limit=1)", "law must be a law"),
    ],
)
def test_bad_parameters_are_named(text, message):
    with pytest.raises(rk.InputError, match=message):
        rk.parse(text)


@pytest.mark.parametrize(
    "text",
    [
        "ExponentialMixture(weights=[0.5, 0.4], rates=[1, 2])",
        "Discrete(values=[1, 2], weights=[0.5, 0.4])",
        "Mixture([Exponential(rate=1), Exponential(rate=2)], weights=[0.5, 0.4])",
    ],
)
def test_mixture_weights_that_do_not_sum_to_1(text):
    with pytest.raises(rk.InputError, match=r"weights must sum to 1, not 0\.9"):
        rk.parse(text)


def test_work_beyond_a_limit_is_refused():
    law = rk.Exponential(rate=1)
    with pytest.raises(rk.InputError, match="limit is 300"):
        rk.PhaseType(initial=np.eye(301)[0], generator=-np.eye(301))
    with pytest.raises(rk.InputError, match="size must be"):
        law.discretise(0.1, 10**12)
    with pytest.raises(rk.InputError, match="size must be"):
        law.sample(10**12)
    with pytest.raises(rk.InputError, match="rng must be"):
        law.sample(3, rng="seed")


@pytest.mark.parametrize(
    ("sf", "message"),
    [
        (lambda x: 0.5, "vectorised"),
        (lambda x: math.exp(-x), "vectorised"),
        (lambda x: 2 * np.exp(-x), r"within \[0, 1\]"),
        (lambda x: x * np.exp(-x), "increase"),
    ],
)
def test_a_wrong_survival_function_is_refused(sf, message):
    wrong = type("Wrong", (rk.Law,), {"sf": staticmethod(sf)})
    with pytest.raises(rk.InputError, match=message):
        rk.ruin_probability(rk.Classical(wrong(), rate=1, loading=0.1), 5)


class TestFromScipy:
    @pytest.mark.parametrize("peer", [stats.gamma(2.5, scale=0.5), 0.5 * stats.make_distribution(stats.gamma)(a=2.5)])
    def test_continuous(self, peer):
        values = [
            rk.ruin_probability(rk.Classical(law, rate=1, loading=0.1), 20).value
            for law in (rk.from_scipy(peer), rk.Gamma(shape=2.5, rate=2))
        ]
        assert values[0] == pytest.approx(values[1], rel=1e-11)

    def test_conforms(self):
        check_law(rk.from_scipy(stats.lomax(4.5, scale=2)))

    def test_discrete(self):
        law = rk.from_scipy(stats.binom(2, 0.5))
        assert law.sf([0.5, 1, 2]).tolist() == pytest.approx([0.75, 0.25, 0])
        assert law.moment(2) == pytest.approx(1.5, rel=1e-13)

    def test_a_light_tail_must_be_declared(self):
        with pytest.raises(rk.NotApplicableError, match="does not declare"):
            rk.adjustment_coefficient(rk.Classical(rk.from_scipy(stats.expon()), rate=1, premium=2))
        model = rk.Classical(rk.from_scipy(stats.expon(), mgf_abscissa=1), rate=1, premium=2)
        assert rk.adjustment_coefficient(model) == pytest.approx(0.5, rel=1e-11)

    @pytest.mark.parametrize("peer", [stats.norm(), stats.gamma, stats.gamma(-1), 3])
    def test_refusals(self, peer):
        with pytest.raises(rk.InputError, match="from_scipy needs"):
            rk.from_scipy(peer)


@pytest.mark.parametrize("limit", [math.inf, 6])
def test_the_transform_of_many_atoms_is_their_sum(limit):
    amounts = np.random.default_rng(0).lognormal(0, 1.5, 5000)
    law = rk.Empirical(amounts) if limit == math.inf else rk.Limited(rk.Empirical(amounts), limit=limit)
    s = np.outer(np.geomspace(1e-12, 1e3, 31), [1, 1 + 30j, 1j]).ravel()
    exponents = -np.outer(s, np.minimum(amounts, limit))
    assert law.laplace(s) == pytest.approx(np.exp(exponents).mean(1), rel=1e-9, abs=0)
    assert law.sf_transform(s) == pytest.approx(-np.expm1(exponents).mean(1) / s, rel=1e-11, abs=0)
    assert law.mgf(0.01) == pytest.approx(np.exp(0.01 * np.minimum(amounts, limit)).mean(), rel=1e-13)


def test_the_transform_of_observed_claims_with_a_fitted_tail():
    amounts, s = np.random.default_rng(0).uniform(0, 4, 1000), np.array([0.01, 1 + 3j, 40j, -0.2])
    law = rk.Spliced(rk.Empirical(amounts), rk.Exponential(rate=0.5), threshold=4, weight=0.9)
    truth = 0.9 * np.exp(-np.outer(s, amounts)).mean(1) + 0.1 * np.exp(-4 * s) / (1 + 2 * s)
    assert law.sf_transform(s) == pytest.approx((1 - truth) / s, rel=1e-11)
    assert law.sf_transform(-1 + 0j) == math.inf


@pytest.mark.parametrize("ratio", [2, 1.2, 1.01])
def test_draws_of_a_mixture_with_a_negative_weight(ratio):
    """It is the sum of two exponentials."""
    law = rk.ExponentialMixture(weights=[ratio / (ratio - 1), 1 / (1 - ratio)], rates=[1, ratio])
    rng = np.random.default_rng(0)
    sums = rng.exponential(1, 20_000) + rng.exponential(1 / ratio, 20_000)
    assert stats.ks_2samp(law.draw((100, 200), rng).ravel(), sums).pvalue > 0.001


@pytest.mark.parametrize("threshold", [0.05, 1])
def test_draws_of_a_splice(threshold):
    tail = rk.SingleParameterPareto(shape=2, minimum=threshold)
    law = rk.Spliced(rk.Exponential(rate=1), tail, threshold=threshold)
    drawn = law.draw((100, 200), np.random.default_rng(0)).ravel()
    assert stats.kstest(drawn[drawn <= threshold], stats.truncexpon(threshold).cdf).pvalue > 0.001
