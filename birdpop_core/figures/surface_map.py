"""The picture of a smoothed surface: colour for its value, fading to grey for its uncertainty."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from birdpop_core.arrays import Floats
from birdpop_core.data.growth_rates import as_log_change, as_percent
from birdpop_core.defaults import SURE
from birdpop_core.figures import map_frame as frame
from birdpop_core.figures.style import colour_map, new_figure, plain
from birdpop_core.inference.summaries import normal_quantile
from birdpop_core.palette import DIVERGING, GREY

_FOG = np.array([0.85, 0.85, 0.85])
_FADE_FROM, _FADE_TO, _MOST_FADE = 0.12, 0.55, 0.88
_HATCH, _HATCH_COLOUR = "////", "#00000040"


class Words(NamedTuple):
    """What the key calls values `below` and `above` zero, their `units`, and a `site` without a value."""

    below: str
    above: str
    units: str
    site: str = "A site with the species, surveyed in these years"


_OF_TRENDS, _OF_VALUES = Words("declining", "increasing", "Change, % a year"), Words("below zero", "above zero", "")


@dataclass(frozen=True)
class SurfacePicture:
    """What is drawn. `raster` has the bands mean, sd and probability_of_decline.

    `points` has longitude, latitude, and perhaps value and se. With `is_trend`, values are log slopes.
    """

    raster: xr.DataArray
    points: pd.DataFrame
    mask: gpd.GeoDataFrame | None
    is_trend: bool
    has_pattern: bool
    own_words: Words | None = None

    @property
    def words(self) -> Words:
        return self.own_words or (_OF_TRENDS if self.is_trend else _OF_VALUES)


@dataclass(frozen=True)
class ColourScale:
    """Red at ``-limit`` to blue at ``limit``, or the ``reverse``.

    Colour starts to fade at an sd of 12% of the limit, and is nearly gone at 55%, where the 95%
    interval is wider than the whole scale. So a surely stable place is cream, and an unknown one grey.
    """

    limit: float
    reverse: bool = False

    @classmethod
    def of(cls, raster: xr.DataArray) -> ColourScale:
        """A scale that holds nearly all cells, and never blows mere noise up to full colour."""
        mean, sd = raster.sel(band=["mean", "sd"]).to_numpy()
        return cls(float(max(np.nanquantile(np.abs(mean), 0.96), 3 * np.nanmedian(sd))) or 1.0)

    def colours(self, mean: ArrayLike, sd: ArrayLike = 0.0) -> Floats:
        """Red, green, blue and alpha from 0 to 1; clear where the mean is missing."""
        share = np.clip(np.asarray(mean) / self.limit, -1, 1) * (-1 if self.reverse else 1)
        colours = colour_map(DIVERGING)(0.5 + np.nan_to_num(share) / 2)
        fade = np.interp(np.nan_to_num(np.asarray(sd) / self.limit), (_FADE_FROM, _FADE_TO), (0, _MOST_FADE))
        colours[..., :3] += np.expand_dims(fade, -1) * (_FOG - colours[..., :3])
        colours[..., 3] = ~np.isnan(share)
        return np.asarray(colours)


def as_mean_and_sd(bands: xr.DataArray, ends: Floats, level: float) -> xr.DataArray:
    """A picture's raster, from `bands` of an estimate, its limits and a probability. `ends` are the first three."""
    mean, lower, upper = ends
    values = np.array([mean, (upper - lower) / (2 * normal_quantile(level)), bands[3].to_numpy()])
    return bands[:3].copy(data=values).assign_coords(band=["mean", "sd", "probability_of_decline"])


def surface_colours(raster: xr.DataArray) -> xr.DataArray:
    """The picture's colours as bytes, on the surface's grid."""
    colours = ColourScale.of(raster).colours(*raster.sel(band=["mean", "sd"]).to_numpy())
    image = xr.DataArray(
        np.moveaxis(np.round(255 * colours), -1, 0).astype(np.uint8),
        dims=raster.dims,
        coords={"band": ["red", "green", "blue", "alpha"], "y": raster["y"], "x": raster["x"]},
    )
    return image.rio.write_crs(raster.rio.crs).rio.write_transform(raster.rio.transform()).rio.write_nodata(0)


def plot_surface(surface: SurfacePicture, title: str, subtitle: str) -> Figure:
    """The map with its points, the lines around what is sure, and the key."""
    width, key_height = 8.6, 1.3
    map_height = (width - 0.6) * frame.shape_of(surface.raster)
    figure = new_figure(width, map_height + key_height + 1)
    figure.set_layout_engine("constrained", w_pad=0.12, h_pad=0.08)
    cells = figure.add_gridspec(2, 2, height_ratios=(map_height, key_height - 0.55), width_ratios=(1.25, 1))
    axes, scale = figure.add_subplot(cells[0, :]), ColourScale.of(surface.raster)
    draw_surface(axes, surface, scale)
    _draw_points(axes, surface, scale)
    frame.draw_graticule(axes, surface.raster)
    frame.draw_scale(axes, surface.raster)
    frame.draw_title(axes, plain(title), subtitle)
    draw_key(figure.add_subplot(cells[1, 0]).inset_axes((0.16, 0, 0.84, 1)), scale, surface)
    figure.axes[-1].set_axis_off()
    _draw_legend(figure.add_subplot(cells[1, 1]), surface)
    return figure


