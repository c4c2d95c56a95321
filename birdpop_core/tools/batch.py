"""The ``batch`` tool."""

from dataclasses import replace

from birdpop_core.tools.batching.merged_options import merged_parameters
from birdpop_core.tools.frame import Choice, Group, Integer, Job, Outcome, Output, Table, Text, Tool
from birdpop_core.tools.frame.registry import all_tools
from birdpop_core.tools.options import inputs as common

_TOOLS = {tool.name: tool for tool in all_tools(without={"batch"}) if tool.per_species}
_OWN = (
    Choice("tool", "Tool", "The tool to run for each species.", choices=tuple(_TOOLS), required=True),
    replace(common.COUNTS, help="A table of species, site, year and count. 0 is none found; no row is no survey."),
    Text("species", "Species", "Names or AOU codes. Without it, every species in the counts.", multiple=True),
    Table(
        "species_table",
        "Species table",
        "A row for each species. A column named as an option, such as abundance, gives that option; any other, "
        "such as code, can be used as {code} in a path.",
    ),
    Integer(
        "workers",
        "Workers",
        "How many species run at once. Without it, one for each core, or as many as the scheduler's workers can run.",
        minimum=1,
        maximum=10_000,
    ),
    Text("scheduler", "Dask scheduler", "The address or scheduler file of a running Dask cluster.", advanced=True),
)


def run(job: Job) -> Outcome:
    from birdpop_core.tools.batching.whole_batch import run_batch
    from birdpop_core.tools.frame.run import input_paths

    own = {parameter.name for parameter in _OWN}
    given = {name: value for name, value in vars(job.options).items() if name not in own and _is_given(value)}
    inputs = [path for paths in input_paths(TOOL, job.options).values() for path in paths]
    return run_batch(job, _TOOLS[job.options.tool], given, inputs)


def _is_given(value: object) -> bool:
    """A front end passes False for a flag that is off, and nothing for a list that is empty."""
    return not (value is None or value is False or (isinstance(value, tuple) and not value))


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
    parameters=(*_OWN, *merged_parameters(list(_TOOLS.values()))),
    outputs=(
        Output(
            "species.csv",
            "Species",
            "species, status (ok or failed), folder, reason, warnings, and the tool's headline numbers. Beside it, "
            "each species' folder holds what the tool writes.",
        ),
    ),
    run=run,
    headline=("species", "succeeded", "failed", "reused"),
)
