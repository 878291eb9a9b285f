"""From a user's arguments to a result: broadcast, settle the edges, ask methods for the rest."""

import math
import warnings
from typing import Any

import numpy as np

from .. import fields
from .._errors import AccuracyWarning, InputError, RuinkitError, brief
from .._memory import past_wrapper, within_memory
from .._model._law import Law
from .._model._process import Process
from .._plugins._declarations import KINDS
from .._plugins._registry import registry
from ..numerics._arrays import EPS, Array
from ._dispatch import Columns, allowed_error, dispatch, resolve_method
from ._method import Method
from ._quantity import Quantity, declared, query_arguments
from ._query import query_for
from ._result import Result

MAX_VALUES = 10**8
"""The most points in one call."""


def check_model(model: object) -> None:
    if not isinstance(model, Process):
        example = "Classical(Exponential(rate=1), rate=1, loading=0.1)"
        raise InputError(f"model must be a process, such as {example}, not {brief(model)}")


def check_horizon(model: Process, horizon: Array | float) -> None:
    if (latest := np.max(horizon, initial=0.0)) > model.longest_horizon:
        end = f"{model.longest_horizon:g}"
        raise InputError(
            f"this {type(model).__name__} ends at time {end}, so it needs a horizon of at most {end}, not {latest:g}"
        )


def check_law(law: object) -> None:
    if isinstance(law, Process):
        raise InputError(
            f"this takes a law, not a model such as {type(law).__name__}. Pass the law of its claims, or for a "
            "year's total of Poisson claims, Compound(claims, counts=Poisson(mean=rate))"
        )
    if not isinstance(law, Law):
        raise InputError(f"law must be a law, such as Exponential(rate=1), not {brief(law)}")


def check_subject(subject: object, quantity: Quantity) -> None:
    """It must be what the quantity is asked of."""
    (check_law if quantity.of_law else check_model)(subject)


def broadcast(arguments: dict[str, Array]) -> tuple[int, ...]:
    try:
        shape = np.broadcast(*arguments.values()).shape
    except ValueError:
        shapes = ", ".join(f"{name} has shape {value.shape}" for name, value in arguments.items())
        raise InputError(
            f"the arguments do not broadcast together: {shapes}. For a grid, give one a new axis, as in u[:, None]"
        ) from None
    if math.prod(shape) > MAX_VALUES:
        raise InputError(f"the arguments broadcast to the shape {shape}; the limit is {MAX_VALUES:,} values")
    return shape


def _confidence(methods: list[Method]) -> float | None:
    """The lowest level among the simulations that have one, as their `confidence`."""
    levels = [getattr(each, "confidence", None) for each in methods if each.kind == "simulation"]
    return min((each for each in levels if isinstance(each, float) and 0 < each < 1), default=None)


