"""Which rows are totals. A row goes only on arithmetic evidence, or on a label that can be nothing else.

On weaker evidence a row stops the reading if it is likely to be a total, and stays with a warning if it only may be.
"""

import enum
import math
from collections.abc import Iterator
from typing import NamedTuple

from ..._errors import InputError
from ...numerics import Array
from ._book import Book, Group, Oddity
from ._cells import quoted
from ._words import Label

NEARLY = 0.05
"""A total that is out of date, or rounded to a few digits, is within this share of the sum."""
FOOTER = 12
"""More rows than this under a total are taken for a further list of claims."""
OF_TOTALS = (Label.MENTION, Label.TOTAL, Label.SURE)


class Suspicion(enum.Enum):
    NONE = enum.auto()
    POSSIBLE = enum.auto()
    LIKELY = enum.auto()


class Findings(NamedTuple):
    totals: list[int]
    doubts: list[int]
    """Rows that are taken as claims, but not silently."""


def described(row: Oddity | None, amount: float) -> str:
    figure = "no amount" if math.isnan(amount) else f"{amount:,.12g}"
    return f"{quoted(row.text)}: {figure}" if row and row.text else figure


def _is_a_name(row: Oddity) -> bool:
    return row.text.casefold() in ("max", "min")


def _is_named_a_total(book: Book, place: int) -> bool:
    """Whether its label can be nothing else, where it stands."""
    row, amount = book.odd[place], float(book.amounts[place])
    stands_alone = place in book.ends and not row.is_recurring
    if row.label > Label.LOSS and row.is_misplaced and row.lacks:
        return True
    if row.label is Label.SURE:
        return row.lacks or row.is_bare or stands_alone
    if row.label is Label.TOTAL and row.is_bare and not book.has_partial_losses:
        return row.lacks or (stands_alone and amount >= book.largest)
    if row.label is Label.STATISTIC and row.is_bare and stands_alone:
        return (row.lacks and not _is_a_name(row)) or bool(book.statistics_equal_to(amount))
    return False


def _is_shown_a_total(book: Book, place: int, group: Group, after_totals: bool) -> bool:
    """Whether a row is the sum of `group`, and that is evidence enough. The more like a claim, the more is needed."""
    row, amount = book.odd[place], float(book.amounts[place])
    if row.label is Label.STATISTIC and row.is_bare and group.size > 1 and not _is_a_name(row):
        return amount == group.size or book.is_sum(amount, Group(group.total / group.size, 1))
    if not book.is_sum(amount, group):
        return False
    if group.size == 1:  # two claims are often equal
        is_labelled = row.label in OF_TOTALS and not book.has_partial_losses
        return (is_labelled and row.lacks) or (row.is_bare and (is_labelled or (row.lacks and after_totals)))
    if row.label in OF_TOTALS or (row.label is Label.LOSS and (row.lacks or row.is_bare)):
        return True
    if row.lacks:
        return row.is_shared or after_totals or place in book.ends or book.is_beyond_chance(amount, group)
    if not book.has_keys and group.size > 2 and book.above(place).size and math.isclose(amount, group.total):
        return True  # the foot of a plain column of numbers
    return row.is_bare and not row.is_recurring and book.is_beyond_chance(amount, group)


def _certain_totals(book: Book) -> Iterator[int]:
    """From the top down, since a total is no part of the sums below it."""
    everything, ordinary = book.without([]), book.without(book.suspects)
    next_suspect = dict(zip(book.suspects, [*book.suspects[1:], len(book.amounts)], strict=False))
    removed, last_total, last_suspect = Group(), -1, -1
    totals_lead = True  # as in a pivot table, where each group's total stands above it
    for place in book.places:
        row, own = book.odd[place], Group(float(book.amounts[place]), 1)
        groups = [book.above(place).less(removed), book.between(last_total, place), everything.less(removed).less(own)]
        if place in next_suspect:
            totals_lead = totals_lead and not book.between(-1, book.suspects[0]).size and last_suspect == last_total
            groups.append(ordinary)
            if row.label:
                groups.append(book.between(last_suspect, place))
            if row.label or totals_lead:
                groups.append(book.between(place, next_suspect[place]))
            last_suspect = place
        after_totals = last_total >= 0
        if _is_named_a_total(book, place) or any(_is_shown_a_total(book, place, each, after_totals) for each in groups):
            yield place
            removed, last_total = removed.plus(own), place


def _summary_by_group(book: Book, totals: list[int]) -> list[int]:
    """Rows such as "Total motor" and "Total fire" under a mixed list, which together are the sum of the claims."""
    rest = sorted(book.ends.intersection(book.suspects).difference(totals))
    claims = book.without(totals + rest)
    return rest if 1 < len(rest) < claims.size and book.is_sum(float(book.amounts[rest].sum()), claims) else []


