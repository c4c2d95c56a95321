"""Layers to the browser, and drawn polygons back. Features travel by their number: no user's text goes with them."""

from collections.abc import Mapping, Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from birdpop_core.errors import InputError
from birdpop_core.palette import ORANGE
from birdpop_core.spatial.globe import DEGREES, Shapes, in_degrees
from birdpop_widgets.maps.view import near

#: The outline of the area that was chosen.
CHOSEN = {"color": ORANGE, "weight": 4, "opacity": 1, "fill": False}
_DECIMALS = 5
_FINEST_SHARE = 1 / 1000


def outlines(polygons: gpd.GeoSeries, share: float = _FINEST_SHARE) -> Shapes:
    """Polygons in degrees, without detail under a `share` of their own size. For drawing only."""
    shapes = in_degrees(polygons)
    simple = shapely.simplify(shapes, share * np.sqrt(shapely.area(shapes)))
    return shapely.segmentize(simple, 0.5)  # A longer edge would visibly bend on the web map.


def feature_collection(
    shapes: Shapes, middle: float, styles: Sequence[Mapping[str, Any]] | None = None
) -> dict[str, Any]:
    """GeoJSON of shapes in degrees, each part on the copy of the world that is nearest the meridian `middle`."""
    features = [
        {
            "type": "Feature",
            "id": number,
            "properties": {"style": dict(styles[number]) if styles else {}},
            "geometry": _placed(shape, middle).__geo_interface__,
        }
        for number, shape in enumerate(shapes)
        if shape is not None and not shape.is_empty
    ]
    return {"type": "FeatureCollection", "features": features}


def _placed(shape: shapely.Geometry, middle: float) -> shapely.Geometry:
    parts = []
    for part in shapely.get_parts(shape):
        centre = (part.bounds[0] + part.bounds[2]) / 2
        turned = shapely.get_coordinates(part) + np.array([near(centre, middle) - centre, 0])
        parts.append(shapely.set_coordinates(shapely.force_2d(part), turned.round(_DECIMALS)))
    return parts[0] if len(parts) == 1 else shapely.multipolygons(parts)


def as_drawn(polygon: shapely.Polygon) -> tuple[gpd.GeoSeries, str]:
    """A polygon from the map, and the Python that makes it as ``area``.

    Its edges were straight on the screen, so it is given in Mercator, where the library keeps them straight.
    """
    west, _, east, _ = polygon.bounds
    if east - west >= 360:
        raise InputError("The polygon goes more than once around the globe; draw a smaller one.")
    crs = "EPSG:3857"
    if max(abs(west), abs(east)) > 180:
        crs = f"+proj=webmerc +datum=WGS84 +lon_0={near((west + east) / 2, 0):.6f}"
    area = gpd.GeoSeries.from_wkt([polygon.wkt], crs=DEGREES).to_crs(crs)
    return area, f'outline = "{polygon.wkt}"\narea = gpd.GeoSeries.from_wkt([outline], crs=4326).to_crs("{crs}")'
