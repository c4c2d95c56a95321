"""Layers reach the engine as the user sees them."""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from shapely import LineString

pytestmark = pytest.mark.xdist_group("qgis")

UTM = 32616
LENGTHS_KM = {"007": 10, "Forêt": 20, "c": 30}


def paths(crs=UTM):
    lines = [
        LineString([(500_000, 4_900_000 + 1000 * km), (500_000 + 1000 * km, 4_900_000 + 1000 * km)])
        for km in LENGTHS_KM.values()
    ]
    return gpd.GeoDataFrame({"site": list(LENGTHS_KM), "km": list(LENGTHS_KM.values())}, geometry=lines, crs=crs)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "données d'été").mkdir()
    return tmp_path / "données d'été"


@pytest.fixture
def routes(folder):
    paths().to_file(folder / "routes.gpkg")
    return folder / "routes.gpkg"


def lengths(qgis, layer, **more):
    done = qgis.toolbox.run("buffer-routes", ROUTES=layer, **more)
    assert done["ok"], done["errors"]
    table = pd.read_csv(done["results"]["BUFFERS_CSV"], dtype={"site": str})
    return dict(zip(table["site"], table["length_km"].round()))


def summary(done):
    assert done["ok"], done["errors"]
    return json.loads(Path(done["results"]["SUMMARY_JSON"]).read_text())


def test_selection(qgis, routes, folder):
    layer = qgis.layers.add(routes)
    qgis.layers.select(layer, "km < 25")
    assert lengths(qgis, layer, selected=["ROUTES"], OUT=folder / "résultats à moi") == {"007": 10, "Forêt": 20}


def test_empty_selection_is_refused(qgis, routes):
    done = qgis.toolbox.run("buffer-routes", ROUTES=qgis.layers.add(routes), selected=["ROUTES"])
    assert "Nothing is selected in “routes”" in done["errors"][0]


def test_memory_layer_with_an_awkward_name(qgis, routes):
    layer = qgis.layers.add_in_memory(routes, "../a|layername=b/<c>", "km > 15")
    assert lengths(qgis, layer) == {"Forêt": 20, "c": 30}


def test_filter(qgis, routes):
    layer = qgis.layers.add(routes)
    qgis.layers.set_filter(layer, "km = 30")
    assert lengths(qgis, layer) == {"c": 30}


def test_unsaved_edits_count_and_stay_unsaved(qgis, routes):
    layer = qgis.layers.add(routes)
    qgis.layers.edit_without_saving(layer, "km = 10", "LineString(500000 4900000, 505000 4900000)")
    assert lengths(qgis, layer) == {**LENGTHS_KM, "007": 5}
    assert gpd.read_file(routes).length.min() == 10_000


def test_virtual_field(qgis, routes):
    layer = qgis.layers.add(routes)
    qgis.layers.add_virtual_field(layer, "My Id", "'r' || km")
    assert lengths(qgis, layer, ROUTE_FIELD="My Id") == {"r10": 10, "r20": 20, "r30": 30}


def test_one_layer_of_a_geopackage_is_read_in_place(qgis, routes):
    paths().tail(1).to_file(routes, layer="long ones")
    found = summary(qgis.toolbox.run("buffer-routes", ROUTES=qgis.layers.add(f"{routes}|layername=long ones")))
    assert (found["routes"], found["inputs"]["routes"][0]["path"]) == (1, str(routes))


def test_crs_set_only_in_the_project(qgis, folder):
    paths().to_file(folder / "routes.shp")
    (folder / "routes.prj").unlink()
    layer = qgis.layers.add(folder / "routes.shp")
    qgis.layers.set_crs(layer, f"EPSG:{UTM}")
    assert lengths(qgis, layer) == LENGTHS_KM


