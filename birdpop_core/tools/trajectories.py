"""The ``trajectories`` tool."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from birdpop_core.defaults import DEFAULT_TRAJECTORY_MODEL
from birdpop_core.notices import recorded
from birdpop_core.progress import stage
from birdpop_core.tools import trajectory_trends
from birdpop_core.tools.frame import (
    Choice,
    Field,
    Group,
    Input,
    Integer,
    Job,
    Layer,
    Number,
    Option,
    Outcome,
    Output,
    Table,
    Tool,
    idle_without,
)
from birdpop_core.tools.options.inputs import SNAP_KM, CountOptions, SiteOptions
from birdpop_core.tools.options.uncertainty import LevelOption, SeedOption

if TYPE_CHECKING:
    from birdpop_core.trends.trajectories.model import Model, Pooling

_PASSED_ON = (
    *("model", "pooling", "stratum_column", "cell_km", "min_sites", "effort_column"),
    *("snap_km", "water", "draws", "level", "seed"),
)


class TrajectoriesOptions(
    CountOptions,
    SiteOptions,
    trajectory_trends.ReportingOptions,
    LevelOption,
    SeedOption,
    leading=("counts", "sites", "strata", "strata_field", "regions", "region_field", "periods"),
):
    strata: Option[Input | None] = Layer(
        "Strata",
        "Polygons, each of which gets its own trajectory. Without them, hexagons.",
        geometry=("polygon",),
        unset="hexagons",
    )
    strata_field: Option[str | None] = Field("Stratum name field", "The field that names the strata.", parent="strata")
    model: Option[Model] = Choice(
        "Model",
        "first-difference lets each year step from the last. gamye is a smooth plus year effects, and takes its trends "
        "from the smooth.",
        choices=("first-difference", "gamye"),
        meanings=("Each year steps from the last (first-difference)", "A smooth with year effects (gamye)"),
        default=DEFAULT_TRAJECTORY_MODEL,
    )
    effort_column: Option[str | None] = Field(
        "Effort column", "Hours or distance searched. Counts are scaled by it to an estimated power.", parent="counts"
    )
    stratum_column: Option[str | None] = Field(
        "Stratum column",
        "The field of the sites that names each one's stratum. Without it, their position decides.",
        parent="sites",
        advanced=True,
    )
    cell_km: Option[float | None] = Number(
        "Hexagon width (km)",
        "Without strata. By default a hexagon holds about 12 sites with the species, and there are at most 100.",
        minimum=0.01,
        maximum=8000,
        unset="to hold about 12 sites",
        advanced=True,
    )
    pooling: Option[Pooling] = Choice(
        "Pooling",
        "spatial draws a stratum toward its neighbours, and exchangeable toward all strata alike.",
        choices=("spatial", "exchangeable"),
        meanings=("Toward the neighbours (spatial)", "Toward all strata alike (exchangeable)"),
        default="spatial",
        advanced=True,
    )
    neighbours: Option[Input | None] = Table(
        "Neighbours", "A table of stratum and neighbour, in place of the strata that share a border.", advanced=True
    )
    min_sites: Option[int] = Integer(
        "Fewest sites",
        "A stratum is kept if this many of its sites had the species.",
        default=3,
        minimum=1,
        advanced=True,
    )
    snap_km: Option[float] = replace(
        SNAP_KM, help="A site outside every stratum joins the nearest within this distance."
    )
    draws: Option[int | None] = Integer(
        "Draws",
        "By default 4,000, or 1,000 where strata times years pass 1,500.",
        minimum=200,
        unset="4,000; 1,000 for a large fit",
        advanced=True,
    )


def run(job: Job[TrajectoriesOptions]) -> Outcome:
    from birdpop_core.data.annual_index import checked_periods
    from birdpop_core.io.results.trajectories_file import FORMAT, write_trajectories
    from birdpop_core.io.tables.read import read_table
    from birdpop_core.io.vector.read import read_named_polygons
    from birdpop_core.trends.trajectories.fit import fit_trajectories

    options, strata, neighbours = job.options, None, None
    with recorded() as warnings:
        periods, counts = options.read_periods(), options.read_counts()
        if periods:
            checked_periods(periods, range(counts["year"].min(), counts["year"].max() + 1))
        sites, regions, cells = options.read_sites(counts), options.read_regions(), options.read_cell_arguments()
        if options.strata is not None:
            strata = read_named_polygons(options.strata, options.strata_field, "strata", "`strata_field`")
        if options.neighbours is not None:
            names = ("stratum", "neighbour")
            neighbours = read_table(options.neighbours, required=names, text=names, table_format=options.table_format)
        fit = fit_trajectories(
            counts,
            sites,
            strata,
            neighbours=neighbours,
            **options.pick(_PASSED_ON),
            progress=stage(job.progress, 0, 0.8),
        )
        if fit.species is None and options.species:
            fit = replace(fit, species=options.species)
        write_trajectories(job.out.path(FORMAT.file), fit)
        job.out.write_table("neighbours.csv", fit.neighbours)
        last_steps = replace(job, progress=stage(job.progress, 0.8, 1))
        return trajectory_trends.write_results(last_steps, fit, regions, cells, warnings)


TOOL = Tool(
    name="trajectories",
    title="Regional trajectories",
    group=Group.TREND,
    purpose="A yearly index and trends for every stratum and region, and a map of trends, from one spatial model.",
    help=(
        "The hierarchical model behind Canada's official Breeding Bird Survey trends, as bbsBayes2 has it. Each "
        "stratum has its own trajectory and borrows from its neighbours. Sites have effects, and so do observers and "
        "their first years if the counts have an observer column.\n\n"
        "Counts and coordinates are enough: without strata, it lays out hexagons. The counts must include the zeros. "
        "It assumes that a stratum's sites stand for the whole of it."
    ),
    page="methods/trajectories.md",
    options=TrajectoriesOptions,
    outputs=(
        *trajectory_trends.TOOL.outputs,
        Output("neighbours.csv", "Neighbours", "stratum, neighbour, reason: border, nearest or given.", shown=False),
        Output("trajectories.npz", "Draws", "The fit, for trajectory-trends and read_trajectories."),
    ),
    run=run,
    idle=(idle_without("strata", "snap_km"),),
    headline=trajectory_trends.TOOL.headline,
    units=trajectory_trends.TOOL.units,
    per_species=True,
)
