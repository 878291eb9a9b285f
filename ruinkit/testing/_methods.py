"""The rules for a method, on problems whose answers are known from other methods or from closed forms."""

import inspect
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any

import attrs
import numpy as np

from .._engine._compatibility import has_cause, typical_query
from .._engine._dispatch import _solve, refusal
from .._engine._method import Answer, Method
from .._engine._quantity import Quantity, declared
from .._engine._query import Query, leading_argument
from .._errors import NotApplicableError
from .._model._process import Process
from .._plugins._declarations import check_declarations
from .._plugins._parse import parse
from .._plugins._registry import registry
from ..numerics import Array
from ._common import close, is_a_value, require
from ._processes import examples, simulation

MODELS = (
    "Classical(Exponential(rate=1), rate=1, loading=0.25)",
    "Classical(Erlang(shape=2, rate=4e-3), rate=30, loading=0.2)",
    "Classical(Pareto(shape=5.5, scale=4.5), rate=1, loading=0.2)",
    "Classical(Discrete(values=[1, 3], weights=[0.75, 0.25]), rate=2, loading=0.3)",
    "ErlangRenewal(Gamma(shape=2.5, rate=2), shape=2, rate=3, loading=0.2)",
    "Perturbed(ExponentialMixture(weights=[0.4, 0.6], rates=[0.5, 3]), rate=1, sigma=0.8, loading=0.3)",
)
FURTHER = (
    "Renewal(Erlang(shape=2, rate=3), waits=ExponentialMixture(weights=[0.25, 0.75], rates=[0.4, 2]), premium=1)",
    "ErlangRenewal(Erlang(shape=2, rate=3), shape=2, rate=2, sigma=0.5, premium=1)",
)
"""For a method that refuses all of those."""
REFERENCES = ("exact", "collocation", "seal", "double_laplace", "lattice", "ruinkit.direct")


def own_models(method: Method) -> list[Process]:
    """Examples of each process that comes with the method, in its package or its module."""
    packages = {each.package for each in registry.plugins if type(method) in each.classes} - {"", "ruinkit"}
    classes = [cls for each in registry.plugins if each.package in packages for cls in each.classes]
    module = sys.modules.get(type(method).__module__)
    classes += (
        [each for each in vars(module).values() if isinstance(each, type) and each.__module__ == module.__name__]
        if module
        else []
    )
    processes = [cls for cls in dict.fromkeys(classes) if issubclass(cls, Process) and not inspect.isabstract(cls)]
    return [model for cls in processes for model in examples(cls)]


def subjects(quantity: Quantity, texts: Iterable[str], own: Iterable[Process] = ()) -> list[Any]:
    """The models, or for a quantity of a law their claims."""
    models = [*map(parse, texts), *own]
    return [model.claims for model in models] if quantity.of_law else models


def _subject_of(query: Query) -> object:
    return query.law if declared(query.quantity).of_law else query.model


def _problems(method: Method) -> list[Query]:
    """Every built-in model for the first of its quantities, the first and last for each other one, and its own."""
    usual = list(_queries(method, own_models(method)))
    if any(refusal(method, query) is None for query in usual):
        return usual
    return list(_queries(method, [*own_models(method), *map(parse, FURTHER)]))


def _queries(method: Method, others: list[Process]) -> Iterator[Query]:
    for index, quantity in enumerate(registry.covered_by(method)):
        about = declared(quantity)
        for model in subjects(about, MODELS[::5] if index and not about.of_law else MODELS, others):
            if about.of_law:
                yield typical_query(model, quantity)
            elif has_cause(model, quantity) and not (quantity == "ruin" and model.ruin_is_certain):
                query = typical_query(model, quantity)
                yield attrs.evolve(query.at(np.array([1, 0, 0])), u=query.u[0] * np.array([7.3, 0.6, 2.0]))


def _answer(method: Method, query: Query) -> Answer:
    columns: dict[str, Any] = _solve(method, query)
    return Answer(**columns)


@cache
def _truth(query: Query, excluded: str) -> Answer | None:
    """From a bundled method other than the one under test, or else from the paths of a plugin's process."""
    for name in REFERENCES:
        if (other := registry.find_method(name)()).name != excluded and refusal(other, query) is None:
            return _answer(other, query)
    if declared(query.quantity).of_law:
        return None
    if excluded != "monte_carlo" and not type(query.model).__module__.startswith("ruinkit_processes"):
        with suppress(NotApplicableError):
            return _answer(simulation(), query) if refusal(simulation(), query) is None else None
    return None


