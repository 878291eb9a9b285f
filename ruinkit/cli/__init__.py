"""The `ruinkit` command. Models and methods are written as in Python, without `rk.`."""

import sys
import warnings
from collections.abc import Sequence

import click

from .. import __version__
from .._errors import RuinkitError
from .._memory import within_memory
from .._plugins._registry import registry
from .._threads import on_one_thread
from ._about import check, methods, plugins
from ._analysis import capital, fit
from ._quantities import OF_MODEL, declared_commands, ruin
from ._report import report
from ._table import table_command

__all__ = ["main"]


CLAIMS_FILE = [report, fit, capital]
ABOUT = [methods, table_command, plugins, check]
"""These come first and last in the help. The commands of the quantities stand between them."""
_LATER = {"report": report, "table": table_command}
"""Commands that came after the first release. Each yields to a plugin's, and is always `ruinkit.NAME` too."""


class _Commands(click.Group):
    """Those of the quantities are built when they are asked for, since plugins add some."""

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        declared = {name: each for name, each in declared_commands().items() if name not in self.commands}

        def named(commands: list[click.Command]) -> dict[str, click.Command]:
            return {f"ruinkit.{each.name}" if each.name in declared else str(each.name): each for each in commands}

        sections = {"From a file of claims": named(CLAIMS_FILE), OF_MODEL: named([ruin])}
        for name, each in declared.items():
            sections.setdefault(each.section, {})[name] = each.build()
        sections["About ruinkit"] = named(ABOUT)
        width = max(len(name) for commands in sections.values() for name in commands)
        for title, commands in sections.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(width), _summary(each)) for name, each in commands.items()])

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted({*self.commands, *_LATER, *declared_commands()})

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in self.commands:
            return self.commands[cmd_name]
        quantity = registry.find_quantity(cmd_name.replace("-", "_"))  # by its full name too
        name = cmd_name if quantity is None else registry.quantity_name(quantity).replace("_", "-")
        declared = declared_commands().get(name)
        return _LATER.get(cmd_name.removeprefix("ruinkit.")) if declared is None else declared.build()


def _summary(command: click.Command) -> str:
    """The whole first paragraph of its help, where click would cut it to one line."""
    return " ".join((command.help or "").split("\n\n")[0].split())


@click.group(
    cls=_Commands,
    commands=[each for each in (*CLAIMS_FILE, ruin, *ABOUT) if each.name not in _LATER],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="ruinkit", message="%(prog)s %(version)s")
def _ruinkit() -> None:
    """Ruin probabilities for any claim law, with an error figure that holds.

    Each command has its own --help.
    """


def _show_warning(message: Warning | str, *details: object, **more: object) -> None:
    click.echo(f"Warning: {message}", err=True)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit with its status. Bad input gives one message on standard error, and the status 2.

    Args:
        arguments: the words after `ruinkit`; by default, those of the process.

    >>> import contextlib
    >>> from ruinkit.cli import main
    >>> with contextlib.suppress(SystemExit):
    ...     main(["capital", "Classical(Exponential(rate=0.001), rate=1, loading=0.25)", "--target", "0.005"])
    Required capital, by exact (exact)
    target      value  error
     0.005  25,375.87  <0.01
    """
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a terminal that cannot show ψ still gets the numbers
            stream.reconfigure(errors="replace")
    with on_one_thread(), warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            within_memory(_ruinkit)(arguments, prog_name="ruinkit")
        except RuinkitError as error:
            click.echo(f"Error: {error}", err=True)
            sys.exit(2)
