"""What the results panel is told agrees with what the tools write."""

import json
import shutil
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import birdpop_core as bp
from birdpop_core.tools.answering.answer import with_interval
from birdpop_core.tools.answering.serving import answers

pytestmark = pytest.mark.xdist_group("answers")

UTM, BANDS = "EPSG:32616", ["estimate", "lower", "upper"]
BOX = shapely.box(300_000, 4_600_000, 500_000, 4_800_000)


def ask(folder, about, **question):
    (line,) = answers([json.dumps({"folder": str(folder), "about": about, **question})])
    return json.loads(line)


def click(folder, file, point, crs=UTM, reach=500):
    return ask(folder, "click", file=file, shape=point.wkt, crs=crs, reach=reach)


@pytest.fixture(scope="module")
def population(samples, tmp_path_factory):
    files = {"counts": "csv", "routes": "gpkg", "abundance": "tif", "regions": "gpkg"}
    inputs = {name: samples / f"{name}.{end}" for name, end in files.items()}
    options = {"detection": "none", "from_year": 2016, "draws": 200}
    return bp.run_tool("population", **inputs, **options, out=tmp_path_factory.mktemp("population"))


@pytest.fixture(scope="module")
def survey(samples):
    return {"counts": samples / "counts.csv", "sites": samples / "sites.gpkg", "from_year": 2012}


@pytest.fixture(scope="module")
def trajectories(survey, tmp_path_factory):
    return bp.run_tool("trajectories", **survey, draws=200, resolution_km=20, out=tmp_path_factory.mktemp("trends"))


def test_a_polygon_has_the_numbers_of_population_totals_in_any_crs(population, tmp_path):
    polygon = gpd.GeoDataFrame({"region": ["box"]}, geometry=[BOX.segmentize(5000)], crs=UTM)
    totals = bp.run_tool("population-totals", fit=population.folder, regions=polygon, periods="2018-2022", out=tmp_path)
    years, change = (
        pd.read_csv(totals.files[name]).query("region == 'box'") for name in ("regions_by_year.csv", "changes.csv")
    )
    for folder, crs in ((population.folder, UTM), (tmp_path, "EPSG:4326")):
        said = ask(folder, "polygon", shape=polygon.to_crs(crs).geometry[0].wkt, crs=crs, period=[2022, 2018])
        for part, column in zip(("values", "lower", "upper"), BANDS, strict=True):
            assert said["charts"][0][part] == pytest.approx(years[column].tolist(), rel=1e-4)
        assert dict(said["facts"])["Change, 2018 to 2022"] == with_interval(
            change.iloc[0][BANDS], " index units", signed=True
        )
        assert said["cautions"] == []


def test_without_factors_nothing_is_called_birds(population):
    assert bp.read_summary(population.folder)["units"]["population"] == "index units"
    assert "birds on a route" in population.files["density.qml"].read_text(encoding="utf-8")
    about = ask(population.folder, "result")
    assert about["headline"][0].endswith(" index units")
    assert about["maps"]["density.tif"] == "Simulated Thrush: Birds counted on a route, 2024"
    assert (about["years"], about["credits"][0]) == ([2016, 2024], "These data are simulated.")


def test_each_band_by_year_is_that_years_density(population):
    with rasterio.open(population.files["density_by_year.tif"]) as raster:
        assert raster.descriptions == tuple(map(str, range(2016, 2025)))
        for band, year in ((1, 2016), (9, 2024)):
            np.testing.assert_allclose(raster.read(band), population.result.density(year)[0], rtol=1e-3)


@pytest.mark.parametrize("run", ["population", "trajectories"])
def test_ground_without_an_estimate_is_never_given_a_number(run, request):
    folder = request.getfixturevalue(run).folder
    outside = ask(folder, "polygon", shape=shapely.box(-120, 30, -119, 31).wkt, crs="EPSG:4326")
    assert (outside["facts"], outside["charts"]) == ([], [])
    assert "no estimate" in outside["cautions"][0]
    partly = ask(folder, "polygon", shape=shapely.box(-300_000, 4_700_000, 400_000, 4_800_000).wkt, crs=UTM)
    assert "% of it" in partly["cautions"][0]


def test_bad_questions_get_a_sentence(population, tmp_path):
    folder = population.folder
    assert "no area" in ask(folder, "polygon", shape="POLYGON((0 0, 1 1, 2 2, 0 0))", crs=UTM)["error"]
    assert "no coordinate system" in ask(folder, "polygon", shape=BOX.wkt, crs="")["error"]
    assert "lies there" in click(folder, "regions.gpkg", shapely.Point(0, 0))["error"]
    assert "not a finished result" in ask(tmp_path, "result")["error"]
    assert "set it up again" in ask(folder, "result", version="0.0.1")["error"]
    bow_tie = "POLYGON((300000 4600000, 500000 4800000, 500000 4600000, 300000 4800000, 300000 4600000))"
    assert dict(ask(folder, "polygon", shape=bow_tie, crs=UTM)["facts"])["Area"].startswith("20,0")


