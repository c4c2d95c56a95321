import logging
import traceback
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from rasterio import Affine
from rasterio.io import MemoryFile

from birdpop_core.errors import DownloadError
from birdpop_core.tools.frame.run import run_tool

KEY = "made0up0word"


def object_path(code, km=3):
    return f"2023/{code}/seasonal/{code}_abundance_seasonal_mean_{km}km_2023.tif"


def raster(seed):
    grid = {"width": 64, "height": 64, "count": 1, "crs": "EPSG:8857", "transform": Affine(3e3, 0, 0, 0, -3e3, 5e6)}
    with MemoryFile() as memory:
        with memory.open(driver="GTiff", dtype="float32", compress="deflate", **grid) as file:
            file.write(np.random.default_rng(seed).random((1, 64, 64), dtype="float32"))
        return memory.read()


PATHS = [object_path(code, km) for code in ("leafly2", "leafly", "woothr", "amecro1") for km in (3, 27)]
OBJECTS = {path: raster(seed) for seed, path in enumerate(PATHS)}


@pytest.fixture
def server(serve, monkeypatch):
    def answer(path, query):
        if query.get("key") != KEY:
            return 403, f"The key {query.get('key')} is not valid".encode()
        if path == "/v1/fetch":
            return 200, OBJECTS[query["objKey"]]
        return 200, [name for name in OBJECTS if name.startswith(path.removeprefix("/v1/list-obj/"))]

    monkeypatch.setenv("EBIRDST_KEY", KEY)
    return serve(answer)


@pytest.fixture
def fetch(cli, server, tmp_path):
    def run(*options, address=server.address):
        return cli(
            "fetch-ebird", "--server", address, "--cache", tmp_path / "cache", "--out", tmp_path / "out", *options
        )

    return run


def cached(tmp_path):
    cache = tmp_path / "cache"
    return {path.relative_to(cache).as_posix(): path.read_bytes() for path in cache.rglob("*") if path.is_file()}


def test_only_the_exact_code_and_resolution_are_fetched(fetch, tmp_path):
    assert fetch("--species", "leafly", "--resolution-km", 27).status == 0
    assert cached(tmp_path) == {object_path("leafly", 27): OBJECTS[object_path("leafly", 27)]}


def test_a_code_that_matches_only_as_a_prefix_is_not_taken_for_another(fetch, tmp_path):
    failed = fetch("--species", "amecro")
    assert failed.status == 2 and "amecro (but it has amecro1)" in failed.stderr
    partly = fetch("--species", "amecro,woothr")
    assert partly.status == 0 and "amecro (but it has amecro1)" in partly.stderr
    assert list(cached(tmp_path)) == [object_path("woothr")]


def test_a_table_of_codes_gives_a_table_for_batch(fetch, tmp_path):
    (tmp_path / "codes.csv").write_text("Species,Code\nWood Thrush,WOOTHR\nLeast Flycatcher,leafly\nDodo,\n")
    assert "Dodo" in fetch("--species-table", tmp_path / "codes.csv").stderr
    paths = pd.read_csv(tmp_path / "out/species.csv", index_col="species")["abundance"]
    assert list(paths.index) == ["Wood Thrush", "Least Flycatcher"]
    assert Path(paths["Wood Thrush"]).read_bytes() == OBJECTS[object_path("woothr")]


def test_the_files_of_ebirdst_are_reused_without_a_key_unless_cut_short(fetch, server, tmp_path, monkeypatch):
    theirs = tmp_path / "ebirdst" / object_path("woothr")
    theirs.parent.mkdir(parents=True)
    theirs.write_bytes(OBJECTS[object_path("woothr")])
    monkeypatch.setenv("EBIRDST_DATA_DIR", str(tmp_path / "ebirdst"))
    monkeypatch.delenv("EBIRDST_KEY")
    assert str(theirs) in fetch("--species", "woothr").stdout
    theirs.write_bytes(theirs.read_bytes()[:-500])
    assert "There is no eBird key" in fetch("--species", "woothr").stderr
    assert server.asked == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_key_may_be_in_a_file(fetch, tmp_path, monkeypatch, encoding):
    monkeypatch.delenv("EBIRDST_KEY")
    key_file = tmp_path / "settings/ebird-key.txt"
    assert str(key_file) in fetch("--species", "woothr").stderr
    key_file.parent.mkdir()
    key_file.write_text(KEY + "\r\n", encoding=encoding)
    assert fetch("--species", "woothr").status == 0


def test_a_refused_key_is_tried_once_and_not_shown(fetch, server, monkeypatch):
    monkeypatch.setenv("EBIRDST_KEY", "expired0word")
    failed = fetch("--species", "woothr,leafly")
    assert failed.status == 2 and "refused the key" in failed.stderr and "six months" in failed.stderr
    assert "expired0word" not in failed.stderr
    assert server.asked == ["listing"]


@pytest.mark.parametrize("fault", ["page", "cut", "cut without a length", 500])
def test_a_good_raster_is_kept_when_another_fails(fetch, server, tmp_path, fault):
    server.faults[object_path("leafly")] = [fault] * 99
    failed = fetch("--species", "leafly,woothr")
    assert failed.status == 2 and "leafly could not be fetched" in failed.stderr
    assert list(cached(tmp_path)) == [object_path("woothr")]


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (403, "refused the key"),
        (404, "does not have it"),
        (500, "server reported an error"),
        ("page", "error page"),
        ("cut", "connection was cut"),
        ("no network", "could not be reached"),
        ("no tls", "no secure connection"),
    ],
)
def test_faults_are_told_apart_and_none_shows_the_key(server, silent_address, tmp_path, caplog, fault, words):
    caplog.set_level(logging.DEBUG)
    addresses = {"no network": silent_address, "no tls": server.address.replace("http", "https")}
    server.faults[object_path("woothr")] = [fault] * 99
    said = []
    with pytest.raises(DownloadError, match=words) as raised:
        run_tool(
            "fetch-ebird",
            species="woothr",
            server=addresses.get(fault, server.address),
            out=tmp_path / "out",
            progress=lambda fraction, message: said.append(message),
        )
    assert KEY not in "".join([*traceback.format_exception(raised.value), *said, caplog.text])
    assert raised.value.__context__ is None


def test_the_key_is_in_no_output_of_a_good_run(fetch, tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    done = fetch("--species", "woothr", "--json")
    written = [path.read_text() for path in (tmp_path / "out").iterdir()]
    assert done.status == 0 and len(written) == 2
    assert KEY not in "".join([done.stdout, done.stderr, caplog.text, *written])


@pytest.mark.parametrize("options", [("--species", "Wood Thrush"), ("--species", "../../up"), ()])
def test_anything_but_a_code_is_refused_before_any_request(fetch, server, options):
    failed = fetch(*options)
    assert failed.status == 2 and "woothr" in failed.stderr
    assert server.asked == []
