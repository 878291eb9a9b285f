"""What a report is asked for."""

import os
from pathlib import Path
from typing import Any

import attrs

from ._cover import Cover

FEWEST_TRIMMED = 21
"""With fewer resamples, a 90% interval leaves none of them out."""


@attrs.frozen(kw_only=True)
class Request:
    """The arguments of `report`, once they are checked."""

    source: Any
    output: Path
    reading: dict[str, Any]
    """The options of `read_claims`."""
    loading: float
    rate: float | None
    target: float
    laws: list[str] | None
    threshold: float
    limit: float
    cover: Cover | None
    replicates: int

    @property
    def level(self) -> float:
        """That of the value at risk."""
        return round(1 - self.target, 15)

    @property
    def has_extremes_for_interval(self) -> bool:
        return self.replicates < FEWEST_TRIMMED

    @property
    def file(self) -> str | None:
        """The name of the claims file, unless the claims came as a stream or a table."""
        is_named = isinstance(self.source, str | os.PathLike) and self.source != "-"
        return os.fspath(self.source) if is_named else None
