"""`read_claims`: from the options to the claims, with an account of every row that is left out."""

import lzma
import math
import warnings
import zipfile
import zlib
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from functools import partial
from itertools import chain
from typing import Any

import attrs
import numpy as np

from ... import fields
from ..._errors import InputError, InputWarning, brief
from ..._memory import past_wrapper, within_memory
from ...numerics import Array
from ._amounts import OPTION, read_numbers
from ._book import Book
from ._cells import LISTED, Column, Row, Table, counted, quoted, sample_of, shown, some_rows
from ._claims import Claims
from ._dates import read_dates, with_parts
from ._header import NUMBER, find_header, kind_of
from ._layout import Layout, Profile
from ._rate import Timeline, timeline
from ._scan import MAX_ROWS, Scan
from ._sources import name_of, open_table
from ._totals import described, find_totals
from ._words import names_currency, part_of_year

Wanted = str | int | None


@attrs.define
class Account:
    """What the user is to be told."""

    left_out: list[str] = attrs.Factory(list)
    warnings: list[str] = attrs.Factory(list)

    def leave_out(self, what: str, advice: str = "") -> None:
        self.left_out.append(what)
        self.warnings.append(f"left out {what}{advice}")


@attrs.frozen
class Chosen:
    amounts: Profile
    counts: Profile | None
    limits: Profile | None
    dates: Profile | str
    """Or why there are none."""
    months: Profile | None = None
    """Or quarters, beside dates that are only years."""

    @property
    def columns(self) -> list[Profile]:
        return [
            each
            for each in (self.amounts, self.counts, self.limits, self.dates, self.months)
            if isinstance(each, Profile)
        ]


def _choose(layout: Layout, column: Wanted, count_column: Wanted, limit_column: Wanted, date_column: Wanted) -> Chosen:
    given = [None if name is None else layout.named(name) for name in (column, count_column, limit_column, date_column)]
    taken = [each for each in given if each is not None]
    for each in taken:
        if taken.count(each) > 1:
            raise InputError(f"the column {each} is named for two purposes")
    amounts, counts, limits, dates = given
    amounts = amounts or layout.amounts(taken)
    layout.check_not_split(amounts)
    try:
        dates = dates or layout.dates([*taken, amounts])
    except InputError as error:
        return Chosen(amounts, counts, limits, str(error))
    return Chosen(amounts, counts, limits, dates, layout.months_of(dates) if date_column is None else None)


def _note_preamble(above: list[Row], header: Row, amounts: Profile, account: Account) -> None:
    cells = {n: row[amounts.index] for n, row in enumerate(above, 1) if len(row) > amounts.index and row != header}
    if rows := [number for number, cell in cells.items() if kind_of(cell) == NUMBER]:
        account.leave_out(f"{some_rows(rows)}, above the header")


def _check_currencies(scan: Scan, table: Table, is_chosen: bool, account: Account) -> None:
    """Several currencies stop the reading, unless the user or the column's name says that they are converted."""
    amounts = scan.amounts
    if len(formats := table.currencies.get(amounts.index, ())) > 1:
        raise InputError(
            f"the amounts are formatted in more than one currency: {', '.join(map(repr, sorted(formats)))}"
        )
    for column, found in scan.currencies.items():
        if len(found) > 1:
            cause = f"the column {column} has more than one currency: {', '.join(list(found.values())[:LISTED])}"
            if not is_chosen and not names_currency(amounts.name):
                advice = f"If the amounts in {amounts} are converted to one, say so by giving it as column= (--column)"
                raise InputError(f"{cause}. {advice}")
            account.warnings.append(f"{cause}; the amounts were taken as they stand, as if converted to one")


def _totals(scan: Scan, amounts: Array, totals: bool | Array, account: Account) -> list[int]:
    """The places of the rows of totals: found, or as the user has named them."""
    if totals is False:
        return []
    rows, odd = scan.rows, scan.oddities()

    def describe(places: list[int], as_what: str) -> str:
        contents = "; ".join(described(odd.get(place), amounts[place]) for place in places[:LISTED])
        return f"{some_rows(rows[places])} as {as_what} ({contents}{'; ...' if len(places) > LISTED else ''})"

    if totals is not True:
        if len(absent := np.setdiff1d(totals, rows)):
            raise InputError(f"totals names row {absent[0]:g}, which is not a row of the table")
        if places := np.flatnonzero(np.isin(rows, totals)).tolist():
            account.left_out.append(describe(places, "totals"))
        return places
    found = find_totals(Book(amounts, odd, scan.has_partial_losses, has_keys=bool(scan.keys)), rows)
    if found.totals:
        account.leave_out(describe(found.totals, "totals"), "; totals=False (--no-totals) keeps every row")
    if found.doubts:
        account.warnings.append(
            f"took {describe(found.doubts, 'claims')}, though such a row may be a total; "
            "name the rows of totals with totals= (--total-rows), or give totals=False (--no-totals)"
        )
    return found.totals


