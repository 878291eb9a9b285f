"""ruinkit and R's actuar on the same jobs, in the same run: `python benchmarks/beside_actuar.py`.

Each job is 1,000 values of u. Digits are the worst relative error at eleven of them, against Talbot's inversion of
the Laplace transform in 40-digit arithmetic, which neither package uses.
"""

import shutil
import subprocess
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import mpmath as mp
import numpy as np
from timing import best_time, figure, peak_memory, print_table, print_versions

import ruinkit as rk

CHECKED = np.append(np.arange(10, 1000, 100), 999)


class Job(NamedTuple):
    name: str
    in_r: str
    target: int
    """How many times faster ruinkit is meant to be."""
    model: Callable[[], rk.Process]
    transform: Callable[[mp.mpc], mp.mpc]
    upto: float = 100.0
    method: str | rk.Method = "auto"


def classical(claims: Callable[[], rk.Law], of_sf: Callable[[mp.mpc], mp.mpc]) -> tuple[Callable, Callable]:
    """The model and the transform of ψ, for claims of mean 1."""
    premium = mp.mpf(1.1)
    return lambda: rk.Classical(claims(), rate=1, premium=1.1), lambda s: (1 - of_sf(s)) / s / (premium - of_sf(s))


def erlang_twice(s: mp.mpc) -> mp.mpc:
    """Lima et al. (2002), (6), for waits of rate 2, claims of rate 2.2 and a premium of 1."""
    rate = mp.mpf(2.2)
    root = mp.findroot(lambda r: (2 - r) * (rate + r) + 2 * rate, 3)
    return 1 / s - (4 - 8 / rate) / root * (root - s) / (4 * (rate / (rate + s)) ** 2 - (2 - s) ** 2)


PARETO = classical(lambda: rk.Pareto(shape=2, scale=1), lambda s: 1 - s * mp.exp(s) * mp.e1(s))
JOBS = (
    Job("exponential claims", "exponential", 1, *classical(lambda: rk.Exponential(rate=1), lambda s: 1 / (1 + s))),
    Job(
        *("mixture of three exponentials", "mixture", 10),
        *classical(
            lambda: rk.ExponentialMixture(weights=[0.3, 0.3, 0.4], rates=[0.5, 1, 4]),
            lambda s: (3 / (s + 0.5) + 3 / (s + 1) + 4 / (s + 4)) / 10,
        ),
    ),
    Job(
        *("Erlang(2) claims and waits", "erlang2", 10),
        lambda: rk.ErlangRenewal(rk.Erlang(shape=2, rate=2.2), shape=2, rate=2, premium=1),
        erlang_twice,
    ),
    Job(
        "Erlang(20) claims",
        "erlang20",
        50,
        *classical(lambda: rk.Erlang(shape=20, rate=20), lambda s: (1 - (1 + s / 20) ** -20) / s),
    ),
    Job("Pareto(2, 1); actuar's two bounds at a step of 0.01", "pareto100", 100, *PARETO),
    Job("the same to u = 1000", "pareto1000", 5000, *PARETO, 1000.0),
    Job("the same by `dufresne_gerber`", "pareto1000", 500, *PARETO, 1000.0, rk.DufresneGerber(step=0.01)),
)


@cache
def in_r(job: str) -> np.ndarray:
    command = ["Rscript", str(Path(__file__).with_name("actuar.R")), job]
    return np.array(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split(), float)


def row(job: Job, with_r: bool) -> list[object]:
    u = np.linspace(0, job.upto, 1000)
    with mp.workdps(40):
        truth = np.array(
            [float(mp.invertlaplace(job.transform, each, method="talbot", degree=120)) for each in u[CHECKED]]
        )

    def digits(values: np.ndarray) -> int:
        return int(-np.log10(np.abs(values[CHECKED] / truth - 1).max() + 1e-16))

    def call() -> rk.Result:
        return rk.ruin_probability(job.model(), u, method=job.method)

    theirs = in_r(job.in_r) if with_r else None
    ours = best_time(call, 2), peak_memory(call), digits(call().value)
    if theirs is None:
        return [job.name, *ours, *[""] * 5]
    return [job.name, *ours, *theirs[:2], digits(theirs[2:]), figure(theirs[0] / ours[0]), f"{job.target:,}"]


def actuar_version() -> str:
    """Empty if it is not installed."""
    probe = ["Rscript", "-e", "cat(format(packageVersion('actuar')))"]
    return subprocess.run(probe, capture_output=True, text=True).stdout if shutil.which("Rscript") else ""


def main() -> None:
    print_versions()
    version = actuar_version()
    print(f"actuar {version}" if version else "R's actuar is not installed (Debian: r-cran-actuar), so it is skipped.")
    header = ["Job", "ruinkit, ms", "MB", "digits", "actuar, ms", "MB", "digits", "Times faster", "Target"]
    print_table(header, (row(job, bool(version)) for job in JOBS))


if __name__ == "__main__":
    main()
