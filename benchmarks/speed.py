"""Time ruinkit's main jobs, model construction included: `python benchmarks/speed.py [--data FILE]`.

Each timed call builds a new model, so that no cache answers. The time is the best of several calls.
"""

import argparse
import platform
import time
import tracemalloc
from collections.abc import Callable, Iterator

import numpy as np

import ruinkit as rk

PARETO = "Pareto(shape=2, scale=1)"
LOGNORMAL = "Lognormal(meanlog=-1.62, sdlog=1.8)"
GAMMA = "Gamma(shape=2.5, rate=2.5)"

Job = tuple[str, float | None, Callable[[], object]]
"""A name, a target in milliseconds, and the call."""


def classical(claims: str) -> str:
    return f"Classical({claims}, rate=1, loading=0.1)"


def curve(model: str, upto: float = 1000, count: int = 1000, **options: object) -> Callable[[], object]:
    u = np.linspace(0, upto, count)
    return lambda: rk.ruin_probability(rk.parse(model), u, **options)


def from_data(amounts: np.ndarray, u: np.ndarray, **options: object) -> Callable[[], object]:
    return lambda: rk.ruin_probability(rk.Classical(rk.Empirical(amounts), rate=197, loading=0.1), u, **options)


def ultimate(amounts: np.ndarray) -> Iterator[Job]:
    yield "Pareto", 5, curve(classical(PARETO))
    yield "lognormal", 5, curve(classical(LOGNORMAL))
    yield "gamma", None, curve(classical(GAMMA))
    for name, claims in (("Pareto", PARETO), ("lognormal", LOGNORMAL)):
        yield f"{name}, Erlang(2) waits", 30, curve(f"ErlangRenewal({claims}, shape=2, rate=2, loading=0.1)")
        yield f"{name}, diffusion", 30, curve(f"Perturbed({claims}, rate=1, sigma=1, loading=0.1)")
    yield f"{len(amounts):,} observed claims", 100, from_data(amounts, np.linspace(0, 1000, 1000))
    yield "Pareto, a million values of u", None, curve(classical(PARETO), count=10**6)
    for name, claims in (("Pareto", PARETO), ("lognormal", LOGNORMAL), ("gamma", GAMMA)):
        yield f"{name}, ten times the range of u", None, curve(classical(claims), upto=10_000)


def measure(call: Callable[[], object], seconds: float = 1.0) -> tuple[float, float]:
    """The best time in milliseconds, and the peak of allocated memory in megabytes."""
    call()
    times, end = [], time.perf_counter() + seconds
    while len(times) < 3 or time.perf_counter() < end:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return 1e3 * min(times), peak / 1e6


GROUPS = {"ultimate": ultimate}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", default=list(GROUPS), help=f"any of {', '.join(GROUPS)}")
    parser.add_argument("--data", help="a file of claims; without it, 2,167 Pareto claims are generated")
    arguments = parser.parse_args()
    generated = rk.SingleParameterPareto(shape=1.3, minimum=1).sample(2167, 1)
    amounts = rk.read_claims(arguments.data).amounts if arguments.data else generated
    print(f"Python {platform.python_version()}, NumPy {np.__version__}, {platform.machine()}\n")
    print("| Job | Time, ms | Target, ms | Peak, MB |\n| --- | ---: | ---: | ---: |")
    for group in arguments.groups:
        for name, target, call in GROUPS[group](amounts):
            milliseconds, megabytes = measure(call)
            print(f"| {name} | {milliseconds:,.1f} | {target or ''} | {megabytes:.0f} |", flush=True)


if __name__ == "__main__":
    main()
