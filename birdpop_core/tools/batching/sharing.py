"""Doing once the work that species have in common."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from birdpop_core.errors import BirdpopError
from birdpop_core.tools.batching.plan import Plan
from birdpop_core.tools.batching.species_counts import SpeciesCounts
from birdpop_core.tools.batching.task import one_thread, save
from birdpop_core.tools.frame import Band, Raster, Tool

_TRIES = 3


def share_work(tool: Tool, plan: Plan, counts: SpeciesCounts, scratch: Path) -> dict[str, Path]:
    """For each pending species that has one, the file of what `Tool.share` made.

    Species share only if their options differ in nothing but their counts, rasters and bands.
    """
    files: dict[str, Path] = {}
    for group in _alike(tool, plan):
        if len(group) > 1 and (file := _shared_file(tool, group, plan, counts, scratch)):
            files |= dict.fromkeys(group, file)
    return files


def _alike(tool: Tool, plan: Plan) -> Iterable[list[str]]:
    own = {"species", *(one.name for one in tool.parameters if isinstance(one, Raster | Band))}
    groups: dict[tuple[object, ...], list[str]] = {}
    for species, pending in plan.pending.items():
        values = (value for name, value in pending.options.items() if name not in own)
        groups.setdefault(tuple(map(_comparable, values)), []).append(species)
    return groups.values()


def _comparable(value: object) -> object:
    return value if isinstance(value, str | int | float | tuple) else id(value)


def _shared_file(tool: Tool, group: list[str], plan: Plan, counts: SpeciesCounts, scratch: Path) -> Path | None:
    """A species with a faulty input passes the work to the next. Its own run then reports the fault."""
    if tool.share is None:
        return None
    for species in group[:_TRIES]:
        try:
            with one_thread():
                shared = tool.share(tool.checked({**plan.pending[species].options, "counts": counts.rows(species)}))
        except BirdpopError:
            continue
        return save(shared, scratch)
    return None
