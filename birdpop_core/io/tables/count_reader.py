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
    """The counts of one species: `site` (text), `year` (whole), `count` (float), then the table's other columns.

    *source* is a data frame or the path of a table, with one row a survey or one column a year. An empty cell, NA, -1
    or a code in *missing* is no survey: its row is left out, or has a NaN count with *keep_unsurveyed*. 0 is a survey
    that found no bird. With *season_start*, a month, the year is that in which the season of the row's date starts.

    *species* is a name, a code or several aliases of one species; it must be given if the table holds several. It is
    sought in *species_column*, or else in every column. Without *require_species*, a table that names no species is
    taken to be of it. Several counts for one site and year (and month, if *monthly*) are combined by *visits*, which
    is max, sum or mean; otherwise they are refused, unless *allow_repeats*.

    >>> read_counts(pd.DataFrame({"Route": ["49-1"], "1990": [0], "1991": [-1], "1992": [4]}))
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
    """The counts of every species in a table, read as `read_counts` reads those of one."""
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
