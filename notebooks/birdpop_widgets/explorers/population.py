"""The population explorer."""

from __future__ import annotations

import os
from typing import Any

import geopandas as gpd
import ipyleaflet as leaflet
import ipywidgets as widgets
import pandas as pd

from birdpop_core.abundance.calibration.result import Calibration
from birdpop_core.abundance.population.result import PopulationFit
from birdpop_core.errors import InputError
from birdpop_core.inference.summaries import Estimate
from birdpop_core.tools.frame.run import ToolRun
from birdpop_widgets.explorers.calibration_panel import CalibrationPanel
from birdpop_widgets.explorers.population_source import earlier_fit, new_fit
from birdpop_widgets.explorers.years_panel import YearsPanel
from birdpop_widgets.markup import classed


class PopulationExplorer(widgets.VBox):
    """A map of birds per km2 that gives the population of any region or drawn polygon.

    On a `fit`, or on inputs with `by_year`, it has a year slider, shows the area's trajectory and change, and gives the
    numbers of the ``population-totals`` tool. On inputs alone it gives those of ``calibrate`` for one period, with
    controls for the buffer, the method and the detection factors.

    Cells without data add no birds, and an area outside the map has no estimate, which is not zero. The properties wait
    for any work that is going on, and raise the refusal if the controls stand at values that give no result.

    Parameters
    ----------
    fit
        What `fit_population` or `read_population` gives, a run of ``population``, or that run's folder.
    by_year
        Fit every year of the inputs as the ``population`` tool does, before the explorer opens. No file is written.
    year
        The calendar year at which the slider starts. By default, the last.
    period
        The first and the last calendar year of the change. By default, all the years.
    **options
        With a `fit`: `regions`, a path or a layer of polygons, and the `region_field` that names them. By default a run
        or a folder brings its own. Without a fit: the options of ``calibrate``, or with `by_year` of ``population``, in
        the units that the reference gives. `counts`, `routes` and `abundance` are then required; each input is a path
        or an object in memory.

    Returns
    -------
    PopulationExplorer
        A widget, which shows itself as the last line of a cell.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> from birdpop_widgets import PopulationExplorer
    >>> counts = bp.read_counts("sample_layers/counts.csv", from_year=2020)  # simulated
    >>> explorer = PopulationExplorer(
    ...     counts=counts[counts["site"] <= "R050"],  # a few routes, to be quick
    ...     routes="sample_layers/routes.gpkg",
    ...     abundance="sample_layers/abundance.tif",
    ...     factors="sample_layers/factors.csv",
    ...     regions="sample_layers/regions.gpkg",
    ...     by_year=True,
    ... )
    >>> explorer.update(year=2022, period=(2021, 2024))
    >>> explorer.select("North").estimate < explorer.population.estimate
    True
    >>> explorer.trajectory["year"].tolist()
    [2020, 2021, 2022, 2023, 2024]
    """

    def __init__(
        self,
        fit: PopulationFit | ToolRun | str | os.PathLike[str] | None = None,
        *,
        by_year: bool = False,
        year: int | None = None,
        period: tuple[int, int] | None = None,
        **options: Any,
    ) -> None:
        self._panel: CalibrationPanel | YearsPanel
        if fit is not None:
            self._panel = YearsPanel(earlier_fit(fit, options), year, period)
        elif by_year:
            given, period = new_fit(options | {"year": year}, period)
            self._panel = YearsPanel(given, year, period)
        elif year is None and period is None:
            self._panel = CalibrationPanel(options)
        else:
            raise InputError("`year` and `period` need a fit of every year; add by_year=True.")
        super().__init__(self._panel.children)
        classed(self, "birdpop", "birdpop-population")
        self._panel.finished()

    def __repr__(self) -> str:
        return "PopulationExplorer()"

    @property
    def map(self) -> leaflet.Map:
        """The ipyleaflet map, to which other layers may be added."""
        return self._panel.map.raster.map

    @property
    def calibration(self) -> Calibration | None:
        """The library's calibration, at the present settings. None if the explorer shows a `fit` of every year."""
        return self._panel.finished().calibration if isinstance(self._panel, CalibrationPanel) else None

    @property
    def fit(self) -> PopulationFit | None:
        """The library's fit of every year. None if the explorer shows a `calibration`."""
        return self._panel.fit if isinstance(self._panel, YearsPanel) else None

    @property
    def year(self) -> int | None:
        """The year on the slider. None without a `fit`."""
        return self._panel.year if isinstance(self._panel, YearsPanel) else None

    @property
    def period(self) -> tuple[int, int] | None:
        """The first and the last year of `change`. None without a `fit` of two or more years."""
        return self._panel.period if isinstance(self._panel, YearsPanel) else None

    @property
    def population(self) -> Estimate:
        """Birds in the whole raster; with a `fit`, in the `year`."""
        return self._panel.finished().population

    @property
    def area(self) -> gpd.GeoSeries | None:
        """The chosen area, as a series of one polygon."""
        return None if self._panel.area is None else self._panel.area.shape.copy()

    @property
    def area_population(self) -> Estimate | None:
        """Birds in the chosen area; with a `fit`, in the `year`. None if none is chosen, or it has no estimate."""
        return self._panel.finished().area_population

    @property
    def trajectory(self) -> pd.DataFrame | None:
        """The birds of each year in the chosen area, or else in the whole raster.

        The columns are region and year, and estimate, lower and upper in birds. It is None without a `fit`, or if the
        area has no estimate.
        """
        table = self._panel.finished().trajectory if isinstance(self._panel, YearsPanel) else None
        return None if table is None else table.copy()

    @property
    def change(self) -> pd.Series | None:
        """The change of the `trajectory` over the `period`, as a row of `PopulationFit.changes`; None without those.

        Its estimate, lower and upper are in birds, and negative for a loss.
        """
        row = self._panel.finished().change if isinstance(self._panel, YearsPanel) else None
        return None if row is None else row.copy()

    @property
    def code(self) -> str:
        """The Python that gives these numbers. From inputs, it also writes the rasters and the report."""
        return self._panel.code

    def update(self, **options: Any) -> None:
        """Move the controls, and wait for the result. Nothing moves if any value is refused.

        Parameters
        ----------
        **options
            With a `fit`: `year` and `period`, as in ``update(year=2010, period=(2000, 2010))``. Without one:
            `from_year` and `to_year`; `buffer_m`, `distance_m` and `edr_m` in metres; `method` and `detection`; the
            multipliers `pair_factor` and `time_factor`; and the probability `availability`.
        """
        self._panel.set(options)
        self._panel.finished()

    def select(self, area: str | gpd.GeoDataFrame | gpd.GeoSeries | None) -> Estimate | None:
        """Choose an area, as a click or a drawing does.

        Parameters
        ----------
        area
            A region's name; or polygons with a CRS, which are taken as one; or None for no area.

        Returns
        -------
        Estimate or None
            `area_population`, in birds.
        """
        self._panel.select(area)
        return self.area_population
