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
    """Find how many birds per km2 one unit of relative abundance stands for.

    Counts on a route are negative binomial, with ``mean = route factor * relative abundance``, and the routes' factors
    are lognormal. Their average is the scaling, in birds counted for each unit of abundance, and the detection factors
    turn it into birds per km2. A missing count is no survey. Routes that have no path, no data in the raster or too
    little abundance are left out and listed. At least 5 routes must remain.

    Parameters
    ----------
    counts
        The counts of one species, with the columns site, year and count (birds), as `read_counts` gives.
    near_routes
        One row for each route, with its site and the relative_abundance around it, as `extract_abundance` gives.
    factors
        The species' detection factors, as `read_factors` gives.
    method
        How the routes are averaged. ``"weighted"`` weights each route's factor by its abundance. ``"hierarchical"`` is
        the mean of the lognormal factors, ``exp(mu + sigma**2 / 2)``. ``"ratio"`` is the sum of the routes' mean counts
        over the sum of their abundances. The last two are the published methods.
    detection
        The set of detection factors: ``"pif"`` for those of Partners in Flight, ``"edr"`` for the effective detection
        radius and the availability, or ``"none"`` for no correction, which makes totals an index and not birds.
    min_abundance
        Only routes with a relative abundance above this are used. It is in the units of the raster.
    from_year
        The first year of counts to use. By default the last ten years are used, ending with the last survey up to
        `to_year`.
    to_year
        The last year of counts to use. By default it is the last year with a survey.
    allow_mismatch
        If true, counts that plainly disagree with the raster are fitted with a warning. By default they are refused,
        since the raster may be of another species or season.
    checks
        Whether to run the refits that test how robust the result is. Without them the fit is quicker, and
        `Calibration.sensitivity` is empty.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals.
    seed
        The seed of the random numbers. The same seed gives the same result.
    progress
        A function that is called with the fraction done, from 0 to 1, and a message. It can stop the work by raising
        `Cancelled`.

    Returns
    -------
    Calibration
        The birds per km2 for each unit of relative abundance, with an interval, and the routes that were used and left
        out. Its methods give totals and rasters.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> survey = bp.simulate_survey(routes=30)
    >>> near_routes = bp.extract_abundance(bp.buffer_routes(survey.routes), survey.abundance)
    >>> calibration = bp.calibrate(survey.counts, near_routes, survey.factors, checks=False)
    >>> total = calibration.total(survey.abundance)
    >>> total.lower < survey.true_population < total.upper
    True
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
