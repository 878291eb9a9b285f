"""A question, as a method receives it."""

from collections.abc import Callable, Iterator, Mapping
from types import MappingProxyType
from typing import Any

import attrs
import numpy as np

from .._errors import InputError, NotApplicableError
from .._model import _equation
from .._model._equation import Equation
from .._model._law import Law
from .._model._process import Process, needed_ladder
from .._model._time_moments import moment_equations
from ..numerics import Array, Piecewise
from ._quantity import AtRuin, TimeMoment, declared, query_arguments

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
    if declared(name).asks:
        raise InputError(f"{name!r} is derived from other quantities, so no method is asked for it")


def _vectors(given: Mapping[str, Any]) -> dict[str, Array]:
    return {name: _vector(value) for name, value in given.items()}


def _argument() -> Any:
    return attrs.field(default=NONE, kw_only=True, converter=_vector, eq=array_key)


@attrs.frozen
class Query:
    """A quantity at some points. Each argument that it takes is a vector with one entry per point.

    The edges are settled before a method sees a query. So there is at least one point, every argument is
    finite and not negative, and a cause is asked only of a surplus with a diffusion. The drift is positive for
    `"ruin"`, but need not be for any other quantity. For `"aggregate_cdf"`, u is the amount. A process that is
    no random walk may have any drift, and be asked for either cause.

    A quantity of a law has `law` in place of `model`, and an empty u.

    Parameters:
        model: the process, or the law for a quantity of a law.
        quantity: a heading of the compatibility matrix, such as `"ruin"` or `"finite_ruin"`.
        u: the initial surplus.
        horizon: the time by which ruin counts.
        x: the surplus before ruin.
        y: the deficit.
        order: the order of a moment.
        delta: the force of interest.
        penalty: for `"gerber_shiu"`, the function of x and y.
        rtol: the relative error that the user asked for, or `None`.
        others: the arguments that a plugin's quantity adds, by name.
        atol: an absolute error that is enough whatever `rtol` asks, as where only a far larger value is sought.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> query = rk.Query(model, "finite_ruin", u=[0, 5, 10], horizon=[1, 2, 1])
    >>> for (horizon,), points in query.groups("horizon"):
    ...     print(horizon, query.at(points).u)
    1.0 [ 0. 10.]
    2.0 [5.]
    """

    _subject: Process | Law = attrs.field(alias="model")
    quantity: str = attrs.field(validator=_known)
    u: Array = attrs.field(converter=_vector, eq=array_key)
    horizon: Array = _argument()
    x: Array = _argument()
    y: Array = _argument()
    order: Array = _argument()
    delta: Array = _argument()
    penalty: Callable[[Array, Array], Array] | None = attrs.field(default=None, kw_only=True)
    rtol: float | None = attrs.field(default=None, kw_only=True)
    others: Mapping[str, Array] = attrs.field(
        default=MappingProxyType({}),
        kw_only=True,
        converter=_vectors,
        eq=lambda given: tuple((name, array_key(given[name])) for name in given),
    )
    atol: float = attrs.field(default=0.0, kw_only=True)

    @property
    def model(self) -> Process:
        """Asking a query of a law for it is a refusal, so no method can take a law for a process."""
        if isinstance(self._subject, Law):
            raise NotApplicableError("it needs a process, not a law")
        return self._subject

    @property
    def law(self) -> Law:
        """What a quantity of a law is asked of."""
        if not isinstance(self._subject, Law):
            raise NotApplicableError("it needs a law, not a process")
        return self._subject

    def argument(self, name: str) -> Array:
        """The vector of any argument that the quantity takes."""
        return self.others[name] if name in self.others else getattr(self, name)

    @property
    def cause(self) -> str | None:
        """`"claim"`, `"oscillation"`, or None for ruin by either."""
        return self.quantity.partition("_by_")[2] or None

    def at(self, points: Array) -> "Query":
        """The same question at some of its points."""
        given = attrs.asdict(self, recurse=False)
        vectors = {name: each for name, each in given.items() if isinstance(each, np.ndarray) and len(each)}
        given.update({name: each[points] for name, each in vectors.items()})
        given["others"] = {name: each[points] for name, each in self.others.items()}
        return Query(given.pop("_subject"), **given)

    def equations(
        self, upto: float = 0.0, *, tabulate: Callable[[Equation], Piecewise] | None = None
    ) -> Iterator[tuple[Equation, list[Array]]]:
        """The renewal equations that answer the query, each with the points that each forcing term serves.

        They are tabulated as far as the largest u, or `upto` if that is further.

        A moment of the time of ruin has the lower ones in its forcing term, so it needs `tabulate`: the solution of an
        equation with one forcing term, as far as its `upto`. These equations may have a `tilt` already, which that
        solution keeps. A model that has no such equations is refused at once, before any work is done.
        """
        if tabulate is None or not isinstance(declared(self.quantity), TimeMoment):
            return self._penalty_equations(upto)
        chain = moment_equations(self.model, int(self.order.max()), max(float(self.u.max()), upto), tabulate)
        return ((each, [np.flatnonzero(self.order == k)]) for k, each in enumerate(chain) if k in self.order)

    def _penalty_equations(self, upto: float) -> Iterator[tuple[Equation, list[Array]]]:
        quantity = declared(self.quantity)
        if not isinstance(quantity, AtRuin):
            raise NotApplicableError(f"there is no renewal equation for {quantity.words}")
        upto, arguments = max(float(self.u.max()), upto), [each.name for each in quantity.arguments]
        for (delta,), shared in self.groups("delta") if "delta" in arguments else [((0.0,), np.arange(len(self.u)))]:
            if (form := self.model.markov_additive) is not None:
                if len(form.laws) > 1 or self.penalty or set(arguments) - {"delta"}:
                    raise NotApplicableError(f"there is no single renewal equation for {quantity.words}")
                yield form.equation(upto, delta, self.cause), [shared]
                continue
            ladder = needed_ladder(self.model, delta)
            names = [name for name in arguments if name != "delta"]
            groups = list(self.groups(*names)) if names else [((), shared)]
            for equation in _equation.build(ladder, [quantity.penalty(self, *values) for values, _ in groups], upto):
                count = len(equation.forcings)
                yield equation, [points for _, points in groups[:count]]
                groups = groups[count:]

    def groups(self, *names: str) -> Iterator[tuple[tuple[float, ...], Array]]:
        """Each distinct setting of the named arguments, and the points that have it."""
        columns = np.array([self.argument(name) for name in names])
        order = np.lexsort(columns[::-1])
        changes = np.flatnonzero((columns[:, order[1:]] != columns[:, order[:-1]]).any(0)) + 1
        for points in np.split(order, changes):
            yield tuple(columns[:, points[0]].tolist()), points

    def __repr__(self) -> str:
        given = {field.name: getattr(self, field.name) for field in attrs.fields(Query)[2:-2]} | dict(self.others)
        shown = {name: value.tolist() if isinstance(value, np.ndarray) else value for name, value in given.items()}
        words = [f"{name}={value!r}" for name, value in shown.items() if value not in (None, [])]
        return f"Query({self._subject!r}, {self.quantity!r}, {', '.join(words)})"


def leading_argument(query: Query) -> Array:
    """A vector with an entry for each point: u, or the first argument of a quantity of a law."""
    return query.u if len(query.u) else query.argument(query_arguments(declared(query.quantity))[0].name)


def query_for(model: Process | Law, quantity: str, arguments: Mapping[str, Any], **options: Any) -> Query:
    """Each argument goes to the field of its name, or else among the `others`."""
    own = {name: arguments[name] for name in ("u", "horizon", "x", "y", "order", "delta") if name in arguments}
    others = {name: value for name, value in arguments.items() if name not in own}
    return Query(model, quantity, others=others, **{"u": NONE, **own}, **options)
