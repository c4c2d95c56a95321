"""From counts to draws of each stratum's yearly index."""

from __future__ import annotations

from functools import partial
from typing import get_args

import geopandas as gpd
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from birdpop_core.arrays import Floats
from birdpop_core.data.columns import column_named
from birdpop_core.data.counts import species_of, surveyed
from birdpop_core.defaults import DEFAULT_LEVEL, DEFAULT_SEED, DEFAULT_SNAP_KM, DEFAULT_TRAJECTORY_MODEL
from birdpop_core.errors import DataError, InputError
from birdpop_core.inference.latent_model import NOISE
from birdpop_core.inference.nested_laplace import Posterior, draw_posterior
from birdpop_core.inference.summaries import Estimate, tails
from birdpop_core.limits import MAX_INDEX_DRAWS
from birdpop_core.notices import recorded, warn
from birdpop_core.progress import Progress, no_progress, stage
from birdpop_core.smoothing.water import Water
from birdpop_core.trends.trajectories.borrowing import Borrowing
from birdpop_core.trends.trajectories.diagnostics import check
from birdpop_core.trends.trajectories.model import Model, Pooling, TrajectoryModel
from birdpop_core.trends.trajectories.result import TrajectoriesFit
from birdpop_core.trends.trajectories.stratification import as_names, in_hexagons, in_polygons, neighbours_of, placed
from birdpop_core.trends.trajectories.surveys import Surveys, with_effort

_FEW_STRATUM_YEARS = 1500


def fit_trajectories(
    counts: pd.DataFrame,
    sites: pd.DataFrame,
    strata: gpd.GeoDataFrame | None = None,
    *,
    model: Model = DEFAULT_TRAJECTORY_MODEL,
    pooling: Pooling = "spatial",
    strata_field: str | None = None,
    stratum_column: str | None = None,
    cell_km: float | None = None,
    neighbours: pd.DataFrame | None = None,
    min_sites: int = 3,
    effort_column: str | None = None,
    snap_km: float = DEFAULT_SNAP_KM,
    water: Water = "auto",
    draws: int | None = None,
    level: float = DEFAULT_LEVEL,
    seed: int = DEFAULT_SEED,
    progress: Progress = no_progress,
) -> TrajectoriesFit:
    """Estimate a yearly index in each stratum, with the spatial hierarchical model of Smith and others (2024).

    A stratum is a part of the map with its own trajectory, which borrows from the others where counts are few. Counts
    are negative binomial, with ``log mean = level[stratum] + time[stratum, year] + site + observer + first_year_effect
    * first``, where ``first`` marks an observer's first year at a site. Sites that never had the species only lower
    their stratum's index. A missing count is no survey, and a year without surveys is bridged.

    Parameters
    ----------
    counts
        The counts of one species, with the columns site, year and count (birds), as `read_counts` gives. With a column
        observer, observers and their first years get effects.
    sites
        The place of each site: a point layer with a column site, as `read_sites` gives, or a table of site, longitude
        and latitude in degrees.
    strata
        Polygons, named by `strata_field`, or else by a column region or their index. By default hexagons are laid over
        the sites.
    model
        ``"first-difference"`` lets each year step from the last. ``"gamye"`` is a smooth curve plus year effects, and
        takes its trends from the curve.
    pooling
        ``"spatial"`` draws a stratum toward its neighbours, and ``"exchangeable"`` toward all strata alike.
    strata_field
        The column of `strata` that names them. By default it is region, or else their index.
    stratum_column
        The column of `sites` that names each one's stratum. By default a site's position decides.
    cell_km
        The width of the hexagons in km, if there are no `strata`. By default one holds about 12 sites with the species,
        and there are at most 100.
    neighbours
        A table with the columns stratum and neighbour, for spatial pooling. By default strata that share a border are
        neighbours.
    min_sites
        A stratum is kept if at least this many of its sites had the species.
    effort_column
        The column of `counts` that holds each survey's effort, such as hours or km. The expected count is scaled by it
        to an estimated power, and indices are for the median effort. Surveys whose effort is empty or 0 are left out.
        By default all surveys have the same effort.
    snap_km
        A site outside every stratum joins the nearest one within this many km. Sites farther out are left out and
        listed.
    water
        ``"auto"`` cuts hexagons to the land unless the sites lie on water. ``"keep"`` never cuts them, and ``"clip"``
        always does.
    draws
        The number of joint draws to keep, at least 200. By default it is 4,000, or 1,000 where strata times years pass
        1,500.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals.
    seed
        The seed of the random numbers. The same seed gives the same result.
    progress
        A function that is called with the fraction done, from 0 to 1, and a message. It can stop the work by raising
        `Cancelled`.

    Returns
    -------
    TrajectoriesFit
        The draws of each stratum's yearly index, in birds at an average site. Its methods give indices, trends and maps
        for any regions and periods.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> survey = bp.simulate_trajectories(strata_across=2, years=12, trend=-0.08)
    >>> fit = bp.fit_trajectories(survey.counts, survey.sites, survey.strata, draws=200)
    >>> trends = fit.trends([(2000, 2011)]).set_index("region")
    >>> bool(trends.loc["all", "probability_of_decline"] > 0.95)
    True
    """
    _check_options(model, pooling, min_sites, level)
    _check_strata_options(strata, pooling, strata_field, stratum_column, cell_km, neighbours)
    with recorded() as warnings, threadpool_limits(1):
        progress(0, "Laying out the strata")
        rows, effort = surveyed(counts), None
        if effort_column is not None:
            rows, effort = with_effort(rows, effort_column)
        points = placed(rows, sites)
        if strata is None:
            layout = in_hexagons(points, cell_km, min_sites, water)
        else:
            if strata_field is not None:
                strata = strata.assign(region=as_names(strata[column_named(strata, strata_field, "The strata")]))
            layout = in_polygons(points, strata, sites, stratum_column, snap_km)
        kept = layout.kept(min_sites, rows["year"].max() - rows["year"].min() + 1)
        pairs, graph = neighbours_of(kept, neighbours, layout.polygons.index)
        fitted = layout.sites[layout.sites["found"] & layout.sites["stratum"].isin(kept["stratum"])]
        surveys = Surveys.of(rows, fitted, pd.Index(kept["stratum"]), effort)
        if len(surveys.years) == 1:
            year = surveys.years[0]
            raise DataError(f"The sites with the species were surveyed in {year} alone; a trend needs two years.")
        draws = number_of_draws(draws, len(kept) * len(surveys.years))

        progress(0.02, "Laying out the model")
        laid_out, random = (
            TrajectoryModel(surveys, model, pairs if pooling == "spatial" else None),
            np.random.default_rng(seed),
        )
        posterior = draw_posterior(laid_out.latent, laid_out.derive, draws, level, random, stage(progress, 0.05, 0.95))
        tick = partial(progress, 0.95, "Checking the fit")
        checks, borrowing = check(posterior, random, tick), Borrowing.of(laid_out, posterior.at_mode, tick)
        for doubt in checks.doubts():
            warn(doubt)
    for name in posterior.draws.keys() & {"index", "smooth"}:
        posterior.draws[name] *= kept["share"].to_numpy(np.float32)[:, None, None]
    visited = np.zeros((len(fitted), len(surveys.years)), bool)
    visited[surveys.site, surveys.year] = True
    return TrajectoriesFit(
        species=species_of(counts),
        model=model,
        pooling=pooling,
        years=surveys.years,
        strata=kept,
        neighbours=graph,
        sites=fitted[["site", "stratum", "geometry"]].reset_index(drop=True),
        parameters=parameters_of(posterior, level),
        checks=checks,
        level=level,
        warnings=tuple(warnings),
        _basis={
            "observers": None if surveys.observer is None else int(surveys.observer.max()) + 1,
            "cell_km": layout.cell_km,
            "usual_effort": surveys.usual_effort,
        },
        _draws=posterior.draws["index"],
        _smooth_draws=posterior.draws.get("smooth"),
        _surveyed=visited,
        _observed=_mean_counts(rows, layout.sites, kept["stratum"], surveys.years),
        _borrowing=borrowing,
    )


