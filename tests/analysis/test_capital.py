import csv
import math
from functools import partial

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import ruinkit as rk
from support import holds

MODEL = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.2)
TEXT = "Classical(Exponential(rate=1), rate=1, loading=0.2)"


def capital(target, loading=0.2, mean=1.0):
    """For exponential claims."""
    return np.maximum(-mean * (1 + loading) / loading * np.log(np.multiply(target, 1 + loading)), 0)


def psi(u, t, loading=0.2):
    """Asmussen's integral for exponential claims, with mean and rate 1."""
    b, t = 1 / (1 + loading), t * (1 + loading)
    s = math.sqrt(b)

    def term(a):
        size = b * math.exp(2 * s * t * math.cos(a) - (1 + b) * t + u * (s * math.cos(a) - 1))
        phase = u * s * math.sin(a)
        return size * (math.cos(phase) - math.cos(phase + 2 * a)) / (1 + b - 2 * s * math.cos(a))

    ever = b * math.exp((b - 1) * u) if b < 1 else 1
    return ever - integrate.quad(term, 0, math.pi, epsabs=1e-13, epsrel=1e-12)[0] / math.pi


def root(function, low, high):
    return optimize.brentq(function, low, high, xtol=1e-14)


@pytest.mark.parametrize("mean", [1e-6, 1, 1e9])
@pytest.mark.parametrize("method", ["auto", "collocation", "lattice"])
def test_capital_for_exponential_claims(mean, method):
    targets = [0.005, 0.9, 0.5, 1e-4, 0.005]
    model = rk.Classical(rk.Exponential(rate=1 / mean), rate=3, loading=0.2)
    holds(rk.required_capital(model, targets, method=method), capital(targets, mean=mean), 1e-7)


def test_many_targets():
    targets = np.geomspace(1e-30, 0.8, 200).reshape(4, 50)
    holds(rk.required_capital(MODEL, targets), capital(targets), 1e-10)
    assert rk.required_capital(MODEL, []).value.shape == (0,)


@pytest.mark.parametrize("loading", [0.2, -0.1])
def test_finite_horizons(loading):
    model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=loading)
    truth = [[root(lambda u, t=t, p=p: psi(u, t, loading) - p, 0, 40) for t in (1, 20)] for p in (0.1, 0.005)]
    holds(rk.required_capital(model, [[0.1], [0.005]], [1, 20]), truth, 1e-6, doubt=1e-10)
    assert float(rk.required_capital(model, 0.005, 0)) == 0


def test_heavy_tails():
    """Ramsay's integral for Pareto claims with shape 2 and mean 1."""

    def ruin(u):
        def term(y):
            x = math.exp(y)
            real = 0.1 + x * math.exp(-x) * special.expi(x)
            return 0.1 * x * x * math.exp(-(1 + u) * x) / (real**2 + (math.pi * x * math.exp(-x)) ** 2) / x

        return integrate.quad(term, -50, 3, points=[-math.log(u)], epsabs=0, epsrel=1e-13, limit=200)[0]

    model = rk.Classical(rk.Pareto(shape=2, scale=1), rate=1, loading=0.1)
    u = np.array([10, 1e3, 1e6])
    holds(rk.required_capital(model, [ruin(each) for each in u]), u, 1e-7, doubt=1e-12 * u)


def test_discrete_time_gives_a_capital_that_meets_the_target():
    model = rk.DiscreteTime(rk.Discrete(values=[0, 2], weights=[0.6, 0.4]), premium=1)
    targets = np.array([0.7, 0.5, 0.1, 0.005])
    result = rk.required_capital(model, targets)
    holds(result, np.ceil(np.log(targets) / math.log(2 / 3)) - 1, 1e-9)  # the gambler's ruin
    assert (rk.ruin_probability(model, result.value).value <= targets).all()
    holds(rk.required_capital(model, [0.2, 0.1, 0.01], 2), [1, 2, 2], 1e-9)


