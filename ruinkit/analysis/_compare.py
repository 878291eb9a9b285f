"""Run several methods on one question, and set their answers side by side."""

import contextlib
import math
import time
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from .. import _display, _figures
from .._engine._dispatch import failure, ordered_methods, resolve_method
from .._engine._method import Answer, Method
from .._engine._quantity import entry_function, headings
from .._engine._query import Query, leading_argument
from .._engine._result import Result
from .._engine._tables import argument_texts, columns_of, is_money, title_of
from .._errors import AccuracyWarning, InputError, NotApplicableError
from .._memory import within_memory
from .._model._law import Law
from .._model._process import Process
from .._plugins._registry import registry
from .._quantities._capital_search import UnreachableError
from .._warnings import silenced
from ..numerics import EPS, Array
from ._plots import plot_comparison

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

SHOWN_POINTS = 4
COMPARED_DIGITS = 8


@attrs.frozen(eq=False, repr=False)
class Comparison(_display.Shown):
    """What `compare` returns. Each mapping is by method name.

    Attributes:
        results: the result of each method that answered.
        skipped: why a method did not apply, or how it failed.
        seconds: how long each result took.
        reference: the method with the smallest error, against which the others are measured; None if none knows its
            error.

    >>> import ruinkit as rk
    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> found = rk.compare(model, 5, methods=["exact", "lundberg"])
    >>> found.reference, round(float(found.deviation("lundberg")), 4), bool(found.holds("lundberg"))
    ('exact', 0.0736, True)
    """

    results: Mapping[str, Result]
    skipped: Mapping[str, str]
    seconds: Mapping[str, float]
    reference: str | None

    def deviation(self, name: str) -> Any:
        """How far a method is from the reference.

        Args:
            name: a key of `results`.

        Returns:
            Its values less the reference's; None without a reference.
        """
        if self.reference is None:
            return None
        value, best = self.results[name].value, self.results[self.reference].value
        with np.errstate(invalid="ignore"):
            return np.where(value == best, 0.0, value - best)[()]

    def holds(self, name: str) -> Any:
        """Whether a method is as accurate as it says.

        Args:
            name: a key of `results`.

        Returns:
            At each point, whether its bounds, or else its error, admit the reference's value. None if it has neither,
            or if there is no other method to be the reference.
        """
        result = self.results[name]
        if self.reference in (None, name) or (result.error is None and result.lower is None and result.upper is None):
            return None
        best = self.results[str(self.reference)]
        slack = best.error + 2 * EPS * np.abs(np.nan_to_num(best.value))
        if result.lower is None and result.upper is None:
            return np.abs(self.deviation(name)) <= result.error + slack
        lower, upper = (
            edge if each is None else each for each, edge in ((result.lower, -math.inf), (result.upper, math.inf))
        )
        return (lower <= best.value + slack) & (best.value - slack <= upper)

    def to_pandas(self) -> "pandas.DataFrame":
        """The comparison at full precision. It needs pandas.

        Returns:
            One row per method and point: a result's columns, then `kind`, `deviation`, `holds` and `seconds`.
        """
        header, rows = comparison_records(self)
        frame = _display.optional("pandas").DataFrame(rows, columns=header)
        return frame.astype(dict.fromkeys(("error", "lower", "upper", "deviation"), float))

    def plot(self, ax: "Iterable[Axes] | Axes | None" = None) -> Any:
        """Draw the methods' values, and below them their deviations on a log scale.

        Args:
            ax: a pair of matplotlib axes, or one for the values only; by default, those of a new figure.

        Returns:
            A list of the axes.
        """
        return plot_comparison(self, ax)

    def _repeats_reference(self, name: str) -> bool:
        return name != self.reference and self.reference in _same_computation(self, name)

    def _table(self) -> _display.Table:
        notes = comparison_notes(self)
        if not self.results:
            return _display.Table("No method applies", [], [], notes)
        first = next(iter(self.results.values()))
        size, points = np.size(first.value), columns_of(first)
        shown = np.unique(np.linspace(0, size - 1, min(size, SHOWN_POINTS)).round().astype(int))
        settings = [
            [f"{name}={text}" for text in argument_texts(first, name, np.ravel(points[name])[shown])]  # type: ignore[arg-type]
            for name in first.arguments
        ]
        header = [
            "method",
            "kind",
            *map(", \n".join, zip(*settings, strict=True)),
            "max error",
            "relative",
            "holds",
            "ms",
        ]
        rows = [
            [name, _kind_text(result), *_value_texts(result, shown), *self._verdict(name)]
            for name, result in self.results.items()
        ]
        against = f"errors against {self.reference}" if self.reference else "no method knows its error"
        count = f", over {size:,} points" if size > len(shown) else ""
        return _display.Table(f"{title_of(first)}; {against}{count}", header, rows, notes, (0, 1))

    def _verdict(self, name: str) -> list[str]:
        milliseconds = f"{1e3 * self.seconds[name]:.1f}"
        if self.reference is None:
            return ["", "", "", milliseconds]
        best = self.results[self.reference]
        is_best = self.reference in _same_computation(self, name)
        error, verdict = np.abs(best.error if is_best else self.deviation(name)), self._holds_in_words(name)
        largest = float(np.max(error, initial=0))
        absolute = _money_error(best, largest) if is_money(best) else f"{largest:.1e}"
        return [absolute, f"{_worst_relative(error, best.value):.1e}", verdict, milliseconds]

    def _holds_in_words(self, name: str) -> str:
        if name == self.reference:
            return "reference"
        if self._repeats_reference(name):
            return "same"
        holds = self.holds(name)
        if holds is None:
            return ""
        return "yes" if holds.all() else "NO"


