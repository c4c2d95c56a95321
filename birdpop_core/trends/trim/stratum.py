"""The fit of one set of sites: all of them, or one stratum."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from birdpop_core.arrays import Floats
from birdpop_core.notices import counted, listing, warn
from birdpop_core.progress import Progress
from birdpop_core.trends.trim.count_array import CountTable, count_table
from birdpop_core.trends.trim.design import design_for
from birdpop_core.trends.trim.estimation import Solution, solve
from birdpop_core.trends.trim.given_covariance import covariance_blocks
from birdpop_core.trends.trim.settings import Settings
from birdpop_core.trends.trim.stepwise import Step, select_changepoints
from birdpop_core.trends.trim.support import supported_changepoints
from birdpop_core.trends.trim.totals import TimeTotals, expected_counts, time_totals
from birdpop_core.trends.trim.wald import chi_square_p


@dataclass(frozen=True)
class StratumFit:
    """A solution with what follows from it. `expected` is the unweighted mu of every cell."""

    model: int
    solution: Solution
    changepoints: tuple[int, ...]
    steps: tuple[Step, ...]
    expected: Floats
    totals: TimeTotals
    by_category: dict[tuple[str, str], TimeTotals]

    @property
    def table(self) -> CountTable:
        """The counts that were fitted."""
        return self.solution.design.table


def checked_table(
    rows: pd.DataFrame, span: tuple[int, int], settings: Settings, covariance: pd.DataFrame | None, others: pd.DataFrame
) -> tuple[CountTable, tuple[int, ...]]:
    """The table of these rows and the changepoints that it supports, or a refusal. `others` were left out."""
    table = count_table(rows, *span, settings.covariates, monthly=settings.monthly)
    table = replace(table, years_of_others=frozenset(others.loc[others["count"].notna(), "year"]))
    if covariance is not None:
        table = replace(table, covariance=covariance_blocks(covariance, table))
    changepoints = supported_changepoints(table, settings)
    if (unsurveyed := table.years[np.isnan(table.counts).all(axis=(0, 2))]).size:
        warn(f"{table.none_surveyed(unsurveyed)} in {listing(unsurveyed)}; the totals there come from the model alone.")
    if settings.model == 1 and table.covariates and not table.months:
        warn("Model 1 has no time effects for covariates to act on; they only split the indices.")
    return table, changepoints


def fit_stratum(table: CountTable, changepoints: tuple[int, ...], settings: Settings, progress: Progress) -> StratumFit:
    """Fit a checked table, and total it overall and by category."""
    steps: tuple[Step, ...] = ()
    if settings.stepwise:
        solution, changepoints, steps = select_changepoints(table, changepoints, settings, progress)
    else:
        solution = solve(design_for(table, settings.model, changepoints), settings, progress)
    _warn_of_variance(solution, settings)
    expected, by_category = expected_counts(solution), {}
    for covariate in table.covariates:
        for code, category in enumerate(covariate.categories):
            progress(1, "Adding up the totals")
            by_category[covariate.name, category] = time_totals(solution, expected, covariate.codes == code)
    totals = time_totals(solution, expected)
    return StratumFit(settings.model, solution, changepoints, steps, expected, totals, by_category)


def goodness_of_fit(fits: list[StratumFit]) -> dict[str, Any]:
    """The statistics of section 2.8.1, added up over strata. AIC is ``LR - 2 df``, up to a constant."""
    chi_square = sum(fit.solution.chi_square for fit in fits)
    ratio = sum(fit.solution.likelihood_ratio for fit in fits)
    freedom = sum(fit.solution.surveys.degrees_of_freedom for fit in fits)
    return {
        "chi_square": chi_square,
        "chi_square_p": chi_square_p(chi_square, freedom),
        "likelihood_ratio": ratio,
        "likelihood_ratio_p": chi_square_p(ratio, freedom),
        "df": freedom,
        "aic": ratio - 2 * freedom,
    }


def _warn_of_variance(solution: Solution, settings: Settings) -> None:
    freedom = solution.surveys.degrees_of_freedom
    if solution.outliers:
        warn(
            f"Leaving {counted(solution.outliers, 'outlier')} out of the overdispersion changed it from "
            f"{solution.chi_square / freedom:.3g} to {solution.overdispersion:.3g}. The totals use every count."
        )
    if solution.overdispersion < 1:
        warn(
            f"The overdispersion is {solution.overdispersion:.3g}, below 1, so standard errors are smaller than for "
            "Poisson counts; drop `overdispersion` to be cautious."
        )
    if solution.serial_correlation < 0:
        warn(
            f"The serial correlation is negative ({solution.serial_correlation:.2g}), as is common with few counts a "
            "site; consider dropping `serial_correlation`."
        )
    if not (settings.overdispersion or settings.external) and chi_square_p(solution.chi_square, freedom) < 0.05:
        warn(
            f"The counts vary {solution.chi_square / freedom:.3g} times as much as Poisson counts, so the standard "
            "errors are too small; add `overdispersion`."
        )
