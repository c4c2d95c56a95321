"""The surveys as the model takes them: numbered by stratum, year, site and observer."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from birdpop_core.arrays import Floats, Integers
from birdpop_core.data.columns import column_named, numbers_in
from birdpop_core.errors import DataError, InputError
from birdpop_core.notices import counted, listing, warn


@dataclass(frozen=True, eq=False)
class Surveys:
    """One entry a survey. `first` is 1 in an observer's first year at a site; it is None with `observer`.

    `log_effort` is that of the effort over the `usual_effort`, which is the median.
    """

    years: tuple[int, ...]
    count: Floats
    stratum: Integers
    year: Integers
    site: Integers
    observer: Integers | None
    first: Floats | None
    log_effort: Floats | None
    usual_effort: float | None

    @classmethod
    def of(cls, rows: pd.DataFrame, sites: pd.DataFrame, strata: pd.Index, effort: str | None) -> Surveys:
        """The `rows` of these `sites`, in an order that does not depend on theirs."""
        rows = rows[rows["site"].isin(sites["site"])].sort_values(["site", "year"])
        if len(broken := rows[rows["count"] % 1 != 0]):
            site, year, count = broken.iloc[0][["site", "year", "count"]]
            warn(
                f"Not every count is a whole number, such as {count:g} at {site} in {year}. The intervals assume "
                "single birds; in place of birds per hour, give the birds, and the hours as `effort_column`."
            )
        first_year, last_year = int(rows["year"].min()), int(rows["year"].max())
        site = pd.Index(sites["site"]).get_indexer(rows["site"])
        observer = _observers(rows)
        efforts = None if effort is None else rows[effort].to_numpy(float)
        if efforts is not None and np.ptp(efforts) == 0:
            warn("Every survey has the same effort, so `effort_column` had no effect.")
            efforts = None
        return cls(
            years=tuple(range(first_year, last_year + 1)),
            count=rows["count"].to_numpy(float),
            stratum=strata.get_indexer(sites["stratum"])[site],
            year=rows["year"].to_numpy() - first_year,
            site=site,
            observer=observer,
            first=None if observer is None else 1.0 - pd.MultiIndex.from_arrays([site, observer]).duplicated(),
            log_effort=None if efforts is None else np.log(efforts / np.median(efforts)),
            usual_effort=None if efforts is None else float(np.median(efforts)),
        )

    @property
    def strata(self) -> int:
        """The number of strata."""
        return int(self.stratum.max()) + 1


def with_effort(rows: pd.DataFrame, name: str) -> tuple[pd.DataFrame, str]:
    """The surveys whose effort is known and above zero, and the column that holds it as numbers."""
    column = column_named(rows, name, "The counts", "`effort_column`")
    if column in ("site", "year", "count"):
        raise InputError(f"`effort_column` is the column of hours or kilometres searched, not that of the {column}.")
    effort = numbers_in(rows, column)
    if len(wrong := effort[(effort < 0) | np.isinf(effort)]):
        raise InputError(f"An effort of {wrong.iloc[0]:g} in {column!r} is impossible; correct it, or leave it empty.")
    known = effort > 0
    if not known.any():
        raise DataError(f"The column {column!r} holds no effort above zero; fill it in, or leave out `effort_column`.")
    if not known.all():
        where = listing(rows.loc[~known, "site"] + " in " + rows.loc[~known, "year"].astype(str), most=10)
        warn(f"Left out {counted((~known).sum(), 'survey')} whose effort is empty or 0: {where}.")
    return rows.assign(**{column: effort})[known], column


def _observers(rows: pd.DataFrame) -> Integers | None:
    if "observer" not in rows or rows["observer"].isna().all():
        return None
    unknown = rows["observer"].isna().to_numpy()
    if unknown.any():
        warn(
            f"The observer is missing for {counted(unknown.sum(), 'survey')}. At each site, those surveys were taken "
            "to be by one further observer."
        )
    names = rows["observer"].astype(str).where(~unknown, rows["site"])
    return np.asarray(pd.MultiIndex.from_arrays([unknown, names]).factorize()[0])
