"""Reading a band of a raster."""

import re
import warnings
from os import PathLike
from pathlib import Path

import numpy as np
import rasterio
import rioxarray
import xarray as xr
from rasterio.enums import MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from birdpop_core import limits
from birdpop_core.errors import InputError
from birdpop_core.notices import listing, warn
from birdpop_core.spatial.grid import Grid

DEFAULT_BANDS = ("breeding", "resident")
_OTHER_SEASON = re.compile(
    r"(?<![a-z])((non|pre|post)[ _-]?breeding|migra|passage|winter|spring|autumn|fall(?![a-z])|full[ _-]?year|annual)",
    re.IGNORECASE,
)


def read_abundance(source: str | PathLike[str] | xr.DataArray, *, band: str | int | None = None) -> xr.DataArray:
    """Read one band of a raster of relative abundance, such as those of eBird Status and Trends.

    The file's nodata value becomes NaN, which means unknown and not zero birds. Its scale and offset are applied. Cells
    are read only when they are used, so the file must stay in place.

    Parameters
    ----------
    source
        The path of a raster, such as a GeoTIFF, or an array that rioxarray has opened. It must have a CRS.
    band
        The band's name, or its number counted from 1. By default it is the band named breeding, else the one named
        resident, else the only one.

    Returns
    -------
    xarray.DataArray
        The band by row and column, in the raster's own unit, grid and CRS.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> abundance = bp.read_abundance("sample_layers/abundance.tif")  # simulated
    >>> abundance.attrs["long_name"], abundance.shape, abundance.rio.crs.to_epsg()
    ('breeding', (160, 220), 32616)
    """
    raster = source if isinstance(source, xr.DataArray) else _opened(source)
    name = "The raster" if isinstance(source, xr.DataArray) else str(source)
    if raster.rio.crs is None:
        raise InputError(f"{name} has no CRS; assign the one that its coordinates are in, and save it again.")
    index = 0
    if raster.ndim != 2:
        (dimension,) = set(raster.dims) - {raster.rio.x_dim, raster.rio.y_dim}
        names = band_names(raster, str(dimension))
        index = _band_index(names, band, name)
        if len(names) == 1:
            _warn_of_season(names[0], band, name)
        raster = raster.isel({dimension: index}, drop=True).assign_attrs(long_name=names[index] or f"band {index + 1}")
    elif band is not None:
        _band_index([str(raster.attrs.get("long_name") or band)], band, name)
    _check_place(Grid.of(raster), name)
    if 0 in (raster.rio.nodata, raster.rio.encoded_nodata):
        warn(
            f"{name} has 0 as its nodata value, so cells without birds are left out of every mean instead of lowering "
            "it. If 0 means no birds, remove the nodata value or choose another."
        )
    return _scaled(raster, index)


def _warn_of_season(only_band: str, chosen: str | int | None, source: str) -> None:
    """A user who asks for the band by its name knows its season."""
    if _OTHER_SEASON.search(only_band) and str(chosen).strip().casefold() != only_band.strip().casefold():
        warn(
            f"The only band of {source} is named {only_band!r}, not breeding or resident. Counts calibrate a raster "
            "of their own season only; if this is theirs, name it with `band`."
        )


def _check_place(grid: Grid, name: str) -> None:
    if grid.transform.is_identity or grid.transform.is_degenerate:
        raise InputError(f"{name} does not say where its cells lie; georeference it, or warp it to a north-up grid.")
    _, _, _, down_a_column, down_a_row, top = grid.coefficients
    middle = top + (down_a_column * grid.width + down_a_row * grid.height) / 2
    if grid.crs.is_geographic and abs(middle) > 90:
        raise InputError(
            f"{name} has a CRS in degrees, but its middle is at latitude {middle:,.0f}; assign the CRS that its "
            "coordinates are in."
        )


def _scaled(raster: xr.DataArray, index: int) -> xr.DataArray:
    """An array that was opened without applying its band's scale and offset, with them applied."""
    rest = dict(raster.attrs)
    scale = rest.pop("scales")[index] if "scales" in rest else rest.pop("scale_factor", 1)
    offset = rest.pop("offsets")[index] if "offsets" in rest else rest.pop("add_offset", 0)
    if (scale, offset) == (1, 0):
        return raster
    values = np.where(raster == rest.pop("_FillValue", np.nan), np.nan, raster.astype(float) * scale + offset)
    return raster.copy(data=values).drop_attrs(deep=False).assign_attrs(rest)


def _opened(path: str | PathLike[str]) -> xr.DataArray:
    if not Path(path).exists():
        raise InputError(f"There is no file {path}.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            warnings.filterwarnings("ignore", "(Scales|Offsets) differ across bands")  # each band gets its own
            with rasterio.open(Path(path)) as file:
                _check_size(file.height, file.width, str(path))
                ready = _is_ready(file)
            raster = rioxarray.open_rasterio(Path(path), mask_and_scale=not ready, cache=False)
    except (RasterioError, OSError, ValueError) as error:
        raise InputError(f"{path} is not a raster, or is truncated or damaged; give a whole GeoTIFF.") from error
    if not isinstance(raster, xr.DataArray):
        raise InputError(f"{path} holds several rasters; save the one of abundance as a GeoTIFF.")
    return raster.rio.write_nodata(np.nan, encoded=True, inplace=True) if ready else raster


def _is_ready(file: rasterio.DatasetReader) -> bool:
    """Whether the cells are unscaled and only NaN marks the missing ones. Masking those doubles the time of a read."""
    masks = all(flags == [MaskFlags.nodata] for flags in file.mask_flag_enums)
    nans = all(value is not None and np.isnan(value) for value in file.nodatavals)
    return masks and nans and set(file.scales) == {1} and set(file.offsets) == {0}


def _check_size(height: int, width: int, name: str) -> None:
    if height * width > limits.MAX_RASTER_CELLS or max(height, width) > limits.MAX_RASTER_SIDE:
        raise InputError(
            f"{name} has {height:,} by {width:,} cells, past the limit of {limits.MAX_RASTER_CELLS:,} in all or "
            f"{limits.MAX_RASTER_SIDE:,} a side; clip it, or resample it to larger cells."
        )


def band_names(raster: xr.DataArray, dimension: str) -> list[str]:
    """The name of each band, or nothing where it has none."""
    if raster[dimension].dtype.kind in "OUT":
        return [str(name) for name in raster[dimension].to_numpy()]
    names = raster.attrs.get("long_name")
    names = [names] if isinstance(names, str) else list(names or [])
    return [name or "" for name in names] if len(names) == raster.sizes[dimension] else [""] * raster.sizes[dimension]


def _band_index(names: list[str], band: str | int | None, source: str) -> int:
    folded = [name.strip().casefold() for name in names]
    for wanted in DEFAULT_BANDS if band is None else [str(band).strip().casefold()]:
        if wanted in folded:
            return folded.index(wanted)
        if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
            return int(wanted) - 1
    if band is None and len(names) == 1:
        return 0
    there = listing(f"{number} ({name})" if name else number for number, name in enumerate(names, start=1))
    lacking = "no band named breeding or resident" if band is None else f"no band {band!r}"
    raise InputError(f"{source} has {lacking}; choose with `band` from {there}.")
