import math
import pickle

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import ruinkit as rk
from support import Bare, logarithmic, models, phase_type_laws, smooth_laws

EXP = rk.Exponential(rate=1)
GAMMA = rk.Gamma(shape=2.5, rate=2)
MODELS = [
    rk.Classical(GAMMA, rate=2, loading=0.3),
    rk.ErlangRenewal(GAMMA, shape=4, rate=2, premium=0.9),
    rk.Perturbed(GAMMA, rate=2, sigma=1.5, loading=0.3),
]


def test_premium_and_loading_give_each_other():
    assert rk.Classical(GAMMA, rate=2, loading=0.2).premium == pytest.approx(3)
    assert rk.ErlangRenewal(GAMMA, shape=2, rate=4, premium=3).loading == pytest.approx(0.2)
    assert attrs.evolve(MODELS[0], loading=1).premium == pytest.approx(5)


@pytest.mark.parametrize("model", MODELS)
def test_is_a_value(model):
    model.ladder()
    assert rk.parse(repr(model)) == model == pickle.loads(pickle.dumps(model))
    assert hash(rk.parse(repr(model))) == hash(model)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Classical(X, rate=1)", "exactly one of premium and loading, not neither"),
        ("Classical(X, rate=1, premium=2, loading=1)", "not both"),
        ("Classical(X, rate=0, premium=2)", "rate must be a positive"),
        ("Classical(X, rate=1, premium=-2)", "premium must be a positive"),
        ("Classical(X, rate=1, loading=-1)", "loading must be a finite number above -1"),
        ("Classical([1, 2], rate=1, loading=1)", "Wrap amounts in Empirical"),
        ("Classical(Empirical([0]), rate=1, premium=1)", "positive mean"),
        ("Classical(Pareto(shape=1, scale=1), rate=1, loading=1)", "mean claim is infinite"),
        ("ErlangRenewal(X, shape=1e6, rate=1, loading=1)", "shape must be a whole number from 1 to 200"),
        ("Perturbed(X, sigma=-1, rate=1, loading=1)", "sigma must be a non-negative"),
    ],
)
def test_bad_parameters_are_named(text, message):
    with pytest.raises(rk.InputError, match=message):
        rk.parse(text, X=EXP)


def test_a_subclass_with_checks_of_its_own_is_still_priced():
    @attrs.frozen
    class Own(rk.Process):
        claim_rate = 1.0

        def __attrs_post_init__(self):
            pass

    with pytest.raises(rk.InputError, match="exactly one of premium and loading"):
        Own(EXP)


@given(smooth_laws, st.integers(1, 12), st.sampled_from([0, 1e-3, 2]), st.sampled_from([-0.3, 0.01, 1]))
def test_erlang_roots_solve_lundbergs_equation(claims, n, delta, loading):
    model = rk.ErlangRenewal(claims, shape=n, rate=3, loading=loading)
    roots = rk.lundberg_roots(model, delta)
    assert len(np.unique(roots.round(9))) == n
    assert (roots[0] == 0) == (delta == 0 and loading > 0)
    assert ((3 + delta - model.premium * roots) / 3) ** n == pytest.approx(claims.laplace(roots), rel=1e-9)


def test_classical_root_is_that_of_a_quadratic():
    (root,) = rk.lundberg_roots(rk.Classical(EXP, rate=1, premium=2), delta=0.5)
    assert root == pytest.approx(np.roots([2, 0.5, -0.5]).max(), rel=1e-14)


class TestAdjustmentCoefficient:
    @given(logarithmic(1e-3, 100), logarithmic(1e-9, 1e6))
    def test_exponential(self, loading, rate):
        model = rk.Classical(rk.Exponential(rate=rate), rate=3, loading=loading)
        assert rk.adjustment_coefficient(model) == pytest.approx(rate * loading / (1 + loading), rel=1e-11)

    @pytest.mark.parametrize("model", [*MODELS, rk.Classical(rk.Weibull(shape=2, scale=1), rate=1, loading=0.5)])
    def test_is_the_rate_of_decay(self, model):
        near, far = rk.ruin_probability(model, [150, 160]).value
        assert rk.adjustment_coefficient(model) == pytest.approx(math.log(near / far) / 10, rel=1e-10)

    def test_an_adjustment_coefficient_asked_of_lognormal_claims(self):
        with pytest.raises(rk.NotApplicableError, match="Lognormal claims are heavy-tailed"):
            rk.adjustment_coefficient(rk.Classical(rk.Lognormal(meanlog=0, sdlog=0.1), rate=1, loading=0.1))

    @pytest.mark.parametrize(
        ("claims", "loading", "message"),
        [
            (Bare(EXP), 0.1, "does not declare"),
            (EXP, 0, "not positive"),
            (rk.InverseGaussian(mean=1, shape=0.2), 3, "ends before"),
        ],
    )
    def test_other_reasons_for_none(self, claims, loading, message):
        with pytest.raises(rk.NotApplicableError, match=message):
            rk.adjustment_coefficient(rk.Classical(claims, rate=1, loading=loading))


