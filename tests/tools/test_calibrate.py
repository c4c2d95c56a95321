import hashlib
import re
import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from rasterio.enums import Resampling

import birdpop_core as bp
from birdpop_core.notices import recorded

FILES = {"counts": "csv", "factors": "csv", "routes": "gpkg", "regions": "gpkg", "abundance": "tif"}


@pytest.fixture(scope="module")
def sample(samples, tmp_path_factory):
    inputs = {name: samples / f"{name}.{end}" for name, end in FILES.items()}
    return bp.run_tool("calibrate", **inputs, out=tmp_path_factory.mktemp("sample"))


@pytest.fixture
def inputs(samples):
    return {name: samples / f"{name}.{end}" for name, end in FILES.items()}


def bands(path):
    with rasterio.open(path) as file:
        return file.read().astype(float)


def ends(estimate):
    return [estimate[name] for name in ("estimate", "lower", "upper")]


def test_rasters_and_regions_sum_to_the_total(sample, cell_km2):
    total = ends(sample.summary()["population"])
    assert np.nansum(bands(sample.files["population.tif"]), axis=(1, 2)) == pytest.approx(total, rel=1e-6)
    birds = bands(sample.files["density.tif"]) * cell_km2(sample.files["density.tif"])
    assert np.nansum(birds, axis=(1, 2)) == pytest.approx(total, rel=1e-5)
    assert ends(pd.read_csv(sample.files["regions.csv"]).sum()) == pytest.approx(total, rel=1e-6)


@pytest.mark.parametrize("name", ["density.tif", "population.tif"])
def test_rasters_are_cloud_optimised_and_keep_missing_cells_missing(sample, samples, name):
    with rasterio.open(sample.files[name]) as file, rasterio.open(samples / "abundance.tif") as source:
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert (file.descriptions, file.crs, file.bounds) == (("estimate", "lower", "upper"), source.crs, source.bounds)
        assert np.array_equal(np.isnan(file.read(1)), np.isnan(source.read(1)))


def test_a_raster_in_degrees_gives_the_total_of_its_equal_area_twin(sample, inputs, tmp_path):
    twin = bp.read_abundance(inputs["abundance"]).rio.reproject(4326, resolution=0.01, resampling=Resampling.nearest)
    run = bp.run_tool("calibrate", **inputs | {"abundance": twin}, out=tmp_path)
    total = ends(run.summary()["population"])
    assert total == pytest.approx(ends(sample.summary()["population"]), rel=0.01)
    assert np.nansum(bands(run.files["population.tif"]), axis=(1, 2)) == pytest.approx(total, rel=1e-6)
    assert run.result.regions["estimate"].tolist() == pytest.approx(
        sample.result.regions["estimate"].tolist(), rel=0.01
    )


def test_typed_factors_cropping_provenance_and_names_that_stay_text(sample, inputs, tmp_path):
    hostile = r"<img src=x onerror=alert(1)> $\frac$"
    padded = bp.read_abundance(inputs["abundance"]).rio.pad_box(-3e5, -3e5, 9e5, 9e5, constant_values=0)
    given = {
        "abundance": padded.where(padded.x > 0, 0),
        "regions": gpd.read_file(inputs["regions"]).replace("North", hostile),
        "factors": None,
    }
    typed = {"distance_m": 200, "pair_factor": 1.75, "time_factor": 1.5, "time_sdlog": 0.03}
    run = bp.run_tool("calibrate", **inputs | given, **typed, out=tmp_path)
    assert ends(run.summary()["population"]) == pytest.approx(ends(sample.summary()["population"]), rel=1e-4)
    assert bands(run.files["density.tif"]).shape == (3, 160, 220)
    report = run.files["report.html"].read_text(encoding="utf-8")
    assert "&lt;img src=x" in report
    assert re.findall(r"(?:src|href)=\"(?!data:)|<script|<link|<img src=x", report) == []
    summary = bp.read_summary(tmp_path)
    assert summary["inputs"]["counts"][0]["sha256"] == hashlib.sha256(inputs["counts"].read_bytes()).hexdigest()
    assert (summary["format"], summary["tool"], summary["parameters"]["buffer_m"]) == (1, "calibrate", 1000)


def test_the_terminal_and_the_report_say_what_the_total_rests_on(cli, inputs, tmp_path):
    done = cli(
        "calibrate", *(f"--{name}={path}" for name, path in inputs.items()), "--from-year=2015", "--out", tmp_path
    )
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    factors = "detection distance 200 m, pair factor 1.75 and time of day 1.5, from factors.csv"
    for words in ("Simulated Thrush", factors, "abundance.tif", "breeding", "2015 to 20"):
        assert words in done.stdout
        assert words in report


@pytest.mark.parametrize(
    ("name", "band", "warns"),
    [
        ("nonbreeding", None, True),
        ("postbreeding_migration", "1", True),
        ("Winter abundance", None, True),
        ("nonbreeding", "nonbreeding", False),
        ("resident", None, False),
        ("rainfall model", None, False),
    ],
)
def test_an_only_band_of_another_season_is_remarked_on(inputs, tmp_path, name, band, warns):
    bp.write_raster(tmp_path / "one.tif", bp.read_abundance(inputs["abundance"]).assign_attrs(long_name=name))
    with recorded(quiet=True) as warnings:
        bp.read_abundance(tmp_path / "one.tif", band=band)
    assert [name in sentence for sentence in warnings] == [True] * warns


def without_crs(inputs, folder):
    with rasterio.open(inputs["abundance"]) as source:
        profile, values = source.profile | {"crs": None}, source.read()
    with rasterio.open(folder / "bare.tif", "w", **profile) as file:
        file.write(values)
    return {"abundance": folder / "bare.tif"}


def changed_routes(change):
    def make(inputs, folder):
        change(gpd.read_file(inputs["routes"])).to_file(folder / "changed.gpkg")
        return {"routes": folder / "changed.gpkg"}

    return make


def truncated(name):
    def make(inputs, folder):
        (cut := folder / f"cut{inputs[name].suffix}").write_bytes(inputs[name].read_bytes()[:20_000])
        return {name: cut}

    return make


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (without_crs, "bare.tif has no CRS"),
        (changed_routes(lambda routes: routes.set_geometry(routes.translate(100))), "do not overlap"),
        (changed_routes(lambda routes: routes.assign(site="x" + routes["site"])), "No route id"),
        (changed_routes(lambda routes: routes[:3]), "Too few routes"),
        (truncated("abundance"), "cut.tif"),
        (truncated("routes"), "cut.gpkg"),
        (lambda *_: {"band": "winter"}, "no band 'winter'"),
        (lambda *_: {"species": "Simulated Trush"}, "did you mean 'Simulated Thrush'"),
    ],
)
def test_bad_input_gets_one_sentence_and_spares_earlier_results(cli, sample, inputs, tmp_path, spoil, words):
    out = shutil.copytree(sample.folder, tmp_path / "out")
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    options = [f"--{name}={value}" for name, value in (inputs | spoil(inputs, tmp_path)).items()]
    done = cli("calibrate", *options, "--out", out)
    (error,) = [line for line in done.stderr.splitlines() if not line.startswith("Warning: ")]
    assert done.status == 2
    assert words in error
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before
