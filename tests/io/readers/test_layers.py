import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from birdpop_core import limits
from birdpop_core.io.vector.read import read_points, read_polygons, read_regions, read_routes, read_sites

PATHS = ["LINESTRING (-89.3 46.8, -89.1 46.9)", "LINESTRING (-91.5 45.1, -91.4 45.3)"]
STARTS = [["007", -89.3, 46.8], ["Höhe", -91.5, 45.1]]
SQUARE = "POLYGON ((0 0, 1 0, 1 1, 0 1, 0 0))"


def layer(shapes=PATHS, crs=4326, **fields):
    return gpd.GeoDataFrame(fields or {"site": ["007", "Höhe"]}, geometry=shapely.from_wkt(shapes), crs=crs)


def places(sites):
    assert sites.crs == 4326
    return [
        [site, round(point.x, 6), round(point.y, 6)] for site, point in zip(sites["site"], sites.geometry, strict=True)
    ]


@pytest.fixture
def shapefile(tmp_path):
    """The files of a Shapefile of the routes, by name."""
    layer().to_crs(5070).to_file(tmp_path / "routes.shp")
    return {path.name: path.read_bytes() for path in tmp_path.glob("routes.*")}


@pytest.mark.parametrize(
    ("name", "crs"),
    [("a.shp", 5070), ("a.gpkg", 3857), ("a.geojson", 4326), ("a.fgb", 32616), ("a.kml", 4326), ("a.parquet", 5070)],
)
def test_every_format_gives_the_same_flat_routes(name, crs, tmp_path):
    routes = layer(Name=["007", "Höhe"]).to_crs(crs)
    routes = routes.set_geometry(routes.force_3d(250))
    if name.endswith("parquet"):
        routes.to_parquet(tmp_path / name)
    else:
        routes.to_file(tmp_path / name, driver="KML" if name.endswith("kml") else None)
    found = read_routes(tmp_path / name).sort_values("site", ignore_index=True)
    assert found["site"].tolist() == ["007", "Höhe"]
    assert found.geom_equals_exact(layer(), 1e-7).all()
    assert not found.has_z.any()
    assert sorted(places(read_sites(tmp_path / name))) == STARTS


def test_a_zipped_shapefile_is_read_and_writes_nothing_beside_it(shapefile, zipped, tmp_path):
    path = zipped({f"../data/{name.upper()}": content for name, content in shapefile.items()})
    assert places(read_sites(path)) == STARTS
    assert not (tmp_path.parent / "data").exists()


@pytest.mark.parametrize(("lost", "mention"), [("prj", "CRS"), ("shx", ".shx"), ("dbf", "`route_field`")])
def test_a_shapefile_that_lost_a_file_is_refused(lost, mention, shapefile, zipped, refusal):
    del shapefile[f"routes.{lost}"]
    assert mention in refusal(read_routes, zipped(shapefile))


@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson", "a.kml", "a.gpx", "a.zip", "a.parquet", "a.tif"])
def test_a_damaged_file_is_refused_by_name(name, saved, refusal):
    assert name in refusal(read_routes, saved(b"SQLite format 3\0 {<", name))


def test_gpx_gives_tracks_and_routes_as_paths_and_waypoints_as_sites(saved):
    path = saved(
        """<?xml version="1.0"?><gpx version="1.1" creator="test" xmlns="http://www.topografix.com/GPX/1/1">
        <wpt lat="46" lon="-89"><name>car</name></wpt>
        <rte><name>007</name><rtept lat="46.8" lon="-89.3"/><rtept lat="46.9" lon="-89.1"/></rte>
        <trk><name>Höhe</name><trkseg><trkpt lat="45.1" lon="-91.5"><ele>3</ele></trkpt><trkpt lat="45.3" lon="-91.4"/>
        </trkseg></trk></gpx>""",
        "walk.gpx",
    )
    assert places(read_sites(read_routes(path))) == STARTS
    assert places(read_sites(path)) == [["car", -89, 46]]


