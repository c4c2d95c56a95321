"""Passes over a whole raster of relative abundance, a window at a time."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from birdpop_core.errors import DataError, InputError
from birdpop_core.notices import warn
from birdpop_core.progress import Progress, no_progress
from birdpop_core.spatial.grid import WINDOW_SIDE, Grid, Window

_USUAL_NODATA = (255, 999, 9999, 32767, 65535, 99999)


@dataclass(frozen=True)
class Range:
    """Where abundance is above zero: the window around it, its area, and the sum of abundance times km2."""

    window: Window
    area_km2: float
    abundance_km2: float


def cropped(raster: xr.DataArray, window: Window) -> xr.DataArray:
    """One window of a raster, still unread."""
    rows, columns = window.slices
    part = raster.isel({raster.rio.y_dim: rows, raster.rio.x_dim: columns})
    return part.rio.write_transform(Grid.of(raster).part(window).transform, inplace=True)


def abundance_in(raster: xr.DataArray, window: Window) -> NDArray[np.floating]:
    """The cells of a window, NaN where there is no data. Values that cannot be an abundance are refused."""
    rows, columns = window.slices
    y, x, name = raster.rio.y_dim, raster.rio.x_dim, raster.encoding.get("source", "The raster")
    try:
        values = raster.variable.isel({y: rows, x: columns}).transpose(y, x).to_numpy()
    except OSError as error:
        raise InputError(f"{name} is truncated or damaged; copy or download it again.") from error
    nodata = raster.attrs.get("_FillValue")
    if values.dtype.kind != "f" or nodata is not None:
        values = np.where(values == nodata, np.nan, values)
    lowest, highest = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    if lowest < 0 or highest > 1e30:
        raise InputError(
            f"{name} holds {lowest if lowest < 0 else highest:g}, which cannot be an abundance; "
            "if it stands for missing cells, declare it as the raster's nodata value."
        )
    if highest in _USUAL_NODATA and np.mean(values == highest) > 0.001:
        warn(
            f"{name} has many cells of exactly {highest:g}, which were read as abundance; if that stands for missing "
            "cells, the results are wrong until it is declared as the raster's nodata value."
        )
    return values


def find_range(abundance: xr.DataArray, progress: Progress = no_progress) -> Range:
    """Sum a raster over the true area of its cells. Cells without data are left out."""
    grid = Grid.of(abundance)
    windows = list(grid.windows())
    rows, columns, area, total = [], [], 0.0, 0.0
    for done, window in enumerate(windows):
        progress(done / len(windows), "Summing the abundance raster")
        values = abundance_in(abundance, window)
        present = values > 0
        if present.any():
            areas = grid.cell_areas_km2(window, present)[present]
            area, total = area + areas.sum(), total + float(areas @ values[present])
            rows += list(window.row + np.flatnonzero(present.any(axis=1))[[0, -1]])
            columns += list(window.column + np.flatnonzero(present.any(axis=0))[[0, -1]])
    if not rows:
        raise DataError("The raster has no cell above zero in this band; choose another band or raster.")
    top, left = int(min(rows)), int(min(columns))
    return Range(Window(top, left, int(max(rows)) - top + 1, int(max(columns)) - left + 1), float(area), float(total))


def coarsened(abundance: xr.DataArray, longest_side: int = 1200) -> xr.DataArray:
    """A raster small enough to draw: the means of blocks of cells, over those that have data."""
    grid = Grid.of(abundance)
    block = -(-max(grid.height, grid.width) // longest_side)
    means = np.empty((-(-grid.height // block), -(-grid.width // block)), np.float32)
    for window in grid.windows(block * max(1, WINDOW_SIDE // block)):
        padding = ((0, -window.height % block), (0, -window.width % block))
        values = np.pad(abundance_in(abundance, window), padding, constant_values=np.nan)
        blocks = values.reshape(values.shape[0] // block, block, -1, block)
        part = Window(window.row // block, window.column // block, blocks.shape[0], blocks.shape[2])
        with np.errstate(invalid="ignore"):
            means[part.slices] = np.nansum(blocks, axis=(1, 3)) / np.isfinite(blocks).sum(axis=(1, 3))
    a, b, c, d, e, f = grid.coefficients
    return on_grid(means, Grid(grid.wkt, (a * block, b * block, c, d * block, e * block, f), *means.shape))


def preview_of(abundance: xr.DataArray, found: Range) -> xr.DataArray:
    """The range and its surroundings, `coarsened`."""
    return coarsened(cropped(abundance, Grid.of(abundance).around(found.window, 0.25)))


def on_grid(values: NDArray, grid: Grid, bands: tuple[str, ...] = ()) -> xr.DataArray:
    """An array of (y, x), or with `bands` of (band, y, x), as a raster whose missing cells are NaN."""
    a, b, c, d, e, f = grid.coefficients
    coordinates: dict[str, object] = {"band": list(bands)} if bands else {}
    if not (b or d):
        coordinates |= {"y": f + e * (np.arange(grid.height) + 0.5), "x": c + a * (np.arange(grid.width) + 0.5)}
    raster = xr.DataArray(values, coordinates, dims=("band", "y", "x")[-values.ndim :])
    raster.rio.write_crs(grid.wkt, inplace=True).rio.write_transform(grid.transform, inplace=True)
    return raster.rio.write_nodata(np.nan, inplace=True)
