"""The surface of the sites' trends: as log slopes, in percent a year, and as a page."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from birdpop_core.data.growth_rates import as_percent
from birdpop_core.defaults import DEFAULT_SEED
from birdpop_core.inference.summaries import normal_quantile
from birdpop_core.progress import Progress, no_progress
from birdpop_core.smoothing.surface import SurfaceFit, fit_surface
from birdpop_core.smoothing.water import Water
from birdpop_core.trends.route_trends import RouteTrendsFit
from birdpop_core.trends.sign_areas import BANDS
from birdpop_core.wording import map_title


def fit_trend_surface(
    trends: RouteTrendsFit,
    *,
    method: str = "gp",
    basis: int = 100,
    mask: gpd.GeoDataFrame | None = None,
    resolution_km: float | None = None,
    max_distance_km: float | None = None,
    water: Water = "auto",
    seed: int = DEFAULT_SEED,
    progress: Progress = no_progress,
) -> SurfaceFit:
    """Smooth the sites' own trends into a map of where a species declines and increases.

    This is `fit_surface` for the result of `fit_route_trends`. Sites without a trend or a place are left out, and at
    least 8 distinct places must remain.

    Parameters
    ----------
    trends
        The result of `fit_route_trends`, which must have been given the sites.
    method
        The smoother. ``"gp"`` is a Gaussian process, which allows for each trend's standard error. ``"gam"`` is a
        spline, which weights all sites alike.
    basis
        The number of basis functions of ``"gam"``; more allow finer detail. ``"gp"`` does not use it.
    mask
        Polygons, such as the species' range, outside which the map is blank. By default the map is clipped to the land,
        as `water` says.
    resolution_km
        The side of a cell, in km. By default the map is about 300 cells across.
    max_distance_km
        Cells farther than this many km from every site are blank. By default the distance follows from the spacing of
        the sites, and 0 turns the rule off.
    water
        With ``"auto"``, the sea and large lakes are blank, unless there is a `mask` or the sites lie on water.
        ``"keep"`` never blanks them, and ``"clip"`` always does.
    seed
        The seed of the random numbers. The same seed gives the same result.
    progress
        A function that is called with the fraction done, from 0 to 1, and a message. It can stop the work by raising
        `Cancelled`.

    Returns
    -------
    SurfaceFit
        The map and its cross-validation. Its raster has the bands mean and sd, in log units a year, and
        probability_of_decline. ``100 * (exp(mean) - 1)`` is the trend in percent a year.

    Examples
    --------
    The simulated species declines in the west and increases in the northeast.

    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> survey = bp.simulate_survey(routes=60)
    >>> surface = bp.fit_trend_surface(bp.fit_route_trends(survey.counts, survey.sites), resolution_km=40)
    >>> places = pd.DataFrame({"longitude": [-91, -85], "latitude": [42, 43.5]})
    >>> (surface.predict(places)["mean"] < 0).tolist()
    [True, False]
    """
    surface = fit_surface(
        trends.points,
        value="trend",
        se="se" if method == "gp" else None,
        method=method,
        basis=basis,
        mask=mask,
        resolution_km=resolution_km,
        max_distance_km=max_distance_km,
        water=water,
        seed=seed,
        progress=progress,
    )
    return replace(surface, name=map_title("trend", trends.species, trends.years), is_trend=True)


def percent_raster(surface: SurfaceFit, level: float) -> xr.DataArray:
    """Percent a year with its interval, and the probability of decline."""
    mean, sd, probability = surface.raster.to_numpy()
    reach = normal_quantile(level) * sd
    values = np.array([*as_percent([mean, mean - reach, mean + reach]), probability], np.float32)
    raster = surface.raster.isel(band=[0] * len(BANDS)).copy(data=values).assign_coords(band=list(BANDS))
    return raster.assign_attrs(long_name=BANDS, units="% a year")


def trend_report(
    trends: RouteTrendsFit,
    summary: Mapping[str, Any],
    signs: pd.DataFrame,
    map_png: bytes,
    warnings: Sequence[str],
    note: str | None = None,
) -> str:
    """The page of a trend surface, from the tool's `summary` and the surface's `sign_areas`."""
    from birdpop_core.figures.report import embedded, report_page

    return report_page(
        "trend_report.html",
        f"{trends.species}: trends" if trends.species else "Trends",
        warnings,
        note,
        summary=summary,
        signs=signs,
        map=embedded(map_png),
        sites=embedded(trends.plot()),
        observer_effects="observer" in trends.lines,
    )
