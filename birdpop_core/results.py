"""What all results have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Result(ABC):
    """The base of the result classes, whose attributes cannot be reassigned.

    Every result gives its headline numbers with `summary` and a figure with `plot`. As the last line of a notebook's
    cell, it shows those numbers, its main tables and its warnings.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> fit = bp.fit_growth(bp.read_series("sample_layers/series.csv"))  # simulated
    >>> fit.summary()["series_fitted"]
    1
    """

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
