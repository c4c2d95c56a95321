"""Maps of the smoothed changes in vital rates, and of their classes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.legend_handler import HandlerTuple
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from birdpop_core.data.change_classes import CLASSES
from birdpop_core.figures import map_frame as frame
from birdpop_core.figures.style import new_figure, plain
from birdpop_core.figures.surface_map import ColourScale, SurfacePicture, draw_key, draw_surface
from birdpop_core.figures.vital_rates import DRIVER_CAUTION
from birdpop_core.notices import listing
from birdpop_core.palette import GREY, PALE

_TITLES = {
    "delta_n": "ΔN: abundance, birds a year",
    "delta_g_t1": "Δg_t1: abundance relative to the first year",
    "delta_g": "Δg: growth rate",
    "delta_r": "Δr: recruitment rate",
    "delta_l": "Δl: loss rate",
}
_PANELS = ("delta_n", "delta_g_t1", "explanation", "delta_g", "delta_r", "delta_l")
_HATCH = "//////"


def plot_class_map(
    raster: xr.DataArray, surfaces: Mapping[str, SurfacePicture], sites: pd.DataFrame, subtitle: str
) -> Figure:
    """Each cell in its class's colour: faded where the class is not supported, and hatched where not credible."""
    codes, direction, driver, supported = raster.to_numpy()[:4]
    figure = new_figure(8.6, 8 * frame.shape_of(raster) + 2.15)
    figure.set_layout_engine("constrained", w_pad=0.12, h_pad=0.08)
    axes = figure.add_subplot()
    palette = to_rgba_array(["none", *(each.colour for each in CLASSES), *(each.faded for each in CLASSES)])
    shades = np.where(codes == raster.rio.nodata, 0, codes + len(CLASSES) * (supported == 0))
    frame.draw_cells(axes, raster, palette[shades], rimmed=True)
    if (supported == 1).any():
        frame.draw_border(axes, raster, supported == 1)
    doubtful = (direction == 0) | (driver == 0)
    if doubtful.any():
        frame.draw_hatching(axes, raster, doubtful, _HATCH)
    frame.draw_outlines(axes, raster, surfaces["delta_n"].mask)
    frame.draw_graticule(axes, raster)
    frame.draw_scale(axes, raster)
    size = np.clip(90 / np.sqrt(len(sites)), 0.3, 9)
    axes.scatter(*frame.positions_of(sites, raster), s=size, color=frame.INK, linewidths=0, zorder=3)
    flat = [_TITLES[name].split(":")[0] for name in ("delta_n", "delta_r", "delta_l") if not surfaces[name].has_pattern]
    caution = f" No clear spatial pattern in {listing(flat)}." if flat else ""
    caution += "" if (supported == 1).any() else " No class is supported."
    frame.draw_title(axes, "Classes of change in loss and recruitment", plain(f"{subtitle}.{caution}"))
    handles: list[Any] = [
        *((Patch(color=each.colour), Patch(color=each.faded)) for each in CLASSES),
        Patch(edgecolor=frame.INK, fill=False),
        Patch(color=PALE),
        Patch(facecolor="#999999", edgecolor="white", hatch=_HATCH),
        Line2D([], [], color=frame.INK, marker=".", linestyle="none"),
    ]
    labels = [*(each.label for each in CLASSES), "Supported", "Faded: not supported", "Class not credible", "Site"]
    pairs = {tuple: HandlerTuple(ndivide=None, pad=0)}
    legend = figure.legend(
        handles, labels, handler_map=pairs, loc="outside lower center", ncols=3, frameon=False, fontsize=8.5
    )
    legend.set_title(DRIVER_CAUTION)
    legend.get_title().set(color=GREY, size=8)
    return figure


def plot_change_surfaces(surfaces: Mapping[str, SurfacePicture], title: str) -> Figure:
    """A small map of each change. Those of g, r and l share a scale; rising loss is red, like a fall of the others."""
    figure = new_figure(12.6, 2 * (4 * frame.shape_of(surfaces["delta_n"].raster) + 1.2) + 0.4)
    figure.suptitle(plain(title), size=14, weight="bold")
    figure.set_layout_engine("constrained", w_pad=0.1, h_pad=0.1)
    panels = dict(zip(_PANELS, figure.subplots(2, 3).flat, strict=True))
    limits = {name: ColourScale.of(surface.raster).limit for name, surface in surfaces.items()}
    limits |= dict.fromkeys(_PANELS[3:], max(limits[name] for name in _PANELS[3:]))
    for name, axes in panels.items():
        if name in surfaces:
            _draw_panel(axes, surfaces[name], _TITLES[name], ColourScale(limits[name], reverse=name == "delta_l"))
        else:
            axes.set_axis_off()
    _explain(panels["explanation"])
    return figure


def _draw_panel(axes: Axes, surface: SurfacePicture, title: str, scale: ColourScale) -> None:
    draw_surface(axes, surface, scale)
    axes.set_title(title, loc="left", size=10.5, weight="bold")
    if not surface.has_pattern:
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85}
        axes.text(0.03, 0.03, "No clear spatial pattern", transform=axes.transAxes, size=9, bbox=box, zorder=7)
    height = 0.09 / frame.shape_of(surface.raster)
    draw_key(axes.inset_axes((0.31, -1.3 * height, 0.66, height)), scale, surface, most_ticks=4)


def _explain(axes: Axes) -> None:
    words = (
        "Each map shows the smoothed change a year.\nThe lower three share one scale.\n\n"
        "Red is bad for the birds: falling abundance,\ngrowth or recruitment, and rising loss.\nGrey is uncertain.\n\n"
        "A solid line bounds the area that is 97.5% sure\nto be below zero, and a dashed line above zero.\n"
        "Between them the map is hatched."
    )
    axes.text(0.06, 0.5, words, va="center", size=10, color=GREY).set_in_layout(False)
