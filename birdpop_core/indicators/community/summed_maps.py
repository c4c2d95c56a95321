"""The rasters of many species' populations, added up on one grid."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pyproj import Transformer
from rasterio.warp import Resampling, reproject

from birdpop_core.abundance.calibration.result import BANDS
from birdpop_core.abundance.population.cell_maps import CellMap
from birdpop_core.abundance.population.result import PopulationFit
from birdpop_core.data.annual_index import Period
from birdpop_core.errors import DataError
from birdpop_core.limits import MAX_GRID_CELLS
from birdpop_core.notices import listing, warn
from birdpop_core.spatial.grid import Grid, Window
from birdpop_core.spatial.raster_passes import on_grid

_ALIGNED, _EDGE_POINTS = 1e-3, 101


class SummedMaps:
    """Birds per km2 in a period's last year, and their change over it, on the coarsest of the species' `grids`.

    Estimates are added. Species' errors are independent, so the distances to their limits are added in squares. A cell
    has no value only where no species has data.
    """

    def __init__(self, grids: Mapping[str, Grid], period: Period, level: float) -> None:
        coarsest = max(grids.values(), key=lambda grid: round(grid.cell_km, 6))
        boxes = np.array([_box_on(coarsest, grid) for grid in grids.values()])
        (top, left), (bottom, right) = boxes[:, :2].min(axis=0).tolist(), boxes[:, 2:].max(axis=0).tolist()
        if (bottom - top) * (right - left) > MAX_GRID_CELLS:
            raise DataError(
                f"Together the rasters span over {MAX_GRID_CELLS:,} cells; fit the species on coarser ones."
            )
        if moved := [species for species, grid in grids.items() if not _is_aligned(coarsest, grid)]:
            warn(f"Rasters on other grids were averaged onto the coarsest ({len(moved):,}): {listing(moved)}.")
        self._grid, self._period, self._level = (
            coarsest.part(Window(top, left, bottom - top, right - left)),
            period,
            level,
        )
        #: By map; then the estimate, and its squared distances to the two limits; then row and column.
        self._sums = np.zeros((2, len(BANDS), self._grid.height, self._grid.width), np.float32)
        self._known = np.zeros(self._sums.shape[2:], bool)

    def add(self, fit: PopulationFit) -> None:
        first, last = (year - fit.years[0] for year in self._period)
        values = np.vstack([fit._draws.bands(last, self._level), fit._draws.change_bands(first, last, self._level)])
        own = (
            CellMap(fit._knots, {str(band): "abundance" for band in range(len(values))}, values, "").raster().to_numpy()
        )
        top, left, bottom, right = _box_on(self._grid, fit._knots.grid)
        window = Window(
            max(top, 0),
            max(left, 0),
            min(bottom, self._grid.height) - max(top, 0),
            min(right, self._grid.width) - max(left, 0),
        )
        if not _is_aligned(self._grid, fit._knots.grid):
            own = _averaged(own, fit._knots.grid, self._grid.part(window))
        self._known[window.slices] |= ~np.isnan(own[0])
        for sums, bands in zip(self._sums, np.nan_to_num(own, copy=False).reshape(2, -1, *own.shape[1:]), strict=True):
            bands[1:] = (bands[1:] - bands[0]) ** 2
            sums[(slice(None), *window.slices)] += bands

    def rasters(self) -> tuple[xr.DataArray, xr.DataArray]:
        """The density and its change, each with the bands estimate, lower and upper."""
        found = []
        for estimate, below, above in self._sums:
            bands = np.array([estimate, estimate - np.sqrt(below), estimate + np.sqrt(above)])
            found.append(on_grid(np.where(self._known, bands, np.float32(np.nan)), self._grid, BANDS))
        return found[0], found[1]


def per_cell(density: xr.DataArray) -> xr.DataArray:
    """Bands of birds per km2, as birds in each cell."""
    grid, cells = Grid.of(density[0]), density.to_numpy().copy()
    for window in grid.windows():
        part = cells[(slice(None), *window.slices)]
        part *= grid.cell_areas_km2(window, (np.abs(part) > 0).any(axis=0))
    return density.copy(data=cells)


def _positions(target: Grid, grid: Grid, columns: NDArray, rows: NDArray) -> tuple[NDArray, NDArray]:
    x, y = grid.coordinates(columns, rows)
    if grid.wkt != target.wkt:
        x, y = Transformer.from_crs(grid.crs, target.crs, always_xy=True).transform(x, y)
    with np.errstate(invalid="ignore"):
        return target.cell_position(x, y)


def _is_aligned(target: Grid, grid: Grid) -> bool:
    """Whether the cells of a grid are cells of the target."""
    corners = np.array([[0, grid.width, 0], [0, 0, grid.height]])
    found = np.array(_positions(target, grid, *corners))
    return bool(grid.crs == target.crs and np.allclose(found - corners, found[:, :1].round(), rtol=0, atol=_ALIGNED))


def _box_on(target: Grid, grid: Grid) -> tuple[int, int, int, int]:
    """The top, left, bottom and right of a grid among the target's cells."""
    lattice = np.meshgrid(*(np.linspace(0, side, _EDGE_POINTS) for side in (grid.width, grid.height)))
    places = np.array(_positions(target, grid, *lattice))[::-1].reshape(2, -1)
    if not (places := places[:, np.isfinite(places).all(axis=0)]).size:
        raise DataError("One species' raster lies outside the projection of another's; fit them on one grid.")
    (top, left), (bottom, right) = np.floor(places.min(axis=1) + _ALIGNED), np.ceil(places.max(axis=1) - _ALIGNED)
    return int(top), int(left), int(bottom), int(right)


def _averaged(bands: NDArray[np.float32], grid: Grid, target: Grid) -> NDArray[np.float32]:
    """Densities on other cells. Ground without data, or beyond the raster, counts as empty, so no birds are added."""
    margin = int(np.ceil(3 * target.cell_km / grid.cell_km))
    wider = grid.part(Window(-margin, -margin, grid.height + 2 * margin, grid.width + 2 * margin))
    source = np.pad(np.vstack([np.nan_to_num(bands), ~np.isnan(bands[:1])]), ((0, 0), (margin,) * 2, (margin,) * 2))
    found = np.zeros((len(source), target.height, target.width), np.float32)
    reproject(
        source,
        found,
        src_transform=wider.transform,
        src_crs=wider.wkt,
        dst_transform=target.transform,
        dst_crs=target.wkt,
        resampling=Resampling.average,
    )
    return np.where(found[-1] > 0, found[:-1], np.float32(np.nan))
