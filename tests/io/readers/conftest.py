import zipfile

import pytest

from birdpop_core.errors import BirdpopError
from birdpop_core.notices import recorded


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes to a file and gives its path."""

    def save(content, name="table.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture
def zipped(tmp_path):
    """Writes a zip of {name: content} and gives its path."""

    def save(members, name="files.zip"):
        with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
            for member, content in members.items():
                archive.writestr(member, content)
        return tmp_path / name

    return save


@pytest.fixture
def said():
    """The warnings of the test, as they are given."""
    with recorded(quiet=True) as sentences:
        yield sentences


@pytest.fixture
def refusal():
    """The message with which a call is refused."""

    def message(function, *arguments, **options):
        with pytest.raises(BirdpopError) as caught:
            function(*arguments, **options)
        return str(caught.value)

    return message
