"""The birds of many species: totals, changes and maps."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from birdpop_core.abundance.calibration.result import BANDS
from birdpop_core.data.annual_index import ALL, Period
from birdpop_core.errors import InputError
from birdpop_core.indicators.community.summed_maps import per_cell
from birdpop_core.indicators.community.tables import CHANGE, PERCENT
from birdpop_core.indicators.shared_regions import SharedRegions
from birdpop_core.indicators.species_groups import checked_group
from birdpop_core.inference.summaries import Estimate
from birdpop_core.notices import counted
from birdpop_core.results import Result
from birdpop_core.spatial.raster_passes import coarsened
from birdpop_core.wording import map_title, span

if TYPE_CHECKING:
    import geopandas as gpd
    from matplotlib.figure import Figure

    from birdpop_core.figures.maps import RangeFrame


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CommunityFit(Result):
    """The birds of many species and their change, as `fit_community` gives them.

    All species together are the group ``all``. A change is a year's birds less the first year's, so a loss is negative.
    Estimates are medians, which do not add up exactly.

    Attributes
    ----------
    species
        A row for each species, with the greatest loss first: species, group, and the years from and to; the last year's
        birds and change, in the columns of `totals`; birds_from, the birds of the first year; and the first_year and
        last_year of its index.
    species_by_year
        A row for each species and year: species, group, year, and the birds and their change, in the columns of
        `totals`.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals.
    warnings
        The warnings that were given, as sentences: what was left out or assumed, and any doubts.

    Examples
    --------
    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> index = [0.5 ** (step / 10) for step in range(11)]
    >>> halving = pd.DataFrame({"species": "Lark", "year": range(2000, 2011), "index": index, "se": 0.001})
    >>> sizes = pd.DataFrame({"species": ["Lark"], "population": 500, "lower": 490, "upper": 510})
    >>> fit = bp.fit_community(halving, sizes.assign(from_year=2010, to_year=2010))
    >>> fit.totals.set_index("year").loc[[2000, 2005, 2010], "estimate"].round(-2).tolist()
    [1000.0, 700.0, 500.0]
    """

    species: pd.DataFrame
    species_by_year: pd.DataFrame
    level: float
    warnings: tuple[str, ...]
    _totals: pd.DataFrame
    _regions: SharedRegions | None
    _maps: tuple[xr.DataArray, xr.DataArray] | None
    _unit: str
    _smoothed: bool

    def __repr__(self) -> str:
        return f"CommunityFit({len(self.species)} species; {span(*self._period)})"

    @property
    def totals(self) -> pd.DataFrame:
        """A table of the birds of each group in each year.

        After group and year, estimate, lower and upper are in birds. change (birds) and percent_change are counted from
        the first year, and have limits and a probability_of_decline. species is the number of species, and filled_share
        is the share of the birds that are of species whose index starts later or ends earlier.
        """
        return self._totals[self._totals["region"] == ALL].drop(columns="region").reset_index(drop=True)

    @property
    def totals_by_region(self) -> pd.DataFrame:
        """`totals` for each region. It is empty without regions."""
        return self._totals[self._totals["region"] != ALL].drop(columns="filled_share").reset_index(drop=True)

    def regions(self, group: str = ALL) -> gpd.GeoDataFrame:
        """Give a group's birds in each region as a polygon layer. It needs a fit with `regions`.

        Parameters
        ----------
        group
            The name of a group of species. The default, ``"all"``, is all species together.

        Returns
        -------
        geopandas.GeoDataFrame
            The polygons, with their rows of `totals_by_region` for the last year.
        """
        if self._regions is None:
            raise InputError("There are no regions; give `regions`, with fits of a population.")
        rows = self.totals_by_region
        group = checked_group(group, self._totals["group"])
        return self._regions.layer(rows[(rows["group"] == group) & (rows["year"] == self._period[1])])

    def density(self) -> xr.DataArray:
        """Map the birds per km2 of all species in the last year. It needs fits of `fit_population`.

        Returns
        -------
        xarray.DataArray
            The bands estimate, lower and upper, in birds per km2.
        """
        return self._map(0).assign_attrs(units=f"{self._unit} per km2")

    def population(self) -> xr.DataArray:
        """Map the birds of all species in each cell in the last year. It needs fits of `fit_population`.

        Returns
        -------
        xarray.DataArray
            The bands estimate, lower and upper, in birds a cell.
        """
        return per_cell(self._map(0)).assign_attrs(units=f"{self._unit} per cell")

    def change_map(self) -> xr.DataArray:
        """Map the birds gained or lost from the first year to the last. It needs fits of `fit_population`.

        Returns
        -------
        xarray.DataArray
            The bands estimate, lower and upper in birds per km2, and per_cell, the estimate in birds, which adds up
            over cells.
        """
        change = self._map(1)
        cells = per_cell(change[:1]).assign_coords(band=["per_cell"])
        return xr.concat([change, cells], "band").assign_attrs(units=f"{self._unit} per km2; per_cell in {self._unit}")

    def summary(self) -> dict[str, Any]:
        """The birds of all species in the first and the last year, their change, and the same for each group."""
        totals, (first, last) = self.totals, self._period
        before, after = (totals[totals["year"] == year] for year in (first, last))
        return {
            "change": Estimate(*after.iloc[0][list(CHANGE)]),
            "percent_change": Estimate(*after.iloc[0][list(PERCENT)]),
            "period": span(first, last),
            "population": Estimate(*after.iloc[0][list(BANDS)]),
            "first_population": Estimate(*before.iloc[0][list(BANDS)]),
            "probability_of_decline": after.iloc[0]["probability_of_decline"],
            "species_used": len(self.species),
            "species_declining": int((self.species["change"] < 0).sum()),
            "groups": len(after) - 1,
            "measure": self._unit,
            **({} if self._maps is None else self._mapped),
            "changes": after.drop(columns="year").to_dict("records"),
        }

    def plot(self, group: str = ALL) -> Figure:
        """Draw a group's birds in every year, and their change since the first.

        Parameters
        ----------
        group
            The name of a group of species. The default, ``"all"``, is all species together.

        Returns
        -------
        matplotlib.figure.Figure
            Both series with their intervals, in birds.
        """
        from birdpop_core.figures.birds_by_year import birds_by_year_figure

        totals = self.totals
        rows = totals[totals["group"] == checked_group(group, totals["group"])]
        title = f"{'All birds' if group == ALL else group}: {counted(rows['species'].iloc[0], 'species', 'species')}"
        return birds_by_year_figure(rows, rows[list(CHANGE)].to_numpy().T, title, self._unit, self.level)

    def plot_species(self, group: str = ALL) -> Figure:
        """Draw the species of a group that have lost and gained the most birds.

        Parameters
        ----------
        group
            The name of a group of species. The default, ``"all"``, is all species together.

        Returns
        -------
        matplotlib.figure.Figure
            A bar for each of those species with its interval, in birds.
        """
        checked_group(group, self.totals["group"])
        rows = self.species if group == ALL else self.species[self.species["group"] == group]
        return self._bars(rows, map_title("greatest losses and gains", None if group == ALL else group, self._period))

    def plot_map(self) -> Figure:
        """The map of birds gained or lost."""
        from birdpop_core.figures.birds_lost import birds_lost_figure

        return birds_lost_figure(
            self._frame, self._map(1), self._title("birds gained or lost", self._period), self._unit
        )

    @cached_property
    def _mapped(self) -> dict[str, float]:
        """What the maps add up to, which is the sum of the species' estimates and not the median of their sum."""
        sums = (float(per_cell(self._map(which)[:1]).sum(dtype=float)) for which in (0, 1))
        return dict(zip(("mapped_population", "mapped_change"), sums, strict=True))

    @cached_property
    def _frame(self) -> RangeFrame:
        from birdpop_core.figures.maps import RangeFrame

        borders = None if self._regions is None else self._regions.shapes.to_frame("geometry")
        return RangeFrame(coarsened(self._map(0)[0]), borders)

    def _title(self, subject: str, years: Period) -> str:
        return map_title(subject, counted(len(self.species), "species", "species"), years)

    def _bars(self, rows: pd.DataFrame, title: str) -> Figure:
        from birdpop_core.figures.species_bars import species_bars

        bars = rows[["species", *CHANGE]].set_axis(["species", *BANDS], axis=1)
        return species_bars(
            bars, title, f"{self._unit.capitalize()} gained or lost, with {100 * self.level:g}% interval"
        )

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Groups": self.totals[self.totals["year"] == self._period[1]], "Species": self.species}

    def _map(self, which: int) -> xr.DataArray:
        if self._maps is None:
            raise InputError("There are no maps; they need fits of a population, without `populations`.")
        return self._maps[which]

    @property
    def _period(self) -> Period:
        return int(self._totals["year"].min()), int(self._totals["year"].max())
