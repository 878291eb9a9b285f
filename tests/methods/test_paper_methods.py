"""The papers' own methods for ultimate ruin, away from the papers' tables."""

from fractions import Fraction

import attrs
import mpmath as mp
import numpy as np
import pytest

import ruinkit as rk
from support import Bare, agree, brackets, holds, on_each_process

ERLANG, PARETO = rk.Erlang(shape=3, rate=2), rk.Pareto(shape=2.5, scale=1.5)
LOGNORMAL, ATOMS = rk.Lognormal(meanlog=-0.3, sdlog=0.9), rk.Discrete(values=[0.7, 2.5], weights=[0.6, 0.4])
EXPONENTIAL, MIXED = rk.Exponential(rate=0.5), rk.ExponentialMixture(weights=[0.25, 0.75], rates=[0.4, 2])
MAY_WARN = pytest.mark.filterwarnings("ignore::ruinkit.AccuracyWarning")
INVERSIONS = [
    pytest.param("fourier", 1e-9, id="filon"),
    # The paper's rule has an absolute tolerance, so small values rightly warn of their relative error.
    pytest.param(rk.Fourier(rule="simpson"), 1e-6, id="simpson", marks=MAY_WARN),
    pytest.param("laplace", 1e-9, id="laplace"),
]


def classical(claims, loading=0.2):
    return rk.Classical(claims, rate=2, loading=loading)


def perturbed(claims, sigma=0.7):
    return rk.Perturbed(claims, rate=2, sigma=sigma, loading=0.2)


def close(model, u, method, atol, **options):
    result = rk.ruin_probability(model, u, method=method, **options)
    agree(result, rk.ruin_probability(model, u, **options))
    assert (result.error <= atol).all()


@pytest.mark.parametrize(("method", "atol"), INVERSIONS)
@pytest.mark.parametrize("model", on_each_process(ERLANG) + on_each_process(PARETO))
def test_inversions_agree_with_the_solvers(model, method, atol):
    close(model, [0, 0.3, 4, 25], method, atol)


@pytest.mark.parametrize(("method", "atol"), INVERSIONS)
@pytest.mark.parametrize("cause", ["claim", "oscillation"])
def test_inversions_split_by_cause(cause, method, atol):
    close(perturbed(ERLANG), [0, 0.05, 2, 15], method, atol, cause=cause)


@pytest.mark.parametrize("method", ["fourier", "laplace"])
@pytest.mark.parametrize("claims", [PARETO, LOGNORMAL, Bare(rk.Weibull(shape=0.6, scale=1)), ERLANG], ids=repr)
def test_inversions_do_not_drift_at_a_large_surplus(claims, method):
    close(classical(claims, 0.02), [10, 1000], method, 1e-9)


@pytest.mark.usefixtures("fresh_registry")
def test_fourier_takes_the_characteristic_function_from_the_hook():
    asked = []

    class Parts:
        @rk.hookimpl
        def ruinkit_cf_parts(self, law, s):
            asked.append(law)
            return 1 / (1 + 4 * s * s), 2 * s / (1 + 4 * s * s)

    rk.register(Parts())
    law, u = Bare(EXPONENTIAL), np.array([0, 1, 20])
    holds(rk.ruin_probability(classical(law, 0.25), u, method="fourier"), 0.8 * np.exp(-u / 10), 1e-8)
    assert set(asked) == {law}


