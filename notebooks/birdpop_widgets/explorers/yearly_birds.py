"""What the population explorer asks of a fit, by the same calls as ``population-totals``. Answers are kept."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from birdpop_core.abundance.population.placed_regions import PlacedRegions
from birdpop_core.abundance.population.result import PopulationFit
from birdpop_core.abundance.population.tables import RegionSums
from birdpop_core.data.annual_index import ALL, Period
from birdpop_core.progress import Progress, stage
from birdpop_core.spatial.grid import Grid
from birdpop_widgets.explorers.areas import Area, AreaSums
from birdpop_widgets.explorers.memory import Memory

_MOST_CELLS = 20_000


@dataclass(frozen=True, eq=False)
class AreaBirds:
    """An area's rows of ``regions_by_year.csv``, what they were summed from, and the raster's `cover` of it."""

    by_year: pd.DataFrame
    sums: RegionSums
    cover: AreaSums | None

    def in_year(self, year: int) -> pd.Series:
        return self.by_year.set_index("year").loc[year]


class YearlyBirds:
    """The birds of a fit in any area, and under the pixels of the map."""

    def __init__(self, fit: PopulationFit) -> None:
        self._fit = fit
        self._areas, self._changes = Memory(100), Memory(100)

    def within(self, area: Area | None, progress: Progress) -> AreaBirds:
        """The birds of an area, or of the whole map, in every year."""

        def work() -> AreaBirds:
            if area is None:
                sums, cover = self._fit._sums(None), None
            else:
                layer = area.shape.set_axis([area.name])
                placed = PlacedRegions.of(layer, self._fit._knots, stage(progress, 0, 0.3))
                sums, cover = self._fit._sums(placed).only(placed.layer["region"][0]), AreaSums(**placed.sums.iloc[0])
            return AreaBirds(sums.by_year(stage(progress, 0.3, 1)), sums, cover)

        return self._areas.recall(ALL if area is None else (area.name, area.key), work)

    def change(self, birds: AreaBirds, period: Period) -> pd.Series:
        """The area's row of ``changes.csv``."""
        return self._changes.recall((birds, period), lambda: birds.sums.changes([period]).iloc[0])

    def density(self, year: int, pixels: NDArray[np.floating]) -> NDArray[np.floating]:
        """The estimate of ``density.tif``, from the bands abundance, row and column. No data stays NaN."""
        birds, present = pixels[0].copy(), pixels[0] > 0
        birds[present] *= self._per_abundance([year], pixels[1][present], pixels[2][present])[0]
        return birds

    def typical_densities(self, preview: xr.DataArray, cells: NDArray[np.floating]) -> NDArray[np.floating]:
        """Birds per km2 by year, in an even sample of the occupied `cells` of a `preview` of the raster."""
        rows, columns = np.nonzero(cells > 0)
        every = 1 + len(rows) // _MOST_CELLS
        rows, columns = rows[::every], columns[::every]
        across, down = self._fit._knots.grid.cell_position(*Grid.of(preview).coordinates(columns + 0.5, rows + 0.5))
        return cells[rows, columns] * self._per_abundance(list(self._fit.years), np.floor(down), np.floor(across))

    def _per_abundance(self, years: list[int], rows: NDArray, columns: NDArray) -> NDArray[np.floating]:
        """By year and place. A place in an overview's coarse cell may have knots around it that were not kept."""
        knots, first = self._fit._knots, self._fit.years[0]
        values = np.array([*(self._fit._draws.estimate(year - first) for year in years), np.ones(len(knots.numbers))])
        rows, columns = np.nan_to_num([rows, columns]).astype(int)
        sums = knots.at_cells(values, rows.clip(0, knots.grid.height - 1), columns.clip(0, knots.grid.width - 1))
        return sums[:-1] / np.where(sums[-1] > 0, sums[-1], 1)
