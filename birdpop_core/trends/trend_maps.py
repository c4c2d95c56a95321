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
    """`fit_surface` for the result of `fit_route_trends`. The raster holds log slopes a year."""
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
