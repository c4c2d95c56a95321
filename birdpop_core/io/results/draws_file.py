"""The file of Dail-Madsen draws."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from birdpop_core.dynamics.draws import DynamicsDraws
from birdpop_core.io.results.array_archive import ArchiveFormat, array_in

DRAWS_FILE = "draws.npz"
_FORMAT = ArchiveFormat("dail-madsen", DRAWS_FILE, version=1)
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
        "species": draws.species,
        "sites": list(draws.sites),
        "years": [int(year) for year in draws.years],
        "draws": len(draws),
        "doubts": list(draws.doubts),
        "only_misfit": draws.only_misfit,
    }
    _FORMAT.write(path, header, {name: getattr(draws, name) for name in _ARRAYS})


def read_draws_header(source: str | Path) -> DrawsHeader:
    """The species, sites, years and doubts of a file of draws, or of the folder that holds one."""
    with _FORMAT.opened(source) as (header, _):
        return _header(header)


def read_draws(source: str | Path) -> DynamicsDraws:
    """The draws in a file, or in the output folder of ``dail-madsen``."""
    with _FORMAT.opened(source) as (fields, archive):
        header, arrays = _header(fields), {name: array_in(archive, name) for name in _ARRAYS}
    return DynamicsDraws(
        sites=header.sites,
        years=header.years,
        species=header.species,
        doubts=header.doubts,
        only_misfit=header.only_misfit,
        **arrays,
    )


def _header(header: dict[str, Any]) -> DrawsHeader:
    return DrawsHeader(
        species=header["species"],
        sites=tuple(header["sites"]),
        years=tuple(header["years"]),
        draws=header["draws"],
        doubts=tuple(header["doubts"]),
        only_misfit=bool(header.get("only_misfit")),
    )