def _graded(*, possible: bool, likely: bool) -> Suspicion:
    return Suspicion.LIKELY if likely else Suspicion.POSSIBLE if possible else Suspicion.NONE


def _suspicion(book: Book, place: int, claims: Group, has_totals: bool) -> Suspicion:
    """Of a row that is not shown to be a total."""
    row, amount, is_end = book.odd[place], float(book.amounts[place]), place in book.ends
    others, stands_alone = claims.less(Group(amount, 1)), is_end and not row.is_recurring
    is_largest = others.size > 1 and amount >= book.largest
    is_near = others.size > 1 and abs(amount - others.total) <= NEARLY * others.total
    if stands_alone and others.size > 2 and book.is_sum(amount, others):
        is_exact = math.isclose(amount, others.total)
        return _graded(possible=True, likely=(row.is_bare and is_exact) or book.is_beyond_chance(amount, others))
    if row.label in OF_TOTALS and row.lacks:
        return _graded(possible=True, likely=row.is_bare or is_near)
    if row.label in OF_TOTALS and not book.has_partial_losses:
        is_like_total = stands_alone and (is_largest or row.label is not Label.MENTION)
        possible = is_like_total or (row.is_bare and not row.is_recurring and is_largest) or row.label is Label.SURE
        return _graded(possible=possible, likely=is_like_total and (row.is_bare or is_near))
    if row.label is Label.STATISTIC and row.is_bare and stands_alone:
        return _graded(possible=has_totals or not _is_a_name(row), likely=has_totals and not _is_a_name(row))
    if not row.lacks:
        return Suspicion.NONE
    if not is_end:
        is_like_subtotal = is_largest and (row.is_misplaced or (row.is_bare and has_totals))
        return _graded(possible=is_like_subtotal or is_near, likely=is_near and row.is_bare and others.size > 2)
    is_count_or_mean = others.size > 2 and not book.statistics_equal_to(amount).isdisjoint({"count", "mean"})
    is_like_total = is_largest and others.total / 2 <= amount <= 3 * others.total
    is_like_heading = not book.above(place).size and (
        amount == 1000 or amount in range(1950, 2051)
    )  # a unit, or a year
    return _graded(
        possible=is_largest or row.is_misplaced or (row.is_bare and row.text == "1"),  # the last numbers the columns
        likely=is_near or (row.is_bare and (row.is_misplaced or is_like_total or is_count_or_mean or is_like_heading)),
    )


def _footer(book: Book, totals: list[int]) -> list[int]:
    """The few rows under the grand total, such as "Earned premium", unless they are plainly more claims."""
    if not totals:
        return []
    last, everything = totals[-1], book.without(totals)
    under = book.between(last, len(book.amounts))
    is_grand = book.is_sum(float(book.amounts[last]), everything.less(under)) and 2 * under.size <= everything.size
    rows = (
        {place: book.odd[place] for place in book.places if place > last} if is_grand and under.size <= FOOTER else {}
    )
    return [place for place, row in rows.items() if row.lacks or (row.is_bare and not row.is_recurring)]


def _check_no_subtotals_are_left(book: Book, totals: list[int], rows: Array) -> None:
    """Each level of subtotals that looks like claims adds the grand total to their sum once more."""
    claims = book.without(totals)
    for place in totals if len(totals) == 1 and totals[0] in book.ends and claims.size > 3 else ():
        amount = float(book.amounts[place])
        if any(book.is_sum(levels * amount, claims) for levels in (2, 3)):
            raise InputError(
                f"the other rows sum to {claims.total / amount:.0f} times the total in row {rows[place]}, so some of "
                "them seem to be subtotals; name every row of totals with totals= (--total-rows)"
            )


def find_totals(book: Book, rows: Array) -> Findings:
    """`rows` has the number in the file of each place."""
    totals = list(_certain_totals(book))
    found = Findings(sorted(totals + _summary_by_group(book, totals)), [])
    _check_no_subtotals_are_left(book, found.totals, rows)
    claims, dropped, footer = book.without(found.totals), set(found.totals), _footer(book, found.totals)
    for place in (place for place in book.places if place not in dropped):
        suspicion, amount = _suspicion(book, place, claims, bool(dropped)), book.amounts[place]
        if suspicion is Suspicion.LIKELY or place in footer:
            listed = ",".join(str(rows[each]) for each in sorted([*found.totals, place]))
            raise InputError(
                f"row {rows[place]} ({described(book.odd[place], amount)}) may be a total, though the claims sum to "
                f"{claims.total - amount:,.12g}. If it is, give totals=[{listed}] (--total-rows {listed}); "
                "if the file has none, give totals=False (--no-totals)"
            )
        if suspicion is Suspicion.POSSIBLE:
            found.doubts.append(place)
    return found
