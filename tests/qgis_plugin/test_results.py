"""Results load named and styled, also when they are opened by hand."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
from shapely import box

from birdpop_core.data.change_classes import CLASSES
from birdpop_core.palette import DIVERGING
from birdpop_core.tools.frame import Categories, Category, Diverging, Graduated, Output, Sequential
from birdpop_core.tools.frame.registry import find_tool
from birdpop_core.tools.styling.raster_styles import raster_style
from birdpop_core.tools.styling.vector_styles import vector_style

pytestmark = pytest.mark.xdist_group("qgis")

OUTLINES = "Population by region (outlines)"
NAMES = ['O\'Brien "Marsh"', "<b>Big</b>", "[% 1 + 1 %]", "' || env('HOME') || '"]


def add_styled(qgis, path, style):
    """As a user would, from the folder."""
    saved = (raster_style if path.suffix == ".tif" else vector_style)(path, Output(path.name, "", "", style=style))
    path.with_suffix(".qml").write_text(saved, encoding="utf-8")
    qgis.layers.add(path)


def add_raster(qgis, path, cells, style):
    grid = {"width": 10, "height": 10, "transform": rasterio.Affine(1, 0, 0, 0, -1, 10), "crs": "EPSG:4326"}
    with rasterio.open(path, "w", count=1, dtype="float32", **grid) as raster:
        raster.write(cells.reshape(1, 10, 10))
    add_styled(qgis, path, style)


def add_regions(qgis, path, style, **columns):
    shapes = [box(place, 0, place + 1, 1) for place in range(len(NAMES))]
    gpd.GeoDataFrame({"region": NAMES, **columns}, geometry=shapes, crs=4326).to_file(path)
    add_styled(qgis, path, style)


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
        "emit('progress', fraction=1, message='Done')\ntime.sleep(0.3)\n"
        "os.replace(out + '/new', out + '/buffers.gpkg') if files else os.remove(out + '/buffers.gpkg')\n"
        "summary = {'tool': 'buffer-routes', 'files': [*files, 'buffers.csv'], 'inputs': {}}\n"
        "open(out + '/summary.json', 'w').write(json.dumps(summary))\n"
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
    add_raster(qgis, tmp_path / "map.tif", np.linspace(0, 0.04, 100), Sequential("birds"))
    zero, few, some, many = qgis.legend.raster_colours("map", [0, 0.0001, 0.02, 0.04])
    assert [colour[3] for colour in (zero, few, some, many)] == [0, 255, 255, 255]
    assert sum(few) > sum(some) > sum(many)


def test_lopsided_trends_are_still_centred_on_zero(qgis, tmp_path):
    add_raster(qgis, tmp_path / "map.tif", np.linspace(-0.01, 0.08, 100), Diverging())
    add_regions(qgis, tmp_path / "regions.gpkg", Diverging("trend", "%"), trend=[-3.0, 0.0, 3.0, 900.0])
    of_features = [colour for _, colour in qgis.legend.feature_colours("regions", "trend")]
    for falling, steady, rising, far_out in (qgis.legend.raster_colours("map", [-0.01, 0, 0.01, 9]), of_features):
        assert falling[0] > falling[2]
        assert steady[:3] == list(bytes.fromhex(DIVERGING[len(DIVERGING) // 2][1:]))
        assert rising[0] < rising[2]
        assert far_out[0] < far_out[2]


def test_huge_rises_do_not_leave_a_halving_pale(qgis, tmp_path):
    add_raster(qgis, tmp_path / "map.tif", np.linspace(-90, 900, 100), Diverging(reach=100))
    (halved,) = qgis.legend.raster_colours("map", [-50])
    assert halved[:3] == list(bytes.fromhex(DIVERGING[3][1:]))


def test_classes_have_their_colours_and_others_are_grey(qgis, tmp_path):
    style = Categories((Category("loss", "Loss", "#ff0000"),), "driver")
    add_regions(qgis, tmp_path / "regions.gpkg", style, driver=["loss", "loss", "other", None])
    assert dict(qgis.legend.feature_colours("regions", "driver")) == {"loss": [255, 0, 0], "other": [189, 189, 189]}


def test_classes_that_are_not_supported_are_faded(qgis, tmp_path):
    styles, rising = {each.file: each.style for each in find_tool("vital-rates").outputs}, CLASSES[3]
    full, faded = (list(bytes.fromhex(colour[1:])) for colour in (rising.colour, rising.faded))
    columns = {"class": [rising.name] * 2, "supported": [True, False]}
    points = gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy([0, 1], [0, 0]), crs=4326)
    cells = np.array([[4, 4], [1, 1], [1, 1], [1, 0], [4, 14]], np.uint8)[:, None]
    grid = {"width": 2, "height": 1, "transform": rasterio.Affine(1, 0, 0, 0, -1, 10), "crs": "EPSG:4326"}
    for name, bands, layer, expected in (("now", 5, points, faded), ("old", 3, points.drop(columns="supported"), full)):
        layer.to_file(tmp_path / f"{name}_points.gpkg")
        with rasterio.open(tmp_path / f"{name}.tif", "w", count=bands, dtype="uint8", **grid) as raster:
            raster.write(cells[:bands])
        add_styled(qgis, tmp_path / f"{name}_points.gpkg", styles["changes.gpkg"])
        add_styled(qgis, tmp_path / f"{name}.tif", styles["classes.tif"])
        assert [colour for _, colour in qgis.legend.feature_colours(f"{name}_points", "class")] == [full, expected]
        assert qgis.legend.cell_colours(name) == [full, expected]


def test_names_stay_text_in_labels(qgis, tmp_path):
    add_regions(
        qgis, tmp_path / "regions.gpkg", Graduated("estimate", "birds"), estimate=[0, -0.012345, 1_234_567, np.nan]
    )
    amounts = ["0 birds", "-0.0123 birds", "1,230,000 birds", "no estimate"]
    assert qgis.legend.labels("regions") == [f"{name}\n{amount}" for name, amount in zip(NAMES, amounts)]


def test_what_the_command_line_wrote_opens_styled(qgis, cli, samples, tmp_path):
    files = {"counts": "csv", "routes": "gpkg", "abundance": "tif", "factors": "csv", "regions": "gpkg"}
    assert (
        cli("calibrate", *(f"--{name}={samples / name}.{end}" for name, end in files.items()), "--out", tmp_path).status
        == 0
    )
    for file, name in (("density.tif", "density"), ("regions.gpkg", "regions"), ("regions.csv", "table")):
        qgis.layers.add(tmp_path / file, name)
    assert (qgis.legend.renderer("density"), qgis.legend.renderer("regions")) == (
        "singlebandpseudocolor",
        "graduatedSymbol",
    )
    assert all(entry.endswith(" birds") for entry in qgis.legend.entries("regions"))
    assert len(qgis.legend.values("table", "region")) == 6


@pytest.mark.parametrize("fails", [False, True])
def test_a_run_finds_its_earlier_files_closed_as_windows_needs(qgis, scripted_engine, tmp_path, fails):
    add_raster(qgis, tmp_path / "density.tif", np.linspace(0, 0.04, 100), Sequential("birds"))
    add_regions(qgis, tmp_path / "regions.gpkg", Graduated("estimate", "birds"), estimate=[1.0, 2, 3, 4])
    before = qgis.legend.cell_colours("density"), qgis.legend.feature_colours("regions", "estimate")
    assert {str(tmp_path / "density.tif"), str(tmp_path / "regions.gpkg")} <= set(qgis.legend.open_files())
    scripted_engine(
        "import glob\nemit('progress', fraction=1, message='Done')\n"
        "def held():\n"
        "    files = map(os.path.realpath, glob.glob(f'/proc/{os.getppid()}/fd/*'))\n"
        f"    return [file for file in files if file.startswith({str(tmp_path)!r})]\n"
        "for _ in range(100):\n    held() and time.sleep(0.1)\n"
        f"emit('error', message=f'held: {{held()}}') if held() or {fails} else emit('result', files=[], headline=[])"
    )
    inputs = dict.fromkeys(("COUNTS", "ROUTES", "ABUNDANCE"), __file__)
    done = qgis.toolbox.run("calibrate", OUT=tmp_path, **inputs)
    assert done["errors"][:1] == ["held: []"] * fails
    assert (qgis.legend.cell_colours("density"), qgis.legend.feature_colours("regions", "estimate")) == before


def test_fetched_regions_are_drawn_over_a_later_surface(qgis, scripted_engine, samples, tmp_path):
    scripted_engine(
        "import shutil\nout = sys.argv[-2].partition('=')[2]\nos.makedirs(out)\n"
        f"file, source = ('regions.gpkg',) * 2 if 'fetch' in sys.argv[1] else ('surface.tif', 'abundance.tif')\n"
        f"shutil.copy({str(samples)!r} + '/' + source, out + '/' + file)\n"
        "open(out + '/summary.json', 'w').write(json.dumps({'tool': sys.argv[1], 'files': [file], 'inputs': {}}))\n"
        "emit('result', files=[file], headline=[])"
    )
    assert qgis.toolbox.run("fetch-reference", OUT=tmp_path / "fetched")["ok"]
    assert qgis.legend.ticked() == ["States and provinces"]
    assert qgis.toolbox.run("smooth", POINTS=samples / "sites.gpkg", VALUE="a", OUT=tmp_path / "smooth")["ok"]
    assert qgis.legend.ticked()[0] == "States and provinces (borders)"
    assert len(qgis.legend.ticked()) == 2
