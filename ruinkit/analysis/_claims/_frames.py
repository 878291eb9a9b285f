"""Tables whose columns have names and types: those of pandas and polars, and parquet files."""

from collections.abc import Iterable, Iterator
from typing import IO, Any

from ..._display import optional
from ..._errors import InputError, brief
from ._cells import BLOCK, Row, Table, cell_of


def _library(source: object) -> str | None:
    """Found by name, so that neither need be installed."""
    for cls in type(source).__mro__:
        package = cls.__module__.partition(".")[0]
        if package in ("pandas", "polars") and cls.__name__ in ("DataFrame", "Series", "LazyFrame"):
            return package
    return None


def is_frame(source: object) -> bool:
    return _library(source) is not None


def _rows(columns: Iterable[list[Any]]) -> Iterator[Row]:
    return map(list, zip(*(map(cell_of, column) for column in columns), strict=True))


def read_frame(frame: Any) -> Table:
    if hasattr(type(frame), "collect"):
        frame = frame.collect()
    if hasattr(type(frame), "to_frame"):
        frame = frame.to_frame()
    header = [str(name) for name in frame.columns]
    if _library(frame) == "polars":
        columns = frame.get_columns()
    else:
        columns = [frame.iloc[:, index].array for index in range(len(header))]
        # An index may hold the dates, or the label of a total. It comes last, so that columns keep their numbers.
        for level in map(frame.index.get_level_values, range(frame.index.nlevels)):
            if level.name is not None or level.dtype.kind not in "iu":
                header.append("index" if level.name is None else str(level.name))
                columns.append(level)

    def rows() -> Iterator[Row]:
        for start in range(0, len(frame), BLOCK):
            parts = [column[start : start + BLOCK] for column in columns]
            yield from _rows(part.tolist() if hasattr(part, "tolist") else part.to_list() for part in parts)

    return Table(rows(), header=header)


def read_parquet(file: IO[bytes]) -> Table:
    arrow, parquet = optional("pyarrow"), optional("pyarrow.parquet")

    def rows() -> Iterator[Row]:
        try:
            stored = parquet.ParquetFile(file)
            yield stored.schema_arrow.names
            for batch in stored.iter_batches(BLOCK):
                yield from _rows(column.to_pylist() for column in batch.columns)
        except arrow.ArrowException as error:
            raise InputError(f"it is not a parquet file that can be read: {brief(error)}") from None

    stream = rows()
    return Table(stream, header=next(stream))
