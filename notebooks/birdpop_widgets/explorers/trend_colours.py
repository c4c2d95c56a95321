"""The three ways to colour a trend surface, each with its legend."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator

from birdpop_core.data.growth_rates import as_log_change, as_percent
from birdpop_core.figures.style import colour_map
from birdpop_core.figures.surface_map import ColourScale
from birdpop_core.palette import DIVERGING, FALL, GREY, RISE, UNCERTAINTY
from birdpop_core.smoothing.surface import SurfaceFit
from birdpop_widgets.maps.legend import STOPS, legend, round_above
from birdpop_widgets.maps.raster_map import Painter

_UNSURE = 0.5  # An sd, as a share of the scale's limit, at which the library's colours have nearly faded.


@dataclass(frozen=True)
class Colouring:
    painter: Painter
    legend: str


def colourings(surface: SurfaceFit, scale: ColourScale) -> dict[str, Colouring]:
    """By the words on their buttons. Each painter takes the bands mean, sd and probability_of_decline."""
    return {
        "Trend": _trend(scale),
        "Uncertainty": _uncertainty(round_above(max(float(surface.raster.sel(band="sd").max()), 1e-9))),
        "Chance of decline": _chance(),
    }


def _keys(route: str, fill: str) -> Mapping[str, str]:
    return {
        route: f"width:11px;border-radius:50%;border:1px solid #333;background:{fill}",
        "No estimate": f"background:white;border:1px solid {GREY}",
    }


def _trend(scale: ColourScale) -> Colouring:
    limit = scale.limit
    slopes = limit * (2 * STOPS - 1)
    low, high = as_percent([-limit, limit])
    percents = [tick for tick in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high) if low <= tick <= high]
    ticks = {f"{tick:+g}%" if tick else "0": float(as_log_change(tick) / limit + 1) / 2 for tick in percents}
    bands = {"sure": scale.colours(slopes), "unsure": scale.colours(slopes, np.full_like(slopes, _UNSURE * limit))}
    keys = _keys("A route's own trend", f"linear-gradient(to right,{FALL} 50%,{RISE} 50%)")
    return Colouring(lambda values: scale.colours(values[0], values[1]), legend("Change a year", bands, ticks, keys))


def _uncertainty(top: float) -> Colouring:
    ticks = {f"{100 * top * share:.3g}": share for share in (0, 0.25, 0.5, 0.75, 1)}
    key = legend("Sd of the trend, % a year", {"": colour_map(UNCERTAINTY)(STOPS)}, ticks, _keys("A route", "white"))
    return Colouring(lambda values: colour_map(UNCERTAINTY)(values[1] / top), key)


def _chance() -> Colouring:
    ramp = colour_map(DIVERGING[::-1])
    ticks = {f"{share:.0%}": share for share in (0, 0.25, 0.5, 0.75, 1)}
    key = legend("Chance that the trend is downward", {"": ramp(STOPS)}, ticks, _keys("A route", "white"))
    return Colouring(lambda values: ramp(values[2]), key)
