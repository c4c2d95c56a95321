"""From values at points to a surface, with its uncertainty and a test of its worth."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtr

from birdpop_core.arrays import Floats
from birdpop_core.data.columns import numbers_in
from birdpop_core.defaults import DEFAULT_SEED, SURE
from birdpop_core.errors import InputError
from birdpop_core.notices import counted, listing, recorded, warn
from birdpop_core.progress import Progress, no_progress, stage
from birdpop_core.results import Result
from birdpop_core.smoothing.base import Smoother
from birdpop_core.smoothing.gam import GamSmoother
from birdpop_core.smoothing.gaussian_process import GaussianProcessSmoother
from birdpop_core.smoothing.map_cells import SurfaceGrid, inside, lay_out_grid
from birdpop_core.smoothing.observations import checked_degrees, require_enough_places
from birdpop_core.smoothing.validation import CrossValidation, cross_validate
from birdpop_core.smoothing.water import Water
from birdpop_core.spatial.places import degrees_of
from birdpop_core.spatial.strays import are_strays, strays_in_words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from birdpop_core.figures.surface_map import SurfacePicture


_PLACE = ["longitude", "latitude"]
_CELLS_A_STEP = 10_000


@dataclass(frozen=True, repr=False)
class SurfaceFit(Result):
    """A smoothed surface with its uncertainty, as `fit_surface` and `fit_trend_surface` give it.

    Means and standard deviations are in the unit of the values that were smoothed.

    Attributes
    ----------
    raster
        A rioxarray object on an equal-area grid, with the bands ``mean``, ``sd`` and ``probability_of_decline`` (that
        the surface is below zero). Blank cells are NaN.
    fitted
        A row for each point that was used, with its value, its se if there is one, and the columns that `predict` gives
        for the surface there.
    smoother
        The fitted `GaussianProcessSmoother` or `GamSmoother`.
    validation
        How well points that were held out are predicted, in five-fold cross-validation. Its `error` and
        `constant_error` are the weighted root mean squared errors of the surface and of a constant, and `improvement`
        is ``1 - error / constant_error``. Its `pattern` says whether the surface clearly beats the constant.
    max_distance_km
        Cells farther than this many km from every point are blank. It is infinite if that rule is off.
    mask
        The polygons outside which cells are blank, or None.
    name
        What was smoothed, which is the title of the map.
    warnings
        Sentences that say what was left out or assumed, or deserves doubt.
    is_trend
        Whether the values are yearly slopes on the log scale. The map then shows percent a year, while `raster` and
        `fitted` stay on the log scale.

    Examples
    --------
    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> sites = bp.read_sites("sample_layers/sites.gpkg").head(40)  # simulated
    >>> points = sites.merge(bp.read_table("sample_layers/true_trends.csv"), on="site")
    >>> surface = bp.fit_surface(points, value="trend", resolution_km=50)
    >>> west = surface.predict(pd.DataFrame({"longitude": [-88.0], "latitude": [42.5]}))
    >>> west[["mean", "probability_of_decline"]].round(2)
       mean  probability_of_decline
    0 -0.03                     1.0
    """

    raster: xr.DataArray
    fitted: pd.DataFrame
    smoother: Smoother
    validation: CrossValidation
    max_distance_km: float
    mask: gpd.GeoDataFrame | None
    name: str
    warnings: tuple[str, ...]
    is_trend: bool = False
    _shared_sd: float = 0.0
    _land_only: bool = False

    def predict(self, points: pd.DataFrame) -> pd.DataFrame:
        """Give the surface at any points, however far they are from the data.

        Parameters
        ----------
        points
            A layer of points in any CRS, or a table with longitude and latitude in degrees. A row without a place gets
            missing values, with a warning.

        Returns
        -------
        pandas.DataFrame
            A row for each point: site (its id, or else its number from 1), longitude and latitude; the surface's mean
            and sd, in the unit of the values; predictive_sd, which adds the scatter of single places about the surface;
            and probability_of_decline, the probability that the surface is below zero.
        """
        table = _identified(points)
        placed = table["longitude"].notna()
        if not placed.all():
            warn(f"Points without a place have no prediction: {listing(table.loc[~placed, 'site'])}.")
        return table.join(_predictions(self.smoother, table[placed], self._shared_sd))

    def summary(self) -> dict[str, Any]:
        """The smoother's estimates, the grid, the cross-validation, and shares of the mapped area."""
        probability = self.raster.sel(band="probability_of_decline").to_numpy()
        probability = probability[~np.isnan(probability)]
        return {
            **self.smoother.summary(),
            "points": len(self.fitted),
            "cells": len(probability),
            "resolution_km": abs(self.raster.rio.transform().a) / 1000,
            "max_distance_km": self.max_distance_km if self.max_distance_km < np.inf else None,
            "clipped_to": listing(["land"] * self._land_only + ["mask"] * (self.mask is not None)) or "nothing",
            "cross_validated_error": self.validation.error,
            "constant_error": self.validation.constant_error,
            "improvement_over_constant": self.validation.improvement,
            "spatial_pattern": self.validation.pattern,
            "share_declining": float(np.mean(probability > SURE)),
            "share_increasing": float(np.mean(probability < 1 - SURE)),
        }

    def plot(self) -> Figure:
        """The map: red below zero, blue above, greyer where less certain, hatched where the sign is unsure."""
        from birdpop_core.figures.surface_map import plot_surface

        return plot_surface(self._picture(), self.name, _subtitle(self))

    def colours(self) -> xr.DataArray:
        """The map's colours as a raster of bytes (red, green, blue, alpha), to lay over a web map."""
        from birdpop_core.figures.surface_map import surface_colours

        return surface_colours(self.raster)

    def _picture(self) -> SurfacePicture:
        from birdpop_core.figures.surface_map import SurfacePicture

        return SurfacePicture(self.raster, self.fitted, self.mask, self.is_trend, self.validation.pattern)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"The surface at the points": self.fitted}


