"""A batch from start to end."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from birdpop_core.errors import Cancelled, DataError
from birdpop_core.io.results.output_folder import SUMMARY
from birdpop_core.notices import counted, listing, warn
from birdpop_core.progress import stage
from birdpop_core.tools.batching.plan import Plan, make_plan
from birdpop_core.tools.batching.publishing import SPECIES_TABLE, scratch_in, species_table
from birdpop_core.tools.batching.runner import Runner, has_dask
from birdpop_core.tools.batching.sharing import share_work
from birdpop_core.tools.batching.species_counts import SpeciesCounts, split_counts
from birdpop_core.tools.batching.species_options import SpeciesOptions, read_species_table
from birdpop_core.tools.frame import Job, Outcome, Tool
from birdpop_core.tools.frame.flags import with_arguments

_MOST_WARNINGS = 40


def run_batch(job: Job, tool: Tool, given: Mapping[str, Any], inputs: list[Path]) -> Outcome:
    """Run `tool` with the options `given` for each species that is not finished. No file of `inputs` is replaced."""
    options = job.options
    job.out.path(SPECIES_TABLE)  # Refuses now, and not after hours, if that file is an input.
    with_dask = has_dask(options.scheduler, options.workers)
    species_options = SpeciesOptions(tool, given, read_species_table(options.species_table, tool, options.table_format))
    counts = split_counts(options)
    chosen = counts.choose(options.species)
    plan = make_plan(chosen, counts, species_options, job.out.folder, stage(job.progress, 0.02, 0.05))
    reused = len(plan.summaries)
    try:
        _run_pending(job, tool, plan, counts, inputs, with_dask=with_dask)
    except (KeyboardInterrupt, Cancelled):
        warn(f"{len(plan.summaries)} of {len(chosen)} species are finished and kept; the same command resumes.")
        raise
    _report_failures(plan)
    table = species_table(tool, plan)
    job.out.write_table(SPECIES_TABLE, table)
    summary = {"species": len(chosen), "succeeded": len(plan.summaries), "failed": len(plan.reasons), "reused": reused}
    return Outcome(summary | {"species_warnings": _gathered_warnings(plan)}, table)


def _run_pending(
    job: Job, tool: Tool, plan: Plan, counts: SpeciesCounts, inputs: list[Path], *, with_dask: bool
) -> None:
    with scratch_in(job.out.folder) as scratch:
        job.progress(0.05, "Doing the work that the species share")
        shared = share_work(tool, plan, counts, scratch)
        runner = Runner(tool, plan, counts, shared, scratch, inputs, stage(job.progress, 0.05, 1))
        scheduler, workers = job.options.scheduler, job.options.workers
        if with_dask and not scheduler:
            from dask.system import CPU_COUNT

            workers = min(workers or CPU_COUNT, len(plan.pending))
        if with_dask and plan.pending and (scheduler or workers > 1):
            runner.on_cluster(scheduler, workers)
        else:
            runner.in_turn()


def _report_failures(plan: Plan) -> None:
    failed = [species for species in plan.folders if species in plan.reasons]
    if not plan.summaries:
        reasons = Counter(plan.reasons[species] for species in failed)
        commonest = reasons.most_common(1)[0][0]
        example = next(species for species in failed if plan.reasons[species] == commonest)
        raise DataError(f"No species could be run. {example}: {commonest}")
    if failed:
        warn(f"{counted(len(failed), 'species', 'species')} failed; {SPECIES_TABLE} says why: {listing(failed)}.")
    if stale := [plan.folders[species].name for species in failed if (plan.folders[species] / SUMMARY).exists()]:
        warn(f"The folders of some species that failed still hold the results of an earlier run: {listing(stale)}.")


def _gathered_warnings(plan: Plan) -> dict[str, list[str]]:
    """Each species' warnings. Those that most species have are also given as the batch's own."""
    own = {name: plan.summaries[name]["warnings"] for name in plan.folders if name in plan.summaries}
    species = defaultdict(list)
    for name, sentences in own.items():
        for sentence in sentences:
            species[sentence].append(name)
    commonest = sorted(species, key=lambda sentence: -len(species[sentence]))
    for sentence in commonest[:_MOST_WARNINGS]:
        warn(f"{listing(species[sentence], most=3)}: {with_arguments(sentence)}")
    if rest := commonest[_MOST_WARNINGS:]:
        warn(f"The species have {counted(len(rest), 'more warning')}, under species_warnings in {SUMMARY}.")
    return {name: sentences for name, sentences in own.items() if sentences}