def test_raster_keeps_its_band_names_with_the_projects_crs_and_no_data(qgis, routes, folder):
    cells = np.stack([np.full((60, 60), value, "float32") for value in (1, 2)])
    cells[:, :, :20] = 99
    grid = {"width": 60, "height": 60, "transform": rasterio.Affine(1000, 0, 485_000, 0, -1000, 4_950_000)}
    with rasterio.open(folder / "birds.tif", "w", count=2, dtype="float32", crs="EPSG:3857", **grid) as raster:
        raster.write(cells)
        raster.descriptions = ("winter", "breeding")
    layer = qgis.layers.add(folder / "birds.tif")
    qgis.layers.set_crs(layer, f"EPSG:{UTM}")
    qgis.layers.set_no_data(layer, 99)
    done = qgis.toolbox.run("extract-abundance", ROUTES=routes, ABUNDANCE=layer)
    assert done["ok"], done["errors"]
    table = pd.read_csv(done["results"]["ABUNDANCE_CSV"])
    assert list(table["relative_abundance"]) == pytest.approx([2, 2, 2])
    assert (table["covered_share"] < 0.9).all()


def series(rate):
    years = np.arange(2000, 2012)
    return pd.DataFrame({"year": years, "count": 100.125 * np.exp(rate * (years - 2000) + 0.01 * (-1) ** years)})


def test_delimited_text_layer_with_its_own_settings(qgis, folder):
    path = folder / "counts.txt"
    path.write_text("year;count\n1990;5\n" + series(0.1).round(3).to_csv(sep=";", decimal=",", index=False))
    source = f"{path.as_uri()}?delimiter=;&decimalPoint=,&skipLines=2&geomType=none"
    found = summary(qgis.toolbox.run("growth", COUNTS=qgis.layers.add(source, "counts", "delimitedtext")))
    assert found["trend"]["estimate"] == pytest.approx(0.1, abs=0.005)


def test_one_sheet_of_a_workbook(qgis, folder):
    with pd.ExcelWriter(folder / "counts.xlsx") as book:
        series(0.1).to_excel(book, sheet_name="rising", index=False)
        series(-0.1).to_excel(book, sheet_name="falling", index=False)
    found = summary(qgis.toolbox.run("growth", COUNTS=qgis.layers.add(f"{folder}/counts.xlsx|layername=falling")))
    assert found["trend"]["estimate"] == pytest.approx(-0.1, abs=0.005)


def test_a_copied_raster_keeps_its_scale_and_its_own_no_data(qgis, routes, folder):
    cells = np.full((1, 60, 60), 125, "int16")
    cells[:, :, :20] = -9999
    grid = {"width": 60, "height": 60, "transform": rasterio.Affine(1000, 0, 485_000, 0, -1000, 4_950_000)}
    with rasterio.open(folder / "birds.tif", "w", count=1, dtype="int16", nodata=-9999, **grid) as raster:
        raster.write(cells)
        raster.scales = (0.01,)
    layer = qgis.layers.add(folder / "birds.tif")
    qgis.layers.set_crs(layer, f"EPSG:{UTM}")
    done = qgis.toolbox.run("extract-abundance", ROUTES=routes, ABUNDANCE=layer)
    assert done["ok"], done["errors"]
    table = pd.read_csv(done["results"]["ABUNDANCE_CSV"])
    assert list(table["relative_abundance"]) == pytest.approx([1.25] * 3)
    assert (table["covered_share"] < 0.9).all()


def test_a_filtered_table_keeps_zero_apart_from_not_surveyed(qgis, folder):
    rows = ["007,2000,0", "007,2001,", "007,2002,4", "7,2000,3", "7,2001,5", "7,2002,NA", "c,2000,9"]
    (folder / "counts.csv").write_text("\n".join(["site,year,count", *rows]))
    layer = qgis.layers.add(folder / "counts.csv")
    qgis.layers.set_filter(layer, "site <> 'c'")
    done = qgis.toolbox.run("trim", COUNTS=layer, MODEL=1)
    assert done["ok"], done["errors"]
    table = pd.read_csv(done["results"]["IMPUTED_CSV"], dtype={"site": str}).dropna(subset="observed")
    observed = table.set_index(["site", "year"])["observed"].to_dict()
    assert observed == {("007", 2000): 0, ("007", 2002): 4, ("7", 2000): 3, ("7", 2001): 5}
