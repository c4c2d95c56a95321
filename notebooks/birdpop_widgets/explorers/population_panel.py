"""What the population explorer does whichever estimator it shows: choose an area, and work in the background."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Generic, TypeVar

import geopandas as gpd
import ipywidgets as widgets
import shapely
import xarray as xr

from birdpop_core.errors import BirdpopError, InputError
from birdpop_core.notices import recorded
from birdpop_core.progress import Progress
from birdpop_core.spatial.grid import Grid
from birdpop_widgets.background import Background, Checkpoint
from birdpop_widgets.explorers.areas import Area, drawn_area, layer_area, region_area
from birdpop_widgets.explorers.cards import card
from birdpop_widgets.explorers.frame import Widgets, copyable, explorer_frame, menu
from birdpop_widgets.explorers.population_map import DensityMap
from birdpop_widgets.markup import classed, hint, show
from birdpop_widgets.status import Status

Answer = TypeVar("Answer")
_OWN = -2  # In the menu, an area that was drawn or given.


class PopulationPanel(ABC, Generic[Answer]):
    """A `map` of the raster at `path` or in memory, and the chosen `area`. A subclass makes the `children`."""

    children: list[widgets.DOMWidget]

    def __init__(
        self,
        abundance: xr.DataArray,
        path: str | None,
        regions: gpd.GeoDataFrame | None,
        warnings: Sequence[str],
        labels: Mapping[str, str],
        grid: Grid | None = None,
    ) -> None:
        self._regions, self._warnings = regions, warnings
        self._background, self._status = Background(), Status(labels)
        self.area: Area | None = None
        self._answer: Answer | Exception = InputError("The explorer has no result yet.")
        self._names = [] if regions is None else list(regions["region"].astype(str))
        self.map = DensityMap(
            abundance,
            path,
            regions,
            on_region=self._region_clicked,
            on_polygon=self._polygon_drawn,
            on_error=self._status.fail,
            grid=grid,
        )
        self._menu = classed(menu("Region", "(whole map)", self._names), "birdpop-regions")
        show(self._menu, bool(self._names))
        self._menu.observe(self._menu_changed, "value")
        self._cards, self._code = widgets.HTML(), widgets.HTML()
        self._results = [self._cards]

    @property
    @abstractmethod
    def code(self) -> str:
        """The Python that gives the numbers."""

    @abstractmethod
    def set(self, options: Mapping[str, Any]) -> None:
        """Move the controls. Nothing moves if any value is refused."""

    @abstractmethod
    def _task(self) -> Callable[[Progress], Answer]:
        """The work that shows the controls and the area as they stand now."""

    def select(self, area: str | gpd.GeoDataFrame | gpd.GeoSeries | None) -> None:
        if isinstance(area, str):
            self._choose(region_area(self._regions, area))
        else:
            self._choose(None if area is None else layer_area(area))

    def finished(self) -> Answer:
        """The answer, once the work is done and the map is drawn; or the refusal, raised."""
        self._background.wait()
        self.map.raster.wait()
        if isinstance(self._answer, Exception):
            raise self._answer
        return self._answer

    def _frame(self, species: str | None, left: Widgets, right: Widgets, caveat: str) -> list[widgets.DOMWidget]:
        clicking = "Click a region, or draw" if self._names else "Draw"
        return explorer_frame(
            f"{species}: population" if species else "Population",
            f"{clicking} an area with the polygon or square button at the left of the map.",
            left,
            [*right, self._status.line, self._status.refusal],
            [widgets.HTML(hint(caveat)), self._status.warnings],
            self._code,
        )

    def _region_clicked(self, number: int) -> None:
        self._choose(region_area(self._regions, self._names[number]))

    def _polygon_drawn(self, polygon: shapely.Polygon) -> None:
        try:
            area = drawn_area(polygon)
        except BirdpopError as error:
            self._status.fail(error)
        else:
            self._choose(area)

    def _menu_changed(self, change: Any) -> None:
        if change["new"] == _menu_value(self.area):
            return
        if change["new"] == -1:
            self._choose(None)
        else:
            self._region_clicked(change["new"])

    def _choose(self, area: Area | None) -> None:
        self.map.show_area(None if area is None else area.shape)
        self.area = area
        entries = [entry for entry in self._menu.options if entry[1] != _OWN]
        # An area that is no region has an entry for as long as it is chosen, so that the whole map can be chosen again.
        self._menu.unobserve(self._menu_changed, "value")
        self._menu.options = entries + ([(area.name, _OWN)] if area and area.number is None else [])
        self._menu.value = _menu_value(area)
        self._menu.observe(self._menu_changed, "value")
        show(self._menu, len(self._menu.options) > 1)
        self._renew()

    def _renew(self) -> None:
        self._background.submit(partial(self._work, self._task()))

    def _begin(self) -> None:
        """Dim the numbers and show the bar, before work that takes a while."""
        for result in self._results:
            result.add_class("birdpop-stale")
        self._status.begin()

    def _work(self, task: Callable[[Progress], Answer], checkpoint: Checkpoint) -> None:
        def progress(fraction: float, message: str) -> None:
            checkpoint()
            self._status.progress(fraction, message)

        self._status.refusal.value = ""
        with recorded(quiet=True) as warnings:
            try:
                self._answer = task(progress)
                self._status.end()
            except Exception as error:
                self._answer = error
                for result in self._results:
                    result.value = ""
                self._cards.value = card("No result", [], "total", remarks=["The reason is below."])
                self.map.clear()
                self._status.fail(error)
        self._status.warn([*self._warnings, *warnings])
        self._code.value = copyable(self.code)
        for result in self._results:
            result.remove_class("birdpop-stale")


def _menu_value(area: Area | None) -> int:
    return -1 if area is None else _OWN if area.number is None else area.number
