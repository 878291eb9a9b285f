"""Converters and validators for the attrs fields of laws, processes and methods, and for their arguments.

    shape: float = attrs.field(converter=fields.number, validator=fields.positive)

Converters pass on what they cannot convert, so that the validator can name the parameter.
"""

import math
from collections.abc import Callable
from decimal import Decimal
from numbers import Real
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from ._errors import InputError, brief
from ._valued import plain
from .numerics._arrays import Array

__all__ = [
    "array",
    "count",
    "finite",
    "integer",
    "non_negative",
    "number",
    "numbers",
    "one_of",
    "pointwise",
    "positive",
    "reject",
    "scalar",
    "seed",
    "such_that",
    "transform",
    "vector",
    "whole",
]

_Validator = Callable[[Any, "attrs.Attribute[Any]", Any], None]


def reject(owner: object, name: str, value: object, allowed: str) -> InputError:
    """The error for a bad parameter of `owner`, to be raised."""
    return InputError(f"{type(owner).__name__}: {name} must be {allowed}, not {brief(plain(value))}")


def number(value: Any) -> Any:
    """Convert any real number to a float."""
    value = plain(value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, float | int | Real | Decimal) and not isinstance(value, bool):
        try:
            return float(value)
        except OverflowError:
            return math.inf
    return value


def integer(value: Any) -> Any:
    """Convert a whole number of any type to an int."""
    value = number(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def numbers(value: Any) -> Any:
    """Convert a sequence of numbers, or a sequence of those, to tuples of floats."""
    if isinstance(value, float | int | str | bytes | dict | set) or not np.iterable(value):
        return number(value)
    return tuple(map(numbers, value))


def such_that(test: Callable[[float], bool], allowed: str) -> _Validator:
    """A validator of a number. `allowed` completes "must be ..."."""

    def validate(owner: Any, attribute: "attrs.Attribute[Any]", value: Any) -> None:
        if type(value) not in (float, int) or not test(value):
            raise reject(owner, attribute.alias or attribute.name, value, allowed)

    return validate


finite = such_that(math.isfinite, "a finite number")
positive = such_that(lambda value: 0 < value < math.inf, "a positive, finite number")
non_negative = such_that(lambda value: 0 <= value < math.inf, "a non-negative, finite number")


def whole(low: int, high: int) -> _Validator:
    """A validator of an int from `low` to `high`."""
    allowed = f"a whole number from {low} to {high:,}"
    return such_that(lambda value: isinstance(value, int) and low <= value <= high, allowed)


def one_of(*choices: object) -> _Validator:
    """A validator of a value that must be one of `choices`."""

    def validate(owner: Any, attribute: "attrs.Attribute[Any]", value: Any) -> None:
        if not any(type(value) is type(each) and value == each for each in choices):
            raise reject(owner, attribute.name, value, " or ".join(map(repr, choices)))

    return validate


def vector(each: _Validator) -> _Validator:
    """A validator of a non-empty tuple whose entries pass `each`."""

    def validate(owner: Any, attribute: "attrs.Attribute[Any]", value: Any) -> None:
        if not isinstance(value, tuple) or not value:
            raise reject(owner, attribute.name, value, "a non-empty list")
        for item in value:
            try:
                each(owner, attribute, item)
            except InputError as error:
                raise InputError(
                    str(error).replace(f": {attribute.name} ", f": every entry of {attribute.name} ", 1)
                ) from None

    return validate


def array(name: str, value: object, *, low: float = -math.inf, high: float = math.inf) -> Array:
    """Convert the argument `name` of a function to an array of floats within `[low, high]`."""
    try:
        result = np.asarray(value)
        if result.dtype.kind not in "iufO" or (result.dtype.kind == "O" and value is None):
            raise TypeError
        result = result.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        hint = ". Read a file with read_claims, or --data" if str(value).endswith((".csv", ".tsv", ".xlsx")) else ""
        raise InputError(f"{name} must be a real number or an array of them, not {brief(value)}{hint}") from None
    if type(value) is not np.ndarray and np.any(getattr(value, "_mask", False)):
        raise InputError(f"{name} has masked entries; remove or fill them")
    if result.size and not (low <= result.min() and result.max() <= high):
        index = int(np.argmin((result >= low) & (result <= high)))
        limits = [f"at {side} {end:g}" for side, end in (("least", low), ("most", high)) if math.isfinite(end)]
        place = f" (entry {index})" if result.ndim else ""
        found = str(result.flat[index]).replace("nan", "NaN")
        raise InputError(f"{name} must be {' and '.join(limits) or 'a number'}, not {found}{place}")
    return result


def scalar(name: str, value: object, *, low: float = -math.inf, high: float = math.inf) -> float:
    """Convert the argument `name` of a function to one finite float within `[low, high]`."""
    result = array(name, value, low=low, high=high)
    if result.ndim or not np.isfinite(result):
        raise InputError(f"{name} must be one finite number, not {brief(plain(value))}")
    return float(result)


def count(name: str, value: object, *, low: int, high: int) -> int:
    """Convert the argument `name` of a function to an int from `low` to `high`."""
    found = integer(value)
    if type(found) is not int or not low <= found <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {brief(plain(value))}")
    return found


def seed(value: Any) -> int | None:
    """Check a seed. None stands for fresh randomness."""
    if value is not None and (isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 0):
        raise InputError(f"seed must be a whole number from 0, or None, not {brief(value)}")
    return None if value is None else int(value)


def pointwise(formula: Callable[[Array], Array], x: ArrayLike, *, below: ArrayLike = 0.0, beyond: float = 0.0) -> Any:
    """Extend a `formula` for a vector of finite x ≥ 0 to any shape, to x < 0 and to infinity."""
    x = array("x", x)
    with np.errstate(all="ignore"):
        if x.size and x.min() >= 0 and x.max() < math.inf:
            return formula(x.ravel()).reshape(x.shape)[()]
        result, inside = np.where(x < 0, below, beyond), (x >= 0) & (x < math.inf)
        if inside.any():
            result[inside] = formula(x[inside])
    return result[()]


def transform(formula: Callable[[Array], Array], s: ArrayLike, abscissa: Callable[[], float]) -> Any:
    """Extend a `formula` for a Laplace transform to any shape. It is `inf` left of `-abscissa()`."""
    s = np.asarray(s, complex) if np.iscomplexobj(s) else array("s", s)
    if not np.isfinite(s).all():
        raise InputError(f"the argument of a transform must be finite, not {brief(s[~np.isfinite(s)][0].item())}")
    inside = s.real >= (-abscissa() if s.size and s.real.min() < 0 else 0.0)
    result = np.full_like(s, math.inf)
    if inside.any():
        with np.errstate(all="ignore"):
            result[inside] = formula(s[inside])
    return result[()]
