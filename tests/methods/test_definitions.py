"""Each method is the one that its name promises, and each term of its error is needed.

Agreement with the true ψ cannot show that: a different approximation, or a looser rule, may be as close.
"""

import mpmath as mp
import numpy as np
import pytest

import ruinkit as rk
from support import holds

pytestmark = pytest.mark.filterwarnings("ignore::ruinkit.AccuracyWarning")

ERLANG, MOMENTS = rk.Erlang(shape=3, rate=2), (1, 1.5, 3, 7.5, 22.5)
EXPONENTIAL = rk.Classical(rk.Exponential(rate=1), rate=1, premium=1.25)
U = np.array([0.05, 1, 4, 20])
STEP = 0.1


def psi(u):
    return 0.8 * np.exp(-np.asarray(u) / 5)


def test_classical_de_vylder_matches_three_moments():
    beta = 3 * MOMENTS[2] / MOMENTS[3]
    rate = 9 * 2 * MOMENTS[2] ** 3 / (2 * MOMENTS[3] ** 2)
    premium = 3.6 - 3 + rate / beta
    result = rk.ruin_probability(rk.Classical(ERLANG, rate=2, premium=3.6), U, method="de_vylder")
    assert result.value == pytest.approx(rate / (beta * premium) * np.exp((rate / premium - beta) * U), rel=1e-12)


def test_perturbed_de_vylder_matches_four_moments():
    beta, drift = 4 * MOMENTS[3] / MOMENTS[4], 0.6
    rate = 2 * MOMENTS[4] * beta**4 / 24
    half_variance, premium = (1 + 2 * MOMENTS[2] - 2 * rate / beta**2) / 2, drift + rate / beta
    roots = np.roots([half_variance, -premium - half_variance * beta, beta * drift])
    residues = drift / (roots * (half_variance + rate / (beta - roots) ** 2))
    result = rk.ruin_probability(rk.Perturbed(ERLANG, rate=2, sigma=1, premium=3.6), U, method="de_vylder")
    assert result.value == pytest.approx(np.exp(-np.outer(U, roots)) @ residues, rel=1e-12)


def test_perturbed_beekman_bowers_keeps_the_first_exponential():
    creep, mass = 2 * 3.6, 1 / 1.2
    height = MOMENTS[2] / (2 * MOMENTS[1])
    spread = MOMENTS[3] / (3 * MOMENTS[1]) - height**2 + creep**-2
    mean = (height + 1 / creep) / (1 - mass)
    variance = spread / (1 - mass) + mass * mean**2

    def truth(u):
        def later(x):
            return mp.exp(-creep * x) * mp.gammainc(mean**2 / variance, (u - x) * mean / variance, regularized=True)

        return float(mp.exp(-creep * u) + creep * mass * mp.quad(later, [0, u]))

    result = rk.ruin_probability(rk.Perturbed(ERLANG, rate=2, sigma=1, premium=3.6), U[:3], method="beekman_bowers")
    assert result.value == pytest.approx([truth(u) for u in U[:3]], rel=1e-9)


def test_a_diffusion_slows_the_discounted_ladder():
    # Lundberg's equation is a cubic. Ruin at u = 0, and the claims' own exponential term, fix the two weights.
    roots = np.sort(np.roots(np.polyadd(np.polymul([0.5, -1.25, -1.3], [-1, 1]), [1])))[1:]
    weights = np.linalg.solve([[1, 1], 1 / (1 - roots)], [1, 1])
    result = rk.ruin_time_transform(rk.Perturbed(rk.Exponential(rate=1), rate=1, sigma=1, premium=1.25), U, 0.3)
    assert result.value == pytest.approx(np.exp(-np.outer(U, roots)) @ weights, rel=1e-11)


def test_simpsons_rule_is_as_good_as_its_tolerance():
    results = [
        rk.ruin_probability(EXPONENTIAL, U, method=rk.Fourier(rule="simpson", tolerance=t)) for t in (1e-3, 1e-9)
    ]
    loose, tight = (np.abs(each.value - psi(U)).max() for each in results)
    assert loose > 1e-6 > 10 * tight
    for each in results:
        assert (np.abs(each.value - psi(U)) <= each.error).all()


@pytest.mark.parametrize("damping", [2, 4, 8])
def test_laplace_allows_for_the_aliases_that_it_leaves(damping):
    holds(rk.ruin_probability(EXPONENTIAL, U, method=rk.Laplace(damping=damping)), psi(U), 0.1)


@pytest.mark.parametrize("method", ["fourier", "laplace"])
@pytest.mark.parametrize("high", [1.01, 2])
def test_inversions_allow_for_what_they_cut_off_near_a_kink(method, high):
    # Below the smallest claim, every claim is ruin, so the survival probability grows as exp(λ u / c).
    u, model = np.array([1e-4, 0.5, 0.99, 1]), rk.Classical(rk.Uniform(low=1, high=high), rate=1, premium=2)
    holds(rk.ruin_probability(model, u, method=method), 1 - (1 - (1 + high) / 4) * np.exp(u / 2), 1e-3)


