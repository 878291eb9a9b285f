"""Test the promise that errors hold: `python benchmarks/audit.py [--count N] [--first SEED]`.

Each random question is answered by the default method and by others. Two answers miss if they are further apart than
their errors together. Simulation stands in where no other method applies, with an interval that fails once in 1e7.
"""

import argparse
import os
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np
from identities import IDENTITIES
from random_models import Bare, question

import ruinkit as rk
from ruinkit import tasks

RIVALS = ("collocation", "laplace", "double_laplace", "lattice", "seal")
WANTED = 2
"""So many other methods are asked, if so many apply."""


class Outcome(NamedTuple):
    faults: list[str]
    rivals: list[str]
    points: int = 0
    digits: float | None = None
    """Those that the default's error claims at its worst point, for a smooth law and an infinite horizon."""
    seconds: float = 0.0


def second_opinions(
    name: str, model: rk.Process, arguments: dict, taken: str, faults: list[str]
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """The name, values and errors of each other way to answer. A method that crashes is added to `faults`."""
    if name in IDENTITIES:
        with warnings.catch_warnings(action="ignore", category=rk.AccuracyWarning):
            opinion = IDENTITIES[name](model, **arguments)
        yield IDENTITIES[name].__name__, *opinion
        return
    found, waits = 0, model.waits
    if isinstance(waits, Bare):
        model = rk.Renewal(model.claims, waits=waits.law, loading=model.loading)
        taken = ""  # with the phases known, even `lattice` is another method
    for rival in (*RIVALS, rk.MonteCarlo(paths=4000, confidence=1 - 1e-7)):
        same = rival == taken or (rival == "seal" and len(model.claims.breaks))  # both use one lattice
        if same or found == WANTED or (found and not isinstance(rival, str)):
            continue
        other = rk.compare(model, quantity=name, methods=[rival], **arguments)
        faults += [f"{key}: {why}" for key, why in other.skipped.items() if why.startswith("it failed")]
        for key, result in other.results.items():
            found += 1
            yield key, result.value, result.error


def audit(seed: int) -> Outcome:
    name, model, arguments = question(seed)
    first = rk.compare(model, quantity=name, methods=["auto"], **arguments)
    if not first.results:
        return Outcome([f"auto: {first.skipped['auto']}"], [])
    default, faults, rivals = first.results["auto"], [], []
    for key, value, error in second_opinions(name, model, arguments, default.method, faults):
        with np.errstate(invalid="ignore"):
            gaps = np.nan_to_num(np.abs(value - default.value) / (error + default.error + 1e-300))
        rivals.append(key)
        if gaps.max() > 1:
            i = gaps.argmax()
            faults.append(
                f"{default.method} and {key} are {gaps[i]:.2g} times their errors apart at point {i}: "
                f"{default.value[i]:.3g}, with errors of {default.error[i]:.1e} and {error[i]:.1e}"
            )
    far = arguments.get("u", 0) > 0.01 * model.claims.typical_size
    counted = (default.value > 1e-13) & np.isfinite(default.value) & far
    smooth = "horizon" not in arguments and not len(model.claims.breaks) and counted.any()
    digits = -np.log10((default.error[counted] / default.value[counted]).max() + 1e-16) if smooth else None
    return Outcome(faults, rivals, default.value.size, digits, first.seconds["auto"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=3000)
    parser.add_argument("--first", type=int, default=0)
    options, start, outcomes = parser.parse_args(), time.perf_counter(), []
    seeds = range(options.first, options.first + options.count)
    os.environ.update(OPENBLAS_NUM_THREADS="1", PYTHONWARNINGS="error::RuntimeWarning")
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for seed, outcome in zip(seeds, tasks.run(audit, seeds, executor=pool, label="auditing"), strict=True):
            outcomes.append(outcome)
            for fault in outcome.faults + [f"the default took {outcome.seconds:.0f} s"] * (outcome.seconds > 10):
                print(f"seed {seed}: {fault}", flush=True)
    checked = [each for each in outcomes if each.rivals]
    digits, seconds = (
        np.array([each.digits for each in outcomes if each.digits is not None]),
        [each.seconds for each in outcomes],
    )
    print(f"{len(outcomes):,} questions in {time.perf_counter() - start:.0f} s; {len(checked):,} had a second method")
    faulty, ten, eight = sum(bool(each.faults) for each in outcomes), (digits >= 10).mean(), (digits >= 8).mean()
    print(f"{sum(each.points for each in checked):,} values; {faulty} questions with a fault")
    print("second methods:", dict(Counter(name for each in outcomes for name in each.rivals).most_common()))
    print(f"smooth laws, infinite horizon: {len(digits):,}; ten digits in {ten:.1%}, eight in {eight:.1%}")
    print(f"the default's time: median {1e3 * np.median(seconds):.0f} ms, longest {max(seconds):.1f} s")
    return int(any(each.faults for each in outcomes))


if __name__ == "__main__":
    raise SystemExit(main())
