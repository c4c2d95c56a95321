"""The trajectory explorer."""

from __future__ import annotations

import os
from typing import Any

import ipyleaflet as leaflet
import ipywidgets as widgets
import pandas as pd

from birdpop_core.data.annual_index import ALL
from birdpop_core.errors import InputError
from birdpop_core.io.files.sources import Source
from birdpop_core.io.results.trajectories_file import read_trajectories
from birdpop_core.notices import counted, recorded, suggestion
from birdpop_core.tools.frame.run import ToolRun
from birdpop_core.trends.trajectories.report import TrajectoriesReport
from birdpop_core.trends.trajectories.result import UNITS, TrajectoriesFit
from birdpop_core.wording import map_title, span
from birdpop_widgets.explorers.cards import card, decline_line, estimate_in, figure_lines, percent_line, percents
from birdpop_widgets.explorers.frame import copyable, explorer_frame, menu
from birdpop_widgets.explorers.given_fit import open_fit
from birdpop_widgets.explorers.period_slider import checked_period, period_slider
from birdpop_widgets.explorers.trend_regions_map import TrendRegionsMap
from birdpop_widgets.explorers.year_chart import year_chart, year_table
from birdpop_widgets.markup import classed, hint, show
from birdpop_widgets.source import literal
from birdpop_widgets.status import Status

_WHOLE = "All strata"
_MOST = 0.9
_KINDS = {"Regions": "region", "Strata": "stratum"}
_ENDS = "A trend leads from the period's first year to its last, so one good or bad year at either end moves it."
_SMOOTH = "A trend leads from the smooth in the period's first year to the smooth in its last."
_CAVEAT = (
    "Mean counts also change with the sites and observers of each year, which the estimate allows for. "
    "Nothing is resolved within a stratum."
)


