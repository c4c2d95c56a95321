"""The file of Dail-Madsen draws."""

from pathlib import Path
from typing import Any

from birdpop_core.dynamics.draws import DynamicsDraws
from birdpop_core.io.results.array_archive import ArchiveFormat, array_in

DRAWS_FILE = "draws.npz"
_FORMAT = ArchiveFormat("dail-madsen", DRAWS_FILE, version=1)
_ARRAYS = ("initial", "recruits", "losses")


def write_draws(path: str | Path, draws: DynamicsDraws) -> None:
    """Save the draws of a Dail-Madsen fit as a file that `read_draws` reads. The same draws give the same bytes.

    Parameters
    ----------
    path
        The file to write; one that is already there is replaced. Name it ``draws.npz`` for `read_draws` and `read_fits`
        to find it by its folder.
    draws
        The birds, recruits and losses by draw, site and year, such as the `draws` of a `DailMadsenFit`.

    Examples
    --------
    >>> import tempfile
    >>> import birdpop_core as bp
    >>> draws = bp.simulate_dynamics(sites=3, years=range(2020, 2024)).truth
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bp.write_draws(f"{folder}/draws.npz", draws)
    ...     saved = bp.read_draws(f"{folder}/draws.npz")
    >>> saved.abundance().tolist() == draws.abundance().tolist()
    True
    """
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
    """Read the saved draws of one Dail-Madsen fit.

    Parameters
    ----------
    source
        An output folder of ``dail-madsen``, its file ``draws.npz``, or a file that `write_draws` wrote.

    Returns
    -------
    DynamicsDraws
        The birds, recruits and losses by draw, site and year, all in whole birds. They do not carry the counts; for
        `fit_vital_rates`, use `read_fits`, which adds those.

    Examples
    --------
    >>> import tempfile
    >>> import birdpop_core as bp
    >>> draws = bp.simulate_dynamics(sites=3, years=range(2020, 2024)).truth
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bp.write_draws(f"{folder}/draws.npz", draws)
    ...     saved = bp.read_draws(folder)
    >>> saved.sites, saved.years
    (('s0001', 's0002', 's0003'), (2020, 2021, 2022, 2023))
    """
    with _FORMAT.opened(source) as (header, archive):
        fields: dict[str, Any] = {name: tuple(header[name]) for name in ("sites", "years", "doubts")}
        species, only_misfit = header["species"], bool(header.get("only_misfit"))
        fields |= {name: array_in(archive, name) for name in _ARRAYS}
    return DynamicsDraws(species=species, only_misfit=only_misfit, **fields)
