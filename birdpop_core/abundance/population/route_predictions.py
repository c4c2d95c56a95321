"""The birds that a population's map expects on the routes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import sparse

from birdpop_core.abundance.calibration.screening import ROUTE_COLUMNS
from birdpop_core.abundance.population.bird_draws import BirdDraws
from birdpop_core.abundance.population.route_surveys import RouteSurveys
from birdpop_core.arrays import Floats
from birdpop_core.notices import warn

_NOTABLE_RISE = 1.05


@dataclass(frozen=True, eq=False)
class RoutePredictions:
    """The `routes` of the `surveys`, with draws of their log `calibration` and their `blend` of the strata."""

    routes: gpd.GeoDataFrame
    surveys: RouteSurveys
    calibration: Floats
    blend: sparse.csr_array
    birds: BirdDraws

    def matched(self) -> RoutePredictions:
        """With all draws scaled so that the estimate gives back the sum of the routes' recent mean counts.

        The draws are close to that already. But normal draws of a logarithm overstate a mean of few birds by some
        percent, and the model discounts a flock.
        """
        recent, lately = self.surveys.recent_part()
        means = recent.route_means()
        counted, expected = means @ recent.count, means @ self._expected(self.surveys.recent)
        if (ratio := counted.sum() / expected.sum()) > _NOTABLE_RISE:
            sites = self.routes["site"].to_numpy()[lately]
            warn(
                f"Unusually large counts raise the total at least {ratio - 1:.0%} above what the other counts imply. "
                f"Look for flocks or mistyped counts, first on {sites[(counted - expected).argmax()]}."
            )
        shift = np.float32(np.log(ratio))
        birds = replace(self.birds, calibration=self.birds.calibration + shift)
        return replace(self, calibration=self.calibration + shift, birds=birds)

    def table(self) -> gpd.GeoDataFrame:
        """The routes, with the map's mean expected count in the years of their surveys: all, and the recent ones."""
        surveys = self.surveys
        expected = self._expected(np.ones(len(surveys.count), bool))
        each = pd.DataFrame({"route": surveys.route, "count": surveys.count, "expected": expected})
        recent = each[surveys.recent].groupby("route")
        return self.routes[[*ROUTE_COLUMNS, "geometry"]].assign(
            predicted=each.groupby("route")["expected"].mean(),
            recent_surveys=recent.size().reindex(self.routes.index, fill_value=0),
            recent_count=recent["count"].mean(),
            recent_predicted=recent["expected"].mean(),
        )

    def _expected(self, chosen: np.ndarray) -> Floats:
        route = self.surveys.route[chosen]
        years, year = np.unique(self.surveys.year[chosen], return_inverse=True)
        change = np.column_stack([self.birds.since_recent(self.blend, one) for one in years])
        return np.asarray((self.surveys.abundance * self.birds.typical(self.calibration))[route] * change[route, year])
