"""Coasts and borders on a map."""

from functools import lru_cache

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from pyproj import CRS, Transformer

from birdpop_core.arrays import Floats
from birdpop_core.spatial.globe import DEGREES
from birdpop_core.spatial.land import Kind, world_lines

#: The colour and width of each kind of line, from the lowest drawn to the highest.
LOOKS: dict[Kind, tuple[str, float]] = {
    "states": ("#8a8a8a", 0.35),
    "countries": ("#555555", 0.7),
    "gshhs": ("#3d5866", 0.5),
}
_DETAILED_UP_TO_KM = 1500
_ISLANDS_ACROSS, _LAKES_ACROSS = 200, 60
_METRES_A_DEGREE = 111e3


def draw_world(axes: Axes, crs: CRS, *, rimmed: bool = False) -> None:
    """Draw within the axes' present limits, which are in `crs`, and leave those as they are.

    Lines that are `rimmed` with white can be seen over strong colours and hatching.
    """
    limits = np.array([sorted(axes.get_xlim()), sorted(axes.get_ylim())])
    for kind, (colour, width) in LOOKS.items():
        x, y = world_in_view(kind, crs, limits).T
        (line,) = axes.plot(x, y, color=colour, linewidth=width, scalex=False, scaley=False, zorder=1.8, gid=kind)
        if rimmed:
            line.set(linewidth=1.5 * width, path_effects=[withStroke(linewidth=1.5 * width + 1.2, foreground="white")])


def world_in_view(kind: Kind, crs: CRS, limits: Floats) -> Floats:
    """The edges that cross a view of rows (left, right) and (bottom, top), as one line with a NaN after each part.

    Lakes and islands that would be specks are left out.
    """
    unit_m = _METRES_A_DEGREE if crs.is_geographic else 1
    side_km = float(np.ptp(limits, axis=1).max()) * unit_m / 1000
    lines = world_lines(kind, "i" if side_km < _DETAILED_UP_TO_KM else "l")
    speck_km2 = (side_km / np.where(np.isin(lines.level, (2, 3)), _LAKES_ACROSS, _ISLANDS_ACROSS)) ** 2
    wanted = ((lines.area_km2 < 0) | (lines.area_km2 >= speck_km2))[lines.owner]
    degrees, owner = lines.degrees[wanted], lines.owner[wanted]
    places = np.column_stack(_to_map(crs).transform(*degrees.T))
    places[~np.isfinite(places)] = np.nan
    start, end = places[:-1], places[1:]
    crossing = (np.minimum(start, end) <= limits[:, 1]) & (np.maximum(start, end) >= limits[:, 0])
    # Shores are cut along the antimeridian and closed at the South Pole; neither cut is a coast.
    cut = (np.abs(degrees[:, 0]) == 180) | (degrees[:, 1] == -90) | ((degrees[:, 0] == 0) & (degrees[:, 1] < -60))
    # An edge that passes the projection's own seam leaps across the map.
    leaps = np.hypot(*(end - start).T) * unit_m > 1e6 + 3 * _METRES_A_DEGREE * np.hypot(*np.diff(degrees, axis=0).T)
    drawn = crossing.all(axis=1) & (owner[:-1] == owner[1:]) & ~(cut[:-1] & cut[1:]) & ~leaps
    used = np.flatnonzero(np.r_[drawn, False] | np.r_[False, drawn])
    return np.insert(places[used], np.flatnonzero(~np.r_[drawn, False][used]) + 1, np.nan, axis=0)


@lru_cache(maxsize=4)
def _to_map(crs: CRS) -> Transformer:
    return Transformer.from_crs(DEGREES, crs, always_xy=True)
