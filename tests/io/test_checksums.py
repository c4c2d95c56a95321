import hashlib

import pytest

from birdpop_core.io.files.checksums import checksum


@pytest.mark.parametrize(("name", "beside"), [("a.shp", "a.dbf"), ("a.gpkg", "a.gpkg-wal"), ("a.tif", "a.tif.aux.xml")])
def test_a_change_beside_a_file_changes_its_checksum(tmp_path, name, beside):
    (tmp_path / name).write_bytes(b"main")
    sums = []
    for content in (b"", b"one", b"two"):
        (tmp_path / beside).write_bytes(content)
        sums.append(checksum(tmp_path / name))
    assert sums[0] == hashlib.sha256(b"main").hexdigest()
    assert len(set(sums)) == 3
