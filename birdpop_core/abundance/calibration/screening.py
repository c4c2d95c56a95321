"""Which surveyed routes a calibration can use, and whether they are enough."""

import geopandas as gpd
import numpy as np
import pandas as pd

from birdpop_core.abundance.calibration.agreement import require_agreement
from birdpop_core.abundance.calibration.diagnostics import LEAST_ROUTES
from birdpop_core.abundance.route_counts import is_among, require_matching_ids
from birdpop_core.errors import DataError, InputError
from birdpop_core.spatial.globe import DEGREES

ROUTE_COLUMNS = ["site", "relative_abundance", "mean_count", "surveys", "birds", "covered_share"]


def joined(routes: pd.DataFrame, near_routes: pd.DataFrame, min_abundance: float) -> gpd.GeoDataFrame:
    """The surveyed routes with their abundance, and the reason for leaving each out, if there is one."""
    if not min_abundance >= 0:
        raise InputError(f"The least abundance is 0 or more, not {min_abundance}.")
    if not {"site", "relative_abundance"} <= set(near_routes.columns) or near_routes["site"].duplicated().any():
        raise InputError("near_routes needs one row a site, with its relative_abundance, as `extract_abundance` gives.")
    mapped = isinstance(near_routes, gpd.GeoDataFrame)
    near = pd.DataFrame(near_routes).reindex(
        columns=["relative_abundance", "covered_share", "start_longitude", "start_latitude"]
    )
    near = near.assign(
        site=near_routes["site"].astype(str), geometry=near_routes.geometry.to_crs(DEGREES) if mapped else None
    )
    require_matching_ids(routes["site"], near["site"])
    routes = routes.merge(near, on="site", how="left")
    reasons = {
        "with no path": ~is_among(routes["site"], near["site"]),
        "where the raster has no data": ~np.isfinite(routes["relative_abundance"]),
        f"whose relative abundance is not above {min_abundance:g}": routes["relative_abundance"] <= min_abundance,
    }
    routes["reason"] = np.select(list(reasons.values()), list(reasons), default="")
    return gpd.GeoDataFrame(routes, geometry=gpd.GeoSeries(routes["geometry"], crs=DEGREES))


def roadsides_of(routes: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The start of every surveyed route that has a value, zero included."""
    known = routes[routes["relative_abundance"].notna() & routes.geometry.notna()]
    inner = known.geometry.representative_point()
    starts = gpd.points_from_xy(known["start_longitude"].fillna(inner.x), known["start_latitude"].fillna(inner.y))
    return gpd.GeoDataFrame(pd.DataFrame(known[["site", "relative_abundance"]]), geometry=starts, crs=DEGREES)


def left_out_of(routes: pd.DataFrame) -> pd.DataFrame:
    """The routes that have a reason to be left out."""
    return pd.DataFrame(routes.loc[routes["reason"] != "", [*ROUTE_COLUMNS, "reason"]]).reset_index(drop=True)


def require_usable(routes: pd.DataFrame, min_abundance: float, allow_mismatch: bool) -> None:
    """Refuse routes that disagree with the raster, are too few, or had no birds."""
    require_agreement(routes, allow_mismatch)
    used = routes[routes["reason"] == ""]
    if not (routes["relative_abundance"] > 0).any():
        raise DataError(
            "The counted routes do not overlap the range in the raster, which may be of another species or season; "
            "check the raster and its band."
        )
    if len(used) < LEAST_ROUTES:
        raise DataError(
            f"Too few routes: {len(used)} surveyed in these years with relative abundance above {min_abundance:g}, "
            f"where at least {LEAST_ROUTES} are needed; widen the years or the area, or lower `min_abundance`."
        )
    if used["birds"].sum() == 0:
        raise DataError(
            f"No bird was counted on the {len(used)} routes within the range; check the species and the years."
        )
