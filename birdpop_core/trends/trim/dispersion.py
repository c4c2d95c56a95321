"""Overdispersion and serial correlation, from the Pearson residuals (section 3.3)."""

import numpy as np
from scipy.special import chdtri

from birdpop_core.arrays import Floats, Integers
from birdpop_core.errors import DataError

#: A mean squared residual below this is rounding error: the model reproduces every count.
PERFECT_FIT = 1e-12


def overdispersion(residuals: Floats, degrees_of_freedom: int) -> float:
    """``sigma**2 = sum(r**2) / df`` (equation 38). A fit without residuals is refused.

    >>> overdispersion(np.array([1.0, -2.0, 1.0]), 2)
    3.0
    """
    total = float(residuals @ residuals)
    if degrees_of_freedom < 1 or total < PERFECT_FIT * len(residuals):
        raise DataError(
            "The model reproduces every count, which leaves nothing to estimate overdispersion or "
            "serial correlation from; drop `overdispersion` and `serial_correlation`, or fit "
            "fewer parameters."
        )
    return total / degrees_of_freedom


def serial_correlation(residuals: Floats, gaps: Integers, degrees_of_freedom: int) -> float:
    """The mean product of residuals in consecutive years over ``sigma**2`` (equation 39)."""
    consecutive = gaps == 1
    products = (residuals[:-1] * consecutive) @ residuals[1:]
    pairs = np.count_nonzero(consecutive)
    return float(products / pairs / overdispersion(residuals, degrees_of_freedom))


def without_outliers(residuals: Floats, degrees_of_freedom: int, limit: float) -> Floats:
    """The residuals that are left to estimate overdispersion from.

    A *limit* above 1 is Tukey's fence: squares more than that many interquartile ranges above the
    third quartile go. A limit below 1 is a probability: squares above that quantile of
    ``sigma**2 * chi2(1)`` go, and ``sigma**2`` is estimated anew until no more do.

    >>> without_outliers(np.array([1.0, -2.0, 1.5, 0.5, 40.0]), 4, 3)
    array([ 1. , -2. ,  1.5,  0.5])
    """
    parameters = len(residuals) - degrees_of_freedom
    if limit > 1:
        lower, upper = np.quantile(residuals**2, [0.25, 0.75])
        kept = residuals[residuals**2 <= upper + limit * (upper - lower)]
    else:
        kept, before = residuals, 0
        while parameters < len(kept) != before:
            before = len(kept)
            kept = kept[kept**2 <= kept @ kept / (before - parameters) * chdtri(1, 1 - limit)]
    if len(kept) <= parameters or kept @ kept < PERFECT_FIT * len(kept):
        raise DataError(
            f"With `outlier_limit` {limit:g}, too few counts are left to estimate overdispersion "
            "from; use a milder limit, such as 0.999, or none."
        )
    return kept
