"""The command that recomputes a table of one of the papers."""

import click

from .._display import Table
from ..analysis._papers import paper_table, printed_tables
from . import _options
from ._output import write_records, write_table, write_wrapped


def _list_tables(paper: str | None, form: str) -> None:
    header = ["paper", "table", "title", "model", "reference"]
    rows = [(each.paper, each.number, each.title, each.model, each.reference) for each in printed_tables(paper)]
    if form == "table":
        write_wrapped(Table("", header[:3], [row[:3] for row in rows]))
    else:
        write_records(form, header, rows)


@click.command("table")
@click.argument("paper", required=False)
@click.argument("table", required=False)
@_options.form
def table_command(paper: str | None, table: str | None, form: str) -> None:
    """Recompute a paper's table, and mark its misprints.

    For example: ruinkit table dickson1995 3. Without TABLE, list the tables of PAPER, or of every paper.
    """
    if paper is None or table is None:
        _list_tables(paper, form)
        return
    found = paper_table(paper, table)
    if form == "table":
        write_table(found)
    else:
        records = found.records
        write_records(form, list(records[0]), [list(record.values()) for record in records])
