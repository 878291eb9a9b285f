"""The claims of a report: what was read, their rate, their number in each year, and the laws that fit them."""

import math
import warnings
from typing import NamedTuple

import attrs
import numpy as np

from ..._errors import InputError, InputWarning, NotApplicableError
from ...numerics import Array
from .._claims import Claims, read_claims
from .._claims._sources import name_of
from .._fit import Fit, Fits, fit
from ._recording import recorded
from ._request import Request

COMPARED = 4
"""So many of the best fits are drawn and solved. Laws further down the ranking fit too badly to tell anything."""
WHOLE = 0.9
"""A calendar year counts as whole if the dates cover this share of it."""


class Years(NamedTuple):
    """The calendar years from the first claim to the last."""

    first: np.datetime64
    last: np.datetime64
    """The ends of the dates, as precise as the file has them."""
    labels: Array
    counts: Array
    covered: Array
    """The share of each year that the file is taken to cover."""
    undated: int

    @property
    def is_whole(self) -> Array:
        return self.covered >= WHOLE


@attrs.frozen(kw_only=True)
class Book:
    claims: Claims
    warnings: list[str]
    """Every one that the reader gave."""
    rate: float
    years: Years | None
    no_dates: str
    """Why there are no `years`."""
    threshold: float
    limits: Array
    fits: Fits | None
    no_fit: str
    """Why none is `compared`."""

    @property
    def compared(self) -> list[Fit]:
        """The best fits that converged."""
        return [each for each in self.fits or () if each.converged][:COMPARED]


def _share_of_year(date: np.datetime64) -> float:
    """How much of its year has passed when a day or a month begins."""
    return float((date.astype("datetime64[D]") - date.astype("datetime64[Y]")).astype(int)) / 365


def _years(claims: Claims) -> Years:
    span, known = len(claims.amounts) / claims.per_year, claims.dates[~np.isnat(claims.dates)]
    if not len(known):
        raise InputError("none of the claims that were kept has a date")
    first, last, years = known.min(), known.max(), known.astype("datetime64[Y]").astype(int) + 1970
    counts = np.bincount(years - years.min())
    covered = np.ones(len(counts))
    counts_whole_years = math.isclose(span, round(span)) and round(span) >= len(counts)
    if not counts_whole_years:
        covered[0] -= _share_of_year(first)
        covered[-1] -= 1 - (_share_of_year(last + 1) or 1.0)
    return Years(first, last, years.min() + np.arange(len(counts)), counts, covered, len(claims.amounts) - len(known))


def _dating(claims: Claims, request: Request) -> tuple[float, Years | None, str]:
    """The rate, and the years or why there are none."""
    try:
        rate = request.rate or claims.per_year
    except InputError as error:
        raise InputError(f"{error}. Or give the number of claims a year as rate= (--rate)") from None
    try:
        return rate, _years(claims), ""
    except InputError as error:
        return rate, None, str(error).removeprefix(f"{name_of(request.source)}: ")


def _fitting(claims: Claims, request: Request) -> tuple[Fits | None, str]:
    try:
        fits = fit(claims, request.laws, threshold=request.threshold, limit=request.limit)
    except NotApplicableError as error:
        return None, str(error)
    return fits, "" if any(each.converged for each in fits) else "no fit has converged"


def read_book(request: Request) -> Book:
    """The reader's warnings are kept for the page, and given as usual too."""
    with recorded() as messages:
        claims = read_claims(request.source, **request.reading)
        rate, years, no_dates = _dating(claims, request)
    for message in messages:
        warnings.warn(message, InputWarning, stacklevel=4)
    fits, no_fit = _fitting(claims, request)
    has_own_limits = claims.limits is not None and request.limit == math.inf
    return Book(
        claims=claims,
        warnings=[each.removeprefix(f"{name_of(request.source)}: ") for each in messages],
        rate=rate,
        years=years,
        no_dates=no_dates,
        threshold=max(request.threshold, claims.above or 0.0),
        limits=np.broadcast_to(claims.limits if has_own_limits else request.limit, claims.amounts.shape),  # type: ignore[arg-type]
        fits=fits,
        no_fit=no_fit,
    )
