"""Annual indices and their trend, from counts and the sites' positions."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.special import stdtrit

from birdpop_core.arrays import Floats
from birdpop_core.data.annual_index import ALL, AnnualIndex, covariance_table, index_of_regions
from birdpop_core.data.counts import surveyed
from birdpop_core.data.growth_rates import percent_estimate
from birdpop_core.defaults import DEFAULT_LEVEL
from birdpop_core.errors import DataError
from birdpop_core.inference.summaries import Estimate, tails
from birdpop_core.notices import counted, listing, recorded, warn
from birdpop_core.progress import Progress, no_progress, stage
from birdpop_core.results import Result
from birdpop_core.spatial.places import placed_sites
from birdpop_core.trends.degree_blocks import degree_blocks
from birdpop_core.trends.ml_index import caveats
from birdpop_core.trends.ml_index.conditions import conditions_blocks
from birdpop_core.trends.ml_index.design import Runs
from birdpop_core.trends.ml_index.jackknife import jackknife_covariance, jackknife_se, replicate_indices
from birdpop_core.trends.ml_index.model import INDEX_OFFSET, YearModel, log_linear_trends

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INDEX_UNITS = "birds a route"


@dataclass(frozen=True)
class MlIndexFit(Result):
    """The Canadian maximum-likelihood index of one species in one area, as `fit_ml_index` gives it.

    Attributes
    ----------
    indices
        A row for each surveyed year. index, se, lower, upper and trend_line are in birds a route. routes and
        routes_used count the routes that were surveyed and that entered the model, and share_used is the weighted share
        of the second in the first. note says why a year lacks an index or an interval.
    trend
        The slope of the log index, in log units a year, with its interval and standard error.
    routes
        A row for each route: site, its degree block, its weight in km2, its numbers of surveys and surveys_used, the
        birds counted, and the trend_without it in log units a year.
    usage
        The numbers of routes, conditions blocks and surveys that were used and left out, and of degree blocks.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals.
    warnings
        The warnings that were given, as sentences: what was left out or assumed, and any doubts.

    Examples
    --------
    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> counts = pd.DataFrame({"site": list("aaabbb"), "year": [2001, 2002, 2003] * 2, "count": [40, 20, 10] * 2})
    >>> sites = pd.DataFrame({"site": ["a", "b"], "longitude": [-75.5, -76.5], "latitude": 45.5})
    >>> fit = bp.fit_ml_index(counts, sites)
    >>> round(fit.percent_per_year.estimate), fit.usage["routes_used"]
    (-50, 2)
    """

    indices: pd.DataFrame
    trend: Estimate
    routes: pd.DataFrame
    usage: dict[str, int]
    level: float
    warnings: tuple[str, ...] = ()
    _covariance: Floats = field(kw_only=True, repr=False, compare=False)

    @property
    def percent_per_year(self) -> Estimate:
        """The trend in percent a year, ``100 * (exp(trend) - 1)``, with its interval."""
        return percent_estimate(self.trend)

    def annual_index(self) -> AnnualIndex:
        """Give the indices in the form that all estimators share.

        Returns
        -------
        AnnualIndex
            The birds a route, as the region ``all``, with their errors and the jackknife's correlations between years.
        """
        return index_of_regions({ALL: (self.indices, self._covariance)}, "index", INDEX_UNITS, self.level)

    def covariance(self) -> pd.DataFrame:
        """Give the covariance of the indices for each pair of years.

        Returns
        -------
        pandas.DataFrame
            The columns are year, year2 and covariance, in the square of birds a route.
        """
        return covariance_table(self.indices["year"].to_numpy(), self._covariance)

    def summary(self) -> dict[str, Any]:
        """Return a dict of the trend, on the log scale and in percent a year, and the numbers in `usage`."""
        return {"trend": self.trend, "percent_per_year": self.percent_per_year, **self.usage}

    def plot(self) -> Figure:
        """Draw the yearly indices with their intervals and the trend line."""
        from birdpop_core.figures.ml_index import indices_figure

        return indices_figure(self.indices, self.percent_per_year, self.level)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Annual indices": self.indices}


def fit_ml_index(
    counts: pd.DataFrame,
    sites: pd.DataFrame,
    *,
    land: gpd.GeoDataFrame | None = None,
    level: float = DEFAULT_LEVEL,
    progress: Progress = no_progress,
) -> MlIndexFit:
    """Estimate a yearly index and its trend from route counts, by the Canadian maximum-likelihood method.

    The model is ``log E[count] = mu + route + year + conditions block``, fitted by Poisson likelihood with each route
    weighted as in `degree_blocks`. A conditions block holds the surveys of one route by one observer within one 19-day
    window of the season, so a change of observer is not taken for a change in the birds. The trend is the slope of
    ``log(index + 0.001)`` on the year. Standard errors come from leaving out each route in turn (the jackknife).

    A missing count is no survey. A year that was surveyed without a sighting has index 0, and one that the data do not
    link to the other years has NaN.

    Parameters
    ----------
    counts
        The counts of one species, with the columns site, year and count (birds), as `read_counts` gives. They should
        also hold observer and date. Without those, a route's surveys are all taken to be comparable, with a warning.
    sites
        The place of each site: a point layer with a column site, as `read_sites` gives, or a table of site, longitude
        and latitude in degrees. Routes without a place are left out and listed.
    land
        Polygons of land. With them, a degree block's area is only its part on land, and routes in a block without land
        are left out. By default whole blocks count.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals.
    progress
        A function that is called with the fraction done, from 0 to 1, and a message. It can stop the work by raising
        `Cancelled`.

    Returns
    -------
    MlIndexFit
        The index of each year in birds a route, and its trend, with intervals.

    Examples
    --------
    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> counts = pd.DataFrame({"site": list("aaabbb"), "year": [2001, 2002, 2003] * 2, "count": [40, 20, 10] * 2})
    >>> sites = pd.DataFrame({"site": ["a", "b"], "longitude": [-75.5, -76.5], "latitude": 45.5})
    >>> bp.fit_ml_index(counts, sites).indices["index"].round(1).tolist()
    [40.0, 20.0, 10.0]
    """
    tails(level)
    with recorded() as sentences:
        given = surveyed(counts)
        rows, routes = weighted_runs(given, sites, land, stage(progress, 0, 0.1))
        runs, years = numbered_runs(rows, routes)
        caveats.refuse_unless_fittable(runs, years)
        model, weights = YearModel(runs), routes["weight"].to_numpy()
        effects = model.solve(weights[:, None])
        index = model.indices(effects, weights[:, None])
        degree_block = pd.factorize(routes["block"])[0]
        replicates = replicate_indices(model, effects, weights, degree_block, stage(progress, 0.1, 1))

        routes = caveats.route_table(runs, routes).assign(trend_without=log_linear_trends(years, replicates))
        slope, se = float(log_linear_trends(years, index)[0]), jackknife_se(routes["trend_without"].to_numpy())
        reach = float(_half_interval(se, (routes["surveys_used"] > 0).sum(), level))
        share = np.zeros(len(years))
        share[runs.linked_years] = model.usable_share(weights)
        indices = _index_table(runs, years, index[:, 0], replicates, slope, level)
        indices = indices.assign(share_used=share, note=caveats.year_notes(indices))
        caveats.warn_of_routes(routes, se)
        caveats.warn_of_years(indices)
        caveats.warn_of_drifting_share(indices, reach)
        caveats.warn_of_broken_replicates(runs, years, replicates, routes["site"])
    trend = Estimate(slope, slope - reach, slope + reach, se)
    usage, covariance = caveats.usage(given, runs, routes), jackknife_covariance(replicates, indices["se"].to_numpy())
    return MlIndexFit(indices, trend, routes, usage, level, tuple(sentences), _covariance=covariance)


def weighted_runs(
    counts: pd.DataFrame, sites: pd.DataFrame, land: gpd.GeoDataFrame | None, progress: Progress = no_progress
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The runs of the routes that have a weight, and those weights. Only surveyed routes share a degree block."""
    routes = degree_blocks(surveyed_points(counts, sites), land=land, progress=progress).weights
    routes = routes[routes["weight"] > 0].reset_index(drop=True)
    return counts[counts["site"].isin(routes["site"])], routes


