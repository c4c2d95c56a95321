"""The equal-area grid on which a surface is drawn, and which of its cells are blank."""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import rioxarray  # noqa: F401  (registers the .rio accessor)
import shapely
import xarray as xr
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from scipy.spatial import KDTree

from birdpop_core.arrays import Floats
from birdpop_core.errors import DataError, InputError
from birdpop_core.limits import check_grid
from birdpop_core.smoothing.water import Water, clips_to_land, dry_cells
from birdpop_core.spatial.globe import centre_of, densified, equal_area_around
from birdpop_core.spatial.sphere import EARTH_RADIUS_KM, distinct_places, to_cartesian_km

#: Fewer places have no spacing from which a distance could follow.
PLACES_FOR_SPACING = 5
_CELLS_ACROSS = 300
_ROUND_SIZES = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10])
_SAME_PLACE_M = 10
_EQUAL_EARTH = 8857
_CELLS_AT_ONCE = 250_000


@dataclass(frozen=True)
class SurfaceGrid:
    """Square cells of equal area. ``kept`` marks those that get a value, by row from the north."""

    crs: CRS
    west: float
    north: float
    cell_m: float
    kept: NDArray[np.bool_]
    max_distance_km: float
    land_only: bool = False

    @property
    def x(self) -> Floats:
        """Eastings of the columns' centres."""
        return self.west + (np.arange(self.kept.shape[1]) + 0.5) * self.cell_m

    @property
    def y(self) -> Floats:
        """Northings of the rows' centres."""
        return self.north - (np.arange(self.kept.shape[0]) + 0.5) * self.cell_m

    def degrees(self) -> Floats:
        """Longitude and latitude of each kept cell."""
        rows, columns = np.nonzero(self.kept)
        return _transform(np.column_stack([self.x[columns], self.y[rows]]), self.crs, 4326)

    def raster(self, bands: dict[str, Floats]) -> xr.DataArray:
        """A (band, y, x) raster from each band's values in the kept cells; NaN elsewhere."""
        cells = np.full((len(bands), *self.kept.shape), np.nan, dtype=np.float32)
        for layer, values in zip(cells, bands.values(), strict=True):
            layer[self.kept] = values
        raster = xr.DataArray(
            cells,
            dims=("band", "y", "x"),
            coords={"band": list(bands), "y": self.y, "x": self.x},
            attrs={"long_name": tuple(bands)},
        )
        raster.rio.write_crs(self.crs, inplace=True)
        raster.rio.write_transform(Affine(self.cell_m, 0, self.west, 0, -self.cell_m, self.north), inplace=True)
        return raster.rio.write_nodata(np.nan, inplace=True)


def lay_out_grid(
    degrees: Floats,
    *,
    mask: gpd.GeoDataFrame | gpd.GeoSeries | None = None,
    resolution_km: float | None = None,
    max_distance_km: float | None = None,
    water: Water = "auto",
) -> SurfaceGrid:
    """The cells whose centres lie inside ``mask`` and within ``max_distance_km`` of a point.

    By default there are about 300 cells across, and the distance follows from the points' spacing.
    A distance of 0 blanks nothing: it fills the mask, or else the box around the points.
    Where `clips_to_land` says so, cells on water are blank too, except those that hold a point.
    """
    _check_options(mask, resolution_km, max_distance_km)
    places = distinct_places(degrees)[0]
    usual = _usual_reach_km(places) if len(places) >= PLACES_FOR_SPACING else np.inf
    reach = usual if max_distance_km is None else (max_distance_km or np.inf)
    crs = _equal_area_crs(degrees)
    low, high = _extent(degrees, crs, mask, reach if mask is not None or reach < np.inf else usual)
    cell_m = 1000 * resolution_km if resolution_km else _round_size((high - low).max() / _CELLS_ACROSS)
    low, high = np.floor(low / cell_m), np.ceil(high / cell_m)
    columns, rows = high - low
    check_grid(rows, columns)
    kept = np.zeros((int(rows), int(columns)), dtype=bool)
    land_only = clips_to_land(water, degrees, cell_m / 1000, masked=mask is not None)
    grid = SurfaceGrid(crs, low[0] * cell_m, high[1] * cell_m, cell_m, kept, reach, land_only)
    _keep_cells(grid, KDTree(places), mask, _cells_of(degrees, grid))
    return _cropped(grid)


def _check_options(mask: gpd.GeoSeries | None, resolution_km: float | None, max_distance_km: float | None) -> None:
    if resolution_km is not None and not 0 < resolution_km < np.inf:
        raise InputError(f"The resolution is {resolution_km:g} km; give a size above zero.")
    if max_distance_km is not None and not max_distance_km >= 0:
        raise InputError(f"The largest distance is {max_distance_km:g} km; give 0 or more.")
    if mask is not None and getattr(mask, "crs", None) is None:
        raise InputError("The mask is not a layer with a CRS; read it with read_polygons.")


def _usual_reach_km(places: Floats) -> float:
    """Far enough to close the ordinary gaps between points, but not the real holes.

    It is the distance within which nine points in ten have four neighbours. Where points come
    in tight clusters that is tiny, so it is at least a twelfth of the radius that holds 95% of them.
    """
    fourth = KDTree(places).query(places, k=PLACES_FOR_SPACING)[0][:, -1]
    radius = np.quantile(np.linalg.norm(places - np.median(places, axis=0), axis=1), 0.95)
    return float(f"{max(np.quantile(fourth, 0.9), radius / 12):.2g}")


