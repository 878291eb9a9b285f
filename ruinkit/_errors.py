"""Exceptions and warnings."""

import difflib
import reprlib
from collections.abc import Iterable


class RuinkitError(Exception):
    """The base of every error that ruinkit raises on purpose.

    >>> try:
    ...     rk.Exponential(rate=-1)
    ... except rk.RuinkitError as error:
    ...     print(type(error).__name__)
    InputError
    """


class InputError(RuinkitError, ValueError):
    """A parameter, an expression or a file is not acceptable.

    It is also a `ValueError`. Its message names the parameter, its value and what is allowed.

    >>> try:
    ...     rk.Exponential(rate=-1)
    ... except rk.InputError as error:
    ...     print(error)
    Exponential: rate must be a positive, finite number, not -1.0
    """


class NotApplicableError(RuinkitError):
    """The question is valid, but this method or model cannot answer it.

    Its message gives the reason. A method raises it to refuse a query.

    >>> try:
    ...     rk.adjustment_coefficient(rk.Classical(rk.Pareto(shape=2, scale=1), rate=1, loading=0.1))
    ... except rk.NotApplicableError as error:
    ...     print(error)
    there is no adjustment coefficient: Pareto claims are heavy-tailed
    """


class AccuracyWarning(UserWarning):
    """A result's error is larger than was asked for, or than is usual.

    The result still comes, with the error that it reached. A filter makes it an error, as here, where an inversion with
    an absolute error is asked for six digits of 3e-44.

    >>> import warnings
    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> with warnings.catch_warnings(action="error", category=rk.AccuracyWarning):
    ...     try:
    ...         rk.ruin_probability(model, 500, method="laplace", rtol=1e-6)
    ...     except rk.AccuracyWarning:
    ...         print("missed")
    missed
    """


class InputWarning(UserWarning):
    """Part of the input was left out, such as a file's empty amounts, or one failed model of many.

    >>> import warnings
    >>> with open("claims.csv", "w") as file:
    ...     print("id,amount", "A,120", "B,", "C,80", sep="\\n", file=file)
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     claims = rk.read_claims("claims.csv")
    >>> claims.amounts, caught[0].category.__name__
    (array([120.,  80.]), 'InputWarning')
    """


class PluginWarning(UserWarning):
    """A plugin failed to load, and was left out.

    It also comes when two plugins want one name. `ruinkit plugins` lists the reasons. To stop at such a fault in place
    of going on without the plugin, make it an error before the first use of ruinkit:

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=rk.PluginWarning):
    ...     law = rk.Exponential(rate=1)
    """


def brief(value: object) -> str:
    """A `repr` short enough for a message."""
    text = reprlib.repr(value) if isinstance(value, list | tuple | str | int) else repr(value)
    return " ".join(text.split()) if len(text) <= 120 else " ".join(text[:117].split()) + "..."


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known name, or else all of them."""
    by_lower = {each.lower(): each for each in known}
    close = difflib.get_close_matches(name.lower(), by_lower, n=1)
    if close:
        return f"Did you mean {by_lower[close[0]]!r}?"
    return (
        f"Choose from: {', '.join(each if each.isprintable() else repr(each) for each in sorted(by_lower.values()))}."
    )
