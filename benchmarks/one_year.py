"""Time the one-year questions on observed claims: `python benchmarks/one_year.py [--small FILE] [--large FILE]`."""

import argparse
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import special
from timing import best_time, peak_memory, print_table, print_versions

import ruinkit as rk

SMALL_RATE = 197


def generated(size: int) -> np.ndarray:
    """Evenly spaced quantiles of a lognormal law with a median of 1,000, in cents."""
    return (1000 * np.exp(1.5 * special.ndtri((np.arange(size) + 0.5) / size))).round(2)


def classical(amounts: np.ndarray, rate: float) -> rk.Process:
    return rk.Classical(rk.Empirical(amounts), rate=rate, loading=0.1)


def erlang(amounts: np.ndarray, rate: float) -> rk.Process:
    return rk.ErlangRenewal(rk.Empirical(amounts), shape=2, rate=2 * rate, loading=0.1)


def perturbed(amounts: np.ndarray, rate: float) -> rk.Process:
    return rk.Perturbed(rk.Empirical(amounts), rate=rate, sigma=amounts.mean() * rate**0.5, loading=0.1)


def capital(process: Callable[..., rk.Process], amounts: np.ndarray, rate: float) -> rk.Result:
    return rk.required_capital(process(amounts, rate), 0.005, horizon=1)


def retention(amounts: np.ndarray, rate: float) -> rk.Retention:
    return rk.optimal_retention(classical(amounts, rate), reinsurer_loading=0.3, target=0.005, horizon=1)


def jobs(small: np.ndarray, large: np.ndarray) -> Iterator[tuple[str, int | str, Callable[[], object]]]:
    """A name, a target in units, and the call. The large book is one year's claims."""
    u = np.linspace(0, 1000, 1000)
    yield "small book, 1,000 values of u", 3, lambda: rk.ruin_probability(classical(small, SMALL_RATE), u, horizon=1)
    for name, book in (("small", (small, SMALL_RATE)), ("large", (large, len(large)))):
        yield f"capital, {name} book", 10, partial(capital, classical, *book)
        yield "the same with Erlang(2) waits", 20, partial(capital, erlang, *book)
        yield "the same with a diffusion", 20, partial(capital, perturbed, *book)
        yield f"best excess-of-loss retention, {name} book", 50, partial(retention, *book)
    yield "capital, 100,000 claims", 10, partial(capital, classical, generated(10**5), 10**5)
    yield "capital, a million claims", "5 s, 500 MB", partial(capital, classical, generated(10**6), 10**6)


def error_of(found: object) -> str:
    if not isinstance(found, rk.Result):
        return ""
    return f"{np.max(found.error / (found.value if found.quantity == 'required_capital' else 1)):.0e}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", help="a file of claims that come at 197 a year; else 2,167 are generated")
    parser.add_argument("--large", help="a file of one year's claims; else 26,444 are generated")
    parser.add_argument("--unit", type=float, default=60, help="the milliseconds in a unit of the targets")
    given = parser.parse_args()
    pareto = rk.SingleParameterPareto(shape=1.4, minimum=1)
    small = rk.read_claims(given.small).amounts if given.small else pareto.sample(2167, 1)
    large = rk.read_claims(given.large).amounts if given.large else generated(26_444)
    print_versions()
    rows = (
        (name, time, time / given.unit, target, error_of(call()), peak_memory(call))
        for name, target, call in jobs(small, large)
        for time in [best_time(call)]
    )
    print_table(["Within one year", "Time, ms", "Units", "Target", "Error", "Peak, MB"], rows)


if __name__ == "__main__":
    main()
