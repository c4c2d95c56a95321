"""Everything that is published from a fit for some regions and periods: tables, layers, maps and the page."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd
import xarray as xr

from birdpop_core.data.annual_index import ALL, Period
from birdpop_core.data.growth_rates import as_log_change
from birdpop_core.data.reshaping import periods_across
from birdpop_core.figures.report import embedded, report_page
from birdpop_core.figures.surface_map import SurfacePicture, as_mean_and_sd, plot_surface
from birdpop_core.figures.trajectories import small_plot, trajectory_figure
from birdpop_core.notices import counted, listing, warn
from birdpop_core.spatial.membership import distinct_regions
from birdpop_core.spatial.places import degrees_of
from birdpop_core.trends.sign_areas import BANDS
from birdpop_core.trends.trajectories.result import UNITS, TrajectoriesFit
from birdpop_core.wording import map_title, span

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The page maps this many periods, and draws the trajectories of this many regions of a kind.
_MOST_MAPS, _MOST_PLOTS = 6, 1000
_FIELDS = ("estimate", "lower", "upper", "percent_change", "probability_of_decline", "sites", "rests_on_neighbours")


@dataclass(frozen=True, eq=False)
class TrajectoriesReport:
    """The `indices` and `trends` of the strata, any `regions` and the whole."""

    fit: TrajectoriesFit
    regions: gpd.GeoDataFrame | None
    periods: list[Period]
    indices: pd.DataFrame
    trends: pd.DataFrame

    @classmethod
    def of(
        cls, fit: TrajectoriesFit, regions: gpd.GeoDataFrame | None, periods: Iterable[Period] | None
    ) -> TrajectoriesReport:
        chosen, weights = fit._periods(periods), fit._weights(regions, with_strata=True)
        index = fit._index(weights)
        trends = fit._trends(weights, index, chosen)
        if len(partial := trends.loc[trends["area_share"] < 0.5, "region"].unique()):
            warn(
                f"The fitted strata cover under half of {counted(len(partial), 'region')}, whose index is of that part "
                f"alone (area_share in trends.csv): {listing(partial, 10)}."
            )
        return cls(fit, regions, chosen, fit._table(weights, index), trends)

    def summary(self) -> dict[str, Any]:
        """The fit's summary for these periods, and how many regions rest on their neighbours in any of them."""
        resting = self.trends.loc[self.trends["rests_on_neighbours"], "region"].nunique()
        return self.fit._summary(self.periods) | {"regions_resting_on_neighbours": resting}

    def strata_layer(self) -> gpd.GeoDataFrame:
        """The strata with their trends: all columns for the first period, and the main ones again for each."""
        return self._layer("stratum", self.fit.strata.set_index("stratum").geometry)

    def regions_layer(self) -> gpd.GeoDataFrame | None:
        """The same for the regions, if there are any."""
        if self.regions is None:
            return None
        shapes = distinct_regions(self.regions)
        return self._layer("region", pd.concat([shapes, shapes.add_suffix(" (region)")]))

    def figure(self) -> Figure:
        """The trajectory of the whole."""
        title = map_title("all strata", self.fit.species, None)
        return trajectory_figure(self.indices[self.indices["region"] == ALL], title, UNITS, self.fit.level)

    def maps(self, surface: xr.DataArray) -> Iterable[tuple[Period, Figure]]:
        """The picture of each period's bands, with the sites that were surveyed then."""
        for first, last in self.periods[:_MOST_MAPS]:
            bands = surface.sel(band=[f"{name}_{first}_{last}" for name in BANDS])
            raster = as_mean_and_sd(bands, as_log_change(bands[:3].to_numpy()), self.fit.level)
            years = slice(first - self.fit.years[0], last - self.fit.years[0] + 1)
            sites = degrees_of(self.fit.sites[self.fit._surveyed[:, years].any(axis=1)])
            title = map_title("trend", self.fit.species, (first, last))
            subtitle = f"Smoothed from {counted(len(self.fit.strata), 'stratum', 'strata')}; {self.fit.model} model"
            yield (first, last), plot_surface(SurfacePicture(raster, sites, None, True, True), title, subtitle)

    def page(self, figure: bytes, maps: dict[Period, bytes], warnings: Sequence[str], doubts: Sequence[str]) -> str:
        """The report, around pictures of `figure` and `maps`."""
        series, trends = dict(list(self.indices.groupby("region"))), dict(list(self.trends.groupby("region")))
        panels = {
            kind: [
                {"name": name, "plot": small_plot(series[name]), "trends": trends[name].to_dict("records")}
                for name in rows["region"].unique()[:_MOST_PLOTS]
            ]
            for kind, rows in self.trends[self.trends["kind"] != ALL].groupby("kind")
        }
        return report_page(
            "trajectories_report.html",
            map_title("trajectories", self.fit.species, None),
            [sentence for sentence in warnings if sentence not in doubts],
            None,
            doubts=doubts,
            summary=self.summary(),
            fit=self.fit,
            whole=trends[ALL].to_dict("records"),
            figure=embedded(figure),
            maps={span(*period): embedded(picture) for period, picture in maps.items()},
            panels=panels,
            most_plots=_MOST_PLOTS,
        )

    def _layer(self, kind: str, shapes: gpd.GeoSeries) -> gpd.GeoDataFrame:
        rows = self.trends[self.trends["kind"] == kind].drop(columns="kind")
        table = periods_across(rows, self.periods, _FIELDS)
        shapes = shapes[~shapes.index.duplicated()]
        return gpd.GeoDataFrame(table, geometry=shapes[table["region"]].to_numpy(), crs=shapes.crs)
