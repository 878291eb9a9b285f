"""What the constructors of all laws, processes and methods share.

A result that is given as a parameter stands for its value. A parameter that is given by position, where it needs its
keyword, gets a message that names the keyword.
"""

import functools
import inspect
from collections.abc import Sequence
from typing import Any

from .._errors import InputError, brief
from .._valued import plain


class PositionalError(InputError, TypeError):
    """It is a `TypeError` too, as Python's own complaint is."""


def _parameters(cls: type) -> list[inspect.Parameter]:
    return list(inspect.signature(cls).parameters.values())


def usage(cls: type) -> str:
    """How it is called. Of the keywords, those that must be given come first."""
    ordered = sorted(_parameters(cls), key=lambda each: (each.kind, each.default is not each.empty))
    words = [f"{each.name}=..." if each.kind is each.KEYWORD_ONLY else each.name for each in ordered]
    return f"{cls.__name__}({', '.join(words)})"


def check_positions(cls: type, given: Sequence[Any]) -> None:
    """Refuse more parameters by position than it takes. Their order is not guessed, since books differ on it."""
    parameters = _parameters(cls)
    placed = [each.name for each in parameters if each.kind < each.VAR_POSITIONAL]
    keywords = [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]
    if len(given) <= len(placed) or any(each.kind is each.VAR_POSITIONAL for each in parameters):
        return
    if not keywords:
        problem = f"takes only {' and '.join(placed)}" if placed else "takes no parameters"
        raise PositionalError(f"{cls.__name__} {problem}. Write {usage(cls)}") from None
    call = usage(cls)
    if len(keywords) == len(given) - len(placed) == 1:
        call = call.replace("=...", f"={brief(plain(given[-1]))}")
    listed = " and ".join(filter(None, [", ".join(keywords[:-1]), keywords[-1]]))
    raise PositionalError(f"{cls.__name__} takes {listed} by keyword only. Write {call}") from None


def guard_constructor(cls: Any) -> None:
    """Give a class's `__init__` both of these habits, unless it has them. Its signature stays."""
    bare = cls.__init__
    if not inspect.isfunction(bare) or getattr(bare, "is_guarded", False):
        return

    @functools.wraps(bare)
    def guarded(self: object, /, *given: Any, **named: Any) -> None:
        try:
            bare(self, *map(plain, given), **{name: plain(each) for name, each in named.items()})
        except TypeError:
            check_positions(cls, given)
            raise

    guarded.is_guarded = True  # type: ignore[attr-defined]
    cls.__init__ = guarded
