"""Where features are: columns of longitude and latitude, and the checks that coordinates fit their CRS."""

import re

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray

from birdpop_core.errors import InputError
from birdpop_core.io.tables.parsing.number_cells import numbers
from birdpop_core.io.tables.parsing.raw import RawTable
from birdpop_core.io.tables.parsing.text_columns import translated
from birdpop_core.notices import warn

WGS84 = "EPSG:4326"
LONGITUDE_HEADERS = ("longitude", "lon", "long", "lng", "decimal_longitude")
LATITUDE_HEADERS = ("latitude", "lat", "decimal_latitude")

_PART = r"(\d{1,3}(?:[.,]\d{1,15})?)"
_ANGLE = re.compile(
    rf"([-NSEW]?) ?{_PART}(?: ?[\u00b0\u00ba](?: ?{_PART} ?['\u2032\u2019](?: ?{_PART} ?(?:[\"\u2033\u201d]|''))?)?)?"
    r" ?([NSEW]?)",
    re.ASCII,
)
_ROUNDING_DEGREES = 1e-3
_NEIGHBOUR_DEGREES = 10
_ANTARCTIC_LATITUDE = -60


def degrees_of(text: str) -> float | None:
    """An angle that is written with minutes and seconds, or with its hemisphere, in decimal degrees.

    >>> degrees_of("87\\u00b030'36\\" W"), degrees_of("N 45.5"), degrees_of("45.5")
    (-87.51, 45.5, None)
    """
    match = _ANGLE.fullmatch(text)
    if not match or (match[1] and match[5]) or text.lstrip("-") == match[2]:
        return None
    whole, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.groups()[1:4])
    sign = -1 if (match[1] or match[5]) in ("-", "S", "W") else 1
    return sign * (whole + minutes / 60 + seconds / 3600) if max(minutes, seconds) <= 60 else None


def located(table: RawTable) -> tuple[RawTable, gpd.GeoSeries]:
    """The table with its `longitude` and `latitude` as numbers, and the point of each row that has both."""
    longitude, latitude = table.find(LONGITUDE_HEADERS), table.find(LATITUDE_HEADERS)
    if not (longitude and latitude):
        raise InputError(
            f"{table.name} has no columns 'longitude' and 'latitude' (it has {table.header_list()}); give those "
            "headers to columns in degrees, or save other coordinates as a layer with their CRS."
        )
    table = table.renamed({longitude: "longitude", latitude: "latitude"})
    x, y = (
        numbers(translated(table, key, degrees_of), key, small=True, advice="write decimal degrees, such as -87.6")
        for key in ("longitude", "latitude")
    )
    points = np.where(np.isnan(x) | np.isnan(y), None, shapely.points(x, y))
    return table.with_values(longitude=x, latitude=y), gpd.GeoSeries(points, index=table.cells.index, crs=WGS84)


def in_their_crs(shapes: gpd.GeoSeries, name: str) -> gpd.GeoSeries:
    """The shapes, whose index numbers them for the user, if their coordinates are possible in their CRS.

    Longitude and latitude are swapped back if only that makes them possible, and longitudes up to 360 are wrapped.
    """
    crs = shapes.crs
    if crs is None or crs.name.lower().startswith("undefined") or not (crs.is_geographic or crs.is_projected):
        raise InputError(
            f"{name} has no CRS, so its place on Earth is unknown; assign the CRS in a GIS and save it again (a "
            "Shapefile keeps it in the .prj file)."
        )
    if not crs.is_geographic or crs.axis_info[0].unit_name.lower() != "degree":
        return shapes
    if _are_swapped(shapes.bounds.to_numpy()):
        warn(f"{name} has latitudes beyond 90 degrees, so its longitudes and latitudes were read the other way round.")
        shapes = shapes.transform(lambda xy: xy[:, ::-1])
    bounds = shapes.bounds.to_numpy()
    _refuse_impossible(shapes, bounds, name)
    _warn_of_unlikely(shapes, bounds, name)
    east = bounds[:, 0] > 180 + _ROUNDING_DEGREES
    if east.any():
        warn(f"{name} has longitudes beyond 180 degrees, which were read as degrees east.")
        shapes = shapes.where(~east, shapes.translate(-360))
    return shapes


def _are_swapped(bounds: NDArray[np.float64]) -> bool:
    """Whether the impossible latitudes make sense as longitudes. One far from all the others is a typing error."""
    x, y = np.abs(bounds[:, 0::2]), np.abs(bounds[:, 1::2]).max(axis=1)
    beyond = y > 90 + _ROUNDING_DEGREES
    if not beyond.any() or x.max() > 90 or y.max() > 180:
        return False
    return bool(beyond.mean() > 0.5 or y[beyond].min() - y[~beyond].max() < _NEIGHBOUR_DEGREES)


def _refuse_impossible(shapes: gpd.GeoSeries, bounds: NDArray[np.float64], name: str) -> None:
    west, south, east, north = bounds.T
    impossible = np.maximum.reduce([-west - 360, east - 360, -south - 90, north - 90]) > _ROUNDING_DEGREES
    if impossible.any():
        first = int(impossible.argmax())
        raise InputError(
            f"{name}, row {shapes.index[first]}: longitude {west[first]:.7g}, latitude {south[first]:.7g} is no place "
            "in degrees; correct it if the two are swapped or mistyped, or save projected coordinates with their CRS."
        )


def _warn_of_unlikely(shapes: gpd.GeoSeries, bounds: NDArray[np.float64], name: str) -> None:
    polar = bounds[:, 3] < _ANTARCTIC_LATITUDE
    is_point = (bounds[:, :2] == bounds[:, 2:]).all(axis=1)
    if polar.all() or (polar & is_point).any():
        warn(
            f"{name} has places in the Antarctic (first in row {shapes.index[polar.argmax()]}); if that is wrong, "
            "their longitude and latitude are swapped."
        )
    origin = (bounds == 0).all(axis=1)
    if origin.any() and np.median(np.abs(bounds).max(axis=1)) > _NEIGHBOUR_DEGREES:
        warn(f"{name}, row {shapes.index[origin.argmax()]}: longitude 0, latitude 0 is at sea; empty it if unknown.")