def _check_options(model: str, pooling: str, min_sites: int, level: float) -> None:
    tails(level)
    for name, value, choices in (("model", model, get_args(Model)), ("pooling", pooling, get_args(Pooling))):
        if value not in choices:
            raise InputError(f"`{name}` is {' or '.join(choices)}, not {value!r}.")
    if min_sites < 1:
        raise InputError(f"`min_sites` must be at least 1, not {min_sites}.")


def _check_strata_options(
    strata: object, pooling: str, strata_field: object, stratum_column: object, cell_km: object, neighbours: object
) -> None:
    if strata is not None and cell_km is not None:
        raise InputError("`cell_km` sizes the hexagons that stand in for strata; give it or `strata`, not both.")
    for name, value in (("strata_field", strata_field), ("stratum_column", stratum_column)):
        if strata is None and value is not None:
            raise InputError(f"`{name}` needs the polygons of the strata, for their areas; give `strata` too.")
    if pooling != "spatial" and neighbours is not None:
        raise InputError("`pooling='exchangeable'` uses no neighbours; leave out one of it and `neighbours`.")


def number_of_draws(draws: int | None, stratum_years: int) -> int:
    """The draws to keep, of which memory sets a limit."""
    if draws is not None and draws < 200:
        raise InputError(f"`draws` must be at least 200, or the intervals would be noise; it was {draws}.")
    if draws is None:
        return 4000 if stratum_years <= _FEW_STRATUM_YEARS else 1000
    if draws * stratum_years > MAX_INDEX_DRAWS:
        raise InputError(f"For these strata and years, `draws` can be at most {MAX_INDEX_DRAWS // stratum_years:,}.")
    return draws


def parameters_of(posterior: Posterior, level: float) -> dict[str, Estimate]:
    """phi, whatever single numbers were derived, and the scales whose name ends in _sd."""
    noise = posterior.scales[NOISE]
    effects = {name: Estimate.from_draws(values, level) for name, values in posterior.draws.items() if values.ndim == 1}
    scales = {name: value for name, value in posterior.scales.items() if name.endswith("_sd")}
    return {"phi": Estimate(noise.estimate**-2, noise.upper**-2, noise.lower**-2), **effects, **scales}


def _mean_counts(rows: pd.DataFrame, sites: pd.DataFrame, strata: pd.Series, years: tuple[int, ...]) -> Floats:
    """By stratum and year, over all surveyed sites; NaN where there was no survey."""
    stratum = rows["site"].map(sites.set_index("site")["stratum"])
    means = rows.pivot_table("count", stratum.rename("_stratum"), "year")
    return means.reindex(index=strata, columns=years).to_numpy(float)
