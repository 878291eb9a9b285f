"""What the entry functions return."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from .. import _display
from .._valued import Valued
from ._plots import plot_result
from ._query import array_key
from ._tables import columns_of, table_of

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes


def _frozen(value: Any) -> Any:
    if value is None:
        return None
    array = np.asarray(value, float).view()
    array.setflags(write=False)
    return array if array.ndim else array[()]


def _frozen_arguments(arguments: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _frozen(value) for name, value in arguments.items()}


@attrs.frozen(kw_only=True, repr=False)
class Result(Valued, _display.Shown):
    """Values, with what is known of their accuracy. Every entry function returns one.

    It stands for its `value` in arithmetic, ordering, indexing, iteration, NumPy's functions and as an argument. What
    is computed from it is a plain number or array, with no error. But `==` compares whole results, and a result is
    always true. It prints as a table.

    Attributes:
        value: a float, or an array with the shape of the broadcast arguments.
        error: an estimate of the absolute error; None for an approximation that cannot know it.
        lower: a guaranteed bound, or for a simulation the end of a confidence interval; else None.
        upper: the other bound or end.
        method: the name of the method that answered. Several are joined by "+".
        kind: `"exact"`, `"numerical"`, `"bounds"`, `"approximation"` or `"simulation"`.
        quantity: the name of the entry function.
        arguments: the numeric arguments, by name, as they were given.
        options: its `cause` or `conditional`, if one was set.
        confidence: the level of a simulation's or a bootstrap's interval, such as 0.9; else None.

    >>> import ruinkit as rk
    >>> model = rk.Classical(rk.Exponential(rate=0.001), rate=1, loading=0.25)
    >>> capital = rk.required_capital(model, target=0.005)
    >>> capital
    Required capital, by exact (exact)
    target      value  error
     0.005  25,375.87  <0.01
    >>> f"{capital / 1000:.1f} thousand"
    '25.4 thousand'
    >>> round(rk.ruin_probability(model, u=capital), 6)
    0.005
    """

    value: Any = attrs.field(converter=_frozen, eq=array_key)
    error: Any = attrs.field(default=None, converter=_frozen, eq=array_key)
    lower: Any = attrs.field(default=None, converter=_frozen, eq=array_key)
    upper: Any = attrs.field(default=None, converter=_frozen, eq=array_key)
    method: str
    kind: str
    quantity: str
    arguments: dict[str, Any] = attrs.field(
        converter=_frozen_arguments, eq=lambda given: tuple((name, array_key(given[name])) for name in given)
    )
    options: dict[str, Any] = attrs.field(factory=dict, eq=lambda given: tuple(given.items()))
    confidence: float | None = attrs.field(default=None, eq=False)

    def _table(self) -> _display.Table:
        return table_of(self)

    def to_pandas(self) -> "pandas.DataFrame":
        """The result at full precision. It needs pandas.

        Returns:
            One row per point: the arguments, then `value`, `error`, `lower`, `upper` and `method`.
        """
        columns = {name: np.nan if column is None else column for name, column in columns_of(self).items()}
        return _display.optional("pandas").DataFrame(columns | {"method": self.method})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw curves against the argument with the most values, or a few values as bars, with any interval.

        Args:
            ax: the matplotlib axes to draw on; by default, those of a new figure.

        Returns:
            The axes.
        """
        return plot_result(self, ax)
