"""Test the promise that errors hold: `python benchmarks/audit.py [--count N] [--first SEED]`.

Every third question has an answer that is known from outside ruinkit. The others are answered by the default method
and by rivals, with simulation where no other applies. One point of each question is also asked alone. Two answers
miss if they are further apart than their errors together.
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
from known_answers import known_answer
from random_models import Bare, question

import ruinkit as rk
from ruinkit import tasks

RIVALS = (
    "collocation",
    "laplace",
    "double_laplace",
    "time_laplace",
    "lattice",
    "matrix_laplace",
    "seal",
    "uniformisation",
)
KNOWN_EVERY = 3
ALONE = "the point alone"
WANTED = 2
"""So many other methods are asked, if so many apply."""


Opinion = tuple[str, np.ndarray, np.ndarray]
"""A name, values and their errors."""


class Outcome(NamedTuple):
    faults: list[str]
    rivals: list[str]
    points: int = 0
    digits: float | None = None
    """Those that the default's error claims at its worst point, for a smooth law and an infinite horizon."""
    seconds: float = 0.0
    is_known: bool = False


def second_opinions(name: str, model: rk.Process, arguments: dict, taken: str, faults: list[str]) -> Iterator[Opinion]:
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


def point_alone(name: str, model: rk.Process, arguments: dict, seed: int, size: int) -> Opinion:
    """One point asked by itself, which has tables and grids of its own. The others are NaN."""
    vector, (value, error) = "u" if "u" in arguments else "x", np.full((2, size), np.nan)
    point = seed // KNOWN_EVERY % size
    alone = rk.compare(model, quantity=name, methods=["auto"], **arguments | {vector: arguments[vector][point]})
    value[point], error[point] = alone.results["auto"].value, alone.results["auto"].error
    return ALONE, value, error


def audit(seed: int) -> Outcome:
    known = known_answer(seed) if seed % KNOWN_EVERY == 0 else None
    name, model, arguments = known[:3] if known else question(seed)
    first = rk.compare(model, quantity=name, methods=["auto"], **arguments)
    if name.endswith("_moment") and "would have no variance" in first.skipped.get("auto", ""):
        return Outcome([], [])  # some moments are only simulated, which a heavy tail rules out
    if not first.results:
        return Outcome([f"auto: {first.skipped['auto']}"], [])
    default, faults = first.results["auto"], []
    opinions = (
        [(known.source, known.value, known.error + 0 * known.value)]
        if known
        else list(second_opinions(name, model, arguments, default.method, faults))
    )
    rivals = [opinion[0] for opinion in opinions]
    for key, value, error in [*opinions, point_alone(name, model, arguments, seed, default.value.size)]:
        with np.errstate(invalid="ignore"):
            gaps = np.nan_to_num(np.abs(value - default.value) / (error + default.error + 1e-300))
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
    return Outcome(faults, rivals, default.value.size, digits, first.seconds["auto"], known is not None)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=3000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--every", type=int, default=1, help=f"{KNOWN_EVERY} keeps to one kind of question")
    options, start, outcomes = parser.parse_args(), time.perf_counter(), []
    seeds = range(options.first, options.first + options.every * options.count, options.every)
    os.environ.update(OPENBLAS_NUM_THREADS="1", PYTHONWARNINGS="error::RuntimeWarning")
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for seed, outcome in zip(seeds, tasks.run(audit, seeds, executor=pool, label="auditing"), strict=True):
            outcomes.append(outcome)
            for fault in outcome.faults + [f"the default took {outcome.seconds:.0f} s"] * (outcome.seconds > 5):
                print(f"seed {seed}: {fault}", flush=True)
    checked = [each for each in outcomes if each.rivals]
    digits, seconds = (
        np.array([each.digits for each in outcomes if each.digits is not None]),
        [each.seconds for each in outcomes],
    )
    print(f"{len(outcomes):,} questions in {time.perf_counter() - start:.0f} s; {len(checked):,} had a second answer")
    print(f"{sum(each.is_known for each in outcomes):,} had outside truth")
    faulty, ten, eight = sum(bool(each.faults) for each in outcomes), (digits >= 10).mean(), (digits >= 8).mean()
    print(f"{sum(each.points for each in checked):,} values; {faulty} questions with a fault")
    print("second answers:", dict(Counter(name for each in outcomes for name in each.rivals).most_common()))
    print(f"smooth laws, infinite horizon: {len(digits):,}; ten digits in {ten:.1%}, eight in {eight:.1%}")
    print(f"the default's time: median {1e3 * np.median(seconds):.0f} ms, longest {max(seconds):.1f} s")
    print(*(f"{sum(each > limit for each in seconds)} took over {limit} s" for limit in (1, 5)), sep="; ")
    return int(any(each.faults for each in outcomes))


if __name__ == "__main__":
    raise SystemExit(main())
