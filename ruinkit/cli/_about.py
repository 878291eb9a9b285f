"""Commands that show what is installed."""

import re
import sys
from typing import Any

import click

from .._display import Table
from .._engine._compatibility import compatibility, matrix_records
from .._engine._dispatch import ordered_methods
from .._engine._method import Method
from .._errors import InputError, PluginWarning, suggestion
from .._plugins._registry import BASES, Plugin, registry
from .._warnings import silenced
from ..testing import checks
from ..testing._methods import unchecked_quantities
from . import _data, _options
from ._output import write_records, write_table, write_wrapped


def _contributions(plugin: Plugin) -> list[str]:
    hooks = [name for name in plugin.hooks if name not in BASES]
    return [*map(registry.class_name, plugin.classes), *map(registry.quantity_name, plugin.quantities), *hooks]


@click.command()
@_options.form
def plugins(form: str) -> None:
    """List the plugins, what each contributes, and why any was left out."""
    with silenced(PluginWarning):  # the table says it
        found = registry.plugins
    header = ["plugin", "package", "version", "contributes", "problem"]
    rows = [(each.name, each.package, each.version, _contributions(each), each.problem) for each in found]
    if form == "table":
        shown = [(*row[:3], f"left out: {row[4]}" if row[4] else ", ".join(row[3])) for row in rows]
        write_wrapped(Table("", header[:4], shown))
    else:
        write_records(form, header, rows)


@click.command()
@click.argument("models", nargs=-1)
@_data.data
@click.option("--matrix", is_flag=True, help="Show the matrix for each process with each kind of law.")
@click.option("--quantity", multiple=True, help="Show the matrix for this quantity only. May be repeated.")
@_options.form
def methods(models: tuple[str, ...], matrix: bool, quantity: tuple[str, ...], form: str, **reading: Any) -> None:
    """List the methods, or show which apply to MODELS and why the others do not."""
    if models or matrix or quantity:
        given = _data.read_models(list(models), reading, check=lambda each: None) if models else []  # the matrix does
        found = compatibility(given or None, quantities=quantity or None)
        write_table(found) if form == "table" else write_records(form, *matrix_records(found))
        return
    header = ["method", "kind", "quantities", "reference"]
    rows = [(registry.method_name(cls), cls.kind, list(cls.quantities), cls.reference) for cls in ordered_methods()]
    if form == "table":
        write_wrapped(Table("", header, [(*row[:2], ", ".join(row[2]), row[3]) for row in rows]))
    else:
        write_records(form, header, rows)


def _subjects_of(package: str) -> list[Any]:
    with silenced(PluginWarning):
        every = registry.plugins
    wanted = re.sub(r"[-_.]+", "-", package).lower()
    found = [
        each for each in every if wanted in (re.sub(r"[-_.]+", "-", name).lower() for name in (each.name, each.package))
    ]
    if not found:
        names = {name for each in every for name in (each.name, each.package) if name}
        raise InputError(f"no plugin {package!r} is installed. {suggestion(package, names)}")
    for each in found:
        if each.problem:
            raise InputError(f"the plugin {each.name!r} was left out: {each.problem}")
    return [subject for each in found for subject in (*each.classes, *each.quantities)]


@click.command()
@click.argument("package")
def check(package: str) -> None:
    """Run the conformance kit on the laws, processes, methods and quantities of an installed PACKAGE.

    The exit status is 1 if any check fails.
    """
    passed = failed = 0
    for subject in _subjects_of(package):
        own, problems, name = checks(subject), [], subject.__name__ if isinstance(subject, type) else subject.name
        for each in own:
            try:
                each()
            except AssertionError as error:
                problems.append(f"  {error}")
        click.echo("\n".join([f"{name}: {len(own) - len(problems)} of {len(own)} checks pass", *problems]))
        if not problems and isinstance(subject, type) and issubclass(subject, Method):
            for quantity in unchecked_quantities(subject()):
                click.echo(f"  NOT CHECKED: its values of {quantity}. Nothing here knows them, so test them yourself.")
        passed, failed = passed + len(own) - len(problems), failed + len(problems)
    click.echo(f"{passed} passed, {failed} failed")
    sys.exit(1 if failed else 0)
