"""How every benchmark measures. Each timed call builds a new model, so that no cache answers."""

import platform
import time
import tracemalloc
from collections.abc import Callable, Iterable

import numpy as np
import scipy


def best_time(call: Callable[[], object], seconds: float = 1.5) -> float:
    """The least of several calls, in milliseconds."""
    call()
    times, end = [], time.perf_counter() + seconds
    while len(times) < 2 or time.perf_counter() < end:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return 1e3 * min(times)


def peak_memory(call: Callable[[], object]) -> float:
    """The most that one call has allocated at once, in megabytes."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.2g}" if value < 10 else f"{value:.0f}"


def print_table(header: list[str], rows: Iterable[Iterable[object]]) -> None:
    print(f"\n| {' | '.join(header)} |\n| --- |{' ---: |' * (len(header) - 1)}")
    for row in rows:
        print(f"| {' | '.join(figure(each) if isinstance(each, float) else str(each) for each in row)} |", flush=True)


def print_versions() -> None:
    print(
        f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}, {platform.machine()}"
    )
