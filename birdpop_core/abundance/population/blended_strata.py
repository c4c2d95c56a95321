"""The strata of a population's trajectories: hexagons, blended so that no border shows on a map.

A stratum's trajectory holds at its centre, and a place between centres takes a mean of the three nearest. Parts of the
range that have no routes get strata too. Those follow their neighbours, with limits that widen away from the routes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from birdpop_core.arrays import Floats, Integers
from birdpop_core.limits import check_hexagon_width, check_strata
from birdpop_core.spatial.hexagons import Honeycomb

_ROUTES_EACH, _FEWEST_ROUTES, _MOST_OUTER = 6, 2, 20
#: By default the range is at least this many hexagons across, however few its routes.
_FEWEST_ACROSS = 3
#: The radius of a disc, over the width of a hexagon, and the points that stand for it.
_BLUR, _BLUR_POINTS = 0.2, 24


@dataclass(frozen=True, eq=False)
class BlendedStrata:
    """The strata's `centres` in the km of a `Honeycomb`, and the width of the hexagons as it is and by default."""

    centres: Floats
    cell_km: float
    usual_km: float

    @classmethod
    def of(
        cls,
        comb: Honeycomb,
        found: NDArray[np.bool_],
        places: Floats,
        width_km: float,
        cell_km: float | None,
        years: int,
    ) -> BlendedStrata:
        """A stratum for each hexagon in which routes `found` the species, and more for those `places` far from them."""
        check_hexagon_width(cell_km)
        usual = min(comb.usual_size_km(found, _FEWEST_ROUTES, _ROUTES_EACH), float(f"{width_km / _FEWEST_ACROSS:.2g}"))
        fewest, cell_km = (_FEWEST_ROUTES, usual) if cell_km is None else (1, cell_km)
        centres, position = comb.cells(cell_km)
        held = np.bincount(position[found], minlength=len(centres))
        centres = centres[held >= min(fewest, held.max())]
        check_strata(len(centres), years, "raise `cell_km`, or use fewer years")
        distances = KDTree(centres).query(places)[0]
        for _ in range(_MOST_OUTER):
            if distances.max() < 0.9 * cell_km:
                break
            centres = np.vstack([centres, places[distances.argmax()]])
            distances = np.minimum(distances, np.hypot(*(places - centres[-1]).T))
        return cls(centres, cell_km, usual)

    def weights(self, places: Floats) -> sparse.csr_array:
        """By place and stratum. Each of the nearest three counts by how much nearer it is than the fourth.

        That is continuous, and among hexagons it is close to linear interpolation.
        """
        distances, nearest = KDTree(self.centres).query(places, range(1, min(4, len(self.centres)) + 1))
        if len(self.centres) > 3:
            shares, nearest = distances[:, 3:] - distances[:, :3] + 1e-9, nearest[:, :3]
        else:
            shares = 1 / (distances + 1e-9) ** 2
        shares /= shares.sum(axis=1, keepdims=True)
        starts = np.arange(0, shares.size + 1, shares.shape[1])
        return sparse.csr_array((shares.ravel(), nearest.ravel(), starts), (len(places), len(self.centres)))

    def map_weights(self, places: Floats) -> sparse.csr_array:
        """The mean of `weights` over a small disc around each place, which rounds off their creases."""
        order = np.arange(_BLUR_POINTS) + 0.5
        spiral = _BLUR * self.cell_km * np.sqrt(order / _BLUR_POINTS) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * order)
        each = (self.weights(places + np.array([step.real, step.imag])) for step in spiral - spiral.mean())
        return sum(each, sparse.csr_array((len(places), len(self.centres)))) / _BLUR_POINTS

    def neighbours(self) -> Integers:
        """Pairs of strata with no third in the circle that has them at its ends. These always form one graph.

        >>> BlendedStrata(np.array([[0, 0], [1, 0], [5, 0]]), 1, 1).neighbours().tolist()
        [[0, 1], [1, 2]]
        """
        pairs = np.column_stack(np.triu_indices(len(self.centres), 1))
        one, other = self.centres[pairs.T]
        nearest = KDTree(self.centres).query((one + other) / 2)[0]
        return pairs[nearest >= np.hypot(*(one - other).T) / 2 * (1 - 1e-9)]