class Question:
    """The points of one call of an entry function. Each keeps its first value, from a convention or from a method.

    Args:
        model: the process.
        method: as the user gave it: "auto", a name or a method.
        rtol: the relative error to reach, or None.
        **arguments: arrays, as `fields.array` gives them. They are broadcast together.

    Attributes:
        points: each argument as a flat array, with an entry for each point.
        open: for each point, whether it still has no value.
        used: the methods that have answered.

    >>> import ruinkit as rk
    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> question = rk.quantities.Question(model, "auto", None, u=rk.fields.array("u", [-1, 0]))
    >>> question.settle(question.points["u"] < 0, 1.0)
    >>> question.ask("ruin")
    >>> question.result("ruin_probability").value.round(6).tolist()
    [1.0, 0.8]
    """

    def __init__(self, model: Process, method: str | Method, rtol: float | None, **arguments: Array) -> None:
        check_model(model)
        check_horizon(model, arguments.get("horizon", math.inf))
        self.model = model
        self._begin(model, method, rtol, arguments)

    @within_memory
    def _begin(
        self, subject: Process | Law, method: str | Method, rtol: float | None, arguments: dict[str, Array]
    ) -> None:
        self._subject, self.method = subject, resolve_method(method)
        self.rtol = None if rtol is None else fields.scalar("rtol", rtol)
        if self.rtol is not None and not 0 < self.rtol < 1:
            raise InputError(f"rtol must be between 0 and 1, not {self.rtol:g}")
        self.shape, self.given = broadcast(arguments), arguments
        self.points: dict[str, Array] = {}
        for name, value in arguments.items():
            self.points[name] = (value if value.shape == self.shape else np.full(self.shape, value)).ravel()
        size = math.prod(self.shape)
        self.columns: Columns = {"value": np.zeros(size)}
        self._settled = np.zeros(size, bool)
        self.open = ~self._settled
        self.used: list[Method] = []

    def settle(self, where: Any, value: Any) -> None:
        """Give an exact value to some points, unless they have one.

        Args:
            where: a truth value for each point, or one for all.
            value: a number for each point, or one for all.
        """
        where = self.open & where
        if where.any():
            np.copyto(self.value, value, where=where)
            self.open &= ~where
            self._settled |= where

    @property
    def value(self) -> Array:
        """The flat values so far, with 0 at the open points."""
        value = self.columns["value"]
        assert value is not None
        return value

    @within_memory
    def ask(self, quantity: str | Quantity, where: Any = True, **options: Any) -> None:
        """Have a method answer some points, unless they have a value.

        Args:
            quantity: what the method is asked for, or its name.
            where: a truth value for each point, or one for all.
            **options: other fields of the `Query`, such as `penalty`.
        """
        where = self.open & where
        if not where.any():
            return
        about, chosen = declared(quantity), slice(None) if where.all() else where  # a mask would copy every array
        arguments = {each.name: self.points[each.name][chosen] for each in query_arguments(about)}
        query = query_for(self._subject, registry.quantity_name(about), arguments, rtol=self.rtol, **options)
        (method, answer), (low, high) = dispatch(self.method, query), about.range
        for name, given in answer.items():
            if given is None:
                self.columns[name] = None
            elif (column := self.columns.setdefault(name, np.zeros(len(where)))) is not None:
                column[chosen] = np.minimum(given, high - low) if name == "error" else given.clip(low, high)
        self.open = self.open ^ where
        self.used.append(method)

    def _complete(self) -> None:
        bounds = self.method is not None and self.method.kind == "bounds"
        self.columns.setdefault("error", np.zeros(len(self.value)))
        for name in ("lower", "upper"):
            column = self.columns.setdefault(name, self.value.copy() if bounds else None)
            if column is not None:
                column[self._settled] = self.value[self._settled]

    def result(self, quantity: str | Quantity, hidden: tuple[str, ...] = (), **options: Any) -> Result:
        """End the question, once no point is open. It warns of an error that is too large.

        Args:
            quantity: the entry function's declaration, or its name.
            hidden: the arguments to leave out of the result.
            **options: what the result shows as its `options`.

        Returns:
            The answers, in the shape of the arguments.
        """
        if self.open.any():
            raise RuinkitError("an entry function must settle every point, or ask a method for it")
        self._complete()
        used = self.used or ([self.method] if self.method else [])
        name, kind = (registry.method_name(used[0]), used[0].kind) if used else ("exact", "exact")
        if len(used) > 1:
            name = "+".join(dict.fromkeys(map(registry.method_name, used)))
            kind = max((each.kind for each in used), key=KINDS.index)
        self._check_accuracy(name, kind)
        shaped = {key: None if column is None else column.reshape(self.shape) for key, column in self.columns.items()}
        arguments = {key: value.copy() for key, value in self.given.items() if key not in hidden}
        named = quantity if isinstance(quantity, str) else registry.quantity_name(declared(quantity))
        return Result(
            **shaped,
            method=name,
            kind=kind,
            quantity=named,
            arguments=arguments,
            options=options,
            confidence=_confidence(used),
        )

    def _check_accuracy(self, name: str, kind: str) -> None:
        error = self.columns["error"]
        if self.rtol is None and kind not in ("exact", "numerical"):
            return
        if error is None:
            message = f"{name} cannot know its error, so it may not reach rtol={self.rtol:g}"
        elif (missed := error > allowed_error(self.value, self.rtol)).any():
            first = int(missed.argmax())
            goal = "the usual accuracy" if self.rtol is None else f"rtol={self.rtol:g}"
            argument, points = next(iter(self.given)), next(iter(self.points.values()))
            message = (
                f"{name} misses {goal} at {missed.sum():,} of {len(missed):,} points; at {argument} = "
                f"{points[first]:g} the value is {self.value[first]:.3g} with an error of {error[first]:.1e}"
            )
        else:
            return
        warnings.warn(message, AccuracyWarning, stacklevel=past_wrapper(4))


class LawQuestion(Question):
    """A `Question` for a quantity of a law.

    Args:
        law: the law.
        method: as the user gave it: "auto", a name or a method.
        rtol: the relative error to reach, or None.
        **arguments: arrays, as `fields.array` gives them.

    >>> import ruinkit as rk
    >>> question = rk.quantities.LawQuestion(rk.Exponential(rate=1), "auto", None, p=rk.fields.array("p", 0.5))
    >>> question.ask("value_at_risk")
    >>> round(question.result("value_at_risk"), 6)
    0.693147
    """

    def __init__(self, law: Law, method: str | Method, rtol: float | None, **arguments: Array) -> None:
        check_law(law)
        self._begin(law, method, rtol, arguments)


class DerivedQuestion(Question):
    """A question whose answers are worked on further. It is apart from `Question`, which plugins rely on."""

    @property
    def knows_its_error(self) -> bool:
        """It does not once an approximation has answered."""
        return self.columns.get("error", 0) is not None

    def complement(self) -> None:
        """Turn each probability into 1 less it."""
        self._complete()
        error, lower, upper = (self.columns[name] for name in ("error", "lower", "upper"))
        rounding = np.where(self._settled, 0.0, EPS / 2)
        self.columns = {
            "value": 1 - self.value,
            "error": None if error is None else error + np.minimum(rounding, self.value),
            "lower": None if upper is None else np.maximum(1 - upper - rounding, 0.0),
            "upper": None if lower is None else np.minimum(1 - lower + rounding, 1.0),
        }
        self._settled = np.zeros_like(self._settled)

    def absorb(self, other: Question) -> Array:
        """Note the methods that answered a question on which this one rests. Returns its errors, or else zeros."""
        self.used += other.used
        error = other.columns.get("error", np.zeros(len(other.open)))
        if error is None:
            self.columns["error"] = None
        return np.zeros(len(other.open)) if error is None else error

    def replace(self, value: Array, error: Array | None, shape: tuple[int, ...], **arguments: Array) -> None:
        """Put values that were derived from the answers in their place."""
        self.columns = {"value": value, "error": error, "lower": None, "upper": None}
        self.shape, self.given = shape, arguments
        self.open, self._settled = np.zeros((2, len(value)), bool)
        self.points = {name: np.broadcast_to(each, shape).reshape(-1) for name, each in arguments.items()}
