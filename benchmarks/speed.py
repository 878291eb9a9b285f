"""Time ruinkit's main jobs, and how they grow: `python benchmarks/speed.py [--data FILE]`."""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from timing import best_time, peak_memory, print_table, print_versions

import ruinkit as rk

Call = Callable[[], object]


def pareto() -> rk.Law:
    return rk.Pareto(shape=2, scale=1)


def lognormal() -> rk.Law:
    return rk.Lognormal(meanlog=-1.62, sdlog=1.8)


def two_phases(claims: rk.Law, **price: float) -> rk.Process:
    return rk.Renewal(claims, waits=rk.ExponentialMixture(weights=[0.25, 0.75], rates=[0.4, 2]), **price)


def two_regimes(claims: rk.Law, **price: float) -> rk.Process:
    laws = [claims, rk.Pareto(shape=2.5, scale=3)]
    return rk.MarkovModulated(laws, rates=[0.5, 3], generator=[[-0.1, 0.1], [0.9, -0.9]], **price)


CLASSICAL = partial(rk.Classical, rate=1)
PROCESSES = {
    "Erlang(2) waits": partial(rk.ErlangRenewal, shape=2, rate=2),
    "diffusion": partial(rk.Perturbed, rate=1, sigma=1),
}
SURFACE = np.linspace(0, 100, 100)[:, None]


def ruin(
    claims: Callable[[], rk.Law], u: object = None, process: Callable[..., rk.Process] = CLASSICAL, **options: object
) -> Call:
    u = np.linspace(0, 1000, 1000) if u is None else u
    return lambda: rk.ruin_probability(process(claims(), loading=0.1), u, **options)


def ten_years() -> rk.Result:
    year = rk.Compound(rk.Lognormal(meanlog=0, sdlog=1), counts=rk.NegativeBinomial(size=25, mean=197))
    return rk.required_capital(rk.DiscreteTime(year, loading=0.1, interest=0.03), 0.005, horizon=10)


def drawing(paths: int, claims: int) -> None:
    rng = np.random.default_rng(0)
    for _ in range(claims):
        rng.exponential(1, paths), rng.pareto(2, paths)


def jobs(amounts: np.ndarray) -> Iterator[tuple[str, float | str, Call]]:
    """A name, a target in milliseconds, and the call."""
    observed, horizons = partial(rk.Empirical, amounts), np.linspace(10, 100, 10)
    for name, claims in (("Pareto", pareto), ("lognormal", lognormal)):
        yield f"1,000 values of u, {name} claims", 5, ruin(claims)
        for words, process in PROCESSES.items():
            yield f"the same with {words}", 30, ruin(claims, process=process)
    yield "Pareto claims with two-phase waits", 30, ruin(pareto, process=two_phases)
    yield f"{len(amounts):,} observed claims", 100, ruin(observed)
    yield (
        "Pareto claims with Erlang(2) waits and a diffusion",
        "",
        ruin(pareto, process=partial(PROCESSES["Erlang(2) waits"], sigma=1)),
    )
    yield "Pareto claims in two regimes", 100, ruin(pareto, process=two_regimes)
    earning = partial(rk.WithInterest, interest=0.03)
    yield "Pareto claims with interest", 20, ruin(pareto, process=partial(earning, rate=1))
    yield "the observed claims with interest, at 197 a year", 300, ruin(observed, process=partial(earning, rate=197))
    yield (
        "best dividend barrier, lognormal claims",
        100,
        lambda: rk.optimal_barrier(CLASSICAL(lognormal(), loading=0.4), 0.01),
    )
    yield "capital for ten years of 197 claims, with interest", 300, ten_years
    yield "a million values of u, Pareto claims", "", ruin(pareto, np.linspace(0, 1000, 10**6))
    for method in (rk.DufresneGerber, rk.Recursive, rk.RecursiveBounds):
        yield f"`{method.name}` on 100,000 points", 100, ruin(pareto, method=method(step=0.01))
    deficits = np.linspace(0.5, 10, 20)
    yield "deficit, 100 u by 20 y", 50, lambda: rk.severity_cdf(CLASSICAL(pareto(), loading=0.1), SURFACE, deficits)
    simulated = ruin(pareto, SURFACE, horizon=horizons, method=rk.MonteCarlo(paths=100_000))
    yield "finite time, 100 u by 10 horizons up to 100", best_time(simulated), ruin(pareto, SURFACE, horizon=horizons)
    yield "the same by 100,000 paths", 3 * best_time(partial(drawing, 100_000, 100)), simulated


def reading(rows: int, folder: str) -> Call:
    path, amounts = Path(folder, f"{rows}.csv"), pareto().sample(rows, 1)
    days = np.datetime64("2000-01-01") + np.arange(rows) % 7000
    path.write_text("Date,Loss\n" + "".join(f"{day},{amount:.2f}\n" for day, amount in zip(days, amounts, strict=True)))
    return lambda: rk.read_claims(path).per_year


def growth(folder: str) -> Iterator[tuple[str, Callable[[int], Call]]]:
    """What grows, and the call at a multiple of its usual size."""
    yield "values of u, from 100,000", lambda k: ruin(pareto, np.linspace(0, 1000, k * 100_000))
    for name, claims in (
        ("Pareto", pareto),
        ("lognormal", lognormal),
        ("gamma", partial(rk.Gamma, shape=2.5, rate=2.5)),
    ):
        yield f"range of u, from 1,000, {name}", lambda k, claims=claims: ruin(claims, np.linspace(0, k * 1000, 1000))
    yield "horizon, from 100", lambda k: ruin(pareto, SURFACE, horizon=k * np.linspace(10, 100, 10))
    yield "lattice points, from 100,000", lambda k: ruin(pareto, method=rk.DufresneGerber(step=0.01 / k))
    yield "observed claims, from 10,000", lambda k: ruin(partial(rk.Empirical, lognormal().sample(k * 10_000, 1)))
    yield "rows of a file, from 100,000", lambda k: reading(k * 100_000, folder)
    yield "paths, from 100,000", lambda k: ruin(pareto, 10, horizon=10, method=rk.MonteCarlo(paths=k * 100_000))


def first_answer() -> Iterator[tuple[str, float]]:
    model = "Classical(Pareto(shape=2, scale=1), rate=1, loading=0.1)"
    commands = {
        "`import numpy, scipy.special, scipy.linalg`": ["-c", "import numpy, scipy.special, scipy.linalg"],
        "`ruinkit ruin` for Pareto claims": ["-m", "ruinkit.cli", "ruin", model, "-u", "10"],
    }
    for name, arguments in commands.items():
        yield (
            name,
            best_time(partial(subprocess.run, [sys.executable, "-P", *arguments], check=True, capture_output=True), 4),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", help="a file of claims; without it, 2,167 Pareto claims are generated")
    data = parser.parse_args().data
    amounts = rk.read_claims(data).amounts if data else rk.SingleParameterPareto(shape=1.4, minimum=1).sample(2167, 1)
    print_versions()
    rows = ((name, best_time(call), target, peak_memory(call)) for name, target, call in jobs(amounts))
    print_table(["Job", "Time, ms", "Target, ms", "Peak, MB"], rows)
    with tempfile.TemporaryDirectory() as folder:
        pairs = ((name, [make(1), make(10)]) for name, make in growth(folder))
        rows = ((name, *(best_time(each, 0.7) for each in calls), *map(peak_memory, calls)) for name, calls in pairs)
        print_table(["Ten times the", "Time, ms", "then", "Peak, MB", "then"], rows)
    print_table(["A new process", "Time, ms"], first_answer())


if __name__ == "__main__":
    main()
