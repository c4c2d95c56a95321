"""Buffers of true ground width around route paths."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from birdpop_core.errors import InputError
from birdpop_core.notices import counted, listing, warn
from birdpop_core.progress import Progress, no_progress
from birdpop_core.spatial.globe import DEGREES, WGS84, Shapes, crs_of, cut_at_antimeridian

NOMINAL_LENGTH_KM = 39.4
STUB_LENGTH_KM = 2.0
_LONGEST_EDGE_M = 2000.0
_LONG_PATH_WIDTHS = 10
_ROUTES_AT_ONCE = 500


def buffer_routes(
    paths: gpd.GeoDataFrame, *, metres: float = 1000, progress: Progress = no_progress
) -> gpd.GeoDataFrame:
    """Outline the ground within a given distance of each route's path.

    Each route is buffered in the azimuthal equidistant projection centred on its own start, so the width is true on the
    ground at any latitude. A point stands in for a path, with a warning; a route without geometry is left out, with a
    warning. Paths more than a third off the 39 km of a Breeding Bird Survey route are kept, and named in a warning.

    Parameters
    ----------
    paths
        Lines or points in any CRS, with the column site, as `read_routes` gives. Rows that share a site are one route.
    metres
        How far the buffer reaches on each side of the path, in metres.
    progress
        Called with the fraction done, from 0 to 1, and a message. It stops the work by raising `Cancelled`.

    Returns
    -------
    geopandas.GeoDataFrame
        A row for each route: site, length_km (of the path), area_km2 (of the buffer), start_longitude and
        start_latitude in degrees, and the buffer as a polygon in EPSG:4326.

    Examples
    --------
    A route that crosses the 180th meridian:

    >>> import geopandas as gpd
    >>> import shapely
    >>> import birdpop_core as bp
    >>> path = gpd.GeoDataFrame({"site": ["a"]}, geometry=[shapely.LineString([(179.7, 60), (-179.6, 60)])], crs=4326)
    >>> bp.buffer_routes(path)[["length_km", "area_km2"]].round(1)
       length_km  area_km2
    0       39.1      81.2
    """
    buffers = buffers_of(paths, metres, progress)
    warn_of_odd_paths(buffers)
    return buffers


def buffers_of(paths: gpd.GeoDataFrame, metres: float, progress: Progress) -> gpd.GeoDataFrame:
    """`buffer_routes`, but for its warning of odd paths."""
    if not 0 < metres < np.inf:
        raise InputError(f"The buffer width must be above 0 m, not {metres}.")
    routes = _one_row_a_route(paths)
    batches = []
    for first in range(0, len(routes), _ROUTES_AT_ONCE):
        progress(first / len(routes), "Buffering the routes")
        batches.append(_buffered(routes.iloc[first : first + _ROUTES_AT_ONCE], metres))
    return pd.concat(batches, ignore_index=True)


def _one_row_a_route(paths: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    crs_of(paths, "routes")
    if "site" not in paths.columns:
        raise InputError(f"The routes have no column 'site'; they have {listing(paths.columns)}.")
    routes = gpd.GeoDataFrame({"site": paths["site"].astype(str)}, geometry=paths.geometry.force_2d()).to_crs(DEGREES)
    drawn = shapely.get_num_coordinates(routes.geometry.to_numpy()) > 0
    if not drawn.any():
        raise InputError("None of the routes has a path.")
    if blank := sorted(set(routes["site"][~drawn]) - set(routes["site"][drawn])):
        warn(f"Left out, having no geometry: {listing(blank)}.")
    routes = routes[drawn]
    if not np.abs(routes.total_bounds[[1, 3]]).max() <= 90:
        raise InputError("The routes' coordinates lie off the globe in their CRS; check that the CRS is the right one.")
    return routes.dissolve("site", sort=False).reset_index() if routes["site"].duplicated().any() else routes


def _buffered(routes: gpd.GeoDataFrame, metres: float) -> gpd.GeoDataFrame:
    lines = routes.geometry.to_numpy()
    vertices, owner = shapely.get_coordinates(lines, return_index=True)
    starts = vertices[np.searchsorted(owner, np.arange(len(lines)))]
    azimuth, _, distance = WGS84.inv(*starts[owner].T, *vertices.T)
    east_north = distance[:, None] * np.column_stack([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
    flat = shapely.set_coordinates(lines.copy(), east_north)
    polygons = shapely.segmentize(_widened(flat, metres), _LONGEST_EDGE_M)
    columns = {
        "site": routes["site"].to_numpy(),
        "length_km": shapely.length(flat) / 1e3,
        "area_km2": shapely.area(polygons) / 1e6,
        "start_longitude": starts[:, 0],
        "start_latitude": starts[:, 1],
    }
    return gpd.GeoDataFrame(columns, geometry=_back_on_globe(polygons, starts), crs=DEGREES)


def _widened(flat: Shapes, metres: float) -> Shapes:
    """Arcs are little of a long path's buffer, so there 8 sides a quarter circle are as exact as 16 are for a point."""
    polygons, long = flat.copy(), shapely.length(flat) > _LONG_PATH_WIDTHS * metres
    for chosen, sides in ((long, 8), (~long, 16)):
        polygons[chosen] = _widened_in_pieces(flat[chosen], metres, sides)
    return polygons


