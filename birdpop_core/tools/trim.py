"""The ``trim`` tool."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from birdpop_core.errors import InputError
from birdpop_core.notices import prefixed, recorded, warn
from birdpop_core.progress import stage
from birdpop_core.tools.frame import Graduated, Group, Idle, Job, Outcome, Output, Tool, Years, yearly_layer
from birdpop_core.tools.options.trim_model import TrimOptions

if TYPE_CHECKING:
    import pandas as pd

    from birdpop_core.trends.trim.result import TrimFit


def run(job: Job[TrimOptions]) -> Outcome:
    options = job.options
    if (options.counts is None) == (options.command_file is None):
        raise InputError("Give either `counts`, a table, or `command_file`, a TRIM command file.")
    if options.command_file is not None:
        return _run_command_file(job, options.command_file)
    with recorded() as of_reading:
        counts = options.read_counts(monthly=options.monthly, keep_unsurveyed=True)
    return _fit_and_write(job, counts, options.model_arguments, of_reading)


def _run_command_file(job: Job[TrimOptions], file: str) -> Outcome:
    """The last run goes into the output folder itself, and each earlier one into a folder ``run-N`` there."""
    from birdpop_core.io.files.checksums import fingerprint
    from birdpop_core.io.trim.read import read_trim_files

    options = job.options
    options.refuse_beside_command_file()
    with recorded() as of_reading:
        files = read_trim_files(file, table_format=options.table_format)
    summaries, runs = [], len(files.runs)
    for number, one in enumerate(files.runs, start=1):
        counts, model, shown = options.within_years(files.counts, one)
        folder = f"run-{number}/" if number < runs else ""
        part = replace(job, options=shown, progress=stage(job.progress, (number - 1) / runs, number / runs))
        said = [f"Run {number} of {runs} in the command file" * (runs > 1), one.title, one.comment]
        note = ": ".join(filter(None, said))
        with prefixed(f"Run {number}" if runs > 1 else ""):
            outcome = _fit_and_write(part, counts, model, of_reading, folder, note)
        summaries.append({"title": one.title, "comment": one.comment, **outcome.summary})
    if runs > 1:
        warn(f"The results are those of run {runs}, the last; each earlier run has a folder run-N.")
    data_file = fingerprint(files.data_file)
    return Outcome(summaries[-1] | {"data_file": data_file, "earlier_runs": summaries[:-1]}, outcome.result)


def _fit_and_write(
    job: Job[TrimOptions],
    counts: pd.DataFrame,
    model: dict[str, Any],
    of_reading: list[str],
    folder: str = "",
    note: str | None = None,
) -> Outcome:
    """The report shows the warnings `of_reading` before this run's own, and the `note` at its top."""
    from birdpop_core.data.counts import species_of
    from birdpop_core.data.covariates import with_site_covariates
    from birdpop_core.tools.frame.reading import reading_of
    from birdpop_core.trends.trim.fit import fit_trim
    from birdpop_core.trends.trim.report import Choices, trim_page
    from birdpop_core.trends.trim.settings import check_starts

    options, progress, test = job.options, job.progress, job.options.slope_test or "t"
    with recorded() as warnings:
        sites = options.read_sites_if_given(counts)
        if sites is not None:
            counts = with_site_covariates(counts, sites, [*model["covariates"], model["weights"], model.get("strata")])
        model = options.with_other_inputs(counts, model)
        fit = fit_trim(counts, **model, level=options.level, progress=stage(progress, 0.1, 0.7))
        check_starts(options.slope_periods, "`slope_periods`", *fit.totals()["year"].iloc[[0, -1]])
        progress(0.7, "Writing the tables")
        summary, tables = fit.summary(test=test), _tables(fit, model, options, test)
        for name, table in tables.items():
            job.out.write_table(f"{folder}{name}.csv", table)
        job.out.write_long_table(f"{folder}imputed.csv", fit.imputed())
        if sites is not None:
            from birdpop_core.spatial.places import at_sites

            job.out.write_layer(f"{folder}sites.gpkg", at_sites(tables["sites"], sites))
        progress(0.85, "Drawing the figures")
        pictures = _pictures(fit, model, options, test)
        choices = Choices(fit._base(options.base), options.scaled, bool(options.slope_periods), test, model["stepwise"])
    for name, picture in pictures.items():
        job.out.path(f"{folder}{name}.png").write_bytes(picture)
    said = dict.fromkeys([*of_reading, *warnings])
    reading = reading_of(TOOL, options, said, species_of(counts) or options.species)
    job.out.write_text(f"{folder}report.html", trim_page(fit, summary, tables, pictures, choices, reading, note))
    return Outcome(summary, fit)


def _pictures(fit: TrimFit, model: dict[str, Any], options: TrimOptions, test: str) -> dict[str, bytes]:
    from birdpop_core.figures.style import png_of

    pictures = {
        "indices": png_of(fit.plot(options.base, periods=options.slope_periods, scaled=options.scaled, test=test)),
        "heat_map": png_of(fit.plot_heat_map()),
    }
    if model["covariates"] or model.get("strata"):
        pictures["groups"] = png_of(fit.plot_groups(options.base, scaled=options.scaled))
    return pictures


