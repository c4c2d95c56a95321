"""The reader of series for the growth models."""

import pandas as pd

from birdpop_core.errors import DataError
from birdpop_core.io.counts import read_counts
from birdpop_core.io.parsing.species_rows import Species
from birdpop_core.io.sources import Source
from birdpop_core.io.tables import TableFormat, read_headers, read_table
from birdpop_core.notices import recorded, warn

_PROGRAM_COLUMNS = {"time_t": "year", "observed_t": "count"}
_TRIM_COLUMNS = {"imputed", "se_imputed", "fitted"}


def read_series(
    source: Source,
    *,
    species: Species = None,
    from_year: int | None = None,
    to_year: int | None = None,
    site_column: str | None = None,
    year_column: str | None = None,
    count_column: str | None = None,
    table_format: TableFormat | None = None,
) -> pd.DataFrame:
    """`year` and `count`, after `site` if the table has one. A year that was not surveyed has a NaN count.

    Besides all that `read_counts` takes, it reads the imputed totals or indices of ``trim``, and the columns
    ``Observed.t`` and ``Time.t`` of Humbert and others' program, whose times may have fractions. Repeated years are
    kept, so that one faulty series does not stop the rest.

    >>> read_series(pd.DataFrame({"Observed.t": [18, 10], "Time.t": [0, 1.5]}))
       year  count
    0   0.0   18.0
    1   1.5   10.0
    """
    sought = ["year", "count", "imputed", *_PROGRAM_COLUMNS, *filter(None, [year_column, count_column])]
    with recorded(quiet=True):
        headers = set(read_headers(source, sought=sought, table_format=table_format))
    if headers == set(_PROGRAM_COLUMNS) and not (site_column or year_column or count_column):
        return _within(_program_series(source, table_format), from_year, to_year)
    if headers >= set(_PROGRAM_COLUMNS):
        year_column, count_column = year_column or "time_t", count_column or "observed_t"
    elif headers >= _TRIM_COLUMNS and "count" not in headers and not count_column:
        count_column = "imputed"
        warn(
            "The column 'imputed' of trim's table is the series. Its standard errors are not used, and if trim's "
            "model was a linear one the series is already smoothed, which makes the intervals too narrow."
        )
    counts = read_counts(
        source,
        species=species,
        from_year=from_year,
        to_year=to_year,
        site_column=site_column,
        year_column=year_column,
        count_column=count_column,
        require_site=False,
        keep_unsurveyed=True,
        allow_repeats=True,
        table_format=table_format,
    )
    return counts.filter(["site", "year", "count"])


def _program_series(source: Source, table_format: TableFormat | None) -> pd.DataFrame:
    names = list(_PROGRAM_COLUMNS)
    return read_table(source, numbers=names, table_format=table_format)[names].rename(columns=_PROGRAM_COLUMNS)


def _within(series: pd.DataFrame, from_year: int | None, to_year: int | None) -> pd.DataFrame:
    """The rows in the chosen years. One without a time stays, to be refused by name when it is fitted."""
    years = series["year"] // 1
    first, last = years.min() if from_year is None else from_year, years.max() if to_year is None else to_year
    outside = (years < first) | (years > last)
    if len(series) and outside.all():
        raise DataError(
            f"Time.t runs from {series['year'].min():g} to {series['year'].max():g}, outside the chosen years; "
            "change --from-year or --to-year."
        )
    return series[~outside].reset_index(drop=True)
