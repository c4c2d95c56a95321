"""A surface of log slopes as its readers want it: in percent a year, and as areas of fall, rise and doubt."""

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from rasterio.features import shapes

from birdpop_core.results import normal_quantile
from birdpop_core.smoothing.surface import SURE, SurfaceFit

_BANDS = ("estimate", "lower", "upper", "probability_of_decline")


def percent_a_year(surface: SurfaceFit, level: float) -> xr.DataArray:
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
