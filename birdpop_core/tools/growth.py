"""The ``growth`` tool."""

from dataclasses import replace

from birdpop_core.notices import recorded
from birdpop_core.tools.frame import (
    Diverging,
    Group,
    Input,
    Integer,
    Job,
    Number,
    Option,
    Outcome,
    Output,
    Tool,
    Years,
    idle_without,
    yearly_layer,
)
from birdpop_core.tools.frame.flags import with_flags
from birdpop_core.tools.options.inputs import COUNTS, SITES, CountOptions, SiteOptions
from birdpop_core.tools.options.uncertainty import LevelOption, SeedOption


class GrowthOptions(CountOptions, SiteOptions, LevelOption, SeedOption):
    counts: Option[Input] = replace(
        COUNTS,
        help="A table of year and count (and site, for many series), trim's totals.csv, or Observed.t and Time.t.",
    )
    negligible: Option[float | None] = Number(
        "Negligible trend (% a year)",
        "Test whether the trend is surely smaller than this.",
        minimum=0,
        maximum=100,
        unset="no such test",
    )
    bootstrap: Option[int] = Integer(
        "Bootstrap replicates", "Add parametric bootstrap intervals; 1000 is usual.", default=0, minimum=0
    )
    sites: Option[Input] = replace(SITES, required=False, help="Where the sites are, to get their trends as a layer.")


def run(job: Job[GrowthOptions]) -> Outcome:
    from birdpop_core.figures.style import png_of
    from birdpop_core.io.tables.series_reader import read_series
    from birdpop_core.tools.frame.reading import reading_of
    from birdpop_core.trends.growth.fit import fit_growth
    from birdpop_core.trends.growth.report import growth_page

    options, out = job.options, job.out
    with recorded() as warnings:
        counts = read_series(options.counts, **options.reading)
        sites = options.read_sites_if_given(counts if "site" in counts else None)
        fit = fit_growth(
            counts,
            negligible=options.negligible,
            bootstrap=options.bootstrap,
            level=options.level,
            seed=options.seed,
            progress=job.progress,
        )
        if sites is not None:
            out.write_layer("trends.gpkg", fit.points(sites))
    out.write_table("estimates.csv", fit.estimates)
    out.write_table("states.csv", fit.states)
    out.path("trajectory.png").write_bytes(figure := png_of(fit.plot()))
    if "site" in counts:
        out.write_table("skipped.csv", fit.skipped.assign(reason=fit.skipped["reason"].map(with_flags)))
    reading = reading_of(TOOL, options, warnings, options.species)
    out.write_text("report.html", growth_page(fit, figure, reading, options.negligible, options.bootstrap))
    return Outcome(fit.summary(), fit)


TOOL = Tool(
    name="growth",
    title="Growth models for single series",
    group=Group.TREND,
    purpose="The trend of one series, or of each site's, with real ups and downs told apart from counting error.",
    help=(
        "Exponential growth is fitted with observation error alone (egoe, a regression of log counts), with process "
        "noise alone (egpn), and with both (egss-ml and egss-reml). Trust egss-reml. Years may be missing.\n\n"
        "A series needs at least five counts, none of them zero, and one count a year. With a site column every site "
        "is fitted and those that cannot be are listed. The models assume that growth does not depend on density."
    ),
    page="methods/growth.md",
    options=GrowthOptions,
    outputs=(
        Output(
            "trends.gpkg",
            "Trends by site",
            "Each site's egss-reml estimates; smooth takes its trend and se.",
            style=Diverging("percent_per_year", "% a year"),
            optional=True,
            years=Years("states.csv", "site", "birds", "smoothed", ("smoothed_lower", "smoothed_upper"), "count"),
        ),
        yearly_layer("sites", "smoothed birds"),
        Output(
            "estimates.csv",
            "Estimates",
            "model, trend, se, lower, upper, process_variance, observation_variance, percent_per_year, surveys, flag.",
        ),
        Output("states.csv", "Abundance", "year, count, and filtered and smoothed with their limits.", shown=False),
        Output("trajectory.png", "Trajectory", "Abundance over time, and the trends.", shown=False),
        Output("skipped.csv", "Skipped series", "site, reason.", optional=True, shown=False),
        Output("report.html", "Growth report", "The trend, the models or sites, and the assumptions, in one file."),
    ),
    run=run,
    idle=(idle_without("bootstrap", "seed"),),
    headline=("percent_per_year", "trend", "median_percent_per_year", "series_fitted", "series_skipped", "advice"),
    units={"trend": "log scale, a year", "percent_per_year": "%", "median_percent_per_year": "%"},
    per_species=True,
)
