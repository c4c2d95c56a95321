import geopandas as gpd
import pandas as pd
import pytest
from pyproj import Geod
from shapely import Polygon, box

from birdpop_core.errors import DataError, InputError
from birdpop_core.tools.frame.run import run_tool
from birdpop_core.trends.degree_blocks import degree_blocks


def sites(*places):
    return pd.DataFrame(
        [(f"s{number}", *place) for number, place in enumerate(places)], columns=["site", "longitude", "latitude"]
    )


def land(*shapes, crs=4326):
    return gpd.GeoDataFrame(geometry=[shape.segmentize(0.01) for shape in shapes], crs=4326).to_crs(crs)


def geodesic_km2(shape):
    return abs(Geod(ellps="WGS84").geometry_area_perimeter(shape.segmentize(0.002))[0]) / 1e6


@pytest.mark.parametrize(
    ("place", "corner", "name"),
    [
        ((-75.2, 45.9), (-76, 45), "45N 76W"),
        ((-75, 45), (-75, 45), "45N 75W"),
        ((151.2, -33.9), (151, -34), "34S 151E"),
        ((180, 70.5), (-180, 70), "70N 180W"),
        ((285.5, 90), (-75, 89), "89N 75W"),
    ],
)
def test_a_block_is_the_floor_and_its_area_is_on_the_ellipsoid(place, corner, name):
    result = degree_blocks(sites(place))
    shape = box(*corner, corner[0] + 1, corner[1] + 1)
    assert result.blocks.geometry[0].equals(shape)
    assert result.weights["block"][0] == name
    assert result.weights["weight"][0] == pytest.approx(geodesic_km2(shape), rel=1e-6)


def test_weights_sum_to_the_area_whatever_the_crs_of_the_sites():
    table = sites((-75.2, 45.9), (-70.5, 50.5), (-75.9, 45.1), (-75.5, 45.5))
    layer = gpd.GeoDataFrame(table[["site"]], geometry=gpd.points_from_xy(table.longitude, table.latitude), crs=4326)
    result = degree_blocks(layer.to_crs(5070))
    assert result.weights["routes"].tolist() == [3, 1, 3, 3]
    assert result.weights["weight"].sum() == pytest.approx(result.summary()["area"])


@pytest.mark.parametrize("crs", [4326, 3857, 5070, 32618])
def test_land_counts_once_in_any_crs(crs):
    coast = Polygon([(-76, 45), (-75, 45), (-76, 46)])
    shapes = land(coast, box(-76, 45, -75.8, 45.2), box(-74.5, 43.5, -72.5, 45.5), crs=crs)
    result = degree_blocks(sites((-75.5, 45.2), (-73.5, 44.5), (100.5, -20.5)), land=shapes)
    expected = [geodesic_km2(coast), geodesic_km2(box(-74, 44, -73, 45)), 0]
    assert result.weights["area_km2"].tolist() == pytest.approx(expected, rel=1e-4)
    assert len(result.blocks) == 2
    assert "s2" in result.warnings[0]


@pytest.mark.parametrize("crs", [4326, 3338])
def test_land_across_the_antimeridian(crs):
    result = degree_blocks(sites((179.7, 51.5), (-179.9, 51.5)), land=land(box(179.5, 50, 180.25, 53), crs=crs))
    whole = geodesic_km2(box(0, 51, 1, 52))
    assert result.weights["area_km2"].tolist() == pytest.approx([whole / 2, whole / 4], rel=1e-4)


def test_land_elsewhere_is_refused():
    with pytest.raises(DataError, match="same area"):
        degree_blocks(sites((5.5, 52.5)), land=land(box(-76, 45, -75, 46)))


def test_a_site_with_two_places_is_refused_and_one_with_none_is_listed():
    with pytest.raises(InputError, match="Site twice"):
        degree_blocks(sites((1, 1), (2, 2)).assign(site="twice"))
    result = degree_blocks(sites((1, 1), (None, None)))
    assert result.weights["site"].tolist() == ["s0"]
    assert "s1" in result.warnings[0]


def test_the_tool_writes_weights_and_clipped_blocks(tmp_path):
    shore = box(-76, 45, -75.5, 46)
    run = run_tool("degree-blocks", sites=sites((-75.6, 45.2), (-75.7, 45.3)), land=land(shore), out=tmp_path)
    assert pd.read_csv(tmp_path / "weights.csv")["weight"].tolist() == pytest.approx([geodesic_km2(shore) / 2] * 2)
    assert gpd.read_file(tmp_path / "blocks.gpkg").total_bounds.tolist() == pytest.approx(shore.bounds)
    assert run.result.plot().axes[0].has_data()