def _answers(method: Method) -> Iterator[tuple[Query, Answer]]:
    for query in _problems(method):
        if refusal(method, query) is None:
            try:
                yield query, _answer(method, query)
            except NotApplicableError as error:
                require(str(error), "a NotApplicableError must say why")


def declarations(method: Method) -> None:
    check_declarations(type(method), registry.find_quantity)
    require(method.name.isidentifier() and method.name.islower(), "name must be in lower case with underscores")
    require(method.reference.strip() and len(method.quantities), "reference and quantities must not be empty")
    type(method)()


def refusals(method: Method) -> None:
    awkward = (
        "Classical(Pareto(shape=1.5, scale=1), rate=1, loading=0.1)",
        "DiscreteTime(Discrete(values=[0, 2], weights=[0.6, 0.4]), premium=1)",
    )
    extra = [
        typical_query(model, quantity)
        for quantity in registry.covered_by(method)
        for model in subjects(declared(quantity), awkward)
        if "_by_" not in quantity
    ]
    reasons = [refusal(method, query) for query in [*_problems(method), *extra]]
    for reason in reasons:
        require(
            reason is None or (isinstance(reason, str) and len(reason.split()) > 1),
            f"a refusal must be None or a reason, not {reason!r}",
        )
    require(None in reasons, "it refuses every built-in problem, and every process of its own package")
    if method.kind == "approximation":  # these are the ones that forget a missing moment, and they are quick
        for query in extra:
            if refusal(method, query) is None:
                problem = f"it is not finite for {_subject_of(query)!r}; refuse that"
                require(np.isfinite(_answer(method, query).value), problem)


def _check(method: Method, query: Query, answer: Answer, truth: Answer) -> None:
    value, true, doubt = np.asarray(answer.value), np.asarray(truth.value), np.asarray(truth.error) + 1e-15
    what, at = f"for {query.quantity} in {_subject_of(query)!r}, its", leading_argument(query)
    # A confidence interval may miss by chance, but not by its whole width.
    chance: Array | float = (
        np.asarray(answer.error) if method.kind == "simulation" and answer.error is not None else 0.0
    )
    if method.kind in ("bounds", "simulation"):
        require(
            answer.lower is not None or answer.upper is not None,
            f"it is of the kind {method.kind}, so it must give bounds",
        )
    for name, bound, side in (("lower", answer.lower, np.minimum), ("upper", answer.upper, np.maximum)):
        if bound is not None:
            close(
                f"{what} {name} bound",
                bound,
                side(bound, true),
                doubt + chance,
                at,
                "a reference method or simulation",
            )
    if answer.error is not None:
        close(
            f"{what} value, which its error does not cover,",
            value,
            true,
            answer.error + doubt + chance,
            at,
            "a reference method or simulation",
        )
    if method.kind in ("exact", "numerical"):
        require(np.asarray(answer.error) <= 0.01 * (1 + np.abs(true)), f"{what} error is too large to be of use")
    elif method.kind == "approximation":
        close(
            f"{what} value",
            value.clip(0, np.maximum(true, 1)),
            true,
            0.6 * np.maximum(true, 1),
            at,
            "a reference method or simulation",
        )


def known_answers(method: Method) -> None:
    for query, answer in _answers(method):
        if (truth := _truth(query, method.name)) is not None:
            _check(method, query, answer, truth)


def unchecked_quantities(method: Method) -> list[str]:
    """Those whose values `known_answers` has nothing to compare with."""
    checked = set[str]()
    for query in _problems(method):
        if query.quantity not in checked and refusal(method, query) is None and _truth(query, method.name) is not None:
            checked.add(query.quantity)
    return [each for each in registry.covered_by(method) if each not in checked]


def units(method: Method) -> None:
    """An error shows a change of unit in any other kind of method, and a step is in the user's unit."""
    if method.kind != "approximation" or "ruin" not in method.quantities or method != type(method)():
        return
    for law in ("Gamma(shape=2.5, rate=2.5)", "Pareto(shape=5.5, scale=4.5)"):
        models = [
            parse(f"Classical(Scaled({law}, factor={unit}), rate={rate}, loading=0.2)")
            for unit, rate in ((1, 1), (1000, 50))
        ]
        queries = [Query(model, "ruin", model.claims.mean * np.array([1, 10])) for model in models]
        if refusal(method, queries[0]) is None:
            one, other = (np.asarray(_answer(method, query).value) for query in queries)
            close("in other units of money and time, its value", other, one, 1e-3 * np.abs(one), [1, 10], "the first")


RULES = (declarations, is_a_value, refusals, known_answers, units)