@MAY_WARN
@pytest.mark.usefixtures("fresh_registry")
@pytest.mark.parametrize("mean", [2, 2 + 1e-8, 2.001, 1.5])
@pytest.mark.parametrize(("function", "y"), [(rk.ruin_probability, ()), (rk.severity_cdf, (3,))])
def test_fourier_shows_in_its_error_how_far_the_hook_is_from_the_law(function, y, mean):
    class Parts:
        @rk.hookimpl
        def ruinkit_cf_parts(self, s):
            return 1 / (1 + (mean * s) ** 2), mean * s / (1 + (mean * s) ** 2)

    model, u = classical(Bare(EXPONENTIAL), 0.25), np.array([1, 5, 20])
    plain = function(model, u, *y, method="fourier")
    rk.register(Parts())
    result = function(model, u, *y, method="fourier")
    miss = np.abs(result.value - 0.8 * np.exp(-u / 10) * (1 - np.exp(-1.5) if y else 1))
    assert (miss <= result.error).all()
    assert (result.error <= 1.01 * miss + 2 * plain.error).all()
    assert miss.max() >= abs(mean - 2) / 100  # the value is the hook's


@pytest.mark.parametrize("model", on_each_process(ERLANG) + on_each_process(PARETO) + on_each_process(ATOMS))
def test_dufresne_gerber_brackets_on_and_off_the_grid(model):
    u = [0, 0.004, 0.3, 0.7, 1.2345, 2.5, 17.777, 60]
    coarse, fine = (rk.ruin_probability(model, u, method=rk.DufresneGerber(step=step)) for step in (0.1, 0.01))
    for bounds in (coarse, fine):
        brackets(bounds, rk.ruin_probability(model, u))
        assert bounds.value == pytest.approx((bounds.lower + bounds.upper) / 2, rel=1e-12)
    assert (fine.error[2:] < coarse.error[2:] / 4).all()


@pytest.mark.parametrize("cls", [rk.DufresneGerber, rk.RecursiveBounds])
def test_bounds_round_outwards_off_the_grid(cls):
    result = rk.ruin_probability(classical(PARETO), [1.2, 1.23, 1.3], method=cls(step=0.1))
    assert (result.upper[1], result.lower[1]) == (result.upper[0], result.lower[2])


@pytest.mark.parametrize("options", [{}, {"cap": 30}, {"loading_bound": True}], ids=str)
@pytest.mark.parametrize("claims", [ERLANG, PARETO, ATOMS], ids=repr)
def test_recursive_bounds_bracket(claims, options):
    model, u = classical(claims), [0, 0.004, 0.7, 1.2345, 17.777, 60]
    bounds = rk.ruin_probability(model, u, method=rk.RecursiveBounds(step=0.01, **options))
    brackets(bounds, rk.ruin_probability(model, u))
    assert (bounds.error < 0.03).all()


@pytest.mark.parametrize(
    ("claims", "u", "below", "spread"),
    [(rk.Exponential(rate=1), 300, 1e-40, 10), (rk.Pareto(shape=9, scale=8), 1000, 1e-16, 1.1)],
    ids=["light", "heavy"],
)
def test_recursions_keep_their_relative_accuracy_in_the_tail(claims, u, below, spread):
    model = classical(claims, 0.5)
    truth, bounds = rk.ruin_probability(model, u), rk.ruin_probability(model, u, method="recursive_bounds")
    assert truth.value < below
    assert rk.ruin_probability(model, u, method="recursive").value / truth.value == pytest.approx(1, rel=5e-3)
    brackets(bounds, truth)
    assert bounds.upper < spread * bounds.lower


@pytest.mark.parametrize("method", ["auto", "recursive"])
def test_discrete_time_is_the_gamblers_ruin(method):
    model = rk.DiscreteTime(rk.Discrete(values=[0, 5], weights=[0.625, 0.375]), premium=2.5)
    steps = np.array([0, 0.9, 1, 7.5, 400])
    truth = [float(Fraction(3, 5) ** int(each + 1)) for each in steps]
    holds(rk.ruin_probability(model, 2.5 * steps, method=method), truth, 1e-10)


def test_discrete_time_against_the_forward_recursion():
    h = {0: Fraction(5, 8), 1: Fraction(1, 8), 2: Fraction(1, 8), 4: Fraction(1, 8)}
    survival = [(1 - sum(k * p for k, p in h.items())) / h[0]]
    for u in range(300):
        survival.append((survival[u] - sum(p * survival[u + 1 - k] for k, p in h.items() if 0 < k <= u + 1)) / h[0])
    model = rk.DiscreteTime(rk.Discrete(values=list(h), weights=[float(p) for p in h.values()]), premium=1)
    holds(rk.ruin_probability(model, np.arange(301)), [float(1 - each) for each in survival], 1e-10)


