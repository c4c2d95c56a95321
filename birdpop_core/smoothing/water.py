"""Whether a surface is drawn over the sea and the large lakes."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from birdpop_core.arrays import Floats
from birdpop_core.errors import InputError
from birdpop_core.notices import listing
from birdpop_core.spatial.land import near_land, on_land, on_land_or_pond

Water = Literal["auto", "keep", "clip"]

_OFFSHORE_KM = 3
_SHARE_OFFSHORE, _SHARE_AFLOAT = 0.05, 1 / 3
_LEAST_CELLS = 4


def clips_to_land(water: Water, degrees: Floats, cell_km: float, *, masked: bool) -> bool:
    """Under ``auto`` it does, unless there is a mask or the sites belong to the water.

    They do if a twentieth of them are well offshore, or a third fall in the water, as along a shore. An island of under
    four cells is too small to map, and counts as water.
    """
    if water not in get_args(Water):
        raise InputError(f"water is one of {listing(get_args(Water))}, not {water!r}.")
    if water != "auto" or masked:
        return water == "clip"
    least_km2 = _LEAST_CELLS * cell_km**2
    afloat = int((~on_land(degrees, least_km2=least_km2)).sum())
    offshore = int((~near_land(degrees, within_km=_OFFSHORE_KM, least_km2=least_km2)).sum())
    return offshore < max(2, _SHARE_OFFSHORE * len(degrees)) and afloat < _SHARE_AFLOAT * len(degrees)


def dry_cells(degrees: Floats, cell_km: float) -> NDArray[np.bool_]:
    """Whether each cell's centre is on land. Lakes of under four cells would only pepper the map, and count as land."""
    return on_land_or_pond(degrees, least_lake_km2=_LEAST_CELLS * cell_km**2)
