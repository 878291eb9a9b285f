"""Amounts as people write them. The decimal mark is found once for the whole column, and never guessed."""

import math
import re
from collections.abc import Container, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._errors import InputError
from ...numerics import Array
from ._cells import RECALCULATE, TYPED, UNCOMPUTED, Column, is_missing, normal, quoted, shapes_of
from ._currencies import CURRENCY, GROUPED_BY_COMMAS, currency_name

OPTION = 'decimal="." or decimal="," (--decimal)'

_NO_CENTS = r"(?P<no_cents>[.,:][-–—=]{1,2}|/[-=])"
_UNSURE = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"[0-9]*|[1-9][0-9]{0,2}(?:_[0-9]{3})+|[1-9][0-9]?(?:_[0-9]{2})+_[0-9]{3}")
_SEPARATORS = "'’ "


@cache
def _amount() -> re.Pattern[str]:
    """It takes milliseconds to compile, which a program that reads no file need not spend."""
    return re.compile(
        rf"\s*'?{TYPED}?(?P<sign>[-−–+(]?)\s*(?P<before>{CURRENCY})?\s*(?P<late>[-−–(]?)"
        r"(?P<number>(?P<digits>[0-9](?:[0-9.,'’ ]*?[0-9.,])??|[.,][0-9]+)(?P<power>[eE][-+]?[0-9]+)?)"
        rf"{_NO_CENTS}?\s*(?P<after>{CURRENCY})?(?P<end>(?<![.,])-|\)|)\s*"
    )


def _fits(digits: str, mark: str) -> bool:
    """Whether the digits are grouped as they must be under this decimal mark."""
    whole, _, fraction = digits.partition(mark)
    whole = re.sub(f"[{_SEPARATORS}.,]", "_", whole)
    return _GROUPED.fullmatch(whole) is not None and (fraction.isdigit() or not fraction)


def is_number(cell: str) -> bool:
    match = _amount().fullmatch(normal(cell))
    return match is not None and (_fits(match["digits"], ".") or _fits(match["digits"], ","))


def currency_of(cell: str) -> str:
    match = _amount().fullmatch(normal(cell))
    return (match["before"] or match["after"] or "") if match else ""


def is_no_amount(cell: str) -> bool:
    """A missing value, which an accountant's format shows as a dash beside the currency."""
    return (
        is_missing(cell) or re.fullmatch(rf"{CURRENCY}\s*[-–—]+|[-–—]+\s*{CURRENCY}", normal(cell).strip()) is not None
    )


def _mark_shown(match: re.Match[str]) -> str | None:
    """The decimal mark, if this amount shows which it is."""
    digits = match["digits"]
    if match["no_cents"] and match["no_cents"][0] in ".,":
        return match["no_cents"][0]
    last = max(digits.rfind("."), digits.rfind(","))
    if last < 0 or (_UNSURE.fullmatch(digits) and not match["power"]):
        return None
    return digits[last] if digits.count(digits[last]) == 1 else ".,"[digits[last] == "."]


def _decimal_mark(matches: dict[int, re.Match[str]], usual: str | None) -> str:
    written = {row: match for row, match in matches.items() if TYPED not in match.string}
    if mark := next(filter(None, map(_mark_shown, written.values())), None):
        return mark
    unsure = {row: match for row, match in written.items() if _UNSURE.fullmatch(match["digits"])}
    # Money seldom has three decimals. Nor would hundreds stand among them, with no amount of one or two decimals.
    wholes = [len(match["digits"]) for match in written.values() if match["digits"].isdigit()]
    seems_grouped = len(unsure) > 1 and max(wholes, default=0) == 3
    seems_grouped |= 2 * sum(match["digits"].endswith("00") for match in unsure.values()) > len(written) > 2
    if unsure and all("," in match["digits"] and match["before"] in GROUPED_BY_COMMAS for match in unsure.values()):
        return "."
    for row, match in unsure.items():
        if usual is None or usual not in match["digits"] or match["before"] or match["after"] or seems_grouped:
            found = quoted(match.string)
            raise InputError(
                f"row {row}: {found} is ambiguous, since its mark may be decimal or of thousands; give {OPTION}"
            )
    return usual or "."


