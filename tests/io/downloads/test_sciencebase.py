import hashlib
import io
import json
import zipfile

import pandas as pd
import pytest

from birdpop_core.errors import Cancelled
from birdpop_core.tools.fetch_bbs import ITEMS
from birdpop_core.tools.frame.run import run_tool


def zipped(name, data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(name, data)
    return buffer.getvalue()


RUN = "CountryNum,StateNum,Route,RPID,Year"
ROUTES = b"CountryNum,StateNum,Route,Latitude,Longitude,RouteTypeID,RouteTypeDetailID\n840,87,1,44,-72,1,1\n"
WEATHER = f"{RUN},RunType\n840,87,1,101,2019,1\n".encode()
COUNTS = f"{RUN},AOU,SpeciesTotal\n840,87,1,101,2019,7550,4\n".encode()
NEWER = {
    "SpeciesList.csv": b"AOU,English_Common_Name\n7550,Wood Thrush\n",
    "Routes.csv": ROUTES,
    "Weather.csv": WEATHER,
    "States.zip": zipped("States/Vermont.csv", COUNTS),
    "50-StopData.zip": zipped("Fifty1.csv", COUNTS),
    "VehicleData.zip": zipped("VehicleData.csv", b"Car1\n"),
}
OLDER = {
    "SpeciesList.txt": b"AOU   English_Common_Name\n----- -------------------\n07550 Wood Thrush\n",
    "routes.zip": zipped("routes.csv", ROUTES),
    "Weather.zip": zipped("weather.csv", WEATHER),
    "States.zip": zipped("States/Vermont.zip", zipped("Vermont.csv", COUNTS)),
}
RELEASES = {ITEMS["2026"]: NEWER, ITEMS["2020"]: OLDER, "moved1": NEWER, "partial": {"Routes.csv": ROUTES}}


@pytest.fixture
def server(serve):
    def answer(path, query):
        item = path.rpartition("/")[2]
        if item not in RELEASES:
            return 404, b"Not found"
        if path.startswith("/catalog/file/get/"):
            return 200, RELEASES[item][query["f"]]
        assert (path, query) == (f"/catalog/item/{item}", {"format": "json"})
        return 200, {"id": item, "files": [entry(item, name, data) for name, data in RELEASES[item].items()]}

    def entry(item, name, data):
        listed = {"name": name, "url": f"{server.address}/catalog/file/get/{item}?f={name}"}
        checksum = {"type": "MD5", "value": hashlib.md5(data).hexdigest()}
        return listed | ({"size": len(data), "checksum": checksum} if server.lists_sizes else {})

    server = serve(answer)
    server.lists_sizes = True
    return server


@pytest.fixture
def fetch(cli, server, tmp_path):
    def run(*options, address=server.address, terms=("--accept-terms",)):
        return cli("fetch-bbs", "--server", address, "--out", tmp_path / "out", *terms, *options)

    return run


def cached(tmp_path, release="2026"):
    return sorted(path.name for path in (tmp_path / "usual-cache/bbs" / release).glob("*"))


@pytest.mark.parametrize("options", [(), ("--release", 2020), ("--item", "moved1"), ("--stops", 50)])
def test_what_is_fetched_can_be_imported(fetch, tmp_path, options):
    assert fetch(*options).status == 0
    source = json.loads((tmp_path / "out/summary.json").read_text())["source"]
    survey = run_tool("import-bbs", source=source, species="Wood Thrush", out=tmp_path / "imported").result
    assert survey.counts[["site", "year", "count"]].to_numpy().tolist() == [["87-1", 2019, 4]]
    assert len(pd.read_csv(tmp_path / "out/files.csv")) == 4


def test_the_terms_are_shown_once_and_must_be_accepted(fetch, server):
    refused = fetch(terms=())
    assert refused.status == 2 and "volunteers" in refused.stderr and "--accept-terms" in refused.stderr
    assert server.asked == []
    assert "volunteers" in fetch().stderr
    again = fetch(terms=())
    assert (again.status, again.stderr) == (0, "")


def test_a_named_cache_is_used_and_then_needs_no_network(fetch, silent_address, tmp_path):
    assert "downloaded: 4" in fetch("--cache", tmp_path / "mine").stdout
    assert (tmp_path / "mine/2026/Routes.csv").read_bytes() == ROUTES
    assert "downloaded: 0" in fetch("--cache", tmp_path / "mine", address=silent_address).stdout


@pytest.mark.parametrize("name", ["listing", "Weather.csv", "States.zip"])
def test_passing_faults_are_tried_again(fetch, server, tmp_path, name):
    server.faults[name] = ["cut", 503, "page"]
    assert fetch().status == 0
    assert server.asked.count(name) == 4
    assert all((tmp_path / "usual-cache/bbs/2026" / name).read_bytes() == NEWER[name] for name in cached(tmp_path))


@pytest.mark.parametrize(
    ("name", "fault", "lists_sizes", "words"),
    [
        ("SpeciesList.csv", "page", False, "(620 bytes) is an error page"),
        ("States.zip", "page", False, "error page"),
        ("States.zip", "cut without a length", False, "damaged"),
        ("Routes.csv", "cut", False, "connection was cut"),
        ("Routes.csv", "cut without a length", True, "size or checksum"),
        ("Routes.csv", "altered", True, "size or checksum"),
        ("Weather.csv", 500, True, "status 500"),
    ],
)
def test_a_file_that_keeps_failing_is_not_kept_but_the_others_are(
    fetch, server, tmp_path, name, fault, lists_sizes, words
):
    server.faults[name], server.lists_sizes = [fault] * 99, lists_sizes
    failed = fetch()
    assert failed.status == 2 and words in failed.stderr
    assert server.asked.count(name) == 4
    assert cached(tmp_path) == sorted({"Routes.csv", "SpeciesList.csv", "States.zip", "Weather.csv"} - {name})
    assert not (tmp_path / "out").exists()

    server.faults.clear()
    server.asked.clear()
    assert fetch().status == 0
    assert server.asked == ["listing", name]


def test_an_error_page_already_in_the_cache_is_replaced(fetch, tmp_path):
    fetch()
    spoilt = tmp_path / "usual-cache/bbs/2026/SpeciesList.csv"
    spoilt.write_text("<html>Moved</html>")
    assert "downloaded: 1" in fetch().stdout
    assert spoilt.read_bytes() == NEWER["SpeciesList.csv"]


@pytest.mark.parametrize(
    ("item", "words"), [("gone", "status 404"), ("partial", "it lists Routes.csv"), ("../up", "must be the id")]
)
def test_a_wrong_item_names_the_option(fetch, item, words):
    failed = fetch("--item", item)
    assert failed.status == 2 and words in failed.stderr and "--item" in failed.stderr


def test_a_redirect_is_followed(fetch, server, serve, tmp_path):
    moved = serve(lambda path, query: (200, ROUTES))
    server.faults["Routes.csv"] = [{"Location": f"{moved.address}/new?f=Routes.csv"}]
    assert fetch().status == 0
    assert moved.asked == ["Routes.csv"]


def test_plain_http_is_refused_except_on_this_computer_by_its_usual_names(fetch, server, serve):
    try:
        elsewhere = serve(lambda path, query: (200, ROUTES), host="127.0.0.2")
    except OSError:
        pytest.skip("needs a second loopback address")
    assert "https://" in fetch(address=elsewhere.address).stderr
    server.faults["Routes.csv"] = [{"Location": elsewhere.address}]
    assert "not https" in fetch().stderr
    assert elsewhere.asked == []


def test_cancelling_leaves_no_part_of_a_file(server, tmp_path):
    def cancel(fraction, message):
        if message.startswith("Weather.csv:"):
            raise Cancelled

    with pytest.raises(Cancelled):
        run_tool("fetch-bbs", server=server.address, accept_terms=True, out=tmp_path / "out", progress=cancel)
    assert cached(tmp_path) == ["Routes.csv", "SpeciesList.csv"]


def test_a_cache_that_cannot_be_written_names_the_option(fetch, tmp_path):
    (tmp_path / "file").touch()
    failed = fetch("--cache", tmp_path / "file/cache")
    assert failed.status == 2 and "--cache" in failed.stderr
