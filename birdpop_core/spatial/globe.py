"""Polygons on the globe: into degrees without tearing at the antimeridian, and their ground area."""

from collections.abc import Callable

import geopandas as gpd
import numpy as np
import shapely
import shapely.affinity
from numpy.typing import NDArray
from pyproj import CRS, Geod, Transformer

from birdpop_core.errors import InputError

Shapes = NDArray[np.object_]
Box = tuple[float, float, float, float]

WGS84 = Geod(ellps="WGS84")
DEGREES = CRS.from_epsg(4326)
WORLD: Box = (-180.0, -90.0, 180.0, 90.0)
# A straight edge bends in another projection. In steps of about 5 km it strays by under a metre.
STEP_DEGREES = 0.05
_STEP_METRES = 5000.0


def crs_of(layer: gpd.GeoDataFrame | gpd.GeoSeries, what: str) -> CRS:
    """The layer's CRS, which is never assumed."""
    if getattr(layer, "crs", None) is None:
        raise InputError(f"The {what} have no CRS; set the one that their coordinates are in.")
    return layer.crs


def moved(shapes: Shapes, move: Callable[..., tuple[NDArray[np.float64], NDArray[np.float64]]]) -> Shapes:
    """The shapes with ``move(x, y)`` applied to every vertex."""
    return shapely.transform(shapes, move, interleaved=False)


def in_degrees(polygons: gpd.GeoSeries) -> Shapes:
    """Polygons in WGS84 degrees, their edges still where their own CRS draws them, cut at the antimeridian."""
    crs = crs_of(polygons, "polygons")
    step = STEP_DEGREES if crs.is_geographic else _STEP_METRES / crs.axis_info[0].unit_conversion_factor
    shapes = shapely.segmentize(shapely.force_2d(polygons.to_numpy()), step)
    if crs != DEGREES:
        shapes = moved(shapes, Transformer.from_crs(crs, DEGREES, always_xy=True).transform)
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise InputError("A polygon reaches off the globe in its CRS; check the CRS, or clip the polygon.")
    return cut_at_antimeridian(shapes)


def cut_at_antimeridian(shapes: Shapes) -> Shapes:
    """Polygons with short edges, made valid within -180 to 180. An edge across the map takes the short way."""
    west, _, east, _ = shapely.bounds(shapes).T
    whole = shapes.copy()
    for index in np.flatnonzero(east - west > 180):
        whole[index] = shapely.union_all([_unwrapped(part) for part in shapely.get_parts(shapes[index])])
    return clipped(valid_polygons(whole), WORLD)


def _unwrapped(polygon: shapely.Polygon) -> shapely.Geometry:
    rings = np.array([_filled(ring) for ring in shapely.get_rings(polygon)])
    outer, *holes = clipped(valid_polygons(rings), WORLD)
    return outer.difference(shapely.union_all(holes)) if holes else outer


def _filled(ring: shapely.LinearRing) -> shapely.Polygon:
    """What a ring encloses, with continuous longitudes. A ring that circles the globe encloses the nearer pole."""
    longitude, latitude = shapely.get_coordinates(ring).T
    longitude = np.unwrap(longitude, period=360)
    if abs(longitude[-1] - longitude[0]) > 180:
        pole = np.copysign(90, latitude.mean())
        longitude, latitude = np.r_[longitude, longitude[-1], longitude[0]], np.r_[latitude, pole, pole]
    return shapely.Polygon(np.column_stack([longitude, latitude]))


def valid_polygons(shapes: Shapes) -> Shapes:
    """The shapes, with the invalid ones mended."""
    mended, invalid = shapes.copy(), ~shapely.is_valid(shapes)
    mended[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    return mended


def clipped(shapes: Shapes, box: Box) -> Shapes:
    """The parts of polygons within a box of degrees, shifted by a full turn where that brings them in."""
    west, south, east, north = box
    frame, bounds = shapely.box(*box), shapely.bounds(shapes)
    inside = (bounds[:, :2] >= (west, south)).all(axis=1) & (bounds[:, 2:] <= (east, north)).all(axis=1)
    parts: dict[int, list[shapely.Geometry]] = {int(index): [] for index in np.flatnonzero(~inside)}
    for turn in (-360, 0, 360):
        for index in np.flatnonzero(~inside & (bounds[:, 0] + turn < east) & (bounds[:, 2] + turn > west)):
            pieces = shapely.get_parts(frame.intersection(shapely.affinity.translate(shapes[index], turn)))
            parts[int(index)] += [piece for piece in pieces if piece.area > 0]
    result = shapes.copy()
    for number, found in parts.items():
        result[number] = shapely.segmentize(shapely.union_all(found), STEP_DEGREES) if found else shapely.Polygon()
    return result


def ground_area_km2(shapes: Shapes) -> NDArray[np.float64]:
    """Area on the WGS84 ellipsoid of polygons from `in_degrees`, by way of the cylindrical equal-area projection.

    >>> round(float(ground_area_km2(np.array([shapely.box(0, 0, 1, 1)]))[0]))
    12308
    """
    return shapely.area(moved(shapes, lambda x, y: (np.radians(x), _area_from_equator_km2(y))))


def _area_from_equator_km2(latitude: NDArray[np.float64]) -> NDArray[np.float64]:
    """Area between the equator and a parallel for one radian of longitude."""
    sine, eccentricity = np.sin(np.radians(latitude)), np.sqrt(WGS84.es)
    return (
        (WGS84.b / 1000) ** 2 / 2 * (sine / (1 - WGS84.es * sine**2) + np.arctanh(eccentricity * sine) / eccentricity)
    )


def on_ellipsoid_km(longitude: NDArray[np.float64], latitude: NDArray[np.float64]) -> NDArray[np.float64]:
    """Positions in space, as x, y and z along a last axis."""
    east, north = np.radians(longitude), np.radians(latitude)
    radius = WGS84.a / 1000 / np.sqrt(1 - WGS84.es * np.sin(north) ** 2)
    across = radius * np.cos(north)
    return np.stack([across * np.cos(east), across * np.sin(east), radius * (1 - WGS84.es) * np.sin(north)], axis=-1)


def equal_area_around(longitude: float, latitude: float) -> CRS:
    """Lambert's azimuthal equal-area projection, centred on a place, under a name that a GIS can show.

    >>> equal_area_around(-92, 40.25).name
    'WGS 84 / Equal area around 40.2N 92.0W'
    """
    unnamed = CRS.from_dict({"proj": "laea", "lon_0": longitude, "lat_0": latitude, "datum": "WGS84"})
    place = f"{abs(latitude):.1f}{'S' if latitude < 0 else 'N'} {abs(longitude):.1f}{'W' if longitude < 0 else 'E'}"
    return CRS.from_json_dict(unnamed.to_json_dict() | {"name": f"WGS 84 / Equal area around {place}"})


def centre_of(longitude: NDArray[np.float64], latitude: NDArray[np.float64]) -> tuple[float, float]:
    """The mean direction of places from the middle of the Earth, which the antimeridian does not upset."""
    x, y, z = on_ellipsoid_km(longitude, latitude).reshape(-1, 3).mean(axis=0)
    return float(np.degrees(np.arctan2(y, x))), float(np.degrees(np.arctan2(z, np.hypot(x, y))))


def densified(layer: gpd.GeoDataFrame | gpd.GeoSeries) -> gpd.GeoSeries:
    """The layer's shapes with enough vertices to keep their course in another projection."""
    west, south, east, north = layer.total_bounds
    length = np.hypot(east - west, north - south)
    return layer.geometry.segmentize(length / 300) if length > 0 else layer.geometry