def _timeline(
    chosen: Chosen, columns: dict[Profile, Column], rows: Array, is_claim: Array, order: str | None
) -> Timeline:
    if isinstance(chosen.dates, str):
        raise InputError(chosen.dates)
    if chosen.months:
        joined = with_parts(columns[chosen.dates], columns[chosen.months], str(part_of_year(chosen.months.name)))
        with suppress(InputError):  # if some have no month, whole years will do
            return timeline(read_dates(joined, rows, is_claim, order), rows[is_claim])
    return timeline(read_dates(columns[chosen.dates], rows, is_claim, order), rows[is_claim])


@attrs.frozen
class Reading:
    """From the columns that were kept to the claims."""

    scan: Scan
    chosen: Chosen
    account: Account
    decimal: str | None
    totals: bool | Array
    above: float | None

    @property
    def _named_totals(self) -> set[int]:
        return set() if isinstance(self.totals, bool) else set(self.totals.tolist())

    def _numbers(self, column: Profile, noun: str) -> Array:
        usual = "." if self.scan.layout.delimiter in (",", " ") else None
        return read_numbers(self.scan.columns[column], self.scan.rows, self.decimal, usual, noun, self._named_totals)

    def _require(self, holds: Array, column: Profile, fault: str) -> None:
        """`fault` is about the first cell for which the condition fails, which stands in it as `{}`."""
        if not holds.all():
            place = int(holds.argmin())
            raise InputError(f"row {self.scan.rows[place]}: " + fault.format(quoted(self.scan.columns[column][place])))

    def _which_are_claims(self, amounts: Array) -> Array:
        is_claim = ~np.isnan(amounts)
        if not is_claim.any():
            raise InputError(f"it holds no claims in the column {self.chosen.amounts}")
        if len(empty := np.setdiff1d(self.scan.rows[~is_claim], sorted(self._named_totals))):
            self.account.leave_out(f"{counted(len(empty), 'empty amount')}, in {some_rows(empty)}")
        is_claim[_totals(self.scan, amounts, self.totals, self.account)] = False
        if not is_claim.any():
            raise InputError("it holds no claims, only totals")
        return is_claim

    def _check_amounts(self, amounts: Array, is_kept: Array) -> None:
        column, advice = self.chosen.amounts, "To leave out recoveries and nil claims, give above=0 (--above 0)"
        self._require(~is_kept | (amounts < math.inf), column, "the amount {} is not finite")
        self._require(~is_kept | (amounts >= 0), column, "the amount {} is negative. " + advice)
        if not self.scan.layout.header and is_kept[0] and shown(self.scan.columns[column][0]) == "0":
            doubt = f"took the 0 in row {self.scan.rows[0]} for a claim, but it may be pandas' name for the column"
            self.account.warnings.append(f"{doubt}. {advice}")

    def _counts(self, is_claim: Array) -> Array:
        if self.chosen.counts is None:
            return is_claim.astype(np.int8)
        counts = np.where(is_claim, self._numbers(self.chosen.counts, "a count"), 0.0)
        is_whole = (counts >= 0) & (counts == counts.round())
        self._require(is_whole, self.chosen.counts, "the count {} is not a whole number from 0")
        if counts.sum() > MAX_ROWS:
            raise InputError(f"the counts sum to more claims than the limit of {MAX_ROWS:,}")
        return counts.astype(np.int32)

    def _limits(self, column: Profile, is_kept: Array) -> Array:
        limits = self._numbers(column, "a limit")
        self._require(~(is_kept & (limits <= 0)), column, "the limit {} is not positive; an empty cell is no limit")
        return np.where(np.isnan(limits), math.inf, limits)

    def claims(self, name: str, order: str | None) -> Claims:
        chosen, above, amounts = self.chosen, self.above, self._numbers(self.chosen.amounts, "an amount")
        is_claim = self._which_are_claims(amounts)
        counts = self._counts(is_claim)
        is_kept = (counts > 0) & (amounts > (-math.inf if above is None else above))
        self._check_amounts(amounts, counts > 0 if above is None else is_kept)
        if not is_kept.any():
            raise InputError("it holds no claims" + ("" if above is None else f" above {above:,.12g}"))
        if small := int(counts[~is_kept].sum()):
            self.account.left_out.append(f"{counted(small, 'amount')} of at most {above:,.12g}")

        def spread(values: Array) -> Array:
            return np.repeat(values[is_kept], counts[is_kept]) if chosen.counts else values[is_kept]

        dated = {each: cells for each, cells in self.scan.columns.items() if each in (chosen.dates, chosen.months)}
        return Claims(
            amounts=spread(amounts),
            column=chosen.amounts.name,
            above=above,
            limits=spread(self._limits(chosen.limits, is_kept)) if chosen.limits else None,
            left_out=tuple(self.account.left_out),
            source=name,
            read_timeline=partial(_timeline, chosen, dated, self.scan.rows, is_claim, order),
            repeats=counts[is_claim],
            is_kept=is_kept[is_claim],
        )


