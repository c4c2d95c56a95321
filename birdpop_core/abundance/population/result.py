"""A fitted population: the totals, changes and rasters that come from its draws."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from birdpop_core.abundance.calibration.result import BANDS, DENSITY_UNITS, POPULATION_UNITS
from birdpop_core.abundance.factors import Corrections, Detection, DetectionFactors
from birdpop_core.abundance.population.bird_draws import BirdDraws
from birdpop_core.abundance.population.cell_maps import CellMap, Times
from birdpop_core.abundance.population.diagnostics import OneCalibration
from birdpop_core.abundance.population.placed_regions import PlacedRegions
from birdpop_core.abundance.population.tables import RegionSums
from birdpop_core.arrays import Floats
from birdpop_core.data.annual_index import ALL, AnnualIndex, Period, checked_year, usual_periods
from birdpop_core.errors import InputError
from birdpop_core.inference.summaries import Estimate, summarise
from birdpop_core.notices import recorded, suggestion
from birdpop_core.results import Result
from birdpop_core.spatial.knots import Knots
from birdpop_core.spatial.raster_passes import coarsened
from birdpop_core.trends.trajectories.diagnostics import Checks
from birdpop_core.wording import map_title, span

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from birdpop_core.figures.maps import RangeFrame

Regions: TypeAlias = gpd.GeoDataFrame | gpd.GeoSeries
_YEARLY_SIDE = 400


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PopulationFit(Result):
    """The birds in every place and year, as `fit_population` gives them and `read_population` reads them.

    Totals and changes for any regions, years and periods come from its draws, without a new fit. Estimates add up over
    cells and regions; limits do not. With ``detection="none"``, numbers of birds are only an index.

    Attributes
    ----------
    years
        Every year from the first to the last of the fit.
    recent_years
        The first and the last of the years that the raster is taken to describe.
    detection
        The set of factors: ``"pif"``, ``"edr"`` or ``"none"``.
    factors
        The species' detection factors.
    routes
        The routes in the fit, with their site, relative_abundance, surveys and birds counted. mean_count and the map's
        predicted count are in birds a survey. recent_surveys, recent_count and recent_predicted are the same for the
        recent years.
    left_out
        The other surveyed routes, each with its reason.
    parameters
        An `Estimate` of each parameter, by name. phi is that of the negative binomial, whose variance is
        ``mean + mean**2 / phi``. The effects of an observer's first year and of the season, and the standard deviations
        of the field and the other effects (ending in ``_sd``), are on the log scale.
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
    >>> survey = bp.simulate_survey(routes=30)
    >>> fit = bp.fit_population(
    ...     survey.counts, survey.routes, survey.abundance, survey.factors, from_year=2022, draws=200
    ... )
    >>> regions = fit.totals(survey.regions, 2024)
    >>> round(float(regions["estimate"].sum() / fit.total(2024).estimate), 2)
    1.0
    """

    _REMEDY: ClassVar = "Try a larger `cell_km`, or raise `min_abundance`."

    years: tuple[int, ...]
    recent_years: tuple[int, int]
    detection: Detection
    factors: DetectionFactors
    routes: gpd.GeoDataFrame
    left_out: pd.DataFrame
    parameters: Mapping[str, Estimate]
    checks: Checks
    level: float
    warnings: tuple[str, ...]
    _basis: Mapping[str, Any]
    _single: OneCalibration
    _knots: Knots
    _draws: BirdDraws
    _roadsides: gpd.GeoDataFrame
    #: Whether the raster is a saved one, which ends with the range.
    _saved: bool = False
    #: By route and year, and NaN for no survey. A saved fit may lack them.
    _counts: Floats | None = None

    def __repr__(self) -> str:
        return f"PopulationFit({len(self.routes)} routes; {span(self.years[0], self.years[-1])})"

    def total(self, year: int | None = None) -> Estimate:
        """Estimate the birds of the whole raster in one year.

        Parameters
        ----------
        year
            The calendar year. By default it is the last year of the fit.

        Returns
        -------
        Estimate
            The number of birds, with its interval.
        """
        return Estimate(*self._sums(None).bands(checked_year(year, self.years))[:, 0].tolist())

    def totals(self, regions: Regions, year: int | None = None) -> gpd.GeoDataFrame:
        """Estimate the birds of each region in one year, from the share of every cell that lies within it.

        Parameters
        ----------
        regions
            Polygons, named by a column region, as `read_regions` gives, or else by their index.
        year
            The calendar year. By default it is the last year of the fit.

        Returns
        -------
        geopandas.GeoDataFrame
            A row for each region, with estimate, lower and upper in birds, density in birds per km2, area_km2, and the
            covered_share of it that has data. routes is the number of surveyed routes that start there, and
            roadside_bias is the mean abundance along them over the mean of the region. counted is the birds on the
            routes in an average recent year, to compare with predicted, from this fit, and
            predicted_by_one_calibration.
        """
        return self._totals(self._placed(regions), checked_year(year, self.years))

    def annual_index(self, regions: Regions | None = None) -> AnnualIndex:
        """Give the birds in every year, with their draws.

        Parameters
        ----------
        regions
            Polygons, named by a column region, as `read_regions` gives, or else by their index. By default there is
            only the whole raster.

        Returns
        -------
        AnnualIndex
            The number of birds in each of the regions, and then in the whole raster, which is named ``all``.
        """
        return self._sums(None if regions is None else self._placed(regions)).index(self._unit)

    def changes(self, periods: Iterable[Period] | None = None, regions: Regions | None = None) -> pd.DataFrame:
        """Estimate the birds gained or lost in each period.

        Parameters
        ----------
        periods
            Pairs of a first and a last year, such as ``[(1990, 2019)]``. By default there are two: the whole span, and
            the last ten years.
        regions
            Polygons, named by a column region, as `read_regions` gives, or else by their index. By default there is
            only the whole raster.

        Returns
        -------
        pandas.DataFrame
            A row for each region and period (region, from, to), ending with the whole raster, ``all``. estimate, lower
            and upper are the change in birds, which is negative for a loss, from birds_from to birds_to.
            percent_per_year and percent_change have limits too. The last columns are the probabilities of a decline,
            and of one beyond 30% and 50%. The detection factors cancel from the percentages, which are NaN for a region
            without birds.
        """
        chosen = usual_periods(periods, self.years)
        return self._sums(None if regions is None else self._placed(regions)).changes(chosen)

    def uncertainty(self, regions: Regions | None = None, year: int | None = None) -> pd.DataFrame:
        """Show how much of the uncertainty of a year's total comes from each source.

        Parameters
        ----------
        regions
            Polygons, named by a column region, as `read_regions` gives, or else by their index. By default there is
            only the whole raster.
        year
            The calendar year. By default it is the last year of the fit.

        Returns
        -------
        pandas.DataFrame
            The columns are region, source, and its share of the variance of the log total. The shares add up to 1 in
            each region and in the whole raster, ``all``. A region without birds has no rows.
        """
        return self._uncertainty(None if regions is None else self._placed(regions), checked_year(year, self.years))

    def density(self, year: int | None = None) -> xr.DataArray:
        """Map the birds per km2 in one year.

        Parameters
        ----------
        year
            The calendar year. By default it is the last year of the fit.

        Returns
        -------
        xarray.DataArray
            A raster cropped to the range, with the bands estimate, lower and upper in birds per km2.
        """
        return self._birds_map(checked_year(year, self.years), "abundance").raster()

    def population(self, year: int | None = None) -> xr.DataArray:
        """Map the birds in each cell in one year.

        Parameters
        ----------
        year
            The calendar year. By default it is the last year of the fit.

        Returns
        -------
        xarray.DataArray
            A raster laid out as that of `density`, in birds a cell. Its estimates add up to that of `total`.
        """
        return self._birds_map(checked_year(year, self.years), "abundance and area").raster()

    def change_map(self, periods: Iterable[Period] | None = None) -> xr.DataArray:
        """Map the change in each cell over each period.

        Parameters
        ----------
        periods
            Pairs of a first and a last year, such as ``[(1990, 2019)]``. By default there are two: the whole span, and
            the last ten years.

        Returns
        -------
        xarray.DataArray
            Seven bands for each period, named as in ``lower_1990_2019``. They are estimate, lower and upper in percent
            over the whole period, and probability_of_decline, which are NaN where there are no birds; and
            density_change, density_change_lower and density_change_upper in birds per km2.
        """
        return self._change_map(usual_periods(periods, self.years)).raster()

    def calibration_map(self) -> xr.DataArray:
        """Map how the calibration varies from place to place in the recent years.

        Returns
        -------
        xarray.DataArray
            The bands estimate, lower and upper, in birds counted on a route for each unit of relative abundance.
        """
        return self._calibration_map().raster()

    def summary(self) -> dict[str, Any]:
        """The birds of the last year, their change, what was fitted, the parameters and the checks."""
        return self._summary(self.years[-1], self._periods(None))

    def plot(self, year: int | None = None, regions: gpd.GeoDataFrame | None = None) -> Figure:
        """Draw the map of birds per km2 in one year, with the routes.

        Parameters
        ----------
        year
            The calendar year. By default it is the last year of the fit.
        regions
            Polygons whose borders are drawn. By default there are none.

        Returns
        -------
        matplotlib.figure.Figure
            The map.
        """
        year = checked_year(year, self.years)
        return self._density_figure(self._frame(year, regions), year)

    def _frame(self, year: int, regions: gpd.GeoDataFrame | None) -> RangeFrame:
        from birdpop_core.figures.maps import RangeFrame

        return RangeFrame(self._birds_map(year, "abundance").coarse([0])[0], regions)

    def _density_figure(self, frame: RangeFrame, year: int) -> Figure:
        from birdpop_core.figures.maps import density_figure

        title = map_title("density", self.factors.species, (year, year))
        label = "Birds counted on a route" if self.detection == "none" else "Birds per km²"
        return density_figure(frame, self.routes, title, label)

    def plot_years(self, region: str = ALL, regions: Regions | None = None) -> Figure:
        """Draw the birds in every year, and their change since the first.

        Parameters
        ----------
        region
            The name of one of the `regions`. The default, ``"all"``, is the whole raster.
        regions
            Polygons, named by a column region, as `read_regions` gives, or else by their index. They are needed for any
            `region` but ``"all"``.

        Returns
        -------
        matplotlib.figure.Figure
            Both series with their intervals, in birds.
        """
        with recorded(quiet=True):
            sums = self._sums(None if regions is None else self._placed(regions))
        if region not in sums.names:
            advice = suggestion(str(region), list(sums.names)) or " Give the layer that holds it as `regions`."
            raise InputError(f"There is no region {region!r}.{advice}")
        return self._years_figure(sums.only(region))

    def _years_figure(self, sums: RegionSums, truth: pd.Series | None = None) -> Figure:
        from birdpop_core.figures.birds_by_year import birds_by_year_figure

        index = sums.index(self._unit)
        drawn, table = np.asarray(index.draws)[0], index.table()
        change = np.vstack([index.estimate[0] - index.estimate[0, 0], summarise(drawn - drawn[0], self.level)[1:]])
        title = map_title("the whole range" if sums.names[0] == ALL else sums.names[0], self.factors.species, None)
        table = table if truth is None else table.assign(truth=truth.to_numpy())
        return birds_by_year_figure(table, change, title, self._unit, self.level)

    def _tables(self) -> dict[str, pd.DataFrame]:
        changes = {"Changes": self.changes()} if len(self.years) > 1 else {}
        return changes | {"Uncertainty": self.uncertainty(), "Routes": self.routes}

    @property
    def _unit(self) -> str:
        return "index units" if self.detection == "none" else "birds"

    @property
    def _density_units(self) -> str:
        return "birds counted on a route" if self.detection == "none" else DENSITY_UNITS

    def _periods(self, periods: Iterable[Period] | None) -> list[Period]:
        return [] if periods is None and len(self.years) == 1 else usual_periods(periods, self.years)

    def _placed(self, regions: Regions) -> PlacedRegions:
        return PlacedRegions.of(regions, self._knots)

    def _sums(self, regions: PlacedRegions | None) -> RegionSums:
        whole = sparse.csr_array(self._knots.weights[None])
        names = [ALL] if regions is None else [*regions.layer["region"], ALL]
        weights = whole if regions is None else sparse.vstack([regions.weights, whole], format="csr")
        return RegionSums(names, weights, self._draws, self.years, self.level)

    def _totals(self, regions: PlacedRegions, year: int) -> gpd.GeoDataFrame:
        raster = "The saved raster, which ends with the range," if self._saved else "The raster"
        routes = self.routes.assign(one_calibration=self.routes["relative_abundance"] * self._single.scaling)
        return regions.table(self._sums(regions).bands(year)[:, :-1], self._roadsides, routes, raster)

    def _uncertainty(self, regions: PlacedRegions | None, year: int) -> pd.DataFrame:
        factors = self.factors.sources(self.detection, Corrections(*self._draws.factors))
        return self._sums(regions).uncertainty(year, factors)

    def _birds_map(self, year: int, times: Times) -> CellMap:
        per_cell = "index units per cell" if self.detection == "none" else POPULATION_UNITS
        values = self._draws.bands(year - self.years[0], self.level)
        units = self._density_units if times == "abundance" else per_cell
        return CellMap(self._knots, dict.fromkeys(BANDS, times), values, units)

    def _yearly_density(self) -> xr.DataArray:
        """The estimate of every year as a band, on cells that are few enough to play as a film."""
        values = np.array([self._draws.estimate(place) for place in range(len(self.years))])
        cells = CellMap(self._knots, dict.fromkeys(map(str, self.years), "abundance"), values, self._density_units)
        raster = cells.coarse(list(range(len(values))), coarsened(self._knots.part, _YEARLY_SIDE))
        return raster.assign_attrs(units=cells.units)

    def _change_map(self, periods: list[Period]) -> CellMap:
        return CellMap.of_changes(self._knots, self._draws, self.years[0], periods, self.level, self._density_units)

    def _calibration_map(self) -> CellMap:
        limits = summarise(self._draws.counted(None) * self._draws.sampling, self.level)[1:]
        units = "birds counted on a route for each unit of abundance"
        return CellMap(self._knots, dict.fromkeys(BANDS, "nothing"), np.vstack([self._draws.recent, limits]), units)

    def _summary(self, year: int, periods: list[Period]) -> dict[str, Any]:
        change: dict[str, Any] = {}
        if periods:
            rows = self._sums(None).changes(periods).drop(columns="region")
            first = rows.iloc[0]
            change = {
                "period": span(*periods[0]),
                "change": Estimate(*first[list(BANDS)]),
                "percent_change": Estimate(*first[["percent_change", "percent_change_lower", "percent_change_upper"]]),
                "probability_of_decline": first["probability_of_decline"],
                "changes": rows.to_dict("records"),
            }
        singles = self._single.totals.set_index("method").iterrows()
        return {
            "population": self.total(year),
            "year": year,
            **change,
            "species": self.factors.species or "not named",
            "survey_years": span(self.years[0], self.years[-1]),
            "recent_years": span(*self.recent_years),
            "detection": self.detection,
            **self._basis,
            "routes_used": len(self.routes),
            "surveys_used": int(self.routes["surveys"].sum()),
            "routes_left_out": len(self.left_out),
            "birds_left_out": round(self.left_out["birds"].sum()),
            "predicted_over_counted": self.routes["predicted"] @ self.routes["surveys"] / self.routes["birds"].sum(),
            **{f"{method}_population": Estimate(*row) for method, row in singles},
            "slope": self._single.slope,
            "draws": len(self._draws.sampling),
            **self.parameters,
            "factors": self.factors.given(),
            "uncertainty_shares": dict(self._uncertainty(None, year)[["source", "share"]].to_numpy().tolist()),
            "checks": vars(self.checks),
            "doubtful": bool(self.checks.doubts()),
        }
