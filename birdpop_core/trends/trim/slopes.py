"""Overall slopes of the imputed totals, and their classes (sections 2.5 and 5.4)."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from birdpop_core.arrays import Floats, Integers
from birdpop_core.data.annual_index import log_slope
from birdpop_core.data.growth_rates import as_percent
from birdpop_core.errors import InputError
from birdpop_core.notices import listing, warn
from birdpop_core.trends.trim.settings import check_starts
from birdpop_core.trends.trim.totals import TimeTotals

#: The yearly factors beyond which a trend is strong, and the level at which trends are classed.
STRONG_DECREASE, STRONG_INCREASE, CLASS_LEVEL = 0.95, 1.05, 0.95
SLOPE_TESTS = ("t", "normal")


def trend_class(lower: float, upper: float) -> str:
    """The class of a trend, from the 95% limits of its yearly factor. NaN limits are uncertain.

    >>> trend_class(1.01, 1.08), trend_class(0.97, 1.02), trend_class(0.9, 1.02)
    ('moderate increase', 'stable', 'uncertain')
    """
    if lower > 1:
        return "strong increase" if lower > STRONG_INCREASE else "moderate increase"
    if upper < 1:
        return "strong decrease" if upper < STRONG_DECREASE else "moderate decrease"
    return "stable" if lower > STRONG_DECREASE and upper < STRONG_INCREASE else "uncertain"


def slope_table(totals: TimeTotals, periods: Sequence[int], level: float, test: str) -> pd.DataFrame:
    """The slope of the log totals from each period's first year to the next period's first.

    Without periods there is one, of all years. A total of zero has no logarithm, and its year is left out.
    """
    if test not in SLOPE_TESTS:
        raise InputError(f"`test` is {test!r}; choose t or normal.")
    first, last = int(totals.years[0]), int(totals.years[-1])
    check_starts(periods, "`periods`", first, last)
    bounds = [*sorted(set(periods) or {first}), last]
    return pd.DataFrame([_slope(totals, *period, level, test) for period in pairwise(bounds)])


def _slope(totals: TimeTotals, start: int, end: int, level: float, test: str) -> dict[str, object]:
    within = (totals.years >= start) & (totals.years <= end)
    empty = totals.years[within & ~(totals.imputed.values > 0)]
    within &= totals.imputed.values > 0
    values = totals.imputed.values[within]
    if empty.size and len(values) < 2:
        warn(f"The total is zero in {listing(empty)}, so the log totals have no slope from {start} to {end}.")
    elif empty.size:
        warn(
            f"The total is zero in {listing(empty)}, which has no logarithm, so the slope from {start} to {end} is "
            "that of the other years. It understates a fall to zero, or a rise from it."
        )
    slope, error = log_slope(totals.years[within], values, totals.imputed.covariance[np.ix_(within, within)])
    freedom = np.inf if test == "normal" else len(values) - 2 if len(values) > 2 else np.nan
    reach, class_reach = stdtrit(freedom, (1 + np.array([level, CLASS_LEVEL])) / 2) * error
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return {
            "from": start,
            "to": end,
            "additive": slope,
            "se_additive": error,
            "lower": slope - reach,
            "upper": slope + reach,
            "multiplicative": np.exp(slope),
            "se_multiplicative": np.exp(slope) * error,
            "percent_per_year": as_percent(slope),
            "p": 2 * stdtr(freedom, -abs(slope) / error),
            "class": trend_class(np.exp(slope - class_reach), np.exp(slope + class_reach)),
        }


def trend_line(years: Integers, values: Floats, slopes: pd.DataFrame) -> pd.DataFrame:
    """Each period's fitted line through the log *values*: from, to, year, trend."""
    lines = []
    for start, end, slope in slopes[["from", "to", "additive"]].itertuples(index=False):
        within = (years >= start) & (years <= end)
        used = within & (values > 0)
        level = (np.log(values[used]) - slope * (years[used] - start)).mean() if np.isfinite(slope) else np.nan
        trend = np.exp(level + slope * (years[within] - start))
        lines.append(pd.DataFrame({"from": start, "to": end, "year": years[within], "trend": trend}))
    return pd.concat(lines, ignore_index=True)