def _match(row: int, cell: str, noun: str) -> re.Match[str]:
    if match := _amount().fullmatch(normal(cell)):
        return match
    if cell.startswith((UNCOMPUTED, "=")):
        raise InputError(f"row {row}: {quoted(cell)} is a formula with no stored value; {RECALCULATE}")
    advice = f"If the row is no claim, give totals=[{row}] (--total-rows {row})"
    raise InputError(f"row {row}: cannot read {quoted(cell)} as {noun}. {advice}")


def _check_one_currency(matches: dict[int, re.Match[str]]) -> None:
    firsts: dict[str, str] = {}
    for row, match in matches.items():
        if sign := match["before"] or match["after"]:
            firsts.setdefault(currency_name(sign), f"{sign!r} in row {row}")
    if len(firsts) > 1:
        raise InputError(f"the amounts are in more than one currency: {' and '.join(firsts.values())}")


class Spelling(NamedTuple):
    """How to get the value from any cell of one shape."""

    place: slice
    sign: float
    changes: dict[int, str | None] | None
    """What makes the digits a number for Python, if they are not one."""

    def __call__(self, cell: str) -> float:
        digits = cell[self.place]
        return self.sign * float(digits.translate(self.changes) if self.changes else digits)


def _spelling(row: int, match: re.Match[str], mark: str, noun: str) -> Spelling:
    mark = "." if TYPED in match.string else mark
    if not _fits(match["digits"], mark) or (match["no_cents"] and mark in match["digits"]):
        raise InputError(f"row {row}: cannot read {quoted(match.string)} as {noun} with the decimal mark {mark!r}")
    is_negative = match["sign"].strip("+") or match["late"] or match["end"]
    changes: dict[int, str | None] = {ord(each): None for each in _SEPARATORS + ".,"} | {ord(mark): "."}
    is_plain = match["number"].translate(changes) == match["number"]
    return Spelling(slice(*match.span("number")), -1.0 if is_negative else 1.0, None if is_plain else changes)


def _no_value(cell: str) -> float:
    return math.nan


def _blocks(column: Column) -> Iterator[tuple[list[str], list[bytes]]]:
    """The cells and their shapes."""
    for block in map(normal, column.blocks):
        yield block.split("\0"), shapes_of(block)


def read_numbers(
    column: Column, rows: Array, decimal: str | None, usual: str | None, noun: str, skipped: Container[int]
) -> Array:
    """NaN where a value is missing. `usual` is the decimal mark that the kind of file implies, if any.
    The `skipped` rows need not be readable.

    Only the first cell of each shape is examined, which is what makes millions of rows quick.
    """
    firsts: dict[bytes, tuple[int, str]] = {}
    done = 0
    for block, (cells, shapes) in zip(column.blocks, _blocks(column), strict=True):
        if not firsts.keys() >= set(shapes):
            cells = block.split("\0")  # as they are written, for messages
            for index, shape in enumerate(shapes):
                if shape not in firsts and rows[done + index] not in skipped:
                    firsts[shape] = int(rows[done + index]), cells[index]
        done += len(cells)
    matches = {row: _match(row, cell, noun) for row, cell in firsts.values() if not is_no_amount(cell)}
    _check_one_currency(matches)
    mark = decimal or _decimal_mark(matches, usual)
    spellings = {
        shape: _spelling(row, matches[row], mark, noun) if row in matches else _no_value
        for shape, (row, _) in firsts.items()
    }
    values, done = np.empty(len(rows)), 0
    for cells, shapes in _blocks(column):
        values[done : done + len(cells)] = [
            spellings.get(shape, _no_value)(cell) for cell, shape in zip(cells, shapes, strict=True)
        ]
        done += len(cells)
    return values
