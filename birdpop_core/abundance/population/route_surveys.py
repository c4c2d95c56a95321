"""The surveys as the population model takes them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from birdpop_core.arrays import Floats, Integers
from birdpop_core.data.counts import day_of_year
from birdpop_core.notices import counted, warn
from birdpop_core.trends.trajectories.surveys import Surveys

#: A route is scarce, or very scarce, below these shares of the abundance at which the average bird lives.
_SCARCE = (0.07, 0.01)
_MONTH = 30


@dataclass(frozen=True, eq=False)
class RouteSurveys:
    """One entry a survey, but `abundance` and `kind` have one a route. `recent` surveys set the map's level.

    `kind` is 0 for a usual route. Further numbers stand for routes where the raster has few birds or almost none, and
    for those that have not been surveyed lately: the raster says less of their counts.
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
        return cls(
            years=plain.years,
            count=plain.count,
            route=plain.site,
            year=plain.year,
            observer=plain.observer,
            covariates=({} if plain.first is None else {"first_year_effect": plain.first}) | _season(rows),
            recent=recent,
            abundance=abundance,
            usual_abundance=float(usual),
            kind=kind,
        )._part(np.ones(len(recent), bool))[0]

    def recent_part(self) -> tuple[RouteSurveys, Integers]:
        """The recent surveys alone, and the positions here of their routes."""
        return self._part(self.recent)

    def route_means(self) -> sparse.csr_array:
        """Rows that average each route's surveys."""
        return sparse.csr_array((1 / np.bincount(self.route)[self.route], (self.route, np.arange(len(self.route)))))

    def by_route_and_year(self) -> Floats:
        """The counts, with NaN for no survey."""
        counts = np.full((len(self.abundance), len(self.years)), np.nan, np.float32)
        counts[self.route, self.year] = self.count
        return np.asarray(counts)

    def _part(self, chosen: NDArray[np.bool_]) -> tuple[RouteSurveys, Integers]:
        """Everything is numbered afresh, and whatever is the same in all these surveys drops out."""
        routes, route = np.unique(self.route[chosen], return_inverse=True)
        observer = None if self.observer is None else np.unique(self.observer[chosen], return_inverse=True)[1]
        part = replace(
            self,
            count=self.count[chosen],
            route=route,
            year=self.year[chosen],
            observer=observer if observer is not None and observer.any() else None,
            covariates={name: values[chosen] for name, values in self.covariates.items() if np.ptp(values[chosen])},
            recent=self.recent[chosen],
            abundance=self.abundance[routes],
            kind=np.unique(self.kind[routes], return_inverse=True)[1],
        )
        return part, routes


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
