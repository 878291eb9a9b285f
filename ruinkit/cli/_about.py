"""Commands that show what is installed."""

import warnings

import click

from .._compatibility import compatibility
from .._dispatch import ordered_methods
from .._display import Table
from .._errors import PluginWarning
from .._registry import ROLES, Plugin, registry
from . import _options
from ._output import write_records, write_wrapped


def _contributions(plugin: Plugin) -> str:
    hooks = [name for name in plugin.hooks if name.removeprefix("ruinkit_") not in ROLES]
    return ", ".join([*(cls.__name__ for cls in plugin.classes), *hooks])


@click.command()
@_options.form
def plugins(form: str) -> None:
    """List the plugins, what each contributes, and why any was left out."""
    with warnings.catch_warnings(action="ignore", category=PluginWarning):  # the table says it
        found = registry.plugins
    header = ["plugin", "package", "version", "contributes", "problem"]
    rows = [(each.name, each.package, each.version, _contributions(each), each.problem) for each in found]
    if form == "table":
        shown = [(*row[:3], f"left out: {row[4]}" if row[4] else row[3]) for row in rows]
        write_wrapped(Table("", header[:4], shown))
    else:
        write_records(form, header, rows)


@click.command()
@click.argument("models", nargs=-1)
@_options.data
@click.option("--matrix", is_flag=True, help="Show the matrix for each process with each kind of law.")
@click.option("--quantity", multiple=True, help="Show the matrix for this quantity only. May be repeated.")
@_options.form
def methods(
    models: tuple[str, ...], data: str | None, column: str | None, matrix: bool, quantity: tuple[str, ...], form: str
) -> None:
    """List the methods, or show which apply to MODELS and why the others do not."""
    if models or matrix or quantity:
        given = [_options.read_model(text, data, column) for text in models]
        found = compatibility(given or None, quantities=quantity or None)
        click.echo(found) if form == "table" else write_records(form, *found._records())
        return
    header = ["method", "kind", "quantities", "source"]
    rows = [(cls.name, cls.kind, ", ".join(cls.quantities), cls.reference) for cls in ordered_methods()]
    write_wrapped(Table("", header, rows)) if form == "table" else write_records(form, header, rows)
