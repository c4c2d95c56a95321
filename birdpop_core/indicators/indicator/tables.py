"""An indicator's tables: its years, its trends, and what each species adds to them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from birdpop_core.arrays import Floats
from birdpop_core.data.annual_index import Period, slope_weights
from birdpop_core.data.growth_rates import RATES, as_percent
from birdpop_core.indicators.indicator.chaining import BASE, Chain
from birdpop_core.indicators.indicator.loess import loess_matrix
from birdpop_core.inference.summaries import normal_quantile
from birdpop_core.trends.trim.slopes import CLASS_LEVEL, trend_class

_SIDES = np.array([0, -1, 1])


@dataclass(frozen=True, eq=False)
class ChainTables:
    """Trends and the smooth use the years' covariance if the draws are `joint`, and else take each year on its own."""

    chain: Chain
    joint: bool
    level: float

    def by_year(self) -> pd.DataFrame:
        """year, estimate, se, lower, upper, smooth with its limits, and the species that link it to the year before."""
        smoother, linked = loess_matrix(self.chain.years), self.chain.changes.notna().sum(axis=1).to_numpy()
        sd = np.sqrt(np.diag(self._covariance))
        estimate, lower, upper = BASE * np.exp(self._bands(self._mean, sd))
        smooth_sd = np.sqrt(np.diag(smoother @ self._covariance @ smoother.T).clip(min=0))
        smooth = BASE * np.exp(self._bands(smoother @ self._mean, smooth_sd))
        return pd.DataFrame(
            {"year": self.chain.years, "estimate": estimate, "se": estimate * sd, "lower": lower, "upper": upper}
            | dict(zip(("smooth", "smooth_lower", "smooth_upper"), smooth, strict=True))
            | {"species": np.r_[linked[0], linked]}
        )

    def trends(self, periods: Sequence[Period]) -> pd.DataFrame:
        """The least-squares slope of the log indicator in each period. It is missing for one beyond the years."""
        return pd.DataFrame([{"from": period[0], "to": period[1], **self._trend(period)} for period in periods])

    def contributions(self, periods: Sequence[Period]) -> pd.DataFrame:
        """species, from, to, percent_per_year, contribution and trend_without.

        A slope is a weighted sum of the yearly changes, and each of those a mean over species, so it splits exactly.
        The parts are scaled to add up to the trend in percent a year.
        """
        changes, tables = self.chain.changes, []
        known, own = changes.notna().to_numpy(), changes.fillna(0).to_numpy()
        sums, number = own.sum(axis=1, keepdims=True), known.sum(axis=1, keepdims=True)
        for period in filter(self._holds, periods):
            used = self._within(period)[1:] & self._within(period)[:-1]
            weights = -np.cumsum(self._weights(period))[:-1] * used
            parts = weights @ (own / number)
            slope, years = parts.sum(), np.diff(self.chain.years)[:, None]
            with np.errstate(invalid="ignore", divide="ignore"):
                columns = {
                    "percent_per_year": as_percent(weights @ own / (weights @ (known * years))),
                    "contribution": parts * (as_percent(slope) / slope if slope else 100),
                    "trend_without": as_percent(weights[used] @ ((sums - own) / (number - known))[used]),
                }
            table = pd.DataFrame({"species": changes.columns, "from": period[0], "to": period[1], **columns})
            tables.append(table[known[used].any(axis=0)].sort_values("contribution", kind="stable"))
        return pd.concat(tables) if tables else pd.DataFrame()

    def _trend(self, period: Period) -> dict[str, Any]:
        if not self._holds(period):
            return dict.fromkeys(("multiplicative", "se", "class", *RATES), np.nan) | {"species": 0}
        weights = self._weights(period)
        slope, sd = weights @ self._mean, np.sqrt(np.maximum(weights @ self._covariance @ weights, 0))
        steps = self.chain.changes.loc[period[0] + 1 : period[1]]
        return {
            "multiplicative": np.exp(slope),
            "se": np.exp(slope) * sd,
            "class": trend_class(*np.exp(slope + _SIDES[1:] * normal_quantile(CLASS_LEVEL) * sd)),
            **dict(zip(RATES, as_percent(self._bands(slope, sd)), strict=True)),
            "species": int(steps.notna().any().sum()),
        }

    def _holds(self, period: Period) -> bool:
        years = self.chain.years
        return bool(years[0] <= period[0] and period[1] <= years[-1] and self._within(period).sum() > 1)

    def _within(self, period: Period) -> np.ndarray:
        return np.asarray((self.chain.years >= period[0]) & (self.chain.years <= period[1]))

    def _weights(self, period: Period) -> Floats:
        weights, within = np.zeros(len(self.chain.years)), self._within(period)
        weights[within] = slope_weights(self.chain.years[within])
        return weights

    def _bands(self, mean: Floats, sd: Floats) -> Floats:
        return np.asarray(mean + normal_quantile(self.level) * np.multiply.outer(_SIDES, sd))

    @cached_property
    def _mean(self) -> Floats:
        return np.asarray(self.chain.logs.mean(axis=1))

    @cached_property
    def _covariance(self) -> Floats:
        covariance = np.cov(self.chain.logs)
        return covariance if self.joint else np.diag(np.diag(covariance))
