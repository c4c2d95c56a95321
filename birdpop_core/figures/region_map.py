"""Regions coloured by a value that may fall either side of zero."""

import geopandas as gpd
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from birdpop_core.figures.maps import bare_axes, centred, paths_of
from birdpop_core.figures.scale_bar import draw_scale_bar
from birdpop_core.figures.style import colour_map, new_figure, plain
from birdpop_core.figures.world import draw_world
from birdpop_core.palette import DIVERGING, GREY, PALE

_HATCH = "////"


def region_map(layer: gpd.GeoDataFrame, title: str, label: str) -> Figure:
    """From estimate, lower and upper: red below zero and blue above, hatched where the interval holds zero."""
    shapes, values = centred(layer), layer["estimate"].to_numpy(float)
    west, south, east, north = shapes.total_bounds
    figure = new_figure(8, float(np.clip(6.6 * (north - south) / (east - west) + 1.2, 3.5, 8)))
    axes, paths = bare_axes(figure), paths_of(shapes.simplify(max(east - west, north - south) / 3000))
    limit = float(np.quantile(np.abs(np.nan_to_num(values)), 0.95, method="higher")) or 1.0
    colours = ScalarMappable(Normalize(-limit, limit), colour_map(DIVERGING).with_extremes(bad=PALE))
    axes.add_collection(PathCollection(paths, facecolors=colours.to_rgba(values), edgecolors=GREY, linewidths=0.5))
    unsure = [path for path, held in zip(paths, (layer["lower"] <= 0) & (layer["upper"] >= 0), strict=True) if held]
    axes.add_collection(PathCollection(unsure, facecolors="none", edgecolors="#00000060", linewidths=0, hatch=_HATCH))
    axes.autoscale_view()
    figure.colorbar(colours, ax=axes, label=label, shrink=0.7, extend="both")
    key = [Patch(fc="white", ec=GREY, hatch=_HATCH, label="The interval holds zero")]
    key += [Patch(fc=PALE, ec=GREY, label="No value")] * bool(np.isnan(values).any())
    figure.legend(handles=key, loc="outside lower center", ncols=2, frameon=False)
    figure.suptitle(plain(title), x=0.01, ha="left", size=14, weight="bold")
    draw_world(axes, shapes.crs)
    draw_scale_bar(axes)
    return figure
