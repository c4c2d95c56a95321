"""The tutorial's commands as they are printed, on real data that local servers hand out."""

import io
import re
import shlex
import zipfile
from dataclasses import replace

import geopandas as gpd
import pytest

import birdpop_core as bp
from birdpop_core.io.downloads.published_files import FILES, blob_id
from birdpop_core.tools.frame.registry import find_tool

RASTER = "2023/woothr/seasonal/woothr_abundance_seasonal_mean_3km_2023.tif"


@pytest.fixture(scope="module")
def tutorial(root):
    return (root / "docs/tutorial.md").read_text(encoding="utf-8")


def release(usgs):
    states = io.BytesIO()
    with zipfile.ZipFile(states, "w") as archive:
        for file in (usgs / "States").iterdir():
            archive.write(file, f"States/{file.name}")
    tables = {name: (usgs / name).read_bytes() for name in ("routes.csv", "weather.csv", "SpeciesList.txt")}
    return {"States.zip": states.getvalue(), **tables}


def as_published(paths, file):
    """The route paths under the three number fields of the published file."""
    routes = gpd.read_file(paths)
    routes[["state_num", "route"]] = routes.pop("site").str.split("-", expand=True).astype(float)
    canadian = routes["state_num"].isin([4, 11, 43, 45, 56, 57, 62, 65, 68, 75, 76, 79, 93])
    routes.assign(country_num=canadian.map({True: 124.0, False: 840.0})).to_file(file)
    return file


@pytest.fixture
def server(serve, shared, tmp_path, monkeypatch):
    data = shared / "data"
    files = release(data / "bbs/usgs")
    copies = {path.name: path for path in data.rglob("*")}
    copies["route_locations.gpkg"] = routes = as_published(data / "bbs/route_paths.gpkg", tmp_path / "paths.gpkg")
    monkeypatch.setitem(FILES, "routes.gpkg", replace(FILES["routes.gpkg"], blob=blob_id(routes)))
    monkeypatch.setenv("EBIRDST_KEY", "made0up0word")

    def answer(path, query):
        if path.startswith("/catalog/item/"):
            return 200, {"files": [{"name": name, "url": f"{server.address}/file?f={name}"} for name in files]}
        if path == "/file":
            return 200, files[query["f"]]
        if path.startswith("/v1/list-obj/"):
            return 200, [RASTER]
        name = "woothr_abundance_seasonal_breeding_mean_2021.tif" if path == "/v1/fetch" else path.rpartition("/")[2]
        return 200, copies[name].read_bytes()

    server = serve(answer)
    return server


def test_the_commands_lead_from_nothing_to_both_maps(tutorial, server, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = "".join(re.findall(r"```sh\n(.*?)```", tutorial, re.DOTALL)).replace("\\\n", " ")
    for line in blocks.splitlines():
        words = shlex.split(line)[1:]
        done = cli(*words, *(["--server", server.address] if words[0].startswith("fetch-") else []))
        assert done.status == 0, f"{line}\n{done.stderr}"

    population, trends = bp.read_summary("population"), bp.read_summary("trends")
    assert population["species"] == trends["species"] == "Wood Thrush"
    assert not any("no path" in sentence for sentence in population["warnings"])
    # The stand-in release has nine states and provinces, whose routes still find the published total.
    assert population["population"]["lower"] < 31.4e6 < population["population"]["upper"]
    assert (trends["clipped_to"], trends["share_declining"] > 0.5) == ("land", True)
    assert all((tmp_path / folder / "report.html").is_file() for folder in ("population", "trends"))


def test_the_steps_in_qgis_name_real_tools_and_options(tutorial):
    rows = re.findall(r"^\| \d \| \*\*(.+?) > (.+?)\*\* \(`(.+?)`\) \|(.*)\|$", tutorial, re.MULTILINE)
    assert len(rows) == 6
    for group, title, name, settings in rows:
        tool = find_tool(name)
        assert (group, title) == (tool.group.question, tool.title)
        assert set(re.findall(r"\*\*(.+?)\*\*", settings)) <= {parameter.label for parameter in tool.parameters}
