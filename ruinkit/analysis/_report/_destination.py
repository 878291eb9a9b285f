"""The file that takes the page."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..._errors import InputError, brief


def _holds_the_claims(page: Path, source: Any) -> bool:
    """By the file itself, so also through a link, another spelling, or a stream that is open on it."""
    with suppress(OSError, ValueError, AttributeError):  # it is not there, or the source is no file
        if isinstance(source, str) and source == "-":
            source = sys.stdin
        return os.path.samestat(
            page.stat(), os.stat(source if isinstance(source, str | os.PathLike) else source.fileno())
        )
    return False


def _refusal(page: Path, reason: object) -> InputError:
    return InputError(f"cannot write the output (--output) {page}: {reason}")


def checked_output(output: str | os.PathLike[str], source: Any) -> Path:
    """Fail now, and not after the work, if the page cannot be saved. Nothing is left behind or changed."""
    if not isinstance(output, str | os.PathLike):
        raise InputError(f"output must be the name of a file, not {brief(output)}")
    page = Path(output)
    if _holds_the_claims(page, source):
        raise _refusal(page, "it is the claims file")
    if page.suffix.lower() not in (".html", ".htm"):  # which also spares a data file that was named by mistake
        raise _refusal(page, "its name must end in .html")
    try:
        existed = page.exists()
        page.open("ab").close()
        if not existed:
            page.resolve().unlink()
    except (OSError, ValueError) as error:
        raise _refusal(page, getattr(error, "strerror", None) or error) from None
    return page


def write(page: Path, text: str) -> None:
    try:
        page.write_bytes(text.encode())
    except OSError as error:
        raise _refusal(page, error.strerror) from None
