"""Commands that answer a question about one model."""

import click

from .._errors import InputError
from .._ruin import ruin_probability, survival_probability
from . import _options
from ._output import write_result


@click.command()
@_options.model
@_options.surplus
@_options.cause
@click.option("--survival", is_flag=True, help="Give the probability of survival instead.")
@_options.accuracy
@_options.form
def ruin(
    model: str,
    data: str | None,
    column: str | None,
    u: str,
    cause: str | None,
    survival: bool,
    method: str,
    rtol: float | None,
    form: str,
) -> None:
    """The probability of ruin.

    \b
    ruinkit ruin "Classical(Pareto(shape=2, scale=1), rate=1, loading=0.1)" -u 0,10,100
    ruinkit ruin "Classical(data, rate=197, loading=0.1)" --data losses.csv -u 0:1000:50
    """
    if survival and cause:
        raise InputError("--survival has no --cause")
    points, process, chosen = (
        _options.grid(u=u),
        _options.read_model(model, data, column),
        _options.read_method(method),
    )
    if survival:
        result = survival_probability(process, **points, method=chosen, rtol=rtol)
    else:
        result = ruin_probability(process, **points, cause=cause, method=chosen, rtol=rtol)
    write_result(result, form)
