"""Estimates with their intervals, from draws or from a standard error."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from birdpop_core.arrays import Floats
from birdpop_core.defaults import DEFAULT_LEVEL
from birdpop_core.errors import InputError


def tails(level: float) -> tuple[float, float]:
    """The probabilities at the ends of a central interval.

    >>> tails(0.5)
    (0.25, 0.75)
    """
    if not 0 < level < 1:
        raise InputError(f"The level of an interval lies between 0 and 1, such as 0.95; it was {level}.")
    return (1 - level) / 2, (1 + level) / 2


def normal_quantile(level: float) -> float:
    """Standard errors either side of a normal estimate: 1.96 for 0.95."""
    return NormalDist().inv_cdf(tails(level)[1])


def summarise(draws: ArrayLike, level: float = DEFAULT_LEVEL, *, skip_missing: bool = False) -> Floats:
    """The median and the ends of the central interval of draws along the last axis, stacked along a new first one.

    The quantiles are NumPy's default ones. A NaN among the draws gives NaN, unless `skip_missing`.

    >>> summarise([[1, 2, 3, 4, 5], [0, 4, np.nan, np.nan, 8]], 0.5, skip_missing=True).T.tolist()
    [[3.0, 2.0, 4.0], [4.0, 2.0, 6.0]]
    """
    # Sorting is quicker than NumPy's quantile, and far quicker than its nanquantile, which loops in Python.
    ordered = np.asarray(draws)
    ordered = np.array(ordered, np.promote_types(ordered.dtype, np.int32), order="C")
    ordered.sort()
    size = ordered.shape[-1]
    missing = np.isnan(ordered).sum(axis=-1, keepdims=True) if np.isnan(ordered[..., -1]).any() else 0
    last = np.broadcast_to(size - 1 - missing, (*ordered.shape[:-1], 1))
    ranks = np.array([0.5, *tails(level)]) * last.clip(min=0)
    below, above = (np.take_along_axis(ordered, end(ranks).astype(int), -1) for end in (np.floor, np.ceil))
    values = below + (above - below) * (ranks % 1)
    return np.moveaxis(values if skip_missing else np.where(last == size - 1, values, np.nan), -1, 0)


@dataclass(frozen=True)
class Estimate:
    """A number with its interval, and its standard error where it has one.

    All four values are in the unit of what was estimated, such as birds or percent a year. The probability that the
    interval holds is the `level` of the result that it came from.

    Attributes
    ----------
    estimate
        The best single value. From draws, it is their median.
    lower
        The lower limit of the interval.
    upper
        The upper limit of the interval.
    se
        The standard error, or None if the method gives none.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> pairs = bp.Estimate.from_draws([80, 90, 100, 110, 120], level=0.5)
    >>> pairs.scaled(2)
    Estimate(estimate=200.0, lower=180.0, upper=220.0, se=None)
    """

    estimate: float
    lower: float
    upper: float
    se: float | None = None

    @classmethod
    def from_draws(cls, draws: ArrayLike, level: float = DEFAULT_LEVEL) -> Estimate:
        """Summarise draws by their median and central interval. A NaN among them makes all three values NaN.

        Parameters
        ----------
        draws
            Random draws of one quantity, in any unit. An array of any shape is taken as one sample.
        level
            The probability that an interval holds the true value, such as 0.95.

        Returns
        -------
        Estimate
            The median and the limits, in the unit of the draws. Its `se` is None.
        """
        return cls(*summarise(np.asarray(draws, dtype=float).ravel(), level).tolist())

    def scaled(self, factor: float) -> Estimate:
        """Multiply the estimate, its limits and its standard error by a known number, as to change the unit.

        Parameters
        ----------
        factor
            The multiplier, which must not be negative. It is taken to have no error of its own.

        Returns
        -------
        Estimate
            A new estimate, in the old unit times that of `factor`.
        """
        se = None if self.se is None else self.se * factor
        return Estimate(self.estimate * factor, self.lower * factor, self.upper * factor, se)
