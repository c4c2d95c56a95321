import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import Geod
from scipy.spatial import KDTree

from birdpop_core.errors import DataError, InputError
from birdpop_core.smoothing.map_cells import lay_out_grid
from birdpop_core.spatial.sphere import to_cartesian_km


@pytest.fixture
def degrees(simulate_points):
    return simulate_points()[["longitude", "latitude"]].to_numpy()


def mask_of(*boxes):
    return gpd.GeoDataFrame(geometry=[shapely.box(*box).segmentize(0.2) for box in boxes], crs=4326)


def area_km2(grid):
    return grid.kept.sum() * (grid.cell_m / 1000) ** 2


def true_area_km2(mask):
    return sum(abs(Geod(ellps="WGS84").geometry_area_perimeter(shape)[0]) for shape in mask.geometry) / 1e6


@pytest.mark.parametrize("crs", [4326, 3857, 5070])
def test_cells_add_up_to_the_true_area_of_a_mask_in_any_crs(degrees, crs):
    mask = mask_of((-100, 30, -85, 50))
    grid = lay_out_grid(degrees, mask=mask.to_crs(crs), max_distance_km=0)
    assert area_km2(grid) == pytest.approx(true_area_km2(mask), rel=0.002)


@pytest.mark.parametrize("boxes", [[(175, 38, 180, 44), (-180, 38, -175, 44)], [(175, 38, 185, 44)]])
def test_a_mask_across_180_degrees_is_one_piece(simulate_points, boxes):
    degrees = simulate_points(west=170)[["longitude", "latitude"]].to_numpy()
    grid = lay_out_grid(degrees, mask=mask_of(*boxes), max_distance_km=0)
    assert area_km2(grid) == pytest.approx(true_area_km2(mask_of(*boxes)), rel=0.005)
    assert grid.kept.mean() > 0.85


def test_a_mask_of_the_whole_world_blanks_nothing(degrees):
    masked = lay_out_grid(degrees, mask=mask_of((-180, -90, 180, 90)), resolution_km=30)
    assert np.array_equal(masked.kept, lay_out_grid(degrees, resolution_km=30).kept)


def test_cells_reach_exactly_as_far_as_asked():
    degrees = np.column_stack([np.arange(-120, -40, 10), np.full(8, 60)])
    grid = lay_out_grid(degrees, max_distance_km=100, resolution_km=8)
    assert area_km2(grid) == pytest.approx(8 * np.pi * 100**2, rel=0.02)


def test_by_default_small_gaps_are_filled_and_large_ones_blank(degrees):
    both = np.vstack([degrees, degrees - (45, 0)])
    cells = KDTree(to_cartesian_km(lay_out_grid(both).degrees()))
    assert cells.query(to_cartesian_km(np.mgrid[-93:-76, 37:46].reshape(2, -1).T))[0].max() < 30
    assert cells.query(to_cartesian_km([[-107, 41]]))[0] > 500


def test_points_round_the_globe_or_the_pole_get_a_true_area():
    random = np.random.default_rng(0)
    world = np.column_stack([random.uniform(-180, 180, 200), np.degrees(np.arcsin(random.uniform(-1, 1, 200)))])
    assert area_km2(lay_out_grid(world, max_distance_km=20_100)) == pytest.approx(510.07e6, rel=0.01)
    polar = np.column_stack([np.arange(0, 360, 45), np.full(8, 89.999)])
    assert area_km2(lay_out_grid(polar, max_distance_km=500)) == pytest.approx(np.pi * 500**2, rel=0.02)


def test_refusals(degrees):
    with pytest.raises(DataError, match="mask"):
        lay_out_grid(degrees, mask=mask_of((0, 40, 10, 50)))
    with pytest.raises(DataError, match="No cell"):
        lay_out_grid(degrees, resolution_km=20_000)
    with pytest.raises(InputError, match="raise `resolution_km`"):
        lay_out_grid(degrees, resolution_km=0.001)
    with pytest.raises(InputError, match="above zero"):
        lay_out_grid(degrees, resolution_km=0)
    with pytest.raises(InputError, match="CRS"):
        lay_out_grid(degrees, mask=mask_of((0, 40, 10, 50)).set_crs(None, allow_override=True))
