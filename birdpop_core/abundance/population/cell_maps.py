"""A population's rasters: values at the knots, brought to the cells of the abundance raster a window at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from birdpop_core.abundance.calibration.result import BANDS
from birdpop_core.abundance.population.bird_draws import BirdDraws
from birdpop_core.arrays import Floats
from birdpop_core.data.annual_index import Period
from birdpop_core.data.growth_rates import as_percent
from birdpop_core.inference.summaries import summarise
from birdpop_core.progress import Progress, no_progress
from birdpop_core.spatial.grid import Grid, Window
from birdpop_core.spatial.knots import Knots
from birdpop_core.spatial.raster_passes import abundance_in, on_grid

#: What a band's value at a knot is multiplied by in a cell. With "nothing", cells without birds have no value.
Times = Literal["abundance", "abundance and area", "nothing"]
_CHANGE_BANDS: dict[str, Times] = {
    **dict.fromkeys((*BANDS, "probability_of_decline"), "nothing"),
    **dict.fromkeys(("density_change", "density_change_lower", "density_change_upper"), "abundance"),
}


@dataclass(frozen=True, eq=False)
class CellMap:
    """The `values` by band and knot of a raster whose `bands` say what each is multiplied by."""

    knots: Knots
    bands: dict[str, Times]
    values: Floats
    units: str

    @classmethod
    def of_changes(
        cls, knots: Knots, draws: BirdDraws, first_year: int, periods: Sequence[Period], level: float, units: str
    ) -> CellMap:
        """For each period: the change in percent, the chance of a decline, and the change in density."""
        values = []
        for first, last in np.array(periods) - first_year:
            change = draws.log_change(first, last)
            density = draws.change_bands(first, last, level)
            values += [*as_percent(summarise(change, level)), (change < 0).mean(axis=1), *density]
        bands = {f"{name}_{first}_{last}": times for first, last in periods for name, times in _CHANGE_BANDS.items()}
        return cls(knots, bands, np.array(values), f"percent; density_change in {units}")

    def windows(self, progress: Progress = no_progress) -> Iterator[tuple[Window, NDArray[np.float32]]]:
        """The cells of `Knots.grid`, as (band, row, column)."""
        grid = self.knots.grid
        for window in grid.windows():
            progress(window.row / grid.height, "Writing the rasters")
            abundance = abundance_in(self.knots.part, window)
            rows, columns = np.nonzero(present := abundance > 0)
            if "abundance and area" in self.bands.values():
                abundance = abundance * grid.cell_areas_km2(window, present)
            yield (
                window,
                self._filled(abundance, self.knots.at_cells(self.values, window.row + rows, window.column + columns)),
            )

    def raster(self) -> xr.DataArray:
        """All the cells, in memory."""
        grid = self.knots.grid
        cells = np.empty((len(self.bands), grid.height, grid.width), np.float32)
        for window, values in self.windows():
            cells[(slice(None), *window.slices)] = values
        return on_grid(cells, grid, tuple(self.bands)).assign_attrs(units=self.units)

    def coarse(self, bands: list[int], cells: xr.DataArray | None = None) -> xr.DataArray:
        """Some bands on the `cells` of a coarse copy of the abundance: by default `Knots.preview`, for a figure."""
        cells = self.knots.preview if cells is None else cells
        abundance, own, grid = cells.to_numpy(), self.knots.grid, Grid.of(cells)
        rows, columns = np.nonzero(abundance > 0)
        columns, rows = own.cell_position(*grid.coordinates(columns + 0.5, rows + 0.5))
        places = (rows - 0.5).clip(0, own.height - 1), (columns - 0.5).clip(0, own.width - 1)
        # The middle of a coarse cell may have knots around it that were not kept.
        *sums, kept = self.knots.at_cells(np.vstack([self.values[bands], np.ones(self.values.shape[1])]), *places)
        some = CellMap(self.knots, dict(list(self.bands.items())[at] for at in bands), self.values[bands], self.units)
        return on_grid(some._filled(abundance, sums / np.where(kept > 0, kept, np.nan)), grid, tuple(some.bands))

    def _filled(self, abundance: NDArray[np.floating], at_cells: NDArray[np.floating]) -> NDArray[np.float32]:
        present = abundance > 0
        amounts, cells = abundance[present], np.empty((len(self.bands), *abundance.shape), np.float32)
        for band, values, times in zip(cells, at_cells, self.bands.values(), strict=True):
            band[:] = np.nan if times == "nothing" else abundance
            band[present] = values if times == "nothing" else values * amounts
        return cells
