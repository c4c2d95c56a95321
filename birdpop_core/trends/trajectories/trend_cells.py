"""A smooth surface of trends, from the strata's draws.

In each draw, a cell's slope is the mean of the strata's slopes around it, under a Gaussian kernel. Limits are taken
from those draws, cell by cell.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from affine import Affine
from rasterio.features import rasterize
from scipy import sparse
from scipy.ndimage import find_objects, gaussian_filter

from birdpop_core.arrays import Floats, Integers
from birdpop_core.data.annual_index import Period
from birdpop_core.data.growth_rates import as_percent
from birdpop_core.errors import DataError
from birdpop_core.inference.summaries import summarise
from birdpop_core.progress import Progress, stage
from birdpop_core.smoothing.map_cells import PLACES_FOR_SPACING, SurfaceGrid, lay_out_grid
from birdpop_core.smoothing.water import Water, clips_to_land
from birdpop_core.spatial.globe import densified
from birdpop_core.spatial.sphere import distinct_places
from birdpop_core.trends.sign_areas import BANDS

#: The kernel's sd, over the side of a square as large as the median stratum.
_KERNEL = 0.3
_REACH, _NUMBERS_AT_ONCE = 3.5, 4_000_000


@dataclass(frozen=True, eq=False)
class TrendCells:
    """The cells of the map, and each kept one's `weights` on the strata."""

    grid: SurfaceGrid
    weights: sparse.csr_array

    @classmethod
    def of(
        cls,
        strata: gpd.GeoDataFrame,
        degrees: Floats,
        mask: gpd.GeoDataFrame | None,
        resolution_km: float | None,
        max_distance_km: float | None,
        water: Water,
    ) -> TrendCells:
        """The cells that lie in a stratum and near a site with the species, which is at one of the `degrees`."""
        side_km = float(np.sqrt(strata["area_km2"].median()))
        if max_distance_km is None and len(distinct_places(degrees)[0]) < PLACES_FOR_SPACING:
            max_distance_km = float(f"{side_km / 2:.2g}")
        elif max_distance_km == 0 and mask is None:
            mask, water = strata, "clip" if clips_to_land(water, degrees, side_km / 20, masked=False) else "keep"
        grid = lay_out_grid(
            degrees, mask=mask, resolution_km=resolution_km, max_distance_km=max_distance_km, water=water
        )
        labels = _labels(strata, grid)
        if not (kept := grid.kept & (labels > 0)).any():
            raise DataError("No cell of the map lies in a stratum; check `mask`, or lower `resolution_km`.")
        return cls(
            replace(grid, kept=kept), _weights(labels, kept, len(strata), _KERNEL * side_km * 1000 / grid.cell_m)
        )

    def raster(self, slopes: Mapping[Period, Floats], level: float, progress: Progress) -> xr.DataArray:
        """Four `BANDS` for each period, from its log slopes by stratum and draw."""
        bands: dict[str, Floats] = {}
        for done, ((first, last), draws) in enumerate(slopes.items()):
            *ends, falling = self.bands(draws, level, stage(progress, done / len(slopes), (done + 1) / len(slopes)))
            values = (*as_percent(ends), falling)
            bands |= {f"{name}_{first}_{last}": band for name, band in zip(BANDS, values, strict=True)}
        return self.grid.raster(bands).assign_attrs(units="% a year")

    def bands(self, draws: Floats, level: float, progress: Progress) -> Floats:
        """From draws by stratum: each kept cell's median, limits, and probability of a value below zero."""
        cells, step = self.weights.shape[0], max(_NUMBERS_AT_ONCE // draws.shape[1], 1)
        values, draws = np.empty((len(BANDS), cells)), draws.astype(np.float32, copy=False)
        for start in range(0, cells, step):
            progress(start / cells, "Mapping the trends")
            own = self.weights[start : start + step] @ draws
            values[:, start : start + step] = *summarise(own, level), (own < 0).mean(axis=1)
        return values


def _labels(strata: gpd.GeoDataFrame, grid: SurfaceGrid) -> Integers:
    """The number, from 1, of the stratum at each cell's centre; or else of one that touches the cell; or else 0."""
    shapes = shapely.simplify(densified(strata).to_crs(grid.crs).to_numpy(), grid.cell_m / 10)
    numbered = list(zip(shapes, range(1, len(shapes) + 1), strict=True))
    transform = Affine(grid.cell_m, 0, grid.west, 0, -grid.cell_m, grid.north)
    touched = rasterize(numbered, grid.kept.shape, transform=transform, all_touched=True, dtype="int32")
    return np.asarray(rasterize(numbered, out=touched, transform=transform))


def _weights(labels: Integers, kept: np.ndarray, strata: int, sd_cells: float) -> sparse.csr_array:
    """Each stratum's cells are blurred in turn, within the window that the kernel reaches."""
    numbers, reach = np.cumsum(kept).reshape(kept.shape) - 1, int(_REACH * sd_cells) + 1
    parts = []
    for stratum, box in enumerate(find_objects(labels, strata)):
        if box is not None:
            window = tuple(slice(max(side.start - reach, 0), side.stop + reach) for side in box)
            own = (labels[window] == stratum + 1).astype(np.float32)
            blurred = gaussian_filter(own, sd_cells, mode="constant", truncate=_REACH)
            used = kept[window] & (blurred > 0)
            parts.append((blurred[used], numbers[window][used], np.full(used.sum(), stratum)))
    values, cells, columns = map(np.concatenate, zip(*parts, strict=True))
    shares = (values / np.bincount(cells, values)[cells]).astype(np.float32)
    return sparse.csr_array((shares, (cells, columns)), (kept.sum(), strata))
