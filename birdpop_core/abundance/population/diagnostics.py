"""Checks of a population: against one calibration for the whole range, and of the ground that its routes miss."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from birdpop_core.abundance.calibration.result import Calibration, as_birds
from birdpop_core.abundance.route_counts import DEFAULT_YEARS, is_among
from birdpop_core.inference.summaries import Estimate
from birdpop_core.notices import warn
from birdpop_core.wording import span

_NOTABLE_SHARE, _NOTABLE_UNSURVEYED = 0.05, 0.2


@dataclass(frozen=True, eq=False)
class OneCalibration:
    """What `calibrate` finds for the recent years: `totals` by method, their `sensitivity`, and its checks' `slope`.

    `scaling` is its birds counted for each unit of abundance.
    """

    totals: pd.DataFrame
    sensitivity: pd.DataFrame
    scaling: float
    slope: Estimate | None

    @classmethod
    def of(cls, calibration: Calibration, abundance_km2: float) -> OneCalibration:
        totals, sensitivity = (
            as_birds(table, abundance_km2) for table in (calibration.by_method(), calibration.sensitivity())
        )
        checks = calibration._diagnostics
        return cls(totals, sensitivity, calibration._scaling.weighted, checks.slope if checks else None)


def warn_of_lost_ground(surveys: pd.DataFrame, routes: pd.DataFrame) -> None:
    """A map that scales today's raster cannot hold the birds that once lived where the raster has none."""
    first, last = surveys["year"].min(), surveys["year"].max()
    known = routes[routes["relative_abundance"].notna()]
    surveys = surveys[is_among(surveys["site"], known["site"])]
    outside = surveys["count"] * is_among(surveys["site"], known.loc[known["reason"] != "", "site"])
    years = min(DEFAULT_YEARS, (last - first + 1) // 2)
    early, late = (
        outside[chosen].sum() / max(surveys.loc[chosen, "count"].sum(), 1)
        for chosen in (surveys["year"] < first + years, surveys["year"] > last - years)
    )
    if early - late > _NOTABLE_SHARE:
        warn(
            f"In {span(first, first + years - 1)}, {early:.0%} of the birds were counted on routes where the raster "
            "now has too few or none. The map cannot hold those, so the loss is understated; `trajectories` gives "
            "their trend."
        )


def warn_of_unsurveyed_ground(share: float, distance_km: float) -> None:
    """`share` of the birds are more than `distance_km` from every recent route."""
    if share > _NOTABLE_UNSURVEYED:
        warn(
            f"{share:.0%} of the birds are more than {distance_km:g} km from any recently surveyed route. Their "
            "calibration is the average one, and their change is that of the nearest routes, which may be wrong by "
            "more than its limits. Quote regions that have routes, or clip the raster to the surveyed ground."
        )
