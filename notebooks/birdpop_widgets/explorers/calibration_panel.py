"""The population explorer on one period: the ``calibrate`` tool, with controls for its options."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from birdpop_core.abundance.calibration.result import Calibration
from birdpop_core.abundance.route_counts import recent_surveys
from birdpop_core.inference.summaries import Estimate
from birdpop_core.notices import counted
from birdpop_core.progress import Progress, stage
from birdpop_core.tools.calibrate import TOOL
from birdpop_core.wording import span
from birdpop_widgets.explorers.areas import Area
from birdpop_widgets.explorers.cards import area_card, birds_lines, card
from birdpop_widgets.explorers.population_controls import LABELS, PopulationControls
from birdpop_widgets.explorers.population_map import scale_top
from birdpop_widgets.explorers.population_panel import PopulationPanel
from birdpop_widgets.explorers.population_steps import PopulationSteps
from birdpop_widgets.source import argument, literal, run_tool_call
from birdpop_widgets.variables import checked_options

_CAVEAT = (
    "Intervals allow for the counts and factors, but take the raster as exact. Trust them less in small areas. "
    "For a year slider and trajectories, open the explorer with by_year=True."
)


@dataclass(frozen=True)
class CalibrationAnswer:
    calibration: Calibration
    population: Estimate
    area_population: Estimate | None


class CalibrationPanel(PopulationPanel[CalibrationAnswer]):
    """The `options` are those of the tool."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        checked = checked_options(TOOL, options)
        self._steps = steps = PopulationSteps(checked)
        known, years = steps.counts["year"], recent_surveys(steps.counts, checked.from_year, checked.to_year)["year"]
        self._controls = PopulationControls(
            options, steps.factors, (int(known.min()), int(known.max())), (int(years.min()), int(years.max()))
        )
        path = checked.abundance if isinstance(checked.abundance, str) else None
        super().__init__(steps.abundance, path, steps.regions, steps.warnings, LABELS)
        self.children = self._frame(
            steps.factors.species,
            [self.map.raster.map, self.map.legend],
            [self._cards, self._menu, self._controls.box, self.map.route_switch],
            _CAVEAT,
        )
        self._controls.on_change(self._renew)
        self._renew()

    @property
    def code(self) -> str:
        options, area = self._controls.options(), self.area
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

    def set(self, options: Mapping[str, Any]) -> None:
        self._controls.set(options)

    def _task(self) -> Callable[[Progress], CalibrationAnswer]:
        return partial(self._show, self._controls.options(), self.area)

    def _show(self, given: dict[str, Any], area: Area | None, progress: Progress) -> CalibrationAnswer:
        self._begin()
        options, steps = TOOL.checked(given), self._steps
        calibration = steps.calibration(options, stage(progress, 0, 0.9))
        each, level = calibration.calibration, calibration.level
        population, birds = each.scaled(steps.abundance_km2), None
        basis = _basis(calibration, steps.abundance.attrs.get("long_name"))
        cards = card("Whole map", [birds_lines(population, level)], "total", remarks=basis)
        if area is None:
            cards += card("No area chosen", [], "area", remarks=["Choose one on the map to see its birds."])
        else:
            sums = steps.sums(area, stage(progress, 0.9, 1))
            within = each.scaled(float(sums.abundance_km2))
            cards += area_card(area.name, within, level, sums)
            birds = within if sums.covered_share > 0 else None
        self._cards.value = cards
        used, left_out = set(calibration.routes["site"]), set(calibration.left_out["site"])
        self.map.show_routes(steps.buffers(options.buffer_m, progress)[0].layer, used, left_out, options.buffer_m)
        cells = self.map.preview[1]
        self.map.show_density(lambda values: values * each.estimate, scale_top(cells[cells > 0] * each.estimate))
        return CalibrationAnswer(calibration, population, birds)


def _basis(calibration: Calibration, band: str | None) -> list[str]:
    factors = calibration.factors
    subject = [factors.species, band and f"band “{band}”"]
    return [
        *([f"{', '.join(filter(None, subject))}."] if any(subject) else []),
        f"From {counted(len(calibration.routes), 'route')}, {span(*calibration.years)}.",
        f"With {factors.describe(calibration.detection)}.",
    ]
