"""How well the raster and the routes cover each region."""

import geopandas as gpd
import pandas as pd

from birdpop_core.notices import counted, listing, warn
from birdpop_core.spatial.membership import assign_regions

_LEAST_COVER = 0.9


def with_coverage(
    regions: gpd.GeoDataFrame, sums: pd.DataFrame, roadsides: gpd.GeoDataFrame, raster: str = "The raster"
) -> gpd.GeoDataFrame:
    """The regions with area_km2, covered_share, routes and roadside_bias. Gaps in the `raster` get a warning.

    `sums` are those of `Zones`, and `roadsides` the routes' starts with their relative_abundance.
    """
    pairs = assign_regions(roadsides.geometry, regions.geometry)
    roadside = roadsides["relative_abundance"].iloc[pairs["point"]].groupby(pairs["region"].to_numpy())
    share = sums["covered_share"]
    if len(blank := regions.loc[share == 0, "region"]):
        warn(f"{raster} has no data in {counted(len(blank), 'region')}, whose 0 means no estimate: {listing(blank)}.")
    if len(partial := regions.loc[(share > 0) & (share < _LEAST_COVER), "region"]):
        warn(
            f"{raster} has data for under {_LEAST_COVER:.0%} of {counted(len(partial), 'region')}, whose totals "
            f"leave out the rest (see covered_share): {listing(partial)}."
        )
    return regions.assign(
        area_km2=sums["area_km2"],
        covered_share=share,
        routes=roadside.size().reindex(regions.index, fill_value=0),
        roadside_bias=roadside.mean() / sums["mean"].where(sums["mean"] > 0),
    )