def _kind_text(result: Result) -> str:
    return result.kind if result.confidence is None else f"{result.kind}, {_figures.percent(result.confidence)}"


def _value_texts(result: Result, points: Array) -> list[str]:
    """They have the same digits for every method, whatever its error, so that a column shows where they part."""
    values = np.ravel(result.value)[points].tolist()
    return [_figures.money(each) if is_money(result) else _figures.figure(each, COMPARED_DIGITS) for each in values]


def _money_error(reference: Result, error: float) -> str:
    return _figures.estimate(float(np.max(reference.value, initial=0)), error, is_money=True)["error"]


def _identical(one: Result, other: Result) -> bool:
    """Whether two results are one computation: separate ones do not agree on every bit of an error estimate.

    Errors of 0 show nothing, since a convention settles the same points for every method.
    """
    if one.error is None or other.error is None or not np.any(one.error):
        return False
    return np.array_equal(one.value, other.value) and np.array_equal(one.error, other.error)


def _worst_relative(error: Any, value: Any) -> float:
    with np.errstate(all="ignore"):
        return float(np.fmax.reduce(np.ravel(error / np.maximum(np.abs(value), 1e-250)), initial=0.0))


def _best(results: Mapping[str, Result]) -> str | None:
    """A closed form that has its ten digits, or else the smallest relative error."""
    worst = {name: _worst_relative(each.error, each.value) for name, each in results.items() if each.error is not None}
    return min(
        worst, key=lambda name: (results[name].kind != "exact" or worst[name] > 1e-10, worst[name]), default=None
    )


class _Rehearsal(Method):
    """Answers anything, so that bad arguments raise once, before any real method is blamed."""

    name, kind, reference = "rehearsal", "approximation", ""

    def serves(self, model: Process) -> bool:
        return True

    def solve(self, query: Query) -> Answer:
        return Answer(np.ones(len(leading_argument(query))))