@pytest.mark.parametrize(
    "method",
    ["dufresne_gerber", "recursive_bounds", rk.DufresneGerber(step=0.05), rk.MonteCarlo(paths=20_000)],
    ids=str,
)
def test_bounds_on_ruin_give_bounds_on_capital(method):
    result, truth = rk.required_capital(MODEL, [0.1, 0.005], method=method), capital([0.1, 0.005])
    assert ((result.lower <= truth) & (truth <= result.upper)).all()
    assert (result.upper - result.lower < 0.15 * truth).all()


def test_an_approximation_claims_no_error():
    result = rk.required_capital(MODEL, 0.005, method="lundberg")
    assert float(result) == pytest.approx(-6 * math.log(0.005))
    assert rk.required_capital(MODEL, 0.005, method="de_vylder").error is None


def test_required_loading():
    loadings = np.array([0.01, 0.2, 3])
    holds(rk.required_loading(MODEL, capital(0.005, loadings), 0.005), loadings, 1e-8, doubt=1e-15)
    holds(rk.required_loading(MODEL, 0, 0.2), 4, 1e-8)
    holds(rk.required_loading(MODEL, 5, [psi(5, 3, 0.4), psi(5, 3, -0.3)], 3), [0.4, -0.3], 1e-5, doubt=1e-10)
    assert float(rk.required_loading(MODEL, 50, 0.005, 1)) == -1


def test_models_whose_loading_cannot_vary():
    with pytest.raises(rk.NotApplicableError, match="infinite"):
        rk.required_loading(rk.Classical(rk.Pareto(shape=0.9, scale=1), rate=1, premium=20), 5, 0.1, 1)


def test_net_models():
    net = rk.quota_share(MODEL, 0.6, reinsurer_loading=0.3)
    assert net.premium == pytest.approx(1.2 - 1.3 * 0.4)
    holds(rk.required_capital(net, 0.005), capital(0.005, 0.68 / 0.6 - 1, 0.6), 1e-9, doubt=1e-13)
    net = rk.excess_of_loss(rk.ErlangRenewal(MODEL.claims, shape=2, rate=6, premium=4), 2, reinsurer_loading=0.5)
    assert (type(net), net.claim_rate) == (rk.ErlangRenewal, 3)
    assert (net.premium, net.claims.mean) == pytest.approx((4 - 4.5 * math.exp(-2), 1 - math.exp(-2)))
    assert rk.excess_of_loss(MODEL, math.inf, reinsurer_loading=0.3).premium == MODEL.premium


@pytest.mark.parametrize(
    ("options", "objective"),
    [
        ({"u": 10}, lambda a, loading: np.exp(-10 * loading / (a * (1 + loading))) / (1 + loading)),
        ({"target": 0.005}, lambda a, loading: capital(0.005, loading, a)),
        ({}, lambda a, loading: -loading / (a * (1 + loading))),
    ],
)
def test_best_quota_share(options, objective):
    shares = np.linspace(0.34, 1, 100_000)
    scan = objective(shares, (1.2 - 1.3 * (1 - shares)) / shares - 1)
    best = rk.optimal_retention(MODEL, "quota_share", reinsurer_loading=0.3, **options)
    assert best.retention == pytest.approx(shares[scan.argmin()], rel=1e-3)
    assert best.value == pytest.approx(abs(scan.min()), rel=1e-7)


def test_the_best_excess_of_loss_for_the_adjustment_coefficient():
    best = rk.optimal_retention(MODEL, reinsurer_loading=0.3)
    limit, r = best.retention, best.value
    assert limit * r == pytest.approx(math.log(1.3), rel=1e-3)  # Waters' condition
    assert math.expm1((r - 1) * limit) / (r - 1) == pytest.approx(1.2 - 1.3 * math.exp(-limit))  # Lundberg's equation
    ax = best.plot()
    assert ax.lines[-1].get_xydata().tolist() == [[limit, r]]
    assert ax.lines[0].get_ydata().max() == r
    assert ax.lines[1].get_ydata()[0] == pytest.approx(1 / 6)


