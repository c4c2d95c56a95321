"""A fitted calibration, and the birds that it gives for a raster and its regions."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from birdpop_core.abundance.calibration.diagnostics import Diagnostics
from birdpop_core.abundance.calibration.region_cover import with_coverage
from birdpop_core.abundance.calibration.scaling import DRAWS, METHODS, Method, Scaling
from birdpop_core.abundance.factors import Corrections, Detection, DetectionFactors
from birdpop_core.abundance.route_counts import basis
from birdpop_core.inference.summaries import Estimate
from birdpop_core.progress import Progress, no_progress
from birdpop_core.results import Result
from birdpop_core.spatial.grid import Grid, Window
from birdpop_core.spatial.membership import named_regions
from birdpop_core.spatial.raster_passes import abundance_in, find_range, on_grid
from birdpop_core.spatial.zonal import Zones

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BANDS = ("estimate", "lower", "upper")
DENSITY_UNITS = "birds per km2"
POPULATION_UNITS = "birds per cell"


@dataclass(frozen=True, kw_only=True)
class Calibration(Result):
    """The birds per km2 that one unit of relative abundance stands for, as `calibrate` finds it.

    The number itself is `calibration`. The methods multiply a raster by it, to give totals and maps of birds.

    Attributes
    ----------
    method
        How the routes were averaged: ``"weighted"``, ``"hierarchical"`` or ``"ratio"``.
    detection
        The set of factors: ``"pif"``, ``"edr"`` or ``"none"``.
    factors
        The species' detection factors.
    years
        The first and the last year of the surveys that were chosen.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals.
    routes
        The routes that were used: site, relative_abundance, mean_count (birds a survey), the number of surveys, the
        birds counted in all, and the covered_share of the buffer that has data. route_factor is the route's own birds
        counted for each unit of abundance, and sigma_share is its share of the variation among those factors.
    left_out
        The other surveyed routes, each with its counts and the reason.
    warnings
        The warnings that were given, as sentences: what was left out or assumed, and any doubts.

    Examples
    --------
    Twice the detection distance means four times the area surveyed, and so a quarter of the birds.

    >>> import birdpop_core as bp
    >>> survey = bp.simulate_survey(routes=30)
    >>> near_routes = bp.extract_abundance(bp.buffer_routes(survey.routes), survey.abundance)
    >>> near = bp.DetectionFactors(distance_m=200, pair_factor=2, time_factor=1.5)
    >>> far = bp.DetectionFactors(distance_m=400, pair_factor=2, time_factor=1.5)
    >>> fit = bp.calibrate(survey.counts, near_routes, near, method="ratio", checks=False)
    >>> round(fit.with_factors(far).calibration.estimate / fit.calibration.estimate, 2)
    0.25
    """

    method: Method
    detection: Detection
    factors: DetectionFactors
    years: tuple[int, int]
    level: float
    routes: gpd.GeoDataFrame = field(repr=False)
    left_out: pd.DataFrame = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)
    _scaling: Scaling = field(repr=False)
    _diagnostics: Diagnostics | None = field(repr=False)
    _roadsides: gpd.GeoDataFrame = field(repr=False)
    _seed: int = field(repr=False)

    @cached_property
    def calibration(self) -> Estimate:
        """The birds per km2 for each unit of relative abundance, with its interval, by the chosen method.

        It is ``scaling * Ct * Cp / (stops * pi * Cd**2)``, where the scaling is the birds counted on a route for each
        unit of abundance, Ct and Cp are the factors for time of day and pairs, and Cd is the detection distance in km.
        """
        return self._estimate(self._scaling, self.method)

    @cached_property
    def _corrections(self) -> Corrections:
        return self.factors.draws(self.detection, DRAWS, np.random.default_rng([self._seed, 1]))

    def _estimate(self, scaling: Scaling, method: Method) -> Estimate:
        found = Estimate.from_draws(scaling.draws[method] * self._corrections.product, self.level)
        if method == "ratio":
            return replace(found, estimate=scaling.ratio * float(self.factors.point_values(self.detection).product))
        if method == "weighted":
            return replace(found, estimate=scaling.weighted * float(np.median(self._corrections.product)))
        return found

    def with_factors(self, factors: DetectionFactors, detection: Detection | None = None) -> Calibration:
        """Apply other detection factors to the same fit. Nothing is refitted.

        Parameters
        ----------
        factors
            The detection factors to use instead.
        detection
            The set of factors: ``"pif"``, ``"edr"`` or ``"none"``. By default it stays as it is.

        Returns
        -------
        Calibration
            A copy with the new factors.
        """
        factors.check(detection or self.detection)
        factors.warn_of_stand_ins(detection or self.detection)
        factors = replace(factors, species=factors.species or self.factors.species)
        return replace(self, factors=factors, detection=detection or self.detection)

    def by_method(self) -> pd.DataFrame:
        """Compare the three ways of averaging the routes.

        Returns
        -------
        pandas.DataFrame
            A row for each method, with estimate, lower and upper in birds per km2 for each unit of abundance.
        """
        return pd.DataFrame([{"method": name, **_ends(self._estimate(self._scaling, name))} for name in METHODS])

    def sensitivity(self) -> pd.DataFrame:
        """Show how the calibration changes with `min_abundance`, by each method.

        Returns
        -------
        pandas.DataFrame
            The columns are min_abundance, the number of routes above it, method, and estimate, lower and upper in birds
            per km2 for each unit of abundance. It is empty if `calibrate` ran without `checks`.
        """
        return self._sensitivity.copy()

    @cached_property
    def _sensitivity(self) -> pd.DataFrame:
        fits = self._diagnostics.by_threshold if self._diagnostics else {}
        rows = [
            (threshold, len(fit.model.birds), name, *_ends(self._estimate(fit, name)).values())
            for threshold, fit in fits.items()
            for name in METHODS
        ]
        return pd.DataFrame(rows, columns=["min_abundance", "routes", "method", *BANDS])

    def uncertainty(self) -> pd.DataFrame:
        """Show how much of the uncertainty comes from the counts, and how much from each detection factor.

        Returns
        -------
        pandas.DataFrame
            Each source, and its share of the variance of the log calibration. The sources are independent, so the
            shares add up to 1.
        """
        factors = self.factors.sources(self.detection, self._corrections)
        sources = {"routes and counts": self._scaling.draws[self.method], **factors}
        variances = np.array([np.log(draws[draws > 0]).var() for draws in sources.values()])
        return pd.DataFrame({"source": list(sources), "share": variances / variances.sum()})

    def total(self, abundance: xr.DataArray, *, progress: Progress = no_progress) -> Estimate:
        """Estimate the birds in a whole raster: the calibration times the sum of abundance times true cell area.

        Parameters
        ----------
        abundance
            One band of relative abundance, as `read_abundance` gives. It must be on the scale of the raster that was
            calibrated.
        progress
            A function that is called with the fraction done, from 0 to 1, and a message. It can stop the work by
            raising `Cancelled`.

        Returns
        -------
        Estimate
            The number of birds, with its interval. Cells without data add none.
        """
        return self.calibration.scaled(find_range(abundance, progress).abundance_km2)

    def totals(
        self, abundance: xr.DataArray, regions: gpd.GeoDataFrame | gpd.GeoSeries, *, progress: Progress = no_progress
    ) -> gpd.GeoDataFrame:
        """Estimate the birds in each polygon, from the share of every cell that lies within it.

        Parameters
        ----------
        abundance
            One band of relative abundance, as `read_abundance` gives. It must be on the scale of the raster that was
            calibrated.
        regions
            Polygons, named by a column region, as `read_regions` gives, or else by their index.
        progress
            A function that is called with the fraction done, from 0 to 1, and a message. It can stop the work by
            raising `Cancelled`.

        Returns
        -------
        geopandas.GeoDataFrame
            A row for each region, with estimate, lower and upper in birds, density in birds per km2, and area_km2.
            Cells without data add no birds, and covered_share is the part of the region that has data. routes is the
            number of surveyed routes that start in the region. roadside_bias is the mean abundance along them over the
            mean of the region.
        """
        table = named_regions(regions)
        return self._totals(table, Zones(table.geometry).sums(abundance, progress))

    def _totals(self, regions: gpd.GeoDataFrame, sums: pd.DataFrame) -> gpd.GeoDataFrame:
        table = regions.copy()
        for name, value in _ends(self.calibration).items():
            table[name] = value * sums["abundance_km2"]
        table["density"] = self.calibration.estimate * sums["mean"]
        return with_coverage(table, sums, self._roadsides)

    def density(self, abundance: xr.DataArray) -> xr.DataArray:
        """Map the birds per km2.

        Parameters
        ----------
        abundance
            One band of relative abundance, as `read_abundance` gives. It must be on the scale of the raster that was
            calibrated.

        Returns
        -------
        xarray.DataArray
            A raster in memory, cropped to the range, with the bands estimate, lower and upper in birds per km2.
        """
        return self._raster(abundance, per_cell=False)

    def population(self, abundance: xr.DataArray) -> xr.DataArray:
        """Map the birds in each cell.

        Parameters
        ----------
        abundance
            One band of relative abundance, as `read_abundance` gives. It must be on the scale of the raster that was
            calibrated.

        Returns
        -------
        xarray.DataArray
            A raster laid out as that of `density`, in birds a cell. Its bands add up to the estimate and the limits of
            `total`.
        """
        return self._raster(abundance, per_cell=True)

    def _raster(self, abundance: xr.DataArray, *, per_cell: bool) -> xr.DataArray:
        grid, window = Grid.of(abundance), find_range(abundance).window
        birds = birds_in(abundance, grid, window, self.calibration, per_cell=per_cell)
        return on_grid(birds, grid.part(window), BANDS).assign_attrs(
            units=POPULATION_UNITS if per_cell else DENSITY_UNITS
        )

    def summary(self) -> dict[str, Any]:
        """Return a dict of the calibration, the routes and factors behind it, and the model's parameters."""
        mu, log_sigma, log_noise = self._scaling.parameters.T
        checks = self._diagnostics
        return {
            "calibration": self.calibration,
            "method": self.method,
            "detection": self.detection,
            "years": self.years,
            **basis(self.factors, self.detection, self.years),
            "routes_used": len(self.routes),
            "surveys_used": int(self.routes["surveys"].sum()),
            "routes_left_out": len(self.left_out),
            "birds_left_out": round(self.left_out["birds"].sum()),
            "mu": Estimate.from_draws(mu, self.level),
            "sigma": Estimate.from_draws(np.exp(log_sigma), self.level),
            "phi": Estimate.from_draws(np.exp(-2 * log_noise), self.level),
            "slope": checks and checks.slope,
            "sigma_drivers": checks and checks.drivers,
            "factors": self.factors.given(),
        }

    def plot(self) -> Figure:
        """Mean counts against relative abundance, with each method's line."""
        from birdpop_core.figures.population import scaling_figure

        lines: dict[str, float] = {name: self._scaling.typical(name) for name in METHODS}
        ringed = self._diagnostics.drivers if self._diagnostics and self.method == "hierarchical" else ()
        return scaling_figure(self.routes, lines, ringed)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Calibration by method": self.by_method(), "Uncertainty": self.uncertainty(), "Routes": self.routes}


def birds_in(
    abundance: xr.DataArray, grid: Grid, window: Window, calibration: Estimate, *, per_cell: bool
) -> NDArray[np.float32]:
    """The three bands of one window, as birds per km2 or per cell."""
    values = abundance_in(abundance, window)
    if per_cell:
        values = values * grid.cell_areas_km2(window, values > 0)
    return np.stack([(values * value).astype(np.float32) for value in _ends(calibration).values()])


def as_birds(table: pd.DataFrame, abundance_km2: float) -> pd.DataFrame:
    """A table of calibrations as the totals of a raster with this sum of abundance times km2."""
    return table.assign(**{name: table[name] * abundance_km2 for name in BANDS})


def _ends(estimate: Estimate) -> dict[str, float]:
    return {name: getattr(estimate, name) for name in BANDS}
