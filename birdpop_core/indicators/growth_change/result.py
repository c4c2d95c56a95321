"""Changes in growth rate: by region, by species, and as a surface."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd
import xarray as xr

from birdpop_core.data.annual_index import ALL, Period
from birdpop_core.data.growth_classes import COLOURS
from birdpop_core.indicators.growth_change.mean_paths import Pattern
from birdpop_core.indicators.shared_regions import SharedRegions
from birdpop_core.indicators.species_groups import checked_group
from birdpop_core.inference.summaries import Estimate
from birdpop_core.notices import counted
from birdpop_core.progress import Progress, no_progress
from birdpop_core.results import Result
from birdpop_core.smoothing.water import Water
from birdpop_core.spatial.globe import ground_area_km2, in_degrees
from birdpop_core.trends.trajectories.trend_cells import TrendCells
from birdpop_core.wording import map_title, span

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BANDS = ("estimate", "lower", "upper", "probability_of_fall")
UNITS = "points of % a year"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AccelerationFit(Result):
    """The change in growth rate between two periods, as `fit_acceleration` gives it.

    The group ``all`` is every species, and the region ``all`` is their whole ranges.

    Attributes
    ----------
    changes
        A row for each group and region, with the number of species. earlier and later are the growth in percent a year,
        each with limits. estimate, lower and upper are the later less the earlier, in percentage points, and
        probability_of_fall is the probability that growth fell. class is decline accelerating, decline slowing,
        increase accelerating, increase slowing, turned to decline, turned to increase, or no clear change.
    species
        The same for each species by itself, with its name in the column species.
    periods
        The first and the last year of the earlier period, and of the later one.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals.
    warnings
        The warnings that were given, as sentences: what was left out or assumed, and any doubts.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> survey = bp.simulate_trajectories(strata_across=2, years=11, trend_change=-0.2, mean_count=20)
    >>> fit = bp.fit_acceleration(bp.fit_trajectories(survey.counts, survey.sites, survey.strata, draws=200))
    >>> whole = fit.changes.set_index("region").loc["all"]
    >>> fit.periods, bool(whole["later"] < whole["earlier"])
    (((2000, 2005), (2005, 2010)), True)
    """

    changes: pd.DataFrame
    species: pd.DataFrame
    periods: tuple[Period, Period]
    level: float
    warnings: tuple[str, ...]
    _regions: SharedRegions
    _patterns: Mapping[str, Pattern]

    def __repr__(self) -> str:
        return f"AccelerationFit({self._subject(ALL)}; {self._compared})"

    def regions(self, group: str = ALL) -> gpd.GeoDataFrame:
        """Give a group's change in each region as a polygon layer.

        Parameters
        ----------
        group
            The name of a group of species. The default, ``"all"``, is all species together.

        Returns
        -------
        geopandas.GeoDataFrame
            The polygons, with the group's rows of `changes`.
        """
        return self._regions.layer(self.changes[self.changes["group"] == checked_group(group, self._patterns)])

    def surface(
        self,
        group: str = ALL,
        *,
        mask: gpd.GeoDataFrame | None = None,
        resolution_km: float | None = None,
        max_distance_km: float | None = None,
        water: Water = "auto",
        progress: Progress = no_progress,
    ) -> xr.DataArray:
        """Make a smooth map of a group's change: the mean of the strata's around each cell, draw by draw.

        Parameters
        ----------
        group
            The name of a group of species. The default, ``"all"``, is all species together.
        mask
            Polygons, such as the species' range, outside which the map is blank. By default the map is clipped to the
            land, as `water` says.
        resolution_km
            The side of a cell, in km. By default the map is about 300 cells across.
        max_distance_km
            Cells farther than this many km from every site are blank. By default the distance follows from the spacing
            of the sites, and 0 turns the rule off.
        water
            With ``"auto"``, the sea and large lakes are blank, unless there is a `mask` or the sites lie on water.
            ``"keep"`` never blanks them, and ``"clip"`` always does.
        progress
            A function that is called with the fraction done, from 0 to 1, and a message. It can stop the work by
            raising `Cancelled`.

        Returns
        -------
        xarray.DataArray
            The bands estimate, lower and upper, in points of percent a year, and probability_of_fall. Cells outside the
            strata are NaN.
        """
        pattern = self._patterns[checked_group(group, self._patterns)]
        strata = gpd.GeoDataFrame(
            {"area_km2": ground_area_km2(in_degrees(pattern.strata))}, geometry=pattern.strata.array
        )
        cells = TrendCells.of(strata, pattern.sites, mask, resolution_km, max_distance_km, water)
        bands = [cells.weights @ pattern.estimate, *cells.bands(pattern.drawn, self.level, progress)[1:]]
        return cells.grid.raster(dict(zip(BANDS, bands, strict=True))).assign_attrs(units=UNITS)

    def summary(self) -> dict[str, Any]:
        """The change of all species over their whole ranges, and how many regions and species fall in each class."""
        whole, changes, species = self.changes.iloc[0], self.changes, self.species
        regions, species = (
            changes[(changes["group"] == ALL) & (changes["region"] != ALL)],
            species[species["region"] == ALL],
        )
        return {
            "change": Estimate(*whole[list(BANDS[:3])]),
            "class": whole["class"],
            **{name: Estimate(*whole[[name, f"{name}_lower", f"{name}_upper"]]) for name in ("earlier", "later")},
            "probability_of_fall": whole["probability_of_fall"],
            "periods": self._compared,
            "species_used": len(species),
            "regions": len(regions),
            "regions_by_class": {name: int((regions["class"] == name).sum()) for name in COLOURS},
            "species_by_class": {name: int((species["class"] == name).sum()) for name in COLOURS},
        }

    def plot(self, group: str = ALL) -> Figure:
        """Draw a group's index over the whole ranges, with the line of each period.

        Parameters
        ----------
        group
            The name of a group of species. The default, ``"all"``, is all species together.

        Returns
        -------
        matplotlib.figure.Figure
            The index by year, with the class in the title.
        """
        from birdpop_core.figures.two_periods import two_periods_figure

        path = self._patterns[checked_group(group, self._patterns)].path
        row = self.changes[self.changes["group"] == group].iloc[0]
        title = f"{self._subject(group)}: {row['class']}"
        return two_periods_figure(path, self.periods, row[["earlier", "later"]].tolist(), title, self.level)

    def plot_map(self, group: str = ALL, surface: xr.DataArray | None = None) -> Figure:
        """Draw the map of a group's change in growth rate.

        Parameters
        ----------
        group
            The name of a group of species. The default, ``"all"``, is all species together.
        surface
            The raster that `surface` gave for this group. By default one is made with the default options.

        Returns
        -------
        matplotlib.figure.Figure
            The map, in points of percent a year.
        """
        from birdpop_core.figures.surface_map import SurfacePicture, Words, as_mean_and_sd, plot_surface

        surface = self.surface(group) if surface is None else surface
        raster = as_mean_and_sd(surface, surface[:3].to_numpy(), self.level)
        sites = pd.DataFrame(
            self._patterns[checked_group(group, self._patterns)].sites, columns=["longitude", "latitude"]
        )
        words = Words("doing worse", "doing better", f"Later growth less earlier, {UNITS}", "A site that was surveyed")
        title = map_title("change in growth rate", self._subject(group), None)
        return plot_surface(SurfacePicture(raster, sites, None, False, True, words), title, self._compared)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Changes": self.changes}

    def _subject(self, group: str) -> str:
        names = self.species["species"].unique()
        return (
            group if group != ALL else str(names[0]) if len(names) == 1 else counted(len(names), "species", "species")
        )

    @property
    def _compared(self) -> str:
        return f"{span(*self.periods[1])} against {span(*self.periods[0])}"
