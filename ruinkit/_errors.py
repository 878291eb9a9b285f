"""Exceptions and warnings."""

import difflib
import reprlib
from collections.abc import Iterable


class RuinkitError(Exception):
    """The base of every error that ruinkit raises on purpose."""


class InputError(RuinkitError, ValueError):
    """A parameter, an expression or a file is not acceptable."""


class NotApplicableError(RuinkitError):
    """The question is valid, but this method or model cannot answer it."""


class AccuracyWarning(UserWarning):
    """A result's error is larger than was asked for, or than is usual."""


class InputWarning(UserWarning):
    """Part of the input was left out, such as a file's empty amounts, or one failed model of many."""


class PluginWarning(UserWarning):
    """A plugin failed to load, and was left out."""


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
