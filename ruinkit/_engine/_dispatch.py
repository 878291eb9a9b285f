"""Which methods fit a query, which of them "auto" takes, and whether its answer is good enough."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError, NotApplicableError, RuinkitError, brief, suggestion
from .._plugins._registry import registry
from ..numerics._arrays import Array, least
from ._method import KINDS, Answer, Method
from ._query import QUANTITIES, Query

Columns = dict[str, Array | None]
"""The parts of an answer by name, once they are checked."""

ATTEMPTS = 2
"""So many methods does "auto" try, if the first misses the tolerance."""
FIRST = 30
"""An exact method with this priority or more comes before every numerical one."""
NEGLIGIBLE = 1e-270
"""An error this small meets any tolerance: the value is at the edge of underflow."""


def resolve_method(method: str | Method) -> Method | None:
    """The method that a user means, or None for "auto"."""
    if isinstance(method, str) and method == "auto":
        return None
    if isinstance(method, Method):
        method._check_declarations()
        return method
    if isinstance(method, type) and issubclass(method, Method):
        return resolve_method(method())
    if not isinstance(method, str):
        raise InputError(f"method must be a name or a method such as Collocation(), not {brief(method)}")
    if (cls := registry.find_method(method)) is None:
        raise InputError(f"there is no method {method!r}. {suggestion(method, ['auto', *registry.methods])}")
    return cls()


def refusal(method: Method, query: Query) -> str | None:
    """Why `method` cannot answer. This is the one source of the compatibility matrix."""
    if query.quantity not in method.quantities:
        return f"it does not cover {QUANTITIES[query.quantity].words}"
    try:
        return method.refusal(query)
    except NotApplicableError as error:
        return str(error)


def failure(error: Exception) -> str:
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
    return np.maximum(1e-5 * size, 1e-9) if rtol is None else np.maximum(rtol * size, NEGLIGIBLE)


def _excess(answer: Columns, rtol: float | None, floor: float) -> float:
    """The worst ratio of the error to what is allowed, or 0 if that is plainly below 1."""
    value, error = answer["value"], answer["error"]
    if error is None or value is None:
        return math.inf
    if not np.count_nonzero(error > (rtol or 1e-5) * value):
        return 0.0
    with np.errstate(invalid="ignore", over="ignore"):
        return float(np.fmax.reduce(error / np.maximum(allowed_error(value, rtol), floor), initial=0.0))


def _column(method: Method, name: str, given: ArrayLike, shape: tuple[int, ...]) -> Array:
    """A copy of part of an answer, which is held to the contract."""
    column = np.array(given, float)
    if column.shape != shape and (column.ndim or name == "value"):
        raise RuinkitError(f"the method {method.name!r} gave {name} the shape {column.shape}, not {shape}")
    if not (lowest := least(column)) >= 0:
        if math.isnan(lowest):
            raise RuinkitError(f"the method {method.name!r} gave NaN for {name}")
        if name == "error":
            raise RuinkitError(f"the method {method.name!r} gave a negative error")
    return column if column.ndim else np.full(shape, column)


def _solve(method: Method, query: Query) -> Columns:
    answer, shape = method.solve(query), query.u.shape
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
    return columns


def _not_applicable(headline: str, query: Query, refused: str = "") -> NotApplicableError:
    others = ", ".join(name for name, reason in survey(query) if reason is None and name != refused)
    return NotApplicableError(f"{headline}. " + (f"Methods that apply: {others}." if others else "No method applies."))


def _candidates(query: Query) -> Iterator[Method]:
    """The methods that "auto" may take, best first. Later ones are not ranked until they are needed."""
    classes = registry.methods.values()
    for kinds in (("exact",), ("exact", "numerical"), ("simulation",)):
        ranked: list[tuple[float, int, Method]] = []
        for cls in classes:
            if cls.kind in kinds and query.quantity in cls.quantities:
                try:
                    method = cls()
                    priority = method.priority(query)
                except Exception:  # a broken third party must not take "auto" down; `survey` reports it
                    continue
                if cls.kind != "exact" or (priority >= FIRST) == (len(kinds) == 1):
                    ranked.append((-priority, len(ranked), method))
        for entry in sorted(ranked):
            yield entry[-1]


def _reconciled(chosen: Columns, other: Columns) -> Columns:
    """Where two methods are further apart than their errors allow, the chosen one's error reaches the other's range."""
    value, error, rival, rival_error = chosen["value"], chosen["error"], other["value"], other["error"]
    if value is None or error is None or rival is None or rival_error is None:
        return chosen
    with np.errstate(invalid="ignore"):
        return chosen | {"error": np.fmax(error, np.abs(value - rival) - rival_error)}


def _automatic(query: Query) -> tuple[Method, Columns]:
    tried: list[tuple[float, int, Method, Columns]] = []
    reasons, rtol = [], query.rtol
    # Within a horizon every method has an absolute error, so none would do better on a tiny value.
    floor = 1e-9 if len(query.horizon) and (rtol or 1) >= 1e-5 else 0.0
    for method in _candidates(query):
        if tried and (method.kind == "simulation" or len(tried) == ATTEMPTS):
            break
        try:
            reason = refusal(method, query)
        except InputError:
            raise
        except Exception as error:
            reason = failure(error)
        try:
            if reason is None:
                answer = _solve(method, query)
                if not tried and method.kind == "exact":
                    rtol = rtol or 1e-9  # a closed form that has cancelled may do worse than a solver
                if (excess := _excess(answer, rtol, floor)) <= 1:
                    return method, answer
                tried.append((excess, len(tried), method, answer))
        except NotApplicableError as error:
            reason = str(error)
        reasons += [f"{registry.method_name(method)}: {reason}"] * (reason is not None)
    if not tried:
        why = f" ({'; '.join(reasons)})" if reasons else ""
        raise _not_applicable(f'"auto" found no method for {QUANTITIES[query.quantity].words}{why}', query)
    method, answer = min(tried)[2:]
    return method, _reconciled(answer, max(tried)[3])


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
    headline = f"the method {registry.method_name(method)!r} does not apply: {reason}"
    refused = _not_applicable(headline, query, registry.method_name(method))
    refused._reason = reason
    raise refused
