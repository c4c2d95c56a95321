"""Maps of the smoothed changes in vital rates, and of their classes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from birdpop_core.dynamics.classes import CLASSES
from birdpop_core.figures import surface_frame as frame
from birdpop_core.figures.style import GREY, new_figure
from birdpop_core.figures.surfaces import ColourScale, draw_key, draw_surface
from birdpop_core.notices import counted, listing

if TYPE_CHECKING:
    from birdpop_core.dynamics.change_surfaces import ChangeSurfacesFit

_TITLES = {
    "delta_n": "ΔN: abundance, birds a year",
    "delta_g_t1": "Δg_t1: abundance relative to the first year",
    "delta_g": "Δg: growth rate",
    "delta_r": "Δr: recruitment rate",
    "delta_l": "Δl: loss rate",
}
_HATCH = "////"


def plot_class_map(fit: ChangeSurfacesFit) -> Figure:
    """Each cell in its class's colour, hatched where the class is not credible."""
    raster, surface = fit.classes, fit.surfaces["delta_n"]
    codes, direction, driver = raster.to_numpy()
    figure = new_figure(8.6, 8 * frame.shape_of(raster) + 2.1)
    figure.set_layout_engine("constrained", w_pad=0.12, h_pad=0.08)
    axes = figure.add_subplot()
    palette = to_rgba_array(["none", *(each.colour for each in CLASSES)])
    frame.draw_cells(axes, raster, palette[np.nan_to_num(codes).astype(int)])
    doubtful = direction * driver == 0
    if doubtful.any():
        frame.draw_hatching(axes, raster, doubtful, _HATCH)
    frame.draw_outlines(axes, raster, surface.mask)
    frame.draw_graticule(axes, raster)
    frame.draw_scale_bar(axes, raster)
    size = np.clip(90 / np.sqrt(len(fit.fitted)), 0.3, 9)
    axes.scatter(*frame.positions_of(fit.fitted, raster), s=size, color=frame.INK, linewidths=0, zorder=3)
    flat = [
        _TITLES[name].split(":")[0]
        for name in ("delta_n", "delta_r", "delta_l")
        if not fit.surfaces[name].validation.pattern
    ]
    caution = f" No clear spatial pattern in {listing(flat)}." if flat else ""
    frame.draw_title(
        axes,
        "What drives the change in growth",
        f"Classes of the changes smoothed over {counted(len(fit.fitted), 'site')}.{caution}",
    )
    handles = [
        *(Patch(color=each.colour, label=each.label) for each in CLASSES),
        Patch(facecolor="#999999", edgecolor="white", hatch=_HATCH, label="Class not credible"),
        Line2D([], [], color=frame.INK, marker=".", linestyle="none", label="Site"),
        *[Patch(color="none", label=" ")] * 2,
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False, fontsize=8.5)
    return figure


def plot_change_surfaces(fit: ChangeSurfacesFit) -> Figure:
    """A small map of each change, each on its own scale. Rising loss is red, like the fall of the others."""
    map_height = 3.9 * frame.shape_of(fit.classes)
    figure = new_figure(12.5, 2 * (map_height + 1.05))
    cells = figure.add_gridspec(4, 3, height_ratios=(map_height, 0.36) * 2)
    for (row, column), name in zip(((0, 0), (0, 1), (2, 0), (2, 1), (2, 2)), _TITLES, strict=True):
        if name not in fit.surfaces:
            continue
        surface, axes = fit.surfaces[name], figure.add_subplot(cells[row, column])
        scale = ColourScale.of(surface, reverse=name == "delta_l")
        draw_surface(axes, surface, scale)
        axes.set_title(_TITLES[name], loc="left", size=10.5, weight="bold")
        if not surface.validation.pattern:
            box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85}
            axes.text(0.03, 0.03, "No clear spatial pattern", transform=axes.transAxes, size=9, bbox=box, zorder=7)
        holder = figure.add_subplot(cells[row + 1, column])
        holder.set_axis_off()
        draw_key(holder.inset_axes((0.27, 0, 0.7, 1)), scale, surface, most_ticks=4)
    _explain(figure.add_subplot(cells[0, 2]))
    return figure


def _explain(axes: Axes) -> None:
    axes.set_axis_off()
    words = (
        "Each map shows the smoothed change a year.\n\n"
        "Red is bad for the birds: falling abundance,\ngrowth or recruitment, and rising loss.\nGrey is uncertain.\n\n"
        "A solid line bounds the area that is 97.5% sure\nto be below zero, and a dashed line above zero."
    )
    axes.text(0.06, 0.5, words, va="center", size=10, color=GREY).set_in_layout(False)
