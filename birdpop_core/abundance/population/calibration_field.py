"""The smooth field by which the log calibration varies in space.

It is a sum of layers, from a fine one to one as wide as the range. A layer is a square lattice of quadratic B-splines
whose coefficients are independent normals, scaled so that its variance is the same everywhere. Each layer has its own
sd, so the counts decide both the field's size and its range. A spline that reaches no route keeps its prior: far from
the routes the field returns to its mean, with its whole variance.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from birdpop_core.arrays import Floats, Integers

_WIDER, _MOST_LAYERS = 3, 5
#: The finest layer's spacing, over the usual distance from a route to its fourth nearest.
_FINEST = 1.0
#: Each layer is turned by this much more than the last, so that no direction stands out.
_TURN = 0.6
_RANGE_CORRELATION = 0.1
_DISTANCES = np.geomspace(0.5, 2 * _WIDER**_MOST_LAYERS, 400)


@dataclass(frozen=True, eq=False)
class Layer:
    """The splines that reach a route: their values `at_routes` and `at_places`, and labels of `blocks` of near ones.

    `beyond` has the values at those places of the splines that reach no route.
    """

    spacing_km: float
    at_routes: sparse.csr_array
    at_places: sparse.csr_array
    beyond: sparse.csr_array
    blocks: Integers


def field_layers(routes: Floats, others: Floats, least_km: float, width_km: float) -> list[Layer]:
    """Layers for the routes and for other places, in km. None is finer than `least_km`, or wider than the range."""
    distinct = np.unique(routes, axis=0)
    near = KDTree(distinct).query(distinct, [min(5, len(distinct))])[0]
    finest = max(min(_FINEST * float(np.median(near)), width_km / 8), least_km)
    count = int(np.clip(np.log(width_km / 1.5 / finest) / np.log(_WIDER) + 1, 1, _MOST_LAYERS))
    wider = max(_WIDER, (width_km / 1.5 / _WIDER / finest) ** (1 / max(count - 1, 1)))
    return [_layer(routes, others, finest * wider**number, _TURN * number) for number in range(count)]


def size_and_range(spacings_km: Floats, sds: Floats) -> tuple[float, float]:
    """The field's sd, and the distance in km at which its correlation falls to a tenth.

    A layer's correlation is nearly ``exp(-(distance / spacing)**2)``.

    >>> [float(f"{value:.3g}") for value in size_and_range(np.array([100.0]), np.array([0.3]))]
    [0.3, 152.0]
    """
    distances, variance = _DISTANCES * spacings_km[0], float(sds @ sds)
    correlations = np.exp(-((distances[:, None] / spacings_km) ** 2)) @ sds**2 / variance
    return variance**0.5, float(np.interp(-_RANGE_CORRELATION, -correlations, distances))


def _layer(routes: Floats, others: Floats, spacing_km: float, turn: float) -> Layer:
    rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    places = np.vstack([routes, others]) @ rotation / spacing_km
    nearest = np.round(places)
    off = places - nearest
    along = np.stack([(0.5 - off) ** 2 / 2, 0.75 - off**2, (0.5 + off) ** 2 / 2], axis=-1)
    values = (along[:, 0, :, None] * along[:, 1, None, :]).reshape(-1, 9)
    values /= np.linalg.norm(values, axis=1, keepdims=True)
    steps = np.arange(-1, 2)
    centres = (nearest @ [1, 1j])[:, None, None] + steps[:, None] + 1j * steps
    splines, columns = np.unique(centres.ravel(), return_inverse=True)
    basis = sparse.csr_array((values.ravel(), columns, np.arange(0, values.size + 1, 9)))
    reached = np.bincount(columns[: 9 * len(routes)], minlength=len(splines)) > 0
    groups = splines[reached].real // 3 + 1j * (splines[reached].imag // 3)
    at_routes, at_places = basis[: len(routes)], basis[len(routes) :]
    return Layer(
        spacing_km,
        at_routes[:, reached],
        at_places[:, reached],
        at_places[:, ~reached],
        np.unique(groups, return_inverse=True)[1],
    )
