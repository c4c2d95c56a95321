"""A user's table of covariances between counts, checked and laid out by site."""

import numpy as np
import pandas as pd

from birdpop_core.arrays import Floats
from birdpop_core.errors import InputError
from birdpop_core.notices import listing
from birdpop_core.trends.trim.count_array import CountTable, check_cells

COLUMNS = ["site", "year", "year2", "covariance"]
#: The share of a site's largest variance that rounding in a file may account for.
ROUNDING = 1e-3


def covariance_blocks(given: pd.DataFrame, table: CountTable) -> Floats:
    """The covariance of each site's counts, as sites by years by years.

    Every count needs a variance. One triangle is enough, and a pair of years that is not given is uncorrelated.
    Rows about counts that are not in the table are not needed.
    """
    rows = _checked(given)
    shape = len(table.sites), len(table.years), len(table.years)
    check_cells(shape, "sites and pairs of years of `covariance`")
    site = pd.Index(table.sites).get_indexer(rows["site"])
    year, year2 = (pd.Index(table.years).get_indexer(rows[name]) for name in COLUMNS[1:3])
    used = (site >= 0) & (year >= 0) & (year2 >= 0)
    blocks = np.full(shape, np.nan)
    blocks[site[used], year[used], year2[used]] = rows["covariance"][used]
    surveyed = table.counts[:, :, 0] >= 0
    if (lacking := np.argwhere(surveyed & np.isnan(blocks.diagonal(axis1=1, axis2=2)))).size:
        raise InputError(
            f"`covariance` has no variance for site {table.sites[lacking[0, 0]]} in {table.years[lacking[0, 1]]}; "
            "add a row with that year as both year and year2."
        )
    blocks = np.nan_to_num(np.where(np.isnan(blocks), blocks.mT, blocks))
    blocks *= surveyed[:, :, None] & surveyed[:, None, :]
    slack = ROUNDING * np.abs(blocks).max(axis=(1, 2))
    impossible = (np.abs(blocks - blocks.mT).max(axis=(1, 2)) > slack) | (np.linalg.eigvalsh(blocks)[:, 0] < -slack)
    if impossible.any():
        raise InputError(
            f"`covariance` is not symmetric, or implies a negative variance, for site {table.sites[impossible][0]}; "
            "check its rows."
        )
    return (blocks + blocks.mT) / 2


def _checked(given: pd.DataFrame) -> pd.DataFrame:
    if not set(COLUMNS) <= set(given.columns):
        raise InputError(f"`covariance` needs the columns {listing(COLUMNS)}; it has {listing(given.columns)}.")
    numbers = given[COLUMNS[1:]].apply(pd.to_numeric, errors="coerce").astype(float)
    rows = numbers.assign(site=given["site"].astype(str))
    for fault, which in (
        ("lacks a number", ~np.isfinite(numbers).all(axis=1)),
        ("is given twice", rows.duplicated(COLUMNS[:3])),
    ):
        if which.any():
            site, year, year2, _ = given.loc[which, COLUMNS].iloc[0]
            raise InputError(f"The covariance of site {site} for {year} and {year2} {fault}; correct that row.")
    return rows
