"""The value at risk of a year's claims, beside R's actuar and the Python packages aggregate and gemact.

    python benchmarks/beside_peers.py [--data FILE] [--python PYTHON]

The claims are observed, or else generated, and their count is negative binomial. Each timed call goes from the amounts
to both measures. The peers work on a grid, so each runs on a coarse one and a fine one. Digits are measured against a
Fourier series of the exact characteristic function, which shares no code with any of them.
"""

import argparse
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from beside_actuar import actuar_version
from scipy import optimize, special
from timing import best_time, print_table, print_versions

import ruinkit as rk

HERE = Path(__file__).parent
SIZE, MEAN, P = 25, 197, 0.995
POINTS = {"actuar": (2**12, 2**14), "aggregate": (2**14, 2**18), "gemact": (2**14, 2**18)}
"""On each peer's grids. The time of actuar's recursion grows with their square."""
BLOCK, MOST_BLOCKS = 256, 400
"""The frequencies of the true series come in blocks, until its terms are below rounding."""


def generated_claims(count: int = 2000) -> np.ndarray:
    """Evenly spaced quantiles of a Pareto law from 1, of shape 1.5."""
    return ((np.arange(count) + 0.5) / count) ** (-1 / 1.5)


def upper_end(amounts: np.ndarray, chance: float) -> float:
    """An amount that the total exceeds with at most this probability, by Chernoff's bound."""
    rates = np.geomspace(1e-3, 30, 200) / amounts.max()
    base = 1 - MEAN / SIZE * np.array([special.expm1(rate * amounts).mean() for rate in rates])
    return ((-SIZE * np.log(base[base > 0]) - math.log(chance)) / rates[base > 0]).min()


def truth(amounts: np.ndarray) -> np.ndarray:
    """From the means of `sign(S - x)` and `|S - x|`, which are Fourier series on the range of the total S."""
    end, terms = upper_end(amounts, 1e-18), []
    frequencies = 2 * math.pi / end * (np.arange(BLOCK * MOST_BLOCKS) + 0.5)
    for block in frequencies.reshape(-1, BLOCK):
        terms.append((1 - MEAN / SIZE * special.expm1(1j * np.outer(block, amounts)).mean(1)) ** -SIZE)
        if np.abs(terms[-1]).max() < 1e-16:
            break
    else:
        sys.exit("The series for the true values does not converge for these claims.")
    phi = np.concatenate(terms)
    t = frequencies[: len(phi)]
    at_risk = optimize.brentq(lambda x: 2 / end * (phi * np.exp(-1j * t * x) / t).imag.sum() + P - 0.5, 0, end)
    distance = end / 2 - 4 / end * (phi * np.exp(-1j * t * at_risk) / t**2).real.sum()
    return np.array([at_risk, at_risk + (distance + MEAN * amounts.mean() - at_risk) / 2 / (1 - P)])


def with_ruinkit(amounts: np.ndarray) -> list[float]:
    total = rk.Compound(rk.Empirical(amounts), counts=rk.NegativeBinomial(size=SIZE, mean=MEAN))
    return [float(rk.value_at_risk(total, P)), float(rk.tail_value_at_risk(total, P))]


def version_of(peer: str, python: str) -> str:
    """Empty if it is not installed."""
    if peer == "actuar":
        return actuar_version()
    probe = [python, "-c", f"from importlib.metadata import version; print(version({peer!r}))"]
    return subprocess.run(probe, capture_output=True, text=True).stdout.strip()


def run_peer(peer: str, python: str, file: Path, step: float, points: int) -> list[float]:
    """Milliseconds, and the two measures."""
    job = [file, SIZE, MEAN, P, step]
    if peer == "actuar":
        command = ["Rscript", HERE / "aggregate_dist.R", *job]
    else:
        command = [python, HERE / "python_peers.py", peer, *job, points]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{peer} failed:\n{done.stderr}")
    return [float(each) for each in done.stdout.split()]


def rows(amounts: np.ndarray, versions: dict[str, str], python: str) -> Iterator[list[object]]:
    true, span = truth(amounts), 2 ** math.ceil(math.log2(upper_end(amounts, 1e-9)))

    def row(name: str, step: str, milliseconds: float, *values: float) -> list[object]:
        digits = (-np.log10(np.abs(values / true - 1) + 1e-16)).astype(int)
        return [name, step, milliseconds, f"{values[0]:.12g}", digits[0], f"{values[1]:.12g}", digits[1]]

    yield ["the true values", "", "", f"{true[0]:.12g}", "", f"{true[1]:.12g}", ""]
    yield row("ruinkit", "", best_time(lambda: with_ruinkit(amounts)), *with_ruinkit(amounts))
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(file := Path(folder, "amounts.txt"), amounts)
        for peer, version in versions.items():
            for points in POINTS[peer]:
                step = span / points
                yield row(f"{peer} {version}", f"{step:g}", *run_peer(peer, python, file, step, points))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", metavar="FILE", help="a file of claims; without it they are generated")
    parser.add_argument("--python", default=sys.executable, help="the interpreter that has aggregate and gemact")
    options = parser.parse_args()
    amounts = rk.read_claims(options.data).amounts if options.data else generated_claims()
    print_versions()
    print(f"{len(amounts):,} {'observed' if options.data else 'generated'} claims, at p = {P}")
    versions = {peer: version for peer in POINTS if (version := version_of(peer, options.python))}
    for peer in (each for each in POINTS if each not in versions):
        print(f"{peer} is not installed, so it is skipped.")
    print_table(["Package", "Step", "ms", "VaR", "digits", "TVaR", "digits"], rows(amounts, versions, options.python))


if __name__ == "__main__":
    main()
