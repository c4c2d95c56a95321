"""Each species' folder, and whether the species is finished, cannot start, or is still to run."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from birdpop_core.errors import DataError, InputError
from birdpop_core.progress import Progress
from birdpop_core.tools.batching.species_counts import SpeciesCounts
from birdpop_core.tools.batching.species_options import SpeciesOptions
from birdpop_core.tools.batching.state import Keys, finished

_LONGEST_FOLDER = 50
_RESERVED_ON_WINDOWS = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9]")


@dataclass(frozen=True)
class Pending:
    """A species that is still to run, with its options and the key that its result will carry."""

    options: Mapping[str, Any]
    key: str


@dataclass
class Plan:
    """Where each species of a batch stands. It moves from `pending` to `summaries` or to `reasons`."""

    folders: dict[str, Path]
    pending: dict[str, Pending] = field(default_factory=dict)
    summaries: dict[str, dict[str, Any]] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)


def make_plan(chosen: list[str], counts: SpeciesCounts, options: SpeciesOptions, out: Path, progress: Progress) -> Plan:
    """Compare each chosen species' inputs and options with what its folder under `out` was made from."""
    names, keys = folder_names(counts.codes), Keys(options.tool)
    plan = Plan({species: out / names[species] for species in chosen})
    for done, species in enumerate(chosen):
        progress(done / len(chosen), "Looking for finished species")
        try:
            own = options.of(species, counts.codes[species], names[species])
            key = keys.key(own, counts.rows(species))
        except (InputError, DataError) as error:
            plan.reasons[species] = str(error)
            continue
        if summary := finished(plan.folders[species], key):
            plan.summaries[species] = summary
        else:
            plan.pending[species] = Pending(own, key)
    return plan


def folder_names(species: Iterable[str]) -> dict[str, str]:
    """Lower-case words joined by hyphens. Names that would share a folder each get a suffix made from the name.

    >>> folder_names(["Cooper's Hawk", "../Mésange bleue", "CON"])
    {"Cooper's Hawk": 'coopers-hawk', '../Mésange bleue': 'mesange-bleue', 'CON': 'con-a3dbc4b6'}
    """
    plain = {name: _plain(name) for name in species}
    uses = Counter(plain.values())
    folders = {}
    for name, folder in plain.items():
        if not folder or uses[folder] > 1 or _RESERVED_ON_WINDOWS.fullmatch(folder):
            folder = f"{folder or 'species'}-{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:8]}"
        folders[name] = folder
    return folders


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).casefold()
    kept = "".join(letter for letter in letters if not unicodedata.combining(letter) and letter not in "'\u2019")
    return re.sub(r"[\W_]+", "-", kept).strip("-")[:_LONGEST_FOLDER].rstrip("-")