def draw_surface(axes: Axes, surface: SurfacePicture, scale: ColourScale) -> None:
    """The coloured cells, the mask's edges, lines around the areas whose sign is sure, and hatching elsewhere."""
    mean, sd, probability = surface.raster.to_numpy()
    frame.draw_cells(axes, surface.raster, scale.colours(mean, sd))
    frame.draw_outlines(axes, surface.raster, surface.mask)
    if (unsure := (probability >= 1 - SURE) & (probability <= SURE)).any():
        frame.draw_hatching(axes, surface.raster, unsure, _HATCH, _HATCH_COLOUR)
    for level, style in ((SURE, "solid"), (1 - SURE, "dashed")):
        if min(mean.shape) > 1 and np.nanmin(probability) < level < np.nanmax(probability):
            x, y = surface.raster["x"], surface.raster["y"]
            axes.contour(x, y, probability, [level], colors=frame.INK, linewidths=0.9, linestyles=style, zorder=4)


def draw_key(axes: Axes, scale: ColourScale, surface: SurfacePicture, most_ticks: int = 9) -> None:
    """The colours of every value (across) at every sd (down)."""
    limit, most_sd = scale.limit, _FADE_TO * scale.limit
    colours = scale.colours(*np.meshgrid(np.linspace(-limit, limit, 200), np.linspace(0, most_sd, 40)))
    axes.imshow(colours, extent=(-limit, limit, most_sd, 0), aspect="auto")
    low, high = as_percent([-limit, limit]) if surface.is_trend else (-limit, limit)
    locator = MaxNLocator(most_ticks if 1e-2 < limit < 1e4 else min(most_ticks, 6), steps=[1, 2, 2.5, 5, 10])
    ticks = np.array([tick for tick in locator.tick_values(low, high) if low <= tick <= high])
    unit = "%" if surface.is_trend else ""
    labels = [(f"{tick:+.6g}" if tick else "0").replace("-", "\N{MINUS SIGN}") + unit for tick in ticks]
    axes.set_xticks(as_log_change(ticks) if surface.is_trend else ticks, labels)
    sds = np.array([_FADE_FROM * limit, 0.9 * most_sd])
    words = zip(("sure", "unsure"), sds * (100 if surface.is_trend else 1), strict=True)
    axes.set_yticks(sds, [f"{word}, sd {float(f'{sd:.2g}'):g}{unit}" for word, sd in words])
    axes.set_xlabel(surface.words.units, size=9)
    axes.tick_params(labelsize=8, length=2, color=GREY)
    axes.spines[:].set_visible(False)


def _draw_points(axes: Axes, surface: SurfacePicture, scale: ColourScale) -> None:
    """Each point in its own value's colour; precise ones are larger and lie on top."""
    points = surface.points
    if "value" not in points:
        size = np.clip(40 / np.sqrt(max(len(points), 1)), 0.5, 6)
        axes.scatter(*frame.positions_of(points, surface.raster), s=size, c=frame.INK, linewidths=0, zorder=3)
        return
    weight = np.ones(len(points))
    if "se" in points and points["se"].median() > 0:
        variance = points["se"].to_numpy() ** 2 + points["se"].median() ** 2
        weight = np.clip(np.median(variance) / variance, 0.2, 2)
    size, order = np.clip(260 / np.sqrt(len(points)), 0.3, 30), np.argsort(weight, kind="stable")
    x, y = frame.positions_of(points, surface.raster)
    axes.scatter(
        x[order],
        y[order],
        s=size * weight[order],
        c=scale.colours(points["value"].to_numpy()[order]),
        edgecolors="#333333",
        linewidths=min(size / 30, 0.4),
        zorder=3,
    )


def _draw_legend(axes: Axes, surface: SurfacePicture) -> None:
    below, above, _, site = surface.words
    point = "A site's own trend" if surface.is_trend else "A point's own value"
    entries: dict[str, dict[str, Any]] = {
        f"Edge of the area {SURE:.1%} sure to be {below}": {"linewidth": 0.9},
        f"Edge of the area {SURE:.1%} sure to be {above}": {"linewidth": 0.9, "linestyle": "dashed"},
    }
    if "value" in surface.points:
        look = {"marker": "o", "markersize": 4.5, "markerfacecolor": "white", "markeredgewidth": 0.6}
        entries[point + ("; larger if more precise" if "se" in surface.points else "")] = {"linestyle": "none", **look}
    else:
        entries[site] = {"linestyle": "none", "marker": ".", "ms": 3}
    handles = [Line2D([], [], color=frame.INK, label=label, **look) for label, look in entries.items()]
    unsure = Patch(facecolor="none", edgecolor=_HATCH_COLOUR, hatch=_HATCH, label=f"Not sure if {below} or {above}")
    legend = axes.legend(handles=[unsure, *handles], loc="upper left", frameon=False, fontsize=8.5, borderaxespad=0)
    legend.set_in_layout(False)
    axes.set_axis_off()
