"""Simulation against the solvers, and sample paths."""

import io
import math
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import special

import ruinkit as rk
from support import brackets, on_each_process

ERLANG, PARETO = rk.Erlang(shape=2, rate=2), rk.Pareto(shape=3.5, scale=2.5)
MODEL = rk.Classical(ERLANG, rate=1, loading=0.25)
SEEDS = 100


def sure(paths=20_000):
    return rk.MonteCarlo(paths=paths, confidence=0.9999)


@pytest.mark.parametrize("horizon", [3, math.inf])
@pytest.mark.parametrize("model", [*on_each_process(ERLANG), on_each_process(PARETO)[0]])
def test_intervals_cover_over_many_seeds(model, horizon):
    u = [0.5, 8]
    truth = rk.ruin_probability(model, u, horizon).value
    methods = [rk.MonteCarlo(paths=400, seed=seed, confidence=0.9) for seed in range(SEEDS)]
    runs = [rk.ruin_probability(model, u, horizon, method=method) for method in methods]
    covered = sum((run.lower <= truth) & (truth <= run.upper) for run in runs)
    assert (special.bdtr(covered, SEEDS, 0.9) > 1e-3).all()
    values = np.array([run.value for run in runs])
    assert (np.abs(values.mean(0) - truth) < 4 * values.std(0) / SEEDS**0.5).all()
    # An interval that always covers because it is far too wide is no use.
    assert np.mean([run.upper[0] - run.lower[0] for run in runs]) < 2 * 3.29 * values[:, 0].std()


def test_no_path_is_ruined():
    result = rk.ruin_probability(MODEL, 30, 1, method=rk.MonteCarlo(paths=1000))
    assert (result.value, result.lower, result.kind) == (0, 0, "simulation")
    assert result.upper == result.error == pytest.approx(1 - 0.005 ** (1 / 1000))


@pytest.mark.parametrize("model", on_each_process(ERLANG) + on_each_process(PARETO))
def test_one_in_a_million_is_resolved(model):
    grid = np.geomspace(10, 2000, 200)
    u = grid[np.argmax(rk.ruin_probability(model, grid).value < 1e-6)]
    truth, result = rk.ruin_probability(model, u), rk.ruin_probability(model, u, method=sure())
    assert 5e-7 < truth.value < 1e-6
    brackets(result, truth)
    assert result.error < 0.25 * truth.value


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("severity_cdf", {"y": 0.6}),
        ("prior_surplus_cdf", {"x": 1.3}),
        ("joint_cdf", {"x": 1.3, "y": 0.6}),
        ("severity_moment", {"order": 1}),
        ("severity_moment", {"order": 1, "conditional": True}),
        ("ruin_time_transform", {"delta": 0.2}),
        ("gerber_shiu", {"penalty": np.subtract, "delta": 0.2}),
    ],
)
@pytest.mark.parametrize("model", on_each_process(ERLANG))
def test_quantities_at_ruin(model, name, arguments):
    result, truth = (getattr(rk, name)(model, [0.3, 2], method=each, **arguments) for each in (sure(), "auto"))
    assert (np.abs(result.value - truth.value) <= result.error).all()
    assert (result.error < 0.08).all()


@pytest.mark.parametrize("horizon", [0.5, math.inf])
@pytest.mark.parametrize("cause", ["claim", "oscillation"])
def test_a_diffusion_has_no_time_step_bias(cause, horizon):
    model = rk.Perturbed(ERLANG, rate=1, sigma=2, loading=0.25)
    result, truth = (
        rk.ruin_probability(model, [0.05, 1], horizon, cause=cause, method=each) for each in (sure(100_000), "auto")
    )
    brackets(result, truth)
    assert (result.error < 0.02).all()


@pytest.mark.parametrize("loading", [0, -0.3])
def test_no_profit(loading):
    model = rk.Classical(PARETO, rate=1, loading=loading)
    brackets(rk.ruin_probability(model, 2, [1, 10], method=sure()), rk.ruin_probability(model, 2, [1, 10]))


def test_discrete_time():
    model = rk.DiscreteTime(rk.Discrete(values=[0, 2], weights=[0.75, 0.25]), premium=1)
    result = rk.ruin_probability(model, [0, 0, 0, 1], [1, 2.5, 3, math.inf], method=sure())
    truth = np.array([0.25, 0.25, 0.25 + 0.75 * 0.25**2, 1 / 9])
    assert ((result.lower <= truth) & (truth <= result.upper)).all()


