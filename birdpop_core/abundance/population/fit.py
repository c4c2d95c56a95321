"""From counts, routes and a raster to draws of the birds in every place and year."""

from __future__ import annotations

from pathlib import PurePath
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from birdpop_core.abundance.calibration.fit import calibration_of
from birdpop_core.abundance.calibration.result import Calibration
from birdpop_core.abundance.calibration.scaling import DRAWS
from birdpop_core.abundance.calibration.screening import joined, left_out_of, require_usable
from birdpop_core.abundance.factors import Detection, DetectionFactors
from birdpop_core.abundance.population.bird_draws import BirdDraws
from birdpop_core.abundance.population.blended_strata import BlendedStrata
from birdpop_core.abundance.population.diagnostics import (
    OneCalibration,
    warn_of_lost_ground,
    warn_of_unsurveyed_ground,
)
from birdpop_core.abundance.population.result import PopulationFit
from birdpop_core.abundance.population.route_predictions import RoutePredictions
from birdpop_core.abundance.population.route_surveys import RouteSurveys
from birdpop_core.abundance.population.two_parts import Ground, draw_both
from birdpop_core.abundance.route_buffers import RouteBuffers, are_surveyed
from birdpop_core.abundance.route_counts import by_route, named_after, recent_surveys, warn_of_routes_left_out
from birdpop_core.arrays import Floats
from birdpop_core.data.counts import surveyed
from birdpop_core.defaults import DEFAULT_LEVEL, DEFAULT_SEED
from birdpop_core.inference.summaries import tails
from birdpop_core.notices import prefixed, recorded, warn
from birdpop_core.progress import Progress, no_progress, stage
from birdpop_core.spatial.knots import Knots
from birdpop_core.wording import span


def fit_population(
    counts: pd.DataFrame,
    routes: gpd.GeoDataFrame,
    abundance: xr.DataArray,
    factors: DetectionFactors | None = None,
    *,
    detection: Detection = "pif",
    buffer_m: float = 1000,
    min_abundance: float = 0,
    from_year: int | None = None,
    to_year: int | None = None,
    cell_km: float | None = None,
    allow_mismatch: bool = False,
    draws: int = 1000,
    level: float = DEFAULT_LEVEL,
    seed: int = DEFAULT_SEED,
    progress: Progress = no_progress,
) -> PopulationFit:
    """Estimate the birds in every place and year, from route counts and a raster of relative abundance.

    Counts are negative binomial, with ``log mean = log abundance + field[place] + trajectory[place, year] + route +
    observer + first year + day of the season``. The field lets the calibration vary in space. A missing count is no
    survey, a year without surveys is bridged, and cells without data add no birds.

    Parameters
    ----------
    counts
        The counts of one species, with the columns site, year and count (birds), as `read_counts` gives. The columns
        observer and date get effects if they are there.
    routes
        The routes' paths, with a column site, as `read_routes` gives.
    abundance
        One band of relative abundance, as `read_abundance` gives. It should describe the last ten years of the counts.
    factors
        The species' detection factors. They may be left out with ``detection="none"``.
    detection
        The set of factors: ``"pif"`` for those of Partners in Flight, or ``"edr"`` for the effective detection radius
        and the availability. With ``"none"``, a density is the birds counted on a route there, and a total is an index.
    buffer_m
        A route's abundance is the raster's mean within this many metres of its path.
    min_abundance
        Only routes with a relative abundance above this are used. It is in the units of the raster.
    from_year, to_year
        The first and the last year of counts to use. By default all years are used.
    cell_km
        The width, in km, of the hexagons that have trajectories. By default one holds about 6 routes with the species,
        and there are at most 100.
    allow_mismatch
        If true, counts that plainly disagree with the raster are fitted with a warning. By default they are refused,
        since the raster may be of another species or season.
    draws
        The number of joint draws to keep, at least 200. Every interval comes from them.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals.
    seed
        The seed of the random numbers. The same seed gives the same result.
    progress
        A function that is called with the fraction done, from 0 to 1, and a message. It can stop the work by raising
        `Cancelled`.

    Returns
    -------
    PopulationFit
        The draws of the birds in every place and year. Its methods give totals, changes and rasters for any regions and
        periods.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> survey = bp.simulate_survey(routes=30)
    >>> fit = bp.fit_population(
    ...     survey.counts, survey.routes, survey.abundance, survey.factors, from_year=2020, draws=200
    ... )
    >>> fit.total(2020).lower < survey.true_population < fit.total(2020).upper
    True
    """
    counts = surveyed(counts, from_year=from_year, to_year=to_year)
    first = int(counts["year"].min())
    with recorded() as warnings:
        knots = Knots.of(abundance, stage(progress, 0, 0.05))
        buffers = RouteBuffers.of(
            routes[are_surveyed(routes, counts, first, None)], buffer_m, stage(progress, 0.05, 0.1)
        )
        near_routes = buffers.near_routes(
            buffers.zones.sums(abundance, stage(progress, 0.1, 0.15)), counts, first, None
        )
        return fit_near_routes(
            counts,
            near_routes,
            knots,
            factors or DetectionFactors(),
            warnings,
            detection=detection,
            min_abundance=min_abundance,
            cell_km=cell_km,
            allow_mismatch=allow_mismatch,
            draws=draws,
            level=level,
            seed=seed,
            progress=stage(progress, 0.15, 1),
        )


