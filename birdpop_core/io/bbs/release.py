"""Finding the parts of a release in a folder or a zip, whatever the release's layout."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path, PurePath

from birdpop_core.errors import InputError
from birdpop_core.io.files.archives import Member, open_archive

File = Path | Member

# Migrants are tabulated in the same columns as the counts, but are no part of the survey.
_UNUSED = re.compile(r"migrant|vehicle|\.", re.IGNORECASE)
_HEADER_BYTES = 4096


@dataclass(frozen=True)
class Release:
    """The files under one source. Those inside zips are readable while it is open."""

    name: str
    files: list[File]

    def routes(self) -> File:
        """The table of routes and their start points."""
        return self._only("Routes.csv", r"routes\.csv")

    def weather(self) -> File:
        """The table of runs."""
        return self._only("Weather.csv", r"weather\.csv")

    def species_list(self) -> File:
        """The species list, as CSV or as fixed-width text."""
        return self._only("SpeciesList.csv or SpeciesList.txt", r"species_?list\.(csv|txt)")

    def counts(self) -> list[File]:
        """The count files, known by their headers: 10-stop files first, then 50-stop files."""
        tables = [file for file in self.files if file.name.lower().endswith(".csv")]
        headers = [(file, _header_words(file)) for file in tables]
        found = [
            (b"stop1" in words, file)
            for file, words in headers
            if b"aou" in words and words & {b"speciestotal", b"count10", b"stop1"}
        ]
        if not found:
            raise InputError(
                f"{self.name} holds no count files. "
                "Put the release's States.zip or 50-StopData.zip there, zipped or unpacked."
            )
        return [file for _, file in sorted(found, key=lambda pair: pair[0])]

    def _only(self, title: str, pattern: str) -> File:
        found = [file for file in self.files if re.fullmatch(pattern, file.name.lower())]
        if not found:
            raise InputError(
                f"{self.name} holds no {title}. Give the folder or zip that holds the whole "
                "release: its counts, routes, weather and species list."
            )
        for other in found[1:]:
            if read_bytes(other) != read_bytes(found[0]):
                raise InputError(
                    f"{self.name} holds both {found[0]} and {other}, which differ. "
                    "Give a folder that holds one release."
                )
        return found[0]


@contextmanager
def open_release(source: str | PathLike[str]) -> Iterator[Release]:
    """List the files of a folder or a zip, with those of every zip inside it."""
    path = Path(source)
    if not path.exists():
        raise InputError(f"{path} does not exist. Give the folder or zip of a BBS release.")
    with ExitStack() as stack:
        files: list[File] = []
        for file in _on_disk(path):
            if file.suffix.lower() == ".zip":
                files += stack.enter_context(open_archive(file, skip=_is_unused))
            else:
                files.append(file)
        yield Release(str(path), files)


def read_bytes(file: File, limit: int = -1) -> bytes:
    """The bytes of a file, or its first `limit` bytes."""
    try:
        with file.open("rb") if isinstance(file, Path) else file.open() as stream:
            return stream.read(limit)
    except OSError as error:
        raise InputError(f"{file} cannot be read ({error.strerror}). Check its permissions.") from error


def _on_disk(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    found = (file for file in path.rglob("*") if not _is_unused(file.relative_to(path)))
    return sorted(file for file in found if file.is_file())


def _is_unused(path: PurePath) -> bool:
    return any(_UNUSED.match(part) for part in path.parts)


def _header_words(file: File) -> set[bytes]:
    """The words at the top of a file, in any encoding, without case, spaces or underscores."""
    start = read_bytes(file, _HEADER_BYTES).lower().translate(None, b"\0 _")
    return set(re.findall(rb"[a-z0-9]+", start))
