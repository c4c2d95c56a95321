"""The surveys as the population model takes them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from birdpop_core.arrays import Floats, Integers
from birdpop_core.data.counts import day_of_year
from birdpop_core.notices import counted, warn
from birdpop_core.trends.trajectories.surveys import Surveys

#: A route is scarce, or very scarce, below these shares of the abundance at which the average bird lives.
_SCARCE = (0.05, 0.01)
_MONTH = 30


@dataclass(frozen=True, eq=False)
class RouteSurveys:
    """One entry a survey, but `abundance` and `kind` have one a route. `recent` surveys set the map's level.

    `kind` is 0 for a usual route. Further numbers stand for routes where the raster has few birds or almost none, and for
    those that have not been surveyed lately: the raster says less of their counts.
    """

    years: tuple[int, ...]
    count: Floats
    route: Integers
    year: Integers
    observer: Integers | None
    covariates: dict[str, Floats]
    recent: NDArray[np.bool_]
    abundance: Floats
    usual_abundance: float
    kind: Integers

    @classmethod
    def of(cls, rows: pd.DataFrame, routes: pd.DataFrame, first_recent: int) -> RouteSurveys:
        """The `rows` of these `routes`, which have a site and a relative_abundance."""
        rows = rows[rows["site"].isin(routes["site"])].sort_values(["site", "year"])
        plain = Surveys.of(rows, routes[["site"]].assign(stratum=0), pd.Index([0]), None)
        recent, abundance = rows["year"].to_numpy() >= first_recent, routes["relative_abundance"].to_numpy(float)
        lately = np.bincount(plain.site, recent) > 0
        usual = np.average(abundance, weights=abundance * lately)
        kind = np.digitize(abundance / usual, _SCARCE)
        kind[~lately & (kind == 0)] = len(_SCARCE) + 1
        covariates = {"first_year_effect": plain.first} | _season(rows)
        return cls(
            years=plain.years,
            count=plain.count,
            route=plain.site,
            year=plain.year,
            observer=plain.observer if plain.observer is not None and plain.observer.any() else None,
            covariates={name: values for name, values in covariates.items() if values is not None and np.ptp(values)},
            recent=recent,
            abundance=abundance,
            usual_abundance=float(usual),
            kind=np.unique(kind, return_inverse=True)[1],
        )

    @property
    def log_abundance(self) -> Floats:
        """Of each survey's route, over the usual abundance."""
        return np.log(self.abundance / self.usual_abundance)[self.route]

    def recent_means(self) -> sparse.csr_array:
        """Rows that average the recent surveys of each route that has any."""
        _, route, surveys = np.unique(self.route[self.recent], return_inverse=True, return_counts=True)
        return sparse.csr_array((1 / surveys[route], (route, np.arange(len(route)))))


def _season(rows: pd.DataFrame) -> dict[str, Floats]:
    """Months from the middle of the season, which may span New Year, and their square. An unknown date is usual."""
    if "date" not in rows or rows["date"].isna().all():
        return {}
    turns = np.exp(2j * np.pi * np.asarray(day_of_year(rows["date"]), float) / 365)
    months = np.angle(turns / np.nanmean(turns)) / (2 * np.pi) * 365 / _MONTH
    if undated := np.isnan(months).sum():
        warn(f"The date is missing for {counted(undated, 'survey')}, which were taken to be at a usual time of year.")
    terms = {"season_slope": months.round(9), "season_curve": months.round(9) ** 2}
    return {name: np.nan_to_num(values - np.nanmean(values)) for name, values in terms.items()}
