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
    """The growth rate of each series by four models, as `fit_growth` gives it.

    `estimates` and `states` begin with a column site if the counts had one.

    Attributes
    ----------
    estimates
        A row for each series and model. trend, se, lower and upper are in log units a year, and percent_per_year is the
        same trend in percent. process_variance (a year) and observation_variance are on the log scale. surveys is the
        number of counts, and flag tells of a variance of zero or a likelihood without a maximum. The equivalence test
        adds p_negligible and the verdict negligible. The bootstrap adds bootstrap_lower and bootstrap_upper for the
        trend, limits for both variances, and the number of bootstrap_replicates.
    states
        The abundance that ``egss-reml`` gives, in the units of the counts: year, count, filtered (from the counts so
        far) and smoothed (from all of them), each of the two with its limits.
    skipped
        The site and the reason of each series that was not fitted.
    advice
        A sentence on which model to trust and, for a single series, on what it shows.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals.
    warnings
        The warnings that were given, as sentences: what was left out or assumed, and any doubts.

    Examples
    --------
    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> counts = pd.DataFrame({"year": [2001, 2002, 2004, 2005, 2008, 2011], "count": [40, 44, 30, 33, 28, 20]})
    >>> bp.fit_growth(counts).trends[["model", "percent_per_year"]].round()
           model  percent_per_year
    0  egss-reml              -7.0
    """

    estimates: pd.DataFrame
    states: pd.DataFrame
    skipped: pd.DataFrame
    advice: str
    level: float
    warnings: tuple[str, ...] = ()

    @property
    def trends(self) -> pd.DataFrame:
        """The row of `estimates` for the recommended model, ``egss-reml``, of each series."""
        return self.estimates[self.estimates["model"] == RECOMMENDED].reset_index(drop=True)

    def points(self, sites: pd.DataFrame) -> gpd.GeoDataFrame:
        """Place each series' trend on the map, ready for `fit_surface`.

        Parameters
        ----------
        sites
            The place of each site: a point layer with a column site, as `read_sites` gives, or a table of site,
            longitude and latitude in degrees.

        Returns
        -------
        geopandas.GeoDataFrame
            The rows of `trends` as points. Series whose site has no place are left out and listed.
        """
        from birdpop_core.spatial.places import as_points, with_places

        if "site" not in self.estimates:
            raise InputError("The counts have no site column to match with `sites`; name it with `site_column`.")
        return as_points(with_places(self.trends, sites)).drop(columns=["longitude", "latitude"])

    def summary(self) -> dict[str, Any]:
        """Return a dict of the series fitted and skipped, the trend (of many series, the median), and the advice."""
        trends = self.trends
        summary: dict[str, Any] = {"series_fitted": len(trends), "series_skipped": len(self.skipped)}
        if len(trends) == 1 and self.skipped.empty:
            trend = Estimate(*trends[["trend", "lower", "upper", "se"]].to_numpy()[0].tolist())
            summary |= {"trend": trend, "percent_per_year": percent_estimate(trend)}
        else:
            summary["median_percent_per_year"] = float(trends["percent_per_year"].median())
        return {**summary, "advice": self.advice}

    def plot(self, site: str | None = None) -> Figure:
        """Draw the abundance and the trends of one series, or an overview of many.

        Parameters
        ----------
        site
            The site whose series is drawn. By default it is the only series, or else an overview of them all.

        Returns
        -------
        matplotlib.figure.Figure
            The series or the overview.
        """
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
    """Estimate the growth rate of a population from a series of counts, or of each site from its own series.

    Log abundance changes each year by a trend plus process noise, the real ups and downs, and each log count adds an
    observation error. Four models are fitted: ``egoe`` has only observation error, ``egpn`` has only process noise, and
    the state-space model has both, by maximum likelihood (``egss-ml``) and by restricted maximum likelihood
    (``egss-reml``). The last is the one to trust.

    Intervals between surveys may differ, and a missing count is a year without one. A series with a zero, a repeated
    year, under five counts or exactly constant growth is skipped and listed. If no series is left, the counts are
    refused.

    Parameters
    ----------
    counts
        A table of year and count, and of site if there are several series, as `read_series` gives. A count may be in
        birds or any index of them, and a year may have a fraction. An `AnnualIndex` serves too: its regions are taken
        as sites, and its own errors are not used.
    negligible
        The largest trend, up or down, that you would call no change, in percent a year. It adds an equivalence test of
        whether the trend lies within that. By default there is no such test.
    bootstrap
        The number of simulated series for parametric bootstrap intervals, from 100 to 100,000. With 0 there are no such
        intervals.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals.
    seed
        The seed of the bootstrap's random numbers. The same seed gives the same intervals.
    progress
        A function that is called with the fraction done, from 0 to 1, and a message. It can stop the work by raising
        `Cancelled`.

    Returns
    -------
    GrowthFit
        The trend and the two variances of each series by each model, the estimated abundance in each year, and advice
        on reading them.

    Examples
    --------
    Without observation error, the trend is that from the first count to the last: ``log(20 / 40) / 10``.

    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> counts = pd.DataFrame({"year": [2001, 2002, 2004, 2005, 2008, 2011], "count": [40, 44, 30, 33, 28, 20]})
    >>> estimates = bp.fit_growth(counts).estimates.set_index("model")
    >>> round(float(estimates.loc["egpn", "trend"]), 4)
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
