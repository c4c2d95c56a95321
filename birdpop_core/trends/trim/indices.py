"""Indices from totals (section 5.3), and confidence limits that are never negative."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import gammaincinv, ndtri

from birdpop_core.arrays import Floats, Integers
from birdpop_core.errors import DataError, InputError
from birdpop_core.notices import listing
from birdpop_core.trends.trim.totals import Series, TimeTotals


def index_series(totals: Series, in_base: Floats, *, scaled: bool = False) -> Series:
    """Totals over their mean in the base years (equations 90 and 91).

    *in_base* holds ``1 / n`` for each of the n base years. A *scaled* index treats the base as
    a known number, so the base year keeps an error. Indices are NaN if the base is zero.

    >>> totals = Series(np.array([100.0, 150.0]), np.diag([100.0, 0.0]))
    >>> index_series(totals, np.array([1.0, 0.0])).errors
    array([0.  , 0.15])
    """
    base = in_base @ totals.values or np.nan
    indices = totals.values / base
    derivatives = np.eye(len(indices)) - (0 if scaled else np.outer(indices, in_base))
    return Series(indices, derivatives @ totals.covariance @ derivatives.T / base**2)


def base_weights(years: Integers, base: Sequence[int]) -> Floats:
    """``1 / n`` for each of the n base years, and 0 for the others."""
    if outside := [year for year in base if year not in years]:
        raise InputError(
            f"`base` holds {listing(outside)}, but the counts run from {years[0]} to {years[-1]}; "
            "choose among those years."
        )
    chosen = np.isin(years, base)
    return chosen / np.count_nonzero(chosen)


def check_base(totals: TimeTotals, base: Sequence[int]) -> None:
    """Refuse base years outside the counts, or without birds."""
    if base_weights(totals.years, base) @ totals.imputed.values == 0:
        raise DataError(
            f"The total of {listing(base)} is zero, so indices cannot be based on it; choose another year with `base`."
        )


def index_table(totals: TimeTotals, base: Sequence[int], level: float, *, scaled: bool) -> pd.DataFrame:
    """Imputed and fitted indices by year."""
    in_base = base_weights(totals.years, base)
    imputed = index_series(totals.imputed, in_base, scaled=scaled)
    fitted = index_series(totals.fitted, in_base, scaled=scaled)
    return series_table(totals.years, imputed, fitted, level)


def series_table(years: Integers, imputed: Series, fitted: Series, level: float) -> pd.DataFrame:
    """The columns that totals and indices share. The limits are those of the imputed series."""
    lower, upper = limits(imputed.values, imputed.errors, level)
    return pd.DataFrame(
        {
            "year": years,
            "imputed": imputed.values,
            "se_imputed": imputed.errors,
            "fitted": fitted.values,
            "se_fitted": fitted.errors,
            "lower": lower,
            "upper": upper,
        }
    )


def limits(values: Floats, errors: Floats, level: float) -> tuple[Floats, Floats]:
    """Quantiles of the gamma distribution with this mean and standard deviation.

    They tend to ``value -+ z * error`` as the error shrinks, always enclose the value, and are
    never negative. A value of zero has the limits 0 and ``z * error``.

    >>> lower, upper = limits(np.array([100.0, 2.0]), np.array([1.0, 2.0]), 0.95)
    >>> lower.round(2).tolist(), upper.round(2).tolist()
    ([98.05, 0.05], [101.97, 7.38])
    """
    tail = (1 - level) / 2
    lower, upper = values.copy(), values - ndtri(tail) * errors
    spread = (values > 0) & (errors > 1e-9 * values)
    shape = (values[spread] / errors[spread]) ** 2
    lower[spread] *= gammaincinv(shape, tail) / shape
    skewed = values[spread] * gammaincinv(shape, 1 - tail) / shape
    upper[spread] = np.maximum(upper[spread], skewed)
    return lower, upper
