"""The reader of series for the growth models."""

import pandas as pd

from birdpop_core.errors import DataError
from birdpop_core.io.files.sources import Source
from birdpop_core.io.tables.count_reader import Codes, missing_codes, read_counts
from birdpop_core.io.tables.parsing.cells import as_text
from birdpop_core.io.tables.parsing.count_columns import count_values, without_codes
from birdpop_core.io.tables.parsing.headers import naming
from birdpop_core.io.tables.parsing.layout import no_rows
from birdpop_core.io.tables.parsing.loading import load
from birdpop_core.io.tables.parsing.number_cells import numbers
from birdpop_core.io.tables.parsing.site_column import SITE_HEADERS, site_ids
from birdpop_core.io.tables.parsing.species_rows import SPECIES_HEADERS, Species
from birdpop_core.io.tables.parsing.table_format import TableFormat
from birdpop_core.io.tables.read import read_headers
from birdpop_core.notices import recorded, warn

_PROGRAM_COLUMNS = ("time_t", "observed_t")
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
    species_column: str | None = None,
    missing: Codes = (),
    visits: str | None = None,
    season_start: int | None = None,
    table_format: TableFormat | None = None,
) -> pd.DataFrame:
    """Read one or several series of yearly counts, for `fit_growth`.

    An empty cell, NA, -1 or a code in `missing` is a year that was not surveyed; its row is kept, with a count of NaN.
    Besides all that `read_counts` takes, it reads the imputed totals or indices of ``trim``, and the columns
    ``Observed.t`` and ``Time.t`` of Humbert and others' program, whose times may have fractions.

    Parameters
    ----------
    source
        A data frame, or the path of a table in any format that `read_table` reads. It needs years and counts, and sites
        only if there are several series.
    species
        The species to read: a name, a code, or a list of several names and codes of one species. It must be given if
        the table holds several.
    from_year, to_year
        The first and the last year to keep. None sets no limit.
    site_column
        The header of the site ids. By default a usual one is sought, such as site, site_id, route or RTENO.
    year_column
        The header of the years. By default it is year or yr; without such a column, years come from the column date.
    count_column
        The header of the numbers of birds. By default it is count, counts or SpeciesTotal.
    species_column
        The header of the species. By default `species` is sought under the usual headers, such as species or aou, and
        then in the other columns of text.
    missing
        One or several further codes that stand for no survey in place of a count, such as -999 or ``"x"``.
    visits
        How to combine several counts of one site and year: ``max``, ``sum`` or ``mean``. With None, repeated years are
        kept, so that one faulty series does not stop the rest.
    season_start
        The month, from 1 to 12, in which a season starts, for surveys that run across New Year. A row's year is then
        the one in which its season starts, found from its date or month. With None, the years are taken as they are.
    table_format
        The encoding, delimiter, decimal mark or order of dates, for a table that leaves them open. With None they are
        worked out from the table, and numbers or dates that remain ambiguous are refused.

    Returns
    -------
    pandas.DataFrame
        The columns year and count (birds, or the unit of the index), after site if the table has one.

    Examples
    --------
    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> bp.read_series(pd.DataFrame({"Observed.t": [18, 10], "Time.t": [0, 1.5]}))
       year  count
    0   0.0   18.0
    1   1.5   10.0
    """
    sought = ["year", "count", "imputed", *_PROGRAM_COLUMNS, *filter(None, [year_column, count_column])]
    with recorded(quiet=True):
        headers = set(read_headers(source, sought=sought, table_format=table_format))
    further = (site_column, year_column, count_column, species, species_column, visits, season_start)
    is_programs = headers >= set(_PROGRAM_COLUMNS) and not any(further)
    if is_programs and headers.isdisjoint([*SPECIES_HEADERS, "aou"]):
        return _program_series(source, table_format, from_year, to_year, missing)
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
        species_column=species_column,
        missing=missing,
        visits=visits,
        season_start=season_start,
        require_site=False,
        keep_unsurveyed=True,
        allow_repeats=True,
        table_format=table_format,
    )
    return counts.filter(["site", "year", "count"])


def _program_series(
    source: Source, table_format: TableFormat | None, from_year: int | None, to_year: int | None, missing: Codes
) -> pd.DataFrame:
    """The rows in the chosen years of a table whose times may have fractions."""
    table = load(source, naming([name] for name in _PROGRAM_COLUMNS), table_format)
    if table.cells.empty:
        raise no_rows(table.name)
    table = without_codes(table, ["observed_t"], missing_codes(missing))
    series = pd.DataFrame({"year": numbers(table, "time_t"), "count": count_values(table, "observed_t")})
    if site := table.find(SITE_HEADERS):
        series.insert(0, "site", as_text(site_ids(table, site)).array)
    unplaced = series.drop(columns="count").isna()
    for key, role in (("year", "time"), ("site", "site")):
        lacking = (unplaced.get(key, False) & series["count"].notna()).to_numpy()
        table.refuse_any("observed_t", lacking, f"is a count without a {role}; write the {role} in every row")
    return _within(series[~unplaced.any(axis=1)], from_year, to_year)


def _within(series: pd.DataFrame, from_year: int | None, to_year: int | None) -> pd.DataFrame:
    years = series["year"] // 1
    first, last = years.min() if from_year is None else from_year, years.max() if to_year is None else to_year
    outside = (years < first) | (years > last)
    if len(series) and outside.all():
        raise DataError(
            f"Time.t runs from {series['year'].min():g} to {series['year'].max():g}, outside the chosen years; "
            "change `from_year` or `to_year`."
        )
    return series[~outside].reset_index(drop=True)