@pytest.mark.parametrize("horizon", [5, math.inf])
def test_a_seed_gives_the_same_numbers_on_any_executor(horizon):
    def run(**options):
        return rk.ruin_probability(MODEL, [1, 4], horizon, method=rk.MonteCarlo(paths=15_000, **options))

    with ThreadPoolExecutor(2) as pool:
        assert run(seed=7) == run(seed=7) == run(seed=7, executor=pool)
    assert run(seed=7) != run(seed=8)


@pytest.mark.parametrize("options", [{"paths": 0}, {"paths": 2.5}, {"paths": 1e11}, {"seed": -1}, {"confidence": 1}])
def test_bad_options(options):
    with pytest.raises(rk.InputError, match=next(iter(options))):
        rk.MonteCarlo(**options)


def test_too_much_work_is_refused():
    with pytest.raises(rk.InputError, match="steps; the limit"):
        rk.ruin_probability(MODEL, 1, 1e9, method=rk.MonteCarlo(paths=10**6))
    with pytest.raises(rk.NotApplicableError, match=r"give MonteCarlo\(paths="):
        rk.ruin_probability(MODEL, 1, 1e9, method="monte_carlo")


@pytest.mark.parametrize(("terminal", "patience", "shown"), [(True, -1, True), (False, -1, False), (True, 1e9, False)])
def test_only_a_long_run_in_a_terminal_shows_progress(monkeypatch, terminal, patience, shown):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda self: terminal})()
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(rk.tasks, "PATIENCE", patience)
    rk.ruin_probability(MODEL, 1, 1, method=rk.MonteCarlo(paths=20_000))
    assert ("simulating" in stream.getvalue()) == bool(stream.getvalue()) == shown
    assert sys.stderr is stream


@pytest.mark.parametrize("model", on_each_process(ERLANG))
def test_sample_paths_end_at_ruin_as_often_as_they_should(model):
    paths = rk.sample_paths(model, 1, 4, 1500)
    for times, surplus, ruin in zip(paths.times, paths.surplus, paths.ruin_times, strict=True):
        assert (times[0], surplus[0], times[-1]) == (0, 1, min(ruin, 4))
        assert (np.diff(times) >= 0).all()
        assert (surplus[:-1] >= 0).all()
        assert (surplus[-1] <= 0) == (ruin < math.inf)
    truth = float(rk.ruin_probability(model, 1, 4))
    assert np.isfinite(paths.ruin_times).mean() == pytest.approx(truth, abs=4 * (truth * (1 - truth) / 1500) ** 0.5)


def test_a_path_rises_with_the_premium_and_falls_by_claims():
    paths = rk.sample_paths(rk.Classical(rk.Degenerate(value=2), rate=1, premium=3), 50, 10, 1)
    waits, moves = np.diff(paths.times[0]), np.diff(paths.surplus[0])
    assert (waits == 0).any()
    assert moves == pytest.approx(np.where(waits > 0, 3 * waits, -2))


def test_the_plot_of_paths_marks_ruin():
    paths = rk.sample_paths(MODEL, 1, 10, 20, seed=3)
    ruined = paths.ruin_times[np.isfinite(paths.ruin_times)].tolist()
    assert 0 < len(ruined) < 20
    assert paths.ruin_times.tolist() == rk.sample_paths(MODEL, 1, 10, 20, seed=3).ruin_times.tolist()
    (marks,) = (line for line in paths.plot().lines if line.get_marker() == "x")
    assert (marks.get_xdata().tolist(), marks.get_label()) == (ruined, f"ruin: {len(ruined)} of 20 paths")


@pytest.mark.parametrize(
    ("horizon", "count", "message"), [(-1, 1, "horizon"), (math.inf, 1, "horizon"), (1, 0, "count"), (1e9, 5, "limit")]
)
def test_bad_requests_for_paths(horizon, count, message):
    with pytest.raises(rk.InputError, match=message):
        rk.sample_paths(MODEL, 1, horizon, count)


def test_the_interval_allows_for_a_penalty_that_lies_on_ruins_too_rare_to_be_seen():
    model = rk.Classical(rk.Discrete(values=[1, 100], weights=[0.99, 0.01]), rate=1, loading=2)
    question = {"u": 20, "penalty": lambda x, y: np.exp(-(x + y)), "delta": 0.01}
    found = rk.gerber_shiu(model, **question, method=rk.MonteCarlo(paths=1000))
    assert found.value < 1e-30
    assert found.lower < rk.gerber_shiu(model, **question).value < found.upper
