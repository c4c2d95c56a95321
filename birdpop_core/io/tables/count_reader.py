"""The reader of counts: one row a survey, with a site, a year and a count."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from birdpop_core.errors import DataError, InputError
from birdpop_core.io.files.sources import Source
from birdpop_core.io.tables.parsing import count_columns
from birdpop_core.io.tables.parsing.cells import as_text, cell_text, distinct
from birdpop_core.io.tables.parsing.date_cells import dates, hour_of, month_of, years_of
from birdpop_core.io.tables.parsing.forms import as_one_species
from birdpop_core.io.tables.parsing.layout import is_total, no_rows
from birdpop_core.io.tables.parsing.loading import load
from birdpop_core.io.tables.parsing.raw import OWN, RawTable
from birdpop_core.io.tables.parsing.repeats import VISITS, one_count_a_survey, survey_keys
from birdpop_core.io.tables.parsing.site_column import site_ids
from birdpop_core.io.tables.parsing.species_names import species_labels
from birdpop_core.io.tables.parsing.species_rows import Species, SpeciesChoice
from birdpop_core.io.tables.parsing.table_format import TableFormat
from birdpop_core.io.tables.parsing.text_columns import inferred, labels, translated, warn_of_lookalikes
from birdpop_core.io.tables.parsing.zeros import warn_of_missing_zeros
from birdpop_core.notices import counted, listing, recorded, warn

Codes = str | float | Sequence[str | float]

_FIRST_COLUMNS = ("site", "year", "count")


@dataclass(frozen=True)
class _Request:
    """Which surveys are wanted, and what may identify one."""

    from_year: int | None
    to_year: int | None
    require_site: bool
    monthly: bool
    keep_unsurveyed: bool
    allow_repeats: bool
    visits: str | None
    season_start: int | None
    choice: SpeciesChoice | None = None

    def __post_init__(self) -> None:
        if self.visits not in (None, *VISITS):
            raise InputError(f"`visits` is max, sum or mean, not {self.visits!r}.")
        if self.season_start not in (None, *range(1, 13)):
            raise InputError(f"`season_start` is a month from 1 to 12, not {self.season_start!r}.")


def read_counts(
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
    require_site: bool = True,
    monthly: bool = False,
    keep_unsurveyed: bool = False,
    allow_repeats: bool = False,
    require_species: bool = True,
    table_format: TableFormat | None = None,
) -> pd.DataFrame:
    """Read the counts of one species from a table, and check them.

    A count of 0 is a survey that found no bird. An empty cell, NA, -1 or a code in `missing` is no survey, and its row
    is left out. No zeros are added, so a site and year without a row was not surveyed.

    Parameters
    ----------
    source
        A data frame, or the path of a table in any format that `read_table` reads. It has either a row for each survey,
        with a site, a year and a count, or a row for each site and a column for each year.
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
        How to combine several counts of one site and year: ``max``, ``sum`` or ``mean``. With None they are refused,
        unless `allow_repeats` is set; a row that is merely written twice is kept once.
    season_start
        The month, from 1 to 12, in which a season starts, for surveys that run across New Year. A row's year is then
        the one in which its season starts, found from its date or month. With None, the years are taken as they are.
    require_site
        Whether the table must have a column of sites. Turn it off to read a single series.
    monthly
        Whether each month is a survey of its own, so that only counts of one site, year and month are repeats. The
        table then needs a column month or date.
    keep_unsurveyed
        Whether to keep the rows that are no survey, with a count of NaN. By default they are left out.
    allow_repeats
        Whether to keep several counts of one site and year as separate rows, when `visits` is None.
    require_species
        Whether to refuse a table in which no column holds `species`. If it is off, a table that names no species is
        taken to be of that one.
    table_format
        The encoding, delimiter, decimal mark or order of dates, for a table that leaves them open. With None they are
        worked out from the table, and numbers or dates that remain ambiguous are refused.

    Returns
    -------
    pandas.DataFrame
        A row for each survey: site (text), year (a whole number) and count (birds, as a float), then the table's other
        columns with their headers in lower_snake_case. With `monthly` there is a column month.

    Examples
    --------
    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> bp.read_counts(pd.DataFrame({"Route": ["49-1"], "1990": [0], "1991": [-1], "1992": [4]}))
       site  year  count
    0  49-1  1990    0.0
    1  49-1  1992    4.0
    """
    given = {"site": site_column, "year": year_column, "count": count_column, "species": species_column}
    choice = SpeciesChoice.of(species, species_column, require_species)
    request = _Request(
        from_year, to_year, require_site, monthly, keep_unsurveyed, allow_repeats, visits, season_start, choice
    )
    table = load(source, count_columns.header_score(given), table_format, choice.selection)
    with recorded(quiet=True):
        own = choice.own_rows(table) if choice.aliases else True
    table = count_columns.in_long_form(table.with_values(**{OWN: own}), given, require_site, missing_codes(missing))
    return _counts(table, request)


def read_all_counts(
    source: Source,
    *,
    from_year: int | None = None,
    to_year: int | None = None,
    site_column: str | None = None,
    year_column: str | None = None,
    count_column: str | None = None,
    species_column: str | None = None,
    missing: Codes = (),
    visits: str | None = None,
    season_start: int | None = None,
    require_site: bool = True,
    monthly: bool = False,
    keep_unsurveyed: bool = False,
    allow_repeats: bool = False,
    table_format: TableFormat | None = None,
) -> pd.DataFrame:
    """Read the counts of every species in a table, as `read_counts` reads those of one.

    A count of 0 is a survey that found no bird. An empty cell, NA, -1 or a code in `missing` is no survey, and its row
    is left out. No zeros are added. Repeated counts are judged within each species.

    Parameters
    ----------
    source
        A data frame, or the path of a table in any format that `read_table` reads. It has either a row for each species
        on each survey, with a site, a year and a count, or a column for each year.
    from_year, to_year
        The first and the last year to keep. None sets no limit.
    site_column
        The header of the site ids. By default a usual one is sought, such as site, site_id, route or RTENO.
    year_column
        The header of the years. By default it is year or yr; without such a column, years come from the column date.
    count_column
        The header of the numbers of birds. By default it is count, counts or SpeciesTotal.
    species_column
        The header of the species. By default it is species, species_name, common_name or species_code; without any of
        those, the column aou tells the species apart.
    missing
        One or several further codes that stand for no survey in place of a count, such as -999 or ``"x"``.
    visits
        How to combine several counts of one site and year: ``max``, ``sum`` or ``mean``. With None they are refused,
        unless `allow_repeats` is set; a row that is merely written twice is kept once.
    season_start
        The month, from 1 to 12, in which a season starts, for surveys that run across New Year. A row's year is then
        the one in which its season starts, found from its date or month. With None, the years are taken as they are.
    require_site
        Whether the table must have a column of sites. Turn it off to read a single series.
    monthly
        Whether each month is a survey of its own, so that only counts of one site, year and month are repeats. The
        table then needs a column month or date.
    keep_unsurveyed
        Whether to keep the rows that are no survey, with a count of NaN. By default they are left out.
    allow_repeats
        Whether to keep several counts of one site and year as separate rows, when `visits` is None.
    table_format
        The encoding, delimiter, decimal mark or order of dates, for a table that leaves them open. With None they are
        worked out from the table, and numbers or dates that remain ambiguous are refused.

    Returns
    -------
    pandas.DataFrame
        A row for each species on each survey: site (text), year (a whole number) and count (birds, as a float), then
        the table's other columns, among them species or aou. With `monthly` there is a column month.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> counts = bp.read_all_counts("sample_layers/community.csv", from_year=2020)  # simulated
    >>> list(counts), sorted(set(counts["species"]))
    (['site', 'year', 'count', 'species'], ['Simulated Lark', 'Simulated Vireo', 'Simulated Warbler'])
    """
    given = {"site": site_column, "year": year_column, "count": count_column, "species": species_column}
    request = _Request(from_year, to_year, require_site, monthly, keep_unsurveyed, allow_repeats, visits, season_start)
    table = load(source, count_columns.header_score(given), table_format)
    return _counts(count_columns.in_long_form(table, given, require_site, missing_codes(missing)), request)


def missing_codes(missing: Codes) -> list[str]:
    """One code or several, as text."""
    return [cell_text(code) for code in ([missing] if isinstance(missing, str | int | float) else missing)]


def _counts(table: RawTable, request: _Request) -> pd.DataFrame:
    if table.cells.empty:
        raise no_rows(table.name)
    table = _with_keys(table, request)
    days = _days(table)
    if days is not None:
        table = table.with_values(date=days.astype("datetime64[s]"))
    if request.monthly:
        table = table.with_values(month=count_columns.month_values(table, days))
    keys = survey_keys(table, by_species=request.choice is None, by_month=request.monthly)
    if request.choice:
        table = as_one_species(table, keys, request.choice.aliases)
    table = one_count_a_survey(table, keys, request.visits, refuse=not request.allow_repeats)
    order = [key for key in _FIRST_COLUMNS if key in table] + [k for k in table.headers if k not in _FIRST_COLUMNS]
    columns = {key: _column(table, key, request) for key in order}
    return pd.DataFrame(columns, copy=False).reset_index(drop=True)


def _with_keys(table: RawTable, request: _Request) -> RawTable:
    """The wanted surveys, with site, year and count parsed and checked."""
    if "site" in table:
        table = table.with_values(site=site_ids(table, "site").array)
        table = _without_totals(table) if request.require_site else table
    table = _in_years(count_columns.with_years(table, request.season_start), request)
    table = table.with_values(count=count_columns.count_values(table))
    surveyed = table.cells["count"].notna().to_numpy()
    for key in [key for key in ("site", "year") if key in table]:
        lacking = table.cells[key].isna().to_numpy()
        table.refuse_any("count", lacking & surveyed, f"is a count without a {key}; write the {key} in every row")
        table, surveyed = table.without(lacking, f"no {key} and no count"), surveyed[~lacking]
    if not surveyed.any():
        raise DataError(f"{table.name} holds no survey: every count is empty, NA or -1. Write 0 where none was found.")
    if request.choice:
        own = table.cells[OWN].to_numpy()
        if not (surveyed & own).any():
            raise DataError(f"{table.name} holds no survey of this species in the chosen years.")
        warn_of_missing_zeros(table.where(own), one_series_each=not request.require_site)
    if not request.keep_unsurveyed:
        _warn_of_unsurveyed_sites(table, surveyed)
        table = table.where(surveyed)
    return table.with_values(year=table.cells["year"].to_numpy(np.int64))


def _without_totals(table: RawTable) -> RawTable:
    codes, sites = distinct(table.cells["site"])
    totals = np.array([site is not None and is_total(site) for site in sites])[codes]
    return table if totals.all() else table.without(totals, "a total, not a site")


def _in_years(table: RawTable, request: _Request) -> RawTable:
    years = table.cells["year"].to_numpy()
    first = -np.inf if request.from_year is None else request.from_year
    last = np.inf if request.to_year is None else request.to_year
    if first > last:
        raise InputError(f"`from_year` {first} is after `to_year` {last}; swap them.")
    outside = (years < first) | (years > last)
    if outside.any() and (outside | np.isnan(years)).all():
        raise DataError(
            f"{table.name} has no counts in the chosen years: they run from {np.nanmin(years):.0f} to "
            f"{np.nanmax(years):.0f}; change `from_year` or `to_year`."
        )
    return table.where(~outside)


def _warn_of_unsurveyed_sites(table: RawTable, surveyed: NDArray[np.bool_]) -> None:
    if "site" in table and not surveyed.all():
        codes, sites = distinct(table.cells["site"])
        never = [sites[code] for code in np.setdiff1d(pd.unique(codes[~surveyed]), pd.unique(codes[surveyed]))]
        if never:
            warn(f"{table.name}: {counted(len(never), 'site')} without any survey, left out: {listing(never)}.")


def _days(table: RawTable) -> NDArray[np.datetime64] | None:
    """The dates, if there are any. A winter's survey may fall in the year before or after its own, but no further."""
    if "date" not in table:
        return None
    years = table.cells["year"].to_numpy(np.float64)
    days = dates(table, "date", years)
    astray = (np.abs(years_of(days) - years) > 1) & (years > 1000)
    if astray.any():
        warn(f"{table.describe('date', astray)} is not in its row's year ({counted(astray.sum(), 'such row')}).")
    return days


def _column(table: RawTable, key: str, request: _Request) -> pd.Series:
    if key in ("year", "count", "date"):
        return table.cells[key]
    if key == "site":
        return as_text(table.cells[key])
    if key == "observer":
        return as_text(labels(table, key, na_is_missing=True))
    if key == "species":
        return _species(table, request)
    if meaning := {"time": hour_of, "month": month_of}.get(key):
        table = translated(table, key, meaning)
    small = key in ("time", "month", "temperature", "wind", "sky")
    return inferred(table, key, small=small, measured=small or key in ("weight", "aou"))


def _species(table: RawTable, request: _Request) -> pd.Series:
    """The species of each row. The rows of one species all get its first spelling."""
    names = species_labels(table, "species")
    if request.choice is None:
        warn_of_lookalikes(table, "species", names)
    elif names.notna().any():
        names = names.iloc[np.full(len(names), names.notna().argmax())].set_axis(names.index)
    return as_text(names)
