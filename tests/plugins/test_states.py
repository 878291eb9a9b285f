"""Processes that are no random walks, against their closed forms."""

import attrs
import numpy as np
import pytest
from scipy import special, stats

import ruinkit as rk
from ruinkit.testing import check_law, check_method, check_process

CLAIMS, PATHS = rk.Exponential(rate=1), rk.MonteCarlo(paths=20_000, confidence=0.9999)


@attrs.frozen
class Stateful(rk.Process):
    is_random_walk, claim_rate = False, 1.0

    def next_jump(self, surplus, state, rng):
        return rng.exponential(1, len(surplus)), self.claims.draw(surplus.shape, rng), state


@attrs.frozen
class Interest(Stateful):
    def flow(self, surplus, state, time):
        return surplus + (surplus + self.premium / 0.1) * np.expm1(0.1 * time)

    def repriced(self, *, premium=None, loading=None):
        return attrs.evolve(self, premium=premium, loading=loading)


@attrs.frozen
class Barrier(Stateful):
    ruin_is_certain = True

    def flow(self, surplus, state, time):
        return np.minimum(surplus + self.premium * time, 3)


@attrs.frozen
class TwoBooks(Stateful):
    """Each path stays for ever with one of two laws, so forgetting its state would show."""

    other: rk.Law = attrs.field(default=rk.Exponential(rate=4), kw_only=True)

    @property
    def expected_claims(self):
        return (self.claims.mean + self.other.mean) / 2

    repriced = Interest.repriced

    def with_claims(self, change):
        return attrs.evolve(self, claims=change(self.claims), other=change(self.other))

    def start(self, count, rng):
        return rng.random(count) < 0.5

    def next_jump(self, surplus, state, rng):
        waits, amounts, _ = super().next_jump(surplus, state, rng)
        return waits, np.where(state, amounts, self.other.draw(state.shape, rng)), state


def covers(result, truth):
    assert (np.abs(result.value - truth) <= result.error).all(), (result.value, truth)
    assert np.max(result.error) < 0.03


def test_interest_with_no_loading_is_segerdahls_formula():
    u = np.array([0, 5])
    tail = special.gammaincc(10, 10 + u) * special.gamma(10)
    truth = tail / (special.gammaincc(10, 10) * special.gamma(10) + 10**9 * np.exp(-10))
    covers(rk.ruin_probability(Interest(CLAIMS, loading=0), u, method=PATHS), truth)


def test_no_other_method_answers():
    found = rk.compare(Interest(CLAIMS, loading=0.2), 1, horizon=1)
    assert list(found.results) == ["monte_carlo"]
    assert found.skipped["seal"] == "it needs a random walk, which Interest is not"
    with pytest.raises(rk.NotApplicableError, match="describes a random walk"):
        rk.adjustment_coefficient(Interest(CLAIMS, loading=0.2))


def test_a_barrier_holds_the_paths_and_makes_ruin_certain():
    model = Barrier(CLAIMS, premium=2)
    paths = rk.sample_paths(model, 1, 200, 5)
    assert max(each.max() for each in paths.surplus) == 3
    assert all(each[-1] < 0 for each in paths.surplus)
    assert rk.ruin_probability(model, 1).value == 1
    covers(rk.severity_cdf(model, 1, 1, method=PATHS), 1 - np.exp(-1))
    # E[exp(-δT)] is a sum of two exponentials in u, which is level at the barrier and has no term in exp(-u).
    roots = np.roots([2, 2 - 1.1, -0.1])
    weights = np.linalg.solve([1 / (1 + roots), roots * np.exp(3 * roots)], [1, 0])
    covers(rk.ruin_time_transform(model, 1, 0.1, method=PATHS), weights @ np.exp(roots))
    with pytest.raises(rk.InputError, match="u must be finite"):
        rk.ruin_probability(model, np.inf, 5)
    with pytest.raises(rk.NotApplicableError, match="does not say how it is priced"):
        rk.quota_share(model, 0.5, reinsurer_loading=0.1)


def test_no_capital_helps_above_a_barrier():
    with pytest.raises(rk.InputError, match="unreachable"):
        rk.required_capital(Barrier(CLAIMS, premium=2), 0.01, 20, method=PATHS)


