"""Which row is the header, which columns hold the amounts and the dates, and which rows are totals."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

from .._errors import InputError, brief, suggestion
from ..numerics import Array
from ._amounts import is_number
from ._cells import SAMPLE, Rows
from ._dates import is_date

_AMOUNT_NAME = re.compile(
    r"(claims? )?(amounts?|loss(es)?|costs?|paid|size|severity|value)|claims?|betrag|importo|montant"
)
_DATE_NAME = re.compile(r".*(\b(claim|loss|accident|event)?(date|year)\b|datum|\bdata\b|fecha|\b(jahr|anno|année)\b).*")
_LABEL_NAME = re.compile(
    r"|(.* |claim|policy|loss|case|event)?"
    r"(id|no|nr|num|number|index|row|code|ref|policy|month|day|quarter|unnamed \d+)|#"
)
_WORDS = r"((grand|sub|gran) ?)?(totals?|totale|totaal|sum|summe|somme|suma|gesamt(summe)?|zwischensumme)"
_TOTAL = re.compile(rf"{_WORDS}\b.*|.* {_WORDS}")
_ONLY_TOTAL = re.compile(rf"(\d+ )*{_WORDS}( (\d+|of|for|all|claims|losses|amounts?|paid|costs?|incurred|général))*")
_SUMMARY = re.compile(r"average|mean|median|count|min(imum)?|max(imum)?")
_HINT = re.compile(r"tot|sum|som|ges|aver|me[ad]|count|min|max")


def plain_name(cell: Any) -> str:
    """In lower case, with words apart and punctuation gone."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", str(cell)))
    return " ".join(re.sub(r"[^\w#]|_", " ", text).casefold().split())


def is_empty(cell: Any) -> bool:
    return isinstance(cell, str) and not cell.strip()


def _kinds(row: Sequence[Any]) -> str:
    """A letter for each cell: a date, a number, text, or a space for none."""
    return "".join(" " if is_empty(c) else "d" if is_date(c) else "n" if is_number(c) else "t" for c in row).rstrip()


class Layout:
    def __init__(self, rows: Rows) -> None:
        filled = (index for index, row in enumerate(rows) if not all(map(is_empty, row)))
        kinds = {index: _kinds(rows[index]) for index, _ in zip(filled, range(SAMPLE), strict=False)}
        counts = Counter(each for each in kinds.values() if "n" in each)
        if not counts:
            raise InputError("it holds no claims: no row has a number")
        usual = max(counts, key=lambda each: (counts[each], len(each.replace(" ", ""))))
        first = min(index for index in kinds if kinds[index] == usual)
        words = [index for index in kinds if index < first and set(kinds[index]) <= {" ", "t"}]
        widest = [index for index in words if kinds[index].count("t") == max(kinds[i].count("t") for i in words)]
        named = [index for index in widest if any(_AMOUNT_NAME.fullmatch(plain_name(cell)) for cell in rows[index])]
        # A first amount that cannot be read must not pass for the header, and the header for a title.
        last = named[-1] if named and all(i in kinds for i in range(named[-1], widest[-1])) else max(widest, default=-1)
        is_title = last >= 0 and 2 * kinds[last].count("t") <= len(usual.replace(" ", "")) and not named
        self.header: list[Any] = [] if last < 0 or is_title else rows[last]
        self.start = last + 1
        self.width = max([len(usual), len(_kinds(self.header))])
        body = [each.ljust(self.width) for index, each in kinds.items() if index >= self.start]
        seen = [Counter(each[column] for each in body if each[column] != " ") for column in range(self.width)]
        self.kinds = [max("ndt", key=lambda kind: each[kind]) if each else " " for each in seen]
        self.some_numbers = [each["n"] > 0 for each in seen]

    def name(self, column: int) -> str:
        return str(self.header[column]).strip() if column < len(self.header) else ""

    def _listed(self, columns: Sequence[int]) -> str:
        return ", ".join(brief(self.name(column)) if self.name(column) else str(column + 1) for column in columns)

    def _named(self, wanted: str | int) -> int:
        names = [self.name(column) for column in range(self.width)]
        for same in (str, lambda text: plain_name(text.casefold()).replace(" ", "")):
            found = [column for column, name in enumerate(names) if name and same(name) == same(str(wanted).strip())]
            if len(found) > 1:
                raise InputError(f"more than one column is called {wanted!r}; give its number, counted from 1")
            if found:
                return found[0]
        if str(wanted).isdecimal() and 1 <= int(wanted) <= self.width:
            return int(wanted) - 1
        hint = (
            suggestion(str(wanted), filter(None, names))
            if any(names)
            else f"It has no header; give a number from 1 to {self.width}."
        )
        if not "".join([*names, str(wanted)]).isascii():
            hint += " If letters look wrong, give encoding= (--encoding)."
        raise InputError(f"it has no column {wanted!r}. {hint}")

    def amounts(self, wanted: str | int | None) -> int:
        if wanted is not None:
            return self._named(wanted)
        names = [plain_name(self.name(column)) for column in range(self.width)]
        numeric = [
            c
            for c, name in enumerate(names)
            if self.kinds[c] == "n" or (_AMOUNT_NAME.fullmatch(name) and self.some_numbers[c])
        ]
        numeric = numeric or [column for column in range(self.width) if self.some_numbers[column]]
        if self.header and len(numeric) > 1:
            numeric = [
                c for c in numeric if not (_LABEL_NAME.fullmatch(names[c]) or _DATE_NAME.fullmatch(names[c]))
            ] or numeric
        if len(numeric) > 1:
            hint = "" if self.header else '. If the commas are decimal, give delimiter=";" (--delimiter)'
            raise InputError(f"which column holds the amounts: {self._listed(numeric)}? Give column= (--column){hint}")
        return numeric[0]

    def dates(self, wanted: str | int | None, amounts: int) -> int:
        if wanted is not None:
            return self._named(wanted)
        named = [c for c in range(self.width) if c != amounts and _DATE_NAME.fullmatch(plain_name(self.name(c)))]
        found = [column for column, kind in enumerate(self.kinds) if kind == "d"] or named
        if not found:
            raise InputError("it has no column of dates, so there is no number of claims per year")
        if len(found) > 1:
            raise InputError(f"which column holds the dates: {self._listed(found)}? Give date_column= (--date-column)")
        return found[0]


