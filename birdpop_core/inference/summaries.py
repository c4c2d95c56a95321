"""Estimates with their intervals, from draws or from a standard error."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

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


@dataclass(frozen=True)
class Estimate:
    """A number with its interval, and its standard error where it has one."""

    estimate: float
    lower: float
    upper: float
    se: float | None = None

    @classmethod
    def from_draws(cls, draws: ArrayLike, level: float = DEFAULT_LEVEL) -> Estimate:
        """The median and the central interval of draws."""
        middle, lower, upper = np.quantile(np.asarray(draws, dtype=float), [0.5, *tails(level)])
        return cls(float(middle), float(lower), float(upper))

    def scaled(self, factor: float) -> Estimate:
        """The estimate times a known number that is not negative."""
        se = None if self.se is None else self.se * factor
        return Estimate(self.estimate * factor, self.lower * factor, self.upper * factor, se)
