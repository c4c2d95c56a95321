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
    """The birds in each region by the Partners in Flight formula, as `estimate_pif` gives them.

    Attributes
    ----------
    regions
        A polygon layer with region, the number of routes, their mean_count (birds a survey) and area_km2. estimate,
        lower and upper are the median and the limits of the draws, in birds. formula_estimate is the birds with the
        factors at their stated values. All four are NaN in a region without routes.
    routes
        The routes used: site, region, the number of surveys, mean_count, and the distance_km from the route's start to
        its region, which is 0 inside it.
    population
        The number of birds in all the regions that have routes, with its interval.
    years
        The first and the last year of the surveys that were chosen.
    factors
        The species' detection factors.
    warnings
        The warnings that were given, as sentences: what was left out or assumed, and any doubts.
    detection
        The set of factors: ``"pif"``, ``"edr"`` or ``"none"``.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> survey = bp.simulate_survey(routes=30)
    >>> found = bp.estimate_pif(survey.counts, survey.sites, survey.regions, survey.factors)
    >>> found.years, len(found.regions)
    ((2015, 2024), 6)
    """

    regions: gpd.GeoDataFrame = field(repr=False)
    routes: pd.DataFrame = field(repr=False)
    population: Estimate
    years: tuple[int, int]
    factors: DetectionFactors
    warnings: tuple[str, ...] = field(repr=False)
    detection: Detection = "pif"

    def summary(self) -> dict[str, Any]:
        """Return a dict of the total in birds, the regions, routes and surveys behind it, and the factors."""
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
        """Draw the largest regional estimates with their intervals, in birds."""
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
    """Estimate the birds in each region from its mean count, by the traditional Partners in Flight formula.

    A region has ``mean count * area * Cp * Ct / (stops * pi * Cd**2)`` birds. The mean count is the mean of its routes'
    means, Cp and Ct are the factors for pairs and time of day, and Cd is the detection distance in km. The estimate and
    its interval come from 10,000 draws, each of which resamples the routes, draws their yearly counts anew, and draws
    the factors. A missing count is no survey. A region without routes has no estimate (NaN), which is not zero.

    Parameters
    ----------
    counts
        The counts of one species, with the columns site, year and count (birds), as `read_counts` gives.
    sites
        A point layer of the routes' starts, with a column site, as `read_sites` gives.
    regions
        Polygons, named by a column region, as `read_regions` gives, or else by their index. A route belongs to the
        region in which it starts.
    factors
        The species' detection factors, as `read_factors` gives.
    detection
        The set of detection factors: ``"pif"`` for those of Partners in Flight, ``"edr"`` for the effective detection
        radius and the availability, or ``"none"`` for no correction, which makes totals an index and not birds.
    snap_km
        A route that starts outside every region joins the nearest one within this many km. Routes farther out are left
        out and listed.
    from_year
        The first year of counts to use. By default the last ten years are used, ending with the last survey up to
        `to_year`.
    to_year
        The last year of counts to use. By default it is the last year with a survey.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals.
    seed
        The seed of the random numbers. The same seed gives the same result.
    progress
        A function that is called with the fraction done, from 0 to 1, and a message. It can stop the work by raising
        `Cancelled`.

    Returns
    -------
    PifEstimate
        The number of birds in each region and in all of them, with intervals.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> survey = bp.simulate_survey(routes=30)
    >>> found = bp.estimate_pif(survey.counts, survey.sites, survey.regions, survey.factors)
    >>> found.population.lower < survey.true_population < found.population.upper
    True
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
