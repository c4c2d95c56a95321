"""One index for each region."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from birdpop_core.data.annual_index import AnnualIndex, index_of_regions
from birdpop_core.data.counts import surveyed
from birdpop_core.data.reshaping import stacked
from birdpop_core.defaults import DEFAULT_LEVEL, DEFAULT_SNAP_KM
from birdpop_core.errors import DataError, FitError, InputError
from birdpop_core.notices import counted, listing, recorded, warn
from birdpop_core.progress import Progress, no_progress, stage
from birdpop_core.results import Result
from birdpop_core.spatial.globe import DEGREES, in_degrees
from birdpop_core.spatial.membership import assign_regions, named_regions
from birdpop_core.trends.ml_index.caveats import NO_SIGHTING, NOT_LINKED
from birdpop_core.trends.ml_index.fit import INDEX_UNITS, MlIndexFit, fit_ml_index, surveyed_points

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NO_ROUTES = "No surveyed route starts here."
WEAK_YEARS = {
    NO_SIGHTING: "some years have no sighting, so the trend leans on the arbitrary constant added to an index of 0",
    NOT_LINKED: "some years are not connected with the others and have no index, so the trend covers only the rest",
}
ESTIMATES = ("trend", "se", "lower", "upper", "percent_per_year", "percent_lower", "percent_upper")
USAGE = tuple(f"{name}_{fate}" for name in ("routes", "blocks", "surveys") for fate in ("used", "left_out"))


@dataclass(frozen=True)
class RegionalMlIndexFit(Result):
    """The Canadian maximum-likelihood index of each region, as `fit_ml_index_by_region` gives it.

    Attributes
    ----------
    regions
        A polygon for each region. trend, se, lower and upper are in log units a year, and percent_per_year,
        percent_lower and percent_upper in percent a year. Further columns count the routes, conditions blocks and
        surveys that were used and left out. note holds the region's warnings, or why it has no result.
    fits
        The `MlIndexFit` of each region that has one, by the region's name.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals.
    warnings
        The warnings that were given, as sentences: what was left out or assumed, and any doubts.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> survey = bp.simulate_survey(routes=30)
    >>> fit = bp.fit_ml_index_by_region(survey.counts.query("year >= 2020"), survey.sites, survey.regions)
    >>> fit.fits["North"].indices["year"].tolist()
    [2020, 2021, 2022, 2023, 2024]
    """

    regions: gpd.GeoDataFrame
    fits: Mapping[str, MlIndexFit]
    level: float
    warnings: tuple[str, ...] = ()

    @property
    def indices(self) -> pd.DataFrame:
        """The yearly indices of every fitted region, in the columns of `MlIndexFit.indices` after region."""
        return stacked({region: fit.indices for region, fit in self.fits.items()}, ["region"])

    def covariance(self) -> pd.DataFrame:
        """Give the covariance of each region's indices for each pair of years.

        Returns
        -------
        pandas.DataFrame
            The columns are region, year, year2 and covariance, in the square of birds a route.
        """
        return stacked({region: fit.covariance() for region, fit in self.fits.items()}, ["region"])

    def annual_index(self) -> AnnualIndex:
        """Give the indices in the form that all estimators share.

        Returns
        -------
        AnnualIndex
            The birds a route in every fitted region, with their errors and correlations between years.
        """
        tables = {region: (fit.indices, fit._covariance) for region, fit in self.fits.items()}
        return index_of_regions(tables, "index", INDEX_UNITS, self.level)

    def summary(self) -> dict[str, Any]:
        """Return a dict of the numbers of regions that were fitted and left out."""
        return {"regions_fitted": len(self.fits), "regions_left_out": len(self.regions) - len(self.fits)}

    def plot(self) -> Figure:
        """Draw each region's trend with its interval."""
        from birdpop_core.figures.ml_index import regions_figure

        return regions_figure(self.regions, self.level)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Regions": pd.DataFrame(self.regions).drop(columns=["geometry", "note"])}


