"""The page of a population, for some regions, a year and periods."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from birdpop_core.abundance.calibration.result import BANDS
from birdpop_core.abundance.population.cell_maps import CellMap
from birdpop_core.abundance.population.placed_regions import PlacedRegions
from birdpop_core.abundance.population.result import PopulationFit
from birdpop_core.data.annual_index import ALL, Period
from birdpop_core.figures.birds_by_year import agreement_figure
from birdpop_core.figures.population import sensitivity_figure
from birdpop_core.figures.ratio_maps import calibration_figure, change_figure
from birdpop_core.figures.report import embedded, report_page
from birdpop_core.figures.trajectories import small_plot
from birdpop_core.inference.summaries import normal_quantile
from birdpop_core.progress import Progress
from birdpop_core.wording import map_title, span

_MOST_MAPS, _MOST_REGIONS = 4, 300
#: A region's agreement is drawn if its routes had, or should have had, this many birds in an average year.
_FEWEST_BIRDS = 5


@dataclass(frozen=True)
class Truth:
    """What a simulation knows: `birds` by region and year, the `calibration` over its average, and a `note`."""

    birds: pd.DataFrame
    calibration: xr.DataArray
    note: str


@dataclass(frozen=True, eq=False)
class PopulationReport:
    """The tables of a `fit`. `totals` is None without regions, and `changes` is None for a single year."""

    fit: PopulationFit
    year: int
    periods: list[Period]
    totals: gpd.GeoDataFrame | None
    by_year: pd.DataFrame
    changes: pd.DataFrame | None
    uncertainty: pd.DataFrame
    summary: dict[str, Any]

    @classmethod
    def of(
        cls, fit: PopulationFit, regions: PlacedRegions | None, year: int, periods: list[Period], progress: Progress
    ) -> PopulationReport:
        sums, summary = fit._sums(regions), fit._summary(year, periods)
        by_year, totals = sums.by_year(progress), None if regions is None else fit._totals(regions, year)
        changes = sums.changes(periods) if periods else None
        if totals is not None:
            summary["share_in_regions"] = totals["estimate"].sum() / summary["population"].estimate
            if changes is not None:
                first = changes.drop_duplicates("region").set_index("region").rename(columns={"estimate": "change"})
                totals = totals.join(first[["change", "percent_change", "probability_of_decline"]], on="region")
        return cls(fit, year, periods, totals, by_year, changes, fit._uncertainty(regions, year), summary)

    def page(
        self,
        change_map: CellMap | None,
        warnings: Sequence[str],
        doubts: Sequence[str],
        truth: Truth | None,
        progress: Progress,
    ) -> str:
        """The report. `doubts` are the warnings that go above the headline."""
        fit, species = self.fit, self.fit.factors.species
        progress(0, "Drawing the report")
        frame = fit._frame(self.year, self.totals)
        pictures = {
            "density": fit._density_figure(frame, self.year),
            "sensitivity": sensitivity_figure(fit._single.sensitivity),
        }
        average = np.average(fit._draws.recent, weights=fit._draws.weights)
        relative = fit._calibration_map().coarse([0])[0]
        title = map_title("calibration", species, fit.recent_years)
        pictures["calibration"] = calibration_figure(
            frame, relative.copy(data=relative.to_numpy() / average), title, truth.calibration if truth else None
        )
        by_year = self.by_year if truth is None else self.by_year.merge(truth.birds, "left")
        series = dict(list(by_year.groupby("region")))
        if change_map is not None:
            pictures["years"] = fit._years_figure(fit._sums(None), series[ALL].get("truth"))
            for period in self.periods[:_MOST_MAPS]:
                percent = change_map.coarse(
                    [list(change_map.bands).index(f"{name}_{period[0]}_{period[1]}") for name in BANDS]
                )
                pictures[span(*period)] = change_figure(frame, percent, map_title("change", species, period))
        if len(agreement := self._agreement()):
            pictures["agreement"] = agreement_figure(agreement)
        sources = {}
        for done, (name, figure) in enumerate(pictures.items()):
            progress(done / len(pictures), "Drawing the report")
            sources[name] = embedded(figure)
        regions = self._regions(series)
        shares = self.uncertainty.pivot(index="source", columns="region", values="share")
        shares = shares.loc[self.uncertainty["source"].unique()]
        return report_page(
            "population_report.html",
            map_title("population", species, None),
            [sentence for sentence in warnings if sentence not in doubts],
            truth.note if truth else None,
            doubts=doubts,
            fit=fit,
            unit=fit._unit,
            summary=self.summary,
            pictures=sources,
            change_maps=[span(*period) for period in self.periods[:_MOST_MAPS]],
            regions=regions[:_MOST_REGIONS],
            more_regions=len(regions[_MOST_REGIONS:]),
            empty_regions=[]
            if self.totals is None
            else sorted(self.totals.loc[self.totals["estimate"] < 0.5, "region"]),
            shares=shares[ALL],
            regional_shares=shares.drop(columns=ALL).mean(axis=1) if shares.shape[1] > 1 else None,
            route_factor=float(np.exp(normal_quantile(fit.level) * fit.parameters["route_sd"].estimate)),
            single=fit._single,
            fewest_birds=_FEWEST_BIRDS,
        )

    def _agreement(self) -> pd.DataFrame:
        if self.totals is None:
            return pd.DataFrame()
        table = self.totals.rename(columns={"predicted_by_one_calibration": "one_calibration"})
        return table[(table[["counted", "predicted"]].max(axis=1) >= _FEWEST_BIRDS) & (table["counted"] > 0)]

    def _regions(self, series: dict[str, pd.DataFrame]) -> list[dict[str, Any]]:
        """Those that have birds, the largest first, with their first period's change and their plot."""
        if self.totals is None:
            return []
        rows = pd.DataFrame(self.totals[self.totals["estimate"] >= 0.5]).sort_values("estimate", ascending=False)
        changes = (
            {} if self.changes is None else self.changes.drop_duplicates("region").set_index("region").to_dict("index")
        )
        return [
            row
            | {
                "period": changes.get(row["region"]),
                "plot": small_plot(series[row["region"]]) if changes and number < _MOST_REGIONS else None,
                "truth": series[row["region"]].set_index("year").get("truth"),
            }
            for number, row in enumerate(rows.to_dict("records"))
        ]
