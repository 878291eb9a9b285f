"""A result as a title, columns and a table."""

from typing import TYPE_CHECKING

import numpy as np

from .. import _display, _figures
from .._plugins._registry import registry
from ..numerics import Array
from ._quantity import Argument, U

if TYPE_CHECKING:
    from ._result import Result

ESTIMATE = ("value", "error", "lower", "upper")
QUALIFIERS = {
    ("cause", "claim"): " by a claim",
    ("cause", "oscillation"): " by oscillation",
    ("conditional", True): ", given ruin",
}


def title_of(result: "Result") -> str:
    found = registry.find_quantity(result.quantity)
    title = result.quantity if found is None else found.title or found.words[:1].upper() + found.words[1:]
    return title + "".join(QUALIFIERS.get(each, "") for each in result.options.items())


def columns_of(result: "Result") -> dict[str, Array | None]:
    shape = np.shape(result.value)
    given = result.arguments | {name: getattr(result, name) for name in ESTIMATE}
    return {name: None if each is None else np.broadcast_to(each, shape).ravel() for name, each in given.items()}


def is_money(result: "Result") -> bool:
    return getattr(registry.find_quantity(result.quantity), "is_money", False)


def argument_of(result: "Result", name: str) -> Argument:
    """Its declaration, or a plain one. The x of `aggregate_cdf` is an amount, which methods receive as u."""
    own = getattr(registry.find_quantity(result.quantity), "arguments", ())
    return next((each for each in (*own, U) if each.name == name), Argument(name, name, is_money=name == "x"))


def argument_texts(result: "Result", name: str, values: Array) -> list[str]:
    texts = _figures.labels(values.tolist(), is_money=argument_of(result, name).is_money)
    return [texts[each] for each in values.tolist()]


def estimates(result: "Result", points: Array) -> list[dict[str, str]]:
    """For some of its flat points, the texts of the value, the error and the ends that it has."""
    columns, in_money = columns_of(result), is_money(result)
    given = {name: column[points].tolist() for name in ESTIMATE if (column := columns[name]) is not None}
    rows = (dict(zip(given, row, strict=True)) for row in zip(*given.values(), strict=True))
    return [_figures.estimate(**row, is_money=in_money) for row in rows]


def level_of(result: "Result") -> str:
    """What its ends, or else its errors, are sure to; empty unless it was simulated."""
    if result.confidence is None:
        return ""
    level = _figures.percent(result.confidence)
    return f"errors at {level} confidence" if result.lower is None else f"{level} confidence interval"


def table_of(result: "Result", most: int | None = _display.ROWS) -> _display.Table:
    columns = {name: column for name, column in columns_of(result).items() if column is not None}
    shown = _display.shown_rows(np.size(result.value), most)
    points = np.array([index for index in shown if index >= 0], int)
    arguments = [argument_texts(result, name, columns[name][points]) for name in result.arguments]
    rows = [[*given, *texts.values()] for *given, texts in zip(*arguments, estimates(result, points), strict=True)]
    if -1 in shown:
        rows.insert(shown.index(-1), ["…"] * len(columns))
    kind = ", ".join(filter(None, [result.kind, level_of(result)]))
    return _display.Table(f"{title_of(result)}, by {result.method} ({kind})", list(columns), rows)
