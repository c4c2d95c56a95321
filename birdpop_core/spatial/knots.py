"""A coarse lattice over a raster, on which a smooth multiplier of its cells is worked out.

A cell's multiplier is bilinear between the knots around it. A sum of cells times their multipliers is then exactly a
sum over the knots, each with a weight, so draws are needed for a few thousand knots and never for the cells.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse
from scipy.ndimage import distance_transform_edt

from birdpop_core.arrays import Floats, Integers
from birdpop_core.progress import Progress, no_progress, stage
from birdpop_core.spatial.grid import Grid, Window
from birdpop_core.spatial.raster_passes import Range, abundance_in, cropped, find_range, preview_of
from birdpop_core.spatial.zonal import Zones

_FIRST_LATTICE, _MOST_KNOTS = 1_000_000, 4000


@dataclass(frozen=True, eq=False)
class Knots:
    """Knots at the centre of every `step`-th cell of the `range`'s window of a `raster`.

    Only those near a cell above zero are kept: `numbers` are their places in the lattice, row by row, and `weights`
    their parts of the sum of abundance times km2.
    """

    raster: xr.DataArray
    range: Range
    step: int
    numbers: Integers
    weights: Floats

    @classmethod
    def of(cls, raster: xr.DataArray, progress: Progress = no_progress) -> Knots:
        found = find_range(raster, stage(progress, 0, 0.7))
        part, grid = cropped(raster, found.window), Grid.of(raster).part(found.window)
        step = int(np.ceil(np.sqrt(grid.height * grid.width / _FIRST_LATTICE)))
        shape = _lattice(found.window, step)
        fine = np.zeros(shape[0] * shape[1])
        for window in grid.windows():
            progress(0.7 + 0.3 * window.row / grid.height, "Summing the abundance raster")
            values = abundance_in(part, window)
            rows, columns = np.nonzero(present := values > 0)
            amounts = values[present] * grid.cell_areas_km2(window, present)[present]
            numbers, shares = _around(window.row + rows, window.column + columns, step, shape)
            fine += np.bincount(numbers.ravel(), (shares * amounts).ravel(), len(fine))
        # What is bilinear between the knots of a coarser lattice is so between these too.
        rows, columns = np.divmod(np.flatnonzero(fine), shape[1])
        times = max(1, int(np.sqrt(len(rows) / _MOST_KNOTS)))
        while True:
            numbers, shares = _around(rows * step, columns * step, step * times, _lattice(found.window, step * times))
            weights = np.bincount(numbers.ravel(), (shares * fine[fine > 0]).ravel())
            if np.count_nonzero(weights) <= _MOST_KNOTS:
                return cls(raster, found, step * times, np.flatnonzero(weights), weights[weights > 0].astype(float))
            times += 1 + times // 8

    @cached_property
    def grid(self) -> Grid:
        """The cells of the range's window."""
        return Grid.of(self.raster).part(self.range.window)

    @cached_property
    def part(self) -> xr.DataArray:
        """The raster on `grid`, still unread."""
        return cropped(self.raster, self.range.window)

    @cached_property
    def preview(self) -> xr.DataArray:
        """A coarse copy of the range and its surroundings."""
        return preview_of(self.raster, self.range)

    @property
    def spacing_km(self) -> float:
        """About how far apart the knots are."""
        return self.grid.cell_km * self.step

    def degrees(self) -> Floats:
        """Rows of longitude and latitude. A knot beyond a world map's outline takes the place of one within it."""
        shape = _lattice(self.range.window, self.step)
        rows, columns = np.divmod(self.numbers, shape[1])
        places = np.column_stack(self.grid.degrees(columns * self.step + 0.5, rows * self.step + 0.5))
        known = np.ones(shape, bool)
        known[rows, columns] = np.isnan(places[:, 0])
        rows, columns = distance_transform_edt(known, return_distances=False, return_indices=True)[:, rows, columns]
        return places[np.searchsorted(self.numbers, rows * shape[1] + columns)]

    def within(
        self, polygons: gpd.GeoSeries, progress: Progress = no_progress
    ) -> tuple[sparse.csr_array, pd.DataFrame]:
        """The `weights` of each polygon's own part of the raster, by polygon and knot, and its `Zones.sums`."""
        window, size = self.range.window, (len(polygons), len(self.numbers))
        parts = [sparse.csr_array(size)]

        def visit(zones: NDArray, rows: NDArray, columns: NDArray, amounts: NDArray) -> None:
            numbers, shares = _around(
                rows - window.row, columns - window.column, self.step, _lattice(window, self.step)
            )
            knots = np.searchsorted(self.numbers, numbers).clip(max=size[1] - 1)
            parts[0] += sparse.csr_array(((shares * amounts).ravel(), (np.tile(zones, 4), knots.ravel())), size)

        sums = Zones(polygons).sums(self.raster, progress, visit)
        return parts[0], sums

    def at_cells(self, values: Floats, rows: Integers, columns: Integers) -> NDArray[np.float32]:
        """`values` by band and knot, at places on `grid` that are near a cell above zero. It is by band and place."""
        shape = _lattice(self.range.window, self.step)
        numbers, shares = _around(rows, columns, self.step, shape)
        knots = np.full(shape[0] * shape[1], len(self.numbers))
        knots[self.numbers] = np.arange(len(self.numbers))
        padded = np.vstack([values.T, np.zeros(len(values))]).astype(np.float32)
        starts = np.arange(0, 4 * len(rows) + 1, 4)
        blend = sparse.csr_array(
            (shares.T.ravel().astype(np.float32), knots[numbers.T.ravel()], starts), (len(rows), len(padded))
        )
        return np.asarray(blend @ padded).T


def _lattice(window: Window, step: int) -> tuple[int, int]:
    """Rows and columns of knots, with a spare one beyond the last that is used."""
    return (window.height - 1) // step + 3, (window.width - 1) // step + 3


def _around(rows: NDArray, columns: NDArray, step: int, shape: tuple[int, int]) -> tuple[Integers, Floats]:
    """The four knots around each cell, and its share of each; both by corner and cell."""
    (row, down), (column, across) = np.divmod(rows, step), np.divmod(columns, step)
    down, across = down / step, across / step
    numbers = (row * shape[1] + column).astype(np.int64) + np.array([0, 1, shape[1], shape[1] + 1])[:, None]
    return numbers, np.array([(1 - down) * (1 - across), (1 - down) * across, down * (1 - across), down * across])
