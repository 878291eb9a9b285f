"""A refusal in place of a raw `MemoryError`."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from ._errors import InputError

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")


class TooLargeError(InputError, MemoryError):
    """It is still a `MemoryError`, for a program that catches those."""


def within_memory(function: Callable[Parameters, Returned]) -> Callable[Parameters, Returned]:
    """For a function whose memory grows with its arguments."""

    @wraps(function)
    def refusing(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Returned:
        try:
            return function(*arguments, **keywords)
        except TooLargeError:
            raise
        except MemoryError as error:
            detail = f" ({error})" if str(error) else ""
        # Outside the handler, whose traceback would keep the large arrays alive.
        raise TooLargeError(f"this needs more memory than there is{detail}. Ask for fewer values or claims at a time")

    return refusing


def past_wrapper(stacklevel: int) -> int:
    """The `stacklevel` of a warning, raised by one if it would blame `within_memory` and not the user's line."""
    frames = inspect.stack(context=0)
    return stacklevel + 1 if frames[min(stacklevel, len(frames) - 1)].filename == __file__ else stacklevel