@threadpool_limits.wrap(1)
def fit_near_routes(
    counts: pd.DataFrame,
    near_routes: gpd.GeoDataFrame,
    knots: Knots,
    factors: DetectionFactors,
    warnings: list[str],
    *,
    detection: Detection,
    min_abundance: float,
    cell_km: float | None,
    allow_mismatch: bool,
    draws: int,
    level: float,
    seed: int,
    progress: Progress,
) -> PopulationFit:
    """`fit_population` once the raster has been read. `warnings` is the caller's record, which the result keeps."""
    tails(level)
    factors.check(detection)
    factors, rows = named_after(counts, factors), surveyed(counts)
    factors.warn_of_stand_ins(detection)
    routes = joined(by_route(rows), near_routes, min_abundance)
    recent = recent_surveys(rows, None, None)
    lately = joined(by_route(recent), near_routes, min_abundance) if len(recent) < len(rows) else routes
    recent_years = int(recent["year"].min()), int(recent["year"].max())
    with prefixed("" if lately is routes else f"In {span(*recent_years)}, which the raster is taken to describe"):
        require_usable(lately, min_abundance, allow_mismatch)
    warn_of_routes_left_out(left_out_of(routes))
    warn_of_lost_ground(rows, routes)
    single = calibration_of(
        lately,
        recent,
        factors,
        method="weighted",
        detection=detection,
        min_abundance=min_abundance,
        checks=True,
        level=level,
        seed=seed,
        progress=stage(progress, 0, 0.08),
    )

    progress(0.08, "Laying out the model")
    used, random = routes[routes["reason"] == ""].reset_index(drop=True), np.random.default_rng(seed)
    surveys = RouteSurveys.of(rows, used, recent_years[0])
    degrees = shapely.get_coordinates(used.geometry.representative_point().to_numpy())
    ground = Ground.of(degrees, used["birds"].to_numpy() > 0, knots, cell_km, len(surveys.years))
    drawn, strata = draw_both(surveys, ground, draws, level, random, stage(progress, 0.1, 1)), ground.strata
    for doubt in drawn.checks.doubts(PopulationFit._REMEDY):
        warn(doubt)
    blend = strata.map_weights(ground.knots).astype(np.float32)
    birds = BirdDraws(
        knots.weights, drawn.at_knots, blend, drawn.trajectories, drawn.sampling, *_factor_draws(single, draws, random)
    )
    predictions = RoutePredictions(used, surveys, drawn.at_routes, strata.map_weights(ground.routes), birds).matched()
    birds, table = predictions.birds, predictions.table()
    far = KDTree(ground.routes[table["recent_surveys"] > 0]).query(ground.knots)[0] > strata.usual_km
    unsurveyed = float(np.average(far, weights=knots.weights * birds.recent))
    warn_of_unsurveyed_ground(unsurveyed, strata.usual_km)
    # The range moves in steps from one layer of the field to the next, so limits for it would look too sure.
    field_range_km = float(f"{drawn.parameters.pop('field_range_km').estimate:.2g}")
    return PopulationFit(
        years=surveys.years,
        recent_years=recent_years,
        detection=detection,
        factors=factors,
        routes=table,
        left_out=left_out_of(routes),
        parameters=drawn.parameters,
        checks=drawn.checks,
        level=level,
        warnings=tuple(warnings),
        _basis=_basis(knots, single, strata, surveys)
        | {"share_far_from_routes": unsurveyed, "field_range_km": field_range_km},
        _single=OneCalibration.of(single, knots.range.abundance_km2),
        _knots=knots,
        _draws=birds,
        _roadsides=single._roadsides,
        _counts=surveys.by_route_and_year(),
    )


def _factor_draws(single: Calibration, draws: int, random: np.random.Generator) -> tuple[Floats, float]:
    """Draws of the factors whose products are evenly spread among very many, and the median of those."""
    many = single._corrections
    ranks = ((np.arange(draws) + 0.5) * DRAWS / draws).astype(int)
    return np.array(many)[:, random.permutation(np.argsort(many.product)[ranks])], float(np.median(many.product))


def _basis(knots: Knots, single: Calibration, strata: BlendedStrata, surveys: RouteSurveys) -> dict[str, Any]:
    source = knots.raster.encoding.get("source")
    return {
        "raster": source and PurePath(source).name,
        "band": knots.raster.attrs.get("long_name"),
        "detection_factors": single.factors.describe(single.detection),
        "range_km2": knots.range.area_km2,
        "strata_used": len(strata.centres),
        "cell_km": strata.cell_km,
        "observers": None if surveys.observer is None else int(surveys.observer.max()) + 1,
    }
