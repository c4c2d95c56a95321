"""Seasonal abundance rasters from eBird Status and Trends, kept as the R package ebirdst keeps them."""

import os
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import platformdirs
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from birdpop_core.errors import DownloadError, InputError
from birdpop_core.io.downloads.cache import Cached, Remote, download, fetch_each
from birdpop_core.io.downloads.service import Service
from birdpop_core.notices import listing, warn
from birdpop_core.progress import Progress

_REFUSAL = ("eBird refused the key", "A key expires after six months; request a new one from eBird Status and Trends.")
_CODE = re.compile(r"[a-z0-9][a-z0-9-]{2,19}")


def key_file() -> Path:
    """Where the key may be kept instead of in ``EBIRDST_KEY``."""
    return platformdirs.user_config_path("birdpop", appauthor=False) / "ebird-key.txt"


def fetch_rasters(
    server: str, codes: Sequence[str], cache: Path, *, year: int, resolution_km: int, progress: Progress
) -> dict[str, Cached]:
    """The seasonal mean abundance of each species code. One for which eBird has none is listed and left out.

    A raster in `cache` or under ``EBIRDST_DATA_DIR`` is used as it is, and needs neither key nor network.
    """
    service = Service(server, refusal=_REFUSAL, remedy_if_absent="Check `status_year` and `server`.")
    objects = {code: _object_path(code, year, resolution_km) for code in codes}
    found = {code: Cached(path, downloaded=False) for code in objects if (path := _in_cache(objects[code], cache))}
    missing = [code for code in objects if code not in found]
    key = _read_key() if missing else ""
    unlisted: list[str] = []

    def fetch(code: str, progress: Progress) -> None:
        paths = service.listing(f"v1/list-obj/{year}/{code}", {"key": key}, list, progress)
        if objects[code] in paths:
            remote = Remote(service.url("v1/fetch"), _is_raster, {"objKey": objects[code], "key": key})
            found[code] = download(service, remote, cache / objects[code], progress)
        else:
            unlisted.append(code + _longer_codes(code, paths))

    fetch_each(missing, fetch, progress)
    if unlisted:
        sentence = (
            f"eBird lists no seasonal abundance at {resolution_km} km for {year} under {listing(unlisted)}. "
            "Check the code, which ends the address of the species' page at eBird, and `status_year`."
        )
        if not found:
            raise DownloadError(sentence)
        warn(sentence)
    return found


def _object_path(code: str, year: int, resolution_km: int) -> str:
    if not _CODE.fullmatch(code):
        raise InputError(f"{code!r} is not an eBird species code. Give a code such as woothr, not a name.")
    return f"{year}/{code}/seasonal/{code}_abundance_seasonal_mean_{resolution_km}km_{year}.tif"


def _in_cache(name: str, cache: Path) -> Path | None:
    folders = filter(None, (str(cache), os.environ.get("EBIRDST_DATA_DIR")))
    paths = (Path(folder).expanduser().absolute() / name for folder in folders)
    return next((path for path in paths if path.is_file() and _is_raster(path, every_block=False)), None)


def _read_key() -> str:
    key = os.environ.get("EBIRDST_KEY", "").strip()
    try:
        if not key and key_file().is_file():
            key = key_file().read_bytes().replace(b"\0", b"").decode("ascii", errors="ignore").strip()
    except OSError as error:
        raise InputError(f"{key_file()} cannot be read ({error.strerror}). Check its permissions.") from None
    if not key:
        raise InputError(
            "There is no eBird key. Request one from eBird Status and Trends, and put it in the environment "
            f"variable EBIRDST_KEY or in the file {key_file()}."
        )
    return key.strip("\"'")


def _longer_codes(code: str, paths: list[object]) -> str:
    """The service lists by prefix, so its reply may show the code that was meant."""
    matches = (re.match(rf"[0-9]{{4}}/({code}[a-z0-9-]{{1,8}})/", str(path)) for path in paths)
    others = sorted({match[1] for match in matches if match})
    return f" (but it has {listing(others, most=5)})" if others else ""


def _is_raster(path: Path, *, every_block: bool = True) -> bool:
    """Whether a file is a GeoTIFF with a CRS whose blocks can be read; the last block shows a file cut short."""
    try:
        with (
            warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
            rasterio.open(path, driver="GTiff") as raster,
        ):
            windows = [window for _, window in raster.block_windows(1)]
            for window in windows if every_block else windows[-1:]:
                raster.read(window=window)
            return raster.crs is not None
    except RasterioError:
        return False