def fit_surface(
    points: pd.DataFrame,
    *,
    value: str,
    se: str | None = None,
    method: str = "gp",
    basis: int = 100,
    mask: gpd.GeoDataFrame | None = None,
    resolution_km: float | None = None,
    max_distance_km: float | None = None,
    water: Water = "auto",
    seed: int = DEFAULT_SEED,
    progress: Progress = no_progress,
) -> SurfaceFit:
    """Smooth values at points into a map, with its uncertainty and a test of whether it beats a constant.

    Points that lack a value, a place or (with `se`) a standard error are left out and listed in a warning. The rest
    must lie at eight or more different places. A point far from all others is left off the map, unless `mask` holds it.

    Parameters
    ----------
    points
        A layer of points in any CRS, as `read_points` gives, or a table with longitude and latitude in degrees. A
        column site names the points in warnings and results.
    value
        The name of the column to smooth, which may be in any unit.
    se
        The name of a column of standard errors, in the same unit. The method ``gp`` gives less weight to imprecise
        points. With None, all points weigh the same.
    method
        ``gp`` is a `GaussianProcessSmoother`, and ``gam`` is a `GamSmoother`.
    basis
        The number of terms in the surface of ``gam``, which limits its detail. The method ``gp`` does not use it.
    mask
        Polygons with a CRS, as `read_polygons` gives. Cells whose centres lie outside them are blank. With None, only
        `max_distance_km` and `water` limit the map.
    resolution_km
        The width of a cell, in km. By default it is a round number that gives up to about 300 cells across.
    max_distance_km
        Cells farther than this many km from every point are blank; 0 turns that rule off. By default it follows from
        the points' spacing, so that ordinary gaps between them are filled and large holes are not.
    water
        With ``auto``, the sea and large lakes are blank, unless there is a `mask` or the points lie there. ``clip``
        always blanks them, except for cells that hold a point, and ``keep`` never does.
    seed
        The same seed gives the same folds of the cross-validation, and the same knots if there are many points.
    progress
        Called with the fraction done, from 0 to 1, and a message. It stops the work by raising `Cancelled`.

    Returns
    -------
    SurfaceFit
        The raster of the surface's mean and standard deviation, in the unit of `value`, and of the probability that it
        is below zero; the surface at the points; and the cross-validation.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> sites = bp.read_sites("sample_layers/sites.gpkg").head(40)  # simulated
    >>> points = sites.merge(bp.read_table("sample_layers/true_trends.csv"), on="site")
    >>> surface = bp.fit_surface(points, value="trend", resolution_km=50)
    >>> surface.raster["band"].to_numpy().tolist(), surface.validation.pattern
    (['mean', 'sd', 'probability_of_decline'], True)
    """
    if method not in ("gp", "gam"):
        raise InputError(f"There is no method {method!r}; choose gp or gam.")
    smoother = GaussianProcessSmoother(seed=seed) if method == "gp" else GamSmoother(basis=basis, seed=seed)
    with recorded() as sentences:
        table = _usable_points(points, value, se)
        require_enough_places(checked_degrees(table[_PLACE]))
        mapped = _without_strays(table, mask)
        places = mapped[_PLACE].to_numpy()
        grid = lay_out_grid(
            places, mask=mask, resolution_km=resolution_km, max_distance_km=max_distance_km, water=water
        )
        # The gam's plane and range would follow a stray point. In a Gaussian process it touches no distant cell.
        table = table if method == "gp" else mapped
        degrees, values = table[_PLACE].to_numpy(), table["value"].to_numpy()
        errors = None if se is None else table["se"].to_numpy()
        smoother.fit(degrees, values, errors, progress=stage(progress, 0, 0.3))
        validation = cross_validate(smoother, degrees, values, errors, seed=seed, progress=stage(progress, 0.3, 0.6))
        _judge(validation, value, values)
        raster = _evaluate(smoother, grid, stage(progress, 0.6, 1))
    fitted, said = table.join(_predictions(smoother, table)), tuple(sentences)
    return SurfaceFit(
        raster, fitted, smoother, validation, grid.max_distance_km, mask, value, said, _land_only=grid.land_only
    )


