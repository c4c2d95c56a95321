import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod

import birdpop_core as bp
from birdpop_core.spatial.buffers import warn_of_routes_without_path

WGS84 = Geod(ellps="WGS84")


def straight(longitude, latitude, azimuth, km=39.4):
    return shapely.LineString([WGS84.fwd(longitude, latitude, azimuth, step)[:2] for step in np.linspace(0, km * 1e3)])


def layer(*shapes, sites=None):
    return gpd.GeoDataFrame({"site": sites or list("abcdef")[: len(shapes)]}, geometry=list(shapes), crs=4326)


@pytest.mark.parametrize("start", [(0, 0), (-85, 45), (-150, 71), (179.8, 52), (-179.9, -44), (20, 89.5)])
@pytest.mark.parametrize("azimuth", [0, 80, 260])
def test_the_width_is_true_on_the_ground(start, azimuth):
    buffers = bp.buffer_routes(layer(straight(*start, azimuth)), metres=1000)
    polygon, area = buffers.geometry[0], 2 * 39.4 + np.pi
    assert buffers.loc[0, ["length_km", "area_km2"]].tolist() == pytest.approx([39.4, area], rel=1e-3)
    assert sum(abs(WGS84.geometry_area_perimeter(part)[0]) for part in shapely.get_parts(polygon)) == pytest.approx(
        area * 1e6, rel=2e-3
    )
    assert polygon.is_valid
    assert np.abs(shapely.get_coordinates(polygon)[:, 0]).max() <= 180
    beside = [shapely.Point(WGS84.fwd(*start, azimuth + 90, metres)[:2]) for metres in (980, 1020)]
    assert shapely.contains(polygon, beside).tolist() == [True, False]


def test_the_crs_of_the_paths_changes_nothing():
    paths = layer(straight(-100, 60, 45))
    assert bp.buffer_routes(paths.to_crs(3857))["area_km2"][0] == pytest.approx(bp.buffer_routes(paths)["area_km2"][0])


def test_features_that_share_an_id_are_one_route():
    points = shapely.get_coordinates(straight(-85, 45, 30))
    pieces = [shapely.LineString(points[:26]), shapely.LineString(points[25:])]
    buffers = bp.buffer_routes(layer(*pieces, sites=["a", "a"]))
    assert buffers[["length_km", "area_km2"]].to_numpy() == pytest.approx(np.array([[39.4, 81.94]]), rel=1e-3)


def test_pieces_that_retrace_each_other_cover_their_ground_once():
    points = shapely.get_coordinates(straight(-85, 45, 30))
    pieces = shapely.MultiLineString([points[first : first + 3] for first in range(48)] * 20)
    assert bp.buffer_routes(layer(pieces))["area_km2"][0] == pytest.approx(81.94, rel=1e-3)


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        (shapely.Point(-85, 45), r"Start points stand in.*: b\."),
        (straight(-85, 45, 0, 0.1), r"Stubs.*: b\."),
        (straight(-85, 45, 0, 80), r"off the nominal.*: b\."),
        (None, r"no geometry: b\."),
    ],
)
def test_odd_paths_are_named(shape, words):
    with pytest.warns(bp.BirdpopWarning, match=words):
        bp.buffer_routes(layer(straight(-84, 45, 0), shape))


def test_counted_routes_without_a_path_are_named():
    with pytest.warns(bp.BirdpopWarning, match=r"no path for 1 counted route: z\."):
        warn_of_routes_without_path(pd.DataFrame({"site": ["a", "z", "z"]}), layer(straight(0, 0, 0)))


def test_paths_without_a_crs_are_refused():
    with pytest.raises(bp.InputError, match="no CRS"):
        bp.buffer_routes(layer(straight(0, 0, 0)).set_crs(None, allow_override=True))
