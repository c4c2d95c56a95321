"""The ``route-trends`` tool."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from birdpop_core.notices import recorded
from birdpop_core.tools.frame import (
    Diverging,
    Flag,
    Group,
    Integer,
    Job,
    Option,
    Outcome,
    Output,
    Tool,
    Years,
)
from birdpop_core.tools.options.inputs import CountOptions, SiteOptions
from birdpop_core.tools.options.uncertainty import LevelOption

if TYPE_CHECKING:
    from birdpop_core.trends.route_trends import RouteTrendsFit

REPORT = Output("report.html", "Site trend report", "The sites' trends and the assumptions, in one file.")


class RouteTrendsOptions(SiteOptions, CountOptions, LevelOption, leading=("counts", "sites")):
    min_surveys: Option[int] = Integer("Fewest surveys", "Leave out sites with fewer surveys.", default=10, minimum=3)
    observer_effects: Option[bool] = Flag("Observer effects", "Give each observer of a site a level of their own.")


def fit_and_write(job: Job[RouteTrendsOptions], *, require_species: bool = True) -> RouteTrendsFit:
    """Read the counts and sites, fit each site's trend, and write this tool's outputs."""
    from birdpop_core.trends.route_trends import fit_route_trends

    options = job.options
    job.progress(0, "Reading the counts")
    counts = options.read_counts(require_species=require_species)
    sites = options.read_sites(counts)
    job.progress(0.5, "Fitting each site's trend")
    fit = fit_route_trends(
        counts, sites, min_surveys=options.min_surveys, observer_effects=options.observer_effects, level=options.level
    )
    fit = replace(fit, species=fit.species or options.species)
    job.out.write_layer("trends.gpkg", fit.points)
    job.out.write_table("trends.csv", fit.table)
    job.out.write_table("lines.csv", fit.lines)
    job.out.write_table("left_out.csv", fit.left_out)
    return fit


def run(job: Job[RouteTrendsOptions]) -> Outcome:
    from birdpop_core.tools.frame.reading import reading_of
    from birdpop_core.trends.route_trends_report import route_trends_page

    with recorded() as warnings:
        fit = fit_and_write(job)
    reading = reading_of(TOOL, job.options, warnings, fit.species)
    job.out.write_text(REPORT.file, route_trends_page(fit, reading, job.options.min_surveys))
    return Outcome(fit.summary(), fit)


TOOL = Tool(
    name="route-trends",
    title="Trend of each route",
    group=Group.SURFACE,
    purpose="The yearly change in the counts at every site, as a point layer.",
    help=(
        "Each site gets a log-linear Poisson slope. Its standard error is widened when the counts scatter more than "
        "Poisson counts would, and never narrowed. A site needs enough surveys, and birds in three or more years. "
        "One site's trend is noisy: trend-surface shows what neighbours have in common."
    ),
    page="methods/trend-surfaces.md",
    options=RouteTrendsOptions,
    outputs=(
        Output(
            "trends.gpkg",
            "Site trends",
            "The trends as points.",
            style=Diverging("percent_per_year", "% a year"),
            years=Years(
                "lines.csv",
                "site",
                "birds counted",
                "fitted",
                counts="count",
                trend=("percent_per_year", "lower", "upper"),
            ),
            when="survey_years",
        ),
        Output(
            "trends.csv",
            "Site trend table",
            "site, surveys, trend and se (log scale), percent_per_year with lower and upper, dispersion, mean_count, "
            "first_year, last_year, longitude, latitude.",
            shown=False,
        ),
        Output("lines.csv", "Fitted lines", "site, year, count; fitted, with its limits lower and upper.", shown=False),
        Output("left_out.csv", "Sites left out", "site, reason.", shown=False),
        REPORT,
    ),
    run=run,
    headline=("sites", "median_percent_per_year", "sites_declining", "sites_increasing"),
    units={"median_percent_per_year": "% a year"},
    per_species=True,
)
