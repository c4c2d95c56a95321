"""The surface of the sites' trends: as log slopes, in percent a year, and as areas of fall, rise and doubt."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from rasterio.features import shapes

from birdpop_core.defaults import DEFAULT_SEED
from birdpop_core.inference.summaries import normal_quantile
from birdpop_core.progress import Progress, no_progress
from birdpop_core.smoothing.surface import SURE, SurfaceFit, fit_surface
from birdpop_core.smoothing.water import Water
from birdpop_core.trends.route_trends import RouteTrendsFit
from birdpop_core.wording import map_title

_BANDS = ("estimate", "lower", "upper", "probability_of_decline")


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
    """``100 * (exp(slope) - 1)`` with its interval, and the probability of decline."""
    mean, sd, probability = surface.raster.to_numpy()
    reach = normal_quantile(level) * sd
    values = np.array([*(100 * np.expm1([mean, mean - reach, mean + reach])), probability], np.float32)
    raster = surface.raster.isel(band=[0] * len(_BANDS)).copy(data=values).assign_coords(band=list(_BANDS))
    return raster.assign_attrs(long_name=_BANDS, units="% a year")


def sign_areas(surface: SurfaceFit) -> gpd.GeoDataFrame:
    """A row for each sign that occurs: sign, area_km2, share of the map, median_percent_per_year, and its cells."""
    mean, _, probability = surface.raster.to_numpy()
    transform, mapped = surface.raster.rio.transform(), np.isfinite(probability).sum()
    signs = {
        "declining": probability > SURE,
        "uncertain": (probability >= 1 - SURE) & (probability <= SURE),
        "increasing": probability < 1 - SURE,
    }
    rows = [
        {
            "sign": sign,
            "area_km2": cells.sum() * abs(transform.determinant) / 1e6,
            "share": cells.sum() / mapped,
            "median_percent_per_year": 100 * float(np.expm1(np.median(mean[cells]))),
            "geometry": shapely.MultiPolygon(
                [shapely.geometry.shape(part) for part, _ in shapes(cells.astype(np.uint8), cells, 4, transform)]
            ),
        }
        for sign, cells in signs.items()
        if cells.any()
    ]
    return gpd.GeoDataFrame(rows, crs=surface.raster.rio.crs)