def _widened_in_pieces(flat: Shapes, metres: float, sides: int) -> Shapes:
    """Real paths come in thousands of pieces that retrace each other, and buffering those at once takes hours.

    So the pieces are dissolved and joined, and those that remain are buffered one by one.
    """
    several = shapely.get_num_geometries(flat) > 1
    polygons = flat.copy()
    polygons[~several] = shapely.buffer(flat[~several], metres, quad_segs=sides)
    if several.any():
        parts, owner = _joined_parts(flat[several])
        widened = shapely.geometrycollections(shapely.buffer(parts, metres, quad_segs=sides), indices=owner)
        polygons[several] = shapely.union_all(widened[:, None], axis=1)
    return polygons


def _joined_parts(paths: Shapes) -> tuple[Shapes, NDArray[np.intp]]:
    """The paths' lines, each stretch once and joined end to end, and their points, in the order of their paths."""
    pieces, owner = shapely.get_parts(shapely.union_all(paths[:, None], axis=1), return_index=True)
    lines = shapely.get_type_id(pieces) == shapely.GeometryType.LINESTRING
    drawn, order = np.unique(owner[lines], return_inverse=True)
    merged = shapely.line_merge(shapely.multilinestrings(pieces[lines], indices=order)) if lines.any() else paths[:0]
    joined, line_owner = shapely.get_parts(merged, return_index=True)
    owner = np.r_[drawn[line_owner], owner[~lines]]
    vanished = np.setdiff1d(np.arange(len(paths)), owner)  # Lines of no length dissolve to nothing.
    parts, owner = np.r_[joined, pieces[~lines], paths[vanished]], np.r_[owner, vanished]
    return parts[order := np.argsort(owner, kind="stable")], owner[order]


def _back_on_globe(polygons: Shapes, starts: NDArray[np.float64]) -> Shapes:
    vertices, owner = shapely.get_coordinates(polygons, return_index=True)
    east, north = vertices.T
    azimuth = np.degrees(np.arctan2(east, north))
    longitude, latitude, _ = WGS84.fwd(starts[owner, 0], starts[owner, 1], azimuth, np.hypot(east, north))
    return cut_at_antimeridian(shapely.set_coordinates(polygons.copy(), np.column_stack([longitude, latitude])))


def warn_of_odd_paths(buffers: pd.DataFrame) -> None:
    """Name the routes that are points, stubs, or more than a third off the nominal length."""
    length = buffers["length_km"]
    stub = length < STUB_LENGTH_KM
    faults = {
        "Start points stand in for paths, so their buffers are circles that miss most of the route": length == 0,
        f"Stubs under {STUB_LENGTH_KM:g} km long probably stand in for unknown paths": stub & (length > 0),
        "Some paths are more than a third off the nominal 39 km": ~stub
        & ((length / NOMINAL_LENGTH_KM - 1).abs() > 1 / 3),
    }
    for fault, found in faults.items():
        if found.any():
            warn(f"{fault} ({counted(found.sum(), 'route')}): {listing(buffers.loc[found, 'site'])}.")


def warn_of_routes_without_path(counts: pd.DataFrame, paths: pd.DataFrame) -> None:
    """Name the counted routes that the layer lacks."""
    absent = counts.loc[~counts["site"].isin(paths["site"]), "site"].unique()
    if len(absent):
        warn(f"There is no path for {counted(len(absent), 'counted route')}: {listing(absent)}.")
