"""Calibrating relative abundance against counts."""

import geopandas as gpd
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from birdpop_core.abundance.calibration.agreement import require_agreement
from birdpop_core.abundance.calibration.diagnostics import (
    LEAST_ROUTES,
    diagnose,
    route_factors,
    warn_of_disagreement,
    warn_of_fragility,
)
from birdpop_core.abundance.calibration.result import Calibration
from birdpop_core.abundance.calibration.scaling import METHODS, Method, fit_scaling
from birdpop_core.abundance.factors import Detection, DetectionFactors
from birdpop_core.abundance.route_counts import (
    by_route,
    is_among,
    named_after,
    recent_surveys,
    require_matching_ids,
    warn_of_routes_left_out,
)
from birdpop_core.defaults import DEFAULT_LEVEL, DEFAULT_SEED
from birdpop_core.errors import DataError, InputError
from birdpop_core.notices import counted, listing, recorded, warn
from birdpop_core.progress import Progress, no_progress, stage
from birdpop_core.spatial.globe import DEGREES

FEW_ROUTES = 15
_ROUTE_COLUMNS = ["site", "relative_abundance", "mean_count", "surveys", "birds", "covered_share"]


def calibrate(
    counts: pd.DataFrame,
    near_routes: pd.DataFrame,
    factors: DetectionFactors,
    *,
    method: Method = "weighted",
    detection: Detection = "pif",
    min_abundance: float = 0,
    from_year: int | None = None,
    to_year: int | None = None,
    allow_mismatch: bool = False,
    checks: bool = True,
    level: float = DEFAULT_LEVEL,
    seed: int = DEFAULT_SEED,
    progress: Progress = no_progress,
) -> Calibration:
    """Find the birds per km2 that one unit of relative abundance stands for.

    `near_routes` comes from `extract_abundance`. The routes used are those surveyed in the chosen years, by default
    the last ten, whose abundance is above `min_abundance`; the others are listed. The `method` is the model with
    each route's factor ``weighted`` by its abundance, the paper's ``hierarchical`` mean of them, or its ``ratio``.
    Counts that plainly disagree with the abundance are refused, unless `allow_mismatch`.
    Without `checks`, the refits that test the result's robustness are skipped.
    """
    if method not in METHODS:
        raise InputError(f"The method is one of {listing(METHODS)}, not {method!r}.")
    if not min_abundance >= 0:
        raise InputError(f"The least abundance is 0 or more, not {min_abundance}.")
    factors.check(detection)
    factors = named_after(counts, factors)
    # The products are small, and the threads of BLAS would only spin.
    with recorded() as warnings, threadpool_limits(1):
        factors.warn_of_stand_ins(detection)
        surveys = recent_surveys(counts, from_year, to_year)
        routes = _joined(by_route(surveys), near_routes, min_abundance)
        used = routes[routes["reason"] == ""].reset_index(drop=True)
        require_agreement(routes, allow_mismatch)
        _require_enough(routes, used, min_abundance)
        left_out = pd.DataFrame(routes.loc[routes["reason"] != "", [*_ROUTE_COLUMNS, "reason"]]).reset_index(drop=True)
        warn_of_routes_left_out(left_out)
        _warn_of_weak_routes(used, method)
        progress(0, "Fitting the calibration")
        scaling = fit_scaling(used, surveys, seed)
        used = used[[*_ROUTE_COLUMNS, "geometry"]].join(route_factors(scaling))
        warn_of_disagreement(scaling, method)
        diagnostics = None
        if checks:
            candidates = routes[routes["relative_abundance"] > 0]
            diagnostics = diagnose(
                candidates,
                used,
                surveys,
                scaling,
                method=method,
                min_abundance=min_abundance,
                level=level,
                seed=seed,
                progress=stage(progress, 0.3, 1),
            )
            warn_of_fragility(diagnostics, scaling, method)
    return Calibration(
        method=method,
        detection=detection,
        factors=factors,
        years=(int(surveys["year"].min()), int(surveys["year"].max())),
        level=level,
        routes=used,
        left_out=left_out,
        warnings=tuple(warnings),
        _scaling=scaling,
        _diagnostics=diagnostics,
        _roadsides=_roadsides(routes),
        _seed=seed,
    )


def _joined(routes: pd.DataFrame, near_routes: pd.DataFrame, min_abundance: float) -> gpd.GeoDataFrame:
    """The surveyed routes with their abundance, and the reason for leaving each out, if there is one."""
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


def _roadsides(routes: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The start of every surveyed route that has a value, zero included."""
    known = routes[routes["relative_abundance"].notna() & routes.geometry.notna()]
    inner = known.geometry.representative_point()
    starts = gpd.points_from_xy(known["start_longitude"].fillna(inner.x), known["start_latitude"].fillna(inner.y))
    return gpd.GeoDataFrame(pd.DataFrame(known[["relative_abundance"]]), geometry=starts, crs=DEGREES)


def _require_enough(routes: pd.DataFrame, used: pd.DataFrame, min_abundance: float) -> None:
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


def _warn_of_weak_routes(used: pd.DataFrame, method: Method) -> None:
    if len(used) < FEW_ROUTES:
        effect = "the ratio's interval is too narrow" if method == "ratio" else "the model leans on its priors"
        warn(f"Only {len(used)} routes support the calibration, so {effect}; widen the years or the area if you can.")
    if len(thin := used.loc[used["covered_share"] < 0.5, "site"]):
        warn(f"The raster has data for under half the buffer of {counted(len(thin), 'route')} used: {listing(thin)}.")
