"""The columns that every table of counts has: where they are, and what their cells may be."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from birdpop_core import limits
from birdpop_core.errors import InputError
from birdpop_core.io.tables.parsing.cells import as_category, cell_text, distinct, quoted
from birdpop_core.io.tables.parsing.date_cells import dates, month_of
from birdpop_core.io.tables.parsing.headers import Score, naming
from birdpop_core.io.tables.parsing.number_cells import numbers, parse_number
from birdpop_core.io.tables.parsing.raw import OWN, RawTable
from birdpop_core.io.tables.parsing.seasons import months_of, season_of, seasons_of_days, seasons_of_months
from birdpop_core.io.tables.parsing.site_column import SITE_HEADERS
from birdpop_core.io.tables.parsing.species_rows import SPECIES_HEADERS
from birdpop_core.io.tables.parsing.text_columns import translated
from birdpop_core.io.tables.parsing.years_across import names_years, stacked, year_columns
from birdpop_core.notices import listing, warn

#: The header that the user gave for each of site, year, count and species, or None.
Given = Mapping[str, str | None]

_HEADERS = {"site": SITE_HEADERS, "year": ("year", "yr"), "count": ("count", "counts", "species_total")}
_OPTIONAL = {"species": SPECIES_HEADERS, **{role: (role,) for role in ("aou", "month", "date", "observer")}}
_NOT_SURVEYED = -1
_COUNT_ADVICE = (
    "write a number, 0 if no bird was found, or nothing if there was no survey (or name its code with `missing`)"
)
_LAST_TIME_POINT = 999
_LONELY_YEARS = 25


def header_score(given: Given) -> Score:
    """How well a row serves as the header of counts. A run of years stands for both year and count."""
    named = naming([header] if (header := given.get(role)) else headers for role, headers in _HEADERS.items())

    def score(cells: Sequence[str]) -> int:
        found = named(cells)
        return found if found > 1 else found + 2 * names_years(cells)

    return score


def in_long_form(table: RawTable, given: Given, require_site: bool, missing: Sequence[str] = ()) -> RawTable:
    """The table with one row a survey, and with the keys site, count and year or date, whatever its headers are."""
    table = table.renamed(_roles(table, given)).with_ids(["site", "species", "observer"])
    years = {} if "year" in table or "count" in table else year_columns(table)
    table = without_codes(table, list(years) or ["count"], missing)
    others = [key for key in table.headers if key not in (*years, OWN)]
    if len(years) > 2 and "site" not in table and len(others) == 1 and others[0] not in _OPTIONAL:
        table = table.renamed({others[0]: "site"})
    if years:
        table = stacked(table, years, np.column_stack([count_values(table, key) for key in years]))
    absent = [role for role in _HEADERS if role not in table and (require_site or role != "site")]
    if "date" in table and absent == ["year"]:
        return table
    if absent:
        options = listing(f"`{role}_column`" for role in absent)
        raise InputError(
            f"{table.name} has no column for the {listing(absent)} (its columns are {table.header_list()}); say which "
            f"to use with {options}."
        )
    return table


def _roles(table: RawTable, given: Given) -> dict[str, str]:
    """The role of each column that has one."""
    roles: dict[str, str] = {}
    for role, header in given.items():
        if header and (first := roles.setdefault(table.column_for(role, header), role)) != role:
            raise InputError(f"`{first}_column` and `{role}_column` both name {quoted(header)}; correct one.")
    for role, headers in (_HEADERS | _OPTIONAL).items():
        if not given.get(role) and (key := table.find(headers)):
            roles.setdefault(key, role)
    return roles


def without_codes(table: RawTable, keys: Sequence[str], missing: Sequence[str]) -> RawTable:
    """The table with these columns empty where they hold a code for no survey, in any case or form of the number."""
    unmet = set(missing)
    for key in [key for key in keys if key in table and missing]:
        codes, cells = distinct(table.cells[key])
        met = [{code for code in missing if _is_code(cell, code)} for cell in cells]
        unmet -= set().union(*(met[place] for place in np.unique(codes)))
        kept = [None if found else cell for cell, found in zip(cells, met, strict=True)]
        table = table.with_values(**{key: as_category(codes, kept)})
    if unmet:
        warn(f"No count of {table.name} is {listing(map(quoted, sorted(unmet)))}, which `missing` names.")
    return table


def _is_code(cell: object, code: str) -> bool:
    ours, theirs = parse_number(cell), parse_number(code)
    return cell_text(cell).casefold() == code.casefold() or bool(ours and theirs and ours.value == theirs.value)


def count_values(table: RawTable, key: str = "count") -> NDArray[np.float64]:
    """A column of counts, NaN where there was no survey: an empty cell, NA or -1."""
    counts = numbers(table, key, advice=_COUNT_ADVICE)
    counts = np.where(counts == _NOT_SURVEYED, np.nan, counts + 0.0)
    table.refuse_any(key, counts < 0, "is negative; if it stands for 'not surveyed', as -1 does, give it as `missing`")
    table.refuse_any(key, counts > limits.MAX_COUNT, f"is above the limit of {limits.MAX_COUNT:g} birds; correct it")
    return counts


def with_years(table: RawTable, season_start: int | None) -> RawTable:
    """The table with each row's year or season as a number, NaN where there is none."""
    if "year" not in table:
        table = table.with_values(year=seasons_of_days(table, dates(table, "date"), season_start))
        return table.with_values(year=_year_values(table))
    years = _year_values(table)
    if season_start is None:
        return table.with_values(year=years)
    if any(season_of(cell_text(cell)) for cell in distinct(table.cells["year"])[1]):
        raise InputError(f"The years of {table.name} are seasons already; drop `season_start`.")
    if "date" not in table:
        return table.with_values(year=seasons_of_months(table, years, season_start))
    days = dates(table, "date", years)
    table.refuse_any("date", np.isnat(days) & ~np.isnan(years), "is no date, which `season_start` needs")
    return table.with_values(year=seasons_of_days(table, days, season_start), date=days.astype("datetime64[s]"))


