"""A layer while it is being read: attributes and shapes that lose their rows together."""

from dataclasses import dataclass, replace
from typing import Self

import geopandas as gpd
import numpy as np
from numpy.typing import NDArray

from birdpop_core.errors import InputError
from birdpop_core.io.tables.parsing.raw import RawTable
from birdpop_core.io.vector import shapes
from birdpop_core.notices import counted, listing, warn


@dataclass(frozen=True)
class Features:
    """A layer's attributes and its shapes, row for row."""

    table: RawTable
    geometry: gpd.GeoSeries
    #: Whether the shapes were made from a table's columns of longitude and latitude.
    from_columns: bool = False

    @property
    def array(self) -> shapes.Shapes:
        return np.asarray(self.geometry.array)

    def with_shapes(self, new: shapes.Shapes) -> Self:
        return replace(self, geometry=gpd.GeoSeries(new, index=self.geometry.index, crs=self.geometry.crs))

    def where(self, rows: NDArray[np.bool_]) -> Self:
        return replace(self, table=self.table.where(rows), geometry=self.geometry[rows])

    def without(self, rows: NDArray[np.bool_], fault: str) -> Self:
        """The features but for these, which are listed as having this *fault*. If none is left, that is refused."""
        if rows.all():
            raise InputError(f"Every feature of {self.table.name} has {fault}; give another layer, or mend this one.")
        if rows.any():
            warn(f"{self.table.name}: {counted(rows.sum(), 'feature')} with {fault}, left out: {self.names(rows)}.")
        return self.where(~rows)

    def names(self, rows: NDArray[np.bool_]) -> str:
        """These features by their ids, or by their rows where they have none."""
        cells = self.table.cells[rows]
        ids = next((cells[key] for key in self.table.ids), [None] * len(cells))
        return listing(
            name if isinstance(name, str) else f"row {row}" for row, name in zip(cells.index, ids, strict=True)
        )
