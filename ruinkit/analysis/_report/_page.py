"""Set the parts of a report in its template. Every text is escaped there."""

import re
from importlib import resources
from pathlib import PurePath

import numpy as np

from ... import _figures
from .._claims._cells import counted
from .._claims._sources import name_of
from . import _digits, _tables
from ._book import Book
from ._cautions import Caution
from ._commands import UNNAMED, commands
from ._computing import CONFIDENCE, HORIZONS, SEED, Findings
from ._plots import plots
from ._recording import sentence
from ._request import Request

UNSHOWABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
"""Control characters, those that turn the text after them round, and the bytes of a name that are not Unicode."""
NEGLIGIBLE = 1e-6
"""A smaller relative error is given as this, which spares the reader its zeros."""


def _showable(value: object) -> object:
    return UNSHOWABLE.sub(lambda found: ascii(found[0])[1:-1], value) if type(value) is str else value


def _largest_error(findings: Findings) -> float:
    """As a share of its figure."""
    figures = [each for case in findings.cases for each in case.figures if each.is_known and each.value]
    return max([NEGLIGIBLE, *(each.error / each.value for each in figures)])


def render(request: Request, book: Book, findings: Findings, cautions: list[Caution]) -> str:
    import jinja2  # `import ruinkit` need not wait for it

    from ... import __version__

    folder = resources.files(__package__)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, finalize=_showable, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "money": _figures.money,
        "percent": _figures.percent,
        "amount": _digits.amount,
        "share_at_most": _digits.share_at_most,
        "text": _tables.text_of,
        "counted": counted,
        "sentence": sentence,
    }
    amounts, rivals = book.claims.amounts, [case.capitals[1] for case in findings.rivals]
    return environment.from_string((folder / "page.html").read_text("utf-8")).render(
        request=request,
        book=book,
        findings=findings,
        name=PurePath(request.file).name if request.file else name_of(request.source),
        median=float(np.median(amounts)),
        at_limit=int((amounts >= book.limits).sum()) if book.limits.min() < np.inf else None,
        rival_capitals=sorted(each for each in rivals if each.is_known),
        raised_horizons={each for each in HORIZONS for basis in findings.bases if basis.cover_raises_capital(each)},
        largest_error=_largest_error(findings),
        methods=sorted({each.method for case in findings.cases for each in case.figures} - {""}),
        cautions=cautions,
        tables=_tables,
        plots=plots(book, findings),
        commands=commands(request, book, findings),
        confidence=CONFIDENCE,
        seed=SEED,
        unnamed=UNNAMED,
        version=__version__,
        style=(folder / "page.css").read_text("utf-8"),
    )
