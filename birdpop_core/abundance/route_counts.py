"""The counts that a population estimate rests on, route by route."""

from dataclasses import replace

import pandas as pd

from birdpop_core.abundance.factors import Detection, DetectionFactors
from birdpop_core.data.counts import species_of, surveyed
from birdpop_core.errors import DataError
from birdpop_core.notices import counted, listing, warn
from birdpop_core.wording import span

DEFAULT_YEARS = 10


def recent_surveys(counts: pd.DataFrame, from_year: int | None, to_year: int | None) -> pd.DataFrame:
    """The surveys of the chosen years; without `from_year`, of the last ten."""
    surveys = surveyed(counts, from_year=from_year, to_year=to_year)
    if from_year is None:
        surveys = surveys[surveys["year"] > surveys["year"].max() - DEFAULT_YEARS]
    return surveys.sort_values(["site", "year"], ignore_index=True)


def named_after(counts: pd.DataFrame, factors: DetectionFactors) -> DetectionFactors:
    """Factors that name no species, or only its number, take the name in the counts."""
    unnamed = factors.species is None or factors.species.isdecimal()
    return replace(factors, species=species_of(counts) or factors.species) if unnamed else factors


def basis(factors: DetectionFactors, detection: Detection, years: tuple[int, int]) -> dict[str, str]:
    """What a total rests on, in the words that stand beside it."""
    return {
        "species": factors.species or "not named",
        "survey_years": span(*years),
        "detection_factors": factors.describe(detection),
    }


def by_route(surveys: pd.DataFrame) -> pd.DataFrame:
    """One row a site: its number of surveys, the birds counted, and the mean and variance of its counts."""
    counts = surveys.groupby("site")["count"]
    return counts.agg(surveys="size", birds="sum", mean_count="mean", variance="var").reset_index()


def is_among(sites: pd.Series, others: pd.Series) -> pd.Series:
    """``sites.isin(others)``, which is many times slower on pandas' own type for text."""
    return sites.astype(object).isin(others.astype(object))


def require_matching_ids(counted_sites: pd.Series, mapped_sites: pd.Series) -> None:
    """Refuse a layer that has none of the counted routes."""
    if not is_among(counted_sites, mapped_sites).any():
        raise DataError(
            f"No route id of the counts (such as {listing(counted_sites.unique()[:3])}) matches an id of the layer "
            f"(such as {listing(mapped_sites.unique()[:3])}); name its id field with `route_field` or `site_field`."
        )


def warn_of_routes_left_out(left_out: pd.DataFrame) -> None:
    """List routes by their `reason`, with the birds that were counted on them."""
    for reason, routes in left_out.groupby("reason", sort=False):
        warn(
            f"Left out {counted(len(routes), 'route')} {reason}, "
            f"with {counted(routes['birds'].sum(), 'bird')} counted: "
            f"{listing(routes['site'])}."
        )
