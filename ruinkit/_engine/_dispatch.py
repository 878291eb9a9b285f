"""Which methods fit a query, which of them "auto" takes, and whether its answer is good enough."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError, NotApplicableError, RuinkitError, brief, suggestion
from .._model._process import error_from_claims
from .._plugins._declarations import KINDS, check_declarations
from .._plugins._registry import registry
from .._threads import on_one_thread
from ..numerics._arrays import Array
from ._method import Answer, Method
from ._quantity import declared
from ._query import Query, leading_argument

Columns = dict[str, Array | None]
"""The parts of an answer by name, once they are checked."""

ATTEMPTS = 2
"""So many methods does "auto" try, if the first misses the tolerance."""
FIRST = 30
"""An exact method with this priority or more comes before every numerical one."""
USUAL_RELATIVE, USUAL_ABSOLUTE = 1e-5, 1e-9
"""Without `rtol`, an error within either passes with no warning."""
EXACT_RELATIVE = 1e-9
"""A closed form that is worse than this has cancelled, so a solver may do better."""
NEGLIGIBLE = 1e-270
"""An error this small meets any tolerance: the value is at the edge of underflow."""


def resolve_method(method: str | Method) -> Method | None:
    """The method that a user means, or None for "auto"."""
    if isinstance(method, str) and method == "auto":
        return None
    if isinstance(method, Method):
        check_declarations(type(method), registry.find_quantity)
        return method
    if isinstance(method, type) and issubclass(method, Method):
        return resolve_method(method())
    if not isinstance(method, str):
        raise InputError(f"method must be a name or a method such as Collocation(), not {brief(method)}")
    if (cls := registry.find_method(method)) is None:
        raise InputError(f"there is no method {method!r}. {suggestion(method, ['auto', *registry.methods])}")
    return cls()


def _process_refusal(method: Method, query: Query) -> str | None:
    if not method.serves(query.model):
        name = type(query.model).__name__
        return (
            f"it needs a random walk, which {name} is not"
            if type(method).serves is Method.serves
            else f"it does not serve {name}"
        )
    if not len(query.horizon) and query.model.longest_horizon < math.inf:
        return f"{type(query.model).__name__} comes to an end, so it needs a horizon"
    return None


def refusal(method: Method, query: Query) -> str | None:
    """Why `method` cannot answer. This is the one source of the compatibility matrix."""
    if query.quantity not in registry.covered_by(method):
        return f"it does not cover {declared(query.quantity).words}"
    if not declared(query.quantity).of_law and (reason := _process_refusal(method, query)):
        return reason
    try:
        return method.refusal(query)
    except NotApplicableError as error:
        return str(error)


class RefusedError(NotApplicableError):
    """The method that a user chose does not apply."""

    reason = ""
    """Its bare refusal, for tables."""


def failure(error: Exception) -> str:
    if isinstance(error, RefusedError):
        return error.reason
    return str(error) if isinstance(error, NotApplicableError) else f"it failed: {type(error).__name__}: {error}"


def ordered_methods() -> list[type[Method]]:
    return sorted(registry.methods.values(), key=lambda cls: (KINDS.index(cls.kind), cls.name))


def survey(query: Query) -> Iterator[tuple[str, str | None]]:
    """Each registered method's name and refusal. One that breaks does not stop the rest."""
    for cls in ordered_methods():
        try:
            yield registry.method_name(cls), refusal(cls(), query)
        except Exception as error:
            yield registry.method_name(cls), failure(error)


def allowed_error(value: Array, rtol: float | None) -> Array:
    size = np.abs(value)
    return np.maximum(USUAL_RELATIVE * size, USUAL_ABSOLUTE) if rtol is None else np.maximum(rtol * size, NEGLIGIBLE)


def _excess(answer: Columns, rtol: float | None, floor: float) -> float:
    """The worst ratio of the error to what is allowed."""
    value, error = answer["value"], answer["error"]
    if error is None or value is None:
        return math.inf
    with np.errstate(invalid="ignore", over="ignore"):
        return float(np.fmax.reduce(error / np.maximum(allowed_error(value, rtol), floor), initial=0.0))


def _column(method: Method, name: str, given: ArrayLike, shape: tuple[int, ...]) -> Array:
    """A copy of part of an answer, which is held to the contract."""
    column = np.array(given, float)
    column += 0.0  # which turns -0 into 0
    if column.shape != shape and (column.ndim or name == "value"):
        raise RuinkitError(f"the method {method.name!r} gave {name} the shape {column.shape}, not {shape}")
    lowest = column.min()
    if math.isnan(lowest):
        raise RuinkitError(f"the method {method.name!r} gave NaN for {name}")
    if name == "error" and lowest < 0:
        raise RuinkitError(f"the method {method.name!r} gave a negative error")
    return column if column.ndim else np.full(shape, column)


