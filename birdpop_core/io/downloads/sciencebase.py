"""A release of the Breeding Bird Survey from its ScienceBase item."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from birdpop_core.errors import DownloadError, InputError
from birdpop_core.io.downloads.cache import Cached, Remote, download, fetch_each, writing_to
from birdpop_core.io.downloads.service import Fault, Service
from birdpop_core.io.files.archives import open_archive
from birdpop_core.notices import listing, warn
from birdpop_core.progress import Progress, stage

TERMS = (
    "Breeding Bird Survey data are collected by volunteers and published by the U.S. Geological Survey. In anything "
    "that you publish from them, cite the release as its ScienceBase page asks, and acknowledge the volunteers. "
    "That page holds the full terms."
)
_TERMS_FILE = "TERMS.txt"
_ITEM_REMEDY = "Find the release on ScienceBase, and give its id as `item` and any new host as `server`."


@dataclass(frozen=True)
class _Part:
    """One file of a release: the names that it goes by, and a word of its header if it is text."""

    title: str
    pattern: str
    word: bytes = b""

    def is_named(self, name: object) -> bool:
        return isinstance(name, str) and bool(re.fullmatch(self.pattern, name, re.IGNORECASE | re.ASCII))


_TABLES = (
    _Part("SpeciesList", r"specieslist\.(csv|txt)", b"english_common_name"),
    _Part("Routes", r"routes\.(csv|zip)", b"routetypeid"),
    _Part("Weather", r"weather\.(csv|zip)", b"runtype"),
)
_COUNTS = {10: _Part("States.zip", r"states\.zip"), 50: _Part("50-StopData.zip", r"50-stopdata\.zip")}


def require_terms(cache: Path, *, accepted: bool) -> None:
    """Show the terms and refuse until they are accepted. The cache remembers that they were."""
    if (cache / _TERMS_FILE).is_file():
        return
    if not accepted:
        raise InputError(f"{TERMS} To agree, add `accept_terms`.")
    warn(TERMS)
    with writing_to(cache):
        (cache / _TERMS_FILE).write_text(TERMS + "\n", encoding="utf-8")


def fetch_release(server: str, item: str, folder: Path, *, stops: int, progress: Progress) -> list[Cached]:
    """The species list, routes, weather and counts of an item, in `folder`. If all are there, nothing is asked."""
    service = Service(server, remedy_if_absent=_ITEM_REMEDY)
    parts = (*_TABLES, _COUNTS[stops])
    progress(0, "Checking the cache")
    files = {part: Cached(path, downloaded=False) for part in parts if (path := _in_cache(part, folder))}
    if missing := {part.title: part for part in parts if part not in files}:
        listed = _listed_files(service, item, stage(progress, 0, 0.02))

        def fetch(title: str, progress: Progress) -> None:
            name, remote = _find(missing[title], listed)
            files[missing[title]] = download(service, remote, folder / name, progress)

        fetch_each(missing, fetch, stage(progress, 0.02, 1))
    return [files[part] for part in parts]


def _in_cache(part: _Part, folder: Path) -> Path | None:
    named = (path for path in sorted(folder.glob("*")) if part.is_named(path.name))
    return next((path for path in named if _is_sound(part, path.name, path)), None)


def _listed_files(service: Service, item: str, progress: Progress) -> list[dict[str, Any]]:
    try:
        files = service.listing(f"catalog/item/{item}", {"format": "json"}, dict, progress).get("files")
    except Fault as fault:
        raise DownloadError(f"The ScienceBase item {item} could not be read, since {fault}. {fault.remedy}") from None
    return [file for file in files if isinstance(file, dict)] if isinstance(files, list) else []


def _find(part: _Part, listed: list[dict[str, Any]]) -> tuple[str, Remote]:
    for file in listed:
        name, url = file.get("name", ""), file.get("url") or file.get("downloadUri")
        if part.is_named(name) and isinstance(url, str):
            size = file.get("size")
            size = size if isinstance(size, int) and size > 0 else None
            return name, Remote(url, partial(_is_sound, part, name), size=size, md5=_md5(file.get("checksum")))
    held = listing(str(file.get("name")) for file in listed) or "no files"
    raise Fault(f"the item lacks it (it lists {held})", _ITEM_REMEDY)


def _md5(checksum: object) -> str | None:
    if isinstance(checksum, dict) and str(checksum.get("type")).upper() == "MD5" and checksum.get("value"):
        return str(checksum["value"]).lower()
    return None


def _is_sound(part: _Part, name: str, path: Path) -> bool:
    """Whether a zip unpacks without fault, or a text has its header and is no web page."""
    if name.lower().endswith(".zip"):
        return _unpacks(path)
    with path.open("rb") as file:
        start = file.read(8192).lower()
    return part.word in start and b"<html" not in start


def _unpacks(path: Path) -> bool:
    try:
        with open_archive(path) as members:
            for member in members:
                with member.open() as stream:
                    while stream.read(2**20):
                        pass
    except InputError:
        return False
    return bool(members)
