"""The ``ml-index`` tool."""

from birdpop_core.notices import recorded
from birdpop_core.tools.frame import (
    Diverging,
    Group,
    Job,
    Option,
    Outcome,
    Output,
    Tool,
    Years,
    idle_without,
    yearly_layer,
)
from birdpop_core.tools.frame.flags import with_flags
from birdpop_core.tools.options.inputs import SNAP_KM, CountOptions, LandOptions, RegionOptions, SiteOptions
from birdpop_core.tools.options.uncertainty import LevelOption


class MlIndexOptions(
    CountOptions,
    SiteOptions,
    LandOptions,
    RegionOptions,
    LevelOption,
    leading=("counts", "sites", "land", "regions", "region_field"),
):
    snap_km: Option[float] = SNAP_KM


def run(job: Job[MlIndexOptions]) -> Outcome:
    from birdpop_core.data.counts import species_of
    from birdpop_core.figures.style import png_of
    from birdpop_core.progress import stage
    from birdpop_core.tools.frame.reading import reading_of
    from birdpop_core.trends.ml_index.fit import fit_ml_index
    from birdpop_core.trends.ml_index.regions import fit_ml_index_by_region
    from birdpop_core.trends.ml_index.report import Regional, ml_index_page

    options, out, regional = job.options, job.out, None
    with recorded() as warnings:
        counts = options.read_counts()
        sites, land, regions = options.read_sites(counts), options.read_land(), options.read_regions()
        split = 1.0 if regions is None else 0.4
        fit = fit_ml_index(counts, sites, land=land, level=options.level, progress=stage(job.progress, 0, split))
        if regions is not None:
            by_region = fit_ml_index_by_region(
                counts,
                sites,
                regions,
                land=land,
                snap_km=options.snap_km,
                level=options.level,
                progress=stage(job.progress, split, 1),
            )
            layer = by_region.regions.assign(note=by_region.regions["note"].map(with_flags))
            regional = Regional(by_region, layer, png_of(by_region.plot()))
            out.write_layer("regions.gpkg", layer)
            out.write_table("regions.csv", layer)
            out.write_table("indices_by_region.csv", by_region.indices)
            out.write_long_table("covariance_by_region.csv", by_region.covariance())
            out.path("regions.png").write_bytes(regional.figure)
    out.write_table("indices.csv", fit.indices)
    out.write_table("covariance.csv", fit.covariance())
    out.write_table("routes.csv", fit.routes)
    out.path("indices.png").write_bytes(figure := png_of(fit.plot()))
    species = species_of(counts) or options.species
    reading = reading_of(TOOL, options, warnings, species)
    out.write_text("report.html", ml_index_page(fit, figure, regional, reading, counts, land=land is not None))
    return Outcome(fit.summary() | (regional.fit.summary() if regional else {}), fit)


TOOL = Tool(
    name="ml-index",
    title="Canadian annual index",
    group=Group.TREND,
    purpose="Annual indices and a trend that allow for changes of observer and for uneven sampling.",
    help=(
        "The maximum-likelihood model that the Canadian Breeding Bird Survey used before 2010. Counts are compared "
        "only within a conditions block: one route, one observer, one 19-day window of the year. Routes are weighted "
        "by the area of their degree block, and standard errors come from leaving out each route in turn.\n\n"
        "The counts should have observer and date columns. Without them, a route is assumed to have kept its "
        "observer and its time of year. With regions, each also gets the index of the routes that start in it."
    ),
    page="methods/ml-index.md",
    options=MlIndexOptions,
    outputs=(
        Output(
            "indices.csv",
            "Annual indices",
            "year, index, se, lower, upper, trend_line, routes, routes_used, share_used, note.",
        ),
        Output("indices.png", "Index plot", "The indices, the trend and the routes behind them.", shown=False),
        Output(
            "routes.csv", "Routes", "site, block, weight, surveys, surveys_used, birds, trend_without.", shown=False
        ),
        Output("covariance.csv", "Covariance of indices", "year, year2, covariance.", shown=False),
        Output(
            "regions.gpkg",
            "Trends by region",
            "The regions with their trends.",
            style=Diverging("percent_per_year", "% a year"),
            optional=True,
            years=Years(
                "indices_by_region.csv",
                "region",
                "birds on a route",
                "index",
                trend=("percent_per_year", "percent_lower", "percent_upper"),
            ),
        ),
        yearly_layer("regions"),
        Output("regions.csv", "Table of regions", "The same as a table.", optional=True, shown=False),
        Output(
            "indices_by_region.csv", "Indices by region", "region, then as indices.csv.", optional=True, shown=False
        ),
        Output(
            "covariance_by_region.csv",
            "Covariance by region",
            "region, then as covariance.csv.",
            optional=True,
            shown=False,
        ),
        Output(
            "regions.png", "Plot of regions", "The regions' trends with their intervals.", optional=True, shown=False
        ),
        Output("report.html", "Index report", "The trend, the indices, any regions and the assumptions, in one file."),
    ),
    run=run,
    idle=(idle_without("regions", "snap_km"),),
    headline=("percent_per_year", "trend", "routes_used", "surveys_used"),
    units={"index": "birds a route", "trend": "log scale, a year", "percent_per_year": "%"},
    per_species=True,
)