class TestMaximalLoss:
    @staticmethod
    def integral(model, weight):
        u = np.linspace(0, 20, 4097) ** 2
        return integrate.simpson(weight(u) * rk.ruin_probability(model, u).value * 2 * np.sqrt(u), x=np.sqrt(u))

    @pytest.mark.parametrize("model", MODELS)
    @pytest.mark.parametrize("order", [1, 2, 3])
    def test_moments_are_integrals_of_psi(self, model, order):
        expected = self.integral(model, lambda u: order * u ** (order - 1))
        assert rk.max_loss_moment(model, order) == pytest.approx(expected, rel=1e-8)

    @pytest.mark.parametrize("model", MODELS)
    def test_mgf_is_an_integral_of_psi(self, model):
        limit = rk.adjustment_coefficient(model)
        for r in (limit / 3, -1.0, -rk.lundberg_roots(model)[-1].real):
            assert rk.max_loss_mgf(model, r) == pytest.approx(
                1 + r * self.integral(model, lambda u, r=r: np.exp(r * u)), rel=1e-7
            )
        assert rk.max_loss_mgf(model, [0, 1.001 * limit, 50]).tolist() == [1, math.inf, math.inf]

    def test_divergence(self):
        model = rk.Classical(rk.Pareto(shape=2.5, scale=1.5), rate=1, loading=0.1)
        assert [rk.max_loss_moment(model, order) for order in range(3)] == pytest.approx([1, 30, math.inf])
        assert rk.max_loss_mgf(model, 1e-9) == rk.max_loss_moment(attrs.evolve(model, loading=0), 1) == math.inf
        with pytest.raises(rk.InputError, match="order must be a whole number"):
            rk.max_loss_moment(model, 1.5)


class TestSurplusMoments:
    def test_perturbed(self):
        model, (p1, p2, p3, p4) = MODELS[2], (GAMMA.moment(k) for k in range(1, 5))
        mean, variance = 7 + 3 * (model.premium - 2 * p1), 3 * (2 * p2 + 2.25)
        central = [rk.surplus_moment(model, 7, 3, k, central=True) for k in range(1, 5)]
        assert central == pytest.approx([0, variance, -6 * p3, 6 * p4 + 3 * variance**2])
        assert rk.surplus_moment(model, 7, [0, 3], 2) == pytest.approx([49, variance + mean**2])

    @pytest.mark.parametrize("order", [1, 2, 3])
    def test_erlang_waits_by_conditioning_on_the_count(self, order):
        model, count = MODELS[1], np.arange(1, 40)
        chance = stats.gamma.cdf(9, 4 * count, scale=0.5) - stats.gamma.cdf(9, 4 * count + 4, scale=0.5)
        terms = [stats.gamma(2.5 * n, scale=0.5, loc=-13.1).moment(order) * (-1) ** order for n in count]
        expected = chance @ terms + (1 - chance.sum()) * 13.1**order
        assert rk.surplus_moment(model, 5, 9, order) == pytest.approx(expected, rel=1e-10)

    def test_a_missing_moment(self):
        model = rk.Classical(rk.Pareto(shape=2.5, scale=1), rate=1, loading=0.1)
        assert rk.surplus_moment(model, 2, [0, 1], 3).tolist() == [8, -math.inf]


@given(models(phase_type_laws))
def test_the_ladder_transform_has_the_ladders_mass(model):
    ladder = model.ladder()
    assert ladder.transform(0.0) == pytest.approx(1 - ladder.defect, rel=1e-11)
    assert ladder.moments(0)[0] == pytest.approx(1 - ladder.defect, rel=1e-11)


def test_a_fit_in_place_of_its_law():
    fits = rk.fit([1, 2, 4], "Exponential")
    with pytest.raises(
        rk.InputError, match=r"^Classical: claims must be a law, not a fit\. Take its `\.paid`.*`\.law`"
    ):
        rk.Classical(fits.best, rate=1, loading=0.1)
    with pytest.raises(rk.InputError, match=r"not a ranking of fits\. Take its `\.best\.paid`"):
        rk.Classical(fits, rate=1, loading=0.1)