def test_the_folders_of_a_kmz_file_are_read_together(zipped):
    folders = "".join(
        f"<Folder><name>{x}</name><Placemark><name>{site}</name><Point><coordinates>{x},{y},0</coordinates></Point>"
        "</Placemark></Folder>"
        for site, x, y in STARTS
    )
    document = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>'
    assert places(read_sites(zipped({"doc.kml": document}, "sites.kmz"))) == STARTS


def test_the_layer_of_a_geopackage_is_told_by_its_geometry_or_named(tmp_path, refusal):
    path = tmp_path / "study.gpkg"
    layer([SQUARE], name=["north"]).to_file(path, layer="strata")
    layer().to_file(path, layer="paths")
    assert len(read_routes(path)) == 2
    assert read_regions(path)["region"].tolist() == ["north"]
    layer()[:1].to_file(path, layer="old")
    assert "study.gpkg|layername=" in refusal(read_routes, path)
    assert len(read_routes(f"{path}|layername=old")) == 1
    assert "'paths'" in refusal(read_routes, f"{path}|layername=new")


def test_features_that_share_an_rteno_are_one_route():
    routes = read_routes(layer([*PATHS, PATHS[0], "POINT (-80 40)", "POINT (-81 40)"], RTENO=[49001.0] * 4 + [2101]))
    assert routes["site"].tolist() == ["49-1", "2-101"]
    assert routes.geometry[0].equals_exact(shapely.multilinestrings(shapely.from_wkt(PATHS)), 0)
    assert routes.geometry[1].geom_type == "Point"


def test_features_without_a_place_or_an_id_are_listed(said):
    shapes = [PATHS[0], None, "LINESTRING EMPTY", PATHS[1], "LINESTRING (1 1, 1 1)", SQUARE]
    routes = read_routes(layer(shapes, site=["a", "b", "c", None, "e", "f"]))
    assert dict(zip(routes["site"], routes.geom_type, strict=True)) == {"a": "LineString", "e": "Point"}
    assert [sentence.rpartition(": ")[2] for sentence in said] == ["row 4.", "b and c.", "f."]


def test_the_id_field_is_named_when_it_is_not_clear(refusal):
    routes = layer(code=["a", "b"], county=["x", "x"], site_km=[1, 2])
    assert "`route_field`" in refusal(read_routes, routes)
    assert read_routes(routes, route_field="CODE")["site"].tolist() == ["a", "b"]
    assert "'county'" in refusal(read_sites, routes, site_field="plot")
    assert read_routes(routes.drop(columns="county"))["site"].tolist() == ["a", "b"]
    assert read_routes(routes.assign(site=["p", "q"]), route_field="code")["site"].tolist() == ["a", "b"]


@pytest.mark.parametrize(
    "content",
    [
        "Site,Lat,Lon\n007,46.8,-89.3\nHöhe,45.1,-91.5\n",
        "Our sites\n\nroute;Longitude (WGS84);Latitude (WGS84)\n007;\u221289,300;46,800\nHöhe;-91,500;45,100\n",
        "site\tlongitude\tlatitude\n007\t89°18' W\t46°48'0\"N\nHöhe\t91.5W\tN 45.1\n",
        "site,longitude,latitude\n007,46.8,-89.3\nHöhe,45.1,-91.5\n",
        "site,longitude,latitude\n007,270.7,46.8\nHöhe,268.5,45.1\n",
        "site,longitude,latitude\n007,-89.3,46.8\nlost,NA,\nHöhe,-91.5,45.1\n007,-89.3,46.8\n",
    ],
)
def test_tables_of_sites(content, saved):
    sites = read_sites(saved(content))
    assert places(sites) == STARTS
    assert np.allclose(sites["longitude"], sites.geometry.x)


def test_swapped_coordinates_are_mended_or_doubted_aloud(said):
    assert places(read_sites(layer().set_geometry(layer().transform(lambda xy: xy[:, ::-1])))) == STARTS
    read_sites(layer(["POINT (42 -75)"], site=["a"]))
    assert "other way round" in said[0]
    assert "swapped" in said[1]


