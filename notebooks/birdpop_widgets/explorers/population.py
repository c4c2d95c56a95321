"""The population explorer."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import geopandas as gpd
import ipyleaflet as leaflet
import ipywidgets as widgets
import shapely

from birdpop_core.abundance.calibration.result import Calibration
from birdpop_core.abundance.route_counts import recent_surveys
from birdpop_core.errors import BirdpopError, InputError
from birdpop_core.inference.summaries import Estimate
from birdpop_core.notices import counted, recorded
from birdpop_core.progress import Progress, stage
from birdpop_core.tools.calibrate import TOOL
from birdpop_core.tools.frame.parameters import Source
from birdpop_core.wording import span
from birdpop_widgets.background import Background, Checkpoint
from birdpop_widgets.explorers.areas import Area, area_remarks, card, drawn_area, layer_area, region_area
from birdpop_widgets.explorers.frame import explorer_frame
from birdpop_widgets.explorers.population_controls import LABELS, PopulationControls
from birdpop_widgets.explorers.population_map import DensityMap
from birdpop_widgets.explorers.population_steps import PopulationSteps
from birdpop_widgets.markup import classed, hint, show
from birdpop_widgets.source import argument, code_block, literal, run_tool_call
from birdpop_widgets.status import Status
from birdpop_widgets.variables import check_input

_CAVEAT = "Intervals allow for the counts and factors, but take the raster as exact. Trust them less in small areas."


@dataclass(frozen=True)
class _Answer:
    calibration: Calibration
    population: Estimate
    area_population: Estimate | None


class PopulationExplorer(widgets.VBox):
    """A map of birds per km2 that gives the population of any region or drawn polygon.

    The `options` are those of the ``calibrate`` tool, and so are the numbers. `counts`, `routes` and `abundance` are
    required; each input is a path or an object in memory. The properties wait for any work that is going on, and raise
    the refusal if the controls stand at values that give no result.
    """

    def __init__(self, **options: Any) -> None:
        checked = TOOL.checked(options)
        for parameter in TOOL.parameters:
            if isinstance(parameter, Source):
                check_input(parameter, options.get(parameter.name))
        self._steps = steps = PopulationSteps(checked)
        self._background, self._status = Background(), Status(LABELS)
        self._area: Area | None = None
        self._answer: _Answer | Exception = InputError("The explorer has no result yet.")
        span, years = steps.counts["year"], recent_surveys(steps.counts, checked.from_year, checked.to_year)["year"]
        self._controls = PopulationControls(
            options, steps.factors, (int(span.min()), int(span.max())), (int(years.min()), int(years.max()))
        )
        self._names = [] if steps.regions is None else list(steps.regions["region"].astype(str))
        self._map = DensityMap(
            steps.abundance,
            checked.abundance if isinstance(checked.abundance, str) else None,
            steps.regions,
            on_region=self._region_clicked,
            on_polygon=self._polygon_drawn,
            on_error=self._status.fail,
        )
        self._menu = widgets.Dropdown(
            options=[("(none)", -1), *((name, number) for number, name in enumerate(self._names))],
            description="Region",
            style={"description_width": "50px"},
            layout={"width": "345px"},
        )
        show(classed(self._menu, "birdpop-regions"), bool(self._names))
        self._cards, self._code = widgets.HTML(), widgets.HTML()
        clicking = "Click a region, or draw" if self._names else "Draw"
        super().__init__(
            explorer_frame(
                f"{steps.factors.species}: population" if steps.factors.species else "Population",
                f"{clicking} an area with the polygon or square button at the left of the map.",
                [self._map.raster.map, self._map.legend],
                [
                    self._cards,
                    self._menu,
                    self._controls.box,
                    self._map.route_switch,
                    self._status.line,
                    self._status.refusal,
                ],
                [widgets.HTML(hint(_CAVEAT)), self._status.warnings],
                self._code,
            )
        )
        classed(self, "birdpop", "birdpop-population")
        self._menu.observe(self._menu_changed, "value")
        self._controls.on_change(self._renew)
        self._renew()
        self._finished()

    def __repr__(self) -> str:
        return "PopulationExplorer()"

    @property
    def map(self) -> leaflet.Map:
        """The ipyleaflet map, to which other layers may be added."""
        return self._map.raster.map

    @property
    def calibration(self) -> Calibration:
        """The library's calibration, at the present settings."""
        return self._finished().calibration

    @property
    def population(self) -> Estimate:
        """Birds in the whole raster."""
        return self._finished().population

    @property
    def area(self) -> gpd.GeoSeries | None:
        """The chosen area, as a series of one polygon."""
        return None if self._area is None else self._area.shape.copy()

    @property
    def area_population(self) -> Estimate | None:
        """Birds in the chosen area. None if none is chosen, or the raster has no data there."""
        return self._finished().area_population

    @property
    def code(self) -> str:
        """The Python that gives these numbers, and writes the rasters and the report."""
        options, area = self._controls.options(), self._area
        head, tail = ["import birdpop_core as bp"], ["population = run.result.population"]
        if area is not None and area.number is not None:
            tail.append(f'birds = run.result.regions.set_index("region").loc[[{literal(area.name)}]]')
        elif area is not None:
            band = "" if options.get("band") is None else f", band={literal(str(options['band']))}"
            head.insert(0, "import geopandas as gpd")
            tail += [
                area.code,
                f"raster = bp.read_abundance({argument('abundance', options['abundance'])}{band})",
                "birds = run.result.calibration.totals(raster, area)",
            ]
        return "\n".join([*head, "", run_tool_call(TOOL, options, "results/calibrate"), *tail])

    def update(self, **options: Any) -> None:
        """Move the controls, as in ``update(buffer_m=400, from_year=2020)``, and wait for the result."""
        self._controls.set(options)
        self._finished()

    def select(self, area: str | gpd.GeoDataFrame | gpd.GeoSeries | None) -> Estimate | None:
        """Choose a region by name, or the polygons of a layer, and give `area_population`."""
        if isinstance(area, str):
            self._choose(region_area(self._steps.regions, area))
        else:
            self._choose(None if area is None else layer_area(area))
        return self.area_population

    def _finished(self) -> _Answer:
        self._background.wait()
        self._map.raster.wait()
        if isinstance(self._answer, Exception):
            raise self._answer
        return self._answer

    def _region_clicked(self, number: int) -> None:
        self._choose(region_area(self._steps.regions, self._names[number]))

    def _polygon_drawn(self, polygon: shapely.Polygon) -> None:
        try:
            area = drawn_area(polygon)
        except BirdpopError as error:
            self._status.fail(error)
        else:
            self._choose(area)

    def _menu_changed(self, change: Any) -> None:
        if change["new"] == _menu_value(self._area):
            return
        if change["new"] < 0:
            self._choose(None)
        else:
            self._region_clicked(change["new"])

    def _choose(self, area: Area | None) -> None:
        self._map.show_area(None if area is None else area.shape)
        self._area = area
        self._menu.value = _menu_value(area)
        self._renew()

    def _renew(self) -> None:
        self._background.submit(partial(self._work, self._controls.options(), self._area))

    def _work(self, given: dict[str, Any], area: Area | None, checkpoint: Checkpoint) -> None:
        def progress(fraction: float, message: str) -> None:
            checkpoint()
            self._status.progress(fraction, message)

        self._cards.add_class("birdpop-stale")
        self._status.begin()
        with recorded(quiet=True) as warnings:
            try:
                self._answer = self._show(given, area, progress)
                self._status.end()
            except Exception as error:
                self._answer = error
                self._cards.value = card("No result", None, 0, ["The reason is under the settings."], "total")
                self._map.show_density(None)
                self._status.fail(error)
        self._status.warn([*self._steps.warnings, *warnings])
        self._code.value = code_block(self.code, "Click the code to select it, then copy it into a cell.")
        self._cards.remove_class("birdpop-stale")

    def _show(self, given: dict[str, Any], area: Area | None, progress: Progress) -> _Answer:
        options, steps = TOOL.checked(given), self._steps
        calibration = steps.calibration(options, stage(progress, 0, 0.9))
        each, level = calibration.calibration, calibration.level
        population, birds = each.scaled(steps.abundance_km2), None
        cards = card(
            "Whole map", population, level, _basis(calibration, steps.abundance.attrs.get("long_name")), "total"
        )
        if area is None:
            cards += card("No area chosen", None, level, ["Choose one on the map to see its birds."], "area")
        else:
            sums = steps.sums(area.shape, stage(progress, 0.9, 1))
            birds = each.scaled(float(sums.abundance_km2)) if sums.covered_share > 0 else None
            cards += card(area.name, birds, level, area_remarks(sums, each), "area")
        self._cards.value = cards
        self._map.show_density(each.estimate)
        used, left_out = set(calibration.routes["site"]), set(calibration.left_out["site"])
        self._map.show_routes(steps.buffers(options.buffer_m, progress)[0].layer, used, left_out, options.buffer_m)
        return _Answer(calibration, population, birds)


def _basis(calibration: Calibration, band: str | None) -> list[str]:
    factors = calibration.factors
    subject = [factors.species, band and f"band “{band}”"]
    return [
        *([f"{', '.join(filter(None, subject))}."] if any(subject) else []),
        f"From {counted(len(calibration.routes), 'route')}, {span(*calibration.years)}.",
        f"With {factors.describe(calibration.detection)}.",
    ]


def _menu_value(area: Area | None) -> int:
    return -1 if area is None or area.number is None else area.number
