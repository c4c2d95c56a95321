"""Conditions blocks: the runs of a route that can be compared with one another."""

import numpy as np
import pandas as pd

from birdpop_core.arrays import Integers
from birdpop_core.data.counts import day_of_year
from birdpop_core.notices import listing, warn

WINDOW_DAYS = 19
UNKNOWN_DAY = -1000
ASSUMED = {
    "observer": "each route is assumed to have had the same observer throughout, so a change of "
    "observer can pass for a change in the population",
    "date": "all of an observer's runs of a route are assumed to be at a comparable time of year",
}
GROUPED = {
    "observer": "on each route they are taken as the work of one further observer",
    "date": "they are compared only with the same observer's other undated runs of the route",
}


def conditions_blocks(counts: pd.DataFrame) -> Integers:
    """Number the runs' blocks from 0: one route, one observer, one 19-day window of the year.

    A block starts at the earliest day not yet taken and holds every run up to 18 days later.
    A missing observer or date is a value of its own, and the user is told.

    >>> dates = ["2001-06-01", "2004-06-19", "2005-06-20"]
    >>> conditions_blocks(pd.DataFrame({"site": "a", "observer": "x", "date": dates})).tolist()
    [0, 0, 1]
    """
    observer = pd.factorize(_column(counts, "observer"), use_na_sentinel=False)[0]
    series = pd.factorize(counts["site"])[0] * (observer.max() + 1) + observer
    day = day_of_year(_column(counts, "date")).fillna(UNKNOWN_DAY).to_numpy(np.intp)
    order = np.lexsort((day, series))
    numbers, number, current, first_day = [], -1, -1, 0
    for run_series, run_day in zip(series[order].tolist(), day[order].tolist(), strict=True):
        if run_series != current or run_day >= first_day + WINDOW_DAYS:
            number, current, first_day = number + 1, run_series, run_day
        numbers.append(number)
    blocks = np.empty(len(order), dtype=np.intp)
    blocks[order] = numbers
    return blocks


def _column(counts: pd.DataFrame, name: str) -> pd.Series:
    """The observers or dates, after telling the user what stands in for missing ones."""
    values = counts[name] if name in counts else pd.Series(np.nan, index=counts.index)
    values = values.mask(values.eq(""))
    missing = values.isna()
    if missing.all():
        warn(f"The counts give no {name}: {ASSUMED[name]}.")
    elif missing.any():
        routes = listing(counts["site"][missing].unique().tolist())
        warn(f"{missing.sum()} of the runs have no {name} (routes {routes}): {GROUPED[name]}.")
    return values
