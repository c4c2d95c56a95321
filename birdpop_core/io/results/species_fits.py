"""The fits of many species in their output folders, read one at a time."""

from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from birdpop_core.data.traits import species_key, species_matching
from birdpop_core.errors import InputError
from birdpop_core.io.results.index_folders import INDEX_TOOLS, lacks_covariance, read_index
from birdpop_core.io.results.output_folder import read_summary
from birdpop_core.io.results.population_file import read_population
from birdpop_core.io.results.species_folders import finished_species
from birdpop_core.io.results.trajectories_file import read_trajectories
from birdpop_core.io.vector.read import read_regions
from birdpop_core.notices import listing, warn

_WHOLE_FITS = {"trajectories": read_trajectories, "population": read_population}
_TOOLS = (*_WHOLE_FITS, *INDEX_TOOLS)


class SpeciesFits(Mapping[str, Any]):
    """Each species' fit by its name. A fit is read whenever it is asked for, and not kept."""

    def __init__(self, folders: Mapping[str, tuple[Path, Mapping[str, Any]]]) -> None:
        self._folders = folders

    def __getitem__(self, species: str) -> Any:
        folder, summary = self._folders[species]
        return _WHOLE_FITS[summary["tool"]](folder) if summary["tool"] in _WHOLE_FITS else read_index(folder, summary)

    def __contains__(self, species: object) -> bool:
        return species in self._folders

    def __iter__(self) -> Iterator[str]:
        return iter(self._folders)

    def __len__(self) -> int:
        return len(self._folders)

    def __repr__(self) -> str:
        return f"SpeciesFits({listing(self, most=3)})"

    def regions(self) -> gpd.GeoDataFrame | None:
        """The regions that the fits were run with, if any were."""
        found = None
        for folder, summary in self._folders.values():
            if "regions.gpkg" in summary["files"]:
                own = read_regions(folder / "regions.gpkg", region_field="region")[["region", "geometry"]]
                found = (
                    own
                    if found is None
                    else pd.concat([found, own[~own["region"].isin(found["region"])].to_crs(found.crs)])
                )
        return None if found is None else found.reset_index(drop=True)


def read_species_fits(
    folders: str | PathLike[str] | Sequence[str | PathLike[str]], *, leave_out: Sequence[str] = ()
) -> SpeciesFits:
    """Read the saved fits of many species, for `fit_indicator`, `fit_community` and `fit_acceleration`.

    A fit that names no species takes its folder's name, and two fits of one species are refused. Species that failed in
    a batch, and fits that their tool calls doubtful, are listed in warnings; the doubtful ones are kept.

    Parameters
    ----------
    folders
        One output folder or several, each of a ``batch`` or of one species. The tool must have been ``trajectories``,
        ``population``, ``trim``, ``ml-index`` or ``dail-madsen``.
    leave_out
        The names of species to pass over, in which ``*`` stands for any text, as in ``unid.*``. A name that matches no
        species is refused. By default all are kept.

    Returns
    -------
    Mapping
        Each species' fit by its name. Folders of ``trajectories`` and ``population`` give their whole fits, and the
        others an `AnnualIndex`. A fit is read only when it is asked for, so hundreds need the memory of one. The
        mapping's method ``regions()`` gives the regions that the fits were run with, or None.

    Examples
    --------
    >>> import tempfile
    >>> import birdpop_core as bp
    >>> counts = "sample_layers/community.csv"  # simulated
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     run = bp.run_tool("trim", counts=counts, species="Simulated Lark", from_year=2021, out=folder)
    ...     fits = bp.read_species_fits(folder)
    ...     print(list(fits), fits["Simulated Lark"].years)
    ['Simulated Lark'] (2021, 2022, 2023, 2024)
    """
    found: dict[str, tuple[Path, Mapping[str, Any]]] = {}
    first_of: dict[str, Path] = {}
    for given in [folders] if isinstance(folders, str | PathLike) else folders:
        for species, folder, summary in _fits_in(Path(given)):
            if (key := species_key(species)) in first_of:
                raise InputError(f"There are two fits of {species}, in {first_of[key]} and {folder}; give one.")
            first_of[key], found[species] = folder, (folder, summary)
    unwanted = species_matching([leave_out] if isinstance(leave_out, str) else leave_out, found, "leave_out")
    found = {species: one for species, one in found.items() if species not in unwanted}
    if unwanted and not found:
        raise InputError("`leave_out` names every species; keep at least one.")
    if doubtful := [species for species, (_, summary) in found.items() if summary.get("doubtful")]:
        warn(f"Doubtful fits are included; their folders say why ({len(doubtful):,}): {listing(doubtful)}.")
    if older := [species for species, (_, summary) in found.items() if lacks_covariance(summary)]:
        warn(
            "Some folders hold no covariance, so their years' errors were taken to be independent; run them again into "
            f"a new folder to get it ({len(older):,}): {listing(older, 10)}."
        )
    return SpeciesFits(found)


def _fits_in(folder: Path) -> Iterator[tuple[str, Path, Mapping[str, Any]]]:
    summary = read_summary(folder)
    in_batch, parameters = summary.get("tool") == "batch", summary.get("parameters", {})
    if (tool := parameters.get("tool") if in_batch else summary.get("tool")) not in _TOOLS:
        raise InputError(
            f"{folder} holds results of {tool}, which has no annual index; only {listing(_TOOLS)} give one."
        )
    if in_batch:
        yield from ((species, own, read_summary(own)) for own, species in finished_species(folder))
    else:
        names = (summary.get("species"), parameters.get("species"), folder.resolve().name)
        yield next(name for name in names if name and name != "not named"), folder, summary
