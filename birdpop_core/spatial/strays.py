"""Sites that lie far from all the others, as one does whose longitude has lost its sign."""

import numpy as np
from numpy.typing import NDArray

from birdpop_core.spatial.globe import on_ellipsoid_km

_FEWEST_PLACES = 8
_CORE_SHARE = 0.9
_FAR_RADII, _ALONE_RADII = 3, 1.5
_MOST, _MOST_SHARE = 3, 0.02


def are_strays(degrees: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which rows of longitude and latitude lie both far out and far from any place that does not.

    Far out is three times the radius that holds nine places in ten. More than three such places, and than one in fifty,
    are a part of the survey.

    >>> np.flatnonzero(are_strays(np.array([*([-80 - n, 40] for n in range(9)), [85, 40]])))
    array([9])
    """
    distinct, place = np.unique(degrees, axis=0, return_inverse=True)
    strays = np.zeros(len(distinct), dtype=bool)
    if len(distinct) >= _FEWEST_PLACES:
        places = on_ellipsoid_km(distinct[:, 0], distinct[:, 1])
        distance = np.linalg.norm(places - np.median(places, axis=0), axis=1)
        radius = np.quantile(distance, _CORE_SHARE, method="lower")
        far = distance > _FAR_RADII * radius
        if far.sum() <= max(_MOST, _MOST_SHARE * len(places)):
            for one in np.flatnonzero(far):
                strays[one] = np.linalg.norm(places[~far] - places[one], axis=1).min() > _ALONE_RADII * radius
    return strays[place.ravel()]


def strays_in_words(sites: list[str], degrees: NDArray[np.float64]) -> list[str]:
    """Each id with its place."""
    return [f"{site} (longitude {x:.6g}, latitude {y:.6g})" for site, (x, y) in zip(sites, degrees, strict=True)]
