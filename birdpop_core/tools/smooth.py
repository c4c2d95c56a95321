"""The ``smooth`` tool."""

from __future__ import annotations

from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from birdpop_core.progress import stage
from birdpop_core.tools.frame import (
    Choice,
    Diverging,
    Field,
    Group,
    Idle,
    Integer,
    Job,
    Layer,
    Number,
    Outcome,
    Output,
    Tool,
)
from birdpop_core.tools.options import inputs as common

if TYPE_CHECKING:
    import geopandas as gpd

    from birdpop_core.smoothing.surface import SurfaceFit

POINTS = Layer(
    "points", "Points", "A point layer, or a table with longitude and latitude.", geometry=("point",), required=True
)
PREDICT_AT = Layer("predict_at", "Predict at", "Other points at which to report the surface.", geometry=("point",))
SURFACE_OPTIONS = (
    Choice(
        "method",
        "Smoother",
        "gp is a Gaussian process that weighs points by their precision; gam is mgcv's smoother, unweighted.",
        choices=("gp", "gam"),
        default="gp",
    ),
    Layer(
        "mask",
        "Mask",
        "Polygons, such as the species' range, to clip the surface to in place of the world's land.",
        geometry=("polygon",),
    ),
    Choice(
        "water",
        "Sea and large lakes",
        "auto leaves them blank, unless the points lie on water or there is a mask. keep maps them; clip never does.",
        choices=("auto", "keep", "clip"),
        default="auto",
        advanced=True,
    ),
    Number("resolution_km", "Cell size (km)", "By default the map is about 300 cells across.", minimum=0.001),
    Number(
        "max_distance_km",
        "Blank beyond (km)",
        "Cells this far from every point are blank. By default it follows the points' spacing; 0 blanks nothing.",
        minimum=0,
        advanced=True,
    ),
    Integer(
        "basis",
        "Basis size",
        "The gam's k: the most detail it may use.",
        default=100,
        minimum=4,
        maximum=2000,
        advanced=True,
    ),
    common.SEED,
)
"""Everything that `surface_options_of` reads."""
IDLE_BASIS = Idle(["basis"], lambda options: options.method != "gam", "without --method gam")

_AT_POINTS = "mean, sd, predictive_sd, probability_of_decline."


def surface_options_of(options: SimpleNamespace) -> dict[str, Any]:
    """`SURFACE_OPTIONS` as arguments of `fit_surface`."""
    from birdpop_core.io.vector.read import read_polygons

    given = {parameter.name: getattr(options, parameter.name) for parameter in SURFACE_OPTIONS}
    return {**given, "mask": None if options.mask is None else read_polygons(options.mask)}


def targets_of(options: SimpleNamespace) -> gpd.GeoDataFrame | None:
    """The points that `PREDICT_AT` names, if any."""
    from birdpop_core.io.vector.read import read_points

    if options.predict_at is None:
        return None
    return read_points(options.predict_at, table_format=common.table_format_of(options))


def write_surface(job: Job, surface: SurfaceFit, targets: gpd.GeoDataFrame | None) -> None:
    """Write this tool's outputs."""
    from birdpop_core.io.raster.geotiff import write_raster

    job.progress(0.9, "Writing the surface")
    write_raster(job.out.path("surface.tif"), surface.raster)
    job.out.write_figure("surface.png", surface.plot())
    job.out.write_table("fitted.csv", surface.fitted)
    if targets is not None:
        job.out.write_table("predictions.csv", surface.predict(targets))


def run(job: Job) -> Outcome:
    from dataclasses import replace

    from birdpop_core.data.columns import header_key
    from birdpop_core.io.vector.read import read_points
    from birdpop_core.smoothing.surface import fit_surface

    options = job.options
    value, se = header_key(options.value), options.se and header_key(options.se)
    points = read_points(
        options.points,
        site_field=options.site_field,
        numbers=[value, se] if se else [value],
        table_format=common.table_format_of(options),
    )
    targets = targets_of(options)
    surface = fit_surface(
        points, value=value, se=se, **surface_options_of(options), progress=stage(job.progress, 0, 0.9)
    )
    surface = replace(surface, name=options.value)
    write_surface(job, surface, targets)
    return Outcome(surface.summary(), surface)


TOOL = Tool(
    name="smooth",
    title="Smooth values at points",
    group=Group.SURFACE,
    purpose="A surface, with its uncertainty, from any value at points.",
    help=(
        "The Gaussian process works on the sphere, takes each point's standard error as known noise, and finds how far "
        "the pattern reaches from the data. It assumes that the pattern varies on one scale everywhere and in every "
        "direction. The surface is tested on points held out, and a warning says when a constant does as well."
    ),
    parameters=(
        POINTS,
        Field("value", "Value", "The field to smooth.", parent="points", numeric=True, required=True),
        Field("se", "Standard error", "The field of the values' standard errors.", parent="points", numeric=True),
        *SURFACE_OPTIONS,
        PREDICT_AT,
        Field("site_field", "Point id field", "The field of ids, if it is not found.", parent="points", advanced=True),
        *common.TABLE_FORMAT,
    ),
    outputs=(
        Output("surface.tif", "Surface", "Bands mean, sd and probability_of_decline (below zero).", style=Diverging()),
        Output("surface.png", "Surface picture", "The surface, hatched where its sign is uncertain, with the points."),
        Output(
            "fitted.csv", "Surface at the points", f"site, longitude, latitude, value, se, {_AT_POINTS}", shown=False
        ),
        Output("predictions.csv", "Predictions", f"site, longitude, latitude, {_AT_POINTS}", optional=True),
    ),
    run=run,
    idle=(IDLE_BASIS,),
    headline=("points", "improvement_over_constant", "share_declining", "share_increasing", "clipped_to"),
)
