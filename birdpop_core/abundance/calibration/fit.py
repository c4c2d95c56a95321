"""Calibrating relative abundance against counts."""

from dataclasses import replace

import geopandas as gpd
import pandas as pd
from threadpoolctl import threadpool_limits

from birdpop_core.abundance.calibration.diagnostics import (
    diagnose,
    route_factors,
    warn_of_disagreement,
    warn_of_fragility,
)
from birdpop_core.abundance.calibration.result import Calibration
from birdpop_core.abundance.calibration.scaling import METHODS, Method, fit_scaling
from birdpop_core.abundance.calibration.screening import (
    ROUTE_COLUMNS,
    joined,
    left_out_of,
    require_usable,
    roadsides_of,
)
from birdpop_core.abundance.factors import Detection, DetectionFactors
from birdpop_core.abundance.route_counts import (
    by_route,
    named_after,
    recent_surveys,
    warn_of_routes_left_out,
)
from birdpop_core.defaults import DEFAULT_LEVEL, DEFAULT_SEED
from birdpop_core.errors import InputError
from birdpop_core.notices import counted, listing, recorded, warn
from birdpop_core.progress import Progress, no_progress, stage

FEW_ROUTES = 15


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
    factors.check(detection)
    factors = named_after(counts, factors)
    # The products are small, and the threads of BLAS would only spin.
    with recorded() as warnings, threadpool_limits(1):
        factors.warn_of_stand_ins(detection)
        surveys = recent_surveys(counts, from_year, to_year)
        routes = joined(by_route(surveys), near_routes, min_abundance)
        require_usable(routes, min_abundance, allow_mismatch)
        warn_of_routes_left_out(left_out_of(routes))
        calibration = calibration_of(
            routes,
            surveys,
            factors,
            method=method,
            detection=detection,
            min_abundance=min_abundance,
            checks=checks,
            level=level,
            seed=seed,
            progress=progress,
        )
    return replace(calibration, warnings=tuple(warnings))


def calibration_of(
    routes: gpd.GeoDataFrame,
    surveys: pd.DataFrame,
    factors: DetectionFactors,
    *,
    method: Method,
    detection: Detection,
    min_abundance: float,
    checks: bool,
    level: float,
    seed: int,
    progress: Progress,
) -> Calibration:
    """`calibrate` for `joined` routes that have passed `require_usable`. The caller gathers the warnings."""
    used = routes[routes["reason"] == ""].reset_index(drop=True)
    _warn_of_weak_routes(used, method)
    progress(0, "Fitting the calibration")
    scaling = fit_scaling(used, surveys, seed)
    used = used[[*ROUTE_COLUMNS, "geometry"]].join(route_factors(scaling))
    warn_of_disagreement(scaling, method)
    diagnostics = None
    if checks:
        diagnostics = diagnose(
            routes[routes["relative_abundance"] > 0],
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
        left_out=left_out_of(routes),
        warnings=(),
        _scaling=scaling,
        _diagnostics=diagnostics,
        _roadsides=roadsides_of(routes),
        _seed=seed,
    )


def _warn_of_weak_routes(used: pd.DataFrame, method: Method) -> None:
    if len(used) < FEW_ROUTES:
        effect = "the ratio's interval is too narrow" if method == "ratio" else "the model leans on its priors"
        warn(f"Only {len(used)} routes support the calibration, so {effect}; widen the years or the area if you can.")
    if len(thin := used.loc[used["covered_share"] < 0.5, "site"]):
        warn(f"The raster has data for under half the buffer of {counted(len(thin), 'route')} used: {listing(thin)}.")
