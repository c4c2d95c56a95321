"""The ``trajectory-trends`` tool, which ``trajectories`` ends with."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from birdpop_core.notices import recorded, warn
from birdpop_core.progress import stage
from birdpop_core.tools.frame import Diverging, Folder, Group, Job, Option, Outcome, Output, Tool, Years, yearly_layer
from birdpop_core.tools.frame.flags import with_flags
from birdpop_core.tools.options.inputs import RegionOptions
from birdpop_core.tools.options.periods import PeriodOptions
from birdpop_core.tools.options.smoother import CellOptions
from birdpop_core.tools.trend_surface import SIGN_LAYER

if TYPE_CHECKING:
    import geopandas as gpd

    from birdpop_core.trends.trajectories.result import TrajectoriesFit


class ReportingOptions(RegionOptions, PeriodOptions, CellOptions):
    """What to report from a fit."""


class TrajectoryTrendsOptions(ReportingOptions):
    fit: Option[str] = Folder("Fit", "A folder that trajectories wrote.", required=True)


def write_results(
    job: Job[ReportingOptions],
    fit: TrajectoriesFit,
    regions: gpd.GeoDataFrame | None,
    cells: dict[str, Any],
    warnings: Sequence[str],
) -> Outcome:
    """Write every output. The page shows the `warnings`, which may grow on the way."""
    from birdpop_core.figures.style import png_of
    from birdpop_core.io.raster.geotiff import write_raster
    from birdpop_core.trends.sign_areas import sign_areas
    from birdpop_core.trends.trajectories.report import TrajectoriesReport

    out = job.out
    job.progress(0, "Summarising the draws")
    report = TrajectoriesReport.of(fit, regions, job.options.read_periods())
    out.write_table("indices.csv", report.indices)
    out.write_table("trends.csv", report.trends)
    out.write_layer("trends.gpkg", report.strata_layer())
    if (layer := report.regions_layer()) is not None:
        out.write_layer("regions.gpkg", layer)
    surface = fit.surface(report.periods, **cells, progress=stage(job.progress, 0.2, 0.6))
    write_raster(out.path("trend.tif"), surface)
    out.write_layer(SIGN_LAYER.file, sign_areas(surface))
    figure = png_of(report.figure())
    maps: dict[tuple[int, int], bytes] = {}
    for period, picture in report.maps(surface):
        job.progress(0.6 + 0.05 * len(maps), "Drawing the report")
        maps[period] = png_of(picture)
    out.path("indices.png").write_bytes(figure)
    out.path("trend.png").write_bytes(maps[report.periods[0]])
    doubts = list(map(with_flags, fit.checks.doubts()))
    out.write_text("report.html", report.page(figure, maps, list(map(with_flags, warnings)), doubts))
    return Outcome(report.summary(), fit)


def run(job: Job[TrajectoryTrendsOptions]) -> Outcome:
    from birdpop_core.io.results.trajectories_file import read_trajectories

    with recorded() as warnings:
        fit = read_trajectories(job.options.fit)
        for sentence in fit.warnings:
            warn(sentence)
        return write_results(job, fit, job.options.read_regions(), job.options.read_cell_arguments(), warnings)


_PERCENT = Diverging("estimate", "% a year")
_INDICES = Years("indices.csv", "region", "birds at an average site", counts="observed_mean")

TOOL = Tool(
    name="trajectory-trends",
    title="Other regions and periods",
    group=Group.TREND,
    purpose="Indices, trends and maps for other regions or periods, from the saved draws of trajectories.",
    help=(
        "Nothing is fitted again, so it takes seconds. A region's index is the mean of the strata within it, weighted "
        "by area. A region that is smaller than a stratum gets that stratum's trend."
    ),
    page="methods/trajectories.md",
    options=TrajectoryTrendsOptions,
    outputs=(
        replace(SIGN_LAYER, help=f"{SIGN_LAYER.help} It is of the first period.", when="period"),
        Output(
            "trend.tif",
            "Trend surface",
            "Percent a year. Each period has the bands estimate, lower, upper and probability_of_decline, as in "
            "lower_1990_2019.",
            style=Diverging(units="% a year"),
            when="period",
        ),
        Output(
            "trends.gpkg",
            "Trends by stratum",
            "The strata with the first period's columns of trends.csv, and the main ones for each period, as in "
            "estimate_1990_2019.",
            style=_PERCENT,
            shown=False,
            years=_INDICES,
            when="period",
        ),
        Output(
            "regions.gpkg",
            "Trends by region",
            "The same for the regions.",
            style=_PERCENT,
            optional=True,
            years=_INDICES,
            when="period",
        ),
        yearly_layer("strata"),
        Output(
            "trends.csv",
            "Trends",
            "region, from, to; estimate, lower and upper in % a year; percent_change and its limits; "
            "probability_of_decline, and of one beyond 30% and 50%; sites, surveys, own_share, rests_on_neighbours, "
            "kind, area_km2, area_share.",
        ),
        Output(
            "indices.csv",
            "Annual indices",
            "region, year, estimate, lower, upper, se; for gamye, smooth and its limits; observed_mean, sites, kind.",
        ),
        Output("indices.png", "Index plot", "The trajectory of all strata, beside the mean counts.", shown=False),
        Output("trend.png", "Trend map", "The surface of the first period.", shown=False),
        Output("report.html", "Trajectory report", "The trajectories, the maps and the checks, in one file."),
    ),
    run=run,
    headline=("period", "percent_per_year", "percent_change", "probability_of_decline", "strata_used", "doubtful"),
    units={"index": "birds at an average site", "percent_per_year": "%", "percent_change": "%"},
)
