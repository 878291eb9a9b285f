"""Where the claims speak against the report's own assumptions. A caution stands in the summary and in its section."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._figures import money
from ...numerics import Array
from .._claims._cells import counted
from .._fit import Fit
from ._book import Book, Years
from ._computing import Figure, Findings
from ._digits import amount, share
from ._request import Request

RARE = 0.01
"""What the assumptions would produce less often than this counts against them."""
KS_LIMIT = 1.63
"""Over the root of the count, Kolmogorov's distance that is as rare. A fitted law lies closer still."""
NOTABLE = 0.05
"""A smaller gap in a probability or in a mean is not worth a caution, however many claims make it certain."""
OVERDISPERSED = 2.0
"""Nor is a variance of the yearly counts below so many times their mean."""
SHORTFALL = 1.5
"""Nor is a last year that falls short of the others by a smaller factor."""
FAR_APART = 1.5
"""Two capitals in this ratio would lead to different decisions."""
AS_GOOD = 2.0
"""The claims cannot choose between laws whose AIC differs by less."""
CUT_OFF, CROWDED = 0.2, 0.3
"""Claims look cut off if the least is this share of the median, and their lowest tenth spans under that share of the
next four. An exponential law above a threshold has 0.18 there, and a narrow lognormal one has about 0.5."""
COMMONEST, MOSTLY = 10, 0.5
"""Claims are tied if so few repeated amounts make up more than this share of them. Mere rounding does not do that."""
ENOUGH = 30
"""Fewer claims get a caution for that, and none for their shape."""
DOMINANT = 0.25
"""One claim with this share of the total decides the figures."""


class Caution(NamedTuple):
    section: str
    headline: str
    detail: str
    disowns_fit: bool = False
    """Whether the fitted law's figures are not to be relied on."""


def _of_reading(book: Book) -> Iterator[Caution]:
    amounts = book.claims.amounts
    if book.warnings:
        headline = f"Reading the file gave {counted(len(book.warnings), 'warning')}."
        yield Caution("warnings", headline, "A row or a date that is misread can change every figure.")
    if len(amounts) < ENOUGH:
        headline = f"The file has only {counted(len(amounts), 'claim')}."
        yield Caution("claims", headline, "So few say little of a bad year, and the sampling intervals are too narrow.")
    ties = _ties(amounts[amounts < book.limits])  # those at a limit are alike for a reason that the fits know
    is_tied = len(amounts) >= ENOUGH and ties.sum() > MOSTLY * len(amounts)
    if is_tied:
        detail = (
            f"Of the {len(amounts):,} claims, {ties.sum():,} share just {counted(len(ties), 'amount')}. The laws are "
            "for amounts that do not repeat, so such ties distort the fits. If they are estimates, use the amounts "
            "paid. If they are exact, prefer the figures for observed claims."
        )
        yield Caution("claims", "Most claims are tied at a few amounts.", detail)
    if book.threshold:
        detail = "Smaller claims, and the premium that pays for them, are in none of the figures."
        yield Caution("claims", f"Only claims from {money(book.threshold)} are counted.", detail)
    elif len(amounts) >= ENOUGH and not is_tied and _looks_cut_off(amounts):
        detail = (
            f"The amounts crowd against the smallest, {money(amounts.min())}. If smaller claims went unreported, "
            "the fits are distorted: make the report again with --threshold."
        )
        headline = "The file seems to hold only claims above a threshold, but none was given with --threshold."
        yield Caution("claims", headline, detail, disowns_fit=True)
    if over := int((amounts > book.limits).sum()):
        detail = "The fits cut them off at the limit, but the figures for observed claims take them as they stand."
        yield Caution("claims", f"The policy limit is exceeded by {counted(over, 'claim')}.", detail)
    if len(amounts) >= ENOUGH and amounts.max() > DOMINANT * amounts.sum():
        headline = f"One claim is {share(amounts.max() / amounts.sum())} of the total."
        yield Caution("claims", headline, "The figures for observed claims rest on it, and on how often it recurs.")


def _ties(amounts: Array) -> Array:
    """How many claims have each of the commonest amounts that repeat."""
    counts = np.unique(amounts, return_counts=True)[1]
    return np.sort(counts[counts > 1])[-COMMONEST:]


def _looks_cut_off(amounts: Array) -> bool:
    least, tenth, median = np.quantile(amounts, [0, 0.1, 0.5])
    return bool(least > CUT_OFF * median and tenth - least < CROWDED * (median - tenth))


def _of_years(request: Request, years: Years) -> Iterator[Caution]:
    if len(years.counts) < 3:
        return
    expected = years.counts[:-1].sum() / years.covered[:-1].sum() * years.covered[-1]
    if special.pdtr(years.counts[-1], expected) < RARE and years.counts[-1] < expected / SHORTFALL:
        effect = "the rate is too low: give a better one with --rate"
        detail = (
            f"It has {counted(int(years.counts[-1]), 'claim')}, where the earlier years suggest {expected:,.0f}. "
            f"If some are yet to be reported, {effect if request.rate is None else 'their sizes are missing here'}."
        )
        yield Caution("claims", f"The last year, {years.labels[-1]}, may be incomplete.", detail)
    whole = years.counts[years.is_whole]
    if len(whole) >= 3 and whole.any():
        dispersion = whole.var(ddof=1) / whole.mean()
        if dispersion > OVERDISPERSED and special.chdtrc(len(whole) - 1, dispersion * (len(whole) - 1)) < RARE:
            detail = (
                f"It runs from {whole.min():,} to {whole.max():,}. The figures assume one steady rate, so they leave "
                "out a trend, and years that are bad as a whole. The capital may be too low."
            )
            yield Caution("claims", "The number of claims varies more from year to year than chance explains.", detail)


