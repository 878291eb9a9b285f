"""The rules for a quantity. Nothing knows its true values, so they try its entry function's manners."""

import inspect
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._engine._dispatch import ordered_methods
from .._engine._quantity import Quantity, U, declared
from .._engine._result import Result
from .._errors import InputError, NotApplicableError
from .._model._law import Law
from .._model._process import Process
from .._plugins._registry import registry
from ._common import close, require
from ._methods import MODELS, own_models, subjects


def _methods_for(quantity: Quantity) -> list[Any]:
    asked = set(quantity.asks or [registry.quantity_name(quantity)])
    return [cls() for cls in ordered_methods() if asked & set(registry.covered_by(cls))]


def _calls(quantity: Quantity) -> Iterator[tuple[Process | Law, dict[str, Any]]]:
    takes_u = quantity.function is not None and "u" in inspect.signature(quantity.function).parameters
    arguments = [U, *quantity.arguments] if takes_u else quantity.arguments
    own = [each for method in _methods_for(quantity) for each in own_models(method)]
    for model in subjects(quantity, MODELS, own):
        yield model, {each.name: each.typical(model) for each in arguments}


def _first_answer(quantity: Quantity) -> tuple[Process | Law, dict[str, Any], Result]:
    assert quantity.function is not None
    for model, arguments in _calls(quantity):
        try:
            return model, arguments, quantity.function(model, **arguments)
        except NotApplicableError:
            continue
    raise AssertionError("it has no answer for any built-in model, or any process that comes with its methods")


def declaration(quantity: Quantity) -> None:
    require(quantity.words.strip(), "words must not be empty")
    require(quantity.range[0] < quantity.range[1], f"range must be a low end and a high one, not {quantity.range}")
    for name in quantity.asks:
        declared(name)
    require(len(_methods_for(declared(quantity))), "no method covers it")


def entry_function(quantity: Quantity) -> None:
    if quantity.function is None:
        return
    model, arguments, result = _first_answer(quantity)
    require(isinstance(result, Result), "its function must return a ruinkit.Result")
    name = registry.quantity_name(quantity)
    require(result.quantity == name, f"its result must be of the quantity {name!r}, not {result.quantity!r}")
    low, high = quantity.range
    require(low <= result.value <= high, f"its value {result.value} is outside its range")
    for argument, typical in arguments.items():
        many = quantity.function(model, **arguments | {argument: np.full((2, 1), typical)})
        require(np.shape(many.value) == (2, 1), f"its result must have the shape of {argument}")
        if result.error is not None and many.error is not None:
            close(
                f"for an array of {argument}, it", many.value, result.value, many.error + result.error, typical, "one"
            )
        try:
            quantity.function(model, **arguments | {argument: np.nan})
        except InputError:
            continue
        raise AssertionError(f"it accepts NaN for {argument}; convert that with fields.array")


RULES = (declaration, entry_function)
