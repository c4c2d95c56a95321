import json
import re
import shutil
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio

import birdpop_core as bp

pytestmark = pytest.mark.xdist_group("population-tool")
HOSTILE = r"=<img src=x onerror=alert(1)> $\frac$"


@pytest.fixture(scope="module")
def inputs(samples):
    files = {"counts": "csv", "factors": "csv", "routes": "gpkg", "abundance": "tif"}
    return {name: samples / f"{name}.{end}" for name, end in files.items()}


@pytest.fixture(scope="module")
def regions(samples):
    return gpd.read_file(samples / "regions.gpkg").replace("North", HOSTILE)


@pytest.fixture(scope="module")
def run(inputs, regions, tmp_path_factory):
    chosen = {"from_year": 2012, "year": 2020, "periods": "2012-2020,2015-2024", "draws": 400}
    return bp.run_tool("population", **inputs, regions=regions, **chosen, out=tmp_path_factory.mktemp("population"))


def bands(path):
    with rasterio.open(path) as file:
        return dict(zip(file.descriptions, file.read().astype(float), strict=True))


def test_every_file_gives_the_same_birds(run, cell_km2):
    total, table = run.summary()["population"], pd.read_csv(run.files["regions.csv"])
    by_year = pd.read_csv(run.files["regions_by_year.csv"]).set_index(["region", "year"])
    assert list(by_year) == list(bands(run.files["density.tif"])) == ["estimate", "lower", "upper"]
    assert by_year.loc["all", 2020].to_dict() == pytest.approx(total, rel=1e-5)
    assert np.nansum(bands(run.files["population.tif"])["estimate"]) == pytest.approx(total["estimate"], rel=1e-5)
    assert table["estimate"].sum() == pytest.approx(total["estimate"], rel=1e-5)
    assert table["upper"].tolist() == pytest.approx(by_year.xs(2020, level="year")["upper"][:-1].tolist())
    assert table["counted"].sum() == pytest.approx(table["predicted"].sum(), rel=1e-3)
    changes = pd.read_csv(run.files["changes.csv"]).set_index(["region", "from"])
    lost = by_year.loc["all", 2024]["estimate"] - by_year.loc["all", 2015]["estimate"]
    assert changes.loc["all", 2015]["estimate"] == pytest.approx(lost)
    change = bands(run.files["change.tif"])["density_change_2015_2024"]
    assert np.nansum(change * cell_km2(run.files["density.tif"])) == pytest.approx(lost, rel=1e-3)


def test_the_tool_and_the_function_agree(run, inputs):
    readers = {"counts": bp.read_counts, "routes": bp.read_routes, "abundance": bp.read_abundance}
    given = [read(inputs[name]) for name, read in readers.items()]
    fit = bp.fit_population(*given, bp.read_factors(inputs["factors"]), from_year=2012, draws=400)
    assert vars(fit.total(2020)) == run.summary()["population"] | {"se": None}


def test_names_stay_text(run):
    report = run.files["report.html"].read_text(encoding="utf-8")
    assert "&lt;img src=x" in report
    assert re.findall(r"(?:src|href)=\"(?!data:)|<script|<link|<img src=x|\bnan\b(?![+/\w])(?=[<% ])", report) == []
    assert "\n=" not in run.files["regions_by_year.csv"].read_text(encoding="utf-8")


def test_the_saved_draws_give_every_result_again(run, regions, tmp_path):
    chosen = {"regions": regions, "year": 2020, "periods": "2012-2020,2015-2024"}
    again = bp.run_tool("population-totals", fit=run.folder, **chosen, out=tmp_path)
    assert again.files.keys() == run.files.keys() - {"population.npz"}
    for name in again.files:
        if name.endswith(".csv"):
            pd.testing.assert_frame_equal(pd.read_csv(again.files[name]), pd.read_csv(run.files[name]), rtol=1e-5)
        elif name.endswith(".tif"):
            np.testing.assert_allclose(*(list(bands(one.files[name]).values()) for one in (again, run)), rtol=1e-5)
    bp.write_population(tmp_path / "copy.npz", again.result)
    assert bp.read_population(tmp_path / "copy.npz").summary() == run.result.summary()


@pytest.mark.parametrize(
    ("damage", "words"), [("later", "has format 2"), ("cut", "is damaged"), ("lacking", "is damaged")]
)
def test_draws_that_cannot_be_read_are_refused(run, tmp_path, damage, words):
    source, path = run.files["population.npz"], tmp_path / "population.npz"
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(path, "w") as new:
        header = json.loads(old.read("header.json"))
        new.writestr("header.json", json.dumps(header | {"format": 1 + (damage == "later")}))
    if damage == "cut":
        path.write_bytes(source.read_bytes()[:100_000])
    with pytest.raises(bp.InputError, match=words):
        bp.read_population(tmp_path)


def test_one_year_without_factors_or_regions_gives_an_index_and_no_change(cli, inputs, tmp_path):
    options = [f"--{name}={path}" for name, path in inputs.items() if name != "factors"]
    done = cli("population", *options, "--detection=none", "--from-year=2024", "--draws=200", "--out", tmp_path)
    assert done.status == 0
    assert "an index and not birds" in done.stdout
    assert "no change to report" in done.stderr
    assert not (tmp_path / "change.tif").exists()
    assert "index units" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--year=1990", "--year is 1990, but the counts are of 2000 to 2024"),
        ("--periods=1990-2020", "--periods holds 1990-2020"),
        ("--band=winter", "no band 'winter'"),
        ("--min-abundance=50", "Too few routes"),
    ],
)
def test_bad_input_gets_one_sentence_and_spares_earlier_results(cli, run, inputs, tmp_path, option, words):
    out = shutil.copytree(run.folder, tmp_path / "out")
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    done = cli("population", *(f"--{name}={path}" for name, path in inputs.items()), option, "--out", out)
    (error,) = done.stderr.splitlines()
    assert (done.status, words in error) == (2, True)
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before