@pytest.mark.parametrize(
    ("content", "mention"),
    [
        ("site,longitude,latitude\na,5,52\nb,5,152\nc,6,51\n", "row 3"),
        ("site,longitude,latitude\na,-120,40\nb,40,-120\n", "row 3"),
        ("site,longitude,latitude\na,500000,4000000\n", "CRS"),
        ("site,x,y\na,5,52\n", "'longitude' and 'latitude'"),
        ("site,longitude,latitude\na,east,52\n", "'east'"),
        ("site,longitude,latitude\n", "no features"),
        ("site,longitude,latitude\na,,\n", "no coordinates"),
    ],
)
def test_impossible_places_are_refused(content, mention, saved, refusal):
    assert mention in refusal(read_sites, saved(content))


def test_a_crs_is_never_assumed(tmp_path, saved, refusal):
    assert "no CRS" in refusal(read_routes, layer(crs=None))
    with pytest.warns(UserWarning, match="crs"):
        layer(crs=None).to_file(tmp_path / "bare.gpkg")
    assert "no CRS" in refusal(read_routes, tmp_path / "bare.gpkg")
    metres = saved(json.dumps(layer().to_crs(5070).__geo_interface__), "metres.geojson")
    assert "CRS" in refusal(read_routes, metres)


def test_a_second_place_for_a_site_is_pointed_out(said):
    assert places(read_sites(layer(["POINT (1 2)", "POINT (3 4)"], site=["a", "a"]))) == [["a", 1, 2]]
    assert "first was used: a" in said[0]


def test_regions_are_repaired_and_joined_in_their_own_crs(said):
    bow_tie = "POLYGON ((0 0, 2 2, 2 0, 0 2, 0 0))"
    overlapping = "MULTIPOLYGON (((0 0, 2 0, 2 2, 0 2, 0 0)), ((1 1, 3 1, 3 3, 1 3, 1 1)))"
    shapes = [bow_tie, overlapping, SQUARE, f"GEOMETRYCOLLECTION (POINT (9 9), {SQUARE})", "POINT (0 0)"]
    regions = read_regions(layer(shapes, crs=5070, BCR=[1.0, 2, 3, 3, 4]), region_field="bcr")
    assert dict(zip(regions["region"], regions.area, strict=True)) == {"1": 2, "2": 7, "3": 1}
    assert regions.crs == 5070
    assert regions.is_valid.all()
    assert "repaired: 1 and 2" in said[0]


def test_a_lone_polygon_is_named_after_its_file(tmp_path):
    layer([SQUARE], area=[1.5]).to_file(tmp_path / "reserve.gpkg")
    assert read_regions(tmp_path / "reserve.gpkg")["region"].tolist() == ["reserve"]


def test_polygons_must_be_polygons(saved, refusal):
    assert "no polygon" in refusal(read_polygons, layer())
    assert "without polygons" in refusal(read_polygons, saved("site,longitude,latitude\na,1,2\n"))


def test_points_keep_every_row_and_parse_their_values(refusal):
    table = pd.DataFrame({"lon": [1, 1, 2], "lat": [50, 50, 51], "Trend": ["0,5", "NA", "2"]})
    points = read_points(table, numbers=["Trend"])
    assert points["site"].tolist() == ["1", "2", "3"]
    assert points["trend"].tolist() == pytest.approx([0.5, np.nan, 2], nan_ok=True)
    assert read_points(table.assign(site=["a", "a", None]))["site"].tolist() == ["a", "a", "row 3"]
    assert "no column 'se'" in refusal(read_points, table, numbers=["se"])


def test_a_layer_past_the_limit_is_refused(tmp_path, refusal, monkeypatch):
    layer().to_file(tmp_path / "routes.gpkg")
    monkeypatch.setattr(limits, "MAX_FEATURES", 1)
    assert "limit" in refusal(read_routes, tmp_path / "routes.gpkg")
