"""A log-linear Poisson trend for every site, all fitted at once."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize.elementwise import find_root

from birdpop_core.arrays import Floats, Integers
from birdpop_core.data.counts import species_of, surveyed
from birdpop_core.data.growth_rates import as_percent
from birdpop_core.defaults import DEFAULT_LEVEL
from birdpop_core.errors import DataError, FitError, InputError
from birdpop_core.inference.summaries import normal_quantile
from birdpop_core.notices import listing, recorded, warn
from birdpop_core.results import Result
from birdpop_core.spatial.places import as_points, with_places

if TYPE_CHECKING:
    import geopandas as gpd
    from matplotlib.figure import Figure


FEWEST_YEARS_SEEN = 3
_STEEPEST = 50.0  # a log slope that no counts within the limits can reach


@dataclass(frozen=True, repr=False)
class RouteTrendsFit(Result):
    """Each site's own trend, as `fit_route_trends` gives it.

    Attributes
    ----------
    table
        A row for each site. trend and se are in log units a year. percent_per_year and its limits, lower and upper, are
        in percent a year. The other columns are the number of surveys, the Pearson dispersion (1 for Poisson counts),
        mean_count in birds, first_year and last_year, and longitude and latitude if sites were given.
    lines
        A row for each survey: site, year, count, and the fitted count with its lower and upper limit, in birds. With
        observer effects it also has observer.
    left_out
        Each site without a trend, and the reason.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals.
    warnings
        The warnings that were given, as sentences: what was left out or assumed, and any doubts.
    species
        The species' name, or None if the counts give none.

    Examples
    --------
    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> counts = pd.DataFrame({"site": list("aaab"), "year": [2001, 2002, 2003, 2001], "count": [40, 20, 10, 7]})
    >>> fit = bp.fit_route_trends(counts, min_surveys=3)
    >>> fit.years, fit.left_out.to_numpy().tolist()
    ((2001, 2003), [['b', 'fewer than 3 surveys']])
    """

    table: pd.DataFrame
    lines: pd.DataFrame
    left_out: pd.DataFrame
    level: float
    warnings: tuple[str, ...]
    species: str | None = None

    @property
    def years(self) -> tuple[int, int]:
        """The first and last year of the surveys behind the trends."""
        return int(self.table["first_year"].min()), int(self.table["last_year"].max())

    @property
    def points(self) -> gpd.GeoDataFrame:
        """The rows of ``table`` whose place is known, as a point layer."""
        if "longitude" not in self.table:
            raise InputError("These trends have no places; give sites= to fit_route_trends.")
        return as_points(self.table)

    def summary(self) -> dict[str, Any]:
        """How many sites have a trend, and how many clearly rise or fall."""
        return {
            "sites": len(self.table),
            "sites_left_out": len(self.left_out),
            "median_percent_per_year": float(self.table["percent_per_year"].median()),
            "sites_declining": int((self.table["upper"] < 0).sum()),
            "sites_increasing": int((self.table["lower"] > 0).sum()),
        }

    def plot(self) -> Figure:
        """Every site's trend and interval, from the steepest fall to the steepest rise."""
        from birdpop_core.figures.route_trends import plot_route_trends

        return plot_route_trends(self.table, self.level)

    def plot_route(self, site: str) -> Figure:
        """Draw one site's counts and its fitted line.

        Parameters
        ----------
        site
            The site's id, as in the column site of `table`.

        Returns
        -------
        matplotlib.figure.Figure
            The birds counted and fitted in each year.
        """
        from birdpop_core.figures.route_trends import plot_route

        if not (self.table["site"] == site).any():
            raise InputError(f"Site {site} has no trend; choose one from the column site of table.")
        return plot_route(self.table, self.lines, site)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Trends": self.table, **({"Left out": self.left_out} if len(self.left_out) else {})}