class TrajectoryExplorer(widgets.VBox):
    """A map of trends by stratum or region. A click shows one's trajectory, and a slider chooses the period.

    The numbers are those of the ``trajectory-trends`` tool, and nothing is fitted again. A region outside the fitted
    strata has no trend: it is left off the map and named in a warning.

    Parameters
    ----------
    fit
        What `fit_trajectories` or `read_trajectories` gives, a run of ``trajectories``, or that run's folder.
    regions
        A path or a layer of polygons, to show beside the strata. By default a run or a folder brings its own.
    region_field
        The field of `regions` that names them.
    period
        The first and the last calendar year at which the slider starts. By default, all the years.

    Returns
    -------
    TrajectoryExplorer
        A widget, which shows itself as the last line of a cell.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> from birdpop_widgets import TrajectoryExplorer
    >>> counts = bp.read_counts("sample_layers/community.csv", species="Simulated Lark")
    >>> fit = bp.fit_trajectories(counts, bp.read_sites("sample_layers/sites.gpkg"))
    >>> explorer = TrajectoryExplorer(fit, regions="sample_layers/regions.gpkg")
    >>> explorer.update(period=(2014, 2024))
    >>> trend = explorer.select("Northwest")
    >>> bool(trend["upper"] < 0), int(trend["from"])
    (True, 2014)
    """

    def __init__(
        self,
        fit: TrajectoriesFit | ToolRun | str | os.PathLike[str],
        *,
        regions: Source | None = None,
        region_field: str | None = None,
        period: tuple[int, int] | None = None,
    ) -> None:
        self._given = given = open_fit(fit, TrajectoriesFit, read_trajectories, regions, region_field)
        self._fit = fit = given.fit
        self._slider = period_slider(fit.years, checked_period(period, fit.years), self._period_changed)
        with recorded(quiet=True) as warnings:
            self._weights = fit._weights(given.regions, with_strata=True)
        self._index = fit._index(self._weights)
        self._indices, self._trends = fit._table(self._weights, self._index), self._trends_now()
        report = TrajectoriesReport(fit, given.regions, [self.period], self._indices, self._trends.reset_index())
        strata, own = (
            None if layer is None else layer.set_index("region").geometry
            for layer in (report.strata_layer(), report.regions_layer())
        )
        self._map = TrendRegionsMap(strata, own, self._choose)
        self._names = [*([] if own is None else own.index), *fit.strata["stratum"]]
        self._menu = classed(menu("Region", _WHOLE, self._names), "birdpop-regions")
        self._kind = widgets.ToggleButtons(
            options=_KINDS, value="stratum" if own is None else "region", style={"button_width": "168px"}
        )
        show(self._kind, own is not None)
        self._card, self._chart, self._table, self._code = (widgets.HTML() for _ in range(4))
        status = Status({})
        status.warn([*fit.warnings, *given.warnings, *warnings])
        super().__init__(
            explorer_frame(
                map_title("trends", fit.species, None),
                "Click the map to see a trajectory, and drag the ends of the slider to choose the period.",
                [self._slider, self._map.map, self._map.legend, self._map.hatching],
                [self._kind, self._menu, self._card, self._chart, self._table],
                [widgets.HTML(hint(f"{_SMOOTH if 'smooth' in self._indices else _ENDS} {_CAVEAT}")), status.warnings],
                self._code,
            )
        )
        classed(self, "birdpop", "birdpop-trajectories")
        self._menu.observe(lambda change: self._region_changed(), "value")
        self._kind.observe(self._kind_changed, "value")
        self._colour()
        self._region_changed()

    def __repr__(self) -> str:
        return "TrajectoryExplorer()"

    @property
    def map(self) -> leaflet.Map:
        """The ipyleaflet map, to which other layers may be added."""
        return self._map.map

    @property
    def fit(self) -> TrajectoriesFit:
        """The library's fit."""
        return self._fit

    @property
    def region(self) -> str:
        """The name of the chosen stratum or region; ``all`` for the whole."""
        return ALL if self._menu.value < 0 else self._names[self._menu.value]

    @property
    def period(self) -> tuple[int, int]:
        """The first and the last year on the slider."""
        return self._slider.value

    @property
    def trends(self) -> pd.DataFrame:
        """Every stratum, every region and ``all`` in the `period`, with the columns of `TrajectoriesFit.trends`."""
        return self._trends.reset_index()

    @property
    def trend(self) -> pd.Series:
        """The row of `trends` for the chosen `region`. Its estimate, lower and upper are in percent a year."""
        return self.trends.iloc[self._trends.index.get_loc(self.region)]

    @property
    def trajectory(self) -> pd.DataFrame:
        """The chosen `region`'s rows of ``indices.csv``, in birds at an average site.

        Its observed_mean is NaN in a year without surveys.
        """
        return self._indices[self._indices["region"] == self.region].reset_index(drop=True)

    @property
    def code(self) -> str:
        """The Python that gives the trends and indices on the map, and draws the chosen trajectory."""
        lines, name = ["import birdpop_core as bp", "", self._given.fit_code], self.region
        regions = self._given.regions if self._kind.value == "region" else None
        if regions is not None:
            lines.append(self._given.regions_code)
            if name not in {ALL, f"{ALL} (region)", *regions["region"]}:
                name = name.removesuffix(" (region)")  # It has that only beside the stratum of its name.
        layer = "" if regions is None else ", regions"
        lines.append(f"trends = fit.trends([{self.period}]{layer})")
        lines.append(f"indices = fit.indices({layer.removeprefix(', ')}).table()")
        return "\n".join([*lines, f"fit.plot({literal(name)}{layer})"])

    def update(self, *, period: tuple[int, int] | None) -> None:
        """Move the slider.

        Parameters
        ----------
        period
            A first and a later last calendar year of the fit. None is all the years.
        """
        self._slider.value = checked_period(period, self._fit.years)

    def select(self, region: str | None) -> pd.Series:
        """Choose a stratum or a region, as a click does.

        Parameters
        ----------
        region
            Its name. None or ``all`` is the whole.

        Returns
        -------
        pandas.Series
            Its `trend`, in percent a year.
        """
        if region not in (None, ALL, *self._names):
            advice = suggestion(str(region), self._names)
            raise InputError(f"The map has no stratum or region {region!r} with a trend.{advice}")
        self._choose(ALL if region is None else region)
        return self.trend

    def _choose(self, name: str) -> None:
        self._menu.value = -1 if name == ALL else self._names.index(name)

    def _trends_now(self) -> pd.DataFrame:
        return self._fit._trends(self._weights, self._index, [self.period]).set_index("region")

    def _period_changed(self) -> None:
        self._trends = self._trends_now()
        self._colour()
        self._describe()

    def _region_changed(self) -> None:
        if self.region != ALL:
            self._kind.value = self.trend["kind"]
        self._map.show_chosen(None if self.region == ALL else self.region)
        self._table.value = year_table(self.trajectory)
        self._describe()

    def _kind_changed(self, change: Any) -> None:
        if self.trend["kind"] != change["new"]:
            self._choose(ALL)
        self._colour()
        self._describe()

    def _colour(self) -> None:
        self._map.show_trends(self._trends[self._trends["kind"] == self._kind.value])

    def _describe(self) -> None:
        self._card.value = _trend_card(self.trend, self._fit)
        self._chart.value = year_chart(self.trajectory, UNITS.capitalize(), self._fit.level, self.period)
        self._code.value = copyable(self.code)


def _trend_card(trend: pd.Series, fit: TrajectoriesFit) -> str:
    share = trend["area_share"]
    cautions = {
        "The fit is doubtful: see the warnings.": fit.checks.doubts(),
        "This trend rests mostly on the neighbours' counts.": trend["rests_on_neighbours"],
        f"Only {share:.0%} of the region lies in the fitted strata; the trend is of that part.": share < _MOST,
    }
    lines = [
        figure_lines(percents(estimate_in(trend)), "a year", fit.level),
        percent_line("Over the period", estimate_in(trend, "percent_change")),
        decline_line(trend["probability_of_decline"]),
    ]
    return card(
        f"{_WHOLE if trend['region'] == ALL else trend['region']}, {span(trend['from'], trend['to'])}",
        lines,
        "trend",
        remarks=[f"From {counted(trend['surveys'], 'survey')} at {counted(trend['sites'], 'site')} in these years."],
        caution=" ".join(sentence for sentence, holds in cautions.items() if holds),
    )
