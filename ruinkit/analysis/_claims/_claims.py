"""What the reader returns, and the two lines that show what it read."""

import warnings
from collections.abc import Callable
from functools import cached_property

import attrs
import numpy as np

from ..._display import Shown, Table
from ..._errors import InputError, InputWarning
from ..._figures import figure, money
from ...numerics import Array
from ._cells import counted, quoted
from ._rate import Timeline


@attrs.frozen(eq=False, slots=False, repr=False)
class Claims(Shown):
    """The claims of a file, as `read_claims` returns them. `fit` and `Empirical` take them as they are.

    They print as two lines that say what was read. The dates are read when they are first needed, so a fault in them
    blocks nothing else.

    Attributes:
        amounts: one for each claim, in the file's order.
        column: the name of the column of amounts, if it has one.
        above: the level at and below which amounts were left out, which `fit` takes as its least threshold.
        limits: each claim's policy limit, if a column was named for them; `inf` where its cell is empty.
        left_out: a phrase for each kind of row that is not among the amounts.

    >>> import io
    >>> import ruinkit as rk
    >>> claims = rk.read_claims(io.StringIO("Date,Loss\\n2020-01-10,1200\\n2020-06-03,800\\n2021-01-10,4000\\n"))
    >>> round(rk.Empirical(claims).mean), round(claims.per_year, 1)
    (2000, 2.0)
    """

    amounts: Array
    column: str
    above: float | None
    limits: Array | None
    left_out: tuple[str, ...]
    _source: str
    _read_timeline: Callable[[], Timeline]
    _repeats: Array
    """For each row of the timeline, the number of its claims, counting those that are not `above` the level."""
    _is_kept: Array

    @cached_property
    def _timeline(self) -> Timeline:
        return self._read_timeline()

    @cached_property
    def _timeline_in_use(self) -> Timeline:
        """Printing gives the notes as text, so only a program's use of the dates warns."""
        try:
            timeline = self._timeline
        except InputError as error:
            raise InputError(f"{self._source}: {error}") from None
        for note in timeline.notes:
            warnings.warn(f"{self._source}: {note}", InputWarning, stacklevel=4)
        return timeline

    @cached_property
    def dates(self) -> Array:
        """A `datetime64` for each amount; NaT where the cell is empty or holds a placeholder."""
        return np.repeat(self._timeline_in_use.dates[self._is_kept], self._repeats[self._is_kept])

    @property
    def per_year(self) -> float:
        """Claims per year: the gaps between them over the time from first to last, or the count over whole periods."""
        return self._rate(self._timeline_in_use)

    def _rate(self, timeline: Timeline) -> float:
        return len(self.amounts) / timeline.years(max(int(self._repeats.sum()), 2))

    def _table(self) -> Table:
        where = f" in the column {quoted(self.column)}" if self.column else ""
        with np.errstate(over="ignore"):
            sizes = f"sum {money(self.amounts.sum())}, largest {money(self.amounts.max())}"
        try:
            timeline = self._timeline
            rate = f"{figure(self._rate(timeline))} a year"
            times = ["Dates {} to {}, ".format(*timeline.ends) + rate, *timeline.notes]
        except InputError as error:
            times = [f"No rate: {error}"]
        left_out = f"Left out: {'; '.join(self.left_out)}." if self.left_out else "Nothing was left out."
        title = f"Read {counted(len(self.amounts), 'claim')}{where} of {self._source}: {sizes}."
        return Table(title, [], [], [f"{'; '.join(times)}. {left_out}"])
