"""Catch ruinkit's warnings, so that the page can show each where it belongs."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ..._errors import AccuracyWarning, InputWarning

RECORDED = (AccuracyWarning, InputWarning)


@contextmanager
def recorded() -> Iterator[list[str]]:
    """A list that has their messages once the block has ended. Any other warning is passed on."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        for category in RECORDED:
            warnings.simplefilter("always", category)
        yield messages
    for each in caught:
        if issubclass(each.category, RECORDED):
            messages.append(str(each.message))
        else:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)


def condensed(messages: list[str]) -> list[str]:
    """One message for all that differ only in their numbers, as those of many resamples do."""
    alike: dict[str, list[str]] = {}
    for message in messages:
        alike.setdefault(re.sub(r"\d[\d.,e+-]*", "", message), []).append(message)
    return [f"{first} (and {len(rest)} more like it)" if rest else first for first, *rest in alike.values()]


def sentence(message: object) -> str:
    text = str(message).rstrip(".")
    return f"{text[:1].upper()}{text[1:]}."
