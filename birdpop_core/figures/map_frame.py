"""The furniture of a surface's map: extent, graticule, scale bar and the mask's outlines."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from scipy.ndimage import distance_transform_edt, gaussian_filter

from birdpop_core.arrays import Floats
from birdpop_core.figures.scale_bar import draw_scale_bar
from birdpop_core.figures.world import draw_world
from birdpop_core.palette import GREY
from birdpop_core.spatial.globe import densified
from birdpop_core.spatial.sphere import wrap_longitude

INK = "#222222"
_MARGIN = 0.04
_FINE_GRID = 100


def shape_of(raster: xr.DataArray) -> float:
    """Height over width of the map's frame, which is never a thin strip."""
    return float(np.clip(raster.sizes["y"] / raster.sizes["x"], 0.45, 1.15))


def draw_cells(axes: Axes, raster: xr.DataArray, colours: NDArray[np.floating], *, rimmed: bool = False) -> None:
    """Draw rows of (red, green, blue, alpha) on the raster's grid, and frame the map, with its coasts and borders."""
    west, south, east, north = raster.rio.bounds()
    filled = colours[..., 3] > 0
    if max(filled.shape) < _FINE_GRID:
        axes.imshow(colours, extent=(west, east, south, north), interpolation="nearest", zorder=1)
    else:
        # Colour runs on under the blank cells and is cut off along a smooth edge, which hides the cells' steps.
        rows, columns = distance_transform_edt(~filled, return_distances=False, return_indices=True)
        image = axes.imshow(
            colours[rows, columns], extent=(west, east, south, north), interpolation="bilinear", zorder=1
        )
        image.set_clip_path(axes.add_patch(PathPatch(_edge(raster, filled), fill=False, color="#b5b5b5", lw=0.5)))
    half = max(east - west, (north - south) / shape_of(raster)) * (0.5 + _MARGIN)
    x, y = (west + east) / 2, (south + north) / 2
    axes.set(xlim=(x - half, x + half), ylim=(y - half * shape_of(raster), y + half * shape_of(raster)))
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set(color="#bbbbbb", linewidth=0.6)
    draw_world(axes, CRS(raster.rio.crs), rimmed=rimmed)


def draw_hatching(
    axes: Axes, raster: xr.DataArray, chosen: NDArray[np.bool_], hatch: str, colour: str = "white"
) -> None:
    """Hatching over the chosen cells, of which there is at least one."""
    axes.add_patch(PathPatch(_edge(raster, chosen), fill=False, edgecolor=colour, linewidth=0, hatch=hatch, zorder=1.5))


def draw_border(axes: Axes, raster: xr.DataArray, chosen: NDArray[np.bool_]) -> None:
    """A line around the chosen cells, of which there is at least one."""
    axes.add_patch(PathPatch(_edge(raster, chosen), fill=False, edgecolor=INK, linewidth=0.9, zorder=2.5))


def draw_title(axes: Axes, title: str, subtitle: str) -> None:
    """A bold title above a grey line."""
    axes.set_title(title, loc="left", size=14, weight="bold", color=INK, pad=22)
    axes.annotate(subtitle, (0, 1), (0, 7), "axes fraction", "offset points", size=9, color=GREY)


def positions_of(places: pd.DataFrame, raster: xr.DataArray) -> tuple[Floats, Floats]:
    """Map coordinates of a table's longitude and latitude."""
    return _to_map(raster).transform(places["longitude"].to_numpy(), places["latitude"].to_numpy())


def draw_outlines(axes: Axes, raster: xr.DataArray, mask: gpd.GeoDataFrame | None) -> None:
    """The edges of the mask's polygons, if there is a mask."""
    if mask is None:
        return
    width = np.ptp(axes.get_xlim())
    rings = shapely.get_rings(densified(mask).explode().to_numpy())
    to_map = Transformer.from_crs(mask.crs, raster.rio.crs, always_xy=True)
    lines = [_broken(x, y, width) for x, y in (to_map.transform(*shapely.get_coordinates(ring).T) for ring in rings)]
    axes.add_collection(LineCollection(lines, colors="#555555", linewidths=0.35, zorder=2), autolim=False)


