"""The options of the ``trim`` tool, and their translation into the arguments of `fit_trim`."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Self

from birdpop_core.errors import InputError
from birdpop_core.notices import listing
from birdpop_core.tools.frame import Choice, Field, File, Flag, Input, Integer, Number, Option, Options, Table, Text
from birdpop_core.tools.options.inputs import COUNTS, READING, SITES, CountOptions, SiteOptions
from birdpop_core.tools.options.uncertainty import LevelOption

if TYPE_CHECKING:
    import pandas as pd

    from birdpop_core.io.trim.read import TrimRun

#: The options of the model that a command file has no command for.
_BEYOND_COMMANDS = ("p_remove", "p_enter", "outlier_limit")
_probability = partial(Number, minimum=0, maximum=1, advanced=True)


class _ModelOptions(Options):
    model: Option[str | None] = Choice(
        "Model",
        "1: no time effect. 2 (the default): slopes between changepoints. 3: year effects.",
        choices=("1", "2", "3"),
        meanings=("1: no change over time", "2: slopes between changepoints", "3: an effect for each year"),
        unset="2, slopes between changepoints",
    )
    changepoints: Option[tuple[str, ...]] = Text(
        "Changepoints",
        "Years in which a slope of model 2 starts, or all. By default the first year.",
        multiple=True,
        unset="one slope for all years",
    )
    stepwise: Option[bool] = Flag(
        "Stepwise selection", "Keep only the changepoints that matter; without any given, start from all."
    )
    overdispersion: Option[bool] = Flag("Overdispersion", "Let counts vary more than Poisson counts do.")
    serial_correlation: Option[bool] = Flag("Serial correlation", "Let a site's counts in nearby years be correlated.")
    covariates: Option[tuple[str, ...]] = Field(
        "Covariates",
        "Columns of the counts or the sites whose categories get their own trends.",
        parent="counts",
        multiple=True,
    )
    weights: Option[str | None] = Field(
        "Weight column",
        "A column of the counts or the sites by which counts are multiplied.",
        parent="counts",
        numeric=True,
    )
    strata: Option[str | None] = Field(
        "Strata",
        "A column of the counts or the sites. Each stratum is fitted alone, then all are combined.",
        parent="counts",
    )
    monthly: Option[bool] = Flag(
        "Monthly counts", "Fit an effect for each value of the column month, and total over months.", advanced=True
    )
    keep_changepoints: Option[bool] = Flag(
        "Never delete changepoints", "Refuse a changepoint that the counts cannot support.", advanced=True
    )
    p_remove: Option[float] = _probability(
        "P to remove", "Stepwise selection removes a changepoint above this p.", default=0.2
    )
    p_enter: Option[float] = _probability(
        "P to restore", "Stepwise selection restores a changepoint below this p.", default=0.15
    )
    outlier_limit: Option[float | None] = Number(
        "Outlier limit",
        "Keep outliers out of the overdispersion: a probability such as 0.999, or Tukey's fence such as 3.",
        unset="no limit",
        advanced=True,
    )


class TrimOptions(
    _ModelOptions, CountOptions, SiteOptions, LevelOption, leading=("counts", "command_file", *_ModelOptions.parameters)
):
    counts: Option[Input] = replace(COUNTS, required=False, needed_unless="there is a command file")
    command_file: Option[str | None] = File(
        "TRIM command file", "A .tcf file, in place of the counts and the model.", extensions=("tcf",), advanced=True
    )
    sites: Option[Input] = replace(SITES, required=False, help="Where the sites are, to get their results as a layer.")
    site_weights: Option[Input | None] = Table(
        "Site weights", "A table of site and weight, such as the weights.csv of degree-blocks.", advanced=True
    )
    covariance: Option[Input | None] = Table(
        "Covariance of counts",
        "A table of site, year, year2 and covariance, used in place of the Poisson variance.",
        advanced=True,
    )
    base: Option[tuple[int, ...]] = Integer(
        "Base years", "The years whose mean total has index 1. By default the first.", multiple=True, unset="the first"
    )
    slope_periods: Option[tuple[int, ...]] = Integer(
        "Slope periods",
        "The first year of each period that gets an overall slope.",
        multiple=True,
        unset="all years as one",
    )
    scaled: Option[bool] = Flag(
        "Scaled indices", "Give each index the error of its total, so that the base year has one too.", advanced=True
    )
    slope_test: Option[str | None] = Choice(
        "Test of slopes",
        "Student's t as in rtrim (the default), or normal as in TRIM 3 (the default for a command file).",
        choices=("t", "normal"),
        meanings=("Student's t, as in rtrim", "Normal, as in TRIM 3"),
        unset="Student's t; normal for a command file",
        advanced=True,
    )

    @property
    def model_arguments(self) -> dict[str, Any]:
        """The arguments of `fit_trim` that make the model."""
        from birdpop_core.data.columns import header_key

        if self.weights and self.weights.lower().endswith((".csv", ".xlsx", ".parquet")):
            raise InputError("`weights` names a column; give a table of site and weight as `site_weights`.")
        return self.pick(_ModelOptions.parameters) | {
            "model": int(self.model or 2),
            "changepoints": _changepoints(self.changepoints),
            "covariates": tuple(map(header_key, self.covariates)),
            "weights": self.weights and header_key(self.weights),
            "strata": self.strata and header_key(self.strata),
        }

    def refuse_beside_command_file(self) -> None:
        """Refuse options that a command file would overrule, so that none is ignored in silence."""
        kept = ("from_year", "to_year", *_BEYOND_COMMANDS)
        overruled = (self.parameters[name] for name in (*_ModelOptions.parameters, *READING) if name not in kept)
        if given := [one.argument for one in overruled if one.is_given(getattr(self, one.name))]:
            raise InputError(
                f"The command file sets the data and the model, so drop {listing(given)}, or use `counts`."
            )

    def within_years(self, counts: pd.DataFrame, run: TrimRun) -> tuple[pd.DataFrame, dict[str, Any], Self]:
        """A command file's counts, model and options in the chosen years. `base` and `slope_periods` overrule it."""
        from birdpop_core.trends.trim.settings import starts_within

        counts = counts[counts["year"].between(self.from_year or 0, self.to_year or counts["year"].max())]
        if counts.empty:
            raise InputError("The data file has no rows between `from_year` and `to_year`; choose other years.")
        span = int(counts["year"].min()), int(counts["year"].max())
        model = run.options | self.pick(_BEYOND_COMMANDS)
        model["changepoints"] = starts_within(model["changepoints"], *span) or model["changepoints"]
        periods = self.slope_periods or starts_within(run.slope_periods, *span)
        shown = self.changed(base=self.base or run.base, slope_periods=periods, slope_test=self.slope_test or "normal")
        return counts, model, shown

    def with_other_inputs(self, counts: pd.DataFrame, model: dict[str, Any]) -> dict[str, Any]:
        """The model with the site weights and the covariance, if they are given."""
        from birdpop_core.io.tables.read import read_table
        from birdpop_core.io.tables.site_ids import match_sites

        def table(source: Input, numbers: list[str]) -> pd.DataFrame:
            required = ["site", *numbers]
            rows = read_table(source, required=required, numbers=numbers, text=["site"], table_format=self.table_format)
            return match_sites(rows, counts)

        if self.site_weights is not None:
            if model["weights"]:
                raise InputError("There is a weight column and also `site_weights`; use one of them.")
            model = model | {"weights": table(self.site_weights, ["weight"])}
        if self.covariance is not None:
            model = model | {"covariance": table(self.covariance, ["year", "year2", "covariance"])}
        return model


def _changepoints(words: tuple[str, ...]) -> str | tuple[int, ...]:
    if [word.lower() for word in words] == ["all"]:
        return "all"
    if not all(word.isdecimal() and len(word) < 10 for word in words):
        raise InputError(f"`changepoints` must be years with commas between them, or all, not {','.join(words)!r}.")
    return tuple(map(int, words))
