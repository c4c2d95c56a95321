"""Hexagons of equal area, as strata for sites that have none."""

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import Transformer

from birdpop_core.arrays import Floats, Integers
from birdpop_core.spatial.globe import DEGREES, centre_of, equal_area_around, in_degrees, moved, valid_polygons
from birdpop_core.spatial.land import land_within

_SIZES_KM = np.outer(10.0 ** np.arange(-1, 4), [1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8]).ravel().round(3)
_MOST_HEXAGONS, _SHARE_KEPT = 100, 0.9
_ROW = np.sqrt(3) / 2


class Honeycomb:
    """Hexagons in an equal-area projection around sites, which are rows of longitude and latitude.

    A hexagon's size is the distance between its opposite sides, which is that between neighbours' centres.
    """

    def __init__(self, degrees: Floats) -> None:
        longitude, latitude = np.round(centre_of(*degrees.T), 4).tolist()
        self.crs = equal_area_around(longitude, latitude)
        self._to_map = Transformer.from_crs(DEGREES, self.crs, always_xy=True)
        self._km = self.km(degrees)

    def km(self, degrees: Floats) -> Floats:
        """Places in the projection. One at the antipode, which it cannot draw, is put on its rim."""
        return np.nan_to_num(np.column_stack(self._to_map.transform(*degrees.T)) / 1000, posinf=9000)

    def usual_size_km(self, wanted: NDArray[np.bool_], fewest: int, each: int = 12) -> float:
        """The least round size that gives a hexagon `each` `wanted` sites on average, and makes at most 100 hexagons.

        Nine in ten of those sites must also lie in hexagons that hold the `fewest` or more.
        """
        for size in _SIZES_KM:
            held = np.bincount(self.cells(size)[1][wanted])
            enough = held[held >= fewest]
            few = len(enough) <= np.clip(enough.sum() / each, 1, _MOST_HEXAGONS)
            if few and enough.sum() >= _SHARE_KEPT * wanted.sum():
                break
        return float(size)

    def hexagons(self, size_km: float, *, land_only: bool) -> tuple[gpd.GeoSeries, Integers]:
        """Those that hold a site, from north to south, and each site's position among them.

        With `land_only`, a hexagon is its land and the ground close to its sites, which may be on an islet.
        """
        centres, position = self.cells(size_km)
        angles = np.radians(np.arange(30, 390, 60))
        corners = centres[:, None] + size_km / np.sqrt(3) * np.column_stack([np.cos(angles), np.sin(angles)])
        shapes = shapely.polygons((1000 * corners).round(3))
        if land_only:
            whole = in_degrees(gpd.GeoSeries(shapes, crs=self.crs))
            land = valid_polygons(moved(land_within(whole, least_lake_km2=size_km**2 / 100), self._to_map.transform))
            order = np.argsort(position, kind="stable")
            sites = shapely.multipoints(1000 * self._km[order], indices=position[order])
            ground = shapely.union(land, shapely.buffer(sites, 10 * size_km, quad_segs=2))
            shapes = np.where(shapely.area(land) > 0.999 * shapely.area(shapes), shapes, ground & shapes)
        return gpd.GeoSeries(shapely.buffer(shapes, 0), crs=self.crs), position

    def cells(self, size_km: float) -> tuple[Floats, Integers]:
        """The centres in km of the hexagons that hold a site, and each site's position among them."""
        # The centres form two rectangular lattices, and a site takes the nearer of its centres in each.
        steps = np.array([size_km, 2 * _ROW * size_km])
        plain, offset = (np.round(self._km / steps - shift) + shift for shift in (0, 0.5))
        nearer = np.hypot(*(plain * steps - self._km).T) <= np.hypot(*(offset * steps - self._km).T)
        east, north = np.where(nearer[:, None], plain, offset).T
        cells, position = np.unique(np.column_stack([-north, east]) + 0.0, axis=0, return_inverse=True)
        return cells[:, ::-1] * (1, -1) * steps, position.ravel()
