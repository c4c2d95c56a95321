"""The map of degree-block weights."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import shapely
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from shapely.plotting import patch_from_polygon

from birdpop_core.figures.style import GREY, SEQUENTIAL, new_figure


def weights_map(blocks: gpd.GeoDataFrame) -> Figure:
    """Each block, darker where one site stands for more ground."""
    figure = new_figure(7.5, 5.5)
    axes = figure.subplots()
    colours = ScalarMappable(Normalize(0, blocks["weight"].max()), SEQUENTIAL)
    for shape, colour in zip(blocks.geometry, colours.to_rgba(blocks["weight"].to_numpy()), strict=True):
        axes.add_patch(
            patch_from_polygon(shapely.orient_polygons(shape), facecolor=colour, edgecolor=GREY, linewidth=0.3)
        )
    axes.autoscale_view()
    axes.set_aspect(1 / np.cos(np.radians(blocks.total_bounds[[1, 3]].mean())))
    axes.set(xlabel="Longitude", ylabel="Latitude", title="Weights by degree block")
    figure.colorbar(colours, ax=axes, label="km² a site", shrink=0.7)
    return figure
