"""The reader of any table that a user gives: CSV in any dialect, a workbook, Parquet or a data frame."""

from collections.abc import Sequence

import pandas as pd

from birdpop_core.data.columns import header_key
from birdpop_core.errors import InputError
from birdpop_core.io.files.archives import Member
from birdpop_core.io.files.sources import Source
from birdpop_core.io.tables.parsing import number_cells
from birdpop_core.io.tables.parsing.cells import as_text
from birdpop_core.io.tables.parsing.headers import naming
from birdpop_core.io.tables.parsing.layout import no_rows
from birdpop_core.io.tables.parsing.loading import load
from birdpop_core.io.tables.parsing.raw import RawTable
from birdpop_core.io.tables.parsing.table_format import TableFormat
from birdpop_core.io.tables.parsing.text_columns import categories, inferred, labels
from birdpop_core.notices import listing


def read_table(
    source: Source | Member,
    *,
    required: Sequence[str] = (),
    numbers: Sequence[str] = (),
    text: Sequence[str] = (),
    table_format: TableFormat | None = None,
) -> pd.DataFrame:
    """Read any table, such as one of species' traits, without its title, empty rows and footnotes.

    A column that is named in neither `numbers` nor `text` is read as numbers if all its cells are numbers.

    Parameters
    ----------
    source
        A data frame, or the path of a CSV file in any dialect, a workbook or a Parquet file.
        ``book.xlsx|layername=Counts`` picks a sheet.
    required
        The columns that must be there. A table that lacks one is refused.
    numbers
        The columns to read as floats, if they are there. A cell that is empty or NA becomes NaN, and any other that is
        not a number is refused.
    text
        The columns to keep as they are written, if they are there, so that ``007`` keeps its zeros.
    table_format
        The encoding, delimiter, decimal mark or order of dates, for a table that leaves them open. With None they are
        worked out from the table, and numbers or dates that remain ambiguous are refused.

    Returns
    -------
    pandas.DataFrame
        All the table's columns, with their headers in lower_snake_case.

    Examples
    --------
    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> bp.read_table(pd.DataFrame({"Site ID": ["007"], "Area": ["1,5"]}), numbers=["area"], text=["site_id"])
      site_id  area
    0     007   1.5
    """
    sought = [*required, *numbers, *text]
    table = with_columns(load(source, naming([name] for name in sought), table_format), sought, required)
    if table.cells.empty:
        raise no_rows(table.name)
    return parse_columns(table, numbers=numbers, text=text, doubting=True).reset_index(drop=True)


def read_headers(source: Source, *, sought: Sequence[str] = (), table_format: TableFormat | None = None) -> list[str]:
    """The keys of a table's columns, without parsing its cells. The *sought* names help to find the header row."""
    return list(load(source, naming([name] for name in sought), table_format).headers)


def with_columns(table: RawTable, sought: Sequence[str], required: Sequence[str]) -> RawTable:
    """The table with the *sought* columns under the keys of those names. The *required* among them must be there."""
    keys = {header_key(name) for name in sought}
    found = {key: header_key(name) for name in sought if (key := table.find([name])) and key not in keys}
    table = table.renamed(found)
    absent = [f"'{name}'" for name in required if header_key(name) not in table]
    if absent:
        raise InputError(f"{table.name} has no column {listing(absent)}; its columns are {table.header_list()}.")
    return table


def parse_columns(
    table: RawTable, *, numbers: Sequence[str] = (), text: Sequence[str] = (), doubting: bool = False
) -> pd.DataFrame:
    """Every column parsed as `read_table` describes, under the row numbers of the file.

    With *doubting*, cells of a *text* column that differ only in case or spacing are pointed out.
    """
    number_keys, text_keys = set(map(header_key, numbers)), list(map(header_key, text))
    table = table.with_ids(text_keys)

    def parse(key: str) -> object:
        if key in number_keys:
            return number_cells.numbers(table, key)
        if key not in text_keys:
            return inferred(table, key)
        return categories(table, key, labels(table, key)) if doubting else as_text(labels(table, key))

    return pd.DataFrame({key: parse(key) for key in table.headers}, index=table.cells.index)
