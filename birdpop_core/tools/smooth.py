"""The ``smooth`` tool."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from birdpop_core.notices import recorded
from birdpop_core.progress import stage
from birdpop_core.tools.frame import Diverging, Field, Group, Input, Job, Layer, Option, Outcome, Output, Tool
from birdpop_core.tools.options.smoother import IDLE_BASIS, SurfaceOptions, TargetOptions

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

    from birdpop_core.smoothing.surface import SurfaceFit


_AT_POINTS = "mean, sd, predictive_sd, probability_of_decline."
REPORT = Output("report.html", "Surface report", "The map, its range of values and its test, in one file.")


class SmoothOptions(SurfaceOptions, TargetOptions):
    points: Option[Input] = Layer(
        "Points", "A point layer, or a table with longitude and latitude.", geometry=("point",), required=True
    )
    value: Option[str] = Field("Value", "The field to smooth.", parent="points", numeric=True, required=True)
    se: Option[str | None] = Field(
        "Standard error", "The field of the values' standard errors.", parent="points", numeric=True
    )
    site_field: Option[str | None] = Field(
        "Point id field", "The field of ids, if it is not found.", parent="points", advanced=True
    )


def write_surface(job: Job, surface: SurfaceFit, targets: gpd.GeoDataFrame | None) -> tuple[bytes, pd.DataFrame | None]:
    """Write this tool's outputs but the report. Gives the picture of the map, and the predictions at any `targets`."""
    from birdpop_core.figures.style import png_of
    from birdpop_core.io.raster.geotiff import write_raster

    job.progress(0.9, "Writing the surface")
    write_raster(job.out.path("surface.tif"), surface.raster)
    job.out.path("surface.png").write_bytes(figure := png_of(surface.plot()))
    job.out.write_table("fitted.csv", surface.fitted)
    predictions = None if targets is None else surface.predict(targets)
    if predictions is not None:
        job.out.write_table("predictions.csv", predictions)
    return figure, predictions


def run(job: Job[SmoothOptions]) -> Outcome:
    from birdpop_core.data.columns import header_key
    from birdpop_core.io.vector.read import read_points
    from birdpop_core.smoothing.report import surface_page
    from birdpop_core.smoothing.surface import fit_surface
    from birdpop_core.tools.frame.reading import reading_of

    options = job.options
    value, se = header_key(options.value), options.se and header_key(options.se)
    with recorded() as warnings:
        points = read_points(
            options.points,
            site_field=options.site_field,
            numbers=[value, se] if se else [value],
            table_format=options.table_format,
        )
        targets = options.read_targets()
        surface = fit_surface(
            points, value=value, se=se, **options.read_surface_arguments(), progress=stage(job.progress, 0, 0.9)
        )
        surface = replace(surface, name=options.value)
        figure, predictions = write_surface(job, surface, targets)
    reading = reading_of(TOOL, options, warnings)
    job.out.write_text(REPORT.file, surface_page(surface, figure, predictions, reading))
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
    page="methods/trend-surfaces.md",
    options=SmoothOptions,
    outputs=(
        Output("surface.tif", "Surface", "Bands mean, sd and probability_of_decline (below zero).", style=Diverging()),
        Output(
            "surface.png",
            "Surface picture",
            "The surface, hatched where its sign is uncertain, with the points.",
            shown=False,
        ),
        Output(
            "fitted.csv", "Surface at the points", f"site, longitude, latitude, value, se, {_AT_POINTS}", shown=False
        ),
        Output("predictions.csv", "Predictions", f"site, longitude, latitude, {_AT_POINTS}", optional=True),
        REPORT,
    ),
    run=run,
    idle=(IDLE_BASIS,),
    headline=("points", "improvement_over_constant", "share_declining", "share_increasing", "clipped_to"),
)