def fit_ml_index_by_region(
    counts: pd.DataFrame,
    sites: pd.DataFrame,
    regions: gpd.GeoDataFrame,
    *,
    land: gpd.GeoDataFrame | None = None,
    snap_km: float = DEFAULT_SNAP_KM,
    level: float = DEFAULT_LEVEL,
    progress: Progress = no_progress,
) -> RegionalMlIndexFit:
    """Estimate the Canadian maximum-likelihood index and its trend in each region.

    `fit_ml_index` is run on the routes that start in each region, as if there were no others. A region whose routes
    cannot support an index keeps its row, empty but for the reason.

    Parameters
    ----------
    counts
        The counts of one species, with the columns site, year and count (birds), as `read_counts` gives. They should
        also hold observer and date.
    sites
        The place of each site: a point layer with a column site, as `read_sites` gives, or a table of site, longitude
        and latitude in degrees.
    regions
        Polygons, named by a column region, as `read_regions` gives, or else by their index. No two may have the same
        name.
    land
        Polygons of land. With them, a degree block's area is only its part on land, and routes in a block without land
        are left out. By default whole blocks count.
    snap_km
        A route that starts outside every region joins the nearest one within this many km. Routes farther out are left
        out and listed.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals.
    progress
        A function that is called with the fraction done, from 0 to 1, and a message. It can stop the work by raising
        `Cancelled`.

    Returns
    -------
    RegionalMlIndexFit
        A polygon layer of the regions' trends, and the whole fit of each region.

    Examples
    --------
    The simulated species declines in the west and increases in the northeast.

    >>> import birdpop_core as bp
    >>> survey = bp.simulate_survey(routes=60)
    >>> fit = bp.fit_ml_index_by_region(survey.counts, survey.sites, survey.regions)
    >>> trends = fit.regions.set_index("region")["percent_per_year"]
    >>> bool(trends["Northwest"] < 0 < trends["Northeast"])
    True
    """
    regions = named_regions(regions)
    names = regions["region"].tolist()
    if len(set(names)) < len(names):
        raise InputError("Two regions have the same name; read_regions joins such polygons into one.")
    if land is not None:
        land = gpd.GeoDataFrame(geometry=in_degrees(land.geometry), crs=DEGREES)
    fits: dict[str, MlIndexFit] = {}
    failures: dict[str, str] = {}
    with recorded() as sentences:
        counts = surveyed(counts)
        members = _routes_by_region(surveyed_points(counts, sites), regions, snap_km)
        for done, (region, routes) in enumerate(members.items()):
            part = stage(progress, done / len(members), (done + 1) / len(members))
            try:
                with recorded(quiet=True):
                    own = counts[counts["site"].isin(routes)]
                    fits[region] = fit_ml_index(own, sites, land=land, level=level, progress=part)
            except (DataError, FitError) as error:
                failures[region] = str(error)
        _report([name for name in names if name not in members], failures, fits)
    rows = [_row(fits[name]) if name in fits else {"note": failures.get(name, NO_ROUTES)} for name in names]
    table = pd.DataFrame(rows, index=pd.Index(names, name="region"), columns=[*ESTIMATES, *USAGE, "note"])
    table = table.astype(dict.fromkeys(USAGE, "Int64")).reset_index()
    layer = gpd.GeoDataFrame(table, geometry=regions.geometry.to_numpy(), crs=regions.crs)
    return RegionalMlIndexFit(layer, fits, level, tuple(sentences))


def _routes_by_region(points: gpd.GeoDataFrame, regions: gpd.GeoDataFrame, snap_km: float) -> dict[str, list[str]]:
    pairs = assign_regions(points.geometry, regions.geometry, snap_km)
    if pairs.empty:
        raise DataError("No surveyed route starts in any region; check that the layers cover the same area.")
    sites = points["site"].iloc[pairs["point"]].reset_index(drop=True)
    snapped, outside = sites[pairs["distance_km"] > 0], points.loc[~points["site"].isin(sites), "site"]
    if len(snapped):
        warn(f"The nearest region within {snap_km:g} km took {counted(len(snapped), 'route')}: {listing(snapped)}.")
    if len(outside):
        warn(
            f"No region's index uses {counted(len(outside), 'route')} over {snap_km:g} km outside every region: "
            f"{listing(outside)}."
        )
    return {regions["region"][region]: routes.tolist() for region, routes in sites.groupby(pairs["region"])}


def _row(fit: MlIndexFit) -> dict[str, Any]:
    trend, percent = fit.trend, fit.percent_per_year
    values = (trend.estimate, trend.se, trend.lower, trend.upper, percent.estimate, percent.lower, percent.upper)
    return {**dict(zip(ESTIMATES, values, strict=True)), **fit.usage, "note": " ".join(fit.warnings)}


def _report(empty: list[str], failures: Mapping[str, str], fits: Mapping[str, MlIndexFit]) -> None:
    if not fits:
        region, reason = next(iter(failures.items()))
        raise DataError(f"No region has an index. In {region}, for example: {reason}")
    if empty:
        warn(f"No surveyed route starts in {counted(len(empty), 'region')}: {listing(empty, most=10)}.")
    for reason in dict.fromkeys(failures.values()):
        warn(f"No index for {listing(name for name in failures if failures[name] == reason)}. {reason}")
    for note, meaning in WEAK_YEARS.items():
        weak = [region for region, fit in fits.items() if (fit.indices["note"] == note).any()]
        if weak:
            warn(f"In {listing(weak)}, {meaning}.")
    doubtful = [region for region, fit in fits.items() if fit.warnings]
    if doubtful:
        warn(f"The regions' column 'note' says what was left out or is in doubt in {listing(doubtful, most=10)}.")