def _field_order(day_first: bool | None, year_first: bool) -> str | None:
    if year_first and day_first is not None:
        raise InputError("give year_first (--year-first) or day_first (--day-first, --month-first), not both")
    return "year" if year_first else None if day_first is None else "day" if day_first else "month"


def _total_rows(totals: object) -> bool | Array:
    return fields.array("totals", list(totals), low=1) if isinstance(totals, Iterable) else bool(totals)


@within_memory
def read_claims(
    path: Any,
    column: str | int | None = None,
    *,
    above: float | None = None,
    count_column: str | int | None = None,
    limit_column: str | int | None = None,
    date_column: str | int | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    year_first: bool = False,
    delimiter: str | None = None,
    encoding: str | None = None,
    totals: bool | Iterable[int] = True,
) -> Claims:
    """Read claims from text, a workbook or parquet, packed or not, or from a pandas or polars table.

    A column is given by its name, in any letter case, or by its number from 1. The options from `date_column` on are
    needed only where the file is ambiguous, and then the message names the one to give.

    Args:
        path: a file's name, "-" for standard input, an open file, or the table.
        column: the column of amounts, if there are several.
        above: keep only the amounts above this level. 0 leaves out recoveries and nil claims.
        count_column: the column that says how many claims each row stands for.
        limit_column: the column of policy limits.
        date_column: the column of dates.
        sheet: the worksheet, or the file in an archive.
        decimal: the decimal mark, "." or ",".
        day_first: whether 01/02/2020 is the first of February.
        year_first: whether dates begin with a year of two digits.
        delimiter: the character between cells.
        encoding: the code page, if it is neither Unicode nor Western.
        totals: by default, rows of totals are found, and left out with a warning. False says that there are none,
            and a list gives their row numbers.

    Returns:
        The claims, which print what was read and what was left out.

    >>> import io
    >>> import ruinkit as rk
    >>> file = io.StringIO("Policy;Loss\\nA;1.200,50\\nB;80,25\\nC;3.000,00\\n")
    >>> rk.read_claims(file, "Loss", above=100).amounts.tolist()
    [1200.5, 3000.0]
    """
    name, account = name_of(path), Account()
    if decimal not in (None, ".", ","):
        raise InputError(f"give {OPTION}, not {brief(decimal)}")
    above = None if above is None else fields.scalar("above", above)
    order, total_rows = _field_order(day_first, year_first), _total_rows(totals)
    try:
        with ExitStack() as stack:
            table = open_table(path, stack, sheet, delimiter, encoding)
            sample = sample_of(table.rows)
            header, start = find_header(sample) if table.header is None else (table.header, 0)
            layout = Layout(header, sample[start:], table.delimiter)
            chosen = _choose(layout, column, count_column, limit_column, date_column)
            _note_preamble(sample[:start], layout.header, chosen.amounts, account)
            scan = Scan(layout, chosen.columns)
            scan.read(chain(sample[start:], table.rows), start + 1)
        _check_currencies(scan, table, column is not None, account)
        claims = Reading(scan, chosen, account, decimal, total_rows, above).claims(name, order)
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise InputError(f"cannot read {name}: {getattr(error, 'strerror', None) or error}") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    for message in account.warnings:
        warnings.warn(f"{name}: {message}", InputWarning, stacklevel=past_wrapper(2))
    return claims