def fit_route_trends(
    counts: pd.DataFrame,
    sites: gpd.GeoDataFrame | pd.DataFrame | None = None,
    *,
    min_surveys: int = 10,
    observer_effects: bool = False,
    level: float = DEFAULT_LEVEL,
) -> RouteTrendsFit:
    """Estimate each site's own trend.

    At each site, ``log E[count] = intercept + trend * year`` is fitted by Poisson likelihood. The standard error is
    multiplied by the square root of the Pearson dispersion, which is never taken below 1. A missing count is no survey.
    A site needs `min_surveys` surveys, and birds in three years; the others are left out and listed.

    Parameters
    ----------
    counts
        The counts of one species, with the columns site, year and count (birds), as `read_counts` gives.
    sites
        The place of each site: a point layer with a column site, as `read_sites` gives, or a table of site, longitude
        and latitude in degrees. It is needed only for maps, such as that of `fit_trend_surface`.
    min_surveys
        The least number of surveys, one a year, that a site needs for a trend.
    observer_effects
        If true, each observer of a site has an intercept of their own, so a change of observer is not taken for a
        trend. The counts then need a column observer.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals.

    Returns
    -------
    RouteTrendsFit
        Each site's trend, on the log scale and in percent a year, with its interval and its fitted counts.

    Examples
    --------
    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> counts = pd.DataFrame({"site": "a", "year": [2001, 2002, 2003], "count": [40, 20, 10]})
    >>> bp.fit_route_trends(counts, min_surveys=3).table["percent_per_year"].round(6).tolist()
    [-50.0]
    """
    with recorded() as sentences:
        rows = surveyed(counts).sort_values(["site", "year"], kind="stable")
        rows["level"] = _levels(rows, observer_effects)
        left_out = _sites_without_a_trend(rows, min_surveys)
        rows = rows[~rows["site"].isin(left_out["site"])].reset_index(drop=True)
        slopes, rows["fitted"], errors = _fit_slopes(rows)
        with np.errstate(over="ignore"):  # An absurdly steep line has no upper limit.
            reach = np.exp(normal_quantile(level) * errors)
        rows["lower"], rows["upper"] = rows["fitted"] / reach, rows["fitted"] * reach
        table = _describe(rows, slopes, level)
        if sites is not None:
            table = with_places(table, sites)
    lines = rows[["site", "year", *(["observer"] if observer_effects else []), "count", "fitted", "lower", "upper"]]
    return RouteTrendsFit(table, lines, left_out, level, tuple(sentences), species_of(counts))


def _levels(rows: pd.DataFrame, observer_effects: bool) -> pd.Series:
    """Number the groups of surveys that share an intercept."""
    if not observer_effects:
        return rows.groupby("site").ngroup()
    if "observer" not in rows or rows["observer"].isna().all():
        raise InputError("Observer effects need an observer column in the counts; add one, or leave the option off.")
    unknown = rows["observer"].isna()
    if unknown.any():
        warn(
            "Surveys without an observer were treated as the work of one more observer at these "
            f"sites: {listing(rows.loc[unknown, 'site'].unique())}."
        )
    return rows.groupby(["site", "observer"], dropna=False).ngroup()


def _sites_without_a_trend(rows: pd.DataFrame, min_surveys: int) -> pd.DataFrame:
    """Each site that cannot be fitted, with the first reason that applies."""
    seen = rows["count"] > 0
    years = rows.groupby("level")["year"]
    by_site = rows.assign(
        year_seen=rows["year"].where(seen),
        after_first=seen & (rows["year"] > years.transform("min")),
        before_last=seen & (rows["year"] < years.transform("max")),
    ).groupby("site")
    faults = pd.DataFrame(
        {
            f"fewer than {min_surveys} surveys": by_site.size() < min_surveys,
            "birds in fewer than three years": by_site["year_seen"].nunique() < FEWEST_YEARS_SEEN,
            # The slope is infinite if every observer saw birds only in their first, or last, year.
            "a trend that cannot be told from its changes of observer": ~(
                by_site["after_first"].any() & by_site["before_last"].any()
            ),
        }
    )
    reasons = faults.idxmax(axis=1)[faults.any(axis=1)]
    if len(reasons) == len(faults):
        tally = ", ".join(f"{sites} with {reason}" for reason, sites in reasons.value_counts().items())
        raise DataError(f"No site has enough data for a trend ({tally}); lower `min_surveys` or use more years.")
    for reason, faulty in reasons.groupby(reasons):
        warn(
            f"Sites with {reason} were left out ({len(faulty):,}): {listing(faulty.index, most=20)}. "
            "The table left_out names all."
        )
    return reasons.rename("reason").reset_index()


