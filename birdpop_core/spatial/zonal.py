"""Exact area-weighted sums and means of a raster within polygons."""

from collections.abc import Callable
from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from exactextract import exact_extract
from exactextract.feature import Feature, FeatureSource
from exactextract.raster import NumPyRasterSource
from numpy.typing import NDArray
from pyproj import Transformer

from birdpop_core.errors import DataError
from birdpop_core.notices import counted, listing, warn
from birdpop_core.progress import Progress, no_progress
from birdpop_core.spatial.globe import DEGREES, Shapes, clipped, ground_area_km2, in_degrees, moved, valid_polygons
from birdpop_core.spatial.grid import Grid, Window
from birdpop_core.spatial.raster_passes import abundance_in

_MOST_CELLS_KEPT = 2_000_000
#: Takes the pieces of cells above zero, a window at a time: their zones, rows, columns, and values times km2.
Visit = Callable[[NDArray, NDArray, NDArray, NDArray], None]


@dataclass(frozen=True)
class _Cover:
    """For each piece of a cell in a zone: the zone, the cell's place in its window, its share, and its km2."""

    zone: NDArray[np.int32]
    cell: NDArray[np.int32]
    share: NDArray[np.float64]
    area: NDArray[np.float64]


@dataclass
class _Placement:
    """The zones on one grid, with x as the column and y as minus the row, and the covers worked out so far."""

    grid: Grid
    shapes: Shapes
    covers: dict[Window, _Cover] = field(default_factory=dict)

    def touching(self, window: Window) -> NDArray[np.intp]:
        left, bottom, right, top = shapely.bounds(self.shapes).T
        west, south, east, north = _extent(window)
        return np.flatnonzero((left < east) & (right > west) & (bottom < north) & (top > south))

    def windows(self) -> list[Window]:
        return [window for window in self.grid.windows() if len(self.touching(window))]

    def cover(self, window: Window) -> _Cover:
        if window in self.covers:
            return self.covers[window]
        zones = self.touching(window)
        blank = NumPyRasterSource(np.zeros((window.height, window.width), np.int8), *_extent(window))
        found = exact_extract(blank, _Outlines(self.shapes[zones]), ["cell_id", "coverage"], output="pandas")
        cell, share = (np.concatenate(found[name].to_list()) for name in ("cell_id", "coverage"))
        zone = np.repeat(zones, found["cell_id"].map(len)).astype(np.int32)
        cell = cell.astype(np.int32)
        touched = np.zeros((window.height, window.width), bool)
        touched.flat[cell] = True
        cover = _Cover(zone, cell, share, share * self.grid.cell_areas_km2(window, touched).ravel()[cell])
        if len(cell) + sum(len(kept.cell) for kept in self.covers.values()) <= _MOST_CELLS_KEPT:
            self.covers[window] = cover
        return cover


class Zones:
    """Polygons that remember how they cover the last grid, so that further rasters on it cost only their reading."""

    def __init__(self, polygons: gpd.GeoSeries) -> None:
        self._polygons = polygons
        self._degrees = in_degrees(polygons)
        self._area_km2 = ground_area_km2(self._degrees)
        self._placement: _Placement | None = None

    def sums(self, raster: xr.DataArray, progress: Progress = no_progress, visit: Visit | None = None) -> pd.DataFrame:
        """For each polygon: area_km2, abundance_km2 (the sum of value times km2), its mean, and covered_share.

        Cells without data are left out: the mean of a polygon with none is NaN, and its sum is 0.
        """
        placement = self._placed(Grid.of(raster))
        windows = placement.windows()
        total, area, cells = np.zeros((3, len(self._degrees)))
        for done, window in enumerate(windows):
            progress(done / len(windows), "Reading the raster within the polygons")
            values = abundance_in(raster, window).ravel()
            if np.isnan(values).all():
                continue
            cover = placement.cover(window)
            known = ~np.isnan(values[cover.cell])
            if visit and (some := values[cover.cell] > 0).any():
                row, column = np.divmod(cells_with := cover.cell[some], window.width)
                visit(cover.zone[some], window.row + row, window.column + column, cover.area[some] * values[cells_with])
            for tally, amount in ((total, cover.area * values[cover.cell]), (area, cover.area), (cells, cover.share)):
                tally += np.bincount(cover.zone[known], amount[known], len(tally))
        whole = (cells > 0) & (cells >= shapely.area(placement.shapes) * (1 - 1e-5))
        with np.errstate(invalid="ignore", divide="ignore"):
            mean, share = total / area, np.where(whole, 1, np.nan_to_num(area / self._area_km2).clip(max=1))
        return pd.DataFrame({"area_km2": self._area_km2, "abundance_km2": total, "mean": mean, "covered_share": share})

    def prepare(self, raster: xr.DataArray) -> None:
        """Work out the cover of a raster's grid everywhere, since the next raster may have data where this has none."""
        placement = self._placed(Grid.of(raster))
        for window in placement.windows():
            placement.cover(window)
            if window not in placement.covers:
                break

    def _placed(self, grid: Grid) -> _Placement:
        placement = self._placement
        if placement is None or placement.grid != grid:
            if self._polygons.crs == grid.crs and not grid.crs.is_geographic:
                shapes = self._polygons.force_2d().to_numpy()
            else:
                shapes = clipped(self._degrees, grid.reach)
                shapes = moved(shapes, Transformer.from_crs(DEGREES, grid.crs, always_xy=True).transform)
            shapes = moved(moved(shapes, grid.cell_position), lambda column, row: (column, -row))
            drawable = np.isfinite(shapely.bounds(shapes)).all(axis=1)
            shapes = valid_polygons(np.where(drawable, shapes, shapely.Polygon()))
            self._placement = placement = _Placement(grid, shapes)
        return placement


