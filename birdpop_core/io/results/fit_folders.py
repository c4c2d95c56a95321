"""The output folders of ``dail-madsen``, alone or from a ``batch``."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from birdpop_core.dynamics.draws import DynamicsDraws
from birdpop_core.errors import InputError
from birdpop_core.io.results.draws_file import DRAWS_FILE, read_draws
from birdpop_core.io.results.output_folder import read_summary
from birdpop_core.io.results.species_folders import finished_species
from birdpop_core.io.results.surveys_file import read_surveys
from birdpop_core.progress import Progress, no_progress

Source = str | PathLike[str]


def read_fits(folders: Source | Sequence[Source], *, progress: Progress = no_progress) -> Iterator[DynamicsDraws]:
    """Read the Dail-Madsen draws of many species, one species at a time, for `fit_vital_rates`.

    A fit that names no species takes its folder's name. Species that failed in a batch are listed in a warning.

    Parameters
    ----------
    folders
        One output folder or several, each of ``dail-madsen`` or of a ``batch`` of it.
    progress
        Called with the fraction done, from 0 to 1, and a message. It stops the work by raising `Cancelled`.

    Returns
    -------
    Iterator of DynamicsDraws
        Each species' birds, recruits and losses by draw, site and year. A species is read when its turn comes, and the
        iterator can be used once. The draws carry the counts in their folder's ``by_site.csv``, by which
        `fit_vital_rates` judges what the data support.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import birdpop_core as bp
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     folders = [Path(folder, "Simulated Lark"), Path(folder, "Simulated Vireo")]
    ...     for seed, one in enumerate(folders):
    ...         one.mkdir()
    ...         bp.write_draws(one / "draws.npz", bp.simulate_dynamics(sites=3, seed=seed).truth)
    ...     print([draws.species for draws in bp.read_fits(folders)])
    ['Simulated Lark', 'Simulated Vireo']
    """
    given = [Path(folders)] if isinstance(folders, str | PathLike) else [Path(folder) for folder in folders]
    return _read_each([fit for folder in given for fit in _fits_in(folder)], progress)


def _read_each(fits: list[tuple[Path, str | None]], progress: Progress) -> Iterator[DynamicsDraws]:
    names = [path.resolve().name for path, _ in fits]
    for done, ((path, species), name) in enumerate(zip(fits, names, strict=True)):
        progress(done / len(fits), f"Reading {species or name}")
        draws = read_draws(path)
        by_folder = name if names.count(name) == 1 else str(path.resolve())
        yield replace(draws, species=draws.species or species or by_folder, _surveys=read_surveys(path, draws))


def _fits_in(folder: Path) -> list[tuple[Path, str | None]]:
    """Each fit's folder, and its species if a batch names it."""
    if (folder / DRAWS_FILE).is_file():
        return [(folder, None)]
    if not (folder / "species.csv").is_file():
        raise InputError(f"{folder} holds no fit; give the `out` folder of dail-madsen, or of a batch of it.")
    summary = read_summary(folder)
    if (summary.get("tool"), summary.get("parameters", {}).get("tool")) != ("batch", "dail-madsen"):
        raise InputError(f"{folder} is not a batch of dail-madsen; run batch with `tool='dail-madsen'`.")
    return list(finished_species(folder))