@pytest.mark.parametrize(
    ("function", "name", "value"), [(rk.ruin_probability, "u", 20), (rk.required_capital, "target", 0.005)]
)
def test_the_best_excess_of_loss_beats_a_scan(function, name, value):
    model, limits = rk.Classical(rk.Pareto(shape=2, scale=1), rate=1, loading=0.2), np.geomspace(1.2, 12, 25)
    nets = [rk.Classical(rk.Limited(model.claims, limit=m), rate=1, premium=1.2 - 1.4 / (1 + m)) for m in limits]
    scan = np.array([float(function(net, value)) for net in nets])
    best = rk.optimal_retention(model, reinsurer_loading=0.4, **{name: value})
    assert 0.99 * scan.min() < best.value <= scan.min()
    assert limits[scan.argmin() - 1] < best.retention < limits[scan.argmin() + 1]


def test_a_cover_that_is_too_dear_is_not_bought():
    assert rk.optimal_retention(MODEL, "quota_share", reinsurer_loading=2, u=10).retention == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        *((lambda p=p: rk.required_capital(MODEL, [0.1, p]), "between 0 and 1") for p in (0, 1, -0.1, 99.5)),
        (lambda: rk.required_loading(MODEL, 1, 2), "between 0 and 1"),
        (lambda: rk.optimal_retention(MODEL, reinsurer_loading=0.3, target=2), "between 0 and 1"),
        (lambda: rk.required_capital(rk.Classical(MODEL.claims, rate=1, loading=0), 0.1), "unreachable"),
        (
            lambda: rk.required_capital(rk.Classical(rk.Pareto(shape=1.01, scale=1), rate=1, loading=0.1), 1e-4),
            "unreachable",
        ),
        (lambda: rk.required_loading(MODEL, -1, 0.1), "unreachable"),
        (lambda: rk.quota_share(MODEL, 0.3, reinsurer_loading=0.3), "no net profit"),
        (lambda: rk.excess_of_loss(MODEL, 0.01, reinsurer_loading=0.3), "no net profit"),
        (lambda: rk.quota_share(MODEL, 60, reinsurer_loading=0.3), "at most 1"),
        (lambda: rk.optimal_retention(MODEL, reinsurer_loading=0.1), "cede everything"),
        (lambda: rk.optimal_retention(MODEL, reinsurer_loading=0.3, u=1, horizon=[1, 2]), "one number"),
        (lambda: rk.bootstrap(MODEL, u=1), "give the fit="),
    ],
)
def test_messages(call, message):
    with pytest.raises(rk.InputError, match=message):
        call()


def test_the_bootstrap_refits_inside_a_limit_or_a_splice():
    x = np.random.default_rng(0).exponential(size=400)
    limited, tail = rk.fit(x, "Exponential", limit=2).best, rk.fit(x[x > 1], "Exponential", threshold=1).best
    spliced = rk.Spliced(rk.Uniform(low=0, high=1), tail.law, threshold=1, weight=0.6)
    # ψ(0) is the mean claim over the premium, and each fit is a mean of about normal spread.
    rate, excess = limited.law.rate, x[x > 1] - 1
    slope = (1 - (1 + 2 * rate) * math.exp(-2 * rate)) / rate
    spreads = slope / math.sqrt((x < 2).sum()), 0.4 * excess.std() / math.sqrt(len(excess))
    for fit, claims, spread in zip((limited, tail), (limited.paid, spliced), spreads, strict=True):
        result = rk.bootstrap(rk.Classical(claims, rate=1, premium=2), u=0, fit=fit, replicates=150)
        assert (result.upper - result.lower) == pytest.approx(2 * stats.norm.ppf(0.95) * spread / 2, rel=0.2)
    with pytest.raises(rk.InputError, match="or a part of them"):
        rk.bootstrap(rk.Classical(spliced, rate=1, premium=2), u=0, fit=limited)


@pytest.mark.parametrize("process", [partial(rk.Classical, rate=1), partial(rk.Renewal, waits=rk.Exponential(rate=1))])
def test_the_bootstrap_can_draw_the_rate(process):
    model = process(rk.Empirical([1.0] * 100), premium=2)
    fixed, drawn = (rk.bootstrap(model, u=0, replicates=300, draw_rate=each) for each in (False, True))
    assert fixed.lower == fixed.upper == pytest.approx(0.5)
    assert [drawn.lower, drawn.upper] == pytest.approx(50 / stats.gamma.ppf([0.95, 0.05], 100), rel=0.03)


