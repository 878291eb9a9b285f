"""The `ruinkit` command. Models and methods are written as in Python, without `rk.`."""

import sys
import warnings
from collections.abc import Sequence

import click

from .. import __version__
from .._errors import RuinkitError
from ._about import check, methods, plugins
from ._analysis import capital, fit
from ._quantities import OTHERS, compare, ruin

__all__ = ["main"]


@click.group(
    commands=[ruin, *OTHERS, compare, fit, capital, methods, plugins, check],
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