def draw_graticule(axes: Axes, raster: xr.DataArray) -> None:
    """Meridians and parallels, labelled where they cross the lower and left edges."""
    to_map, (left, right), (bottom, top) = _to_map(raster), axes.get_xlim(), axes.get_ylim()
    x, y = np.meshgrid(np.linspace(left, right, 41), np.linspace(bottom, top, 41))
    longitude, latitude = to_map.transform(x, y, direction="INVERSE")
    on_earth = np.isfinite(longitude)
    longitude, latitude = wrap_longitude(longitude[on_earth], longitude[20, 20]), latitude[on_earth]
    locator = MaxNLocator(7, steps=[1, 2, 5, 10])
    along, up = np.linspace(longitude.min(), longitude.max(), 200), np.linspace(latitude.min(), latitude.max(), 200)
    meridians = {
        _degrees(float(wrap_longitude(value)), "WE"): to_map.transform(np.full_like(up, value), up)
        for value in locator.tick_values(along[0], along[-1])
    }
    parallels = {
        _degrees(value, "SN"): to_map.transform(along, np.full_like(along, value))
        for value in locator.tick_values(up[0], up[-1])
    }
    lines = [_broken(x, y, right - left) for x, y in (*meridians.values(), *parallels.values())]
    axes.add_collection(LineCollection(lines, colors="#dddddd", linewidths=0.5, zorder=0), autolim=False)
    axes.set_xticks(*_crossings(meridians, bottom, (left, right)))
    axes.set_yticks(*_crossings({name: line[::-1] for name, line in parallels.items()}, left, (bottom, top)))
    axes.tick_params(length=0, labelsize=8, labelcolor=GREY)


def draw_scale(axes: Axes, raster: xr.DataArray) -> None:
    """The scale bar, in the lower corner that holds less of the surface."""
    filled = (raster[0].notnull() & (raster[0] != raster.rio.nodata)).to_numpy()
    low, third = filled[-max(len(filled) // 8, 1) :], max(filled.shape[1] // 3, 1)
    draw_scale_bar(axes, left=low[:, :third].sum() < low[:, -third:].sum())


def _edge(raster: xr.DataArray, filled: NDArray[np.bool_]) -> Path:
    """A smooth outline that holds the centre of every filled cell."""
    padded = np.pad(filled, 1).astype(float)
    height = np.maximum(gaussian_filter(padded, 1.0, mode="constant"), 0.55 * padded)
    x, y = (np.pad(raster[axis].to_numpy(), 1, "reflect", reflect_type="odd") for axis in "xy")
    shapes: Any = contour_generator(x, y, height, fill_type="OuterCode").filled(0.45, 2)
    return Path(np.concatenate(shapes[0]), np.concatenate(shapes[1]))


def _to_map(raster: xr.DataArray) -> Transformer:
    return Transformer.from_crs(4326, raster.rio.crs, always_xy=True)


def _broken(x: Floats, y: Floats, width: float) -> Floats:
    """A line with gaps where it leaves the projection, or leaps across its edge."""
    line = np.column_stack([x, y])
    line[~np.isfinite(line)] = np.nan
    line[1:][np.abs(np.diff(line, axis=0)).max(axis=1) > max(width / 2, 2e6)] = np.nan
    return line


def _crossings(
    lines: dict[str, tuple[Floats, Floats]], edge: float, ends: tuple[float, float]
) -> tuple[list[float], list[str]]:
    """Where along an edge, between its ends, each line's second coordinate passes ``edge``."""
    found = {}
    for label, (along, across) in lines.items():
        for step in np.flatnonzero((across[:-1] <= edge) != (across[1:] <= edge)):
            pair = slice(step, step + 2)
            order = np.argsort(across[pair])
            position = float(np.interp(edge, across[pair][order], along[pair][order]))
            if ends[0] < position < ends[1]:
                found[label] = position
    return list(found.values()), list(found)


def _degrees(value: float, sides: str) -> str:
    """
    >>> _degrees(-85.0, "WE"), _degrees(180.0, "WE")
    ('85°W', '180°')
    """
    size = round(abs(value), 6)
    return f"{size:.9g}°" + ("" if size in (0, 180) else sides[int(value > 0)])
