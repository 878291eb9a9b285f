"""The figures of a report. One that cannot be had carries the reason, and costs no other.

All work is bounded by counts, and the seed is fixed, so the same request gives the same figures.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import attrs

from ... import tasks
from ..._engine._result import Result
from ..._errors import NotApplicableError, RuinkitError
from ..._model._law import Law
from ..._model._process import Process
from ..._plugins._registry import registry
from ..._quantities._capital import required_capital
from ..._quantities._capital_search import UnreachableError
from ..._quantities._risk_measures import tail_value_at_risk, value_at_risk
from ...numerics import common_unit
from .._bootstrap import bootstrap
from .._fit import Fit
from ._book import Book
from ._cover import Cover
from ._recording import condensed, recorded, sentence
from ._request import Request

HORIZONS = (1.0, 5.0, 10.0, math.inf)
ENDS = (1.0, math.inf)
"""The horizons at which the laws are compared."""
RTOL = 5e-4
"""The page shows three digits, and this is half a unit of the last at worst."""
RESAMPLE_RTOL = 0.025
"""One solution for ψ brackets a capital so closely, and interpolation does the rest. A finer one takes three."""
CONFIDENCE, SEED = 0.9, 0
FEW_CLAIMS, COARSE_CELLS = 12, 2**18
"""With fewer expected claims, or fewer of their common unit in the premium, atoms leave kinks in ψ."""
RUINED_PATHS, MOST_PATHS = 250, 250_000
"""A resample of so few claims is simulated, with paths enough for so many to be ruined, unless they are too many."""
OUT_OF_REACH = 1e6
"""A capital of more years' claims than this is a statement about the law's tail, and no amount of money."""


class Figure(NamedTuple):
    """An amount and its numerical error, or the words that stand in its place."""

    value: float = math.nan
    error: float = 0.0
    words: str = ""
    notes: tuple[str, ...] = ()
    method: str = ""

    @property
    def is_known(self) -> bool:
        return not self.words

    def less(self, other: "Figure") -> "Figure":
        if not (self.is_known and other.is_known):
            return other if self.is_known else self
        return Figure(self.value - other.value, self.error + other.error, notes=self.notes + other.notes)


class Interval(NamedTuple):
    """Where the one-year capital lies for most resamples."""

    lower: float = math.nan
    upper: float = math.nan
    words: str = ""
    notes: tuple[str, ...] = ()


def _lacking(reason: object, words: str = "not available") -> Figure:
    return Figure(words=words, notes=(sentence(reason),))


def _amount(value: float) -> Figure:
    return Figure(float(value)) if value < math.inf else _lacking("the fitted law has an infinite mean", "infinite")


@attrs.frozen(kw_only=True)
class Case:
    """The figures for one law of claims, gross or net."""

    fit: Fit | None
    """None for the observed claims."""
    cover: Cover | None
    law: Law | None
    """That of the gross claims. None if there is none to be had."""
    model: Process | None
    expected: Figure
    premium: Figure
    value_at_risk: Figure
    tail_value_at_risk: Figure | None
    """None for a law that is only compared with the best."""
    capitals: dict[float, Figure]

    @property
    def figures(self) -> list[Figure]:
        return [each for each in (self.value_at_risk, self.tail_value_at_risk, *self.capitals.values()) if each]


@attrs.frozen
class Basis:
    """The observed claims, or the best fit to them."""

    label: str
    gross: Case
    held: Case
    """What the insurer carries: the net case, or the gross one if there is no cover."""
    interval: Interval

    @property
    def cover_cost(self) -> Figure:
        """For one year."""
        return self.gross.premium.less(self.held.premium)

    def cover_raises_capital(self, horizon: float) -> bool:
        """By more than the numerical errors."""
        rise = self.held.capitals[horizon].less(self.gross.capitals[horizon])
        return rise.is_known and rise.value > rise.error


@attrs.frozen
class Findings:
    observed: Basis
    fitted: Basis
    rivals: list[Case]
    """What the insurer carries under each of the best fits, the best included."""

    @property
    def bases(self) -> tuple[Basis, Basis]:
        return self.observed, self.fitted

    @property
    def cases(self) -> list[Case]:
        """Each once."""
        every = [case for basis in self.bases for case in (basis.gross, basis.held)] + self.rivals
        return list({id(case): case for case in every}.values())


def bundled(name: str) -> Any:
    return registry.find_class(f"ruinkit.{name}")


def _has_few_rough_claims(model: Process, horizon: float) -> bool:
    return model.claim_rate * horizon < FEW_CLAIMS and len(model.claims.breaks) > 0


def _has_coarse_unit(model: Process, horizon: float) -> bool:
    amounts, masses = model.claims.atoms
    unit = common_unit(amounts) if math.isclose(masses.sum(), 1) else None
    return unit is not None and model.premium * horizon / unit < COARSE_CELLS


def capital_method(model: Process, horizon: float) -> str:
    """For these claims "auto" takes a lattice, which can need half a minute for digits that the page does not show."""
    return "double_laplace" if _has_few_rough_claims(model, horizon) or _has_coarse_unit(model, horizon) else "auto"


def _answer(function: Callable[..., Result], *arguments: Any, method: str = "auto") -> Figure:
    try:
        with recorded() as messages:
            result = function(*arguments, method=method, rtol=RTOL)
    except RuinkitError as error:
        return _lacking(error, "out of reach" if isinstance(error, UnreachableError) else "not available")
    if result.value == math.inf:
        return _amount(math.inf)
    notes = tuple(f"The calculation fell short of the accuracy asked of it: {each}." for each in messages)
    return Figure(float(result.value), float(result.error), notes=notes, method=result.method)


def _capital(model: Process, target: float, horizon: float) -> Figure:
    found = _answer(required_capital, model, target, horizon, method=capital_method(model, horizon))
    if horizon == math.inf and found.value > OUT_OF_REACH * model.expected_claims:
        reason = "the law's tail is so heavy that the capital for ever is more than a million years' claims"
        return _lacking(reason, "out of reach")
    return found


def _model(law: Law, rate: float, loading: float, cover: Cover | None) -> Process:
    if law.mean == math.inf:
        raise NotApplicableError("the fitted law has an infinite mean, so a loading gives no premium and no capital")
    gross = bundled("Classical")(law, rate=rate, loading=loading)
    return cover.net(gross) if cover else gross


def _empty_case(reason: object, fit: Fit | None, cover: Cover | None) -> Case:
    lack = _lacking(reason)
    figures = dict.fromkeys(("expected", "premium", "value_at_risk", "tail_value_at_risk"), lack)
    return Case(fit=fit, cover=cover, law=None, model=None, capitals=dict.fromkeys(HORIZONS, lack), **figures)


def _case(request: Request, book: Book, fit: Fit | None, cover: Cover | None, *, is_rival: bool = False) -> Case:
    horizons = ENDS if is_rival else HORIZONS
    try:
        law = fit.paid if fit else bundled("Empirical")(book.claims.amounts)
        kept = cover.kept(law) if cover else law
        year = bundled("Compound")(kept, counts=bundled("Poisson")(mean=book.rate))
    except RuinkitError as error:
        return _empty_case(error, fit, cover)
    try:
        priced = _model(law, book.rate, request.loading, cover)
    except RuinkitError as error:
        model, premium, capitals = None, _lacking(error), dict.fromkeys(horizons, _lacking(error))
    else:
        model, premium = priced, _amount(priced.premium)
        capitals = {each: _capital(priced, request.target, each) for each in horizons}
    return Case(
        fit=fit,
        cover=cover,
        law=law,
        model=model,
        expected=_amount(book.rate * kept.mean),
        premium=premium,
        value_at_risk=_answer(value_at_risk, year, request.level),
        tail_value_at_risk=None if is_rival else _answer(tail_value_at_risk, year, request.level),
        capitals=capitals,
    )


def _simulation(model: Process, target: float) -> Any:
    """The method for a resample's capital if it is to be simulated, and else None."""
    paths = round(RUINED_PATHS / target)
    if _has_few_rough_claims(model, 1) and paths <= MOST_PATHS:
        return bundled("MonteCarlo")(paths=paths, seed=SEED)
    return None


