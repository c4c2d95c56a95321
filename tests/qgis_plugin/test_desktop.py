"""The desktop itself, under Xvfb."""

import json
import re
import zipfile

import pytest

from birdpop_core.tools.frame.registry import all_tools

pytestmark = pytest.mark.xdist_group("qgis")

INPUTS = {"counts": "counts.csv", "routes": "routes.gpkg", "abundance": "abundance.tif", "factors": "factors.csv"}


def test_a_newcomer_opens_the_sample_and_presses_run(run_desktop, cli, samples, tmp_path):
    seen = run_desktop()
    assert "traceback" not in seen, seen["traceback"]
    assert len(seen["layers"]) >= len(INPUTS)
    assert all(seen["layers"].values())
    assert [message.partition(".")[0] for message in seen["greeting"]] == ["These layers are simulated"]

    for tool in all_tools():
        # An untouched dialog passes its layers and any choice without a default, and never a made-up value.
        may_pass = {one.flag for one in tool.parameters if one.kind in ("table", "layer", "raster") or one.required}
        assert {word.partition("=")[0] for word in seen["arguments"][tool.name]} <= may_pass
    assert [word.partition("=")[0] for word in seen["arguments"]["batch"]] == ["--counts"]
    assert seen["arguments_afterwards"]["population"] == seen["arguments"]["population"]

    options = [f"--{name}={samples / file}" for name, file in INPUTS.items()]
    assert cli("population", *options, "--out", tmp_path / "command").status == 0
    assert (
        seen["summary"]["population"] == json.loads((tmp_path / "command" / "summary.json").read_text())["population"]
    )
    assert seen["top"] == [
        "Population by region (outlines)",
        "Birds per km²",
        "Change in percent",
        "Population by region",
        "Totals by year",
        "Changes",
    ]
    assert seen["is_open"]
    assert seen["viewer"] == ["report.html"]
    assert any(message.startswith("population: ") for message in seen["messages"])
    assert "birdpop:population" in seen["history"][-1]
    rows = [(row["parameters"]["model"], row["parameters"]["from_year"]) for row in seen["rows"]]
    assert rows == [("3", 2020), ("1", None)]
    assert seen["viewer_afterwards"] == ["report.html", "indices.png", "indices.png"]
    assert seen["unloaded"]


def test_the_sample_project_has_every_layer_by_a_relative_path(samples):
    with zipfile.ZipFile(samples / "birdpop.qgz") as archive:
        project = archive.read("birdpop.qgs").decode()
    files = [file.name for file in samples.iterdir() if file.suffix in (".csv", ".gpkg", ".tif")]
    assert [name for name in files if f"<datasource>./{name}" not in project] == []
    assert not re.findall(r"""["'>](?:/|\.\./|[A-Z]:[\\/])\w[^"<]*|saveUser""", project)
