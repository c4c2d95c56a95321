"""Checksums of inputs, by which a result can be traced to its files."""

import hashlib
from pathlib import Path

# Files beside a layer or raster that change what is read from it: in place of its suffix, or after its whole name.
_PARTS = {".shp": (".dbf", ".prj", ".cpg"), ".tif": (".tfw",), ".asc": (".prj",), ".bil": (".hdr", ".prj")}
_SIDECARS = ("-wal", ".aux.xml", ".msk")


def checksum(path: Path) -> str | None:
    """SHA-256 of a file, or None if there is none to read.

    A folder, or a file with others that belong to it, gets the SHA-256 of a list of them and their checksums. For a
    folder of results that list holds its summaries alone, which record what the rest was made from.
    """
    try:
        if path.is_dir():
            files = sorted(file for file in path.rglob("*") if file.is_file())
            return _of_list(path, [file for file in files if file.name == "summary.json"] or files)
        if not path.is_file():
            return None
        beside = [path.with_suffix(suffix) for suffix in _PARTS.get(path.suffix.lower(), ())]
        beside += [path.with_name(path.name + ending) for ending in _SIDECARS]
        beside = [file for file in beside if file.is_file() and file.stat().st_size]
        return _of_list(path.parent, [path, *beside]) if beside else _of_file(path)
    except OSError:
        return None


def fingerprint(path: Path) -> dict[str, str | None]:
    """An input as ``summary.json`` records it."""
    return {"path": str(path), "sha256": checksum(path)}


def _of_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _of_list(folder: Path, files: list[Path]) -> str:
    lines = "".join(f"{_of_file(file)}  {file.relative_to(folder).as_posix()}\n" for file in files)
    return hashlib.sha256(lines.encode(errors="replace")).hexdigest()
