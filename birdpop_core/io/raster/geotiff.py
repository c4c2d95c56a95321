"""Writing cloud-optimised GeoTIFFs."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
import xarray as xr
from numpy.typing import DTypeLike, NDArray
from rasterio._err import CPLE_BaseError
from rasterio.errors import RasterioError

from birdpop_core.io.raster.read import band_names
from birdpop_core.spatial.grid import Grid, Window


def write_raster(path: str | PathLike[str], raster: xr.DataArray) -> None:
    """Save a raster as a cloud-optimised GeoTIFF, which any GIS opens.

    Floating-point cells are stored in single precision with NaN for no data; whole numbers keep their type and their
    nodata value.

    Parameters
    ----------
    path
        The file to write, in a folder that exists. A file that is already there is replaced.
    raster
        An array with a CRS, by row and column or by band, row and column. Text coordinates of its bands become the
        bands' names, and its attribute ``units`` is kept as a tag.

    Examples
    --------
    >>> import tempfile
    >>> import rasterio
    >>> import birdpop_core as bp
    >>> abundance = bp.read_abundance("sample_layers/abundance.tif")  # simulated
    >>> seasons = abundance.expand_dims(band=["breeding", "winter"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bp.write_raster(f"{folder}/seasons.tif", seasons)
    ...     with rasterio.open(f"{folder}/seasons.tif") as saved:
    ...         print(saved.descriptions, saved.shape)
    ('breeding', 'winter') (160, 220)
    """
    bands = raster if raster.ndim == 3 else raster.expand_dims("band")
    grid = Grid.of(bands[0])
    whole = bands.dtype.kind in "iu"
    write_windows(
        Path(path),
        grid,
        band_names(bands, str(bands.dims[0])),
        ((window, bands[(slice(None), *window.slices)].to_numpy()) for window in grid.windows()),
        dtype=bands.dtype if whole else np.float32,
        nodata=raster.rio.nodata if whole else np.nan,
        tags={"units": raster.attrs["units"]} if "units" in raster.attrs else {},
    )


def write_windows(
    path: Path,
    grid: Grid,
    bands: Sequence[str],
    windows: Iterable[tuple[Window, NDArray]],
    *,
    dtype: DTypeLike = np.float32,
    nodata: float | None = np.nan,
    tags: Mapping[str, str] | None = None,
) -> None:
    """`write_raster` for cells that are made a window at a time, each as (band, row, column)."""
    draft = path.with_name(path.name + ".draft")
    layout = {"height": grid.height, "width": grid.width, "crs": grid.wkt, "transform": grid.transform}
    storage = {"tiled": True, "compress": "zstd", "zstd_level": 1, "bigtiff": "if_safer"}
    try:
        with rasterio.open(
            draft, "w", "GTiff", count=len(bands), dtype=dtype, nodata=nodata, **layout, **storage
        ) as file:
            file.descriptions = tuple(bands)
            file.update_tags(**(tags or {}))
            for window, values in windows:
                file.write(values.astype(dtype), window=tuple((part.start, part.stop) for part in window.slices))
        resampling = "average" if np.dtype(dtype).kind == "f" else "nearest"
        rasterio.shutil.copy(
            draft, path, driver="COG", compress="deflate", level=3, resampling=resampling, bigtiff="if_safer"
        )
    except (RasterioError, CPLE_BaseError) as error:
        raise OSError(str(error)) from error
    finally:
        draft.unlink(missing_ok=True)
