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
    """The Canadian maximum-likelihood index of one species in one area.

    `indices` has a row a surveyed year, in birds a route. `trend` is the slope of their logarithm. `routes` has a
    row a route, with its weight and the trend without it. `usage` counts what was used and what was left out.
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
        """The trend as ``100 (exp(trend) - 1)``."""
        return percent_estimate(self.trend)

    def annual_index(self) -> AnnualIndex:
        """The indices, as the region ``all``, with their errors and the jackknife's correlations between years."""
        return index_of_regions({ALL: (self.indices, self._covariance)}, "index", INDEX_UNITS, self.level)

    def covariance(self) -> pd.DataFrame:
        """year, year2, covariance: that of the indices, for each pair of years."""
        return covariance_table(self.indices["year"].to_numpy(), self._covariance)

    def summary(self) -> dict[str, Any]:
        return {"trend": self.trend, "percent_per_year": self.percent_per_year, **self.usage}

    def plot(self) -> Figure:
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
    """Fit ``log E[count] = mu + route + year + conditions block`` by Poisson likelihood, weighted by degree block.

    `counts` holds site, year and count, and should hold observer and date. Standard errors are from the route
    jackknife. A year surveyed without a sighting has index 0; one that the data do not link to the others has NaN.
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
