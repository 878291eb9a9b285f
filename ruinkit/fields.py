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
from ._memory import within_memory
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
    """The error for a bad parameter, in the words that the validators use.

    Args:
        owner: the law, process or method.
        name: the parameter's name.
        value: what the user gave.
        allowed: words that complete "must be ...".

    Returns:
        The error, for the caller to raise.

    >>> from ruinkit import fields
    >>> import ruinkit as rk
    >>> print(fields.reject(rk.Exponential(rate=2), "rate", 2, "below 1"))
    Exponential: rate must be below 1, not 2
    """
    return InputError(f"{type(owner).__name__}: {name} must be {allowed}, not {brief(plain(value))}")


def number(value: Any) -> Any:
    """Convert any real number to a float, also a `Result` with one value.

    Args:
        value: what the user gave.

    Returns:
        A float, or else the value, for a validator to refuse.

    >>> from ruinkit import fields
    >>> fields.number(2), fields.number("two")
    (2.0, 'two')
    """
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
    """Convert a whole number of any type to an int.

    Args:
        value: what the user gave.

    Returns:
        An int, or else what `number` returns.

    >>> from ruinkit import fields
    >>> fields.integer(1e3), fields.integer(2.5)
    (1000, 2.5)
    """
    value = number(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def numbers(value: Any) -> Any:
    """Convert a sequence of numbers, or a sequence of those, to tuples of floats.

    Args:
        value: what the user gave.

    Returns:
        Nested tuples, with what `number` makes of each entry.

    >>> from ruinkit import fields
    >>> fields.numbers([[1, 2], [3, 4]])
    ((1.0, 2.0), (3.0, 4.0))
    """
    if isinstance(value, float | int | str | bytes | dict | set) or not np.iterable(value):
        return number(value)
    return tuple(map(numbers, np.asarray(value) if isinstance(value, np.matrix) else value))  # its rows stay matrices


def such_that(test: Callable[[float], bool], allowed: str) -> _Validator:
    """Make a validator of a number.

    Args:
        test: whether a float or an int is acceptable.
        allowed: words that complete "must be ...".

    Returns:
        An attrs validator, which raises `InputError`.

    >>> from ruinkit import fields
    >>> import attrs
    >>> share = fields.such_that(lambda p: 0 < p < 1, "between 0 and 1")
    >>> Cover = attrs.make_class("Cover", {"share": attrs.field(validator=share)})
    >>> Cover(0.5)
    Cover(share=0.5)
    """

    def validate(owner: Any, attribute: "attrs.Attribute[Any]", value: Any) -> None:
        if type(value) not in (float, int) or not test(value):
            raise reject(owner, attribute.alias or attribute.name, value, allowed)

    return validate


finite = such_that(math.isfinite, "a finite number")
"""An attrs validator of a finite number."""
positive = such_that(lambda value: 0 < value < math.inf, "a positive, finite number")
"""An attrs validator of a finite number above 0."""
non_negative = such_that(lambda value: 0 <= value < math.inf, "a non-negative, finite number")
"""An attrs validator of a finite number from 0."""


def whole(low: int, high: int) -> _Validator:
    """Make a validator of an int.

    Args:
        low: the least that is allowed.
        high: the greatest.

    Returns:
        An attrs validator, which raises `InputError`.

    >>> from ruinkit import fields
    >>> import attrs
    >>> Cover = attrs.make_class("Cover", {"layers": attrs.field(validator=fields.whole(1, 10))})
    >>> Cover(3)
    Cover(layers=3)
    """
    allowed = f"a whole number from {low} to {high:,}"
    return such_that(lambda value: isinstance(value, int) and low <= value <= high, allowed)


def one_of(*choices: object) -> _Validator:
    """Make a validator of a value that has a few choices.

    Args:
        *choices: the values that are allowed. The type must match too, so 1 is not True.

    Returns:
        An attrs validator, which raises `InputError`.

    >>> from ruinkit import fields
    >>> import attrs
    >>> Cover = attrs.make_class("Cover", {"basis": attrs.field(validator=fields.one_of("claim", "year"))})
    >>> Cover('year')
    Cover(basis='year')
    """

    def validate(owner: Any, attribute: "attrs.Attribute[Any]", value: Any) -> None:
        if not any(type(value) is type(each) and value == each for each in choices):
            raise reject(owner, attribute.name, value, " or ".join(map(repr, choices)))

    return validate


def vector(each: _Validator) -> _Validator:
    """Make a validator of a non-empty tuple.

    Args:
        each: the validator of every entry.

    Returns:
        An attrs validator, which raises `InputError`.

    >>> from ruinkit import fields
    >>> import attrs
    >>> Cover = attrs.make_class("Cover", {"limits": attrs.field(validator=fields.vector(fields.positive))})
    >>> Cover((1.0, 5.0))
    Cover(limits=(1.0, 5.0))
    """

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


@within_memory
def array(name: str, value: object, *, low: float = -math.inf, high: float = math.inf) -> Array:
    """Check and convert an argument that may be an array. NaN raises `InputError`, and infinity does not.

    Args:
        name: the argument's name, for the message.
        value: what the user gave.
        low: the least that is allowed.
        high: the greatest.

    Returns:
        An array of floats, which may share its memory with `value`.

    >>> from ruinkit import fields
    >>> fields.array("u", [0, 10], low=0).tolist()
    [0.0, 10.0]
    """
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
    """Check and convert an argument that must be one finite number.

    Args:
        name: the argument's name, for the message.
        value: what the user gave.
        low: the least that is allowed.
        high: the greatest.

    Returns:
        A float.

    >>> from ruinkit import fields
    >>> fields.scalar("share", 1, low=0, high=1)
    1.0
    """
    result = array(name, value, low=low, high=high)
    if result.ndim or not np.isfinite(result):
        raise InputError(f"{name} must be one finite number, not {brief(plain(value))}")
    return float(result)


def count(name: str, value: object, *, low: int, high: int) -> int:
    """Check and convert an argument that must be a whole number.

    Args:
        name: the argument's name, for the message.
        value: what the user gave.
        low: the least that is allowed.
        high: the greatest.

    Returns:
        An int.

    >>> from ruinkit import fields
    >>> fields.count("paths", 1e4, low=1, high=10**6)
    10000
    """
    found = integer(value)
    if type(found) is not int or not low <= found <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {brief(plain(value))}")
    return found


def seed(value: Any) -> int | None:
    """Check a seed.

    Args:
        value: a whole number from 0, or None for fresh randomness.

    Returns:
        An int, or None.

    >>> from ruinkit import fields
    >>> fields.seed(7), fields.seed(None)
    (7, None)
    """
    if value is not None and (isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 0):
        raise InputError(f"seed must be a whole number from 0, or None, not {brief(value)}")
    return None if value is None else int(value)


@within_memory
def pointwise(formula: Callable[[Array], Array], x: ArrayLike, *, below: ArrayLike = 0.0, beyond: float = 0.0) -> Any:
    """Extend a law's formula to an x of any shape, to x < 0 and to infinity.

    Args:
        formula: a function of a vector of finite x ≥ 0.
        x: the amounts.
        below: the value where x < 0.
        beyond: the value at infinity.

    Returns:
        The values, in the shape of x.

    >>> from ruinkit import fields
    >>> fields.pointwise(lambda x: 1 / (1 + x), [-1, 3, float("inf")], below=1.0).tolist()
    [1.0, 0.25, 0.0]
    """
    x = array("x", x)
    with np.errstate(all="ignore"):
        if x.size and x.min() >= 0 and x.max() < math.inf:
            return formula(x.ravel()).reshape(x.shape)[()]
        result, inside = np.where(x < 0, below, beyond), (x >= 0) & (x < math.inf)
        if inside.any():
            result[inside] = formula(x[inside])
    return result[()]


@within_memory
def transform(formula: Callable[[Array], Array], s: ArrayLike, abscissa: Callable[[], float]) -> Any:
    """Extend a formula for a Laplace transform to an s of any shape, and to where it diverges.

    Args:
        formula: a function of a vector of s at which the transform converges.
        s: finite numbers, real or complex.
        abscissa: gives the law's `mgf_abscissa`. It is called only if some s has a negative real part.

    Returns:
        The values, in the shape of s. They are `inf` where the real part is below `-abscissa()`.

    >>> from ruinkit import fields
    >>> fields.transform(lambda s: 1 / (1 + s), [-2, 1], lambda: 1.0).tolist()
    [inf, 0.5]
    """
    s = np.asarray(s, complex) if np.iscomplexobj(s) else array("s", s)
    if not np.isfinite(s).all():
        raise InputError(f"the argument of a transform must be finite, not {brief(s[~np.isfinite(s)][0].item())}")
    inside = s.real >= (-abscissa() if s.size and s.real.min() < 0 else 0.0)
    result = np.full_like(s, math.inf)
    if inside.any():
        with np.errstate(all="ignore"):
            result[inside] = formula(s[inside])
    return result[()]
