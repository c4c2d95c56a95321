"""The counts table as the estimators need it, whether it came from a file or straight from Python."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from birdpop_core.data.columns import numbers_in
from birdpop_core.errors import DataError, InputError
from birdpop_core.limits import MAX_YEAR_SPAN
from birdpop_core.notices import listing

NOT_SURVEYED = -1


def surveyed(
    counts: pd.DataFrame,
    *,
    from_year: int | None = None,
    to_year: int | None = None,
    key: Sequence[str] = ("site", "year"),
) -> pd.DataFrame:
    """The surveys that took place, of one species, with `site` as text, `year` whole and `count` a float.

    A missing count or -1 is no survey and is left out; 0 stays. Two counts for one `key` are refused.

    >>> surveyed(pd.DataFrame({"site": [7, 7, 7], "year": [1990, 1991, 1992], "count": [0, -1, None]}))
      site  year  count
    0    7  1990    0.0
    """
    absent = [name for name in (*key, "count") if name not in counts.columns]
    if absent:
        raise InputError(f"The counts have no column {listing(absent)}; they have {listing(counts.columns)}.")
    rows = counts.assign(count=numbers_in(counts, "count"))
    rows = rows[rows["count"].notna() & (rows["count"] != NOT_SURVEYED)]
    _refuse_bad_rows(rows, key)
    rows = rows.assign(year=_years(rows), **({"site": rows["site"].astype(str)} if "site" in key else {}))
    rows = rows[rows["year"].between(-np.inf if from_year is None else from_year, to_year or np.inf)]
    if rows.empty:
        raise DataError("The counts hold no survey in the chosen years.")
    repeated = rows.loc[rows.duplicated(list(key)), list(key)]
    if len(repeated):
        where = ", ".join(f"{name} {value}" for name, value in repeated.iloc[0].items())
        raise InputError(f"There are two counts for {where}; keep one, or combine them.")
    return rows.reset_index(drop=True)


def species_of(counts: pd.DataFrame) -> str | None:
    """The name or code in the `species` column, if there is just one."""
    names = counts["species"].dropna().unique() if "species" in counts.columns else []
    return str(names[0]) if len(names) == 1 else None


def day_of_year(values: pd.Series) -> pd.Series:
    """Days from New Year, not counting 29 February. A missing date gives NaN."""
    dates = values
    if not pd.api.types.is_datetime64_any_dtype(values):
        dates = pd.to_datetime(values.astype("string").str[:10], format="%Y-%m-%d", errors="coerce")
    unread = values[values.notna() & dates.isna()]
    if len(unread):
        raise InputError(f"The date '{unread.iloc[0]}' cannot be read; write it as 2019-06-15.")
    return dates.dt.day_of_year - (dates.dt.is_leap_year & (dates.dt.month > 2))


def _years(rows: pd.DataFrame) -> pd.Series:
    years = numbers_in(rows, "year")
    broken = years[~np.isfinite(years) | (years != years.round())]
    if len(broken):
        raise InputError(f"The year {broken.iloc[0]} is not a whole number.")
    if years.max() - years.min() > MAX_YEAR_SPAN:
        raise InputError(
            f"The years run from {years.min():.0f} to {years.max():.0f}, more than the limit of {MAX_YEAR_SPAN}; "
            "look for a mistyped year."
        )
    return years.astype("int64")


def _refuse_bad_rows(rows: pd.DataFrame, key: Sequence[str]) -> None:
    if "species" in rows.columns and rows["species"].nunique() > 1:
        raise InputError(f"The counts hold several species ({listing(rows['species'].unique(), most=3)}); choose one.")
    impossible = rows.loc[(rows["count"] < 0) | np.isinf(rows["count"]), "count"]
    if len(impossible):
        raise InputError(f"A count of {impossible.iloc[0]:g} is impossible; only -1 may stand for 'not surveyed'.")
    for name in key:
        if rows[name].isna().any():
            raise InputError(f"A count has no {name}; fill it in, or remove the row.")
