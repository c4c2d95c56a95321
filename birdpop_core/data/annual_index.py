"""A value for each region and year with its uncertainty, whichever estimator it came from."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtr

from birdpop_core.arrays import Floats
from birdpop_core.data.growth_rates import as_log_change, as_percent
from birdpop_core.defaults import DEFAULT_LEVEL
from birdpop_core.errors import InputError
from birdpop_core.inference.summaries import normal_quantile, summarise
from birdpop_core.notices import listing
from birdpop_core.wording import year_ranges

#: The name of all regions together.
ALL = "all"
Period = tuple[int, int]

_ENDS = ("estimate", "lower", "upper")
_DECLINES = {"probability_of_decline": 0, "probability_of_decline_30": -30, "probability_of_decline_50": -50}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AnnualIndex:
    """Abundance, or an index of it, in each region and year. The `annual_index` method of a fit gives one.

    Its uncertainty is held either as `draws` or as a `covariance`, never both.

    Attributes
    ----------
    regions
        The regions' names, one for each row of the arrays. All regions together are named ``all``.
    years
        The years in rising order, one for each column of the arrays.
    estimate
        The values by region and year, in `units`. It is NaN where a region has no value in a year.
    lower
        The lower limits that the estimator gives the values, laid out as `estimate` is.
    upper
        The upper limits, laid out in the same way.
    draws
        Joint draws of the values, by region, year and draw; or None if there is a `covariance`.
    smooth_draws
        The draws without the fluctuations of single years, from a model that separates those from a smooth curve;
        otherwise None. If they are there, trends come from these.
    covariance
        The covariance of each region's values, by region, year and year, in `units` squared; or None if there are
        `draws`.
    units
        What the values measure, such as birds a route. It is empty if that is not stated.
    level
        The probability that an interval holds the true value, such as 0.95.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> index = bp.AnnualIndex.from_draws([[[8, 10, 12], [2, 5, 6]]], years=[2000, 2001], units="birds")
    >>> index.trends()[["region", "from", "to", "estimate", "probability_of_decline"]].round(6)
      region  from    to  estimate  probability_of_decline
    0    all  2000  2001     -50.0                     1.0
    """

    regions: tuple[str, ...]
    years: tuple[int, ...]
    estimate: Floats
    lower: Floats
    upper: Floats
    draws: Floats | None = None
    smooth_draws: Floats | None = None
    covariance: Floats | None = None
    units: str = ""
    level: float = DEFAULT_LEVEL

    def __post_init__(self) -> None:
        shape = len(self.regions), len(self.years)
        if (self.draws is None) == (self.covariance is None):
            raise InputError("An annual index needs either draws or a covariance.")
        spread = np.asarray(self.covariance).shape == (*shape, shape[1]) or np.asarray(self.draws).shape[:-1] == shape
        if not (spread and all(np.shape(getattr(self, name)) == shape for name in _ENDS)):
            raise InputError(f"The arrays of an annual index must begin with {shape[0]} regions by {shape[1]} years.")
        if self.smooth_draws is not None and np.shape(self.smooth_draws) != np.asarray(self.draws).shape:
            raise InputError("The smooth draws of an annual index must have the shape of its draws.")
        if len(set(self.regions)) < shape[0] or (np.diff(self.years) <= 0).any():
            raise InputError("The regions of an annual index must differ, and its years must rise.")

    def __repr__(self) -> str:
        return f"AnnualIndex({listing(self.regions, most=3)}; {self.years[0]} to {self.years[-1]})"

    @classmethod
    def from_draws(
        cls,
        draws: Floats,
        *,
        years: Iterable[int],
        regions: Iterable[str] = (ALL,),
        units: str = "",
        level: float = DEFAULT_LEVEL,
        smooth_draws: Floats | None = None,
    ) -> AnnualIndex:
        """Make an index from draws, such as those of a model that was fitted in another program.

        A region and year with a NaN among its draws has no value.

        Parameters
        ----------
        draws
            The values by region, year and draw. They are on their natural scale, not the log scale.
        years
            The years of the second axis, in rising order.
        regions
            The names along the first axis, all different. By default there is one region, ``all``.
        units
            What the values measure, such as birds a route.
        level
            The probability that an interval holds the true value, such as 0.95.
        smooth_draws
            An array of the same shape without the fluctuations of single years, from which trends are then taken. With
            None, trends come from `draws`.

        Returns
        -------
        AnnualIndex
            The medians and central intervals of the draws, with the draws themselves.
        """
        draws = np.asarray(draws, dtype=None if getattr(draws, "dtype", None) == np.float32 else float)
        arrays: dict[str, Any] = dict(zip(_ENDS, summarise(draws, level), strict=True))
        arrays |= {"draws": draws, "smooth_draws": None if smooth_draws is None else np.asarray(smooth_draws)}
        return cls(regions=tuple(regions), years=tuple(map(int, years)), **arrays, units=units, level=level)

    @property
    def se(self) -> Floats:
        """The standard errors by region and year, in `units`. With draws, each is their standard deviation."""
        if self.covariance is None:
            return np.asarray(np.std(np.asarray(self.draws), axis=-1, ddof=1))
        return np.sqrt(np.maximum(np.diagonal(self.covariance, axis1=1, axis2=2), 0))

    def table(self) -> pd.DataFrame:
        """The index as a table, with a row for each region and year that has a value.

        Returns
        -------
        pandas.DataFrame
            The columns are region and year, then estimate, lower, upper and se in `units`. With `smooth_draws`, there
            are also smooth, smooth_lower and smooth_upper.
        """
        rows = pd.MultiIndex.from_product([self.regions, self.years], names=["region", "year"])
        table = pd.DataFrame({name: getattr(self, name).ravel() for name in (*_ENDS, "se")}, rows)
        if self.smooth_draws is not None:
            smooth = summarise(self.smooth_draws, self.level)
            table[["smooth", "smooth_lower", "smooth_upper"]] = smooth.reshape(3, -1).T
        return table.dropna(subset="estimate").reset_index()

    def trends(self, periods: Iterable[Period] | None = None, *, fit: Literal["ends", "line"] = "ends") -> pd.DataFrame:
        """Each region's trend in each period. It is NaN if a year that it needs has no value, or one of 0.

        With draws, everything is worked out draw by draw. With a covariance, the log values are taken to be normal.

        Parameters
        ----------
        periods
            Pairs of a first and a later last year, both among `years`. By default, one period spans all the years.
        fit
            ``ends`` is the steady rate that leads from the first year's value to the last's. ``line`` is the
            least-squares slope of the log values of all the period's years, which is TRIM's trend.

        Returns
        -------
        pandas.DataFrame
            A row for each region and period, named by the columns region, from and to. The trend is in estimate, lower
            and upper, in percent a year. The change over the whole period is in percent_change, percent_change_lower
            and percent_change_upper, in percent. The probabilities of any decline, and of one beyond 30% and beyond 50%
            over the period, are in probability_of_decline, probability_of_decline_30 and probability_of_decline_50.
        """
        if fit not in ("ends", "line"):
            raise InputError(f"A trend is fitted to the 'ends' or as a 'line', not {fit!r}.")
        tables = [self._trends(period, fit) for period in checked_periods(periods, self.years)]
        return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)

    @np.errstate(divide="ignore", invalid="ignore")
    def _trends(self, period: Period, fit: str) -> pd.DataFrame:
        years, span = np.array(self.years), period[1] - period[0]
        used = np.isin(years, period) if fit == "ends" else (years >= period[0]) & (years <= period[1])
        weights, limits = slope_weights(years[used]), as_log_change(list(_DECLINES.values()))[:, None] / span
        if self.draws is not None:
            draws = (self.draws if self.smooth_draws is None else self.smooth_draws)[:, used].astype(float)
            slopes = weights @ np.log(np.where(draws > 0, draws, np.nan))
            ends = summarise(slopes, self.level)
            chances = np.where(np.isnan(ends[0]), np.nan, (slopes < limits[..., None]).mean(axis=-1))
        else:
            covariance = np.asarray(self.covariance)[:, used][:, :, used]
            values = np.where(self.estimate[:, used] > 0, self.estimate[:, used], np.nan)
            slope, error = np.transpose([log_slope(years[used], *one) for one in zip(values, covariance, strict=True)])
            ends = slope + np.outer([0, -1, 1], normal_quantile(self.level) * error)
            chances = ndtr((limits - slope) / error)
        changes = ("percent_change", "percent_change_lower", "percent_change_upper")
        numbers = zip(
            (*_ENDS, *changes, *_DECLINES), (*as_percent(ends), *as_percent(span * ends), *chances), strict=True
        )
        return pd.DataFrame({"region": self.regions, "from": period[0], "to": period[1], **dict(numbers)})

    def _repr_html_(self) -> str:
        return str(self.table().to_html(index=False, max_rows=12))


def index_of_regions(
    regions: Mapping[str, tuple[pd.DataFrame, Floats]], column: str, units: str, level: float
) -> AnnualIndex:
    """From each region's table of year, `column`, lower and upper, and the covariance of its rows."""
    years = np.unique(np.concatenate([table["year"] for table, _ in regions.values()]))
    ends = np.full((len(_ENDS), len(regions), len(years)), np.nan)
    covariance = np.full((len(regions), len(years), len(years)), np.nan)
    for row, (table, own) in enumerate(regions.values()):
        at = np.searchsorted(years, table["year"])
        ends[:, row, at] = table[[column, "lower", "upper"]].to_numpy(float).T
        covariance[row][np.ix_(at, at)] = own
    values = dict(zip(_ENDS, ends, strict=True))
    return AnnualIndex(
        regions=tuple(regions), years=tuple(years.tolist()), **values, covariance=covariance, units=units, level=level
    )


