"""Whether growth has changed, for one species or many, from fits of trajectories."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from birdpop_core.data.annual_index import Period
from birdpop_core.defaults import DEFAULT_LEVEL, DEFAULT_SEED
from birdpop_core.errors import DataError, InputError
from birdpop_core.indicators.growth_change.contrast import Contrast, two_periods
from birdpop_core.indicators.growth_change.mean_paths import MeanPaths
from birdpop_core.indicators.growth_change.result import AccelerationFit
from birdpop_core.indicators.shared_regions import SharedRegions, check_fits, in_turn
from birdpop_core.indicators.species_groups import Groups
from birdpop_core.indicators.species_series import check_draws, random_for, shuffled
from birdpop_core.inference.summaries import tails
from birdpop_core.notices import listing, recorded, warn
from birdpop_core.progress import Progress, no_progress, stage
from birdpop_core.trends.trajectories.result import TrajectoriesFit
from birdpop_core.wording import span

if TYPE_CHECKING:
    import geopandas as gpd


def fit_acceleration(
    fits: TrajectoriesFit | Mapping[str, TrajectoriesFit],
    periods: Iterable[Period] | None = None,
    *,
    regions: gpd.GeoDataFrame | None = None,
    traits: pd.DataFrame | None = None,
    group_column: str | None = None,
    draws: int = 2000,
    level: float = DEFAULT_LEVEL,
    seed: int = DEFAULT_SEED,
    progress: Progress = no_progress,
) -> AccelerationFit:
    """Find whether a decline or an increase has sped up or slowed, by region, for one species or many.

    The change is the growth rate in a later period less that in an earlier one. A period's growth is the least-squares
    slope of the log index, in percent a year. A community's log index is the mean of those of its species that were
    counted in the region. The interval of the change holds the errors of the fits, and also what good and bad years
    would do to a steady trend. Species whose fit does not cover both periods are left out and listed.

    Parameters
    ----------
    fits
        One result of `fit_trajectories`, or several by species' name, as `read_species_fits` gives them.
    periods
        Two pairs of a first and a last year, each of five years or more. They may share one year, but not overlap
        further. By default they are the two halves of the years that most fits have.
    regions
        Polygons to report, as `read_regions` gives. By default they are the strata, or new hexagons if the fits' strata
        differ.
    traits
        A table with a column species and a row for each species, which gives its group. Species without a group count
        only in ``all``.
    group_column
        The column of the traits that puts the species into groups. By default it is their column group, or their only
        trait. Without traits there are no groups.
    draws
        The number of draws that the intervals come from, from 200 to 10,000.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals. A change is classed as clear
        where its interval excludes zero.
    seed
        The seed of the random numbers. The same seed gives the same result.
    progress
        A function that is called with the fraction done, from 0 to 1, and a message. It can stop the work by raising
        `Cancelled`.

    Returns
    -------
    AccelerationFit
        The growth in both periods in percent a year, their difference in percentage points, and its class, for each
        group, species and region.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> survey = bp.simulate_trajectories(strata_across=2, trend=-0.03, trend_sd=0, trend_change=-0.1, mean_count=20)
    >>> fit = bp.fit_trajectories(survey.counts, survey.sites, survey.strata, draws=400)
    >>> bp.fit_acceleration(fit).summary()["class"]
    'decline accelerating'
    """
    tails(level)
    check_draws(draws)
    named = {fits.species or "The species": fits} if isinstance(fits, TrajectoriesFit) else fits
    check_fits(named, "fits")
    with recorded() as warnings, threadpool_limits(1):
        layouts = {name: (fit.years, fit.strata, fit.sites) for name, fit in _each(named, stage(progress, 0, 0.2))}
        chosen, kept = _periods_and_species({name: one[0] for name, one in layouts.items()}, periods)
        groups = Groups.found(kept, traits, group_column)
        contrast = Contrast.of(chosen, draws, np.random.default_rng(seed))
        strata = SharedRegions.of_strata(layouts[name][1:] for name in kept)
        assert strata is not None
        by_stratum = MeanPaths(strata, groups, contrast, level)
        reported = by_stratum if regions is None else MeanPaths(SharedRegions.given(regions), groups, contrast, level)
        for name, fit in _each(named, stage(progress, 0.2, 0.9), kept):
            order = shuffled(fit._draws.shape[-1], draws, random_for(name, seed))
            if reported is not by_stratum:
                by_stratum.add(name, fit, order, tabulate=False)
            reported.add(name, fit, order, tabulate=True)
        progress(0.9, "Comparing the periods")
        changes = reported.changes()
        if regions is not None:
            _check_regions(reported.regions, changes)
    return AccelerationFit(
        changes=changes,
        species=reported.species(),
        periods=chosen,
        level=level,
        warnings=tuple(warnings),
        _regions=reported.regions,
        _patterns=by_stratum.patterns(),
    )


def _each(
    fits: Mapping[str, TrajectoriesFit], progress: Progress, among: Sequence[str] | None = None
) -> Iterator[tuple[str, TrajectoriesFit]]:
    for species, fit in in_turn(fits, progress, "Reading"):
        if not isinstance(fit, TrajectoriesFit):
            raise InputError(f"The fit of {species} is not of trajectories; run that tool, alone or in a batch.")
        if among is None or species in among:
            yield species, fit


def _periods_and_species(
    years: Mapping[str, tuple[int, ...]], periods: Iterable[Period] | None
) -> tuple[tuple[Period, Period], list[str]]:
    """The periods, by default of the years that most fits have, and the species whose fits hold both."""
    fits = Counter(year for own in years.values() for year in own)
    usual = sorted(year for year, count in fits.items() if periods is not None or 2 * count > len(years))
    chosen = two_periods(periods, usual)
    first, last = chosen[0][0], chosen[1][1]
    kept = [species for species, own in years.items() if own[0] <= first and last <= own[-1]]
    if not kept:
        raise DataError(f"No fit runs from {span(first, last)}; choose `periods` within the years of the fits.")
    if short := [species for species in years if species not in kept]:
        warn(
            f"Species whose fit does not run from {span(first, last)} were left out ({len(short):,}): {listing(short)}."
        )
    return chosen, kept


def _check_regions(regions: SharedRegions, changes: pd.DataFrame) -> None:
    empty = regions.shapes.index.difference(changes["region"].unique())
    if len(empty) == len(regions.shapes):
        raise DataError("No region holds a site of the fits; check that `regions` is the right layer.")
    if len(empty):
        warn(f"Regions where no species was counted have no result ({len(empty):,}): {listing(empty, 10)}.")
