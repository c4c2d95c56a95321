"""The areas of a trend map that surely fall, surely rise, or are in doubt."""

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from rasterio.features import shapes

from birdpop_core.defaults import SURE

#: The bands of a trend map. The first three are in percent a year.
BANDS = ("estimate", "lower", "upper", "probability_of_decline")


def sign_areas(raster: xr.DataArray) -> gpd.GeoDataFrame:
    """A row for each sign that occurs: sign, area_km2, share of the map, median_percent_per_year, and its cells.

    The `raster` starts with the `BANDS`.
    """
    percent, _, _, probability = raster[:4].to_numpy()
    transform, mapped = raster.rio.transform(), np.isfinite(probability).sum()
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
            "median_percent_per_year": float(np.median(percent[cells])),
            "geometry": shapely.MultiPolygon(
                [shapely.geometry.shape(part) for part, _ in shapes(cells.astype(np.uint8), cells, 4, transform)]
            ),
        }
        for sign, cells in signs.items()
        if cells.any()
    ]
    return gpd.GeoDataFrame(rows, crs=raster.rio.crs)