def test_a_simulated_capital_brackets_segerdahls():
    found = rk.required_capital(Interest(CLAIMS, loading=0), 0.1, method=rk.MonteCarlo(paths=10_000))
    whole = special.gammaincc(10, 10) + 10**9 * np.exp(-10) / special.gamma(10)
    assert found.lower < special.gammainccinv(10, 0.1 * whole) - 10 < found.upper < found.lower + 1


def test_paths_that_all_but_never_end_are_refused():
    with pytest.raises(rk.NotApplicableError, match="most paths are neither ruined"):
        rk.severity_cdf(Barrier(rk.Exponential(rate=20), premium=2), 1, 1)


def test_a_path_keeps_its_state_and_a_cover_reaches_every_law():
    model = TwoBooks(CLAIMS, loading=1.4)
    assert model.premium == pytest.approx(1.5)
    covers(rk.ruin_probability(model, 2, method=PATHS), (np.exp(-2 / 3) / 1.5 + np.exp(-20 / 3) / 6) / 2)
    net = rk.quota_share(model, 0.5, reinsurer_loading=0.2)
    assert (net.claims.mean, net.other.mean, net.premium) == pytest.approx((0.5, 0.125, 1.5 - 1.2 * 0.3125))


@pytest.mark.parametrize("cls", [Interest, Barrier, TwoBooks])
def test_they_pass_the_kit(cls):
    check_process(cls)


@attrs.frozen
class Clustered(rk.Process):
    claim_rate = 1.0

    def jumps(self, shape, rng):
        mood = np.cumsum(rng.random(shape) < 0.05, axis=0) % 2 ^ (rng.random(shape[1:]) < 0.5)
        return rng.exponential(1, shape), self.claims.draw(shape, rng) * (0.5 + mood)


@attrs.frozen
class Pretender(rk.Process):
    """It has a method of its own, and paths that know nothing of what that method does."""

    claim_rate, waits = 1.0, rk.Exponential(rate=1)


@attrs.frozen
class Pretending(rk.Method):
    name, kind, reference = "pretending", "exact", "none"

    def serves(self, model):
        return isinstance(model, Pretender)

    def solve(self, query):
        return rk.Answer(0.1 * np.exp(-query.u), 0.0)


@pytest.mark.parametrize(("cls", "rule"), [(Clustered, "independent_jumps"), (Pretender, "own_methods_against_paths")])
def test_the_kit_catches_a_false_random_walk(cls, rule):
    with pytest.raises(AssertionError, match=rule):
        check_process(cls)


@attrs.frozen
class LadderOnly(rk.Process):
    claim_rate = 1.0

    def ladder(self, delta=0.0):
        return rk.Classical(self.claims, rate=1, premium=self.premium).ladder(delta)


@attrs.frozen
class ExponentialOnly(rk.Method):
    name, kind, reference = "exponential_only", "exact", "none"

    def serves(self, model):
        return isinstance(model, LadderOnly)

    def refusal(self, query):
        return None if len(query.model.claims.phase_type[0]) == 1 else "the claims are not exponential"

    def solve(self, query):
        share = query.model.claims.mean / query.model.premium
        return rk.Answer(share * np.exp(-(1 - share) * query.u / query.model.claims.mean), 1e-14)


def test_the_kit_accepts_a_method_for_exponential_claims_only():
    check_method(ExponentialOnly)


def test_the_kit_accepts_a_process_with_only_a_ladder():
    check_process(LadderOnly)


@attrs.frozen
class Geometric(rk.Law):
    atom_spacing = 1.0

    def sf(self, x):
        return 0.5 ** np.floor(x)


def test_a_law_on_all_the_integers():
    check_law(Geometric)
    amounts, masses = Geometric().atoms
    assert masses[:50] == pytest.approx(stats.geom.pmf(amounts[:50], 0.5))
    total = rk.aggregate_cdf(rk.Classical(Geometric(), rate=1, premium=3), [1, 2], 1)
    assert total.value == pytest.approx(np.exp(-1) * np.array([1.5, 1.875]), abs=1e-10)
