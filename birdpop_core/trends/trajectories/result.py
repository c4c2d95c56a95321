"""A fit of trajectories: the strata's draws, and the indices, trends and maps that come from them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy import sparse

from birdpop_core.arrays import Floats
from birdpop_core.data.annual_index import ALL, AnnualIndex, Period, usual_periods
from birdpop_core.errors import InputError
from birdpop_core.inference.summaries import Estimate
from birdpop_core.notices import recorded, suggestion
from birdpop_core.progress import Progress, no_progress
from birdpop_core.results import Result
from birdpop_core.smoothing.water import Water
from birdpop_core.trends.trajectories.borrowing import Borrowing
from birdpop_core.trends.trajectories.diagnostics import Checks
from birdpop_core.trends.trajectories.region_weights import RegionWeights
from birdpop_core.trends.trajectories.trend_cells import TrendCells
from birdpop_core.wording import map_title, span

if TYPE_CHECKING:
    from matplotlib.figure import Figure

UNITS = "birds at an average site"
_MOSTLY = 0.5


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TrajectoriesFit(Result):
    """What `fit_trajectories` gives, and `read_trajectories` reads. Any regions and periods come from its draws.

    Attributes
    ----------
    species, model, pooling, years, level
        What was fitted, and the probability that an interval holds.
    strata
        Those in the fit: stratum, sites with the species, their share of the surveyed sites, area_km2, geometry.
    neighbours
        stratum, neighbour, and the reason: border, nearest or given.
    sites
        Those in the fit: site, stratum, geometry.
    parameters
        phi, the effects of a first year and of effort, and the scales of variation.
    checks
        Zeros and dispersion against the model's predictions, and convergence.
    warnings
        What was left out or assumed, and any doubts.
    """

    species: str | None
    model: str
    pooling: str
    years: tuple[int, ...]
    strata: gpd.GeoDataFrame
    neighbours: pd.DataFrame
    sites: gpd.GeoDataFrame
    parameters: Mapping[str, Estimate]
    checks: Checks
    level: float
    warnings: tuple[str, ...]
    _basis: Mapping[str, float | None]
    #: By stratum, year and draw.
    _draws: Floats
    _smooth_draws: Floats | None
    #: By site and year.
    _surveyed: np.ndarray
    #: Mean counts, by stratum and year.
    _observed: Floats
    _borrowing: Borrowing

    def __repr__(self) -> str:
        return f"TrajectoriesFit({self.model}; {len(self.strata)} strata; {span(self.years[0], self.years[-1])})"

    def indices(self, regions: gpd.GeoDataFrame | None = None) -> AnnualIndex:
        """The yearly index of each stratum, or else of each of the `regions`, and then of ``all``.

        A region's index is the mean of its strata's, weighted by their ground area inside it. Regions are named by a
        column region, as `read_regions` gives, or else by their index. One outside the fitted strata is left out.
        """
        return self._index(self._weights(regions))

    def annual_index(self) -> AnnualIndex:
        """`indices` of the strata and of ``all``."""
        return self.indices()

    def trends(self, periods: Iterable[Period] | None = None, regions: gpd.GeoDataFrame | None = None) -> pd.DataFrame:
        """`AnnualIndex.trends` of `indices`, with what each trend rests on.

        Parameters
        ----------
        periods
            Pairs of a first and a last year. By default, the whole span and the last ten years.
        regions
            Polygons to report in place of the strata.

        Returns
        -------
        Also sites and surveys, which are those of the fit in that region and period; own_share, the part of the trend
        that follows the region's own counts; rests_on_neighbours, where that is under half; kind; area_km2 within the
        fitted strata; and area_share, which that is of the region.
        """
        weights = self._weights(regions)
        return self._trends(weights, self._index(weights), self._periods(periods))

    def surface(
        self,
        periods: Iterable[Period] | None = None,
        *,
        mask: gpd.GeoDataFrame | None = None,
        resolution_km: float | None = None,
        max_distance_km: float | None = None,
        water: Water = "auto",
        progress: Progress = no_progress,
    ) -> xr.DataArray:
        """A smooth map of trends in percent a year: the mean of the strata's around each cell, draw by draw.

        Each period has the bands estimate, lower, upper and probability_of_decline, as in ``lower_1990_2019``. Cells
        outside the fitted strata are NaN.

        Parameters
        ----------
        periods
            Pairs of a first and a last year. By default, the whole span and the last ten years.
        mask
            Polygons, such as the range, to clip the map to in place of the land.
        resolution_km
            The cells' side. By default the map is about 300 cells across.
        max_distance_km
            Cells this far from every site with the species are blank. By default it follows the sites' spacing; 0
            fills the strata.
        water
            ``auto`` blanks the sea and large lakes unless the sites lie on water; ``keep`` never does, ``clip`` always.
        progress
            Called with the fraction done and a message.
        """
        draws = self._draws if self._smooth_draws is None else self._smooth_draws
        slopes = {
            (first, last): np.log(draws[:, last - self.years[0]] / draws[:, first - self.years[0]]) / (last - first)
            for first, last in self._periods(periods)
        }
        degrees = shapely.get_coordinates(self.sites.geometry.to_numpy())
        cells = TrendCells.of(self.strata, degrees, mask, resolution_km, max_distance_km, water)
        return cells.raster(slopes, self.level, progress)

    def summary(self) -> dict[str, Any]:
        """The trends of ``all`` in the default periods, what was fitted, the parameters and the checks."""
        return self._summary(self._periods(None))

    def plot(self, region: str = ALL, regions: gpd.GeoDataFrame | None = None) -> Figure:
        """The trajectory of a stratum, of ``all``, or of one of the `regions`, beside its mean counts."""
        from birdpop_core.figures.trajectories import trajectory_figure

        with recorded(quiet=True):
            weights = self._weights(regions)
        names = list(weights.table["region"])
        if region not in names:
            advice = suggestion(str(region), names) or " Name a stratum, or give the layer that holds it as `regions`."
            raise InputError(f"There is no trajectory of {region!r}.{advice}")
        one = weights.rows([names.index(region)])
        title = map_title("all strata" if region == ALL else region, self.species, None)
        return trajectory_figure(self._table(one, self._index(one)), title, UNITS, self.level)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Trends": self.trends(), "Strata": self.strata}

    def _periods(self, periods: Iterable[Period] | None) -> list[Period]:
        return usual_periods(periods, self.years)

    def _weights(self, regions: gpd.GeoDataFrame | None, *, with_strata: bool = False) -> RegionWeights:
        parts = [RegionWeights.of_strata(self.strata, self.sites)] if with_strata or regions is None else []
        if regions is not None:
            taken = [ALL, *self.strata["stratum"]] if with_strata else [ALL]
            parts.append(RegionWeights.of_regions(self.strata, self.sites, regions).apart_from(taken))
        return RegionWeights.stacked(*parts, RegionWeights.of_whole(self.strata, self.sites))

    def _index(self, weights: RegionWeights) -> AnnualIndex:
        return AnnualIndex.from_draws(
            weights.mean(self._draws),
            smooth_draws=None if self._smooth_draws is None else weights.mean(self._smooth_draws),
            years=self.years,
            regions=weights.table["region"],
            units=UNITS,
            level=self.level,
        )

    def _table(self, weights: RegionWeights, index: AnnualIndex) -> pd.DataFrame:
        """The index with the mean count of the strata that were surveyed, and the region's surveys."""
        known = ~np.isnan(self._observed)
        with np.errstate(invalid="ignore"):
            observed = weights.mean(np.nan_to_num(self._observed)) / weights.mean(known.astype(float))
        return index.table().assign(
            observed_mean=observed.ravel(),
            sites=(weights.members @ self._surveyed).astype(int).ravel(),
            kind=np.repeat(weights.table["kind"].to_numpy(), len(self.years)),
        )

    def _trends(self, weights: RegionWeights, index: AnnualIndex, periods: list[Period]) -> pd.DataFrame:
        support = pd.concat([self._support(weights, period) for period in periods]).sort_index(kind="stable")
        return pd.concat([index.trends(periods), support.reset_index(drop=True)], axis=1)

    def _support(self, weights: RegionWeights, period: Period) -> pd.DataFrame:
        """What each region's trend rests on. One that holds every site has no neighbours to rest on."""
        first, last = (year - self.years[0] for year in period)
        surveys = self._surveyed[:, first : last + 1].sum(axis=1).astype(float)
        in_strata = RegionWeights.of_strata(self.strata, self.sites).members @ sparse.diags_array(surveys)
        inside = (weights.members @ in_strata.T).toarray() / in_strata.sum(axis=1).clip(min=1)
        birds = weights.weights @ sparse.diags_array(np.median(self._draws[:, [first, last]].sum(axis=1), axis=1))
        share = self._borrowing.own_shares(birds, inside, slice(first, last))
        share[weights.members.sum(axis=1) == len(surveys)] = 1
        return pd.DataFrame(
            {
                "sites": (weights.members @ (surveys > 0)).astype(int),
                "surveys": (weights.members @ surveys).astype(int),
                "own_share": share.round(2),
                "rests_on_neighbours": share.round(2) < _MOSTLY,
                **weights.table.drop(columns="region").reset_index(drop=True),
            }
        )

    def _summary(self, periods: list[Period]) -> dict[str, Any]:
        whole = self._index(RegionWeights.of_whole(self.strata, self.sites)).trends(periods).drop(columns="region")
        first = whole.iloc[0]
        return {
            "species": self.species,
            "period": span(*periods[0]),
            "percent_per_year": Estimate(*first[["estimate", "lower", "upper"]]),
            "percent_change": Estimate(*first[["percent_change", "percent_change_lower", "percent_change_upper"]]),
            "probability_of_decline": first["probability_of_decline"],
            "trends": whole.to_dict("records"),
            "model": self.model,
            "pooling": self.pooling,
            "survey_years": span(self.years[0], self.years[-1]),
            "strata_used": len(self.strata),
            "sites_used": len(self.sites),
            "surveys_used": int(self._surveyed.sum()),
            **{name: value for name, value in self._basis.items() if value is not None},
            "draws": self._draws.shape[-1],
            **self.parameters,
            "checks": vars(self.checks),
            "doubtful": bool(self.checks.doubts()),
        }
