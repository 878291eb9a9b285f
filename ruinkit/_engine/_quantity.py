"""The declaration of a quantity. Methods, tables, plots, the matrix and the command line all follow from it."""

import inspect
import math
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import attrs

from .._errors import InputError, brief, suggestion
from .._model._penalties import Penalty
from .._plugins._registry import contributed_through, registry

if TYPE_CHECKING:
    from ._result import Result


TYPICAL_CLAIM = attrgetter("claims.typical_size")


@attrs.frozen
class Argument:
    """A number that a quantity takes beside the model, or an array of them.

    Attributes:
        name: its name in the entry function, and so its option on the command line.
        words: for an axis and the help, such as "the level to reach".
        typical: from the model or law, a value at which the matrix and the kit try methods. The default is the size of
            a typical claim.
        is_money: whether tables and plots write it as an amount, with thousands separators and no exponent.

    >>> from ruinkit.quantities import Argument
    >>> Argument("level", "the level to reach", is_money=True).words
    'the level to reach'
    """

    name: str
    words: str
    typical: Callable[[Any], float] = attrs.field(default=TYPICAL_CLAIM, kw_only=True)
    is_money: bool = attrs.field(default=False, kw_only=True)


U = Argument("u", "the initial surplus", is_money=True)


@contributed_through("ruinkit_quantities")
@attrs.frozen(eq=False)
class Quantity:
    """Something that users ask of a model, or of a law. A plugin returns it from the hook `ruinkit_quantities`.

    Attributes:
        name: in lower case. It becomes `ruinkit.<name>`, and a command.
        words: for refusals and the matrix, such as "the distribution of the deficit".
        arguments: those besides u.
        range: the least and the greatest value. The methods' answers are clipped to it.
        function: the entry function, which settles the edges. It takes the model, the arguments, `method` and `rtol`.
        title: for tables and plots; by default, the `words`.
        asks: the quantities that its function asks of methods, if it is derived from them and is not asked itself.
        of_law: whether it is asked of a law. Its function then takes `law` in place of `model`, and there is no u.
        is_money: whether tables and plots write its values as amounts, with thousands separators and no exponent.

    >>> from ruinkit.quantities import Argument, Quantity
    >>> level = Argument("level", "the level to reach", is_money=True)
    >>> Quantity("time_to_reach", "the mean time to reach a level", arguments=[level], range=(0, float("inf"))).name
    'time_to_reach'
    """

    name: str
    words: str
    arguments: Sequence[Argument] = attrs.field(default=(), kw_only=True)
    range: tuple[float, float] = attrs.field(default=(0.0, 1.0), kw_only=True)
    function: "Callable[..., Result] | None" = attrs.field(default=None, kw_only=True)
    title: str = attrs.field(default="", kw_only=True)
    asks: Sequence[str] = attrs.field(default=(), kw_only=True)
    of_law: bool = attrs.field(default=False, kw_only=True)
    is_money: bool = attrs.field(default=False, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.isidentifier() and self.name.islower()):
            raise InputError(f"a quantity's name must be in lower case with underscores, not {brief(self.name)}")
        if not all(isinstance(each, Argument) for each in self.arguments):
            raise InputError(f"{self.name}: arguments must be of the class Argument, not {brief(self.arguments)}")
        if self.of_law and (not self.arguments or any(each.typical is TYPICAL_CLAIM for each in self.arguments)):
            raise InputError(f"{self.name}: a quantity of a law needs arguments, each with its own typical value")
        if self.function is not None:
            needed = [subject_name(self), *(each.name for each in self.arguments), "method", "rtol"]
            if missing := [name for name in needed if name not in inspect.signature(self.function).parameters]:
                raise InputError(f"{self.name}: its function must take {', '.join(missing)}")


def subject_name(quantity: Quantity) -> str:
    """What its function calls the thing that it is asked of."""
    return "law" if quantity.of_law else "model"


def query_arguments(quantity: Quantity) -> list[Argument]:
    """All that a method receives."""
    return [*quantity.arguments] if quantity.of_law else [U, *quantity.arguments]


@attrs.frozen(eq=False)
class AtRuin(Quantity):
    """The mean of a penalty at ruin, which solves the renewal equation."""

    penalty: Callable[..., Penalty] = attrs.field(kw_only=True)
    """From the query, and the value of each argument but `delta`."""


@attrs.frozen(eq=False)
class TimeMoment(Quantity):
    """A moment of the time of ruin, which solves the renewal equation with the lower ones in its forcing term."""


NOT_NEGATIVE, ANY_SIGN = (0.0, math.inf), (-math.inf, math.inf)


def declared(quantity: "str | Quantity") -> Quantity:
    if isinstance(quantity, Quantity):
        if quantity not in registry.quantities.values():
            raise InputError(f"the quantity {quantity.name!r} is not registered; return it from ruinkit_quantities")
        return quantity
    found: Any = registry.find_quantity(quantity) if isinstance(quantity, str) else None
    if found is None:
        raise InputError(f"there is no quantity {quantity!r}. {suggestion(str(quantity), registry.quantities)}")
    return found


def headings() -> dict[str, Quantity]:
    """The quantities that are asked of methods."""
    return {name: each for name, each in registry.quantities.items() if not each.asks}


def entries() -> dict[str, Quantity]:
    """The quantities that users ask for."""
    return {name: each for name, each in registry.quantities.items() if each.function is not None}


def entry(quantity: "str | Callable[..., Result]") -> Quantity:
    """By its name, which may leave out "_probability", or by its function."""
    known = entries()
    if isinstance(quantity, str):
        for found in map(registry.find_quantity, (quantity, f"{quantity}_probability")):
            if found in known.values():
                return found
        raise InputError(f"there is no quantity {quantity!r}. {suggestion(quantity, known)}")
    for each in known.values():
        if each.function is quantity:
            return each
    raise InputError(f"quantity must be one of ruinkit's entry functions, or its name, not {brief(quantity)}")


def entry_function(quantity: "str | Callable[..., Result]", arguments: Any = None) -> "Callable[..., Result]":
    """The function that `quantity` names. It must take `arguments` after the model, if they are given."""
    found = entry(quantity)
    assert found.function is not None
    try:
        if arguments is not None:
            inspect.signature(found.function).bind_partial(None, **dict.fromkeys(arguments))
            inspect.signature(found.function).bind(None, **dict.fromkeys(arguments))
    except TypeError as error:
        raise InputError(f"{found.name}: {error}") from None
    return found.function
