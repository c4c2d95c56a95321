"""The birds of many species together."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pandas as pd
from threadpoolctl import threadpool_limits

from birdpop_core.data.annual_index import ALL
from birdpop_core.defaults import DEFAULT_LEVEL, DEFAULT_SEED
from birdpop_core.indicators.community.population_sizes import sizes_in
from birdpop_core.indicators.community.result import CommunityFit
from birdpop_core.indicators.community.species_birds import (
    Birds,
    Drawing,
    FittedBirds,
    scaled_birds,
    sized_series,
    smoothed_birds,
)
from birdpop_core.indicators.community.tables import Sums
from birdpop_core.indicators.index_table import indices_in
from birdpop_core.indicators.shared_regions import Fits, SharedRegions, check_fits
from birdpop_core.indicators.species_groups import Groups
from birdpop_core.indicators.species_series import check_draws, chosen_years
from birdpop_core.inference.summaries import tails
from birdpop_core.notices import listing, recorded, warn
from birdpop_core.progress import Progress, no_progress, stage

if TYPE_CHECKING:
    import geopandas as gpd

_MUCH_FILLED = 0.25


def fit_community(
    indices: pd.DataFrame | Fits,
    populations: pd.DataFrame | None = None,
    *,
    traits: pd.DataFrame | None = None,
    group_column: str | None = None,
    regions: gpd.GeoDataFrame | None = None,
    from_year: int | None = None,
    to_year: int | None = None,
    draws: int = 1000,
    level: float = DEFAULT_LEVEL,
    seed: int = DEFAULT_SEED,
    progress: Progress = no_progress,
) -> CommunityFit:
    """Estimate the total birds of many species in every year, and the birds gained or lost since the first.

    Each species' trajectory is scaled to a draw of its population, and the species are summed draw by draw (Rosenberg
    and others 2019). Indices in a table are first smoothed, and drawn toward the mean of their group as far as they are
    poorly known. That mean also fills the years beyond a series, and an empty index is a year without one. Fits are
    taken as they are, over the years that all of them have. Species that lack an index or a population are left out and
    listed.

    Parameters
    ----------
    indices
        A table of species, year, index (on any scale), and se or the 95% limits lower and upper. Or the fits by
        species' name, as `read_species_fits` gives them.
    populations
        A table of species, population in birds, its 95% limits lower and upper, and the from_year and to_year over
        which it is the mean. Leave it out for fits of `fit_population`, which hold their own birds and also give maps.
    traits
        A table with a column species and a row for each species, which gives its group. Species without a group count
        only in ``all``.
    group_column
        The column of the traits, or else of the populations or indices, that puts the species into groups. By default
        it is the traits' column group, or their only trait. Without traits there are then no groups.
    regions
        Polygons, as `read_regions` gives, in which to sum fits of `fit_population`. They have no effect with
        `populations`. By default only the whole is summed.
    from_year, to_year
        The first and the last year to report, by default those of the indices. Changes are counted from the first year.
    draws
        How many times the birds are drawn, from 200 to 10,000.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals.
    seed
        The seed of the random numbers. The same seed gives the same result.
    progress
        A function that is called with the fraction done, from 0 to 1, and a message. It can stop the work by raising
        `Cancelled`.

    Returns
    -------
    CommunityFit
        The birds and their change in every year, with intervals, for each species, each group and all together.

    Examples
    --------
    A species that halved to 500 birds has lost 500.

    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> index = [0.5 ** (step / 10) for step in range(11)]
    >>> halving = pd.DataFrame({"species": "Lark", "year": range(2000, 2011), "index": index, "se": 0.001})
    >>> sizes = pd.DataFrame({"species": ["Lark"], "population": 500, "lower": 490, "upper": 510})
    >>> fit = bp.fit_community(halving, sizes.assign(from_year=2010, to_year=2010))
    >>> float(round(fit.summary()["change"].estimate, -2))
    -500.0
    """
    tails(level)
    check_draws(draws)
    drawing = Drawing(chosen_years(from_year, to_year), draws, seed, stage(progress, 0.1, 0.95))
    with recorded() as warnings, threadpool_limits(1):
        table = indices if isinstance(indices, pd.DataFrame) else None
        fits: Fits = indices if table is None else indices_in(table)
        check_fits(fits, "indices")
        if regions is not None and populations is not None:
            warn("`regions` had no effect with `populations`, whose sizes are of the whole.")
        shared = SharedRegions.given(regions) if regions is not None and populations is None else None
        fitted = None
        each: Iterable[Birds]
        if populations is None:
            each = fitted = FittedBirds(fits, shared, drawing, level)
            groups, years = Groups.found(fits, traits, group_column), fitted.years
        else:
            sizes = sizes_in(populations)
            series = sized_series(fits, sizes, stage(progress, 0, 0.1))
            groups = Groups.found(series, traits, group_column, populations, table)
            years, each = (
                scaled_birds(series, sizes, drawing)
                if table is None
                else smoothed_birds(series, sizes, groups, drawing)
            )
        sums = Sums(groups, years, level)
        for birds in each:
            sums.add(birds)
        by_year = sums.species_by_year()
        totals, species = sums.totals(), sums.species(by_year)
        _warn_of_filling(totals, species)
        _warn_of_wide_limits(totals, species)
        if shared is not None and len(empty := shared.shapes.index.difference(totals["region"].unique())):
            warn(f"Regions that hold none of the birds have no totals ({len(empty):,}): {listing(empty, 10)}.")
    return CommunityFit(
        species=species,
        species_by_year=by_year,
        level=level,
        warnings=tuple(warnings),
        _totals=totals,
        _regions=shared,
        _maps=None if fitted is None else fitted.maps.rasters(),
        _unit="index units" if fitted is not None and fitted.are_indices else "birds",
        _smoothed=table is not None,
    )


def _warn_of_filling(totals: pd.DataFrame, species: pd.DataFrame) -> None:
    short = species.loc[(species["first_year"] > species["from"]) | (species["last_year"] < species["to"]), "species"]
    if len(short):
        warn(
            f"Species whose index starts late or ends early follow their group in the other years ({len(short):,}): "
            f"{listing(short, 10)}."
        )
    ends = totals[(totals["region"] == ALL) & totals["year"].isin(totals["year"].agg(["min", "max"]))]
    if len(much := ends[ends["filled_share"] > _MUCH_FILLED]):
        shares = listing([f"{row.filled_share:.0%} of {row.group} in {row.year}" for row in much.itertuples()], 10)
        warn(
            f"Many birds are of species with no index in that year, so their change is partly assumed: {shares}. "
            "`from_year` and `to_year` can keep to the years that were surveyed."
        )


def _warn_of_wide_limits(totals: pd.DataFrame, species: pd.DataFrame) -> None:
    birds = totals.loc[(totals["group"] == ALL) & (totals["region"] == ALL), "estimate"].max()
    if len(species) > 1 and len(
        wide := species.loc[species["change_upper"] - species["change_lower"] > birds, "species"]
    ):
        warn(
            f"The change of {listing(wide)} is so uncertain that its interval is wider than all the birds together. "
            "Check that input, and any warnings of its fit, or leave it out."
        )
