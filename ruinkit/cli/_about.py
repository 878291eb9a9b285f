"""Commands that show what is installed."""

import warnings

import click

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
