"""Results load named and styled."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
from shapely import box

from birdpop_core.data.change_classes import CLASSES
from birdpop_core.palette import DIVERGING, GRADUATED, SEQUENTIAL
from birdpop_core.tools.frame.describe import describe_tools

pytestmark = pytest.mark.xdist_group("qgis")

OUTLINES = "Population by region (outlines)"
NAMES = ['O\'Brien "Marsh"', "<b>Big</b>", "[% 1 + 1 %]", "' || env('HOME') || '"]


def add_raster(qgis, path, cells):
    grid = {"width": 10, "height": 10, "transform": rasterio.Affine(1, 0, 0, 0, -1, 10), "crs": "EPSG:4326"}
    with rasterio.open(path, "w", count=1, dtype="float32", **grid) as raster:
        raster.write(cells.reshape(1, 10, 10))
    qgis.layers.add(path)


def add_regions(qgis, path, **columns):
    shapes = [box(place, 0, place + 1, 1) for place in range(len(NAMES))]
    gpd.GeoDataFrame({"region": NAMES, **columns}, geometry=shapes, crs=4326).to_file(path)
    qgis.layers.add(path)


def test_a_run_loads_a_group_and_a_second_run_refreshes_it(qgis, samples, tmp_path):
    files = ("counts.csv", "routes.gpkg", "abundance.tif", "factors.csv", "regions.gpkg")
    inputs = {file.partition(".")[0].upper(): samples / file for file in files}
    for more in ({}, {"TO_YEAR": 2005}):
        done = qgis.toolbox.run("calibrate", METHOD="ratio", OUT=tmp_path, **inputs, **more)
        assert done["ok"], done["errors"]
        assert list(qgis.legend.groups().values()) == [[OUTLINES, "Birds per km²", "Population by region"]]
        estimates = list(gpd.read_file(tmp_path / "regions.gpkg")["estimate"])
        assert qgis.legend.values("Population by region", "estimate") == estimates
        amounts = [label.partition("\n")[2] for label in qgis.legend.labels(OUTLINES)]
        assert amounts == [f"{float(f'{estimate:.3g}'):,.0f} birds" for estimate in estimates]
        with rasterio.open(tmp_path / "density.tif") as density:
            assert qgis.legend.cell_total("Birds per km²") == pytest.approx(np.nansum(density.read(1)), rel=1e-4)
    assert {"species: Simulated Thrush", "band: breeding"} <= set(done["log"])
    assert any(line.endswith("from factors.csv") for line in done["log"])
    assert any(line.startswith("survey years:") and line.endswith("to 2005") for line in done["log"])
    assert qgis.legend.renderer("Birds per km²") == "singlebandpseudocolor"
    assert qgis.legend.renderer("Population by region") == "graduatedSymbol"
    assert qgis.legend.renderer(OUTLINES) == "singleSymbol"
    assert not qgis.legend.is_ticked("Population by region")


def test_the_trend_map_is_in_percent_a_year_and_hatched_where_unsure(qgis, samples, tmp_path):
    inputs = {"COUNTS": samples / "counts.csv", "SITES": samples / "sites.gpkg"}
    done = qgis.toolbox.run("trend-surface", RESOLUTION_KM=20, OUT=tmp_path, **inputs)
    assert done["ok"], done["errors"]
    assert list(qgis.legend.groups().values()) == [["Site trends", "Certainty of the sign", "Trend surface"]]
    with rasterio.open(tmp_path / "surface.tif") as slopes:
        percents = 100 * np.expm1(slopes.read(1))
    assert qgis.legend.cell_total("Trend surface") == pytest.approx(np.nansum(percents), rel=1e-3)
    fills = {"uncertain": "b_diagonal", "declining": "no", "increasing": "no"}
    assert qgis.legend.fills("Certainty of the sign") == fills


def test_a_new_run_hides_the_last_and_a_model_refreshes_what_it_replaces(qgis, scripted_engine, tmp_path):
    for name, count in (("few", 1), ("more", 3)):
        gpd.GeoDataFrame({"site": NAMES[:count]}, geometry=[box(0, 0, 1, 1)] * count, crs=4326).to_file(
            tmp_path / f"{name}.gpkg"
        )
    scripted_engine(
        "import shutil\nroutes, out = (word.partition('=')[2] for word in sys.argv[2:4])\n"
        "os.makedirs(out, exist_ok=True)\nshutil.copy(routes, out + '/new')\n"
        "files = ['buffers.gpkg'] if 'more' in routes or 'few' in routes else []\n"
        "os.replace(out + '/new', out + '/buffers.gpkg') if files else os.remove(out + '/buffers.gpkg')\n"
        "emit('result', files=files, headline=[])"
    )

    def run(routes, out):
        done = qgis.toolbox.run_model(["birdpop:buffer-routes", {"ROUTES": tmp_path / routes, "OUT": tmp_path / out}])
        assert done["ok"], done["errors"]
        return qgis.legend.ticked_groups()

    assert run("few.gpkg", "a") == {"Buffer route paths": [True, [1]]}
    assert run("few.gpkg", "b") == {"Buffer route paths (2)": [True, [1]], "Buffer route paths": [False, [1]]}
    assert run("more.gpkg", "a")["Buffer route paths"] == [True, [3]]
    (tmp_path / "none.gpkg").touch()
    assert run("none.gpkg", "a")["Buffer route paths"] == [True, []]


def test_density_darkens_from_a_clear_zero(qgis, tmp_path):
    add_raster(qgis, tmp_path / "map.tif", np.linspace(0, 0.04, 100))
    qgis.legend.style("map", {"kind": "sequential", "units": "birds", "ramp": SEQUENTIAL})
    zero, few, some, many = qgis.legend.raster_colours("map", [0, 0.0001, 0.02, 0.04])
    assert [colour[3] for colour in (zero, few, some, many)] == [0, 255, 255, 255]
    assert sum(few) > sum(some) > sum(many)


def test_lopsided_trends_are_still_centred_on_zero(qgis, tmp_path):
    add_raster(qgis, tmp_path / "map.tif", np.linspace(-0.01, 0.08, 100))
    qgis.legend.style("map", {"kind": "diverging", "ramp": DIVERGING, "units": ""})
    add_regions(qgis, tmp_path / "regions.gpkg", trend=[-3.0, 0.0, 3.0, 900.0])
    qgis.legend.style("regions", {"kind": "diverging", "ramp": DIVERGING, "field": "trend", "units": "%"})
    of_features = [colour for _, colour in qgis.legend.feature_colours("regions", "trend")]
    for falling, steady, rising, far_out in (qgis.legend.raster_colours("map", [-0.01, 0, 0.01, 9]), of_features):
        assert falling[0] > falling[2]
        assert steady[:3] == list(bytes.fromhex(DIVERGING[len(DIVERGING) // 2][1:]))
        assert rising[0] < rising[2]
        assert far_out[0] < far_out[2]


def test_huge_rises_do_not_leave_a_halving_pale(qgis, tmp_path):
    add_raster(qgis, tmp_path / "map.tif", np.linspace(-90, 900, 100))
    qgis.legend.style("map", {"kind": "diverging", "ramp": DIVERGING, "units": "%", "reach": 100})
    (halved,) = qgis.legend.raster_colours("map", [-50])
    assert halved[:3] == list(bytes.fromhex(DIVERGING[3][1:]))


def test_classes_have_their_colours_and_others_are_grey(qgis, tmp_path):
    add_regions(qgis, tmp_path / "regions.gpkg", driver=["loss", "loss", "other", None])
    categories = [{"value": "loss", "label": "Loss", "colour": "#ff0000"}]
    qgis.legend.style("regions", {"kind": "categories", "field": "driver", "categories": categories})
    assert dict(qgis.legend.feature_colours("regions", "driver")) == {"loss": [255, 0, 0], "other": [189, 189, 189]}


def test_classes_that_are_not_supported_are_faded(qgis, tmp_path):
    (tool,) = (each for each in describe_tools()["tools"] if each["name"] == "vital-rates")
    styles, rising = {each["file"]: each["style"] for each in tool["outputs"]}, CLASSES[3]
    full, faded = (list(bytes.fromhex(colour[1:])) for colour in (rising.colour, rising.faded))
    columns = {"class": [rising.name] * 2, "supported": [True, False]}
    points = gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy([0, 1], [0, 0]), crs=4326)
    cells = np.array([[4, 4], [1, 1], [1, 1], [1, 0], [4, 14]], np.uint8)[:, None]
    grid = {"width": 2, "height": 1, "transform": rasterio.Affine(1, 0, 0, 0, -1, 10), "crs": "EPSG:4326"}
    for name, bands, layer, expected in (("now", 5, points, faded), ("old", 3, points.drop(columns="supported"), full)):
        layer.to_file(tmp_path / f"{name}_points.gpkg")
        with rasterio.open(tmp_path / f"{name}.tif", "w", count=bands, dtype="uint8", **grid) as raster:
            raster.write(cells[:bands])
        qgis.layers.add(tmp_path / f"{name}_points.gpkg")
        qgis.layers.add(tmp_path / f"{name}.tif")
        qgis.legend.style(f"{name}_points", styles["changes.gpkg"])
        qgis.legend.style(name, styles["classes.tif"])
        assert [colour for _, colour in qgis.legend.feature_colours(f"{name}_points", "class")] == [full, expected]
        assert qgis.legend.cell_colours(name) == [full, expected]


def test_names_stay_text_in_labels(qgis, tmp_path):
    add_regions(qgis, tmp_path / "regions.gpkg", estimate=[0, -0.012345, 1_234_567, np.nan])
    qgis.legend.style("regions", {"kind": "graduated", "ramp": GRADUATED, "field": "estimate", "units": "birds"})
    amounts = ["0 birds", "-0.0123 birds", "1,230,000 birds", "no estimate"]
    assert qgis.legend.labels("regions") == [f"{name}\n{amount}" for name, amount in zip(NAMES, amounts)]