def _interval(request: Request, book: Book, case: Case) -> Interval:
    """The premium stays as it is: an insurer cannot price by claims that it has not seen."""
    if case.model is None or not case.capitals[1].is_known:
        return Interval(words="not available", notes=case.capitals[1].notes)
    if not request.replicates:
        return Interval(words="not measured", notes=("No resamples were asked for.",))
    cover, simulation = case.cover, _simulation(case.model, request.target)
    try:
        with recorded() as messages:
            found = bootstrap(
                bundled("Classical")(case.law, rate=book.rate, premium=case.model.premium),
                required_capital,
                fit=case.fit,
                draw_rate=request.rate is None,
                cover=(lambda model: model.with_claims(cover.kept)) if cover else None,
                replicates=request.replicates,
                confidence=CONFIDENCE,
                seed=SEED,
                target=request.target,
                horizon=1,
                method=simulation or capital_method(case.model, 1),
                rtol=None if simulation else RESAMPLE_RTOL,
            )
    except RuinkitError as error:
        return Interval(words="not available", notes=(sentence(error),))
    notes = [f"In resampling, {each}." for each in condensed(messages)]
    if request.has_extremes_for_interval:
        notes.append(
            f"This is just the least and the greatest result of {request.replicates} resamples. "
            "For a decision, ask for 200 or more with --replicates."
        )
    if simulation:
        notes.append(
            f"With so few claims a year, each resample's capital comes from {simulation.paths:,} simulated years."
        )
    return Interval(float(found.lower), float(found.upper), notes=tuple(notes))


def _basis(request: Request, book: Book, label: str, fit: Fit | None) -> Basis:
    gross = _case(request, book, fit, None)
    held = _case(request, book, fit, request.cover) if request.cover else gross
    return Basis(label, gross, held, _interval(request, book, held))


def compute(request: Request, book: Book) -> Findings:
    observed = _basis(request, book, "Observed claims", None)
    if not book.compared:
        lacking = _empty_case("no law could be fitted to these claims", None, None)
        interval = Interval(words="not available", notes=lacking.premium.notes)
        return Findings(observed, Basis("Fitted law", lacking, lacking, interval), [])
    best, *others = book.compared
    fitted = _basis(request, book, f"Fitted law ({best.name})", best)
    rivals = tasks.run(lambda fit: _case(request, book, fit, request.cover, is_rival=True), others, label="other laws")
    return Findings(observed, fitted, [fitted.held, *rivals])
