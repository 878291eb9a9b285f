"""Commands that go from a claims file to a capital."""

from contextlib import suppress
from typing import Any

import attrs
import click

from .._errors import InputError, InputWarning
from .._figures import figure, money
from .._quantities import _capital
from .._warnings import silenced
from ..analysis import _reinsurance, _retention
from ..analysis._fit import fit_records
from . import _data, _options
from ._output import prepare_plot, remark, save_plot, write_records, write_result, write_table


@click.command()
@click.argument("file")
@_data.file_options
@_options.form
@_options.plot
def fit(file: str, form: str, plot: str | None, **options: Any) -> None:
    """Fit laws to the claims in FILE, or - for standard input, and rank them by AIC."""
    prepare_plot(plot)
    claims = _data.read_file(file, options)
    fits = _data.fit_claims(claims, options)
    if form == "table":
        write_table(fits)
        with suppress(InputError), silenced(InputWarning):  # what was read says why, or what to doubt
            click.echo(f"Claims per year: {figure(claims.per_year)}")
    else:
        write_records(form, *fit_records(fits))
        for name, reason in fits.skipped.items():
            click.echo(f"Skipped {name}: {reason}.", err=True)
    save_plot(fits, plot)


def _one(name: str, values: Any) -> float:
    if values.size != 1:
        raise InputError(f"to choose or price this cover, {_options.flag(name)} takes one value, not {values.size}")
    return float(values.item())


def _cover_terms(cover_limit: float | None, excess_of_loss: str | None) -> dict[str, float]:
    """The cover's arguments, other than its retention and its loading."""
    if cover_limit is None:
        return {}
    if excess_of_loss is None:
        raise InputError("--cover-limit needs --excess-of-loss")
    if excess_of_loss == "best":
        raise InputError('--cover-limit needs an amount for --excess-of-loss; "best" is for a cover without a limit')
    return {"limit": _reinsurance.checked_amount("--cover-limit", cover_limit)}


@click.command()
@_data.model
@click.option("--target", required=True, metavar="VALUES", help="The probability of ruin to reach, such as 0.005.")
@_options.horizon
@click.option("-u", metavar="VALUES", help="With this capital, find the required loading instead.")
@click.option("--excess-of-loss", metavar="AMOUNT", help='Keep at most this of each claim; "best" needs least capital.')
@click.option("--cover-limit", type=float, metavar="AMOUNT", help="The most that the excess of loss pays of one claim.")
@click.option("--quota-share", metavar="SHARE", help='Keep this share of each claim; "best" needs least capital.')
@click.option("--stop-loss", metavar="AMOUNT", help='Keep at most this of each period; "best" needs least capital.')
@click.option("--reinsurer-loading", type=float, help="The loading on the claims that are ceded.")
@click.option("--least-net-loading", type=float, help='The least loading that a "best" cover must leave.')
@_options.accuracy
@_options.form
@_options.plot
def capital(
    method: str, rtol: float | None, form: str, plot: str | None, reinsurer_loading: float | None, **options: Any
) -> None:
    """The least capital for which the probability of ruin is at most the target.

    \b
    ruinkit capital "Classical(data, rate=per_year, loading=0.1)" --data losses.csv --target 0.005 --horizon 1,inf
    ruinkit capital "Classical(fitted, rate=per_year, loading=0.1)" --data losses.csv --above 1000 --target 0.005
    """
    prepare_plot(plot)
    terms = _cover_terms(options["cover_limit"], options["excess_of_loss"])
    points = _options.grid(**{name: options[name] for name in ("u", "target", "horizon")})
    (model,), shown = _data.read_models([options.pop("model")], options), None
    covers = {name: options[name] for name in _reinsurance.COVERS if options[name] is not None}
    if len(covers) != (0 if reinsurer_loading is None else 1) or (covers and "u" in points):
        raise InputError(
            "a cover is one of --excess-of-loss, --quota-share and --stop-loss, with --reinsurer-loading and without -u"
        )
    if (least_net := options["least_net_loading"]) is not None and "best" not in covers.values():
        raise InputError('--least-net-loading needs "best" for --excess-of-loss, --quota-share or --stop-loss')
    accuracy: dict[str, Any] = {"method": _options.read_method(method), "rtol": rtol}
    retained = {}
    for cover, text in covers.items():
        assert reinsurer_loading is not None
        if text == "best":
            single: dict[str, Any] = {name: _one(name, values) for name, values in points.items()}
            shown = _retention.optimal_retention(
                model,
                cover,
                reinsurer_loading=reinsurer_loading,
                least_net_loading=least_net or 0.0,
                **single,
                **accuracy,
            )
            model, retained[cover] = shown.model, shown.retention
            remark(shown)
        else:
            retained[cover] = _one(cover, _options.values(_options.flag(cover), text))
            model = _reinsurance.COVERS[cover](model, retained[cover], reinsurer_loading=reinsurer_loading, **terms)
        remark(f"Net of the cover: a premium of {money(model.premium)}, and a loading of {figure(model.loading)}")
    function: Any = _capital.required_loading if "u" in points else _capital.required_capital
    result = function(model, **points, **accuracy)
    write_result(result if form == "table" else attrs.evolve(result, arguments=retained | result.arguments), form)
    if (points["target"] > 0.5).any():
        click.echo("Note: the target is the probability of ruin, such as 0.005, and not that of survival.", err=True)
    save_plot(shown or result, plot)
