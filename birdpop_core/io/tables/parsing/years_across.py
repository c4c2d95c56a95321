"""Counts kept with one column a year."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from birdpop_core import limits
from birdpop_core.data.columns import header_key
from birdpop_core.errors import InputError
from birdpop_core.io.tables.parsing.cells import quoted
from birdpop_core.io.tables.parsing.raw import RawTable
from birdpop_core.io.tables.parsing.seasons import season_of
from birdpop_core.notices import listing, warn

_YEAR_HEADER = re.compile(r"(?:(?:x|y|yr|year|count|n)_?)?([0-9]{3,6})(?:_0)?")
_MENTIONS_YEAR = re.compile(r"(?:19|20)[0-9]{2}")


def year_in(header: str) -> int | None:
    """The year that a header stands for.

    >>> year_in("1984"), year_in("X1984"), year_in("1984/85"), year_in("area")
    (1984, 1984, 1984, None)
    """
    match = _YEAR_HEADER.fullmatch(header_key(header))
    return int(match[1]) if match else season_of(header_key(header))


def names_years(headers: Iterable[str]) -> bool:
    """Whether these are the headers of a table with one column a year, and not a row with a count near 2000."""
    years = [year for header in headers if (year := year_in(header)) and limits.FIRST_YEAR <= year <= limits.LAST_YEAR]
    steps = np.diff(years)
    return len(years) >= 2 and bool((np.abs(steps) == 1).any() or (len(years) > 2 and (steps > 0).all()))


def year_columns(table: RawTable) -> dict[str, int]:
    """The year of each column that is headed by one."""
    years = {key: year for key, header in table.headers.items() if (year := year_in(header))}
    if len(set(years.values())) < len(years):
        twice = pd.Series(years).mode()[0]
        raise InputError(f"{table.name} has two columns for the year {twice}; keep one, or correct its header.")
    return dict(sorted(years.items(), key=lambda column: column[1]))


def stacked(table: RawTable, years: dict[str, int], counts: NDArray[np.float64]) -> RawTable:
    """The table with one row a site and year. *counts* has the table's rows, and a column for each of *years*."""
    limits.check_years(min(years.values()), max(years.values()), f"The header of {table.name}")
    limits.check_rows(counts.size, table.name)
    others = {key: header for key, header in table.headers.items() if key not in years}
    unread = [quoted(header) for header in others.values() if _MENTIONS_YEAR.search(header)]
    if unread:
        warn(f"{table.name}: no counts were read under {listing(unread)}; head a column of counts with its year alone.")
    is_sum = _sums_the_others(counts)
    table, counts = table.without(is_sum, "it is the sum of the other rows"), counts[~is_sum]
    cells = table.cells[list(others)].take(np.repeat(np.arange(len(counts)), len(years)))
    cells = cells.assign(year=np.tile(list(years.values()), len(counts)), count=counts.ravel())
    return replace(table, cells=cells, headers=others | {"year": "year", "count": "count"})


def _sums_the_others(counts: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which of the first and last rows is the total of the rest in every year, where that cannot be chance."""
    known = np.nan_to_num(counts)
    is_sum = np.zeros(len(known), dtype=bool)
    if ((known > 0).sum(axis=0) >= 4).sum() >= 3:
        is_sum[[0, -1]] = np.isclose(2 * known[[0, -1]], known.sum(axis=0), rtol=1e-9).all(axis=1)
    return is_sum