def test_the_bootstrap_matches_the_sampling_law_of_the_mean():
    x = np.random.default_rng(0).exponential(size=400)
    fit = rk.fit(x, "Exponential").best
    model = rk.Classical(fit.law, rate=1, loading=0.2)
    result = rk.bootstrap(model, "required_capital", fit=fit, target=0.005, replicates=300)
    spread = x.std() / 20  # the capital is proportional to the mean; each end has a standard error of 0.12 spreads
    ends = (np.array([result.lower, result.upper]) / capital(0.005) - x.mean()) / spread
    assert ends == pytest.approx(stats.norm.ppf([0.05, 0.95]), abs=0.37)
    assert float(result) == pytest.approx(capital(0.005, mean=x.mean()))


def test_a_resample_with_no_profit_needs_infinite_capital():
    model = rk.Classical(rk.Empirical([1, 1, 1, 9]), rate=1, premium=4)
    result = rk.bootstrap(model, "required_capital", target=0.1, replicates=20)
    assert result.lower < result.value < result.upper == math.inf


def test_command(cli, tmp_path):
    def column(*options):
        status, out, _ = cli("capital", TEXT, "--format", "csv", "--target", 0.005, *options)
        assert status == 0
        return [float(row["value"]) for row in csv.DictReader(out.splitlines())]

    assert column("--horizon", "1,inf") == pytest.approx([root(lambda u: psi(u, 1) - 0.005, 0, 40), capital(0.005)])
    assert column("-u", capital(0.005, 0.5)) == pytest.approx([0.5])
    cover = ("--reinsurer-loading", 0.3, "--quota-share")
    assert column(*cover, 0.6) == pytest.approx([capital(0.005, 0.68 / 0.6 - 1, 0.6)])
    assert column(*cover, "best", "--plot", tmp_path / "best.svg") < column(*cover, 0.6)
    assert "<svg" in (tmp_path / "best.svg").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--target", 99.5], "between 0 and 1"),
        (["--target", 0.1, "--excess-of-loss", 0.1, "--reinsurer-loading", 0.5], "no net profit"),
        (["--target", 0.1, "--excess-of-loss", "1,2", "--reinsurer-loading", 0.5], "--excess-of-loss takes one"),
        (["--target", 0.1, "--excess-of-loss", 2], "--reinsurer-loading"),
        (["--target", 0.1, "-u", -1], "unreachable"),
    ],
)
def test_the_command_refuses(cli, options, message):
    status, out, err = cli("capital", TEXT, *options)
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert message in err


def test_the_command_takes_a_cover_limit(cli):
    # 2 in excess of 1 leaves 1 of a claim of 3 and 2 of a claim of 4, at a price of 2.
    gross, net = "Classical(Empirical([3, 4]), rate=1, premium=5)", "Classical(Empirical([1, 2]), rate=1, premium=3)"
    question = ["--target", 0.01, "--rtol", 1e-4, "--format", "csv"]
    cover = ["--excess-of-loss", 1, "--cover-limit", 2, "--reinsurer-loading", 0]
    outputs = [cli("capital", gross, *question, *cover)[1], cli("capital", net, *question)[1]]
    found, expected = (float(next(csv.DictReader(each.splitlines()))["value"]) for each in outputs)
    assert found == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--cover-limit 2", "--cover-limit needs --excess-of-loss"),
        ("--cover-limit 2 --quota-share 0.5", "--cover-limit needs --excess-of-loss"),
        ("--cover-limit 2 --excess-of-loss best", "--cover-limit needs an amount"),
        ("--cover-limit 0 --excess-of-loss 1", "--cover-limit must be positive"),
    ],
)
def test_a_cover_limit_is_refused(cli, arguments, message):
    status, output, errors = cli("capital", TEXT, "--target", 0.01, "--reinsurer-loading", 0.3, *arguments.split())
    assert (status, output) == (2, "")
    assert message in errors
