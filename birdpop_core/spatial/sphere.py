"""Places on a spherical Earth, where 180 degrees and the poles are nothing special."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from birdpop_core.arrays import Floats

EARTH_RADIUS_KM = 6371.0088


def to_cartesian_km(degrees: ArrayLike) -> Floats:
    """Earth-centred x, y, z of rows of (longitude, latitude).

    The straight line between two such points is their chord. Up to 3,000 km it is within 1% of
    the distance over the ground, and any covariance that is valid in space is valid on chords.

    >>> to_cartesian_km([[90, 0]]).round().tolist()
    [[0.0, 6371.0, 0.0]]
    """
    longitude, latitude = np.radians(np.asarray(degrees, dtype=np.float64)).T
    across = np.cos(latitude)
    return EARTH_RADIUS_KM * np.column_stack([across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)])


def distinct_places(degrees: ArrayLike) -> tuple[Floats, NDArray[np.intp]]:
    """The places that lie a metre or more apart, in Cartesian km, and each row's place.

    >>> distinct_places([[180, 10], [-180, 10]])[1].tolist()
    [0, 0]
    """
    positions = to_cartesian_km(degrees)
    _, first, place = np.unique(positions.round(3) + 0.0, axis=0, return_index=True, return_inverse=True)
    return positions[first], place.ravel()


def wrap_longitude(longitude: ArrayLike, centre: float = 0.0) -> Floats:
    """The same meridians, written within 180 degrees of ``centre``.

    >>> wrap_longitude([-170, 170], centre=180).tolist()
    [190.0, 170.0]
    """
    longitude = np.asarray(longitude, dtype=np.float64)
    return np.asarray(longitude - 360 * np.round((longitude - centre) / 360))
