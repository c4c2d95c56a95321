"""A slope of log abundance as percent a year, and back."""

import numpy as np
from numpy.typing import ArrayLike

from birdpop_core.arrays import Floats
from birdpop_core.inference.summaries import Estimate

#: The columns of a rate and its limits.
RATES = ("percent_per_year", "percent_per_year_lower", "percent_per_year_upper")


def as_percent(log_change: ArrayLike) -> Floats:
    """``100 (exp(log_change) - 1)``, which for a slope is percent a year. An absurd rise gives infinity.

    >>> as_percent(np.log([0.5, 1.02])).round(9).tolist()
    [-50.0, 2.0]
    """
    with np.errstate(over="ignore"):
        return 100 * np.expm1(np.asarray(log_change))


def as_log_change(percent: ArrayLike) -> Floats:
    """The inverse of `as_percent`."""
    return np.log1p(np.asarray(percent) / 100)


def percent_estimate(trend: Estimate) -> Estimate:
    """A slope and its limits in percent a year."""
    return Estimate(*as_percent([trend.estimate, trend.lower, trend.upper]).tolist())
