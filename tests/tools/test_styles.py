"""Every layer is written with its style, and the files for a time slider hold the tables' numbers."""

import re
from pathlib import Path
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import birdpop_core as bp
from birdpop_core.io.results import output_folder
from birdpop_core.tools.frame import Choice, Number
from birdpop_core.tools.frame.registry import all_tools


@pytest.fixture
def survey(samples):
    return {"counts": samples / "counts.csv", "sites": samples / "sites.gpkg", "from_year": 2010}


def test_every_layer_declares_a_style_under_a_name_of_its_own():
    for tool in all_tools():
        layers = [one for one in tool.outputs if one.kind in ("layer", "raster")]
        assert [one.file for one in layers if one.style is None] == []
        assert len({Path(one.file).stem for one in layers}) == len(layers), tool.name


def test_every_empty_number_or_choice_says_what_applies_and_every_tool_has_its_page(root):
    for tool in all_tools():
        empty = [one for one in tool.parameters if one.default is None and not one.required]
        assert [one.name for one in empty if isinstance(one, Number | Choice) and not one.unset] == [], tool.name
        for choice in (one for one in tool.parameters if isinstance(one, Choice)):
            assert all(len(meaning) > len(word) for word, meaning in choice.worded.items())
        assert (root / "docs" / tool.page).is_file()
    names = {tool.name for tool in all_tools()}
    assert all(set(tool.group.leading) <= names for tool in all_tools())


def test_a_style_of_the_users_own_is_kept_and_named(survey, tmp_path):
    (tmp_path / "trends.qml").write_text("mine")
    run = bp.run_tool("route-trends", **survey, out=tmp_path)
    assert (tmp_path / "trends.qml").read_text() == "mine"
    assert "trends.qml" not in run.files
    assert any(sentence.startswith("Your own style trends.qml was kept") for sentence in run.warnings)


def test_an_input_of_the_same_name_does_not_get_a_results_style(samples, tmp_path):
    (tmp_path / "abundance.tif").write_bytes((samples / "abundance.tif").read_bytes())
    inputs = {"routes": samples / "routes.gpkg", "abundance": tmp_path / "abundance.tif"}
    assert "abundance.qml" not in bp.run_tool("extract-abundance", **inputs, out=tmp_path).files
    assert "abundance.qml" in bp.run_tool("extract-abundance", **inputs, out=tmp_path / "apart").files


def test_a_batch_keeps_a_restyled_species(samples, tmp_path):
    options = {"tool": "route-trends", "counts": samples / "community.csv", "sites": samples / "sites.gpkg"}
    options |= {"species": "Simulated Lark", "workers": 1, "out": tmp_path}
    bp.run_tool("batch", **options)
    (tmp_path / "simulated-lark" / "trends.qml").write_text("mine")
    assert bp.run_tool("batch", **options).summary()["reused"] == 1


def test_the_layer_by_year_holds_each_regions_change_since_its_first_year(survey, samples, tmp_path):
    regions = gpd.read_file(samples / "regions.gpkg").replace({"North": "=1+1", "South": "NA", "Northwest": "007"})
    run = bp.run_tool("ml-index", **survey, regions=regions, out=tmp_path)
    layer = gpd.read_file(run.files["by_year.gpkg"]).set_index("region")
    table = bp.read_table(run.files["indices_by_region.csv"], text=["region"], numbers=["year", "index"])
    assert {"=1+1", "NA", "007"} < set(layer.index)
    assert layer["2024"].notna().all()
    index = table[table["region"] == "007"].set_index("year")["index"]
    assert layer.loc["007", ["2010", "2024"]].tolist() == pytest.approx([0, 100 * (index[2024] / index[2010] - 1)])
    style = ElementTree.parse(run.files["by_year.qml"])
    assert "@map_start_time" in style.find("renderer-v2").get("attr")


def test_the_layer_by_year_holds_each_sites_birds(survey, tmp_path):
    run = bp.run_tool("trim", **survey, model=3, out=tmp_path)
    fitted = pd.read_csv(run.files["imputed.csv"]).pivot(index="site", columns="year", values="fitted")
    layer = gpd.read_file(run.files["by_year.gpkg"]).set_index("site").loc[fitted.index]
    np.testing.assert_allclose(layer[list(map(str, fitted.columns))], fitted)
    labels = [one.get("label") for one in ElementTree.parse(run.files["by_year.qml"]).iter("range")]
    assert all(re.search(r"\d fitted birds$", label) for label in labels)


def test_a_file_that_windows_finds_open_is_waited_for_and_then_given_up(survey, tmp_path, monkeypatch):
    bp.run_tool("route-trends", **survey, out=tmp_path)
    replace, refusals = Path.replace, [3]

    def as_on_windows(source, target):
        if source == tmp_path / "trends.gpkg" and refusals[0]:
            refusals[0] -= 1
            error = PermissionError(13, "The file is being used by another process")
            error.winerror = 32
            raise error
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    bp.run_tool("route-trends", **survey, min_surveys=12, out=tmp_path)
    assert (refusals, bp.read_summary(tmp_path)["parameters"]["min_surveys"]) == ([0], 12)
    refusals[0] = 1000
    monkeypatch.setattr(output_folder, "_PATIENCE_S", 0.2)
    with pytest.raises(bp.OutputError, match="not open elsewhere"):
        bp.run_tool("route-trends", **survey, min_surveys=13, out=tmp_path)
    assert bp.read_summary(tmp_path)["parameters"]["min_surveys"] == 12
