"""A question, as a method receives it."""

from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np

from .._errors import InputError, NotApplicableError, suggestion
from .._model import _equation, _penalties
from .._model._equation import Equation
from .._model._process import Process, needed_ladder
from ..numerics import Array


@attrs.frozen
class Quantity:
    words: str
    arguments: tuple[str, ...] = ()
    """The fields of a query that it takes, besides u."""
    probability: bool = True


QUANTITIES = {
    "ruin": Quantity("ultimate ruin"),
    "ruin_by_claim": Quantity("ultimate ruin by a claim"),
    "ruin_by_oscillation": Quantity("ultimate ruin by oscillation"),
    "finite_ruin": Quantity("ruin within a finite horizon", ("horizon",)),
    "finite_ruin_by_claim": Quantity("ruin by a claim within a finite horizon", ("horizon",)),
    "finite_ruin_by_oscillation": Quantity("ruin by oscillation within a finite horizon", ("horizon",)),
    "ruin_time_pdf": Quantity("the density of the time of ruin", ("horizon",), probability=False),
    "aggregate_cdf": Quantity("the distribution of the total claims", ("horizon",)),
    "severity_cdf": Quantity("the distribution of the deficit", ("y",)),
    "severity_pdf": Quantity("the density of the deficit", ("y",), probability=False),
    "severity_moment": Quantity("the moments of the deficit", ("order",), probability=False),
    "prior_surplus_cdf": Quantity("the distribution of the surplus before ruin", ("x",)),
    "joint_cdf": Quantity("the joint distribution of the surplus before ruin and the deficit", ("x", "y")),
    "ruin_time_transform": Quantity("the transform of the time of ruin", ("delta",)),
    "gerber_shiu": Quantity("a general penalty", ("delta",), probability=False),
}


NONE = np.empty(0)
"""An argument that the quantity does not take."""


def array_key(value: Any) -> object:
    """What stands for an array when classes that hold one are compared or hashed."""
    return None if value is None else (np.shape(value), np.asarray(value).tobytes())


def _vector(value: Any) -> Array:
    if value is NONE:
        return NONE
    vector = np.asarray(value, float)
    return vector if vector.ndim == 1 else vector.ravel()


def _known(owner: object, attribute: object, name: str) -> None:
    if name not in QUANTITIES:
        raise InputError(f"there is no quantity {name!r}. {suggestion(str(name), QUANTITIES)}")


def _argument() -> Any:
    return attrs.field(default=NONE, kw_only=True, converter=_vector, eq=array_key)


@attrs.frozen
class Query:
    """A quantity at some points. Each argument that it takes is a vector with one entry per point.

    The edges are settled before a method sees a query. So there is at least one point, every argument is
    finite and not negative, and a cause is asked only of a surplus with a diffusion. The drift is positive for
    `"ruin"`, but need not be for any other quantity. For `"aggregate_cdf"`, u is the amount.
    """

    model: Process
    quantity: str = attrs.field(validator=_known)
    u: Array = attrs.field(converter=_vector, eq=array_key)
    horizon: Array = _argument()
    x: Array = _argument()
    y: Array = _argument()
    order: Array = _argument()
    delta: Array = _argument()
    penalty: Callable[[Array, Array], Array] | None = attrs.field(default=None, kw_only=True)
    rtol: float | None = attrs.field(default=None, kw_only=True)

    @property
    def cause(self) -> str | None:
        """`"claim"`, `"oscillation"`, or None for ruin by either."""
        return self.quantity.partition("_by_")[2] or None

    def at(self, points: Array) -> "Query":
        """The same question at some of its points."""
        given = attrs.asdict(self, recurse=False)
        vectors = {name: each for name, each in given.items() if isinstance(each, np.ndarray) and len(each)}
        given.update({name: each[points] for name, each in vectors.items()})
        return Query(**given)

    def equations(self, upto: float = 0.0) -> Iterator[tuple[Equation, list[Array]]]:
        """The renewal equations that answer the query, each with the points that each forcing term serves.

        They are tabulated as far as the largest u, or `upto` if that is further.
        """
        upto, arguments = max(float(self.u.max()), upto), QUANTITIES[self.quantity].arguments
        for (delta,), shared in self.groups("delta") if "delta" in arguments else [((0.0,), np.arange(len(self.u)))]:
            ladder = needed_ladder(self.model, delta)
            names = [name for name in arguments if name != "delta"]
            groups = list(self.groups(*names)) if names else [((), shared)]
            for equation in _equation.build(ladder, [self._penalty(*values) for values, _ in groups], upto):
                count = len(equation.forcings)
                yield equation, [points for _, points in groups[:count]]
                groups = groups[count:]

    def groups(self, *names: str) -> Iterator[tuple[tuple[float, ...], Array]]:
        """Each distinct setting of the named arguments, and the points that have it."""
        columns = np.array([getattr(self, name) for name in names])
        order = np.lexsort(columns[::-1])
        changes = np.flatnonzero((columns[:, order[1:]] != columns[:, order[:-1]]).any(0)) + 1
        for points in np.split(order, changes):
            yield tuple(columns[:, points[0]].tolist()), points

    def _penalty(self, *values: float) -> _penalties.Penalty:
        if self.quantity in ("severity_cdf", "severity_pdf"):
            return _penalties.Deficit(values[0], density=self.quantity == "severity_pdf")
        if self.quantity in ("prior_surplus_cdf", "joint_cdf"):
            return _penalties.Prior(*values)
        if self.quantity == "severity_moment":
            return _penalties.deficit_power(values[0])
        if "horizon" in QUANTITIES[self.quantity].arguments:
            raise NotApplicableError("a finite horizon has no renewal equation")
        return _penalties.General(self.penalty) if self.penalty else _penalties.Cause(self.cause)

    def __repr__(self) -> str:
        given = {field.name: getattr(self, field.name) for field in attrs.fields(Query)[2:]}
        shown = {name: value.tolist() if isinstance(value, np.ndarray) else value for name, value in given.items()}
        words = [f"{name}={value!r}" for name, value in shown.items() if value not in (None, [])]
        return f"Query({self.model!r}, {self.quantity!r}, {', '.join(words)})"
