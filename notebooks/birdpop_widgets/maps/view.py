"""A rectangle of the web map, and the place of each of its pixels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from birdpop_core.spatial.globe import Box, centre_of

_LAST_LATITUDE = 85.05
_WORLD_PIXELS = 256
_MOST_PIXELS = 1600


def northing(latitude: ArrayLike) -> NDArray[np.float64]:
    """Web Mercator's y, in the degrees that a degree of longitude measures."""
    return np.degrees(np.arcsinh(np.tan(np.radians(np.clip(latitude, -_LAST_LATITUDE, _LAST_LATITUDE)))))


def latitude_at(y: ArrayLike) -> NDArray[np.float64]:
    """The inverse of `northing`."""
    return np.degrees(np.arctan(np.sinh(np.radians(y))))


def near(longitude: ArrayLike, middle: float) -> NDArray[np.float64]:
    """Longitudes within 180 degrees of a meridian. The map runs on past 180, so nothing tears there.

    >>> near([-179, 170], 175).tolist()
    [181.0, 170.0]
    """
    return np.asarray(longitude) - 360 * np.round((np.asarray(longitude, dtype=float) - middle) / 360)


def box_around(longitude: NDArray, latitude: NDArray) -> Box:
    """West, south, east and north of some places. East may exceed 180, or west be below -180."""
    known = np.isfinite(longitude) & np.isfinite(latitude)
    longitude, latitude = longitude[known], latitude[known]
    longitude = near(longitude, centre_of(longitude, latitude)[0])
    return float(longitude.min()), float(latitude.min()), float(longitude.max()), float(latitude.max())


@dataclass(frozen=True)
class View:
    """Edges in degrees, and the size in pixels."""

    west: float
    south: float
    east: float
    north: float
    width: int
    height: int

    @classmethod
    def at_zoom(cls, box: Box, zoom: float, margin: float = 0.0) -> View:
        """A box at a zoom level, widened on each side by a share of its size."""
        west, south, east, north = box
        bottom, top = northing([south, north])
        across, up = margin * (east - west), margin * (top - bottom)
        west, east = west - across, east + across
        south, north = np.clip(latitude_at([bottom - up, top + up]), -_LAST_LATITUDE, _LAST_LATITUDE)
        size = np.array([east - west, np.ptp(northing([south, north]))]) * _WORLD_PIXELS * 2**zoom / 360
        width, height = np.ceil(size * min(1, _MOST_PIXELS / size.max())).clip(min=2)
        return cls(float(west), float(south), float(east), float(north), int(width), int(height))

    def degrees(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Longitude and latitude of every pixel's centre, from the top left."""
        bottom, top = northing([self.south, self.north])
        x = self.west + (self.east - self.west) * (np.arange(self.width) + 0.5) / self.width
        y = top - (top - bottom) * (np.arange(self.height) + 0.5) / self.height
        longitude, latitude = np.meshgrid(x, latitude_at(y))
        return longitude, latitude


def framing(box: Box, width: int, height: int) -> tuple[tuple[float, float], float]:
    """The centre (latitude, longitude) and the zoom, in quarters, at which a box fills so many pixels."""
    west, south, east, north = box
    bottom, top = northing([south, north])
    degrees_a_pixel = max((east - west) / width, (top - bottom) / height, 1e-5)
    zoom = np.floor(4 * np.log2(360 / _WORLD_PIXELS / degrees_a_pixel)) / 4
    return (float(latitude_at((bottom + top) / 2)), (west + east) / 2), float(max(zoom, 0))