def surveyed_points(counts: pd.DataFrame, sites: pd.DataFrame) -> gpd.GeoDataFrame:
    """The points of the routes in `counts`. Routes without one are listed."""
    points = placed_sites(sites)
    counted_routes = counts["site"].drop_duplicates()
    unplaced = counted_routes[~counted_routes.isin(points["site"])]
    if len(unplaced) == len(counted_routes):
        raise DataError(
            f"No site of the counts ({listing(unplaced, most=3)}) is among the sites "
            f"({listing(points['site'], most=3)}); name the field of ids with `site_field`."
        )
    if len(unplaced):
        warn(f"Left out {counted(len(unplaced), 'route')} missing from the sites: {listing(unplaced)}.")
    return points[points["site"].isin(counted_routes)]


def numbered_runs(rows: pd.DataFrame, routes: pd.DataFrame) -> tuple[Runs, np.ndarray]:
    """The runs as arrays, with routes in the order of `routes`, and the calendar year of each year number."""
    years, year = np.unique(rows["year"], return_inverse=True)
    route = pd.Index(routes["site"]).get_indexer(rows["site"])
    block = conditions_blocks(rows)
    return Runs(route, year, block, rows["count"].to_numpy(), (len(routes), len(years), block.max() + 1)), years


def _half_interval(se: Floats | float, routes: Any, level: float) -> Floats:
    """Half an interval, by Student's t on one less than the routes that inform it. NaN with only one."""
    return np.asarray(stdtrit(routes - 1, tails(level)[1]) * se)


def _index_table(
    runs: Runs, years: np.ndarray, index: Floats, replicates: Floats, slope: float, level: float
) -> pd.DataFrame:
    se = np.array([jackknife_se(replicates[year, runs.route[runs.year == year]]) for year in range(len(years))])
    se[np.isnan(index)] = np.nan
    used = np.bincount(runs.year[runs.usable], minlength=len(years))
    reach = _half_interval(se, used, level)
    known = ~np.isnan(index)
    line = np.log(index[known] + INDEX_OFFSET).mean() + slope * (years - years[known].mean())
    return pd.DataFrame(
        {
            "year": years,
            "index": index,
            "se": se,
            "lower": np.maximum(index - reach, 0),
            "upper": index + reach,
            "trend_line": np.maximum(np.exp(line) - INDEX_OFFSET, 0),
            "routes": np.bincount(runs.year),
            "routes_used": used,
        }
    )
