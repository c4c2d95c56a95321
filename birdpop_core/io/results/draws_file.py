"""The file of Dail-Madsen draws."""

from pathlib import Path
from typing import Any

from birdpop_core.dynamics.draws import DynamicsDraws
from birdpop_core.io.results.array_archive import ArchiveFormat, array_in

DRAWS_FILE = "draws.npz"
_FORMAT = ArchiveFormat("dail-madsen", DRAWS_FILE, version=1)
_ARRAYS = ("initial", "recruits", "losses")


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


def read_draws(source: str | Path) -> DynamicsDraws:
    """The draws in a file, or in the output folder of ``dail-madsen``."""
    with _FORMAT.opened(source) as (header, archive):
        fields: dict[str, Any] = {name: tuple(header[name]) for name in ("sites", "years", "doubts")}
        species, only_misfit = header["species"], bool(header.get("only_misfit"))
        fields |= {name: array_in(archive, name) for name in _ARRAYS}
    return DynamicsDraws(species=species, only_misfit=only_misfit, **fields)
