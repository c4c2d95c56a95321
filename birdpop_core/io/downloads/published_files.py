"""Route paths, strata and detection factors, from fixed commits of the repositories that publish them."""

import hashlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from birdpop_core.io.downloads.cache import Cached, Remote, download, fetch_each
from birdpop_core.io.downloads.service import Service
from birdpop_core.progress import Progress


@dataclass(frozen=True)
class Repository:
    """A public repository at one commit, and whom to credit for it."""

    name: str
    commit: str
    credit: str


@dataclass(frozen=True)
class ReferenceFile:
    """A file of a repository, and the id that git gives to its contents."""

    repository: Repository
    path: str
    blob: str

    @property
    def location(self) -> str:
        return f"{self.repository.name}/{self.repository.commit}/{self.path}"

    def is_at(self, copy: Path) -> bool:
        return copy.is_file() and blob_id(copy) == self.blob


_MAPS = Repository(
    "bbsBayes/bbsBayes2",
    "f255cc3d661ebb81fea7f42fca42bbc66afa80db",
    "the authors of bbsBayes2, from the Breeding Bird Survey's offices in Canada and the United States",
)
_FACTORS = Repository(
    "AdamCSmithCWS/PIF_population_estimates",
    "2cf793b25da9943642b4a74acfa0a53eb70c7a60",
    "Adam C. Smith and others, from Partners in Flight (Stanton and others 2019) and NA-POPS",
)
#: By the names that birdpop gives them.
FILES = {
    "routes.gpkg": ReferenceFile(_MAPS, "inst/maps/route_locations.gpkg", "278809478c381420b82fd4a30db468f3a0155d91"),
    "regions.gpkg": ReferenceFile(
        _MAPS, "inst/maps/prov_state_strata.gpkg", "38f025b9c3d18a3ea53160708f4fda21bed8c457"
    ),
    "strata.gpkg": ReferenceFile(_MAPS, "inst/maps/bbs_usgs_strata.gpkg", "6ec9b46589aa1fa7c1bdfdd79b4fcfb6502378b6"),
    "factors.csv": ReferenceFile(
        _FACTORS, "Species_correction_factors_w_edr_availability.csv", "223403d683eb13ecc0cdbf8c5c3906a7cca011e7"
    ),
    "factors_2019.csv": ReferenceFile(
        _FACTORS,
        "Stanton_2019_code/original_code/Species_PSEst_Adjustments.csv",
        "4b9583684321a619cb651cab9f63f01f7c1f7b86",
    ),
}


def fetch_reference(server: str, cache: Path, progress: Progress) -> dict[str, Cached]:
    """Each of `FILES`, byte for byte as at its commit. Those that are whole in `cache` need no network."""
    service, found = Service(server), {}

    def fetch(name: str, progress: Progress) -> None:
        file = FILES[name]
        target = cache / file.repository.commit[:12] / PurePosixPath(file.path).name
        remote = Remote(service.url(file.location), file.is_at)
        found[name] = Cached(target, False) if file.is_at(target) else download(service, remote, target, progress)

    fetch_each(FILES, fetch, progress)
    return found


def blob_id(path: Path) -> str:
    """What ``git hash-object`` gives for a file."""
    start = hashlib.sha1(b"blob %d\0" % path.stat().st_size, usedforsecurity=False)
    with path.open("rb") as file:
        return hashlib.file_digest(file, lambda: start).hexdigest()
