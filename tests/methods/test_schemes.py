"""The recursions of Dickson et al. under each scheme of `ruinkit_discretise`."""

import mpmath as mp
import numpy as np
import pytest

import ruinkit as rk

STEP, U = 0.1, np.array([0, 0.1, 0.5, 3])
EXPONENTIAL = rk.Classical(rk.Exponential(rate=1), rate=1, premium=1.25)


def starred_ruin(above, mean, count, size):
    """ψ* by Panjer's recursion and the forward formula (3.7), from P(X_d > j) and E[X_d]."""
    f = [1 - above(0), *(above(j - 1) - above(j) for j in range(1, size))]
    h = [mp.exp(-count * above(0))]
    for k in range(1, size):
        h.append(count / k * mp.fsum(j * f[j] * h[k - j] for j in range(1, k + 1)))
    survival = [(1 - count * mean) / h[0]]
    for u in range(1, size):
        survival.append((survival[-1] - mp.fsum(h[i] * survival[u - i] for i in range(1, u + 1))) / h[0])
    return np.array([float(count * mean), *(float(1 - each) for each in survival)])


def override(name, masses):
    class Scheme:
        @rk.hookimpl
        def ruinkit_discretise(self, law, step, size, scheme):
            return masses(law, step, size) if scheme == name else None

    rk.register(Scheme())


@pytest.mark.parametrize(("scheme", "edge"), [("round_up", 0), ("nearest", 0.5), ("round_down", 1)])
@pytest.mark.parametrize("shape", [1.5, 2, 4])
def test_rounding_has_its_own_mean_however_short_the_range(scheme, edge, shape):
    model = rk.Classical(rk.Pareto(shape=shape, scale=1), rate=1, loading=0.5)
    with mp.workdps(40):
        mean = 10**shape * mp.zeta(shape, 10 + edge)
        truth = starred_ruin(lambda j: (1 + mp.mpf(j + edge) / 10) ** -shape, mean, mp.mpf(STEP / model.premium), 30)
    for u in (U[:2], U):
        result = rk.ruin_probability(model, u, method=rk.Recursive(step=STEP, scheme=scheme))
        assert result.value == pytest.approx(truth[np.rint(u / STEP).astype(int)], rel=2e-8)


@pytest.mark.parametrize("scheme", [None, "round_up"])
def test_a_scheme_keeps_its_digits_in_the_tail(scheme):
    model, ratio = rk.Classical(rk.Exponential(rate=2), rate=1, premium=2), mp.mpf(np.exp(-1))
    with mp.workdps(150):
        first = 1 if scheme else 1 - ratio
        truth = starred_ruin(lambda j: first * ratio**j, first / (1 - ratio), mp.mpf(0.25), 200)[200]
    assert truth < 1e-40
    result = rk.ruin_probability(model, 100, method=rk.Recursive(step=0.5, scheme=scheme))
    assert result.value / truth == pytest.approx(1, rel=1e-10)


def test_a_scheme_serves_the_moments_too():
    # Rounded up, the claims are geometric, and E[Y*] at u = 0 is (E[S²] - E[S]) / 2 by section 5.
    p, count = -np.expm1(-STEP), STEP / 1.25
    first, second = count / p, count * (2 - p) / p**2 + (count / p) ** 2
    result = rk.severity_moment(EXPONENTIAL, 0, 1, method=rk.Recursive(step=STEP, scheme="round_up"))
    assert result.value == pytest.approx(STEP * (second - first) / 2, rel=1e-12)


@pytest.mark.usefixtures("fresh_registry")
@pytest.mark.parametrize(("name", "scheme"), [("mean_preserving", None), ("unit", "unit")])
def test_a_plugin_decides_the_claims(name, scheme):
    override(name, lambda law, step, size: np.eye(1, size, 7)[0])
    model = rk.Classical(rk.Pareto(shape=2, scale=1), rate=1, premium=1.25)
    with mp.workdps(40):
        truth = starred_ruin(lambda j: mp.mpf(j < 7), 7, mp.mpf(STEP / 1.25), 30)[[0, 1, 5, 30]]
    result = rk.ruin_probability(model, U, method=rk.Recursive(step=STEP, scheme=scheme))
    assert result.value == pytest.approx(truth, rel=1e-11)


@pytest.mark.usefixtures("fresh_registry")
@pytest.mark.parametrize("loading_bound", [False, True])
@pytest.mark.parametrize("name", ["round_up", "round_down"])
@pytest.mark.parametrize(
    "masses",
    [
        lambda law, step, size: rk.Exponential(rate=3).discretise(step, size, "nearest"),
        lambda law, step, size: rk.Exponential(rate=0.9).discretise(step, size, "nearest"),
        lambda law, step, size: np.zeros(size),
        lambda law, step, size: np.random.default_rng(0).normal(size=size),
    ],
    ids=["small", "large", "nothing", "noise"],
)
def test_no_plugin_breaks_the_bounds(name, masses, loading_bound):
    override(name, masses)
    u = np.array([0, 0.5, 3, 40])
    bounds = rk.ruin_probability(EXPONENTIAL, u, method=rk.RecursiveBounds(step=0.05, loading_bound=loading_bound))
    assert (bounds.lower <= 0.8 * np.exp(-u / 5)).all()
    assert (bounds.upper >= 0.8 * np.exp(-u / 5)).all()


@pytest.mark.usefixtures("fresh_registry")
@pytest.mark.parametrize(("name", "side", "rate"), [("round_up", "upper", 0.9), ("round_down", "lower", 2)])
def test_a_plugin_can_widen_the_bounds(name, side, rate):
    override(name, lambda law, step, size: rk.Exponential(rate=rate).discretise(step, size, "nearest"))
    bounds = rk.ruin_probability(EXPONENTIAL, 0, method=rk.RecursiveBounds(step=0.01))
    x = 0.01 * np.arange(10_000)
    theirs = np.exp(-rate * (x + 0.005))
    above = np.maximum(theirs, np.exp(-x)) if side == "upper" else np.minimum(theirs, np.exp(-x - 0.01))
    assert getattr(bounds, side) == pytest.approx(0.008 * above.sum(), rel=1e-12)


@pytest.mark.usefixtures("fresh_registry")
@pytest.mark.parametrize(
    ("masses", "message"),
    [
        (lambda law, step, size: np.ones(3), "finite probabilities"),
        (lambda law, step, size: np.full(size, np.nan), "finite probabilities"),
        (lambda law, step, size: 2 * np.eye(1, size)[0], "sum to 2"),
    ],
)
def test_a_broken_scheme_is_named(masses, message):
    override("broken", masses)
    with pytest.raises(rk.InputError, match=f"'broken'.*{message}"):
        rk.ruin_probability(EXPONENTIAL, 1, method=rk.Recursive(scheme="broken"))


def test_a_scheme_that_eats_the_loading_is_refused():
    with pytest.raises(rk.NotApplicableError, match="no positive loading"):
        rk.ruin_probability(EXPONENTIAL, 1, method=rk.Recursive(step=0.5, scheme="round_up"))


def test_the_option_is_checked_and_may_be_left_out():
    assert rk.parse("Recursive(step=None)") == rk.Recursive()
    assert rk.parse(repr(rk.Recursive(scheme="nearest"))).scheme == "nearest"
    with pytest.raises(rk.InputError, match="scheme"):
        rk.Recursive(scheme=3)
    with pytest.raises(rk.InputError, match="scheme must be one of"):
        rk.ruin_probability(EXPONENTIAL, 1, method=rk.Recursive(scheme="up"))
