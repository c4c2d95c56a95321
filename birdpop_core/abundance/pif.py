"""The traditional Partners in Flight estimate: a region's mean count, scaled to its area."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd

from birdpop_core.abundance.factors import Detection, DetectionFactors
from birdpop_core.abundance.route_counts import (
    basis,
    by_route,
    named_after,
    recent_surveys,
    require_matching_ids,
    warn_of_routes_left_out,
)
from birdpop_core.arrays import Floats
from birdpop_core.defaults import DEFAULT_LEVEL, DEFAULT_SEED, DEFAULT_SNAP_KM
from birdpop_core.errors import DataError
from birdpop_core.inference.summaries import Estimate
from birdpop_core.notices import counted, listing, recorded, warn
from birdpop_core.progress import Progress, no_progress
from birdpop_core.results import Result
from birdpop_core.spatial.globe import ground_area_km2, in_degrees
from birdpop_core.spatial.membership import assign_regions, named_regions, site_points

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DRAWS = 10_000
FEW_ROUTES = 5


@dataclass(frozen=True)
class PifEstimate(Result):
    """Birds by region, as a polygon layer, and in all the regions that have routes."""

    regions: gpd.GeoDataFrame = field(repr=False)
    routes: pd.DataFrame = field(repr=False)
    population: Estimate
    years: tuple[int, int]
    factors: DetectionFactors
    warnings: tuple[str, ...] = field(repr=False)
    detection: Detection = "pif"

    def summary(self) -> dict[str, Any]:
        return {
            "population": self.population,
            "regions_estimated": int((self.regions["routes"] > 0).sum()),
            "routes_used": self.routes["site"].nunique(),
            "surveys_used": int(self.routes.drop_duplicates("site")["surveys"].sum()),
            "years": self.years,
            **basis(self.factors, self.detection, self.years),
            "factors": self.factors.given(),
        }

    def plot(self) -> Figure:
        """Each region's estimate with its interval."""
        from birdpop_core.figures.population import regions_figure

        return regions_figure(self.regions)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Regions": self.regions[self.regions["routes"] > 0], "Routes": self.routes}


def estimate_pif(
    counts: pd.DataFrame,
    sites: gpd.GeoDataFrame,
    regions: gpd.GeoDataFrame,
    factors: DetectionFactors,
    *,
    detection: Detection = "pif",
    snap_km: float = DEFAULT_SNAP_KM,
    from_year: int | None = None,
    to_year: int | None = None,
    level: float = DEFAULT_LEVEL,
    seed: int = DEFAULT_SEED,
    progress: Progress = no_progress,
) -> PifEstimate:
    """``mean count * area * Cp * Ct / (stops * pi * Cd**2)`` for each region, over the last ten years by default.

    The mean count is the mean of the routes' means. `formula_estimate` takes the factors at their point values. The
    estimate and its interval resample the routes, draw their yearly counts anew, and draw the factors.
    A region without routes has no estimate, which is not zero.
    """
    factors = named_after(counts, factors)
    with recorded() as warnings:
        generator = np.random.default_rng(seed)
        per_bird = factors.draws(detection, DRAWS, generator).product
        factors.warn_of_stand_ins(detection)
        surveys = recent_surveys(counts, from_year, to_year)
        table = named_regions(regions)
        routes = _routes_in_regions(by_route(surveys), sites, table, snap_km)
        area = ground_area_km2(in_degrees(table.geometry))
        estimates, total = np.full((len(table), 3), np.nan), np.zeros(DRAWS)
        for region, members in routes.groupby("position"):
            progress(region / len(table), "Resampling the routes")
            birds = _mean_count_draws(members, generator) * area[region] * per_bird
            found = Estimate.from_draws(birds, level)
            estimates[region] = found.estimate, found.lower, found.upper
            total += birds
        means = routes.groupby("position")["mean_count"]
        table = table.assign(
            routes=means.size().reindex(table.index, fill_value=0), mean_count=means.mean(), area_km2=area
        )
        table["formula_estimate"] = table["mean_count"] * area * factors.point_values(detection).product
        table[["estimate", "lower", "upper"]] = estimates
        _warn_of_thin_regions(table)
    years = (int(surveys["year"].min()), int(surveys["year"].max()))
    routes = routes[["site", "region", "surveys", "mean_count", "distance_km"]]
    return PifEstimate(table, routes, Estimate.from_draws(total, level), years, factors, tuple(warnings), detection)


def _routes_in_regions(
    routes: pd.DataFrame, sites: gpd.GeoDataFrame, regions: gpd.GeoDataFrame, snap_km: float
) -> pd.DataFrame:
    starts = site_points(sites)
    require_matching_ids(routes["site"], starts.index.to_series())
    starts = starts[starts.index.isin(routes["site"])]
    pairs = assign_regions(starts, regions.geometry, snap_km).rename(columns={"region": "position"})
    if pairs.empty:
        raise DataError(
            f"The routes do not overlap the regions, nor start within {snap_km:g} km of one; check both layers."
        )
    pairs = pairs.assign(site=starts.index[pairs["point"]], region=regions["region"].to_numpy()[pairs["position"]])
    left_out = routes[~routes["site"].isin(pairs["site"])]
    far = f"starting over {snap_km:g} km from every region"
    warn_of_routes_left_out(
        left_out.assign(reason=np.where(left_out["site"].isin(starts.index), far, "without a location"))
    )
    if len(snapped := pairs.loc[pairs["distance_km"] > 0, "site"]):
        warn(f"Given to the nearest region, since they start just outside all of them: {listing(snapped)}.")
    if pairs["site"].duplicated().any():
        warn("Some regions overlap, so the total over all regions counts their common ground more than once.")
    return routes.merge(pairs, on="site")


def _mean_count_draws(routes: pd.DataFrame, generator: np.random.Generator) -> Floats:
    """Each resampled route is surveyed anew as often as it was: negative binomial counts, or else Poisson."""
    mean, surveys = routes["mean_count"].to_numpy(), routes["surveys"].to_numpy()
    with np.errstate(invalid="ignore"):
        scale = np.fmax(routes["variance"].to_numpy() / mean - 1, 1e-9)
    shape, total = surveys * mean / scale, np.zeros(DRAWS)
    for _ in range(len(routes)):
        chosen = generator.integers(len(routes), size=DRAWS)
        total += generator.poisson(generator.gamma(shape[chosen], scale[chosen])) / surveys[chosen]
    return total / len(routes)


def _warn_of_thin_regions(regions: pd.DataFrame) -> None:
    if len(bare := regions.loc[regions["routes"] == 0, "region"]):
        warn(f"No route was surveyed in {counted(len(bare), 'region')}, left without an estimate: {listing(bare)}.")
    if len(thin := regions.loc[regions["routes"].between(1, FEW_ROUTES - 1), "region"]):
        warn(f"With under {FEW_ROUTES} routes, the interval understates how much routes differ in: {listing(thin)}.")
    if len(lost := regions.loc[(regions["estimate"] == 0) & (regions["mean_count"] > 0), "region"]):
        warn(f"So few birds were counted that the median is 0; read formula_estimate and upper for: {listing(lost)}.")
