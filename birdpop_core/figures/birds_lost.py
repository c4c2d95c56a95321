"""The map of birds gained or lost."""

import numpy as np
import xarray as xr
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from birdpop_core.figures.maps import RangeFrame
from birdpop_core.figures.ratio_maps import hatch_unsure
from birdpop_core.figures.style import colour_map
from birdpop_core.palette import DIVERGING


def birds_lost_figure(frame: RangeFrame, change: xr.DataArray, title: str, unit: str) -> Figure:
    """From the bands estimate, lower and upper of a change per km2. Ground without birds is white."""
    figure, axes = frame.axes()
    estimate, lower, upper = frame.pixels(change)
    estimate[lower == upper] = np.nan
    sizes = np.abs(estimate[np.isfinite(estimate)])
    limit = (float(np.quantile(sizes, 0.98)) if sizes.size else 0) or 1.0
    colours = ScalarMappable(Normalize(-limit, limit), colour_map(DIVERGING))
    axes.imshow(colours.to_rgba(estimate, bytes=True), extent=frame.extent, interpolation="nearest")
    figure.colorbar(colours, ax=axes, label=f"{unit.capitalize()} per km², gained or lost", shrink=0.7, extend="both")
    hatch_unsure(figure, axes, frame, (lower < 0) & (upper > 0))
    frame.finish(axes, title)
    return figure
