"""The ``batch`` tool."""

from dataclasses import replace

from birdpop_core.tools.batching.merged_options import merged_parameters
from birdpop_core.tools.frame import Choice, Group, Input, Integer, Job, Option, Outcome, Output, Table, Text, Tool
from birdpop_core.tools.frame.registry import all_tools
from birdpop_core.tools.options.inputs import COUNTS, ColumnOptions

_TOOLS = {tool.name: tool for tool in all_tools(without={"batch"}) if tool.per_species}


class BatchOptions(ColumnOptions, further=merged_parameters(list(_TOOLS.values()))):
    tool: Option[str] = Choice(
        "Tool",
        "The tool to run for each species.",
        choices=tuple(_TOOLS),
        meanings=tuple(f"{tool.title} ({name})" for name, tool in _TOOLS.items()),
        required=True,
    )
    counts: Option[Input] = replace(
        COUNTS, help="A table of species, site, year and count. 0 is none found; no row is no survey."
    )
    species: Option[tuple[str, ...]] = Text(
        "Species", "Names or AOU codes. Without it, every species in the counts.", multiple=True, unset="all"
    )
    species_table: Option[Input | None] = Table(
        "Species table",
        "A row for each species. A column named as an option, such as abundance, gives that option; any other, "
        "such as code, can be used as {code} in a path.",
    )
    workers: Option[int | None] = Integer(
        "Workers",
        "How many species run at once. Without it, one for each core, or as many as the scheduler's workers can run.",
        minimum=1,
        maximum=10_000,
        unset="one for each core",
    )
    scheduler: Option[str | None] = Text(
        "Dask scheduler", "The address or scheduler file of a running Dask cluster.", advanced=True
    )


def run(job: Job[BatchOptions]) -> Outcome:
    from birdpop_core.tools.batching.whole_batch import run_batch
    from birdpop_core.tools.frame.run import input_paths

    options = job.options
    # A front end passes False for a flag that is off.
    given = {
        name: value
        for name, value in vars(options).items()
        if options.parameters[name].only_for and options.parameters[name].is_given(value) and value is not False
    }
    inputs = [path for paths in input_paths(TOOL, vars(options)).values() for path in paths]
    return run_batch(job, _TOOLS[options.tool], given, inputs)


TOOL = Tool(
    name="batch",
    title="Run every species",
    group=Group.MANY,
    purpose="One tool for every species in a table, on this computer's cores or on a cluster.",
    help=(
        "Give the chosen tool's options as you would to the tool itself. A path may hold {species}, {aou}, {folder} "
        "or a column of --species-table, as in 'rasters/{species}.tif'.\n\n"
        "A species that fails does not stop the others. Running the same command again resumes: a species is redone "
        "only if it failed, or if its counts, inputs or options have changed. Results do not depend on the number of "
        "workers. Without the cluster extra, the species run in turn."
    ),
    page="batch.md",
    options=BatchOptions,
    outputs=(
        Output(
            "species.csv",
            "Species",
            "species, status (ok or failed), folder, reason, warnings, and the tool's headline numbers. Beside it, "
            "each species' folder holds what the tool writes.",
        ),
    ),
    run=run,
    resumes=True,
    headline=("species", "succeeded", "failed", "reused"),
)
