"""Parquet files, of which only the row groups that hold the wanted rows are read."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from birdpop_core import limits
from birdpop_core.errors import InputError
from birdpop_core.io.files.streams import Opener, arrow_stream, file_opener
from birdpop_core.io.tables.parsing.headers import loose_key
from birdpop_core.io.tables.parsing.raw import RawTable
from birdpop_core.io.tables.parsing.table_format import TableFormat
from birdpop_core.notices import recorded, warn

if TYPE_CHECKING:
    from pyarrow.parquet import ParquetFile


@dataclass(frozen=True)
class Selection:
    """A choice of rows that needs only the *columns* with these names, as far as the table has them."""

    columns: Sequence[str]
    rows: Callable[[RawTable], NDArray[np.bool_]]
    may_lack_rows: Callable[[RawTable], bool]


def read_parquet(opener: Opener, name: str, table_format: TableFormat, selection: Selection | None) -> RawTable:
    """The table in a Parquet file, or its selected rows."""
    with _opened(opener, name) as file:
        headers, deciding = _headers(file, None), _headers(file, selection.columns if selection else ())
        if not (selection and deciding and file.metadata.num_rows):
            return _raw(file.read(headers), name, table_format)
        with recorded(quiet=True) as sentences:
            species = _raw(file.read(deciding), name, table_format)
            wanted, lacking = selection.rows(species), selection.may_lack_rows(species)
        for sentence in () if wanted.all() else sentences:  # If all are wanted, the caller selects again.
            warn(sentence)
        groups = enumerate(np.split(wanted, _group_starts(file)[1:-1]))
        parts = [file.read_row_group(group, headers).filter(rows) for group, rows in groups if rows.any()]
        table = _raw(pa.concat_tables(parts), name, table_format)
    cells = table.cells.set_axis(np.flatnonzero(wanted) + 1)
    return replace(table, cells=cells, is_excerpt=not wanted.all(), may_lack_rows=lacking)


def row_groups(
    path: Path, table_format: TableFormat, groups: Iterable[int] | None, columns: Sequence[str] | None
) -> Iterator[RawTable]:
    """Some or all row groups, with the *columns* of these loose keys or all, under their row numbers in the file."""
    with _opened(file_opener(path), path.name, as_categories=False) as file:
        starts, headers = _group_starts(file), _headers(file, columns)
        for group in range(file.num_row_groups) if groups is None else groups:
            table = _raw(file.read_row_group(group, headers), path.name, table_format)
            yield replace(table, cells=table.cells.set_axis(starts[group] + table.cells.index.to_numpy()))


def parquet_rows(path: Path) -> int:
    """How many rows a Parquet file has, from its footer alone. Any other file has 0."""
    from pyarrow import parquet

    try:
        return int(parquet.read_metadata(path).num_rows)
    except (pa.ArrowException, OSError):
        return 0


@contextmanager
def _opened(opener: Opener, name: str, *, as_categories: bool = True) -> Iterator["ParquetFile"]:
    from pyarrow import parquet

    stream = arrow_stream(opener)
    try:
        metadata = parquet.read_metadata(stream)
        limits.check_rows(metadata.num_rows, name)
        schema = metadata.schema.to_arrow_schema()
        texts = [column.name for column in schema if as_categories and column.type in (pa.string(), pa.large_string())]
        yield parquet.ParquetFile(stream, metadata=metadata, read_dictionary=texts)
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(f"{name} cannot be read as Parquet ({error}); export it again.") from error


def _headers(file: "ParquetFile", keys: Sequence[str] | None) -> list[str]:
    headers = [header for header in file.schema_arrow.names if not header.startswith("__index_level_")]
    return [header for header in headers if keys is None or loose_key(header) in keys]


def _group_starts(file: "ParquetFile") -> NDArray[np.int64]:
    return np.cumsum([0, *(file.metadata.row_group(group).num_rows for group in range(file.num_row_groups))])


def _raw(table: pa.Table, name: str, table_format: TableFormat) -> RawTable:
    cells = table.to_pandas(ignore_metadata=True, date_as_object=False, split_blocks=True)
    cells.index = pd.RangeIndex(1, len(cells) + 1)
    return RawTable.of(name, cells, table.column_names, table_format=table_format, typed=True)
