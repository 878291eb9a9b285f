"""The options for a file of claims, and the model that is built on it."""

import math
import re
from collections.abc import Callable
from typing import Any

import click

from .._display import rounded, shortened
from .._engine._question import check_model
from .._errors import InputError
from .._plugins._parse import parse
from .._plugins._registry import registry
from ..analysis._claims import Claims, read_claims
from ..analysis._fit import Fits, fit
from ._options import flag, together, values
from ._output import remark

READING = (
    *("column", "above", "count_column", "date_column", "sheet", "decimal"),
    *("day_first", "year_first", "delimiter", "encoding", "totals"),
)
"""Options that are arguments of `read_claims`."""
FITTING = ("law", "threshold", "limit")
OPTIONS = ("data", "total_rows", *READING, *FITTING)


def _limit(text: str | None) -> float | str:
    """An amount, or the name of a column."""
    try:
        return math.inf if text is None else float(text)
    except ValueError:
        return str(text)


def reading_arguments(options: dict[str, Any]) -> dict[str, Any]:
    """Those of `read_claims`."""
    reading = {name: options[name] for name in READING}
    if options["total_rows"] is not None:
        if not options["totals"]:
            raise InputError("give --total-rows or --no-totals, not both")
        reading["totals"] = values("--total-rows", options["total_rows"])
    limit = _limit(options["limit"])
    return reading | {"limit_column": limit if isinstance(limit, str) else None}


def fitting_arguments(options: dict[str, Any]) -> dict[str, Any]:
    """Those of `fit`."""
    names, limit = [name.strip() for text in options["law"] for name in text.split(",")], _limit(options["limit"])
    threshold = options["threshold"] or 0.0
    return {"laws": names or None, "threshold": threshold, "limit": math.inf if isinstance(limit, str) else limit}


def read_file(path: str, options: dict[str, Any]) -> Claims:
    """Read the claims, and show what was read."""
    claims = read_claims(path, **reading_arguments(options))
    remark(claims)
    return claims


def fit_claims(claims: Claims, options: dict[str, Any]) -> Fits:
    return fit(claims, **fitting_arguments(options))


def _given(options: dict[str, Any], names: tuple[str, ...]) -> list[str]:
    unset = {"totals": True, "year_first": False, "law": ()}
    return [name for name in names if options[name] != unset.get(name)]


def _names_from_file(used: set[str], options: dict[str, Any]) -> dict[str, Any]:
    if "fitted" not in used and (given := _given(options, FITTING)):
        raise InputError(f'{flag(given[0])} is for a fit; write fitted for the claims, as in "Classical(fitted, ...)"')
    claims = read_file(options["data"], options)
    names = {"data": registry.classes["Empirical"](claims)} if "data" in used else {}
    if "per_year" in used:
        names["per_year"] = claims.per_year
    if "fitted" in used:
        fits = fit_claims(claims, options)
        names["fitted"] = fits.best.paid
        ranking = f", the best of {len(fits)} by AIC that converged" if len(fits) > 1 else ""
        note = f" ({fits.best.note})" if fits.best.note else ""
        remark(f"Fitted {shortened(rounded(repr(fits.best.paid)))}{note}{ranking}.")
    return names


def read_models(texts: list[str], options: dict[str, Any], check: Callable[[Any], None] = check_model) -> list[Any]:
    """In a model or a law, `data` is the claims of `--data`, `fitted` their best fit, and `per_year` their rate."""
    used, names = set(re.findall(r"\b(?:data|fitted|per_year)\b", " ".join(texts))), {}
    if options["data"] is None:
        if used:
            raise InputError(f"the model uses {min(used)}, so give --data FILE")
        if given := _given(options, OPTIONS):
            raise InputError(f"{flag(given[0])} needs --data")
    elif not used:
        raise InputError(
            '--data is given, but the model does not use it; write data for the claims, as in "Classical(data, ...)"'
        )
    else:
        names = _names_from_file(used, options)
    models = [parse(text, **names) for text in texts]
    for each in models:
        check(each)
    return models


file_options = together(
    click.option("--column", metavar="NAME", help="The file's column of amounts: a name, or a number from 1."),
    click.option("--above", type=float, metavar="AMOUNT", help="Keep only amounts above this; 0 drops recoveries."),
    click.option("--count-column", metavar="NAME", help="Its column that counts the claims of each row."),
    click.option("--date-column", metavar="NAME", help="Its column of dates, if it has several."),
    click.option("--sheet", metavar="NAME", help="Its worksheet, or the file in its archive, if it has several."),
    click.option("--decimal", type=click.Choice([".", ","]), help="Its decimal mark, if that is ambiguous."),
    click.option("--day-first/--month-first", default=None, help="The order in its dates, if that is ambiguous."),
    click.option("--year-first", is_flag=True, help="Its dates begin with a year of two digits."),
    click.option("--delimiter", metavar="CHARACTER", help="What parts its cells, if that is ambiguous."),
    click.option("--encoding", metavar="NAME", help="Its code page, if that is not Unicode or Western."),
    click.option("--totals/--no-totals", default=True, help="Whether it may have rows of totals, to be left out."),
    click.option("--total-rows", metavar="ROWS", help="The numbers of all its rows of totals, if they are in doubt."),
    click.option("--law", multiple=True, help="Fit only this law. May be repeated, or a list of names."),
    click.option("--threshold", type=float, help="For a fit: only claims from this amount were reported."),
    click.option("--limit", metavar="AMOUNT|NAME", help="For a fit: the policy limit, or the column of limits."),
)
data = together(
    click.option(
        "--data",
        metavar="FILE",
        help="A file of claims, or - for standard input. The model may use data, fitted and per_year.",
    ),
    file_options,
)
model = together(click.argument("model"), data)
law = together(click.argument("model", metavar="LAW"), data)
