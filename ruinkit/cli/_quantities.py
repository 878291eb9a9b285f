"""Commands that answer a question about one model."""

import inspect
import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import click

from .._engine._quantity import Quantity, U, entries, entry, subject_name
from .._engine._question import check_subject
from .._errors import InputError
from .._plugins._names import BUNDLED
from .._plugins._registry import BUILT_IN, registry
from .._quantities._ruin import HORIZON
from ..analysis import _compare
from . import _data, _options
from ._formula import read_penalty
from ._output import prepare_plot, save_plot, write_records, write_result, write_table

FIXED = ("method", "rtol")
"""Every entry function takes these, beside its model or law."""
SPECIAL = {
    "cause": _options.cause,
    "conditional": click.option("--conditional", is_flag=True, help="Give the moment on condition of ruin."),
    "penalty": click.option(
        "--penalty", metavar="FORMULA", help='A penalty in x and y, such as "min(y, 5) * (x < 10)".'
    ),
}
"""The options for arguments that are not numbers."""
OF_MODEL = "Ruin in a model"
WITH_OWN_COMMAND = ("ruin_probability", "survival_probability", "required_capital", "required_loading")


def _parameters(quantity: Quantity) -> dict[str, inspect.Parameter]:
    assert quantity.function is not None
    every = inspect.signature(quantity.function).parameters
    return {name: each for name, each in every.items() if name not in (subject_name(quantity), *FIXED)}


def _option(quantity: Quantity, name: str, required: bool) -> Callable[[_options.Command], _options.Command]:
    if name in SPECIAL:
        return SPECIAL[name]
    words = next(
        (each.words for each in (*quantity.arguments, U, HORIZON) if each.name == name), name.replace("_", " ")
    )
    if _parameters(quantity)[name].default is False:
        return click.option(_options.flag(name), name, is_flag=True, help=f"{words.capitalize()}.")
    text = f"{words[:1].upper()}{words[1:]}: 0,10,100 or start:stop:step."
    return click.option(_options.flag(name), name, required=required, metavar="VALUES", help=text)


def _arguments(quantity: Quantity, options: dict[str, Any]) -> dict[str, Any]:
    """The options that were given, as arguments of an entry function."""
    (model,) = _data.read_models([options["model"]], options, partial(check_subject, quantity=quantity))
    options = {name: value for name, value in options.items() if name not in ("model", *_data.OPTIONS)}
    given = {name: value for name, value in options.items() if value is not None and value is not False}
    parameters = _parameters(quantity)
    for name in given.keys() - parameters.keys() - set(FIXED):
        raise InputError(f"{quantity.name} does not take {_options.flag(name)}")
    for name in (name for name, each in parameters.items() if name not in given and each.default is each.empty):
        raise InputError(f"{quantity.name} needs {_options.flag(name)}")
    if "penalty" in given:
        given["penalty"] = read_penalty(given["penalty"])
    # The rows run through u slowest, and then through the horizon.
    numeric = [name for name in parameters if isinstance(given.get(name), str) and name not in SPECIAL]
    numeric.sort(key=lambda name: (name != "u", name != "horizon"))
    return given | _options.grid(**{name: given[name] for name in numeric}) | {"model": model}


def answer(quantity: Quantity, form: str, plot: str | None, method: str, **options: Any) -> None:
    prepare_plot(plot)
    given = _arguments(quantity, options)
    assert quantity.function is not None
    model = given.pop("model")
    result = quantity.function(**{subject_name(quantity): model}, **given, method=_options.read_method(method))
    write_result(result, form)
    is_ultimate = quantity.name in WITH_OWN_COMMAND and "horizon" not in result.arguments
    if is_ultimate and model.ruin_is_certain and not result.options:
        reason = "the premium does not exceed the expected claims, so " if model.is_random_walk else ""
        click.echo(f"Note: {reason}ultimate ruin is certain.", err=True)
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
    answer(entry("survival" if survival else "ruin"), **options)


def _compare_methods(quantity: str, method: tuple[str, ...], form: str, plot: str | None, **options: Any) -> None:
    """Run every method that applies, and say why the others do not.

    \b
    ruinkit compare "Classical(Gamma(shape=2.5, rate=2.5), rate=1, loading=0.1)" -u 0:50:5 --plot methods.png
    """
    prepare_plot(plot)
    texts = [each.strip() for text in method for each in ([text] if "(" in text else text.split(","))]
    methods = [_options.read_method(text) for text in texts] or None
    found = _compare.compare(quantity=quantity, methods=methods, **_arguments(entry(quantity), options))
    if form == "table":
        write_table(found)
    else:
        write_records(form, *_compare.comparison_records(found))
        for note in _compare.comparison_notes(found):
            click.echo(note, err=True)
    save_plot(found, plot)


def _compare_command(quantities: dict[str, Quantity]) -> click.Command:
    """It has the options of every quantity."""
    owners = {name: each for each in reversed(quantities.values()) for name in _parameters(each)}
    decorate = _options.together(
        _data.model,
        click.option(
            "--quantity", default="ruin_probability", show_default=True, help=f"One of {', '.join(quantities)}."
        ),
        *(_option(each, name, required=False) for name, each in owners.items()),
        click.option("--method", multiple=True, help="Run only this method. May be repeated, or a list of names."),
        *(_options.rtol, _options.form, _options.plot),
    )
    return click.command("compare", help=inspect.getdoc(_compare_methods))(
        decorate(lambda **options: _compare_methods(**options))
    )


def _help(quantity: Quantity) -> str:
    """The docstring as far as its parameters or an example, which are for Python."""
    text = inspect.getdoc(quantity.function) or quantity.words
    return re.split(r"\n\n(?:Parameters\b|(?:Args|Returns|Raises|Examples?):|>>> )", text)[0].replace("`", "")


def _command(name: str, quantity: Quantity) -> click.Command:
    """A command for an entry function, with just the options that it takes."""
    own = (_option(quantity, each, required=each == "u") for each in _parameters(quantity))
    subject = _data.law if quantity.of_law else _data.model
    decorate = _options.together(subject, *own, _options.accuracy, _options.form, _options.plot)
    return click.command(name, help=_help(quantity))(decorate(lambda **options: answer(quantity, **options)))


class Declared(NamedTuple):
    section: str
    """Its heading in the help."""
    build: Callable[[], click.Command]


def _section(quantity: Quantity) -> str:
    plugin = next(each for each in registry.plugins if quantity in each.quantities)
    if plugin.name not in BUILT_IN or plugin.package != BUNDLED:
        return f"From the plugin {plugin.name}"
    return "Risk measures of a law" if quantity.of_law else OF_MODEL


def declared_commands() -> dict[str, Declared]:
    """The commands that follow from the declarations. An entry function's has hyphens for underscores."""
    quantities, commands = entries(), {}
    for name, quantity in quantities.items():
        if name not in WITH_OWN_COMMAND:
            command = name.replace("_", "-")
            commands[command] = Declared(_section(quantity), partial(_command, command, quantity))
    return {**commands, "compare": Declared(OF_MODEL, partial(_compare_command, quantities))}
