"""The cache. A file is downloaded aside, checked, and only then renamed into place."""

import hashlib
import uuid
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import platformdirs
import requests

from birdpop_core import limits
from birdpop_core.errors import DownloadError, OutputError
from birdpop_core.io.downloads.service import Fault, Service
from birdpop_core.progress import Progress, stage


@dataclass(frozen=True)
class Cached:
    """A sound file on this computer, and whether it was `downloaded` just now."""

    path: Path
    downloaded: bool


@dataclass(frozen=True)
class Remote:
    """A file on a server, with the test of its contents, and its size and checksum where the server lists them."""

    url: str = field(repr=False)
    is_sound: Callable[[Path], bool]
    query: Mapping[str, str] = field(default_factory=dict, repr=False)
    size: int | None = None
    md5: str | None = None


def cache_folder(named: str | None, part: str) -> Path:
    """The folder that the user named, or else `part` of birdpop's cache in the platform's usual place."""
    return (Path(named) if named else platformdirs.user_cache_path("birdpop", appauthor=False) / part).absolute()


def download(service: Service, remote: Remote, target: Path, progress: Progress) -> Cached:
    """Put a checked copy of `remote` at `target`. If that fails, whatever was there stays."""
    aside = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.part")

    def save(response: requests.Response) -> None:
        size, md5 = _stream(response, aside, remote.size, lambda share, text: progress(share, f"{target.name}: {text}"))
        if not remote.is_sound(aside):
            raise Fault(f"what arrived ({size:,} bytes) is an error page or a damaged file")
        if remote.size not in (None, size) or remote.md5 not in (None, md5):
            raise Fault("what arrived lacks the size or checksum that the server lists")

    with writing_to(target.parent):
        try:
            service.get(remote.url, remote.query, save, progress)
            aside.replace(target)
        finally:
            aside.unlink(missing_ok=True)
    return Cached(target, downloaded=True)


def fetch_each(names: Collection[str], fetch: Callable[[str, Progress], None], progress: Progress) -> None:
    """Call `fetch` for each name. One that fails does not stop the others, unless they would all fail alike."""
    faults: dict[str, Fault] = {}
    done = 0
    for number, name in enumerate(names):
        progress(number / len(names), f"Fetching {name}")
        try:
            fetch(name, stage(progress, number / len(names), (number + 1) / len(names)))
            done += 1
        except Fault as fault:
            faults[name] = fault
            if fault.general:
                break
    if faults:
        causes = "; ".join(f"{name} could not be fetched, since {fault}" for name, fault in faults.items())
        remedies = " ".join(dict.fromkeys(fault.remedy for fault in faults.values()))
        kept = " Files that arrived whole are kept, and will not be fetched again." if done else ""
        raise DownloadError(f"{causes}. {remedies}{kept}")


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Make a folder of the cache, and word any failure to write there."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise OutputError(
            f"The cache {folder} could not be written ({error.strerror}). Make room, or name another with `cache`."
        ) from error


def _stream(response: requests.Response, path: Path, listed_size: int | None, progress: Progress) -> tuple[int, str]:
    """Save the body, and give its size and MD5."""
    length = response.headers.get("content-length", "")
    expected = listed_size or (int(length) if length.isdecimal() else 0)
    size, digest = 0, hashlib.md5(usedforsecurity=False)
    with path.open("wb") as file:
        for chunk in response.iter_content(2**18):
            size += len(chunk)
            if size > limits.MAX_UNPACKED_BYTES:
                raise Fault("the server sent far more than any such file holds", "Check `server`.", passing=False)
            file.write(chunk)
            digest.update(chunk)
            progress(min(size / expected, 1) if expected else 0, f"{size / 1e6:,.0f} MB")
    return size, digest.hexdigest()
