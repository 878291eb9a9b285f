"""Amounts as people write them. The decimal mark is found once for the whole column, and never guessed."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._errors import InputError, brief
from ..numerics import Array

_CODES = r"usd|eur|gbp|chf|dkk|sek|nok|jpy|cad|aud|nzd|inr|cny|brl|zar|pln|czk|huf|mxn|kr\.?|fr\.?|zł|kč"
_CURRENCY = rf"(?:[A-Z]{{0,2}}[$¢£¤¥\u20a0-\u20cf]|(?i:{_CODES}))"
_AMOUNT = re.compile(
    rf"(?P<sign>[-−–+(]?)\s*(?P<before>{_CURRENCY})?\s*(?P<late>[-−–(]?)"
    rf"(?P<digits>[0-9](?:[0-9.,'’\s]*[0-9.,])?|[.,][0-9]+)(?P<power>[eE][-+]?[0-9]+)?\s*(?P<after>{_CURRENCY})?(?P<end>[-)]?)"
)
_PLAIN = re.compile(r"[0-9.eE+\s]*")
_UNSURE = re.compile(r"\s*[1-9][0-9]{0,2}[.,][0-9]{3}\s*")
_GROUPED = re.compile(r"[0-9]*|[1-9][0-9]{0,2}(?:_[0-9]{3})+|[1-9][0-9]?(?:_[0-9]{2})+_[0-9]{3}")
_SPACES = str.maketrans(dict.fromkeys("'’ \t\u00a0\u2009\u202f", "_"))
_SHAPE = bytes.maketrans(b"23456789", b"11111111")
OPTION = 'decimal="." or decimal="," (--decimal)'


def _normal(text: str) -> str:
    """With ordinary digits and spaces, and no invisible marks."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
        for each in set(text):
            text = text.replace(each, "") if unicodedata.category(each) == "Cf" else text
    return text


def _match(cell: str) -> re.Match[str] | None:
    return _AMOUNT.fullmatch(_normal(cell).strip().removeprefix("'"))


def is_number(cell: Any) -> bool:
    return isinstance(cell, float) or _match(cell) is not None


def _mark_shown(digits: str) -> str | None:
    """The decimal mark, if these digits show which it is."""
    last = max(digits.rfind("."), digits.rfind(","))
    if last < 0 or _UNSURE.fullmatch(digits):
        return None
    return digits[last] if digits.count(digits[last]) == 1 else ".,"[digits[last] == "."]


def _decimal_mark(matches: dict[int, re.Match[str]], usual: str | None) -> str:
    unsure = None
    for row, match in matches.items():
        if mark := "." if match["power"] and "." in match["digits"] else _mark_shown(match["digits"]):
            return mark
        if unsure is None and _UNSURE.fullmatch(match["digits"]) and (usual is None or usual not in match["digits"]):
            unsure = row
    if unsure is not None:
        found = brief(matches[unsure].string)
        raise InputError(
            f"row {unsure}: {found} is ambiguous, since its mark may be decimal or of thousands; give {OPTION}"
        )
    return usual or "."


def _plain(cells: Sequence[Any], decimal: str | None) -> Array | None:
    """The quick way, for a column of ordinary numbers."""
    texts = [cell for cell in cells if not isinstance(cell, float)]
    if decimal == "," or not _PLAIN.fullmatch(joined := " ".join(texts)):
        return None
    if decimal is None and "." in joined and all(_UNSURE.fullmatch(text) or "." not in text for text in texts):
        return None
    try:
        return np.array(cells, float)
    except ValueError:
        return None


def _matches(cells: dict[int, str]) -> dict[int, re.Match[str]]:
    matches = {}
    for row, cell in cells.items():
        if (match := _match(cell)) is None:
            raise InputError(f"row {row}: cannot read {brief(cell)} as an amount")
        matches[row] = match
    currencies = {(match["before"] or match["after"] or "").casefold(): row for row, match in matches.items()}
    if len(currencies.keys() - {""}) > 1:
        found = " and ".join(f"{name!r} in row {row}" for name, row in currencies.items() if name)
        raise InputError(f"the amounts are in more than one currency: {found}")
    return matches


def _place(row: int, text: str, match: re.Match[str], mark: str) -> tuple[int, slice]:
    """The sign of the number, and where it stands in the text."""
    whole, _, fraction = match["digits"].partition(mark)
    whole = whole.translate(_SPACES).replace(".,"[mark == "."], "_")
    if not _GROUPED.fullmatch(whole) or not (fraction.isdigit() or not fraction) or not (whole or fraction):
        raise InputError(f"row {row}: cannot read {brief(match.string)} as an amount with the decimal mark {mark!r}")
    number = match["digits"] + (match["power"] or "")
    start = text.index(number)
    return -1 if match["sign"].strip("+") or match["late"] or match["end"] else 1, slice(start, start + len(number))


def read_amounts(cells: Sequence[Any], rows: Sequence[int], decimal: str | None, usual: str | None) -> Array:
    """`usual` is the decimal mark that the kind of file implies, if any. Negative amounts are returned as such."""
    if (plain := _plain(cells, decimal)) is not None:
        return plain
    written = [i for i, cell in enumerate(cells) if not isinstance(cell, float)]
    values = np.array([cell if isinstance(cell, float) else 0.0 for cell in cells])
    if not written:
        return values
    # Cells that differ only in their digits have one shape, and only the first of each shape is examined.
    joined = _normal("\0".join([cells[i] for i in written]))
    texts, shapes = joined.split("\0"), joined.encode(errors="replace").translate(_SHAPE).split(b"\0")
    firsts = sorted(dict(zip(reversed(shapes), reversed(range(len(shapes))), strict=True)).values())
    matches = _matches({rows[written[i]]: cells[written[i]] for i in firsts})
    mark = decimal or _decimal_mark(matches, usual)
    places = {
        shapes[i]: _place(row, texts[i], match, mark) for i, (row, match) in zip(firsts, matches.items(), strict=True)
    }
    numbers = "\0".join([text[places[shape][1]] for text, shape in zip(texts, shapes, strict=True)])
    for each in (*map(chr, _SPACES), ".,"[mark == "."]):
        numbers = numbers.replace(each, "")
    values[written] = np.array(numbers.replace(mark, ".").split("\0"), float) * [places[shape][0] for shape in shapes]
    return values
