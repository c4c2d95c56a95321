"""What an index used, what it left out, and what deserves doubt."""

import numpy as np
import pandas as pd

from birdpop_core.arrays import Floats
from birdpop_core.data.growth_rates import as_percent
from birdpop_core.errors import DataError
from birdpop_core.notices import counted, listing, warn
from birdpop_core.trends.ml_index.design import Runs
from birdpop_core.trends.ml_index.model import INDEX_OFFSET, log_linear_trends

FEW_ROUTES = 10
LEAST_DRIFT = 0.001
NO_SIGHTING = "no sighting"
NOT_LINKED = "not linked to the other years"
ONE_ROUTE = "rests on one route"


def refuse_unless_fittable(runs: Runs, years: np.ndarray) -> None:
    """Refuse counts that give fewer than two comparable years, or that link under half of the years with a sighting.

    A trend without most of those years, but with every year of none, would be an artefact.
    """
    if not runs.seen_years.any():
        raise DataError("The species was never counted on these routes in these years, so it has no index.")
    if len(years) < 2:
        raise DataError(f"All the surveys are from {years[0]}; an index needs at least two years.")
    if runs.linked_years.sum() < min(2, runs.seen_years.sum()):
        raise DataError(
            f"The years with a sighting ({listing(years[runs.seen_years])}) are not connected, so the likelihood "
            "has no single finite maximum; it needs sightings in several years on one route, by one observer, "
            "within 19 days of the same date."
        )
    if 2 * runs.linked_years.sum() < runs.seen_years.sum():
        raise DataError(
            "Most years with a sighting are not connected, so the likelihood has no single finite maximum: "
            f"{listing(years[runs.seen_years & ~runs.linked_years])} cannot be compared with "
            f"{listing(years[runs.linked_years])}. Choose years with `from_year` and `to_year`, or add routes."
        )


def route_table(runs: Runs, routes: pd.DataFrame) -> pd.DataFrame:
    """Each route's weight, with its surveys and birds."""
    return routes[["site", "block", "weight"]].assign(
        surveys=np.bincount(runs.route),
        surveys_used=np.bincount(runs.route[runs.usable], minlength=len(routes)),
        birds=np.bincount(runs.route, runs.count),
    )


def usage(given: pd.DataFrame, runs: Runs, routes: pd.DataFrame) -> dict[str, int]:
    """How many of the routes, conditions blocks and surveys entered the likelihood, and how many did not."""
    used_and_all = {
        "routes": ((routes["surveys_used"] > 0).sum(), given["site"].nunique()),
        "blocks": (len(np.unique(runs.block[runs.usable])), runs.shape[2]),
        "surveys": (runs.usable.sum(), len(given)),
    }
    numbers = {"degree_blocks": routes["block"].nunique()}
    for name, (used, total) in used_and_all.items():
        numbers |= {f"{name}_used": int(used), f"{name}_left_out": int(total - used)}
    return numbers


def year_notes(indices: pd.DataFrame) -> np.ndarray:
    """Why a year lacks an index or an interval."""
    faults = [indices["index"].isna(), indices["index"] == 0, indices["upper"].isna()]
    return np.select(faults, [NOT_LINKED, NO_SIGHTING, ONE_ROUTE], "")


def warn_of_routes(routes: pd.DataFrame, se: float) -> None:
    """List the routes that say nothing of change, and doubt a jackknife of few routes."""
    unused = routes.loc[routes["surveys_used"] == 0, "site"]
    if len(unused):
        warn(
            f"Left out of the model, for want of a usable sighting: {counted(len(unused), 'route')} "
            f"({listing(unused, most=10)}; see the table of routes). Such routes still lower the index and count "
            "in the weights and the jackknife."
        )
    used = len(routes) - len(unused)
    if used < 2 or np.isnan(se):
        warn("The trend rests on one route, so the jackknife can give it no interval.")
    elif used < FEW_ROUTES:
        warn(f"Only {used} routes have a usable sighting, so the jackknife's standard errors are rough.")


def warn_of_years(indices: pd.DataFrame) -> None:
    """Name the years without a survey, a sighting, a link to the others or an interval."""
    years = indices["year"]
    unsurveyed = np.setdiff1d(np.arange(years.min(), years.max()), years)
    if len(unsurveyed):
        warn(f"Left out {listing(unsurveyed)}, when no route was surveyed.")
    unlinked, unseen, lone = (years[indices["note"] == note] for note in (NOT_LINKED, NO_SIGHTING, ONE_ROUTE))
    if len(unlinked):
        warn(
            f"There is no index for {listing(unlinked)}: sightings under comparable conditions do not connect "
            f"{'it' if len(unlinked) == 1 else 'them'} with the other years, so the likelihood has no single finite "
            "maximum. The indices and the trend are those of the other years."
        )
    if len(unseen):
        warn(
            f"The species was not seen in {listing(unseen)}, so the index is 0 there. The trend takes "
            f"log(index + {INDEX_OFFSET}) and leans on that arbitrary constant{_trend_of_seen_years(indices)}."
        )
    if len(lone):
        warn(f"The index has no interval in {listing(lone)}, where it rests on one route.")


def _trend_of_seen_years(indices: pd.DataFrame) -> str:
    seen = indices[indices["index"] > 0]
    slope = log_linear_trends(seen["year"].to_numpy(), seen[["index"]].to_numpy())[0]
    return "" if np.isnan(slope) else f"; without such years it is {as_percent(slope):+.1f}% a year"


def warn_of_drifting_share(indices: pd.DataFrame, reach: float) -> None:
    """Say when the first factor of the index moves the trend by more than `reach`, half of its interval."""
    seen = indices[indices["index"] > 0]
    drift = np.polyfit(seen["year"], np.log(seen["share_used"]), 1)[0] if len(seen) > 1 else 0
    if abs(drift) > max(reach, LEAST_DRIFT):
        warn(
            f"Of the trend, {as_percent(drift):+.2f}% a year comes from the changing share of runs in blocks that "
            "have the species (share_used). That is a real change if the species left or reached routes, but not if "
            "the survey spread to other ground."
        )


def warn_of_broken_replicates(runs: Runs, years: np.ndarray, replicates: Floats, sites: pd.Series) -> None:
    """Name the routes whose removal disconnects years that other routes surveyed."""
    run = runs.by_route_and_year(np.ones(len(runs.count))).T
    broken = np.isnan(replicates) & runs.linked_years[:, None] & (run.sum(axis=1, keepdims=True) > run)
    if broken.any():
        warn(
            f"Without route {listing(sites[broken.any(axis=0)]).replace(' and ', ' or ')}, the likelihood has no "
            f"single finite maximum for {listing(years[broken.any(axis=1)])}. Such a jackknife replicate takes its "
            "trend from the other years, so the trend's standard error may be too small."
        )
