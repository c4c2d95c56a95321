import pytest

from birdpop_core import limits
from birdpop_core.io.files.archives import open_archive


def contents(path, **options):
    with open_archive(path, **options) as members:
        return {str(member.path): bytes_of(member) for member in members}


def bytes_of(member):
    with member.open() as stream:
        return stream.read()


@pytest.fixture
def nested(zipped):
    inner = zipped({"PEI.csv": "counts"}).read_bytes()
    return zipped({"release/": "", "release/States.ZIP": inner, "Routes.csv": "routes", "__MACOSX/._Routes.csv": "x"})


def test_zips_within_zips_are_read_without_their_litter(nested):
    assert contents(nested) == {"release/States.ZIP/PEI.csv": b"counts", "Routes.csv": b"routes"}


def test_a_skipped_zip_is_not_opened(zipped):
    path = zipped({"Stops.zip": "not a zip", "a.csv": "a"})
    assert contents(path, skip=lambda member: member.name == "Stops.zip") == {"a.csv": b"a"}


def test_no_path_leads_out_of_the_archive(zipped):
    path = zipped(dict.fromkeys(["../../a.csv", "/root/b.csv", "C:\\..\\c.csv"], ""))
    assert list(contents(path)) == ["a.csv", "root/b.csv", "C_/c.csv"]


@pytest.mark.parametrize(("limit", "value"), [("MAX_ZIP_DEPTH", 1), ("MAX_ZIP_MEMBERS", 2), ("MAX_UNPACKED_BYTES", 50)])
def test_an_archive_past_a_limit_is_refused(limit, value, nested, refusal, monkeypatch):
    monkeypatch.setattr(limits, limit, value)
    assert "limit" in refusal(contents, nested)


def test_damage_is_refused_wherever_it_is(zipped, saved, refusal):
    data = zipped({"a.csv": bytes(range(256))}).read_bytes()
    assert "cut.zip cannot be unpacked" in refusal(contents, saved(data[:100], "cut.zip"))
    assert "a.csv in bad.zip" in refusal(contents, saved(data[:100] + b"xx" + data[102:], "bad.zip"))
    assert "inner.zip in files.zip" in refusal(contents, zipped({"inner.zip": data[:100]}))
