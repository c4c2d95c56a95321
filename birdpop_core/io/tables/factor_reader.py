"""The table of detection factors that Partners in Flight publishes, or a user's own."""

import difflib
import math
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from birdpop_core.abundance.factors import DetectionFactors, Origin
from birdpop_core.errors import InputError
from birdpop_core.io.tables.parsing.cells import is_missing
from birdpop_core.io.tables.parsing.species_names import species_key
from birdpop_core.io.tables.parsing.table_format import TableFormat
from birdpop_core.io.tables.read import read_table
from birdpop_core.notices import listing

# The published headers. A table may use the names of `DetectionFactors` instead.
_PUBLISHED = {
    "dist2": "distance_m",
    "dist_lower": "distance_lower_m",
    "dist_upper": "distance_upper_m",
    "pair2": "pair_factor",
    "timeadj_sdlog": "time_sdlog",
    "edr": "edr_m",
    "edr_sd": "edr_sd_m",
}
_FACTORS = (*_PUBLISHED.values(), "time_factor", "availability", "availability_sd")
_LOG_TIME = "timeadj_meanlog"
_NAMES = ("cn", "common_name", "species_name", "species", "species_code")


def read_factors(
    source: str | PathLike[str] | pd.DataFrame,
    species: str | int | None = None,
    *,
    table_format: TableFormat | None = None,
) -> DetectionFactors:
    """Read one species' detection factors, which turn birds counted into birds present.

    An empty cell is a factor that is not known.

    Parameters
    ----------
    source
        A data frame or the path of a table, with a row for each species. Its headers are those that Partners in Flight
        publishes, such as Dist2, Pair2 and TimeAdj.meanlog, or the names in `DetectionFactors`, such as distance_m,
        pair_factor and time_factor. Distances are in metres. TimeAdj.meanlog is the natural log of the time-of-day
        factor.
    species
        The English name, four-letter code or AOU number of the species. A table of one row needs none.
    table_format
        The encoding, delimiter, decimal mark or order of dates, for a table that leaves them open. With None they are
        worked out from the table, and numbers or dates that remain ambiguous are refused.

    Returns
    -------
    DetectionFactors
        The factors in the species' row, with None for those that are not known.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> factors = bp.read_factors("sample_layers/factors.csv", "Simulated Thrush")
    >>> factors.distance_m, factors.pair_factor, factors.time_factor
    (200.0, 1.75, 1.5)
    """
    name = "The table of factors" if isinstance(source, pd.DataFrame) else str(source)
    numbers = (*_PUBLISHED, *_FACTORS, _LOG_TIME, "aou")
    table = read_table(source, numbers=numbers, text=_NAMES, table_format=table_format)
    for key, names in table.filter(_NAMES).items():
        table[key] = names.mask(names.fillna("").map(is_missing))
    table = table.rename(columns={old: new for old, new in _PUBLISHED.items() if new not in table})
    if not set(_FACTORS) & set(table.columns):
        raise InputError(
            f"{name} has no detection factors, such as Dist2 or Pair2; its columns are {listing(table.columns)}."
        )
    row = _row_of(table, species, name).dropna()
    values: dict[str, Any] = {factor: float(row[factor]) for factor in _FACTORS if factor in row}
    if _LOG_TIME in row:
        values.setdefault("time_factor", math.exp(min(row[_LOG_TIME], 700)))
    english = next((str(row[column]) for column in _NAMES if column in row), None)
    origin = Origin("a table in memory" if isinstance(source, pd.DataFrame) else Path(source).name, values)
    return DetectionFactors(species=english, aou=int(row["aou"]) if "aou" in row else None, _origin=origin, **values)


def _row_of(table: pd.DataFrame, species: str | int | None, name: str) -> pd.Series:
    columns = [column for column in _NAMES if column in table]
    if species is None or not (columns or "aou" in table):
        if len(table) != 1:
            remedy = "choose one with `species`" if species is None else "add a column 'species' that names them"
            raise InputError(f"{name} has {len(table)} rows of factors; {remedy}.")
        return table.iloc[0]
    wanted = species_key(species)
    found = table[columns].map(species_key).eq(wanted).any(axis=1)
    if wanted.isdecimal() and "aou" in table:
        found |= table["aou"] == int(wanted)
    rows = table[found].drop_duplicates()
    if len(rows) > 1:
        raise InputError(f"{name} has {len(rows)} different rows for {str(species)!r}; keep one.")
    if rows.empty:
        known = [str(known) for column in columns for known in table[column].dropna()]
        near = difflib.get_close_matches(str(species).title(), known, n=1)
        remedy = f"did you mean {near[0]!r}?" if near else "check the name, or type the factors as options."
        raise InputError(f"{name} has no species {str(species)!r}; {remedy}")
    return rows.iloc[0]
