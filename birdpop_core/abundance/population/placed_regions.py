"""Regions laid on a population's raster."""

from __future__ import annotations

from dataclasses import dataclass

import geopandas as gpd
import pandas as pd
from scipy import sparse

from birdpop_core.abundance.calibration.region_cover import with_coverage
from birdpop_core.abundance.calibration.result import BANDS
from birdpop_core.arrays import Floats
from birdpop_core.progress import Progress, no_progress
from birdpop_core.spatial.knots import Knots
from birdpop_core.spatial.membership import assign_regions, regions_beside_all

_SUMMED = {
    "recent_count": "counted",
    "recent_predicted": "predicted",
    "one_calibration": "predicted_by_one_calibration",
}


@dataclass(frozen=True, eq=False)
class PlacedRegions:
    """The `layer` of region and geometry, each region's `weights` on the knots, and the raster's `sums` in it."""

    layer: gpd.GeoDataFrame
    weights: sparse.csr_array
    sums: pd.DataFrame

    @classmethod
    def of(
        cls, regions: gpd.GeoDataFrame | gpd.GeoSeries, knots: Knots, progress: Progress = no_progress
    ) -> PlacedRegions:
        """Polygons that share a name are one region. One named as the whole range is renamed."""
        shapes = regions_beside_all(regions)
        layer = gpd.GeoDataFrame({"region": shapes.index}, geometry=shapes.to_numpy(), crs=shapes.crs)
        return cls(layer, *knots.within(layer.geometry, progress))

    def table(
        self, bands: Floats, roadsides: gpd.GeoDataFrame, routes: gpd.GeoDataFrame, raster: str
    ) -> gpd.GeoDataFrame:
        """The regions with these `bands` of birds, their cover, and the sums of their routes' recent mean counts."""
        sums, table = self.sums, self.layer.assign(**dict(zip(BANDS, bands, strict=True)))
        per_abundance = (table["estimate"] / sums["abundance_km2"]).fillna(0)
        table = with_coverage(table.assign(density=per_abundance * sums["mean"]), sums, roadsides, raster)
        starts = roadsides[["site", "geometry"]].merge(routes[["site", *_SUMMED]], on="site")
        pairs = assign_regions(starts.geometry, table.geometry)
        counts = starts[list(_SUMMED)].iloc[pairs["point"]].groupby(pairs["region"].to_numpy()).sum()
        return table.join(counts.rename(columns=_SUMMED))
