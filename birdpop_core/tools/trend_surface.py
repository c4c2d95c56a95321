"""The ``trend-surface`` tool."""

from dataclasses import replace

from birdpop_core.palette import FALL, RISE
from birdpop_core.progress import stage
from birdpop_core.tools import route_trends, smooth
from birdpop_core.tools.frame import Categories, Category, Diverging, Group, Job, Outcome, Output, Tool
from birdpop_core.tools.frame.flags import with_flags
from birdpop_core.tools.frame.parameters import path_of
from birdpop_core.tools.options.smoother import IDLE_BASIS, SurfaceOptions, TargetOptions

REPORT = Output("report.html", "Trend report", "The map, the areas of fall and rise, and the checks, in one file.")


class TrendSurfaceOptions(route_trends.RouteTrendsOptions, SurfaceOptions, TargetOptions, leading=("counts", "sites")):
    """The options of ``trend-surface``."""


def map_and_write(job: Job[TrendSurfaceOptions], report: str = REPORT.file, note: str | None = None) -> Outcome:
    """The whole job. `note` is a remark for the top of the `report`."""
    from birdpop_core.io.raster.geotiff import write_raster
    from birdpop_core.notices import recorded
    from birdpop_core.trends.sign_areas import sign_areas
    from birdpop_core.trends.trend_maps import fit_trend_surface, percent_raster, trend_report
    from birdpop_core.wording import span

    options = job.options
    with recorded() as warnings:
        surface_options, targets = options.read_surface_arguments(), options.read_targets()
        trends = route_trends.fit_and_write(replace(job, progress=stage(job.progress, 0, 0.1)), require_species=False)
        if trends.species is None and (file := path_of(options.counts)):
            trends = replace(trends, species=file.name)
        surface = fit_trend_surface(trends, **surface_options, progress=stage(job.progress, 0.1, 0.9))
        smooth.write_surface(job, surface, targets)
    percents = percent_raster(surface, options.level)
    signs = sign_areas(percents)
    write_raster(job.out.path("trend.tif"), percents)
    job.out.write_layer("sign.gpkg", signs)
    basis = {"species": trends.species or "not named", "survey_years": span(*trends.years)}
    summary = {**trends.summary(), **surface.summary(), **basis}
    picture = job.out.path("surface.png").read_bytes()
    job.out.write_text(report, trend_report(trends, summary, signs, picture, list(map(with_flags, warnings)), note))
    return Outcome(summary, surface)


_SIGNS = (
    Category("uncertain", "Sign uncertain", "#606060", fill="hatched"),
    Category("declining", "Surely declining", FALL, fill="open"),
    Category("increasing", "Surely increasing", RISE, fill="open"),
)
SIGN_LAYER = Output(
    "sign.gpkg",
    "Certainty of the sign",
    "The areas that are declining or increasing with 97.5% probability, and the uncertain rest: sign, "
    "area_km2, share, median_percent_per_year.",
    style=Categories(_SIGNS, "sign"),
)
_RASTER, *_OTHERS = (output for output in smooth.TOOL.outputs if output != smooth.REPORT)

TOOL = Tool(
    name="trend-surface",
    title="Map of trends",
    group=Group.SURFACE,
    purpose="From counts to a map of where a species is rising or falling, and how sure that is.",
    help=(
        "It runs route-trends, then smooths the trends, trusting each as far as its standard error allows. The map is "
        "in percent a year, and hatched where the sign is uncertain. Every site counts as a place, however many birds "
        "it has, so the map's average is not the trend of the whole population."
    ),
    page="methods/trend-surfaces.md",
    options=TrendSurfaceOptions,
    outputs=(
        *(output for output in route_trends.TOOL.outputs if output != route_trends.REPORT),
        SIGN_LAYER,
        Output(
            "trend.tif",
            "Trend surface",
            "Percent a year: bands estimate, lower, upper; then probability_of_decline.",
            style=Diverging(units="% a year"),
            when="survey_years",
        ),
        replace(
            _RASTER,
            label="Trend surface, log scale",
            help="Slopes of log count: bands mean, sd and probability_of_decline.",
            style=Diverging(units="log slope a year"),
            when="survey_years",
            shown=False,
        ),
        *_OTHERS,
        REPORT,
    ),
    run=map_and_write,
    idle=(IDLE_BASIS,),
    headline=(
        "sites",
        "median_percent_per_year",
        "improvement_over_constant",
        "share_declining",
        "share_increasing",
        "clipped_to",
        "species",
        "survey_years",
    ),
    units=route_trends.TOOL.units,
    per_species=True,
)
