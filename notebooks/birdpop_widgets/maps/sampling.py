"""The value of a raster under each pixel of the web map.

Each pixel's place is projected into the raster's own CRS, so any projection, rotation or range of longitudes lands
where it belongs. A browser would only stretch a picture between two corners.
"""

from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pyproj import Transformer

from birdpop_core.spatial.globe import DEGREES, Box
from birdpop_core.spatial.grid import WINDOW_SIDE, Grid, Window
from birdpop_widgets.background import Checkpoint
from birdpop_widgets.maps.view import View, box_around, near

Reader = Callable[[xr.DataArray, Window], NDArray[np.floating]]

_MOST_PIXELS_A_CELL = 1.5


def cells_in(raster: xr.DataArray, window: Window) -> NDArray[np.floating]:
    """A window of a raster whose last two dimensions are y and x."""
    return raster[(..., *window.slices)].to_numpy()


def grid_of(raster: xr.DataArray) -> Grid:
    return Grid.of(raster if raster.ndim == 2 else raster[0])


def extent_of(raster: xr.DataArray, wanted: NDArray[np.bool_]) -> Box:
    """The box of degrees around the `wanted` cells."""
    rows, columns = np.nonzero(wanted)
    every, corners = max(1, len(rows) // 20_000), np.array([[0, 0, 1, 1], [0, 1, 0, 1]])[:, :, None]
    return box_around(*grid_of(raster).degrees(columns[::every] + corners[0], rows[::every] + corners[1]))


def sampled(
    levels: Sequence[xr.DataArray], view: View, read: Reader = cells_in, checkpoint: Checkpoint = lambda: None
) -> NDArray[np.float32]:
    """Values shaped ([band,] height, width), NaN off the raster.

    `levels` are a raster and its overviews, from fine to coarse. The coarsest that the view can resolve is read, and
    of it only the windows in view, one at a time.
    """
    grids = [grid_of(level) for level in levels]
    x, y = _projected(view, grids[0])
    index = _level_for(grids, x, y)
    raster, grid = levels[index], grids[index]
    column, row = grid.cell_position(x.ravel(), y.ravel())
    pixels = np.flatnonzero((column >= 0) & (column < grid.width) & (row >= 0) & (row < grid.height))
    rows, columns = row[pixels].astype(int), column[pixels].astype(int)
    tiles = rows // WINDOW_SIDE * grid.width + columns // WINDOW_SIDE
    values = np.full((*raster.shape[:-2], x.size), np.nan, np.float32)
    for tile in np.unique(tiles):
        checkpoint()
        here = tiles == tile
        down, across = rows[here], columns[here]
        window = Window(int(down.min()), int(across.min()), int(np.ptp(down)) + 1, int(np.ptp(across)) + 1)
        values[..., pixels[here]] = read(raster, window)[..., down - window.row, across - window.column]
    return values.reshape(*raster.shape[:-2], *x.shape)


def places_on(grid: Grid, view: View) -> NDArray[np.float64]:
    """The row and the column of the cell under each pixel. They may lie off the grid, and are NaN beyond its reach."""
    column, row = grid.cell_position(*_projected(view, grid))
    return np.floor([row, column])


def _projected(view: View, grid: Grid) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Each pixel in the grid's CRS; NaN beyond its reach, where a projection may fold the far side onto it."""
    west, south, east, north = grid.reach
    longitude, latitude = view.degrees()
    longitude = near(longitude, (west + east) / 2)
    within = (longitude >= west) & (longitude <= east) & (latitude >= south) & (latitude <= north)
    places = np.full((2, *longitude.shape), np.nan)
    places[:, within] = Transformer.from_crs(DEGREES, grid.crs, always_xy=True).transform(
        longitude[within], latitude[within]
    )
    x, y = np.where(np.isfinite(places), places, np.nan)
    return (near(x, (west + east) / 2) if grid.crs.is_geographic else x), y


def _level_for(grids: Sequence[Grid], x: NDArray[np.float64], y: NDArray[np.float64]) -> int:
    steps = [np.hypot(np.diff(x, axis=axis), np.diff(y, axis=axis))[::8, ::8] for axis in (0, 1)]
    if len(grids) == 1 or not all(np.isfinite(step).any() for step in steps):
        return 0
    pixel = min(np.nanmedian(step) for step in steps)
    sides = np.sqrt([abs(grid.transform.determinant) for grid in grids])
    return max(0, int((sides <= _MOST_PIXELS_A_CELL * pixel).sum()) - 1)