def _year_values(table: RawTable) -> NDArray[np.float64]:
    """Calendar years, seasons by their first year, or all time points below 1000."""
    years = numbers(translated(table, "year", season_of), "year", advice="write the year in four digits")
    present = np.sort(pd.unique(years[~np.isnan(years)]))
    if not len(present):
        return years
    if (present != np.round(present)).any():
        table.refuse_any("year", years % 1 > 0, "is not a whole year; correct it")
    if present[0] >= 0 and present[-1] <= _LAST_TIME_POINT:
        _check_time_points(table.name, present)
    elif present[0] < limits.FIRST_YEAR or present[-1] > limits.LAST_YEAR:
        outside = (years < limits.FIRST_YEAR) | (years > limits.LAST_YEAR)
        table.refuse_any("year", outside, f"is not a year from {limits.FIRST_YEAR} to {limits.LAST_YEAR}; correct it")
    limits.check_year_span(present[0], present[-1], table.name)
    for before in np.flatnonzero(np.diff(present) > _LONELY_YEARS):
        warn(
            f"{table.name} has no year between {present[before]:.0f} and {present[before + 1]:.0f}; check that neither "
            "is mistyped."
        )
    return years


def _check_time_points(name: str, years: NDArray[np.float64]) -> None:
    if years[-1] <= 99 and (np.diff(years) > _LONELY_YEARS).any():
        raise InputError(f"{name} has years of two digits from two centuries; write the years in four digits.")
    if years[0] > 1:
        warn(f"The years of {name} ({years[0]:.0f} to {years[-1]:.0f}) were read as time points, not calendar years.")


def month_values(table: RawTable, days: NDArray[np.datetime64] | None) -> NDArray[np.int64]:
    """The month of each row, from its number or name, or else from the row's date."""
    if "month" in table:
        key, months = "month", numbers(translated(table, "month", month_of), "month", small=True)
    elif days is not None:
        key, months = "date", months_of(days)
    else:
        raise InputError(f"{table.name} has no column 'month' or 'date'; add one, or leave out `monthly`.")
    table.refuse_any(key, ~((months % 1 == 0) & (months >= 0) & (months < 1000)), "gives no month; correct it")
    return months.astype(np.int64)
