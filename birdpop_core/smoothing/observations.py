"""What both smoothers ask of their input, and the constant that they have to beat."""

import numpy as np
from numpy.typing import ArrayLike

from birdpop_core.arrays import Floats
from birdpop_core.errors import DataError, InputError
from birdpop_core.spatial.sphere import distinct_places

FEWEST_PLACES = 8


def checked_degrees(coordinates: ArrayLike) -> Floats:
    """Rows of (longitude, latitude) as an array. Anything else is refused."""
    degrees = _numbers(coordinates, "coordinates")
    if degrees.ndim != 2 or degrees.shape[1] != 2:
        raise InputError(f"The coordinates have shape {degrees.shape}; give two columns, longitude and latitude.")
    outside = (np.abs(degrees) > (360, 90)).any(axis=1)
    if outside.any():
        raise InputError(
            f"{tuple(degrees[outside][0].tolist())} is not a longitude and a latitude; give degrees, longitude first."
        )
    return degrees


def checked_observations(
    coordinates: ArrayLike, values: ArrayLike, se: ArrayLike | None
) -> tuple[Floats, Floats, Floats]:
    """Degrees, values and standard errors (0 where none are given), all finite."""
    degrees, observed = checked_degrees(coordinates), _numbers(values, "values")
    errors = np.zeros(len(degrees)) if se is None else _numbers(se, "standard errors")
    if not observed.shape == errors.shape == (len(degrees),):
        raise InputError(f"Give one value, and one standard error if any, for each of the {len(degrees)} points.")
    if (errors < 0).any():
        raise InputError(f"A standard error is {errors.min():g}; give none below zero.")
    return degrees, observed, errors


def require_enough_places(degrees: Floats) -> None:
    """Refuse points that lie at fewer than ``FEWEST_PLACES`` places."""
    places = len(distinct_places(degrees)[0])
    if places < FEWEST_PLACES:
        raise DataError(
            f"Too few points for a surface: it needs values at {FEWEST_PLACES} or more different "
            f"places, and there are values at {places}. Add points, or map them without smoothing."
        )


def common_mean(values: Floats, se: Floats) -> tuple[float, Floats]:
    """The best single value for all points, and the weights ``1 / (se^2 + tau^2)`` that give it.

    ``tau^2`` is the variance between points beyond their own errors: the value at which the
    weighted squared deviations sum to ``n - 1`` (Paule and Mandel). Equal values get equal weights.

    >>> round(common_mean(np.array([0.0, 0.0, 9.0]), np.array([1.0, 1.0, 1000.0]))[0], 3)
    0.0
    """
    if np.ptp(values) == 0:
        return float(values[0]), np.ones(len(values))
    high = float(np.var(values, ddof=1))
    low = high * 1e-12
    for _ in range(40):
        between = np.sqrt(low) * np.sqrt(high)
        weights = 1 / (se**2 + between)
        mean = float(np.average(values, weights=weights))
        if weights @ (values - mean) ** 2 > len(values) - 1:
            low = between
        else:
            high = between
    return mean, weights


def _numbers(values: ArrayLike, what: str) -> Floats:
    try:
        numbers = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} must be numbers: {error}.") from error
    if not np.isfinite(numbers).all():
        raise InputError(f"Some {what} are missing or infinite; leave those points out, as fit_surface does.")
    return numbers