def _tables(fit: TrimFit, model: dict[str, Any], options: TrimOptions, test: str) -> dict[str, pd.DataFrame]:
    tables = {
        "indices": fit.indices(options.base, scaled=options.scaled),
        "slopes": fit.slopes(options.slope_periods, test=test),
        "trend_lines": fit.trend_lines(options.base, periods=options.slope_periods),
        "totals": fit.totals(),
        "covariance": fit.covariance(),
        "coefficients": fit.coefficients(),
        "wald": fit.wald(),
        "count_summary": fit.count_summary(),
        "sites": fit.sites(),
    }
    if model["covariates"]:
        tables["indices_by_covariate"] = fit.indices_by_covariate(options.base, scaled=options.scaled)
    if model["stepwise"]:
        tables["steps"] = fit.steps()
    if model.get("strata"):
        tables["strata"] = fit.strata(test=test)
        tables["totals_by_stratum"] = fit.totals_by_stratum()
        tables["covariance_by_stratum"] = fit.covariance_by_stratum()
        tables["indices_by_stratum"] = fit.indices_by_stratum(options.base, scaled=options.scaled)
    return tables


def _table(name: str, label: str, columns: str, *, optional: bool = False) -> Output:
    return Output(f"{name}.csv", label, columns, optional=optional, shown=False)


TOOL = Tool(
    name="trim",
    title="TRIM indices and trends",
    group=Group.TREND,
    purpose="Annual totals, indices and trends from counts with gaps, as by TRIM and rtrim.",
    help=(
        "A loglinear model with an effect for each site fills in the counts that are missing. Model 1 has no time "
        "effect, model 2 a slope that may change at changepoints, and model 3 an effect for each year. Sites are "
        "assumed to change alike, within each category of the covariates, and to be missed for reasons that have "
        "nothing to do with their counts.\n\n"
        "Most schemes use model 3, or model 2 with all changepoints where a year has no counts, with overdispersion "
        "and serial correlation. A TRIM command file can stand in for the counts and the model."
    ),
    page="methods/trim.md",
    options=TrimOptions,
    outputs=(
        Output("indices.csv", "Indices", "year, imputed, se_imputed, fitted, se_fitted, lower, upper."),
        Output("indices.png", "Index plot", "The indices with their band and trend lines.", shown=False),
        Output(
            "slopes.csv",
            "Overall slopes",
            "from, to, additive, se_additive, lower, upper, multiplicative, se_multiplicative, "
            "percent_per_year, p, class.",
        ),
        _table("totals", "Totals", "As indices.csv, and observed: the part of the total that was counted."),
        _table("trend_lines", "Trend lines", "from, to, year, trend: the lines of the plot."),
        _table("covariance", "Covariance of totals", "year, year2, covariance (imputed totals), covariance_fitted."),
        _table(
            "coefficients",
            "Coefficients",
            "term, covariate, category, from, to, month, additive, se_additive, multiplicative, se_multiplicative.",
        ),
        _table("wald", "Wald tests", "test, term, statistic, df, p."),
        _table("count_summary", "Summary of counts", "year, positive, zero, missing, birds, mean_count."),
        _table("imputed", "Imputed counts", "site, year, observed, fitted, imputed; month and weight where used."),
        Output("heat_map.png", "Heat map", "Observed and imputed counts by site and year.", shown=False),
        _table(
            "sites",
            "Site results",
            "site, surveys, mean_observed, mean_imputed, share_of_total, share_imputed, dispersion, site_effect.",
        ),
        Output(
            "sites.gpkg",
            "Mean count by site",
            "The site results as points.",
            style=Graduated("mean_imputed", "birds"),
            optional=True,
            years=Years("imputed.csv", "site", "birds", "fitted", limits=(), counts="observed"),
        ),
        yearly_layer("sites", "fitted birds"),
        _table(
            "indices_by_covariate", "Indices by covariate", "covariate, category, then as indices.csv.", optional=True
        ),
        _table("steps", "Stepwise selection", "action, changepoint, p.", optional=True),
        _table(
            "strata", "Strata", "stratum, its slope as in slopes.csv, and its model and goodness of fit.", optional=True
        ),
        _table("totals_by_stratum", "Totals by stratum", "stratum, then as totals.csv.", optional=True),
        _table("covariance_by_stratum", "Covariance by stratum", "stratum, year, year2, covariance.", optional=True),
        _table("indices_by_stratum", "Indices by stratum", "stratum, then as indices.csv.", optional=True),
        Output(
            "groups.png",
            "Plot of groups",
            "The indices of each stratum, or else of each category.",
            optional=True,
            shown=False,
        ),
        Output("report.html", "TRIM report", "The trend, the indices, the tests and the assumptions, in one file."),
    ),
    run=run,
    idle=(
        Idle(["p_remove", "p_enter"], lambda given: not (given.stepwise or given.command_file), "without `stepwise`"),
        Idle(["keep_changepoints"], lambda options: options.model in ("1", "3"), "in a model without changepoints"),
    ),
    headline=("percent_per_year", "trend_class", "trend", "overdispersion", "serial_correlation", "sites_used"),
    units={"trend": "log scale, a year", "percent_per_year": "%", "totals": "birds at all sites, times their weights"},
    per_species=True,
)
