"""The options of the ``trim`` tool, and their translation into the arguments of `fit_trim`."""

from __future__ import annotations

from dataclasses import replace
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from birdpop_core.errors import InputError
from birdpop_core.notices import listing
from birdpop_core.tools.frame import Choice, Field, File, Flag, Integer, Number, Table, Text
from birdpop_core.tools.options import inputs as common

if TYPE_CHECKING:
    import pandas as pd

    from birdpop_core.io.trim.read import TrimRun

COMMAND_FILE = File(
    "command_file",
    "TRIM command file",
    "A .tcf file, in place of the counts and the model.",
    extensions=("tcf",),
    advanced=True,
)
MODEL = (
    Choice(
        "model",
        "Model",
        "1: no time effect. 2 (the default): slopes between changepoints. 3: year effects.",
        choices=("1", "2", "3"),
    ),
    Text(
        "changepoints",
        "Changepoints",
        "Years in which a slope of model 2 starts, or all. By default the first year.",
        multiple=True,
    ),
    Flag(
        "stepwise", "Stepwise selection", "Keep only the changepoints that matter; without any given, start from all."
    ),
    Flag("overdispersion", "Overdispersion", "Let counts vary more than Poisson counts do."),
    Flag("serial_correlation", "Serial correlation", "Let a site's counts in nearby years be correlated."),
    Field(
        "covariates",
        "Covariates",
        "Columns of the counts or the sites whose categories get their own trends.",
        parent="counts",
        multiple=True,
    ),
    Field(
        "weights",
        "Weight column",
        "A column of the counts or the sites by which counts are multiplied.",
        parent="counts",
        numeric=True,
    ),
    Field(
        "strata",
        "Strata",
        "A column of the counts or the sites. Each stratum is fitted alone, then all are combined.",
        parent="counts",
    ),
    Flag(
        "monthly",
        "Monthly counts",
        "Fit an effect for each value of the column month, and total over months.",
        advanced=True,
    ),
    Flag(
        "keep_changepoints",
        "Never delete changepoints",
        "Refuse a changepoint that the counts cannot support.",
        advanced=True,
    ),
    Number(
        "p_remove",
        "P to remove",
        "Stepwise selection removes a changepoint above this p.",
        default=0.2,
        minimum=0,
        maximum=1,
        advanced=True,
    ),
    Number(
        "p_enter",
        "P to restore",
        "Stepwise selection restores a changepoint below this p.",
        default=0.15,
        minimum=0,
        maximum=1,
        advanced=True,
    ),
    Number(
        "outlier_limit",
        "Outlier limit",
        "Keep outliers out of the overdispersion: a probability such as 0.999, or Tukey's fence such as 3.",
        advanced=True,
    ),
)
OTHER_INPUTS = (
    replace(common.SITES, required=False, help="Where the sites are, to get their results as a layer."),
    Table(
        "site_weights",
        "Site weights",
        "A table of site and weight, such as the weights.csv of degree-blocks.",
        advanced=True,
    ),
    Table(
        "covariance",
        "Covariance of counts",
        "A table of site, year, year2 and covariance, used in place of the Poisson variance.",
        advanced=True,
    ),
)
PRESENTATION = (
    Integer("base", "Base years", "The years whose mean total has index 1. By default the first.", multiple=True),
    Integer(
        "slope_periods", "Slope periods", "The first year of each period that gets an overall slope.", multiple=True
    ),
    Flag(
        "scaled",
        "Scaled indices",
        "Give each index the error of its total, so that the base year has one too.",
        advanced=True,
    ),
    Choice(
        "slope_test",
        "Test of slopes",
        "Student's t as in rtrim (the default), or normal as in TRIM 3 (the default for a command file).",
        choices=("t", "normal"),
        advanced=True,
    ),
)
#: The options of `MODEL` that a command file has no command for.
_BEYOND_COMMANDS = ("p_remove", "p_enter", "outlier_limit")