def _equal_area_crs(degrees: Floats) -> CRS:
    """Lambert's azimuthal projection about the points, or Equal Earth if they circle the globe."""
    longitude, latitude = np.round(centre_of(*degrees.T), 1) + 0.0
    chord = np.linalg.norm(to_cartesian_km(degrees) - to_cartesian_km([[longitude, latitude]]), axis=1).max()
    if chord > np.sqrt(2) * EARTH_RADIUS_KM:
        return CRS.from_epsg(_EQUAL_EARTH)
    return equal_area_around(float(longitude), float(latitude))


def _extent(degrees: Floats, crs: CRS, mask: gpd.GeoSeries | None, reach_km: float) -> tuple[Floats, Floats]:
    """Corners of the box that holds every cell that could be kept."""
    positions = _transform(degrees, 4326, crs)
    margin = 1500 * reach_km  # An equal-area map stretches distances, here by less than half.
    world = 2.8e3 * EARTH_RADIUS_KM
    low = np.maximum(positions.min(axis=0) - margin, -world)
    high = np.minimum(positions.max(axis=0) + margin, world)
    if mask is None:
        return low, high
    corners = _transform(shapely.get_coordinates(densified(mask).to_numpy()), mask.crs, crs)
    corners = corners[np.isfinite(corners).all(axis=1)]
    if len(corners) and not _covers_far_side(mask, crs):
        low, high = np.maximum(low, corners.min(axis=0)), np.minimum(high, corners.max(axis=0))
    if not len(corners) or (low >= high).any():
        raise DataError(
            "The mask lies nowhere near the points; check that it is the right layer and has the right CRS."
        )
    return low, high


def _covers_far_side(mask: gpd.GeoSeries, crs: CRS) -> bool:
    """Whether the mask holds the point opposite the map's centre, so that its edge does not bound it."""
    longitude, latitude = _transform(np.zeros((1, 2)), crs, 4326)[0]
    return bool(inside(mask, np.array([[longitude % 360 - 180, -latitude]]))[0])


def _round_size(size: float) -> float:
    """The nearest round number at or above ``size``.

    >>> _round_size(11_300)
    15000.0
    """
    sizes = _ROUND_SIZES * 10 ** np.floor(np.log10(size))
    return float(sizes[np.searchsorted(sizes, size)])


def _cells_of(degrees: Floats, grid: SurfaceGrid) -> NDArray[np.bool_]:
    """The cells that hold a point."""
    x, y = _transform(degrees, 4326, grid.crs).T
    cells = np.floor(np.column_stack([grid.north - y, x - grid.west]) / grid.cell_m)
    held = np.zeros_like(grid.kept)
    held[tuple(cells[((cells >= 0) & (cells < held.shape)).all(axis=1)].astype(int).T)] = True
    return held


def _keep_cells(grid: SurfaceGrid, points: KDTree, mask: gpd.GeoSeries | None, held: NDArray[np.bool_]) -> None:
    angle = grid.max_distance_km / EARTH_RADIUS_KM
    chord = 2 * EARTH_RADIUS_KM * np.sin(angle / 2) if angle < np.pi else np.inf
    rows_at_once = max(_CELLS_AT_ONCE // grid.kept.shape[1], 1)
    for start in range(0, len(grid.kept), rows_at_once):
        rows = slice(start, start + rows_at_once)
        centres = np.stack(np.meshgrid(grid.x, grid.y[rows]), axis=-1).reshape(-1, 2)
        degrees = _transform(centres, grid.crs, 4326)
        # Off the edge of the world a projection gives no place, or one that lies elsewhere.
        kept = np.abs(_transform(degrees, 4326, grid.crs) - centres).max(axis=1) < _SAME_PLACE_M
        kept[kept] = np.isfinite(points.query(to_cartesian_km(degrees[kept]), distance_upper_bound=chord)[0])
        if mask is not None:
            kept[kept] = inside(mask, degrees[kept])
        if grid.land_only:
            kept[kept] = held[rows].ravel()[kept] | dry_cells(degrees[kept], grid.cell_m / 1000)
        grid.kept[rows] = kept.reshape(-1, grid.kept.shape[1])


def inside(mask: gpd.GeoSeries, degrees: Floats) -> NDArray[np.bool_]:
    """Tested in the mask's own CRS, where its edges are as drawn; longitudes may run past 180."""
    x, y = _transform(degrees, 4326, mask.crs).T
    found = np.zeros(len(degrees), dtype=bool)
    for shape, (west, south, east, north) in zip(mask.geometry, mask.geometry.bounds.to_numpy(), strict=True):
        for shifted in (x, x + 360, x - 360) if mask.crs.is_geographic else (x,):
            near = ~found & (west <= shifted) & (shifted <= east) & (south <= y) & (y <= north)
            if near.any():
                found[near] = shapely.intersects_xy(shape, shifted[near], y[near])
    return found


def _cropped(grid: SurfaceGrid) -> SurfaceGrid:
    rows, columns = np.flatnonzero(grid.kept.any(axis=1)), np.flatnonzero(grid.kept.any(axis=0))
    if not len(rows):
        raise DataError(
            "No cell of the surface is both near a point and inside the mask, if there is one; "
            "check the mask, lower `resolution_km` or raise `max_distance_km`."
        )
    return replace(
        grid,
        west=grid.west + columns[0] * grid.cell_m,
        north=grid.north - rows[0] * grid.cell_m,
        kept=grid.kept[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1],
    )


def _transform(coordinates: Floats, source: CRS | int, target: CRS | int) -> Floats:
    return np.column_stack(Transformer.from_crs(source, target, always_xy=True).transform(*coordinates.T))
