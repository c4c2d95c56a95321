"""The ``calibrate`` tool."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from birdpop_core.notices import recorded
from birdpop_core.progress import Progress, stage
from birdpop_core.tools.frame import (
    Choice,
    Graduated,
    Group,
    Job,
    Option,
    Outcome,
    Outline,
    Output,
    Sequential,
    Tool,
)
from birdpop_core.tools.frame.flags import with_flags
from birdpop_core.tools.frame.threads import helping
from birdpop_core.tools.options.calibration import CalibrationOptions, share, start_buffering

if TYPE_CHECKING:
    from birdpop_core.abundance.calibration.population_map import PopulationMap
    from birdpop_core.abundance.calibration.scaling import Method
    from birdpop_core.io.results.output_folder import OutputFolder

#: What is stated with every total.
BASIS = ("species", "survey_years", "raster", "band", "detection_factors")


class CalibrateOptions(
    CalibrationOptions,
    leading=(
        "counts",
        "routes",
        "abundance",
        "band",
        "factors",
        "species",
        "regions",
        "region_field",
        "method",
        "detection",
        "buffer_m",
    ),
):
    method: Option[Method] = Choice(
        "Method",
        "weighted: the model, with each route counting by its abundance. hierarchical: the model, with all routes "
        "alike, which a few stray birds inflate. ratio: birds over abundance.",
        choices=("hierarchical", "ratio", "weighted"),
        meanings=(
            "The model, with all routes alike (hierarchical)",
            "Birds over abundance (ratio)",
            "The model, with routes weighted by abundance (weighted)",
        ),
        default="weighted",
    )

    @property
    def fitting(self) -> dict[str, Any]:
        """The arguments of `calibrate` that the fit depends on. The detection factors only scale it."""
        return self.pick(("method", "min_abundance", "from_year", "to_year", "allow_mismatch", "level", "seed"))


def run(job: Job[CalibrateOptions]) -> Outcome:
    """Helpers buffer the routes, sum the raster and write the rasters. The slow imports wait until they are at work."""
    options = job.options
    with recorded() as warnings, helping() as helpers:
        factors, counts = options.read_factors_and_counts()
        buffering = start_buffering(job, counts, options.from_year, helpers)

        from birdpop_core.abundance.calibration.fit import calibrate
        from birdpop_core.abundance.calibration.population_map import apply_calibration, sum_raster

        abundance, regions = options.read_abundance(), options.read_regions()
        summing = helpers.start(partial(sum_raster, abundance, regions, preview=True))

        from birdpop_core.abundance.calibration.report import population_report

        buffers = buffering(stage(job.progress, 0.05, 0.3))
        sums = buffers.zones.sums(abundance, stage(job.progress, 0.3, 0.4))
        near_routes = buffers.near_routes(sums, counts, options.from_year, options.to_year)
        fitting = stage(job.progress, 0.4, 0.6)
        calibration = calibrate(
            counts, near_routes, factors, detection=options.detection, **options.fitting, progress=fitting
        )
        mapped = apply_calibration(calibration, summing, stage(job.progress, 0.6, 0.7))
        writing = helpers.start(partial(_write_rasters, job.out, mapped))

        job.progress(0.7, "Writing the report")
        _write_tables(job, mapped)
        report = population_report(mapped, list(map(with_flags, warnings)))
        job.out.write_text("report.html", report)
        writing(stage(job.progress, 0.8, 1))
    return Outcome(mapped.summary(), mapped)


def _write_rasters(out: OutputFolder, mapped: PopulationMap, progress: Progress) -> None:
    from birdpop_core.abundance.calibration.population_map import range_grid, raster_windows
    from birdpop_core.abundance.calibration.result import BANDS, DENSITY_UNITS, POPULATION_UNITS
    from birdpop_core.io.raster.geotiff import write_windows

    for name, units, start in (("density.tif", DENSITY_UNITS, 0), ("population.tif", POPULATION_UNITS, 0.5)):
        half = stage(progress, start, start + 0.5)
        windows = raster_windows(mapped, per_cell=units == POPULATION_UNITS, progress=half)
        write_windows(out.path(name), range_grid(mapped), BANDS, windows, tags={"units": units})


def _write_tables(job: Job[CalibrateOptions], mapped: PopulationMap) -> None:
    calibration = mapped.calibration
    if mapped.regions is not None:
        job.out.write_layer("regions.gpkg", mapped.regions)
        job.out.write_table("regions.csv", mapped.regions)
    job.out.write_layer("routes.gpkg", calibration.routes)
    job.out.write_table("routes.csv", calibration.routes)
    job.out.write_table("routes_left_out.csv", calibration.left_out)
    job.out.write_table("sensitivity.csv", mapped.sensitivity())
    job.out.write_table("uncertainty.csv", calibration.uncertainty())


TOOL = Tool(
    name="calibrate",
    title="Population map from counts and relative abundance",
    group=Group.SIZE,
    purpose="A map of birds per km2, and the birds in any polygon.",
    help=(
        "Counts on each route are compared with the raster's mean around its path. Detection factors then turn "
        "relative abundance into birds per km2.\n\n"
        "It assumes that counts are proportional to relative abundance, that one calibration holds across the range, "
        "and that the detection factors are right. Intervals hold the uncertainty of the counts and the factors, but "
        "not of the raster.\n\n"
        "Counts that plainly disagree with the raster are refused, since it is then likely to be of another species "
        "or season."
    ),
    page="methods/population.md",
    options=CalibrateOptions,
    outputs=(
        Output(
            "density.tif",
            "Birds per km²",
            "Birds per km2: bands estimate, lower, upper.",
            style=Sequential("birds/km²"),
            when="survey_years",
        ),
        Output(
            "population.tif",
            "Birds per cell",
            "Birds in each cell, with the same bands.",
            style=Sequential("birds"),
            when="survey_years",
            shown=False,
        ),
        Output(
            "regions.gpkg",
            "Population by region",
            "The regions with their totals.",
            style=Graduated("estimate", "birds"),
            when="survey_years",
            optional=True,
        ),
        Output(
            "regions.csv",
            "Regional totals",
            "region, estimate, lower, upper, density, area_km2, covered_share, routes, roadside_bias.",
            optional=True,
            shown=False,
        ),
        Output("routes.gpkg", "Routes used", "The buffers of the routes used.", style=Outline(), shown=False),
        Output(
            "routes.csv",
            "Route table",
            "site, relative_abundance, mean_count, surveys, birds, covered_share, route_factor, sigma_share.",
            shown=False,
        ),
        Output(
            "routes_left_out.csv", "Routes left out", "The other surveyed routes, with birds and reason.", shown=False
        ),
        Output("sensitivity.csv", "Sensitivity", "The total by each method at several least abundances.", shown=False),
        Output("uncertainty.csv", "Uncertainty", "Each source's share of the variance.", shown=False),
        Output("report.html", "Report", "The map, the fit, the regions and the checks, in one file."),
    ),
    run=run,
    headline=("population", "ratio_population", "calibration", "routes_used", *BASIS),
    units={
        "population": "birds",
        "hierarchical_population": "birds",
        "ratio_population": "birds",
        "weighted_population": "birds",
        "calibration": "birds per km2 for each unit of relative abundance",
    },
    per_species=True,
    share=share,
)
