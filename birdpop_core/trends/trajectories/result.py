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
    """The yearly index of each stratum, as `fit_trajectories` gives it and `read_trajectories` reads it.

    Indices and trends for any regions and periods come from its draws, without a new fit. All strata together are the
    region ``all``.

    Attributes
    ----------
    species
        The species' name, or None if the counts give none.
    model
        The model of time: ``"first-difference"`` or ``"gamye"``.
    pooling
        How strata borrow from each other: ``"spatial"`` or ``"exchangeable"``.
    years
        Every year from the first to the last of the fit.
    strata
        The polygons in the fit: stratum, the number of sites with the species, their share of the surveyed sites, and
        area_km2.
    neighbours
        The pairs of stratum and neighbour, and the reason for each: border, nearest or given.
    sites
        The points of the sites in the fit, with site and stratum.
    parameters
        An `Estimate` of each parameter, by name. phi is that of the negative binomial, whose variance is
        ``mean + mean**2 / phi``. The effect of an observer's first year, the power of effort, and the standard
        deviations (ending in ``_sd``) act on the log scale.
    checks
        The share of zeros and the dispersion of the counts against the model's predictions, and whether the fit
        converged.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals.
    warnings
        The warnings that were given, as sentences: what was left out or assumed, and any doubts.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> survey = bp.simulate_trajectories(strata_across=2, years=8)
    >>> fit = bp.fit_trajectories(survey.counts, survey.sites, survey.strata, draws=200)
    >>> fit.indices().regions
    ('stratum 1', 'stratum 2', 'stratum 3', 'stratum 4', 'all')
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
        """Give the yearly index of each stratum, or of any other regions.

        A region's index is the mean of its strata's, weighted by their ground area inside it.

        Parameters
        ----------
        regions
            Polygons, named by a column region, as `read_regions` gives, or else by their index. One outside the fitted
            strata is left out. By default the strata are reported.

        Returns
        -------
        AnnualIndex
            The birds at an average site, with draws, in each stratum or region and then in ``all``.
        """
        return self._index(self._weights(regions))

    def annual_index(self) -> AnnualIndex:
        """Return the `AnnualIndex` of the strata and of ``all``, as `indices` does without regions."""
        return self.indices()

    def trends(self, periods: Iterable[Period] | None = None, regions: gpd.GeoDataFrame | None = None) -> pd.DataFrame:
        """Estimate the trend of each stratum or region in each period, and show what it rests on.

        Parameters
        ----------
        periods
            Pairs of a first and a last year, such as ``[(1990, 2019)]``. By default there are two: the whole span, and
            the last ten years.
        regions
            Polygons, named by a column region, as `read_regions` gives, or else by their index. By default the strata
            are reported.

        Returns
        -------
        pandas.DataFrame
            The table of `AnnualIndex.trends`, whose estimate, lower and upper are in percent a year, with further
            columns. sites and surveys count those of the fit in that region and period. own_share is the part of the
            trend that follows the region's own counts, and rests_on_neighbours is true where that is under half. kind
            is stratum, region or all. area_km2 is the area within the fitted strata, and area_share is the part of the
            region which that makes up.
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
        """Make a smooth map of trends: the mean of the strata's trends around each cell, draw by draw.

        Parameters
        ----------
        periods
            Pairs of a first and a last year, such as ``[(1990, 2019)]``. By default there are two: the whole span, and
            the last ten years.
        mask
            Polygons, such as the species' range, outside which the map is blank. By default the map is clipped to the
            land, as `water` says.
        resolution_km
            The side of a cell, in km. By default the map is about 300 cells across.
        max_distance_km
            Cells farther than this many km from every site are blank. By default the distance follows from the spacing
            of the sites, and 0 turns the rule off. The map then fills the strata. Only sites with the species count.
        water
            With ``"auto"``, the sea and large lakes are blank, unless there is a `mask` or the sites lie on water.
            ``"keep"`` never blanks them, and ``"clip"`` always does.
        progress
            A function that is called with the fraction done, from 0 to 1, and a message. It can stop the work by
            raising `Cancelled`.

        Returns
        -------
        xarray.DataArray
            Four bands for each period, named as in ``lower_1990_2019``: estimate, lower and upper in percent a year,
            and probability_of_decline. Cells outside the fitted strata are NaN.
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
        """Draw one trajectory beside its mean counts.

        Parameters
        ----------
        region
            The name of a stratum, or of one of the `regions`. The default, ``"all"``, is all strata together.
        regions
            Polygons, named by a column region, as `read_regions` gives, or else by their index. By default `region`
            names a stratum.

        Returns
        -------
        matplotlib.figure.Figure
            The yearly index with its interval, in birds at an average site.
        """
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
