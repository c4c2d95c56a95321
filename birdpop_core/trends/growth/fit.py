"""Fitting the growth models to one series or to every site's."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from birdpop_core.data.annual_index import AnnualIndex
from birdpop_core.data.growth_rates import percent_estimate
from birdpop_core.defaults import DEFAULT_LEVEL, DEFAULT_SEED
from birdpop_core.errors import InputError
from birdpop_core.inference.summaries import Estimate
from birdpop_core.notices import recorded
from birdpop_core.progress import Progress, no_progress, stage
from birdpop_core.results import Result
from birdpop_core.trends.growth.advice import advice, warn_of_doubts
from birdpop_core.trends.growth.models import RECOMMENDED, Settings
from birdpop_core.trends.growth.series import Series, sorted_series
from birdpop_core.trends.growth.tables import estimates_table, states_table

if TYPE_CHECKING:
    import geopandas as gpd
    from matplotlib.figure import Figure

SURVEYS_AT_ONCE = 8000


@dataclass(frozen=True)
class GrowthFit(Result):
    """Four growth models for each series.

    `estimates` has a row a model, with trends and variances on the log scale, and `states` the abundance that
    ``egss-reml`` gives. Both begin with `site` if the counts did. `skipped` lists the series that were not fitted.
    """

    estimates: pd.DataFrame
    states: pd.DataFrame
    skipped: pd.DataFrame
    advice: str
    level: float
    warnings: tuple[str, ...] = ()

    @property
    def trends(self) -> pd.DataFrame:
        """The ``egss-reml`` row of each series."""
        return self.estimates[self.estimates["model"] == RECOMMENDED].reset_index(drop=True)

    def points(self, sites: pd.DataFrame) -> gpd.GeoDataFrame:
        """`trends` as a layer, ready for smoothing. Series whose site has no place in `sites` are listed."""
        from birdpop_core.spatial.places import as_points, with_places

        if "site" not in self.estimates:
            raise InputError("The counts have no site column to match with `sites`; name it with `site_column`.")
        return as_points(with_places(self.trends, sites)).drop(columns=["longitude", "latitude"])

    def summary(self) -> dict[str, Any]:
        trends = self.trends
        summary: dict[str, Any] = {"series_fitted": len(trends), "series_skipped": len(self.skipped)}
        if len(trends) == 1 and self.skipped.empty:
            trend = Estimate(*trends[["trend", "lower", "upper", "se"]].to_numpy()[0].tolist())
            summary |= {"trend": trend, "percent_per_year": percent_estimate(trend)}
        else:
            summary["median_percent_per_year"] = float(trends["percent_per_year"].median())
        return {**summary, "advice": self.advice}

    def plot(self, site: str | None = None) -> Figure:
        """The abundance and trends of one series; with many and no `site`, an overview of them all."""
        from birdpop_core.figures.growth import overview_figure, trajectory_figure

        if site is None and len(self.trends) > 1:
            return overview_figure(self.trends, self.states, self.level)
        if site is None:
            return trajectory_figure(self.estimates, self.states, self.level)
        if "site" not in self.states or not (self.states["site"] == str(site)).any():
            raise InputError(f"No series was fitted for site {site}; `skipped` lists those that could not be.")
        estimates, states = (table[table["site"] == str(site)] for table in (self.estimates, self.states))
        return trajectory_figure(estimates, states, self.level)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Estimates": self.estimates, **({"Skipped": self.skipped} if len(self.skipped) else {})}


def fit_growth(
    counts: pd.DataFrame | AnnualIndex,
    *,
    negligible: float | None = None,
    bootstrap: int = 0,
    level: float = DEFAULT_LEVEL,
    seed: int = DEFAULT_SEED,
    progress: Progress = no_progress,
) -> GrowthFit:
    """Fit exponential growth with observation error (EGOE), process noise (EGPN) and both (EGSS, by ML and REML).

    `counts` holds year and count, and site if there are several series. Intervals between surveys may differ, and
    a missing count is a year without one. `negligible`, in percent a year, adds the equivalence test; `bootstrap`
    is the number of parametric replicates. A series with a zero, a repeated year or under five counts is skipped,
    or refused if none is left. The regions of an `AnnualIndex` are taken as sites; its own errors are not used.

    >>> counts = pd.DataFrame({"year": [2001, 2002, 2004, 2005, 2008, 2011], "count": [40, 44, 30, 33, 28, 20]})
    >>> with recorded(quiet=True):
    ...     estimates = fit_growth(counts).estimates.set_index("model")
    >>> round(float(estimates.loc["egpn", "trend"]), 4)  # log(20 / 40) / 10
    -0.0693
    """
    settings = Settings(level, negligible, bootstrap, seed)
    if isinstance(counts, AnnualIndex):
        table = counts.table().rename(columns={"region": "site", "estimate": "count"})
        counts = table if len(counts.regions) > 1 else table.drop(columns="site")
    with recorded() as sentences:
        series, skipped = sorted_series(counts)
        parts, done = [], 0
        for batch in _batches(series):
            part = stage(progress, done / len(series), (done + len(batch)) / len(series))
            parts.append(_fit_batch(batch, settings, part))
            done += len(batch)
        estimates, states = (_in_order(tables, series) for tables in zip(*parts, strict=True))
        if not (states["year"] % 1).any():
            states["year"] = states["year"].astype("int64")
        warn_of_doubts(estimates)
    if "site" not in counts:
        estimates, states = estimates.drop(columns="site"), states.drop(columns="site")
    return GrowthFit(estimates, states, skipped, advice(estimates, level, negligible), level, tuple(sentences))


def _batches(series: Sequence[Series]) -> Iterator[list[Series]]:
    """Series of equal length, few enough at a time to bound the memory of the search."""
    for length, alike in groupby(sorted(series, key=lambda one: len(one.years)), key=lambda one: len(one.years)):
        group, size = list(alike), max(1, SURVEYS_AT_ONCE // length)
        yield from (group[first : first + size] for first in range(0, len(group), size))


def _fit_batch(batch: Sequence[Series], settings: Settings, progress: Progress) -> tuple[pd.DataFrame, pd.DataFrame]:
    progress(0, "Fitting growth models")
    estimates = estimates_table(batch, settings, progress)
    variances = estimates.loc[estimates["model"] == RECOMMENDED, ["process_variance", "observation_variance"]]
    process, noise = variances.to_numpy().T
    return estimates, states_table(batch, process, noise, settings.level)


def _in_order(tables: Sequence[pd.DataFrame], series: Sequence[Series]) -> pd.DataFrame:
    table = pd.concat(tables)
    position = pd.Index([one.site for one in series]).get_indexer(table["site"])
    return table.iloc[np.argsort(position, kind="stable")].reset_index(drop=True)
