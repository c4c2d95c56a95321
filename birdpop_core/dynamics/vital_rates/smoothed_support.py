"""The baseline of the smoothed changes, and the excess of the birds around each site and cell."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from sklearn.base import clone

from birdpop_core.arrays import Floats
from birdpop_core.dynamics.vital_rates.class_support import EXCESS, JUDGED, departures_by_group
from birdpop_core.dynamics.vital_rates.excess import can_be_judged, neighbourhood_excess
from birdpop_core.smoothing.base import Smoother
from birdpop_core.smoothing.gaussian_process import GaussianProcessSmoother
from birdpop_core.spatial.sphere import to_cartesian_km

_PLACE = ["longitude", "latitude"]
_NEAREST = 4


@dataclass(frozen=True)
class SmoothedBaseline:
    """The smoothers of the steady changes, and the excess around each site, NaN where there is none."""

    smoothers: dict[str, Smoother]
    places_km: Floats
    excess: Floats

    def at(self, degrees: Floats) -> pd.DataFrame:
        """The baselines and the excess at rows of longitude and latitude.

        Between sites, the excess is that of the nearest, weighted by inverse squared distance.
        """
        table = pd.DataFrame(np.nan, range(len(degrees)), [f"{name}_steady" for name in JUDGED])
        for name, smoother in self.smoothers.items():
            table[f"{name}_steady"] = smoother.predict(degrees)
        distances, nearest = KDTree(self.places_km).query(to_cartesian_km(degrees), _NEAREST)
        weights = np.maximum(distances, 1e-6) ** -2.0
        table[list(EXCESS)] = np.einsum("pn,pne->pe", weights / weights.sum(axis=1)[:, None], self.excess[nearest])
        return table


def excess_around(points: pd.DataFrame, steady: pd.DataFrame | None, level: float) -> tuple[Floats, Floats]:
    """Each point's place in km, and the excess of its neighbourhood with the ends of its interval."""
    places, excess = to_cartesian_km(points[_PLACE]), np.full((len(points), len(EXCESS)), np.nan)
    if steady is not None:
        departures = departures_by_group(steady, points["site"])
        if (rows := can_be_judged(departures)).any():
            excess[rows] = np.column_stack(neighbourhood_excess(departures.of(rows), places[rows], level))
    return places, excess


def smoothed_alike(smoother: Smoother, points: pd.DataFrame, name: str) -> Smoother:
    """A smoother of the column ``name`` like the one given. A Gaussian process keeps its hyperparameters."""
    twin: Smoother = clone(smoother)
    if not isinstance(smoother, GaussianProcessSmoother):
        return twin.fit(points[_PLACE].to_numpy(), points[name].to_numpy())
    if min(smoother.hyperparameters_) > 0:
        twin.set_params(hyperparameters=tuple(smoother.hyperparameters_))
    return twin.fit(points[_PLACE].to_numpy(), points[name].to_numpy(), points["se"].to_numpy())
