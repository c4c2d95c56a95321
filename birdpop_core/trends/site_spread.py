"""The trends of many sites, as a report sums them up."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class SiteSpread:
    """The sites' `rows` from the steepest fall, and how many have an interval below or above zero."""

    rows: list[Any]
    median: float
    quartiles: list[float]
    falling: int
    rising: int

    @classmethod
    def of(cls, table: pd.DataFrame) -> SiteSpread:
        """From a row a site, with percent_per_year and its limits lower and upper."""
        percents = table["percent_per_year"]
        return cls(
            table.sort_values("percent_per_year", kind="stable").to_dict("records"),
            float(percents.median()),
            percents.quantile([0.25, 0.75]).tolist(),
            int((table["upper"] < 0).sum()),
            int((table["lower"] > 0).sum()),
        )
