import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import Transformer

import birdpop_core as bp
from birdpop_core.smoothing.map_cells import lay_out_grid
from birdpop_core.spatial.land import on_land

LAKE_MICHIGAN, MICHIGAN, NORTH_SEA, COOK_STRAIT = (-87, 43.3), (-85, 43.3), (3, 56), (174.5, -41.45)


def scattered(west, south, east, north, size=120):
    return np.random.default_rng(0).uniform((west, south), (east, north), (size, 2))


def ashore(*box):
    places = scattered(*box)
    return places[on_land(places)]


def holds(grid, place):
    x, y = Transformer.from_crs(4326, grid.crs, always_xy=True).transform(*place)
    return bool(grid.kept[int((grid.north - y) // grid.cell_m), int((x - grid.west) // grid.cell_m)])


def laid_out(places, **options):
    return lay_out_grid(places, **{"resolution_km": 10, "max_distance_km": 200} | options)


@pytest.mark.parametrize(
    ("place", "dry"),
    [
        ((-82.3, 45.75), True),  # Manitoulin, an island in a lake
        ((33, -1), False),  # Lake Victoria
        ((51, 42), False),  # the Caspian
        ((-175, 66.5), True),  # Chukotka, beyond the antimeridian
        ((185, 66.5), True),
        ((100, -80), True),
        ((180, 0), False),
    ],
)
def test_land_is_known_all_over_the_world(place, dry):
    assert on_land(np.array([place], float))[0] == dry


@pytest.mark.parametrize(
    ("box", "wet", "dry"),
    [((-90, 41, -83, 46), LAKE_MICHIGAN, MICHIGAN), ((171, -44, 178, -38), COOK_STRAIT, (175.6, -39.5))],
)
def test_sites_on_land_give_a_map_of_land(box, wet, dry):
    places = ashore(*box)
    grid = laid_out(places, resolution_km=5)
    assert (holds(grid, wet), holds(grid, dry)) == (False, True)
    assert all(holds(grid, place) for place in places)


def test_one_site_in_a_lake_keeps_only_its_own_cell():
    grid = laid_out(np.vstack([ashore(-90, 41, -83, 46), LAKE_MICHIGAN]))
    assert holds(grid, LAKE_MICHIGAN) and not holds(grid, (-87, 42.7))


def test_sites_at_sea_keep_the_water():
    grid = laid_out(scattered(-2, 53, 9, 59))
    assert holds(grid, NORTH_SEA) and not grid.land_only


def test_sites_on_islands_too_small_to_map_keep_the_water():
    atolls = scattered(72.6, 2, 73.7, 6.5, 40_000)
    grid = laid_out(atolls[on_land(atolls)])
    assert not grid.land_only and holds(grid, (73.2, 4.5))


@pytest.mark.parametrize(
    ("water", "masked", "wet"), [("keep", False, True), ("auto", True, True), ("clip", True, False)]
)
def test_the_option_and_a_mask_override_the_rule(water, masked, wet):
    mask = gpd.GeoSeries([shapely.box(-89, 42, -84, 45)], crs=4326) if masked else None
    grid = laid_out(ashore(-90, 41, -83, 46), water=water, mask=mask)
    assert holds(grid, LAKE_MICHIGAN) == wet


def test_an_unknown_choice_is_refused():
    with pytest.raises(bp.InputError, match="auto, keep and clip"):
        laid_out(ashore(-90, 41, -83, 46), water="land")
