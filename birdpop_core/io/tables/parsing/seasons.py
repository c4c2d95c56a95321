"""Surveys whose season runs across New Year. A season is named after the year in which it starts."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from birdpop_core.errors import InputError
from birdpop_core.io.tables.parsing.date_cells import Dates, month_of, years_of
from birdpop_core.io.tables.parsing.number_cells import numbers
from birdpop_core.io.tables.parsing.raw import RawTable
from birdpop_core.io.tables.parsing.text_columns import translated
from birdpop_core.notices import warn

_SEASON = re.compile(r"(?:[^\W\d_]+[ _]?)?([0-9]{4}) ?[-/_.\u2013] ?([0-9]{4}|[0-9]{2})")


def season_of(text: str) -> int | None:
    """The first year of a season's label.

    >>> season_of("1974/1975"), season_of("Winter 1999-00"), season_of("2011/13")
    (1974, 1999, None)
    """
    match = _SEASON.fullmatch(text)
    return int(match[1]) if match and str(int(match[1]) + 1).endswith(match[2]) else None


def months_of(days: Dates) -> NDArray[np.float64]:
    """The month of each day, NaN where it is missing."""
    return np.asarray(pd.DatetimeIndex(days.astype("datetime64[s]")).month, dtype=np.float64)


def seasons_of_days(table: RawTable, days: Dates, first_month: int | None) -> NDArray[np.float64]:
    """The season of each day. Without a first month it is the calendar year, with a warning if that cuts a winter."""
    months = months_of(days)
    if first_month is None and (months >= 11).any() and (months <= 2).any():
        warn(
            f"The years of {table.name} come from its dates, and its counts run across New Year, so each winter was "
            "cut in two. Give the month in which a season starts, as in `season_start=7`, or 1 for calendar years."
        )
    return years_of(days) - (months < (first_month or 1))


def seasons_of_months(table: RawTable, years: NDArray[np.float64], first_month: int) -> NDArray[np.float64]:
    """The season of each calendar year and month."""
    if "month" not in table:
        raise InputError(f"`season_start` needs dates or months, and {table.name} has neither; add one, or drop it.")
    months = numbers(translated(table, "month", month_of), "month", small=True)
    lacking = ~np.isin(months, range(1, 13)) & ~np.isnan(years)
    table.refuse_any("month", lacking, "is no month, which `season_start` needs")
    return years - (months < first_month)