def test_a_routes_line_is_the_maps_mean_around_it(population):
    routes = population.result.routes.to_crs(UTM).nlargest(3, "birds")
    for _, route in routes.iterrows():
        said = click(population.folder, "routes.gpkg", route.geometry.representative_point(), reach=1)
        chart = pd.DataFrame({part: said["charts"][0][part] for part in ("values", "counts")}).dropna()
        own = population.result.routes.set_index("site").loc[said["title"]]
        assert chart["counts"].mean() == pytest.approx(own["mean_count"])
        around = population.result.totals(population.result.routes.query("site == @own.name").geometry, 2024)
        assert said["charts"][0]["values"][-1] == pytest.approx(around["density"].iloc[0], rel=1e-3)


def test_a_fit_that_was_saved_without_counts_still_answers(population, tmp_path):
    shutil.copytree(population.folder, tmp_path / "old")
    with (
        zipfile.ZipFile(population.files["population.npz"]) as new,
        zipfile.ZipFile(tmp_path / "old/population.npz", "w") as old,
    ):
        for name in set(new.namelist()) - {"counts.npy"}:
            old.writestr(name, new.read(name))
    said = ask(tmp_path / "old", "polygon")
    assert len(said["charts"]) == 1
    assert "saved without its counts" in said["cautions"][0]


def test_results_whose_fit_was_run_again_answer_from_their_own_tables(trajectories, samples, tmp_path):
    shutil.copytree(trajectories.folder, tmp_path / "fit")
    options = {"regions": samples / "regions.gpkg", "resolution_km": 20, "out": tmp_path / "regions"}
    run = bp.run_tool("trajectory-trends", fit=tmp_path / "fit", **options)
    rows = pd.read_csv(run.files["indices.csv"]).query("region == 'Northwest'")
    for _ in ("from the draws", "from the table"):
        (chart,) = click(run.folder, "regions.gpkg", shapely.Point(290_000, 4_800_000))["charts"]
        assert chart["upper"] == pytest.approx(rows["upper"].tolist(), rel=1e-5)
        with (tmp_path / "fit" / "summary.json").open("a") as summary:
            summary.write("\n")
    assert "moved or run again" in ask(run.folder, "polygon", shape=BOX.wkt, crs=UTM)["error"]


@pytest.mark.parametrize(
    ("tool", "file", "table", "line", "has_band"),
    [
        ("route-trends", "trends.gpkg", "lines.csv", "fitted", True),
        ("trim", "sites.gpkg", "imputed.csv", "fitted", False),
        ("growth", "trends.gpkg", "states.csv", "smoothed", True),
        ("dail-madsen", "by_site.gpkg", "by_site.csv", "abundance", True),
    ],
)
def test_a_site_has_its_line_and_its_counts(tool, file, table, line, has_band, samples, tmp_path):
    counts = pd.read_csv(samples / "community.csv").query("species == 'Simulated Lark' and site < 'R030'")
    run = bp.run_tool(tool, counts=counts, sites=samples / "sites.gpkg", out=tmp_path)
    site = gpd.read_file(run.files[file]).iloc[0]
    said = click(tmp_path, file, site.geometry, "EPSG:4326", 0.01)
    (chart,) = said["charts"]
    assert said["title"] == site["site"]
    assert chart["values"] == pytest.approx(
        pd.read_csv(run.files[table]).set_index("site").loc[site["site"], line].tolist()
    )
    assert [one for one in chart["counts"] if one is not None] == counts[counts["site"] == site["site"]][
        "count"
    ].tolist()
    assert (bool(chart["lower"]), bool(said["cautions"])) == (has_band, not has_band)
    assert "keeps no draws" in ask(tmp_path, "polygon", shape=BOX.wkt, crs=UTM)["error"]


def test_an_indicators_region_is_of_the_group_that_is_mapped(samples, tmp_path):
    rows = [
        {
            "species": name,
            "habitat": habitat,
            "region": region,
            "year": year,
            "index": rate ** (year - 2000),
            "se": 0.01,
        }
        for name, habitat, rate in (("a", "wood", 0.9), ("b", "wood", 0.9), ("c", "farm", 1.1), ("d", "farm", 1.1))
        for region in ("Northwest", "all")
        for year in range(2000, 2011)
    ]
    options = {"group_column": "habitat", "map_group": "wood", "regions": samples / "regions.gpkg"}
    run = bp.run_tool("indicator", indices=pd.DataFrame(rows), **options, out=tmp_path)
    said = click(tmp_path, "regions.gpkg", shapely.Point(290_000, 4_800_000))
    assert said["charts"][0]["values"][-1] == pytest.approx(100 * 0.9**10, rel=0.02)
    assert dict(said["facts"])["Trend, 2000 to 2010"].startswith("-10% a year")
    assert gpd.read_file(run.files["by_year.gpkg"])["2010"].dropna().tolist() == pytest.approx([-65.1], abs=1)


def test_a_raster_with_ebirds_own_name_is_credited(samples, tmp_path):
    raster = shutil.copy(samples / "abundance.tif", tmp_path / "woothr_abundance_seasonal_breeding_mean_2021.tif")
    bp.run_tool("extract-abundance", routes=samples / "routes.gpkg", abundance=raster, out=tmp_path / "out")
    assert any("Cornell Lab of Ornithology" in line for line in ask(tmp_path / "out", "result")["credits"])
