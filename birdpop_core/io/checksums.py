"""Checksums of inputs, by which a result can be traced to its files."""

import hashlib
from pathlib import Path

_SHAPEFILE_PARTS = (".dbf", ".prj")


def checksum(path: Path) -> str | None:
    """SHA-256 of a file, or None if there is none to read.

    A folder or a shapefile gets the SHA-256 of a list of its files and their checksums. For a folder of results that
    list holds its summaries alone, which record what the rest was made from.
    """
    try:
        if path.is_dir():
            files = sorted(file for file in path.rglob("*") if file.is_file())
            return _of_list(path, [file for file in files if file.name == "summary.json"] or files)
        if path.suffix.lower() == ".shp":
            parts = [path.with_suffix(suffix) for suffix in _SHAPEFILE_PARTS]
            return _of_list(path.parent, [path, *filter(Path.is_file, parts)])
        return _of_file(path) if path.is_file() else None
    except OSError:
        return None


def _of_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _of_list(folder: Path, files: list[Path]) -> str:
    lines = "".join(f"{_of_file(file)}  {file.relative_to(folder).as_posix()}\n" for file in files)
    return hashlib.sha256(lines.encode(errors="replace")).hexdigest()
