import io
import math
import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pytest

import ruinkit as rk
from ruinkit import tasks

MODELS = {loading: rk.Classical(rk.Exponential(rate=1), rate=1, loading=loading) for loading in (0.1, 0.2, 0.5)}


@pytest.fixture(scope="module", params=["processes", "dask"])
def executor(request):
    if request.param == "processes":
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        from distributed import Client, LocalCluster

        local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
        scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
        with (
            LocalCluster(n_workers=2, threads_per_worker=1, scheduler_kwargs=scheduler, **local) as cluster,
            Client(cluster) as client,
        ):
            yield client.get_executor()


def test_a_failed_model_loses_no_row():
    with pytest.warns(rk.InputWarning, match="1 of 4 models failed"):
        swept = rk.sweep({"bad": "Classical(Exponential(rate=-1), rate=1, loading=0.1)"} | MODELS, u=[0, 5])
    frame = swept.to_pandas()
    good = frame[frame["problem"].isna()]
    assert good[["model", "u"]].to_numpy().tolist() == [[loading, u] for loading in MODELS for u in (0, 5)]
    assert good["value"].tolist() == pytest.approx(
        [math.exp(-u * a / (1 + a)) / (1 + a) for a in MODELS for u in (0, 5)]
    )
    assert frame.dropna(subset="problem")["model"].tolist() == ["bad"]
    assert "Failed for bad: " in str(swept)


def test_sweeps(executor):
    models = MODELS | {"twin": MODELS[0.1], "no profit": rk.Classical(rk.Exponential(rate=1), rate=1, loading=0)}
    models["cannot be sent"] = threading.Lock()
    with pytest.warns(rk.InputWarning, match="2 of 6"):
        here, there = (rk.sweep(models, "required_capital", target=[0.1, 0.005], executor=e) for e in (None, executor))
    assert here.results == there.results
    assert list(there.failed) == ["no profit", "cannot be sent"]
    assert "unreachable" in there.failed["no profit"]


def test_the_bootstrap(executor):
    x = np.random.default_rng(0).gamma(2, size=100)
    fit, cover = rk.fit(x, "Gamma").best, partial(rk.quota_share, retention=0.8, reinsurer_loading=0.3)
    for claims, options in ((fit.law, {"fit": fit, "cover": cover}), (rk.Empirical(x), {})):
        run = partial(rk.bootstrap, rk.Classical(claims, rate=1, loading=0.2), u=[5, 20], replicates=8, **options)
        assert run() == run(executor=executor) != run(seed=1)


@pytest.mark.parametrize("horizon", [5, math.inf])
def test_simulation(executor, horizon):
    methods = (rk.MonteCarlo(paths=20_000, executor=each) for each in (None, executor))
    here, there = (rk.ruin_probability(MODELS[0.2], [1, 5], horizon, method=method) for method in methods)
    assert here == there


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(monkeypatch, terminal):
    stream = io.StringIO()
    monkeypatch.setattr(stream, "isatty", lambda: terminal)
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr(tasks, "PATIENCE", -1)
    monkeypatch.setenv("TERM", "xterm")
    assert list(tasks.run(abs, [-1, -2, -3], label="working")) == [1, 2, 3]
    assert ("working" in stream.getvalue()) == terminal