def _fit_slopes(rows: pd.DataFrame) -> tuple[pd.DataFrame, Floats, Floats]:
    """Every site's slope, as the one root of its score with the levels profiled out.

    Given the slope, a level's total is shared among its years in proportion to ``exp(slope t)``.
    The score is then ``sum t (count - fitted)`` and the information ``sum fitted (t - mean t)^2``,
    the mean being weighted by the fitted values within the level. Also gives the fitted values, and the
    standard errors of their logs, from the variance ``1 / total + (t - mean t)^2 / information``.
    """
    site, level = pd.factorize(rows["site"])[0], pd.factorize(rows["level"])[0]
    count = rows["count"].to_numpy(np.float64)
    time = (rows["year"] - rows.groupby("level")["year"].transform("mean")).to_numpy(np.float64)
    totals, sites = np.bincount(level, count)[level], np.arange(site.max() + 1)
    earliest, latest = (pd.Series(time).groupby(level).transform(end).to_numpy() for end in ("min", "max"))

    def fitted_and_centred(slope: Floats) -> tuple[Floats, Floats]:
        share = np.exp(slope[site] * (time - np.where(slope[site] > 0, latest, earliest)))
        share /= np.bincount(level, share)[level]
        return totals * share, time - np.bincount(level, share * time)[level]

    def score(slopes: Floats, chosen: Integers) -> Floats:
        fitted, centred = fitted_and_centred(np.bincount(chosen, slopes, len(sites)).astype(float))
        return np.asarray(np.bincount(site, centred * (count - fitted)), float)[chosen]

    steepest = np.full(len(sites), _STEEPEST)
    found = find_root(score, (-steepest, steepest), args=(sites,), tolerances={"xatol": 1e-13})
    if not found.success.all():
        stuck = rows["site"].unique()[~found.success]
        raise FitError(f"The trend did not converge at {listing(stuck)}; check their counts.")
    slope = found.x
    fitted, centred = fitted_and_centred(slope)
    information = np.bincount(site, fitted * centred**2)
    dispersion = _dispersion(site, level, count, fitted)
    se = np.sqrt(np.fmax(dispersion, 1) / information)
    errors = np.sqrt(np.fmax(dispersion, 1)[site] / np.where(totals > 0, totals, np.nan) + (se[site] * centred) ** 2)
    return pd.DataFrame({"trend": slope, "se": se, "dispersion": dispersion}), fitted, errors


def _dispersion(site: NDArray[np.intp], level: NDArray[np.intp], count: Floats, fitted: Floats) -> Floats:
    """Pearson's chi-square over surveys less parameters; missing where none are to spare."""
    squares = np.divide((count - fitted) ** 2, fitted, out=np.zeros_like(fitted), where=fitted > 0)
    df = np.bincount(site) - np.bincount(site[np.unique(level, return_index=True)[1]]) - 1
    return np.asarray(np.bincount(site, squares) / np.where(df > 0, df, np.nan))


def _describe(rows: pd.DataFrame, slopes: pd.DataFrame, level: float) -> pd.DataFrame:
    sites = rows.groupby("site", sort=False)
    trend, margin = slopes["trend"], normal_quantile(level) * slopes["se"]
    table = sites.size().reset_index(name="surveys")
    return table.assign(
        trend=trend,
        se=slopes["se"],
        percent_per_year=as_percent(trend),
        lower=as_percent(trend - margin),
        upper=as_percent(trend + margin),
        dispersion=slopes["dispersion"],
        mean_count=sites["count"].mean().to_numpy(),
        first_year=sites["year"].min().to_numpy(),
        last_year=sites["year"].max().to_numpy(),
    )
