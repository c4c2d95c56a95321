"""The ``trim`` tool."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from birdpop_core.errors import InputError
from birdpop_core.notices import listing, warn
from birdpop_core.progress import Progress, stage
from birdpop_core.tools.frame import Graduated, Group, Idle, Job, Outcome, Output, Tool
from birdpop_core.tools.options import inputs as common
from birdpop_core.tools.options import trim_model as own

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

    from birdpop_core.trends.trim.result import TrimFit


def run(job: Job) -> Outcome:
    if (job.options.counts is None) == (job.options.command_file is None):
        raise InputError("Give either --counts, a table, or --command-file, a TRIM command file.")
    return _run_table(job) if job.options.command_file is None else _run_command_file(job)


def _run_table(job: Job) -> Outcome:
    options = job.options
    counts = common.counts_of(options, monthly=options.monthly, keep_unsurveyed=True)
    return _fit_and_write(job, counts, own.model_of(options), options, "", job.progress)


def _run_command_file(job: Job) -> Outcome:
    """The last run goes into the output folder itself, and each earlier one into a folder ``run-N`` there."""
    from birdpop_core.io.files.checksums import checksum
    from birdpop_core.io.trim.read import read_trim_files
    from birdpop_core.notices import prefixed

    options = job.options
    own.refuse_beside_command_file(options)
    files = read_trim_files(options.command_file, table_format=common.table_format_of(options))
    summaries, runs = [], len(files.runs)
    for number, one in enumerate(files.runs, start=1):
        counts, model, shown = own.within_years(files.counts, one, options)
        folder = f"run-{number}/" if number < runs else ""
        with prefixed(f"Run {number}" if runs > 1 else ""):
            outcome = _fit_and_write(
                job, counts, model, shown, folder, stage(job.progress, (number - 1) / runs, number / runs)
            )
        summaries.append({"title": one.title, "comment": one.comment, **outcome.summary})
    if runs > 1:
        warn(f"The results are those of run {runs}, the last; each earlier run has a folder run-N.")
    data_file = {"path": str(files.data_file), "sha256": checksum(files.data_file)}
    return Outcome(summaries[-1] | {"data_file": data_file, "earlier_runs": summaries[:-1]}, outcome.result)


def _fit_and_write(
    job: Job, counts: pd.DataFrame, model: dict[str, Any], options: SimpleNamespace, folder: str, progress: Progress
) -> Outcome:
    from birdpop_core.trends.trim.fit import fit_trim

    sites = None if options.sites is None else common.sites_of(options, counts)
    counts, model = own.with_other_inputs(counts, model, sites, options)
    fit = fit_trim(counts, **model, level=options.level, progress=stage(progress, 0.1, 0.7))
    test = options.slope_test or "t"
    progress(0.7, "Writing the tables")
    tables = _tables(fit, model, options, test)
    for name, table in tables.items():
        job.out.write_table(f"{folder}{name}.csv", table)
    _write_long_table(job.out.path(f"{folder}imputed.csv"), fit.imputed())
    if sites is not None:
        job.out.write_layer(f"{folder}sites.gpkg", _site_layer(sites, tables["sites"]))
    progress(0.85, "Drawing the figures")
    figure = fit.plot(options.base, periods=options.slope_periods, scaled=options.scaled, test=test)
    job.out.write_figure(f"{folder}indices.png", figure)
    job.out.write_figure(f"{folder}heat_map.png", fit.plot_heat_map())
    if model["covariates"] or model.get("strata"):
        job.out.write_figure(f"{folder}groups.png", fit.plot_groups(options.base, scaled=options.scaled))
    return Outcome(fit.summary(test=test), fit)


def _tables(fit: TrimFit, model: dict[str, Any], options: SimpleNamespace, test: str) -> dict[str, pd.DataFrame]:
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
        tables["indices_by_stratum"] = fit.indices_by_stratum(options.base, scaled=options.scaled)
    return tables


def _write_long_table(path: Path, table: pd.DataFrame) -> None:
    """Arrow writes a row for every site and year ten times as fast as pandas, which would take longer than the fit."""
    from pyarrow import Table, csv

    from birdpop_core.io.files.formulas import protect

    with path.open("wb") as file:
        file.write(f"{','.join(table.columns)}\n".encode())
        csv.write_csv(
            Table.from_pandas(protect(table), preserve_index=False), file, csv.WriteOptions(include_header=False)
        )


def _site_layer(sites: gpd.GeoDataFrame, results: pd.DataFrame) -> gpd.GeoDataFrame:
    absent = results["site"][~results["site"].isin(sites["site"])]
    if len(absent) == len(results):
        raise InputError(
            f"--sites holds none of the counted sites, such as {absent.iloc[0]}; name its ids with --site-field."
        )
    if len(absent):
        warn(f"These sites are in the results but not in sites.gpkg, because --sites lacks them: {listing(absent)}.")
    return sites[["site", "geometry"]].merge(results, on="site")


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
    parameters=(
        replace(common.COUNTS, required=False),
        own.COMMAND_FILE,
        *own.MODEL,
        *own.OTHER_INPUTS,
        *own.PRESENTATION,
        *common.COUNT_OPTIONS,
        common.SITE_FIELD,
        common.LEVEL,
    ),
    outputs=(
        Output("indices.csv", "Indices", "year, imputed, se_imputed, fitted, se_fitted, lower, upper."),
        Output("indices.png", "Index plot", "The indices with their band and trend lines."),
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
        ),
        _table(
            "indices_by_covariate", "Indices by covariate", "covariate, category, then as indices.csv.", optional=True
        ),
        _table("steps", "Stepwise selection", "action, changepoint, p.", optional=True),
        _table(
            "strata", "Strata", "stratum, its slope as in slopes.csv, and its model and goodness of fit.", optional=True
        ),
        _table("totals_by_stratum", "Totals by stratum", "stratum, then as totals.csv.", optional=True),
        _table("indices_by_stratum", "Indices by stratum", "stratum, then as indices.csv.", optional=True),
        Output("groups.png", "Plot of groups", "The indices of each stratum, or else of each category.", optional=True),
    ),
    run=run,
    idle=(
        Idle(
            ["p_remove", "p_enter"],
            lambda options: not (options.stepwise or options.command_file),
            "without --stepwise",
        ),
        Idle(["keep_changepoints"], lambda options: options.model in ("1", "3"), "in a model without changepoints"),
    ),
    headline=("percent_per_year", "trend_class", "trend", "overdispersion", "serial_correlation", "sites_used"),
    units={"trend": "log scale, a year", "percent_per_year": "%", "totals": "birds at all sites, times their weights"},
    per_species=True,
)