def _of_best_fit(book: Book, best: Fit) -> Iterator[Caution]:
    amounts, name = book.claims.amounts, f"The {best.name} law"
    if best.ks > max(KS_LIMIT / math.sqrt(len(amounts)), NOTABLE):
        detail = (
            f"Its share of claims below some amount is {100 * best.ks:.0f} percentage points from the observed one."
        )
        yield Caution("fits", f"Even the best law, {best.name}, fits poorly.", detail, disowns_fit=True)
    if book.limits.min() < math.inf:  # the largest claim then says nothing of the tail
        return
    largest, all_smaller = money(amounts.max()), float(best.law.cdf(amounts.max())) ** len(amounts)
    if all_smaller > 1 - RARE:
        detail = (
            f"It gives less than a {share(RARE)} chance that any of {len(amounts):,} claims reaches {largest}, "
            "as one did. Its figures are likely to be too low."
        )
        yield Caution("fits", f"{name} understates the largest claims.", detail, disowns_fit=True)
    elif all_smaller < RARE:
        detail = (
            f"It gives less than a {share(RARE)} chance that all {len(amounts):,} claims stay within {largest}, "
            "as they did. Its figures are likely to be too high."
        )
        yield Caution("fits", f"{name} overstates the largest claims.", detail, disowns_fit=True)


def _are_far_apart(*capitals: Figure) -> bool:
    return all(each.is_known for each in capitals) and max(capitals).value > FAR_APART * min(capitals).value


def _of_rivals(findings: Findings) -> Iterator[Caution]:
    (best, capital), *others = [(case.fit, case.capitals[1]) for case in findings.rivals if case.fit]
    differing = [
        f"{amount(other.value, other.error)} under the {fit.name} law (AIC gap {fit.aic - best.aic:.1f})"
        for fit, other in others
        if fit.aic - best.aic < AS_GOOD and _are_far_apart(capital, other)
    ]
    if differing:
        detail = (
            f"The capital for a year is {amount(capital.value, capital.error)} under the {best.name} law, but "
            f"{' and '.join(differing)}. The claims cannot choose between these laws, and the larger capital is the "
            "more prudent."
        )
        yield Caution("choice", "A law that fits about as well as the best calls for a very different capital.", detail)


def _of_figures(request: Request, findings: Findings) -> Iterator[Caution]:
    observed, fitted = (basis.gross.expected for basis in findings.bases)
    if fitted.words == "infinite":
        detail = "No premium covers such claims, so it gives a value at risk but no capital. Their tail is very heavy."
        yield Caution("fits", "The best fit has an infinite mean.", detail)
    elif fitted.is_known and abs(fitted.value - observed.value) > NOTABLE * observed.value:
        detail = (
            f"They are {amount(fitted.value)} a year, against {amount(observed.value)}. The premium is loaded on each, "
            "so the two sets of figures assume different premiums."
        )
        side = "above" if fitted.value > observed.value else "below"
        gap = share(abs(fitted.value / observed.value - 1))
        headline = f"The fitted law's expected claims are {gap} {side} the observed ones."
        yield Caution("year", headline, detail)
    if _are_far_apart(*(basis.held.capitals[1] for basis in findings.bases)):
        detail = "They differ on how often large claims come. The larger capital is the more prudent."
        yield Caution("capital", "The observed claims and the fitted law call for very different capitals.", detail)
    if request.loading <= 0:
        detail = "Without a positive loading, ruin is certain in the long run, whatever the capital."
        yield Caution("capital", "The premium does not exceed the expected claims.", detail)
    elif request.loading >= 1:
        detail = f"A loading of {request.loading:g} is {share(request.loading)}. For 10%, give 0.1."
        yield Caution("year", "The premium is at least twice the expected claims.", detail)
    if any(basis.gross.model and not basis.held.model for basis in findings.bases):
        detail = "Ruin would be certain in the long run, so no net capital is given where that is so."
        yield Caution("cover", "The cover leaves no expected profit.", detail)
    if any(figure.is_known and figure.notes for case in findings.cases for figure in case.figures):
        detail = "Each has a note, and shows only the digits that hold."
        yield Caution("uncertainty", "Some figures missed the accuracy that was asked of them.", detail)


def cautions(request: Request, book: Book, findings: Findings) -> list[Caution]:
    return [
        *_of_reading(book),
        *(_of_years(request, book.years) if book.years else ()),
        *(_of_best_fit(book, book.compared[0]) if book.compared else ()),
        *(_of_rivals(findings) if findings.rivals else ()),
        *_of_figures(request, findings),
    ]
