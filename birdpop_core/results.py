"""What all results have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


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
