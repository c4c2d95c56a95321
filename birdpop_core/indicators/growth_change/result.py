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
    """What `fit_acceleration` gives. The group ``all`` is every species, and the region ``all`` their whole ranges.

    Attributes
    ----------
    changes
        group, region, and the number of species; the earlier and the later growth in percent a year, with limits;
        estimate, lower and upper of the later less the earlier; the probability_of_fall in growth; and class.
    species
        The same for each species by itself.
    periods
        The earlier and the later period.
    level
        The probability that an interval holds.
    warnings
        What was left out or assumed.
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
        """The polygons with a `group`'s rows of `changes`."""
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
        """A smooth map of a `group`'s change: the mean of the strata's around each cell, draw by draw.

        It has the bands estimate, lower and upper, in points of percent a year, and probability_of_fall. `mask`,
        `resolution_km`, `max_distance_km`, `water` and `progress` are those of `TrajectoriesFit.surface`.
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
        """A `group`'s index over the whole ranges, with the line of each period."""
        from birdpop_core.figures.two_periods import two_periods_figure

        path = self._patterns[checked_group(group, self._patterns)].path
        row = self.changes[self.changes["group"] == group].iloc[0]
        title = f"{self._subject(group)}: {row['class']}"
        return two_periods_figure(path, self.periods, row[["earlier", "later"]].tolist(), title, self.level)

    def plot_map(self, group: str = ALL, surface: xr.DataArray | None = None) -> Figure:
        """The map of a `group`'s `surface`, which by default is made with the default options."""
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
