"""A calibration applied to a raster: the total, the regions and the map."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from birdpop_core.abundance.calibration.result import Calibration, as_birds, birds_in
from birdpop_core.inference.summaries import Estimate
from birdpop_core.notices import recorded
from birdpop_core.progress import Progress, no_progress, stage
from birdpop_core.results import Result
from birdpop_core.spatial.grid import Grid, Window
from birdpop_core.spatial.membership import named_regions
from birdpop_core.spatial.raster_passes import Range, cropped, find_range, preview_of
from birdpop_core.spatial.zonal import Zones
from birdpop_core.wording import map_title

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class PopulationMap(Result):
    """The birds in a whole raster and in its regions, as `map_population` gives them.

    Attributes
    ----------
    population
        The number of birds in the whole raster, with its interval.
    calibration
        The calibration that was applied.
    regions
        The polygons with their numbers of birds, in the columns of `Calibration.totals`. It is None if no regions were
        given.
    warnings
        The warnings of the calibration and of the map, as sentences.

    Examples
    --------
    The simulated regions tile the raster, so their birds add up to the total.

    >>> import birdpop_core as bp
    >>> survey = bp.simulate_survey(routes=30)
    >>> near_routes = bp.extract_abundance(bp.buffer_routes(survey.routes), survey.abundance)
    >>> calibration = bp.calibrate(survey.counts, near_routes, survey.factors, checks=False)
    >>> mapped = bp.map_population(calibration, survey.abundance, survey.regions)
    >>> round(float(mapped.regions["estimate"].sum() / mapped.population.estimate), 2)
    1.0
    """

    population: Estimate
    calibration: Calibration = field(repr=False)
    regions: gpd.GeoDataFrame | None = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)
    _abundance: xr.DataArray = field(repr=False)
    _range: Range = field(repr=False)
    _preview: xr.DataArray | None = field(default=None, repr=False)

    def by_method(self) -> pd.DataFrame:
        """Compare the totals from the three ways of averaging the routes.

        Returns
        -------
        pandas.DataFrame
            A row for each method, with estimate, lower and upper in birds.
        """
        return as_birds(self.calibration.by_method(), self._range.abundance_km2)

    def sensitivity(self) -> pd.DataFrame:
        """Show how the total changes with `min_abundance`, by each method.

        Returns
        -------
        pandas.DataFrame
            The columns are min_abundance, the number of routes above it, method, and estimate, lower and upper in
            birds. It is empty if `calibrate` ran without `checks`.
        """
        return as_birds(self.calibration.sensitivity(), self._range.abundance_km2)

    def summary(self) -> dict[str, Any]:
        """Return a dict of the total in birds by each method, the range in km2, and the calibration's summary."""
        source = self._abundance.encoding.get("source")
        return {
            "population": self.population,
            **{
                f"{row.method}_population": Estimate(row.estimate, row.lower, row.upper)
                for row in self.by_method().itertuples()
            },
            "range_km2": self._range.area_km2,
            "raster": source and PurePath(source).name,
            "band": self._abundance.attrs.get("long_name"),
            **self.calibration.summary(),
            "uncertainty_shares": dict(self.calibration.uncertainty().to_numpy().tolist()),
        }

    def plot(self) -> Figure:
        """The map of birds per km2, with the regions and the routes used."""
        from birdpop_core.figures.maps import RangeFrame, density_figure

        preview = preview_of(self._abundance, self._range) if self._preview is None else self._preview
        density = preview.copy(data=preview.to_numpy() * self.calibration.calibration.estimate)
        title = map_title("density", self.calibration.factors.species, self.calibration.years)
        return density_figure(RangeFrame(density, self.regions), self.calibration.routes, title)

    def _tables(self) -> dict[str, pd.DataFrame]:
        regions = {} if self.regions is None else {"Regions": self.regions}
        return regions | {"Total by method": self.by_method(), "Uncertainty": self.calibration.uncertainty()}


def map_population(
    calibration: Calibration,
    abundance: xr.DataArray,
    regions: gpd.GeoDataFrame | None = None,
    *,
    progress: Progress = no_progress,
) -> PopulationMap:
    """Estimate the birds in a whole raster, and in any regions, from a calibration.

    The birds in a cell are ``calibration * relative abundance * cell area in km2``. Cells without data add no birds.

    Parameters
    ----------
    calibration
        The result of `calibrate`.
    abundance
        One band of relative abundance, as `read_abundance` gives. It must be on the scale of the raster that was
        calibrated.
    regions
        Polygons, named by a column region, as `read_regions` gives, or else by their index. By default only the whole
        raster is summed.
    progress
        A function that is called with the fraction done, from 0 to 1, and a message. It can stop the work by raising
        `Cancelled`.

    Returns
    -------
    PopulationMap
        The total number of birds with its interval, the total of each region, and a figure of the density.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> survey = bp.simulate_survey(routes=30)
    >>> near_routes = bp.extract_abundance(bp.buffer_routes(survey.routes), survey.abundance)
    >>> calibration = bp.calibrate(survey.counts, near_routes, survey.factors, checks=False)
    >>> mapped = bp.map_population(calibration, survey.abundance)
    >>> mapped.population.lower < survey.true_population < mapped.population.upper
    True
    """
    return apply_calibration(calibration, lambda part: sum_raster(abundance, regions, part), progress)


class RasterSums(NamedTuple):
    """All that a map takes from the raster. None of it depends on the calibration, so it can be had meanwhile."""

    abundance: xr.DataArray
    range: Range
    regions: gpd.GeoDataFrame | None
    in_regions: pd.DataFrame | None
    preview: xr.DataArray | None


def sum_raster(
    abundance: xr.DataArray, regions: gpd.GeoDataFrame | None, progress: Progress, *, preview: bool = False
) -> RasterSums:
    """The range and the regions' sums; with `preview`, also the coarse copy from which the map is drawn."""
    found = find_range(abundance, stage(progress, 0, 0.5))
    table = None if regions is None else named_regions(regions)
    sums = None if table is None else Zones(table.geometry).sums(abundance, stage(progress, 0.5, 1))
    return RasterSums(abundance, found, table, sums, preview_of(abundance, found) if preview else None)


def apply_calibration(
    calibration: Calibration, summing: Callable[[Progress], RasterSums], progress: Progress
) -> PopulationMap:
    """`map_population` from a function that gives the raster's sums, whose warnings join the map's."""
    with recorded() as warnings:
        sums = summing(progress)
        totals = None if sums.regions is None else calibration._totals(sums.regions, sums.in_regions)
        population = calibration.calibration.scaled(sums.range.abundance_km2)
    said = (*calibration.warnings, *warnings)
    return PopulationMap(population, calibration, totals, said, sums.abundance, sums.range, sums.preview)


def range_grid(mapped: PopulationMap) -> Grid:
    """The cells of the output rasters: those of the abundance raster, cropped to the range."""
    return Grid.of(mapped._abundance).part(mapped._range.window)


def raster_windows(
    mapped: PopulationMap, *, per_cell: bool, progress: Progress
) -> Iterator[tuple[Window, NDArray[np.float32]]]:
    """The bands of an output raster on `range_grid`, a window at a time."""
    grid, abundance = range_grid(mapped), cropped(mapped._abundance, mapped._range.window)
    for window in grid.windows():
        progress(window.row / grid.height, "Writing the rasters")
        yield window, birds_in(abundance, grid, window, mapped.calibration.calibration, per_cell=per_cell)
