"""From the routes' paths to the abundance around those that were surveyed.

The buffers depend on neither the species nor the years, so a batch or an explorer makes them once.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from birdpop_core.abundance.route_counts import is_among, recent_surveys, require_matching_ids
from birdpop_core.progress import Progress, no_progress
from birdpop_core.spatial.buffers import buffers_of, warn_of_odd_paths

if TYPE_CHECKING:
    from birdpop_core.spatial.zonal import Zones


@dataclass(frozen=True)
class RouteBuffers:
    """The `layer` of `buffer_routes`, and the same polygons as `zones` in which to sum a raster."""

    layer: gpd.GeoDataFrame
    zones: Zones

    @classmethod
    def of(cls, routes: gpd.GeoDataFrame, metres: float, progress: Progress = no_progress) -> RouteBuffers:
        layer = buffers_of(routes, metres, progress)

        from birdpop_core.spatial.zonal import Zones  # Slow to import, which must not hold up the buffering.

        return cls(layer, Zones(layer.geometry))

    def near_routes(
        self, sums: pd.DataFrame, counts: pd.DataFrame, from_year: int | None, to_year: int | None
    ) -> gpd.GeoDataFrame:
        """What `calibrate` takes, from the `sums` of the zones. Odd paths are named if they were surveyed."""
        from birdpop_core.spatial.zonal import with_abundance

        surveyed = are_surveyed(self.layer, counts, from_year, to_year)
        warn_of_odd_paths(self.layer[surveyed])
        return with_abundance(self.layer[surveyed], sums[surveyed])


def are_surveyed(
    routes: pd.DataFrame, counts: pd.DataFrame, from_year: int | None, to_year: int | None
) -> NDArray[np.bool_]:
    """Which routes were surveyed in the years of a calibration. A layer without any is refused."""
    sites = recent_surveys(counts, from_year, to_year)["site"].drop_duplicates()
    require_matching_ids(sites, routes["site"])
    return np.asarray(is_among(routes["site"], sites))
