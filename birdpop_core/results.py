"""What all results have in common."""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from birdpop_core.defaults import DEFAULT_LEVEL, DEFAULT_SEED
from birdpop_core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

__all__ = ["DEFAULT_LEVEL", "DEFAULT_SEED", "Estimate", "Result", "as_json", "normal_quantile", "tails"]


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


@dataclasses.dataclass(frozen=True)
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


class Result(ABC):
    """Base of the frozen result classes."""

    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """The headline numbers, under the names that they have in ``summary.json``."""

    @abstractmethod
    def plot(self) -> Figure:
        """The result as a matplotlib figure."""

    def _tables(self) -> dict[str, pd.DataFrame]:
        """Tables for the notebook representation, by their captions."""
        return {}

    def _repr_html_(self) -> str:
        from birdpop_core.figures.html import result_html

        return result_html(type(self).__name__, self.summary(), self._tables(), getattr(self, "warnings", ()))


def as_json(value: Any) -> Any:
    """A value in the types of strict JSON. A number that is not finite becomes None."""
    if isinstance(value, Estimate):
        return as_json({name: part for name, part in vars(value).items() if part is not None})
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return as_json(vars(value))
    if isinstance(value, Mapping):
        return {str(name): as_json(part) for name, part in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return as_json(value.tolist())
    if isinstance(value, list | tuple):
        return [as_json(part) for part in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)