def with_shared_error(surface: SurfaceFit, sd: float) -> SurfaceFit:
    """The surface with a further error that is common to all points, which their scatter cannot reveal."""
    mean, own_sd, _ = surface.raster.to_numpy()
    total_sd = np.hypot(own_sd, sd)
    return replace(
        surface,
        raster=surface.raster.copy(data=np.array([mean, total_sd, probability_below_zero(mean, total_sd)], np.float32)),
        fitted=surface.fitted.assign(**_predictions(surface.smoother, surface.fitted, sd)),
        _shared_sd=sd,
    )


def probability_below_zero(mean: Floats, sd: Floats) -> Floats:
    """``Phi(-mean / sd)``. Where sd is 0 it is the limit: 1, 0, or one half for a mean of 0.

    >>> probability_below_zero(np.array([-1.96, 3, 0]), np.array([1, 0, 0])).round(3).tolist()
    [0.975, 0.0, 0.5]
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(mean == 0, 0.5, ndtr(-mean / sd))


def _identified(points: pd.DataFrame) -> pd.DataFrame:
    """Site, longitude and latitude. Points without ids are numbered from 1."""
    points = points.reset_index(drop=True)
    table = degrees_of(points)
    table.insert(0, "site", (points["site"] if "site" in points else points.index + 1).astype(str))
    return table


def _usable_points(points: pd.DataFrame, value: str, se: str | None) -> pd.DataFrame:
    table = _identified(points)
    table["value"] = numbers_in(points, value).to_numpy()
    needed = {"longitude": "a place", "value": f"a number in {value!r}"}
    if se is not None:
        table["se"] = numbers_in(points, se).to_numpy()
        needed["se"] = f"a number in {se!r}"
        negative = table.loc[table["se"] < 0, "site"]
        if len(negative):
            raise InputError(f"The standard error {se!r} is below zero at {listing(negative)}; correct or empty it.")
    for column, what in needed.items():
        lacking = ~np.isfinite(table[column])
        if lacking.any():
            warn(f"Points without {what} were left out ({lacking.sum():,}): {listing(table.loc[lacking, 'site'])}.")
        table = table[~lacking]
    return table.reset_index(drop=True)


def _without_strays(table: pd.DataFrame, mask: gpd.GeoDataFrame | None) -> pd.DataFrame:
    """The points but for any that lie far from all others, and not within the mask."""
    degrees = table[_PLACE].to_numpy()
    strays = are_strays(degrees)
    if strays.any() and getattr(mask, "crs", None) is not None:
        strays[strays] = ~inside(mask, degrees[strays])
    if strays.any():
        named = listing(strays_in_words(list(table["site"][strays]), degrees[strays]))
        warn(f"Left off the map, being far from all other points: {named}. To map them, give a `mask` that holds them.")
    return table[~strays].reset_index(drop=True)


def _judge(validation: CrossValidation, name: str, values: Floats) -> None:
    if np.ptp(values) == 0:
        warn(f"Every point has the same {name!r}, {values[0]:g}, so the surface is flat.")
    elif not validation.pattern:
        warn(
            f"There is no clear spatial pattern in {name!r}: on points held out, the surface (error "
            f"{validation.error:.3g}) does not clearly beat a constant ({validation.constant_error:.3g}), "
            "so do not read regional differences from it."
        )


def _predictions(smoother: Smoother, table: pd.DataFrame, shared_sd: float = 0.0) -> pd.DataFrame:
    mean, sd = smoother.predict(table[_PLACE].to_numpy(), return_std=True)
    sd = np.hypot(sd, shared_sd)
    columns = {
        "mean": mean,
        "sd": sd,
        "predictive_sd": np.hypot(sd, smoother.nugget_sd_),
        "probability_of_decline": probability_below_zero(mean, sd),
    }
    return pd.DataFrame(columns, index=table.index)


def _evaluate(smoother: Smoother, grid: SurfaceGrid, progress: Progress) -> xr.DataArray:
    degrees = grid.degrees()
    mean, sd = np.empty((2, len(degrees)))
    for start in range(0, len(degrees), _CELLS_A_STEP):
        progress(start / len(degrees), "Drawing the surface")
        part = slice(start, start + _CELLS_A_STEP)
        mean[part], sd[part] = smoother.predict(degrees[part], return_std=True)
    return grid.raster({"mean": mean, "sd": sd, "probability_of_decline": probability_below_zero(mean, sd)})


def _subtitle(surface: SurfaceFit) -> str:
    method = "GAM" if surface.summary()["method"] == "gam" else "Gaussian process"
    points = counted(len(surface.fitted), "site" if surface.is_trend else "point")
    if not surface.validation.pattern:
        return f"{method} on {points}. No clear spatial pattern: a constant predicts about as well."
    return (
        f"{method} on {points}. Its cross-validated error is {surface.validation.improvement:.0%} below a constant's."
    )
