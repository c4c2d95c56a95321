"""The ``dail-madsen`` tool."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from birdpop_core.errors import DataError, InputError
from birdpop_core.notices import recorded
from birdpop_core.progress import stage
from birdpop_core.tools.frame import (
    Choice,
    Graduated,
    Group,
    Input,
    Integer,
    Job,
    Option,
    Outcome,
    Output,
    Text,
    Tool,
    Years,
    yearly_layer,
)
from birdpop_core.tools.options.inputs import SITES, CountOptions, SiteOptions
from birdpop_core.tools.options.uncertainty import LevelOption, SeedOption

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd


class DailMadsenOptions(SiteOptions, CountOptions, LevelOption, SeedOption, leading=("counts",)):
    sites: Option[Input] = replace(
        SITES, required=False, help="Where the sites are, for a map. Its fields can be covariates."
    )
    detection_covariates: Option[tuple[str, ...]] = Text(
        "Detection covariates",
        "Columns that detection depends on, or none. By default those of wind, sky, temperature and time that "
        "the counts have.",
        multiple=True,
        unset="any wind, sky, temperature and time",
    )
    min_surveys: Option[int | None] = Integer(
        "Fewest surveys",
        "Leave out sites with fewer surveys. By default four sevenths of the years.",
        minimum=1,
        unset="four sevenths of the years",
    )
    draws: Option[int] = Integer(
        "Draws", "The number of posterior draws to keep.", default=500, minimum=20, maximum=20_000
    )
    categories: Option[tuple[str, ...]] = Text(
        "Coded covariates",
        "Detection covariates whose numbers are codes of categories, as those of wind and sky always are.",
        multiple=True,
        advanced=True,
    )
    priors: Option[str] = Choice(
        "Priors",
        "The priors of the draws. natural gives intervals that hold in small surveys too. paper is the paper's "
        "normal with variance 100, which needs some hundreds of sites. For a common bird the two then agree.",
        choices=("natural", "paper"),
        meanings=("Suited to surveys of any size (natural)", "The paper's, for hundreds of sites (paper)"),
        default="natural",
        advanced=True,
    )


def run(job: Job[DailMadsenOptions]) -> Outcome:
    from birdpop_core.dynamics.dail_madsen.fit import fit_dail_madsen
    from birdpop_core.dynamics.dail_madsen.report import dail_madsen_page
    from birdpop_core.dynamics.dail_madsen.tables import site_means
    from birdpop_core.figures.style import png_of
    from birdpop_core.io.results.draws_file import DRAWS_FILE, write_draws
    from birdpop_core.spatial.places import at_sites
    from birdpop_core.tools.frame.reading import reading_of

    options = job.options
    job.progress(0, "Reading the counts")
    with recorded() as warnings:
        counts = options.read_counts()
        sites = options.read_sites_if_given(counts)
        counts, covariates = _covariates(options, counts, sites)
        fit = fit_dail_madsen(
            counts,
            detection_covariates=covariates,
            min_surveys=options.min_surveys,
            from_year=options.from_year,
            to_year=options.to_year,
            priors=options.priors,
            draws=options.draws,
            level=options.level,
            seed=options.seed,
            progress=stage(job.progress, 0.05, 0.9),
        )
        job.progress(0.9, "Writing the results")
        if sites is not None:
            job.out.write_layer("by_site.gpkg", at_sites(site_means(fit.by_site), sites))
    job.out.write_table("coefficients.csv", fit.coefficients)
    job.out.write_table("totals.csv", fit.totals)
    job.out.write_table("by_site.csv", fit.by_site)
    job.out.write_table("parameter_draws.csv", fit.parameter_draws)
    job.out.path("totals.png").write_bytes(figure := png_of(fit.plot()))
    write_draws(job.out.path(DRAWS_FILE), fit.draws)
    reading = reading_of(TOOL, options, warnings, fit.draws.species or options.species)
    job.out.write_text("report.html", dail_madsen_page(fit, figure, reading, options.min_surveys))
    return Outcome(fit.summary(), fit)


def _covariates(
    options: DailMadsenOptions, counts: pd.DataFrame, sites: gpd.GeoDataFrame | None
) -> tuple[pd.DataFrame, list[str] | None]:
    """The counts with any covariate that only the sites hold, and the covariates' names (None for the default)."""
    from birdpop_core.data.columns import header_key
    from birdpop_core.data.covariates import with_site_covariates

    names = [header_key(name) for name in options.detection_covariates]
    if "none" in names and len(names) > 1:
        raise InputError("`detection_covariates` takes either names or none, not both.")
    if sites is not None:
        if not counts["site"].isin(sites["site"]).any():
            raise DataError(
                "None of the counted sites is in `sites`; check the ids, or name their field with `site_field`."
            )
        counts = with_site_covariates(counts, sites, names)
    for name in map(header_key, options.categories):
        if name not in names or name not in counts:
            raise InputError(f"`categories` names {name}, which is not a column among `detection_covariates`.")
        counts = counts if name in ("site", "year") else counts.astype({name: "category"})
    return counts, [name for name in names if name != "none"] if names else None


TOOL = Tool(
    name="dail-madsen",
    title="Recruitment and loss of a species",
    group=Group.DYNAMICS,
    purpose="Birds present, recruited and lost at every site in every year, allowing for those missed.",
    help=(
        "The Dail-Madsen model: each year a bird stays with one probability, a Poisson number of recruits arrives, "
        "and each bird present is counted with a probability that depends on the weather. The rates are the same at "
        "all sites and in all years. Recruits include immigrants, and losses emigrants.\n\n"
        "One count a year identifies detection only weakly, so the fit is checked. A doubtful fit is marked and keeps "
        "its estimates. Give the output folders of one or many species to vital-rates."
    ),
    page="methods/dail-madsen.md",
    options=DailMadsenOptions,
    outputs=(
        Output(
            "by_site.gpkg",
            "Mean abundance",
            "With --sites: site, abundance_mean, recruits_mean and losses_mean over the years.",
            style=Graduated("abundance_mean", "birds"),
            optional=True,
            years=Years("by_site.csv", "site", "birds", "abundance", ("abundance_lower", "abundance_upper"), "count"),
        ),
        yearly_layer("sites", "birds"),
        Output("totals.png", "Abundance, recruits and losses", "The totals by year.", shown=False),
        Output(
            "totals.csv",
            "Yearly totals",
            "year; abundance, recruits and losses, each with _lower, _upper and _mean; surveys, count.",
        ),
        Output("coefficients.csv", "Coefficients", "parameter, estimate, se, lower, upper, on the link scale."),
        Output(
            "by_site.csv",
            "Sites by year",
            "site, year, count, the estimates of totals.csv, and detection.",
            shown=False,
        ),
        Output("parameter_draws.csv", "Parameter draws", "A row for each draw, a column a parameter.", shown=False),
        Output("draws.npz", "Draws", "Abundance, recruits and losses by draw, site and year.", shown=False),
        Output("report.html", "Recruitment and loss report", "The rates, the totals and the checks, in one file."),
    ),
    run=run,
    headline=("sites", "survival", "recruitment", "detection", "doubtful"),
    units={"initial_abundance": "birds a site", "recruitment": "birds a site and year"},
    per_species=True,
)