def _chosen(methods: Iterable[str | Method] | str | Method | None) -> dict[str, Method | type[Method] | str]:
    if methods is None:
        return {registry.method_name(cls): cls for cls in ordered_methods()}
    given = [methods] if isinstance(methods, str | Method) else list(methods)
    resolved = [resolve_method(each) for each in given]
    names = ["auto" if each is None else registry.method_name(each) for each in resolved]
    # The same method with two settings is told apart by how it is written.
    return {
        name if names.count(name) == 1 or each is None else repr(each): each or "auto"
        for name, each in zip(names, resolved, strict=True)
    }


@within_memory
def compare(
    model: Process | Law,
    u: ArrayLike | None = None,
    *,
    quantity: str | Callable[..., Result] = "ruin_probability",
    methods: Iterable[str | Method] | None = None,
    **arguments: Any,
) -> Comparison:
    """Run every method that applies, or those in `methods`. One that fails is reported, and the rest go on.

    Args:
        model: a process, or for a quantity of a law, that law.
        u: the initial surplus, if the quantity takes one.
        quantity: an entry function, or its name.
        methods: names or method objects; by default, all that are installed.
        **arguments: the entry function's others, such as `horizon` or `y`.

    Returns:
        Each method's result, its distance from the most accurate one, and why the others were skipped.

    >>> import ruinkit as rk
    >>> model = rk.Classical(rk.Pareto(shape=2, scale=1), rate=1, loading=0.1)
    >>> found = rk.compare(model, 10, methods=["collocation", "exact"])
    >>> round(found.results["collocation"], 6), found.skipped
    (0.627128, {'exact': 'the claims are not phase-type'})
    """
    arguments |= {} if u is None else {"u": u}
    function, chosen = entry_function(quantity, arguments), _chosen(methods)
    if "method" in arguments:
        raise InputError("compare takes a list as methods=, and no method=")
    results, skipped, seconds = {}, {}, {}
    with silenced(AccuracyWarning):  # the table shows each error
        with contextlib.suppress(NotApplicableError, UnreachableError):
            function(model, method=type("Rehearsal", (_Rehearsal,), {"quantities": tuple(headings())})(), **arguments)
        for name, method in chosen.items():
            start = time.perf_counter()
            try:
                results[name] = function(model, method=method, **arguments)
                seconds[name] = time.perf_counter() - start
            except Exception as error:
                skipped[name] = failure(error)
    return Comparison(results, skipped, seconds, _best(results))


def comparison_records(comparison: Comparison) -> tuple[list[str], list[tuple[Any, ...]]]:
    header = ["value", "error", "lower", "upper", "method", "kind", "deviation", "holds", "seconds"]
    rows: list[tuple[Any, ...]] = []
    for name, result in comparison.results.items():
        own = {
            "method": name,
            "kind": result.kind,
            "deviation": comparison.deviation(name),
            "holds": comparison.holds(name),
        }
        columns = columns_of(result) | own | {"seconds": comparison.seconds[name]}
        cells = [np.broadcast_to(np.ravel(np.array(each)), np.size(result.value)).tolist() for each in columns.values()]
        header = list(columns)
        rows += zip(*cells, strict=True)
    return header, rows


def comparison_notes(comparison: Comparison) -> list[str]:
    """What was skipped, and which results are one computation."""
    reasons: dict[str, list[str]] = {}
    for name, reason in comparison.skipped.items():
        reasons.setdefault(reason, []).append(name)
    groups = dict.fromkeys(tuple(_same_computation(comparison, name)) for name in comparison.results)
    return [f"Skipped {', '.join(names)}: {reason}." for reason, names in reasons.items()] + [
        f"One computation, so no check on each other: {', '.join(names)}. Their values and errors are identical."
        for names in groups
        if len(names) > 1
    ]


def _same_computation(comparison: Comparison, name: str) -> list[str]:
    """The methods whose results are one computation with this one's. It is among them."""
    own = comparison.results[name]
    return [other for other, result in comparison.results.items() if other == name or _identical(own, result)]
