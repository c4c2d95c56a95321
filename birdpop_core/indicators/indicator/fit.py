"""The multi-species indicator of each group and region."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import pandas as pd
from threadpoolctl import threadpool_limits

from birdpop_core.data.annual_index import ALL, Period, usual_periods
from birdpop_core.data.reshaping import stacked
from birdpop_core.defaults import DEFAULT_LEVEL, DEFAULT_SEED
from birdpop_core.indicators.index_table import indices_in
from birdpop_core.indicators.indicator.chaining import Chain
from birdpop_core.indicators.indicator.linking import Linking
from birdpop_core.indicators.indicator.result import IndicatorFit
from birdpop_core.indicators.indicator.tables import ChainTables
from birdpop_core.indicators.shared_regions import Fits, SharedRegions, check_fits, in_turn, own_index
from birdpop_core.indicators.species_groups import Groups
from birdpop_core.indicators.species_series import (
    check_draws,
    chosen_years,
)
from birdpop_core.inference.summaries import tails
from birdpop_core.notices import listing, recorded, warn
from birdpop_core.progress import Progress, no_progress, stage
from birdpop_core.trends.trajectories.result import TrajectoriesFit
from birdpop_core.wording import span, year_ranges

if TYPE_CHECKING:
    import geopandas as gpd


def fit_indicator(
    indices: pd.DataFrame | Fits,
    *,
    traits: pd.DataFrame | None = None,
    group_column: str | None = None,
    regions: gpd.GeoDataFrame | None = None,
    base: int | None = None,
    periods: Iterable[Period] | None = None,
    from_year: int | None = None,
    to_year: int | None = None,
    draws: int = 2000,
    level: float = DEFAULT_LEVEL,
    seed: int = DEFAULT_SEED,
    progress: Progress = no_progress,
) -> IndicatorFit:
    """Combine many species' indices into one indicator, their geometric mean, with a smooth curve and trends.

    The indicator's log change from one year to the next is the mean of those of the species that have both years
    (Soldaat and others 2017). So every species weighs the same, however common it is, and may start late or end early.
    An empty index is a year without one, never a zero. So that no one species rules, an index is held at 1% of its base
    or more, and to at most a tenfold change in a year.

    Parameters
    ----------
    indices
        A table of species, year, index (on any scale), and se or the 95% limits lower and upper. It may have a column
        region, in which ``all`` names the whole. Or the fits by species' name, as `read_species_fits` gives them, whose
        draws or covariances are then used.
    traits
        A table with a column species and a row for each species, which gives its group. Species without a group count
        only in ``all``.
    group_column
        The column of the traits, or else of the indices, that puts the species into groups. By default it is the
        traits' column group, or their only trait. Without traits there are then no groups.
    regions
        Polygons, as `read_regions` gives. Fits of trajectories or of a population get an index in each that has the
        species. The regions of other indices are matched by name, for the map. By default fits of trajectories use
        their strata, or new hexagons if those differ.
    base
        The year in which the indicator is 100. By default it is the first.
    periods
        Pairs of a first and a last year, such as ``[(1990, 2019)]``. By default there are two: the whole span, and the
        last ten years. Each gets a trend.
    from_year, to_year
        The first and the last year of indices to use. By default all years are used.
    draws
        How many times the indices are drawn, from 200 to 10,000.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals. Trends are always classed at
        95%.
    seed
        The seed of the random numbers. The same seed gives the same result.
    progress
        A function that is called with the fraction done, from 0 to 1, and a message. It can stop the work by raising
        `Cancelled`.

    Returns
    -------
    IndicatorFit
        The indicator of each group and region in every year, its trends in percent a year, and what each species adds
        to them.

    Examples
    --------
    A species that doubles makes up for one that halves.

    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> table = pd.DataFrame({"species": list("aabb"), "year": [2000, 2001] * 2, "index": [100, 200, 100, 50], "se": 0})
    >>> bp.fit_indicator(table).indicator["estimate"].round(3).tolist()
    [100.0, 100.0]
    """
    tails(level)
    check_draws(draws)
    with recorded() as warnings, threadpool_limits(1):
        table = indices if isinstance(indices, pd.DataFrame) else None
        fits: Fits = indices if table is None else indices_in(table)
        check_fits(fits, "indices")
        groups = Groups.found(fits, traits, group_column, table)
        shared = _shared_regions(fits, regions, stage(progress, 0, 0.15))
        linking = Linking(groups, chosen_years(from_year, to_year), draws, seed)
        for name, fit in in_turn(fits, stage(progress, 0.15, 0.9), "Drawing"):
            linking.add(name, own_index(fit) if shared is None else shared.index_of(fit))
        progress(0.9, "Chaining the years")
        chains = linking.chains(base)
        species, chosen = linking.species(chains[ALL, ALL]), usual_periods(periods, chains[ALL, ALL].years.tolist())
        tables = {key: ChainTables(chain, table is None, level) for key, chain in chains.items()}
        trends = _stacked({key: one.trends(chosen) for key, one in tables.items()})
        _warn_of_years(chains, trends)
        _warn_of_regions(shared, {region for _, region in chains} - {ALL}, asked=regions is not None)
    parts = _stacked({key: one.contributions(chosen) for key, one in tables.items() if key[1] == ALL})
    return IndicatorFit(
        species=species,
        contributions=parts.drop(columns="region"),
        base=chains[ALL, ALL].base,
        level=level,
        warnings=tuple(warnings),
        _years=_stacked({key: one.by_year() for key, one in tables.items()}),
        _trends=trends,
        _regions=shared,
        _joint=table is None,
    )


def _shared_regions(fits: Fits, regions: gpd.GeoDataFrame | None, progress: Progress) -> SharedRegions | None:
    if regions is not None:
        return SharedRegions.given(regions)
    fitted = (fit for _, fit in in_turn(fits, progress, "Reading") if isinstance(fit, TrajectoriesFit))
    return SharedRegions.of_strata((fit.strata, fit.sites) for fit in fitted)


def _warn_of_years(chains: Mapping[tuple[str, str], Chain], trends: pd.DataFrame) -> None:
    def name(group: str, region: str) -> str:
        return group if region == ALL else f"{group} in {region}"

    if passed := [f"{year_ranges(one.passed)} for {name(*key)}" for key, one in chains.items() if len(one.passed)]:
        warn(f"Years that most species lack, or that none links to the rest, were left out: {listing(passed, 10)}.")
    base = chains[ALL, ALL].base
    if moved := [f"{name(*key)} ({one.base})" for key, one in chains.items() if one.base != base]:
        warn(f"Indicators that lack the base year {base} are 100 in their own first year: {listing(moved, 10)}.")
    lacking = trends.loc[trends["class"].isna(), ["group", "region", "from", "to"]].to_numpy()
    if len(lacking):
        some = listing([f"{name(group, region)}, {span(first, last)}" for group, region, first, last in lacking], 10)
        warn(f"A trend is empty where the period reaches beyond the indicator's years: {some}.")


def _warn_of_regions(shared: SharedRegions | None, found: set[str], *, asked: bool) -> None:
    if shared is None or not asked:
        return
    if not found:
        warn("`regions` had no effect: no species has an index in any of them.")
    elif unmapped := sorted(found.difference(shared.shapes.index)):
        warn(f"Regions that `regions` does not name are not on the map ({len(unmapped):,}): {listing(unmapped, 10)}.")
    elif empty := list(shared.shapes.index.difference(list(found))):
        warn(f"Regions where no species was counted have no indicator ({len(empty):,}): {listing(empty, 10)}.")


def _stacked(tables: Mapping[tuple[str, str], pd.DataFrame]) -> pd.DataFrame:
    return stacked({key: one for key, one in tables.items() if len(one)}, ["group", "region"])
