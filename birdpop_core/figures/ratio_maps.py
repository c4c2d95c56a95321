"""Maps of a ratio across a range: of a later year to an earlier, or of a place's calibration to the average."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from birdpop_core.figures.maps import RangeFrame
from birdpop_core.figures.style import colour_map
from birdpop_core.palette import CONTRAST, DIVERGING, GREY, Ramp

#: The ticks above 1 for each reach of a legend. Those below are their inverses.
_LADDERS = ((1.1, 1.25), (1.25, 1.5), (1.5, 2), (1.5, 2, 3), (2, 4), (2, 5, 10), (3, 10, 30))
_HATCH = "////"


def change_figure(frame: RangeFrame, percent: xr.DataArray, title: str) -> Figure:
    """From the bands estimate, lower and upper of a percent change. A halving is as strong as a doubling."""
    estimate, lower, upper = frame.pixels(percent)
    figure, axes = _ratio_map(
        frame, 1 + estimate / 100, DIVERGING, "Change", lambda ratio: f"{ratio - 1:+.0%}".replace("-", "\N{MINUS SIGN}")
    )
    hatch_unsure(figure, axes, frame, (lower < 0) & (upper > 0))
    frame.finish(axes, title)
    return figure


def hatch_unsure(figure: Figure, axes: Axes, frame: RangeFrame, unsure: np.ndarray) -> None:
    """Hatch these pixels of the frame, and say why."""
    if unsure.any():
        hatched = axes.contourf(
            unsure[::3, ::3], [0.5, 1.5], colors="none", hatches=[_HATCH], extent=frame.extent, origin="upper"
        )
        hatched.set(edgecolor=GREY, linewidth=0)
        key = Patch(fc="white", ec=GREY, hatch=_HATCH, label="The interval holds both a fall and a rise")
        figure.legend(handles=[key], loc="outside lower center", frameon=False)


def calibration_figure(frame: RangeFrame, relative: xr.DataArray, title: str, truth: xr.DataArray | None) -> Figure:
    """Each place's calibration over that of the whole range. The `truth` of a simulation is drawn as contours."""
    label = "Birds for each unit of abundance, over the average"
    figure, axes = _ratio_map(frame, frame.pixels(relative), CONTRAST, label, lambda ratio: f"{ratio:.2g}")
    if truth is not None:
        levels = [0.33, 0.5, 0.67, 1, 1.5, 2, 3]
        lines = axes.contour(
            frame.pixels(truth), levels, colors="black", linewidths=1, extent=frame.extent, origin="upper"
        )
        axes.clabel(lines, fmt="truly %g", fontsize=8)
    frame.finish(axes, title)
    return figure


def _ratio_map(
    frame: RangeFrame, ratios: np.ndarray, ramp: Ramp, label: str, worded: Callable[[float], str]
) -> tuple[Figure, Axes]:
    figure, axes = frame.axes()
    logs = np.log(ratios.clip(min=1e-9))
    reach = np.exp(np.quantile(np.abs(logs[np.isfinite(logs)]), 0.9)) if np.isfinite(logs).any() else 1
    ladder = np.array(next((one for one in _LADDERS if one[-1] >= reach), _LADDERS[-1]))
    colours = ScalarMappable(Normalize(-np.log(ladder[-1]), np.log(ladder[-1])), colour_map(ramp))
    axes.imshow(colours.to_rgba(logs, bytes=True), extent=frame.extent, interpolation="nearest")
    ticks = np.r_[1 / ladder[::-1], 1, ladder]
    bar = figure.colorbar(colours, ax=axes, label=label, shrink=0.7, extend="both")
    bar.set_ticks(np.log(ticks).tolist(), labels=[worded(tick).replace("+0%", "0") for tick in ticks])
    return figure, axes
