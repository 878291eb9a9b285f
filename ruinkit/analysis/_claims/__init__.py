"""Read claims from files and tables, as people really save them.

A source becomes rows of text (`_sources`). The first rows show the header and the columns (`_header`, `_layout`).
One pass keeps the columns that are needed (`_scan`), which are then read whole (`_amounts`, `_totals`, `_dates`).
"""

from ._claims import Claims
from ._reading import read_claims

__all__ = ["Claims", "read_claims"]
