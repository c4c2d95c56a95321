"""The population explorer on a fit of every year: a year slider, and an area's trajectory and change."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import ipywidgets as widgets
import pandas as pd

from birdpop_core.abundance.population.result import PopulationFit
from birdpop_core.data.annual_index import Period, checked_year
from birdpop_core.errors import InputError
from birdpop_core.inference.summaries import Estimate
from birdpop_core.notices import counted, listing
from birdpop_core.progress import Progress
from birdpop_core.wording import span
from birdpop_widgets.explorers.areas import Area
from birdpop_widgets.explorers.cards import area_card, birds_lines, card, change_card, estimate_in
from birdpop_widgets.explorers.given_fit import GivenFit
from birdpop_widgets.explorers.period_slider import checked_period, period_slider
from birdpop_widgets.explorers.population_map import scale_top
from birdpop_widgets.explorers.population_panel import PopulationPanel
from birdpop_widgets.explorers.year_chart import year_chart, year_table
from birdpop_widgets.explorers.yearly_birds import YearlyBirds
from birdpop_widgets.markup import classed, show
from birdpop_widgets.source import literal

_CAVEAT = (
    "Every year's map is the same raster, scaled by the counts, so ground that the species has left is missing. "
    "Intervals take the raster as exact: trust them less in small areas. Percent changes are surer than totals, "
    "because the detection factors cancel."
)
_SAVED = " A saved map ends with the box around the range, so ground beyond that has no data."
_MOST_ROUTES_SHOWN = 300  # More would hide the colours, until one zooms in.


@dataclass(frozen=True)
class YearsAnswer:
    """The `trajectory` and `change` are of the area, or else of the whole map. None is no estimate."""

    population: Estimate
    area_population: Estimate | None
    trajectory: pd.DataFrame | None
    change: pd.Series | None


class YearsPanel(PopulationPanel[YearsAnswer]):
    """The sliders start at `year` and `period`: by default, the last year and all of them."""

    def __init__(self, given: GivenFit[PopulationFit], year: int | None, period: Period | None) -> None:
        self._given, self.fit = given, given.fit
        fit, knots, years = given.fit, given.fit._knots, given.fit.years
        self._year = widgets.IntSlider(
            checked_year(year, years),
            min=years[0],
            max=years[-1],
            description="Year",
            style={"description_width": "50px"},
            layout={"width": "auto"},
        )
        self._period = period_slider(years, checked_period(period, years), self._renew)
        warnings = list(dict.fromkeys([*fit.warnings, *given.warnings]))
        super().__init__(knots.raster, None, given.regions, warnings, {}, knots.grid)
        self._birds = YearlyBirds(fit)
        self._top = scale_top(self._birds.typical_densities(*self.map.preview))
        self._shown: Area | bool | None = False
        self._chart, self._change, self._table = widgets.HTML(), widgets.HTML(), widgets.HTML()
        self._results += [self._chart, self._change, self._table]
        self.map.route_switch.value = len(fit.routes) <= _MOST_ROUTES_SHOWN
        for slider in (classed(self._year, "birdpop-year"), self._period):
            show(slider, len(years) > 1)
        self.children = self._frame(
            fit.factors.species,
            [self._year, self.map.raster.map, self.map.legend, self.map.route_switch],
            [self._menu, self._cards, self._chart, self._period, self._change, self._table],
            f"{_basis(fit)} {_CAVEAT}{_SAVED if fit._saved else ''}",
        )
        self._year.observe(lambda change: self._renew(), "value")
        self.map.route_switch.observe(lambda change: self._renew(), "value")
        self._renew()

    @property
    def year(self) -> int:
        return int(self._year.value)

    @property
    def period(self) -> Period | None:
        return self._period.value if len(self.fit.years) > 1 else None

    @property
    def code(self) -> str:
        area, year, period = self.area, self.year, self.period
        lines = ["import birdpop_core as bp", "", self._given.fit_code]
        lines += [f"density = fit.density({year})", f"population = fit.total({year})"]
        if area is not None and area.number is not None:
            lines += [self._given.regions_code, f'area = regions[regions["region"] == {literal(area.name)}]']
        elif area is not None:
            lines = ["import geopandas as gpd", *lines, area.code]
        if area is not None:
            lines.append(f"birds = fit.totals(area, year={year})")
        lines.append(f"trajectory = fit.annual_index({'area' if area else ''}).table()")
        if period is not None:
            lines.append(f"change = fit.changes([{period}]{', area' if area else ''})")
        return "\n".join(lines)

    def set(self, options: Mapping[str, Any]) -> None:
        if fixed := [name for name in options if name not in ("year", "period")]:
            raise InputError(f"This explorer can change year and period; for {listing(fixed)}, make a new one.")
        year = checked_year(options.get("year", self.year), self.fit.years)
        self._period.value = checked_period(options.get("period", self.period), self.fit.years)
        self._year.value = year

    def _task(self) -> Callable[[Progress], YearsAnswer]:
        return partial(self._show, self.area, self.year, self.period)

    def _show(self, area: Area | None, year: int, period: Period | None, progress: Progress) -> YearsAnswer:
        fit, level, unit = self.fit, self.fit.level, self.fit._unit
        title = "Birds counted on a route" if fit.detection == "none" else "Birds per km²"
        if self.map.route_switch.value:
            self.map.show_routes(fit.routes, set(fit.routes["site"]), set())
        self.map.show_density(partial(self._birds.density, year), self._top, f"{title} in {year}")
        if area is not self._shown:
            self._begin()
        whole = self._birds.within(None, progress)
        birds = self._birds.within(area, progress)
        population, within = estimate_in(whole.in_year(year)), estimate_in(birds.in_year(year))
        doubt = "The fit is doubtful: see the warnings." if fit.checks.doubts() else ""
        cards = card(f"Whole map, {year}", [birds_lines(population, level, unit)], "total", caution=doubt)
        if area is not None and birds.cover is not None:
            cards += area_card(f"{area.name}, {year}", within, level, birds.cover, unit)
        self._cards.value, self._shown = cards, area
        known = birds.cover is None or birds.cover.has_estimate
        change = self._birds.change(birds, period) if known and period else None
        if period and change is not None and within.estimate > 0:
            name = "Whole map" if area is None else area.name
            self._chart.value = year_chart(birds.by_year, f"{name}: {unit} in each year", level, period, year)
            self._change.value = change_card(f"Change from {span(*period)}", change, level, unit)
            self._table.value = year_table(birds.by_year)
        else:
            self._chart.value = self._change.value = self._table.value = ""
        show(self._period, bool(self._chart.value))
        return YearsAnswer(population, within if area and known else None, birds.by_year if known else None, change)


def _basis(fit: PopulationFit) -> str:
    factors = fit._basis.get("detection_factors") or fit.factors.describe(fit.detection)
    return (
        f"From {counted(len(fit.routes), 'route')}, {span(fit.years[0], fit.years[-1])}. Detection factors: {factors}."
    )
