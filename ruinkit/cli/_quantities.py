"""Commands that answer a question about one model."""

import inspect
from collections.abc import Callable
from typing import Any

import click

from .._engine._result import Result
from .._errors import InputError
from .._quantities._entries import ENTRIES, entry_function
from ..analysis import _compare
from . import _data, _options
from ._formula import read_penalty
from ._output import prepare_plot, save_plot, write_records, write_result, write_table

GRIDS = ("u", "horizon", "x", "y", "order", "delta", "p", "target")


def _arguments(function: Callable[..., Result], options: dict[str, Any]) -> dict[str, Any]:
    """The options that were given, as arguments of an entry function."""
    (model,) = _data.read_models([options["model"]], options)
    options = {name: value for name, value in options.items() if name not in ("model", *_data.OPTIONS)}
    given = {name: value for name, value in options.items() if value is not None and value is not False}
    parameters = inspect.signature(function).parameters
    for name in given.keys() - parameters.keys():
        raise InputError(f"{function.__name__} does not take {_options.flag(name)}")
    for name in (*GRIDS, "penalty"):
        if name in parameters and name not in given and parameters[name].default is inspect.Parameter.empty:
            raise InputError(f"{function.__name__} needs {_options.flag(name)}")
    if "penalty" in given:
        given["penalty"] = read_penalty(given["penalty"])
    return given | _options.grid(**{name: given.get(name) for name in GRIDS}) | {"model": model}


def answer(function: Callable[..., Result], form: str, plot: str | None, method: str, **options: Any) -> None:
    prepare_plot(plot)
    given = _arguments(function, options)
    result = function(**given, method=_options.read_method(method))
    write_result(result, form)
    if (
        not given["model"].drift > 0
        and "horizon" not in result.arguments
        and result.quantity.endswith("_probability")
        and not result.options
    ):
        click.echo("Note: the premium does not exceed the expected claims, so ultimate ruin is certain.", err=True)
    save_plot(result, plot)


@click.command()
@_data.model
@_options.surplus
@_options.ruin
@click.option("--survival", is_flag=True, help="Give the probability of survival instead.")
@_options.accuracy
@_options.form
@_options.plot
def ruin(survival: bool, **options: Any) -> None:
    """The probability of ruin.

    \b
    ruinkit ruin "Classical(Pareto(shape=2, scale=1), rate=1, loading=0.1)" -u 0,10,100
    ruinkit ruin "Classical(data, rate=197, loading=0.1)" --data losses.csv -u 0:1000:50
    """
    answer(entry_function("survival" if survival else "ruin"), **options)


@click.command()
@_data.model
@click.option("-u", metavar="VALUES", help="Initial surplus: 0,10,100 or start:stop:step.")
@click.option("--target", metavar="VALUES", help="The probability of ruin to reach.")
@click.option("--quantity", default="ruin_probability", show_default=True, help=f"One of {', '.join(ENTRIES)}.")
@_options.ruin
@_options.at_ruin
@click.option("--method", multiple=True, help="Run only this method. May be repeated, or a list of names.")
@_options.rtol
@_options.form
@_options.plot
def compare(quantity: str, method: tuple[str, ...], form: str, plot: str | None, **options: Any) -> None:
    """Run every method that applies, and say why the others do not.

    \b
    ruinkit compare "Classical(Gamma(shape=2.5, rate=2.5), rate=1, loading=0.1)" -u 0:50:5 --plot methods.png
    """
    prepare_plot(plot)
    texts = [each.strip() for text in method for each in ([text] if "(" in text else text.split(","))]
    methods = [_options.read_method(text) for text in texts] or None
    found = _compare.compare(quantity=quantity, methods=methods, **_arguments(entry_function(quantity), options))
    if form == "table":
        write_table(found)
    else:
        write_records(form, *found._records())
        for note in found._notes():
            click.echo(note, err=True)
    save_plot(found, plot)


def _command(name: str) -> click.Command:
    """A command for an entry function, named as it is with hyphens, and with just the options that it takes."""
    function = ENTRIES[name]

    @click.command(name.replace("_", "-"), help=inspect.cleandoc(function.__doc__ or "").replace("`", ""))
    @_options.together(_data.model, _options.surplus, _options.horizon, _options.at_ruin, _options.accuracy)
    @_options.together(_options.form, _options.plot)
    def command(**options: Any) -> None:
        answer(function, **options)

    taken = {*inspect.signature(function).parameters, *_data.OPTIONS, "form", "plot"}
    command.params = [each for each in command.params if each.name in taken]
    return command


OTHERS = [_command(name) for name in ENTRIES if not name.endswith("_probability") and not name.startswith("required")]
