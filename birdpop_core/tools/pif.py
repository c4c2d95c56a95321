"""The ``pif`` tool."""

from dataclasses import replace

from birdpop_core.notices import recorded
from birdpop_core.tools.frame import Graduated, Group, Input, Job, Option, Outcome, Output, Tool
from birdpop_core.tools.options.detection import DetectionOptions
from birdpop_core.tools.options.inputs import REGIONS, SNAP_KM, RegionOptions, SiteOptions
from birdpop_core.tools.options.uncertainty import LevelOption, SeedOption


class PifOptions(
    DetectionOptions,
    SiteOptions,
    RegionOptions,
    LevelOption,
    SeedOption,
    leading=("counts", "sites", "regions", "region_field"),
):
    regions: Option[Input | None] = replace(REGIONS, required=True)
    snap_km: Option[float] = SNAP_KM


def run(job: Job[PifOptions]) -> Outcome:
    from birdpop_core.abundance.pif import estimate_pif
    from birdpop_core.abundance.pif_report import pif_page
    from birdpop_core.tools.frame.reading import reading_of

    options = job.options
    with recorded() as warnings:
        factors, counts = options.read_factors_and_counts()
        estimate = estimate_pif(
            counts,
            options.read_sites(counts),
            options.read_regions(),
            factors,
            detection=options.detection,
            snap_km=options.snap_km,
            from_year=options.from_year,
            to_year=options.to_year,
            level=options.level,
            seed=options.seed,
            progress=job.progress,
        )
    job.out.write_layer("regions.gpkg", estimate.regions)
    job.out.write_table("regions.csv", estimate.regions)
    job.out.write_table("routes.csv", estimate.routes)
    reading = reading_of(TOOL, options, warnings, estimate.factors.species)
    job.out.write_text("report.html", pif_page(estimate, reading, options.level))
    return Outcome(estimate.summary(), estimate)


TOOL = Tool(
    name="pif",
    title="Population by region (Partners in Flight)",
    group=Group.SIZE,
    purpose="The traditional regional estimate, from route counts alone.",
    help=(
        "A region's mean count is corrected for detection distance, pairs and time of day, and scaled to its area. "
        "The interval resamples the routes and draws the counts and the factors.\n\n"
        "It assumes that roadsides are typical of their region. Where an abundance raster exists, calibrate does "
        "without that assumption."
    ),
    page="methods/population.md",
    options=PifOptions,
    outputs=(
        Output(
            "regions.gpkg",
            "Population by region",
            "The regions with their estimates.",
            style=Graduated("estimate", "birds"),
            when="survey_years",
        ),
        Output(
            "regions.csv",
            "Regional estimates",
            "region, routes, mean_count, area_km2, formula_estimate, estimate, lower, upper.",
            shown=False,
        ),
        Output("routes.csv", "Routes used", "site, region, surveys, mean_count, distance_km.", shown=False),
        Output("report.html", "Population report", "The total, the regions and the assumptions, in one file."),
    ),
    run=run,
    headline=("population", "regions_estimated", "routes_used", "species", "survey_years", "detection_factors"),
    units={"population": "birds"},
    per_species=True,
)