def test_the_discrete_recursion_needs_claims_on_its_lattice():
    with pytest.raises(rk.NotApplicableError):
        rk.ruin_probability(rk.DiscreteTime(ATOMS, premium=2.1), 1, method="recursive")


@pytest.mark.parametrize("method", ["de_vylder", "beekman_bowers", "tijms", "cramer_lundberg"])
def test_approximations_are_exact_for_exponential_claims(method):
    u = np.array([0, 1, 50, 1000])
    result = rk.ruin_probability(classical(EXPONENTIAL, 0.25), u, method=method)
    np.testing.assert_allclose(result.value, 0.8 * np.exp(-u / 10), rtol=1e-10)
    assert (result.kind, result.error) == ("approximation", None)


@pytest.mark.parametrize(
    ("method", "model", "cause"),
    [
        *(("de_vylder", perturbed(EXPONENTIAL), cause) for cause in (None, "claim", "oscillation")),
        ("tijms", perturbed(EXPONENTIAL), None),
        ("tijms", classical(MIXED), None),
        ("tijms", classical(rk.Erlang(shape=2, rate=3)), None),
        ("tijms", rk.ErlangRenewal(MIXED, shape=2, rate=1, loading=0.3), None),
    ],
)
def test_approximations_are_exact_where_psi_has_two_terms(method, model, cause):
    got, true = (rk.ruin_probability(model, [0, 0.1, 2, 40], cause=cause, method=each) for each in (method, "exact"))
    np.testing.assert_allclose(got.value, true.value, rtol=1e-9)


def test_beekman_bowers_against_the_textbook_formula():
    # The moments of Erlang(3, 2) are 1.5, 3 and 7.5.
    mean, ladder_square = 1.2 * 3 / (2 * 0.2 * 1.5), 7.5 / (3 * 1.5)
    variance = 1.2 * (ladder_square / 0.2 + 2 / 0.2**2) - mean**2
    truth = [float(mp.gammainc(mean**2 / variance, u * mean / variance, regularized=True)) / 1.2 for u in (1, 30)]
    assert rk.ruin_probability(classical(ERLANG), [1, 30], method="beekman_bowers").value == pytest.approx(truth)


@pytest.mark.parametrize("cause", [None, "claim", "oscillation"])
@pytest.mark.parametrize("model", on_each_process(rk.Gamma(shape=2.5, rate=2)))
def test_cramer_lundberg_is_the_asymptote(model, cause):
    got, true = (rk.ruin_probability(model, 80, cause=cause, method=each) for each in ("cramer_lundberg", "auto"))
    np.testing.assert_allclose(got.value, true.value, rtol=1e-9)


@pytest.mark.parametrize("model", on_each_process(ERLANG) + on_each_process(ATOMS))
def test_lundberg_is_an_upper_bound(model):
    u = np.array([0.01, 1, 30])
    bound = rk.ruin_probability(model, u, method="lundberg")
    np.testing.assert_allclose(bound.upper, np.exp(-rk.adjustment_coefficient(model) * u), rtol=1e-14)
    assert (rk.ruin_probability(model, u).value < bound.upper).all()


@pytest.mark.parametrize("model", on_each_process(PARETO))
def test_subexponential_is_the_asymptote(model):
    got, true = (rk.ruin_probability(model, 1e10, method=each).value for each in ("subexponential", "auto"))
    assert (got / true, got / (5 * (1.5 / (1.5 + 1e10)) ** 1.5)) == pytest.approx((1, 1), rel=1e-7)


