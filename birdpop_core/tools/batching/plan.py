"""Sorting the species into those that are finished, those that cannot start, and those to run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from birdpop_core.errors import DataError, InputError
from birdpop_core.progress import Progress
from birdpop_core.tools.batching.folder_names import folder_names
from birdpop_core.tools.batching.species_counts import SpeciesCounts
from birdpop_core.tools.batching.species_options import SpeciesOptions
from birdpop_core.tools.batching.state import Keys, finished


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