def _extent(window: Window) -> tuple[int, int, int, int]:
    return window.column, -window.row - window.height, window.column + window.width, -window.row


class _Outline(Feature):
    def __init__(self, wkb: bytes) -> None:
        super().__init__()
        self._wkb = wkb

    def geometry(self) -> bytes:
        return self._wkb


class _Outlines(FeatureSource):
    """Polygons as WKB, which exactextract takes many times faster than a GeoDataFrame's GeoJSON."""

    def __init__(self, shapes: Shapes) -> None:
        super().__init__()
        self._features = [_Outline(wkb) for wkb in shapely.to_wkb(shapes)]

    def count(self) -> int:
        return len(self._features)

    def __iter__(self) -> object:
        return iter(self._features)

    def srs_wkt(self) -> None:
        return None


def extract_abundance(
    buffers: gpd.GeoDataFrame, abundance: xr.DataArray, *, progress: Progress = no_progress
) -> gpd.GeoDataFrame:
    """Average a raster of relative abundance within each route's buffer.

    The mean is ``sum(value * area) / sum(area)`` over the pieces of cells inside the buffer. Cells without data are
    left out. A buffer with no data at all gets NaN, with a warning; if that is true of every buffer, they are refused.

    Parameters
    ----------
    buffers
        Polygons in any CRS, with the column site, as `buffer_routes` gives.
    abundance
        One band of relative abundance, as `read_abundance` gives. Negative values are refused.
    progress
        Called with the fraction done, from 0 to 1, and a message. It stops the work by raising `Cancelled`.

    Returns
    -------
    geopandas.GeoDataFrame
        The buffers with two more columns: relative_abundance, the mean in the raster's own unit, and covered_share, the
        part of the buffer's area that has data, from 0 to 1.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> buffers = bp.buffer_routes(bp.read_routes("sample_layers/routes.gpkg").head(2))  # simulated
    >>> near = bp.extract_abundance(buffers, bp.read_abundance("sample_layers/abundance.tif"))
    >>> [round(value, 2) for value in near["relative_abundance"]], near["covered_share"].tolist()
    ([0.87, 0.67], [1.0, 1.0])
    """
    near = with_abundance(buffers, Zones(buffers.geometry).sums(abundance, progress))
    blank = near.loc[near["relative_abundance"].isna(), "site"]
    if len(blank):
        warn(f"The raster has no data around {counted(len(blank), 'route')}, left without a value: {listing(blank)}.")
    return near


def with_abundance(buffers: gpd.GeoDataFrame, sums: pd.DataFrame) -> gpd.GeoDataFrame:
    """`extract_abundance` from the buffers' `Zones.sums`."""
    if sums["mean"].isna().all():
        raise DataError(
            "The routes do not overlap any cell of the raster that has data; check the raster and its band."
        )
    near = buffers.drop(columns=["relative_abundance", "covered_share"], errors="ignore")
    near.insert(1, "relative_abundance", sums["mean"].to_numpy())
    near.insert(2, "covered_share", sums["covered_share"].to_numpy())
    return near
