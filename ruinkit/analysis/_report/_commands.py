"""The commands that reproduce a report, for a POSIX shell."""

import inspect
import math
import os
import shlex
from collections.abc import Iterator
from typing import Any, NamedTuple

import attrs

from ..._model._law import Law
from ..._plugins._registry import registry
from .._claims import read_claims
from ._book import Book
from ._computing import RTOL, Case, Findings, bundled, capital_method
from ._cover import Cover
from ._request import Request

UNNAMED = "FILE"
"""It stands for claims that came as a stream or a table."""


class Group(NamedTuple):
    title: str
    commands: list[list[str]]
    """Each as its words, quoted."""


def typed(number: float) -> str:
    """A number in full, as in a command."""
    return repr(float(number)).removesuffix(".0")


def _quoted(word: str) -> str:
    """What a page cannot show, such as a tab, is written by its bytes."""
    if word.isprintable():
        return shlex.quote(word)
    escaped = (chr(byte) if bytes([byte]).isalnum() else f"\\x{byte:02x}" for byte in os.fsencode(word))
    return f"$'{''.join(escaped)}'"


def _command(*words: str) -> list[str]:
    return [_quoted(each) for each in ("ruinkit", *words)]


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _options(**values: Any) -> list[str]:
    """Those that are given, and are not infinite."""
    given = {name: value for name, value in values.items() if value is not None and value != math.inf}
    texts = {name: typed(value) if isinstance(value, float) else str(value) for name, value in given.items()}
    return [word for name, text in texts.items() for word in (_flag(name), text)]


def _reading_option(name: str, value: Any) -> list[str]:
    if name == "day_first":
        return ["--day-first" if value else "--month-first"]
    if name == "year_first":
        return ["--year-first"]
    if name == "totals":
        return ["--total-rows", ",".join(map(typed, value))] if value else ["--no-totals"]
    return _options(**{name: value})


def _reading(request: Request) -> list[str]:
    """The column of limits is among the options of a fit."""
    defaults = {name: each.default for name, each in inspect.signature(read_claims).parameters.items()}
    given = {name: value for name, value in request.reading.items() if value != defaults[name]}
    return [word for name in given if name != "limit_column" for word in _reading_option(name, given[name])]


def _fitting(request: Request, laws: list[str] | None) -> list[str]:
    limit = request.limit if request.limit < math.inf else request.reading.get("limit_column")
    return _options(law=",".join(laws) if laws else None, threshold=request.threshold or None, limit=limit)


def _file(request: Request) -> str:
    name = request.file or UNNAMED
    return os.path.join(os.curdir, name) if name.startswith("-") else name


def _cover(cover: Cover | None) -> list[str]:
    if cover is None:
        return []
    return _options(**{cover.name: cover.retention}, cover_limit=cover.limit, reinsurer_loading=cover.loading)


def _expression(part: Any, claims: Law, name: str) -> str:
    """A law that is built on the claims, or one of its parameters, with `name` for the claims."""
    if part is claims:
        return name
    if isinstance(part, tuple):
        return f"[{', '.join(_expression(each, claims, name) for each in part)}]"
    if not isinstance(part, Law):
        return typed(part)
    words = []
    for field in attrs.fields(type(part)):  # type: ignore[arg-type]
        if (value := getattr(part, field.name)) is not field.default:
            text = _expression(value, claims, name)
            words.append(f"{field.alias}={text}" if field.kw_only else text)
    return f"{registry.class_name(type(part))}({', '.join(words)})"


def _for_case(request: Request, case: Case) -> Iterator[list[str]]:
    if case.law is None:
        return
    name, rate = "fitted" if case.fit else "data", "per_year" if request.rate is None else typed(request.rate)
    data = ["--data", _file(request), *_reading(request), *(_fitting(request, [case.fit.name]) if case.fit else [])]
    model = f"Classical({name}, rate={rate}, loading={typed(request.loading)})"
    by_method: dict[str, list[str]] = {}
    for horizon, capital in case.capitals.items():
        if case.model is not None and capital.is_known:
            by_method.setdefault(capital_method(case.model, horizon), []).append(typed(horizon))
    for method, horizons in by_method.items():
        question = _options(target=request.target, horizon=",".join(horizons), rtol=RTOL)
        question += _options(method=None if method == "auto" else method)
        yield _command("capital", model, *_cover(case.cover), *data, *question)
    kept = _expression(case.cover.kept(case.law), case.law, name) if case.cover else name
    compound, poisson = (registry.class_name(bundled(each)) for each in ("Compound", "Poisson"))
    for quantity, figure in (("value_at_risk", case.value_at_risk), ("tail_value_at_risk", case.tail_value_at_risk)):
        if figure and figure.is_known:
            command = registry.quantity_name(registry.find_quantity(f"ruinkit.{quantity}")).replace("_", "-")
            year = f"{compound}({kept}, counts={poisson}(mean={rate}))"
            yield _command(command, year, *data, "-p", typed(request.level), *_options(rtol=RTOL))


def _title(request: Request, case: Case) -> str:
    claims = f"The {case.fit.name} law" if case.fit else "The observed claims"
    return claims if request.cover is None else f"{claims}, {'net' if case.cover else 'gross'}"


def commands(request: Request, book: Book, findings: Findings) -> list[Group]:
    data = [_file(request), *_reading(request), *_fitting(request, request.laws)]
    terms = _options(loading=request.loading, rate=request.rate, target=request.target)
    rest = _options(replicates=request.replicates, output=os.fspath(request.output))
    groups = [
        Group(
            "This page, with any sampling intervals", [_command("report", *data, *terms, *_cover(request.cover), *rest)]
        ),
        Group("The fits", [_command("fit", *data)] if book.fits else []),
        *(Group(_title(request, case), list(_for_case(request, case))) for case in findings.cases),
    ]
    return [each for each in groups if each.commands]
