"""The indicators of groups and regions, with their trends."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from birdpop_core.data.annual_index import ALL, Period
from birdpop_core.data.growth_rates import RATES
from birdpop_core.data.reshaping import periods_across
from birdpop_core.errors import InputError
from birdpop_core.indicators.shared_regions import SharedRegions
from birdpop_core.indicators.species_groups import checked_group
from birdpop_core.inference.summaries import Estimate
from birdpop_core.results import Result
from birdpop_core.wording import map_title, span

if TYPE_CHECKING:
    import geopandas as gpd
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IndicatorFit(Result):
    """A multi-species indicator with its trends, as `fit_indicator` gives it.

    All species together are the group ``all``. The yearly values are in `indicator`, and the trends in `trends`.

    Attributes
    ----------
    species
        A row for each species, with its group, whether it was used or the reason why not, its first_year and last_year,
        and the number of regions in which it counts.
    contributions
        A row for each group, species and period (from, to). percent_per_year is the species' own trend. Its
        contribution is in percentage points, which add up to the group's percent a year. trend_without is the group's
        trend without it, in percent a year.
    base
        The year in which the indicator is 100.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals.
    warnings
        The warnings that were given, as sentences: what was left out or assumed, and any doubts.

    Examples
    --------
    One species is steady and one falls by 19%, so their geometric mean falls by 10%.

    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> table = pd.DataFrame({"species": list("aabb"), "year": [2000, 2001] * 2, "index": [100, 100, 100, 81], "se": 0})
    >>> fit = bp.fit_indicator(table)
    >>> fit.base, fit.trends["percent_per_year"].round(1).tolist()
    (2000, [-10.0])
    """

    species: pd.DataFrame
    contributions: pd.DataFrame
    base: int
    level: float
    warnings: tuple[str, ...]
    _years: pd.DataFrame
    _trends: pd.DataFrame
    _regions: SharedRegions | None
    _joint: bool

    def __repr__(self) -> str:
        return f"IndicatorFit({self.species['used'].sum()} species; {span(*self._span)})"

    @property
    def indicator(self) -> pd.DataFrame:
        """A table of each group's indicator in each year, which is 100 in the base year.

        The columns are group, year, estimate, se, lower and upper; smooth, a smooth curve through the estimates, with
        its limits; and the number of species behind each year's change.
        """
        return _whole(self._years)

    @property
    def trends(self) -> pd.DataFrame:
        """A table of each group's trend in each period, which is the least-squares slope of the log indicator.

        The columns are group, from and to; multiplicative, the yearly factor, with its se; the class, as in
        `TrimFit.slopes`; percent_per_year with its limits; and the number of species.
        """
        return _whole(self._trends)

    @property
    def indicator_by_region(self) -> pd.DataFrame:
        """`indicator` for each region. It is empty if the indices have no regions."""
        return _regional(self._years)

    @property
    def trends_by_region(self) -> pd.DataFrame:
        """`trends` for each region. It is empty if the indices have no regions."""
        return _regional(self._trends)

    def regions(self, group: str = ALL) -> gpd.GeoDataFrame:
        """Give a group's trend in each region as a polygon layer. It needs regional indices and their polygons.

        Parameters
        ----------
        group
            The name of a group of species. The default, ``"all"``, is all species together.

        Returns
        -------
        geopandas.GeoDataFrame
            The polygons, with the columns of `trends` for the first period. percent_per_year, its limits and class are
            also there for each period, named as in ``class_1990_2019``.
        """
        checked_group(group, self._trends["group"])
        if self._regions is None or group not in self._mapped:
            raise InputError(
                f"There is no map of {group!r}; it needs regional indices, and their polygons as `regions`."
            )
        rows = self.trends_by_region
        return self._regions.layer(periods_across(rows[rows["group"] == group], self._periods, [*RATES, "class"]))

    def summary(self) -> dict[str, Any]:
        """The indicator of all species in its last year, its trend in the first period, and every group's trends."""
        trend, last = self.trends.iloc[0], self.indicator.set_index("group").loc[[ALL]].iloc[-1]
        return {
            "indicator": Estimate(*last[["estimate", "lower", "upper", "se"]]),
            "year": self._span[1],
            "base": self.base,
            "period": span(*self._periods[0]),
            "percent_per_year": Estimate(*trend[list(RATES)]),
            "trend_class": trend["class"],
            "species_used": int(self.species["used"].sum()),
            "species_left_out": int((~self.species["used"]).sum()),
            "groups": self.indicator["group"].nunique() - 1,
            "regions": self.trends_by_region["region"].nunique(),
            "errors": "the fits' own draws or covariances" if self._joint else "independent between years",
            "trends": self.trends.to_dict("records"),
        }

    def plot(self, group: str | None = None, region: str = ALL) -> Figure:
        """Draw the indicator over the years.

        Parameters
        ----------
        group
            The name of one group of species, or ``"all"`` for all together. By default each group gets a panel, or the
            largest do if there are many.
        region
            The name of a region in `indicator_by_region`. The default, ``"all"``, is the whole area.

        Returns
        -------
        matplotlib.figure.Figure
            The indicator, which is 100 in the base year, with its smooth curve.
        """
        from birdpop_core.figures.indicator import indicator_figure

        if not (own := self._years["region"] == region).any():
            raise InputError(f"There is no indicator of the region {region!r}; `indicator_by_region` has them all.")
        rows = self._years[own]
        rows = rows if group is None else rows[rows["group"] == checked_group(group, rows["group"])]
        title = "Multi-species indicator" + ("" if region == ALL else f": {region}")
        return indicator_figure(rows, title, self.base, self.level)

    def plot_contributions(self, group: str = ALL) -> Figure:
        """Draw the species that pull a group's trend in the first period down and up the most.

        Parameters
        ----------
        group
            The name of a group of species. The default, ``"all"``, is all species together.

        Returns
        -------
        matplotlib.figure.Figure
            A bar for each of those species, in points of percent a year.
        """
        from birdpop_core.figures.species_bars import species_bars

        rows, period = self.contributions, self._periods[0]
        rows = rows[(rows["from"] == period[0]) & (rows["to"] == period[1])]
        rows = rows[rows["group"] == checked_group(group, rows["group"])]
        title = map_title("who moves the trend", None if group == ALL else group, period)
        return species_bars(rows.rename(columns={"contribution": "estimate"}), title, "Points of percent a year")

    def plot_map(self, group: str = ALL) -> Figure:
        """Draw the map of a group's regional trends in the first period.

        Parameters
        ----------
        group
            The name of a group of species. The default, ``"all"``, is all species together.

        Returns
        -------
        matplotlib.figure.Figure
            The regions, coloured by their trend in percent a year.
        """
        from birdpop_core.figures.region_map import region_map

        layer = self.regions(group).rename(columns=dict(zip(RATES, ("estimate", "lower", "upper"), strict=True)))
        title = map_title("trend of the indicator", "All species" if group == ALL else group, self._periods[0])
        return region_map(layer, title, "Percent a year")

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Trends": self.trends, "Indicator": self.indicator}

    @cached_property
    def _mapped(self) -> list[str]:
        """The groups that have a region with a polygon."""
        return [] if self._regions is None else list(self._regions.layer(self.trends_by_region)["group"].unique())

    @property
    def _periods(self) -> list[Period]:
        return [(int(first), int(last)) for first, last in self.trends[["from", "to"]].drop_duplicates().to_numpy()]

    @property
    def _span(self) -> Period:
        years = self.indicator.set_index("group").loc[[ALL]]["year"]
        return int(years.min()), int(years.max())


def _whole(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["region"] == ALL].drop(columns="region").reset_index(drop=True)


def _regional(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["region"] != ALL].reset_index(drop=True)
