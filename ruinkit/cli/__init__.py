"""The `ruinkit` command. Models and methods are written as in Python, without `rk.`."""

import sys
import warnings
from collections.abc import Sequence

import click

from .. import __version__
from .._errors import RuinkitError
from .._plugins._registry import registry
from ._about import check, methods, plugins
from ._analysis import capital, fit
from ._quantities import declared_commands, ruin

__all__ = ["main"]


class _Commands(click.Group):
    """Those of the quantities are built when they are asked for, since plugins add some."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted([*self.commands, *declared_commands()])

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in self.commands:
            return self.commands[cmd_name]
        quantity = registry.find_quantity(cmd_name.replace("-", "_"))  # by its full name too
        name = cmd_name if quantity is None else registry.quantity_name(quantity).replace("_", "-")
        build = declared_commands().get(name)
        return None if build is None else build()


@click.group(
    cls=_Commands,
    commands=[ruin, fit, capital, methods, plugins, check],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="ruinkit", message="%(prog)s %(version)s")
def _ruinkit() -> None:
    """Ruin probabilities for any claim law, with an error figure that holds."""


def _show_warning(message: Warning | str, *details: object, **more: object) -> None:
    click.echo(f"Warning: {message}", err=True)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line. Bad input gives one message on standard error, and the exit status 2."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a terminal that cannot show ψ still gets the numbers
            stream.reconfigure(errors="replace")
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            _ruinkit(arguments, prog_name="ruinkit")
        except RuinkitError as error:
            click.echo(f"Error: {error}", err=True)
            sys.exit(2)
