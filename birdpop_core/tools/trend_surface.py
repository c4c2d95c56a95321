"""The ``trend-surface`` tool."""

from dataclasses import replace

from birdpop_core.progress import stage
from birdpop_core.tools import route_trends, smooth
from birdpop_core.tools.frame import Diverging, Group, Job, Outcome, Tool


def run(job: Job) -> Outcome:
    from birdpop_core.smoothing.surface import fit_trend_surface

    surface_options, targets = smooth.surface_options_of(job.options), smooth.targets_of(job.options)
    trends = route_trends.fit_and_write(replace(job, progress=stage(job.progress, 0, 0.1)))
    surface = fit_trend_surface(trends, **surface_options, progress=stage(job.progress, 0.1, 0.9))
    if job.options.species:
        surface = replace(surface, name=f"{job.options.species}: {surface.name.lower()}")
    smooth.write_surface(job, surface, targets)
    return Outcome({**trends.summary(), **surface.summary()}, surface)


_RASTER, *_OTHERS = smooth.TOOL.outputs

TOOL = Tool(
    name="trend-surface",
    title="Map of trends",
    group=Group.SURFACE,
    purpose="From counts to a map of where a species is rising or falling, and how sure that is.",
    help=(
        "It runs route-trends, then smooths the trends, trusting each as far as its standard error allows. The raster "
        "holds slopes on the log scale: -0.02 is a fall of about 2% a year. Every site counts as a place, however many "
        "birds it has, so the map's average is not the trend of the whole population."
    ),
    parameters=(*route_trends.TOOL.parameters, *smooth.SURFACE_OPTIONS, smooth.PREDICT_AT),
    outputs=(
        *route_trends.TOOL.outputs,
        replace(_RASTER, label="Trend surface", style=Diverging(units="log slope a year")),
        *_OTHERS,
    ),
    run=run,
    headline=("sites", "median_percent_per_year", "improvement_over_constant", "share_declining", "share_increasing"),
    units=route_trends.TOOL.units,
    per_species=True,
)
