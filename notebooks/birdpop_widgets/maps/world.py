"""Coasts and borders around a web map's subject."""

import ipyleaflet as leaflet
import numpy as np
from pyproj import CRS

from birdpop_core.figures.world import LOOKS, world_in_view
from birdpop_core.spatial.globe import Box

_WIDENING = 0.5
_DECIMALS = 3


def world_layer(home: Box, middle: float) -> leaflet.GeoJSON:
    """Lines for the box and its surroundings, on the copy of the world that is nearest the meridian `middle`."""
    crs = CRS.from_proj4(f"+proj=longlat +datum=WGS84 +lon_wrap={middle}")
    limits = np.reshape(home, (2, 2)).T
    limits = limits + _WIDENING * np.ptp(limits, axis=1).max() * np.array([-1, 1])
    features = []
    for kind, (colour, width) in LOOKS.items():
        line = world_in_view(kind, crs, limits).round(_DECIMALS)
        parts = [part[:-1].tolist() for part in np.split(line, np.flatnonzero(np.isnan(line[:, 0])) + 1)[:-1]]
        style = {"color": colour, "weight": 1.5 * width, "interactive": False}
        geometry = {"type": "MultiLineString", "coordinates": parts}
        features += [{"type": "Feature", "properties": {"style": style}, "geometry": geometry}] if parts else []
    return leaflet.GeoJSON(data={"type": "FeatureCollection", "features": features}, name="Coasts and borders")
