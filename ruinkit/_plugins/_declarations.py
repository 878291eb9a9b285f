"""What a method must declare before it can be registered or used."""

from collections.abc import Callable
from typing import Any

from .._errors import InputError, brief, suggestion

KINDS = ("exact", "numerical", "bounds", "approximation", "simulation")


class UnknownQuantityError(InputError):
    """A method covers a quantity that no plugin has declared."""


def check_declarations(cls: Any, find_quantity: Callable[[str], Any]) -> None:
    for field in ("name", "kind", "reference"):
        if not isinstance(getattr(cls, field, None), str):
            raise InputError(f"{cls.__name__} must set the class attribute {field} to a string")
    if cls.kind not in KINDS:
        raise InputError(f"{cls.__name__}.kind cannot be {cls.kind!r}. {suggestion(cls.kind, KINDS)}")
    if isinstance(cls.quantities, str) or not all(
        (found := find_quantity(each)) and not found.asks for each in cls.quantities
    ):
        raise UnknownQuantityError(
            f"{cls.__name__}.quantities must be a tuple of some of the matrix's headings, such as 'ruin' and "
            f"'finite_ruin', not {brief(cls.quantities)}"
        )
