"""The command that writes a report."""

from typing import Any

import click

from ..analysis import _report
from . import _data


@click.command()
@click.argument("file")
@click.option("--loading", type=float, required=True, help="The premium's margin over expected claims, such as 0.1.")
@click.option("--output", required=True, metavar="PAGE", help="The HTML file to write.")
@click.option("--rate", type=float, help="The number of claims a year; from the file's dates if left out.")
@click.option("--target", type=float, default=0.005, show_default=True, help="The probability of ruin to reach.")
@click.option("--excess-of-loss", type=float, metavar="AMOUNT", help="Cede the part of each claim above this.")
@click.option("--cover-limit", type=float, metavar="AMOUNT", help="The most that this cover pays of one claim.")
@click.option("--quota-share", type=float, metavar="SHARE", help="Keep this share of each claim.")
@click.option("--reinsurer-loading", type=float, help="The loading on the claims that are ceded.")
@click.option(
    "--replicates", default=_report.REPLICATES, show_default=True, help="Resamples for each interval, or 0 for none."
)
@_data.file_options
def report(file: str, **options: Any) -> None:
    """Write one HTML page on the capital for the claims in FILE.

    FILE may be - for standard input. The page has plots, so this needs the extra "plot". The headlines of its
    cautions go to standard error.

    \b
    ruinkit report losses.csv --loading 0.1 --output report.html
    ruinkit report losses.csv --loading 0.1 --output net.html --excess-of-loss 1000 --reinsurer-loading 0.3
    """
    own = {name: value for name, value in options.items() if name not in _data.OPTIONS}
    reading, fitting = _data.reading_arguments(options), _data.fitting_arguments(options)
    request = _report.checked_request(file, **own, **fitting, reading=reading)
    for caution in _report.write_page(request):
        click.echo(f"Caution: {caution.headline}", err=True)
    click.echo(f"Wrote {request.output}")