def _same(total: float, parts: float, count: int) -> bool:
    """Equal but for the rounding of each part to cents, or to the digits of a float."""
    slack = 1e-9 * total + (0.005 * count**0.5 if total > 100 * count**0.5 else 0)
    return count > 0 and abs(total - parts) <= slack


def _labels(body: Rows, column: int) -> dict[int, str]:
    """The rows whose cell in this column may announce a total, with its words."""
    cells = [row[column] for row in body]
    if not _HINT.search(" ".join(map(str, cells)).lower()):
        return {}
    names = {cell: plain_name(cell) for cell in set(cells) if _HINT.search(str(cell).lower())}
    marked = {cell: name for cell, name in names.items() if _TOTAL.fullmatch(name) or _SUMMARY.fullmatch(name)}
    return {i: marked[cell] for i, cell in enumerate(cells) if cell in marked}


def totals_among(body: Rows, amounts: Array, column: int, layout: Layout) -> list[int]:
    """A total has such a label and lacks what claims have, or it is the sum of the claims above it."""
    others = [other for other in range(layout.width) if other != column]
    labels = {i: label for other in others for i, label in _labels(body, other).items()}
    unlabelled = range(len(body)) if others else [len(body) - 1]
    for other in others:
        unlabelled = [i for i in unlabelled if body[i][other] == ""]
    found: list[int] = []
    repeats, sums, removed = Counter(labels.values()), [0.0, *accumulate(amounts.tolist())], 0.0
    for i in sorted({*labels, *unlabelled, len(body) - 1}):
        kinds, label = _kinds(body[i]).ljust(layout.width), labels.get(i, "")
        lacks = any(layout.kinds[other] in "dn" and kinds[other] != layout.kinds[other] for other in others)
        bare = sum(kinds[other] != " " for other in others) <= (i in labels)
        amount, since = float(amounts[i]), found[-1] + 1 if found else 0
        # The most claims of which it is the sum: all those above it, or those since the last total.
        groups = (sums[i] - removed, i - len(found)), (sums[i] - sums[since], i - since)
        summed = max((count for parts, count in groups if _same(amount, parts, count)), default=0)
        if _ONLY_TOTAL.fullmatch(label) or _SUMMARY.fullmatch(label):
            # A bare "Total" that recurs may be a kind of loss, as against "Partial".
            is_total = lacks or summed > (not bare) or (bare and (repeats[label] == 1 or label != "total"))
        elif "loss" in label.split():
            is_total = (lacks or bare) and summed > 1
        elif label:  # "Total motor" is a total, and "Total theft" may be a claim
            is_total = lacks or (bare and summed > 1)
        else:
            is_total = (lacks or bare) and summed >= (2 if others else 3)
        if is_total:
            found.append(i)
            removed += amount
    return found
