"""The rows of counts that enter a fit: checked, weighted, and without the sites that tell nothing."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from birdpop_core.data.counts import NOT_SURVEYED, surveyed
from birdpop_core.errors import DataError, InputError
from birdpop_core.notices import counted, listing, warn

#: The column of the cleaned rows that holds the weights. No header that a reader gives is spelt so.
WEIGHT = "(weight)"


def clean_rows(
    counts: pd.DataFrame, *, monthly: bool, classes: Sequence[str], weights: str | pd.DataFrame | None
) -> pd.DataFrame:
    """Site, year, month if *monthly*, count, the *classes* and any weights.

    A row without a count stays, with NaN: it extends the years, and may give a class or a weight (-1 is none).
    """
    key = ["site", "year", "month"] if monthly else ["site", "year"]
    extra = [*classes, weights] if isinstance(weights, str) else list(classes)
    for name in extra:
        if name not in counts.columns:
            raise InputError(f"The counts have no column {name}; they have {listing(counts.columns)}.")
        if name in (*key[1:], "count"):
            raise InputError(f"The column {name} cannot also be a covariate, a stratum or a weight; choose another.")
    used = [name for name in dict.fromkeys([*key, "count", "species", *extra]) if name in counts.columns]
    rows = surveyed(counts[used], key=key)
    if len(rows) < len(counts):
        unsurveyed = ~(pd.to_numeric(counts["count"], errors="coerce") > NOT_SURVEYED)
        blank = counts.loc[unsurveyed, used].dropna(subset=key).drop_duplicates(key)
        if len(blank):
            blank = surveyed(blank.assign(count=0), key=key).assign(count=np.nan)
            blank = blank.assign(**{name: blank[name].mask(blank[name].isin([-1, "-1"])) for name in extra})
            rows = pd.concat([rows, blank], ignore_index=True).drop_duplicates(key)
    return rows if weights is None else rows.assign(**{WEIGHT: _weights(rows, weights)})


def _weights(rows: pd.DataFrame, weights: str | pd.DataFrame) -> pd.Series:
    given = rows[weights] if isinstance(weights, str) else rows["site"].map(_by_site(weights))
    numbers = pd.to_numeric(given, errors="coerce").astype(float)
    wrong = (given.notna() & numbers.isna()) | (numbers < 0) | np.isinf(numbers)
    if wrong.any():
        row = rows[wrong].iloc[0]
        raise InputError(
            f"The weight of site {row['site']} in {row['year']} is {given[wrong].iloc[0]}; give a positive number."
        )
    return numbers


def _by_site(weights: pd.DataFrame) -> pd.Series:
    if not {"site", "weight"} <= set(weights.columns):
        raise InputError(f"The site weights need the columns site and weight; they have {listing(weights.columns)}.")
    distinct = weights[["site", "weight"]].astype({"site": str}).drop_duplicates().set_index("site")["weight"]
    if distinct.index.has_duplicates:
        raise InputError(f"Site {distinct.index[distinct.index.duplicated()][0]} has two weights; keep one.")
    return distinct


def informative_sites(rows: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """The rows of sites that had birds and have weight, and the number of other sites, which are listed."""
    codes, sites = pd.factorize(rows["site"], sort=True)

    def anywhere(condition: pd.Series) -> np.ndarray:
        return np.bincount(codes, condition.to_numpy()) > 0

    kept = anywhere(rows["count"] > 0)
    dropped = {"without a positive count": ~kept}
    if WEIGHT in rows:
        weightless = anywhere(rows[WEIGHT] == 0) & ~anywhere(rows[WEIGHT] > 0)
        dropped["with a weight of zero"], kept = kept & weightless, kept & ~weightless
    if not kept.any():
        weighted = " and a positive weight" * (WEIGHT in rows)
        raise DataError(f"No site has a positive count{weighted}, so there is no trend to estimate.")
    for reason, which in dropped.items():
        if which.any():
            warn(f"Left out {counted(which.sum(), 'site')} {reason}: {listing(sites[which].tolist())}.")
    return rows[kept[codes]], int((~kept).sum())