def _solve(method: Method, query: Query) -> Columns:
    try:
        answer, shape = method.solve(query), leading_argument(query).shape
    except np.linalg.LinAlgError as error:
        raise NotApplicableError(f"its matrices are beyond floating point ({error})") from error
    if not isinstance(answer, Answer):
        raise RuinkitError(f"the method {method.name!r} must return a ruinkit.Answer, not {brief(answer)}")
    if answer.error is None and method.kind in ("exact", "numerical"):
        raise RuinkitError(f"the method {method.name!r} is {method.kind}, so it must report an error")
    columns: dict[str, Any] = {
        "value": answer.value,
        "error": answer.error,
        "lower": answer.lower,
        "upper": answer.upper,
    }
    for name, given in columns.items():
        if given is not None:
            columns[name] = _column(method, name, given, shape)
    if method.kind == "numerical" and len(query.horizon) and query.model.period_terms is None:
        # These methods work from the claims' transform, which has no error of its own to carry.
        inherited = error_from_claims(query.model, query.horizon)
        columns["error"] += inherited * np.maximum(np.abs(columns["value"]), 1) if inherited.any() else 0.0
    return columns


def _alternatives(query: Query, refused: str = "") -> str:
    others = ", ".join(name for name, reason in survey(query) if reason is None and name != refused)
    return f"Methods that apply: {others}." if others else "No method applies."


def _ranked(query: Query, kind: str) -> list[tuple[float, Method]]:
    """The methods of one kind that cover the quantity, each with its priority."""
    found = []
    for cls in registry.methods.values():
        if cls.kind == kind and query.quantity in registry.covered_by(cls):
            with suppress(Exception):  # a broken third party must not take "auto" down; `survey` reports it
                method = cls()
                found.append((method.priority(query), method))
    return found


def _best_first(ranked: list[tuple[float, Method]]) -> list[Method]:
    return [method for _, method in sorted(ranked, key=lambda entry: -entry[0])]


def _candidates(query: Query) -> Iterator[Method]:
    """The methods that "auto" may take, best first. Later ones are not ranked until they are needed."""
    exact = _ranked(query, "exact")
    yield from _best_first([entry for entry in exact if entry[0] >= FIRST])
    yield from _best_first([entry for entry in exact if entry[0] < FIRST] + _ranked(query, "numerical"))
    yield from _best_first(_ranked(query, "simulation"))


def _reconciled(chosen: Columns, other: Columns) -> Columns:
    """Where two methods are further apart than their errors allow, the chosen one's error reaches the other's range."""
    value, error, rival, rival_error = chosen["value"], chosen["error"], other["value"], other["error"]
    if value is None or error is None or rival is None or rival_error is None:
        return chosen
    with np.errstate(invalid="ignore"):
        return chosen | {"error": np.fmax(error, np.abs(value - rival) - rival_error)}


class Attempt(NamedTuple):
    method: Method
    answer: Columns


def _answer_or_reason(method: Method, query: Query) -> Columns | str:
    try:
        reason = refusal(method, query)
    except InputError:
        raise
    except Exception as error:
        return failure(error)
    try:
        return _solve(method, query) if reason is None else reason
    except NotApplicableError as error:
        return str(error)


def _automatic(query: Query) -> tuple[Method, Columns]:
    attempts, reasons, rtol = list[Attempt](), list[str](), query.rtol
    for method in _candidates(query):
        if attempts and (method.kind == "simulation" or len(attempts) == ATTEMPTS):
            break
        answer = _answer_or_reason(method, query)
        if isinstance(answer, str):
            reasons.append(f"{registry.method_name(method)}: {answer}")
            continue
        if not attempts and method.kind == "exact":
            rtol = rtol or EXACT_RELATIVE
        attempts.append(Attempt(method, answer))
        if _excess(answer, rtol, query.atol) <= 1:
            return method, answer
    if not attempts:
        why = f" ({'; '.join(reasons)})" if reasons else ""
        raise NotApplicableError(
            f'"auto" found no method for {declared(query.quantity).words}{why}. {_alternatives(query)}'
        )
    # One scale serves them all, or a value that is too large would excuse its own error.
    least = np.min([np.abs(each.answer["value"]) for each in attempts], axis=0)  # type: ignore[arg-type]
    best, *others = sorted(attempts, key=lambda each: _excess(each.answer | {"value": least}, rtol, query.atol))
    return best.method, _reconciled(best.answer, others[0].answer) if others else best.answer


@on_one_thread()
def dispatch(method: Method | None, query: Query) -> tuple[Method, Columns]:
    """Answer a query with a given method, or with the best one."""
    if method is None:
        return _automatic(query)
    reason = refusal(method, query)
    if reason is None:
        try:
            return method, _solve(method, query)
        except NotApplicableError as error:
            reason = str(error)
    name = registry.method_name(method)
    refused = RefusedError(f"the method {name!r} does not apply: {reason}. {_alternatives(query, name)}")
    refused.reason = reason
    raise refused
