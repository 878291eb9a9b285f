"""The tables of the page. A cell that lacks its figure, or has a warning, points to a note under its own table."""

import math
from collections.abc import Callable, Iterable, Sequence
from string import ascii_lowercase
from typing import NamedTuple

from ..._display import rounded
from ..._figures import percent
from .._fit import Fit, Fits
from ._computing import CONFIDENCE, ENDS, HORIZONS, Basis, Case, Figure, Findings, Interval
from ._digits import amount, between
from ._request import Request


class Cell(NamedTuple):
    text: str
    marks: str


class Table(NamedTuple):
    caption: str
    header: Sequence[str]
    rows: list[list[Cell]]
    """The first cell of each is its heading."""
    notes: dict[str, str]
    """By their marks."""


Entry = str | Figure | Interval


def text_of(entry: Entry) -> str:
    if isinstance(entry, str):
        return entry
    if entry.words:
        return entry.words
    return amount(entry.value, entry.error) if isinstance(entry, Figure) else between(entry.lower, entry.upper)


def _table(caption: str, header: Sequence[str], rows: Iterable[Sequence[Entry]]) -> Table:
    marks: dict[str, str] = {}

    def cell(entry: Entry) -> Cell:
        for note in (notes := () if isinstance(entry, str) else entry.notes):
            marks.setdefault(note, ascii_lowercase[len(marks) % 26] * (1 + len(marks) // 26))
        return Cell(text_of(entry), ",".join(dict.fromkeys(marks[note] for note in notes)))

    cells = [[cell(entry) for entry in row] for row in rows]
    return Table(caption, header, cells, {mark: note for note, mark in marks.items()})


def horizon_name(horizon: float) -> str:
    return "for ever" if horizon == math.inf else "1 year" if horizon == 1 else f"{horizon:g} years"


def _capital_name(horizon: float) -> str:
    return "Capital for ever" if horizon == math.inf else f"Capital for {horizon_name(horizon)}"


def _side(request: Request, side: str) -> str:
    return f", {side} of the cover" if request.cover else ""


def _tail(case: Case) -> Figure:
    assert case.tail_value_at_risk is not None
    return case.tail_value_at_risk


def _by_basis(caption: str, findings: Findings, rows: dict[str, Callable[[Basis], Entry]]) -> Table:
    header = ["", *(basis.label for basis in findings.bases)]
    return _table(caption, header, [[name, *map(entry, findings.bases)] for name, entry in rows.items()])


def summary(request: Request, findings: Findings) -> Table:
    rows: dict[str, Callable[[Basis], Entry]] = {
        "Capital for 1 year": lambda basis: basis.held.capitals[1],
        f"Its {percent(CONFIDENCE)} sampling interval": lambda basis: basis.interval,
    }
    if request.cover:
        rows["Capital for 1 year without the cover"] = lambda basis: basis.gross.capitals[1]
    rows["Capital for 10 years"] = lambda basis: basis.held.capitals[10]
    if request.cover:
        rows["Cost of the cover a year"] = lambda basis: basis.cover_cost
        rows["Premium a year, after the cover's cost"] = lambda basis: basis.held.premium
    else:
        rows["Premium a year"] = lambda basis: basis.held.premium
    rows[f"A year's claims at {percent(request.level)} (VaR)"] = lambda basis: basis.held.value_at_risk
    return _by_basis(f"Key figures{_side(request, 'net')}", findings, rows)


def _aic_gap(fit: Fit, used: Fit | None) -> str:
    return f"{fit.aic - used.aic:z,.1f}".replace("-", "−") if used else "–"


def _fit_row(fit: Fit, used: Fit | None) -> list[Entry]:
    notes = () if fit.converged else ("The search found no best parameters for this law, so it is not used.",)
    mean = Figure(fit.law.mean, words="infinite" if fit.law.mean == math.inf else "")
    # What a search has left unfinished is no estimate.
    parameters = rounded(repr(fit.ground_up)).partition("(")[2].removesuffix(")")
    return [
        fit.name,
        parameters if fit.converged else Figure(words="not converged", notes=notes),
        _aic_gap(fit, used),
        f"{fit.ks:.3f}",
        mean if fit.converged else "not used",
    ]


def ranking(fits: Fits, has_limits: bool) -> Table:
    header = ["Law", "Parameters", "AIC gap", "KS distance", "Mean before limits" if has_limits else "Mean claim"]
    ordered = sorted(fits, key=lambda each: not each.converged)
    used = ordered[0] if ordered[0].converged else None
    return _table("The laws, best first", header, [_fit_row(each, used) for each in ordered])


def year(request: Request, findings: Findings) -> Table:
    level = percent(request.level)
    rows: dict[str, Callable[[Basis], Entry]] = {
        "Expected claims": lambda basis: basis.gross.expected,
        "Premium": lambda basis: basis.gross.premium,
        f"Value at risk (VaR) at {level}": lambda basis: basis.gross.value_at_risk,
        f"Tail value at risk (TVaR) at {level}": lambda basis: _tail(basis.gross),
        "VaR less the premium": lambda basis: basis.gross.value_at_risk.less(basis.gross.premium),
    }
    return _by_basis(f"One year's claims{_side(request, 'gross')}", findings, rows)


def capital(request: Request, findings: Findings) -> Table:
    caption = f"Capital for a {percent(request.target)} chance of ruin{_side(request, 'gross')}"
    rows: list[list[Entry]] = [
        [horizon_name(each).capitalize(), *(basis.gross.capitals[each] for basis in findings.bases)]
        for each in HORIZONS
    ]
    return _table(caption, ["Horizon", *(basis.label for basis in findings.bases)], rows)


def _terms(request: Request, case: Case) -> dict[str, Figure]:
    return {
        "Premium": case.premium,
        "Expected claims": case.expected,
        "Expected profit": case.premium.less(case.expected),
        f"VaR at {percent(request.level)}": case.value_at_risk,
        f"TVaR at {percent(request.level)}": _tail(case),
        **{_capital_name(horizon): figure for horizon, figure in case.capitals.items()},
    }


def _change(gross: Figure, net: Figure) -> str:
    if not (gross.is_known and net.is_known and gross.value > 0):
        return "–"
    change = round(100 * (net.value / gross.value - 1))
    if (net.error + gross.error * net.value / gross.value) > 0.005 * gross.value:  # a whole percent would not hold
        return "–"
    return "nearly −100%" if change == -100 and net.value > 0 else f"{change:+,}%".replace("-", "−").replace("+0", "0")


def cover(request: Request, basis: Basis) -> Table:
    gross, net = _terms(request, basis.gross), _terms(request, basis.held)
    rows: list[list[Entry]] = [[name, gross[name], net[name], _change(gross[name], net[name])] for name in gross]
    price = basis.cover_cost
    caption = f"{basis.label}: the cover costs {text_of(price)} a year" if price.is_known else basis.label
    return _table(caption, ["", "Gross", "Net", "Change"], rows)


def sampling(request: Request, findings: Findings) -> Table:
    rows: list[list[Entry]] = [[each.label, each.held.capitals[1], each.interval] for each in findings.bases]
    header = ["", "Estimate", f"{percent(CONFIDENCE)} interval"]
    return _table(f"Capital for 1 year{_side(request, 'net')}", header, rows)


def rivals(request: Request, findings: Findings) -> Table:
    level = percent(request.level)
    rows: list[list[Entry]] = [
        [case.fit.name, *(case.capitals[each] for each in ENDS), case.value_at_risk]
        for case in findings.rivals
        if case.fit
    ]
    header = ["Law", *map(_capital_name, ENDS), f"VaR at {level}"]
    return _table(f"The best fits{_side(request, 'net')}", header, rows)
