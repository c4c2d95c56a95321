import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import CRS, Geod

import birdpop_core as bp
from birdpop_core.spatial.grid import Grid
from birdpop_core.spatial.membership import assign_regions
from birdpop_core.spatial.raster_passes import coarsened, find_range, on_grid
from birdpop_core.spatial.zonal import Zones

EQUAL_AREA = CRS.from_proj4("+proj=laea +lon_0=-90 +lat_0=45 +datum=WGS84")


def raster(values, crs=EQUAL_AREA, transform=(1000, 0, 0, 0, -1000, 0)):
    values = np.asarray(values, float)
    return on_grid(values, Grid(CRS.from_user_input(crs).to_wkt(), transform, *values.shape))


def sums(values, *shapes, crs=EQUAL_AREA):
    return Zones(gpd.GeoSeries(list(shapes), crs=crs)).sums(values)


def ground_km2(box):
    return abs(Geod(ellps="WGS84").geometry_area_perimeter(box.segmentize(0.01))[0]) / 1e6


def test_cells_count_by_the_area_within_and_missing_ones_are_left_out():
    found = sums(raster([[1, 4], [np.nan, 0]]), shapely.box(500, -1500, 2000, 0)).iloc[0]
    assert found["abundance_km2"] == pytest.approx(0.5 * 1 + 4)
    assert found["mean"] == pytest.approx(4.5 / 2)
    assert found["covered_share"] == pytest.approx(2 / 2.25, rel=1e-4)


def test_ground_beyond_the_raster_is_not_covered():
    found = sums(raster([[2]]), shapely.box(0, -1000, 4000, 0), shapely.box(5e4, 0, 6e4, 1e3))
    assert found["covered_share"].tolist() == pytest.approx([0.25, 0], rel=1e-4)
    assert found["mean"].tolist() == pytest.approx([2, np.nan], nan_ok=True)


@pytest.mark.parametrize("seed", range(3))
def test_regions_that_tile_the_raster_sum_to_its_total(seed):
    generator = np.random.default_rng(seed)
    values = raster(np.where(generator.random((1100, 90)) < 0.1, np.nan, generator.random((1100, 90))))
    frame = shapely.box(0, -1100e3, 90e3, 0)
    seeds = shapely.multipoints(generator.random((12, 2)) * (90e3, -1100e3))
    tiles = gpd.GeoSeries(shapely.get_parts(shapely.voronoi_polygons(seeds, extend_to=frame)) & frame, crs=EQUAL_AREA)
    assert find_range(values).abundance_km2 == pytest.approx(np.nansum(values), rel=1e-6)
    for regions in (tiles, tiles.segmentize(1000).to_crs(4326)):
        assert Zones(regions).sums(values)["abundance_km2"].sum() == pytest.approx(np.nansum(values), rel=1e-5)


@pytest.mark.parametrize(
    ("crs", "transform", "shape", "box"),
    [
        (4326, (0.05, 0, -100, 0, -0.05, 80), (400, 200), (-98, 62, -93, 78)),
        (4326, (0.05, 0, -100, 0, 0.05, 60), (400, 200), (-98, 62, -93, 78)),
        (4326, (0.1, 0, 170, 0, -0.1, 60), (100, 200), (-178, 52, -172, 58)),
        (3857, (5000, 0, -11e6, 0, -5000, 12e6), (900, 400), (-95, 58, -85, 70)),
        (3413, (2e4, 0, -3e6, 0, -2e4, 3e6), (300, 300), (-170, 70, -20, 88)),
        (8857, (2e5, 0, -17.4e6, 0, -2e5, 8.4e6), (84, 174), (-100, -30, 40, 60)),
        (2263, (1000, 0, 9e5, 0, -1000, 3e5), (200, 200), (-74.1, 40.6, -73.8, 40.9)),
    ],
    ids=["degrees", "south-up", "past 180", "mercator", "polar", "world", "feet"],
)
def test_areas_are_true_in_any_crs(crs, transform, shape, box):
    found = sums(raster(np.ones(shape), crs, transform), shapely.box(*box), crs=4326).iloc[0]
    assert found[["abundance_km2", "area_km2"]].tolist() == pytest.approx([ground_km2(shapely.box(*box))] * 2, rel=5e-4)
    assert found["covered_share"] == 1


def test_a_buffer_across_the_antimeridian_reads_both_edges_of_a_world_raster():
    world = raster(np.repeat([[1, 3]], 180, axis=0).repeat(180, axis=1), 4326, (1, 0, -180, 0, -1, 90))
    path = gpd.GeoDataFrame({"site": ["a"]}, geometry=[shapely.LineString([(179.7, 52), (-179.7, 52)])], crs=4326)
    near = bp.extract_abundance(bp.buffer_routes(path), world).iloc[0]
    assert (near["relative_abundance"], near["covered_share"]) == pytest.approx((2, 1), rel=1e-3)


def test_the_range_is_the_window_around_cells_above_zero():
    values = np.zeros((1500, 1200))
    values[[900, 1300], [1100, 20]] = 2
    found = find_range(raster(values))
    assert (*found.window, found.area_km2, found.abundance_km2) == pytest.approx((900, 20, 401, 1081, 2, 4))


def test_an_undeclared_nodata_value_is_refused():
    with pytest.raises(bp.InputError, match=r"-9999.*nodata"):
        find_range(raster([[1, -9999]]))


def test_a_usual_stand_in_for_no_data_draws_a_warning():
    with pytest.warns(bp.BirdpopWarning, match="exactly 255"):
        find_range(raster([[1, 255]]))


def test_coarsening_averages_the_cells_that_have_data():
    assert coarsened(raster([[1, 3, 5], [np.nan, 2, 7]]), longest_side=2).to_numpy().tolist() == [[2, 6]]


def test_a_point_joins_its_region_or_the_nearest_within_reach():
    regions = gpd.GeoSeries([shapely.box(0, 60, 1, 61), shapely.box(179, 60, 180, 61)], crs=4326)
    points = gpd.GeoSeries(shapely.points([(0.5, 60.5), (1.2, 60.5), (1.3, 60.5), (-179.9, 60.5)]), crs=4326)
    pairs = assign_regions(points, regions, snap_km=15)
    assert pairs.to_numpy() == pytest.approx(np.array([[0, 0, 0], [1, 0, 10.99], [3, 1, 5.495]]), abs=0.01)
