"""Series of counts for the growth models."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike

import pandas as pd

from birdpop_core.io.counts import read_counts
from birdpop_core.io.tables import TableFormat, read_table


def read_series(
    source: str | PathLike[str] | pd.DataFrame,
    *,
    species: str | int | Sequence[str | int] | None = None,
    from_year: int | None = None,
    to_year: int | None = None,
    site_column: str | None = None,
    year_column: str | None = None,
    count_column: str | None = None,
    table_format: TableFormat | None = None,
) -> pd.DataFrame:
    """Year and count, and site if the table has one."""
    headers = set(read_table(source, table_format=table_format).columns)
    if {"observed_t", "time_t"} <= headers:
        year_column, count_column = year_column or "time_t", count_column or "observed_t"
    return read_counts(
        source,
        species=species,
        from_year=from_year,
        to_year=to_year,
        site_column=site_column,
        year_column=year_column,
        count_column=count_column,
        require_site=False,
        table_format=table_format,
    )