def model_of(options: SimpleNamespace) -> dict[str, Any]:
    """The arguments of `fit_trim` that `MODEL` gives."""
    from birdpop_core.data.columns import header_key

    model = {parameter.name: getattr(options, parameter.name) for parameter in MODEL}
    if options.weights and options.weights.lower().endswith((".csv", ".xlsx", ".parquet")):
        raise InputError("--weights names a column; give a table of site and weight as --site-weights.")
    return model | {
        "model": int(options.model or 2),
        "changepoints": _changepoints(options.changepoints),
        "covariates": tuple(map(header_key, options.covariates)),
        "weights": options.weights and header_key(options.weights),
        "strata": options.strata and header_key(options.strata),
    }


def _changepoints(words: tuple[str, ...]) -> str | tuple[int, ...]:
    if [word.lower() for word in words] == ["all"]:
        return "all"
    if not all(word.isdecimal() and len(word) < 10 for word in words):
        raise InputError(f"--changepoints must be years with commas between them, or all, not {','.join(words)!r}.")
    return tuple(map(int, words))


def refuse_beside_command_file(options: SimpleNamespace) -> None:
    """Refuse options that a command file would overrule, so that none is ignored in silence."""
    overruled = [
        one for one in (*MODEL, common.SPECIES, *common.COLUMNS, *common.SURVEYS) if one.name not in _BEYOND_COMMANDS
    ]
    if given := [one.flag for one in overruled if getattr(options, one.name) != one.checked(None)]:
        raise InputError(f"The command file sets the data and the model, so drop {listing(given)}, or use --counts.")


def within_years(
    counts: pd.DataFrame, run: TrimRun, options: SimpleNamespace
) -> tuple[pd.DataFrame, dict[str, Any], SimpleNamespace]:
    """A command file's counts, model and options in the chosen years. --base and --slope-periods overrule the file."""
    from birdpop_core.trends.trim.settings import starts_within

    counts = counts[counts["year"].between(options.from_year or 0, options.to_year or counts["year"].max())]
    if counts.empty:
        raise InputError("The data file has no rows between --from-year and --to-year; choose other years.")
    span = int(counts["year"].min()), int(counts["year"].max())
    model = run.options | {name: getattr(options, name) for name in _BEYOND_COMMANDS}
    model["changepoints"] = starts_within(model["changepoints"], *span) or model["changepoints"]
    from_file = {
        "base": options.base or run.base,
        "slope_periods": options.slope_periods or starts_within(run.slope_periods, *span),
        "slope_test": options.slope_test or "normal",
    }
    return counts, model, SimpleNamespace(**vars(options) | from_file)


def with_other_inputs(
    counts: pd.DataFrame, model: dict[str, Any], sites: pd.DataFrame | None, options: SimpleNamespace
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Add what `OTHER_INPUTS` give: columns that only the sites have, site weights, and a covariance."""
    from birdpop_core.data.columns import header_key
    from birdpop_core.io.tables.read import read_table
    from birdpop_core.io.tables.site_ids import match_sites

    def table(source: Any, numbers: list[str]) -> pd.DataFrame:
        form = common.table_format_of(options)
        rows = read_table(source, required=["site", *numbers], numbers=numbers, text=["site"], table_format=form)
        return match_sites(rows, counts)

    if sites is not None:
        by_site = sites.drop(columns="geometry").set_index("site").rename(columns=header_key)
        wanted = {*model["covariates"], model["weights"], model.get("strata")} - set(counts.columns)
        counts = counts.join(by_site[[name for name in by_site.columns if name in wanted]], on="site")
    if options.site_weights is not None:
        if model["weights"]:
            raise InputError("There is a weight column and also --site-weights; use one of them.")
        model = model | {"weights": table(options.site_weights, ["weight"])}
    if options.covariance is not None:
        model = model | {"covariance": table(options.covariance, ["year", "year2", "covariance"])}
    return counts, model
