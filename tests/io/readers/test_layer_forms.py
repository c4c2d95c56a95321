"""Sites, routes and regions in every form that a GIS saves them. Each must give the clean layer's ids and places."""

import json
import shutil

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from birdpop_core.io.vector.read import read_regions, read_routes, read_sites

IDS = ["007", "Forêt d'Été"]
SHAPES = {
    "sites": ["POINT (-89.3 46.8)", "POINT (-91.5 45.1)"],
    "routes": ["LINESTRING (-89.3 46.8, -89.1 46.9)", "LINESTRING (-91.5 45.1, -91.4 45.3)"],
    "regions": ["POLYGON ((-90 46, -89 46, -89 47, -90 46))", "POLYGON ((-92 45, -91 45, -91 46, -92 45))"],
}
READERS = {"sites": (read_sites, "site"), "routes": (read_routes, "site"), "regions": (read_regions, "region")}


def clean(role):
    return gpd.GeoDataFrame({READERS[role][1]: IDS}, geometry=shapely.from_wkt(SHAPES[role]), crs=4326)


def file(name, change=lambda layer: layer, then=lambda path: None, **options):
    def save(layer, folder):
        change(layer).to_file(folder / name, **options)
        return then(folder / name) or folder / name

    return save


def reshaped(change):
    return lambda layer: layer.set_geometry(change(layer.geometry))


def with_empty_features(layer):
    empty = gpd.GeoDataFrame({layer.columns[0]: ["x", "y"]}, geometry=[None, type(layer.geometry[0])()], crs=4326)
    return pd.concat([layer, empty], ignore_index=True)


def named(layer):
    return layer.rename(columns={layer.columns[0]: "Name"})


def zipped(suffix=".zip"):
    def pack(path):
        made = shutil.make_archive(path.parent.with_name("packed"), "zip", path.parent.parent, path.parent.name)
        return shutil.move(made, path.with_name("packed" + suffix))

    return pack


def without_cpg(path):
    path.with_suffix(".cpg").unlink()


def in_capitals(path):
    for part in list(path.parent.iterdir()):
        part.rename(part.with_name(part.name.upper()))
    return path.with_name(path.name.upper())


def recoded(encoding):
    def recode(path):
        path.write_text(json.dumps(json.loads(path.read_bytes()), ensure_ascii=False), encoding)

    return recode


def among_other_layers(layer, folder):
    for number, role in enumerate(SHAPES):
        clean(role).to_file(folder / "study.gpkg", layer=f"layer {number}")
    return folder / "study.gpkg"


def geoparquet(layer, folder):
    layer.to_crs(5070).to_parquet(folder / "a.parquet")
    return folder / "a.parquet"


def gpx(layer, folder):
    """Written by hand, since older versions of GDAL put a waypoint's name in its elevation."""

    def element(name, shape):
        if shape.geom_type == "Point":
            return f'<wpt lat="{shape.y}" lon="{shape.x}"><name>{name}</name></wpt>'
        points = "".join(f'<rtept lat="{y}" lon="{x}"/>' for x, y in shape.coords)
        return f"<rte><name>{name}</name>{points}</rte>"

    body = "".join(map(element, layer.iloc[:, 0], layer.geometry))
    (folder / "a.gpx").write_text(f'<?xml version="1.0"?><gpx version="1.1">{body}</gpx>', encoding="utf-8")
    return folder / "a.gpx"


FORMS = {
    "Shapefile": file("a.shp"),
    "Shapefile in feet": file("a.shp", lambda layer: layer.to_crs(2287)),
    "Shapefile in cp1252": file("a.shp", encoding="cp1252"),
    "Shapefile in cp1252 without .cpg": file("a.shp", then=without_cpg, encoding="cp1252"),
    "Shapefile in UTF-8 without .cpg": file("a.shp", then=without_cpg),
    "Shapefile named in capitals": file("a.shp", then=in_capitals),
    "Shapefile with Z": file("a.shp", reshaped(lambda shapes: shapes.force_3d(250))),
    "Shapefile with empty features": file("a.shp", with_empty_features),
    "zipped Shapefile": file("a.shp", then=zipped()),
    "GeoPackage in Albers": file("a.gpkg", lambda layer: layer.to_crs(5070)),
    "GeoPackage with a vertical CRS": file(
        "a.gpkg", lambda layer: layer.set_crs("EPSG:4326+5773", allow_override=True)
    ),
    "GeoPackage with several layers": among_other_layers,
    "GeoPackage with Z": file("a.gpkg", reshaped(lambda shapes: shapes.force_3d(250))),
    "GeoPackage of multi-parts": file("a.gpkg", promote_to_multi=True),
    "GeoPackage with empty features": file("a.gpkg", with_empty_features),
    "GeoPackage with swapped axes": file("a.gpkg", reshaped(lambda shapes: shapes.transform(lambda xy: xy[:, ::-1]))),
    "GeoPackage with longitudes to 360": file("a.gpkg", reshaped(lambda shapes: shapes.translate(360))),
    "zipped GeoPackage": file("a.gpkg", then=zipped()),
    "GeoJSON": file("a.geojson"),
    "GeoJSON named .json": file("a.json", driver="GeoJSON"),
    "GeoJSON with a CRS": file("a.geojson", lambda layer: layer.to_crs(3857)),
    "GeoJSON with a mark": file("a.geojson", then=recoded("utf-8-sig")),
    "GeoJSON in UTF-16": file("a.geojson", then=recoded("utf-16")),
    "GeoJSON in cp1252": file("a.geojson", then=recoded("cp1252")),
    "GeoJSON of collections": file(
        "a.geojson", reshaped(lambda shapes: shapes.map(lambda one: shapely.GeometryCollection([one])))
    ),
    "KML": file("a.kml", named, driver="KML"),
    "KML with fields": file("a.kml", driver="KML"),
    "KMZ": file("doc.kml", named, zipped(".kmz"), driver="KML"),
    "GPX": gpx,
    "GML": file("a.gml"),
    "FlatGeobuf": file("a.fgb"),
    "file geodatabase": file("a.gdb", driver="OpenFileGDB"),
    "zipped file geodatabase": file("a.gdb", then=zipped(), driver="OpenFileGDB"),
    "GeoParquet": geoparquet,
}


@pytest.mark.parametrize(
    ("role", "form"), [(role, form) for role in SHAPES for form in FORMS if (role, form) != ("regions", "GPX")]
)
def test_every_form_gives_the_clean_layer(role, form, tmp_path):
    (read, key), folder = READERS[role], tmp_path / "data"
    folder.mkdir()
    found = read(FORMS[form](clean(role), folder)).sort_values(key, ignore_index=True)
    assert found[key].tolist() == IDS
    assert not found.has_z.any()
    assert (shapely.hausdorff_distance(found.to_crs(4326).geometry.array, clean(role).geometry.array) < 1e-6).all()


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.geojson"])
def test_an_invalid_polygon_in_a_file_is_repaired_aloud(name, tmp_path, said):
    bow_tie = shapely.from_wkt(["POLYGON ((0 0, 2 2, 2 0, 0 2, 0 0))"])
    gpd.GeoDataFrame({"region": ["a"]}, geometry=bow_tie, crs=4326).to_file(tmp_path / name)
    assert read_regions(tmp_path / name).geometry[0].area == 2
    assert "repaired: a" in said[-1]
