"""`report`: from a claims file to one HTML page.

`_book` reads and fits, `_computing` finds the figures, and `_cautions` tests the assumptions against the claims.
`_tables`, `_plots` and `_commands` make the parts, which `_page` sets in `page.html` with the style of `page.css`.
"""

import inspect
import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ... import _display, fields
from ..._errors import InputError, suggestion
from ..._model._law import Law
from ..._plugins._registry import registry
from .._bootstrap import MAX_REPLICATES
from .._claims import read_claims
from ._book import read_book
from ._cautions import Caution, cautions
from ._computing import compute
from ._cover import cover_of, positive
from ._destination import checked_output, write
from ._page import render
from ._request import Request

REPLICATES = 20
"""Each takes a fit and two capitals, so these take half of the time. Only a multiple has 5% at either end."""
TARGETS = (1e-6, 0.5)
"""Within a horizon, a heavy tail leaves a smaller target few digits. A larger one is a chance of survival."""


def _target(target: float) -> float:
    if not TARGETS[0] <= (chance := fields.scalar("target (--target)", target)) <= TARGETS[1]:
        allowed = "a probability of ruin from {:f} to {:g}, such as 0.005".format(*TARGETS)
        raise InputError(f"target (--target) must be {allowed}, not {chance:g}")
    return chance


def _loading(loading: float) -> float:
    if not (share := fields.scalar("loading (--loading)", loading)) > -1:
        raise InputError(f"loading (--loading) must be above -1, such as 0.1 for 10%, not {share:g}")
    return share


def _replicates(replicates: int) -> int:
    count = fields.count("replicates (--replicates)", replicates, low=0, high=MAX_REPLICATES)
    return REPLICATES * math.ceil(count / REPLICATES)


def _law_names(laws: Iterable[str | type[Law]] | str | type[Law] | None) -> list[Any] | None:
    """A registered class goes by its name, which a command can hold. `fit` judges the rest."""
    if laws is None:
        return None
    given = [laws] if isinstance(laws, str | type) else list(laws)
    names = {cls: name for name, cls in registry.classes.items()}
    for each in given:
        if isinstance(each, type) and each not in names:
            raise InputError(f"a report's commands name its laws, so {each.__name__} must be registered")
    return [names[each] if isinstance(each, type) else each for each in given]


def _reading(options: dict[str, Any]) -> dict[str, Any]:
    known = list(inspect.signature(read_claims).parameters)[1:]
    for name in options.keys() - known:
        every = [*known, *inspect.signature(report).parameters]
        raise InputError(f"report has no option {name!r}. {suggestion(name, every)}")
    if str(options.get("limit_column")).isdigit():
        raise InputError("a report needs the name of the limit_column, since its commands take a number for an amount")
    if isinstance(options.get("totals"), Iterable):  # the reader would use an iterator up
        return options | {"totals": list(options["totals"])}
    return options


def checked_request(
    path: Any,
    output: str | os.PathLike[str],
    *,
    loading: float,
    rate: float | None,
    target: float,
    laws: Iterable[str | type[Law]] | str | type[Law] | None,
    threshold: float,
    limit: float,
    excess_of_loss: float | None,
    cover_limit: float | None,
    quota_share: float | None,
    reinsurer_loading: float | None,
    replicates: int,
    reading: dict[str, Any],
) -> Request:
    """The arguments are those of `report`."""
    _display.optional("matplotlib")
    return Request(
        source=path,
        output=checked_output(output, path),
        reading=_reading(reading),
        loading=_loading(loading),
        rate=None if rate is None else positive("rate (--rate)", rate),
        target=_target(target),
        laws=_law_names(laws),
        threshold=fields.scalar("threshold (--threshold)", threshold, low=0),
        limit=math.inf if fields.number(limit) == math.inf else positive("limit (--limit)", limit),
        cover=cover_of(excess_of_loss, cover_limit, quota_share, reinsurer_loading),
        replicates=_replicates(replicates),
    )


def write_page(request: Request) -> list[Caution]:
    """It returns the page's cautions, for the command to repeat."""
    book = read_book(request)
    findings = compute(request, book)
    found = cautions(request, book, findings)
    write(request.output, render(request, book, findings, found))
    return found


def report(
    path: Any,
    output: str | os.PathLike[str],
    *,
    loading: float,
    rate: float | None = None,
    target: float = 0.005,
    laws: Iterable[str | type[Law]] | str | type[Law] | None = None,
    threshold: float = 0.0,
    limit: float = math.inf,
    excess_of_loss: float | None = None,
    cover_limit: float | None = None,
    quota_share: float | None = None,
    reinsurer_loading: float | None = None,
    replicates: int = REPLICATES,
    **reading: Any,
) -> Path:
    """Write one self-contained HTML page on the capital that a file of claims calls for.

    It has what was read, the fits, the year's value at risk, the capital by horizon, the effect of a cover, the
    uncertainty, the assumptions, and the commands that reproduce it. Where a figure cannot be had, the page says why.
    It needs the extra `plot`. It records the warnings of the whole process, so make one report at a time in each.

    Args:
        path: the claims, as for `read_claims`.
        output: the page's file, which ends in `.html`. One that exists is replaced.
        loading: the premium's margin over the expected claims, such as 0.1.
        rate: the number of claims a year. By default the file's dates give it.
        target: the probability of ruin that the capital allows. The value at risk is at 1 less this.
        laws: the laws to fit, as for `fit`.
        threshold: only claims from this amount were reported.
        limit: the policy limit, as for `fit`.
        excess_of_loss: the retention of a cover on each claim.
        cover_limit: the most that this cover pays of one claim. By default it has no limit.
        quota_share: the share of every claim that is kept, in place of an excess of loss.
        reinsurer_loading: the loading on the claims that are ceded. A cover needs it.
        replicates: the number of resamples behind each sampling interval, rounded up to a multiple of 20. It may be 0.
        **reading: the options of `read_claims`, such as `column` and `above`.

    Returns:
        The path of the page.

    >>> import io, tempfile
    >>> import ruinkit as rk
    >>> claims = io.StringIO("Loss\\n120\\n340\\n95\\n610\\n230\\n")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = rk.report(claims, f"{folder}/page.html", loading=0.1, rate=50, laws="Exponential", replicates=0)
    ...     "Capital by horizon" in page.read_text("utf-8")
    True
    """
    request = checked_request(
        path,
        output,
        loading=loading,
        rate=rate,
        target=target,
        laws=laws,
        threshold=threshold,
        limit=limit,
        excess_of_loss=excess_of_loss,
        cover_limit=cover_limit,
        quota_share=quota_share,
        reinsurer_loading=reinsurer_loading,
        replicates=replicates,
        reading=reading,
    )
    write_page(request)
    return request.output
