"""Running the pending species of a plan, in turn or on a cluster."""

from __future__ import annotations

import importlib.util
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from birdpop_core.errors import InputError
from birdpop_core.io.results.output_folder import read_summary
from birdpop_core.notices import listing, warn
from birdpop_core.progress import Progress
from birdpop_core.tools.batching.plan import Plan
from birdpop_core.tools.batching.publishing import publish
from birdpop_core.tools.batching.species_counts import SpeciesCounts
from birdpop_core.tools.batching.state import stamped
from birdpop_core.tools.batching.task import Reply, Task, run_task, save
from birdpop_core.tools.frame import Tool
from birdpop_core.tools.frame.run import input_paths

_INSTALL = 'pip install ".[cluster]" in the folder of birdpop\'s source'


def has_dask(scheduler: str | None, workers: int | None) -> bool:
    """Whether the ``cluster`` extra is installed. If not, a scheduler is refused, and workers draw a warning."""
    if importlib.util.find_spec("distributed"):
        return True
    if scheduler:
        raise InputError(f"`scheduler` needs Dask; install it with {_INSTALL}.")
    if workers and workers > 1:
        warn(f"The species were run in turn, since `workers` needs Dask; install it with {_INSTALL}.")
    return False


@dataclass(frozen=True)
class Runner:
    """Takes each pending species of `plan` to its end. Only this process writes into the species' folders."""

    tool: Tool
    plan: Plan
    counts: SpeciesCounts
    shared: Mapping[str, Path]
    scratch: Path
    inputs: list[Path]
    progress: Progress

    def in_turn(self) -> None:
        """Run them one after another in this process."""
        for species in list(self.plan.pending):
            self._run_here(species)

    def on_cluster(self, scheduler: str | None, workers: int | None) -> None:
        """Run them on the workers of `scheduler`, or on `workers` local processes."""
        from birdpop_core.tools.batching.cluster import connected

        self._report(0, "Starting the workers")
        waiting, tasks = list(self.plan.pending), {}
        with connected(scheduler, workers) as cluster:
            while self.plan.pending:
                while waiting and cluster.has_room():
                    species = waiting.pop(0)
                    tasks[species] = self._task_file(species)
                    cluster.submit(species, tasks[species])
                self._report(0, listing(cluster.running, most=2) if cluster.threads() else "Waiting for a worker")
                for species, reply in cluster.collect():
                    self._settle(species, reply, tasks.pop(species))

    def _run_here(self, species: str) -> None:
        task = self._task_file(species)
        reply = run_task(str(task), progress=lambda fraction, message: self._report(fraction, species))
        self._settle(species, reply, task)

    def _task_file(self, species: str) -> Path:
        options = {**self.plan.pending[species].options, "counts": self.counts.rows(species)}
        return save(Task(self.tool.name, options, self.shared.get(species)), self.scratch)

    def _settle(self, species: str, reply: Reply, task: Path) -> None:
        pending = self.plan.pending.pop(species)
        task.unlink(missing_ok=True)
        if not reply.folder:
            self.plan.reasons[species] = reply.reason
            return
        made = Path(reply.folder)
        summary = stamped(self._traced(read_summary(made)), made, pending.key)
        own_inputs = input_paths(self.tool, pending.options).values()
        try:
            publish(made, self.plan.folders[species], summary, [*self.inputs, *chain(*own_inputs)])
        except InputError as error:
            self.plan.reasons[species] = str(error)
        else:
            self.plan.summaries[species] = summary

    def _traced(self, summary: dict[str, Any]) -> dict[str, Any]:
        """The tool was handed rows in memory; its summary should name the file that they came from."""
        if origin := self.counts.origin:
            summary["parameters"]["counts"] = origin["path"]
            summary["inputs"] = {"counts": [origin], **summary["inputs"]}
        return summary

    def _report(self, fraction: float, doing: str) -> None:
        total = len(self.plan.folders)
        ended = total - len(self.plan.pending)
        self.progress((ended + fraction) / total, f"{ended} of {total} species ended. {doing}")
