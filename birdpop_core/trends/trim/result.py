"""What `fit_trim` returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from birdpop_core.data.annual_index import ALL, AnnualIndex, covariance_table, index_of_regions
from birdpop_core.data.growth_rates import percent_estimate
from birdpop_core.data.reshaping import stacked
from birdpop_core.errors import InputError
from birdpop_core.inference.summaries import Estimate
from birdpop_core.notices import listing, warn
from birdpop_core.results import Result
from birdpop_core.trends.trim.coefficients import coefficient_table
from birdpop_core.trends.trim.descriptions import cell_table, site_table, year_table
from birdpop_core.trends.trim.indices import check_base, index_table, series_table
from birdpop_core.trends.trim.settings import Years, as_years
from birdpop_core.trends.trim.slopes import slope_table, trend_line
from birdpop_core.trends.trim.stepwise import Step
from birdpop_core.trends.trim.stratum import StratumFit, goodness_of_fit
from birdpop_core.trends.trim.totals import TimeTotals
from birdpop_core.trends.trim.wald import Test, wald_tests

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_INDEX_COLUMNS = ["year", "imputed", "se_imputed", "fitted", "se_fitted", "lower", "upper"]


@dataclass(frozen=True, eq=False)
class TrimFit(Result):
    """A converged TRIM model, as `fit_trim` gives it. Its methods give tables and figures.

    An imputed total sums the real counts, with expected counts in the gaps. A fitted total sums only expected counts.
    With strata, the totals, indices and slopes are those of all strata together, and the tables about the model and the
    sites begin with a column stratum.

    Attributes
    ----------
    model
        The model that was asked for: 1, 2 or 3.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals.
    sites_left_out
        The number of sites left out for having no positive count, or a weight of zero.
    warnings
        The warnings that were given, as sentences: what was left out or assumed, and any doubts.

    Examples
    --------
    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> counts = pd.DataFrame({"site": list("aaabb"), "year": [1, 2, 3, 1, 2], "count": [10, 20, 40, 5, 10]})
    >>> fit = bp.fit_trim(counts, model=3)
    >>> fit.indices(base=2)["imputed"].round(2).tolist(), round(fit.percent_per_year.estimate)
    ([0.5, 1.0, 2.0], 100)
    """

    model: int
    level: float
    sites_left_out: int
    warnings: tuple[str, ...] = field(repr=False)
    _totals: TimeTotals = field(repr=False)
    _strata: Mapping[str, StratumFit] = field(repr=False)

    @property
    def trend(self) -> Estimate:
        """The slope of the log imputed totals over all years, in log units a year, as in `slopes`."""
        return self.summary()["trend"]

    @property
    def percent_per_year(self) -> Estimate:
        """The trend in percent a year, ``100 * (exp(trend) - 1)``, with its interval."""
        return self.summary()["percent_per_year"]

    def totals(self) -> pd.DataFrame:
        """Give the birds at all sites in each year, with each site multiplied by its weight.

        Returns
        -------
        pandas.DataFrame
            The columns are year, the imputed and the fitted total with se_imputed and se_fitted, the lower and upper
            limit of the imputed total, and the part of it that was observed. All are in birds.
        """
        return self._totals_table(self._totals)

    def annual_index(self) -> AnnualIndex:
        """Give the imputed totals in the form that all estimators share.

        Returns
        -------
        AnnualIndex
            The birds at all sites with their covariance, as the region ``all``, and those of each stratum.
        """
        if ALL in self._strata:
            raise InputError(f"A stratum is named '{ALL}', which is the name of all strata together; rename it.")
        totals = {ALL: self._totals} | {name: fit.totals for name, fit in self._strata.items() if name}
        tables = {name: (self._totals_table(own), own.imputed.covariance) for name, own in totals.items()}
        return index_of_regions(tables, "imputed", "birds at all sites", self.level)

    def covariance(self) -> pd.DataFrame:
        """Give the covariance of the totals for each pair of years.

        Returns
        -------
        pandas.DataFrame
            The columns are year, year2, covariance (of the imputed totals) and covariance_fitted, in birds squared.
        """
        totals = self._totals
        table = covariance_table(totals.years, totals.imputed.covariance)
        return table.assign(covariance_fitted=totals.fitted.covariance.ravel())

    def covariance_by_stratum(self) -> pd.DataFrame:
        """The covariance of each stratum's imputed totals, for each pair of its years."""
        return self._by_stratum(lambda _, fit: covariance_table(fit.totals.years, fit.totals.imputed.covariance))

    def indices(self, base: Years = None, *, scaled: bool = False) -> pd.DataFrame:
        """Give each year's total relative to that of a base year.

        Parameters
        ----------
        base
            The year in which the index is 1, or several years whose mean is 1. By default it is the first year with a
            total above zero.
        scaled
            If true, the base is taken as a known number, so each index has the relative error of its own total, also in
            the base year. By default it has the error of the ratio to the base.

        Returns
        -------
        pandas.DataFrame
            The columns are year, the imputed and the fitted index with se_imputed and se_fitted, and the lower and
            upper limit of the imputed index.
        """
        return index_table(self._totals, self._base(base), self.level, scaled=scaled)

    def indices_by_covariate(self, base: Years = None, *, scaled: bool = False) -> pd.DataFrame:
        """Give the indices of each category of each covariate.

        Parameters
        ----------
        base
            The year in which the index is 1, or several years whose mean is 1. By default it is the first year with a
            total above zero. A category without a total there is based on its own first year with birds, with a
            warning.
        scaled
            If true, the base is taken as a known number, so each index has the relative error of its own total, also in
            the base year. By default it has the error of the ratio to the base.

        Returns
        -------
        pandas.DataFrame
            The columns are covariate, category and those of `indices`. There are no rows without covariates.
        """
        years = self._base(base)

        def of_stratum(name: str, fit: StratumFit) -> pd.DataFrame:
            tables = {
                key: self._part_indices(f"{key[0]} {key[1]}{f' in {name}' * bool(name)}", totals, years, scaled)
                for key, totals in fit.by_category.items()
            }
            return _stacked(tables, ["covariate", "category"])

        return self._by_stratum(of_stratum)

    def indices_by_stratum(self, base: Years = None, *, scaled: bool = False) -> pd.DataFrame:
        """Give the indices of each stratum.

        Parameters
        ----------
        base
            The year in which the index is 1, or several years whose mean is 1. By default it is the first year with a
            total above zero. A stratum without a total there is based on its own first year with birds, with a warning.
        scaled
            If true, the base is taken as a known number, so each index has the relative error of its own total, also in
            the base year. By default it has the error of the ratio to the base.

        Returns
        -------
        pandas.DataFrame
            The columns are stratum, if the fit has strata, and those of `indices`.
        """
        years = self._base(base)
        return self._by_stratum(lambda name, fit: self._part_indices(name, fit.totals, years, scaled))

    def totals_by_stratum(self) -> pd.DataFrame:
        """The totals of each stratum, in the years from its first survey to its last."""
        return self._by_stratum(lambda _, fit: self._totals_table(fit.totals))

    def slopes(self, periods: Years = None, *, test: str = "t") -> pd.DataFrame:
        """Estimate the trend of the imputed totals in each period, and class it.

        The trend is the least-squares slope of the log totals. A year whose total is zero is left out, with a warning.

        Parameters
        ----------
        periods
            The year or years in which a period starts. Each runs to the start of the next, and the last to the last
            year. By default there is one period, of all the years.
        test
            How the slope is tested and its limits are set: ``"t"`` for Student's t on (years - 2) degrees of freedom,
            as in rtrim, or ``"normal"``, as in TRIM 3.

        Returns
        -------
        pandas.DataFrame
            A row for each period (from, to). additive, se_additive, lower and upper are in log units a year.
            multiplicative is the yearly factor, with se_multiplicative, and percent_per_year the same in percent. p
            tests for no trend. class is a strong or moderate increase or decrease, stable or uncertain, by where the
            95% limits of the yearly factor lie against 0.95, 1 and 1.05.
        """
        return slope_table(self._totals, as_years(periods, "`periods`"), self.level, test)

    def trend_lines(self, base: Years = None, *, periods: Years = None) -> pd.DataFrame:
        """Give the lines of `slopes` on the scale of the indices.

        Parameters
        ----------
        base
            The year in which the index is 1, or several years whose mean is 1. By default it is the first year with a
            total above zero.
        periods
            The year or years in which a period starts. Each runs to the start of the next, and the last to the last
            year. By default there is one period, of all the years.

        Returns
        -------
        pandas.DataFrame
            A row for each period (from, to) and year, with the index on the line as trend.
        """
        return trend_line(self._totals.years, self.indices(base)["imputed"].to_numpy(), self.slopes(periods))

    def coefficients(self) -> pd.DataFrame:
        """Give the model's slopes, year effects (also as a trend with deviations) and month effects.

        Returns
        -------
        pandas.DataFrame
            A row for each term, named by term, covariate, category, from, to and month. additive and se_additive are on
            the log scale, and multiplicative and se_multiplicative are factors. A category's rows are its differences
            from the first category.
        """
        return self._by_stratum(lambda _, fit: coefficient_table(fit.solution, fit.model, fit.changepoints))

    def wald(self) -> pd.DataFrame:
        """Test the covariates, the slope or its changes, and the deviations from a linear trend.

        Returns
        -------
        pandas.DataFrame
            A row for each Wald test that applies, with test, term, the chi-square statistic, df and p.
        """
        return self._by_stratum(
            lambda _, fit: pd.DataFrame(wald_tests(fit.solution, fit.model, fit.changepoints), columns=Test._fields)
        )

    def steps(self) -> pd.DataFrame:
        """List the changepoints that stepwise selection removed or restored, in order.

        Returns
        -------
        pandas.DataFrame
            The columns are action, the year of the changepoint, and the p that decided it.
        """
        return self._by_stratum(lambda _, fit: pd.DataFrame(fit.steps, columns=Step._fields))

    def imputed(self) -> pd.DataFrame:
        """Give the table of counts with its gaps filled.

        Returns
        -------
        pandas.DataFrame
            A row for each site and year (and month), with the observed, fitted and imputed count in birds, all
            unweighted. observed is NaN where there was no survey. If any weight is not 1, there is a column weight.
        """
        return self._by_stratum(lambda _, fit: cell_table(fit))

    def sites(self) -> pd.DataFrame:
        """Show how much each site adds to the totals, and how well the model fits it.

        Returns
        -------
        pandas.DataFrame
            A row for each site, with its surveys, mean_observed and mean_imputed in birds, its share_of_total, the
            share_imputed of its birds, its dispersion (the mean squared Pearson residual), and its site_effect on the
            log scale.
        """
        return self._by_stratum(lambda _, fit: site_table(fit, self._totals.imputed.values.sum()))

    def count_summary(self) -> pd.DataFrame:
        """Return the table of `check_trim`: the positive, zero and missing counts by year at the sites used."""
        return year_table(fit.table for fit in self._strata.values())

    def strata(self, *, test: str = "t") -> pd.DataFrame:
        """Compare the fits of the strata.

        Parameters
        ----------
        test
            How the slope is tested and its limits are set: ``"t"`` for Student's t on (years - 2) degrees of freedom,
            as in rtrim, or ``"normal"``, as in TRIM 3.

        Returns
        -------
        pandas.DataFrame
            A row for each stratum, with the columns of `slopes` over its own years, its number of sites, its
            changepoints, overdispersion and serial_correlation, and its goodness of fit.
        """

        def of_stratum(_: str, fit: StratumFit) -> pd.DataFrame:
            own = _model_summary(fit) | {"changepoints": ",".join(map(str, fit.changepoints))}
            slope = slope_table(fit.totals, (), self.level, test)
            return slope.assign(sites=len(fit.table.sites), **own, **goodness_of_fit([fit]))

        return self._by_stratum(of_stratum)

    def summary(self, *, test: str = "t") -> dict[str, Any]:
        """Give the overall trend, the model, its goodness of fit and the counts behind it.

        Parameters
        ----------
        test
            How the slope is tested and its limits are set: ``"t"`` for Student's t on (years - 2) degrees of freedom,
            as in rtrim, or ``"normal"``, as in TRIM 3.

        Returns
        -------
        dict
            Among its entries are trend (log units a year), percent_per_year, trend_class, chi_square, likelihood_ratio,
            df, aic, and the numbers of sites and counts.
        """
        slope, fits, counts = self.slopes(test=test).iloc[0], list(self._strata.values()), self.count_summary()
        trend = Estimate(*slope[["additive", "lower", "upper", "se_additive"]].astype(float))
        return {
            "trend": trend,
            "percent_per_year": percent_estimate(trend),
            "trend_class": slope["class"],
            "converged": True,
            "model": self.model,
            **(_model_summary(self._strata[""]) if "" in self._strata else {"strata": len(fits)}),
            **goodness_of_fit(fits),
            "first_year": int(slope["from"]),
            "last_year": int(slope["to"]),
            "sites_used": sum(len(fit.table.sites) for fit in fits),
            "sites_left_out": self.sites_left_out,
            **{f"{kind}_counts": int(counts[kind].sum()) for kind in ("positive", "zero", "missing")},
        }

    def plot(self, base: Years = None, *, periods: Years = None, scaled: bool = False, test: str = "t") -> Figure:
        """Draw the indices with their interval, and the trend line of each period.

        Parameters
        ----------
        base
            The year in which the index is 1, or several years whose mean is 1. By default it is the first year with a
            total above zero.
        periods
            The year or years in which a period starts. Each runs to the start of the next, and the last to the last
            year. By default there is one period, of all the years.
        scaled
            If true, the base is taken as a known number, so each index has the relative error of its own total, also in
            the base year. By default it has the error of the ratio to the base.
        test
            How the slope is tested and its limits are set: ``"t"`` for Student's t on (years - 2) degrees of freedom,
            as in rtrim, or ``"normal"``, as in TRIM 3.

        Returns
        -------
        matplotlib.figure.Figure
            The indices by year.
        """
        from birdpop_core.figures.trim_indices import index_figure

        indices, lines = self.indices(base, scaled=scaled), self.trend_lines(base, periods=periods)
        return index_figure(indices, lines, self.slopes(periods, test=test), self._base(base), self.level)

    def plot_groups(self, base: Years = None, *, scaled: bool = False) -> Figure:
        """Draw the indices of each stratum, or else of each covariate category, beside the overall ones.

        Parameters
        ----------
        base
            The year in which the index is 1, or several years whose mean is 1. By default it is the first year with a
            total above zero.
        scaled
            If true, the base is taken as a known number, so each index has the relative error of its own total, also in
            the base year. By default it has the error of the ratio to the base.

        Returns
        -------
        matplotlib.figure.Figure
            The indices by year and group.
        """
        from birdpop_core.figures.trim_indices import group_figure

        if "" not in self._strata:
            groups = self.indices_by_stratum(base, scaled=scaled).rename(columns={"stratum": "group"})
        else:
            groups = self.indices_by_covariate(base, scaled=scaled)
            groups["group"] = groups["covariate"] + ": " + groups["category"]
        return group_figure(groups, self.indices(base), self._base(base))

    def plot_heat_map(self) -> Figure:
        """Observed counts in red and imputed ones in blue, by site and time."""
        from birdpop_core.figures.trim_heat_map import heat_map_figure

        return heat_map_figure(self.imputed())

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Indices": self.indices(), "Slopes": self.slopes(), "Wald tests": self.wald()}

    def _base(self, base: Years) -> tuple[int, ...]:
        """The base years, checked. By default, the first year with a total above zero."""
        totals = self._totals
        years = as_years(base, "`base`") or (_first_with_birds(totals),)
        check_base(totals, years)
        if not as_years(base, "`base`") and years[0] != totals.years[0]:
            warn(f"The total of {totals.years[0]} is zero, so the indices are based on {years[0]}.")
        return years

    def _part_indices(self, name: str, totals: TimeTotals, base: tuple[int, ...], scaled: bool) -> pd.DataFrame:
        within = np.isin(totals.years, base)
        if within.sum() < len(base) or not totals.imputed.values[within].any():
            first = _first_with_birds(totals)
            warn(f"There is no total for {name} in {listing(base)}, so its indices are based on {first}.")
            base = (first,)
        return index_table(totals, base, self.level, scaled=scaled)

    def _totals_table(self, totals: TimeTotals) -> pd.DataFrame:
        return series_table(totals.years, totals.imputed, totals.fitted, self.level).assign(observed=totals.observed)

    def _by_stratum(self, table_of: Callable[[str, StratumFit], pd.DataFrame]) -> pd.DataFrame:
        tables = {name: table_of(name, fit) for name, fit in self._strata.items()}
        return tables[""] if "" in tables else _stacked(tables, ["stratum"])


def _stacked(tables: Mapping[Any, pd.DataFrame], keys: list[str]) -> pd.DataFrame:
    """Tables one below the other, with their keys as the first columns. No tables give an empty index table."""
    if not tables:
        return pd.DataFrame(columns=[*keys, *_INDEX_COLUMNS])
    return stacked(tables, keys)


def _first_with_birds(totals: TimeTotals) -> int:
    return int(totals.years[np.argmax(totals.imputed.values > 0)])


def _model_summary(fit: StratumFit) -> dict[str, Any]:
    return {
        "changepoints": list(fit.changepoints),
        "overdispersion": fit.solution.overdispersion,
        "serial_correlation": fit.solution.serial_correlation,
    }