def test_recursive_interpolates_in_u():
    left, between, right = rk.ruin_probability(EXPONENTIAL, [1.2, 1.23, 1.3], method=rk.Recursive(step=STEP)).value
    assert between == pytest.approx(0.7 * left + 0.3 * right, rel=1e-13)
    assert between == pytest.approx(psi(1.23), rel=1e-3)


@pytest.mark.parametrize("function", [rk.severity_cdf, rk.prior_surplus_cdf])
def test_recursive_takes_the_nearest_x_and_y(function):
    low, under, over, high = function(EXPONENTIAL, 1, [1.2, 1.24, 1.26, 1.3], method=rk.Recursive(step=STEP)).value
    assert (under, over) == pytest.approx((low, high), rel=1e-13)
    assert low < 0.99 * high


@pytest.mark.parametrize("order", [0, 1, 2, 3])
def test_recursive_moments_from_zero_are_sums_over_a_periods_tail(order):
    # A period has Poisson(1 / 4) claims of 3 steps each, and g*(0, y) = 1 - H(y), by (3.6).
    truth = mp.fsum((y / 2) ** order * mp.gammainc(y // 3 + 1, 0, 0.25, regularized=True) for y in range(90))
    model = rk.Classical(rk.Degenerate(value=1.5), rate=1, premium=2)
    assert rk.severity_moment(model, 0, order, method=rk.Recursive(step=0.5)).value == pytest.approx(truth, rel=1e-10)


def test_the_loading_bound_adds_one_step_to_the_mean_and_the_cap_ends_the_claims():
    bounds = rk.ruin_probability(EXPONENTIAL, 0, method=rk.RecursiveBounds(step=STEP, cap=0.7, loading_bound=True))
    assert bounds.upper == pytest.approx(0.8 * (1 + STEP), rel=1e-12)
    assert bounds.lower == pytest.approx(0.8 * STEP * np.exp(-STEP * np.arange(1, 8)).sum(), rel=1e-12)


class TestSeverityBounds:
    """Sections 4 and 6 of Dickson et al. (1995), where G(0, y) = 0.8 (1 - exp(-y)). Pairs are (lower, upper)."""

    method = rk.DufresneGerber(step=STEP)

    def psi(self, u):
        # Rounded to the lattice, the exponential ladder heights are geometric, and so is their sum.
        ratio, below, above = np.exp(-STEP), np.floor(u / STEP + 1e-9), np.ceil(u / STEP - 1e-9)
        lower = 0.8 * (ratio / (1 - 0.8 * (1 - ratio))) ** above
        return np.array([lower, 0.8 * (ratio + 0.8 * (1 - ratio)) ** below])

    def deficit(self, u, y):
        cuts = np.append(np.arange(0, u - 1e-9, STEP), u)  # of the argument of ψ
        integral = self.psi((cuts[1:] + cuts[:-1]) / 2) @ np.diff(np.exp(cuts - u))
        return 0.8 * (1 - np.exp(-y)) * (integral + np.exp(-u) - self.psi(u)[::-1]) / 0.2

    def check(self, result, raw):
        assert [result.lower, result.upper] == pytest.approx(raw.clip(0, 1), abs=1e-10)
        assert result.value == pytest.approx(raw.mean(), abs=1e-10)

    @pytest.mark.parametrize("u", [1.2, 1.23, 30])
    def test_the_deficit(self, u):
        self.check(rk.severity_cdf(EXPONENTIAL, u, 1, method=self.method), self.deficit(u, 1))

    @pytest.mark.parametrize("u", [2, 3.23])
    def test_the_surplus_before_ruin(self, u):
        factor = (1 - 0.8 * (1 - np.exp(-1.5))) / 0.2
        raw = self.deficit(u - 1.5, 1.5) - factor * (self.psi(u - 1.5)[::-1] - self.psi(u))
        self.check(rk.prior_surplus_cdf(EXPONENTIAL, u, 1.5, method=self.method), raw)


def test_simulation_counts_a_deficit_of_exactly_y():
    # Each period loses one premium, so ruin is from a surplus of 1, with a deficit of 1.
    model = rk.DiscreteTime(rk.Degenerate(value=2), premium=1)
    assert rk.joint_cdf(model, 3, 1, [0.5, 1], method=rk.MonteCarlo(paths=10)).value.tolist() == [0, 1]


def test_claims_of_nothing_leave_the_total_at_zero():
    claims = rk.PhaseType(initial=[0.75], generator=[[-1]])
    holds(rk.aggregate_cdf(rk.Classical(claims, rate=2, loading=0.2), 0, 1, method="seal"), np.exp(-1.5), 1e-9)


def test_claims_nearly_on_the_lattice_are_not_on_it():
    assert rk.DiscreteTime(rk.Discrete(values=[0, 2.000001], weights=[0.6, 0.4]), premium=1).period_claims is None
