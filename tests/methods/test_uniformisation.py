"""Claims of a few amounts within a horizon, against closed forms and matrix exponentials."""

import itertools
from fractions import Fraction

import attrs
import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats

import ruinkit as rk
from support import holds

METHOD = "uniformisation"


def by_exponentials(quiet, claims, first, premium, u, t):
    """`claims` has the matrix of rates for each amount, and `quiet` that of the moves with no claim."""
    top, phases = u + premium * t, len(first)
    counts = itertools.product(*(range(int(top / amount) + 1 if amount else 1) for amount in claims))
    totals = sorted(x for x in {sum(k * a for k, a in zip(ks, claims, strict=True)) for ks in counts} if x <= top)
    state = np.zeros((len(totals), phases))
    state[0] = first
    for start, end in itertools.pairwise([u, *(x for x in totals if x > u), top]):
        safe = [x for x in totals if x <= start]
        rates = np.kron(np.eye(len(safe)), quiet)
        for amount, matrix in claims.items():
            rates += np.kron([[y == x + amount for y in safe] for x in safe], matrix)
        moved = state[: len(safe)].ravel() @ linalg.expm(rates * float((end - start) / premium))
        state[: len(safe)] = moved.reshape(-1, phases)
    return 1 - state.sum()


@pytest.mark.parametrize("horizon", [0.3, 0.8, 7.9, 100])
def test_the_ballot_theorem(horizon):
    counts, earned = np.arange(200), 1.25 * horizon
    truth = 1 - stats.poisson.pmf(counts, horizon) @ np.maximum(1 - counts / earned, 0)
    model = rk.Classical(rk.Degenerate(value=0.1), rate=1, premium=0.125)
    holds(rk.ruin_probability(model, 0, horizon, method=METHOD), truth, 1e-10, doubt=2e-14)


@pytest.mark.parametrize(("u", "rtol"), [(3, None), (40, 1e-10)])
def test_small_probabilities_keep_their_digits(u, rtol):
    """The premium stays below a claim, so it takes u + 1 claims, which is twice as many phases."""
    model = rk.ErlangRenewal(rk.Degenerate(value=1), shape=2, rate=1, premium=0.75)
    truth = float(mp.gammainc(2 * (u + 1), 0, 1, regularized=True))
    holds(rk.ruin_probability(model, u + 0.125, 1, method=METHOD, rtol=rtol), truth, 1e-10)


@given(
    st.lists(st.integers(0, 400).filter(lambda cents: not 0 < cents < 90), min_size=2, max_size=2, unique=True),
    st.integers(0, 300),
    st.integers(1, 20),
)
def test_any_phase_type_waits(cents, u, tenths):
    first, quiet = np.array([0.25, 0.75]), np.array([[-3, 1], [0.5, -0.75]])
    amounts, restart = [Fraction(each, 100) for each in cents], np.outer(-quiet.sum(1), first)
    claims = dict(zip(amounts, (0.375 * restart, 0.625 * restart), strict=True))
    truth = by_exponentials(quiet, claims, first, Fraction(3, 2), Fraction(u, 100), Fraction(tenths, 10))
    law = rk.Discrete(values=np.array(cents) / 100, weights=[0.375, 0.625])
    model = rk.Renewal(law, waits=rk.PhaseType(initial=first, generator=quiet), premium=1.5)
    found = rk.ruin_probability(model, u / 100, tenths / 10)
    assert found.method == METHOD
    assert abs(found.value - truth) <= found.error + 1e-14
    assert found.error < 1e-11


def test_regimes_with_amounts_that_share_no_unit():
    switching, root = np.array([[-1, 1, 0], [0, -2, 2], [3, 0, -3]]), Fraction(2**0.5)
    laws = [rk.Degenerate(value=1), rk.Discrete(values=[1, 2**0.5], weights=[0.25, 0.75]), rk.Exponential(rate=1)]
    model = rk.MarkovModulated(laws, rates=[1, 2, 0], generator=switching, initial=[0, 0.5, 0.5], premium=1.25)
    claims = {Fraction(1): np.diag([1, 0.5, 0]), root: np.diag([0, 1.5, 0])}
    u, t = np.array([0, 1, 2**0.5, 2.5]), np.array([2, 0.25, 3, 1])
    truth = [
        by_exponentials(switching - np.diag([1.0, 2, 0]), claims, [0, 0.5, 0.5], Fraction(5, 4), *map(Fraction, point))
        for point in zip(u, t, strict=True)
    ]
    holds(rk.ruin_probability(model, u, t), truth, 1e-10, doubt=1e-14)


def test_the_error_covers_a_total_that_rounding_moves():
    """0.1 + 0.2 is a little above 0.3, and so little premium is earned that the gap is a large share of it."""
    model = rk.Classical(rk.Discrete(values=[0.1, 0.2], weights=[0.5, 0.5]), rate=1, premium=1e-16)
    claims = {Fraction(0.1): np.array([[0.5]]), Fraction(0.2): np.array([[0.5]])}
    truth = by_exponentials(-np.eye(1), claims, [1], Fraction(1e-16), Fraction(0.3), Fraction(1))
    with pytest.warns(rk.AccuracyWarning):
        holds(rk.ruin_probability(model, 0.3, 1, method=METHOD), truth, 1)


@pytest.mark.parametrize(
    ("model", "horizon", "reason"),
    [
        (rk.Classical(rk.Limited(rk.Exponential(rate=1), limit=1), rate=1, loading=0.1), 1, "at most 256 amounts"),
        (rk.Classical(rk.Empirical(np.sqrt(np.arange(1, 30))), rate=1, loading=0.1), 10, "too many different totals"),
        (rk.Classical(rk.Degenerate(value=1), rate=1e9, premium=1), 5, "too long"),
        (rk.Perturbed(rk.Degenerate(value=1), rate=1, sigma=1, loading=0.1), 1, "diffusion"),
        (rk.Renewal(rk.Degenerate(value=1), waits=rk.Uniform(low=0, high=1), loading=0.1), 1, "phase-type waits"),
    ],
)
def test_refusals(model, horizon, reason):
    with pytest.raises(rk.NotApplicableError, match=reason):
        rk.ruin_probability(model, 1, horizon, method=METHOD)


def test_a_rival_does_not_win_by_a_value_that_is_too_large():
    """At u = 3 ruin takes two claims. Neither method reaches `rtol` there, and the inversion gives half the jump."""
    model = rk.Renewal(rk.Degenerate(value=3), waits=rk.ExponentialMixture(weights=[0.5, 0.5], rates=[1, 2]), premium=1)
    with pytest.warns(rk.AccuracyWarning):
        found = rk.ruin_probability(model, [1, 3], 1e-9, rtol=1e-8)
    assert found.method == METHOD
    assert found.value[1] < 1e-14


@attrs.frozen
class Signed(rk.Law):
    """An exponential law in two phases that are no Markov chain."""

    phase_type = (np.array([1.0, 0.0]), np.array([[-0.5, -0.5], [0.0, -1.0]]))

    def sf(self, x):
        return np.exp(-np.maximum(x, 0))


def test_waits_with_a_negative_rate_are_refused():
    model = rk.Renewal(rk.Degenerate(value=1), waits=Signed(), premium=1.25)
    with pytest.raises(rk.NotApplicableError, match="no negative rate"):
        rk.ruin_probability(model, 1, 2, method=METHOD)
