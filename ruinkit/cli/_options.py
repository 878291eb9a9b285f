"""Options that several commands share, and how their text becomes objects."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import click
import numpy as np

from .._engine._method import Method
from .._errors import InputError, brief
from .._plugins._parse import parse
from ..numerics import Array

MAX_ROWS = 10**7

Command = Callable[..., Any]


def together(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def _range(option: str, text: str, start: float, stop: float, step: float) -> Array:
    if not (math.isfinite(stop - start) and 0 < step < math.inf and start <= stop):
        raise InputError(f"{option} {text}: a range start:stop:step needs finite start ≤ stop and a positive step")
    count = (stop - start) / step
    if count >= MAX_ROWS:
        raise InputError(f"{option} {text} has more values than the limit of {MAX_ROWS:,}")
    values = start + step * np.arange(int(count + 1e-9) + 1)
    places = max(-int(Decimal(repr(each)).as_tuple().exponent) for each in (start, step))
    return values.round(places) if 0 < places < 15 else values  # so that 3 * 0.1 prints as 0.3


def values(option: str, text: str) -> Array:
    """Read `1,2,5`, `0:100:10` (with both ends), or a mixture such as `0:10:1,100`."""
    parts = []
    if re.search(r"\d,0\d\d\b", text):
        raise InputError(f"{option} {text}: commas part the values, so write a number without thousands separators")
    for item in text.split(","):
        try:
            numbers = [float(each) for each in item.split(":")]
        except ValueError:
            numbers = []
        if len(numbers) not in (1, 3):
            raise InputError(f"{option} takes numbers as in 0,10,100 or a range as in 0:100:10, not {brief(text)}")
        parts.append(_range(option, item, *numbers) if len(numbers) == 3 else np.array(numbers))
    return np.concatenate(parts)


def flag(name: str) -> str:
    return f"-{name}" if len(name) == 1 else f"--{name.replace('_', '-')}"


def grid(**texts: str | None) -> dict[str, Array]:
    """Each option that was given on an axis of its own, so that every combination is answered."""
    given = {name: text for name, text in texts.items() if text is not None}
    axes = [values(flag(name), text) for name, text in given.items()]
    if math.prod(map(len, axes)) > MAX_ROWS:
        raise InputError(f"the options combine to more rows than the limit of {MAX_ROWS:,}")
    return dict(zip(given, np.meshgrid(*axes, indexing="ij", sparse=True), strict=True))


def read_method(text: str) -> str | Method:
    return parse(text) if "(" in text else text


surplus = click.option("-u", required=True, metavar="VALUES", help="Initial surplus: 0,10,100 or start:stop:step.")
horizon = click.option("--horizon", metavar="VALUES", help="The time by which ruin counts; for ever if left out.")
cause = click.option("--cause", type=click.Choice(["claim", "oscillation"]), help="Count ruin by this cause only.")
ruin = together(horizon, cause)
rtol = click.option("--rtol", type=float, help="The relative error to reach, or else warn.")
accuracy = together(
    click.option("--method", default="auto", show_default=True, help='A name, or a call such as "Lattice()".'),
    rtol,
)
form = click.option("--format", "form", type=click.Choice(["table", "csv", "json"]), default="table", show_default=True)
plot = click.option("--plot", metavar="FILE", help="Also save a plot, in the format of the file's ending.")
