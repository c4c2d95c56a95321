"""Users' geometry made fit for use: valid, of one kind, and one shape an id."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

Shapes = NDArray[Any]

POINT, LINE, POLYGON = 0, 1, 2
_COLLECTIONS = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)


def are_usable(shapes: Shapes) -> NDArray[np.bool_]:
    """Which shapes have coordinates, all of them finite."""
    coordinates, owners = shapely.get_coordinates(shapes, return_index=True)
    usable = shapely.get_num_coordinates(shapes) > 0
    usable[owners[~np.isfinite(coordinates).all(axis=1)]] = False
    return np.asarray(usable)


def repaired(shapes: Shapes) -> Shapes:
    """Valid shapes without collections. Overlapping parts of a polygon are joined; a line of no length is a point."""
    shapes = shapes.copy()
    invalid = ~shapely.is_valid(shapes)
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure")
    for position in np.flatnonzero(shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION):
        shapes[position] = merged(shapes[position : position + 1])
    return shapes


def merged(shapes: Shapes) -> shapely.Geometry:
    """One shape of the parts of the highest dimension, in their order, each taken once.

    >>> merged(shapely.from_wkt(["POINT (5 5)", "LINESTRING (0 0, 1 0)", "LINESTRING (1 0, 0 0)"])).wkt
    'LINESTRING (0 0, 1 0)'
    """
    parts = shapes
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    parts = parts[~shapely.is_empty(parts)]
    dimensions = shapely.get_dimensions(parts)
    dimension = dimensions.max(initial=POINT)
    parts = parts[dimensions == dimension]
    if dimension == POLYGON:
        return shapely.union_all(parts)
    parts = parts[np.sort(np.unique(shapely.to_wkb(shapely.normalize(parts)), return_index=True)[1])]
    return parts[0] if len(parts) == 1 else _COLLECTIONS[dimension](parts)


def anchors(shapes: Shapes) -> Shapes:
    """The point that stands for each shape: the start of a line, and a point well inside a polygon."""
    coordinates, owners = shapely.get_coordinates(shapes, return_index=True)
    points = shapely.points(coordinates[np.searchsorted(owners, np.arange(len(shapes)))])
    areas = shapely.get_dimensions(shapes) == POLYGON
    points[areas] = shapely.point_on_surface(shapes[areas])
    return np.asarray(points)
