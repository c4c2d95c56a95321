"""Coarser copies of a raster of abundance, to draw it from. Totals never use them."""

import rasterio
import rioxarray
import xarray as xr

from birdpop_core.spatial.raster_passes import coarsened

#: The longer side of a raster that needs no coarser copy.
SMALL_SIDE = 1024
_LARGEST_SIDE_MADE = 4096


def with_overviews(abundance: xr.DataArray, path: str | None = None) -> list[xr.DataArray]:
    """The raster and its overviews, from fine to coarse: those of the file at `path`, else means of blocks.

    An array may have been changed since it was read, so the overviews of the file that it came from are not its own.
    """
    levels = [abundance]
    if path is not None and max(abundance.shape) > SMALL_SIDE:
        levels += _stored(path, abundance.attrs.get("long_name"))
    while (side := max(levels[-1].shape)) > SMALL_SIDE:
        levels.append(coarsened(levels[-1], min(_LARGEST_SIDE_MADE, -(-side // 2))))
    return levels


def _stored(path: str, band: str | None) -> list[xr.DataArray]:
    """The file's overviews of the band that `read_abundance` gave this name, still unread."""
    with rasterio.open(path) as file:
        names = [name or f"band {number}" for number, name in enumerate(file.descriptions, start=1)]
        if names.count(band) != 1:
            return []
        index = names.index(band)
        count = len(file.overviews(index + 1))
        scaling = {"scale_factor": file.scales[index], "add_offset": file.offsets[index]}
    opened = [rioxarray.open_rasterio(path, overview_level=level, masked=True, cache=False) for level in range(count)]
    return [_scaled(bands.isel(band=index, drop=True), scaling) for bands in opened if isinstance(bands, xr.DataArray)]


def _scaled(overview: xr.DataArray, scaling: dict[str, float]) -> xr.DataArray:
    """GDAL opens an overview without its band's scale and offset. These are applied as cells are read."""
    return xr.decode_cf(overview.assign_attrs(scaling).to_dataset(name="cells"))["cells"]
