"""The file of Dail-Madsen draws: a zip of plain NumPy arrays and a JSON header, never a pickle."""

from __future__ import annotations

import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from birdpop_core.dynamics.draws import DynamicsDraws
from birdpop_core.errors import InputError

DRAWS_FILE = "draws.npz"
FORMAT = 1
_HEADER = "header.json"
_ARRAYS = ("initial", "recruits", "losses")


@dataclass(frozen=True)
class DrawsHeader:
    """What a file of draws holds, read without its arrays."""

    species: str | None
    sites: tuple[str, ...]
    years: tuple[int, ...]
    draws: int
    doubts: tuple[str, ...]
    only_misfit: bool


def write_draws(path: str | Path, draws: DynamicsDraws) -> None:
    """Write the draws to ``path``. The same draws give the same bytes."""
    header = {
        "format": FORMAT,
        "species": draws.species,
        "sites": list(draws.sites),
        "years": [int(year) for year in draws.years],
        "draws": len(draws),
        "doubts": list(draws.doubts),
        "only_misfit": draws.only_misfit,
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open(_HEADER, "w") as member:
            member.write(json.dumps(header).encode())
        for name in _ARRAYS:
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, getattr(draws, name), allow_pickle=False)


def read_draws_header(source: str | Path) -> DrawsHeader:
    """The species, sites, years and doubts of a file of draws, or of the folder that holds one."""
    with _opened(source) as archive:
        return _header(archive)


def read_draws(source: str | Path) -> DynamicsDraws:
    """The draws in a file, or in the output folder of ``dail-madsen``."""
    with _opened(source) as archive:
        header = _header(archive)
        arrays = {}
        for name in _ARRAYS:
            with archive.open(f"{name}.npy") as member:
                arrays[name] = np.lib.format.read_array(member, allow_pickle=False)
    return DynamicsDraws(
        sites=header.sites,
        years=header.years,
        species=header.species,
        doubts=header.doubts,
        only_misfit=header.only_misfit,
        **arrays,
    )


@contextmanager
def _opened(source: str | Path) -> Iterator[zipfile.ZipFile]:
    path = Path(source) / DRAWS_FILE if Path(source).is_dir() else Path(source)
    if not path.is_file():
        raise InputError(f"There is no {path}. Give a folder that dail-madsen wrote.")
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is damaged or is not a file of draws ({error}). Run dail-madsen again.") from error


def _header(archive: zipfile.ZipFile) -> DrawsHeader:
    header = json.loads(archive.read(_HEADER))
    if header["format"] != FORMAT:
        raise InputError(
            f"{archive.filename} has format {header['format']}, and this birdpop reads format "
            f"{FORMAT}. Upgrade birdpop, or run dail-madsen again."
        )
    return DrawsHeader(
        species=header["species"],
        sites=tuple(header["sites"]),
        years=tuple(header["years"]),
        draws=header["draws"],
        doubts=tuple(header["doubts"]),
        only_misfit=bool(header.get("only_misfit")),
    )