def covariance_table(years: NDArray[np.integer], covariance: Floats) -> pd.DataFrame:
    """year, year2, covariance: a row for each pair of years."""
    pairs = {"year": np.repeat(years, len(years)), "year2": np.tile(years, len(years))}
    return pd.DataFrame(pairs | {"covariance": covariance.ravel()})


def checked_periods(periods: Iterable[Period] | None, years: Sequence[int]) -> list[Period]:
    """The distinct periods, each of which runs from one of the `years` to a later one. By default, all the years."""
    found: dict[Period, None] = {}
    for period in [(years[0], years[-1])] if periods is None else periods:
        if np.shape(period) != (2,):
            raise InputError(f"Each of `periods` is a first and a last year, such as (1990, 2019), not {period!r}.")
        if not (period[0] in years and period[1] in years and period[0] < period[1]):
            raise InputError(
                f"`periods` holds {period[0]}-{period[1]}, but a period runs from one year of the index to a later "
                f"one, and those are {year_ranges(years)}."
            )
        found[int(period[0]), int(period[1])] = None
    if not found:
        raise InputError("`periods` is empty; give at least one, such as (1990, 2019).")
    return list(found)


def usual_periods(periods: Iterable[Period] | None, years: Sequence[int]) -> list[Period]:
    """`checked_periods`, which by default are the whole span and the last ten years."""
    first, last = years[0], years[-1]
    if first == last:
        raise InputError(f"The counts are of {first} alone, and a change needs two years.")
    recent = next(year for year in years if year >= min(last - 10, years[-2]))
    return checked_periods([(first, last), (recent, last)] if periods is None else periods, years)


def checked_year(year: int | None, years: Sequence[int]) -> int:
    """One of the `years`; by default the last."""
    if year is not None and year not in years:
        raise InputError(f"`year` is {year}, but the counts are of {year_ranges(years)}; choose one of those.")
    return int(years[-1] if year is None else year)


def slope_weights(years: NDArray[np.number]) -> Floats:
    """The weights ``d / sum(d**2)`` that give a least-squares slope, d being the years less their mean.

    >>> slope_weights(np.array([2000, 2001, 2002]))
    array([-0.5,  0. ,  0.5])
    """
    centred: Floats = years - years.mean()
    return centred / (centred @ centred)


def log_slope(years: NDArray[np.number], values: Floats, covariance: Floats) -> tuple[float, float]:
    """The least-squares slope of the log values, and its standard error by the delta method. NaN for one year."""
    if len(years) < 2:
        return np.nan, np.nan
    weights = slope_weights(years)
    derivatives = weights / values
    return np.sum(weights * np.log(values)), np.sqrt(max(np.sum(derivatives @ covariance * derivatives), 0))