@pytest.mark.parametrize(
    ("method", "model", "reason"),
    [
        ("de_vylder", classical(PARETO), "no moment of order 3"),
        ("de_vylder", perturbed(rk.Pareto(shape=3.5, scale=1)), "no moment of order 4"),
        ("de_vylder", perturbed(rk.Degenerate(value=1), 0.1), "fitted variance .* not positive"),
        ("de_vylder", rk.ErlangRenewal(ERLANG, shape=2, rate=1, loading=0.1), "compound Poisson"),
        ("beekman_bowers", classical(rk.Pareto(shape=1.5, scale=1)), "no moment of order 2"),
        ("tijms", classical(LOGNORMAL), "no adjustment coefficient.*heavy-tailed"),
        ("cramer_lundberg", classical(PARETO), "no adjustment coefficient.*heavy-tailed"),
        ("lundberg", classical(Bare(ERLANG)), "does not declare a light tail"),
        ("lundberg", classical(rk.InverseGaussian(mean=1, shape=0.1), 5), "no adjustment coefficient"),
        ("subexponential", classical(ERLANG), "not heavy-tailed"),
        ("subexponential", classical(Bare(ERLANG)), "not heavy-tailed"),
        ("fourier", classical(ATOMS), "have atoms"),
        ("laplace", classical(ATOMS), "have atoms"),
        ("recursive", perturbed(ERLANG), "does not cover a diffusion"),
        ("recursive_bounds", rk.ErlangRenewal(ERLANG, shape=2, rate=1, loading=0.1), "compound Poisson"),
    ],
)
def test_a_refusal_says_why_and_what_applies(method, model, reason):
    with pytest.raises(rk.NotApplicableError, match=f"'{method}' does not apply.*{reason}.*apply: .*collocation"):
        rk.ruin_probability(model, 1, method=method)


def test_subexponential_refuses_a_process_of_which_it_knows_nothing():
    @attrs.frozen
    class Unknown(rk.Process):
        @property
        def claim_rate(self):
            return 1.0

    with pytest.raises(rk.NotApplicableError, match="only jumps are independent claims"):
        rk.ruin_probability(Unknown(PARETO, loading=0.2), 100, method="subexponential")
    renewal = rk.Renewal(PARETO, waits=LOGNORMAL, loading=0.2)
    assert rk.ruin_probability(renewal, 148.5, method="subexponential").value == pytest.approx(5e-3)


def test_tijms_refuses_a_second_term_that_grows():
    # A weak diffusion makes ψ(0) exceed C, while the mean loss stays below C / R as in the classical model.
    with pytest.raises(rk.NotApplicableError, match=r"fitted rate S .* not positive"):
        rk.ruin_probability(perturbed(ERLANG, 0.05), 1, method="tijms")


@pytest.mark.parametrize("cls", [rk.DufresneGerber, rk.Recursive, rk.RecursiveBounds])
def test_too_large_a_lattice_is_refused(cls):
    with pytest.raises(rk.InputError, match=r"1e\+12 lattice points; the limit is 4,194,304"):
        rk.ruin_probability(classical(PARETO), 1e6, method=cls(step=1e-6))
    for step in (0, -1, np.nan):
        with pytest.raises(rk.InputError, match="step"):
            attrs.evolve(cls(), step=step)


def test_a_default_step_grows_with_the_range():
    model = classical(PARETO)
    brackets(rk.ruin_probability(model, 1e6, method="dufresne_gerber"), rk.ruin_probability(model, 1e6))
    with pytest.raises(rk.NotApplicableError, match="range is too long"):
        rk.ruin_probability(model, 1e9, method="recursive")
    with pytest.raises(rk.InputError, match="at most 4,194,304 premiums"):
        rk.ruin_probability(rk.DiscreteTime(rk.Discrete(values=[0, 1, 3], weights=[0.6, 0.2, 0.2]), premium=1), 1e9)


def test_a_tolerance_that_would_be_ignored_is_refused():
    with pytest.raises(rk.InputError, match="serves only"):
        rk.Fourier(tolerance=1e-6)
