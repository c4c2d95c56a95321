import io
from dataclasses import replace

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import birdpop_core as bp
from birdpop_core.io.downloads.published_files import FILES, blob_id
from birdpop_core.io.tables.site_ids import match_sites


def stand_in(name):
    if not name.endswith(".gpkg"):
        return f"A stand-in for {name}.\n".encode()
    layer = io.BytesIO()
    gpd.GeoDataFrame({"name": [name]}, geometry=gpd.points_from_xy([0], [0]), crs=4326).to_file(layer, driver="GPKG")
    return layer.getvalue()


CONTENTS = {file.location: stand_in(name) for name, file in FILES.items()}


@pytest.fixture
def server(serve, monkeypatch, tmp_path):
    for name, file in FILES.items():
        (tmp_path / "copy").write_bytes(CONTENTS[file.location])
        monkeypatch.setitem(FILES, name, replace(file, blob=blob_id(tmp_path / "copy")))
    return serve(lambda path, query: (200, CONTENTS[path[1:]]) if path[1:] in CONTENTS else (404, b"Not found"))


@pytest.fixture
def fetch(cli, server, tmp_path):
    return lambda address=server.address: cli("fetch-reference", "--server", address, "--out", tmp_path / "out")


def test_the_files_arrive_with_their_credit_and_are_then_cached(fetch, server, silent_address, tmp_path):
    done = fetch()
    assert done.status == 0 and "bbsBayes2" in done.stdout and "Partners in Flight" in done.stdout
    assert all((tmp_path / "out" / name).read_bytes() == CONTENTS[file.location] for name, file in FILES.items())
    assert fetch(silent_address).status == 0
    assert (len(server.asked), bp.read_summary(tmp_path / "out")["downloaded"]) == (5, 0)


def test_a_cached_file_that_was_changed_is_fetched_again(fetch, tmp_path):
    fetch()
    next((tmp_path / "usual-cache/reference").rglob("route_locations.gpkg")).write_text("edited")
    fetch()
    assert pd.read_csv(tmp_path / "out/files.csv").query("downloaded")["file"].tolist() == ["routes.gpkg"]


@pytest.mark.parametrize("fault", ["altered", "page", "cut", 404])
def test_a_wrong_file_is_refused_and_the_others_are_kept(fetch, server, tmp_path, fault):
    server.faults["listing"] = [fault] * (1 if fault == 404 else 4)
    done = fetch()
    assert done.status != 0 and "routes.gpkg could not be fetched" in done.stderr
    assert len([path for path in (tmp_path / "usual-cache").rglob("*") if path.is_file()]) == 4
    assert not (tmp_path / "out").exists()


def test_the_checks_are_those_of_the_published_files(shared):
    copies = {path.name: path for path in (shared / "data").rglob("*")}
    for name, file in FILES.items():
        assert name == "routes.gpkg" or file.is_at(copies[file.path.rpartition("/")[2]]), name


def test_the_id_of_a_file_is_gits(tmp_path):
    (tmp_path / "empty").touch()
    assert blob_id(tmp_path / "empty") == "e69de29bb2d1d6434b8b29ae775ad8c2e48c5391"


@pytest.mark.parametrize("kind", [int, float, str])
@pytest.mark.parametrize("counted", [["2-1", "4-101", "484-2-1"], ["840-02-001", "124-4-101", "484-2-1"]])
def test_routes_named_by_three_numbers_match_their_counts(tmp_path, kind, counted):
    numbers = pd.DataFrame({"state_num": [2, 4, 2], "route": [1, 101, 1], "country_num": [840, 124, 484]})
    lines = [shapely.MultiLineString([[(x, 40), (x, 40.3)]]) for x in (-90, -91, -92)]
    gpd.GeoDataFrame(numbers.astype(kind), geometry=lines, crs=4326).to_file(tmp_path / "routes.gpkg")
    routes = match_sites(bp.read_routes(tmp_path / "routes.gpkg"), pd.DataFrame({"site": counted}))
    assert routes["site"].tolist() == counted
