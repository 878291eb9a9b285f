"""What the entry functions return."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from .. import _display
from ..numerics import Array
from ._plots import plot_result
from ._query import array_key
from ._tables import columns_of, table_of

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

SPELLED_OUT = 1000
"""Longer arrays are abbreviated in a `repr`, as NumPy's are."""


def _frozen(value: Any) -> Any:
    if value is None:
        return None
    array = np.asarray(value, float).view()
    array.setflags(write=False)
    return array if array.ndim else array[()]


def _frozen_arguments(arguments: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _frozen(value) for name, value in arguments.items()}


def _spell(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name!r}: {_spell(each)}" for name, each in value.items()) + "}"
    if isinstance(value, np.ndarray | np.floating):
        return repr(value.tolist()) if value.size <= SPELLED_OUT else " ".join(repr(value).split())
    return repr(value)


@attrs.frozen(kw_only=True)
class Result:
    """Values, with what is known of their accuracy. Arrays have the shape of the broadcast arguments."""

    value: Any = attrs.field(converter=_frozen, eq=array_key)
    error: Any = attrs.field(default=None, converter=_frozen, eq=array_key)
    """An estimate of the absolute error; None for an approximation that cannot know it."""
    lower: Any = attrs.field(default=None, converter=_frozen, eq=array_key)
    """A guaranteed bound, or for a simulation the end of a confidence interval; else None."""
    upper: Any = attrs.field(default=None, converter=_frozen, eq=array_key)
    method: str
    kind: str
    quantity: str
    """The name of the entry function."""
    arguments: dict[str, Any] = attrs.field(
        converter=_frozen_arguments, eq=lambda given: tuple((name, array_key(given[name])) for name in given)
    )
    """The numeric arguments, by name, as they were given."""
    options: dict[str, Any] = attrs.field(factory=dict, eq=lambda given: tuple(given.items()))
    """Its `cause` or `conditional`, if one was set."""
    confidence: float | None = attrs.field(default=None, eq=False)

    def __float__(self) -> float:
        if np.size(self.value) != 1:
            raise TypeError(f"a result with {np.size(self.value)} values is not one float; use .value")
        return float(np.ravel(self.value)[0])

    def __format__(self, spec: str) -> str:
        return format(float(self), spec) if spec else str(self)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.value, dtype, copy=copy)

    def __repr__(self) -> str:
        given = attrs.asdict(self, recurse=False) | {"options": self.options or None}
        return f"Result({', '.join(f'{name}={_spell(each)}' for name, each in given.items() if each is not None)})"

    def __str__(self) -> str:
        return _display.as_text(table_of(self))

    def _repr_html_(self) -> str:
        return _display.as_html(table_of(self))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def to_pandas(self) -> "pandas.DataFrame":
        """One row per point: the arguments, then `value`, `error`, `lower`, `upper` and `method`."""
        columns = {name: np.nan if column is None else column for name, column in columns_of(self).items()}
        return _display.optional("pandas").DataFrame(columns | {"method": self.method})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the values against an argument, with their bounds. Returns the axes."""
        return plot_result(self, ax)
