"""The entry functions by name, for `compare` and the command line."""

from collections.abc import Callable

from ._errors import InputError, brief, suggestion
from ._result import Result
from ._ruin import ruin_probability, survival_probability

ENTRIES: dict[str, Callable[..., Result]] = {each.__name__: each for each in (ruin_probability, survival_probability)}


def entry_function(quantity: str | Callable[..., Result]) -> Callable[..., Result]:
    name = quantity if isinstance(quantity, str) else getattr(quantity, "__name__", brief(quantity))
    function = ENTRIES.get(name) or ENTRIES.get(f"{name}_probability")
    if function is None:
        raise InputError(f"there is no quantity {name!r}. {suggestion(name, ENTRIES)}")
    return function
