"""The tables of the papers that ruinkit implements, recomputed beside their printed figures."""

from ._catalogue import PrintedTable, printed_tables
from ._table import PaperTable, paper_table

__all__ = ["PaperTable", "PrintedTable", "paper_table", "printed_tables"]
