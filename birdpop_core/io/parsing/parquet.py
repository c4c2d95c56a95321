"""Parquet files, of which only the row groups that hold the wanted rows are read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from birdpop_core import limits
from birdpop_core.errors import InputError
from birdpop_core.io.parsing.headers import loose_key
from birdpop_core.io.parsing.raw import RawTable
from birdpop_core.io.parsing.streams import Opener, arrow_stream
from birdpop_core.io.parsing.table_format import TableFormat


@dataclass(frozen=True)
class Selection:
    """A choice of rows that needs only the *columns* with these names, as far as the table has them."""

    columns: Sequence[str]
    rows: Callable[[RawTable], NDArray[np.bool_]]


def read_parquet(opener: Opener, name: str, table_format: TableFormat, selection: Selection | None) -> RawTable:
    """The table in a Parquet file, or its selected rows."""
    from pyarrow import parquet

    stream = arrow_stream(opener)
    try:
        metadata = parquet.read_metadata(stream)
        limits.check_rows(metadata.num_rows, name)
        schema = metadata.schema.to_arrow_schema()
        texts = [column.name for column in schema if column.type in (pa.string(), pa.large_string())]
        file = parquet.ParquetFile(stream, metadata=metadata, read_dictionary=texts)
        headers = [header for header in schema.names if not header.startswith("__index_level_")]
        deciding = [header for header in headers if selection and loose_key(header) in selection.columns]
        if not (selection and deciding and metadata.num_rows):
            return _raw(file.read(headers), name, table_format)
        wanted = selection.rows(_raw(file.read(deciding), name, table_format))
        ends = np.cumsum([metadata.row_group(group).num_rows for group in range(metadata.num_row_groups)])
        groups = enumerate(np.split(wanted, ends[:-1]))
        parts = [file.read_row_group(group, headers).filter(rows) for group, rows in groups if rows.any()]
        table = _raw(pa.concat_tables(parts), name, table_format)
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(f"{name} cannot be read as Parquet ({error}); export it again.") from error
    return replace(table, cells=table.cells.set_axis(np.flatnonzero(wanted) + 1), is_excerpt=not wanted.all())


def _raw(table: pa.Table, name: str, table_format: TableFormat) -> RawTable:
    cells = table.to_pandas(ignore_metadata=True, date_as_object=False, split_blocks=True)
    cells.index = pd.RangeIndex(1, len(cells) + 1)
    return RawTable.of(name, cells, table.column_names, table_format=table_format, typed=True)
