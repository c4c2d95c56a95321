"""The ``population`` tool."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from birdpop_core.notices import recorded
from birdpop_core.progress import no_progress, stage
from birdpop_core.tools import population_totals
from birdpop_core.tools.frame import Choice, Group, Idle, Integer, Job, Number, Option, Outcome, Output, Tool
from birdpop_core.tools.frame.threads import helping
from birdpop_core.tools.options.calibration import CalibrationOptions, share, start_buffering
from birdpop_core.tools.options.detection import FACTOR_SETS
from birdpop_core.tools.options.inputs import FROM_YEAR

if TYPE_CHECKING:
    from birdpop_core.abundance.factors import Detection
    from birdpop_core.abundance.population.placed_regions import PlacedRegions
    from birdpop_core.abundance.population.report import Truth
    from birdpop_core.abundance.population.result import PopulationFit

_PASSED_ON = ("detection", "min_abundance", "cell_km", "allow_mismatch", "draws", "level", "seed")


class PopulationOptions(
    CalibrationOptions,
    population_totals.ReportingOptions,
    leading=(
        *("counts", "routes", "abundance", "band", "factors", "species", "detection"),
        *("regions", "region_field", "year", "periods", "from_year", "to_year", "buffer_m"),
    ),
):
    detection: Option[Detection] = Choice(
        "Set of detection factors",
        "pif: detection distance and time of day. edr: effective detection radius and availability. none: no factors, "
        "so a density is the birds counted on a route, and a total is an index.",
        choices=("pif", "edr", "none"),
        meanings=(*FACTOR_SETS, "No factors: an index, not birds (none)"),
        default="pif",
    )
    from_year: Option[int | None] = replace(FROM_YEAR, help="Leave out earlier years. By default all are used.")
    cell_km: Option[float | None] = Number(
        "Hexagon width (km)",
        "Each hexagon has a trajectory. By default one holds about 6 routes with the species, and there are at "
        "most 100.",
        minimum=0.01,
        maximum=8000,
        unset="to hold about 6 routes",
        advanced=True,
    )
    draws: Option[int] = Integer("Draws", "How many to keep.", default=1000, minimum=200, maximum=10_000, advanced=True)


def fitted(job: Job[PopulationOptions], warnings: list[str]) -> tuple[PopulationFit, PlacedRegions | None]:
    """The fit and its regions. Helpers buffer the routes and read the raster, and the slow imports wait for that."""
    options = job.options
    with helping() as helpers:
        factors, counts = options.read_factors_and_counts()
        first_year = int(counts["year"].min())
        buffering = start_buffering(job, counts, first_year, helpers)

        from birdpop_core.data.annual_index import checked_year, usual_periods
        from birdpop_core.spatial.knots import Knots

        years = range(first_year, counts["year"].max() + 1)
        checked_year(options.year, years)
        if periods := options.read_periods():
            usual_periods(periods, years)
        abundance, regions = options.read_abundance(), options.read_regions()
        summing = helpers.start(partial(Knots.of, abundance))

        from birdpop_core.abundance.population.fit import fit_near_routes
        from birdpop_core.abundance.population.placed_regions import PlacedRegions

        buffers = buffering(stage(job.progress, 0.02, 0.1))
        sums = buffers.zones.sums(abundance, stage(job.progress, 0.1, 0.15))
        near_routes = buffers.near_routes(sums, counts, first_year, None)
        knots = summing(stage(job.progress, 0.15, 0.2))
        placing = None if regions is None else helpers.start(partial(PlacedRegions.of, regions, knots))
        previewing = helpers.start(lambda progress: knots.preview)
        fit = fit_near_routes(
            counts,
            near_routes,
            knots,
            factors,
            warnings,
            **options.pick(_PASSED_ON),
            progress=stage(job.progress, 0.2, 0.98),
        )
        previewing(no_progress)
        return fit, placing(stage(job.progress, 0.98, 1)) if placing else None


def save_and_report(
    job: Job[PopulationOptions],
    fit: PopulationFit,
    regions: PlacedRegions | None,
    warnings: list[str],
    truth: Truth | None = None,
) -> Outcome:
    """Write the draws, and everything that comes from them."""
    from birdpop_core.io.results.population_file import FORMAT, write_population

    write_population(job.out.path(FORMAT.file), fit)
    return population_totals.write_results(job, fit, regions, warnings, truth)


def run(job: Job[PopulationOptions]) -> Outcome:
    with recorded() as warnings:
        fit, regions = fitted(replace(job, progress=stage(job.progress, 0, 0.75)), warnings)
        return save_and_report(replace(job, progress=stage(job.progress, 0.75, 1)), fit, regions, warnings)


TOOL = Tool(
    name="population",
    title="Population in every place and year",
    group=Group.SIZE,
    purpose="Maps of birds per km2 and of change, and the birds in any polygon in every year.",
    help=(
        "Counts on each route are compared with the raster's mean around its path. That calibration varies smoothly "
        "across the range, so each region follows its own routes, and regional trajectories carry it through the "
        "years. Observers, their first years and the day of the season have effects if the counts have an observer "
        "and a date column. Detection factors then turn counts into birds per km2.\n\n"
        "It assumes that the raster describes the last ten years of the counts, that nearby counts are proportional "
        "to it, and that the detection factors are right. The counts must include the zeros.\n\n"
        "Counts that plainly disagree with the raster are refused, since it is then likely to be of another species "
        "or season."
    ),
    page="methods/population-by-year.md",
    options=PopulationOptions,
    outputs=(
        *population_totals.TOOL.outputs,
        Output("population.npz", "Draws", "The fit, for population-totals and read_population."),
    ),
    run=run,
    idle=(Idle(("factors", "stops"), lambda given: given.detection == "none", "with `detection='none'`"),),
    headline=population_totals.TOOL.headline,
    units=population_totals.TOOL.units,
    per_species=True,
    share=share,
)
